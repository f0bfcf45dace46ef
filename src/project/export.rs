//! Writes a document as a project, or as meshes for other programs.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::import::ROLES;
use super::{Document, Part, PartRole, file};
use crate::files::AtomicFile;
use crate::finding::Finding;
use crate::formats::{self, Body, BodyRole, FileError, FormatError, MeshFormat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Project,
    Meshes(MeshFormat),
}

impl ExportFormat {
    /// By the path's extension.
    pub fn of(path: &Path) -> Option<Self> {
        match formats::extension(path).as_str() {
            "inlay" => Some(Self::Project),
            "3mf" => Some(Self::Meshes(MeshFormat::ThreeMf)),
            "amf" => Some(Self::Meshes(MeshFormat::Amf)),
            "stl" => Some(Self::Meshes(MeshFormat::Stl)),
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
    let contents = match format {
        ExportFormat::Project => vec![(path.to_owned(), file::to_bytes(document))],
        ExportFormat::Meshes(_) if !document.parts.iter().any(Part::is_printed) => {
            return Err(FormatError::Invalid("there is no visible, solid part to export".into()).writing(path));
        }
        ExportFormat::Meshes(MeshFormat::Stl) => {
            if document.parts.iter().any(|part| part.visible && part.role == PartRole::Cavity) {
                findings.push(Finding::warning("export", "Cavities are not cut out of an STL; 3MF and AMF keep them"));
            }
            stl_per_tool(document, path)
        }
        ExportFormat::Meshes(format) => vec![(path.to_owned(), formats::write_model(format, &bodies(document)))],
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

fn stl_per_tool(document: &Document, path: &Path) -> Vec<(PathBuf, io::Result<Vec<u8>>)> {
    let mut by_tool: BTreeMap<u32, Vec<Body>> = BTreeMap::new();
    for body in bodies(document).into_iter().filter(|body| body.role == BodyRole::Solid) {
        by_tool.entry(body.tool.unwrap_or(0)).or_default().push(body);
    }
    let path_for = |tool: u32| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-T{tool}.stl"));
        if by_tool.len() == 1 { path.to_owned() } else { path.with_file_name(name) }
    };
    by_tool.iter().map(|(&tool, bodies)| (path_for(tool), formats::write_model(MeshFormat::Stl, bodies))).collect()
}

/// The visible parts, in bed coordinates.
fn bodies(document: &Document) -> Vec<Body> {
    let body = |part: &Part| Body {
        name: part.name.clone(),
        mesh: part.mesh().clone(),
        file_from_mesh: part.bed_from_part,
        tool: if part.role == PartRole::Solid { Some(document.tool_of(part)) } else { part.own_tool() },
        role: ROLES.iter().find(|(_, role)| *role == part.role).map_or(BodyRole::Solid, |(role, _)| *role),
        printable: true,
        assembly: 0,
    };
    document.parts.iter().filter(|part| part.visible).map(body).collect()
}
