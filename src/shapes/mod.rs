//! Parts that are made here: editable solids, stacks of layers from a script or from contours, and scaffold cells.

pub mod cells;
pub mod contours;
mod packed;
mod recipe;
pub mod script;
mod solids;
mod stack;
#[cfg(test)]
mod tests;

#[cfg(feature = "gui")]
pub use recipe::Dimension;
#[cfg(any(test, feature = "gui"))]
pub use recipe::{Operand, Operation};
pub use recipe::{Recipe, ShapeError};
pub use stack::{LayerShape, Layering, Stack, StackSource, Template};
