//! Every change that the window can make to a document.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use serde_json::Value;

use super::{Document, Group, GroupId, HeightRange, LayerEvent, Part, PartId, PartRole, Section, Shape, Side};
use crate::circuit::Circuit;
use crate::finding::Finding;
use crate::formats::{Body, Model};
use crate::geometry::Mesh;
use crate::settings::{Machine, key};
use crate::shapes::Recipe;

/// A part this near the bed counts as standing on it.
const RESTING_MM: f64 = 1e-3;
const PRIMITIVE_MM: f64 = 20.0;

#[derive(Clone, Debug)]
pub enum Command {
    /// Models that share a frame. They are placed as one, in a free spot.
    AddModels(Vec<Model>),
    /// Each body as it was imported, and as its file has it now.
    Reload(Vec<(Body, Body)>),
    /// A solid goes in a free spot. Any other role goes in the middle of the parts `within`.
    AddPrimitive {
        shape: Primitive,
        role: PartRole,
        within: Vec<PartId>,
    },
    /// A named shape, in a free spot.
    AddShape(String, Shape),
    /// The circuit moves into it.
    AddCircuitBody(Shape),
    /// A part that stands on the bed stays on it.
    Reshape(PartId, Shape),
    /// Made by [`Document::shape`].
    Replace {
        label: &'static str,
        old: Vec<PartId>,
        new: Vec<Part>,
    },
    Align {
        parts: Vec<PartId>,
        axis: usize,
        side: Side,
    },
    Delete(Vec<PartId>),
    Duplicate(Vec<PartId>),
    Group(Vec<PartId>),
    Ungroup(Vec<PartId>),
    Rename(PartId, String),
    RenameGroup(GroupId, String),
    SetVisible(Vec<PartId>, bool),
    SetRole(Vec<PartId>, PartRole),
    /// Moves a part to another's place in the list, and so in priority.
    Reorder {
        part: PartId,
        to: PartId,
    },
    /// Applies `change` to poses taken at the start of a gesture. Parts that stand on the bed stay on it as they turn or grow.
    Transform {
        from: Vec<(PartId, DAffine3)>,
        change: DAffine3,
    },
    DropToBed(Vec<PartId>),
    Centre(Vec<PartId>),
    /// Turns the parts so that a face with this normal lies on the bed.
    LayFlat(Vec<PartId>, DVec3),
    Arrange,
    /// A conformal pattern in bed coordinates, on a part.
    AddPattern {
        on: PartId,
        name: String,
        surface: Arc<Mesh>,
    },
    /// The tilt and its azimuth, for parts or for one of their height ranges.
    Tilt {
        parts: Vec<PartId>,
        range: Option<usize>,
        angles_deg: [f64; 2],
    },
    /// `None` goes back to the inherited value.
    Set {
        scope: Scope,
        key: &'static str,
        value: Option<Value>,
    },
    /// A part's ranges, or the job's.
    SetRanges(Option<PartId>, Vec<HeightRange>),
    SetEvents(Vec<LayerEvent>),
    SetSections(Vec<Section>),
    SetMachine(Box<Machine>),
    /// The circuit after a change, which the label names, and the part that is to hold it from now on.
    SetCircuit {
        circuit: Arc<Circuit>,
        label: &'static str,
        body: Option<PartId>,
    },
}

#[derive(Clone, Debug)]
pub enum Scope {
    Job,
    Parts(Vec<PartId>),
}

/// In the order of [`Recipe::primitives`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Box,
    Cylinder,
    Tube,
    Sphere,
    Cone,
    Torus,
    Prism,
    Text,
}

impl Primitive {
    pub const ALL: [Self; 8] =
        [Self::Box, Self::Cylinder, Self::Tube, Self::Sphere, Self::Cone, Self::Torus, Self::Prism, Self::Text];

    pub fn label(self) -> &'static str {
        self.recipe(PRIMITIVE_MM).label()
    }

    fn recipe(self, size_mm: f64) -> Recipe {
        Recipe::primitives(size_mm)[self as usize].clone()
    }
}

#[derive(Debug, Default)]
pub struct Applied {
    pub added: Vec<PartId>,
    pub findings: Vec<Finding>,
}

impl Command {
    /// Completes "Undo …".
    pub fn label(&self) -> &'static str {
        match self {
            Self::AddModels(_) => "import",
            Self::Reload(_) => "reload",
            Self::AddPrimitive { .. } | Self::AddShape(..) | Self::AddCircuitBody(_) => "new shape",
            Self::Reshape(..) => "shape",
            Self::Replace { label, .. } => label,
            Self::Align { .. } => "alignment",
            Self::Delete(_) => "delete",
            Self::Duplicate(_) => "duplicate",
            Self::Group(_) | Self::Ungroup(_) => "grouping",
            Self::Rename(..) | Self::RenameGroup(..) => "rename",
            Self::SetVisible(..) => "visibility",
            Self::SetRole(..) => "role",
            Self::Reorder { .. } => "priority",
            Self::Transform { .. } | Self::DropToBed(_) | Self::Centre(_) | Self::LayFlat(..) => "placement",
            Self::Arrange => "arrange",
            Self::AddPattern { .. } => "pattern",
            Self::Tilt { .. } => "slicing direction",
            Self::Set { key: name, .. } if *name == key!(tool).name() => "tool",
            Self::Set { .. } => "setting",
            Self::SetRanges(..) => "height range",
            Self::SetEvents(_) => "layer event",
            Self::SetSections(_) => "timeline",
            Self::SetMachine(_) => "machine",
            Self::SetCircuit { label, .. } => label,
        }
    }

    pub(super) fn apply(self, document: &mut Document) -> Applied {
        let mut applied = Applied::default();
        match self {
            Self::AddModels(models) => applied = document.add_models(&models),
            Self::Reload(bodies) => document.reload(&bodies),
            Self::AddPrimitive { shape, role, within } => applied.added = document.add_primitive(shape, role, &within),
            Self::AddShape(name, shape) => {
                applied.added = vec![document.insert_shape(document.parts.len(), &name, shape)];
                document.place_in_free_spot(&applied.added);
            }
            Self::AddCircuitBody(shape) => {
                applied.added = vec![document.add_circuit_body(shape)];
                document.place_in_free_spot(&applied.added);
            }
            Self::Reshape(id, shape) => document.reshape(id, &shape),
            Self::Replace { old, new, .. } => applied.added = document.replace(&old, new),
            Self::Align { parts, axis, side } => document.align(&parts, axis, side),
            Self::Delete(ids) => document.parts.retain(|part| !ids.contains(&part.id)),
            Self::Duplicate(ids) => applied.added = document.duplicate(&ids),
            Self::Group(ids) => document.group(&ids, "Group"),
            Self::Ungroup(ids) => document.edit(&ids, |part| part.group = None),
            Self::Rename(id, name) => document.edit(&[id], |part| part.name.clone_from(&name)),
            Self::RenameGroup(id, name) => {
                document
                    .groups
                    .iter_mut()
                    .filter(|group| group.id == id)
                    .for_each(|group| group.name.clone_from(&name));
            }
            Self::SetVisible(ids, visible) => document.edit(&ids, |part| part.visible = visible),
            Self::SetRole(ids, role) => document.edit(&ids, |part| part.role = role),
            Self::Reorder { part, to } => document.reorder(part, to),
            Self::Transform { from, change } => document.transform_from(&from, change),
            Self::DropToBed(ids) => document.drop_to_bed(&ids),
            Self::Centre(ids) => document.centre(&ids),
            Self::LayFlat(ids, normal) => document.lay_flat(&ids, normal),
            Self::Arrange => applied.findings.extend(document.arrange()),
            Self::AddPattern { on, name, surface } => applied.added.push(document.add_pattern(on, &name, surface)),
            Self::Tilt { parts, range, angles_deg } => document.tilt(&parts, range, angles_deg),
            Self::Set { scope: Scope::Job, key, value } => set(&mut document.settings, key, value),
            Self::Set { scope: Scope::Parts(ids), key, value } => {
                document.edit(&ids, |part| set(&mut part.settings, key, value.clone()))
            }
            Self::SetRanges(None, ranges) => document.ranges = ranges,
            Self::SetRanges(Some(id), ranges) => document.edit(&[id], |part| part.ranges.clone_from(&ranges)),
            Self::SetCircuit { circuit, body, .. } => document.set_circuit(circuit, body),
            Self::SetEvents(events) => document.events = events,
            Self::SetSections(sections) => document.sections = sections,
            Self::SetMachine(machine) => applied.findings.extend(document.change_machine(*machine)),
        }
        document.settle();
        applied
    }
}

fn set(settings: &mut crate::settings::Overrides, key: &str, value: Option<Value>) {
    match value {
        Some(value) => settings.insert(key.into(), value),
        None => settings.remove(key),
    };
}

impl Document {
    fn add_models(&mut self, models: &[Model]) -> Applied {
        let mut applied = Applied::default();
        for model in models {
            let (ids, findings) = self.add_model(model);
            applied.added.extend(ids);
            applied.findings.extend(findings);
        }
        if models.len() > 1 && models.iter().all(|model| model.bodies.len() == 1) {
            self.group(&applied.added, "Assembly");
        }
        self.place_in_free_spot(&applied.added);
        applied
    }

    fn add_primitive(&mut self, shape: Primitive, role: PartRole, within: &[PartId]) -> Vec<PartId> {
        let host = Some(self.footprint(within)).filter(|host| role != PartRole::Solid && !host.is_empty());
        let size_mm = host.map_or(PRIMITIVE_MM, |host| (host.size().max_element() / 3.0).ceil());
        let Ok(solid) = Shape::solid(shape.recipe(size_mm.clamp(1.0, 2000.0))) else { return Vec::new() };
        let id = self.insert_shape(self.parts.len(), shape.label(), solid);
        self.edit(&[id], |part| {
            part.role = role;
            part.bed_from_part.translation = host.map_or(DVec3::ZERO, |host| host.center() - part.bounds().center());
        });
        let group = self.parts_among(within).find_map(|part| part.group);
        match host {
            None => self.place_in_free_spot(&[id]),
            Some(_) if group.is_some() => self.edit(&[id], |part| part.group = group),
            Some(_) if within.len() == 1 => {
                let name = self.parts_among(within).map(|part| part.name.clone()).collect::<String>();
                self.group(&[within[0], id], &name);
            }
            Some(_) => {}
        }
        vec![id]
    }

    fn reshape(&mut self, id: PartId, shape: &Shape) {
        let stays_on_bed =
            self.parts_among(&[id]).any(Part::is_printed) && self.footprint(&[id]).min.z.abs() < RESTING_MM;
        self.edit(&[id], |part| part.shape = shape.clone());
        if stays_on_bed && self.footprint(&[id]).min.z.abs() >= RESTING_MM {
            self.drop_to_bed(&[id]);
        }
    }

    fn duplicate(&mut self, ids: &[PartId]) -> Vec<PartId> {
        let numbered = self.parts_among(ids).zip(self.next_part_id().0..);
        let mut copies: Vec<Part> = numbered.map(|(part, id)| Part { id: PartId(id), ..part.clone() }).collect();
        for Group { id: original, name } in self.groups.clone() {
            let id = self.next_group_id();
            let is_whole = self.parts.iter().all(|part| part.group != Some(original) || ids.contains(&part.id));
            for copy in copies.iter_mut().filter(|copy| copy.group == Some(original)) {
                copy.group = is_whole.then_some(id);
            }
            self.groups.push(Group { id, name });
        }
        let added: Vec<PartId> = copies.iter().map(|copy| copy.id).collect();
        self.parts.extend(copies);
        self.place_in_free_spot(&added);
        added
    }

    fn reorder(&mut self, part: PartId, to: PartId) {
        if let [Some(from), Some(to)] = [part, to].map(|id| self.parts.iter().position(|part| part.id == id)) {
            let moved = self.parts.remove(from);
            self.parts.insert(to, moved);
        }
    }

    fn transform_from(&mut self, poses: &[(PartId, DAffine3)], change: DAffine3) {
        if !change.inverse().is_finite() {
            return;
        }
        let ids: Vec<PartId> = poses.iter().map(|(id, _)| *id).collect();
        let reshapes_solid = change.matrix3 != DMat3::IDENTITY && self.parts_among(&ids).any(Part::is_printed);
        let stays_on_bed = reshapes_solid && self.footprint(&ids).min.z.abs() < RESTING_MM;
        poses.iter().for_each(|&(id, pose)| self.edit(&[id], |part| part.bed_from_part = change * pose));
        if stays_on_bed {
            self.drop_to_bed(&ids);
        }
    }
}
