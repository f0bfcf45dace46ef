//! Why a document could not be sliced.

use glam::DVec3;

use crate::circuit::CircuitError;
use crate::finding::Finding;
use crate::progress::Cancelled;
use crate::settings::SettingsError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SliceError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Circuit(#[from] CircuitError),
    /// `level` is the lowest that fails, from 0.
    #[error("{part:?}, {fault}")]
    Script { part: String, level: usize, fault: crate::shapes::script::Fault },
    #[error("there is no part to print")]
    NoParts,
    #[error(
        "{part:?} is outside the build volume: it reaches {axis} = {reached_mm:.2} mm, and the bed's limit is {limit_mm} mm"
    )]
    OutsideBed { part: String, axis: char, reached_mm: f64, limit_mm: f64, at: DVec3 },
    #[error("there is nothing to print: {0}")]
    NothingToPrint(String),
    #[error("{0} needs flat layers from the bed up; set `mode` to planar")]
    NotFlat(&'static str),
    #[error("{}; `allow_unprintable` writes the job all the same", .0.message)]
    Unprintable(Finding),
    #[error("the gradient's formula gives no number at {at:.2}, in {part:?}")]
    Undefined { part: String, at: DVec3 },
    #[error("a mixing tool is told of its mixes many layers ahead, so its job must be sliced whole before it prints")]
    MixesAhead,
    #[error("`spiral_vase` needs one outline in one tool, and layer {layer} has {outlines}")]
    NotAVase { layer: usize, outlines: usize },
}

/// Rising layer indexes as the user counts them, such as `layers 3 to 7, 12`.
pub fn name_layers(indexes: &[usize]) -> String {
    const MOST_SPANS: usize = 8;
    let spans: Vec<String> = indexes
        .chunk_by(|a, b| b - a <= 1)
        .map(|span| match (span[0] + 1, span[span.len() - 1] + 1) {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first} to {last}"),
        })
        .collect();
    let noun = if indexes.first() == indexes.last() { "layer" } else { "layers" };
    let more = if spans.len() > MOST_SPANS { " and more" } else { "" };
    format!("{noun} {}{more}", spans[..spans.len().min(MOST_SPANS)].join(", "))
}
