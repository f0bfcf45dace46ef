//! Long work on a named thread, which wakes the window when it is done.

use std::error::Error;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use crate::progress::Progress;

/// Why a task has no result. It is no [`Error`] itself, so that `?` makes one of any error.
#[derive(Clone, Debug)]
pub enum TaskError {
    Failed(Arc<dyn Error + Send + Sync>),
    Panicked { task: &'static str },
    NotStarted { task: &'static str, cause: Arc<std::io::Error> },
}

impl<E: Error + Send + Sync + 'static> From<E> for TaskError {
    fn from(cause: E) -> Self {
        Self::Failed(Arc::new(cause))
    }
}

impl fmt::Display for TaskError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(cause) => cause.fmt(out),
            Self::Panicked { task } => write!(out, "{task} stopped on a fault in Inlay itself"),
            Self::NotStarted { task, cause } => write!(out, "{task} could not start: {cause}"),
        }
    }
}

/// A cause that does not itself name its file.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub struct Unreadable<E: Error> {
    path: PathBuf,
    cause: E,
}

impl<E: Error> Unreadable<E> {
    pub fn at(path: &Path) -> impl FnOnce(E) -> Self {
        |cause| Self { path: path.into(), cause }
    }
}

/// Dropping a task cancels it, and its result is never seen.
pub struct Task<T> {
    progress: Progress,
    result: Receiver<Result<T, TaskError>>,
}

impl<T: Send + 'static> Task<T> {
    /// A panic in `work` becomes an error, so that the window stays up.
    pub fn spawn(
        ctx: &egui::Context,
        name: &'static str,
        work: impl FnOnce(&Progress) -> Result<T, TaskError> + Send + 'static,
    ) -> Self {
        let (sender, result) = mpsc::channel();
        let progress = Progress::default();
        progress.begin(name, 0);
        let (worker_progress, worker_sender, ctx) = (progress.clone(), sender.clone(), ctx.clone());
        let started = std::thread::Builder::new().name(name.to_lowercase()).spawn(move || {
            let _span = tracing::debug_span!("task", name).entered();
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&worker_progress)));
            worker_sender.send(outcome.unwrap_or(Err(TaskError::Panicked { task: name }))).ok();
            ctx.request_repaint();
        });
        if let Err(cause) = started {
            sender.send(Err(TaskError::NotStarted { task: name, cause: cause.into() })).ok();
        }
        Self { progress, result }
    }

    pub fn poll(&self) -> Option<Result<T, TaskError>> {
        self.result.try_recv().ok()
    }

    /// Blocks until the work has ended.
    pub fn wait(self) {
        self.result.recv().ok();
    }

    /// Takes the result of the task in `slot`, and empties the slot, once it is done.
    pub fn finished(slot: &mut Option<Self>) -> Option<Result<T, TaskError>> {
        let result = slot.as_ref()?.poll()?;
        *slot = None;
        Some(result)
    }

    /// Takes the tasks that are done out of a list, and returns their results.
    pub fn all_finished(tasks: &mut Vec<Self>) -> Vec<Result<T, TaskError>> {
        let mut results = Vec::new();
        tasks.retain(|task| task.poll().map(|result| results.push(result)).is_none());
        results
    }

    /// The current stage, and the share of it that is done.
    pub fn status(&self) -> (&'static str, f32) {
        self.progress.status()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}
