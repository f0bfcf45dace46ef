//! What the processes with a feed axis share.

use glam::DVec3;

use crate::plan::MoveBuilder;
use crate::plan::flow::{StrokeToLay, length_mm, split_tail};

/// A faster line would not hold to the bed.
const FASTEST_PURGE_MM_PER_S: f64 = 30.0;

/// Feeds along a stroke. Where the flow must stop, the retraction may be spread over its end, or over a wipe.
pub fn extrude(builder: &mut MoveBuilder, stroke: StrokeToLay) {
    let head = &builder.tool().head;
    if stroke.stops && head.precision_end_mm > 0.0 {
        let (body, tail) = split_tail(stroke.points, head.precision_end_mm);
        builder.follow(StrokeToLay { points: &body, ..stroke }, 0.0);
        if length_mm(&tail) > 0.0 {
            let per_mm = builder.owe(head.retract_mm) / length_mm(&tail);
            builder.follow(StrokeToLay { points: &tail, ..stroke }, per_mm);
        }
    } else {
        builder.follow(stroke, 0.0);
    }
    if stroke.stops && head.wipe_mm > 0.0 && stroke.most_mm_per_s2.is_none() {
        builder.press_for(0.0);
        // Back over the stroke's own end, so that what still oozes lands where it belongs.
        let (_, tail) = split_tail(stroke.points, head.wipe_mm);
        let total_mm = length_mm(&tail);
        let per_mm = if total_mm > 0.0 { builder.owe(head.retract_mm) / total_mm } else { 0.0 };
        let speed_mm_per_s = builder.travel_mm_per_s.min(head.retract_speed_mm_per_s / per_mm);
        for pair in tail.windows(2).rev() {
            let to = pair[0].in_bed(stroke.z_mm).with_z(tail[tail.len() - 1].in_bed(stroke.z_mm).z);
            builder.move_to(to, -per_mm * length_mm(pair), speed_mm_per_s);
        }
    }
}

pub fn push_out(builder: &mut MoveBuilder, volume_mm3: f64) {
    let flow_mm3_per_s = builder.priming_mm3_per_s();
    builder.press_for(flow_mm3_per_s);
    builder.feed(volume_mm3 * builder.feed_per_mm3(), flow_mm3_per_s * builder.feed_per_mm3());
}

pub fn push_along(builder: &mut MoveBuilder, points: &[DVec3], area_mm2: f64) {
    let speed_mm_per_s = (builder.priming_mm3_per_s() / area_mm2).min(FASTEST_PURGE_MM_PER_S);
    let speed_mm_per_s = speed_mm_per_s.min(builder.machine.printer.max_speed_mm_per_s);
    builder.press_for(speed_mm_per_s * area_mm2);
    for &to in points {
        let length_mm = builder.at.map_or(0.0, |at| at.distance(to));
        builder.move_to(to, length_mm * area_mm2 * builder.feed_per_mm3(), speed_mm_per_s);
    }
}
