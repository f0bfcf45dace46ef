//! The toolpath of a jet.

use glam::DVec2;

use super::fill;
use crate::geometry::Region;
use crate::slice::{RegionSettings, Role, Run, Stroke};

/// A jet's drops, row by row and back, on a lattice that is fixed to the bed.
pub fn drops(outline: &Region, settings: &RegionSettings, height_mm: f64) -> Vec<Run> {
    let pitch_mm = settings.drop_pitch_mm;
    let mut places: Vec<DVec2> = Vec::new();
    for row in fill::hatch(outline, 0.0, pitch_mm, pitch_mm / 2.0).chunk_by(|a, b| a.row == b.row) {
        let start = places.len();
        for [from, to] in row.iter().map(|line| line.ends.map(|end| end.at)) {
            let columns = (from.x / pitch_mm - 0.5).ceil() as i64..(to.x / pitch_mm - 0.5).ceil() as i64;
            places.extend(columns.map(|column| from.with_x((column as f64 + 0.5) * pitch_mm)));
        }
        if row[0].row % 2 != 0 {
            places[start..].reverse();
        }
    }
    let stroke: Stroke = settings.bead(height_mm).line(Role::Drops, &places, pitch_mm);
    if places.is_empty() { Vec::new() } else { vec![vec![stroke]] }
}
