//! Writes a document as a project, or as meshes for other programs.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DAffine3;

use super::import::ROLES;
use super::{Document, Part, PartRole, file, materials};
use crate::circuit::{assembly, sheets};
use crate::files::AtomicFile;
use crate::finding::Finding;
use crate::formats::{self, Body, BodyRole, FileError, FormatError, MeshFormat};
use crate::geometry::Mesh;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Project,
    Meshes(MeshFormat),
    PartsList,
    AssemblySheet,
}

impl ExportFormat {
    /// By the path's extension.
    pub fn of(path: &Path) -> Option<Self> {
        match formats::extension(path).as_str() {
            "inlay" => Some(Self::Project),
            "3mf" => Some(Self::Meshes(MeshFormat::ThreeMf)),
            "amf" => Some(Self::Meshes(MeshFormat::Amf)),
            "stl" => Some(Self::Meshes(MeshFormat::Stl)),
            "csv" => Some(Self::PartsList),
            "html" | "htm" => Some(Self::AssemblySheet),
            _ => None,
        }
    }
}

pub struct Exported {
    pub paths: Vec<PathBuf>,
    pub findings: Vec<Finding>,
}

/// An STL holds one material, so a job with several tools becomes `NAME-T0.stl`, `NAME-T1.stl` and so on.
pub fn export(document: &Document, format: ExportFormat, path: &Path) -> Result<Exported, FileError> {
    let mut findings = Vec::new();
    let faulty =
        document.parts.iter().filter(|part| part.visible).find_map(|part| Some((part, part.stack()?.fault.as_ref()?)));
    if let (ExportFormat::Meshes(_), Some((part, fault))) = (format, faulty) {
        return Err(FormatError::Invalid(format!("{:?}, {fault}", part.name)).writing(path));
    }
    let contents = match format {
        ExportFormat::Project => vec![(path.to_owned(), file::to_bytes(document))],
        ExportFormat::Meshes(_) if !document.parts.iter().any(Part::is_printed) => {
            return Err(FormatError::Invalid("there is no visible, solid part to export".into()).writing(path));
        }
        ExportFormat::Meshes(format) if format == MeshFormat::Stl || document.printed_circuit().is_some() => {
            let meshes;
            (meshes, findings) = materials::by_tool(document);
            per_tool(document, meshes, format, path)
        }
        ExportFormat::Meshes(format) => vec![(path.to_owned(), formats::write_model(format, &bodies(document)))],
        ExportFormat::PartsList | ExportFormat::AssemblySheet => {
            let refused = |cause: String| FormatError::Invalid(cause).writing(path);
            let circuit = document.circuit().ok_or_else(|| refused("the project has no circuit to list".into()))?;
            let rules = document.circuit_rules().map_err(|cause| refused(cause.to_string()))?;
            let text = match document.circuit_body() {
                _ if format == ExportFormat::PartsList => sheets::parts_list_csv(&circuit, &rules),
                Some(body) => assembly::sheet_html(&circuit, &rules, &body.name, body.bounds().into()),
                None => return Err(refused("the circuit has no body to be assembled in".into())),
            };
            vec![(path.to_owned(), Ok(text.into_bytes()))]
        }
    };
    // Every file is written before any takes its place.
    let mut staged = Vec::new();
    for (path, bytes) in contents {
        let stage = |bytes: Vec<u8>| {
            let mut file = AtomicFile::create(&path)?;
            file.write_all(&bytes).and_then(|()| file.flush()).map(|()| file)
        };
        staged.push((bytes.and_then(stage).map_err(|cause| FormatError::from(cause).writing(&path))?, path));
    }
    let commit = |(file, path): (AtomicFile, PathBuf)| match file.commit() {
        Ok(()) => Ok(path),
        Err(cause) => Err(FormatError::from(cause).writing(&path)),
    };
    Ok(Exported { paths: staged.into_iter().map(commit).collect::<Result<_, _>>()?, findings })
}

fn per_tool(
    document: &Document,
    meshes: BTreeMap<u32, Mesh>,
    format: MeshFormat,
    path: &Path,
) -> Vec<(PathBuf, io::Result<Vec<u8>>)> {
    let body = |(tool, mesh): (u32, Mesh)| Body {
        name: document.machine.name_tool(tool),
        mesh: Arc::new(mesh),
        lids: 0,
        file_from_mesh: DAffine3::IDENTITY,
        tool: Some(tool),
        role: BodyRole::Solid,
        printable: true,
        assembly: 0,
    };
    let bodies: Vec<Body> = meshes.into_iter().map(body).collect();
    if format != MeshFormat::Stl || bodies.len() < 2 {
        return vec![(path.to_owned(), formats::write_model(format, &bodies))];
    }
    let file = |body: &Body| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-T{}.stl", body.tool.unwrap_or(0)));
        (path.with_file_name(name), formats::write_model(format, std::slice::from_ref(body)))
    };
    bodies.iter().map(file).collect()
}

/// The visible parts, in bed coordinates.
fn bodies(document: &Document) -> Vec<Body> {
    let body = |part: &Part, (tool, mesh): (Option<u32>, Arc<Mesh>)| Body {
        name: part.name.clone(),
        mesh,
        lids: part.lids,
        file_from_mesh: part.bed_from_part,
        tool: if part.role == PartRole::Solid { tool.or(Some(document.tool_of(part))) } else { part.own_tool() },
        role: ROLES.iter().find(|(_, role)| *role == part.role).map_or(BodyRole::Solid, |(role, _)| *role),
        printable: part.role != PartRole::Existing,
        assembly: 0,
    };
    document
        .parts
        .iter()
        .filter(|part| part.visible)
        .flat_map(|part| part.surfaces().into_iter().map(move |surface| body(part, surface)))
        .collect()
}
