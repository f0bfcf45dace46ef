//! The rows that the inspectors of a circuit share.

use egui::Ui;

use crate::app::theme::GAP;
use crate::app::widgets;

pub(super) fn text_row(ui: &mut Ui, label: &str, current: &str) -> Option<String> {
    let field = |ui: &mut Ui, text: &mut String| {
        ui.add(widgets::text_field(text).char_limit(100).desired_width(widgets::control_width(ui) - 2.0 * GAP))
            .accessible_name(label)
    };
    widgets::row(ui, label, |ui| widgets::edit_on_leave(ui, label, current, field)).1.map(|text| text.trim().into())
}

pub(super) fn length_row(ui: &mut Ui, label: &str, mut mm: f64, most_mm: f64) -> Option<f64> {
    let field =
        |ui: &mut Ui| ui.add(widgets::number(&mut mm, 0.05..=most_mm, " mm").speed(0.01)).accessible_name(label);
    widgets::row(ui, label, field).1.changed().then_some(mm)
}
