//! Meshes, regions and curves. Nothing here knows about printing.

pub mod mesh;

pub use mesh::{Bounds, Mesh};
