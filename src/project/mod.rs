//! The document, the commands that change it, undo, and the `.inlay` file.

mod document;

pub use document::*;
