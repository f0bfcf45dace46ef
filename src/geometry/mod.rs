//! Meshes, regions and curves. Nothing here knows about printing.

mod boolean;
mod cloud;
mod grid;
mod height_map;
mod index;
mod medial;
pub mod mesh;
mod offset;
#[cfg(test)]
mod oracle_tests;
pub mod path;
#[cfg(test)]
mod plane_tests;
mod ray;
mod rect;
mod region;
pub mod repair;
mod section;
mod sets;
mod spaced;
mod spline;
mod surface;
mod tessellate;
pub mod tolerance;
mod tour;
pub mod triangulate;

pub use boolean::CsgSolid;
pub use cloud::PointGrid;
pub use grid::{Crossing, Edge, EdgeGrid};
pub use height_map::{Cone, HeightMap, Intrusion};
pub use index::{BoxIndex, lattice};
pub use medial::{CentreLine, WidthSample};
pub use mesh::{Bounds, Mesh};
pub use ray::Ray;
pub use rect::Rect;
pub use region::{Region, Ring};
pub use section::Cutter;
pub use sets::DisjointSets;
pub use spaced::{Spaced, Waypoint};
pub use spline::Spline;
pub use surface::{Surface, SurfacePoint};
pub use tour::tour;
