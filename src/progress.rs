//! Progress and cancellation, shared between long work and whoever waits for it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

/// The user stopped the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

/// A handle on one piece of work. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    cancelled: Arc<AtomicBool>,
    stage: Mutex<&'static str>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Progress {
    /// For work on the side, which is cancelled with this one but shows no stage.
    pub fn quiet(&self) -> Self {
        Self(Arc::new(State { cancelled: Arc::clone(&self.0.cancelled), ..State::default() }))
    }

    /// Starts a stage of `total` units.
    pub fn begin(&self, stage: &'static str, total: usize) {
        tracing::debug!(stage, total);
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = stage;
        self.0.done.store(0, Relaxed);
        self.0.total.store(total, Relaxed);
    }

    /// Counts one unit, and tells the worker if it should stop.
    pub fn tick(&self) -> Result<(), Cancelled> {
        self.0.done.fetch_add(1, Relaxed);
        self.check()
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        if self.0.cancelled.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// The current stage, and the share of it that is done.
    pub fn status(&self) -> (&'static str, f32) {
        let stage = *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner);
        let share = self.0.done.load(Relaxed) as f32 / self.0.total.load(Relaxed).max(1) as f32;
        (stage, share.min(1.0))
    }
}
