//! Graded parts in the viewport: their surface and their section in bands of equal mix, and the points to drag.

use std::collections::BTreeMap;
use std::sync::Arc;

use egui::{Align2, Color32, FontId, Rect, Sense, Shape, Ui, Vec2};
use glam::{DAffine3, DQuat, DVec3, DVec4};

use super::{gradient_of, set};
use crate::app::design::DesignContext;
use crate::app::message::Outbox;
use crate::app::task::Task;
use crate::app::theme::{self, tokens};
use crate::app::viewport::{Projection, Shared, Solid};
use crate::app::widgets;
use crate::geometry::{Cutter, Mesh, Spline};
use crate::project::{Document, Part, PartId};
use crate::settings::{Gradient, GradientKind};
use crate::slice::{MixField, bed_from_input};

const BANDS: f64 = 24.0;
/// Triangles are divided until so many of their sides span the part.
const FINENESS: f64 = 40.0;

/// A part's bands in its own frame, so that they move with it.
type Bands = Vec<(Color32, Arc<Mesh>)>;

#[derive(Default)]
pub struct GradedView {
    ordered: Option<(Arc<Document>, Option<DVec4>)>,
    task: Option<Task<BTreeMap<PartId, Bands>>>,
    bands: BTreeMap<PartId, Bands>,
}

impl GradedView {
    /// Call every frame. A drag is followed as fast as the bands can be made.
    pub fn follow(&mut self, ctx: &egui::Context, document: &Arc<Document>, section: Option<DVec4>, out: &mut Outbox) {
        if let Some(bands) = Task::finished(&mut self.task) {
            self.bands = bands.inspect_err(|cause| out.refuse(cause)).unwrap_or_default();
        }
        if self.task.is_some()
            || self.ordered.as_ref().is_some_and(|(known, plane)| Arc::ptr_eq(known, document) && *plane == section)
        {
            return;
        }
        self.ordered = Some((document.clone(), section));
        let graded = document.parts.iter().filter(|part| part.is_printed());
        let graded: Vec<(Part, Gradient)> =
            graded.filter_map(|part| Some((part.clone(), gradient_of(document, part)?))).collect();
        self.bands.retain(|id, _| graded.iter().any(|(part, _)| part.id == *id));
        self.task = (!graded.is_empty()).then(|| {
            Task::spawn(ctx, "Colouring", move |_| {
                Ok(graded.iter().map(|(part, gradient)| (part.id, bands(part, gradient, section))).collect())
            })
        });
    }

    /// What stands for a part's plain solids.
    pub fn solids(&self, part: &Part, plain: Vec<Solid>) -> Vec<Solid> {
        let (Some(bands), Some(first)) = (self.bands.get(&part.id), plain.first()) else { return plain };
        let band = |(colour, mesh): &(Color32, Arc<Mesh>)| Solid {
            mesh: Shared(mesh.clone()),
            colour: *colour,
            is_selected: false,
            ..first.clone()
        };
        bands.iter().map(band).collect()
    }

    /// The points of the selected part's gradient. Each is dragged level, or up and down with Shift.
    pub fn handles(ui: &Ui, lens: Projection, context: &DesignContext, out: &mut Outbox) {
        let Some(part) =
            context.document.parts_among(context.selection).next().filter(|_| context.selection.len() == 1)
        else {
            return;
        };
        let Some(mut gradient) = gradient_of(context.document, part).filter(|gradient| gradient.points.len() > 1)
        else {
            return;
        };
        let (frame, painter, tokens) = (bed_from_input(&gradient, part), ui.painter_at(lens.rect), tokens(ui));
        let line = match gradient.kind {
            GradientKind::Spline => Spline::through(&gradient.points).places().collect(),
            _ => gradient.points.clone(),
        };
        let line: Vec<_> = line.iter().filter_map(|&at| lens.project(frame.transform_point3(at))).collect();
        painter.extend([Shape::line(line.clone(), (4.0, tokens.panel)), Shape::line(line, (2.0, tokens.text))]);
        for index in 0..gradient.points.len() {
            let at = frame.transform_point3(gradient.points[index]);
            let Some(centre) = lens.project(at).filter(|centre| lens.rect.contains(*centre)) else { continue };
            let knob = ui.interact(
                Rect::from_center_size(centre, Vec2::splat(20.0)),
                ui.scope_id().with(("gradient", index)),
                Sense::drag(),
            );
            let knob =
                knob.on_hover_cursor(egui::CursorIcon::Grab).on_hover_text("Drag level, or up and down with Shift");
            widgets::name_button(&knob, &format!("Gradient point {}", index + 1), false);
            painter.circle(centre, if knob.hovered() { 10.0 } else { 8.5 }, tokens.text, (1.5, tokens.panel));
            painter.text(centre, Align2::CENTER_CENTER, index + 1, FontId::proportional(11.0), tokens.panel);
            let Some(ray) = knob.interact_pointer_pos().filter(|_| knob.dragged()).map(|pointer| lens.ray(pointer))
            else {
                continue;
            };
            let moved = match ui.input(|input| input.modifiers.shift) {
                true => ray.on_plane(at, ray.direction.with_z(0.0)).map(|to| at.with_z(to.z)),
                false => ray.on_plane(at, DVec3::Z),
            };
            gradient.points[index] =
                frame.inverse().transform_point3(moved.unwrap_or(at)).map(|mm| (mm * 10.0).round() / 10.0);
            if gradient.problem().is_none() {
                out.edit(set(part, Some(&gradient)));
            }
        }
    }
}

fn bands(part: &Part, gradient: &Gradient, section: Option<DVec4>) -> Bands {
    let (field, mut mesh) = (MixField::new(gradient, part), part.mesh().transformed(part.bed_from_part));
    let side_mm = part.bounds().size().max_element() / FINENESS;
    if let Some(plane) = section.filter(|plane| plane.truncate() != DVec3::ZERO) {
        // The face of the cut lies just on the side that is shown.
        let (turn, heights_mm) =
            (DAffine3::from_quat(DQuat::from_rotation_arc(plane.truncate(), DVec3::Z)), [-plane.w - 0.02]);
        let face = Cutter::new(&mesh, turn, &heights_mm).section(0, 0.02).region.triangles(side_mm).unwrap_or_default();
        mesh.append(&face, turn.inverse() * DAffine3::from_translation(DVec3::Z * heights_mm[0]));
    }
    let with_band = |at: DVec3| at.extend(field.position(at).clamp(0.0, 1.0) * BANDS);
    let mut waiting: Vec<[DVec4; 3]> =
        mesh.triangles.iter().map(|&triangle| mesh.corners(triangle).map(with_band)).collect();
    let (mut by_band, part_from_bed): (BTreeMap<i32, Vec<[DVec3; 3]>>, _) =
        (BTreeMap::new(), part.bed_from_part.inverse());
    while let Some(mut corners) = waiting.pop() {
        let length_mm = |side: usize| (corners[side] - corners[(side + 1) % 3]).truncate().length();
        let longest = (0..3).max_by(|&a, &b| length_mm(a).total_cmp(&length_mm(b))).unwrap_or(0);
        if length_mm(longest) > side_mm {
            corners.rotate_left(longest);
            let ([a, b, c], middle) = (corners, with_band(corners[0].midpoint(corners[1]).truncate()));
            waiting.extend([[a, middle, c], [middle, b, c]]);
            continue;
        }
        let [low, high] =
            [f64::min, f64::max].map(|pick| pick(pick(corners[0].w, corners[1].w), corners[2].w).round() as i32);
        for band in low..=high {
            let piece = clipped(&clipped(&corners, f64::from(band) - 0.5, 1.0), f64::from(band) + 0.5, -1.0);
            let fan = (2..piece.len())
                .map(|last| [0, last - 1, last].map(|corner| part_from_bed.transform_point3(piece[corner].truncate())));
            let is_mirrored = part_from_bed.matrix3.determinant() < 0.0;
            by_band
                .entry(band)
                .or_default()
                .extend(fan.map(|[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }));
        }
    }
    let band = |(band, triangles): (i32, Vec<[DVec3; 3]>)| {
        (theme::mix_colour(gradient.mix_at(f64::from(band) / BANDS)), Arc::new(Mesh::welded(triangles)))
    };
    by_band.into_iter().filter(|(_, triangles)| !triangles.is_empty()).map(band).collect()
}

/// The share of a polygon on one side of a value of W.
fn clipped(corners: &[DVec4], limit: f64, side: f64) -> Vec<DVec4> {
    let mut kept = Vec::new();
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let [a, b] = [from, to].map(|corner| (corner.w - limit) * side);
        kept.extend((a >= 0.0).then_some(from));
        kept.extend(((a >= 0.0) != (b >= 0.0)).then(|| from.lerp(to, a / (a - b))));
    }
    kept
}
