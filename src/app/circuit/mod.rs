//! The Circuit workspace: components and traces inside a part, with the router and the design rules at hand.

mod inspector;
mod lists;
mod packages;
mod picture;
mod pointer;
mod scene;
mod work;

use std::sync::Arc;

use egui::{CentralPanel, Ui};
use packages::{PadEditor, Shelf};
pub use picture::pause_card;
use pointer::{Draft, Drag};
use scene::Meshes;
pub use work::Task as CircuitTask;
use work::Work;

use super::message::Outbox;
use super::studio::{Studio, left_panel, right_panel};
use crate::circuit::{Circuit, CircuitError, Report, Rules, Volume};
use crate::project::{Command, Document};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Chosen {
    Component(usize),
    Net(usize),
    /// A trace, and one of its control points.
    Trace(usize, Option<usize>),
    KeepOut(usize),
}

/// What a click in the viewport does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Pen {
    #[default]
    Select,
    Trace,
    Surface,
}

#[derive(Default)]
pub struct Workbench {
    chosen: Option<Chosen>,
    pen: Pen,
    hides_inside: bool,
    hides_air_wires: bool,
    draft: Option<Draft>,
    drag: Option<Drag>,
    meshes: Meshes,
    pub shelf: Shelf,
    pad_editor: Option<PadEditor>,
    pub work: Work,
}

/// What the circuit's panels read, and how they change it.
struct Context<'a> {
    document: &'a Document,
    circuit: &'a Circuit,
    rules: &'a Result<Rules, CircuitError>,
    /// Both may be a moment behind the circuit.
    report: &'a Report,
    volume: Option<&'a Volume>,
}

impl Context<'_> {
    /// `label` completes "Undo …".
    fn change<R>(&self, out: &mut Outbox, label: &'static str, edit: impl FnOnce(&mut Circuit) -> R) -> R {
        let mut circuit = self.circuit.clone();
        let result = edit(&mut circuit);
        out.edit(Command::SetCircuit { circuit: Arc::new(circuit), label, body: None });
        result
    }

    /// The net that a choice lights up.
    fn net_of(&self, chosen: Option<Chosen>) -> Option<usize> {
        match chosen? {
            Chosen::Net(net) => Some(net),
            Chosen::Trace(trace, _) => self.circuit.net_index(&self.circuit.traces[trace].net),
            Chosen::Component(_) | Chosen::KeepOut(_) => None,
        }
    }
}

impl Chosen {
    /// An undo may take away what was chosen.
    fn is_in(self, circuit: &Circuit) -> bool {
        match self {
            Self::Component(index) => index < circuit.components.len(),
            Self::Net(index) => index < circuit.nets.len(),
            Self::Trace(index, point) => {
                circuit.traces.get(index).is_some_and(|trace| point < Some(trace.points.len()))
            }
            Self::KeepOut(index) => index < circuit.keep_outs.len(),
        }
    }

    fn delete(self, circuit: &mut Circuit) {
        match self {
            Self::Component(index) => circuit.remove_component(index),
            Self::Net(index) => circuit.remove_net(index),
            Self::Trace(index, Some(point)) if circuit.traces[index].remove_point(point) => {}
            Self::Trace(index, _) => drop(circuit.traces.remove(index)),
            Self::KeepOut(index) => _ = circuit.keep_outs.remove(index),
        }
    }
}

impl Workbench {
    pub fn has_choice(&self) -> bool {
        self.chosen.is_some()
    }

    /// Backs out of what is under way, or else chooses nothing.
    pub fn escape(&mut self) {
        if self.draft.take().is_none() && std::mem::take(&mut self.pen) == Pen::Select {
            self.chosen = None;
        }
    }

    pub fn deletion(&mut self, document: &Document) -> Option<Command> {
        let mut circuit = Circuit::clone(&*document.circuit()?);
        self.chosen.take().filter(|chosen| chosen.is_in(&circuit))?.delete(&mut circuit);
        Some(Command::SetCircuit { circuit: Arc::new(circuit), label: "delete", body: None })
    }
}

impl Studio {
    pub(super) fn show_circuit(&mut self, ui: &mut Ui) {
        let document = self.history.document().clone();
        let circuit = document.circuit().unwrap_or_default();
        self.bench.work.check(&self.ctx, &document);
        self.bench.chosen.take_if(|chosen| !chosen.is_in(&circuit));
        let (report, volume) = self.bench.work.checked();
        let rules = document.circuit_rules();
        let context = Context {
            document: &document,
            circuit: &circuit,
            rules: &rules,
            report: &report,
            volume: volume.as_deref(),
        };
        left_panel(ui, |ui| self.bench.lists(ui, &context, &mut self.outbox));
        right_panel(ui, |ui| self.bench.inspector(ui, &context, &mut self.outbox));
        self.show_drawer(ui);
        CentralPanel::no_frame().show(ui, |ui| self.bench.view(ui, &context, &mut self.viewport, &mut self.outbox));
    }
}
