//! Lays a circuit as a syringe can: each trace is a bead along its own centre line, in a channel of the plastic.
//!
//! 1. `wiring` joins the traces and the `contact` paths into one graph.
//! 2. `reach` finds, for each place on it, how far the plastic may rise before the tip can no longer get down there.
//! 3. `visits` picks the fewest layers after which the syringe comes, and gives each piece to one of them.
//! 4. `trails` walks the pieces of a visit in the fewest strokes, over what is `laid`.
//! 5. `trench` cuts the room for the beads and for the tip out of the plastic.

mod contact;
mod effort;
mod laid;
mod reach;
mod rules;
#[cfg(test)]
mod tests;
mod trails;
mod trench;
mod visits;
mod wiring;

use glam::DVec3;

use self::wiring::Wiring;
use super::{Circuit, Rules};
use crate::geometry::Region;
pub use effort::effort;
pub use reach::TRENCH_WALL_MM;
pub use rules::ChannelRules;

/// Heights that differ by less are the same.
const SAME_HEIGHT_MM: f64 = 1e-3;

/// The layers of the plastic that holds the circuit.
pub struct HostLayers<'a> {
    /// From the bed up.
    pub tops_mm: &'a [f64],
    /// What the body covers in a layer, before the circuit is cut from it.
    pub outline: &'a (dyn Fn(usize) -> Region + Sync),
}

/// A place of the tip, with the width of the bead that leads to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PastePoint {
    pub tip: DVec3,
    pub width_mm: f64,
}

#[derive(Clone, Debug)]
pub struct PasteStroke {
    pub points: Vec<PastePoint>,
    /// It lays a contact, which should be wet when the component goes in.
    pub is_contact: bool,
}

/// All that the syringe lays once a layer's plastic is done.
#[derive(Clone, Debug)]
pub struct Visit {
    pub layer: usize,
    /// Each piece is connected. Its later strokes start on its earlier ones.
    pub pieces: Vec<Vec<PasteStroke>>,
    /// The channels that it fills, from above.
    pub outline: Region,
}

pub struct Channels {
    /// From the bed up.
    pub visits: Vec<Visit>,
    /// For each layer, what the plastic leaves free.
    pub voids: Vec<Region>,
    /// Components with a contact that the tip cannot reach just before they go in.
    pub dry_components: Vec<usize>,
}

impl Channels {
    pub fn plan(circuit: &Circuit, rules: &Rules, channel: &ChannelRules, host: &HostLayers) -> Self {
        let _span = tracing::debug_span!("channels").entered();
        let wiring = Wiring::new(circuit, rules, channel, host);
        let reach = reach::Reach::new(circuit, rules, channel, &wiring, host);
        let schedule = visits::schedule(&wiring, &reach, channel, host);
        let visits = trails::visits(&wiring, &schedule.layers, channel);
        let voids = trench::voids(&wiring, &schedule.layers, channel, host);
        Self { visits, voids, dry_components: schedule.dry_components }
    }
}

impl HostLayers<'_> {
    fn last(&self) -> usize {
        self.tops_mm.len() - 1
    }

    fn middle_mm(&self, layer: usize) -> f64 {
        self.tops_mm[layer].midpoint(layer.checked_sub(1).map_or(0.0, |below| self.tops_mm[below]))
    }

    /// The first layer whose top is not under a height.
    fn reaching(&self, z_mm: f64) -> usize {
        self.tops_mm.partition_point(|&top_mm| top_mm < z_mm - SAME_HEIGHT_MM).min(self.last())
    }

    /// The last layer whose top is not over a height.
    fn within(&self, z_mm: f64) -> usize {
        self.tops_mm.partition_point(|&top_mm| top_mm <= z_mm + SAME_HEIGHT_MM).saturating_sub(1)
    }

    /// The layer whose top a level face at this height comes out as.
    fn nearest(&self, z_mm: f64) -> usize {
        let layer = self.reaching(z_mm);
        if self.middle_mm(layer) >= z_mm { layer.saturating_sub(1) } else { layer }
    }
}
