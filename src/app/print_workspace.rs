//! The Print workspace: the job as the printer works through it.

use egui::{CentralPanel, Ui};

use super::print::CurrentJob;
use super::studio::{Studio, left_panel};

impl Studio {
    pub(super) fn show_print(&mut self, ui: &mut Ui) {
        let document = self.history.document().clone();
        let job = self.slicing.verified(&document).cloned();
        let current = CurrentJob {
            name: job.as_ref().and_then(|job| job.file_name.clone()).unwrap_or_else(|| self.name()),
            job: job.as_ref(),
            errors: self.slicing.error_count(),
            document: &document,
        };
        left_panel(ui, |ui| self.printing.show_left(ui, &current, &mut self.outbox));
        self.show_inspector(ui, |studio, ui| studio.printing.show_right(ui, &current, &mut studio.outbox));
        self.show_drawer(ui);
        self.preview.show_mask(ui, super::print::running_masks(self.printing.printer()));
        CentralPanel::no_frame().show(ui, |ui| {
            self.preview.view(ui, &document, &mut self.viewport, self.printing.position(), &mut self.outbox);
            if let Some((line, program)) = self.printing.paused_line().zip(self.printing.running_program().flatten()) {
                super::circuit::pause_card(ui, self.viewport.lens.rect, &document, program, line);
            }
            if self.printing.running_program().is_none() {
                self.explain_missing_job(ui);
            }
        });
    }
}
