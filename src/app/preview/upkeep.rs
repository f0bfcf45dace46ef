//! Where a job's paste starts and stops, and the time in which it lays nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::gcode::Program;

#[derive(Default)]
pub struct Upkeep {
    /// The moves of each stroke of paste, in order.
    pub paste_strokes: Vec<Range<usize>>,
    pub paste_strokes_by_tool: BTreeMap<u8, usize>,
    pub tool_changes: usize,
    pub changing_s: f64,
    pub drying_s: f64,
}

impl Upkeep {
    pub fn of(program: &Program) -> Self {
        let tool = |stroke: &Range<usize>| program.moves[stroke.start].tool;
        let is_unheated = |tool: u8| program.header.heaters.get(usize::from(tool)).is_some_and(Vec::is_empty);
        let mut paste_strokes = program.strokes();
        paste_strokes.retain(|stroke| is_unheated(tool(stroke)));
        let mut paste_strokes_by_tool = BTreeMap::new();
        paste_strokes.iter().for_each(|stroke| *paste_strokes_by_tool.entry(tool(stroke)).or_default() += 1);
        let changes_s = program.tool_changes_s();
        Self {
            paste_strokes,
            paste_strokes_by_tool,
            tool_changes: changes_s.len(),
            changing_s: changes_s.iter().sum(),
            drying_s: program.dryings.iter().map(|(_, seconds)| seconds).sum(),
        }
    }

    /// Whether a move is the first of a stroke of paste, and whether it is the last.
    pub fn paste_ends(&self, index: usize) -> [bool; 2] {
        let stroke = self.paste_strokes.get(self.paste_strokes.partition_point(|stroke| stroke.end <= index));
        stroke.map_or([false; 2], |stroke| [stroke.start == index, stroke.end == index + 1])
    }
}
