//! The changes that a user makes to a package by hand.

use glam::{DVec2, DVec3};

use super::{Origin, Package, Pad};
use crate::formats::netlist::Polarity;
use crate::geometry::{Ray, path};

/// A ray starts this far behind a face, so that a wall in that very face is still ahead.
const INSIDE_FACE_MM: f64 = 1e-3;

impl Package {
    /// Stretches its outline about its origin. Its model is then no longer its body.
    pub fn resize(&mut self, size_mm: DVec2) {
        let scale = size_mm / self.bounds().size();
        self.outline.iter_mut().for_each(|corner| *corner *= scale);
        self.model = None;
    }

    /// The pads on its top stay there.
    pub fn with_height(mut self, height_mm: f64) -> Self {
        let level = |pad: &Pad| if pad.facing.z > 0.0 { height_mm } else { pad.at.z.min(height_mm) };
        self.pads.iter_mut().for_each(|pad| pad.at.z = level(pad));
        Self { height_mm, ..self }
    }

    /// Swaps left and right. Its model is then no longer its body.
    pub fn mirror(&mut self) {
        self.pads.iter_mut().for_each(|pad| (pad.at.x, pad.facing.x) = (0.0 - pad.at.x, 0.0 - pad.facing.x));
        self.holes.iter_mut().for_each(|hole| hole.at.x = -hole.at.x);
        self.outline = self.outline.iter().rev().map(|corner| corner.with_x(-corner.x)).collect();
        self.model = None;
    }

    /// As the editor leaves it: the user's own, with an outline around its pads. `marked` is the pad with the mark.
    pub fn edited(mut self, marked: Option<usize>) -> Self {
        let under = self.pads.iter().filter(|pad| pad.facing.z != 0.0).flat_map(|pad| pad.copper().corners());
        self.outline = super::footprint::outline_around(self.outline.iter().copied().chain(under).collect());
        self.polarity =
            self.polarity.zip(marked.and_then(|pad| self.pads.get(pad))).map(|(polarity, pad)| match polarity {
                Polarity::Cathode(_) => Polarity::Cathode(pad.pin.clone()),
                Polarity::Positive(_) => Polarity::Positive(pad.pin.clone()),
            });
        Self { origin: Some(Origin::Edited), guess: None, ..self }
    }

    /// The lowest number that no pad has.
    pub fn unused_pin(&self) -> String {
        (1..).map(|number: usize| number.to_string()).find(|pin| self.pad(pin).is_none()).unwrap_or_default()
    }

    /// Adds a pad for a face of the body. Its contact lies where that face looks at the pocket's floor, roof or wall.
    pub fn add_pad(&mut self, on_face: DVec3, normal: DVec3) {
        let pin = self.unused_pin();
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
