//! The bottom of the window: progress, the list of problems, and the drawer that holds it.

use std::time::Duration;

use egui::{Align, Button, Layout, Margin, Panel, RichText, Sense, Ui};

use super::action::Action;
use super::form::sentence_case;
use super::message::Message;
use super::studio::{Studio, Workspace};
use super::task::Task;
use super::theme::{PADDING, tokens};
use super::widgets::{self, Icon};
use crate::finding::{Finding, Severity};

const BAR_HEIGHT: f32 = 32.0;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawer {
    Problems,
    Timeline,
}

impl Studio {
    pub(super) fn show_status_bar(&mut self, ui: &mut Ui) {
        let frame = widgets::panel_frame(ui).inner_margin(Margin::symmetric(PADDING - 6, 0));
        Panel::bottom("status bar").exact_size(BAR_HEIGHT).frame(frame).show(ui, |ui| {
            ui.horizontal_centered(|ui| {
                self.drawer_buttons(ui);
                if let Some(summary) = super::print::summary(self.printing.printer()) {
                    let label = (widgets::glyph(Icon::Printer).weak(), RichText::new(&summary).size(12.0));
                    if ui.add(Button::selectable(false, label)).accessible_name(summary).clicked() {
                        self.outbox.act(Action::Go(Workspace::Print));
                    }
                }
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.progress(ui));
            });
        });
    }

    fn drawer_buttons(&mut self, ui: &mut Ui) {
        let tokens = tokens(ui);
        let errors = self.slicing.error_count();
        let warnings = self.slicing.findings.len() + self.notes.len() - errors;
        let counts = [(errors, "error"), (warnings, "warning")].into_iter().filter(|(count, _)| *count > 0);
        let text = counts.map(|(count, noun)| widgets::counted(count, noun)).collect::<Vec<_>>().join(", ");
        let problems = match (errors, warnings) {
            (0, 0) => (widgets::glyph(Icon::CircleCheck).weak(), "No problems".into()),
            (0, _) => (severity_glyph(ui, Severity::Warning), text),
            _ => (severity_glyph(ui, Severity::Error), text),
        };
        let timeline = (widgets::glyph(Action::Timeline.entry().icon).color(tokens.weak_text), "Timeline".into());
        for (drawer, action, (icon, text)) in
            [(Drawer::Problems, Action::Problems, problems), (Drawer::Timeline, Action::Timeline, timeline)]
        {
            let button = Button::selectable(self.drawer == Some(drawer), (icon, RichText::new(&text).size(12.0)));
            if ui.add(button).accessible_name(text).on_hover_text(action.help()).clicked() {
                self.outbox.act(action);
            }
        }
    }

    fn progress(&mut self, ui: &mut Ui) {
        ui.add_space(6.0);
        let file_stage = self.file_tasks.first().map(Task::status).map(|(stage, _)| stage);
        let file_stage = file_stage.or(self.design.inspector.modeller.is_busy().then_some("Shaping"));
        let text = if let Some(stage) = file_stage {
            format!("{stage}…")
        } else if let Some((stage, share)) = self.bench.work.status().or(self.slicing.status()) {
            Action::CancelSlice.tool_button(ui, false, &mut self.outbox);
            ui.add(egui::ProgressBar::new(share).desired_width(160.0).desired_height(6.0).fill(tokens(ui).accent));
            ui.ctx().request_repaint_after(PROGRESS_INTERVAL);
            format!("{}…", sentence_case(stage))
        } else if let Some(job) = self.slicing.current(self.history.document()) {
            let layers = widgets::counted(job.program.layers.len(), "layer");
            format!(
                "{} · {layers} · {}",
                job.file_name.as_deref().unwrap_or("Sliced"),
                widgets::duration(job.program.time_s)
            )
        } else {
            "Not sliced".into()
        };
        ui.label(RichText::new(text).size(12.0).weak());
    }

    pub(super) fn show_drawer(&mut self, ui: &mut Ui) {
        let panel = |name, ui: &Ui| Panel::bottom(name).frame(widgets::panel_frame(ui));
        match self.drawer {
            Some(Drawer::Problems) => {
                panel("problems", ui)
                    .resizable(true)
                    .default_size(132.0)
                    .size_range(80.0..=360.0)
                    .show(ui, |ui| self.problems(ui));
            }
            Some(Drawer::Timeline) => {
                let program = self.slicing.job.as_ref().map(|job| &*job.program);
                panel("timeline", ui)
                    .show(ui, |ui| self.timeline.show(ui, self.history.document(), program, &mut self.outbox));
            }
            None => {}
        }
    }

    fn problems(&mut self, ui: &mut Ui) {
        widgets::heading(ui, "Problems", |ui| {
            if widgets::icon_button(ui, Icon::X, "Close the problems").clicked() {
                self.outbox.act(Action::Problems);
            }
            if !self.notes.is_empty() && ui.add(Button::new("Clear import notes").frame_when_inactive(false)).clicked()
            {
                self.notes.clear();
            }
        });
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            for finding in self.slicing.findings.iter().chain(&self.notes) {
                if problem_row(ui, finding) {
                    self.outbox.send(Message::Inspect(finding.clone()));
                }
            }
            if self.slicing.findings.is_empty() && self.notes.is_empty() {
                widgets::hint(
                    ui,
                    "Every slice is checked against the machine and the design. What the checks find is listed here.",
                );
            }
        });
    }

    /// Says over the viewport why there is no job, or that the one on show is outdated.
    pub(super) fn explain_missing_job(&mut self, ui: &Ui) {
        if self.slicing.current(self.history.document()).is_some() {
            return;
        }
        let text = match (self.slicing.status(), &self.slicing.job) {
            (Some(_), _) => "Slicing…",
            (None, Some(_)) => "The design has changed since this was sliced",
            (None, None) if self.slicing.error_count() > 0 => "This cannot be sliced; see the problems",
            (None, None) if self.can(Action::Slice) => "Not sliced yet",
            (None, None) => "Import a model, or open a G-code file",
        };
        widgets::banner(ui, self.viewport.lens.rect, text);
    }
}

fn severity_glyph(ui: &Ui, severity: Severity) -> RichText {
    match severity {
        Severity::Error => widgets::glyph(Icon::CircleX).color(tokens(ui).error),
        Severity::Warning => widgets::glyph(Icon::TriangleAlert).color(tokens(ui).warning),
    }
}

/// Returns whether it was clicked.
pub fn problem_row(ui: &mut Ui, finding: &Finding) -> bool {
    let has_place = finding.at.is_some() || finding.line.is_some();
    let text = sentence_case(&finding.message);
    let place = finding.line.map(|line| format!("line {line}")).unwrap_or_default();
    let button = Button::new((severity_glyph(ui, finding.severity), text.as_str()))
        .right_text(RichText::new(place).small().weak());
    let button = button.frame_when_inactive(false).gap(8.0).wrap().min_size(egui::vec2(ui.available_width(), 0.0));
    let response = ui.add(button.sense(if has_place { Sense::click() } else { Sense::hover() })).accessible_name(&text);
    has_place && response.on_hover_text("Show the place").clicked()
}
