//! AMF, plain or zipped: objects with volumes, materials and constellations.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use glam::{DAffine3, DQuat, DVec3, EulerRot};

use super::archive::Archive;
use super::model::{Metadata, PlacedMesh, RawModel, as_objects, merged, tool_count};
use super::xml::{Element, Xml, escaped};
use super::{Body, FormatError, limits, slic3r, text};
use crate::files::decode_text;
use crate::geometry::Mesh;

struct Volume {
    mesh: usize,
    metadata: Metadata,
    material_id: Option<String>,
}

struct Instance {
    target_id: String,
    transform: DAffine3,
    printable: bool,
}

/// Objects and constellations share one set of ids.
enum Node {
    Object(Metadata, Vec<Volume>),
    Constellation(Vec<Instance>),
}

pub fn read_zipped(archive: &mut Archive) -> Result<RawModel, FormatError> {
    let files: Vec<&str> =
        archive.names().filter(|name| !name.ends_with('/') && !name.starts_with("__macosx")).collect();
    let entry = files.iter().find(|name| files.len() == 1 || name.ends_with(".amf") || name.ends_with(".xml"));
    let entry = entry.ok_or(FormatError::NotAModel)?.to_string();
    read(&decode_text(&archive.read(&entry)?))
}

pub fn read(text: &str) -> Result<RawModel, FormatError> {
    let (mut xml, root) = Xml::open(text)?;
    if !root.is("amf") {
        return Err(if root.is("html") { FormatError::WebPage } else { FormatError::NotAModel });
    }
    let scale = DAffine3::from_scale(DVec3::splat(text::unit_mm(root.attribute("unit").as_deref())?));
    let mut draft = RawModel { states_unit: true, ..RawModel::default() };
    let mut scene = AmfFile::default();
    while let Some(element) = xml.child(&root)? {
        let id = element.attribute("id").unwrap_or_default();
        if element.is("object") {
            scene.objects.insert(id.clone(), scene.nodes.len());
            scene.nodes.push(read_object(&mut xml, &element, &mut draft.meshes)?);
        } else if element.is("constellation") {
            scene.constellations.insert(id, scene.nodes.len());
            scene.nodes.push(read_constellation(&mut xml, &element)?);
        } else if element.is("material") {
            let mut metadata = Metadata { material: Some(scene.materials.len()), ..Metadata::default() };
            while let Some(child) = xml.child(&element)? {
                learn(&xml, &child, &mut metadata);
            }
            scene.materials.insert(id, metadata);
        }
    }
    scene.declare_missing_materials();
    let mut walk = Instancer { scene: &scene, placed: &mut draft.placed, visits: 0 };
    for root in scene.roots()? {
        walk.place(root, scale, true, 0)?;
    }
    Ok(draft)
}

fn learn(xml: &Xml, element: &Element, metadata: &mut Metadata) {
    if element.is("metadata") {
        metadata.learn(&element.attribute("type").unwrap_or_default(), &xml.text(element));
    }
}

fn read_object(xml: &mut Xml, object: &Element, meshes: &mut Vec<Mesh>) -> Result<Node, FormatError> {
    let (mut metadata, mut volumes) = (Metadata::default(), Vec::new());
    while let Some(child) = xml.child(object)? {
        learn(xml, &child, &mut metadata);
        let mut vertices = Vec::new();
        while let Some(element) = xml.child(&child)? {
            if element.is("vertices") {
                read_vertices(xml, &element, &mut vertices)?;
            } else if element.is("volume") {
                let (mesh, metadata) = read_volume(xml, &element, &vertices)?;
                volumes.push(Volume { mesh: meshes.len(), metadata, material_id: element.attribute("materialid") });
                meshes.push(mesh);
                limits::PARTS.check(meshes.len())?;
            }
        }
    }
    Ok(Node::Object(metadata, volumes))
}

fn read_vertices(xml: &mut Xml, list: &Element, vertices: &mut Vec<DVec3>) -> Result<(), FormatError> {
    while let Some(vertex) = xml.child(list)? {
        while let Some(child) = xml.child(&vertex)? {
            if child.is("coordinates") {
                vertices.push(three_numbers(xml, &child, ["x", "y", "z"])?.into());
            }
        }
    }
    Ok(())
}

fn read_volume(xml: &mut Xml, volume: &Element, vertices: &[DVec3]) -> Result<(Mesh, Metadata), FormatError> {
    let (mut metadata, mut triangles) = (Metadata::default(), Vec::new());
    while let Some(child) = xml.child(volume)? {
        learn(xml, &child, &mut metadata);
        if child.is("triangle") {
            let corners = three_numbers(xml, &child, ["v1", "v2", "v3"])?;
            if let Some(index) =
                corners.iter().find(|index| !(0.0..vertices.len() as f64).contains(index) || index.fract() != 0.0)
            {
                return Err(xml.fault(format!("a triangle uses vertex {index}, but there are {}", vertices.len())));
            }
            triangles.push(corners.map(|index| index as u32));
        }
    }
    Ok((Mesh::extract(vertices, &triangles), metadata))
}

fn three_numbers(xml: &mut Xml, parent: &Element, names: [&str; 3]) -> Result<[f64; 3], FormatError> {
    let mut numbers = [None; 3];
    while let Some(child) = xml.child(parent)? {
        if let Some(place) = names.iter().position(|name| child.is(name)) {
            numbers[place] = Some(xml.number(&child)?);
        }
    }
    match numbers {
        [Some(a), Some(b), Some(c)] => Ok([a, b, c]),
        _ => Err(xml.fault(format!("an element lacks one of {}", names.join(", ")))),
    }
}

fn read_constellation(xml: &mut Xml, constellation: &Element) -> Result<Node, FormatError> {
    // Scale, mirror and `printable` are Slic3r's additions.
    const FIELDS: [&str; 14] = [
        "deltax",
        "deltay",
        "deltaz",
        "rx",
        "ry",
        "rz",
        "scalex",
        "scaley",
        "scalez",
        "mirrorx",
        "mirrory",
        "mirrorz",
        "scale",
        "printable",
    ];
    let mut instances = Vec::new();
    while let Some(instance) = xml.child(constellation)? {
        let Some(target_id) = instance.attribute("objectid") else { continue };
        let mut values: [f64; 14] = std::array::from_fn(|place| if place < 6 { 0.0 } else { 1.0 });
        let mut in_radians = false;
        while let Some(child) = xml.child(&instance)? {
            if let Some(place) = FIELDS.iter().position(|name| child.is(name)) {
                values[place] = xml.number(&child)?;
                // The standard's angles are in degrees, but the programs that write a scale use radians.
                in_radians |= place >= 6;
            }
        }
        let [shift, turn, stretch, mirror] = [0, 3, 6, 9].map(|first| DVec3::from_slice(&values[first..]));
        let turn_rad = if in_radians { turn } else { turn.map(f64::to_radians) };
        let rotation = DQuat::from_euler(EulerRot::ZYX, turn_rad.z, turn_rad.y, turn_rad.x);
        let transform = DAffine3::from_scale_rotation_translation(stretch * mirror * values[12], rotation, shift);
        instances.push(Instance { target_id, transform, printable: values[13] != 0.0 });
    }
    Ok(Node::Constellation(instances))
}

#[derive(Default)]
struct AmfFile {
    nodes: Vec<Node>,
    /// Slic3r reuses an object's id for its constellation, so the two are looked up apart.
    objects: HashMap<String, usize>,
    constellations: HashMap<String, usize>,
    materials: HashMap<String, Metadata>,
}

impl AmfFile {
    fn target(&self, instance: &Instance) -> Result<usize, FormatError> {
        let id = &instance.target_id;
        let node = self.objects.get(id).or_else(|| self.constellations.get(id));
        node.copied()
            .ok_or_else(|| FormatError::Invalid(format!("a constellation places object {id:?}, which is absent")))
    }

    /// The nodes that no constellation places.
    fn roots(&self) -> Result<Vec<usize>, FormatError> {
        let mut placed = HashSet::new();
        for node in &self.nodes {
            if let Node::Constellation(instances) = node {
                placed.extend(instances.iter().map(|instance| self.target(instance)).collect::<Result<Vec<_>, _>>()?);
            }
        }
        Ok((0..self.nodes.len()).filter(|node| !placed.contains(node)).collect())
    }

    /// Volumes with different material ids differ, even where the file describes neither material.
    fn declare_missing_materials(&mut self) {
        for node in &self.nodes {
            let Node::Object(_, volumes) = node else { continue };
            for id in volumes.iter().filter_map(|volume| volume.material_id.clone()) {
                let material = Some(self.materials.len());
                self.materials.entry(id).or_insert(Metadata { material, ..Metadata::default() });
            }
        }
    }
}

struct Instancer<'a> {
    scene: &'a AmfFile,
    placed: &'a mut Vec<PlacedMesh>,
    visits: usize,
}

impl Instancer<'_> {
    fn place(&mut self, node: usize, transform: DAffine3, printable: bool, depth: usize) -> Result<(), FormatError> {
        self.visits += 1;
        limits::PLACEMENTS.check(self.visits)?;
        limits::NESTING.check(depth)?;
        let scene = self.scene;
        match &scene.nodes[node] {
            Node::Constellation(instances) => instances.iter().try_for_each(|instance| {
                self.place(
                    scene.target(instance)?,
                    transform * instance.transform,
                    printable && instance.printable,
                    depth + 1,
                )
            }),
            Node::Object(object, volumes) => {
                for volume in volumes {
                    let material =
                        volume.material_id.as_ref().and_then(|id| scene.materials.get(id)).cloned().unwrap_or_default();
                    let metadata =
                        volume.metadata.or(&Metadata { name: None, ..material.clone() }).or(object).or(&material);
                    self.placed.push(PlacedMesh {
                        mesh: volume.mesh,
                        file_from_mesh: transform,
                        metadata,
                        printable,
                        assembly: self.visits,
                    });
                }
                limits::PARTS.check(self.placed.len())
            }
        }
    }
}

pub fn write(bodies: &[Body]) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<amf unit=\"millimeter\" version=\"1.1\">")?;
    writeln!(out, "<metadata type=\"cad\">Inlay</metadata>")?;
    // Material 0 is the standard's void.
    for tool in 0..tool_count(bodies) {
        writeln!(out, "<material id=\"{}\"><metadata type=\"name\">Tool {tool}</metadata></material>", tool + 1)?;
    }
    for (id, object) in as_objects(bodies).enumerate() {
        let mesh = merged(object);
        writeln!(
            out,
            "<object id=\"{id}\"><metadata type=\"name\">{}</metadata>\n<mesh><vertices>",
            escaped(&object[0].name)
        )?;
        for [x, y, z] in mesh.vertices.iter().map(DVec3::to_array) {
            writeln!(out, "<vertex><coordinates><x>{x}</x><y>{y}</y><z>{z}</z></coordinates></vertex>")?;
        }
        writeln!(out, "</vertices>")?;
        let mut triangles = mesh.triangles.iter();
        for body in object {
            write_volume(&mut out, body, triangles.by_ref().take(body.mesh.triangles.len()))?;
        }
        writeln!(out, "</mesh></object>")?;
    }
    writeln!(out, "</amf>")?;
    Ok(out)
}

fn write_volume<'a>(out: &mut Vec<u8>, body: &Body, triangles: impl Iterator<Item = &'a [u32; 3]>) -> io::Result<()> {
    writeln!(out, "<volume materialid=\"{}\">", body.tool.unwrap_or(0) + 1)?;
    for (key, value) in slic3r::metadata(body) {
        let prefix = if key == "name" { "" } else { "slic3r." };
        writeln!(out, "<metadata type=\"{prefix}{key}\">{value}</metadata>")?;
    }
    for [a, b, c] in triangles {
        writeln!(out, "<triangle><v1>{a}</v1><v2>{b}</v2><v3>{c}</v3></triangle>")?;
    }
    writeln!(out, "</volume>")
}
