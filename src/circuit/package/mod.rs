//! A component's body and pads, and the contacts that a tip can print for them.

pub mod catalog;
pub mod choose;
mod footprint;
#[cfg(test)]
mod installed_tests;
mod kicad;
mod known;
mod layouts;
pub mod library;
pub mod model;
#[cfg(any(test, feature = "gui"))]
mod pads;
mod pin_map;
pub mod review;
#[cfg(test)]
mod tests;
mod ties;

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use self::model::BodyModel;
use super::rules::NECK_GAP_MM;
use crate::formats::netlist::{Hole, Polarity};
use crate::geometry::{Rect, Region, Ring};

/// Between two contacts, unless that would make them narrower than the tip.
const CONTACT_GAP_MM: f64 = NECK_GAP_MM + 0.05;
/// Larger pads get a contact of this size. More would only use paste and room.
const LARGEST_CONTACT_MM: [f64; 2] = [1.1, 1.8];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Package {
    pub name: String,
    /// Convex and anticlockwise, around the body and its leads.
    pub outline: Ring,
    pub height_mm: f64,
    /// A pin may have several, and each gets a contact.
    pub pads: Vec<Pad>,
    /// Where pegs stand out of its underside, or screws pass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holes: Vec<Hole>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub polarity: Option<Polarity>,
    /// None in a project of format 1, which did not record it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    /// Why its pads may not be where the component's pins are, until the user confirms it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guess: Option<Guess>,
    /// Its outline and its height were measured from this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Arc<BodyModel>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    BuiltIn,
    /// A file of KiCad's libraries, or of the user's own.
    Library,
    Board,
    /// The user has vouched for a guess.
    Confirmed,
    /// The user has set its pads.
    Edited,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Guess {
    /// Nothing is known but its pins.
    Generic,
    /// The footprint's name is only like that of the package.
    Name,
    /// The footprint is from another library than the netlist names.
    OtherLibrary,
    /// The netlist's pins are not named as the pads are.
    PinOrder,
    /// The footprint has pads on both sides of a board.
    TwoSided,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pad {
    pub pin: String,
    pub at: DVec3,
    pub size_mm: DVec2,
    /// Away from the body.
    pub facing: DVec3,
    /// The hole that a board would have for its lead. None for a terminal that lies on the surface.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drill_mm: Option<f64>,
    /// What the package calls it, if the netlist's pin has another name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub number: Option<String>,
    /// Other pins of the same terminal.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stacked: Vec<String>,
}

impl Pad {
    /// On the underside.
    pub fn under(pin: impl ToString, at: DVec2, size_mm: DVec2) -> Self {
        Self {
            pin: pin.to_string(),
            at: at.extend(0.0),
            size_mm,
            facing: DVec3::NEG_Z,
            drill_mm: None,
            number: None,
            stacked: Vec::new(),
        }
    }

    pub fn pins(&self) -> impl Iterator<Item = &String> {
        [&self.pin].into_iter().chain(&self.stacked)
    }

    pub fn copper(&self) -> Rect {
        Rect { min: self.at.truncate() - self.size_mm / 2.0, max: self.at.truncate() + self.size_mm / 2.0 }
    }
}

impl Package {
    /// A box of at least `size_mm` that holds the pads.
    pub fn boxed(name: impl Into<String>, size_mm: DVec3, pads: Vec<Pad>) -> Self {
        let body = Rect { min: -size_mm.truncate() / 2.0, max: size_mm.truncate() / 2.0 };
        let outline = pads.iter().map(Pad::copper).fold(body, Rect::union).corners().into();
        Self { name: name.into(), outline, height_mm: size_mm.z, pads, ..Self::default() }
    }

    pub fn round(name: impl Into<String>, diameter_mm: f64, height_mm: f64, pads: Vec<Pad>) -> Self {
        const SIDES: u32 = 24;
        let step_rad = std::f64::consts::TAU / f64::from(SIDES);
        let radius_mm = diameter_mm / 2.0 / (step_rad / 2.0).cos();
        let rim = (0..SIDES).map(|side| DVec2::from_angle(step_rad * (f64::from(side) + 0.5)) * radius_mm);
        let outline = Region::hull_of(rim.chain(pads.iter().flat_map(|pad| pad.copper().corners())));
        Self { name: name.into(), outline, height_mm, pads, ..Self::default() }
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

    /// The first pad of a pin.
    pub fn pad(&self, pin: &str) -> Option<usize> {
        self.pads.iter().position(|pad| pad.pins().any(|own| own == pin))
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

    /// The least distance between the pads of two pins, along X or Y.
    pub fn pitch_mm(&self) -> f64 {
        self.pairs()
            .filter(|&(a, b)| self.pads[a].pin != self.pads[b].pin)
            .map(|(a, b)| (self.pads[a].at - self.pads[b].at).abs().max_element())
            .fold(f64::INFINITY, f64::min)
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
        let is_size = |mm: f64| mm > 0.0 && mm <= 2000.0;
        (3..=256).contains(&self.outline.len())
            && self.outline.iter().all(|corner| is_near(corner.extend(self.height_mm)))
            && self.height_mm > 0.0
            && self
                .pads
                .iter()
                .all(|pad| is_near(pad.at) && is_near(pad.size_mm.extend(0.0)) && pad.facing.is_normalized())
            && self.pads.iter().filter_map(|pad| pad.drill_mm).all(is_size)
            && self.holes.iter().all(|hole| is_near(hole.at.extend(0.0)) && is_size(hole.diameter_mm))
    }
}
