//! Conformal patterns and slicing directions, as changes to a document.

use std::sync::Arc;

use super::{Document, Group, Part, PartId};
use crate::geometry::Mesh;
use crate::settings::{Mode, overrides};

impl Document {
    /// Adds a surface, given in bed coordinates, to the group of the part that it lies on.
    pub fn add_pattern(&mut self, on: PartId, name: &str, surface: Arc<Mesh>) -> PartId {
        let (id, new_group) = (self.next_part_id(), self.next_group_id());
        let body = self.parts.iter_mut().find(|part| part.id == on);
        let group = body.map(|body| (*body.group.get_or_insert(new_group), body.name.clone()));
        self.groups.extend(group.clone().filter(|(id, _)| *id == new_group).map(|(id, name)| Group { id, name }));
        let tools = || (0_u32..).zip(&self.machine.tools);
        let paste = tools().find(|(_, tool)| tool.head.process.lays_paste());
        let plastic = tools().filter(|(_, tool)| tool.head.process.melts()).take(2).last();
        let tool = paste.or(plastic).map_or(0, |(number, _)| number);
        let settings = overrides! { tool: tool, mode: Mode::Conformal };
        self.parts.push(Part { settings, group: group.map(|(id, _)| id), ..Part::new(id, name, surface) });
        id
    }

    /// Sets the slicing direction of parts, or of one of their height ranges.
    #[cfg(any(test, feature = "gui"))]
    pub(super) fn tilt(&mut self, ids: &[PartId], range: Option<usize>, [tilt_deg, azimuth_deg]: [f64; 2]) {
        for part in self.parts.iter_mut().filter(|part| ids.contains(&part.id)) {
            let own = range
                .and_then(|range| part.ranges.get_mut(range))
                .map_or(&mut part.settings, |range| &mut range.settings);
            let mode = if tilt_deg > 0.0 { Mode::OffAxis } else { Mode::Planar };
            own.extend(overrides! { mode: mode, tilt_deg: tilt_deg, tilt_azimuth_deg: azimuth_deg });
        }
    }
}
