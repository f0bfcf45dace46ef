//! Tool offsets. Every method ends in errors: where each tool lands, less where T0 does.

mod manual;
mod rings;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use glam::DVec3;

use super::firmware::Adjustment;
use super::refusal::Refusal;
use super::{CalibrateError, Change, Pattern, rounded, sheet};
use crate::project::Document;
use crate::settings::{Declared, Machine, key};
pub use manual::{L_DISTANCE_MM, RUNGS, VERNIER_PAIRS, VERNIER_STEP_MM, from_pairs, from_rungs, from_tips};
pub use rings::Rings;

pub type Errors = BTreeMap<u32, DVec3>;

/// The methods that print something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// For a photo
    Rings,
    /// For the eye
    Vernier,
    /// For callipers or a microscope
    Ls,
    /// For Z
    Ladder,
}

impl Method {
    pub fn pattern(self, document: &Document, tools: &[u32], vernier_step_mm: f64) -> Result<Pattern, CalibrateError> {
        match self {
            Self::Rings => rings::rings(document, tools),
            Self::Vernier => manual::vernier(document, tools, vernier_step_mm),
            Self::Ls => manual::ls(document, tools),
            Self::Ladder => manual::ladder(document, tools)?.in_dialect_of(&document.machine),
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::Rings => "Leave the rings on the bed, and take one sharp photo from above, with all of them in view.",
            Self::Vernier => {
                "In each scale, find the pair of lines that lines up best. A tool's scale for X is on the left, and its scale for Y on the right."
            }
            Self::Ls => "Measure from the middle of T0's line to the middle of the tool's, across X and across Y.",
            Self::Ladder => {
                "In each row, find the island that is closed and smooth: neither ploughed nor in loose lines."
            }
        }
    }
}

pub fn describe(tool: u32, error_mm: DVec3, uncertainty_mm: Option<f64>) -> String {
    let is_height = error_mm.z != 0.0 && error_mm.truncate() == glam::DVec2::ZERO;
    let axes = (0..3).filter(|&axis| if axis == 2 { error_mm.z != 0.0 } else { !is_height });
    let words: Vec<String> =
        axes.map(|axis| format!("{} {:+.3}", ["X", "Y", "Z"][axis], error_mm[axis] + 0.0)).collect();
    let give_or_take = uncertainty_mm.map(|mm| format!(", give or take {mm:.3} mm")).unwrap_or_default();
    format!("T{tool} lands {} mm from T0{give_or_take}.", words.join(", "))
}

/// What T0's own rung says, which no tool offset can mend.
pub fn describe_first_layer(raised_mm: f64) -> String {
    match raised_mm {
        0.0 => "T0 is at the right height.".into(),
        _ => format!("T0 prints best at {raised_mm:+.2} mm: change the printer's own Z offset by that much."),
    }
}

/// The tools that can print a pattern beside T0.
pub fn markable(machine: &Machine) -> Vec<u32> {
    (1..machine.tools.len() as u32).filter(|&tool| sheet::check_fit(machine, tool).is_ok()).collect()
}

fn check_tools(machine: &Machine, tools: &[u32]) -> Result<(), CalibrateError> {
    if tools.is_empty() {
        return Err(Refusal::OneTool { machine: machine.name.clone() }.into());
    } else if tools.contains(&0) {
        return Err(Refusal::ComparesReference.into());
    }
    tools.iter().chain(&[0]).try_for_each(|&tool| sheet::check_fit(machine, tool))
}

/// The machine with the errors taken into its offsets, and what that changes.
pub fn corrected(machine: &Machine, errors: &Errors) -> Result<(Machine, Vec<Change>), CalibrateError> {
    let (mut corrected, mut changes) = (machine.clone(), Vec::new());
    for (&tool, &error_mm) in errors {
        if tool == 0 {
            return Err(Refusal::CorrectsReference.into());
        }
        let old_mm = machine.tool(tool)?.head.offset_mm;
        let offset = key!(Head::offset_mm);
        let new_mm = (old_mm + error_mm).map(|mm| rounded(mm, 3));
        corrected.tools[tool as usize].head.set(offset.name(), &offset.to_value(new_mm))?;
        let words = |at: DVec3| format!("X{} Y{} Z{}", at.x, at.y, at.z);
        changes.push(Change { name: format!("Offset of T{tool}"), old: words(old_mm), new: words(new_mm) });
    }
    Ok((corrected, changes))
}

/// The same correction, for a firmware that owns the offsets.
pub fn adjustments(errors: &Errors) -> Vec<Adjustment> {
    errors.iter().map(|(&tool, &error_mm)| Adjustment::offset(tool, error_mm)).collect()
}
