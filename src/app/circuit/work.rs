//! The circuit's long work: the design rules after every edit, and the importer, placer and router on request.

use std::sync::Arc;

use crate::app::action::Action;
use crate::app::message::{CircuitTask, Message, Outbox};
use crate::app::task::{Task, TaskError};
use crate::circuit::{self, Body, BodyGrid, Circuit, CircuitError, Library, RuleReport, Rules};
use crate::finding::Finding;
use crate::formats::netlist::Netlist;
use crate::progress::Progress;
use crate::project::{Command, Document, Scope};
use crate::settings::key;

struct CircuitEdit {
    circuit: Circuit,
    label: &'static str,
    findings: Vec<Finding>,
    changes: Vec<String>,
    /// The body is a shell, so the job's settings change too.
    goes_on_surface: bool,
}

/// A body on the lattice, with what it was measured from.
#[derive(Clone)]
struct MeasuredBody(Vec<Body>, Rules, Arc<BodyGrid>);

#[derive(Default)]
pub struct CircuitWork {
    /// What the last netlist changed, until the user dismisses it.
    pub(super) changes: Vec<String>,
    report: Arc<RuleReport>,
    measured: Option<MeasuredBody>,
    has_checked: bool,
    /// Whether the document that was last given to check had a circuit.
    had_circuit: bool,
    checked_for: Option<Arc<Document>>,
    checker: Option<Task<(RuleReport, Option<MeasuredBody>)>>,
    running: Option<Task<CircuitEdit>>,
    running_for: Option<Arc<Document>>,
}

fn measure(
    document: &Document,
    known: Option<MeasuredBody>,
    progress: &Progress,
) -> Result<MeasuredBody, CircuitError> {
    let rules = document.circuit_rules()?;
    let bodies = document.circuit_bodies(&rules);
    match known.filter(|known| known.0 == bodies && known.1 == rules) {
        Some(known) => Ok(known),
        None => BodyGrid::new(&bodies, &rules, progress).map(|volume| MeasuredBody(bodies, rules, Arc::new(volume))),
    }
}

/// The rules that need no body are checked even if the body cannot be measured, which is then an error of its own.
fn check(
    document: &Document,
    known: Option<MeasuredBody>,
    progress: &Progress,
) -> Result<(RuleReport, Option<MeasuredBody>), CircuitError> {
    let Some(circuit) = document.circuit() else { return Ok(Default::default()) };
    let (rules, measured) = (document.circuit_rules()?, measure(document, known, progress));
    let mut report = circuit::check(&circuit, measured.as_ref().ok().map(|measured| &*measured.2), &rules);
    if let Err(cause) = &measured {
        report.findings.insert(0, unchecked(cause));
    }
    Ok((report, measured.ok()))
}

fn unchecked(cause: &impl std::fmt::Display) -> Finding {
    Finding::error("design-rules", format!("The design rules could not be checked: {cause}"))
}

impl CircuitWork {
    /// Call every frame. A check runs to its end before the next begins, so that a drag gets answers on its way.
    pub(super) fn check(&mut self, ctx: &egui::Context, document: &Arc<Document>) {
        if let Some(outcome) = Task::finished(&mut self.checker) {
            let failed = |cause| (RuleReport { findings: vec![unchecked(&cause)], ..RuleReport::default() }, None);
            let (report, measured) = outcome.unwrap_or_else(failed);
            (self.report, self.measured, self.has_checked) = (Arc::new(report), measured, true);
        }
        if self.checker.is_none() && self.checked_for.as_ref().is_none_or(|known| !Arc::ptr_eq(known, document)) {
            let (document, known) = (self.checked_for.insert(document.clone()).clone(), self.measured.clone());
            self.has_checked &= self.had_circuit;
            self.had_circuit = document.circuit().is_some();
            self.checker = Some(Task::spawn(ctx, "Checking", move |progress| Ok(check(&document, known, progress)?)));
        }
    }

    /// Whether the report is of this circuit at all, if perhaps a moment behind it.
    pub(super) fn has_checked(&self) -> bool {
        self.has_checked
    }

    pub(super) fn checked(&self) -> (Arc<RuleReport>, Option<Arc<BodyGrid>>) {
        (self.report.clone(), self.measured.as_ref().map(|measured| measured.2.clone()))
    }

    pub fn status(&self) -> Option<(&'static str, f32)> {
        self.running.as_ref().map(Task::status)
    }

    pub fn cancel(&mut self) {
        self.running = None;
    }
}

fn import(document: &Document, netlist: &Netlist, library: &Library) -> Result<CircuitEdit, TaskError> {
    let before = document.circuit().unwrap_or_default();
    let mut new = before.with_netlist(netlist, library)?;
    new.findings.extend(new.circuit.take_board(netlist, document.circuit_rules().ok().as_ref()));
    let changes = match new.changes {
        _ if before.components.is_empty() => Vec::new(),
        none if none.is_empty() => vec!["Nothing has changed".into()],
        some => some,
    };
    Ok(CircuitEdit { circuit: new.circuit, label: "netlist", findings: new.findings, changes, goes_on_surface: false })
}

fn lay_out(
    document: &Document,
    task: CircuitTask,
    known: Option<MeasuredBody>,
    progress: &Progress,
) -> Result<CircuitEdit, CircuitError> {
    let (circuit, MeasuredBody(_, rules, volume)) =
        (document.circuit().unwrap_or_default(), measure(document, known, progress)?);
    if let Some(shell) = document.needs_surface(&volume, &rules) {
        let mut document = document.clone();
        key!(circuit_on_surface).set(&mut document.settings, true);
        let edit = lay_out(&document, task, None, progress)?;
        return Ok(CircuitEdit { findings: [vec![shell], edit.findings].concat(), goes_on_surface: true, ..edit });
    }
    let (circuit, findings) = match task {
        CircuitTask::Route(nets) => {
            let nets = nets.unwrap_or_else(|| (0..circuit.nets.len()).collect());
            let routed = circuit::route(&circuit, &nets, &volume, &rules, progress)?;
            let crowding = (nets.len() == circuit.nets.len()).then(|| circuit::crowding(&routed, &volume, &rules));
            (routed, crowding.into_iter().flatten().collect())
        }
        CircuitTask::Keep(kept) => circuit::complete_keeping(&circuit, kept, &volume, &rules, progress)?,
        CircuitTask::LayOut => {
            let is_movable = |index: &usize| circuit.components[*index].pose.is_none() || !circuit.is_held(*index);
            let movable: Vec<usize> = (0..circuit.components.len()).filter(is_movable).collect();
            circuit::lay_out(&circuit, &movable, &volume, &rules, progress)?
        }
        CircuitTask::Complete | CircuitTask::Import(_) => circuit::complete(&circuit, &volume, &rules, progress)?,
    };
    Ok(CircuitEdit { circuit, label: "routing", findings, changes: Vec::new(), goes_on_surface: false })
}

/// The importer, the placer and the router.
impl CircuitWork {
    pub(super) fn start(
        &mut self,
        ctx: &egui::Context,
        task: CircuitTask,
        document: &Arc<Document>,
        package_folder: Option<std::path::PathBuf>,
    ) {
        let (document, known) = (self.running_for.insert(document.clone()).clone(), self.measured.clone());
        self.running = Some(Task::spawn(ctx, "Laying out", move |progress| match task {
            CircuitTask::Import(netlist) => {
                import(&document, &netlist, &Library::open_or_warn(package_folder.as_deref()))
            }
            other => Ok(lay_out(&document, other, known, progress)?),
        }));
    }

    /// Call every frame. Sends the edit that a finished task has made.
    pub(super) fn finish(&mut self, document: &Arc<Document>, out: &mut Outbox) {
        let Some(outcome) = Task::finished(&mut self.running) else { return };
        let is_current = self.running_for.take().is_some_and(|known| Arc::ptr_eq(&known, document));
        match outcome {
            Err(cause) => out.refuse(cause),
            Ok(_) if !is_current => out.refuse("The design changed meanwhile, so the result was dropped"),
            Ok(CircuitEdit { circuit, label, findings, changes, goes_on_surface }) => {
                if goes_on_surface {
                    out.edit(Command::Set {
                        scope: Scope::Job,
                        key: key!(circuit_on_surface).name(),
                        value: Some(true.into()),
                    });
                }
                out.edit(Command::SetCircuit { circuit: Arc::new(circuit), label, body: None });
                out.send(Message::Notes(findings));
                self.changes = changes;
            }
        }
    }

    /// What the primary button offers before the circuit is ready to slice.
    pub fn next_step(&self, document: &Document) -> Option<Action> {
        match document.circuit().filter(|circuit| !circuit.components.is_empty()) {
            None => Some(Action::ImportNetlist),
            Some(_) if document.circuit_body().is_none() => Some(Action::Import),
            Some(circuit) if circuit.placed().count() < circuit.components.len() => Some(Action::PlaceAndRoute),
            Some(_) => (!self.report.air_wires.is_empty()).then_some(Action::PlaceAndRoute),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::finding::Severity;

    #[test]
    fn a_check_that_panics_shows_as_an_error() {
        let (ctx, document) = (egui::Context::default(), Arc::new(crate::app::example::document().unwrap()));
        let checker = Some(Task::spawn(&ctx, "Checking", |_| panic!("a test's bug")));
        let mut work = CircuitWork { checker, checked_for: Some(document.clone()), ..CircuitWork::default() };
        assert!(!work.has_checked());
        while work.checker.is_some() {
            work.check(&ctx, &document);
            std::thread::yield_now();
        }
        let [finding] = &work.report.findings[..] else { panic!("{:?}", work.report.findings) };
        assert!(finding.severity == Severity::Error && finding.message.contains("fault in Inlay"), "{finding:?}");
    }
}
