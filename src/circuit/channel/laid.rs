//! Keeps the tip out of the paste that is there already. At a joint with a ramp, it passes a little higher.

use glam::DVec3;

use super::ChannelRules;
use crate::geometry::{Bounds, BoxIndex, path};

const INDEX_CELL_MM: f64 = 2.0;
const SAMPLE_MM: f64 = 0.08;
/// The tip may dip this far into wet paste, and never rises more than the other. A higher bead is no joint.
const DIP_MM: f64 = 0.1;
const MOST_RISE_MM: f64 = 0.3;
/// A bead's top is about this wide on each side of its centre line.
const CREST_MM: f64 = 0.07;
/// A smaller rise is not worth a bend in the stroke.
const LEAST_RISE_MM: f64 = 0.03;

pub struct LaidPaste {
    beads: Vec<[DVec3; 2]>,
    index: BoxIndex,
}

impl Default for LaidPaste {
    fn default() -> Self {
        Self { beads: Vec::new(), index: BoxIndex::new(INDEX_CELL_MM) }
    }
}

impl LaidPaste {
    /// Lays a stroke, and raises those of its places where the tip would enter an earlier one.
    pub fn add<'a>(&mut self, tips: impl Iterator<Item = &'a mut DVec3>, channel: &ChannelRules) {
        let mut line = Vec::new();
        for tip in tips {
            let rise_mm = self.depth_mm(*tip, channel) - DIP_MM;
            tip.z += if rise_mm > LEAST_RISE_MM { rise_mm.min(MOST_RISE_MM) + LEAST_RISE_MM } else { 0.0 };
            line.push(*tip);
        }
        for pair in line.windows(2) {
            self.index.insert(self.beads.len(), pair.iter().copied().collect());
            self.beads.push([pair[0], pair[1]]);
        }
    }

    /// How deep the tip's cone is in the paste.
    fn depth_mm(&self, tip: DVec3, channel: &ChannelRules) -> f64 {
        let reach_mm = channel.flare_mm(MOST_RISE_MM) + CREST_MM;
        let near = self.index.within(Bounds { min: tip, max: tip }.grown(reach_mm));
        let samples = near.into_iter().flat_map(|bead| {
            let [from, to] = self.beads[bead];
            path::subdivide_in_space(from, to, SAMPLE_MM)
        });
        let depth_mm =
            |at: DVec3| at.z - tip.z - channel.rise_to_flare_mm(at.truncate().distance(tip.truncate()) - CREST_MM);
        samples.map(depth_mm).fold(0.0, f64::max)
    }
}
