//! Jobs other than the running one: the queue, uploads to a print server, and the history.

use std::time::SystemTime;

use egui::{Button, Ui};

use super::{Done, Offer, Printing};
use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon, duration};
use crate::host::{KEY_VARIABLE, Outcome, PastJob, Server, Upload};

const SERVERS: [(Server, &str); 2] = [(Server::Octoprint, "OctoPrint"), (Server::Moonraker, "Moonraker")];
const MOST_SHOWN: usize = 50;

#[derive(Default)]
pub struct Uploading {
    key: String,
    starts: bool,
    /// How the last upload went.
    pub report: String,
}

impl Printing {
    pub(super) fn show_jobs(&mut self, ui: &mut Ui, offer: &Offer, out: &mut Outbox) {
        self.show_queue(ui, offer, out);
        widgets::divider(ui);
        self.show_upload(ui, offer);
        widgets::divider(ui);
        widgets::heading(ui, "History", |_| ());
        if self.history.is_empty() {
            widgets::hint(ui, "Jobs that have ended are listed here.");
        }
        self.history.iter().take(MOST_SHOWN).for_each(|job| show_past_job(ui, job));
    }

    fn show_queue(&mut self, ui: &mut Ui, offer: &Offer, out: &mut Outbox) {
        widgets::heading(ui, "Queue", |ui| (!self.tasks.is_empty()).then(|| ui.spinner()));
        let (mut started, mut removed) = (None, None);
        for (place, ticket) in self.queue.iter().enumerate() {
            let name = &ticket.job.name;
            widgets::row(ui, name, |ui| {
                removed =
                    removed.or(widgets::icon_button(ui, Icon::X, &format!("Remove {name}")).clicked().then_some(place));
                let start = |ui: &mut Ui| widgets::icon_button(ui, Icon::Play, &format!("Start {name}"));
                if ui.add_enabled_ui(self.can_start(), start).inner.clicked() {
                    started = Some(ticket.clone());
                }
                ui.weak(duration(ticket.job.survey.time_s));
            });
        }
        if let Some(place) = removed {
            self.queue.remove(place);
        } else if let Some(ticket) = started {
            self.propose(ui.ctx(), ticket, offer.machine);
        }
        ui.horizontal(|ui| {
            if ui.add_enabled(self.is_cleared(offer), Button::new("Add this job")).clicked() {
                self.prepare(ui.ctx(), offer, |ticket| Ok(Done::ToQueue(ticket)));
            }
            if ui.button(Action::QueueGcode.entry().label).clicked() {
                out.act(Action::QueueGcode);
            }
        });
        let start = match offer.machine.printer.ejects_parts {
            true => "Once a job has ejected its part, the next starts by itself.",
            false => "Each job waits for you to clear the bed and start it.",
        };
        widgets::hint(ui, format!("{start} Files are sent as they are, unchecked."));
    }

    fn show_upload(&mut self, ui: &mut Ui, offer: &Offer) {
        widgets::heading(ui, "Print server", |_| ());
        let remembered = &mut self.remembered;
        remembered.server =
            widgets::segmented(ui, ui.available_width(), remembered.server, &SERVERS).unwrap_or(remembered.server);
        let url = widgets::text_field(&mut remembered.server_url).hint_text("Address, such as http://octopi.local");
        ui.add(url.desired_width(f32::INFINITY)).accessible_name("Server address");
        let key = widgets::text_field(&mut self.uploading.key).password(true).hint_text("API key (it is not saved)");
        let key = ui.add(key.desired_width(f32::INFINITY)).accessible_name("API key");
        key.on_hover_text(format!("Left empty, it is taken from {KEY_VARIABLE}."));
        widgets::switch_row(ui, &mut self.uploading.starts, "Start printing there");
        let is_possible =
            self.is_cleared(offer) && self.tasks.is_empty() && !self.remembered.server_url.trim().is_empty();
        if ui.add_enabled(is_possible, Button::new("Upload this job")).clicked() {
            self.upload(ui.ctx(), offer);
        }
        if !self.uploading.report.is_empty() {
            ui.colored_label(tokens(ui).success, &self.uploading.report);
        }
    }

    fn upload(&mut self, ctx: &egui::Context, offer: &Offer) {
        let typed = Some(self.uploading.key.clone()).filter(|key| !key.is_empty());
        let upload = Upload {
            server: self.remembered.server,
            url: self.remembered.server_url.clone(),
            key: typed.or_else(|| std::env::var(KEY_VARIABLE).ok()).unwrap_or_default(),
            start: self.uploading.starts,
        };
        self.uploading.report.clear();
        self.prepare(ctx, offer, move |ticket| {
            upload.send(&ticket.job).map(Done::Uploaded).map_err(|cause| cause.to_string())
        });
    }
}

fn show_past_job(ui: &mut Ui, job: &PastJob) {
    let tokens = tokens(ui);
    let (colour, word, cause) = match &job.outcome {
        Outcome::Finished => (tokens.success, "finished", String::new()),
        Outcome::Cancelled => (tokens.weak_text, "cancelled", format!(" · at line {}", job.confirmed_line)),
        Outcome::Failed(cause) => (tokens.error, "failed", format!(" · after line {}: {cause}", job.confirmed_line)),
    };
    let ago = match SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().saturating_sub(job.ended_unix_s) / 60
    {
        minutes @ ..120 => format!("{minutes} min"),
        minutes @ ..2880 => format!("{} h", minutes / 60),
        minutes => format!("{} days", minutes / 1440),
    };
    widgets::row(ui, &job.name, |ui| ui.colored_label(colour, word));
    widgets::hint(ui, format!("{ago} ago · took {} · {}{cause}", duration(job.elapsed_s), job.port));
    job.changes.iter().for_each(|change| _ = widgets::hint(ui, format!("{change}.")));
}
