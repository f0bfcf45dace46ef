//! Why an edit is refused, and what the user should know of one that is made.

use glam::DVec2;

use crate::finding::{Diagnostic, Severity};
use crate::settings::SettingsError;

/// More names than this would bury the message.
const MOST_NAMED: usize = 12;

/// `of_file` is a tool as the file numbers it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("{file} is in the {dialect}'s dialect, which has no feeds; edit the file that it was made from")]
    NoFeeds { file: String, dialect: &'static str },
    #[error("{file} feeds more than a litre in one move, at line {line}")]
    HugeFeed { file: String, line: u32 },
    #[error("{file} lays no material")]
    NoMaterial { file: String },
    #[error("a {dialect} takes a file as it is, with no map, shift, diameter or other heat")]
    TakesFileAsItIs { dialect: &'static str },
    #[error("{file} drives a valve, a jet or a light; slice its project for this machine instead")]
    SwitchedTools { file: String },
    #[error("{file} lays nothing with T{of_file}, so that tool cannot be mapped")]
    UnusedTool { file: String, of_file: u8 },
    #[error("{cause}. Map T{of_file} of {file} onto a tool that it has")]
    AbsentTool { cause: SettingsError, file: String, of_file: u8 },
    #[error("{tool} lays no lines, so it cannot print T{of_file}")]
    NoLines { tool: String, of_file: u8 },
    #[error("{tool}: the layers of T{of_file} are {height_mm:.2} mm, too thick for its {tip_mm} mm tip")]
    TooThick { tool: String, of_file: u8, height_mm: f64, tip_mm: f64 },
    #[error("{file} lays nothing in the part of the job that it was given")]
    EmptyShare { file: String },
    #[error("a splice takes two files or more, and one {noun} for each after the first")]
    CutCount { noun: &'static str },
    #[error("{file} is for another machine than {first}; retarget one first")]
    OtherMachine { file: String, first: String },
    #[error("{file} prints its objects one after another, so it has no one order of layers")]
    Sequential { file: String },
    #[error("{file} drives a valve, a jet or a light, whose strokes cannot be cut at a region")]
    UncutStrokes { file: String },
    #[error("the heights must rise from each file to the next")]
    HeightsFall,
    #[error("a region has no area")]
    EmptyRegion,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum EditFinding {
    #[error("{file} states no filament diameter, so 1.75 mm was taken")]
    NoDiameter { file: String },
    #[error("{file} lay out of reach, and was moved by {}, {} mm", .shift_mm.x, .shift_mm.y)]
    Shifted { file: String, shift_mm: DVec2 },
    #[error("left out commands that are meant for the file's own machine: {}", first_names(.commands))]
    LeftOut { commands: Vec<String> },
    #[error(
        "{count} of the tool changes are at seams, where neither file primes; retarget the result to give every change \
         your machine's sequence"
    )]
    BareChanges { count: usize },
    #[error(
        "purge lines of two files lie on each other at {at:.0}; retarget the result to give each prime a fresh one"
    )]
    SharedPurgeLine { at: DVec2 },
    #[error(
        "the layer of {file} at {z_mm:.2} mm starts at {floor_mm:.2} mm, but the one below ends at {below_mm:.2} mm, so it \
         may {}; cut at a height where both files have a layer",
        if .floor_mm < .below_mm { "be squeezed" } else { "not stick" }
    )]
    UnevenSeam { file: String, z_mm: f64, floor_mm: f64, below_mm: f64 },
}

fn first_names(names: &[String]) -> String {
    names[..names.len().min(MOST_NAMED)].join(", ")
}

impl Diagnostic for EditFinding {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::NoDiameter { .. } | Self::Shifted { .. } | Self::LeftOut { .. } => (Severity::Warning, "retarget"),
            Self::BareChanges { .. } | Self::SharedPurgeLine { .. } | Self::UnevenSeam { .. } => {
                (Severity::Warning, "splice")
            }
        }
    }
}
