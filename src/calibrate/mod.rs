//! Test prints, and what follows from looking at them: tool offsets, process settings and the firmware's own figures.

mod feed;
pub mod firmware;
mod font;
mod mixer;
pub mod offsets;
pub mod photo;
mod refusal;
mod sheet;
pub mod sweep;

use std::fmt::{self, Display};

use serde::Serialize;

use self::refusal::Refusal;
use crate::finding::Finding;
use crate::gcode::Dialect;
use crate::gcode::dialect::TranslationError;
use crate::plan::PlanError;
use crate::progress::{Cancelled, Progress};
use crate::settings::{Machine, SettingsError};
use crate::slice::SliceError;
pub use feed::FeedTest;
pub use mixer::MixerTest;

/// The G-code of a test print.
#[derive(Debug)]
pub struct Pattern {
    pub text: String,
    pub findings: Vec<Finding>,
}

impl Pattern {
    /// Where a firmware's commands are not RepRap's, its patterns are planned for its stand-in, and translated.
    fn in_dialect_of(mut self, machine: &Machine) -> Result<Self, CalibrateError> {
        if let Some(translation) = &Dialect::of_machine(machine).translation {
            let translated = translation.of_text(&self.text, machine, &Progress::default())?;
            self.text = translated.text;
            self.findings.extend(translated.findings);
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
    Dialect(#[from] TranslationError),
    /// The talk with the printer has failed.
    #[error(transparent)]
    Printer(firmware::AskError),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

/// A pattern read back, once the verifier has found nothing at all in it.
#[cfg(test)]
#[track_caller]
fn verified(pattern: Pattern, machine: &Machine) -> crate::gcode::Program {
    let progress = Progress::default();
    let program = crate::gcode::Program::read(pattern.text, Some(machine), &progress).unwrap();
    assert_eq!(
        [crate::verify::verify(&program, machine, None, &progress).unwrap(), pattern.findings].concat(),
        [],
        "{}",
        machine.name
    );
    program
}
