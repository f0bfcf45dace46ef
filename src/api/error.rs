//! The one error of the public interface.

use std::fmt;

/// Why a call failed. Its text names the cause, and is meant for the user.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Box<dyn std::error::Error + Send + Sync>,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read or written, or does not hold what it should.
    File,
    /// A machine, a setting or its value is refused.
    Setting,
    /// The project gives no job.
    Slice,
    /// The printer cannot be reached, refuses the job, or fails during it.
    Printer,
    /// The job waits for the user. It can be resumed or cancelled.
    Paused,
    /// The job was cancelled.
    Cancelled,
    /// The job needs more than the printer's firmware reports. Nothing has moved.
    Mismatch,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl ErrorKind {
    pub(super) fn because(self, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
        Error { kind: self, cause: Box::new(cause) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(out)
    }
}

impl std::error::Error for Error {}
