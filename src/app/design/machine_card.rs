//! The machine in use, and what each of its tools is loaded with.

use std::path::Path;

use egui::{Sense, Ui};

use crate::app::action::Action;
use crate::app::message::{Message, Outbox};
use crate::app::widgets;
use crate::project::Command;
use crate::settings::presets::{self, Preset};
use crate::settings::{Machine, Material, SettingsError};

const MAX_TOOLS_HEIGHT: f32 = 130.0;

/// The list of machines, with the button that edits the chosen one.
pub fn machine_choice(ui: &mut Ui, title: &str, machine: &Machine, config: Option<&Path>, out: &mut Outbox) {
    widgets::heading(ui, title, |ui| Action::EditMachine.tool_button(ui, false, out));
    if let Some((name, machine)) =
        preset_list::<Machine>(ui, "Machine preset", &machine.name, ui.available_width(), config)
    {
        if machine.is_ok() {
            out.send(Message::Prefer(name));
        }
        send(out, machine);
    }
}

pub fn machine_card(ui: &mut Ui, machine: &Machine, config: Option<&Path>, out: &mut Outbox) {
    machine_choice(ui, "Machine", machine, config, out);
    egui::ScrollArea::vertical().id_salt("tools").max_height(MAX_TOOLS_HEIGHT).show(ui, |ui| {
        for (number, tool) in (0..).zip(&machine.tools) {
            ui.horizontal(|ui| {
                let chip = widgets::tool_chip(ui, number, Sense::click());
                widgets::name_button(&chip, &format!("Edit tool {number}"), false);
                if chip
                    .on_hover_text(format!(
                        "{}: {}, {} mm tip. Click to edit.",
                        tool.name, tool.head.process, tool.head.tip_diameter_mm
                    ))
                    .clicked()
                {
                    out.send(Message::EditTool(number));
                }
                let label = format!("Material of tool {number}");
                if let Some((_, material)) =
                    preset_list::<Material>(ui, &label, &tool.material.name, ui.available_width(), config)
                {
                    let mut machine = machine.clone();
                    send(
                        out,
                        material.map(|material| machine.tools[number as usize].material = material).map(|()| machine),
                    );
                }
            });
        }
    });
}

fn send(out: &mut Outbox, machine: Result<Machine, SettingsError>) {
    match machine {
        Ok(machine) => out.edit(Command::SetMachine(Box::new(machine))),
        Err(cause) => out.refuse(cause),
    }
}

/// A drop-down list of the built-in presets and the user's own. Returns the one that was picked, with its name.
pub fn preset_list<P: Preset>(
    ui: &mut Ui,
    label: &str,
    shown: &str,
    width: f32,
    config: Option<&Path>,
) -> Option<(String, Result<P, SettingsError>)> {
    let mut picked = None;
    widgets::combo(ui, label, shown, width, |ui| {
        for name in presets::names::<P>(config) {
            let preset = presets::find::<P>(&name, config);
            let title = preset.as_ref().map_or(name.as_str(), Preset::name);
            if ui.selectable_label(title == shown, title).clicked() {
                picked = Some((name, preset));
            }
        }
    });
    picked
}
