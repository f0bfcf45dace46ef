//! The handle and the panel that set a part's slicing direction.

use egui::{Align2, Sense, Shape, Stroke, Ui, Vec2};
use glam::{DVec2, DVec3};

use super::DesignContext;
use crate::app::message::Outbox;
use crate::app::theme::tokens;
use crate::app::viewport::Projection;
use crate::app::widgets;
use crate::geometry::Rect;
use crate::project::Command;
use crate::settings::Mode;
use crate::slice::direction;

/// The arrow's length on the screen, in points.
const ARM: f64 = 130.0;
const MOST_DEG: f64 = 60.0;

#[derive(Default)]
pub struct TiltTool {
    /// The height range of the selected part that is being set.
    range: Option<usize>,
}

impl TiltTool {
    pub fn show(&mut self, ui: &Ui, lens: Projection, context: &DesignContext, out: &mut Outbox) {
        let document = context.document;
        let Some(part) = document.parts_among(context.selection).find(|part| part.is_printed()) else {
            return widgets::banner(ui, lens.rect, "Select the part whose layers should tilt");
        };
        let ranges = if context.selection.len() == 1 { &part.ranges[..] } else { &[] };
        self.range.take_if(|range| *range >= ranges.len());
        let range = self.range.map(|range| &ranges[range]);
        let local: Vec<_> = [&part.settings].into_iter().chain(range.map(|range| &range.settings)).collect();
        let Ok(settings) = document.machine.resolve(&document.settings, &local) else { return };
        let before = [if settings.mode == Mode::OffAxis { settings.tilt_deg } else { 0.0 }, settings.tilt_azimuth_deg];
        let width_mm = Rect::from(context.bounds).size().length();
        let (most_deg, limited_by) = document.machine.largest_tilt(settings.tool, width_mm);

        let height_mm = range.map_or(context.bounds.center().z, |range| range.from_mm.max(context.bounds.min.z));
        let foot = context.bounds.center().with_z(height_mm);
        let colour = if before[0] > most_deg { tokens(ui).error } else { tokens(ui).accent };
        paint_layer(ui, lens, foot, direction(&settings), 0.55 * width_mm, colour);
        let mut angles_deg = handle(ui, lens, foot, direction(&settings), (most_deg, colour)).unwrap_or(before);

        widgets::floating(ui, "tilt", lens.rect, Align2::CENTER_BOTTOM, |ui| {
            ui.set_width(290.0);
            if !ranges.is_empty() {
                let names: Vec<String> =
                    ranges.iter().map(|range| format!("{} to {} mm", range.from_mm, range.to_mm)).collect();
                let named = names.iter().enumerate().map(|(index, name)| (Some(index), name.as_str()));
                let choices: Vec<(Option<usize>, &str)> = [(None, "Whole part")].into_iter().chain(named).collect();
                let chosen = widgets::row(ui, "Section", |ui| widgets::choose(ui, "Section", self.range, &choices)).1;
                self.range = chosen.unwrap_or(self.range);
            }
            for (angle, (label, limits)) in
                angles_deg.iter_mut().zip([("Tilt", 0.0..=MOST_DEG), ("Toward", -360.0..=360.0)])
            {
                widgets::row(ui, label, |ui| ui.add(widgets::number(angle, limits, "°")).accessible_name(label));
            }
            let limit = egui::RichText::new(format!("At most {}°, because of {limited_by}.", most_deg.floor())).small();
            ui.label(if before[0] > most_deg { limit.color(colour) } else { limit.weak() });
        });
        if angles_deg != before {
            out.edit(Command::Tilt { parts: context.selection.to_vec(), range: self.range, angles_deg });
        }
    }
}

fn circle(lens: Projection, centre: DVec3, axis: DVec3, radius_mm: f64) -> Vec<egui::Pos2> {
    let (x, y) = axis.any_orthonormal_pair();
    let ways = (0..48).map(|step| DVec2::from_angle(std::f64::consts::TAU * f64::from(step) / 48.0));
    ways.filter_map(|way| lens.project(centre + (x * way.x + y * way.y) * radius_mm)).collect()
}

fn paint_layer(ui: &Ui, lens: Projection, foot: DVec3, direction: DVec3, radius_mm: f64, colour: egui::Color32) {
    let disc =
        Shape::convex_polygon(circle(lens, foot, direction, radius_mm), colour.gamma_multiply(0.12), (1.0, colour));
    ui.painter_at(lens.rect).add(disc);
}

/// An arrow whose head can be dragged, inside a ring that marks the largest tilt. Returns the angles during a drag.
fn handle(
    ui: &Ui,
    lens: Projection,
    foot: DVec3,
    direction: DVec3,
    (most_deg, colour): (f64, egui::Color32),
) -> Option<[f64; 2]> {
    let (arm_mm, painter) = (ARM * lens.mm_per_point(foot), ui.painter_at(lens.rect));
    let top = foot + DVec3::Z * arm_mm;
    let (from, head) = (lens.project(foot)?, lens.project(foot + direction / direction.z * arm_mm)?);
    let ring = circle(lens, top, DVec3::Z, arm_mm * most_deg.min(MOST_DEG).to_radians().tan());
    painter.add(Shape::closed_line(ring, Stroke::new(1.0, tokens(ui).weak_text)));
    painter.line_segment([from, head], (2.5, colour));
    let knob =
        ui.interact(egui::Rect::from_center_size(head, Vec2::splat(22.0)), ui.scope_id().with("tilt"), Sense::drag());
    let knob = knob.on_hover_cursor(egui::CursorIcon::Grab).on_hover_text("Drag to tilt the layers");
    widgets::name_button(&knob, "Slicing direction handle", false);
    painter.circle(head, if knob.hovered() { 9.0 } else { 7.0 }, colour, (1.5, tokens(ui).panel));
    let lean =
        (lens.ray(knob.interact_pointer_pos().filter(|_| knob.dragged())?).on_plane(top, DVec3::Z)? - top).truncate();
    Some([
        lean.length().atan2(arm_mm).to_degrees().round().min(MOST_DEG),
        (lean.to_angle().to_degrees() / 5.0).round() * 5.0,
    ])
}
