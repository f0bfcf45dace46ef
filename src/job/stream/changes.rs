//! What may change during a print, and a change in words.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::StreamError;
use super::batch::is_layered;
use crate::project::{Document, Part};
use crate::settings::{Adhesion, Declared, Machine, Material, Overrides};
use crate::shapes::StackSource;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// The first layer that it holds for, from 1, and the height that this starts at.
    pub layer: usize,
    pub z_mm: f64,
    pub what: Vec<String>,
    /// The length of that layer's beads with nothing under them.
    pub unsupported_mm: f64,
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.what.is_empty() { "went on unchanged".into() } else { self.what.join("; ") };
        write!(out, "From layer {} (Z {:.2} mm): {what}", self.layer, self.z_mm)?;
        if self.unsupported_mm > 0.0 {
            write!(out, ". {:.1} mm of its lines lack support", self.unsupported_mm)
        } else {
            Ok(())
        }
    }
}

/// Whether a job that began as `first` can go on as `next`.
pub fn check(first: &Document, next: &Document) -> Result<(), StreamError> {
    let (old, new) = (&first.machine, &next.machine);
    let heads = |machine: &'_ Machine| machine.tools.iter().map(|tool| tool.head.clone()).collect::<Vec<_>>();
    let has_raft = |document: &Document| {
        document.machine.job_settings(&document.settings).is_ok_and(|job| job.adhesion == Adhesion::Raft)
    };
    if old.printer != new.printer || old.heaters != new.heaters || heads(old) != heads(new) {
        Err(StreamError::MachineChanged)
    } else if has_raft(first) != has_raft(next) {
        Err(StreamError::RaftChanged)
    } else if !(is_layered(first) && is_layered(next)) {
        Err(StreamError::NotLayered)
    } else {
        Ok(())
    }
}

pub fn describe_changes(old: &Document, new: &Document) -> Vec<String> {
    let mut changes = differences("", &old.settings, &new.settings);
    for (number, (old, new)) in old.machine.tools.iter().zip(&new.machine.tools).enumerate() {
        let values = |material: &Material| {
            Material::fields().iter().filter_map(|field| Some((field.key.into(), material.get(field.key)?))).collect()
        };
        changes.extend(differences(&format!("T{number} "), &values(&old.material), &values(&new.material)));
        changes.extend(differences(&format!("T{number} "), &old.print, &new.print));
    }
    let others = [
        ("height ranges", old.ranges != new.ranges),
        ("layer events", old.events != new.events),
        ("timeline", old.sections != new.sections),
    ];
    changes.extend(others.iter().filter(|(_, differs)| *differs).map(|(name, _)| format!("{name} edited")));
    let find = |document: &Document, part: &Part| {
        document.parts.iter().position(|other| other.visible && (other.id, &other.name) == (part.id, &part.name))
    };
    let gone = old.parts.iter().filter(|part| part.visible && find(new, part).is_none());
    changes.extend(gone.map(|part| format!("{} removed", part.name)));
    for part in new.parts.iter().filter(|part| part.visible) {
        match find(old, part) {
            Some(place) => changes.extend(part_changes(&old.parts[place], part)),
            None => changes.push(format!("{} added", part.name)),
        }
    }
    changes
}

fn part_changes(old: &Part, new: &Part) -> Vec<String> {
    let owner = format!("{}: ", new.name);
    let mut changes = differences(&owner, &old.settings, &new.settings);
    let mut note = |differs: bool, words: &str| changes.extend(differs.then(|| format!("{owner}{words}")));
    note(old.bed_from_part != new.bed_from_part, "moved");
    note(old.role != new.role, "role changed");
    note(old.ranges != new.ranges, "height ranges edited");
    match old.stack().zip(new.stack()) {
        Some((old, new))
            if let (StackSource::Script { text: was, .. }, StackSource::Script { text, .. }) =
                (&old.source, &new.source) =>
        {
            note(was != text, "script edited");
            let [old, new] = [old, new].map(|stack| {
                stack.declared.parameters.iter().map(|each| (each.name.clone(), each.value.into())).collect()
            });
            changes.extend(differences(&owner, &old, &new));
        }
        _ => note(old.shape != new.shape, "shape changed"),
    }
    changes
}

fn differences(owner: &str, old: &Overrides, new: &Overrides) -> Vec<String> {
    let word = |values: &Overrides, key: &str| match values.get(key) {
        Some(value) => value.as_f64().map_or_else(|| value.to_string().replace('"', ""), |number| number.to_string()),
        None => "default".into(),
    };
    let keys: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    let changed = keys.into_iter().filter(|key| old.get(*key) != new.get(*key));
    changed.map(|key| format!("{owner}{key} {} → {}", word(old, key), word(new, key))).collect()
}
