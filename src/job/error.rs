//! Why a document gives no job.

use std::io;

use glam::DVec3;

use crate::circuit::CircuitError;
use crate::finding::{Diagnostic, Finding, Severity};
use crate::formats::FileError;
use crate::gcode::ReadError;
use crate::gcode::dialect::TranslationError;
use crate::plan::PlanError;
use crate::progress::Cancelled;
use crate::resin::ResinError;
use crate::slice::SliceError;

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Slice(#[from] SliceError),
    #[error(transparent)]
    Circuit(#[from] CircuitError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Resin(#[from] ResinError),
    #[error(transparent)]
    Dialect(#[from] TranslationError),
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{0} is a resin printer, so it takes masks and not G-code; write a .zip or an .sl1")]
    TakesMasks(String),
    #[error("cannot write the G-code: {0}")]
    Write(#[from] io::Error),
    #[error(transparent)]
    File(#[from] FileError),
}

impl JobError {
    /// The error as the list of problems shows it.
    pub fn finding(self) -> Finding {
        self.into()
    }
}

impl Diagnostic for JobError {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "slice")
    }

    fn place(&self) -> Option<DVec3> {
        match self {
            Self::Slice(error) | Self::Resin(ResinError::Slice(error)) => match error {
                SliceError::OutsideBed { at, .. } | SliceError::Undefined { at, .. } => Some(*at),
                SliceError::Unprintable(finding) => finding.at,
                _ => None,
            },
            Self::Plan(error) => error.place(),
            _ => None,
        }
    }
}
