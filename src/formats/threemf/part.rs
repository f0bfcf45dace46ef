//! One model part of a 3MF package: its objects, materials and build items.

use std::cell::Cell;
use std::collections::HashMap;

use glam::DAffine3;

use super::geometry::{Property, Surface, read_mesh};
use crate::formats::model::Metadata;
use crate::formats::xml::{Element, Xml};
use crate::formats::{FormatError, limits, text};

pub struct ModelPart {
    pub unit_mm: f64,
    pub objects: HashMap<usize, Object>,
    pub items: Vec<Reference>,
}

#[derive(Default)]
pub struct Object {
    pub metadata: Metadata,
    /// Taken when the object is first placed.
    pub surface: Cell<Surface>,
    pub components: Vec<Reference>,
}

/// A build item or a component.
pub struct Reference {
    pub object_id: usize,
    /// Another model part, under the production extension.
    pub path: Option<String>,
    pub transform: DAffine3,
    pub printable: bool,
}

/// A group of materials or colours, as places in the package's list of material names.
pub struct Palette {
    pub materials: Vec<usize>,
    /// Colours on single triangles are decoration; base materials there are substance.
    pub is_colour: bool,
}

pub type Palettes = HashMap<usize, Palette>;

pub fn material(palettes: &Palettes, (group, index): Property) -> Option<usize> {
    palettes.get(&(group? as usize))?.materials.get(index.unwrap_or(0) as usize).copied()
}

impl ModelPart {
    pub fn read(text: &str, material_names: &mut Vec<String>) -> Result<Self, FormatError> {
        let (mut xml, root) = Xml::open(text)?;
        let unit_mm = text::unit_mm(root.attribute("unit").as_deref())?;
        let mut part = Self { unit_mm, objects: HashMap::new(), items: Vec::new() };
        let mut palettes = Palettes::new();
        while let Some(section) = xml.child(&root)? {
            while let Some(element) = xml.child(&section)? {
                let id = element.index("id").unwrap_or_default();
                if element.is("object") {
                    part.objects.insert(id, read_object(&mut xml, &element, &palettes)?);
                } else if element.is("item") {
                    part.items.push(read_reference(&xml, &element)?);
                } else if element.is("basematerials") || element.is("colorgroup") {
                    palettes.insert(id, read_palette(&mut xml, &element, material_names)?);
                }
                limits::PLACEMENTS.check(part.objects.len() + part.items.len())?;
            }
        }
        Ok(part)
    }
}

fn read_palette(xml: &mut Xml, group: &Element, names: &mut Vec<String>) -> Result<Palette, FormatError> {
    /// A scan has a colour for every vertex. No machine has that many tools, so the rest count as one.
    const MAX_NAMES: usize = 256;
    let mut materials = Vec::new();
    while let Some(entry) = xml.child(group)? {
        let name = ["name", "displaycolor", "color"].map(|key| entry.attribute(key).unwrap_or_default()).join("\n");
        let place = names.iter().position(|known| *known == name).unwrap_or(names.len());
        names.extend((place == names.len() && place < MAX_NAMES).then_some(name));
        materials.push(place);
    }
    Ok(Palette { materials, is_colour: group.is("colorgroup") })
}

fn read_object(xml: &mut Xml, element: &Element, palettes: &Palettes) -> Result<Object, FormatError> {
    let property = ["pid", "pindex"].map(|key| element.index(key).map(|index| index as u32)).into();
    let mut object = Object::default();
    object.metadata.name = element.attribute("name");
    object.metadata.material = material(palettes, property);
    while let Some(child) = xml.child(element)? {
        if child.is("mesh") {
            object.surface.set(read_mesh(xml, &child, property, palettes)?);
        }
        while let Some(entry) = xml.child(&child)? {
            if entry.is("component") {
                object.components.push(read_reference(xml, &entry)?);
                limits::PLACEMENTS.check(object.components.len())?;
            } else if entry.is("metadata") {
                object.metadata.learn(&entry.attribute("name").unwrap_or_default(), &xml.text(&entry));
            }
        }
    }
    Ok(object)
}

fn read_reference(xml: &Xml, element: &Element) -> Result<Reference, FormatError> {
    let matrix = |words: String| {
        let numbers: Vec<f64> = words.split_ascii_whitespace().map(text::number).collect::<Option<_>>()?;
        Some(DAffine3::from_cols_array(&numbers.try_into().ok()?))
    };
    let transform = element
        .attribute("transform")
        .filter(|words| !words.trim().is_empty())
        .map_or(Some(DAffine3::IDENTITY), matrix);
    Ok(Reference {
        object_id: element.index("objectid").ok_or_else(|| xml.fault("an item or component names no object"))?,
        path: element.attribute("path"),
        transform: transform.ok_or_else(|| xml.fault("a transform is not twelve numbers"))?,
        printable: !matches!(element.attribute("printable").as_deref(), Some("0" | "false")),
    })
}
