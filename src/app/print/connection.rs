//! Choosing a port and a projector, connecting, and the emergency stop.

use egui::{Button, Panel, RichText, Ui, vec2};

use super::actions::{PanelContext, PrintAction, Question};
use super::preferences::PrintPreferences;
use crate::app::form::sentence_case;
use crate::app::theme::{self, GAP, tokens};
use crate::app::widgets::{self, Icon};
use crate::host::{Address, ConnectionState, Fault, PrinterCommand, PrinterStatus, VIRTUAL, serial_ports};

const BAUD_RATES: [(Option<u32>, &str); 7] = [
    (None, "Detect"),
    (Some(57_600), "57600"),
    (Some(115_200), "115200"),
    (Some(230_400), "230400"),
    (Some(250_000), "250000"),
    (Some(500_000), "500000"),
    (Some(1_000_000), "1000000"),
];
const SPEEDS: [(f64, &str); 5] =
    [(1.0, "Real time"), (5.0, "5 ×"), (20.0, "20 ×"), (100.0, "100 ×"), (10_000.0, "No waiting")];

/// It keeps its place at the foot of the panel, however far that is scrolled.
pub fn show_emergency_stop(ui: &mut Ui, panel: &mut PanelContext) {
    let frame = egui::Frame::new().inner_margin(egui::Margin { top: GAP as i8, ..Default::default() });
    Panel::bottom("emergency stop").frame(frame).show_separator_line(false).show(ui, |ui| {
        let (fill, size, status) = (tokens(ui).error, vec2(ui.available_width(), 34.0), panel.printer.status());
        let (label, help) = match status.and_then(|status| status.capabilities().queued_stop_advice) {
            Some(advice) => ("Stop the extruder", advice),
            None => ("Emergency stop", "Halts the firmware at once. The printer must then be reset."),
        };
        let button = Button::new(widgets::strong(label).color(theme::text_on(fill))).fill(fill);
        let response = ui.add_enabled_ui(status.is_some(), |ui| ui.add_sized(size, button)).inner;
        if response.on_hover_text(help).clicked() {
            panel.command(PrinterCommand::EmergencyStop);
        }
    });
}

/// The computer's serial ports and displays, each as last listed.
#[derive(Default)]
pub struct ConnectionPanel {
    ports: Option<Vec<String>>,
    displays: Option<Vec<String>>,
}

impl ConnectionPanel {
    pub fn note_displays(&mut self, frame: &eframe::Frame) {
        if let Some(window) = frame.winit_window().filter(|_| self.displays.is_none()) {
            let sizes = window.available_monitors().map(|monitor| monitor.size());
            self.displays = Some(sizes.map(|size| format!("{} × {}", size.width, size.height)).collect());
        }
    }

    pub fn show(&mut self, ui: &mut Ui, preferences: &mut PrintPreferences, panel: &mut PanelContext) {
        let status = panel.printer.status();
        let is_open = status.is_some_and(|status| !has_no_port(status));
        let may_choose = !panel.printer.is_busy() && (preferences.is_virtual() || !is_open);
        ui.add_enabled_ui(may_choose, |ui| self.choose_port(ui, preferences, panel));
        let is_virtual = preferences.is_virtual();
        if let Some(status) = status {
            show_state(ui, status, is_virtual);
        }
        let is_halted = status.is_some_and(|status| matches!(status.connection, ConnectionState::Lost(_)));
        if is_virtual && !is_halted {
            return;
        }
        ui.horizontal(|ui| {
            let port = preferences.port.trim();
            if !is_open {
                let is_valid = Address::parse(port, None, 1.0).is_ok();
                if ui.add_enabled(is_valid, widgets::primary_button(ui, "Connect")).clicked() {
                    connect_carefully(port, panel);
                }
            } else if !is_virtual && ui.button("Disconnect").clicked() {
                confirm_if_hot(Question::Disconnect, panel);
            }
            if is_open && is_halted && ui.button("Reset the printer").clicked() {
                confirm_if_hot(Question::Reset, panel);
            }
        });
    }

    pub fn show_projector(&mut self, ui: &mut Ui, preferences: &mut PrintPreferences, panel: &mut PanelContext) {
        let none = if preferences.is_virtual() { "None" } else { "Choose…" };
        let listed =
            (1..).zip(self.displays.iter().flatten()).map(|(number, size)| (Some(number), format!("{number}: {size}")));
        let choices = Vec::from_iter([(None, none.to_owned())].into_iter().chain(listed));
        ui.add_enabled_ui(!panel.printer.is_busy(), |ui| {
            let (label, chosen) =
                widgets::row(ui, "Projector", |ui| widgets::choose(ui, "Projector", preferences.display, &choices));
            label.on_hover_text("The display that the masks are shown on. It turns black when a job starts.");
            preferences.display = chosen.unwrap_or(preferences.display);
            let close = |ui: &mut Ui| ui.button("Close its window").on_hover_text("Switch the projector off first.");
            if panel.printer.has_projector() && (close(ui).clicked() || chosen.is_some()) {
                panel.act(PrintAction::CloseProjector);
            }
        });
    }

    fn choose_port(&mut self, ui: &mut Ui, preferences: &mut PrintPreferences, panel: &mut PanelContext) {
        if widgets::heading(ui, "Printer", |ui| widgets::icon_button(ui, Icon::RefreshCw, "Look for ports").clicked()) {
            (self.ports, self.displays) = (None, None);
        }
        let (ports, port) = (self.ports.get_or_insert_with(serial_ports), &mut preferences.port);
        let (before, is_listed) = (port.clone(), port == VIRTUAL || ports.contains(port));
        let shown = if port == VIRTUAL {
            "Virtual printer"
        } else if is_listed {
            &before
        } else {
            "Another port"
        };
        widgets::combo(ui, "Port", shown, ui.available_width(), |ui| {
            ui.selectable_value(port, VIRTUAL.into(), "Virtual printer");
            ports.iter().for_each(|name| _ = ui.selectable_value(port, name.clone(), name));
            if ui.selectable_label(!is_listed, "Another port").clicked() && is_listed {
                port.clear();
            }
        });
        if !is_listed {
            let field = widgets::text_field(port).hint_text("A device, tcp://… or makebed://…");
            ui.add(field.desired_width(f32::INFINITY)).accessible_name("Port address");
        }
        if *port != before {
            panel.act(PrintAction::Disconnect);
        }

        if preferences.port == VIRTUAL {
            let chosen =
                widgets::row(ui, "Clock", |ui| widgets::choose(ui, "Clock", preferences.virtual_speed, &SPEEDS)).1;
            preferences.virtual_speed = chosen.unwrap_or(preferences.virtual_speed);
        } else if !preferences.port.contains("://") {
            let chosen =
                widgets::row(ui, "Baud rate", |ui| widgets::choose(ui, "Baud rate", preferences.baud, &BAUD_RATES)).1;
            preferences.baud = chosen.unwrap_or(preferences.baud);
        }
    }
}

/// Opening a port can reboot the board, and after an interrupted job it may still be hot.
fn connect_carefully(port: &str, panel: &mut PanelContext) {
    let was_interrupted = !port.contains("://") && panel.printer.interrupted().iter().any(|job| job.port() == port);
    panel.act(if was_interrupted { PrintAction::Ask(Question::Connect) } else { PrintAction::Connect });
}

fn confirm_if_hot(question: Question, panel: &mut PanelContext) {
    let is_hot = panel.printer.status().is_some_and(PrinterStatus::is_hot_or_moving) && !panel.printer.is_virtual();
    panel.act(if is_hot { PrintAction::Ask(question) } else { question.agreed() });
}

/// Whether the way on is to connect anew, and not to reset the board.
fn has_no_port(status: &PrinterStatus) -> bool {
    match &status.connection {
        ConnectionState::Lost(
            Fault::Unopened { .. } | Fault::Unplugged(_) | Fault::NoAnswer | Fault::Panicked { .. },
        ) => true,
        ConnectionState::Lost(_) => !status.capabilities().is_serial,
        ConnectionState::Connecting | ConnectionState::Ready => false,
    }
}

fn show_state(ui: &mut Ui, status: &PrinterStatus, is_virtual: bool) {
    let tokens = tokens(ui);
    let name = if status.identity.name.is_empty() { "Connected" } else { &status.identity.name };
    let (icon, colour, text) = match &status.connection {
        ConnectionState::Connecting => (Icon::Loader, tokens.weak_text, "Connecting…".into()),
        ConnectionState::Ready if is_virtual => (Icon::CircleCheck, tokens.success, format!("{name}, simulated")),
        ConnectionState::Ready if !status.capabilities().is_serial => (Icon::CircleCheck, tokens.success, name.into()),
        ConnectionState::Ready => (Icon::CircleCheck, tokens.success, format!("{name}, {} baud", status.baud)),
        ConnectionState::Lost(fault) => (Icon::CircleX, tokens.error, sentence_case(&fault.to_string())),
    };
    ui.horizontal_top(|ui| {
        ui.label(widgets::glyph(icon).color(colour));
        ui.add(egui::Label::new(RichText::new(text)).wrap());
    });
    if status.resends > 0 {
        widgets::hint(ui, format!("{} since connecting", widgets::counted(status.resends as usize, "resend")));
    }
}
