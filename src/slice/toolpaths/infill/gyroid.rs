//! Gyroid infill.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec2;

use super::waves::Waves;
use super::{InfillLayer, Pattern};
use crate::geometry::path;
use crate::slice::Run;

/// A gyroid's curves in a level plane are this long on average, per area and divided by its period.
const GYROID_LENGTH: f64 = 2.47;
const GYROID_SAMPLES: usize = 32;

pub struct Gyroid;

impl Pattern for Gyroid {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        layer.linked(&gyroid(layer.pitch_mm, layer.z_mm).clip(layer.area, layer.angle_rad))
    }

    fn varies_with_height(&self) -> bool {
        true
    }
}

/// Where sin x cos y + sin y cos z + sin z cos x = 0. It holds as much as straight lines at `pitch_mm`.
fn gyroid(pitch_mm: f64, z_mm: f64) -> Waves {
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
