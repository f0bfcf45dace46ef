//! Meshes, regions and curves. Nothing here knows about printing.

pub mod mesh;
mod ray;
pub mod repair;
pub mod triangulate;

pub use mesh::{Bounds, Mesh};
pub use ray::Ray;
