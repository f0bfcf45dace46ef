//! Sets the pads of a body that the user has clicked on.

use glam::{DVec2, DVec3};

use super::{Package, Pad};
use crate::geometry::{Ray, path};

/// A ray starts this far behind a face, so that a wall in that very face is still ahead.
const INSIDE_FACE_MM: f64 = 1e-3;

impl Package {
    /// Adds a pad for a face of the body. Its contact lies where that face looks at the pocket's floor, roof or wall.
    pub fn add_pad(&mut self, on_face: DVec3, normal: DVec3) {
        let pin = (1..).map(|number: usize| number.to_string()).find(|pin| self.pad(pin).is_none()).unwrap_or_default();
        let (at, facing) = if normal.z.abs() >= normal.truncate().length() {
            (on_face.with_z(if normal.z > 0.0 { self.height_mm } else { 0.0 }), DVec3::Z * normal.z.signum())
        } else {
            let ray = Ray { origin: on_face - INSIDE_FACE_MM * normal, direction: normal.with_z(0.0) };
            let walls =
                path::ring_edges(&self.outline).map(|(a, b)| (a.extend(0.0), -(b - a).perp().normalize().extend(0.0)));
            let exits = walls
                .filter(|(_, outward)| outward.dot(normal) > 0.0)
                .filter_map(|(on, outward)| Some((ray.on_plane(on, outward)?, outward)));
            exits
                .min_by(|a, b| a.0.distance(on_face).total_cmp(&b.0.distance(on_face)))
                .unwrap_or((on_face, ray.direction.normalize()))
        };
        self.pads.push(Pad { at, facing, ..Pad::under(pin, DVec2::ZERO, DVec2::ONE) });
    }
}
