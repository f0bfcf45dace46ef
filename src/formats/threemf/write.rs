//! Writes 3MF. Each tool is stated three ways: as a base material, for PrusaSlicer and for Cura.

use std::io::{self, Write};

use glam::DVec3;

use super::project::PRUSA_NOTES;
use crate::formats::model::{as_objects, merged, tool_count};
use crate::formats::xml::escaped;
use crate::formats::{Body, TOOL_COLOURS, archive, slic3r};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const CONTENT_TYPES: &str = r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
<Default Extension="config" ContentType="application/xml"/>
</Types>"#;
const RELATIONSHIPS: &str = r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>"#;
const MODEL_TAG: &str = r#"<model unit="millimeter" xml:lang="en-US" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" xmlns:cura="http://software.ultimaker.com/xml/cura/3mf/2015/10">"#;
/// The materials take id 1.
const FIRST_OBJECT_ID: usize = 2;

pub fn write(bodies: &[Body]) -> io::Result<Vec<u8>> {
    let document = |root: &str| format!("{DECLARATION}\n{root}\n").into_bytes();
    archive::pack([
        ("[Content_Types].xml", document(CONTENT_TYPES)),
        ("_rels/.rels", document(RELATIONSHIPS)),
        ("3D/3dmodel.model", model(bodies)?),
        (PRUSA_NOTES, notes(bodies)?),
    ])
}

fn model(bodies: &[Body]) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    writeln!(out, "{DECLARATION}\n{MODEL_TAG}\n<metadata name=\"Application\">Inlay</metadata>")?;
    writeln!(out, "<resources>\n<basematerials id=\"1\">")?;
    for (tool, [red, green, blue]) in (0..tool_count(bodies)).zip(TOOL_COLOURS.iter().cycle()) {
        writeln!(out, "<base name=\"Tool {tool}\" displaycolor=\"#{red:02X}{green:02X}{blue:02X}\"/>")?;
    }
    writeln!(out, "</basematerials>")?;
    for (id, object) in (FIRST_OBJECT_ID..).zip(as_objects(bodies)) {
        write_object(&mut out, id, object)?;
    }
    writeln!(out, "</resources>\n<build>")?;
    for (id, _) in (FIRST_OBJECT_ID..).zip(as_objects(bodies)) {
        writeln!(out, "<item objectid=\"{id}\"/>")?;
    }
    writeln!(out, "</build>\n</model>")?;
    Ok(out)
}

fn write_object(out: &mut Vec<u8>, id: usize, volumes: &[Body]) -> io::Result<()> {
    let (name, tool) = (escaped(&volumes[0].name), volumes[0].tool.unwrap_or(0));
    writeln!(out, "<object id=\"{id}\" name=\"{name}\" type=\"model\" pid=\"1\" pindex=\"{tool}\">")?;
    if volumes.len() == 1 {
        writeln!(out, "<metadatagroup><metadata name=\"cura:extruder_nr\">{tool}</metadata></metadatagroup>")?;
    }
    let mesh = merged(volumes);
    writeln!(out, "<mesh>\n<vertices>")?;
    for [x, y, z] in mesh.vertices.iter().map(DVec3::to_array) {
        writeln!(out, "<vertex x=\"{x}\" y=\"{y}\" z=\"{z}\"/>")?;
    }
    writeln!(out, "</vertices>\n<triangles>")?;
    let tools = volumes.iter().flat_map(|body| std::iter::repeat_n(body.tool, body.mesh.triangles.len()));
    for ([a, b, c], own_tool) in mesh.triangles.iter().zip(tools) {
        let material = own_tool.filter(|own| *own != tool).map(|own| format!(" pid=\"1\" p1=\"{own}\""));
        writeln!(out, "<triangle v1=\"{a}\" v2=\"{b}\" v3=\"{c}\"{}/>", material.unwrap_or_default())?;
    }
    writeln!(out, "</triangles>\n</mesh>\n</object>")
}

fn notes(bodies: &[Body]) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    writeln!(out, "{DECLARATION}\n<config>")?;
    for (id, object) in (FIRST_OBJECT_ID..).zip(as_objects(bodies)) {
        writeln!(out, "<object id=\"{id}\" instances_count=\"1\">")?;
        for (key, value) in slic3r::metadata(&object[0]).into_iter().filter(|(key, _)| *key != "volume_type") {
            writeln!(out, "<metadata type=\"object\" key=\"{key}\" value=\"{value}\"/>")?;
        }
        let mut first = 0;
        for body in object {
            let end = first + body.mesh.triangles.len();
            writeln!(out, "<volume firstid=\"{first}\" lastid=\"{}\">", end.saturating_sub(1))?;
            for (key, value) in slic3r::metadata(body) {
                writeln!(out, "<metadata type=\"volume\" key=\"{key}\" value=\"{value}\"/>")?;
            }
            writeln!(out, "</volume>")?;
            first = end;
        }
        writeln!(out, "</object>")?;
    }
    writeln!(out, "</config>")?;
    Ok(out)
}
