//! A G-code file as moves and layers: what the preview draws and the verifier checks.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;

use super::{Header, Role};
use crate::finding::Finding;

/// Made by [`Program::read`].
#[derive(Clone, Debug)]
pub struct Program {
    pub text: Arc<str>,
    pub header: Header,
    /// In the order of the file. An arc gives several, and so does a tool with several tips.
    pub moves: Vec<Move>,
    /// Between them they hold every move, unless the file lays nothing and so has none.
    pub layers: Vec<Layer>,
    /// With acceleration and dwells, but without homing and waits for heat.
    pub time_s: f64,
    /// All that each tool pushes out, waste included.
    pub volume_mm3_by_tool: BTreeMap<u8, f64>,
    /// Each wait for paste to dry: the number of moves before it, and its seconds.
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub dryings: Vec<(usize, f64)>,
    pub findings: Vec<Finding>,
    pub(super) line_starts: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoveKind {
    Bead,
    Travel,
    /// It may move as well, as a wipe does.
    Retract,
    /// Undoes a retraction.
    Restart,
    /// Pushes material out without moving.
    Prime,
    Drop,
    /// Moves, or rests, with a light on.
    Cure,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    /// The tip, in bed coordinates. For a drop or a cure it is the spot under the head, on the layer.
    pub start: Vec3,
    pub end: Vec3,
    /// The bead hangs below the tip by its height. Both are 0 for what lays and cures nothing.
    pub width_mm: f32,
    pub height_mm: f32,
    pub volume_mm3: f32,
    /// How far the feed axis moves.
    pub feed_mm: f32,
    /// As commanded.
    pub speed_mm_per_s: f32,
    /// The job's clock at the end of the move.
    pub time_s: f32,
    /// From 1.
    pub line: u32,
    /// From 0.
    pub layer: u32,
    pub tool: u8,
    pub role: Role,
    pub kind: MoveKind,
    /// Laid by a further tip, alongside the move before.
    pub is_copy: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub z_mm: f32,
    /// Into [`Program::moves`].
    pub moves: Range<usize>,
    /// How long the layer takes.
    pub time_s: f32,
}

impl Program {
    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    /// A line's text, counted from 1. Empty outside the file.
    pub fn line(&self, number: usize) -> &str {
        let start = number.checked_sub(1).and_then(|index| self.line_starts.get(index));
        start.and_then(|start| super::lines(&self.text[*start as usize..]).next()).map_or("", |(_, line)| line)
    }

    /// How many moves are done once a line has run.
    pub fn moves_through(&self, line: usize) -> usize {
        self.moves.partition_point(|step| step.line as usize <= line)
    }
}
