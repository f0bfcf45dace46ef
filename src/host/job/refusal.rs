//! Why a job is not started, and why a running one cannot go on.

use std::io;

use crate::host::link::TooLong;

/// The job does not fit the printer. `job` is its name, and `firmware` a dialect's.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("{job} exposes {wanted} masks and has {present}; print the .zip that holds them all")]
    MissingMasks { job: String, wanted: usize, present: usize },
    #[error("{job} is for a resin printer, not a {firmware}")]
    CannotExpose { job: String, firmware: &'static str },
    #[error("{job} is for a resin printer, not for {machine}")]
    NoProjector { job: String, machine: String },
    #[error("{machine} is a resin printer, and {job} has no masks")]
    NoMasks { job: String, machine: String },
    #[error("{job} cannot be streamed to a {firmware}; slice it first")]
    CannotStream { job: String, firmware: &'static str },
    #[error("a {firmware} cannot resume a job, since it never tells what it has run")]
    CannotResume { firmware: &'static str },
    #[error("{job} is for a {firmware}, whose M-codes mean other things here")]
    OtherDialect { job: String, firmware: &'static str },
    #[error(
        "{job} is for Marlin, as its line {line} shows; `inlay gcode retarget` turns it into a {firmware}'s dialect"
    )]
    Untranslated { job: String, line: usize, firmware: &'static str },
    #[error("line {line}: {cause}")]
    TooLong { line: usize, cause: TooLong },
    #[error("{job} ends below the present layer")]
    EndsBelow { job: String },
}

/// The next line of a running job cannot be had.
#[derive(Debug, thiserror::Error)]
pub enum JobFault {
    #[error("cannot read the job: {0}")]
    Unreadable(io::Error),
    #[error("cannot read the changed job: {0}")]
    SuccessorUnreadable(io::Error),
    #[error("the job's file was changed while it was printing")]
    FileChanged,
    #[error(transparent)]
    Refused(#[from] Refusal),
}
