//! Areas as the projector's pixels. Each pixel's grey is the exact share of it that is covered.

use std::io;

use glam::{DVec2, UVec2};

use crate::geometry::{Rect, Ring, path};
use crate::settings::{Head, PrintSettings};

/// How the bed appears in the image. Unmirrored, +X is to the right and +Y is up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Optics {
    pub size_px: UVec2,
    pub pixel_mm: f64,
    pub mirrors: [bool; 2],
    /// The point of the bed in the middle of the image.
    centre: DVec2,
    /// Makes up for the resin's shrinking.
    enlargement: f64,
    anti_aliasing: bool,
}

/// Rows of grey from the top down. 255 is lit.
#[derive(Clone, Debug, PartialEq)]
pub struct Mask {
    pub size_px: UVec2,
    pub greys: Vec<u8>,
}

impl Optics {
    pub(super) fn new(head: &Head, centre: DVec2, job: &PrintSettings) -> Self {
        Self {
            size_px: UVec2::new(head.image_width, head.image_height),
            pixel_mm: head.pixel_mm,
            mirrors: [head.mirror_x, head.mirror_y],
            centre,
            enlargement: 100.0 / (100.0 - job.shrinkage_percent),
            anti_aliasing: job.anti_aliasing,
        }
    }

    /// What the image covers of the bed.
    pub fn area(&self) -> Rect {
        let half_mm = self.size_px.as_dvec2() * self.pixel_mm / self.enlargement / 2.0;
        Rect { min: self.centre - half_mm, max: self.centre + half_mm }
    }

    pub fn in_image(&self, point_in_bed: DVec2) -> DVec2 {
        let [x, y] = self.mirrors.map(|is_mirrored| if is_mirrored { -1.0 } else { 1.0 });
        (point_in_bed - self.centre) * DVec2::new(x, -y) * (self.enlargement / self.pixel_mm)
            + self.size_px.as_dvec2() / 2.0
    }

    pub(super) fn mask<'a>(&self, rings: impl Iterator<Item = &'a Ring>) -> Mask {
        let (size, width) = (self.size_px.as_dvec2(), self.size_px.x as usize);
        let mut steps = Vec::new();
        for (from, to) in rings.flat_map(|ring| path::ring_edges(ring)) {
            let [from, to] = [from, to].map(|point| self.in_image(point).clamp(DVec2::ZERO, size));
            add_edge(from, to, width, &mut steps);
        }
        steps.sort_unstable_by_key(|(pixel, _)| *pixel);
        // Each row's steps add up to nothing, so one running sum serves the whole image.
        let (mut greys, mut cover) = (vec![0; width * self.size_px.y as usize], 0.0_f64);
        for (&(start, step), &(end, _)) in steps.iter().zip(steps.iter().skip(1)) {
            cover += f64::from(step);
            let share = if self.anti_aliasing { cover.abs() } else { f64::from(cover.abs() >= 0.5) };
            let [start, end] = [start, end].map(|pixel| greys.len().min(pixel as usize));
            match (255.0 * share + 0.5) as u8 {
                0 => {}
                grey => greys[start..end].fill(grey),
            }
        }
        Mask { size_px: self.size_px, greys }
    }
}

/// Notes by how much the cover changes, from one pixel to the next, where an edge passes.
fn add_edge(from: DVec2, to: DVec2, width: usize, steps: &mut Vec<(u32, f32)>) {
    let (top, bottom, sign) = if from.y < to.y { (from, to, 1.0) } else { (to, from, -1.0) };
    let (mut row, mut start) = (top.y as usize, top);
    while start.y < bottom.y {
        let end_y = bottom.y.min((row + 1) as f64);
        let end = DVec2::new(top.x + (bottom.x - top.x) * ((end_y - top.y) / (bottom.y - top.y)), end_y);
        let (left, right, rise) = (start.x.min(end.x), start.x.max(end.x), sign * (end.y - start.y));
        for column in left as usize..=right as usize {
            let (from_x, to_x) = (left.max(column as f64), right.min((column + 1) as f64));
            let rise = if left < right { rise * (to_x - from_x) / (right - left) } else { rise };
            let (pixel, beyond) = ((row * width + column) as u32, from_x.midpoint(to_x) - column as f64);
            steps.extend([(pixel, (rise * (1.0 - beyond)) as f32), (pixel + 1, (rise * beyond) as f32)]);
        }
        (row, start) = (row + 1, end);
    }
}

impl Mask {
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size_px.x, self.size_px.y);
        encoder.set_color(png::ColorType::Grayscale);
        // Most of each row equals the one above, and runs of zeros are what the fast coder is good at.
        encoder.set_compression(png::Compression::Fastest);
        encoder.set_filter(png::Filter::Up);
        encoder.write_header()?.write_image_data(&self.greys)?;
        Ok(bytes)
    }

    /// Of a colour image, the first channel counts.
    #[cfg(any(test, feature = "gui"))]
    pub fn from_png(bytes: &[u8]) -> io::Result<Self> {
        let mut decoder = png::Decoder::new(io::Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info()?;
        let length = reader.output_buffer_size().filter(|length| *length <= 1 << 29);
        let mut greys = vec![0; length.ok_or(io::Error::other("the image is too large"))?];
        let frame = reader.next_frame(&mut greys)?;
        if frame.color_type.samples() > 1 {
            greys = greys.into_iter().step_by(frame.color_type.samples()).collect();
        }
        Ok(Self { size_px: UVec2::new(frame.width, frame.height), greys })
    }
}
