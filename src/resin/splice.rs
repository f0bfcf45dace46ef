//! One job's lower layers under another's upper ones.

use super::{JointError, ResinError, Stack, joint};
use crate::gcode::Program;
use crate::progress::Progress;

impl Stack {
    /// This job's first `kept` layers, and then the other's. The findings are those at the joint.
    pub fn followed_by(&self, mut other: Self, kept: usize) -> Result<Self, ResinError> {
        let lower = self.layers.get(..kept).ok_or(JointError::OldEndsBelow)?;
        let findings = joint(self, &other, kept)?;
        other.layers[..kept].clone_from_slice(lower);
        let gcode = [self.split_gcode(kept).0, other.split_gcode(kept).1].concat();
        let program = Program::read(gcode, None, &Progress::default())?;
        Ok(Self { gcode: program.text, time_s: program.time_s, findings, ..other })
    }

    /// After so many layers.
    fn split_gcode(&self, layers: usize) -> (&str, &str) {
        let start = self.gcode.match_indices("\n;LAYER_CHANGE\n").nth(layers).map(|(at, _)| at);
        self.gcode.split_at(start.or(self.gcode.rfind("\n;@end\n")).unwrap_or(self.gcode.len()))
    }
}
