//! Circuits inside a part: packages, placement, the router, design rules, and the solids that they cut.

mod body;
mod edit;
mod error;
mod feature;
mod import;
mod model;
mod package;
mod place;
mod route;
mod rules;
mod sections;
pub mod sheets;
#[cfg(test)]
pub mod tests;
mod trace;

pub use body::{Body, Volume};
pub use error::CircuitError;
pub use feature::{Piece, Solid, Source};
pub use model::{Circuit, Component, KeepOut, Net, Pin, Pose};
pub use package::catalog::STOCK_PACKAGES;
pub use package::library::{Library, Shelved};
pub use package::{Package, Pad};
pub use route::{complete, lay_out, route};
pub use rules::check::{Report, check};
pub use rules::index::Space;
pub use rules::{LEAST_GAP_MM, Rules};
pub use sections::Cuts;
pub use trace::{Plates, Trace};
