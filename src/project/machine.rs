//! Moving a document to another machine. The window and `--machine` both do it this way.

use glam::DAffine3;

use super::Document;
use crate::finding::Finding;
use crate::settings::{Machine, key};

impl Document {
    /// The parts keep their place relative to the middle of the bed.
    pub(super) fn change_machine(&mut self, machine: Machine) -> Option<Finding> {
        let shift = machine.build_volume().center() - self.machine.build_volume().center();
        self.transform(&self.part_ids(), DAffine3::from_translation(shift.with_z(0.0)));
        self.replace_machine(machine)
    }

    /// The parts keep their coordinates, and those whose tool the machine lacks get one that it has.
    pub(super) fn replace_machine(&mut self, machine: Machine) -> Option<Finding> {
        self.machine = machine;
        let count = self.machine.tools.len() as u32;
        self.sections.iter_mut().for_each(|section| section.tool_priority.retain(|&tool| tool < count));
        if let Some(mut priority) = key!(tool_priority).get(&self.settings) {
            priority.retain(|&tool| tool < count);
            key!(tool_priority).set(&mut self.settings, priority);
        }
        self.fold_absent_tools(&self.part_ids(), "The project")
    }
}
