//! Infill as loops that follow the outline.

use super::{InfillLayer, Pattern};
use crate::slice::{Role, Run};

pub struct Concentric;

impl Pattern for Concentric {
    fn runs(&self, layer: &InfillLayer) -> Vec<Run> {
        let mut runs = Vec::new();
        let mut loops = layer.area.offset(-layer.pitch_mm / 2.0);
        while !loops.is_empty() {
            runs.extend(layer.bead.rings(Role::Infill, &loops));
            loops = loops.offset(-layer.pitch_mm);
        }
        runs
    }
}
