//! The `.inlay` file: a zip with `project.json` and the meshes that it uses. `docs/files.md` gives the layout.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use glam::DAffine3;
use serde::{Deserialize, Serialize};

use super::{Board, Document, Group, GroupId, HeightRange, LayerEvent, Part, PartId, PartRole, Section, Shape};
use crate::files::decode_text;
use crate::formats::archive::{self, Archive};
use crate::formats::{FileError, FormatError, PROJECT_ENTRY, Source, limits};
use crate::geometry::Mesh;
use crate::settings::{Machine, Overrides};
use crate::shapes::script::Fault;
use crate::shapes::{Recipe, Stack, StackSource};

const FORMAT: u64 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: u64,
    machine: Machine,
    settings: Overrides,
    meshes: Vec<StoredMesh>,
    parts: Vec<StoredPart>,
    groups: Vec<Group>,
    ranges: Vec<HeightRange>,
    events: Vec<LayerEvent>,
    sections: Vec<Section>,
    #[serde(default, rename = "circuit", skip_serializing_if = "Option::is_none")]
    board: Option<Board>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredMesh {
    entry: String,
    vertices: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredPart {
    id: PartId,
    name: String,
    shape: StoredShape,
    #[serde(default)]
    lids: usize,
    bed_from_part: DAffine3,
    role: PartRole,
    visible: bool,
    group: Option<GroupId>,
    settings: Overrides,
    ranges: Vec<HeightRange>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredShape {
    /// A place in the list of meshes.
    Mesh(usize),
    Solid {
        mesh: usize,
        recipe: Arc<Recipe>,
    },
    Stack {
        mesh: usize,
        source: StackSource,
    },
}

pub(super) fn to_bytes(document: &Document) -> io::Result<Vec<u8>> {
    let Document { machine, settings, parts, groups, ranges, events, sections, board } = document.clone();
    let mut meshes: Vec<Arc<Mesh>> = Vec::new();
    let store = |Part { id, name, shape, lids, bed_from_part, role, visible, group, settings, ranges }| {
        let mesh = Arc::clone(Shape::mesh(&shape));
        let place = meshes.iter().position(|known| Arc::ptr_eq(known, &mesh)).unwrap_or(meshes.len());
        meshes.extend((place == meshes.len()).then_some(mesh));
        let shape = match shape {
            Shape::Mesh(_) => StoredShape::Mesh(place),
            Shape::Solid { recipe, .. } => StoredShape::Solid { mesh: place, recipe },
            Shape::Stack(stack) => StoredShape::Stack { mesh: place, source: stack.source.clone() },
        };
        StoredPart { id, name, shape, lids, bed_from_part, role, visible, group, settings, ranges }
    };
    let parts = parts.into_iter().map(store).collect();
    let entry = |place: usize| format!("meshes/{place}.bin");
    let listed = meshes
        .iter()
        .enumerate()
        .map(|(place, mesh)| StoredMesh { entry: entry(place), vertices: mesh.vertices.len() });
    let stored = Stored {
        format: FORMAT,
        machine,
        settings,
        meshes: listed.collect(),
        parts,
        groups,
        ranges,
        events,
        sections,
        board,
    };
    let mesh_entries = meshes.iter().enumerate().map(|(place, mesh)| (entry(place), mesh.to_bytes()));
    archive::pack([(PROJECT_ENTRY.to_owned(), serde_json::to_vec_pretty(&stored)?)].into_iter().chain(mesh_entries))
}

pub fn open(source: &Source) -> Result<Document, FileError> {
    from_bytes(&source.bytes).map_err(|cause| cause.reading(source.path))
}

pub(super) fn from_bytes(bytes: &[u8]) -> Result<Document, FormatError> {
    #[derive(Deserialize)]
    struct Version {
        format: u64,
    }
    let mut archive = Archive::open(bytes)?;
    let json = archive.read(PROJECT_ENTRY)?;
    let json = decode_text(&json);
    let unusable = |cause: serde_json::Error| FormatError::Invalid(format!("its {PROJECT_ENTRY} is unusable: {cause}"));
    let Version { format } = serde_json::from_str(&json).map_err(unusable)?;
    if format > FORMAT {
        return Err(FormatError::Newer { found: format, known: FORMAT });
    }
    let Stored { machine, settings, meshes, parts, groups, ranges, events, sections, board, .. } =
        serde_json::from_str(&json).map_err(unusable)?;
    limits::PARTS.check(parts.len().max(meshes.len()))?;
    let meshes: Vec<_> = meshes.iter().map(|stored| read_mesh(&mut archive, stored)).collect::<Result<_, _>>()?;
    let parts = parts.into_iter().map(|part| restore(part, &meshes)).collect::<Result<_, _>>()?;
    let mut document = Document { machine, settings, parts, groups, ranges, events, sections, board };
    check(&document)?;
    if let Some(board) = document.board.as_mut().filter(|_| format < 2) {
        board.mark_old_routes();
    }
    // A script can run only once the meshes that it may cut are there.
    for index in 0..document.parts.len() {
        if let Some(stack) = document.parts[index].stack() {
            document.parts[index].shape = document.stack_or_broken(stack.source.clone(), Arc::clone(&stack.mesh));
        }
    }
    Ok(document)
}

fn read_mesh(archive: &mut Archive, stored: &StoredMesh) -> Result<Arc<Mesh>, FormatError> {
    Mesh::from_bytes(&archive.read(&stored.entry)?, stored.vertices)
        .map(Arc::new)
        .ok_or_else(|| FormatError::Invalid(format!("its mesh {} is damaged", stored.entry)))
}

fn restore(part: StoredPart, meshes: &[Arc<Mesh>]) -> Result<Part, FormatError> {
    let StoredPart { id, name, shape, lids, bed_from_part, role, visible, group, settings, ranges } = part;
    let (StoredShape::Mesh(place) | StoredShape::Solid { mesh: place, .. } | StoredShape::Stack { mesh: place, .. }) =
        shape;
    let mesh = meshes.get(place).cloned().filter(|_| bed_from_part.inverse().is_finite());
    let mesh = mesh.ok_or_else(|| FormatError::Invalid(format!("its part {name:?} has no usable shape")))?;
    let shape = match shape {
        StoredShape::Mesh(_) => Shape::Mesh(mesh),
        StoredShape::Solid { recipe, .. } => Shape::Solid { recipe, mesh },
        StoredShape::Stack { source, .. } => {
            Shape::Stack(Stack::broken(source, mesh, Fault::new("it has not run yet")).into())
        }
    };
    Ok(Part { id, name, shape, lids, bed_from_part, role, visible, group, settings, ranges })
}

fn check(document: &Document) -> Result<(), FormatError> {
    limits::TRIANGLES.check(document.parts.iter().map(|part| part.mesh().triangles.len()).sum::<usize>())?;
    document.parts.iter().try_for_each(|part| limits::SIZE_MM.check(part.bounds().size().max_element() as u64))?;
    // The circuit follows its body, and a body that is all but flat throws its traces far away.
    let is_sound = |board: &Board| board.is_well_formed() && document.circuit().is_some_and(|it| it.is_well_formed());
    if !document.board.as_ref().is_none_or(is_sound) {
        return Err(FormatError::Invalid("its circuit has sizes or places that cannot be".into()));
    }
    // Room is left above the highest id, so that new parts and groups can always be numbered.
    let is_usable = |id: u32| id < u32::MAX / 2;
    let mut seen = HashSet::new();
    let parts_are_sound = document.parts.iter().all(|part| {
        let has_group = part.group.is_none_or(|id| document.groups.iter().any(|group| group.id == id));
        is_usable(part.id.0) && seen.insert(part.id) && has_group
    });
    if !parts_are_sound || !document.groups.iter().all(|group| is_usable(group.id.0)) {
        return Err(FormatError::Invalid("the ids of its parts and groups do not fit together".into()));
    }
    Ok(())
}
