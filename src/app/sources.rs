//! The files from which meshes were imported, and the notice when one of them changes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::message::{Message, Outbox};
use super::notices::Notices;
use super::task::{Task, TaskError};
use super::widgets::file_name;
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

struct WatchedFile {
    path: PathBuf,
    stamp: Stamp,
    /// Its bodies each time that it was read. An undo can bring back any of them.
    versions: Vec<Vec<Body>>,
}

impl WatchedFile {
    fn is_used_in(&self, document: &Document) -> bool {
        let is_used = |body: &Body| document.parts.iter().any(|part| Arc::ptr_eq(part.mesh(), &body.mesh));
        self.versions.iter().flatten().any(is_used)
    }
}

#[derive(Default)]
pub struct SourceFiles {
    files: Vec<WatchedFile>,
    due_s: f64,
    looking: Option<Task<Vec<(PathBuf, Stamp)>>>,
    reading: Vec<Task<(PathBuf, Model)>>,
}

impl SourceFiles {
    pub fn watch(&mut self, path: &Path, model: &Model) {
        match self.files.iter_mut().find(|file| file.path == path) {
            Some(file) => {
                file.versions.push(model.bodies.clone());
                file.stamp = stamp(path);
            }
            None => self.files.push(WatchedFile {
                path: path.into(),
                stamp: stamp(path),
                versions: vec![model.bodies.clone()],
            }),
        }
    }

    /// Call every frame. Tells of files that have changed, and sends the edits for those that were read again.
    pub fn follow(&mut self, ctx: &egui::Context, document: &Document, notices: &mut Notices, out: &mut Outbox) {
        let was_looking = self.looking.is_some();
        match Task::finished(&mut self.looking) {
            Some(Ok(stamps)) => stamps.into_iter().for_each(|(path, stamp)| self.compare(path, stamp, notices)),
            Some(Err(cause)) => notices.failure(cause),
            None => {}
        }
        let is_back = |event: &egui::Event| matches!(event, egui::Event::WindowFocused(true));
        let (now_s, is_back) = ctx.input(|input| (input.time, input.events.iter().any(is_back)));
        if !was_looking && !self.files.is_empty() && (is_back || now_s >= self.due_s) {
            let used = self.files.iter().filter(|file| file.is_used_in(document));
            let paths: Vec<PathBuf> = used.map(|file| file.path.clone()).collect();
            self.due_s = now_s + LOOK_EVERY_S;
            self.looking = Some(Task::spawn(ctx, "Looking at files", move |_| {
                Ok(paths.iter().map(|path| (path.clone(), stamp(path))).collect())
            }));
        } else if was_looking {
            // Or the frame that a slow look wakes would start the next.
            self.due_s = now_s + LOOK_EVERY_S;
        }
        for outcome in Task::all_finished(&mut self.reading) {
            if let Err(cause) = outcome.and_then(|(path, model)| self.take_reloaded(&path, model, out)) {
                notices.failure(cause);
            }
        }
    }

    pub fn reload(&mut self, ctx: &egui::Context, path: PathBuf) {
        self.reading.push(Task::spawn(ctx, "Reloading", move |_| {
            let model = Source::read(&path)?.model()?;
            Ok((path, model))
        }));
    }

    fn compare(&mut self, path: PathBuf, stamp: Stamp, notices: &mut Notices) {
        // A file that is gone may be in the middle of being replaced.
        let is_changed = |file: &&mut WatchedFile| file.path == path && stamp.is_some() && file.stamp != stamp;
        if let Some(file) = self.files.iter_mut().find(is_changed) {
            file.stamp = stamp;
            notices.changed(format!("{} has changed on disk.", file_name(&path)), path);
        }
    }

    fn take_reloaded(&mut self, path: &Path, model: Model, out: &mut Outbox) -> Result<(), TaskError> {
        let versions = self.files.iter().filter(|file| file.path == path).flat_map(|file| &file.versions);
        let alike = versions.filter(|bodies| bodies.len() == model.bodies.len());
        let pairs: Vec<_> = alike.flat_map(|bodies| bodies.iter().cloned().zip(model.bodies.clone())).collect();
        if pairs.is_empty() {
            return Err(PartCountChanged { file: file_name(path) }.into());
        }
        self.watch(path, &model);
        out.edit(Command::Reload(pairs));
        out.send(Message::Notes(model.findings));
        Ok(())
    }
}
