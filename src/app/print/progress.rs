//! The job: starting it, how far it has come, and what can be done to it.

use std::sync::Arc;

use egui::{Button, ProgressBar, RichText, Ui, vec2};

use super::actions::{CurrentJob, PanelContext, PrintAction, Question};
use super::resin;
use super::stream::StreamPanel;
use crate::app::form::sentence_case;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{self, Icon, duration};
use crate::gcode::Program;
use crate::host::{JobState, JobStatus, Outcome, PausedBy, Printer, PrinterCommand, PrinterStatus};

#[derive(Default)]
pub struct JobPanel {
    /// The job whose errors the user has accepted.
    accepted: Option<Arc<Program>>,
    pub stream: StreamPanel,
}

impl JobPanel {
    pub fn show(&mut self, ui: &mut Ui, current: &CurrentJob, panel: &mut PanelContext) {
        widgets::heading(ui, "Job", |_| ());
        let status = panel.printer.status();
        if let Some(status) = status {
            show_prompt(ui, status, panel);
            show_stop_advice(ui, status);
        }
        if let Some((status, job)) = status.zip(panel.printer.running_job()) {
            show_running(ui, status, job, panel);
            resin::show_change(ui, job, current, panel);
            if let Some(stream) = &job.job.stream {
                self.stream.show(ui, stream, current);
            }
            return;
        }
        self.show_current(ui, current, panel);
        self.stream.show_start(ui, current, panel);
        if let Some(last) = status.and_then(|status| status.job.as_ref()) {
            show_ending(ui, last);
        }
        show_interrupted(ui, panel);
    }

    /// Whether the current job may leave for a printer: it is verified, and any errors have been accepted.
    pub fn is_cleared(&self, current: &CurrentJob) -> bool {
        let is_accepted = |program| self.accepted.as_ref().is_some_and(|known| Arc::ptr_eq(known, program));
        current.job.is_some_and(|job| current.errors == 0 || is_accepted(&job.program))
    }

    fn show_current(&mut self, ui: &mut Ui, current: &CurrentJob, panel: &mut PanelContext) {
        let program = current.job.map(|job| &job.program);
        match program {
            Some(program) => {
                ui.add(egui::Label::new(&current.name).truncate());
                let layers = widgets::counted(program.layers.len(), "layer");
                widgets::hint(ui, format!("{layers} · {}", duration(program.time_s)));
            }
            None => _ = widgets::hint(ui, "A job can be printed once it is sliced and verified."),
        }
        if program.is_some() && current.errors > 0 {
            ui.colored_label(tokens(ui).error, format!("The job has {}.", widgets::counted(current.errors, "error")));
            let mut accepted = self.is_cleared(current);
            if widgets::switch_row(ui, &mut accepted, "Print despite them").changed() {
                self.accepted = program.filter(|_| accepted).cloned();
            }
        }
        ui.add_space(GAP / 2.0);
        let (button, size) = (widgets::primary_button(ui, "Start printing"), vec2(ui.available_width(), 32.0));
        let is_possible = panel.can_start() && self.is_cleared(current);
        if ui.add_enabled_ui(is_possible, |ui| ui.add_sized(size, button)).inner.clicked() {
            panel.prepare(ui.ctx(), current, |job| Ok(PrintAction::Propose(job)));
        }
        if panel.printer.is_checking() {
            widgets::working(ui, "Comparing the job with the printer");
        }
    }
}

/// A line for the status bar, so that a print is in sight from every workspace.
pub fn summary(printer: &Printer) -> Option<String> {
    let status = printer.status()?;
    let job = status.job.as_ref()?;
    match &job.stage {
        JobState::Ended(Outcome::Failed(_)) => Some("The print failed".into()),
        JobState::Ended(_) => None,
        _ => Some(format!("{} · {:.0} % · {} left", activity(status, job), 100.0 * job.share, duration(job.left_s))),
    }
}

/// While a cancelled job's commands are still in the printer's buffers.
fn show_stop_advice(ui: &mut Ui, status: &PrinterStatus) {
    let stage = status.job.as_ref().map(|job| &job.stage);
    let is_stopping = matches!(stage, Some(JobState::Cancelling(_) | JobState::Ended(Outcome::Cancelled)));
    let is_buffered = status.buffers.is_some_and(|buffers| !buffers.are_empty());
    if let Some(advice) = status.capabilities().queued_stop_advice.filter(|_| is_stopping && is_buffered) {
        ui.colored_label(tokens(ui).warning, format!("{advice}."));
    }
}

fn show_running(ui: &mut Ui, status: &PrinterStatus, job: &JobStatus, panel: &mut PanelContext) {
    ui.add(egui::Label::new(&job.job.name).truncate());
    widgets::row(ui, widgets::strong(activity(status, job)), |ui| {
        ui.label(widgets::strong(format!("{:.0} %", 100.0 * job.share)))
    });
    ui.add(ProgressBar::new(job.share).desired_height(8.0).fill(tokens(ui).accent));
    let mut figures = vec![("Time left", duration(job.left_s)), ("Elapsed", duration(job.elapsed_s))];
    if let Some(program) = &job.job.program {
        let layer = program.moves[..program.moves_through(job.confirmed_line)].last().map_or(0, |step| step.layer);
        figures.push(("Layer", format!("{} of {}", layer + 1, program.layers.len())));
    }
    figures.push(match job.job.stream.as_ref().map(|stream| stream.status()) {
        Some(streamed) => ("Layer", format!("{} of {}", streamed.layer, streamed.layers)),
        None => ("Line", format!("{} of {}", job.confirmed_line, job.job.analysis.lines)),
    });
    figures.extend(job.changed_at_layers.last().map(|layer| ("Changed at layer", layer.to_string())));
    for (label, figure) in figures {
        widgets::row(ui, RichText::new(label).weak(), |ui| ui.label(figure));
    }
    if let Some(instruction) = &job.instruction {
        widgets::card(ui).show(ui, |ui| {
            ui.take_available_width();
            ui.label(instruction);
        });
    }
    ui.add_enabled_ui(!matches!(job.stage, JobState::Cancelling(_)), |ui| {
        ui.horizontal(|ui| {
            let size = vec2((ui.available_width() - ui.spacing().item_spacing.x) / 2.0, 30.0);
            let (button, command) = match job.stage {
                _ if job.instruction.is_some() => (widgets::primary_button(ui, "Done"), PrinterCommand::Resume),
                JobState::Pausing(_) | JobState::Paused(_) => {
                    (widgets::primary_button(ui, "Resume"), PrinterCommand::Resume)
                }
                _ => (Button::new("Pause"), PrinterCommand::Pause),
            };
            let is_starved = job.stage == JobState::Paused(PausedBy::Stream);
            if ui.add_enabled_ui(!is_starved, |ui| ui.add_sized(size, button)).inner.clicked() {
                panel.command(command);
            }
            if ui.add_sized(size, Button::new("Cancel…")).clicked() {
                panel.ask(Question::Cancel);
            }
        });
    });
    show_objects(ui, job, panel);
}

fn show_objects(ui: &mut Ui, job: &JobStatus, panel: &mut PanelContext) {
    if job.job.analysis.objects.len() < 2 {
        return;
    }
    widgets::divider(ui);
    widgets::heading(ui, "Objects", |_| ());
    for (number, name) in &job.job.analysis.objects {
        if job.cancelled_objects.contains(number) {
            widgets::row(ui, RichText::new(name).weak().strikethrough(), |_| ());
            continue;
        }
        let cancel = |ui: &mut Ui| widgets::icon_button(ui, Icon::Ban, &format!("Cancel {name}"));
        if widgets::row(ui, name, cancel).1.clicked() {
            panel.ask(Question::CancelObject(*number, name.clone()));
        }
    }
}

fn show_prompt(ui: &mut Ui, status: &PrinterStatus, panel: &mut PanelContext) {
    if status.prompt.is_none() && !status.waits_for_user {
        return;
    }
    widgets::card(ui).show(ui, |ui| {
        ui.take_available_width();
        ui.label(widgets::strong(status.prompt.as_ref().map_or("The printer is waiting", |prompt| &prompt.text)));
        ui.horizontal_wrapped(|ui| {
            let buttons = status.prompt.as_ref().map_or(&[][..], |prompt| &prompt.buttons);
            if let Some(place) = (0..buttons.len()).filter(|place| ui.button(&buttons[*place]).clicked()).last() {
                panel.command(PrinterCommand::Answer(place));
            }
            if buttons.is_empty() && status.waits_for_user && ui.button("Continue").clicked() {
                panel.command(PrinterCommand::Continue);
            }
        });
    });
}

fn show_interrupted(ui: &mut Ui, panel: &mut PanelContext) {
    for journal in panel.printer.interrupted() {
        ui.add_space(GAP);
        widgets::card(ui).show(ui, |ui| {
            ui.take_available_width();
            ui.add(egui::Label::new(widgets::strong(journal.name())).truncate());
            widgets::hint(
                ui,
                format!("Interrupted after line {} on {}.", journal.checkpoint.confirmed_line, journal.port()),
            );
            ui.horizontal(|ui| {
                let resume = ui.add_enabled(panel.can_start() && !panel.printer.is_virtual(), Button::new("Resume…"));
                if resume.on_disabled_hover_text("Connect to its printer first.").clicked() {
                    let (journal, found_at) = (journal.clone(), panel.printer.found_at());
                    panel.spawn(ui.ctx(), move |progress| Ok(PrintAction::Propose(journal.load(found_at, progress)?)));
                }
                if ui.button("Forget…").clicked() {
                    panel.ask(Question::Forget(journal.clone()));
                }
            });
        });
    }
}

fn activity(status: &PrinterStatus, job: &JobStatus) -> &'static str {
    match job.stage {
        JobState::Cancelling(_) | JobState::Ended(_) => "Cancelling",
        JobState::Pausing(_) if !status.waits_for_user => "Pausing",
        _ if job.instruction.is_some() => "Waiting for you",
        _ if job.is_lit => "Exposing",
        JobState::Paused(PausedBy::User) => "Paused",
        JobState::Paused(PausedBy::Stream) => "Waiting for a layer",
        JobState::Paused(PausedBy::Printer | PausedBy::Firmware) => "Paused by the printer",
        JobState::Paused(PausedBy::Job | PausedBy::Unsupported) => "Paused by the job",
        _ if status.waits_for_user => "Waiting for you",
        _ if status.heating => "Heating",
        JobState::Printing | JobState::Pausing(_) | JobState::Finishing => "Printing",
    }
}

fn show_ending(ui: &mut Ui, job: &JobStatus) {
    let (tokens, place) = (tokens(ui), format!("The last confirmed line is {}.", job.confirmed_line));
    let (colour, title, detail) = match &job.stage {
        JobState::Ended(Outcome::Finished) => {
            (tokens.success, "Finished", format!("It took {}.", duration(job.elapsed_s)))
        }
        JobState::Ended(Outcome::Failed(cause)) => {
            (tokens.error, "Failed", format!("{}. {place}", sentence_case(cause)))
        }
        _ => (tokens.text, "Cancelled", place),
    };
    ui.add_space(GAP);
    widgets::card(ui).show(ui, |ui| {
        ui.take_available_width();
        ui.label(widgets::strong(title).color(colour));
        widgets::hint(ui, format!("{}: {detail}", job.job.name));
    });
}
