//! The window's dealings with files: choosing, opening and saving, each on a worker.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::DVec3;

use super::task::{Task, TaskError, Unreadable};
use super::widgets::file_name;
use crate::files::{decode_text, write_atomically};
use crate::finding::Finding;
use crate::formats::netlist::{self, Netlist};
use crate::formats::{
    CONTOURS_EXTENSION, Content, FormatError, GCODE_EXTENSIONS, MODEL_EXTENSIONS, Model, Profile, SHAPE_EXTENSIONS,
    Source,
};
use crate::geometry::Mesh;
use crate::job::{Destination, Job};
use crate::progress::Progress;
use crate::project::examples::Example;
use crate::project::{self, Document, ExportFormat, Shape, ShapeFile};
use crate::shapes::StackSource;

const PHOTO_EXTENSIONS: [&str; 3] = ["jpg", "jpeg", "png"];
/// Nobody cancels a dialog this fast, so the system has none to show.
const NO_DIALOG: Duration = Duration::from_millis(400);

/// Why a path is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilePurpose {
    Open,
    Import,
    ImportDrawing,
    ImportProfile,
    Photo,
    EditGcode,
    ImportNetlist,
    ChoosePackages,
    PatternDrawing,
    ExportPartsList,
    ExportAssemblySheet,
    SaveProject,
    ExportGcode,
    ExportMasks,
    ExportMeshes,
    QueueGcode,
}

impl FilePurpose {
    pub fn title(self) -> &'static str {
        match self {
            Self::Open => "Open",
            Self::Import => "Import models",
            Self::ImportDrawing => "Extrude a drawing",
            Self::ImportProfile => "Import a PrusaSlicer profile",
            Self::Photo => "Open the photo",
            Self::EditGcode => "Add G-code",
            Self::ImportNetlist => "Import a netlist",
            Self::PatternDrawing => "Choose the pattern's drawing",
            Self::ChoosePackages => "Choose the folder of your packages",
            Self::ExportPartsList => "Export the parts list",
            Self::ExportAssemblySheet => "Export the assembly sheet",
            Self::SaveProject => "Save the project",
            Self::ExportGcode => "Export G-code",
            Self::ExportMasks => "Export masks",
            Self::ExportMeshes => "Export meshes",
            Self::QueueGcode => "Queue G-code",
        }
    }

    /// The first is the default for a file that is written.
    fn extensions(self) -> Vec<&'static str> {
        match self {
            Self::Open => {
                [&["inlay", "ini"][..], &MODEL_EXTENSIONS, &SHAPE_EXTENSIONS, &GCODE_EXTENSIONS, &netlist::EXTENSIONS]
                    .concat()
            }
            Self::Import => [MODEL_EXTENSIONS, SHAPE_EXTENSIONS].concat(),
            Self::ImportDrawing => crate::formats::drawing::EXTENSIONS.into(),
            Self::ImportProfile => vec!["ini"],
            Self::ImportNetlist => netlist::EXTENSIONS.into(),
            Self::PatternDrawing => crate::formats::drawing::EXTENSIONS.into(),
            Self::ChoosePackages => Vec::new(),
            Self::ExportPartsList => vec!["csv"],
            Self::ExportAssemblySheet => vec!["html"],
            Self::SaveProject => vec!["inlay"],
            Self::Photo => PHOTO_EXTENSIONS.into(),
            Self::ExportGcode | Self::EditGcode => GCODE_EXTENSIONS.into(),
            Self::QueueGcode => [&GCODE_EXTENSIONS[..], &["zip"]].concat(),
            Self::ExportMasks => vec!["zip", "sl1"],
            Self::ExportMeshes => vec!["3mf", "amf", "stl", CONTOURS_EXTENSION],
        }
    }

    pub fn takes(self, path: &Path) -> bool {
        self.extensions().contains(&crate::formats::extension(path).as_str())
    }

    pub fn writes(self) -> bool {
        matches!(
            self,
            Self::ExportPartsList
                | Self::ExportAssemblySheet
                | Self::SaveProject
                | Self::ExportGcode
                | Self::ExportMasks
                | Self::ExportMeshes
        )
    }

    /// The path with an extension that fits.
    pub fn complete(self, mut path: PathBuf) -> PathBuf {
        if self.writes() && !self.takes(&path) {
            path.add_extension(self.extensions()[0]);
        }
        path
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot make the example {name}: {cause}")]
struct ExampleFailed {
    name: &'static str,
    cause: String,
}

pub enum LoadedFile {
    Model(Model),
    Shape(Shape, Vec<Finding>),
    Project(Box<Document>),
    Gcode(Box<Job>),
    Profile(Box<Profile>),
    Netlist(Box<Netlist>),
}

/// The end of a piece of work on files.
pub enum FileEvent {
    Chosen(FilePurpose, Vec<PathBuf>),
    NoDialog(FilePurpose, PathBuf),
    Loaded(Vec<(PathBuf, Result<LoadedFile, TaskError>)>),
    Example(Box<Document>),
    Saved(PathBuf, Arc<Document>),
    Exported(Vec<PathBuf>, Vec<Finding>),
}

/// The work on files that is under way.
pub struct FileTasks {
    ctx: egui::Context,
    tasks: Vec<Task<FileEvent>>,
}

impl FileTasks {
    pub fn new(ctx: &egui::Context) -> Self {
        Self { ctx: ctx.clone(), tasks: Vec::new() }
    }

    /// What the oldest task is doing, if there is one.
    pub fn stage(&self) -> Option<&'static str> {
        self.tasks.first().map(|task| task.status().0)
    }

    pub fn finished(&mut self) -> Vec<Result<FileEvent, TaskError>> {
        Task::all_finished(&mut self.tasks)
    }

    fn spawn(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&Progress) -> Result<FileEvent, TaskError> + Send + 'static,
    ) {
        self.tasks.push(Task::spawn(&self.ctx, name, work));
    }

    /// Opens the system's dialog beside a known file. `stem` is the name to propose for a file that is written.
    pub fn ask_path(&mut self, purpose: FilePurpose, beside: Option<&Path>, stem: &str) {
        let known_folder = beside.and_then(Path::parent).map(Path::to_owned);
        let folder = known_folder.or_else(|| std::env::current_dir().ok()).unwrap_or_default();
        let stem = stem.replace(['/', '\\', ':'], "-");
        let name = if purpose.writes() { format!("{stem}.{}", purpose.extensions()[0]) } else { String::new() };
        self.spawn("Choosing a file", move |_| {
            let extensions: Vec<String> =
                purpose.extensions().iter().flat_map(|each| [(*each).to_owned(), each.to_uppercase()]).collect();
            let dialog = rfd::FileDialog::new()
                .set_title(purpose.title())
                .set_directory(&folder)
                .add_filter("Supported files", &extensions);
            let asked = Instant::now();
            let paths = if purpose.writes() {
                dialog.set_file_name(&name).save_file().map(|path| vec![path])
            } else if purpose == FilePurpose::ChoosePackages {
                dialog.pick_folder().map(|path| vec![path])
            } else {
                dialog.pick_files()
            };
            Ok(match paths {
                None if asked.elapsed() < NO_DIALOG => FileEvent::NoDialog(purpose, folder.join(name)),
                paths => FileEvent::Chosen(purpose, paths.unwrap_or_default()),
            })
        });
    }

    pub fn open(&mut self, paths: Vec<PathBuf>, document: Arc<Document>) {
        self.spawn("Opening", move |progress| {
            let outcomes: Vec<_> = paths.iter().map(|path| load(path, &document, progress)).collect();
            Ok(FileEvent::Loaded(paths.into_iter().zip(outcomes).collect()))
        });
    }

    pub fn open_example(&mut self, example: &'static Example) {
        self.spawn("Making the example", |progress| {
            let failed =
                |cause: Box<dyn std::error::Error>| ExampleFailed { name: example.name, cause: cause.to_string() };
            Ok(FileEvent::Example((example.build)(progress).map_err(failed)?.into()))
        });
    }

    pub fn write_document(&mut self, path: PathBuf, document: Arc<Document>) {
        self.spawn("Saving", move |progress| {
            if crate::formats::extension(&path) == CONTOURS_EXTENSION {
                let text = crate::job::contours(&document, progress)?;
                write_atomically(&path, text.as_bytes()).map_err(|cause| FormatError::from(cause).writing(&path))?;
                return Ok(FileEvent::Exported(vec![path], Vec::new()));
            }
            let format = ExportFormat::of(&path).unwrap_or(ExportFormat::Project);
            let exported = project::export(&document, format, &path)?;
            Ok(match format {
                ExportFormat::Project => FileEvent::Saved(path, document),
                _ => FileEvent::Exported(exported.paths, exported.findings),
            })
        });
    }

    pub fn write_job(&mut self, path: PathBuf, job: Job, document: Arc<Document>) {
        self.spawn("Saving", move |progress| {
            let findings = job.save(&document, &Destination::new(&path)?, progress)?;
            Ok(FileEvent::Exported(vec![path], findings))
        });
    }
}

fn load(path: &Path, document: &Document, progress: &Progress) -> Result<LoadedFile, TaskError> {
    let source = Source::read(path)?;
    Ok(match source.content() {
        Content::Model => LoadedFile::Model(source.model()?),
        Content::Project => LoadedFile::Project(project::open(&source)?.into()),
        Content::Shape => match ShapeFile::read(&source)? {
            ShapeFile::Extruded(shape, findings) => LoadedFile::Shape(shape, findings),
            ShapeFile::Stack(source @ StackSource::Contours(_)) => {
                LoadedFile::Shape(document.stack(source).map_err(Unreadable::at(path))?, Vec::new())
            }
            // A script that fails opens all the same, to be mended in the editor.
            ShapeFile::Stack(source) => {
                let stand_in = Mesh::cuboid(DVec3::new(-10.0, -10.0, 0.0), DVec3::new(10.0, 10.0, 1.0));
                LoadedFile::Shape(document.stack_or_broken(source, stand_in.into()), Vec::new())
            }
        },
        Content::Netlist => LoadedFile::Netlist(source.netlist()?.into()),
        Content::Profile => LoadedFile::Profile(source.profile()?.into()),
        Content::Gcode => {
            let job =
                Job::read(file_name(path), decode_text(&source.bytes), Vec::new(), Some(&document.machine), progress);
            LoadedFile::Gcode(job.map_err(Unreadable::at(path))?.into())
        }
    })
}
