//! Questions about a document, and the few ways of moving its parts that everything else builds on.

use glam::{DAffine3, DVec3};

use super::{Document, GroupId, Part, PartId, PartRole};
use crate::geometry::{Bounds, Mesh};
use crate::settings::{SettingsError, key};

impl Part {
    /// Whether it adds material to the job.
    pub fn is_printed(&self) -> bool {
        self.visible && self.role == PartRole::Solid
    }

    /// Whether it takes up room on the bed.
    pub fn stands(&self) -> bool {
        self.visible && matches!(self.role, PartRole::Solid | PartRole::Existing)
    }

    /// The tool that the part itself names.
    pub fn own_tool(&self) -> Option<u32> {
        key!(tool).get(&self.settings)
    }
}

impl Document {
    pub fn tool_of(&self, part: &Part) -> u32 {
        let job = self.settings_for(part);
        let inherited = || [&*job, &self.machine.print].iter().find_map(|each| key!(tool).get(each));
        part.own_tool().or_else(inherited).unwrap_or(0)
    }

    /// What is on the bed before the job starts, in bed coordinates.
    pub fn existing(&self) -> Mesh {
        let mut all = Mesh::default();
        let existing = self.parts.iter().filter(|part| part.visible && part.role == PartRole::Existing);
        existing.for_each(|part| all.append(part.mesh(), part.bed_from_part));
        all
    }

    pub fn part_ids(&self) -> Vec<PartId> {
        self.parts.iter().map(|part| part.id).collect()
    }

    /// A part with the others of its group.
    pub fn with_its_group(&self, id: PartId) -> Vec<PartId> {
        let group = self.parts_among(&[id]).find_map(|part| part.group);
        self.parts
            .iter()
            .filter(|part| part.id == id || group.is_some() && part.group == group)
            .map(|part| part.id)
            .collect()
    }

    /// Where these parts are now, as the start of a [`super::Command::Transform`].
    #[cfg(any(test, feature = "gui"))]
    pub fn poses(&self, ids: &[PartId]) -> Vec<(PartId, DAffine3)> {
        self.parts_among(ids).map(|part| (part.id, part.bed_from_part)).collect()
    }

    pub(super) fn next_part_id(&self) -> PartId {
        PartId(self.parts.iter().map(|part| part.id.0).max().unwrap_or(0) + 1)
    }

    pub(super) fn next_group_id(&self) -> GroupId {
        GroupId(self.groups.iter().map(|group| group.id.0).max().unwrap_or(0) + 1)
    }

    pub fn parts_among<'a>(&'a self, ids: &'a [PartId]) -> impl Iterator<Item = &'a Part> + Clone {
        self.parts.iter().filter(|part| ids.contains(&part.id))
    }

    /// The bounds of the parts that take up room, or of them all if none does.
    pub fn footprint(&self, ids: &[PartId]) -> Bounds {
        let any_stands = self.parts_among(ids).any(Part::stands);
        let counted = self.parts_among(ids).filter(|part| part.stands() || !any_stands);
        counted.map(Part::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// Where the tools of these parts can all reach.
    pub fn shared_reach(&self, ids: &[PartId]) -> Bounds {
        let shared = self.machine.shared_reach(self.parts_among(ids).map(|part| self.tool_of(part)));
        if shared.is_empty() { self.machine.build_volume() } else { shared }
    }

    pub fn transform(&mut self, ids: &[PartId], change: DAffine3) {
        for part in self.parts.iter_mut().filter(|part| ids.contains(&part.id)) {
            part.bed_from_part = change * part.bed_from_part;
        }
    }

    /// Centres the parts as one, and drops them on the bed.
    pub fn centre(&mut self, ids: &[PartId]) {
        let bounds = self.footprint(ids);
        let shift: DVec3 = (self.shared_reach(ids).center() - bounds.center()).with_z(-bounds.min.z);
        self.transform(ids, DAffine3::from_translation(shift));
    }

    #[cfg(any(test, feature = "gui"))]
    pub(super) fn edit(&mut self, ids: &[PartId], change: impl FnMut(&mut Part)) {
        self.parts.iter_mut().filter(|part| ids.contains(&part.id)).for_each(change);
    }

    /// Parts keep their places in the list, since those decide overlaps.
    #[cfg(any(test, feature = "gui"))]
    pub(super) fn group(&mut self, ids: &[PartId], name: &str) {
        let id = self.next_group_id();
        self.groups.push(super::Group { id, name: name.into() });
        self.edit(ids, |part| part.group = Some(id));
    }

    /// Brings what depends on the parts up to date with them. Every change ends with it.
    pub(super) fn settle(&mut self) {
        self.rehouse_circuit();
        self.refresh_stacks();
        let Self { groups, parts, .. } = self;
        groups.retain(|group| parts.iter().any(|part| part.group == Some(group.id)));
    }

    /// Checks every setting of the job, and of each part that is in it.
    pub fn check_settings(&self) -> Result<(), SettingsError> {
        let job = self.machine.job_settings(&self.settings)?;
        let priorities = self.sections.iter().flat_map(|section| &section.tool_priority).chain(&job.tool_priority);
        priorities.chain(&job.support_tool).try_for_each(|&tool| self.machine.tool(tool).map(drop))?;
        for part in self.parts.iter().filter(|part| part.visible) {
            self.machine.resolve(&self.settings, &[&part.settings])?;
            for range in self.ranges.iter().chain(&part.ranges) {
                self.machine.resolve(&self.settings, &[&part.settings, &range.settings])?;
            }
        }
        Ok(())
    }
}
