//! Test prints, and what follows from looking at them: tool offsets, process settings and the firmware's own figures.

mod feed;
pub mod firmware;
mod font;
mod mixer;
pub mod offsets;
pub mod photo;
mod sheet;
pub mod sweep;

use std::fmt::{self, Display};

pub use feed::FeedTest;
pub use mixer::MixerTest;
use serde::Serialize;

use crate::finding::Finding;
use crate::gcode::Program;
use crate::gcode::makebed::{self, MakebedError};
use crate::plan::PlanError;
use crate::progress::{Cancelled, Progress};
use crate::settings::{Firmware, Machine, SettingsError};
use crate::slice::SliceError;

/// The G-code of a test print.
#[derive(Debug)]
pub struct Pattern {
    pub text: String,
    pub findings: Vec<Finding>,
}

impl Pattern {
    /// A Makebed's patterns are planned for its stand-in, and translated.
    fn in_dialect_of(mut self, machine: &Machine) -> Result<Self, CalibrateError> {
        if machine.frame.firmware == Firmware::Makebed {
            let program = Program::read(self.text, Some(machine), &Progress::default()).map_err(MakebedError::from)?;
            let (text, findings) = makebed::translate(&program, machine)?;
            (self.text, self.findings) = (text, [self.findings, findings].concat());
        }
        Ok(self)
    }
}

/// One value that a result replaces, in words for the user.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Change {
    pub name: String,
    pub old: String,
    pub new: String,
}

impl Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {} → {}", self.name, self.old, self.new)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum CalibrateError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Slice(#[from] SliceError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Dialect(#[from] MakebedError),
    #[error("{0}")]
    Refused(String),
}

fn refuse<T>(problem: impl Into<String>) -> Result<T, CalibrateError> {
    Err(CalibrateError::Refused(problem.into()))
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

/// A pattern read back, once the verifier has found nothing at all in it.
#[cfg(test)]
#[track_caller]
fn verified(pattern: Pattern, machine: &Machine) -> Program {
    let progress = Progress::default();
    let program = Program::read(pattern.text, Some(machine), &progress).unwrap();
    assert_eq!(
        [crate::verify::verify(&program, machine, None, &progress).unwrap(), pattern.findings].concat(),
        [],
        "{}",
        machine.name
    );
    program
}
