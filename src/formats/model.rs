//! What every model reader produces: placed meshes with their tools.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::findings::{Ignored, ImportFinding};
use super::{FormatError, limits};
use crate::finding::Finding;
use crate::geometry::repair::{is_closed, repair};
use crate::geometry::{Bounds, Mesh};

#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    /// As in the file, counting every placed copy.
    pub triangles: usize,
    pub bodies: Vec<Body>,
    /// False for STL and OBJ, whose numbers are taken as millimetres.
    pub states_unit: bool,
    pub findings: Vec<Finding>,
}

/// One placed mesh.
#[derive(Clone, Debug)]
pub struct Body {
    pub name: String,
    pub mesh: Arc<Mesh>,
    /// How many of the mesh's last triangles were added to close it.
    pub lids: usize,
    pub file_from_mesh: DAffine3,
    /// From 0.
    pub tool: Option<u32>,
    pub role: BodyRole,
    pub printable: bool,
    /// Bodies with the same number are one object in the file.
    pub assembly: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BodyRole {
    #[default]
    Solid,
    Modifier,
    Negative,
    SupportBlocker,
    SupportEnforcer,
}

/// What a file says about an object or a volume. An inner one's word goes before an outer one's.
#[derive(Clone, Debug, Default)]
pub(super) struct Metadata {
    pub name: Option<String>,
    pub tool: Option<u32>,
    pub role: Option<BodyRole>,
    /// The material's place among those that the file declares.
    pub material: Option<usize>,
}

impl Metadata {
    pub fn or(&self, outer: &Self) -> Self {
        Self {
            name: self.name.clone().filter(|name| !name.trim().is_empty()).or_else(|| outer.name.clone()),
            // A modifier without a tool of its own changes no tool.
            tool: self.tool.or(outer.tool.filter(|_| self.role.is_none_or(|role| role == BodyRole::Solid))),
            role: self.role.or(outer.role),
            material: self.material.or(outer.material),
        }
    }
}

pub(super) struct PlacedMesh {
    pub mesh: usize,
    pub file_from_mesh: DAffine3,
    pub metadata: Metadata,
    pub printable: bool,
    pub assembly: usize,
}

/// A model as read, before its meshes are checked and repaired.
#[derive(Default)]
pub(super) struct RawModel {
    pub meshes: Vec<Mesh>,
    pub placed: Vec<PlacedMesh>,
    pub states_unit: bool,
    /// What the reader left out or put right.
    pub notes: Vec<Ignored>,
}

impl RawModel {
    /// Meshes that lie where their coordinates say, as one object.
    pub fn of(pieces: impl IntoIterator<Item = (Mesh, Metadata)>) -> Self {
        let (meshes, metadata): (Vec<_>, Vec<_>) = pieces.into_iter().unzip();
        let place = |(mesh, metadata)| PlacedMesh {
            mesh,
            file_from_mesh: DAffine3::IDENTITY,
            metadata,
            printable: true,
            assembly: 0,
        };
        Self { meshes, placed: metadata.into_iter().enumerate().map(place).collect(), ..Self::default() }
    }

    pub fn note(&mut self, note: Ignored) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn finish(mut self, name: &str) -> Result<Model, FormatError> {
        limits::PARTS.check(self.placed.len())?;
        let triangles = self.placed.iter().map(|placed| self.meshes[placed.mesh].triangles.len()).sum();
        limits::TRIANGLES.check(triangles)?;
        self.check_coordinates()?;
        let repairs: Vec<_> = self.meshes.par_iter_mut().map(repair).collect();
        self.placed.retain(|placed| !self.meshes[placed.mesh].triangles.is_empty());
        if self.placed.is_empty() {
            return Err(FormatError::NoTriangles);
        }
        self.give_materials_tools();

        let name = one_line(name);
        let mut findings: Vec<_> =
            self.notes.iter().map(|&what| ImportFinding::Ignored { model: name.clone(), what }).collect();
        let meshes: Vec<_> = self.meshes.into_iter().map(Arc::new).collect();
        let lids: Vec<usize> = repairs.iter().map(|repairs| repairs.lids).collect();
        let mut unreported: Vec<_> = repairs.into_iter().map(Some).collect();
        let several = self.placed.len() > 1;
        let mut bodies = Vec::new();
        for (number, PlacedMesh { mesh, file_from_mesh, metadata, printable, assembly }) in (1..).zip(self.placed) {
            let own_name = metadata.name.as_deref().map(one_line).filter(|name| !name.is_empty());
            let name = own_name.unwrap_or_else(|| if several { format!("{name} {number}") } else { name.clone() });
            let repairs = unreported[mesh].take().unwrap_or_default();
            findings.extend(repairs.describe().map(|repairs| ImportFinding::Repaired { part: name.clone(), repairs }));
            if repairs.open_sheets > 0 {
                findings.push(ImportFinding::OpenSheets { part: name.clone(), sheets: repairs.open_sheets });
            }
            let (lids, mesh, role) = (lids[mesh], meshes[mesh].clone(), metadata.role.unwrap_or_default());
            bodies.push(Body { name, mesh, lids, file_from_mesh, tool: metadata.tool, role, printable, assembly });
        }
        Ok(Model { name, triangles, bodies, states_unit: self.states_unit, findings: Finding::list(findings) })
    }

    fn check_coordinates(&self) -> Result<(), FormatError> {
        if !self.meshes.iter().all(Mesh::is_well_formed) {
            return Err(FormatError::Invalid("some of its coordinates are not numbers".into()));
        }
        if !self.placed.iter().all(|placed| placed.file_from_mesh.inverse().is_finite()) {
            return Err(FormatError::Invalid("one of its transforms flattens a part to nothing".into()));
        }
        let each = self.placed.iter().map(|placed| self.meshes[placed.mesh].bounds(placed.file_from_mesh));
        let bounds = each.fold(Bounds::EMPTY, Bounds::union);
        limits::SIZE_MM.check(bounds.size().max_element() as u64)
    }

    /// Where the file names no extruders, each material in use gets a tool, in the order of their declaration.
    fn give_materials_tools(&mut self) {
        if self.placed.iter().any(|placed| placed.metadata.tool.is_some()) {
            return;
        }
        let mut materials: Vec<Option<usize>> = self.placed.iter().map(|placed| placed.metadata.material).collect();
        materials.sort_unstable();
        materials.dedup();
        for placed in self.placed.iter_mut().filter(|_| materials.len() > 1) {
            placed.metadata.tool = materials.binary_search(&placed.metadata.material).ok().map(|rank| rank as u32);
        }
    }
}

/// A name from a file, fit for one line of a list or a comment.
fn one_line(name: &str) -> String {
    name.trim().chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(200).collect()
}

/// Splits triangles by their labels, but only if every piece is a solid of its own.
pub(super) fn split_into_solids<L: Ord + Copy>(
    vertices: &[DVec3],
    triangles: &[[u32; 3]],
    labels: impl Iterator<Item = L>,
) -> Option<Vec<(L, Mesh)>> {
    let mut by_label: BTreeMap<L, Vec<[u32; 3]>> = BTreeMap::new();
    labels.zip(triangles).for_each(|(label, &triangle)| by_label.entry(label).or_default().push(triangle));
    limits::PARTS.check(by_label.len()).ok()?;
    let solid = |(label, triangles): (L, Vec<[u32; 3]>)| {
        let mesh = Mesh::extract(vertices, &triangles);
        (mesh.volume_mm3() > 0.0 && is_closed(&mesh)).then_some((label, mesh))
    };
    by_label.into_iter().map(solid).collect()
}

/// The bodies as a file's objects. Other slicers know modifiers and the like only as volumes of a solid's object.
pub(super) fn as_objects(bodies: &[Body]) -> impl Iterator<Item = &[Body]> {
    bodies.chunks(if bodies.iter().all(|body| body.role == BodyRole::Solid) { 1 } else { bodies.len() })
}

/// The bodies' surfaces in the file's frame, one after another.
pub(super) fn merged(bodies: &[Body]) -> Mesh {
    let mut mesh = Mesh::default();
    bodies.iter().for_each(|body| mesh.append(&body.mesh, body.file_from_mesh));
    mesh
}

/// How many tools a file must declare for these bodies.
pub(super) fn tool_count(bodies: &[Body]) -> u32 {
    bodies.iter().filter_map(|body| body.tool).max().unwrap_or(0) + 1
}
