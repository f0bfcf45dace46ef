//! Turns the bodies of model files into parts of a document.

use std::collections::BTreeMap;

use super::findings::ProjectFinding;
use super::{Document, Group, Part, PartId, PartRole};
use crate::finding::Finding;
use crate::formats::{Body, BodyRole, Model};
use crate::geometry::Bounds;
use crate::settings::{key, overrides};

/// Each role as files know it and as the document does.
pub(super) const ROLES: [(BodyRole, PartRole); 5] = [
    (BodyRole::Solid, PartRole::Solid),
    (BodyRole::Modifier, PartRole::Modifier),
    (BodyRole::Negative, PartRole::Cavity),
    (BodyRole::SupportBlocker, PartRole::SupportBlocker),
    (BodyRole::SupportEnforcer, PartRole::SupportEnforcer),
];

impl Document {
    /// Adds a model where its file puts it. Returns the new parts, and what the user should know.
    pub fn add_model(&mut self, model: &Model) -> (Vec<PartId>, Vec<Finding>) {
        let first = self.next_part_id().0;
        let mut ids = (first..).map(PartId);
        for assembly in model.bodies.chunk_by(|a, b| a.assembly == b.assembly) {
            let group = (assembly.len() > 1).then(|| self.next_group_id());
            self.groups.extend(group.map(|id| Group { id, name: model.name.clone() }));
            // A cavity is cut only from the parts before it, but in a file it holds for its whole object.
            let (negative, others): (Vec<_>, Vec<_>) =
                assembly.iter().partition(|body| body.role == BodyRole::Negative);
            for (body, id) in others.into_iter().chain(negative).zip(&mut ids) {
                self.parts.push(Part { group, ..part_of(body, id) });
            }
        }
        let added: Vec<PartId> = (first..).map(PartId).take(model.bodies.len()).collect();
        let mut findings = model.findings.clone();
        findings.extend(self.fold_absent_tools(&added, &model.name));
        (added, findings)
    }

    /// Gives the parts of each old body the new one's mesh. They keep their places and settings.
    #[cfg(any(test, feature = "gui"))]
    pub(super) fn reload(&mut self, bodies: &[(Body, Body)]) {
        for part in &mut self.parts {
            let super::Shape::Mesh(mesh) = &part.shape else { continue };
            if let Some((old, new)) = bodies.iter().find(|(old, _)| std::sync::Arc::ptr_eq(mesh, &old.mesh)) {
                (part.shape, part.lids) = (super::Shape::Mesh(new.mesh.clone()), new.lids);
                part.bed_from_part *= old.file_from_mesh.inverse() * new.file_from_mesh;
            }
        }
        self.refresh_stacks();
    }

    /// Gives parts whose tool the machine lacks one that it has, and says so.
    pub(super) fn fold_absent_tools(&mut self, ids: &[PartId], owner: &str) -> Option<Finding> {
        let count = self.machine.tools.len() as u32;
        let mut stand_ins = BTreeMap::new();
        for part in self.parts.iter_mut().filter(|part| ids.contains(&part.id)) {
            if let Some(tool) = part.own_tool().filter(|&tool| tool >= count) {
                key!(tool).set(&mut part.settings, tool % count);
                stand_ins.insert(tool, tool % count);
            }
        }
        let (owner, machine) = (owner.into(), self.machine.name.clone());
        (!stand_ins.is_empty()).then(|| ProjectFinding::AbsentTools { owner, machine, stand_ins }.into())
    }
}

fn part_of(body: &Body, id: PartId) -> Part {
    Part {
        bed_from_part: body.file_from_mesh,
        role: ROLES[body.role as usize].1,
        lids: body.lids,
        visible: body.printable,
        settings: body.tool.map(|tool| overrides! { tool: tool }).unwrap_or_default(),
        ..Part::new(id, &body.name, body.mesh.clone())
    }
}

/// For a model too small to be in millimetres: its likely unit, and the scale that corrects it.
pub fn unit_guess(bounds: Bounds) -> Option<(&'static str, f64)> {
    match bounds.size().max_element() {
        ..0.35 => Some(("metres", 1000.0)),
        0.35..5.0 => Some(("inches", 25.4)),
        _ => None,
    }
}
