//! Graded parts. Their filling follows lines of equal mix, and each layer is laid as one sweep through its mixes.

mod field;
pub mod lines;
mod sweep;

use std::sync::Arc;

use crate::slice::SliceError;
use crate::slice::context::{SliceContext, SlicePart};
use crate::slice::findings::SliceFinding;
#[cfg(feature = "gui")]
pub use field::bed_from_input;
pub use field::{Mix, MixField, mix_difference};
pub use sweep::sweep;

/// The gradient of some settings, in one part.
#[derive(Clone, Debug, PartialEq)]
pub struct Grading {
    pub part: usize,
    pub field: Arc<MixField>,
    /// The settings of the lines that go to a second tool.
    pub second: Option<usize>,
}

/// Refuses a formula without a value, and warns of jumps.
pub fn check(context: &SliceContext) -> Result<Vec<SliceFinding>, SliceError> {
    let mut findings = Vec::new();
    for Grading { part, field, .. } in context.settings.iter().filter_map(|settings| settings.grading.as_ref()) {
        let SlicePart { part, frame_from_part, .. } = context.parts[*part];
        if let Some(at) = field.undefined_at(part.mesh(), frame_from_part) {
            return Err(SliceError::Undefined { part: part.name.clone(), at });
        }
        if let Some((size, at)) = field.jump(part.mesh(), frame_from_part) {
            findings.push(SliceFinding::MixJump { part: part.name.clone(), size, at });
        }
    }
    findings.dedup();
    Ok(findings)
}
