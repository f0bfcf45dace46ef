//! The window's dealings with files: choosing, opening and saving, each on a worker.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3};

use super::circuit::CircuitTask;
use super::dialogs::{Dialog, Leaving};
use super::studio::{Studio, Workspace};
use super::task::{Task, TaskError, Unreadable};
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
use crate::project::{self, Command, Document, ExportFormat, Shape, ShapeFile};
use crate::shapes::StackSource;

const PHOTO_EXTENSIONS: [&str; 3] = ["jpg", "jpeg", "png"];
/// Nobody cancels a dialog this fast, so the system has none to show.
const NO_DIALOG: Duration = Duration::from_millis(400);

/// Why a path is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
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
    SaveProject,
    ExportGcode,
    ExportMasks,
    ExportMeshes,
    QueueGcode,
}

impl Purpose {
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
            Self::SaveProject => vec!["inlay"],
            Self::Photo => PHOTO_EXTENSIONS.into(),
            Self::ExportGcode | Self::EditGcode => GCODE_EXTENSIONS.into(),
            Self::QueueGcode => [&GCODE_EXTENSIONS[..], &["zip"]].concat(),
            Self::ExportMasks => vec!["zip", "sl1"],
            Self::ExportMeshes => vec!["3mf", "amf", "stl", CONTOURS_EXTENSION],
        }
    }

    pub fn writes(self) -> bool {
        matches!(
            self,
            Self::ExportPartsList | Self::SaveProject | Self::ExportGcode | Self::ExportMasks | Self::ExportMeshes
        )
    }

    /// The path with an extension that fits.
    pub fn complete(self, mut path: PathBuf) -> PathBuf {
        if self.writes() && !self.extensions().contains(&crate::formats::extension(&path).as_str()) {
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

pub enum Loaded {
    Model(Model),
    Shape(Shape, Vec<Finding>),
    Project(Box<Document>),
    Gcode(Box<Job>),
    Profile(Box<Profile>),
    Netlist(Box<Netlist>),
}

/// The end of a piece of work on files.
pub enum FileEvent {
    Chosen(Purpose, Vec<PathBuf>),
    NoDialog(Purpose, PathBuf),
    Loaded(Vec<(PathBuf, Result<Loaded, TaskError>)>),
    Example(Box<Document>),
    Saved(PathBuf, Arc<Document>),
    Exported(Vec<PathBuf>, Vec<Finding>),
}

impl Studio {
    fn file_task(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&Progress) -> Result<FileEvent, TaskError> + Send + 'static,
    ) {
        self.file_tasks.push(Task::spawn(&self.ctx, name, work));
    }

    pub(super) fn ask_path(&mut self, purpose: Purpose) {
        let known = self.path.as_ref().or(self.preferences.recent_files.first());
        let folder = known
            .and_then(|path| path.parent())
            .map(Path::to_owned)
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default();
        let shown = self
            .slicing
            .job
            .as_ref()
            .and_then(|job| job.file_name.as_deref())
            .filter(|_| purpose == Purpose::ExportGcode);
        let stem =
            shown.map_or_else(|| self.name(), |name| name.rsplit_once('.').map_or(name, |(stem, _)| stem).into());
        let stem = stem.replace(['/', '\\', ':'], "-");
        let name = if purpose.writes() { format!("{stem}.{}", purpose.extensions()[0]) } else { String::new() };
        self.file_task("Choosing a file", move |_| {
            let extensions: Vec<String> =
                purpose.extensions().iter().flat_map(|each| [(*each).to_owned(), each.to_uppercase()]).collect();
            let dialog = rfd::FileDialog::new()
                .set_title(purpose.title())
                .set_directory(&folder)
                .add_filter("Supported files", &extensions);
            let asked = Instant::now();
            let paths = if purpose.writes() {
                dialog.set_file_name(&name).save_file().map(|path| vec![path])
            } else if purpose == Purpose::ChoosePackages {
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

    pub(super) fn use_paths(&mut self, purpose: Purpose, paths: Vec<PathBuf>) {
        let Some(path) = paths.first().map(|path| purpose.complete(path.clone())) else {
            self.leaving = None;
            return;
        };
        // Nobody has agreed to replace a file whose extension was added here.
        if path != paths[0] && path.exists() {
            self.dialog = Some(Dialog::Path(purpose, path.display().to_string()));
            return;
        }
        match purpose {
            Purpose::PatternDrawing => self.design.pattern.use_drawing(path),
            Purpose::ChoosePackages => self.preferences.package_folder = Some(path),
            Purpose::Open
            | Purpose::Import
            | Purpose::ImportDrawing
            | Purpose::ImportNetlist
            | Purpose::ImportProfile => self.open(paths),
            Purpose::SaveProject | Purpose::ExportMeshes | Purpose::ExportPartsList => self.write_document(path),
            Purpose::ExportGcode | Purpose::ExportMasks => self.write_job(path),
            Purpose::Photo => self.calibration.open_photo(&self.ctx, path, self.history.document()),
            Purpose::EditGcode => self.gcode_tools.add_files(&self.ctx, paths),
            Purpose::QueueGcode => self.printing.queue_files(&self.ctx, paths),
        }
    }

    /// An open panel takes the files that are meant for it.
    pub(super) fn take_dropped(&mut self, paths: Vec<PathBuf>) {
        self.dialog.take_if(|dialog| matches!(dialog, Dialog::Start(_)));
        let fits = |purpose: &Purpose| {
            paths.iter().all(|path| purpose.extensions().contains(&crate::formats::extension(path).as_str()))
        };
        let waiting =
            [(Purpose::Photo, self.calibration.wants_photo()), (Purpose::EditGcode, self.gcode_tools.is_open())];
        let purpose = waiting.into_iter().filter_map(|(purpose, is_open)| is_open.then_some(purpose)).find(fits);
        self.use_paths(purpose.unwrap_or(Purpose::Open), paths);
    }

    pub(super) fn open(&mut self, paths: Vec<PathBuf>) {
        let document = self.history.document().clone();
        self.file_task("Opening", move |progress| {
            let outcomes: Vec<_> = paths.iter().map(|path| load(path, &document, progress)).collect();
            Ok(FileEvent::Loaded(paths.into_iter().zip(outcomes).collect()))
        });
    }

    pub(super) fn open_example(&mut self, example: &'static Example) {
        self.file_task("Making the example", |progress| {
            let failed =
                |cause: Box<dyn std::error::Error>| ExampleFailed { name: example.name, cause: cause.to_string() };
            Ok(FileEvent::Example((example.build)(progress).map_err(failed)?.into()))
        });
    }

    pub(super) fn save(&mut self) {
        match self.path.clone() {
            Some(path) => self.write_document(path),
            None => self.ask_path(Purpose::SaveProject),
        }
    }

    fn write_document(&mut self, path: PathBuf) {
        let document = self.history.document().clone();
        self.file_task("Saving", move |progress| {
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

    fn write_job(&mut self, path: PathBuf) {
        let Some(job) = self.slicing.current(self.history.document()) else {
            return self.notices.failure("The design has changed since it was sliced, so nothing was exported");
        };
        let (job, document) = (job.clone(), self.history.document().clone());
        self.file_task("Saving", move |progress| {
            job.save(&document, &Destination::new(&path)?, progress)?;
            Ok(FileEvent::Exported(vec![path], Vec::new()))
        });
    }

    pub(super) fn finish_file_tasks(&mut self) {
        let mut outcomes = Vec::new();
        self.file_tasks.retain(|task| task.poll().map(|outcome| outcomes.push(outcome)).is_none());
        for outcome in outcomes {
            match outcome {
                Ok(FileEvent::Chosen(purpose, paths)) => self.use_paths(purpose, paths),
                Ok(FileEvent::NoDialog(purpose, start)) => {
                    self.dialog = Some(Dialog::Path(purpose, start.display().to_string()))
                }
                Ok(FileEvent::Example(document)) => self.leave(Leaving::Replace(document, None)),
                Ok(FileEvent::Loaded(files)) => self.take_in(files),
                Ok(FileEvent::Saved(path, document)) => self.note_saved(path, document),
                Ok(FileEvent::Exported(paths, findings)) => {
                    self.notices.done(format!(
                        "Exported {}",
                        paths.iter().map(|path| file_name(path)).collect::<Vec<_>>().join(", ")
                    ));
                    self.add_notes(findings);
                }
                Err(message) => {
                    self.leaving = None;
                    self.notices.failure(message);
                }
            }
        }
    }

    fn note_saved(&mut self, path: PathBuf, document: Arc<Document>) {
        self.history.mark_saved(document);
        self.notices.done(format!("Saved {}", file_name(&path)));
        self.preferences.remember(&path);
        self.path = Some(path);
        if let Some(leaving) = self.leaving.take() {
            self.leave(leaving);
        }
    }

    fn take_in(&mut self, files: Vec<(PathBuf, Result<Loaded, TaskError>)>) {
        let (mut models, mut netlist) = (Vec::new(), None);
        for (path, outcome) in files {
            if outcome.is_ok() {
                self.preferences.remember(&path);
            }
            match outcome {
                Ok(Loaded::Model(model)) => models.push((path, model)),
                Ok(Loaded::Shape(shape, findings)) => {
                    self.put_example_away();
                    self.add_shape(path.file_stem().unwrap_or_default().to_string_lossy().into(), shape);
                    self.add_notes(findings);
                }
                Ok(Loaded::Project(document)) => self.leave(Leaving::Replace(document, Some(path))),
                Ok(Loaded::Gcode(job)) => {
                    self.put_example_away();
                    self.show_job(*job);
                }
                Ok(Loaded::Netlist(read)) => netlist = Some(read),
                Ok(Loaded::Profile(profile)) => self.use_profile(*profile),
                Err(message) => self.notices.failure(message),
            }
        }
        if !models.is_empty() {
            self.import(models);
        }
        if let Some(netlist) = netlist {
            self.put_example_away();
            self.start_circuit_task(CircuitTask::Import(netlist));
        }
    }

    pub(super) fn add_shape(&mut self, name: String, shape: Shape) {
        let is_script = matches!(&shape, Shape::Stack(stack) if matches!(stack.source, StackSource::Script { .. }));
        self.edit(Command::AddShape(name, shape));
        if is_script {
            self.edit_script();
        }
        self.workspace = Workspace::Design;
        let document = self.history.document();
        self.viewport.frame(document.footprint(&document.part_ids()));
    }

    fn use_profile(&mut self, Profile { machine, findings }: Profile) {
        self.notices.done(format!("The machine is now {}", machine.name));
        self.edit(Command::SetMachine(Box::new(machine)));
        self.add_notes(findings);
    }

    /// Shows G-code that was not sliced from the document.
    pub(super) fn show_job(&mut self, job: Job) {
        self.viewport.frame(super::preview::printed_bounds(&job.program));
        self.slicing.show(&self.ctx, Some(job), self.history.document());
        self.preview.show_all();
        self.workspace = Workspace::Preview;
    }

    fn import(&mut self, files: Vec<(PathBuf, Model)>) {
        self.put_example_away();
        files.iter().for_each(|(path, model)| self.sources.watch(path, model));
        let models: Vec<Model> = files.into_iter().map(|(_, model)| model).collect();
        let has_unit = models.iter().any(|model| model.states_unit);
        self.edit(Command::AddModels(models));
        self.workspace = Workspace::Design;
        let document = self.history.document();
        let bounds = document.footprint(&self.selection);
        self.viewport.frame(document.footprint(&document.part_ids()));
        if let Some((unit, scale)) = project::unit_guess(bounds).filter(|_| !has_unit) {
            let fixed = bounds.center().with_z(0.0);
            let change = DAffine3::from_translation(fixed * (1.0 - scale)) * DAffine3::from_scale(DVec3::splat(scale));
            let text = format!("This model is only {:.2} mm across. It may be in {unit}.", bounds.size().max_element());
            self.notices.offer(
                text,
                format!("Scale by {scale}"),
                Command::Transform { from: document.poses(&self.selection), change },
            );
        }
    }
}

fn load(path: &Path, document: &Document, progress: &Progress) -> Result<Loaded, TaskError> {
    let source = Source::read(path)?;
    Ok(match source.content() {
        Content::Model => Loaded::Model(source.model()?),
        Content::Project => Loaded::Project(project::open(&source)?.into()),
        Content::Shape => match ShapeFile::read(&source)? {
            ShapeFile::Extruded(shape, findings) => Loaded::Shape(shape, findings),
            ShapeFile::Stack(source @ StackSource::Contours(_)) => {
                Loaded::Shape(document.stack(source).map_err(Unreadable::at(path))?, Vec::new())
            }
            // A script that fails opens all the same, to be mended in the editor.
            ShapeFile::Stack(source) => {
                let stand_in = Mesh::cuboid(DVec3::new(-10.0, -10.0, 0.0), DVec3::new(10.0, 10.0, 1.0));
                Loaded::Shape(document.stack_or_broken(source, stand_in.into()), Vec::new())
            }
        },
        Content::Netlist => Loaded::Netlist(source.netlist()?.into()),
        Content::Profile => Loaded::Profile(source.profile()?.into()),
        Content::Gcode => {
            let job =
                Job::read(file_name(path), decode_text(&source.bytes), Vec::new(), Some(&document.machine), progress);
            Loaded::Gcode(job.map_err(Unreadable::at(path))?.into())
        }
    })
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
