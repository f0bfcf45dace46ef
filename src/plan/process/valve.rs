//! Paste under pressure, behind a valve that scripts open and close.

use glam::DVec3;

use super::Flow;
use crate::plan::flow::{StrokeToLay, split_tail};
use crate::plan::{Action, MoveBuilder, WantedBead};
use crate::settings::Tool;

pub struct Valve;

impl Flow for Valve {
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay) {
        let (open, coasting) = split_tail(stroke.points, builder.tool().head.early_stop_mm);
        builder.describe(stroke, stroke.points[stroke.points.len().min(2) - 1]);
        self.start(builder);
        builder.follow(StrokeToLay { points: &open, ..stroke }, 0.0);
        close(builder);
        builder.follow(StrokeToLay { points: &coasting, ..stroke }, 0.0);
        die_down(builder);
    }

    fn push_out(&self, builder: &mut MoveBuilder, volume_mm3: f64) {
        self.start(builder);
        builder.dwell(volume_mm3 / builder.tool().head.valve_flow_mm3_per_s);
        builder.actions.push(Action::Primed { volume_mm3 });
        self.stop(builder);
    }

    fn push_along(&self, builder: &mut MoveBuilder, points: &[DVec3], area_mm2: f64) {
        let speed_mm_per_s = builder.tool().head.valve_flow_mm3_per_s / area_mm2;
        self.start(builder);
        for &to in points {
            builder.move_to(to, 0.0, speed_mm_per_s.min(builder.machine.printer.max_speed_mm_per_s));
        }
        self.stop(builder);
    }

    /// The flow is fixed, so the speed is what sizes the bead.
    fn speed_mm_per_s(&self, tool: &Tool, bead: WantedBead) -> f64 {
        tool.head.valve_flow_mm3_per_s / bead.area_mm2
    }

    fn start(&self, builder: &mut MoveBuilder) {
        builder.switch(&builder.tool().head.open_script);
        builder.actions.push(Action::Flowing(true));
        builder.dwell(builder.tool().head.open_delay_s);
    }

    fn stop(&self, builder: &mut MoveBuilder) {
        close(builder);
        die_down(builder);
    }
}

fn close(builder: &mut MoveBuilder) {
    builder.switch(&builder.tool().head.close_script);
}

/// The pressure that is left in the tip still pushes a little.
fn die_down(builder: &mut MoveBuilder) {
    builder.actions.push(Action::Flowing(false));
    builder.dwell(builder.tool().head.close_delay_s);
}
