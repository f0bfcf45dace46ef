//! The document, the commands that change it, undo, and the `.inlay` file.

mod arrange;
mod assign;
mod command;
mod document;
mod export;
mod file;
mod history;
mod import;
mod query;

pub use assign::{AssignError, Assignment};
pub use command::{Command, Primitive, Scope};
pub use document::*;
pub use export::{ExportFormat, export};
pub use file::open;
pub use history::History;
pub use import::unit_guess;

#[cfg(test)]
mod tests;
