//! The ways in which a drawing can break the design rules, with the evidence.

use glam::DVec3;

use crate::circuit::rating::WIDEST_TRACE_MM;
use crate::circuit::resistance::NetResistance;
use crate::circuit::{CircuitError, Net, Pin};
use crate::finding::{Diagnostic, Severity};

/// More names than this would bury the message.
const MOST_NAMED_PINS: usize = 6;

/// Features are named as the user knows them, such as `net GND` or `the pocket of R1`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Violation {
    #[error("{component} is not placed")]
    Unplaced { component: String },
    #[error("pin {pin} has no pad in {package}; map it to one, or choose another package")]
    NoPad { pin: Pin, package: String, at: Option<DVec3> },
    #[error("{} meet on the pad of {pin}, which several pins share", .nets.join(" and "))]
    SharedPad { pin: Pin, nets: Vec<String>, at: Option<DVec3> },
    #[error("{cause}")]
    TooFine { cause: CircuitError, at: DVec3 },
    #[error("net {net} is {width_mm} mm wide; a {tip_mm} mm tip needs twice its bore")]
    Narrow { net: String, width_mm: f64, tip_mm: f64 },
    #[error(
        "net {net} needs a width of {needed_mm:.1} mm for its current, and is widened to {WIDEST_TRACE_MM} mm at most; give it that width, or draw it"
    )]
    Overloaded { net: String, needed_mm: f64 },
    #[error(
        "the traces were routed without regard to the syringe, and take more strokes and tool changes than they need; place and route anew"
    )]
    PredatesChannels,
    #[error("{} and {} are shorted at {at:.2}", .pair[0], .pair[1])]
    Short { pair: [String; 2], at: DVec3 },
    #[error("{} runs into {}", .pair[0], .pair[1])]
    Overlap { rule: GapRule, pair: [String; 2], at: DVec3 },
    #[error("{} and {} are only {gap_mm:.2} mm apart", .pair[0], .pair[1])]
    TooClose { rule: GapRule, pair: [String; 2], gap_mm: f64, at: DVec3 },
    #[error("{feature} leaves the body")]
    LeavesBody { feature: String, at: DVec3 },
    #[error("{feature} has less than {wall_mm} mm of wall to the outside")]
    ThinWall { feature: String, wall_mm: f64, at: DVec3 },
    #[error("net {net} is open at {}", name_pins(.cut_off))]
    Open { net: String, cut_off: Vec<Pin>, at: DVec3 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GapRule {
    /// Around a conductor.
    Clearance,
    /// Around a pocket.
    Spacing,
}

fn name_pins(pins: &[Pin]) -> String {
    let names: Vec<String> = pins.iter().take(MOST_NAMED_PINS).map(Pin::to_string).collect();
    names.join(", ") + if pins.len() > MOST_NAMED_PINS { " and more" } else { "" }
}

impl Diagnostic for Violation {
    fn kind(&self) -> (Severity, &'static str) {
        let name = |rule: GapRule| match rule {
            GapRule::Clearance => "clearance",
            GapRule::Spacing => "spacing",
        };
        match *self {
            Self::Unplaced { .. } => (Severity::Error, "unplaced"),
            Self::TooFine { .. } | Self::NoPad { .. } | Self::SharedPad { .. } => (Severity::Error, "package"),
            Self::Narrow { width_mm, tip_mm, .. } if width_mm < tip_mm => (Severity::Error, "width"),
            Self::Narrow { .. } => (Severity::Warning, "width"),
            Self::Overloaded { .. } => (Severity::Warning, "current"),
            Self::PredatesChannels => (Severity::Warning, "routing"),
            Self::Short { .. } => (Severity::Error, "short"),
            Self::Overlap { rule, .. } => (Severity::Error, name(rule)),
            Self::TooClose { rule, .. } => (Severity::Warning, name(rule)),
            Self::LeavesBody { .. } => (Severity::Error, "wall"),
            Self::ThinWall { .. } => (Severity::Warning, "wall"),
            Self::Open { .. } => (Severity::Error, "open"),
        }
    }

    fn place(&self) -> Option<DVec3> {
        match *self {
            Self::Unplaced { .. } | Self::Narrow { .. } | Self::Overloaded { .. } | Self::PredatesChannels => None,
            Self::NoPad { at, .. } | Self::SharedPad { at, .. } => at,
            Self::TooFine { at, .. }
            | Self::Short { at, .. }
            | Self::Overlap { at, .. }
            | Self::TooClose { at, .. }
            | Self::LeavesBody { at, .. }
            | Self::ThinWall { at, .. }
            | Self::Open { at, .. } => Some(at),
        }
    }
}

/// A net is over its limit, as drawn or as laid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "net {net} has {:.3} Ω from {} to {}, over its limit of {most_ohm} Ω; route it again, or bring its pads closer",
    .found.ohm, .found.between[0], .found.between[1]
)]
pub struct TooResistive {
    net: String,
    found: NetResistance,
    most_ohm: f64,
}

impl TooResistive {
    pub fn of(net: &Net, found: &NetResistance) -> Option<Self> {
        let most_ohm = net.rating.most_ohm.filter(|&most_ohm| found.ohm > most_ohm)?;
        Some(Self { net: net.name.clone(), found: found.clone(), most_ohm })
    }
}

impl Diagnostic for TooResistive {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "resistance")
    }

    fn place(&self) -> Option<DVec3> {
        self.found.thinnest.map(|neck| neck.at)
    }
}
