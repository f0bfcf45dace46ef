//! What a stage has to tell the user about a job, with the place to look at.

use std::fmt::Display;

use glam::DVec3;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The job would harm the machine or cannot work.
    Error,
    Warning,
}

/// What a check has found, as a value that holds the evidence. It displays as the message.
pub trait Diagnostic: Display {
    /// The severity, and the stable name of [`Finding::check`].
    fn kind(&self) -> (Severity, &'static str);

    /// In bed coordinates.
    fn place(&self) -> Option<DVec3> {
        None
    }

    /// The line of the G-code, from 1.
    fn line(&self) -> Option<usize> {
        None
    }
}

/// A [`Diagnostic`] as lists and reports show it, whichever stage it comes from.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finding {
    pub severity: Severity,
    /// A stable name for the kind of finding, such as `reach`.
    pub check: &'static str,
    pub message: String,
    /// In bed coordinates.
    pub at: Option<DVec3>,
    /// The line of the G-code, from 1.
    pub line: Option<usize>,
}

impl<D: Diagnostic> From<D> for Finding {
    fn from(found: D) -> Self {
        let (severity, check) = found.kind();
        Self { severity, check, message: found.to_string(), at: found.place(), line: found.line() }
    }
}

impl Finding {
    /// What a check has found, in its order.
    pub fn list<D: Diagnostic>(found: impl IntoIterator<Item = D>) -> Vec<Self> {
        found.into_iter().map(Self::from).collect()
    }

    pub fn warning(check: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, check, message: message.into(), at: None, line: None }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn error(check: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, ..Self::warning(check, message) }
    }
}
