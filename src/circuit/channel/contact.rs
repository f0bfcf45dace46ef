//! The path that fills a contact: lanes there and back, in one stroke.

use glam::{DQuat, DVec3};

use super::ChannelRules;

/// A shorter stroke is a dab, which a syringe doses badly.
pub const SHORTEST_STROKE_MM: f64 = 1.1;
/// An axis that rises by less with each millimetre is level.
const LEVEL_SINE: f64 = 1e-3;

pub struct ContactPath {
    /// The bead's centre line.
    pub points: Vec<DVec3>,
    pub width_mm: f64,
}

/// The contact is a block whose face is at +Z. The path starts at the corner that is nearest to `entry`.
pub fn path(centre: DVec3, turn: DQuat, half_mm: DVec3, entry: DVec3, channel: &ChannelRules) -> ContactPath {
    let axes = DVec3::AXES.map(|axis| turn * axis);
    // Lanes run along the more level side, or else along the longer one.
    let rises = [axes[0].z.abs(), axes[1].z.abs()];
    let along = if (rises[0] - rises[1]).abs() < LEVEL_SINE { half_mm.y > half_mm.x } else { rises[1] < rises[0] };
    let (along, across) = (usize::from(along), usize::from(!along));
    let (span_mm, thickness_mm) = (2.0 * half_mm[across], 2.0 * half_mm.z);
    let is_upright = axes[across].z.abs() > axes[2].z.abs();

    // On a wall the lanes lie on each other, and on a floor beside each other.
    let shape = |lanes: usize| {
        let width_mm = if is_upright { thickness_mm } else { channel.lane_mm(span_mm, lanes) };
        let taken_mm = if is_upright { channel.depth_mm } else { width_mm };
        let reach_mm = [half_mm[along] - width_mm / 2.0, (span_mm - taken_mm) / 2.0].map(|mm| mm.max(0.0));
        (width_mm, reach_mm)
    };
    let length_mm = |lanes: usize| {
        let (_, [along_mm, across_mm]) = shape(lanes);
        2.0 * (along_mm * lanes as f64 + across_mm)
    };
    let mut lanes =
        if is_upright { (span_mm / channel.depth_mm).round().max(1.0) as usize } else { channel.lanes(span_mm) };
    if !is_upright && length_mm(lanes) < SHORTEST_STROKE_MM && shape(lanes + 1).0 >= channel.narrowest_mm {
        lanes += 1;
    }
    let (width_mm, [along_mm, across_mm]) = shape(lanes);
    let along_mm = along_mm.max(width_mm / 4.0);

    let under_face_mm = if is_upright { width_mm } else { channel.depth_mm } / 2.0;
    let middle = centre + axes[2] * (half_mm.z - under_face_mm);
    let toward_entry = |axis: DVec3| if axis.dot(entry - centre) < 0.0 { -axis } else { axis };
    let first_end = toward_entry(axes[along]) * along_mm;
    // The lowest lane carries the others.
    let is_level = axes[across].z.abs() < LEVEL_SINE;
    let first_side = if is_level { toward_entry(axes[across]) } else { -axes[across] * axes[across].z.signum() };
    let lane = |index: usize| {
        let share = if lanes > 1 { 1.0 - 2.0 * index as f64 / (lanes - 1) as f64 } else { 0.0 };
        let end = if index.is_multiple_of(2) { first_end } else { -first_end };
        [end, -end].map(|end| middle + first_side * across_mm * share + end)
    };
    // The tip cannot get under the trace that enters a wall.
    let is_under_entry =
        |&index: &usize| is_upright && index + 1 < lanes && lane(index)[0].z < entry.z - channel.depth_mm / 2.0;
    ContactPath { points: (0..lanes).skip_while(is_under_entry).flat_map(lane).collect(), width_mm }
}
