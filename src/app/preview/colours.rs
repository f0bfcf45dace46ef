//! The ways of colouring beads, and the legend that goes with each.

use std::collections::{BTreeMap, BTreeSet};

use egui::Color32;

use super::conductor::Conductor;
use crate::app::theme::{self, CATEGORIES};
use crate::gcode::{Move, MoveKind, MoveMix, Program, Role};

/// Stands in for the range of a value that is the same throughout a job.
const LEAST_RANGE: f32 = 1e-3;
/// Outliers beyond this share at each end do not stretch a scale.
const OUTLIER_SHARE: f32 = 0.005;
const MAX_SAMPLES: usize = 50_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ColourBy {
    #[default]
    Tool,
    Role,
    Speed,
    Width,
    LayerTime,
    DesignedMix,
    DeliveredMix,
    MixError,
    Resistance,
}

impl ColourBy {
    pub const CHOICES: [(Self, &str); 5] = [
        (Self::Tool, "Tool"),
        (Self::Role, "Role"),
        (Self::Speed, "Speed"),
        (Self::Width, "Width"),
        (Self::LayerTime, "Layer time"),
    ];

    pub const OF_MIXES: [(Self, &str); 3] =
        [(Self::DesignedMix, "Designed mix"), (Self::DeliveredMix, "Delivered mix"), (Self::MixError, "Mix error")];

    pub const OF_NETS: [(Self, &str); 1] = [(Self::Resistance, "Resistance")];

    /// The kind that a move belongs to, for the ways that sort moves into kinds.
    fn kind(self, step: &Move) -> Option<u8> {
        match self {
            Self::Tool => Some(step.tool),
            Self::Role => Some(step.role as u8),
            _ => None,
        }
    }

    fn value(self, step: &Move, program: &Program) -> f32 {
        match self {
            Self::Width => step.width_mm,
            Self::LayerTime => program.layers.get(step.layer as usize).map_or(0.0, |layer| layer.time_s),
            _ => step.speed_mm_per_s,
        }
    }
}

/// Everything that decides which beads are drawn, and how.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BeadStyle {
    pub colour_by: ColourBy,
    /// Kinds that are switched off in the legend.
    pub hidden: BTreeSet<u8>,
    pub travel: bool,
    pub retractions: bool,
    /// The starts and stops of paste are marked unless this is set.
    pub hides_paste_ends: bool,
}

impl BeadStyle {
    /// The marks would be taken for colours of the scale of resistances.
    pub fn marks_paste_ends(&self) -> bool {
        !self.hides_paste_ends && self.colour_by != ColourBy::Resistance
    }
}

pub struct LegendEntry {
    pub label: String,
    pub colour: Color32,
    pub time_s: f32,
}

pub enum Legend {
    Kinds(BTreeMap<u8, LegendEntry>),
    Scale {
        low: f32,
        high: f32,
        unit: &'static str,
    },
    /// Only the conductor is drawn.
    Nets(Conductor),
}

pub const TRAVEL: Color32 = CATEGORIES[11];
/// The error at the top of its scale.
const LARGE_MIX_ERROR: f32 = 0.2;
pub const RETRACT: Color32 = CATEGORIES[6];
pub const RESTART: Color32 = CATEGORIES[9];
pub const PASTE_START: Color32 = CATEGORIES[10];
pub const PASTE_STOP: Color32 = CATEGORIES[4];

pub fn is_drawn_as_bead(step: &Move) -> bool {
    matches!(step.kind, MoveKind::Bead | MoveKind::Drop | MoveKind::Cure)
}

impl Legend {
    pub fn of(program: &Program, colour_by: ColourBy) -> Self {
        let unit = match colour_by {
            ColourBy::Tool | ColourBy::Role => return Self::Kinds(kinds(program, colour_by)),
            ColourBy::DesignedMix | ColourBy::DeliveredMix => {
                return Self::Scale { low: 0.0, high: 1.0, unit: "of input 1" };
            }
            ColourBy::MixError => return Self::Scale { low: 0.0, high: LARGE_MIX_ERROR, unit: "" },
            ColourBy::Resistance => return Self::Nets(Conductor::default()),
            ColourBy::Speed => "mm/s",
            ColourBy::Width => "mm",
            ColourBy::LayerTime => "s",
        };
        let sample =
            program.moves.iter().filter(|step| is_drawn_as_bead(step)).step_by(1 + program.moves.len() / MAX_SAMPLES);
        let mut values: Vec<f32> = sample.map(|step| colour_by.value(step, program)).collect();
        values.sort_by(f32::total_cmp);
        let at = |share: f32| {
            values.get((share * values.len().saturating_sub(1) as f32).round() as usize).copied().unwrap_or(0.0)
        };
        Self::Scale { low: at(OUTLIER_SHARE), high: at(1.0 - OUTLIER_SHARE), unit }
    }

    /// A bead's colour, unless its kind is hidden.
    pub fn colour(&self, step: &Move, landed: MoveMix, program: &Program, style: &BeadStyle) -> Option<Color32> {
        let of_mix = match style.colour_by {
            ColourBy::DesignedMix => Some(landed.designed.map(theme::mix_colour)),
            ColourBy::DeliveredMix => Some(landed.delivered.map(theme::mix_colour)),
            ColourBy::MixError => Some(landed.error().map(|error| theme::scale_colour(error as f32 / LARGE_MIX_ERROR))),
            _ => None,
        };
        match self {
            _ if of_mix.is_some() => Some(of_mix.flatten().unwrap_or(TRAVEL)),
            Self::Nets(conductor) => conductor.colour_of_line(step.line),
            Self::Kinds(kinds) => {
                Some(kinds.get(&style.colour_by.kind(step).filter(|kind| !style.hidden.contains(kind))?)?.colour)
            }
            Self::Scale { low, high, .. } => {
                Some(theme::scale_colour((style.colour_by.value(step, program) - low) / (high - low).max(LEAST_RANGE)))
            }
        }
    }
}

fn kinds(program: &Program, colour_by: ColourBy) -> BTreeMap<u8, LegendEntry> {
    let mut kinds = BTreeMap::new();
    let mut clock_s = 0.0;
    for step in &program.moves {
        let took_s = step.time_s - std::mem::replace(&mut clock_s, step.time_s);
        if let Some(kind) = colour_by.kind(step).filter(|_| is_drawn_as_bead(step)) {
            let first = || match colour_by {
                ColourBy::Tool => LegendEntry {
                    label: format!("Tool {}", step.tool),
                    colour: theme::tool_colour(step.tool.into()),
                    time_s: 0.0,
                },
                _ => LegendEntry { label: step.role.label().into(), colour: role_colour(step.role), time_s: 0.0 },
            };
            kinds.entry(kind).or_insert_with(first).time_s += took_s;
        }
    }
    kinds
}

fn role_colour(role: Role) -> Color32 {
    CATEGORIES[match role {
        Role::ExternalPerimeter => 0,
        Role::Perimeter => 1,
        Role::OverhangPerimeter | Role::Cure | Role::Contact => 2,
        Role::GapFill => 3,
        Role::Infill => 4,
        Role::SolidInfill => 5,
        Role::TopSolidInfill => 6,
        Role::Bridge | Role::Drops => 7,
        Role::Ironing | Role::Conformal | Role::Trace => 8,
        Role::Steep => 6,
        Role::Skirt | Role::Brim | Role::Raft | Role::SupportInterface => 9,
        Role::Support => 10,
        _ => 11,
    }]
}
