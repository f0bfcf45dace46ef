//! What reading or translating G-code can have to tell the user, with the evidence.

use glam::DVec2;

use super::{Code, Line, Note};
use crate::finding::{Diagnostic, Severity};

/// The first line with a flaw, and how many have it.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("{count} {}", if *.count == 1 { "line has" } else { "lines have" })]
pub struct FlawedLines {
    pub first: usize,
    pub count: usize,
}

impl FlawedLines {
    pub fn add(known: &mut Option<Self>, line: usize) {
        known.get_or_insert(Self { first: line, count: 0 }).count += 1;
    }
}

#[derive(Debug, thiserror::Error)]
pub enum GcodeFinding {
    #[error("{0} a decimal comma. Firmware drops what follows it; write a dot")]
    DecimalComma(FlawedLines),
    #[error("{0} an arc without centre or radius, which firmware skips")]
    BadArc(FlawedLines),
    #[error(
        "The machine's firmware would read the feeds from here on in the other mode, relative or absolute, than the \
         slicer meant. State M82 or M83 again after each G90 and G91"
    )]
    FeedMode { line: usize },
    #[error("input {input} of {tool} needs {needed_mm3:.0} mm³, and its syringe holds {held_mm3} mm³")]
    InputRunsOut { input: usize, tool: String, needed_mm3: f64, held_mm3: f64 },
    #[error("The job was moved by {shift_mm:.1} mm to centre it")]
    Centred { shift_mm: DVec2 },
    #[error("{length_mm:.0} mm of beads are too thin for the motor's flow at the machine's top speed, and {}",
        if *.are_left_out { "are left out" } else { "come out wider" })]
    TooThin { length_mm: f64, are_left_out: bool },
    #[error("Commands that a {dialect} lacks are left out, starting with `{command}` in line {line}")]
    Untranslated { dialect: &'static str, command: String, line: usize },
}

impl Diagnostic for GcodeFinding {
    fn kind(&self) -> (Severity, &'static str) {
        let check = match self {
            Self::DecimalComma(_) => "decimal-comma",
            Self::BadArc(_) => "arc",
            Self::FeedMode { .. } => "feed-mode",
            Self::InputRunsOut { .. } => "input",
            Self::Centred { .. } | Self::TooThin { .. } | Self::Untranslated { .. } => "dialect",
        };
        (Severity::Warning, check)
    }

    fn line(&self) -> Option<usize> {
        match self {
            Self::DecimalComma(lines) | Self::BadArc(lines) => Some(lines.first),
            Self::FeedMode { line } => Some(*line),
            _ => None,
        }
    }
}

/// Pauses that are only comments. They matter once a job leaves Inlay, as a file or an upload.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error(
    "This job has {} that only Inlay's own host obeys; another host or an SD card may run past. For those, set \
     `pause_script` to a command that the firmware has, such as M0",
    if *.count == 1 { "a pause".into() } else { format!("{} pauses", .count) }
)]
pub struct HostPauses {
    pub count: usize,
}

impl HostPauses {
    pub fn counted(count: usize) -> Option<Self> {
        (count > 0).then_some(Self { count })
    }

    pub fn in_text(text: &str) -> Option<Self> {
        let lines = text.lines().filter(|line| line.contains('@')).map(Line::parse);
        let notes = lines.filter(|line| line.code == Code::Blank).filter_map(|line| Note::parse(line.comment));
        Self::counted(notes.filter(|note| matches!(note, Note::Pause | Note::Ask)).count())
    }
}

impl Diagnostic for HostPauses {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "host-pause")
    }
}
