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

pub use body::{Body, BodyGrid};
pub use error::CircuitError;
pub use feature::{Feature, FeatureOwner, Solid};
pub use model::{Circuit, Component, KeepOut, Net, Pin, Pose};
pub use package::catalog::STOCK_PACKAGES;
pub use package::library::{Library, LibraryEntry};
pub use package::{Package, Pad};
pub use route::{complete, lay_out, route};
pub use rules::check::{RuleReport, check};
pub use rules::index::FeatureIndex;
pub use rules::{LEAST_GAP_MM, Rules};
pub use sections::CircuitSolids;
pub use trace::{Plates, Trace};

pub use BodyGrid as Volume; // SHIM Volume -> BodyGrid
#[cfg(feature = "gui")]
pub use {FeatureOwner as Source, LibraryEntry as Shelved, RuleReport as Report}; // SHIM Source -> FeatureOwner, Shelved -> LibraryEntry, Report -> RuleReport
