//! A finding as a row of a list.

use egui::{AtomExt, Button, RichText, Sense, Ui};

use super::form::sentence_case;
use super::theme::tokens;
use super::widgets::{self, Icon};
use crate::finding::{Finding, Severity};

pub fn severity_glyph(ui: &Ui, severity: Severity) -> RichText {
    match severity {
        Severity::Error => widgets::glyph(Icon::CircleX).color(tokens(ui).error),
        Severity::Warning => widgets::glyph(Icon::TriangleAlert).color(tokens(ui).warning),
    }
}

/// Returns whether it was clicked.
pub fn problem_row(ui: &mut Ui, finding: &Finding) -> bool {
    let has_place = finding.at.is_some() || finding.line.is_some();
    let text = sentence_case(&finding.message);
    let place = finding.line.map(|line| format!("line {line}")).unwrap_or_default();
    // Otherwise the glyph would be the one to wrap.
    let button = Button::new((severity_glyph(ui, finding.severity), text.as_str().atom_shrink(true)))
        .right_text(RichText::new(place).small().weak());
    let button = button.frame_when_inactive(false).gap(8.0).wrap().min_size(egui::vec2(ui.available_width(), 0.0));
    let response = ui.add(button.sense(if has_place { Sense::click() } else { Sense::hover() })).accessible_name(&text);
    has_place && response.on_hover_text("Show the place").clicked()
}
