//! Honeycomb infill.

use glam::DVec2;

use super::waves::Waves;
use super::{InfillLayer, Pattern};
use crate::slice::Run;

pub struct Honeycomb;

impl Pattern for Honeycomb {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        layer.linked(&honeycomb(layer.pitch_mm, layer.bead.spacing_mm).clip(layer.area, layer.angle_rad))
    }
}

/// Rows of half hexagons, whose flats lie side by side. It holds as much as straight lines at `pitch_mm`.
fn honeycomb(pitch_mm: f64, spacing_mm: f64) -> Waves {
    // A row's slants make it longer than a straight line, and the wider rows that make up for it have longer slants.
    let lengthening = |row_mm: f64| {
        let side_mm = row_mm / 0.75_f64.sqrt();
        (side_mm + (side_mm / 2.0).hypot(row_mm - spacing_mm)) / (1.5 * side_mm)
    };
    let row_mm = (0..8).fold(pitch_mm, |row_mm, _| pitch_mm * lengthening(row_mm));
    let side_mm = row_mm / 0.75_f64.sqrt();
    let (near, far) = (spacing_mm / 2.0, row_mm - spacing_mm / 2.0);
    let curve = |sign: f64| {
        [(0.0, near), (1.0, near), (1.5, far), (2.5, far)].map(|(x, y)| DVec2::new(x * side_mm, y * sign)).to_vec()
    };
    Waves { curves: [curve(-1.0), curve(1.0)], period: DVec2::new(3.0 * side_mm, 2.0 * row_mm), turn_rad: 0.0 }
}
