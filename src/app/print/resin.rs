//! What printing with a projector adds: opening it, the calibration jobs, and changes to a running job.

use std::sync::Arc;

use egui::{Button, Ui};

use super::actions::{CurrentJob, PanelContext, PrintAction, Question};
use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::widgets::{self, settled_number};
use crate::host::{ControlCommand, JobState, JobStatus, PrintJob, Printer, Projector};
use crate::job;
use crate::project::Document;
use crate::resin::{Masks, Pattern, Stack};

#[derive(Debug, thiserror::Error)]
#[error("no display is chosen for the projector")]
struct NoDisplay;

/// While a resin job runs: its layers, the mask that it has come to, and whether that is lit.
pub fn running_masks(printer: &Printer) -> Option<(&Arc<Stack>, usize, bool)> {
    let job = printer.running_job()?;
    let Masks::Made(stack) = job.job.masks.as_deref()? else { return None };
    Some((stack, job.mask, job.is_lit))
}

/// The job comes back once the projector's window is black.
pub fn open_projector(ctx: &egui::Context, display: Option<usize>, job: PrintJob) -> Task<PrintAction> {
    Task::spawn(ctx, "Opening the projector", move |_| {
        let display = display.ok_or(NoDisplay)?;
        Ok(PrintAction::UseProjector(Projector::open(Some(display))?, job))
    })
}

pub fn show_calibration(ui: &mut Ui, document: &Arc<Document>, panel: &mut PanelContext) {
    widgets::heading(ui, "Calibration", |_| ());
    let size = egui::vec2((ui.available_width() - ui.spacing().item_spacing.x) / 2.0, 26.0);
    for pair in Pattern::ALL.chunks(2) {
        ui.horizontal(|ui| {
            for &pattern in pair {
                if ui.add_enabled(panel.can_start(), Button::new(pattern.title()).min_size(size)).clicked() {
                    let document = document.clone();
                    panel.spawn(ui.ctx(), move |progress| {
                        let test = job::resin_test(pattern, &document, progress)?;
                        Ok(PrintAction::Propose(PrintJob::of_job(pattern.title(), &test, progress)?))
                    });
                }
            }
        });
    }
}

pub fn show_exposure(ui: &mut Ui, job: &JobStatus, panel: &mut PanelContext) {
    widgets::divider(ui);
    widgets::heading(ui, "Adjust", |_| ());
    let typed = |ui: &mut Ui| settled_number(ui, "Exposure", job.exposure_percent, 20.0..=500.0, " %");
    if let (_, Some(percent)) = widgets::row(ui, "Exposure", typed) {
        panel.control(ControlCommand::Exposure(percent));
    }
}

/// Offers to go on with the design as it is now, if that is not the one being printed or about to be.
pub fn show_change(ui: &mut Ui, running: &JobStatus, current: &CurrentJob, panel: &mut PanelContext) {
    let Some((old, ..)) = running_masks(panel.printer) else { return };
    let Some(new) = current.job.and_then(|job| job.masks.as_ref()) else { return };
    let last_given = running.successor.as_ref().unwrap_or(&running.job);
    let is_given = matches!(last_given.masks.as_deref(), Some(Masks::Made(stack)) if Arc::ptr_eq(stack, new));
    if is_given
        || running.job.name != current.name
        || !matches!(running.stage, JobState::Printing | JobState::Paused(_))
    {
        return;
    }
    widgets::divider(ui);
    ui.colored_label(tokens(ui).warning, "The design has changed since this job started.");
    let (old, new, next_layer) = (old.clone(), new.clone(), running.mask + 1);
    if ui.add_enabled(!panel.is_working, Button::new("Go on with it from the next layer…")).clicked() {
        panel.prepare(ui.ctx(), current, move |changed| {
            Ok(PrintAction::Ask(Question::Swap(changed, job::check_mask_change(&old, &new, next_layer)?)))
        });
    }
}
