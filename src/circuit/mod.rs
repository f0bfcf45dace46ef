//! Circuits inside a part: packages, placement, the router, design rules, and the solids that they cut.

mod access;
pub mod assembly;
#[cfg(test)]
mod assembly_tests;
mod board;
mod body;
mod channel;
mod constraint;
#[cfg(any(test, feature = "gui"))]
mod edit;
mod error;
mod feature;
mod import;
mod levels;
mod model;
mod package;
mod place;
mod rating;
pub mod resistance;
mod route;
mod rules;
mod sections;
pub mod sheets;
#[cfg(test)]
pub mod tests;
mod trace;

#[cfg(feature = "gui")]
pub use self::{
    package::library::LibraryEntry,
    route::{crowding, lay_out},
};
#[cfg(any(test, feature = "gui"))]
pub use self::{route::route, rules::check::RuleReport, trace::Plates};
pub use access::{WayIn, sealed_connectors};
pub use board::{BoardLayout, Kept};
pub use body::{Body, BodyGrid};
pub use channel::{ChannelRules, Channels, HostLayers, PasteStroke, Visit};
pub use constraint::{Constraints, Nearness, Side, USUAL_NEARNESS_MM};
pub use error::CircuitError;
pub use feature::{Feature, FeatureOwner, Solid};
pub use model::{Circuit, Component, KeepOut, Net, Pin, Pose};
#[cfg(any(test, feature = "gui"))]
pub use package::catalog::STOCK_PACKAGES;
pub use package::library::Library;
pub use package::review::GUESS;
#[cfg(feature = "gui")]
pub use package::{Origin, review::Correction};
pub use package::{Package, Pad};
pub use rating::Rating;
pub use route::{complete, complete_keeping};
pub use rules::check::check;
pub use rules::index::FeatureIndex;
pub use rules::violation::TooResistive;
pub use rules::{LEAST_GAP_MM, Rules};
pub use sections::CircuitSolids;
pub use trace::Trace;
