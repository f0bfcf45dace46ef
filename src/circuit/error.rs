//! Why a circuit cannot be laid out.

use glam::DVec3;

use crate::progress::Cancelled;
use crate::settings::SettingsError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CircuitError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(
        "{machine} has no tool for traces; choose a machine with a paste tool, such as generic-hybrid, or set `circuit_tool`"
    )]
    NoTool { machine: String },
    #[error("the circuit has no body: it needs a visible, solid part of another tool than the traces")]
    NoBody,
    #[error("a netlist has no places to keep; give the board instead")]
    NoBoard,
    #[error(
        "the body is too small: it has no room for {reference} ({package}, {size_mm:.1} mm), after {placed} of {count} components"
    )]
    TooSmall { reference: String, package: String, size_mm: DVec3, placed: usize, count: usize },
    #[error(
        "{reference} ({package}) is too fine for the {tip_mm} mm tip: its {pitch_mm:.2} mm pitch needs a tip of {needed_mm:.2} mm"
    )]
    TooFine { reference: String, package: String, pitch_mm: f64, tip_mm: f64, needed_mm: f64 },
}
