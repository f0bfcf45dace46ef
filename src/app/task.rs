//! Long work on a named thread, which wakes the window when it is done.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};

use crate::progress::Progress;

/// Dropping a task cancels it, and its result is never seen.
pub struct Task<T> {
    progress: Progress,
    result: Receiver<Result<T, String>>,
}

impl<T: Send + 'static> Task<T> {
    /// An error is a message for the user. A panic in `work` becomes one too, so that the window stays up.
    pub fn spawn(
        ctx: &egui::Context,
        name: &'static str,
        work: impl FnOnce(&Progress) -> Result<T, String> + Send + 'static,
    ) -> Self {
        let (sender, result) = mpsc::channel();
        let progress = Progress::default();
        progress.begin(name, 0);
        let (worker_progress, worker_sender, ctx) = (progress.clone(), sender.clone(), ctx.clone());
        let started = std::thread::Builder::new().name(name.to_lowercase()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&worker_progress)));
            worker_sender
                .send(outcome.unwrap_or_else(|_| Err(format!("{name} stopped on a fault in Inlay itself"))))
                .ok();
            ctx.request_repaint();
        });
        if let Err(cause) = started {
            sender.send(Err(format!("{name} could not start: {cause}"))).ok();
        }
        Self { progress, result }
    }

    pub fn poll(&self) -> Option<Result<T, String>> {
        self.result.try_recv().ok()
    }

    /// Blocks until the work has ended.
    pub fn wait(self) {
        self.result.recv().ok();
    }

    /// Takes the result of the task in `slot`, and empties the slot, once it is done.
    pub fn finished(slot: &mut Option<Self>) -> Option<Result<T, String>> {
        let result = slot.as_ref()?.poll()?;
        *slot = None;
        Some(result)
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
