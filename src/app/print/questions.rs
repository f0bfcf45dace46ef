//! What the user must confirm before something irreversible is done to a printer.

use egui::Ui;

use super::actions::{PrintAction, Question};
use crate::app::layout::dialog_buttons;
use crate::app::theme::tokens;
use crate::app::widgets;
use crate::finding::{Finding, Severity};
use crate::host::{PrintJob, Resumption};

const WIDTH: f32 = 420.0;

impl Question {
    /// The title, the consequence, and the button that agrees.
    fn words(&self, is_resin: bool) -> (String, &'static str, &'static str) {
        let (title, consequence, verb) = match self {
            Self::Start(job, _) if job.resumption.is_some() => (
                "Resume the job?",
                "The nozzle is heated where it stands and lifted. X and Y are homed, and Z is not.",
                "Resume the job",
            ),
            Self::Start(_, findings) if findings.iter().any(is_mismatch) => {
                ("The job does not fit this printer", "Nothing has moved yet.", "Print anyway")
            }
            Self::Upload(..) => ("Upload in spite of this?", "", "Upload anyway"),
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

/// Shows the open question, if there is one. Returns what the user has agreed to.
pub fn show(ctx: &egui::Context, open: &mut Option<Question>, is_resin: bool) -> Option<PrintAction> {
    let question = open.as_mut()?;
    let (title, consequence, verb) = question.words(is_resin);
    let frame = egui::Frame::window(&ctx.global_style());
    let modal = egui::Modal::new(egui::Id::unique("print question")).frame(frame).show(ctx, |ui| {
        ui.set_width(WIDTH);
        ui.heading(title);
        if !consequence.is_empty() {
            ui.label(consequence);
        }
        if let Question::Start(job, warnings) | Question::Swap(job, warnings) | Question::Upload(_, job, warnings) =
            question
        {
            show_start(ui, job, warnings);
        }
        dialog_buttons(ui, [verb, "Go back"])
    });
    let answered = open.take_if(|_| modal.inner.is_some() || modal.should_close())?;
    (modal.inner == Some(0)).then(|| answered.agreed())
}

fn is_mismatch(finding: &Finding) -> bool {
    finding.severity == Severity::Error
}

fn show_start(ui: &mut Ui, job: &mut PrintJob, warnings: &[Finding]) {
    for warning in warnings {
        let colour = if is_mismatch(warning) { tokens(ui).error } else { tokens(ui).warning };
        ui.colored_label(colour, format!("{}.", warning.message));
    }
    if let Some(Resumption { point, .. }) = job.resumption.as_deref_mut() {
        let last = job.analysis.lines + 1;
        widgets::row(ui, "From line", |ui| {
            ui.add(egui::DragValue::new(&mut point.line).range(1..=last)).accessible_name("From line")
        });
        widgets::row(ui, "The head stands at", |ui| {
            ui.add(widgets::number(&mut point.z_mm, 0.0..=2000.0, " mm")).accessible_name("Height")
        });
        widgets::hint(ui, point.describe());
    }
}
