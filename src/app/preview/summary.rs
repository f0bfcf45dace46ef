//! The preview's side panel: time and material, the legend, and what else to draw.

use egui::{RichText, Sense, Ui};

use super::colours::{self, ColourBy, Legend, LegendEntry};
use super::legend_row::legend_row;
use super::upkeep::Upkeep;
use super::{Drawing, Preview};
use crate::app::theme::{self, GAP};
use crate::app::widgets;
use crate::gcode::{Program, ToolMixing};
use crate::settings::Machine;

const SCALE_STEPS: usize = 7;

impl Preview {
    /// `machine` names the materials, when the job was sliced for it.
    pub fn summary(&mut self, ui: &mut Ui, machine: Option<&Machine>) {
        let Some(Drawing { program, legend, mixed, upkeep, has_nets, .. }) = &self.drawing else {
            widgets::heading(ui, "Job", |_| ());
            widgets::hint(ui, "Time and material appear here after slicing.");
            return;
        };
        let style = &mut self.style;
        widgets::scrolled(ui, "summary", |ui| {
            totals(ui, program, machine, upkeep);
            for (tool, ToolMixing { rms_error, waste_mm3, volume_mm3_by_input }) in mixed {
                let inputs: Vec<String> =
                    volume_mm3_by_input.iter().map(|mm3| format!("{:.2}", mm3 / 1000.0)).collect();
                let (inputs, waste_cm3) = (inputs.join(" + "), waste_mm3 / 1000.0);
                widgets::hint(
                    ui,
                    format!("T{tool} mixes {inputs} cm³, of which {waste_cm3:.2} is waste. RMS error {rms_error:.3}."),
                );
            }
            let mut choices = ColourBy::CHOICES.to_vec();
            choices.extend(ColourBy::OF_MIXES.iter().filter(|_| !mixed.is_empty()));
            choices.extend(ColourBy::OF_NETS.iter().filter(|_| *has_nets));
            widgets::divider(ui);
            if let Some(colour_by) =
                widgets::heading(ui, "Colour by", |ui| widgets::choose(ui, "Colour by", style.colour_by, &choices))
            {
                style.colour_by = colour_by;
                style.hidden.clear();
            }
            ui.scope(|ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                match legend {
                    Legend::Kinds(kinds) => {
                        for (number, LegendEntry { label, colour, time_s }) in kinds {
                            let is_shown = !style.hidden.contains(number);
                            let row =
                                legend_row(ui, *colour, label, &widgets::duration((*time_s).into()), Some(is_shown));
                            if row.on_hover_text(if is_shown { "Click to hide" } else { "Click to show" }).clicked()
                                && !style.hidden.remove(number)
                            {
                                style.hidden.insert(*number);
                            }
                        }
                    }
                    Legend::Nets(conductor) if conductor.is_empty() => {
                        widgets::hint(ui, "No net is joined, or the conductor's material has no resistivity.");
                    }
                    Legend::Nets(conductor) => conductor.list(ui, &mut self.marked_net),
                    Legend::Scale { low, high, unit } => {
                        for share in (0..SCALE_STEPS).rev().map(|step| step as f32 / (SCALE_STEPS - 1) as f32) {
                            let value =
                                widgets::trimmed((low + (high - low) * share).into(), if *high < 10.0 { 2 } else { 0 });
                            legend_row(ui, theme::scale_colour(share), &format!("{value} {unit}"), "", None);
                        }
                    }
                }
            });
            widgets::divider(ui);
            widgets::switch_row(ui, &mut self.shows_head, "Head at true size");
            widgets::switch_row(ui, &mut style.travel, "Travel");
            widgets::switch_row(ui, &mut style.retractions, "Retractions");
            if style.retractions {
                legend_row(ui, colours::RETRACT, "Retraction", "", None);
                legend_row(ui, colours::RESTART, "Restart", "", None);
            }
            if !upkeep.paste_strokes.is_empty() && style.colour_by != ColourBy::Resistance {
                let mut shows_ends = !style.hides_paste_ends;
                widgets::switch_row(ui, &mut shows_ends, "Paste starts and stops");
                style.hides_paste_ends = !shows_ends;
                if shows_ends {
                    legend_row(ui, colours::PASTE_START, "Start", "", None);
                    legend_row(ui, colours::PASTE_STOP, "Stop", "", None);
                }
            }
        });
    }
}

fn totals(ui: &mut Ui, program: &Program, machine: Option<&Machine>, upkeep: &Upkeep) {
    ui.label(RichText::new(widgets::duration(program.time_s)).font(theme::strong_font(24.0)))
        .on_hover_text("Estimated with acceleration, without homing and waits for heat");
    widgets::hint(
        ui,
        format!(
            "{} · {}",
            widgets::counted(program.layers.len(), "layer"),
            widgets::counted(program.moves.len(), "move")
        ),
    );
    let share = |seconds: f64| format!("{} ({:.0} %)", widgets::duration(seconds), 100.0 * seconds / program.time_s);
    if upkeep.tool_changes > 0 {
        let changes = widgets::counted(upkeep.tool_changes, "tool change");
        widgets::hint(ui, format!("{changes} · {}", share(upkeep.changing_s)))
            .on_hover_text("From one tool's last stroke to the next one's first, with primes, without waits for heat");
    }
    if upkeep.drying_s > 0.0 {
        widgets::hint(ui, format!("Waiting for paste to dry · {}", share(upkeep.drying_s)));
    }
    ui.add_space(GAP / 2.0);
    for (&tool, &volume_mm3) in &program.volume_mm3_by_tool {
        let volume = if volume_mm3 < 1000.0 {
            format!("{volume_mm3:.1} mm³")
        } else {
            format!("{:.2} cm³", volume_mm3 / 1000.0)
        };
        let density = program.header.densities_g_per_cm3.get(usize::from(tool));
        let weight = density.map(|density| format!(" · {:.1} g", density * volume_mm3 / 1000.0)).unwrap_or_default();
        let name = machine.and_then(|machine| machine.tool(tool.into()).ok()).map_or("", |tool| &tool.material.name);
        egui::Sides::new().shrink_left().truncate().show(
            ui,
            |ui| (widgets::tool_chip(ui, tool.into(), Sense::hover()), ui.label(name)),
            |ui| {
                ui.weak(volume + &*weight)
                    .on_hover_text(format!("{:.0} mm of feed", volume_mm3 / program.header.feed_area_mm2(tool.into())))
            },
        );
        if let Some(&count) = upkeep.paste_strokes_by_tool.get(&tool) {
            widgets::hint(ui, format!("{} of the paste's flow", widgets::counted(count, "stop"))).on_hover_text(
                "One at the end of each stroke, and at each prime within one. Continuous stroke makes them fewer.",
            );
        }
    }
}
