//! What the window does with the files that the user chooses, drops, opens and saves.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::Studio;
use crate::app::action::Workspace;
use crate::app::dialogs::{Dialog, LeaveProject};
use crate::app::files::{FileEvent, FilePurpose, LoadedFile};
use crate::app::message::CircuitTask;
use crate::app::preview::printed_bounds;
use crate::app::task::TaskError;
use crate::app::widgets::file_name;
use crate::formats::{Model, Profile};
use crate::job::Job;
use crate::project::{self, Command, Document, Shape};
use crate::shapes::StackSource;

impl Studio {
    pub(super) fn ask_path(&mut self, purpose: FilePurpose) {
        let beside = self.project.path.as_ref().or(self.preferences.recent_files.first());
        let shown_file = self.slicing.job.as_ref().and_then(|job| job.file_name.as_deref());
        let stem = match shown_file.filter(|_| purpose == FilePurpose::ExportGcode) {
            Some(name) => name.rsplit_once('.').map_or(name, |(stem, _)| stem).into(),
            None => self.project.name(),
        };
        self.files.ask_path(purpose, beside.map(PathBuf::as_path), &stem);
    }

    pub(in crate::app) fn use_paths(&mut self, purpose: FilePurpose, paths: Vec<PathBuf>) {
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
            FilePurpose::PatternDrawing => self.design.pattern.use_drawing(path),
            FilePurpose::ChoosePackages => self.preferences.package_folder = Some(path),
            FilePurpose::Open
            | FilePurpose::Import
            | FilePurpose::ImportDrawing
            | FilePurpose::ImportNetlist
            | FilePurpose::ImportProfile => self.open(paths),
            FilePurpose::SaveProject
            | FilePurpose::ExportMeshes
            | FilePurpose::ExportPartsList
            | FilePurpose::ExportAssemblySheet => self.files.write_document(path, self.project.document().clone()),
            FilePurpose::ExportGcode | FilePurpose::ExportMasks => self.write_job(path),
            FilePurpose::Photo => self.calibration.open_photo(&self.ctx, path, self.project.document()),
            FilePurpose::EditGcode => self.gcode_tools.add_files(&self.ctx, paths),
            FilePurpose::QueueGcode => self.printing.queue_files(&self.ctx, paths),
        }
    }

    /// An open panel takes the files that are meant for it.
    pub(super) fn take_dropped(&mut self, paths: Vec<PathBuf>) {
        self.dialog.take_if(|dialog| matches!(dialog, Dialog::Start(_)));
        let fits = |purpose: &FilePurpose| paths.iter().all(|path| purpose.takes(path));
        let waiting = [
            (FilePurpose::Photo, self.calibration.wants_photo()),
            (FilePurpose::EditGcode, self.gcode_tools.is_open()),
        ];
        let purpose = waiting.into_iter().filter_map(|(purpose, is_open)| is_open.then_some(purpose)).find(fits);
        self.use_paths(purpose.unwrap_or(FilePurpose::Open), paths);
    }

    pub(super) fn open(&mut self, paths: Vec<PathBuf>) {
        self.files.open(paths, self.project.document().clone());
    }

    pub(super) fn save(&mut self) {
        match self.project.path.clone() {
            Some(path) => self.files.write_document(path, self.project.document().clone()),
            None => self.ask_path(FilePurpose::SaveProject),
        }
    }

    fn write_job(&mut self, path: PathBuf) {
        let document = self.project.document();
        match self.slicing.current(document) {
            Some(job) => self.files.write_job(path, job.clone(), document.clone()),
            None => self.notices.failure("The design has changed since it was sliced, so nothing was exported"),
        }
    }

    pub(super) fn finish_file_tasks(&mut self) {
        for outcome in self.files.finished() {
            match outcome {
                Ok(FileEvent::Chosen(purpose, paths)) => self.use_paths(purpose, paths),
                Ok(FileEvent::NoDialog(purpose, start)) => {
                    self.dialog = Some(Dialog::Path(purpose, start.display().to_string()))
                }
                Ok(FileEvent::Example(document)) => self.leave(LeaveProject::Replace(document, None)),
                Ok(FileEvent::Loaded(files)) => self.take_in(files),
                Ok(FileEvent::Saved(path, document)) => self.note_saved(path, document),
                Ok(FileEvent::Exported(paths, findings)) => {
                    let names: Vec<String> = paths.iter().map(|path| file_name(path)).collect();
                    self.notices.done(format!("Exported {}", names.join(", ")));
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
        self.project.history.mark_saved(document);
        self.notices.done(format!("Saved {}", file_name(&path)));
        self.preferences.remember(&path);
        self.project.path = Some(path);
        if let Some(leaving) = self.leaving.take() {
            self.leave(leaving);
        }
    }

    fn take_in(&mut self, files: Vec<(PathBuf, Result<LoadedFile, TaskError>)>) {
        let (mut models, mut netlist) = (Vec::new(), None);
        for (path, outcome) in files {
            if outcome.is_ok() {
                self.preferences.remember(&path);
            }
            match outcome {
                Ok(LoadedFile::Model(model)) => models.push((path, model)),
                Ok(LoadedFile::Shape(shape, findings)) => {
                    self.put_example_away();
                    self.add_shape(path.file_stem().unwrap_or_default().to_string_lossy().into(), shape);
                    self.add_notes(findings);
                }
                Ok(LoadedFile::Project(document)) => self.leave(LeaveProject::Replace(document, Some(path))),
                Ok(LoadedFile::Gcode(job)) => {
                    self.put_example_away();
                    self.show_job(*job);
                }
                Ok(LoadedFile::Netlist(read)) => netlist = Some(read),
                Ok(LoadedFile::Profile(profile)) => self.use_profile(*profile),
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
        let document = self.project.document();
        self.viewport.frame(document.footprint(&document.part_ids()));
    }

    fn use_profile(&mut self, Profile { machine, findings }: Profile) {
        self.notices.done(format!("The machine is now {}", machine.name));
        self.edit(Command::SetMachine(Box::new(machine)));
        self.add_notes(findings);
    }

    /// Shows G-code that was not sliced from the document.
    pub(super) fn show_job(&mut self, job: Job) {
        self.viewport.frame(printed_bounds(&job.program));
        self.slicing.show(&self.ctx, Some(job), self.project.document());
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
        let document = self.project.document();
        let bounds = document.footprint(&self.project.selection);
        self.viewport.frame(document.footprint(&document.part_ids()));
        if let Some((unit, scale)) = project::unit_guess(bounds).filter(|_| !has_unit) {
            let fixed = bounds.center().with_z(0.0);
            let change = DAffine3::from_translation(fixed * (1.0 - scale)) * DAffine3::from_scale(DVec3::splat(scale));
            let text = format!("This model is only {:.2} mm across. It may be in {unit}.", bounds.size().max_element());
            self.notices.offer(
                text,
                format!("Scale by {scale}"),
                Command::Transform { from: document.poses(&self.project.selection), change },
            );
        }
    }
}
