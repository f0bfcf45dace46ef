//! A job that is sliced as it prints: starting it, and going on with the design as it now is.

use std::sync::Arc;

use egui::{Button, Sense, Ui, vec2};
use glam::DVec2;

use super::actions::{CurrentJob, PanelContext, PrintAction};
use crate::app::form::sentence_case;
use crate::app::preview::SAME_HEIGHT_MM;
use crate::app::task::{Task, TaskError};
use crate::app::theme::{RADIUS, tokens};
use crate::app::widgets;
use crate::gcode::Program;
use crate::geometry::Rect;
use crate::host::PrintJob;
use crate::job::stream::{Joint, Stream, describe_changes, is_layered};
use crate::project::{Document, Part};

const PICTURE_HEIGHT: f32 = 150.0;
/// Of each kind. More would only blacken the picture.
const MOST_DRAWN: usize = 6000;

/// The joint that a changed document would make.
#[derive(Default)]
pub struct StreamPanel {
    /// The document and the layer that it was last asked for.
    asked: Option<(Arc<Document>, usize)>,
    task: Option<Task<Joint>>,
    joint: Option<Result<Joint, TaskError>>,
    /// The document that was last handed to the stream.
    given: Option<Arc<Document>>,
    /// That document sliced whole, for the viewport.
    drawn: Option<Arc<Program>>,
}

impl StreamPanel {
    pub fn drawn(&self) -> Option<&Arc<Program>> {
        self.drawn.as_ref()
    }

    /// A stream's lines are not those of the job that is drawn. This one ends the layer that it has come to.
    pub fn drawn_line(&self, stream: &Stream) -> Option<usize> {
        let (z_mm, program) = (stream.status().z_mm, self.drawn()?);
        let layer = program.layers.iter().rfind(|layer| f64::from(layer.z_mm) < z_mm + SAME_HEIGHT_MM);
        Some(layer.map_or(0, |layer| program.moves[layer.moves.end - 1].line as usize))
    }

    /// The button that starts a streamed job.
    pub fn show_start(&mut self, ui: &mut Ui, current: &CurrentJob, panel: &mut PanelContext) {
        let document = current.document;
        if document.machine.projector().is_some()
            || panel.printer.status().is_some_and(|status| !status.capabilities().streams)
        {
            return;
        }
        let is_possible = panel.can_start() && document.parts.iter().any(Part::is_printed) && is_layered(document);
        let button = |ui: &mut Ui| ui.add_sized([ui.available_width(), 28.0], Button::new("Print live"));
        let help =
            "Slices and verifies a few layers ahead of the printer, so that the design can be changed during the print";
        if ui.add_enabled_ui(is_possible, button).inner.on_hover_text(help).clicked() {
            let (document, name) = (Arc::clone(document), current.name.clone());
            *self = Self { given: Some(Arc::clone(&document)), ..Self::default() };
            panel.spawn(ui.ctx(), move |_| {
                Ok(PrintAction::Propose(PrintJob::streamed(&name, Stream::open(document)?)?))
            });
        }
    }

    /// What a running stream has to tell, and the change that the design would make to it.
    pub fn show(&mut self, ui: &mut Ui, stream: &Stream, current: &CurrentJob) {
        let (status, tokens) = (stream.status(), tokens(ui));
        widgets::divider(ui);
        if let Some(fault) = &status.fault {
            ui.colored_label(tokens.error, format!("{}.", sentence_case(&fault.to_string())));
        }
        let given = self.given.clone().unwrap_or_else(|| stream.document());
        let changes =
            if Arc::ptr_eq(&given, current.document) { Vec::new() } else { describe_changes(&given, current.document) };
        if let Some(job) = current.job.filter(|_| changes.is_empty()) {
            self.drawn = Some(Arc::clone(&job.program));
        }
        if changes.is_empty() && status.fault.is_none() {
            widgets::hint(ui, "Change a parameter, a setting or the design, and go on with it from here.");
        } else {
            self.follow(ui.ctx(), stream, current.document, status.layer);
            self.show_joint(ui, &changes, stream, current.document);
        }
        status.changes.iter().rev().for_each(|change| _ = widgets::hint(ui, format!("{change}.")));
        for warning in &status.warnings {
            ui.label(
                egui::RichText::new(format!("{}.", sentence_case(&warning.message))).small().color(tokens.warning),
            );
        }
    }

    fn follow(&mut self, ctx: &egui::Context, stream: &Stream, document: &Arc<Document>, layer: usize) {
        self.joint = Task::finished(&mut self.task).or(self.joint.take());
        if !self.asked.as_ref().is_some_and(|(asked, _)| Arc::ptr_eq(asked, document)) {
            (self.asked, self.task, self.joint) = (None, None, None);
        }
        if self.task.is_none() && self.asked.as_ref().is_none_or(|(_, asked)| *asked != layer) {
            let (stream, document) = (stream.clone(), Arc::clone(document));
            self.asked = Some((Arc::clone(&document), layer));
            let find = move |progress: &_| stream.joint(&document, progress).map_err(TaskError::from);
            self.task = Some(Task::spawn(ctx, "Finding the joint", find));
        }
    }

    fn show_joint(&mut self, ui: &mut Ui, changes: &[String], stream: &Stream, document: &Arc<Document>) {
        let tokens = tokens(ui);
        changes.iter().take(6).for_each(|change| _ = ui.label(change));
        match &self.joint {
            None => widgets::working(ui, "Finding the joint"),
            Some(Err(_)) if changes.is_empty() => _ = widgets::hint(ui, "Mend the design, and the print can go on."),
            Some(Err(cause)) => _ = ui.colored_label(tokens.error, format!("{}.", sentence_case(&cause.to_string()))),
            Some(Ok(joint)) => {
                picture(ui, joint);
                let (colour, words) = match joint.unsupported_mm() {
                    _ if joint.above.is_empty() => {
                        (tokens.warning, "The design has nothing above here, so the print would end.".into())
                    }
                    0.0 => (tokens.success, format!("Layer {} would be supported everywhere.", joint.layer)),
                    bare_mm => (
                        tokens.warning,
                        format!("{bare_mm:.1} mm of lines in layer {} would lack support.", joint.layer),
                    ),
                };
                ui.colored_label(colour, words);
            }
        }
        let button = widgets::primary_button(ui, "Go on from the next layer");
        let add = |ui: &mut Ui| ui.add_sized([ui.available_width(), 30.0], button);
        if ui.add_enabled_ui(matches!(self.joint, Some(Ok(_))), add).inner.clicked() {
            match stream.change(Arc::clone(document), 0) {
                Ok(_) => {
                    *self = Self { given: Some(Arc::clone(document)), drawn: self.drawn.take(), ..Self::default() }
                }
                Err(cause) => self.joint = Some(Err(cause.into())),
            }
        }
    }
}

/// From above: the old layer in grey, the new one over it, and what hangs in red.
fn picture(ui: &mut Ui, joint: &Joint) {
    let (tokens, (rect, response)) =
        (tokens(ui), ui.allocate_exact_size(vec2(ui.available_width(), PICTURE_HEIGHT), Sense::hover()));
    response.on_hover_text(
        "The joint from above: the last layer in grey, the next in blue, and lines without support in red",
    );
    ui.painter().rect_filled(rect, RADIUS, tokens.viewport);
    let bounds: Rect = joint.below.iter().chain(&joint.above).flatten().copied().collect();
    let scale = (DVec2::new(rect.width().into(), rect.height().into()) - 16.0) / bounds.size().max(DVec2::ONE);
    let place = |at: DVec2| {
        let offset = ((at - bounds.center()) * scale.min_element()).as_vec2();
        rect.center() + vec2(offset.x, -offset.y)
    };
    for (beads, width, colour) in [
        (&joint.below, 2.5, tokens.grid),
        (&joint.above, 1.0, tokens.accent_text),
        (&joint.unsupported, 1.5, tokens.error),
    ] {
        let drawn = beads.iter().step_by(beads.len() / MOST_DRAWN + 1);
        ui.painter().extend(drawn.map(|ends| egui::Shape::line_segment(ends.map(place), (width, colour))));
    }
}
