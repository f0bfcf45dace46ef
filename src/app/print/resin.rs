//! What printing with a projector adds: its display, the calibration jobs, and changes to a running job.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Button, Ui};

use super::controls::settled_number;
use super::{Done, Offer, Printing, Question, Ticket};
use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::widgets;
use crate::host::{Command, Job, JobStatus, Projector, Stage};
use crate::resin::{self, Masks, Pattern, Stack};

impl Printing {
    /// Call every frame. The displays are listed when the ports are.
    pub fn note_displays(&mut self, frame: &eframe::Frame) {
        if let Some(window) = frame.winit_window().filter(|_| self.displays.is_none()) {
            let sizes = window.available_monitors().map(|monitor| monitor.size());
            self.displays = Some(sizes.map(|size| format!("{} × {}", size.width, size.height)).collect());
        }
    }

    /// While a resin job runs: its layers, the mask that it has come to, and whether that is lit.
    pub fn running_masks(&self) -> Option<(&Arc<Stack>, usize, bool)> {
        let job = self.running_job()?;
        let Masks::Made(stack) = job.job.masks.as_deref()? else { return None };
        Some((stack, job.mask, job.is_lit))
    }

    pub(super) fn show_projector(&mut self, ui: &mut Ui) {
        let none = if self.is_virtual() { "None" } else { "Choose…" };
        let listed =
            (1..).zip(self.displays.iter().flatten()).map(|(number, size)| (Some(number), format!("{number}: {size}")));
        let choices = Vec::from_iter([(None, none.to_owned())].into_iter().chain(listed));
        ui.add_enabled_ui(self.running_job().is_none(), |ui| {
            let (label, chosen) =
                widgets::row(ui, "Projector", |ui| widgets::choose(ui, "Projector", self.remembered.display, &choices));
            label.on_hover_text("The display that the masks are shown on. It turns black when a job starts.");
            self.remembered.display = chosen.unwrap_or(self.remembered.display);
            let close = |ui: &mut Ui| ui.button("Close its window").on_hover_text("Switch the projector off first.");
            if self.projector.is_some() && (close(ui).clicked() || chosen.is_some()) {
                self.projector.take().inspect(|projector| projector.guards_vat.store(false, Relaxed));
            }
        });
    }

    /// Whether the ticket can start now. If not, its projector is being opened, and it comes back then.
    pub(super) fn has_projector_for(&mut self, ctx: &egui::Context, ticket: &Ticket) -> bool {
        let display = self.remembered.display;
        self.projector.take_if(|projector| !projector.is_open());
        if ticket.job.masks.is_none() || self.projector.is_some() || (display.is_none() && self.is_virtual()) {
            return true;
        }
        let ticket = ticket.clone();
        self.tasks.push(Task::spawn(ctx, "Opening the projector", move |_| {
            let display = display.ok_or("no display is chosen for the projector")?;
            Ok(Done::Projecting(Arc::new(Projector::open(Some(display))?), ticket))
        }));
        false
    }

    pub(super) fn show_calibration(&mut self, ui: &mut Ui, offer: &Offer) {
        widgets::heading(ui, "Calibration", |_| ());
        let size = egui::vec2((ui.available_width() - ui.spacing().item_spacing.x) / 2.0, 26.0);
        for pair in Pattern::ALL.chunks(2) {
            ui.horizontal(|ui| {
                for &pattern in pair {
                    if ui.add_enabled(self.can_start(), Button::new(pattern.title()).min_size(size)).clicked() {
                        let document = offer.document.clone();
                        self.tasks.push(Task::spawn(ui.ctx(), "Preparing", move |progress| {
                            let stack = Arc::new(pattern.stack(&document).map_err(|cause| cause.to_string())?);
                            let program =
                                crate::job::Job::of_masks(stack.clone(), progress).ok().map(|job| job.program);
                            let job =
                                Job::of_stack(pattern.title(), stack, progress).map_err(|cause| cause.to_string())?;
                            Ok(Done::ToStart(Ticket { program, ..Ticket::new(job) }))
                        }));
                    }
                }
            });
        }
    }

    pub(super) fn show_exposure(&self, ui: &mut Ui, job: &JobStatus) {
        widgets::divider(ui);
        widgets::heading(ui, "Adjust", |_| ());
        let typed = |ui: &mut Ui| settled_number(ui, "Exposure", job.exposure_percent, 20.0..=500.0, " %");
        widgets::row(ui, "Exposure", typed).1.inspect(|percent| self.command(Command::Exposure(*percent)));
    }

    /// Offers to go on with the design as it is now, if that is not the one being printed.
    pub(super) fn show_change(&mut self, ui: &mut Ui, job: &JobStatus, offer: &Offer) {
        let (Some((old, ..)), Some(new)) = (self.running_masks(), offer.stack) else { return };
        let is_pending = self
            .ticket
            .as_ref()
            .and_then(|ticket| ticket.program.as_ref())
            .zip(offer.program)
            .is_some_and(|(a, b)| Arc::ptr_eq(a, b));
        if is_pending || job.job.name != offer.name || !matches!(job.stage, Stage::Printing | Stage::Paused(_)) {
            return;
        }
        widgets::divider(ui);
        ui.colored_label(tokens(ui).warning, "The design has changed since this job started.");
        let (old, new, next) = (old.clone(), new.clone(), job.mask + 1);
        if ui.add_enabled(self.tasks.is_empty(), Button::new("Go on with it from the next layer…")).clicked() {
            self.prepare(ui.ctx(), offer, move |ticket| {
                Ok(Done::Ask(Question::Swap(ticket.into(), resin::joint(&old, &new, next)?)))
            });
        }
    }
}
