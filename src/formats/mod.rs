//! Readers and writers of other programs' files. A reader judges a file by its content, and gives repaired meshes.

mod amf;
pub mod archive;
pub mod drawing;
mod error;
mod findings;
#[cfg(test)]
mod fuzz_tests;
pub mod limits;
mod model;
pub mod netlist;
mod obj;
mod prusa;
mod slic3r;
mod stl;
mod text;
mod threemf;
pub mod vrml;
mod xml;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use archive::Archive;
pub use error::{FileError, FormatError};
pub use model::{Body, BodyRole, Model};
pub use prusa::Profile;

use crate::files::decode_text;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Model,
    Project,
    Gcode,
    /// PrusaSlicer's settings.
    Profile,
    Netlist,
    /// A drawing, a layer script or a stack of contours.
    Shape,
}

/// The name of the entry that makes a zip an Inlay project.
pub const PROJECT_ENTRY: &str = "project.json";
pub const MODEL_EXTENSIONS: [&str; 4] = ["stl", "obj", "3mf", "amf"];
pub const CONTOURS_EXTENSION: &str = "contours";
pub const SHAPE_EXTENSIONS: [&str; 4] = [drawing::EXTENSIONS[0], drawing::EXTENSIONS[1], "rhai", CONTOURS_EXTENSION];
pub const GCODE_EXTENSIONS: [&str; 5] = ["gcode", "gco", "g", "gc", "nc"];

const OPENING_BYTES: usize = 1 << 16;

/// The colour of each tool, in the window and in exported files. The first seven follow Okabe and Ito's
/// palette, whose colours stay apart for colour-blind people.
pub const TOOL_COLOURS: [[u8; 3]; 10] = [
    [86, 180, 233],
    [230, 159, 0],
    [0, 158, 115],
    [204, 121, 167],
    [240, 228, 66],
    [213, 94, 0],
    [0, 114, 178],
    [187, 187, 187],
    [136, 34, 85],
    [153, 153, 51],
];

/// A file's bytes, with the path for messages.
pub struct Source<'a> {
    pub path: &'a Path,
    pub bytes: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn read(path: &'a Path) -> Result<Self, FileError> {
        let read = || -> Result<Self, FormatError> {
            let file = File::open(path)?;
            let size = file.metadata()?.len();
            limits::FILE_BYTES.check(size)?;
            // A pipe or a device states no size.
            let most = if size == 0 { limits::STREAM_BYTES } else { limits::FILE_BYTES };
            let (mut source, mut rest) = (Self { path, bytes: Vec::new() }, file.take(most.most + 1));
            if size > limits::SCRIPT_BYTES.most {
                (&mut rest).take(OPENING_BYTES as u64).read_to_end(&mut source.bytes)?;
                source.check_whole(size)?;
            }
            source.bytes.reserve_exact((size as usize).saturating_sub(source.bytes.len()) + 1);
            rest.read_to_end(&mut source.bytes)?;
            most.check(source.bytes.len())?;
            if source.bytes.is_empty() { Err(FormatError::Empty) } else { Ok(source) }
        };
        read().map_err(|cause| cause.reading(path))
    }

    /// Refuses a file by its opening and its size, before the rest takes any memory.
    fn check_whole(&self, size: u64) -> Result<(), FormatError> {
        match (self.content(), extension(self.path).as_str()) {
            (Content::Netlist, _) | (_, "kicad_mod" | "wrl") => limits::NETLIST_BYTES.check(size),
            (Content::Profile, _) => limits::PROFILE_BYTES.check(size),
            (Content::Shape, "rhai") => limits::SCRIPT_BYTES.check(size),
            (Content::Shape, "svg" | "dxf") => limits::DRAWING_BYTES.check(size),
            (Content::Model, "stl") if stl::is_binary(&self.bytes) => limits::TRIANGLES.check(stl::room(size)),
            _ => Ok(()),
        }
    }

    pub fn content(&self) -> Content {
        if archive::is_zip(&self.bytes) {
            let is_project = Archive::open(&self.bytes).is_ok_and(|archive| archive.has(PROJECT_ENTRY));
            return if is_project { Content::Project } else { Content::Model };
        }
        if SHAPE_EXTENSIONS.contains(&extension(self.path).as_str()) {
            return Content::Shape;
        }
        if is_profile(self.path) {
            return Content::Profile;
        }
        // A stray control letter in a deck's comment does not make it a mesh.
        let is_text =
            !stl::is_binary(&self.bytes) || netlist::SPICE_EXTENSIONS.contains(&extension(self.path).as_str());
        if is_text && netlist::is_netlist(&opening(&self.bytes), &extension(self.path)) {
            return Content::Netlist;
        }
        let is_command = |line: &str| matches!(line.trim().as_bytes(), [b'G' | b'M', b'0'..=b'9', ..]);
        let is_gcode = GCODE_EXTENSIONS.contains(&extension(self.path).as_str())
            || !stl::is_binary(&self.bytes) && opening(&self.bytes).lines().filter(|line| is_command(line)).count() > 2;
        if is_gcode { Content::Gcode } else { Content::Model }
    }

    pub fn stem(&self) -> std::borrow::Cow<'_, str> {
        self.path.file_stem().unwrap_or_default().to_string_lossy()
    }

    pub fn model(&self) -> Result<Model, FileError> {
        read_model(&self.bytes, &self.stem()).map_err(|cause| cause.reading(self.path))
    }

    pub fn netlist(&self) -> Result<netlist::Netlist, FileError> {
        let (text, extension) = (decode_text(&self.bytes), extension(self.path));
        let mut netlist = netlist::read(&text, &extension).map_err(|cause| cause.reading(self.path))?;
        // Since KiCad 6, a board's net classes are in its project.
        let project = self.path.with_extension("kicad_pro");
        if extension == "kicad_pcb" && project.is_file() {
            netlist::apply_project_classes(&decode_text(&Source::read(&project)?.bytes), &mut netlist)
                .map_err(|cause| cause.reading(&project))?;
        }
        Ok(netlist::Netlist { folder: self.path.parent().map(Path::to_owned), ..netlist })
    }

    pub fn drawing(&self) -> Result<drawing::Drawing, FileError> {
        drawing::read(&decode_text(&self.bytes)).map_err(|cause| cause.reading(self.path))
    }

    pub fn profile(&self) -> Result<Profile, FileError> {
        prusa::read(&decode_text(&self.bytes), &self.stem()).map_err(|cause| cause.reading(self.path))
    }
}

pub fn is_profile(path: &Path) -> bool {
    extension(path) == "ini"
}

/// In lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The start of a text file, enough to tell its format.
fn opening(bytes: &[u8]) -> String {
    decode_text(&bytes[..bytes.len().min(OPENING_BYTES)]).trim_start().to_owned()
}

/// `name` is for the parts that the file leaves unnamed.
pub fn read_model(bytes: &[u8], name: &str) -> Result<Model, FormatError> {
    let draft = if archive::is_zip(bytes) {
        let mut archive = Archive::open(bytes)?;
        match threemf::root_part(&mut archive)? {
            Some(root) => threemf::read(&mut archive, &root)?,
            None => amf::read_zipped(&mut archive)?,
        }
    } else if stl::is_binary(bytes) {
        stl::read_binary(bytes)?
    } else {
        let start = opening(bytes).to_ascii_lowercase();
        if start.starts_with('<') {
            amf::read(&decode_text(bytes))?
        } else if start.starts_with("solid") || start.contains("outer loop") {
            stl::read_ascii(&decode_text(bytes))?
        } else {
            obj::read(&decode_text(bytes))?
        }
    };
    draft.finish(name)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Stl,
    ThreeMf,
    Amf,
}

/// The bytes of a file with these bodies in their places. STL keeps only their surfaces.
pub fn write_model(format: MeshFormat, bodies: &[Body]) -> io::Result<Vec<u8>> {
    match format {
        MeshFormat::Stl => stl::write(bodies),
        MeshFormat::ThreeMf => threemf::write(bodies),
        MeshFormat::Amf => amf::write(bodies),
    }
}

#[cfg(test)]
mod tests;
