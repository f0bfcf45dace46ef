//! The temperature plot, and each heater's reading and target.

use egui::{Color32, RichText, Ui};
use egui_plot::{Line, LineStyle, Plot, PlotPoints};

use super::Printing;
use super::controls::settled_number;
use crate::app::theme::{self, tokens};
use crate::app::widgets::{self, Icon};
use crate::host::{Sensor, Status, Temperature};
use crate::settings::Machine;

const PLOT_HEIGHT: f32 = 128.0;
const SHORTEST_SPAN_S: f64 = 60.0;
const LONGEST_SPAN_S: f64 = 600.0;
/// For a heater that the machine's preset does not list.
const USUAL_MAX_C: f64 = 260.0;

impl Printing {
    pub(super) fn show_heaters(&self, ui: &mut Ui, status: &Status, machine: &Machine) {
        if widgets::heading(ui, "Temperatures", |ui| {
            widgets::icon_button(ui, Icon::PowerOff, "All heaters off").clicked()
        }) {
            status.temperatures.keys().for_each(|sensor| self.send(sensor.command(0.0)));
        }
        self.show_plot(ui);
        for (sensor, temperature) in &status.temperatures {
            let (max_c, usual_c) = limits(*sensor, machine);
            let name = RichText::new(sensor.to_string()).color(colour(ui, *sensor));
            widgets::row(ui, name, |ui| {
                let mut is_on = temperature.target_c > 0.0;
                let switched = widgets::switch(ui, &mut is_on, &format!("{sensor} on")).changed();
                let typed = settled_number(ui, &format!("{sensor} target"), temperature.target_c, 0.0..=max_c, " °C");
                ui.label(format!("{:.1} →", temperature.actual_c));
                if let Some(target_c) = typed.or(switched.then_some(if is_on { usual_c.min(max_c) } else { 0.0 })) {
                    self.send(sensor.command(target_c));
                }
            });
        }
    }

    fn show_plot(&self, ui: &mut Ui) {
        let chart = self.connection.as_ref().map(|connection| connection.view().chart.clone()).unwrap_or_default();
        let now_s = chart.0.values().filter_map(|samples| samples.back()).map(|(at_s, _)| *at_s).fold(0.0, f64::max);
        let colours: Vec<Color32> = chart.0.keys().map(|sensor| colour(ui, *sensor)).collect();
        let plot = Plot::new("temperatures")
            .height(PLOT_HEIGHT)
            .allow_drag(false)
            .allow_zoom(false)
            .allow_scroll(false)
            .allow_boxed_zoom(false)
            .allow_axis_zoom_drag(false)
            .show_grid([false, true])
            .set_margin_fraction(egui::vec2(0.0, 0.08))
            .x_axis_formatter(|mark, _| if mark.value < 0.0 { format!("{} s", mark.value) } else { String::new() })
            .include_x(-now_s.clamp(SHORTEST_SPAN_S, LONGEST_SPAN_S))
            .include_x(0.0)
            .include_y(0.0)
            .include_y(100.0);
        plot.show(ui, |plot| {
            for ((sensor, samples), colour) in chart.0.iter().zip(colours) {
                let course = |value: fn(&Temperature) -> f64| -> PlotPoints {
                    let recent = samples.iter().filter(|(at_s, _)| *at_s >= now_s - LONGEST_SPAN_S);
                    recent.map(|(at_s, temperature)| [at_s - now_s, value(temperature)]).collect()
                };
                let target = Line::new(format!("{sensor} target"), course(|heater| heater.target_c));
                plot.line(target.color(colour.gamma_multiply(0.5)).style(LineStyle::dashed_dense()));
                plot.line(Line::new(sensor.to_string(), course(|heater| heater.actual_c)).color(colour).width(1.6));
            }
        });
    }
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
        Sensor::Bed => (machine.frame.max_bed_temp_c, machine.tools[0].material.bed_temp_c),
        Sensor::Chamber => (100.0, 40.0),
    }
}
