//! Machines, tools, materials and print settings. Each setting is declared once; its form field,
//! search entry, file format, validation and reference entry derive from that declaration.

mod check;
mod declare;
mod error;
mod field;
mod formula;
mod gradient;
mod head;
mod key;
mod machine;
mod material;
pub mod presets;
mod print;
mod printer;
mod process;
mod respell;
mod shape;
pub mod template;
#[cfg(test)]
mod tests;

pub use declare::{Declared, Overrides, Script};
pub use error::SettingsError;
pub use field::{Field, Kind, Stage};
pub use formula::Formula;
#[cfg(any(test, feature = "gui"))]
pub use gradient::Property;
pub use gradient::{Gradient, GradientKind, MOST_INPUTS, Shares};
pub use head::*;
pub use key::Key;
pub(crate) use key::{key, overrides};
pub use machine::{Machine, Tool};
pub use material::Material;
pub use print::*;
pub use printer::*;
pub use process::*;
pub use shape::{GRAZE_MM, Limb, heap_height_mm};
