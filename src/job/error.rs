//! Why a document gives no job.

use std::io;

use crate::circuit::CircuitError;
use crate::finding::Finding;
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
    /// The error as the list of problems shows it, with the place to look at.
    pub fn finding(&self) -> Finding {
        let at = match self {
            Self::Slice(SliceError::OutsideBed { at, .. } | SliceError::Undefined { at, .. }) => Some(*at),
            Self::Slice(SliceError::Unprintable(finding)) => finding.at,
            Self::Plan(error) => error.place(),
            Self::Resin(error) => return error.finding(),
            _ => None,
        };
        Finding { at, ..Finding::error("slice", self.to_string()) }
    }
}
