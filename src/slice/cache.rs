//! Results kept under a hash of all that went into them.
//!
//! One mechanism serves twice: an edit redoes only the results whose inputs changed, and equal layers are sliced once.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use super::regions::SourceSections;
use super::toolpaths::skin::Skin;
use super::toolpaths::walls::Walls;
use super::{Island, Run};
use crate::geometry::Region;

pub type Key = u64;

pub fn key(inputs: impl Hash) -> Key {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    hasher.finish()
}

/// A length as part of a key, free of rounding noise.
pub fn length_key(length_mm: f64) -> i64 {
    (length_mm * 1e7).round() as i64
}

/// What one slice leaves for the next.
#[derive(Default)]
pub struct Cache {
    pub sections: Memo<SourceSections>,
    pub cores: Memo<Vec<Region>>,
    pub walls: Memo<Walls>,
    pub skins: Memo<Skin>,
    pub runs: Memo<Vec<Run>>,
    pub supports: Memo<Vec<Vec<Island>>>,
}

impl Cache {
    /// Drops what the slice that just ended did not use.
    pub fn sweep(&mut self) {
        self.sections.sweep();
        self.cores.sweep();
        self.walls.sweep();
        self.skins.sweep();
        self.runs.sweep();
        self.supports.sweep();
    }
}

pub struct Memo<V>(Mutex<HashMap<Key, Entry<V>>>);

struct Entry<V> {
    value: Arc<V>,
    used: bool,
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<V> Memo<V> {
    pub fn get(&self, key: Key, make: impl FnOnce() -> V) -> Arc<V> {
        let Ok(value) = self.try_get(key, || Ok::<V, std::convert::Infallible>(make()));
        value
    }

    /// No lock is held while `make` runs. Two threads may make the same value, and both get the first.
    pub fn try_get<E>(&self, key: Key, make: impl FnOnce() -> Result<V, E>) -> Result<Arc<V>, E> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(entry) = entries().get_mut(&key) {
            entry.used = true;
            return Ok(Arc::clone(&entry.value));
        }
        let value = Arc::new(make()?);
        Ok(Arc::clone(&entries().entry(key).or_insert(Entry { value, used: true }).value))
    }

    fn sweep(&mut self) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).retain(|_, entry| std::mem::take(&mut entry.used));
    }
}
