//! Working the machine by hand: jogging, homing, feeding, live adjustments and macros.

use std::sync::Arc;

use egui::{Button, RichText, Ui, vec2};
use glam::DVec3;

use super::actions::PanelContext;
use super::preferences::Macro;
use super::{heaters, resin};
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon, settled_number};
use crate::host::{ControlCommand, JobState, PrinterStatus};
use crate::project::Document;
use crate::settings::Machine;

const STEPS_MM: [(f64, &str); 4] = [(0.1, "0.1"), (1.0, "1"), (10.0, "10"), (50.0, "50 mm")];
const LONGEST_Z_STEP_MM: f64 = 10.0;
const JOG_MM_PER_S: f64 = 50.0;
const NUDGE_MM: f64 = 0.02;

pub struct ControlPanel {
    step_mm: f64,
    volume_mm3: f64,
    edits_macros: bool,
}

impl Default for ControlPanel {
    fn default() -> Self {
        Self { step_mm: 10.0, volume_mm3: 10.0, edits_macros: false }
    }
}

impl ControlPanel {
    pub fn show(&mut self, ui: &mut Ui, document: &Arc<Document>, macros: &mut Vec<Macro>, panel: &mut PanelContext) {
        let (machine, is_resin) = (&document.machine, document.machine.projector().is_some());
        let Some(status) = panel.printer.status() else {
            widgets::hint(ui, "Connect to a printer to see its temperatures and to move it.");
            return;
        };
        ui.add_enabled_ui(panel.printer.is_ready(), |ui| {
            if is_resin {
                resin::show_calibration(ui, document, panel);
            } else {
                heaters::show_heaters(ui, status, machine, panel);
            }
            let stage = status.running_job().map(|job| &job.stage);
            if matches!(stage, None | Some(JobState::Paused(_))) {
                widgets::divider(ui);
                self.show_jog(ui, status, machine, stage.is_some(), panel);
                self.show_feed(ui, status, machine, panel);
            }
            if status.capabilities().reports_buffers {
                widgets::divider(ui);
                heaters::show_buffers(ui, status, panel.printer);
            }
            match status.running_job() {
                _ if !status.capabilities().adjusts_live => {}
                Some(job) if is_resin => resin::show_exposure(ui, job, panel),
                None if is_resin => {}
                _ => show_adjustments(ui, status, stage == Some(&JobState::Printing), panel),
            }
            widgets::divider(ui);
            self.show_macros(ui, macros, panel);
        });
    }

    fn show_jog(
        &mut self,
        ui: &mut Ui,
        status: &PrinterStatus,
        machine: &Machine,
        over_a_part: bool,
        panel: &mut PanelContext,
    ) {
        // Homing Z would drive the head into a part that is half printed.
        let (label, homing) =
            if over_a_part { ("Home X and Y", [true, true, false]) } else { ("Home all axes", [true; 3]) };
        if widgets::heading(ui, "Move", |ui| widgets::icon_button(ui, Icon::House, label).clicked()) {
            panel.control(ControlCommand::Home(homing));
        }
        let step_mm = widgets::segmented(ui, ui.available_width(), self.step_mm, &STEPS_MM);
        self.step_mm = step_mm.unwrap_or(self.step_mm);
        for (axis, letter) in ["X", "Y", "Z"].into_iter().enumerate() {
            let (step_mm, top_speed) = match axis {
                2 => (self.step_mm.min(LONGEST_Z_STEP_MM), machine.printer.max_z_speed_mm_per_s),
                _ => (self.step_mm, machine.printer.max_speed_mm_per_s),
            };
            widgets::row(ui, widgets::strong(letter).color(tokens(ui).axes[axis]), |ui| {
                let home = |ui: &mut Ui| widgets::icon_button(ui, Icon::House, &format!("Home {letter}"));
                if ui.add_enabled_ui(!over_a_part || axis != 2, home).inner.clicked() {
                    panel.control(ControlCommand::Home([0, 1, 2].map(|each| each == axis)));
                }
                if let Some(by_mm) = plus_minus(ui, letter, step_mm) {
                    panel.control(ControlCommand::Jog {
                        by_mm: DVec3::AXES[axis] * by_mm,
                        speed_mm_per_s: top_speed.min(JOG_MM_PER_S),
                    });
                }
                ui.label(format!("{:.2} mm", status.state.position[axis]));
            });
        }
    }

    fn show_feed(&mut self, ui: &mut Ui, status: &PrinterStatus, machine: &Machine, panel: &mut PanelContext) {
        let active = status.state.tool;
        if machine.tools.len() > 1 {
            let tools: Vec<_> = machine
                .tools
                .iter()
                .enumerate()
                .map(|(number, tool)| (number, format!("T{number} {}", tool.name)))
                .collect();
            if let (_, Some(tool)) = widgets::row(ui, "Tool", |ui| widgets::choose(ui, "Active tool", active, &tools)) {
                panel.send(format!("T{tool}"));
            }
        }
        let Some(head) = machine.tools.get(active).map(|tool| &tool.head).filter(|head| head.process.has_feed_axis())
        else {
            return;
        };
        let length_mm = self.volume_mm3 / head.feed_area_mm2();
        widgets::row(ui, "Feed", |ui| {
            for (label, sign) in [("Extrude", 1.0), ("Retract", -1.0)] {
                if (sign > 0.0 || status.capabilities().retracts) && ui.button(label).clicked() {
                    panel.control(ControlCommand::Extrude {
                        volume_mm3: sign * self.volume_mm3,
                        machine: Arc::new(machine.clone()),
                    });
                }
            }
            let amount = ui.add(widgets::number(&mut self.volume_mm3, 0.001..=400.0, " mm³"));
            amount.accessible_name("Volume to feed").on_hover_text(format!("{length_mm:.2} mm of the feed axis"));
        });
    }

    fn show_macros(&mut self, ui: &mut Ui, macros: &mut Vec<Macro>, panel: &mut PanelContext) {
        let edits = &mut self.edits_macros;
        *edits ^= widgets::heading(ui, "Macros", |ui| {
            widgets::icon_toggle(ui, Icon::Pencil, "Edit the macros", *edits).clicked()
        });
        if *edits {
            return edit_macros(ui, macros);
        }
        ui.horizontal_wrapped(|ui| {
            for Macro { name, gcode } in &*macros {
                if ui.button(name).on_hover_text(RichText::new(gcode).monospace()).clicked() {
                    panel.send(gcode);
                }
            }
        });
    }
}

fn show_adjustments(ui: &mut Ui, status: &PrinterStatus, is_printing: bool, panel: &mut PanelContext) {
    widgets::divider(ui);
    widgets::heading(ui, "Adjust", |_| ());
    let state = &status.state;
    let mut percent =
        |label, now: f64, range| widgets::row(ui, label, |ui| settled_number(ui, label, now.round(), range, " %")).1;
    if let Some(speed) = percent("Speed", state.speed_percent, 10.0..=500.0) {
        panel.send(format!("M220 S{speed:.0}"));
    }
    if let Some(flow) = percent("Flow", state.flow_percent.get(&state.tool).copied().unwrap_or(100.0), 10.0..=300.0) {
        panel.send(format!("M221 S{flow:.0}"));
    }
    if let Some(fan) = percent("Fan", state.fan_duty() / 2.55, 0.0..=100.0) {
        panel.send(format!("M106 S{:.0}", fan * 2.55));
    }
    if is_printing && let Some(by_mm) = widgets::row(ui, "Nudge Z", |ui| plus_minus(ui, "Nudge Z", NUDGE_MM)).1 {
        panel.control(ControlCommand::NudgeZ(by_mm));
    }
}

fn edit_macros(ui: &mut Ui, macros: &mut Vec<Macro>) {
    macros.retain_mut(|Macro { name, gcode }| {
        let is_deleted = ui.horizontal(|ui| {
            ui.add(widgets::text_field(name).desired_width(ui.available_width() - 32.0)).accessible_name("Macro name");
            widgets::icon_button(ui, Icon::Trash2, "Delete the macro").clicked()
        });
        let editor = egui::TextEdit::multiline(gcode).code_editor().desired_rows(2).desired_width(f32::INFINITY);
        ui.add(editor).accessible_name("Macro G-code");
        !is_deleted.inner
    });
    if ui.button("Add a macro").clicked() {
        macros.push(Macro { name: "New macro".into(), gcode: String::new() });
    }
}

/// Two buttons, laid out from the right. Returns the signed step of the one that was clicked.
fn plus_minus(ui: &mut Ui, subject: &str, step_mm: f64) -> Option<f64> {
    let mut step = |sign: &str| {
        let text = format!("{sign}{step_mm}");
        ui.add(Button::new(&text).min_size(vec2(52.0, 0.0))).accessible_name(format!("{subject} {text}")).clicked()
    };
    step("+").then_some(step_mm).or(step("−").then_some(-step_mm))
}
