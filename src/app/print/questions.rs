//! What the user must confirm before something irreversible is done to a printer.

use egui::Ui;

use super::{Printing, Ticket};
use crate::app::dialogs::buttons;
use crate::app::theme::tokens;
use crate::app::widgets;
use crate::finding::Finding;
use crate::host::{Command, Connection, Interrupted};
use crate::settings::Machine;

const WIDTH: f32 = 420.0;

pub enum Question {
    /// With the warnings about it.
    Start(Box<Ticket>, Vec<Finding>),
    /// A changed job, with the warnings about its joint.
    Swap(Box<Ticket>, Vec<Finding>),
    Cancel,
    CancelObject(usize, String),
    Connect,
    Disconnect,
    Reset,
    Forget(Interrupted),
    Quit,
}

impl Question {
    /// The title, the consequence, and the button that agrees.
    fn words(&self, is_resin: bool) -> (String, &'static str, &'static str) {
        let (title, consequence, verb) = match self {
            Self::Start(ticket, _) if ticket.resumes.is_some() => (
                "Resume the job?",
                "The nozzle is heated where it stands and lifted. X and Y are homed, and Z is not.",
                "Resume the job",
            ),
            Self::Start(..) => ("Start in spite of this?", "", "Start anyway"),
            Self::Swap(..) => ("Go on with the changed design?", "It takes over at the next layer.", "Change the job"),
            Self::Cancel if is_resin => {
                ("Cancel the print?", "The light goes off, and the table rises.", "Cancel the print")
            }
            Self::Quit if is_resin => (
                "Quit during a print?",
                "The job cannot be resumed. The projector's window stays black until Escape is pressed in it.",
                "Quit anyway",
            ),
            Self::Cancel => {
                ("Cancel the print?", "Flow and heat are switched off, and the head is parked.", "Cancel the print")
            }
            Self::CancelObject(_, name) => {
                return (
                    format!("Cancel {name}?"),
                    "The rest of it is left out. The other objects go on.",
                    "Cancel the object",
                );
            }
            Self::Connect => (
                "Connect to this printer?",
                "A job was interrupted on it, so it may still be hot or moving. Opening the port resets some boards.",
                "Connect anyway",
            ),
            Self::Disconnect => (
                "Disconnect from a working printer?",
                "A job stops where it is, with flow and heat switched off. Without a job, the heaters stay on.",
                "Disconnect anyway",
            ),
            Self::Reset => ("Reset a hot printer?", "Its heaters go off, and it forgets its position.", "Reset"),
            Self::Forget(_) => ("Forget this job?", "It can then no longer be resumed.", "Forget"),
            Self::Quit => (
                "Quit during a print?",
                "The printer stops where it is, with flow and heat switched off. The journal lets you resume later.",
                "Quit anyway",
            ),
        };
        (title.into(), consequence, verb)
    }
}

impl Printing {
    pub(super) fn ask(&mut self, ctx: &egui::Context, machine: &Machine) {
        let Some(mut question) = self.question.take() else { return };
        let (title, consequence, verb) = question.words(self.running_job().is_some_and(|job| job.job.is_resin()));
        let frame = egui::Frame::window(&ctx.global_style());
        let modal = egui::Modal::new(egui::Id::unique("print question")).frame(frame).show(ctx, |ui| {
            ui.set_width(WIDTH);
            ui.heading(title);
            if !consequence.is_empty() {
                ui.label(consequence);
            }
            if let Question::Start(ticket, warnings) | Question::Swap(ticket, warnings) = &mut question {
                show_start(ui, ticket, warnings);
            }
            buttons(ui, [verb, "Go back"])
        });
        match modal.inner {
            Some(0) => {
                if matches!(question, Question::Quit) {
                    ctx.send_viewport_cmd(egui::ViewportCommand::Close);
                }
                self.agree(question, machine);
            }
            None if !modal.should_close() => self.question = Some(question),
            _ => {}
        }
    }

    pub(super) fn agree(&mut self, question: Question, machine: &Machine) {
        match question {
            Question::Start(ticket, _) => self.start(*ticket, machine),
            Question::Swap(ticket, _) => {
                self.command(Command::Swap(ticket.job.clone()));
                self.ticket = Some(*ticket);
            }
            Question::Cancel => self.command(Command::Cancel),
            Question::CancelObject(object, _) => self.command(Command::CancelObject(object)),
            Question::Connect => self.connect(machine),
            Question::Disconnect => self.disconnect(),
            Question::Reset => self.connection.iter().for_each(Connection::reset_board),
            Question::Forget(journal) => {
                journal.discard();
                self.read_records();
            }
            Question::Quit => self.may_abandon = true,
        }
    }
}

fn show_start(ui: &mut Ui, ticket: &mut Ticket, warnings: &[Finding]) {
    for warning in warnings {
        ui.colored_label(tokens(ui).warning, format!("{}.", warning.message));
    }
    if let Some((_, restart)) = &mut ticket.resumes {
        let last = ticket.job.survey.lines + 1;
        widgets::row(ui, "From line", |ui| {
            ui.add(egui::DragValue::new(&mut restart.line).range(1..=last)).accessible_name("From line")
        });
        widgets::row(ui, "The head stands at", |ui| {
            ui.add(widgets::number(&mut restart.z_mm, 0.0..=2000.0, " mm")).accessible_name("Height")
        });
        widgets::hint(ui, restart.describe());
    }
}
