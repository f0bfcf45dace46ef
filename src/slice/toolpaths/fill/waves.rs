//! Patterns made of periodic curves: honeycomb and gyroid.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec2;

use super::hatch::{End, Line};
use crate::geometry::{EdgeGrid, Rect, Region, path};

/// A gyroid's curves in a level plane are this long on average, per area and divided by its period.
const GYROID_LENGTH: f64 = 2.47;
const GYROID_SAMPLES: usize = 32;

/// Curves that run along X, and repeat in X and in Y.
pub struct Waves {
    /// One period of each, without its last point.
    curves: [Vec<DVec2>; 2],
    period: DVec2,
    turn_rad: f64,
}

/// Rows of half hexagons, whose flats lie side by side. It holds as much as straight lines at `pitch_mm`.
pub fn honeycomb(pitch_mm: f64, spacing_mm: f64) -> Waves {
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

/// Where sin x cos y + sin y cos z + sin z cos x = 0. It holds as much as straight lines at `pitch_mm`.
pub fn gyroid(pitch_mm: f64, z_mm: f64) -> Waves {
    let period_mm = GYROID_LENGTH * pitch_mm;
    let (sin_z, cos_z) = (z_mm / period_mm * TAU).sin_cos();
    // The curves run along X or along Y, by turns. A quarter turn takes (u, v) to (x, y) = (-v, u).
    let runs_along_x = sin_z.abs() <= cos_z.abs();
    let across = |u: f64, branch: f64| {
        // Either way the equation has the form a sin v + b cos v + c = 0, with one of a and b fixed.
        let (phase, size, constant) = match runs_along_x {
            true => (FRAC_PI_2.copysign(cos_z) - (u.sin() / cos_z).atan(), u.sin().hypot(cos_z), sin_z * u.cos()),
            false => {
                (if sin_z < 0.0 { PI } else { 0.0 } - (u.cos() / sin_z).atan(), u.cos().hypot(sin_z), cos_z * u.sin())
            }
        };
        phase + branch * (-constant / size).clamp(-1.0, 1.0).acos()
    };
    let curve = |branch: f64| {
        let samples = (0..=GYROID_SAMPLES).map(|step| TAU * step as f64 / GYROID_SAMPLES as f64);
        let points: Vec<DVec2> = samples.map(|u| DVec2::new(u, across(u, branch)) * period_mm / TAU).collect();
        let mut points = path::simplify(&points, 0.05);
        points.pop();
        points
    };
    Waves {
        curves: [curve(-1.0), curve(1.0)],
        period: DVec2::splat(period_mm),
        turn_rad: if runs_along_x { 0.0 } else { FRAC_PI_2 },
    }
}

impl Waves {
    /// The pieces that lie in an area, with the pattern turned about the bed's origin.
    pub fn clip(&self, area: &Region, angle_rad: f64) -> Vec<Line> {
        let grid = EdgeGrid::new(area);
        let turn = DVec2::from_angle(angle_rad + self.turn_rad);
        // Round numbers in the model would otherwise put corners exactly on the curves.
        let nudge = DVec2::new(1.37e-4, 2.71e-4);
        let frame: Rect = area.rings().iter().flatten().map(|&point| turn.with_y(-turn.y).rotate(point)).collect();
        let (low, high) =
            ((frame.min / self.period).floor().as_i64vec2() - 1, (frame.max / self.period).ceil().as_i64vec2() + 1);
        let mut lines = Vec::new();
        for (row, curve) in (low.y - 1..=high.y).flat_map(|row| self.curves.iter().map(move |curve| (row, curve))) {
            let origins = (low.x..high.x).map(|column| DVec2::new(column as f64, row as f64) * self.period + nudge);
            let points: Vec<DVec2> =
                origins.flat_map(|origin| curve.iter().map(move |&point| turn.rotate(origin + point))).collect();
            let mut open: Option<(End, Vec<DVec2>)> = None;
            for pair in points.windows(2) {
                for crossing in grid.crossings(pair[0], pair[1]) {
                    let end = End { at: crossing.at, ring: crossing.edge.ring, edge: crossing.edge.index };
                    if crossing.entering {
                        open = Some((end, Vec::new()));
                    } else if let Some((start, bends)) = open.take() {
                        lines.push(Line { ends: [start, end], bends, row });
                    }
                }
                open.iter_mut().for_each(|(_, bends)| bends.push(pair[1]));
            }
        }
        lines
    }
}
