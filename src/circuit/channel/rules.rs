//! The sizes of a channel, and of the tip that fills it.

use crate::geometry::Cone;
use crate::settings::{Machine, PrintSettings};

/// A bead's round flanks leave this share of its height unfilled, across its width.
const FLANK_SHARE: f64 = 1.0 - std::f64::consts::FRAC_PI_4;
/// A channel is this share of a trace's width deep, so that its bead stays within the trace's round section.
const DEPTH_SHARE: f64 = 0.8;
/// The air between the tip's cone and the plastic.
const TIP_AIR_MM: f64 = 0.08;
/// The air under the holder, an idle tool or the gantry, while the tip is down in a channel.
const HEAD_AIR_MM: f64 = 0.5;
/// Beads keep this share of their width inside the tool's range, which the rounding of a feed then cannot leave.
const RANGE_MARGIN: f64 = 0.04;
/// Keeps rounding from adding or dropping a layer or a lane.
const COUNT_SLACK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChannelRules {
    /// Of the channel and its bead: a whole number of layers.
    pub depth_mm: f64,
    /// The air between a bead and the plastic that bridges over it.
    pub headroom_mm: f64,
    /// The plastic between a channel and a hollow under it.
    pub floor_mm: f64,
    pub narrowest_mm: f64,
    pub widest_mm: f64,
    /// The most that one stroke of a ramp climbs.
    pub ramp_rise_mm: f64,
    /// How far the tip can go under the top of the plastic.
    pub deepest_mm: f64,
    cone: Cone,
}

impl ChannelRules {
    /// `width_mm` is that of the job's traces.
    pub fn new(machine: &Machine, tool: u32, job: &PrintSettings, width_mm: f64) -> Self {
        let (head, layer_mm) = (&machine.tools[tool as usize].head, job.layer_height_mm);
        let [narrowest_mm, widest_mm] = head.bead_range_mm();
        let wanted_layers = (DEPTH_SHARE * width_mm / layer_mm).round();
        let layers = wanted_layers.min((widest_mm / layer_mm + COUNT_SLACK).floor()).max(1.0);
        let others = machine.limbs(tool).into_iter().filter(|limb| limb.tool != Some(tool));
        let lowest_mm = others.map(|limb| limb.from_tip_mm.z).fold(head.tip_length_mm, f64::min);
        let deepest_mm = (lowest_mm - HEAD_AIR_MM).max(0.0);
        let narrowest_mm = narrowest_mm * (1.0 + RANGE_MARGIN);
        Self {
            depth_mm: layers * layer_mm,
            headroom_mm: job.trace_headroom_mm,
            floor_mm: 2.0 * layer_mm,
            narrowest_mm,
            widest_mm: (widest_mm * (1.0 - RANGE_MARGIN)).max(narrowest_mm),
            ramp_rise_mm: job.ramp_rise_mm.min(deepest_mm),
            deepest_mm,
            cone: head.cone(),
        }
    }

    /// The room that the tip needs around its axis, at a height above its end.
    pub fn flare_mm(&self, rise_mm: f64) -> f64 {
        self.cone.flat_radius_mm + TIP_AIR_MM + self.cone.spread * rise_mm
    }

    /// The height above the tip's end from which it needs more than this room.
    pub(super) fn rise_to_flare_mm(&self, radius_mm: f64) -> f64 {
        let spare_mm = radius_mm - self.flare_mm(0.0);
        if spare_mm > 0.0 { spare_mm / self.cone.spread } else { 0.0 }
    }

    /// The fewest beads that fill a width side by side.
    pub(super) fn lanes(&self, width_mm: f64) -> usize {
        let pitch_mm = (self.widest_mm - self.flanks_mm()).max(self.widest_mm / 2.0);
        ((width_mm - self.widest_mm) / pitch_mm - COUNT_SLACK).ceil().max(0.0) as usize + 1
    }

    /// The width of each of so many beads that fill a width. Their flanks overlap.
    pub(super) fn lane_mm(&self, width_mm: f64, lanes: usize) -> f64 {
        (width_mm + (lanes - 1) as f64 * self.flanks_mm()) / lanes as f64
    }

    /// How far the tip strays from the middle of a channel, in its outer lanes and around their corners.
    pub fn aside_mm(&self, width_mm: f64) -> f64 {
        (width_mm - self.lane_mm(width_mm, self.lanes(width_mm) | 1)) * std::f64::consts::FRAC_1_SQRT_2
    }

    /// The width, by its volume, of a bead that fills a channel of some width along a slope.
    pub(super) fn sloped_mm(&self, width_mm: f64, cosine: f64) -> f64 {
        // A steeper bead stands as a column, and keeps its section.
        let share = cosine.max(std::f64::consts::FRAC_1_SQRT_2);
        ((width_mm - self.flanks_mm()) * share + self.flanks_mm()).clamp(self.narrowest_mm, self.widest_mm)
    }

    /// Of all the beads that fill a channel of some width along a slope.
    pub(in crate::circuit) fn section_mm2(&self, width_mm: f64, cosine: f64) -> f64 {
        let is_steep = cosine.acos().tan() > super::trails::STEEPEST_LANES;
        let width_mm = if is_steep { width_mm.min(self.widest_mm) } else { width_mm };
        let lanes = self.lanes(width_mm) | 1;
        lanes as f64 * (self.sloped_mm(self.lane_mm(width_mm, lanes), cosine) - self.flanks_mm()) * self.depth_mm
    }

    pub(in crate::circuit) fn width_for_mm(&self, section_mm2: f64) -> f64 {
        section_mm2 / self.depth_mm + self.flanks_mm()
    }

    fn flanks_mm(&self) -> f64 {
        self.depth_mm * FLANK_SHARE
    }
}
