//! The files from which meshes were imported, and the notice when one of them changes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::files::file_name;
use super::studio::Studio;
use super::task::{Task, TaskError};
use crate::formats::{Body, Model, Source};
use crate::project::{Command, Document};

/// Files are looked at only while the window draws anyway, so that it stays idle.
const LOOK_EVERY_S: f64 = 2.0;

/// When a file was written, and its size.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = std::fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

#[derive(Debug, thiserror::Error)]
#[error("{file} now has another number of parts; import it anew")]
struct PartCountChanged {
    file: String,
}

struct Watched {
    path: PathBuf,
    stamp: Stamp,
    /// Its bodies each time that it was read. An undo can bring back any of them.
    versions: Vec<Vec<Body>>,
}

impl Watched {
    fn is_used_in(&self, document: &Document) -> bool {
        let is_used = |body: &Body| document.parts.iter().any(|part| Arc::ptr_eq(part.mesh(), &body.mesh));
        self.versions.iter().flatten().any(is_used)
    }
}

#[derive(Default)]
pub struct Sources {
    files: Vec<Watched>,
    due_s: f64,
    looking: Option<Task<Vec<(PathBuf, Stamp)>>>,
    reading: Vec<Task<(PathBuf, Model)>>,
}

impl Sources {
    pub fn watch(&mut self, path: &Path, model: &Model) {
        match self.files.iter_mut().find(|file| file.path == path) {
            Some(file) => {
                file.versions.push(model.bodies.clone());
                file.stamp = stamp(path);
            }
            None => {
                self.files.push(Watched { path: path.into(), stamp: stamp(path), versions: vec![model.bodies.clone()] })
            }
        }
    }
}

impl Studio {
    pub(super) fn follow_sources(&mut self) {
        let (was_looking, sources) = (self.sources.looking.is_some(), &mut self.sources);
        for (path, stamp) in Task::finished(&mut sources.looking).into_iter().flatten().flatten() {
            // A file that is gone may be in the middle of being replaced.
            let is_changed = |file: &&mut Watched| file.path == path && stamp.is_some() && file.stamp != stamp;
            if let Some(file) = sources.files.iter_mut().find(is_changed) {
                file.stamp = stamp;
                self.notices.changed(format!("{} has changed on disk.", file_name(&path)), path);
            }
        }
        let is_back = |event: &egui::Event| matches!(event, egui::Event::WindowFocused(true));
        let (now_s, is_back) = self.ctx.input(|input| (input.time, input.events.iter().any(is_back)));
        if !was_looking && !sources.files.is_empty() && (is_back || now_s >= sources.due_s) {
            let used = sources.files.iter().filter(|file| file.is_used_in(self.history.document()));
            let paths: Vec<PathBuf> = used.map(|file| file.path.clone()).collect();
            sources.due_s = now_s + LOOK_EVERY_S;
            sources.looking = Some(Task::spawn(&self.ctx, "Looking at files", move |_| {
                Ok(paths.iter().map(|path| (path.clone(), stamp(path))).collect())
            }));
        } else if was_looking {
            // Or the frame that a slow look wakes would start the next.
            sources.due_s = now_s + LOOK_EVERY_S;
        }
        let mut outcomes = Vec::new();
        sources.reading.retain(|task| task.poll().map(|outcome| outcomes.push(outcome)).is_none());
        for outcome in outcomes {
            if let Err(message) = outcome.and_then(|(path, model)| self.take_reloaded(&path, model)) {
                self.notices.failure(message);
            }
        }
    }

    pub(super) fn reload(&mut self, path: PathBuf) {
        self.sources.reading.push(Task::spawn(&self.ctx, "Reloading", move |_| {
            let model = Source::read(&path).and_then(|source| source.model())?;
            Ok((path, model))
        }));
    }

    fn take_reloaded(&mut self, path: &Path, model: Model) -> Result<(), TaskError> {
        let versions = self.sources.files.iter().filter(|file| file.path == path).flat_map(|file| &file.versions);
        let alike = versions.filter(|bodies| bodies.len() == model.bodies.len());
        let pairs: Vec<_> = alike.flat_map(|bodies| bodies.iter().cloned().zip(model.bodies.clone())).collect();
        if pairs.is_empty() {
            return Err(PartCountChanged { file: file_name(path) }.into());
        }
        self.sources.watch(path, &model);
        self.edit(Command::Reload(pairs));
        self.add_notes(model.findings);
        Ok(())
    }
}
