//! The frames that every workspace and dialog is laid out in.

use egui::{Align, Layout, Panel, Ui};

use super::theme::GAP;
use super::widgets;

const LEFT_WIDTH: f32 = 256.0;
const RIGHT_WIDTH: f32 = 316.0;

pub fn left_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    Panel::left("left").frame(widgets::panel_frame(ui)).default_size(LEFT_WIDTH).size_range(220.0..=420.0).show(
        ui,
        |ui| {
            ui.take_available_space();
            content(ui);
        },
    );
}

pub fn right_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    Panel::right("right")
        .frame(widgets::panel_frame(ui))
        .default_size(RIGHT_WIDTH)
        .size_range(RIGHT_WIDTH..=560.0)
        .show(ui, |ui| {
            ui.take_available_space();
            content(ui);
        });
}

/// A dialog's last row, with the main button first and rightmost. Returns the place of the one that was clicked.
pub fn dialog_buttons<const N: usize>(ui: &mut Ui, labels: [&str; N]) -> Option<usize> {
    ui.add_space(GAP);
    let row = |ui: &mut Ui| {
        let mut clicked = None;
        for (place, label) in labels.into_iter().enumerate() {
            let plain = || egui::Button::new(label).min_size(egui::vec2(72.0, 28.0));
            let button = if place == 0 { widgets::primary_button(ui, label) } else { plain() };
            clicked = clicked.or(ui.add(button).clicked().then_some(place));
        }
        clicked
    };
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row).inner).inner
}
