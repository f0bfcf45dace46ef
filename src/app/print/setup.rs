//! The dialog that makes a machine from what a printer reports.

use egui::Ui;

use super::Printing;
use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::{dialogs, form, widgets};
use crate::host::{SETUP_QUESTIONS, describe_machine};
use crate::settings::{Machine, presets};

#[derive(Default)]
pub struct Setup {
    asking: Option<Task<Vec<String>>>,
    failure: Option<String>,
}

pub enum SetupStep {
    Open(Setup),
    /// For the user to check in the editor.
    Made(Box<Machine>),
    Cancelled,
}

impl Printing {
    /// `current` is the project's machine, which the virtual printer imitates.
    pub fn show_setup(&mut self, ui: &mut Ui, mut setup: Setup, current: &Machine) -> SetupStep {
        ui.heading("Set up your printer");
        widgets::hint(
            ui,
            "Choose its port and connect. Inlay asks the firmware for its tools, travel and speeds, and then shows \
             the machine for you to check and save. It sends no move and turns on no heater.",
        );
        let asker = self.asker(current).filter(|_| self.is_ready());
        self.show_printer(ui, current);
        if asker.is_none() && self.connection.is_some() {
            ui.ctx().request_repaint_after(super::BUSY_REPAINT);
        }
        let generic = || presets::find(presets::DEFAULT_MACHINE, None).expect("the default machine is built in");
        match Task::finished(&mut setup.asking).zip(self.status.as_ref()) {
            Some((Ok(replies), status)) => {
                return SetupStep::Made(describe_machine(generic(), status, &replies).into());
            }
            Some((Err(message), _)) => setup.failure = Some(message),
            None => {}
        }
        if setup.asking.is_some() {
            widgets::working(ui, "Asking the printer");
        } else if let Some(message) = &setup.failure {
            ui.colored_label(tokens(ui).error, form::sentence_case(message));
        }
        let is_mute = self.status.as_ref().is_some_and(|status| status.is_makebed());
        match (dialogs::buttons(ui, ["Read the printer", "Enter it by hand", "Cancel"]), asker) {
            (Some(0), _) if is_mute => {
                setup.failure = Some("a Makebed reports no settings; use the Cupcake preset".into())
            }
            (Some(0), Some(asker)) => {
                let ask = move |progress: &_| asker.ask(SETUP_QUESTIONS, progress);
                setup.asking = Some(Task::spawn(ui.ctx(), "Asking the printer", ask));
            }
            (Some(0), None) => setup.failure = Some("connect to a printer that has no job first".into()),
            (Some(1), _) => {
                return SetupStep::Made(
                    Machine { name: "My printer".into(), source: String::new(), ..generic() }.into(),
                );
            }
            (Some(_), _) => return SetupStep::Cancelled,
            (None, _) => {}
        }
        SetupStep::Open(setup)
    }
}
