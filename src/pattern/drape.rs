//! Walks straight ahead on a surface. A point of a figure lands where a walk of its distance from the origin ends.

use glam::{DQuat, DVec2, DVec3};
use rayon::prelude::*;

use crate::geometry::{Mesh, Region, Surface};

const STEP_MM: f64 = 0.25;
/// The walk stays this far over the surface, which takes it round edges.
const HOVER_MM: f64 = 0.2;
/// The side of a figure's triangles, unless that would give more than some hundred across it.
const MESH_MM: f64 = 0.5;
/// A facet that faces further down is an underside.
const LOWEST_NORMAL_Z: f64 = -0.3;
const OVER_BED_MM: f64 = 0.3;
/// A walk ends with this much left.
const ARRIVED_MM: f64 = 1e-3;

/// A place on a surface, and a way to go from there.
#[derive(Clone, Copy)]
pub struct Walker<'a> {
    surface: &'a Surface,
    pub at: DVec3,
    pub up: DVec3,
    pub ahead: DVec3,
}

impl<'a> Walker<'a> {
    pub fn new(surface: &'a Surface, near: DVec3) -> Option<Self> {
        let foot = surface.nearest(near)?;
        let ahead = if foot.normal.z > 0.7 { DVec3::X } else { DVec3::Z.cross(foot.normal) };
        let ahead = ahead.reject_from_normalized(foot.normal).try_normalize()?;
        Some(Self { surface, at: foot.at, up: foot.normal, ahead })
    }

    /// `by` is the new way, where X is the old one.
    pub fn turned(self, by: DVec2) -> Self {
        Self { ahead: self.ahead * by.x + self.up.cross(self.ahead) * by.y, ..self }
    }

    /// On the surface near a place, with its way turned no more than the surface makes it.
    pub fn moved_near(self, near: DVec3) -> Option<Self> {
        let over = near + self.up * HOVER_MM;
        let foot = self.surface.nearest(over)?;
        let up = (over - foot.at).try_normalize().filter(|up| up.dot(foot.normal) > -0.1).unwrap_or(foot.normal);
        let ahead = (DQuat::from_rotation_arc(self.up, up) * self.ahead).normalize();
        (up.z > LOWEST_NORMAL_Z && foot.at.z > OVER_BED_MM).then_some(Self { at: foot.at, up, ahead, ..self })
    }

    pub fn walked(mut self, mut left_mm: f64) -> Option<Self> {
        // A step round an edge gains no ground, so more steps are allowed than the distance needs.
        for _ in 0..2 * (left_mm / STEP_MM) as usize + 12 {
            if left_mm < ARRIVED_MM {
                return Some(self);
            }
            let next = self.moved_near(self.at + self.ahead * left_mm.min(STEP_MM))?;
            left_mm -= next.at.distance(self.at);
            self = next;
        }
        None
    }
}

/// A figure in the plane Z = 0, as triangles small enough to follow a curve.
pub fn triangles(figure: &Region) -> Option<Mesh> {
    figure.triangles(MESH_MM.max(figure.bounds().size().max_element() / 200.0))
}

/// None if any of it would leave the surface.
pub fn draped(flat: &Mesh, origin: Walker) -> Option<Mesh> {
    let land =
        |vertex: &DVec3| Some(origin.turned(vertex.truncate().normalize_or(DVec2::X)).walked(vertex.length())?.at);
    Some(Mesh {
        vertices: flat.vertices.par_iter().map(land).collect::<Option<_>>()?,
        triangles: flat.triangles.clone(),
    })
}
