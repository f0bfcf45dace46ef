//! The circuit's long work: the design rules after every edit, and the importer, placer and router on request.

use std::sync::Arc;

use crate::app::action::Action;
use crate::app::studio::{Studio, Workspace};
use crate::app::task::{self, TaskError};
use crate::circuit::{self, Body, Circuit, CircuitError, Library, Report, Rules, Volume};
use crate::finding::Finding;
use crate::formats::netlist::Netlist;
use crate::progress::Progress;
use crate::project::{Command, Document};

pub enum Task {
    Import(Box<Netlist>),
    /// Places what has no place, and routes what is open.
    Complete,
    /// Places every component that is not locked anew, and routes.
    LayOut,
    /// These nets, or all.
    Route(Option<Vec<usize>>),
}

struct Done {
    circuit: Circuit,
    label: &'static str,
    findings: Vec<Finding>,
    changes: Vec<String>,
}

/// A body on the lattice, with what it was measured from.
#[derive(Clone)]
struct Measured(Vec<Body>, Rules, Arc<Volume>);

#[derive(Default)]
pub struct Work {
    /// What the last netlist changed, until the user dismisses it.
    pub(super) changes: Vec<String>,
    report: Arc<Report>,
    measured: Option<Measured>,
    checked_for: Option<Arc<Document>>,
    checker: Option<task::Task<(Report, Option<Measured>)>>,
    running: Option<task::Task<Done>>,
    running_for: Option<Arc<Document>>,
}

fn measure(document: &Document, known: Option<Measured>, progress: &Progress) -> Result<Measured, CircuitError> {
    let rules = document.circuit_rules()?;
    let bodies = document.circuit_bodies(&rules);
    match known.filter(|known| known.0 == bodies && known.1 == rules) {
        Some(known) => Ok(known),
        None => Volume::new(&bodies, &rules, progress).map(|volume| Measured(bodies, rules, Arc::new(volume))),
    }
}

impl Work {
    /// Call every frame. A check runs to its end before the next begins, so that a drag gets answers on its way.
    pub(super) fn check(&mut self, ctx: &egui::Context, document: &Arc<Document>) {
        if let Some(outcome) = task::Task::finished(&mut self.checker) {
            let (report, measured) = outcome.unwrap_or_default();
            (self.report, self.measured) = (Arc::new(report), measured);
        }
        if self.checker.is_none() && self.checked_for.as_ref().is_none_or(|known| !Arc::ptr_eq(known, document)) {
            let (document, known) = (self.checked_for.insert(document.clone()).clone(), self.measured.clone());
            self.checker = Some(task::Task::spawn(ctx, "Checking", move |progress| {
                let Some((circuit, rules)) = document.circuit().zip(document.circuit_rules().ok()) else {
                    return Ok(Default::default());
                };
                let measured = measure(&document, known, progress).ok();
                Ok((circuit::check(&circuit, measured.as_ref().map(|measured| &*measured.2), &rules), measured))
            }));
        }
    }

    pub(super) fn checked(&self) -> (Arc<Report>, Option<Arc<Volume>>) {
        (self.report.clone(), self.measured.as_ref().map(|measured| measured.2.clone()))
    }

    pub fn status(&self) -> Option<(&'static str, f32)> {
        self.running.as_ref().map(task::Task::status)
    }

    pub fn cancel(&mut self) {
        self.running = None;
    }
}

fn import(document: &Document, netlist: &Netlist, library: &Library) -> Result<Done, TaskError> {
    let before = document.circuit().unwrap_or_default();
    let new = before.with_netlist(netlist, library)?;
    let changes = match new.changes {
        _ if before.components.is_empty() => Vec::new(),
        none if none.is_empty() => vec!["Nothing has changed".into()],
        some => some,
    };
    Ok(Done { circuit: new.circuit, label: "netlist", findings: new.findings, changes })
}

fn lay_out(
    document: &Document,
    task: Task,
    known: Option<Measured>,
    progress: &Progress,
) -> Result<Done, CircuitError> {
    let (circuit, Measured(_, rules, volume)) =
        (document.circuit().unwrap_or_default(), measure(document, known, progress)?);
    let (circuit, findings) = match task {
        Task::Route(nets) => {
            let nets = nets.unwrap_or_else(|| (0..circuit.nets.len()).collect());
            (circuit::route(&circuit, &nets, &volume, &rules, progress)?, Vec::new())
        }
        Task::LayOut => {
            let is_movable = |index: &usize| circuit.components[*index].pose.is_none() || !circuit.is_held(*index);
            let movable: Vec<usize> = (0..circuit.components.len()).filter(is_movable).collect();
            circuit::lay_out(&circuit, &movable, &volume, &rules, progress)?
        }
        Task::Complete | Task::Import(_) => circuit::complete(&circuit, &volume, &rules, progress)?,
    };
    Ok(Done { circuit, label: "routing", findings, changes: Vec::new() })
}

impl Studio {
    pub(in crate::app) fn start_circuit_task(&mut self, task: Task) {
        let (document, library) = (self.history.document().clone(), self.bench.shelf.library.clone());
        let work = &mut self.bench.work;
        let known = work.measured.clone();
        work.running_for = Some(document.clone());
        work.running = Some(task::Task::spawn(&self.ctx, "Laying out", move |progress| match task {
            Task::Import(netlist) => import(&document, &netlist, &library),
            other => lay_out(&document, other, known, progress).map_err(TaskError::from),
        }));
        self.workspace = Workspace::Circuit;
    }

    pub(in crate::app) fn finish_circuit_task(&mut self) {
        let Some(outcome) = task::Task::finished(&mut self.bench.work.running) else { return };
        let is_current =
            self.bench.work.running_for.take().is_some_and(|known| Arc::ptr_eq(&known, self.history.document()));
        match outcome {
            Err(message) => self.notices.failure(message),
            Ok(_) if !is_current => self.notices.failure("The design changed meanwhile, so the result was dropped"),
            Ok(Done { circuit, label, findings, changes }) => {
                self.edit(Command::SetCircuit { circuit: Arc::new(circuit), label, body: None });
                self.add_notes(findings);
                self.bench.work.changes = changes;
            }
        }
    }

    /// What the primary button offers before the circuit is ready to slice.
    pub(in crate::app) fn next_circuit_step(&self) -> Option<Action> {
        match self.history.document().circuit().filter(|circuit| !circuit.components.is_empty()) {
            None => Some(Action::ImportNetlist),
            Some(_) if self.history.document().circuit_body().is_none() => Some(Action::Import),
            Some(circuit) if circuit.placed().count() < circuit.components.len() => Some(Action::PlaceAndRoute),
            Some(_) => (!self.bench.work.report.air_wires.is_empty()).then_some(Action::PlaceAndRoute),
        }
    }
}
