//! What planning can have to tell the user, with the evidence.

use std::fmt;

use glam::DVec3;

use crate::finding::{Diagnostic, Severity};
use crate::project::LayerEvent;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum PlanFinding {
    #[error(
        "there is no prime tower: it needs plastic in every layer below a change, flat layers, and an alternating order"
    )]
    NoPrimeTower,
    #[error("the event at layer {layer} never happens: the job has layers 1 to {layers}")]
    EventNeverHappens { layer: u32, layers: usize },
    #[error(
        "T{tool} primes in mid-air, since the head cannot get down to a free place on the bed; what falls may be dragged \
         onto the job. Give the tool a `bucket`"
    )]
    PrimesInAir { tool: u32 },
    #[error("the bed has no room beside the job for the lines that prime T{tool}, so its first beads may be thin")]
    NoIntroLine { tool: u32 },
}

impl Diagnostic for PlanFinding {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::NoPrimeTower => (Severity::Warning, "prime-tower"),
            Self::NoIntroLine { .. } => (Severity::Warning, "prime"),
            Self::PrimesInAir { .. } => (Severity::Warning, "heap"),
            Self::EventNeverHappens { .. } => (Severity::Warning, "event"),
        }
    }
}

/// The events for which a job of so many layers has no layer.
pub fn missed_events(events: &[LayerEvent], layers: usize) -> Vec<PlanFinding> {
    let missed = events.iter().filter(|event| !(1..=layers).contains(&(event.layer as usize)));
    missed.map(|event| PlanFinding::EventNeverHappens { layer: event.layer, layers }).collect()
}

/// The first place where the head would run into what stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Collision {
    /// What part of which tool hits.
    pub limb: String,
    pub at: DVec3,
    pub depth_mm: f64,
    pub tilt: Option<TiltLimit>,
    /// How many strokes hit something.
    pub strokes: usize,
}

/// A layer's tilt, and the most that the head allows.
#[derive(Clone, Debug, PartialEq)]
pub struct TiltLimit {
    pub tilt_deg: f64,
    pub most_deg: f64,
    pub limited_by: String,
}

impl fmt::Display for Collision {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { limb, at, depth_mm, tilt, strokes } = self;
        write!(out, "{limb} would hit what stands at {at:.2}, {depth_mm:.2} mm deep")?;
        if let Some(TiltLimit { tilt_deg, most_deg, limited_by }) = tilt {
            write!(out, "; the layer is tilted by {tilt_deg:.0}°, and {limited_by} allows {:.0}°", most_deg.floor())?;
        }
        if *strokes > 1 {
            write!(out, " (the first of {strokes} strokes)")?;
        }
        Ok(())
    }
}

impl Diagnostic for Collision {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "hit")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }
}
