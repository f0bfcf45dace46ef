//! The bottom of the window: progress, the list of problems, and the drawer that holds it.

use std::sync::Arc;
use std::time::Duration;

use egui::{Align, Button, Layout, Margin, Panel, RichText, Ui};

use super::action::{Action, Workspace};
use super::form::sentence_case;
use super::message::{Message, Outbox};
use super::open_project::OpenProject;
use super::problems::{problem_row, severity_glyph};
use super::slicing::BackgroundSlicing;
use super::theme::{PADDING, tokens};
use super::timeline::Timeline;
use super::widgets::{self, Icon};
use crate::finding::Severity;
use crate::project::{Document, Part};

const BAR_HEIGHT: f32 = 32.0;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawerPage {
    Problems,
    Timeline,
}

/// The bar for one frame.
pub struct StatusBar<'a> {
    pub project: &'a OpenProject,
    pub slicing: &'a BackgroundSlicing,
    pub drawer: Option<DrawerPage>,
    /// How the print is doing, if there is one.
    pub print_summary: Option<String>,
    /// Work that cannot be cancelled.
    pub brief_work: Option<&'static str>,
    /// The stage of the placer or router, and its share done.
    pub circuit_work: Option<(&'static str, f32)>,
    pub out: &'a mut Outbox,
}

impl StatusBar<'_> {
    pub fn show(mut self, ui: &mut Ui) {
        let frame = widgets::panel_frame(ui).inner_margin(Margin::symmetric(PADDING - 6, 0));
        Panel::bottom("status bar").exact_size(BAR_HEIGHT).frame(frame).show(ui, |ui| {
            ui.horizontal_centered(|ui| {
                self.drawer_buttons(ui);
                if let Some(summary) = self.print_summary.take() {
                    let label = (widgets::glyph(Icon::Printer).weak(), RichText::new(&summary).size(12.0));
                    if ui.add(Button::selectable(false, label)).accessible_name(summary).clicked() {
                        self.out.act(Action::Go(Workspace::Print));
                    }
                }
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.progress(ui));
            });
        });
    }

    fn drawer_buttons(&mut self, ui: &mut Ui) {
        let tokens = tokens(ui);
        let errors = self.slicing.error_count();
        let warnings = self.slicing.findings.len() + self.project.notes.len() - errors;
        let counts = [(errors, "error"), (warnings, "warning")].into_iter().filter(|(count, _)| *count > 0);
        let text = counts.map(|(count, noun)| widgets::counted(count, noun)).collect::<Vec<_>>().join(", ");
        let problems = match (errors, warnings) {
            (0, 0) => (widgets::glyph(Icon::CircleCheck).weak(), "No problems".into()),
            (0, _) => (severity_glyph(ui, Severity::Warning), text),
            _ => (severity_glyph(ui, Severity::Error), text),
        };
        let timeline = (widgets::glyph(Action::Timeline.entry().icon).color(tokens.weak_text), "Timeline".into());
        for (drawer, action, (icon, text)) in
            [(DrawerPage::Problems, Action::Problems, problems), (DrawerPage::Timeline, Action::Timeline, timeline)]
        {
            let button = Button::selectable(self.drawer == Some(drawer), (icon, RichText::new(&text).size(12.0)));
            if ui.add(button).accessible_name(text).on_hover_text(action.help()).clicked() {
                self.out.act(action);
            }
        }
    }

    fn progress(&mut self, ui: &mut Ui) {
        ui.add_space(6.0);
        let text = if let Some(stage) = self.brief_work {
            format!("{stage}…")
        } else if let Some((stage, share)) = self.circuit_work.or(self.slicing.status()) {
            Action::CancelSlice.tool_button(ui, false, self.out);
            ui.add(egui::ProgressBar::new(share).desired_width(160.0).desired_height(6.0).fill(tokens(ui).accent));
            ui.ctx().request_repaint_after(PROGRESS_INTERVAL);
            format!("{}…", sentence_case(stage))
        } else if let Some(job) = self.slicing.current(self.project.document()) {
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
}

/// The panel above the status bar.
#[derive(Default)]
pub struct Drawer {
    pub page: Option<DrawerPage>,
    timeline: Timeline,
}

impl Drawer {
    pub fn toggle(&mut self, page: DrawerPage) {
        self.page = (self.page != Some(page)).then_some(page);
    }

    /// Opens on the problems, unless it is open already.
    pub fn reveal_problems(&mut self) {
        self.page.get_or_insert(DrawerPage::Problems);
    }

    pub fn show(&mut self, ui: &mut Ui, project: &OpenProject, slicing: &BackgroundSlicing, out: &mut Outbox) {
        let panel = |name, ui: &Ui| Panel::bottom(name).frame(widgets::panel_frame(ui));
        match self.page {
            Some(DrawerPage::Problems) => {
                panel("problems", ui)
                    .resizable(true)
                    .default_size(132.0)
                    .size_range(80.0..=360.0)
                    .show(ui, |ui| Self::problems(ui, project, slicing, out));
            }
            Some(DrawerPage::Timeline) => {
                let program = slicing.job.as_ref().map(|job| &*job.program);
                panel("timeline", ui).show(ui, |ui| self.timeline.show(ui, project.document(), program, out));
            }
            None => {}
        }
    }

    fn problems(ui: &mut Ui, project: &OpenProject, slicing: &BackgroundSlicing, out: &mut Outbox) {
        widgets::heading(ui, "Problems", |ui| {
            if widgets::icon_button(ui, Icon::X, "Close the problems").clicked() {
                out.act(Action::Problems);
            }
            if !project.notes.is_empty() && ui.add(Button::new("Clear file notes").frame_when_inactive(false)).clicked()
            {
                out.send(Message::ClearNotes);
            }
        });
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            for finding in slicing.findings.iter().chain(&project.notes) {
                if problem_row(ui, finding) {
                    out.send(Message::Inspect(finding.clone()));
                }
            }
            if slicing.findings.is_empty() && project.notes.is_empty() {
                widgets::hint(
                    ui,
                    "Every slice is checked against the machine and the design. What the checks find is listed here.",
                );
            }
        });
    }
}

/// Says over the viewport why there is no job, or that the one on show is outdated.
pub fn explain_missing_job(ui: &Ui, over: egui::Rect, document: &Arc<Document>, slicing: &BackgroundSlicing) {
    if slicing.current(document).is_some() {
        return;
    }
    let text = match (slicing.status(), &slicing.job) {
        (Some(_), _) => "Slicing…",
        (None, Some(_)) => "The design has changed since this was sliced",
        (None, None) if slicing.error_count() > 0 => "This cannot be sliced; see the problems",
        (None, None) if document.parts.iter().any(Part::is_printed) => "Not sliced yet",
        (None, None) => "Import a model, or open a G-code file",
    };
    widgets::banner(ui, over, text);
}
