//! The inspector of one net: its name, its width, what it must carry, and its resistance as drawn.

use std::ops::RangeInclusive;

use egui::Ui;

use super::CircuitContext;
use super::rows::{length_row, text_row};
use crate::app::action::Action;
use crate::app::message::{CircuitTask, Message, Outbox};
use crate::app::widgets;
use crate::circuit::{Rating, Rules, resistance};

/// What a limit is when it is switched on.
const FIRST_CURRENT_A: f64 = 1.0;
const FIRST_OHM: f64 = 0.1;

pub(super) fn panel(ui: &mut Ui, index: usize, context: &CircuitContext, rules: &Rules, out: &mut Outbox) {
    let net = &context.circuit.nets[index];
    widgets::heading(ui, "Net", |ui| Action::Delete.tool_button(ui, false, out));
    if let Some(name) = text_row(ui, "Name", &net.name)
        && !context.change(out, "rename", |circuit| circuit.rename_net(index, &name))
    {
        out.send(Message::Refuse(format!("{name:?} is empty, or names another net")));
    }
    let own_mm = net.width_mm.unwrap_or(rules.width_mm);
    if let Some(mm) = length_row(ui, "Width", own_mm, 5.0) {
        context.change(out, "width", |circuit| circuit.nets[index].width_mm = (mm != rules.width_mm).then_some(mm));
    }
    let mut rating = net.rating;
    limit_row(ui, "Carries", &mut rating.current_a, (FIRST_CURRENT_A, Rating::CURRENTS_A), " A");
    limit_row(ui, "At most", &mut rating.most_ohm, (FIRST_OHM, Rating::RESISTANCES_OHM), " Ω");
    if rating != net.rating {
        context.change(out, "rating", |circuit| circuit.nets[index].rating = rating);
    }
    if net.width(rules) > own_mm {
        widgets::row(ui, "Widened to", |ui| ui.label(format!("{:.1} mm", net.width(rules))));
    }
    if let Some(length_mm) = context.report.lengths_mm.get(index) {
        widgets::row(ui, "Length", |ui| ui.label(format!("{length_mm:.1} mm")));
    }
    if let Some(found) = resistance::drawn(context.circuit, rules, index) {
        let shown = if found.ohm.is_nan() { "no resistivity set".into() } else { format!("{:.3} Ω", found.ohm) };
        let [from, to] = &found.between;
        widgets::row(ui, "Resistance", |ui| ui.label(shown))
            .0
            .on_hover_text(format!("As drawn, from {from} to {to}, which have the most. The preview has it as laid"));
    }
    widgets::hint(ui, net.pins.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "));
    ui.horizontal(|ui| {
        if ui.button("Route this net").on_hover_text("Widens it until it meets its limits").clicked() {
            out.send(Message::Circuit(CircuitTask::Route(Some(vec![index]))));
        }
        if ui.button("Unroute").clicked() {
            context.change(out, "unrouting", |circuit| circuit.unroute(&[index]));
        }
    });
}

/// A switch, and the number that it brings.
fn limit_row(
    ui: &mut Ui,
    label: &str,
    limit: &mut Option<f64>,
    (first, range): (f64, RangeInclusive<f64>),
    unit: &str,
) {
    widgets::row(ui, label, |ui| {
        let mut is_on = limit.is_some();
        if widgets::switch(ui, &mut is_on, label).changed() {
            *limit = is_on.then_some(first);
        }
        if let Some(value) = limit {
            let field = widgets::number(value, range, unit).speed(0.005);
            ui.add(field.custom_formatter(|value, _| widgets::trimmed(value, 3)))
                .accessible_name(format!("{label},{unit}"));
        }
    });
}
