//! Why a function that a script called has failed.

use crate::formats::FormatError;
use crate::settings::SettingsError;

#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("a number was expected, not {0}; is there a division by zero?")]
    NotFinite(f64),
    #[error("a number was expected, not {type_name}")]
    NotANumber { type_name: &'static str },
    #[error("a point is written [x, y]")]
    NotAPoint,
    #[error("a list of shapes was expected")]
    NotShapes,
    #[error("a script cannot wait")]
    Sleep,
    #[error("the value of {name:?} must lie between its least and its most")]
    DefaultOutOfRange { name: String },
    #[error("the script is over the limit of {most} parameters")]
    TooManyParameters { most: usize },
    #[error("the height must be from 0.01 to {most_mm} mm")]
    Height { most_mm: f64 },
    #[error("the layer height belongs in `settings`, since the layers are fixed before the script runs")]
    LayerHeightOfShape,
    #[error("one layer is over the limit of {most} changes of settings")]
    TooManyShapes { most: usize },
    #[error("one layer is over the memory limit of {most} points")]
    TooManyPoints { most: usize },
    #[error("outlines are over the limit of {most} crossings")]
    TooManyCrossings { most: usize },
    #[error("a shape reaches further than {most_mm} mm from the origin")]
    TooFar { most_mm: f64 },
    #[error("a polygon has from 3 to {most} sides")]
    Sides { most: f64 },
    #[error("the project has no mesh named {name:?}{}", only(.known))]
    UnknownMesh { name: String, known: Vec<String> },
    #[error("there is no thread to cut the mesh")]
    NoThread,
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Lettering(#[from] FormatError),
}

fn only(known: &[String]) -> String {
    if known.is_empty() { String::new() } else { format!(", only {known:?}") }
}
