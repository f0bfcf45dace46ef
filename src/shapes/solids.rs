//! Closed meshes from plane figures.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use crate::geometry::{Mesh, Ring};

/// How far a circle's sides may stray from it.
const CHORD_MM: f64 = 0.005;

/// A multiple of four, so that the polygon is as wide as the circle along both axes.
pub fn sides_for(radius_mm: f64) -> u32 {
    ((TAU / (8.0 * CHORD_MM / radius_mm).sqrt() / 4.0).ceil() as u32).clamp(8, 64) * 4
}

/// Anticlockwise, with its first corner on the X axis.
pub fn polygon(sides: u32, radius_mm: f64) -> Ring {
    (0..sides).map(|side| DVec2::from_angle(TAU * f64::from(side) / f64::from(sides)) * radius_mm).collect()
}

pub fn circle(radius_mm: f64) -> Ring {
    polygon(sides_for(radius_mm), radius_mm)
}

/// Turns an anticlockwise profile of radii and heights about the Z axis.
pub fn revolved(profile: &[DVec2]) -> Mesh {
    let spokes = polygon(sides_for(profile.iter().map(|point| point.x).fold(0.0, f64::max)), 1.0);
    let at = |point: DVec2, spoke: DVec2| -> DVec3 { (spoke * point.x).extend(point.y) };
    let bands = crate::geometry::path::ring_edges(profile).flat_map(|(low, high)| {
        crate::geometry::path::ring_edges(&spokes).flat_map(move |(here, next)| {
            [[at(low, here), at(low, next), at(high, next)], [at(low, here), at(high, next), at(high, here)]]
        })
    });
    Mesh::welded(bands.filter(|[a, b, c]| a != b && b != c))
}
