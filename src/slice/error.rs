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
    /// `layer` is the lowest that fails, from 0.
    #[error("{part:?}, {fault}")]
    Script { part: String, layer: usize, fault: crate::shapes::script::Fault },
    #[error("there is no part to print")]
    NoParts,
    #[error(
        "{part:?} is outside the build volume: it reaches {axis} = {reached_mm:.2} mm, and the bed's limit is {limit_mm} mm"
    )]
    OutsideBed { part: String, axis: char, reached_mm: f64, limit_mm: f64, at: DVec3 },
    #[error("there is nothing to print: {}", reasons(.0))]
    NothingToPrint(Vec<Finding>),
    #[error("{0} needs flat layers from the bed up; set `mode` to planar")]
    NotFlat(FlatOnly),
    #[error("{}; `allow_unprintable` writes the job all the same", .0.message)]
    Unprintable(Finding),
    #[error("the gradient's formula gives no number at {at:.2}, in {part:?}")]
    Undefined { part: String, at: DVec3 },
    #[error("a mixing tool is told of its mixes many layers ahead, so its job must be sliced whole before it prints")]
    MixesAhead,
    #[error("`spiral_vase` needs one outline in one tool, and layer {layer} has {outlines}")]
    NotAVase { layer: usize, outlines: usize },
}

/// What cannot be tilted or laid on a surface.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FlatOnly {
    #[error("a jet")]
    Jet,
    #[error("`spiral_vase`")]
    SpiralVase,
    #[error("a circuit's body")]
    CircuitBody,
    #[error("a job that is made while it prints")]
    Streaming,
}

fn reasons(findings: &[Finding]) -> String {
    let messages: Vec<&str> = findings.iter().map(|finding| finding.message.as_str()).collect();
    messages.join("; ")
}
