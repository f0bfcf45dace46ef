//! A light that cures what other tools have laid.

use super::Flow;
use crate::plan::flow::StrokeToLay;
use crate::plan::{Action, MoveBuilder};

pub struct Light;

impl Flow for Light {
    /// A stroke of one point is a flood.
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay) {
        let head = &builder.tool().head;
        builder.describe(stroke, stroke.points[0]);
        builder.switch(&head.light_on_script);
        builder.actions.push(Action::Shining(true));
        builder.follow(stroke, 0.0);
        if stroke.points.len() == 1 {
            builder.dwell(head.flood_s);
        }
        builder.switch(&head.light_off_script);
        builder.actions.push(Action::Shining(false));
    }

    fn push_out(&self, _builder: &mut MoveBuilder, _volume_mm3: f64) {}
}
