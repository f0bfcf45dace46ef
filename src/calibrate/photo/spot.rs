//! Finds everything that looks like a ring: a band that differs from both its sides in the same way all round.
//! That asks for no colour, no brightness and no even light.

use std::f32::consts::TAU;

use glam::{DVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::Photo;

/// One octave. The halvings of the photo give the others.
const RADII_PX: [f32; 4] = [5.6, 6.7, 8.0, 9.5];
/// Where the bed is looked at, inside and outside the band.
const SIDES: [f32; 2] = [0.5, 1.5];
const SPOKES: usize = 16;
/// The share of the spokes' contrast that they have in common, from 0 to 1. Noise has about one in `SPOKES`.
const LEAST_AGREEMENT: f32 = 0.62;
/// In grey levels. Below it, rounding and JPEG blocks draw rings of their own.
const LEAST_CONTRAST: f32 = 3.0;
/// A perforated bed has thousands, and no pattern more than a few hundred.
const MOST_SPOTS: usize = 1500;

#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// In the whole photo's pixels.
    pub at: DVec2,
    pub radius_px: f64,
    /// The band's colour less the bed's.
    pub contrast: Vec3,
    score: f32,
}

/// For each spoke, the steps through the pixels to the band and to its two sides.
type Stencil = [[isize; 3]; SPOKES];

fn stencil(radius_px: f32, width: usize) -> Stencil {
    std::array::from_fn(|index| {
        // The first spokes are far apart, so that most places are ruled out early.
        let turn = f32::from((index as u8).reverse_bits()) / 256.0;
        [1.0, SIDES[0], SIDES[1]].map(|share| {
            let step = (Vec2::from_angle(TAU * turn) * radius_px * share).round();
            step.y as isize * width as isize + step.x as isize
        })
    })
}

/// The contrast and the agreement of a ring around a pixel.
fn judge(pixels: &[[u8; 3]], centre: isize, stencil: &Stencil) -> Option<(Vec3, f32)> {
    let (mut inner, mut outer, mut energy, mut common) = ([0_i32; 3], [0_i32; 3], 0, 0);
    let mut spoke = 0;
    while spoke < SPOKES {
        let [band, inside, outside] = stencil[spoke];
        let (band, inside) = (pixels[(centre + band) as usize], pixels[(centre + inside) as usize]);
        let outside = pixels[(centre + outside) as usize];
        let mut channel = 0;
        common = 0;
        while channel < 3 {
            let over_inside = band[channel] as i32 - inside[channel] as i32;
            let over_outside = band[channel] as i32 - outside[channel] as i32;
            inner[channel] += over_inside;
            outer[channel] += over_outside;
            energy += (over_inside + over_outside) * (over_inside + over_outside);
            common += (inner[channel] + outer[channel]) * (inner[channel] + outer[channel]);
            channel += 1;
        }
        spoke += 1;
        let count = spoke as i32;
        if spoke % 4 == 0 && (2 * common < count * energy || common < 48 * count * count) {
            return None;
        }
    }
    let [inner, outer] = [inner, outer].map(|sum| Vec3::from_array(sum.map(|sum| sum as f32)) / SPOKES as f32);
    let (contrast, agreement) = (inner.midpoint(outer), common as f32 / (SPOKES as i32 * energy) as f32);
    // The edge of a disc differs from one side only.
    let is_band = inner.dot(outer) > 0.3 * inner.length_squared().max(outer.length_squared());
    (is_band && agreement > LEAST_AGREEMENT && contrast.length() > LEAST_CONTRAST * 3_f32.sqrt())
        .then_some((contrast, agreement))
}

/// Adds the rings of a photo that has been shrunk by `scale` to those found so far.
pub fn add_spots(spots: &mut Vec<Spot>, level: &Photo, scale: f64) {
    let of_row = |(radius_px, y): (f32, usize)| {
        let (margin, stencil) = ((radius_px * SIDES[1]).ceil() as usize, stencil(radius_px, level.width));
        let columns =
            if y < margin || y + margin >= level.height { 0..0 } else { margin..level.width.saturating_sub(margin) };
        columns.filter_map(move |x| {
            let (contrast, agreement) = judge(&level.pixels, (y * level.width + x) as isize, &stencil)?;
            let at = (DVec2::new(x as f64, y as f64) + 0.5) * scale;
            Some(Spot { at, radius_px: f64::from(radius_px) * scale, contrast, score: contrast.length() * agreement })
        })
    };
    let rows: Vec<(f32, usize)> = (0..level.height).flat_map(|y| RADII_PX.map(|radius_px| (radius_px, y))).collect();
    let mut found: Vec<Spot> = rows.into_par_iter().flat_map_iter(of_row).collect();
    found.append(spots);
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    for spot in found {
        if spots.len() == MOST_SPOTS {
            break;
        }
        let is_same = |known: &Spot| known.at.distance(spot.at) < known.radius_px.min(spot.radius_px);
        if !spots.iter().any(is_same) {
            spots.push(spot);
        }
    }
}
