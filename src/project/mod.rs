//! The document, the commands that change it, undo, and the `.inlay` file.

mod arrange;
mod assemble;
mod assign;
mod board;
mod coating;
mod command;
mod document;
pub mod examples;
mod export;
mod file;
mod findings;
#[cfg(test)]
mod fuzz_tests;
mod history;
mod import;
mod materials;
mod query;
mod shaping;

pub use assemble::{AssembleError, Assembled, Inputs, Placement, Setup, load_machine};
pub use assign::{AssignError, Assignment};
pub use board::Board;
pub use command::{Command, Primitive, Scope};
pub use document::*;
pub use export::{ExportFormat, export};
pub use file::open;
pub use history::History;
pub use import::unit_guess;
pub use shaping::{ShapeFile, Shaping, Side};

#[cfg(test)]
mod tests;
