//! Gathers the many lines that share a fault into one finding, placed at the first of them.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::finding::Finding;
use crate::gcode::Move;

#[derive(Default)]
pub struct Tally(BTreeMap<(&'static str, u32), (Finding, usize)>);

/// Where a fault happens, and with which tool.
#[derive(Clone, Copy)]
pub struct Spot {
    pub tool: u32,
    pub line: usize,
    pub at: DVec3,
}

impl From<&Move> for Spot {
    fn from(step: &Move) -> Self {
        Self { tool: step.tool.into(), line: step.line as usize, at: step.end.as_dvec3() }
    }
}

impl Tally {
    pub fn error(&mut self, check: &'static str, spot: Spot, message: impl FnOnce() -> String) {
        self.add(check, spot, || Finding::error(check, message()));
    }

    pub fn warning(&mut self, check: &'static str, spot: Spot, message: impl FnOnce() -> String) {
        self.add(check, spot, || Finding::warning(check, message()));
    }

    fn add(&mut self, check: &'static str, spot: Spot, finding: impl FnOnce() -> Finding) {
        let first = || (Finding { line: Some(spot.line), ..finding().at(spot.at) }, 0);
        self.0.entry((check, spot.tool)).or_insert_with(first).1 += 1;
    }

    pub fn findings(self) -> Vec<Finding> {
        let counted = |(finding, count): (Finding, usize)| match count {
            1 => finding,
            _ => Finding { message: format!("{} (the first of {count})", finding.message), ..finding },
        };
        self.0.into_values().map(counted).collect()
    }
}
