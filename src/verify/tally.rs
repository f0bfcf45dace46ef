//! Gathers the many lines that share a fault into one finding, placed at the first of them.

use std::collections::BTreeMap;
use std::fmt;

use glam::DVec3;

use crate::finding::{Diagnostic, Severity};
use crate::gcode::Move;

pub struct Tally<F>(BTreeMap<(&'static str, u32), Tallied<F>>);

/// The first fault of one kind and one tool, and how many like it there are.
#[derive(Debug)]
pub struct Tallied<F> {
    pub fault: F,
    pub spot: Spot,
    pub count: usize,
}

/// Where a fault happens, and with which tool.
#[derive(Clone, Copy, Debug)]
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

impl<F: Diagnostic> Tally<F> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn add(&mut self, spot: Spot, fault: F) {
        let (_, check) = fault.kind();
        self.0.entry((check, spot.tool)).or_insert(Tallied { fault, spot, count: 0 }).count += 1;
    }

    pub fn into_vec(self) -> Vec<Tallied<F>> {
        self.0.into_values().collect()
    }
}

impl<F: Diagnostic> fmt::Display for Tallied<F> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            1 => write!(out, "{}", self.fault),
            count => write!(out, "{} (the first of {count})", self.fault),
        }
    }
}

impl<F: Diagnostic> Diagnostic for Tallied<F> {
    fn kind(&self) -> (Severity, &'static str) {
        self.fault.kind()
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.spot.at)
    }

    fn line(&self) -> Option<usize> {
        Some(self.spot.line)
    }
}
