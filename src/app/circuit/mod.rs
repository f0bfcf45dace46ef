//! The Circuit workspace: components and traces inside a part, with the router and the design rules at hand.

mod inspector;
mod likeness;
mod lists;
mod net;
mod package_browser;
mod package_drawing;
mod package_editor;
mod packages;
mod pad_editor;
mod picture;
mod placement;
mod pointer;
mod rows;
mod scene;
mod work;

use std::path::Path;
use std::sync::Arc;

use egui::{CentralPanel, Ui};
use packages::Packages;
use pad_editor::PadEditor;
pub use picture::pause_card;
use pointer::{Draft, Drag};
use scene::Meshes;
use work::CircuitWork;

use super::layout::{left_panel, right_panel};
use super::message::{CircuitTask, Outbox};
use super::viewport::Viewport;
use crate::circuit::{BodyGrid, Circuit, CircuitError, RuleReport, Rules};
use crate::project::{Command, Document};

#[derive(Clone, Copy, Debug, PartialEq)]
enum CircuitSelection {
    Component(usize),
    Net(usize),
    /// A trace, and one of its control points.
    Trace(usize, Option<usize>),
    KeepOut(usize),
}

/// What a click in the viewport does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum CircuitTool {
    #[default]
    Select,
    Trace,
    Surface,
}

#[derive(Default)]
pub struct CircuitWorkspace {
    chosen: Option<CircuitSelection>,
    pen: CircuitTool,
    hides_inside: bool,
    hides_air_wires: bool,
    draft: Option<Draft>,
    drag: Option<Drag>,
    meshes: Meshes,
    packages: Packages,
    pad_editor: Option<PadEditor>,
    pub work: CircuitWork,
}

/// What the circuit's panels read, and how they change it.
struct CircuitContext<'a> {
    document: &'a Document,
    circuit: &'a Circuit,
    rules: &'a Result<Rules, CircuitError>,
    /// Until then the report is empty, and says nothing.
    has_checked: bool,
    /// Both may be a moment behind the circuit.
    report: &'a RuleReport,
    volume: Option<&'a BodyGrid>,
}

impl CircuitContext<'_> {
    /// `label` completes "Undo …".
    fn change<R>(&self, out: &mut Outbox, label: &'static str, edit: impl FnOnce(&mut Circuit) -> R) -> R {
        let mut circuit = self.circuit.clone();
        let result = edit(&mut circuit);
        out.edit(Command::SetCircuit { circuit: Arc::new(circuit), label, body: None });
        result
    }

    /// The net that a choice lights up.
    fn net_of(&self, chosen: Option<CircuitSelection>) -> Option<usize> {
        match chosen? {
            CircuitSelection::Net(net) => Some(net),
            CircuitSelection::Trace(trace, _) => self.circuit.net_index(&self.circuit.traces[trace].net),
            CircuitSelection::Component(_) | CircuitSelection::KeepOut(_) => None,
        }
    }
}

impl CircuitSelection {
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

impl CircuitWorkspace {
    pub fn has_choice(&self) -> bool {
        self.chosen.is_some()
    }

    /// Backs out of what is under way, or else chooses nothing.
    pub fn escape(&mut self) {
        if self.draft.take().is_none() && std::mem::take(&mut self.pen) == CircuitTool::Select {
            self.chosen = None;
        }
    }

    pub fn deletion(&mut self, document: &Document) -> Option<Command> {
        let mut circuit = Circuit::clone(&*document.circuit()?);
        self.chosen.take().filter(|chosen| chosen.is_in(&circuit))?.delete(&mut circuit);
        Some(Command::SetCircuit { circuit: Arc::new(circuit), label: "delete", body: None })
    }

    /// Call every frame, in any workspace. `package_folder` holds the user's own packages.
    pub fn follow(&mut self, document: &Arc<Document>, package_folder: Option<&Path>, out: &mut Outbox) {
        self.packages.follow(package_folder);
        self.work.finish(document, out);
    }

    pub fn start(&mut self, ctx: &egui::Context, task: CircuitTask, document: &Arc<Document>) {
        if let CircuitTask::Import(netlist) = &task {
            self.packages.folders.design.clone_from(&netlist.folder);
        }
        self.work.start(ctx, task, document, self.packages.folders.own.clone());
    }

    /// `show_drawer` draws what goes between the side panels and under the view.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &Arc<Document>,
        viewport: &mut Viewport,
        out: &mut Outbox,
        show_drawer: impl FnOnce(&mut Ui, &mut Outbox),
    ) {
        let circuit = document.circuit().unwrap_or_default();
        self.work.check(ui.ctx(), document);
        self.chosen.take_if(|chosen| !chosen.is_in(&circuit));
        let (report, volume) = self.work.checked();
        let context = CircuitContext {
            document,
            circuit: &circuit,
            rules: &document.circuit_rules(),
            has_checked: self.work.has_checked(),
            report: &report,
            volume: volume.as_deref(),
        };
        self.packages.review(ui.ctx(), &circuit);
        left_panel(ui, |ui| self.lists(ui, &context, out));
        right_panel(ui, |ui| self.inspector(ui, &context, out));
        show_drawer(ui, out);
        CentralPanel::no_frame().show(ui, |ui| self.view(ui, &context, viewport, out));
        self.package_dialogs(ui.ctx(), &context, out);
    }
}
