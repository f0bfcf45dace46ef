//! Choosing a port, connecting, and the emergency stop.

use egui::{Button, Panel, RichText, Ui, vec2};

use super::{Printing, Question};
use crate::app::form::sentence_case;
use crate::app::theme::{self, GAP, tokens};
use crate::app::widgets::{self, Icon};
use crate::host::makebed::STOP_ADVICE;
use crate::host::{Address, Command, Fault, Phase, Status, VIRTUAL, serial_ports};
use crate::settings::Machine;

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

impl Printing {
    /// It keeps its place at the foot of the panel, however far that is scrolled.
    pub(super) fn show_emergency_stop(&self, ui: &mut Ui) {
        let frame = egui::Frame::new().inner_margin(egui::Margin { top: GAP as i8, ..Default::default() });
        Panel::bottom("emergency stop").frame(frame).show_separator_line(false).show(ui, |ui| {
            let (fill, size) = (tokens(ui).error, vec2(ui.available_width(), 34.0));
            let (label, help) = match self.status.as_ref().is_some_and(Status::is_makebed) {
                true => ("Stop the extruder", STOP_ADVICE),
                false => ("Emergency stop", "Halts the firmware at once. The printer must then be reset."),
            };
            let button = Button::new(widgets::strong(label).color(theme::text_on(fill))).fill(fill);
            let response = ui.add_enabled_ui(self.connection.is_some(), |ui| ui.add_sized(size, button)).inner;
            if response.on_hover_text(help).clicked() {
                self.command(Command::EmergencyStop);
            }
        });
    }

    pub(super) fn show_printer(&mut self, ui: &mut Ui, machine: &Machine) {
        let is_open = self.status.as_ref().is_some_and(|status| !has_no_port(status));
        let may_choose = self.running_job().is_none() && (self.is_virtual() || !is_open);
        ui.add_enabled_ui(may_choose, |ui| self.choose_port(ui));
        if let Some(status) = &self.status {
            show_phase(ui, status, self.is_virtual());
        }
        let is_halted = self.status.as_ref().is_some_and(|status| matches!(status.phase, Phase::Lost(_)));
        if self.is_virtual() && !is_halted {
            return;
        }
        ui.horizontal(|ui| {
            if !is_open && !self.is_virtual() {
                let valid = Address::parse(self.remembered.port.trim(), None, 1.0).is_ok();
                if ui.add_enabled(valid, widgets::primary_button(ui, "Connect")).clicked() {
                    self.connect_carefully(machine);
                }
            } else if !self.is_virtual() && ui.button("Disconnect").clicked() {
                self.confirm_if_hot(Question::Disconnect, machine);
            }
            if is_open && is_halted && ui.button("Reset the printer").clicked() {
                self.confirm_if_hot(Question::Reset, machine);
            }
        });
    }

    fn choose_port(&mut self, ui: &mut Ui) {
        if widgets::heading(ui, "Printer", |ui| widgets::icon_button(ui, Icon::RefreshCw, "Look for ports").clicked()) {
            (self.ports, self.displays) = (None, None);
        }
        let (ports, port) = (self.ports.get_or_insert_with(serial_ports), &mut self.remembered.port);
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
            self.disconnect();
        }
        let remembered = &mut self.remembered;
        if remembered.port == VIRTUAL {
            let chosen =
                widgets::row(ui, "Clock", |ui| widgets::choose(ui, "Clock", remembered.virtual_speed, &SPEEDS)).1;
            remembered.virtual_speed = chosen.unwrap_or(remembered.virtual_speed);
        } else if !remembered.port.contains("://") {
            let chosen =
                widgets::row(ui, "Baud rate", |ui| widgets::choose(ui, "Baud rate", remembered.baud, &BAUD_RATES)).1;
            remembered.baud = chosen.unwrap_or(remembered.baud);
        }
    }

    /// Opening a port can reboot the board, and after an interrupted job it may still be hot.
    fn connect_carefully(&mut self, machine: &Machine) {
        let port = self.remembered.port.trim();
        if !port.contains("://") && self.interrupted.iter().any(|job| job.port() == port) {
            self.question = Some(Question::Connect);
        } else {
            self.connect(machine);
        }
    }

    fn confirm_if_hot(&mut self, question: Question, machine: &Machine) {
        if self.status.as_ref().is_some_and(Status::is_hot_or_moving) && !self.is_virtual() {
            self.question = Some(question);
        } else {
            self.agree(question, machine);
        }
    }
}

fn has_no_port(status: &Status) -> bool {
    matches!(
        status.phase,
        Phase::Lost(Fault::Unopened { .. } | Fault::Unplugged(_) | Fault::NoAnswer | Fault::NoMakebed)
    ) || (status.is_makebed() && matches!(status.phase, Phase::Lost(_)))
}

fn show_phase(ui: &mut Ui, status: &Status, is_virtual: bool) {
    let tokens = tokens(ui);
    let name = if status.identity.name.is_empty() { "Connected" } else { &status.identity.name };
    let (icon, colour, text) = match &status.phase {
        Phase::Connecting => (Icon::Loader, tokens.weak_text, "Connecting…".into()),
        Phase::Ready if is_virtual => (Icon::CircleCheck, tokens.success, format!("{name}, simulated")),
        Phase::Ready if status.is_makebed() => (Icon::CircleCheck, tokens.success, name.into()),
        Phase::Ready => (Icon::CircleCheck, tokens.success, format!("{name}, {} baud", status.baud)),
        Phase::Lost(fault) => (Icon::CircleX, tokens.error, sentence_case(&fault.to_string())),
    };
    ui.horizontal_top(|ui| {
        ui.label(widgets::glyph(icon).color(colour));
        ui.add(egui::Label::new(RichText::new(text)).wrap());
    });
    if status.resends > 0 {
        widgets::hint(ui, format!("{} since connecting", widgets::counted(status.resends as usize, "resend")));
    }
}
