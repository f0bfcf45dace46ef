//! Edits of finished G-code, whoever sliced it: moving it to another machine, and joining files.

mod findings;
mod retarget;
mod rewrite;
mod seam;
mod source;
mod splice;
#[cfg(test)]
mod tests;

use self::findings::Refusal;
use super::ReadError;
use crate::finding::Finding;
use crate::plan::PlanError;
use crate::progress::Cancelled;
use crate::settings::SettingsError;
pub use retarget::{Retarget, retarget};
pub use source::Source;
pub use splice::{Cuts, splice};

#[derive(Debug)]
pub struct Edited {
    pub text: String,
    pub findings: Vec<Finding>,
}

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Dialect(#[from] super::dialect::TranslationError),
    #[error("cannot read {0}: {1}")]
    Unreadable(String, ReadError),
    #[error(transparent)]
    Refused(#[from] Refusal),
}
