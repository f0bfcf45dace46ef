//! Meshes, regions and curves. Nothing here knows about printing.

mod boolean;
mod cloud;
mod grid;
mod height_map;
mod index;
mod medial;
pub mod mesh;
mod offset;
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
pub use cloud::Cloud;
pub use grid::{Crossing, Edge, EdgeGrid};
pub use height_map::{Cone, HeightMap, Intrusion};
pub use index::{BoxIndex, lattice};
pub use medial::{CentreLine, Station};
pub use mesh::{Bounds, Mesh};
pub use ray::Ray;
pub use rect::Rect;
pub use region::{Region, Ring};
pub use section::{CrossSection, Cutter};
pub use sets::Sets;
pub use spaced::{Spaced, Waypoint};
pub use spline::Spline;
pub use surface::{Foot, Surface};
pub use tour::tour;
