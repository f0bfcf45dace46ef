//! The Print workspace: the job as the printer works through it.

use egui::{CentralPanel, Ui};

use super::studio::Studio;

impl Studio {
    pub(super) fn show_print(&mut self, ui: &mut Ui) {
        let document = self.history.document().clone();
        self.show_drawer(ui);
        CentralPanel::no_frame().show(ui, |ui| {
            self.preview.view(ui, &document, &mut self.viewport, None, &mut self.outbox);
            self.explain_missing_job(ui);
        });
    }
}
