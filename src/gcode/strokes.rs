//! What a program's moves add up to: strokes, and the changes of tool between them.

use std::ops::Range;

use super::{Move, MoveKind, Program, Role};

impl Move {
    /// Whether it lays or cures something that the job is for, and is no upkeep of a tool.
    fn is_work(&self) -> bool {
        let is_upkeep = matches!(self.role, Role::Prime | Role::PrimeTower | Role::Custom);
        matches!(self.kind, MoveKind::Bead | MoveKind::Drop | MoveKind::Cure) && !is_upkeep && !self.is_copy
    }
}

impl Program {
    /// The moves of each stroke, from its first bead to its last. Feeds in place do not end one. Primes are left out.
    pub fn strokes(&self) -> Vec<Range<usize>> {
        let (mut strokes, mut open_tool) = (Vec::<Range<usize>>::new(), None);
        for (index, step) in self.moves.iter().enumerate().filter(|(_, step)| !step.is_copy) {
            if step.kind == MoveKind::Bead && step.is_work() {
                match strokes.last_mut().filter(|_| open_tool == Some(step.tool)) {
                    Some(stroke) => stroke.end = index + 1,
                    None => strokes.push(index..index + 1),
                }
                open_tool = Some(step.tool);
            } else if step.start != step.end {
                open_tool = None;
            }
        }
        strokes
    }

    /// How long each tool change takes: from one tool's last work to the next one's first, without waits for drying.
    #[cfg(any(test, feature = "gui"))]
    pub fn tool_changes_s(&self) -> Vec<f64> {
        let work = self.moves.iter().enumerate().filter(|(_, step)| step.is_work());
        let changes = work.clone().zip(work.skip(1)).filter(|((_, old), (_, new))| old.tool != new.tool);
        let duration_s = |((last, old), (first, _)): ((usize, &Move), (usize, &Move))| {
            let dryings = self.dryings.iter().filter(|(moves, _)| (last + 1..first).contains(moves));
            let between_s = f64::from(self.moves[first - 1].time_s - old.time_s);
            (between_s - dryings.map(|(_, seconds)| seconds).sum::<f64>()).max(0.0)
        };
        changes.map(duration_s).collect()
    }
}
