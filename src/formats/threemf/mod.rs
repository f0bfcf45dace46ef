//! 3MF: follows the build through components and model parts, and adds the slicers' own notes on each volume.

mod geometry;
mod part;
mod project;
mod write;

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use glam::{DAffine3, DVec3};
use part::{ModelPart, Object, Reference};
use project::{ObjectNotes, read_notes};
pub use write::write;

use super::archive::Archive;
use super::findings::Ignored;
use super::model::{Metadata, PlacedMesh, RawModel, split_into_solids};
use super::xml::Xml;
use super::{FormatError, limits};
use crate::files::decode_text;
use crate::geometry::Mesh;

/// The name of the model part that holds the build, if the archive is a 3MF package.
pub fn root_part(archive: &mut Archive) -> Result<Option<String>, FormatError> {
    if archive.has("_rels/.rels") {
        let bytes = archive.read("_rels/.rels")?;
        let text = decode_text(&bytes);
        let (mut xml, root) = Xml::open(&text)?;
        while let Some(relation) = xml.child(&root)? {
            if relation.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel")) {
                return Ok(relation.attribute("Target"));
            }
        }
    }
    Ok(archive.names().find(|name| name.ends_with(".model")).map(str::to_owned))
}

pub fn read(archive: &mut Archive, root_name: &str) -> Result<RawModel, FormatError> {
    let notes = read_notes(archive)?;
    let mut build = Build {
        archive,
        notes: &notes,
        root_name,
        draft: RawModel { states_unit: true, ..RawModel::default() },
        parts: HashMap::new(),
        volumes: HashMap::new(),
        materials: Vec::new(),
        visits: 0,
    };
    let root = build.part(root_name)?;
    let scale = DAffine3::from_scale(DVec3::splat(root.unit_mm));
    for (assembly, item) in root.items.iter().enumerate() {
        let context =
            Context { transform: scale, metadata: Metadata::default(), printable: item.printable, assembly, depth: 0 };
        build.place(root_name, item, &context)?;
    }
    Ok(build.draft)
}

/// What an object inherits from the item and the components above it.
#[derive(Clone)]
struct Context {
    transform: DAffine3,
    metadata: Metadata,
    printable: bool,
    assembly: usize,
    depth: usize,
}

/// The volumes of an object's mesh, as indexes into the draft's meshes.
type Volumes = Vec<(usize, Metadata)>;

struct Build<'a, 'b> {
    archive: &'a mut Archive<'b>,
    notes: &'a HashMap<usize, ObjectNotes>,
    root_name: &'a str,
    draft: RawModel,
    parts: HashMap<String, Rc<ModelPart>>,
    volumes: HashMap<(String, usize), Volumes>,
    /// The names of materials, so that equal ones in different groups or parts count as one.
    materials: Vec<String>,
    visits: usize,
}

impl Build<'_, '_> {
    fn part(&mut self, name: &str) -> Result<Rc<ModelPart>, FormatError> {
        if !self.parts.contains_key(name) {
            let part = ModelPart::read(&decode_text(&self.archive.read(name)?), &mut self.materials)?;
            self.parts.insert(name.into(), Rc::new(part));
        }
        Ok(self.parts[name].clone())
    }

    fn place(&mut self, from_part: &str, reference: &Reference, outer: &Context) -> Result<(), FormatError> {
        self.visits += 1;
        limits::PLACEMENTS.check(self.visits)?;
        limits::NESTING.check(outer.depth)?;
        let (part_name, id) = (reference.path.as_deref().unwrap_or(from_part), reference.object_id);
        let part = self.part(part_name)?;
        let object =
            part.objects.get(&id).ok_or_else(|| FormatError::Invalid(format!("its object {id} is missing")))?;
        let notes = self.notes.get(&id).filter(|_| part_name == self.root_name);
        let own = notes.map_or_else(|| object.metadata.clone(), |notes| notes.metadata.or(&object.metadata));
        let context = Context {
            transform: outer.transform * reference.transform,
            metadata: own.or(&outer.metadata),
            depth: outer.depth + 1,
            ..*outer
        };
        for (mesh, metadata) in self.volumes(part_name, id, object, notes)? {
            let Context { transform, printable, assembly, .. } = context;
            self.draft.placed.push(PlacedMesh {
                mesh,
                file_from_mesh: transform,
                metadata: metadata.or(&context.metadata),
                printable,
                assembly,
            });
        }
        limits::PARTS.check(self.draft.placed.len())?;
        for (place, component) in object.components.iter().enumerate() {
            let first = self.draft.placed.len();
            self.place(part_name, component, &context)?;
            if let Some(noted) = notes.and_then(|notes| notes.component(place, component.object_id)) {
                self.draft.placed[first..].iter_mut().for_each(|placed| placed.metadata = noted.or(&placed.metadata));
            }
        }
        Ok(())
    }

    fn volumes(
        &mut self,
        part: &str,
        id: usize,
        object: &Object,
        notes: Option<&ObjectNotes>,
    ) -> Result<Volumes, FormatError> {
        let key = (part.to_owned(), id);
        if !self.volumes.contains_key(&key) {
            let mut volumes = Vec::new();
            for (mesh, metadata) in self.split(object, notes.map_or(&[], |notes| &notes.volumes))? {
                volumes.push((self.draft.meshes.len(), metadata));
                self.draft.meshes.push(mesh);
            }
            self.volumes.insert(key.clone(), volumes);
        }
        Ok(self.volumes[&key].clone())
    }

    /// Divides an object's mesh into the volumes that a slicer noted, or else by material.
    fn split(
        &mut self,
        object: &Object,
        volumes: &[(Range<usize>, Metadata)],
    ) -> Result<Vec<(Mesh, Metadata)>, FormatError> {
        let geometry::Surface { mesh, materials, is_painted, has_lattice } = object.surface.take();
        if is_painted {
            self.draft.note(Ignored::Painting);
        }
        if has_lattice {
            self.draft.note(Ignored::BeamLattice);
        }
        if mesh.triangles.is_empty() {
            return Ok(Vec::new());
        }
        if !volumes.is_empty() {
            let absent = || FormatError::Invalid("one of its volumes lists triangles that are absent".into());
            limits::TRIANGLES.check(volumes.iter().fold(0usize, |sum, (range, _)| sum.saturating_add(range.len())))?;
            let volume = |(range, metadata): &(Range<usize>, Metadata)| {
                Ok((
                    Mesh::extract(&mesh.vertices, mesh.triangles.get(range.clone()).ok_or_else(absent)?),
                    metadata.clone(),
                ))
            };
            return volumes.iter().map(volume).collect();
        }
        let made_of = |material| Metadata { material, ..Metadata::default() };
        if materials.windows(2).all(|pair| pair[0] == pair[1]) {
            return Ok(vec![(mesh, made_of(materials.first().copied().flatten()))]);
        }
        Ok(match split_into_solids(&mesh.vertices, &mesh.triangles, materials.into_iter()) {
            Some(solids) => solids.into_iter().map(|(material, mesh)| (mesh, made_of(material))).collect(),
            None => {
                self.draft.note(Ignored::PartialMaterials);
                vec![(mesh, Metadata::default())]
            }
        })
    }
}
