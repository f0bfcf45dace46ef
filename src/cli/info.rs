//! `inlay info`: what a model, a project or G-code holds.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use glam::{DAffine3, DVec2, DVec3};
use serde::Serialize;

use super::{Failure, print_result, tell};
use crate::formats::netlist::Netlist;
use crate::formats::{BodyRole, Content, Model, Source};
use crate::geometry::{Bounds, Mesh, Rect};
use crate::project::{self, Document, Part};

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  inlay info part.3mf --json")]
pub(super) struct Arguments {
    /// A model (STL, OBJ, 3MF, AMF), a netlist or a board, a project or G-code
    file: PathBuf,
    /// Prints JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct ModelInfo {
    triangles: usize,
    size_mm: DVec3,
    volume_mm3: f64,
    parts: Vec<PartInfo>,
}

#[derive(Serialize)]
struct PartInfo {
    name: String,
    tool: u32,
}

#[derive(Serialize)]
struct NetlistInfo {
    components: usize,
    nets: usize,
    pins: usize,
    connections: usize,
    /// Of a board: its outline, or else around the origins of its footprints.
    #[serde(skip_serializing_if = "Option::is_none")]
    size_mm: Option<DVec2>,
}

#[derive(Serialize)]
struct GcodeInfo<'a> {
    layers: usize,
    time_s: f64,
    volume_mm3_by_tool: &'a BTreeMap<u8, f64>,
}

pub(super) fn run(Arguments { file, json }: Arguments) -> Result<(), Failure> {
    let source = Source::read(&file)?;
    match source.content() {
        Content::Model => {
            let model = source.model()?;
            tell(&model.findings);
            show(&ModelInfo::of_model(&model), json)
        }
        Content::Project => show(&ModelInfo::of_project(&project::open(&source)?), json),
        Content::Shape => {
            let (document, findings) = super::job::plain_document(&file)?;
            tell(&findings);
            let fault = document.parts.iter().find_map(|part| part.stack()?.fault.as_ref());
            fault.map_or_else(|| show(&ModelInfo::of_project(&document), json), |fault| Err(fault.into()))
        }
        Content::Profile => Err(project::AssembleError::Profile(file.clone()).into()),
        Content::Netlist => {
            let Netlist { components, nets, outline, .. } = source.netlist()?;
            let pins = nets.iter().map(|net| net.pins.len()).sum();
            let connections = nets.iter().map(|net| net.pins.len().saturating_sub(1)).sum();
            let origins: Rect = components.iter().filter_map(|entry| Some(entry.place?.at)).collect();
            let size_mm = [outline.bounds(), origins]
                .into_iter()
                .find(|&bounds| bounds != Rect::EMPTY)
                .map(|bounds| (bounds.size() * 1e3).round() / 1e3);
            show(&NetlistInfo { components: components.len(), nets: nets.len(), pins, connections, size_mm }, json)
        }
        Content::Gcode => {
            let program = super::read_gcode(&source, None)?.program;
            tell(&program.findings);
            let (layers, time_s) = (program.layers.len(), program.time_s);
            show(&GcodeInfo { layers, time_s, volume_mm3_by_tool: &program.volume_mm3_by_tool }, json)
        }
    }
}

fn show(info: &(impl Serialize + Display), as_json: bool) -> Result<(), Failure> {
    if as_json { print_result(serde_json::to_string_pretty(info)?) } else { print_result(info) }
}

impl ModelInfo {
    fn of_model(model: &Model) -> Self {
        let parts = model.bodies.iter().map(|body| PartInfo { name: body.name.clone(), tool: body.tool.unwrap_or(0) });
        let solids = model.bodies.iter().filter(|body| body.role == BodyRole::Solid);
        Self::measure(model.triangles, parts.collect(), solids.map(|body| (&*body.mesh, body.file_from_mesh)))
    }

    fn of_project(document: &Document) -> Self {
        let triangles = document.parts.iter().map(|part| part.mesh().triangles.len()).sum();
        let parts =
            document.parts.iter().map(|part| PartInfo { name: part.name.clone(), tool: document.tool_of(part) });
        let solids = document.parts.iter().filter(|part| Part::is_printed(part));
        Self::measure(triangles, parts.collect(), solids.map(|part| (&**part.mesh(), part.bed_from_part)))
    }

    fn measure<'a>(triangles: usize, parts: Vec<PartInfo>, solids: impl Iterator<Item = (&'a Mesh, DAffine3)>) -> Self {
        let (mut bounds, mut volume_mm3) = (Bounds::EMPTY, 0.0);
        for (mesh, transform) in solids {
            bounds = bounds.union(mesh.bounds(transform));
            volume_mm3 += (mesh.volume_mm3() * transform.matrix3.determinant()).abs();
        }
        Self { triangles, size_mm: bounds.size(), volume_mm3, parts }
    }
}

impl Display for ModelInfo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { triangles, size_mm, volume_mm3, parts } = self;
        writeln!(out, "Triangles: {triangles}")?;
        writeln!(out, "Size:      {:.3} × {:.3} × {:.3} mm", size_mm.x, size_mm.y, size_mm.z)?;
        write!(out, "Volume:    {volume_mm3:.3} mm³")?;
        (1..).zip(parts).try_for_each(|(number, part)| {
            write!(out, "\n{:<10} {} (T{})", format!("Part {number}:"), part.name, part.tool)
        })
    }
}

impl Display for GcodeInfo<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Layers: {}\nTime:   {:.0} s", self.layers, self.time_s)?;
        let mut tools = self.volume_mm3_by_tool.iter();
        tools.try_for_each(|(tool, volume_mm3)| write!(out, "\n{:<7} {volume_mm3:.1} mm³", format!("T{tool}:")))
    }
}

impl Display for NetlistInfo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Components: {}\nNets:       {}\nPins:       {}", self.components, self.nets, self.pins)?;
        self.size_mm.iter().try_for_each(|mm| write!(out, "\nSize:       {:.1} × {:.1} mm", mm.x, mm.y))
    }
}
