//! Graded parts. Their filling follows lines of equal mix, and each layer is laid as one sweep through its mixes.

mod field;
pub mod lines;
mod sweep;

use std::sync::Arc;

use crate::finding::Finding;
use crate::slice::SliceError;
use crate::slice::context::Layout;
pub use field::{Field, Mix, bed_from_input, mix_difference};
pub use sweep::sweep;

/// A style's gradient, in one part.
#[derive(Clone, Debug, PartialEq)]
pub struct Grading {
    pub part: usize,
    pub field: Arc<Field>,
    /// The style of the lines that go to a second tool.
    pub second: Option<usize>,
}

/// Refuses a formula without a value, and warns of jumps.
pub fn check(layout: &Layout) -> Result<Vec<Finding>, SliceError> {
    let mut findings = Vec::new();
    for Grading { part, field, .. } in layout.styles.iter().filter_map(|style| style.grading.as_ref()) {
        let part = layout.parts[*part].part;
        if let Some(at) = field.undefined_at(part) {
            return Err(SliceError::Undefined { part: part.name.clone(), at });
        }
        findings.extend(field.jump(part).map(|(size, at)| {
            let name = &part.name;
            Finding::warning(
                "gradient",
                format!("the mix in {name:?} jumps by {size:.2} at {at:.1}, where its spline bends tightly"),
            )
            .at(at)
        }));
    }
    findings.dedup();
    Ok(findings)
}
