//! A job without a file. A thread makes and verifies its layers a few ahead of the printer, and can go on with
//! another document from any layer that has not been handed over.

mod batch;
mod changes;
mod error;
mod joint;
mod producer;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

#[cfg(feature = "gui")]
pub use self::batch::is_layered;
pub use self::batch::tools_of;
pub use self::changes::{Change, describe_changes};
pub use self::error::StreamError;
pub use self::joint::Joint;
use crate::finding::Finding;
use crate::gcode;
use crate::progress::Progress;
use crate::project::Document;
use crate::slice::Layer;

/// Layers that wait for the printer.
const AHEAD: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct StreamStatus {
    /// The layer that the printer was last given, from 1.
    pub layer: usize,
    pub z_mm: f64,
    /// Of the job as it now is.
    pub layers: usize,
    /// As if every layer to come took as long as this one.
    pub left_s: f64,
    /// Why no more layers are being made. Those that wait are still printed.
    pub fault: Option<StreamError>,
    pub changes: Vec<Change>,
    /// The first of each kind, in the layers handed over.
    pub warnings: Vec<Finding>,
}

/// The opening, a layer or the ending.
struct Chunk {
    /// The opening is 0.
    number: usize,
    text: Arc<str>,
    /// None for the opening and the ending.
    laid: Option<MadeLayer>,
    layers: usize,
    time_s: f64,
    change: Option<Change>,
    warnings: Vec<Finding>,
}

/// A layer with what made it.
#[derive(Clone)]
struct MadeLayer {
    number: usize,
    layer: Layer,
    lift_mm: f64,
    document: Arc<Document>,
}

#[derive(Default)]
struct State {
    ready: VecDeque<Chunk>,
    /// The number of the next chunk to hand over.
    next: usize,
    /// Documents to go on with, by the layer from which each holds.
    pending: VecDeque<(usize, Arc<Document>)>,
    /// Of the work in hand.
    progress: Progress,
    last: Option<MadeLayer>,
    status: StreamStatus,
    has_ended: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    moved: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, done: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.moved.wait_while(self.lock(), |state| !done(state)).unwrap_or_else(PoisonError::into_inner)
    }
}

/// A copy is the same stream. The thread ends with the last copy.
#[derive(Clone)]
pub struct Stream(Arc<Handle>);

struct Handle {
    shared: Arc<Shared>,
    /// As it was first given.
    document: Arc<Document>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        state.has_ended = true;
        state.progress.cancel();
        self.shared.moved.notify_all();
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.status().fmt(out)
    }
}

impl Stream {
    /// Returns once the first layer is ready, so that a job that cannot begin heats nothing.
    pub fn open(document: Arc<Document>) -> Result<Self, StreamError> {
        if let gcode::Dialect { translation: Some(_), name, .. } = gcode::Dialect::of_machine(&document.machine) {
            return Err(StreamError::Translated { dialect: name });
        }
        if document.machine.projector().is_some() {
            return Err(StreamError::Resin);
        }
        let stream = Self(Arc::new(Handle { shared: Arc::default(), document: Arc::clone(&document) }));
        let shared = Arc::clone(&stream.0.shared);
        let thread = std::thread::Builder::new().name("stream".into());
        thread.spawn(move || producer::run(&shared, &document)).map_err(|cause| StreamError::Thread(cause.into()))?;
        let state = stream.0.shared.wait_until(|state| state.ready.len() > 1 || state.status.fault.is_some());
        let fault = state.status.fault.clone().filter(|_| state.ready.len() < 2);
        drop(state);
        fault.map_or(Ok(stream), Err)
    }

    /// The comments that open the job.
    pub fn header(&self) -> String {
        gcode::header_text(&self.0.document.machine)
    }

    /// The text that waits for the printer, and the designs that the rest is to be made from.
    pub fn outlook(&self) -> (String, Vec<Arc<Document>>) {
        let state = self.0.shared.lock();
        let later = state.pending.iter().map(|(_, document)| document);
        let designs = [&self.0.document].into_iter().chain(later).cloned().collect();
        (state.ready.iter().map(|chunk| &*chunk.text).collect(), designs)
    }

    pub fn status(&self) -> StreamStatus {
        self.0.shared.lock().status.clone()
    }

    /// Whether the printer can be given more at once.
    pub fn is_ready(&self) -> bool {
        let state = self.0.shared.lock();
        state.has_ended || !state.ready.is_empty()
    }

    /// The document that the job ends with, unless it is changed again.
    #[cfg(any(test, feature = "gui"))]
    pub fn document(&self) -> Arc<Document> {
        let state = self.0.shared.lock();
        let made = state.ready.iter().rev().find_map(|chunk| chunk.laid.as_ref()).or(state.last.as_ref());
        let newest = state.pending.back().map(|(_, document)| document).or(made.map(|laid| &laid.document));
        Arc::clone(newest.unwrap_or(&self.0.document))
    }

    /// Goes on with another document from a layer, or from the next if that one is past. Returns the layer.
    /// The same document again makes another try after a fault.
    pub fn change(&self, document: Arc<Document>, from_layer: usize) -> Result<usize, StreamError> {
        changes::check(&self.0.document, &document)?;
        let mut state = self.0.shared.lock();
        if state.has_ended {
            return Err(StreamError::Ended);
        }
        let from = from_layer.max(state.next).max(1);
        if from <= state.next + state.ready.len() {
            state.ready.retain(|chunk| chunk.number < from);
            state.status.fault = None;
            state.progress.cancel();
        }
        state.pending.retain(|(layer, _)| *layer < from);
        state.pending.push_back((from, document));
        self.0.shared.moved.notify_all();
        Ok(from)
    }

    /// How a document's next layer would sit on the one that is being printed.
    #[cfg(any(test, feature = "gui"))]
    pub fn joint(&self, document: &Document, progress: &Progress) -> Result<Joint, StreamError> {
        changes::check(&self.0.document, document)?;
        let last = self.0.shared.lock().last.clone();
        let below = last.as_ref().map(|laid| (laid.layer.z_mm, laid.lift_mm));
        let above = batch::LayerBatches::new(document, below)?.next_layer(progress)?;
        Ok(Joint::between(last.as_ref().map(|laid| (laid.number, &laid.layer)), above.as_ref()))
    }

    /// The job's text, for the one printer that takes it. While no layer is ready, reading fails as `WouldBlock`.
    pub fn text(&self) -> impl Read + Send + use<> {
        Text { stream: self.clone(), rest: io::Cursor::new(Arc::default()) }
    }

    /// Hands the next chunk over. After the last, the text is empty.
    fn take(&self) -> Option<Arc<str>> {
        let mut state = self.0.shared.lock();
        let Some(chunk) = state.ready.pop_front() else { return state.has_ended.then(Arc::default) };
        (state.next, state.has_ended) = (chunk.number + 1, chunk.number > 0 && chunk.laid.is_none());
        let status = &mut state.status;
        status.changes.extend(chunk.change);
        for warning in chunk.warnings {
            if status.warnings.iter().all(|known| known.check != warning.check) {
                status.warnings.push(warning);
            }
        }
        status.layers = chunk.layers;
        if let Some(laid) = chunk.laid {
            (status.layer, status.z_mm) = (chunk.number, laid.layer.z_mm);
            status.left_s = chunk.time_s * (chunk.layers + 1).saturating_sub(chunk.number) as f64;
            state.last = Some(laid);
        }
        self.0.shared.moved.notify_all();
        Some(chunk.text)
    }
}

struct Text {
    stream: Stream,
    rest: io::Cursor<Arc<[u8]>>,
}

impl Read for Text {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.rest.position() as usize == self.rest.get_ref().len() {
            self.rest = io::Cursor::new(self.stream.take().ok_or(io::ErrorKind::WouldBlock)?.into());
        }
        self.rest.read(bytes)
    }
}
