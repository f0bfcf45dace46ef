//! The stream's thread: plans each portion, writes and verifies its layers, and goes back to a layer for a change.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::portion::{self, Portion, Portions};
use super::{AHEAD, Change, Item, Joint, Laid, Shared, State, describe_changes};
use crate::finding::{Finding, Severity};
use crate::gcode::{self, Program};
use crate::geometry::Rect;
use crate::plan::{Below, Plan, Relay, Step};
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::Machine;
use crate::slice::Cache;
use crate::verify;

/// The layers under a new one that its verification reads. A support ends two layers under what it carries.
const CONTEXT: usize = 3;

/// The job as it stands before one item.
#[derive(Clone)]
struct Mark<'m> {
    number: usize,
    /// None before the opening.
    relay: Option<Relay<'m>>,
    last: Option<Laid>,
    /// The latest items, each with the lines that restate the machine before it.
    recent: VecDeque<[Arc<str>; 2]>,
    used_mm3: BTreeMap<u8, f64>,
    done_s: f64,
}

/// Why making layers ends early.
enum Stop {
    /// A change is due, or the stream has been dropped.
    Interrupted,
    Fault(String),
}

impl<E: std::error::Error> From<E> for Stop {
    fn from(cause: E) -> Self {
        Self::Fault(cause.to_string())
    }
}

struct Maker<'m> {
    shared: &'m Shared,
    first: &'m Arc<Document>,
    now: Mark<'m>,
    /// Those before the items that wait.
    marks: VecDeque<Mark<'m>>,
    progress: Progress,
}

pub fn run(shared: &Shared, first: &Arc<Document>) {
    let (recent, used_mm3, marks) = Default::default();
    let now = Mark { number: 0, relay: None, last: None, recent, used_mm3, done_s: 0.0 };
    let mut maker = Maker { shared, first, now, marks, progress: shared.lock().progress.clone() };
    let mut document = Arc::clone(first);
    loop {
        let outcome = catch_unwind(AssertUnwindSafe(|| maker.make(&document)));
        let outcome = outcome.unwrap_or_else(|_| Err(Stop::Fault("slicing stopped on a fault in Inlay itself".into())));
        if let (Err(Stop::Fault(fault)), mut state) = (outcome, shared.lock())
            && !maker.is_interrupted(&state)
        {
            state.status.fault = Some(fault);
            shared.moved.notify_all();
        }
        let mut state = shared.wait_until(|state| maker.is_interrupted(state));
        let Some((from, next)) = state.pending.pop_front().filter(|_| !state.has_ended) else { return };
        while let Some(mark) = maker.marks.pop_back_if(|mark| mark.number >= from) {
            maker.now = mark;
        }
        state.ready.retain(|item| item.number < from);
        (document, maker.progress) = (next, Progress::default());
        state.progress = maker.progress.clone();
    }
}

impl Maker<'_> {
    fn is_interrupted(&self, state: &State) -> bool {
        state.has_ended || state.pending.front().is_some_and(|(from, _)| *from <= self.now.number)
    }

    /// Makes the rest of the job from one document.
    fn make(&mut self, given: &Arc<Document>) -> Result<(), Stop> {
        // Objects are numbered anew by a change, and a tower is sized by the whole job.
        let mut document = Document::clone(given);
        document.settings.insert("label_objects".into(), false.into());
        if !portion::needs_whole(&document) {
            document.settings.insert("prime_tower".into(), false.into());
        }
        if !portion::is_layered(&document) {
            self.verify_whole(&document)?;
        }
        let below = self.now.last.as_ref().map(|laid| (laid.layer.z_mm, laid.lift_mm));
        let mut portions = Portions::new(&document, below)?;
        // What the first new layer follows, if this is a change.
        let mut before =
            (self.now.number > 0).then(|| Arc::clone(self.now.last.as_ref().map_or(self.first, |laid| &laid.document)));
        while let Some(portion) = portions.next(&self.progress)? {
            self.lay(portion, &document, given, &mut before)?;
        }
        let Some(relay) = &self.now.relay else { return Err(Stop::Fault("there is nothing to print".into())) };
        let step = relay.end(&document.machine);
        let mut next = self.now.clone();
        let mut item = self.item(&step, &document.machine, &mut next, self.now.number - 1)?;
        item.change = before.map(|before| self.change(&before, given, None));
        self.offer(item, next)
    }

    fn lay(
        &mut self,
        portion: Portion,
        document: &Document,
        given: &Arc<Document>,
        before: &mut Option<Arc<Document>>,
    ) -> Result<(), Stop> {
        let Portion { sliced, span_mm: (floor_mm, ceiling_mm), layers_above } = portion;
        let (machine, layers, lift_mm) = (&document.machine, sliced.layers.clone(), sliced.lift_mm);
        let below = self.now.relay.as_ref().map(|relay| relay.below).unwrap_or_default();
        let repeated = layers.iter().filter(|layer| layer.z_mm < floor_mm).count();
        let below = Below { layers: below.layers.saturating_sub(repeated), ..below };
        let mut plan = Plan::after(document, sliced, below, &self.progress)?;
        let own: Vec<usize> =
            (0..plan.layer_count()).filter(|&index| (floor_mm..ceiling_mm).contains(&plan.course(index).1)).collect();
        let count = self.now.number.max(1) - 1 + own.len() + layers_above;

        if self.now.number == 0 {
            let (relay, step) =
                Relay::start(&self.first.machine, &plan, Rect::from(document.footprint(&document.part_ids())));
            let mut next = Mark { relay: Some(relay), ..self.now.clone() };
            let mut item = self.item(&plan.mixed(step), machine, &mut next, count)?;
            item.text = [&gcode::header_text(machine), &*item.text].concat().into();
            item.warnings.extend(plan.findings.iter().filter(|_| layers_above == 0).cloned());
            self.offer(item, next)?;
        }
        for index in own {
            let (mut next, layer) = (self.now.clone(), &layers[plan.course(index).0 - below.layers]);
            let Some(relay) = &mut next.relay else { break };
            if let Some(before) = before {
                plan.break_before(index);
                let tools = || plan.strokes_by_tool().into_keys();
                if machine.bed_temp_c(tools()) != before.machine.bed_temp_c(tools()) {
                    relay.heat_bed(machine.bed_temp_c(tools()));
                }
            }
            let step = relay.layer(&plan, index);
            let step = plan.mixed(step);
            next.last = Some(Laid { number: next.number, layer: layer.clone(), lift_mm, document: Arc::clone(given) });
            let mut item = self.item(&step, machine, &mut next, count)?;
            item.laid = next.last.clone();
            item.change = before.take().map(|before| self.change(&before, given, next.last.as_ref()));
            self.offer(item, next)?;
        }
        Ok(())
    }

    fn change(&self, before: &Document, after: &Document, first: Option<&Laid>) -> Change {
        let last = self.now.last.as_ref().map(|laid| (laid.number, &laid.layer));
        let joint = Joint::between(last, first.map(|laid| &laid.layer));
        Change {
            layer: joint.layer,
            z_mm: joint.z_mm,
            what: describe_changes(before, after),
            unsupported_mm: joint.unsupported_mm(),
        }
    }

    /// Writes and verifies a step, and enters it in the mark that follows it.
    fn item(&mut self, step: &Step, machine: &Machine, next: &mut Mark, layers: usize) -> Result<Item, Stop> {
        let number = self.now.number;
        let place = |words: &dyn std::fmt::Display| match number {
            0 => format!("in the opening, {words}"),
            _ => format!("in layer {number}, {words}"),
        };
        let (time_s, text) = gcode::step_text(machine, step).map_err(|cause| Stop::Fault(place(&cause)))?;
        let restated =
            self.now.relay.as_ref().map(|relay| gcode::step_text(machine, &relay.restated(machine))).transpose()?;
        next.recent.push_back([restated.unwrap_or_default().1.into(), text.as_str().into()]);
        next.recent.drain(..next.recent.len().saturating_sub(CONTEXT + 1));

        let mut replay = gcode::header_text(machine) + &*next.recent[0][0];
        replay.extend(next.recent.iter().map(|[_, text]| &**text));
        let first_line = replay.lines().count() - text.lines().count() + 1;
        let mut program = Program::read(replay, Some(machine), &self.progress)?;
        let mut findings = verify::latest(&mut program, machine, first_line, number, &self.progress)?;
        findings.iter_mut().for_each(|finding| (finding.message, finding.line) = (place(&finding.message), None));
        if let Some(error) = findings.iter().find(|finding| finding.severity == Severity::Error) {
            return Err(Stop::Fault(error.message.clone()));
        }
        for laid in program.moves[program.moves_through(first_line - 1)..].iter().filter(|laid| !laid.is_copy) {
            let used_mm3 = next.used_mm3.entry(laid.tool).or_default();
            *used_mm3 += f64::from(laid.volume_mm3);
            if machine.tools[usize::from(laid.tool)].head.capacity_mm3.is_some_and(|held_mm3| *used_mm3 > held_mm3) {
                self.now.used_mm3.remove(&laid.tool);
                return Err(Stop::Fault(place(&format!(
                    "{} would run empty; refill it, and go on",
                    machine.name_tool(laid.tool.into())
                ))));
            }
        }
        let total_s = next.done_s + time_s * (layers + 1).saturating_sub(number) as f64;
        let report = if number > 0 { gcode::progress_text(machine, next.done_s, total_s) } else { String::new() };
        (next.number, next.done_s) = (number + 1, next.done_s + time_s);
        Ok(Item {
            number,
            text: (report + &*text).into(),
            laid: None,
            layers,
            time_s,
            change: None,
            warnings: findings,
        })
    }

    /// A job that comes back down among what it has laid can only be judged whole.
    fn verify_whole(&self, document: &Document) -> Result<(), Stop> {
        let mut text = Vec::new();
        gcode::generate(document, &mut Cache::default(), &self.progress, &mut text)?;
        let program = Program::read(String::from_utf8(text)?, Some(&document.machine), &self.progress)?;
        let findings: Vec<Finding> = verify::verify(&program, &document.machine, Some(document), &self.progress)?;
        findings
            .into_iter()
            .find(|finding| finding.severity == Severity::Error)
            .map_or(Ok(()), |error| Err(Stop::Fault(error.message)))
    }
}

impl<'m> Maker<'m> {
    /// Waits for room, and puts an item in the queue.
    fn offer(&mut self, item: Item, next: Mark<'m>) -> Result<(), Stop> {
        let mut state = self.shared.wait_until(|state| state.ready.len() < AHEAD || self.is_interrupted(state));
        if self.is_interrupted(&state) {
            return Err(Stop::Interrupted);
        }
        self.marks.retain(|mark| mark.number >= state.next);
        self.marks.push_back(std::mem::replace(&mut self.now, next));
        state.ready.push_back(item);
        self.shared.moved.notify_all();
        Ok(())
    }
}
