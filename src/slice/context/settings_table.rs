//! Each distinct set of settings in a slice, resolved once and known by its index from then on.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use super::SlicePart;
use crate::project::Document;
use crate::settings::{Overrides, SettingsError, overrides};
use crate::slice::cache::key;
use crate::slice::toolpaths::graded::{Grading, MixField};
use crate::slice::{RegionSettings, SettingsId};

/// It dereferences to the settings, which a [`SettingsId`] indexes.
pub struct SettingsTable<'a> {
    pub(super) document: &'a Document,
    all: Vec<RegionSettings>,
    /// By part, modifier and the height ranges in force.
    known: HashMap<(usize, Option<usize>, Vec<bool>), SettingsId>,
}

impl Deref for SettingsTable<'_> {
    type Target = [RegionSettings];

    fn deref(&self) -> &[RegionSettings] {
        &self.all
    }
}

impl<'a> SettingsTable<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self { document, all: Vec::new(), known: HashMap::new() }
    }

    pub fn into_vec(self) -> Vec<RegionSettings> {
        self.all
    }

    /// Takes in another table's settings, and returns how much their indexes have grown.
    pub fn append(&mut self, other: Self) -> usize {
        let first_id = self.all.len();
        self.all.extend(other.all);
        first_id
    }

    /// The job's settings on one tool, for what belongs to no part.
    pub fn of_tool(&mut self, tool: u32) -> Result<SettingsId, SettingsError> {
        self.over_job(&overrides! { tool: tool })
    }

    pub fn over_job(&mut self, own: &Overrides) -> Result<SettingsId, SettingsError> {
        self.resolve(&self.document.settings, &[own])
    }

    /// What holds at a height in a part, or in its overlap with a modifier.
    pub fn of_part(
        &mut self,
        parts: &[SlicePart],
        part: usize,
        modifier: Option<usize>,
        z_mm: f64,
    ) -> Result<SettingsId, SettingsError> {
        let own = &parts[part];
        let case = (part, modifier, own.ranges_at(z_mm));
        if let Some(&settings_id) = self.known.get(&case) {
            return Ok(settings_id);
        }
        let mut local = own.overrides_at(z_mm);
        local.extend(modifier.map(|modifier| &*parts[modifier].overrides));
        let job = self.document.settings_for(own.part);
        let mut settings_id = self.resolve(&job, &local)?;
        if let Some(gradient) = self.all[settings_id].print.gradient.clone() {
            let second = match self.document.machine.second_tool(&self.all[settings_id].print) {
                Some(tool) => {
                    let plain = overrides! { tool: tool, gradient: None };
                    Some(self.resolve(&job, &[&local[..], &[&plain]].concat())?)
                }
                None => None,
            };
            let field = Arc::new(MixField::in_mesh(&gradient, own.part.mesh(), own.frame_from_part));
            // A gradient lies in one part, so no other shares these settings, or a wall with it.
            let mut graded = self.all[settings_id].clone();
            graded.shared_walls = key((graded.shared_walls, part));
            graded.grading = Some(Grading { part, field, second });
            settings_id = self.all.len();
            self.all.push(graded);
        }
        self.known.insert(case, settings_id);
        Ok(settings_id)
    }

    /// `local` lies over `job`, in rising priority.
    pub fn resolve(&mut self, job: &Overrides, local: &[&Overrides]) -> Result<SettingsId, SettingsError> {
        let print = self.document.machine.resolve(job, local)?;
        if let Some(settings_id) = self.all.iter().position(|known| known.print == print && known.grading.is_none()) {
            return Ok(settings_id);
        }
        self.all.push(RegionSettings::new(&self.document.machine, print)?);
        Ok(self.all.len() - 1)
    }
}
