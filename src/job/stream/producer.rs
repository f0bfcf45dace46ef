//! The stream's thread: plans each batch, writes and verifies its layers, and goes back to a layer for a change.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::batch::{self, LayerBatch, LayerBatches};
use super::error::Place;
use super::{AHEAD, Change, Chunk, Joint, MadeLayer, Shared, State, StreamError, describe_changes};
use crate::finding::{Finding, Severity};
use crate::gcode::{self, Program};
use crate::geometry::Rect;
use crate::plan::{Continuation, LayersBelow, Plan, Step};
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Machine, key};
use crate::verify;

/// The layers under a new one that its verification reads. A support ends two layers under what it carries.
const CONTEXT: usize = 3;

/// The job as it stands before one chunk.
#[derive(Clone)]
struct Checkpoint<'m> {
    number: usize,
    /// None before the opening.
    continuation: Option<Continuation<'m>>,
    last: Option<MadeLayer>,
    /// The latest chunks, each with the lines that restate the machine before it.
    recent: VecDeque<[Arc<str>; 2]>,
    used_mm3: BTreeMap<u8, f64>,
    plungers: gcode::PlungerCounts,
    done_s: f64,
}

/// Why making layers ends early.
enum Stop {
    /// A change is due, or the stream has been dropped.
    Interrupted,
    Fault(StreamError),
}

impl<E> From<E> for Stop
where
    StreamError: From<E>,
{
    fn from(cause: E) -> Self {
        Self::Fault(cause.into())
    }
}

/// Fails on the first error among the findings.
fn refuse_errors(findings: &[Finding]) -> Result<(), StreamError> {
    let first = findings.iter().find(|finding| finding.severity == Severity::Error);
    first.map_or(Ok(()), |error| Err(StreamError::Failed(error.clone().into())))
}

struct Producer<'m> {
    shared: &'m Shared,
    first: &'m Arc<Document>,
    now: Checkpoint<'m>,
    /// Those before the chunks that wait.
    checkpoints: VecDeque<Checkpoint<'m>>,
    progress: Progress,
}

pub fn run(shared: &Shared, first: &Arc<Document>) {
    let (recent, used_mm3, plungers, checkpoints) = Default::default();
    let now = Checkpoint { number: 0, continuation: None, last: None, recent, used_mm3, plungers, done_s: 0.0 };
    let mut producer = Producer { shared, first, now, checkpoints, progress: shared.lock().progress.clone() };
    let mut document = Arc::clone(first);
    loop {
        let outcome = catch_unwind(AssertUnwindSafe(|| producer.make(&document)));
        let outcome = outcome.unwrap_or_else(|_| Err(StreamError::Panicked.into()));
        if let (Err(Stop::Fault(fault)), mut state) = (outcome, shared.lock())
            && !producer.is_interrupted(&state)
        {
            state.status.fault = Some(fault);
            shared.moved.notify_all();
        }
        let mut state = shared.wait_until(|state| producer.is_interrupted(state));
        let Some((from, next)) = state.pending.pop_front().filter(|_| !state.has_ended) else { return };
        while let Some(checkpoint) = producer.checkpoints.pop_back_if(|checkpoint| checkpoint.number >= from) {
            producer.now = checkpoint;
        }
        state.ready.retain(|chunk| chunk.number < from);
        (document, producer.progress) = (next, Progress::default());
        state.progress = producer.progress.clone();
    }
}

impl Producer<'_> {
    fn is_interrupted(&self, state: &State) -> bool {
        state.has_ended || state.pending.front().is_some_and(|(from, _)| *from <= self.now.number)
    }

    /// Makes the rest of the job from one document.
    fn make(&mut self, given: &Arc<Document>) -> Result<(), Stop> {
        // Objects are numbered anew by a change, and a tower is sized by the whole job.
        let mut document = Document::clone(given);
        key!(label_objects).set(&mut document.settings, false);
        if !batch::needs_whole(&document) {
            key!(prime_tower).set(&mut document.settings, Some(false));
        }
        if !batch::is_layered(&document) {
            // A job that comes back down among what it has laid can only be judged whole.
            refuse_errors(&crate::job::check(&document, &self.progress)?)?;
        }
        let below = self.now.last.as_ref().map(|laid| (laid.layer.z_mm, laid.lift_mm));
        let mut batches = LayerBatches::new(&document, below)?;
        // What the first new layer follows, if this is a change.
        let mut before =
            (self.now.number > 0).then(|| Arc::clone(self.now.last.as_ref().map_or(self.first, |laid| &laid.document)));
        while let Some(batch) = batches.next(&self.progress)? {
            self.lay(batch, &document, given, &mut before)?;
        }
        let Some(continuation) = &self.now.continuation else { return Err(StreamError::NothingToPrint.into()) };
        let step = continuation.end(&document.machine);
        let mut next = self.now.clone();
        let mut chunk = self.chunk(&step, &document.machine, &mut next, self.now.number - 1)?;
        chunk.change = before.map(|before| self.change(&before, given, None));
        self.offer(chunk, next)
    }

    fn lay(
        &mut self,
        batch: LayerBatch,
        document: &Document,
        given: &Arc<Document>,
        before: &mut Option<Arc<Document>>,
    ) -> Result<(), Stop> {
        let LayerBatch { sliced, span_mm: (floor_mm, ceiling_mm), layers_above } = batch;
        let (machine, layers, lift_mm) = (&document.machine, sliced.layers.clone(), sliced.lift_mm);
        let below = self.now.continuation.as_ref().map(|continuation| continuation.below).unwrap_or_default();
        let repeated = layers.iter().filter(|layer| layer.z_mm < floor_mm).count();
        let below = LayersBelow { layers: below.layers.saturating_sub(repeated), ..below };
        let mut plan = Plan::after(document, sliced, below, &self.progress)?;
        let own: Vec<usize> =
            (0..plan.layer_count()).filter(|&index| (floor_mm..ceiling_mm).contains(&plan.course(index).1)).collect();
        let count = self.now.number.max(1) - 1 + own.len() + layers_above;

        if self.now.number == 0 {
            let (continuation, step) =
                Continuation::start(&self.first.machine, &plan, Rect::from(document.footprint(&document.part_ids())));
            let mut next = Checkpoint { continuation: Some(continuation), ..self.now.clone() };
            let mut chunk = self.chunk(&plan.mixed(step), machine, &mut next, count)?;
            chunk.text = [&gcode::header_text(machine), &*chunk.text].concat().into();
            chunk.warnings.extend(match layers_above {
                0 => plan.findings.clone(),
                // This plan knows only the first layers of the job.
                _ => Finding::list(crate::plan::missed_events(&document.events, count)),
            });
            self.offer(chunk, next)?;
        }
        for index in own {
            let (mut next, layer) = (self.now.clone(), &layers[plan.course(index).0 - below.layers]);
            let Some(continuation) = &mut next.continuation else { break };
            if let Some(before) = before {
                plan.break_before(index);
                let tools = || plan.strokes_by_tool().into_keys();
                if machine.bed_temp_c(tools()) != before.machine.bed_temp_c(tools()) {
                    continuation.heat_bed(machine.bed_temp_c(tools()));
                }
            }
            let step = continuation.layer(&plan, index);
            let step = plan.mixed(step);
            next.last =
                Some(MadeLayer { number: next.number, layer: layer.clone(), lift_mm, document: Arc::clone(given) });
            let mut chunk = self.chunk(&step, machine, &mut next, count)?;
            chunk.laid = next.last.clone();
            chunk.change = before.take().map(|before| self.change(&before, given, next.last.as_ref()));
            self.offer(chunk, next)?;
        }
        Ok(())
    }

    fn change(&self, before: &Document, after: &Document, first: Option<&MadeLayer>) -> Change {
        let last = self.now.last.as_ref().map(|laid| (laid.number, &laid.layer));
        let joint = Joint::between(last, first.map(|laid| &laid.layer));
        Change {
            layer: joint.layer,
            z_mm: joint.z_mm,
            what: describe_changes(before, after),
            unsupported_mm: joint.unsupported_mm(),
        }
    }

    /// Writes and verifies a step, and enters it in the checkpoint that follows it.
    fn chunk(&mut self, step: &Step, machine: &Machine, next: &mut Checkpoint, layers: usize) -> Result<Chunk, Stop> {
        let number = self.now.number;
        let place = Place(number);
        let plungers = next.plungers.pass(machine, step);
        let (time_s, text) = gcode::step_text(machine, step, &plungers)
            .map_err(|cause| StreamError::Step { place, cause: cause.into() })?;
        let restated = self
            .now
            .continuation
            .as_ref()
            .map(|continuation| gcode::step_text(machine, &continuation.restated(machine), &plungers))
            .transpose()?;
        next.recent.push_back([restated.unwrap_or_default().1.into(), text.as_str().into()]);
        next.recent.drain(..next.recent.len().saturating_sub(CONTEXT + 1));

        let mut replay = gcode::header_text(machine) + &*next.recent[0][0];
        replay.extend(next.recent.iter().map(|[_, text]| &**text));
        let first_line = replay.lines().count() - text.lines().count() + 1;
        let mut program = Program::read(replay, Some(machine), &self.progress)?;
        let mut findings = verify::latest(&mut program, machine, first_line, number, &self.progress)?;
        for finding in &mut findings {
            (finding.message, finding.line) = (format!("{place}, {}", finding.message), None);
        }
        refuse_errors(&findings)?;
        for laid in program.moves[program.moves_through(first_line - 1)..].iter().filter(|laid| !laid.is_copy) {
            let used_mm3 = next.used_mm3.entry(laid.tool).or_default();
            *used_mm3 += f64::from(laid.volume_mm3);
            if machine.tools[usize::from(laid.tool)].head.capacity_mm3.is_some_and(|held_mm3| *used_mm3 > held_mm3) {
                self.now.used_mm3.remove(&laid.tool);
                return Err(StreamError::RunsEmpty { place, tool: machine.name_tool(laid.tool.into()) }.into());
            }
        }
        let total_s = next.done_s + time_s * (layers + 1).saturating_sub(number) as f64;
        let report = if number > 0 { gcode::progress_text(machine, next.done_s, total_s) } else { String::new() };
        (next.number, next.done_s) = (number + 1, next.done_s + time_s);
        Ok(Chunk {
            number,
            text: (report + &*text).into(),
            laid: None,
            layers,
            time_s,
            change: None,
            warnings: findings,
        })
    }
}

impl<'m> Producer<'m> {
    /// Waits for room, and puts a chunk in the queue.
    fn offer(&mut self, chunk: Chunk, next: Checkpoint<'m>) -> Result<(), Stop> {
        let mut state = self.shared.wait_until(|state| state.ready.len() < AHEAD || self.is_interrupted(state));
        if self.is_interrupted(&state) {
            return Err(Stop::Interrupted);
        }
        self.checkpoints.retain(|checkpoint| checkpoint.number >= state.next);
        self.checkpoints.push_back(std::mem::replace(&mut self.now, next));
        state.ready.push_back(chunk);
        self.shared.moved.notify_all();
        Ok(())
    }
}
