//! Which panels each workspace has, and what each of them is given.

use egui::{CentralPanel, Ui};

use super::Studio;
use crate::app::action::Workspace;
use crate::app::calibrate::PageContext;
use crate::app::layout::{left_panel, right_panel};
use crate::app::message::Outbox;
use crate::app::print::{self, CurrentJob};
use crate::app::status::explain_missing_job;
use crate::app::{circuit, design, widgets};

impl Studio {
    pub(super) fn show_design(&mut self, ui: &mut Ui) {
        let document = self.project.document().clone();
        let selection = self.project.selection.clone();
        let context = self.design.context(&document, &selection);
        left_panel(ui, |ui| {
            design::machine_card(ui, &document.machine, self.config.as_deref(), &mut self.outbox);
            widgets::divider(ui);
            design::parts_tree(ui, &context, &mut self.outbox);
        });
        self.show_inspector(ui, |studio, ui| studio.design.inspector.show(ui, &context, &mut studio.outbox));
        self.show_drawer(ui);
        CentralPanel::no_frame().show(ui, |ui| self.design.view(ui, &context, &mut self.viewport, &mut self.outbox));
    }

    pub(super) fn show_preview(&mut self, ui: &mut Ui) {
        let document = self.project.document().clone();
        let is_own = self.slicing.job.as_ref().is_none_or(|job| job.file_name.is_none());
        let stack = self.slicing.stack().cloned();
        left_panel(ui, |ui| {
            if !is_own {
                design::machine_choice(
                    ui,
                    "Checked against",
                    &document.machine,
                    self.config.as_deref(),
                    &mut self.outbox,
                );
                widgets::divider(ui);
            }
            self.slicing.job.iter().for_each(|job| design::porosities(ui, &job.summary.scaffolds));
            match &stack {
                Some(stack) => self.preview.resin_summary(ui, stack, &document.machine),
                None => self.preview.summary(ui, is_own.then_some(&document.machine)),
            }
        });
        self.show_inspector(ui, |studio, ui| {
            let tabs = [(false, "Settings"), (true, "G-code")];
            let chosen = widgets::segmented(
                ui,
                ui.available_width(),
                studio.preview.shows_text || !is_own,
                &tabs[usize::from(!is_own)..],
            );
            studio.preview.shows_text = chosen.unwrap_or(studio.preview.shows_text);
            if studio.preview.shows_text || !is_own {
                studio.preview.listing(ui);
            } else {
                studio.design.inspector.show_job(ui, &document, &mut studio.outbox);
            }
        });
        self.show_drawer(ui);
        self.preview.show_mask(ui, stack.as_ref().zip(self.preview.layer()).map(|(stack, layer)| (stack, layer, true)));
        CentralPanel::no_frame().show(ui, |ui| {
            self.preview.view(ui, &document, &mut self.viewport, None, &mut self.outbox);
            self.preview.controls(ui, self.viewport.lens.rect, is_own.then_some(&document), &mut self.outbox);
            explain_missing_job(ui, self.viewport.lens.rect, &document, &self.slicing);
        });
    }

    /// The workspace's own panel on the right, unless a tool has taken its place.
    fn show_inspector(&mut self, ui: &mut Ui, content: impl FnOnce(&mut Self, &mut Ui)) {
        let is_shared = self.workspace == Workspace::Print && self.calibration.wants_jogging();
        if is_shared || !(self.calibration.is_open || self.gcode_tools.is_open() || self.design.script.is_some()) {
            right_panel(ui, |ui| content(self, ui));
        }
    }

    pub(super) fn show_tool_panel(&mut self, ui: &mut Ui) {
        let (document, config) = (self.project.document(), self.config.as_deref());
        self.design.script.take_if(|_| self.calibration.is_open || self.gcode_tools.is_open());
        self.design.show_script(ui, document);
        self.gcode_tools.show(ui, &document.machine, config, &mut self.outbox);
        if self.calibration.is_open {
            self.printing.keep_virtual_printer(&document.machine, &mut self.outbox);
        }
        self.calibration
            .show(ui, PageContext { document, printer: self.printing.printer(), config, out: &mut self.outbox });
    }

    pub(super) fn show_circuit(&mut self, ui: &mut Ui) {
        let show_drawer = |ui: &mut Ui, out: &mut Outbox| self.drawer.show(ui, &self.project, &self.slicing, out);
        self.circuit.show(ui, self.project.document(), &mut self.viewport, &mut self.outbox, show_drawer);
    }

    fn show_drawer(&mut self, ui: &mut Ui) {
        self.drawer.show(ui, &self.project, &self.slicing, &mut self.outbox);
    }

    pub(super) fn show_print(&mut self, ui: &mut Ui) {
        let document = self.project.document().clone();
        let job = self.slicing.verified(&document).cloned();
        let current = CurrentJob {
            name: job.as_ref().and_then(|job| job.file_name.clone()).unwrap_or_else(|| self.project.name()),
            job: job.as_ref(),
            errors: self.slicing.error_count(),
            document: &document,
        };
        left_panel(ui, |ui| self.printing.show_left(ui, &current, &mut self.outbox));
        self.show_inspector(ui, |studio, ui| studio.printing.show_right(ui, &current, &mut studio.outbox));
        self.show_drawer(ui);
        self.preview.show_mask(ui, print::running_masks(self.printing.printer()));
        CentralPanel::no_frame().show(ui, |ui| {
            self.preview.view(ui, &document, &mut self.viewport, self.printing.position(), &mut self.outbox);
            if let Some((line, program)) = self.printing.paused_line().zip(self.printing.running_program().flatten()) {
                circuit::pause_card(ui, self.viewport.lens.rect, &document, program, line);
            }
            if self.printing.running_program().is_none() {
                explain_missing_job(ui, self.viewport.lens.rect, &document, &self.slicing);
            }
        });
    }
}
