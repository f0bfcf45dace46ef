//! Keeps a wet tip from crossing the open channels of other nets, where a thread or a drop would short them.

use std::sync::Arc;

use glam::DVec2;

use super::comb::Comb;
use crate::geometry::{Rect, Region};

/// The tip passes this far from a channel's edge at least. Two channels leave more than twice that between them.
const MARGIN_MM: f64 = 0.1;
/// The room around all channels, for a way that passes outside them.
const BORDER_MM: f64 = 5.0;

/// Each island is one conductor.
#[derive(Clone, Default)]
pub struct OpenChannels(Arc<Vec<Region>>);

impl OpenChannels {
    pub fn new(outline: &Region) -> Self {
        Self(Arc::new(outline.offset_round(MARGIN_MM).islands()))
    }

    /// The corners of a way that crosses only the conductors at its ends. None if others shut one end in.
    pub fn way(&self, from: DVec2, to: DVec2) -> Option<Vec<DVec2>> {
        let others: Vec<&Region> = self.0.iter().filter(|each| !each.contains(from) && !each.contains(to)).collect();
        if others.is_empty() {
            return Some(Vec::new());
        }
        let others = Region::union_of(others);
        let all = others.bounds().union(Rect::from_iter([from, to]));
        let free = Region::rectangle(all.grown(BORDER_MM)).difference(&others);
        Comb::new(&free).way_within(from, to, f64::INFINITY)
    }
}
