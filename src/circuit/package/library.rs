//! The user's own packages: a folder of KiCad footprints, and of STL bodies whose pads were set by clicking.

use std::path::{Path, PathBuf};

use glam::DAffine3;
use serde::{Deserialize, Serialize};

use super::Origin;
use crate::circuit::{Package, Pad};
use crate::files::decode_text;
use crate::formats::netlist::read_footprint;
use crate::formats::{FileError, FormatError, Source, extension};
use crate::geometry::{Mesh, Region, path};

const DEEPEST_FOLDER: usize = 3;
const MOST_FILES: usize = 50_000;
const PADS_FORMAT: u64 = 1;

#[derive(Clone, Debug, Default)]
pub struct Library {
    /// By name.
    pub shelf: Vec<LibraryEntry>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LibraryEntry {
    pub name: String,
    pub path: PathBuf,
}

/// The file `NAME.pads.json` beside `NAME.stl`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredPads {
    format: u64,
    pads: Vec<Pad>,
}

/// Names match whatever their case and punctuation.
fn folded(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Library {
    pub fn scan(folder: &Path) -> Result<Self, FileError> {
        let (mut shelf, mut waiting) = (Vec::new(), vec![(folder.to_owned(), 0)]);
        while let Some((folder, depth)) = waiting.pop().filter(|_| shelf.len() < MOST_FILES) {
            let unreadable = |cause: std::io::Error| FormatError::from(cause).reading(&folder);
            for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
                let path = entry.map_err(unreadable)?.path();
                if path.is_dir() && depth < DEEPEST_FOLDER {
                    waiting.push((path, depth + 1));
                } else if ["kicad_mod", "stl"].contains(&extension(&path).as_str()) {
                    shelf.push(LibraryEntry {
                        name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
                        path,
                    });
                }
            }
        }
        shelf.sort_by(|a, b| (&a.name, &a.path).cmp(&(&b.name, &b.path)));
        Ok(Self { shelf })
    }

    /// The file named as a footprint is, without its library, or else as the component's value.
    pub fn find(&self, footprint: &str, value: &str) -> Option<&LibraryEntry> {
        let names = [footprint.rsplit(':').next().unwrap_or_default(), value].map(folded);
        names
            .iter()
            .filter(|name| !name.is_empty())
            .find_map(|name| self.shelf.iter().find(|each| folded(&each.name) == *name))
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn search(&self, words: &str) -> impl Iterator<Item = &LibraryEntry> {
        let words = folded(words);
        self.shelf.iter().filter(move |each| folded(&each.name).contains(&words))
    }
}

impl LibraryEntry {
    pub fn is_body(&self) -> bool {
        extension(&self.path) == "stl"
    }

    fn pads_path(&self) -> PathBuf {
        self.path.with_extension("pads.json")
    }

    /// The body in its package's frame.
    pub fn mesh(&self) -> Result<Mesh, FileError> {
        let (mut all, mut centred) = (Mesh::default(), Mesh::default());
        for body in Source::read(&self.path)?.model()?.bodies.iter() {
            all.append(&body.mesh, body.file_from_mesh);
        }
        let bounds = all.bounds(DAffine3::IDENTITY);
        centred.append(&all, DAffine3::from_translation(-bounds.center().with_z(bounds.min.z)));
        Ok(centred)
    }

    /// A body has no pads until they are set.
    pub fn package(&self) -> Result<Package, FileError> {
        let package = if self.is_body() {
            let mesh = self.mesh()?;
            let hull = Region::hull_of(mesh.vertices.iter().map(|vertex| vertex.truncate()));
            let height_mm = mesh.bounds(DAffine3::IDENTITY).max.z;
            Package {
                name: self.name.clone(),
                outline: path::simplify_ring(&hull, 0.03),
                height_mm,
                pads: self.pads()?,
                origin: Some(Origin::Library),
                ..Package::default()
            }
        } else {
            let footprint = read_footprint(&decode_text(&Source::read(&self.path)?.bytes));
            Package {
                name: self.name.clone(),
                ..Package::from_footprint(&footprint.map_err(|cause| cause.reading(&self.path))?, Origin::Library)
            }
        };
        let unusable = || FormatError::Invalid("it is flat, or over 2 m across".into()).reading(&self.path);
        Some(package).filter(Package::is_well_formed).ok_or_else(unusable)
    }

    fn pads(&self) -> Result<Vec<Pad>, FileError> {
        let path = self.pads_path();
        if !path.exists() {
            return Ok(Vec::new());
        }
        match serde_json::from_str::<StoredPads>(&decode_text(&Source::read(&path)?.bytes)) {
            Ok(StoredPads { format: PADS_FORMAT, pads }) => Ok(pads),
            Ok(StoredPads { format, .. }) => {
                Err(FormatError::Newer { found: format, known: PADS_FORMAT }.reading(&path))
            }
            Err(cause) => Err(FormatError::Invalid(cause.to_string()).reading(&path)),
        }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn save_pads(&self, pads: &[Pad]) -> Result<(), FileError> {
        let (path, stored) = (self.pads_path(), StoredPads { format: PADS_FORMAT, pads: pads.to_vec() });
        let written = serde_json::to_vec_pretty(&stored)
            .map_err(Into::into)
            .and_then(|bytes| crate::files::write_atomically(&path, &bytes));
        written.map_err(|cause| FormatError::from(cause).writing(&path))
    }
}
