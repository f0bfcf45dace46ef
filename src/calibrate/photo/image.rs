//! A JPEG or PNG as upright RGB pixels, and its halvings.

use std::io::Cursor;

use glam::{DVec2, Vec3};
use rayon::prelude::*;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::PhotoError;

pub(super) const MOST_PIXELS: usize = 210_000_000;

/// Places count from the top left corner of the first pixel, whose middle is at 0.5, 0.5.
#[derive(Clone)]
pub struct Photo {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<[u8; 3]>,
    /// A JPEG may keep colour at half the resolution, and not say where between two pixels it was taken.
    pub(super) has_coarse_colour: bool,
}

fn damaged(cause: impl std::fmt::Display) -> PhotoError {
    PhotoError::Damaged(cause.to_string().trim().into())
}

fn check_size(width: usize, height: usize) -> Result<(), PhotoError> {
    if width.saturating_mul(height) > MOST_PIXELS { Err(PhotoError::TooLarge) } else { Ok(()) }
}

impl Photo {
    pub fn decode(bytes: &[u8]) -> Result<Self, PhotoError> {
        let (photo, exif) = match bytes {
            [0xff, 0xd8, ..] => Self::from_jpeg(bytes)?,
            [0x89, b'P', b'N', b'G', ..] => Self::from_png(bytes)?,
            _ => return Err(PhotoError::NotAPicture),
        };
        let tags = exif.and_then(|raw| exif::Reader::new().read_raw(raw).ok());
        let orientation =
            tags.and_then(|tags| tags.get_field(exif::Tag::Orientation, exif::In::PRIMARY)?.value.get_uint(0));
        Ok(Self { has_coarse_colour: bytes[0] == 0xff, ..photo.upright(orientation.unwrap_or(1)) })
    }

    fn from_jpeg(bytes: &[u8]) -> Result<(Self, Option<Vec<u8>>), PhotoError> {
        let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::RGB);
        let options = options.set_max_width(1 << 16).set_max_height(1 << 16);
        let mut decoder = zune_jpeg::JpegDecoder::new_with_options(Cursor::new(bytes), options);
        decoder.decode_headers().map_err(damaged)?;
        let (width, height) = decoder.dimensions().unwrap_or_default();
        check_size(width, height)?;
        let samples = decoder.decode().map_err(damaged)?;
        Ok((Self::from_samples(width, height, &samples)?, decoder.exif().cloned()))
    }

    fn from_png(bytes: &[u8]) -> Result<(Self, Option<Vec<u8>>), PhotoError> {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(damaged)?;
        let (width, height) = (reader.info().width as usize, reader.info().height as usize);
        check_size(width, height)?;
        let mut samples = vec![0; reader.output_buffer_size().ok_or(PhotoError::TooLarge)?];
        let frame = reader.next_frame(&mut samples).map_err(damaged)?;
        let photo = Self::from_samples(frame.width as usize, frame.height as usize, &samples[..frame.buffer_size()])?;
        Ok((photo, reader.info().exif_metadata.as_deref().map(<[u8]>::to_vec)))
    }

    /// Grey or colour. What is transparent counts as mid grey, on which both black and white show.
    fn from_samples(width: usize, height: usize, samples: &[u8]) -> Result<Self, PhotoError> {
        let over = |value: u8, alpha: u8| ((u32::from(value) * u32::from(alpha) + 128 * u32::from(!alpha)) / 255) as u8;
        let pixels: Vec<[u8; 3]> = match samples.len().checked_div(width * height) {
            Some(1) => samples.iter().map(|&grey| [grey; 3]).collect(),
            Some(2) => samples.as_chunks().0.iter().map(|&[grey, alpha]| [over(grey, alpha); 3]).collect(),
            Some(3) => samples.as_chunks().0.to_vec(),
            Some(4) => samples.as_chunks().0.iter().map(|&[r, g, b, a]| [over(r, a), over(g, a), over(b, a)]).collect(),
            _ => return Err(damaged("it has no pixels")),
        };
        Ok(Self { width, height, pixels, has_coarse_colour: false })
    }

    /// Undoes an EXIF orientation.
    fn upright(self, orientation: u32) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let is_turned = orientation >= 5;
        let (flips_x, flips_y) = (matches!(orientation, 2 | 3 | 7 | 8), matches!(orientation, 3 | 4 | 6 | 7));
        let (width, height) = if is_turned { (self.height, self.width) } else { (self.width, self.height) };
        Self::painted(width, height, |x, y| {
            let (x, y) = if is_turned { (y, x) } else { (x, y) };
            let (x, y) = (if flips_x { self.width - 1 - x } else { x }, if flips_y { self.height - 1 - y } else { y });
            self.pixels[y * self.width + x]
        })
    }

    fn painted(width: usize, height: usize, pixel: impl Fn(usize, usize) -> [u8; 3] + Sync) -> Self {
        let mut pixels = vec![[0; 3]; width * height];
        pixels.par_chunks_mut(width.max(1)).enumerate().for_each(|(y, row)| {
            row.iter_mut().enumerate().for_each(|(x, each)| *each = pixel(x, y));
        });
        Self { width, height, pixels, has_coarse_colour: false }
    }

    pub fn halved(&self) -> Self {
        Self::painted(self.width / 2, self.height / 2, |x, y| {
            let (top, bottom) = (2 * (y * self.width + x), 2 * (y * self.width + x) + self.width);
            let (a, b, c, d) = (self.pixels[top], self.pixels[top + 1], self.pixels[bottom], self.pixels[bottom + 1]);
            let mean = |at: usize| ((a[at] as u16 + b[at] as u16 + c[at] as u16 + d[at] as u16 + 2) / 4) as u8;
            [mean(0), mean(1), mean(2)]
        })
    }

    pub fn size(&self) -> DVec2 {
        DVec2::new(self.width as f64, self.height as f64)
    }

    /// How much of a colour there is between pixels. Beyond the edge, the edge's pixels hold.
    pub(super) fn sample(&self, at: DVec2, colour: Vec3) -> f64 {
        let x = (at.x - 0.5).clamp(0.0, self.width as f64 - 1.001);
        let y = (at.y - 0.5).clamp(0.0, self.height as f64 - 1.001);
        let first = y as usize * self.width + x as usize;
        let value = |index: usize| {
            let [r, g, b] = self.pixels[index];
            f64::from(r as f32 * colour.x + g as f32 * colour.y + b as f32 * colour.z)
        };
        let row = |index: usize| value(index) + (value(index + 1) - value(index)) * x.fract();
        let top = row(first);
        top + (row(first + self.width) - top) * y.fract()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_orientation_brings_its_corner_to_the_top_left() {
        let stored = Photo::painted(3, 2, |x, y| [x as u8, y as u8, 0]);
        let corners = [[0, 0], [2, 0], [2, 1], [0, 1], [0, 0], [0, 1], [2, 1], [2, 0]];
        for (orientation, [x, y]) in (1..).zip(corners) {
            let upright = stored.clone().upright(orientation);
            assert_eq!((upright.pixels[0], upright.width), ([x, y, 0], if orientation < 5 { 3 } else { 2 }));
        }
    }
}
