//! The document, the commands that change it, undo, and the `.inlay` file.

#[cfg(any(test, feature = "gui"))]
mod arrange;
mod assemble;
mod assign;
mod board;
mod coating;
#[cfg(any(test, feature = "gui"))]
mod command;
mod document;
pub mod examples;
mod export;
mod file;
mod findings;
#[cfg(test)]
mod fuzz_tests;
#[cfg(any(test, feature = "gui"))]
mod history;
mod import;
mod machine;
mod materials;
mod query;
mod shaping;

pub use assemble::{AssembleError, Assembled, Inputs, Placement, Setup, load_machine};
pub use assign::{AssignError, Assignment};
pub use board::{BOARD_HEIGHT_MM, Board};
#[cfg(any(test, feature = "gui"))]
pub use command::{Command, Primitive, Scope};
pub use document::*;
pub use export::{ExportFormat, export};
pub use file::open;
#[cfg(any(test, feature = "gui"))]
pub use history::History;
pub use import::unit_guess;
pub use shaping::ShapeFile;
#[cfg(any(test, feature = "gui"))]
pub use shaping::{Shaping, Side};

#[cfg(test)]
mod tests;
