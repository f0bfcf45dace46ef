//! One row of the legend: a swatch, a name and a note.

use egui::{Align2, Color32, FontId, Rect, Sense, Ui, vec2};

use crate::app::theme::tokens;
use crate::app::widgets;

/// With `is_shown`, the row is a switch.
pub(super) fn legend_row(
    ui: &mut Ui,
    colour: Color32,
    label: &str,
    note: &str,
    is_shown: Option<bool>,
) -> egui::Response {
    let tokens = tokens(ui);
    let (rect, response) = ui.allocate_exact_size(
        vec2(ui.available_width(), 22.0),
        if is_shown.is_some() { Sense::click() } else { Sense::hover() },
    );
    if let Some(is_shown) = is_shown {
        widgets::paint_highlight(ui, &response, false);
        widgets::name_button(&response, label, is_shown);
    }
    let opacity = if is_shown == Some(false) { 0.3 } else { 1.0 };
    let swatch = Rect::from_center_size(rect.left_center() + vec2(12.0, 0.0), vec2(12.0, 12.0));
    ui.painter().rect_filled(swatch, 3, colour.gamma_multiply(opacity));
    ui.painter().text(
        rect.left_center() + vec2(26.0, 0.0),
        Align2::LEFT_CENTER,
        label,
        FontId::proportional(12.5),
        tokens.text.gamma_multiply(opacity),
    );
    ui.painter().text(
        rect.right_center() - vec2(4.0, 0.0),
        Align2::RIGHT_CENTER,
        note,
        FontId::proportional(11.5),
        tokens.weak_text,
    );
    response
}
