//! The document, the commands that change it, undo, and the `.inlay` file.

mod assign;
mod document;
mod export;
mod file;
mod import;
mod query;

pub use assign::{AssignError, Assignment};
pub use document::*;
pub use export::{ExportFormat, export};
pub use file::open;
pub use import::unit_guess;
