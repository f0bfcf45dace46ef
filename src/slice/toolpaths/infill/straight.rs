//! The patterns that are families of straight lines.

use std::f64::consts::SQRT_2;

use super::{InfillLayer, Pattern};
use crate::slice::Run;
use crate::slice::toolpaths::fill::{Line, hatch};

/// One direction, which turns by a quarter with each layer.
pub struct Rectilinear;

impl Pattern for Rectilinear {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        crossed(layer, &[if layer.is_odd { 90.0 } else { 0.0 }], 0.0)
    }
}

pub struct Grid;

impl Pattern for Grid {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        crossed(layer, &[0.0, 90.0], 0.0)
    }
}

pub struct Triangles;

impl Pattern for Triangles {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        crossed(layer, &[0.0, 120.0, 240.0], 0.0)
    }
}

/// The faces of cubes that stand on a corner.
pub struct Cubic;

impl Pattern for Cubic {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        crossed(layer, &[0.0, 120.0, 240.0], layer.z_mm / SQRT_2)
    }

    fn varies_with_height(&self) -> bool {
        true
    }
}

/// A family of lines in each direction. They share the density.
fn crossed(layer: &InfillLayer, turns_deg: &[f64], shift_mm: f64) -> Vec<Run> {
    let pitch_mm = layer.pitch_mm * turns_deg.len() as f64;
    let family = |turn_deg: &f64| hatch(layer.area, layer.angle_rad + turn_deg.to_radians(), pitch_mm, shift_mm);
    let lines: Vec<Line> = turns_deg.iter().flat_map(family).collect();
    layer.linked(&lines)
}
