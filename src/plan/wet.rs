//! The beads that are still wet, and how long a new bead must wait before it may cover them.

use glam::DVec3;

use crate::geometry::{BoxIndex, path};

const CELL_MM: f64 = 2.0;
/// No bead of paste is wider. The bound keeps a wild line from filling the index.
const WIDEST_MM: f64 = 8.0;

/// A bead that hangs under the line of the tip.
#[derive(Clone, Copy)]
pub struct LaidBead {
    pub tips: [DVec3; 2],
    pub width_mm: f64,
    pub height_mm: f64,
}

impl LaidBead {
    fn flat(&self) -> [DVec3; 2] {
        self.tips.map(|tip| tip.with_z(0.0))
    }

    fn top_mm(&self, at: DVec3) -> f64 {
        let [from, to] = self.tips;
        from.z + (to.z - from.z) * path::nearest_share(from.truncate(), to.truncate(), at.truncate())
    }

    /// Whether its middle line passes over another bead, at any height.
    fn covers(&self, other: &Self) -> bool {
        let ours = path::nearest_between(self.flat(), other.flat());
        let theirs = path::nearest_in_space(other.flat()[0], other.flat()[1], ours);
        ours.distance(theirs) < other.width_mm / 2.0 && self.top_mm(ours) - self.height_mm / 2.0 > other.top_mm(theirs)
    }
}

#[derive(Clone)]
pub struct WetBeads {
    /// Each with the time at which it is dry.
    beads: Vec<(LaidBead, f64)>,
    index: BoxIndex,
    all_dry_s: f64,
    /// How many beads were left when the dry ones were last forgotten.
    kept: usize,
}

impl Default for WetBeads {
    fn default() -> Self {
        Self { beads: Vec::new(), index: BoxIndex::new(CELL_MM), all_dry_s: 0.0, kept: 0 }
    }
}

impl WetBeads {
    pub fn add(&mut self, bead: LaidBead, dry_s: f64) {
        self.index.insert_along(self.beads.len(), bead.flat(), bead.width_mm.min(WIDEST_MM) / 2.0);
        self.beads.push((bead, dry_s));
        self.all_dry_s = self.all_dry_s.max(dry_s);
    }

    /// How long from now until all that some beads would cover is dry. The clock must never go back.
    pub fn wait_s(&mut self, beads: impl IntoIterator<Item = LaidBead>, now_s: f64) -> f64 {
        if now_s >= self.all_dry_s {
            return 0.0;
        }
        if self.beads.len() > 2 * self.kept {
            let old = std::mem::take(self);
            old.beads.into_iter().filter(|(_, dry_s)| *dry_s > now_s).for_each(|(bead, dry_s)| self.add(bead, dry_s));
            self.kept = self.beads.len();
        }
        let mut until_s = now_s;
        for bead in beads {
            for (wet, dry_s) in self.index.along(bead.flat(), 0.0).into_iter().map(|number| &self.beads[number]) {
                if *dry_s > until_s && bead.covers(wet) {
                    until_s = *dry_s;
                }
            }
        }
        until_s - now_s
    }
}
