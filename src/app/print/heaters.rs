//! Each heater's reading and target, and the plots of temperatures and of the firmware's buffers.

use std::collections::VecDeque;

use egui::{Color32, RichText, Ui};
use egui_plot::{Line, LineStyle, Plot, PlotPoints, PlotUi, Points};

use super::actions::PanelContext;
use crate::app::theme::{self, tokens};
use crate::app::widgets::{self, Icon, settled_number};
use crate::host::{ControlCommand, Printer, PrinterStatus, Sensor};
use crate::settings::Machine;

const PLOT_HEIGHT: f32 = 128.0;
const SHORTEST_SPAN_S: f64 = 60.0;
const LONGEST_SPAN_S: f64 = 600.0;
/// For a heater that the machine's preset does not list.
const USUAL_MAX_C: f64 = 260.0;

pub fn show_heaters(ui: &mut Ui, status: &PrinterStatus, machine: &Machine, panel: &mut PanelContext) {
    if widgets::heading(ui, "Temperatures", |ui| widgets::icon_button(ui, Icon::PowerOff, "All heaters off").clicked())
    {
        status.temperatures.keys().for_each(|sensor| panel.control(ControlCommand::Heat(*sensor, 0.0)));
    }
    temperature_plot(ui, panel.printer);
    for (sensor, temperature) in &status.temperatures {
        let (max_c, usual_c) = limits(*sensor, machine);
        let name = RichText::new(sensor.to_string()).color(colour(ui, *sensor));
        widgets::row(ui, name, |ui| {
            let mut is_on = temperature.target_c > 0.0;
            let switched = widgets::switch(ui, &mut is_on, &format!("{sensor} on")).changed();
            let typed = settled_number(ui, &format!("{sensor} target"), temperature.target_c, 0.0..=max_c, " °C");
            ui.label(format!("{:.1} →", temperature.actual_c));
            if let Some(target_c) = typed.or(switched.then_some(if is_on { usual_c.min(max_c) } else { 0.0 })) {
                panel.control(ControlCommand::Heat(*sensor, target_c));
            }
        });
    }
}

pub fn temperature_plot(ui: &mut Ui, printer: &Printer) {
    let heaters = printer.readings().temperatures;
    let colours: Vec<Color32> = heaters.keys().map(|sensor| colour(ui, *sensor)).collect();
    show_recent(ui, "temperatures", |plot| {
        for ((sensor, samples), colour) in heaters.iter().zip(colours) {
            let target = Line::new(format!("{sensor} target"), course(samples, |heater| heater.target_c));
            plot.line(target.color(colour.gamma_multiply(0.5)).style(LineStyle::dashed_dense()));
            plot.line(
                Line::new(sensor.to_string(), course(samples, |heater| heater.actual_c)).color(colour).width(1.6),
            );
        }
    });
}

pub fn show_buffers(ui: &mut Ui, status: &PrinterStatus, printer: &Printer) {
    widgets::heading(ui, "Buffers", |_| ());
    let Some(now) = status.buffers else {
        widgets::hint(ui, "The status port does not answer.");
        return;
    };
    let samples = printer.readings().buffers;
    let (text, commands, underruns) = (theme::tool_colour(0), theme::tool_colour(1), tokens(ui).error);
    let percent = |used: i64, size: i64| 100.0 * used as f64 / size.max(1) as f64;
    show_recent(ui, "buffers", |plot| {
        plot.line(Line::new("Text", course(&samples, |at| percent(at.text_used, at.text_size))).color(text));
        let used = course(&samples, |at| percent(at.commands_used, at.commands_size));
        plot.line(Line::new("Commands", used).color(commands));
        let counts = course(&samples, |at| at.underruns as f64);
        let rises = counts.points().windows(2).filter(|pair| pair[1].y > pair[0].y).map(|pair| [pair[1].x, 0.0]);
        plot.points(Points::new("Underruns", PlotPoints::from_iter(rises)).color(underruns).radius(3.0));
    });
    for (label, colour, figure) in [
        ("Text", text, format!("{} of {} bytes", now.text_used, now.text_size)),
        ("Commands", commands, format!("{} of {}", now.commands_used, now.commands_size)),
        ("Underruns", underruns, now.underruns.to_string()),
    ] {
        widgets::row(ui, RichText::new(label).color(colour), |ui| ui.label(figure));
    }
}

/// A plot of the last minutes, from 0 to 100 at least.
fn show_recent(ui: &mut Ui, name: &str, lines: impl FnOnce(&mut PlotUi)) {
    let ago =
        |seconds: f64| if seconds % 60.0 == 0.0 { format!("{} min", seconds / 60.0) } else { format!("{seconds} s") };
    let plot = Plot::new(name)
        .height(PLOT_HEIGHT)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .grid_color(tokens(ui).grid)
        .set_margin_fraction(egui::vec2(0.0, 0.08))
        .x_grid_spacer(egui_plot::uniform_grid_spacer(|_| [30.0, 120.0, 600.0]))
        .y_grid_spacer(egui_plot::uniform_grid_spacer(|_| [50.0, 100.0, 500.0]))
        .x_axis_formatter(move |mark, _| if mark.value < 0.0 { ago(mark.value) } else { String::new() })
        .include_x(-SHORTEST_SPAN_S)
        .include_x(0.0)
        .include_y(0.0)
        .include_y(100.0);
    plot.show(ui, lines);
}

/// Against the seconds before the last sample.
fn course<T>(samples: &VecDeque<(f64, T)>, value: impl Fn(&T) -> f64) -> PlotPoints<'static> {
    let now_s = samples.back().map_or(0.0, |(at_s, _)| *at_s);
    let recent = samples.iter().filter(|(at_s, _)| *at_s >= now_s - LONGEST_SPAN_S);
    recent.map(|(at_s, reading)| [at_s - now_s, value(reading)]).collect()
}

fn colour(ui: &Ui, sensor: Sensor) -> Color32 {
    match sensor {
        Sensor::Hotend(heater) => theme::tool_colour(heater as u32),
        Sensor::Bed => tokens(ui).text,
        Sensor::Chamber => tokens(ui).weak_text,
    }
}

/// The hottest that a heater may be set, and what its switch sets it to.
fn limits(sensor: Sensor, machine: &Machine) -> (f64, f64) {
    match sensor {
        Sensor::Hotend(heater) => {
            let user = machine.tools.iter().find(|tool| tool.head.heaters_in_use().contains(&(heater as u32)));
            let max_c = machine.heaters.get(heater).map_or(USUAL_MAX_C, |heater| heater.max_temp_c);
            (max_c, user.map_or(0.0, |tool| tool.material.nozzle_temp_c))
        }
        Sensor::Bed => (machine.printer.max_bed_temp_c, machine.tools[0].material.bed_temp_c),
        Sensor::Chamber => (100.0, 40.0),
    }
}
