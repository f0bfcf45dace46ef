//! What slicing can have to tell the user, with the evidence.

use glam::DVec3;

use crate::finding::{Diagnostic, Severity};
use crate::settings::Adhesion;

/// Layers are indexes from 0, and rise.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SliceFinding {
    #[error("{part:?} is open in {}; straight lines close its outline there", name_layers(.layers))]
    OpenMesh { part: String, layers: Vec<usize>, at: DVec3 },
    #[error("{part:?} {reason}")]
    Unprinted { part: String, reason: Unprinted, at: DVec3 },
    #[error(
        "{part:?} gets layers of {given_mm:.3} mm, not {wanted_mm} mm, to divide the {beside_mm} mm layers beside it"
    )]
    LayerHeight { part: String, wanted_mm: f64, given_mm: f64, beside_mm: f64 },
    #[error("{object:?} starts in mid-air at Z = {:.2} mm; drop it on the bed or turn supports on", .at.z)]
    MidAir { object: String, at: DVec3 },
    #[error("{left_out} of the {adhesion}'s {count} loops would leave the bed and are left out")]
    LoopsOffBed { adhesion: Adhesion, left_out: usize, count: u32 },
    #[error("the mix in {part:?} jumps by {size:.2} at {at:.1}, where its spline bends tightly")]
    MixJump { part: String, size: f64, at: DVec3 },
    #[error("{part:?} stands on the bed from the start: the start script's homing must not hit it")]
    Existing { part: String, at: DVec3 },
    #[error("{part:?} stays in flat layers: it has no open top that slopes, and by no more than {most_deg}°")]
    NoGentleTop { part: String, most_deg: f64, at: DVec3 },
    #[error("the pattern {part:?} is {gap_mm:.1} mm from the surface of every part at {at:.2}")]
    PatternOffSurface { part: String, gap_mm: f64, at: DVec3 },
    #[error("{area_mm2:.0} mm² of {part:?} cannot be printed: it slopes by {slope_deg:.0}° at {at:.2}, where {reason}")]
    TooSteep { part: String, area_mm2: f64, slope_deg: f64, reason: Unreached, at: DVec3 },
    #[error(
        "the tip cannot reach the contacts of {} when they are due, so they are laid earlier and dry; use conductive epoxy there",
        .components.join(", ")
    )]
    DryContacts { components: Vec<String>, at: DVec3 },
    #[error("{part:?} has no walls or under 2 top or bottom layers, so the channels of its circuit leak")]
    LeakyChannels { part: String, at: DVec3 },
}

/// Why a part, or some of it, gets no stroke.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unprinted {
    #[error("is too thin to print in {}", name_layers(.layers))]
    TooThin { layers: Vec<usize> },
    #[error("has nothing to print in {}: later parts cover it", name_layers(.layers))]
    Covered { layers: Vec<usize> },
    #[error("has nothing to print: it is {height_mm:.3} mm tall and reaches the middle of no layer")]
    TooLow { height_mm: f64 },
    #[error("has nothing to print in {}: it encloses no area", name_layers(.layers))]
    NoArea { layers: Vec<usize> },
}

/// Why a steep facet of a surface gets no stroke.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unreached {
    #[error("it faces down")]
    FacesDown,
    #[error("the tip follows slopes up to {most_deg:.0}°, and no flat layer is printed beside it")]
    NoLayerBeside { most_deg: f64 },
}

impl Diagnostic for SliceFinding {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::OpenMesh { .. } => (Severity::Warning, "open-mesh"),
            Self::Unprinted { .. } => (Severity::Warning, "unprinted"),
            Self::LayerHeight { .. } => (Severity::Warning, "layer-height"),
            Self::MidAir { .. } | Self::PatternOffSurface { .. } => (Severity::Warning, "mid-air"),
            Self::LoopsOffBed { .. } => (Severity::Warning, "adhesion"),
            Self::MixJump { .. } => (Severity::Warning, "gradient"),
            Self::Existing { .. } => (Severity::Warning, "existing"),
            Self::NoGentleTop { .. } => (Severity::Warning, "conformal"),
            Self::TooSteep { .. } => (Severity::Error, "steep"),
            Self::DryContacts { .. } => (Severity::Warning, "contact"),
            Self::LeakyChannels { .. } => (Severity::Warning, "channel"),
        }
    }

    fn place(&self) -> Option<DVec3> {
        match *self {
            Self::OpenMesh { at, .. }
            | Self::Unprinted { at, .. }
            | Self::MidAir { at, .. }
            | Self::MixJump { at, .. }
            | Self::Existing { at, .. }
            | Self::NoGentleTop { at, .. }
            | Self::PatternOffSurface { at, .. }
            | Self::DryContacts { at, .. }
            | Self::LeakyChannels { at, .. }
            | Self::TooSteep { at, .. } => Some(at),
            Self::LayerHeight { .. } | Self::LoopsOffBed { .. } => None,
        }
    }
}

/// Strokes on a surface that the head cannot get at. The places are those of the first.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "{length_mm:.1} mm of the strokes of {part:?} cannot be reached: at {at:.2}, {limb} would be {depth_mm:.2} mm deep \
     in what stands at {obstacle_at:.2}, and a stroke is lifted by {highest_lift_mm} mm at most"
)]
pub struct OutOfReach {
    pub part: String,
    pub length_mm: f64,
    pub at: DVec3,
    pub limb: String,
    pub depth_mm: f64,
    pub obstacle_at: DVec3,
    pub highest_lift_mm: f64,
}

impl Diagnostic for OutOfReach {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "hit")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }
}

/// Rising layer indexes as the user counts them, such as `layers 3 to 7, 12`.
fn name_layers(indexes: &[usize]) -> String {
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
