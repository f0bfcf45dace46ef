//! What goes where, seen from above, for the person who inserts the components.

use egui::{Align2, Rect, Sense, Shape, Ui, vec2};
use glam::DVec2;

use crate::app::theme::{self, GAP, RADIUS, tokens};
use crate::app::widgets;
use crate::circuit::Circuit;
use crate::circuit::sheets::{self, Insertion};
use crate::gcode::Program;
use crate::geometry::{self, Region};
use crate::project::Document;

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
    let placed = || circuit.placed().filter(|(index, ..)| insertion.components.contains(index));
    for (_, component, pose) in placed() {
        let outline = Region::hull_of(component.corners(pose).iter().map(|corner| corner.truncate()));
        painter.add(Shape::convex_polygon(
            outline.into_iter().map(place).collect(),
            tokens.accent,
            (1.0, tokens.panel),
        ));
        if let Some(first) = component.package.pads.get(component.package.pad("1").unwrap_or(0)) {
            painter.circle_filled(place((pose.at + pose.turn * first.at).truncate()), 2.5, theme::tool_colour(1));
        }
    }
    for (_, component, pose) in placed() {
        painter.text(
            place(pose.at.truncate()),
            Align2::CENTER_CENTER,
            &component.reference,
            theme::strong_font(10.0),
            tokens.on_accent,
        );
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
            widgets::hint(ui, "Seen from above, with the bed's front at the bottom. The dot is pin 1. Fix each pin with conductive epoxy, then resume.");
        });
    });
}
