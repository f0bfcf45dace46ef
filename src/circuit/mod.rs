//! Circuits inside a part: packages, placement, the router, design rules, and the solids that they cut.

mod catalog;
mod check;
mod cuts;
mod edit;
mod error;
mod fan_out;
mod import;
mod library;
mod maze;
mod model;
mod package;
mod piece;
mod place;
mod route;
mod rules;
pub mod sheets;
mod smooth;
mod space;
#[cfg(test)]
pub mod tests;
mod trace;
mod volume;

pub use catalog::STOCK_PACKAGES;
pub use check::{Report, check};
pub use cuts::Cuts;
pub use error::CircuitError;
pub use library::{Library, Shelved};
pub use model::{Circuit, Component, KeepOut, Net, Pin, Pose};
pub use package::{Package, Pad};
pub use piece::{Piece, Solid, Source};
pub use route::{complete, lay_out, route};
pub use rules::{LEAST_GAP_MM, Rules};
pub use space::Space;
pub use trace::{Plates, Trace};
pub use volume::{Body, Volume};
