//! The traffic with the printer, with filters, and a line to type commands on.

use egui::{Key, Panel, RichText, ScrollArea, Ui};

use super::actions::PanelContext;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets;
use crate::host::{ConsoleLine, Printer, Topic};

const ROW_HEIGHT: f32 = 16.0;
const MOST_REMEMBERED: usize = 100;

#[derive(Default)]
pub struct ConsolePanel {
    shows_stream: bool,
    shows_temperatures: bool,
    search: String,
    typed: String,
    /// The newest last.
    history: Vec<String>,
    /// How far back the arrow keys have gone.
    recalled: usize,
}

impl ConsolePanel {
    pub fn show(&mut self, ui: &mut Ui, panel: &mut PanelContext) {
        ui.horizontal(|ui| {
            ui.toggle_value(&mut self.shows_stream, "Moves").on_hover_text("Also shows moves, ok and busy");
            ui.toggle_value(&mut self.shows_temperatures, "Reports").on_hover_text("Also shows temperature reports");
            let field = widgets::text_field(&mut self.search).hint_text("Filter").desired_width(f32::INFINITY);
            ui.add(field).accessible_name("Filter the console");
        });
        let frame = egui::Frame::new().inner_margin(egui::Margin { top: GAP as i8, ..Default::default() });
        Panel::bottom("command line").frame(frame).show_separator_line(false).show(ui, |ui| self.show_input(ui, panel));
        let messages = self.messages(panel.printer);
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.spacing_mut().interact_size.y = ROW_HEIGHT;
        ScrollArea::vertical().id_salt("console").auto_shrink(false).stick_to_bottom(true).show_rows(
            ui,
            ROW_HEIGHT,
            messages.len(),
            |ui, rows| messages[rows].iter().for_each(|message| show_message(ui, message)),
        );
    }

    fn messages(&self, printer: &Printer) -> Vec<ConsoleLine> {
        let optional =
            [self.shows_stream.then_some(Topic::Stream), self.shows_temperatures.then_some(Topic::Temperature)];
        let topics: Vec<Topic> =
            [Topic::Other, Topic::Notice].into_iter().chain(optional.into_iter().flatten()).collect();
        let (numbered, search) = (printer.console(0, &topics), self.search.to_lowercase());
        let messages = numbered.into_iter().map(|(_, message)| message);
        messages.filter(|message| search.is_empty() || message.text.to_lowercase().contains(&search)).collect()
    }

    fn show_input(&mut self, ui: &mut Ui, panel: &mut PanelContext) {
        let field = widgets::text_field(&mut self.typed).hint_text("Send a command").font(egui::TextStyle::Monospace);
        let response = ui
            .add_enabled(panel.printer.status().is_some(), field.desired_width(f32::INFINITY))
            .accessible_name("Command");
        let pressed = |key| ui.input(|input| input.key_pressed(key));
        if response.has_focus() && (pressed(Key::ArrowUp) || pressed(Key::ArrowDown)) {
            let step = if pressed(Key::ArrowUp) { 1 } else { -1 };
            self.recalled = self.recalled.saturating_add_signed(step).min(self.history.len());
            self.typed = self.history.get(self.history.len() - self.recalled).cloned().unwrap_or_default();
        }
        if response.lost_focus() && pressed(Key::Enter) {
            response.request_focus();
            let command = std::mem::take(&mut self.typed);
            panel.send(&command);
            self.history.retain(|known| *known != command);
            self.history.extend(Some(command).filter(|command| !command.trim().is_empty()));
            self.history.drain(..self.history.len().saturating_sub(MOST_REMEMBERED));
            self.recalled = 0;
        }
    }
}

fn show_message(ui: &mut Ui, message: &ConsoleLine) {
    let tokens = tokens(ui);
    let colour = match message.topic {
        Topic::Notice => tokens.warning,
        _ if message.sent => tokens.accent_text,
        _ if ["Error", "!!", "Resend"].iter().any(|word| message.text.starts_with(word)) => tokens.error,
        Topic::Other => tokens.text,
        Topic::Stream | Topic::Temperature => tokens.weak_text,
    };
    let text = RichText::new(format!("{}{}", if message.sent { "> " } else { "" }, message.text));
    ui.horizontal(|ui| ui.add(egui::Label::new(text.monospace().size(11.5).color(colour)).truncate()));
}
