//! Packages from files: the user's folder of KiCad footprints and of STL bodies whose pads were set by clicking,
//! and after it KiCad's own libraries.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DAffine3;
use serde::{Deserialize, Serialize};

use super::choose::{Choice, LibraryFinding};
use super::kicad::{KicadLibraries, Places};
use super::model::{BodyModel, REACH_MM};
use super::{Origin, Package, Pad};
use crate::files::decode_text;
use crate::finding::Finding;
use crate::formats::netlist::{Footprint, read_footprint};
use crate::formats::{FileError, FormatError, Source, extension, vrml};
use crate::geometry::{Mesh, Region, path};

const DEEPEST_FOLDER: usize = 3;
const MOST_FILES: usize = 50_000;
const PADS_FORMAT: u64 = 1;
/// STL has no colour.
const BODY_COLOUR: [u8; 3] = [120, 126, 138];

#[derive(Clone, Debug, Default)]
pub struct Library {
    /// The user's own, by name.
    shelf: Vec<LibraryEntry>,
    kicad: KicadLibraries,
    /// The tables that could not be read.
    pub(super) findings: Vec<Finding>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LibraryEntry {
    pub name: String,
    /// That of its KiCad library. It is empty for the user's own.
    pub nickname: String,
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
    /// The user's folder, if there is one, and the libraries of the KiCad on this computer.
    pub fn open(folder: Option<&Path>) -> Result<Self, FileError> {
        Ok(folder.map(Self::scan).transpose()?.unwrap_or_default().with_kicad(Places::of_this_computer()))
    }

    /// Goes on without a folder that cannot be read. An import then says so.
    #[cfg(feature = "gui")]
    pub fn open_or_warn(folder: Option<&Path>) -> Self {
        let without = |cause| {
            Self::default().with((KicadLibraries::default(), Some(cause))).with_kicad(Places::of_this_computer())
        };
        Self::open(folder).unwrap_or_else(without)
    }

    pub(super) fn with_kicad(self, places: Places) -> Self {
        self.with(KicadLibraries::find(places))
    }

    /// With the libraries of the design in `folder`.
    pub fn beside(&self, folder: &Path) -> Self {
        self.clone().with(self.kicad.beside(folder))
    }

    fn with(mut self, (kicad, fault): (KicadLibraries, Option<FileError>)) -> Self {
        self.findings.extend(fault.map(|cause| LibraryFinding::Table { cause: cause.to_string() }.into()));
        Self { kicad, ..self }
    }

    pub fn scan(folder: &Path) -> Result<Self, FileError> {
        let (mut shelf, mut waiting) = (Vec::new(), vec![(folder.to_owned(), 0)]);
        while let Some((folder, depth)) = waiting.pop().filter(|_| shelf.len() < MOST_FILES) {
            let unreadable = |cause: std::io::Error| FormatError::from(cause).reading(&folder);
            for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
                let path = entry.map_err(unreadable)?.path();
                if path.is_dir() && depth < DEEPEST_FOLDER {
                    waiting.push((path, depth + 1));
                } else if ["kicad_mod", "stl"].contains(&extension(&path).as_str()) {
                    shelf.push(LibraryEntry::new("", path));
                }
            }
        }
        shelf.sort_by(|a, b| (&a.name, &a.path).cmp(&(&b.name, &b.path)));
        Ok(Self { shelf, ..Self::default() })
    }

    /// The file named as a footprint is, without its library, or else as the component's value.
    pub fn find(&self, footprint: &str, value: &str) -> Option<&LibraryEntry> {
        let names = [footprint.rsplit(':').next().unwrap_or_default(), value].map(folded);
        names
            .iter()
            .filter(|name| !name.is_empty())
            .find_map(|name| self.shelf.iter().find(|each| folded(&each.name) == *name))
    }

    /// The file of a footprint, and whether it is in the library that the footprint names.
    pub(super) fn find_in_kicad(&self, footprint: &str) -> Option<(LibraryEntry, bool)> {
        self.kicad.footprint(footprint).map(|(path, is_named_one)| (LibraryEntry::new("", path), is_named_one))
    }

    /// Every file, the user's own first. This lists all of KiCad's folders.
    #[cfg(any(test, feature = "gui"))]
    pub fn list(&self) -> Vec<LibraryEntry> {
        let of_folder = |(nickname, folder): &(String, PathBuf)| {
            let paths = super::kicad::entries(folder).into_iter().filter(|path| extension(path) == "kicad_mod");
            paths.map(|path| LibraryEntry::new(nickname, path)).collect::<Vec<_>>()
        };
        self.shelf.iter().cloned().chain(self.kicad.folders.iter().flat_map(of_folder)).collect()
    }

    /// A body has no pads until they are set. A 3D model that cannot be read adds a finding.
    pub fn read(&self, entry: &LibraryEntry, findings: &mut Vec<Finding>) -> Result<Choice, FileError> {
        let mut choice = if entry.is_body() {
            Choice { package: entry.body()?, net_ties: Vec::new() }
        } else {
            let footprint = read_footprint(&decode_text(&Source::read(&entry.path)?.bytes));
            let footprint = footprint.map_err(|cause| cause.reading(&entry.path))?;
            self.with_body(&footprint, Origin::Library, entry.path.parent(), findings)
        };
        choice.package.name.clone_from(&entry.name);
        let unusable = || FormatError::Invalid("it is flat, or over 2 m across".into()).reading(&entry.path);
        Some(choice).filter(|choice| choice.package.is_well_formed()).ok_or_else(unusable)
    }

    /// `folder` holds the footprint's file.
    pub(super) fn with_body(
        &self,
        footprint: &Footprint,
        origin: Origin,
        folder: Option<&Path>,
        findings: &mut Vec<Finding>,
    ) -> Choice {
        let mut faces = Vec::new();
        for model in &footprint.models {
            let Some(path) = self.kicad.model(&model.path, folder) else { continue };
            let read = |source: Source| vrml::read(&decode_text(&source.bytes)).map_err(|cause| cause.reading(&path));
            match Source::read(&path).and_then(read) {
                Ok(read) => faces.extend(
                    read.into_iter().map(|(colour, mesh)| (colour, mesh.transformed(model.footprint_from_model))),
                ),
                Err(cause) => findings
                    .push(LibraryFinding::Model { package: footprint.name.clone(), cause: cause.to_string() }.into()),
            }
        }
        Choice { package: Package::from_footprint(footprint, &faces, origin), net_ties: footprint.net_ties.clone() }
    }
}

impl LibraryEntry {
    fn new(nickname: &str, path: PathBuf) -> Self {
        Self { name: path.file_stem().unwrap_or_default().to_string_lossy().into(), nickname: nickname.into(), path }
    }

    pub fn is_body(&self) -> bool {
        extension(&self.path) == "stl"
    }

    /// None unless it has all the words, whatever their case and punctuation. The best match is 0: its name starts so.
    #[cfg(any(test, feature = "gui"))]
    pub fn rank(&self, words: &str) -> Option<usize> {
        let (name, phrase) = (folded(&self.name), folded(words));
        let has_words = |text: &str| words.split_whitespace().all(|word| text.contains(&folded(word)));
        let tests = [
            name.starts_with(&phrase),
            name.contains(&phrase),
            has_words(&name),
            has_words(&(folded(&self.nickname) + name.as_str())),
        ];
        tests.into_iter().position(|passes| passes)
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

    fn body(&self) -> Result<Package, FileError> {
        let mesh = self.mesh()?;
        let hull = Region::hull_of(mesh.vertices.iter().map(|vertex| vertex.truncate()));
        let bounds = mesh.bounds(DAffine3::IDENTITY);
        Ok(Package {
            outline: path::simplify_ring(&hull, 0.03),
            height_mm: bounds.max.z,
            pads: self.pads()?,
            origin: Some(Origin::Library),
            model: (bounds.max.max_element() < REACH_MM).then(|| Arc::new(BodyModel::new(&[(BODY_COLOUR, mesh)]))),
            ..Package::default()
        })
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
