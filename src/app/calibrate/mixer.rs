//! The page that measures a mixing head's volumes.

use egui::Ui;

use super::outcome::Proposal;
use super::{PageContext, ProposalResult, TestPrintButton, choose_tool, failure, step};
use crate::app::widgets;
use crate::calibrate::MixerTest;

#[derive(Default)]
pub struct Page {
    tool: u32,
    /// Zero until it is read.
    rows: [f64; 2],
}

impl Page {
    pub fn forget_reading(&mut self) {
        self.rows = [0.0; 2];
    }

    pub fn show(&mut self, ui: &mut Ui, test_print: &mut TestPrintButton, context: &mut PageContext) -> ProposalResult {
        choose_tool(ui, &mut self.tool, context);
        let tool = self.tool;
        let test = MixerTest::new(context.document, tool).inspect_err(|cause| failure(ui, cause)).ok()?;
        step(ui, "Print");
        test_print.show(ui, "mixer", context, move |document, _| MixerTest::new(document, tool)?.pattern(document));
        step(ui, "Look");
        ui.label(test.advice());
        for (row, label) in self.rows.iter_mut().zip(["Change starts", "Change ends"]) {
            widgets::row(ui, label, |ui| {
                ui.add(widgets::number(row, 0.0..=f64::from(test.rows + 1), "")).accessible_name(label)
            });
        }
        let measured = self.rows.iter().all(|row| *row > 0.0).then(|| test.measured(context.document, self.rows))?;
        Some(measured.map(|(document, changes)| Proposal::Preset(Box::new(document), changes)))
    }
}
