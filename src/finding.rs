//! What a stage has to tell the user about a job, with the place to look at.

use glam::DVec3;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The job would harm the machine or cannot work.
    Error,
    Warning,
}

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

impl Finding {
    pub fn warning(check: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, check, message: message.into(), at: None, line: None }
    }

    pub fn error(check: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, ..Self::warning(check, message) }
    }

    pub fn at(self, point_in_bed: DVec3) -> Self {
        Self { at: Some(point_in_bed), ..self }
    }
}
