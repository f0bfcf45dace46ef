//! Filament, melted in a hot end.

use glam::DVec3;

use super::{Flow, extruder};
use crate::plan::flow::StrokeToLay;
use crate::plan::{MoveBuilder, WantedBead};
use crate::settings::Tool;

pub struct Filament;

impl Flow for Filament {
    fn lay(&self, builder: &mut MoveBuilder, stroke: StrokeToLay) {
        extruder::extrude(builder, stroke);
    }

    fn push_out(&self, builder: &mut MoveBuilder, volume_mm3: f64) {
        extruder::push_out(builder, volume_mm3);
    }

    fn push_along(&self, builder: &mut MoveBuilder, points: &[DVec3], area_mm2: f64) {
        extruder::push_along(builder, points, area_mm2);
    }

    fn speed_mm_per_s(&self, Tool { material, .. }: &Tool, bead: WantedBead) -> f64 {
        let slowest = material.min_speed_mm_per_s.min(bead.speed_mm_per_s);
        let cooled = (bead.speed_mm_per_s * bead.cooling).max(slowest);
        cooled.min(material.max_flow_mm3_per_s / bead.area_mm2)
    }
}
