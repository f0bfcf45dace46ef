//! Autosave. Unsaved work is copied to the config folder, and a copy that no window holds is offered at the next start.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::task::{Task, TaskError};
use crate::formats::{FormatError, Source};
use crate::project::{self, Document, ExportFormat, History};

/// From a change to its copy.
pub const DELAY_S: f64 = 10.0;
const LOCK_EXTENSION: &str = "lock";

/// A copy of a project, and beside it a file that is locked while its window lives. That file holds the path of the
/// project itself, if it has one.
pub struct RecoveryCopy {
    copy: PathBuf,
    lock: File,
    original: Option<PathBuf>,
}

impl RecoveryCopy {
    fn create(folder: &Path, original: Option<PathBuf>) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let copy = folder.join(format!("{:016x}.inlay", fastrand::u64(..)));
        let mut lock = File::create_new(copy.with_extension(LOCK_EXTENSION))?;
        lock.try_lock()?;
        let whole = original.as_ref().and_then(|path| std::path::absolute(path).ok());
        lock.write_all(whole.as_deref().and_then(Path::to_str).unwrap_or_default().as_bytes())?;
        Ok(Self { copy, lock, original })
    }

    fn claim(copy: PathBuf) -> Option<Self> {
        let lock = File::options().read(true).write(true).open(copy.with_extension(LOCK_EXTENSION)).ok()?;
        lock.try_lock().ok()?;
        let original = io::read_to_string((&lock).take(1 << 16)).ok().filter(|path| !path.is_empty());
        Some(Self { copy, lock, original: original.map(PathBuf::from) })
    }

    /// The project that it is a copy of, if that was ever saved.
    pub fn original(&self) -> Option<&Path> {
        self.original.as_deref()
    }

    pub fn discard(self) {
        fs::remove_file(&self.copy).ok();
        drop(self.lock);
        fs::remove_file(self.copy.with_extension(LOCK_EXTENSION)).ok();
    }
}

#[derive(Default)]
pub struct Recovery {
    folder: Option<PathBuf>,
    slot: Option<RecoveryCopy>,
    /// What was last written, or tried.
    copied: Option<Arc<Document>>,
    due_s: Option<f64>,
    writing: Option<Task<()>>,
    reading: Option<Task<(Document, RecoveryCopy)>>,
}

impl Recovery {
    pub fn new(config: Option<&Path>) -> Self {
        Self { folder: config.map(|config| config.join("recovery")), ..Self::default() }
    }

    /// The newest copy whose window is gone.
    pub fn abandoned(&self) -> Option<RecoveryCopy> {
        let entries = fs::read_dir(self.folder.as_ref()?).ok()?.flatten();
        let mut copies: Vec<_> =
            entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
        copies.retain(|(_, path)| ExportFormat::of(path) == Some(ExportFormat::Project));
        copies.sort();
        copies.into_iter().rev().find_map(|(_, path)| RecoveryCopy::claim(path))
    }

    /// Goes on with the copy from which the open document was recovered. Returns the project's own path.
    pub fn adopt(&mut self, slot: RecoveryCopy) -> Option<PathBuf> {
        self.close();
        self.slot.insert(slot).original.clone()
    }

    /// Removes the copy, once its work is saved or given up.
    pub fn close(&mut self) {
        self.writing.take().into_iter().for_each(Task::wait);
        self.slot.take().into_iter().for_each(RecoveryCopy::discard);
        (self.copied, self.due_s) = (None, None);
    }

    /// Reads a copy on a worker, for [`Self::recovered`] to give.
    pub fn recover(&mut self, ctx: &egui::Context, slot: RecoveryCopy) {
        self.reading =
            Some(Task::spawn(ctx, "Recovering", move |_| Ok((project::open(&Source::read(&slot.copy)?)?, slot))));
    }

    pub fn recovered(&mut self) -> Option<Result<(Document, RecoveryCopy), TaskError>> {
        Task::finished(&mut self.reading)
    }

    /// Call every frame. Copies unsaved work a while after it has changed.
    pub fn autosave(
        &mut self,
        ctx: &egui::Context,
        history: &History,
        path: &Option<PathBuf>,
    ) -> Result<(), TaskError> {
        Task::finished(&mut self.writing).transpose()?;
        let Some(folder) = self.folder.clone().filter(|_| self.writing.is_none()) else { return Ok(()) };
        if !history.has_unsaved_changes() || self.slot.as_ref().is_some_and(|slot| slot.original != *path) {
            self.close();
        }
        let (document, now_s) = (history.document().clone(), ctx.input(|input| input.time));
        if !history.has_unsaved_changes() || self.copied.as_ref().is_some_and(|copied| Arc::ptr_eq(copied, &document)) {
            return Ok(());
        }
        let left_s = *self.due_s.get_or_insert(now_s + DELAY_S) - now_s;
        if left_s > 0.0 {
            ctx.request_repaint_after(Duration::from_secs_f64(left_s));
            return Ok(());
        }
        (self.due_s, self.copied) = (None, Some(document.clone()));
        let slot = self.slot.take().map_or_else(|| RecoveryCopy::create(&folder, path.clone()), Ok);
        let copy = self.slot.insert(slot.map_err(|cause| FormatError::from(cause).writing(&folder))?).copy.clone();
        self.writing = Some(Task::spawn(ctx, "Autosaving", move |_| {
            project::export(&document, ExportFormat::Project, &copy).map(drop).map_err(TaskError::from)
        }));
        Ok(())
    }
}
