//! The dialog that makes a machine from what a printer reports.

use egui::Ui;

use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::{form, layout, widgets};
use crate::host::{FirmwareReport, Printer, describe_machine};
use crate::settings::{Machine, presets};

#[derive(Default)]
pub struct SetupDialog {
    asking: Option<Task<FirmwareReport>>,
    failure: Option<String>,
}

pub enum SetupStep {
    Open(SetupDialog),
    /// For the user to check in the editor.
    Made(Box<Machine>),
    Cancelled,
}

impl SetupDialog {
    /// `show_connection` draws the choice of the port.
    pub fn show(mut self, ui: &mut Ui, printer: &Printer, show_connection: impl FnOnce(&mut Ui)) -> SetupStep {
        ui.heading("Set up your printer");
        widgets::hint(
            ui,
            "Choose its port and connect. Inlay asks the firmware for its tools, travel and speeds, and then shows \
             the machine for you to check and save. It sends no move and turns on no heater.",
        );
        show_connection(ui);
        let generic = || presets::find(presets::DEFAULT_MACHINE, None).expect("the default machine is built in");
        match Task::finished(&mut self.asking).zip(printer.status()) {
            Some((Ok(report), status)) => {
                return SetupStep::Made(describe_machine(generic(), status, &report).into());
            }
            Some((Err(cause), _)) => self.failure = Some(cause.to_string()),
            None => {}
        }
        if self.asking.is_some() {
            widgets::working(ui, "Asking the printer");
        } else if let Some(message) = &self.failure {
            ui.colored_label(tokens(ui).error, form::sentence_case(message));
        }
        let mute = printer.status().filter(|status| !status.capabilities().answers);
        let query = printer.query().filter(|_| printer.is_ready());
        match (layout::dialog_buttons(ui, ["Read the printer", "Enter it by hand", "Cancel"]), query) {
            (Some(0), _) if let Some(status) = mute => {
                self.failure = Some(format!(
                    "a {} reports no settings; choose its built-in preset",
                    status.identity.dialect().name
                ))
            }
            (Some(0), Some(query)) => {
                let ask = move |progress: &_| Ok(query.survey(progress)?);
                self.asking = Some(Task::spawn(ui.ctx(), "Asking the printer", ask));
            }
            (Some(0), None) => self.failure = Some("connect to a printer that has no job first".into()),
            (Some(1), _) => {
                return SetupStep::Made(
                    Machine { name: "My printer".into(), source: String::new(), ..generic() }.into(),
                );
            }
            (Some(_), _) => return SetupStep::Cancelled,
            (None, _) => {}
        }
        SetupStep::Open(self)
    }
}
