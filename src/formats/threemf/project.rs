//! What PrusaSlicer, Bambu Studio and OrcaSlicer note about objects beside the 3MF model: names, extruders and roles.

use std::collections::HashMap;
use std::ops::Range;

use crate::files::decode_text;
use crate::formats::archive::Archive;
use crate::formats::model::Metadata;
use crate::formats::xml::{Element, Xml};
use crate::formats::{FormatError, limits};

pub const PRUSA_NOTES: &str = "Metadata/Slic3r_PE_model.config";
const BAMBU_NOTES: &str = "Metadata/model_settings.config";

#[derive(Default)]
pub struct ObjectNotes {
    pub metadata: Metadata,
    /// PrusaSlicer's volumes: ranges of the object's triangles.
    pub volumes: Vec<(Range<usize>, Metadata)>,
    /// Bambu Studio's parts: the object's components, with the id that each places.
    components: Vec<(Option<usize>, Metadata)>,
}

impl ObjectNotes {
    /// One mesh may be placed twice with different extruders, so the place decides before the id.
    pub fn component(&self, place: usize, object_id: usize) -> Option<&Metadata> {
        let candidates = self.components.get(place).into_iter().chain(&self.components);
        candidates.into_iter().find(|(id, _)| *id == Some(object_id)).map(|(_, metadata)| metadata)
    }
}

/// By object id.
pub fn read_notes(archive: &mut Archive) -> Result<HashMap<usize, ObjectNotes>, FormatError> {
    let mut notes = HashMap::new();
    let Some(entry) = [BAMBU_NOTES, PRUSA_NOTES].into_iter().find(|entry| archive.has(entry)) else { return Ok(notes) };
    let bytes = archive.read(entry)?;
    let text = decode_text(&bytes);
    let (mut xml, root) = Xml::open(&text)?;
    while let Some(object) = xml.child(&root)? {
        if let Some(id) = object.index("id").filter(|_| object.is("object")) {
            notes.insert(id, read_object(&mut xml, &object)?);
        }
    }
    Ok(notes)
}

fn read_object(xml: &mut Xml, object: &Element) -> Result<ObjectNotes, FormatError> {
    let mut notes = ObjectNotes::default();
    while let Some(child) = xml.child(object)? {
        learn(&child, &mut notes.metadata);
        let mut metadata = Metadata::default();
        metadata.learn("subtype", &child.attribute("subtype").unwrap_or_default());
        while let Some(entry) = xml.child(&child)? {
            learn(&entry, &mut metadata);
        }
        if let (Some(first), Some(last)) = (child.index("firstid"), child.index("lastid")) {
            notes.volumes.push((first..last.saturating_add(1), metadata));
        } else if child.is("part") {
            notes.components.push((child.index("id"), metadata));
        }
        limits::PARTS.check(notes.volumes.len() + notes.components.len())?;
    }
    Ok(notes)
}

fn learn(entry: &Element, metadata: &mut Metadata) {
    if let (Some(key), Some(value)) = (entry.attribute("key"), entry.attribute("value")) {
        metadata.learn(&key, &value);
    }
}
