//! The pages for figures that only the firmware has: a feed motor's steps, and a heater's gains.

use egui::{Button, Ui};

use super::{PageContext, Proposal, ProposalResult, TestPrintButton, choose_tool, failure, step};
use crate::app::print::temperature_plot;
use crate::app::task::{Task, TaskError};
use crate::app::widgets;
use crate::calibrate::FeedTest;
use crate::calibrate::firmware::{self, Adjustment, Heater};

#[derive(Default)]
pub struct Page {
    tool: u32,
    fed_mm: f64,
    /// The real diameter, with its tool. It outlasts a correction of the machine's.
    diameter_mm: Option<(u32, f64)>,
    heater: Option<Heater>,
    temp_c: f64,
    tuning: Option<Task<Adjustment>>,
    tuned: Option<Result<Adjustment, TaskError>>,
}

impl Page {
    pub fn forget_reading(&mut self) {
        *self = Self { tool: self.tool, diameter_mm: self.diameter_mm, ..Self::default() };
    }

    pub fn stop(&mut self) {
        self.tuning = None;
    }

    pub fn steps(
        &mut self,
        ui: &mut Ui,
        test_print: &mut TestPrintButton,
        context: &mut PageContext,
    ) -> ProposalResult {
        step(ui, "What to print");
        choose_tool(ui, &mut self.tool, context);
        let tool = self.tool;
        let test = FeedTest::new(&context.document.machine, tool).inspect_err(|cause| failure(ui, cause)).ok()?;
        test_print
            .show(ui, "feed steps", context, move |document, _| FeedTest::new(&document.machine, tool)?.pattern());
        step(ui, "What to look at");
        ui.label(test.advice());
        let name = "The mark moved by";
        widgets::row(ui, name, |ui| {
            ui.add(widgets::number(&mut self.fed_mm, 0.0..=1000.0, " mm")).accessible_name(name)
        });
        if !test.shares_steps() {
            let adjustment = (self.fed_mm > 0.0).then(|| test.adjustment(self.fed_mm))?;
            return Some(adjustment.map(|adjustment| Proposal::Firmware(vec![adjustment])));
        }
        self.diameter_mm.take_if(|(owner, _)| *owner != tool);
        let (_, diameter_mm) = self.diameter_mm.get_or_insert((tool, test.diameter_mm()));
        let name = "Real bore or filament";
        widgets::row(ui, name, |ui| ui.add(widgets::number(diameter_mm, 0.1..=100.0, " mm")).accessible_name(name));
        widgets::hint(
            ui,
            "The firmware has one value of steps for all extruders, so this tool's feed diameter is corrected instead. \
             Calibrate T0 first.",
        );
        let corrected = (self.fed_mm > 0.0).then(|| test.corrected(context.document, self.fed_mm, *diameter_mm))?;
        Some(corrected.map(|(document, changes)| Proposal::Preset(Box::new(document), changes)))
    }

    pub fn pid(&mut self, ui: &mut Ui, context: &mut PageContext) -> ProposalResult {
        let machine = &context.document.machine;
        let hotends =
            (0..machine.heaters.len() as u32).map(|number| (Heater::Hotend(number), format!("Heater {number}")));
        let heaters: Vec<_> =
            hotends.chain((machine.printer.max_bed_temp_c > 0.0).then(|| (Heater::Bed, "Bed".into()))).collect();
        let Some(&(first, _)) = heaters.first() else {
            widgets::hint(ui, "This machine has no heater.");
            return None;
        };
        step(ui, "What to do");
        ui.label("Start with the heater cold. The firmware swings it about the temperature eight times, which takes some minutes. Stay with the machine.");
        let known = self.heater.unwrap_or(first);
        ui.add_enabled_ui(self.tuning.is_none(), |ui| {
            let heater =
                widgets::row(ui, "Heater", |ui| widgets::choose(ui, "Heater", known, &heaters)).1.unwrap_or(known);
            if self.heater.replace(heater) != Some(heater) {
                let user = |number: u32| machine.tools.iter().find(|tool| tool.head.heaters_in_use().contains(&number));
                self.temp_c = match heater {
                    Heater::Hotend(number) => user(number).map_or(200.0, |tool| tool.material.nozzle_temp_c),
                    Heater::Bed => machine.tools[0].material.bed_temp_c,
                };
            }
            widgets::row(ui, "Temperature", |ui| {
                ui.add(widgets::number(&mut self.temp_c, 40.0..=600.0, " °C").speed(1.0)).accessible_name("Temperature")
            });
        });
        let query = context.printer.query();
        ui.horizontal(|ui| {
            if self.tuning.is_some() {
                self.tuning.take_if(|_| ui.button("Stop the tuning").clicked());
                widgets::working(ui, "Tuning");
            } else if ui
                .add_enabled(query.is_some(), Button::new("Tune"))
                .on_disabled_hover_text("Connect the printer in Print")
                .clicked()
                && let Some(query) = query
            {
                let (machine, temp_c) = (machine.clone(), self.temp_c);
                self.tuned = None;
                self.tuning = Some(Task::spawn(ui.ctx(), "Tuning", move |progress| {
                    firmware::tune(&machine, known, temp_c, &|lines| query.ask(lines, progress).map_err(Into::into))
                        .map_err(TaskError::from)
                }));
            }
        });
        temperature_plot(ui, context.printer);
        self.tuned = Task::finished(&mut self.tuning).or(self.tuned.take());
        let adjustment = self.tuned.clone()?.inspect_err(|message| failure(ui, message)).ok()?;
        Some(Ok(Proposal::Firmware(vec![adjustment])))
    }
}
