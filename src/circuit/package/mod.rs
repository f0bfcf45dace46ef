//! A component's body and pads, and the contacts that a tip can print for them.

pub mod catalog;
pub mod library;
#[cfg(any(test, feature = "gui"))]
mod pads;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::rules::NECK_GAP_MM;
use crate::formats::netlist::Footprint;
use crate::geometry::{Rect, Region, Ring};

/// Between two contacts, unless that would make them narrower than the tip.
const CONTACT_GAP_MM: f64 = NECK_GAP_MM + 0.05;
/// Larger pads get a contact of this size. More would only use paste and room.
const LARGEST_CONTACT_MM: [f64; 2] = [1.1, 1.8];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Package {
    pub name: String,
    /// Convex and anticlockwise, around the body and its leads.
    pub outline: Ring,
    pub height_mm: f64,
    /// One for each pin.
    pub pads: Vec<Pad>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pad {
    pub pin: String,
    pub at: DVec3,
    pub size_mm: DVec2,
    /// Away from the body.
    pub facing: DVec3,
}

impl Pad {
    /// On the underside.
    pub fn under(pin: impl ToString, at: DVec2, size_mm: DVec2) -> Self {
        Self { pin: pin.to_string(), at: at.extend(0.0), size_mm, facing: DVec3::NEG_Z }
    }

    fn copper(&self) -> Rect {
        Rect { min: self.at.truncate() - self.size_mm / 2.0, max: self.at.truncate() + self.size_mm / 2.0 }
    }
}

impl Package {
    /// A box of at least `size_mm` that holds the pads.
    pub fn boxed(name: impl Into<String>, size_mm: DVec3, pads: Vec<Pad>) -> Self {
        let body = Rect { min: -size_mm.truncate() / 2.0, max: size_mm.truncate() / 2.0 };
        let outline = pads.iter().map(Pad::copper).fold(body, Rect::union).corners().into();
        Self { name: name.into(), outline, height_mm: size_mm.z, pads }
    }

    pub fn round(name: impl Into<String>, diameter_mm: f64, height_mm: f64, pads: Vec<Pad>) -> Self {
        const SIDES: u32 = 24;
        let step_rad = std::f64::consts::TAU / f64::from(SIDES);
        let radius_mm = diameter_mm / 2.0 / (step_rad / 2.0).cos();
        let rim = (0..SIDES).map(|side| DVec2::from_angle(step_rad * (f64::from(side) + 0.5)) * radius_mm);
        let outline = Region::hull_of(rim.chain(pads.iter().flat_map(|pad| pad.copper().corners())));
        Self { name: name.into(), outline, height_mm, pads }
    }

    /// A footprint has no height, so that comes from a package of the same name, or from its kind.
    pub fn from_footprint(footprint: &Footprint, known_height_mm: Option<f64>) -> Self {
        let all = footprint.pads.iter().map(|(_, copper)| *copper).fold(footprint.body, Rect::union);
        let mut pads: Vec<Pad> = Vec::new();
        for (pin, copper) in &footprint.pads {
            if pads.iter().all(|pad| pad.pin != *pin) {
                pads.push(Pad::under(pin, copper.center() - all.center(), copper.size().max(DVec2::splat(0.05))));
            }
        }
        let height_mm = known_height_mm.unwrap_or(if footprint.is_through_hole { 6.0 } else { 2.0 });
        Self::boxed(&footprint.name, all.size().extend(height_mm), pads)
    }

    pub fn bounds(&self) -> Rect {
        self.outline.iter().copied().collect()
    }

    pub fn size_mm(&self) -> DVec3 {
        self.bounds().size().extend(self.height_mm)
    }

    /// Its contact is then printed onto the component, so the pocket's roof must lie right on that.
    pub fn has_pad_on_top(&self) -> bool {
        self.pads.iter().any(|pad| pad.facing.z > 0.0)
    }

    pub fn pad(&self, pin: &str) -> Option<usize> {
        self.pads.iter().position(|pad| pad.pin == pin)
    }

    /// The size of each pad's contact: no larger than the pad, and apart from its neighbours.
    pub fn contact_sizes_mm(&self, tip_mm: f64) -> Vec<DVec2> {
        let [narrow, long] = LARGEST_CONTACT_MM;
        let capped = |pad: &Pad| {
            let most = if pad.size_mm.x > pad.size_mm.y { DVec2::new(long, narrow) } else { DVec2::new(narrow, long) };
            pad.size_mm.min(most).max(DVec2::splat(2.0 * tip_mm))
        };
        let mut sizes: Vec<DVec2> = self.pads.iter().map(capped).collect();
        for (a, b) in self.pairs() {
            let apart = (self.pads[a].at - self.pads[b].at).truncate().abs();
            if (apart - sizes[a].midpoint(sizes[b])).max_element() < CONTACT_GAP_MM {
                let axis = usize::from(apart.y > apart.x);
                for pad in [a, b].into_iter() {
                    sizes[pad][axis] = sizes[pad][axis].min(apart[axis] - CONTACT_GAP_MM);
                }
            }
        }
        sizes.into_iter().map(|size| size.max(DVec2::splat(tip_mm))).collect()
    }

    /// The least distance between two pads, along X or Y.
    pub fn pitch_mm(&self) -> f64 {
        self.pairs().map(|(a, b)| (self.pads[a].at - self.pads[b].at).abs().max_element()).fold(f64::INFINITY, f64::min)
    }

    /// The widest tip that can print its contacts.
    pub fn widest_tip_mm(&self) -> f64 {
        self.pitch_mm() - NECK_GAP_MM
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let pairs = (0..self.pads.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.filter(|&(a, b)| self.pads[a].facing == DVec3::NEG_Z && self.pads[b].facing == DVec3::NEG_Z)
    }

    pub fn is_well_formed(&self) -> bool {
        let is_near = |at: DVec3| at.is_finite() && at.abs().max_element() <= 2000.0;
        (3..=256).contains(&self.outline.len())
            && self.outline.iter().all(|corner| is_near(corner.extend(self.height_mm)))
            && self.height_mm > 0.0
            && self
                .pads
                .iter()
                .all(|pad| is_near(pad.at) && is_near(pad.size_mm.extend(0.0)) && pad.facing.is_normalized())
    }
}
