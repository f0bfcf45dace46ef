//! What goes where, seen from above, for the person who inserts the components.

use egui::{Align2, Rect, Sense, Shape, Ui, vec2};
use glam::DVec2;

use crate::app::theme::{self, GAP, RADIUS, tokens};
use crate::app::widgets;
use crate::circuit::sheets::{self, Insertion};
use crate::circuit::{Circuit, Rules};
use crate::gcode::Program;
use crate::geometry;
use crate::project::Document;

const LETTERS: f32 = 10.0;
const TALLEST: f32 = 220.0;
/// A pause's remark stands no further than this from its line.
const REMARK_LINES: usize = 40;

pub(super) fn draw(ui: &mut Ui, document: &Document, circuit: &Circuit, insertion: &Insertion, width: f32) {
    let Some(body) = document.circuit_body() else { return };
    let (area, tokens) = (geometry::Rect::from(body.bounds()), tokens(ui));
    let scale = ((f64::from(width) / area.size().x).min(f64::from(TALLEST) / area.size().y)).min(1e3);
    let size = (area.size() * scale).as_vec2();
    let (rect, response) = ui.allocate_exact_size(vec2(width, size.y), Sense::hover());
    let name = format!("Where {} go, seen from above", insertion.references(circuit));
    response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, &name));
    let place = |at: DVec2| {
        let from_middle = ((at - area.center()) * scale).as_vec2();
        rect.center() + vec2(from_middle.x, -from_middle.y)
    };
    let painter = ui.painter_at(rect);
    painter.rect_filled(Rect::from_center_size(rect.center(), vec2(size.x, size.y)), RADIUS, tokens.control);
    let figures = insertion.figures(circuit);
    for figure in &figures {
        let outline = figure.outline.iter().copied().map(place).collect();
        painter.add(Shape::convex_polygon(outline, tokens.accent, (1.0, tokens.panel)));
    }
    for figure in &figures {
        // The reference stands over a small component, so that it hides no mark.
        let top = figure.outline.iter().map(|&corner| place(corner).y).fold(f32::MAX, f32::min);
        let at = place(figure.centre);
        let at = egui::pos2(at.x, (top - LETTERS / 2.0 - 1.0).max(at.y - 1.6 * LETTERS));
        let colour = if at.y < top { tokens.text } else { tokens.on_accent };
        painter.text(at, Align2::CENTER_CENTER, &figure.component.reference, theme::strong_font(LETTERS), colour);
        if let Some((at, sign)) = figure.mark {
            let fill = theme::tool_colour(1);
            painter.circle_filled(place(at), LETTERS / 2.0, fill);
            painter.text(
                place(at),
                Align2::CENTER_CENTER,
                sign,
                theme::strong_font(LETTERS - 2.0),
                theme::text_on(fill),
            );
        }
    }
}

/// Each component with its value, and what to mind as it goes in.
pub(super) fn list(ui: &mut Ui, circuit: &Circuit, insertion: &Insertion, rules: &Rules) {
    for figure in insertion.figures(circuit) {
        let name = format!("{} {}", figure.component.reference, figure.component.value);
        widgets::hint(ui, format!("{} · {}", name.trim(), figure.advice(rules)));
    }
}

/// Shows what to insert, if a job has paused at `line` for that.
pub fn pause_card(ui: &Ui, over: Rect, document: &Document, program: &Program, line: usize) {
    let Some((circuit, rules)) = document.circuit().zip(document.circuit_rules().ok()) else { return };
    let remarks: Vec<&str> = (line.saturating_sub(REMARK_LINES)..line + 3)
        .filter_map(|number| program.line(number).strip_prefix("; "))
        .collect();
    let due = sheets::insertions(&circuit, &rules)
        .into_iter()
        .find(|insertion| remarks.contains(&insertion.instruction(&circuit).as_str()));
    let Some(insertion) = due else { return };
    widgets::floating(ui, "insertion", over, Align2::RIGHT_BOTTOM, |ui| {
        egui::Frame::new().inner_margin(GAP).show(ui, |ui| {
            ui.set_width(280.0);
            ui.label(widgets::strong(format!("Insert {}", insertion.references(&circuit))));
            draw(ui, document, &circuit, &insertion, 280.0);
            egui::ScrollArea::vertical()
                .max_height(TALLEST / 2.0)
                .show(ui, |ui| list(ui, &circuit, &insertion, &rules));
            widgets::hint(
                ui,
                "Seen from above, with the bed's front at the bottom. Press each into its wet contacts, then resume.",
            );
        });
    });
}
