//! Drops on demand, one at each point of a stroke.

use glam::DVec3;

use super::Flow;
use crate::plan::flow::StrokeToLay;
use crate::plan::{Action, MoveBuilder};

/// A prime fires no more than this.
const MOST_PRIMING_DROPS: f64 = 100.0;

pub struct Jet;

impl Flow for Jet {
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay) {
        builder.describe(stroke, stroke.points[0]);
        for &point in stroke.points {
            builder.move_to(point.in_bed(stroke.z_mm), 0.0, stroke.speeds.speed_mm_per_s(stroke.role, point));
            fire(builder);
        }
    }

    fn push_out(&self, builder: &mut MoveBuilder, volume_mm3: f64) {
        let drops = (volume_mm3 / builder.tool().head.drop_volume_mm3).ceil().min(MOST_PRIMING_DROPS);
        for _ in 0..drops as usize {
            fire(builder);
        }
    }

    fn push_along(&self, builder: &mut MoveBuilder, points: &[DVec3], area_mm2: f64) {
        let pitch_mm = builder.tool().head.drop_volume_mm3 / area_mm2;
        let (mut next_mm, mut drops) = (0.0, 0.0);
        for &to in points {
            let from = builder.at.unwrap_or(to);
            while next_mm < from.distance(to) && drops < MOST_PRIMING_DROPS {
                builder.move_to(from.move_towards(to, next_mm), 0.0, builder.travel_mm_per_s);
                fire(builder);
                (next_mm, drops) = (next_mm + pitch_mm, drops + 1.0);
            }
            next_mm -= from.distance(to);
            builder.move_to(to, 0.0, builder.travel_mm_per_s);
        }
    }
}

fn fire(builder: &mut MoveBuilder) {
    let head = &builder.tool().head;
    builder.switch(&head.drop_script);
    builder.actions.push(Action::Dropped { volume_mm3: head.drop_volume_mm3 });
}
