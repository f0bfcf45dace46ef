//! A finding, as the public interface shows it.

use std::fmt;

use crate::finding::{self, Severity};

/// Something that the user should know about a project or a job. Its text is one sentence.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding(finding::Finding);

impl Finding {
    pub(super) fn all(findings: impl IntoIterator<Item = finding::Finding>) -> Vec<Self> {
        findings.into_iter().map(Self).collect()
    }

    /// Whether the job would harm the machine or break a circuit. Any other finding is a warning.
    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    /// The kind of finding, such as `reach`. These names are stable, and `inlay verify --json` gives the same.
    pub fn check(&self) -> &str {
        self.0.check
    }

    /// The place to look at, in millimetres on the bed.
    pub fn at_mm(&self) -> Option<[f64; 3]> {
        self.0.at.map(Into::into)
    }

    /// The line of the G-code, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.message.fmt(out)
    }
}
