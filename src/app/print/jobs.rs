//! Jobs other than the running one: the queue, uploads to a print server, and the history.

use std::time::SystemTime;

use egui::{Button, Ui};

use super::actions::{CurrentJob, PanelContext, PrintAction, Question};
use super::preferences::PrintPreferences;
use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::task::Task;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon, duration};
use crate::host::{KEY_VARIABLE, Outcome, PastJob, PrintJob, ServerKind, Upload};

const SERVERS: [(ServerKind, &str); 2] = [(ServerKind::Octoprint, "OctoPrint"), (ServerKind::Moonraker, "Moonraker")];
const MOST_SHOWN: usize = 50;

#[derive(Default)]
pub struct JobsPanel {
    key: String,
    starts: bool,
    /// How the last upload went.
    pub report: String,
}

/// `is_cleared` tells whether the current job may leave for a printer.
pub fn show_queue(ui: &mut Ui, current: &CurrentJob, is_cleared: bool, panel: &mut PanelContext, out: &mut Outbox) {
    widgets::heading(ui, "Queue", |ui| panel.is_working.then(|| ui.spinner()));
    for (place, job) in panel.printer.queue().iter().enumerate() {
        let name = &job.name;
        widgets::row(ui, name, |ui| {
            if widgets::icon_button(ui, Icon::X, &format!("Remove {name}")).clicked() {
                panel.act(PrintAction::Dequeue(place));
            }
            let start = |ui: &mut Ui| widgets::icon_button(ui, Icon::Play, &format!("Start {name}"));
            if ui.add_enabled_ui(panel.can_start(), start).inner.clicked() {
                panel.act(PrintAction::Propose(job.clone()));
            }
            ui.weak(duration(job.analysis.time_s));
        });
    }
    ui.horizontal(|ui| {
        if ui.add_enabled(is_cleared, Button::new("Add this job")).clicked() {
            panel.prepare(ui.ctx(), current, |job| Ok(PrintAction::Enqueue(job)));
        }
        if ui.button(Action::QueueGcode.entry().label).clicked() {
            out.act(Action::QueueGcode);
        }
    });
    let start = match current.document.machine.printer.ejects_parts {
        true => "Once a job has ejected its part, the next starts by itself.",
        false => "Each job waits for you to clear the bed and start it.",
    };
    widgets::hint(ui, format!("{start} Files are sent as they are, without being verified."));
}

impl JobsPanel {
    pub fn show_upload(
        &mut self,
        ui: &mut Ui,
        current: &CurrentJob,
        is_cleared: bool,
        preferences: &mut PrintPreferences,
        panel: &mut PanelContext,
    ) {
        widgets::heading(ui, "Print server", |_| ());

        preferences.server =
            widgets::segmented(ui, ui.available_width(), preferences.server, &SERVERS).unwrap_or(preferences.server);
        let url = widgets::text_field(&mut preferences.server_url).hint_text("Address, such as http://octopi.local");
        ui.add(url.desired_width(f32::INFINITY)).accessible_name("Server address");
        let key = widgets::text_field(&mut self.key).password(true).hint_text("API key (it is not saved)");
        let key = ui.add(key.desired_width(f32::INFINITY)).accessible_name("API key");
        key.on_hover_text(format!("Left empty, it is taken from {KEY_VARIABLE}."));
        widgets::switch_row(ui, &mut self.starts, "Start printing there");
        let is_possible = is_cleared && !panel.is_working && !preferences.server_url.trim().is_empty();
        if ui.add_enabled(is_possible, Button::new("Upload this job")).clicked() {
            self.upload(ui.ctx(), current, preferences, panel);
        }
        if !self.report.is_empty() {
            ui.colored_label(tokens(ui).success, &self.report);
        }
    }

    fn upload(
        &mut self,
        ctx: &egui::Context,
        current: &CurrentJob,
        preferences: &PrintPreferences,
        panel: &mut PanelContext,
    ) {
        let typed = Some(self.key.clone()).filter(|key| !key.is_empty());
        let upload = Upload {
            server: preferences.server,
            url: preferences.server_url.clone(),
            key: typed.or_else(|| std::env::var(KEY_VARIABLE).ok()).unwrap_or_default(),
            start: self.starts,
        };
        self.report.clear();
        panel.prepare(ctx, current, move |job| {
            Ok(match job.analysis.findings_for_other_hosts() {
                warnings if warnings.is_empty() => PrintAction::Upload(upload, job),
                warnings => PrintAction::Ask(Question::Upload(upload, job, warnings)),
            })
        });
    }
}

pub fn send(ctx: &egui::Context, upload: Upload, job: PrintJob) -> Task<PrintAction> {
    Task::spawn(ctx, "Uploading", move |_| Ok(PrintAction::Uploaded(upload.send(&job)?)))
}

pub fn show_history(ui: &mut Ui, history: &[PastJob]) {
    widgets::heading(ui, "History", |_| ());
    if history.is_empty() {
        widgets::hint(ui, "Jobs that have ended are listed here.");
    }
    history.iter().take(MOST_SHOWN).for_each(|job| show_past_job(ui, job));
}

fn show_past_job(ui: &mut Ui, job: &PastJob) {
    let tokens = tokens(ui);
    let (colour, word, cause) = match &job.outcome {
        Outcome::Finished => (tokens.success, "finished", String::new()),
        Outcome::Cancelled => (tokens.weak_text, "cancelled", format!(" · at line {}", job.confirmed_line)),
        Outcome::Failed(cause) => (tokens.error, "failed", format!(" · after line {}: {cause}", job.confirmed_line)),
    };
    let now_unix_s = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let ago = match now_unix_s.saturating_sub(job.ended_unix_s) / 60 {
        minutes @ ..120 => format!("{minutes} min"),
        minutes @ ..2880 => format!("{} h", minutes / 60),
        minutes => format!("{} days", minutes / 1440),
    };
    widgets::row(ui, &job.name, |ui| ui.colored_label(colour, word));
    widgets::hint(ui, format!("{ago} ago · took {} · {}{cause}", duration(job.elapsed_s), job.port));
    job.changes.iter().for_each(|change| _ = widgets::hint(ui, format!("{change}.")));
}
