//! Short messages over the viewport. Good news fades; a failure or an offer stays until it is dismissed.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use egui::{Align2, Rect, Ui};

use super::message::{Message, Outbox};
use super::theme::tokens;
use super::widgets::{self, Icon};
use crate::project::Command;

const FADE_AFTER: Duration = Duration::from_secs(4);
const MAX_SHOWN: usize = 4;
const MAX_WIDTH: f32 = 380.0;
/// Keeps clear of the toolbar at the top of the viewport.
const TOP_CLEARANCE: f32 = 48.0;

enum Kind {
    Done(Instant),
    Failure,
    Offer(String, Command),
    Changed(PathBuf),
}

#[derive(Default)]
pub struct Notices(Vec<(String, Kind)>);

impl Notices {
    pub fn done(&mut self, text: String) {
        self.add(text, Kind::Done(Instant::now()));
    }

    pub fn failure(&mut self, cause: impl ToString) {
        let text = cause.to_string();
        tracing::warn!("{text}");
        self.add(super::form::sentence_case(&text), Kind::Failure);
    }

    pub fn offer(&mut self, text: String, button: String, command: Command) {
        self.add(text, Kind::Offer(button, command));
    }

    /// Offers to reload a file.
    pub fn changed(&mut self, text: String, path: PathBuf) {
        self.add(text, Kind::Changed(path));
    }

    /// An offer fits only the document that it was made for.
    pub fn withdraw_offers(&mut self) {
        self.0.retain(|(_, kind)| !matches!(kind, Kind::Offer(..)));
    }

    fn add(&mut self, text: String, kind: Kind) {
        self.0.retain(|(known, _)| *known != text);
        self.0.push((text, kind));
        self.0.drain(..self.0.len().saturating_sub(MAX_SHOWN));
    }

    pub fn show(&mut self, ui: &Ui, over: Rect, out: &mut Outbox) {
        if !self.0.is_empty() {
            widgets::floating(ui, "notices", over.with_min_y(over.top() + TOP_CLEARANCE), Align2::CENTER_TOP, |ui| {
                self.0.retain(|(text, kind)| ui.horizontal(|ui| show_one(ui, text, kind, out)).inner);
            });
        }
    }
}

/// Returns whether the notice stays.
fn show_one(ui: &mut Ui, text: &str, kind: &Kind, out: &mut Outbox) -> bool {
    let tokens = tokens(ui);
    let (icon, colour) = match kind {
        Kind::Done(_) => (Icon::CircleCheck, tokens.success),
        Kind::Failure => (Icon::CircleX, tokens.error),
        Kind::Offer(..) | Kind::Changed(_) => (Icon::Info, tokens.accent_text),
    };
    ui.add_space(6.0);
    ui.label(widgets::glyph(icon).color(colour));
    let galley = ui.painter().layout(text.into(), egui::TextStyle::Body.resolve(ui.style()), tokens.text, MAX_WIDTH);
    ui.label(galley);
    let is_over = match kind {
        Kind::Done(since) => {
            FADE_AFTER.checked_sub(since.elapsed()).map(|left| ui.ctx().request_repaint_after(left)).is_none()
        }
        Kind::Failure => false,
        Kind::Changed(path) => {
            let button = ui.button("Reload").on_hover_text("Its parts keep their places and settings");
            button.clicked().then(|| out.send(Message::Reload(path.clone()))).is_some()
        }
        Kind::Offer(button, command) => ui.button(button).clicked().then(|| out.edit(command.clone())).is_some(),
    };
    !(widgets::icon_button(ui, Icon::X, "Dismiss").clicked() || is_over)
}
