//! Why sliced strokes cannot become a job.

use glam::DVec3;

use crate::finding::Finding;
use crate::progress::Cancelled;
use crate::settings::SettingsError;
use crate::settings::template::TemplateError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PlanError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error("{tool} would go to X {:.2}, Y {:.2}, Z {:.2}, out of its reach of {from} to {to}", .at.x, .at.y, .at.z)]
    OutOfReach { tool: String, at: DVec3, from: DVec3, to: DVec3 },
    #[error(
        "`order` sequential: {later:?} is {gap_mm:.1} mm from {earlier:?}, and {tool} needs {needed_mm:.1} mm to clear it"
    )]
    TooClose { earlier: String, later: String, tool: String, gap_mm: f64, needed_mm: f64, at: DVec3 },
    #[error(
        "`order` sequential: {object:?} would stand {rise_mm:.1} mm over the tip, and `gantry_height_mm` is {gantry_mm}"
    )]
    UnderGantry { object: String, rise_mm: f64, gantry_mm: f64, at: DVec3 },
    #[error(
        "the prime tower needs a free square of {side_mm:.0} mm within reach of its tools; move the parts, or set `prime_tower_at_mm`"
    )]
    NoRoomForTower { side_mm: f64 },
    #[error(
        "{tool} has no room left on the bed for {volume_mm3:.1} mm³ of priming, which would pile up under its tip; \
         give it a `bucket`, or free some of the bed"
    )]
    NoRoomToPurge { tool: String, volume_mm3: f64, at: DVec3 },
    #[error("the prime tower at `prime_tower_at_mm` would hit the job at Z = {:.2} mm", .at.z)]
    TowerHits { at: DVec3 },
    #[error("{}; `allow_unprintable` writes the job all the same", .0.message)]
    Hit(Finding),
    #[error("the event at layer {layer}: `gcode` {cause}")]
    Event { layer: u32, cause: TemplateError },
    #[error(transparent)]
    Script(#[from] UnusableScript),
}

/// A script with a placeholder that has no value for the tool that is active when it runs.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{owner} runs with {tool}, for which it {cause}")]
pub struct UnusableScript {
    pub owner: ScriptOwner,
    pub tool: String,
    pub cause: TemplateError,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ScriptOwner {
    #[error("a script of the machine")]
    Machine,
    #[error("the event at layer {layer}")]
    Event { layer: usize },
}

impl PlanError {
    pub fn place(&self) -> Option<DVec3> {
        match self {
            Self::OutOfReach { at, .. }
            | Self::TooClose { at, .. }
            | Self::UnderGantry { at, .. }
            | Self::NoRoomToPurge { at, .. }
            | Self::TowerHits { at } => Some(*at),
            Self::Hit(finding) => finding.at,
            Self::Cancelled(_)
            | Self::Settings(_)
            | Self::NoRoomForTower { .. }
            | Self::Event { .. }
            | Self::Script(_) => None,
        }
    }
}
