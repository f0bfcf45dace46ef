//! Paste, pushed by a plunger or an auger.

use glam::DVec3;

use super::{Flow, extruder};
use crate::plan::flow::StrokeToLay;
use crate::plan::{MoveBuilder, WantedBead};
use crate::settings::Tool;

/// On a shorter move, the rounding of its ends would make the bead much wider or narrower.
const SHORTEST_MOVE_MM: f64 = 0.015;

pub struct Syringe;

impl Flow for Syringe {
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay) {
        extruder::extrude(builder, stroke);
    }

    fn push_out(&self, builder: &mut MoveBuilder, volume_mm3: f64) {
        extruder::push_out(builder, volume_mm3);
    }

    fn push_along(&self, builder: &mut MoveBuilder, points: &[DVec3], area_mm2: f64) {
        extruder::push_along(builder, points, area_mm2);
    }

    fn speed_mm_per_s(&self, tool: &Tool, bead: WantedBead) -> f64 {
        bead.speed_mm_per_s.min(tool.material.max_flow_mm3_per_s / bead.area_mm2)
    }

    /// A paste cannot follow the speeds of plastic.
    fn foreign_speed_limit_mm_per_s(&self, usual_mm_per_s: f64) -> f64 {
        usual_mm_per_s
    }

    fn shortest_move_mm(&self) -> Option<f64> {
        Some(SHORTEST_MOVE_MM)
    }
}
