//! How far each plunger has been fed. `G92` makes the firmware round the position to a whole step, and a plunger moves
//! only some dozen steps in a layer. Counting from zero each time would add the same rounding up, layer after layer.

use crate::plan::{Action, Step};
use crate::settings::{Head, Machine};

/// The count starts again after this, so that single precision keeps the smallest feeds. It is a whole number of steps
/// on most drives.
const WRAP_MM: f64 = 1.0;

/// By tool.
#[derive(Clone, Debug, Default)]
pub struct PlungerCounts(Vec<f64>);

impl PlungerCounts {
    /// Passes a step, and returns the counts as it begins.
    pub fn pass(&mut self, machine: &Machine, step: &Step) -> Self {
        let (before, mut tool) = (self.clone(), step.tool);
        if machine.tools.iter().any(|tool| has_plunger(&tool.head)) {
            for action in &step.actions {
                match *action {
                    Action::Move { feed_mm, .. } | Action::Feed { mm: feed_mm, .. } => self.add(tool, feed_mm),
                    Action::Select { tool: next } => tool = next,
                    _ => {}
                }
            }
        }
        before
    }

    pub(super) fn add(&mut self, tool: u32, feed_mm: f64) {
        self.0.resize(self.0.len().max(tool as usize + 1), 0.0);
        self.0[tool as usize] += feed_mm;
    }

    /// What `G92` is to call the place where a tool's feed stands.
    pub(super) fn position_mm(&self, tool: u32, head: &Head) -> f64 {
        self.0.get(tool as usize).filter(|_| has_plunger(head)).map_or(0.0, |fed_mm| fed_mm % WRAP_MM)
    }
}

fn has_plunger(head: &Head) -> bool {
    head.process.lays_paste() || head.feeds_on_motion_axis()
}
