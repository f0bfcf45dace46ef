//! The job: starting it, how far it has come, and what can be done to it.

use egui::{Button, ProgressBar, RichText, Ui, vec2};

use super::{Done, Offer, Printing, Question, Ticket};
use crate::app::form::sentence_case;
use crate::app::task::Task;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{self, Icon, duration};
use crate::host::makebed::STOP_ADVICE;
use crate::host::{Command, Interrupted, Job, JobStatus, Outcome, PausedBy, Stage, Status};

impl Printing {
    pub(super) fn show_job(&mut self, ui: &mut Ui, offer: &Offer) {
        widgets::heading(ui, "Job", |_| ());
        let status = self.status.clone();
        if let Some(status) = &status {
            self.show_prompt(ui, status);
        }
        let is_stopping =
            |job: &JobStatus| matches!(job.stage, Stage::Cancelling(_) | Stage::Ended(Outcome::Cancelled));
        let buffers = status.as_ref().filter(|status| status.job.as_ref().is_some_and(is_stopping));
        if buffers.and_then(|status| status.buffers).is_some_and(|buffers| !buffers.are_empty()) {
            ui.colored_label(tokens(ui).warning, format!("{STOP_ADVICE}."));
        }
        match status.as_ref().and_then(|status| Some((status, status.running_job()?))) {
            Some((status, job)) => {
                self.show_running(ui, status, job);
                self.show_change(ui, job, offer);
                self.show_stream(ui, offer);
            }
            None => {
                self.show_offer(ui, offer);
                self.offer_streaming(ui, offer);
                status.and_then(|status| status.job).inspect(|job| show_ending(ui, job));
                self.show_interrupted(ui);
            }
        }
    }

    /// A line for the status bar, so that a print is in sight from every workspace.
    pub fn summary(&self) -> Option<String> {
        let (status, job) = (self.status.as_ref()?, self.status.as_ref()?.job.as_ref()?);
        match &job.stage {
            Stage::Ended(Outcome::Failed(_)) => Some("The print failed".into()),
            Stage::Ended(_) => None,
            _ => {
                Some(format!("{} · {:.0} % · {} left", activity(status, job), 100.0 * job.share, duration(job.left_s)))
            }
        }
    }

    /// Whether the offered job may leave for a printer: it is verified, and any errors have been accepted.
    pub(super) fn is_cleared(&self, offer: &Offer) -> bool {
        let is_accepted =
            |program| self.overridden.as_ref().is_some_and(|known| std::sync::Arc::ptr_eq(known, program));
        offer.program.is_some_and(|program| offer.errors == 0 || is_accepted(program))
    }

    fn show_offer(&mut self, ui: &mut Ui, offer: &Offer) {
        match offer.program {
            Some(program) => {
                ui.add(egui::Label::new(&offer.name).truncate());
                widgets::hint(
                    ui,
                    format!("{} · {}", widgets::counted(program.layers.len(), "layer"), duration(program.time_s)),
                );
            }
            None => _ = widgets::hint(ui, "A job can be printed once it is sliced and verified."),
        }
        if offer.program.is_some() && offer.errors > 0 {
            ui.colored_label(tokens(ui).error, format!("The job has {}.", widgets::counted(offer.errors, "error")));
            let mut accepted = self.is_cleared(offer);
            if widgets::switch_row(ui, &mut accepted, "Print despite them").changed() {
                self.overridden = offer.program.filter(|_| accepted).cloned();
            }
        }
        ui.add_space(GAP / 2.0);
        let (button, size) = (widgets::primary_button(ui, "Start printing"), vec2(ui.available_width(), 32.0));
        let response =
            ui.add_enabled_ui(self.can_start() && self.is_cleared(offer), |ui| ui.add_sized(size, button)).inner;
        if response.clicked() {
            self.prepare(ui.ctx(), offer, |ticket| Ok(Done::ToStart(ticket)));
        }
    }

    fn show_running(&mut self, ui: &mut Ui, status: &Status, job: &JobStatus) {
        ui.add(egui::Label::new(&job.job.name).truncate());
        widgets::row(ui, widgets::strong(activity(status, job)), |ui| {
            ui.label(widgets::strong(format!("{:.0} %", 100.0 * job.share)))
        });
        ui.add(ProgressBar::new(job.share).desired_height(8.0).fill(tokens(ui).accent));
        let mut figures = vec![("Time left", duration(job.left_s)), ("Elapsed", duration(job.elapsed_s))];
        if let Some(program) = self.running_program().flatten().filter(|_| job.job.stream.is_none()) {
            let layer = program.moves[..program.moves_through(job.confirmed_line)].last().map_or(0, |step| step.layer);
            figures.push(("Layer", format!("{} of {}", layer + 1, program.layers.len())));
        }
        figures.push(match job.job.stream.as_ref().map(|stream| stream.status()) {
            Some(streamed) => ("Layer", format!("{} of {}", streamed.layer, streamed.layers)),
            None => ("Line", format!("{} of {}", job.confirmed_line, job.job.survey.lines)),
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
        ui.add_enabled_ui(!matches!(job.stage, Stage::Cancelling(_)), |ui| {
            ui.horizontal(|ui| {
                let size = vec2((ui.available_width() - ui.spacing().item_spacing.x) / 2.0, 30.0);
                let (button, command) = match job.stage {
                    _ if job.instruction.is_some() => (widgets::primary_button(ui, "Done"), Command::Resume),
                    Stage::Pausing(_) | Stage::Paused(_) => (widgets::primary_button(ui, "Resume"), Command::Resume),
                    _ => (Button::new("Pause"), Command::Pause),
                };
                let is_starved = job.stage == Stage::Paused(PausedBy::Stream);
                if ui.add_enabled_ui(!is_starved, |ui| ui.add_sized(size, button)).inner.clicked() {
                    self.command(command);
                }
                if ui.add_sized(size, Button::new("Cancel…")).clicked() {
                    self.question = Some(Question::Cancel);
                }
            });
        });
        self.show_objects(ui, job);
    }

    fn show_objects(&mut self, ui: &mut Ui, job: &JobStatus) {
        if job.job.survey.objects.len() < 2 {
            return;
        }
        widgets::divider(ui);
        widgets::heading(ui, "Objects", |_| ());
        for (number, name) in &job.job.survey.objects {
            if job.cancelled_objects.contains(number) {
                widgets::row(ui, RichText::new(name).weak().strikethrough(), |_| ());
            } else if widgets::row(ui, name, |ui| {
                widgets::icon_button(ui, Icon::Ban, &format!("Cancel {name}")).clicked()
            })
            .1
            {
                self.question = Some(Question::CancelObject(*number, name.clone()));
            }
        }
    }

    fn show_prompt(&self, ui: &mut Ui, status: &Status) {
        if status.prompt.is_none() && !status.waits_for_user {
            return;
        }
        widgets::card(ui).show(ui, |ui| {
            ui.take_available_width();
            ui.label(widgets::strong(status.prompt.as_ref().map_or("The printer is waiting", |prompt| &prompt.text)));
            ui.horizontal_wrapped(|ui| {
                let buttons = status.prompt.as_ref().map_or(&[][..], |prompt| &prompt.buttons);
                if let Some(place) = (0..buttons.len()).filter(|place| ui.button(&buttons[*place]).clicked()).last() {
                    self.command(Command::Answer(place));
                }
                if buttons.is_empty() && status.waits_for_user && ui.button("Continue").clicked() {
                    self.command(Command::Continue);
                }
            });
        });
    }

    fn show_interrupted(&mut self, ui: &mut Ui) {
        for journal in self.interrupted.clone() {
            ui.add_space(GAP);
            widgets::card(ui).show(ui, |ui| {
                ui.take_available_width();
                ui.add(egui::Label::new(widgets::strong(journal.name())).truncate());
                widgets::hint(
                    ui,
                    format!("Interrupted after line {} on {}.", journal.checkpoint.confirmed_line, journal.port()),
                );
                ui.horizontal(|ui| {
                    let resume = ui.add_enabled(self.can_start() && !self.is_virtual(), Button::new("Resume…"));
                    if resume.on_disabled_hover_text("Connect to its printer first.").clicked() {
                        self.prepare_resuming(ui.ctx(), journal.clone());
                    }
                    if ui.button("Forget…").clicked() {
                        self.question = Some(Question::Forget(journal.clone()));
                    }
                });
            });
        }
    }

    fn prepare_resuming(&mut self, ctx: &egui::Context, journal: Interrupted) {
        // Once the head has been moved, the place where it was found says nothing.
        let found_at =
            self.status.as_ref().and_then(|status| status.found_at.filter(|at| *at == status.state.position));
        self.tasks.push(Task::spawn(ctx, "Preparing", move |progress| {
            let job = Job::from_file(journal.file(), progress).map_err(|cause| cause.to_string())?;
            if !journal.is_of(&job) {
                return Err(format!("{} has changed since it was printed", journal.file().display()));
            }
            let restart = journal.checkpoint.restart(&job, found_at).map_err(|cause| cause.to_string())?;
            let job = Job { name: journal.name().into(), ..job };
            Ok(Done::ToStart(Ticket { resumes: Some((journal, restart)), ..Ticket::new(job) }))
        }));
    }
}

fn activity(status: &Status, job: &JobStatus) -> &'static str {
    match job.stage {
        Stage::Cancelling(_) | Stage::Ended(_) => "Cancelling",
        Stage::Pausing(_) => "Pausing",
        _ if job.instruction.is_some() => "Waiting for you",
        _ if job.is_lit => "Exposing",
        Stage::Paused(PausedBy::User) => "Paused",
        Stage::Paused(PausedBy::Stream) => "Waiting for a layer",
        Stage::Paused(PausedBy::Printer) => "Paused by the printer",
        Stage::Paused(PausedBy::Job | PausedBy::Unsupported) => "Paused by the job",
        _ if status.waits_for_user => "Waiting for you",
        _ if status.heating => "Heating",
        Stage::Printing | Stage::Finishing => "Printing",
    }
}

fn show_ending(ui: &mut Ui, job: &JobStatus) {
    let (tokens, place) = (tokens(ui), format!("The last confirmed line is {}.", job.confirmed_line));
    let (colour, title, detail) = match &job.stage {
        Stage::Ended(Outcome::Finished) => {
            (tokens.success, "Finished", format!("It took {}.", duration(job.elapsed_s)))
        }
        Stage::Ended(Outcome::Failed(cause)) => (tokens.error, "Failed", format!("{}. {place}", sentence_case(cause))),
        _ => (tokens.text, "Cancelled", place),
    };
    ui.add_space(GAP);
    widgets::card(ui).show(ui, |ui| {
        ui.take_available_width();
        ui.label(widgets::strong(title).color(colour));
        widgets::hint(ui, format!("{}: {detail}", job.job.name));
    });
}
