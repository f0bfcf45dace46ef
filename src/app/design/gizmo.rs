//! The handles that move, turn and scale the selection. They are drawn over the picture and hit-tested on the screen.

use std::f64::consts::TAU;

use egui::{Align2, Pos2, Rect, Shape, Stroke, Ui, Vec2};
use glam::{BVec3, DAffine3, DQuat, DVec3};

use super::DesignContext;
use crate::app::action::Handles;
use crate::app::theme::{self, tokens};
use crate::app::viewport::Projection;
use crate::app::widgets;
use crate::geometry::Bounds;
use crate::project::{Command, PartId};

/// Stands in for the squared length on screen of a handle that is seen end on.
const LEAST_LENGTH_SQ: f32 = 1e-6;
/// Sizes on the screen, in points.
const ARM: f64 = 84.0;
const GRAB: f32 = 9.0;
const RING_SEGMENTS: u32 = 64;
/// Steps that a drag snaps to, unless Shift is held.
const STEP_MM: f64 = 0.5;
const STEP_DEG: f64 = 5.0;
const STEP_SCALE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Grip {
    Slide(usize),
    /// The part itself, held at a point, across the bed.
    Carry(DVec3),
    Turn(usize),
    Stretch(usize),
    Grow,
}

pub struct Drag {
    grip: Grip,
    from: Vec<(PartId, DAffine3)>,
    bounds: Bounds,
    origin: Pos2,
    last: DAffine3,
    readout: String,
}

/// Each handle, as a line on the screen.
fn outlines(lens: Projection, handles: Handles, centre: DVec3) -> Vec<(Grip, Vec<Pos2>)> {
    let arm_mm = ARM * lens.mm_per_point(centre);
    let line = |grip, offsets: Vec<DVec3>| {
        let points: Option<Vec<Pos2>> = offsets.iter().map(|offset| lens.project(centre + *offset * arm_mm)).collect();
        // An arm that points at the eye cannot be dragged along.
        points.filter(|points| points.len() != 2 || points[0].distance(points[1]) > GRAB).map(|points| (grip, points))
    };
    let arm = |grip, direction: DVec3| line(grip, vec![direction * 0.18, direction]);
    let ring = |axis: usize| {
        let turn = |step| DQuat::from_axis_angle(DVec3::AXES[axis], TAU * f64::from(step) / f64::from(RING_SEGMENTS));
        line(Grip::Turn(axis), (0..=RING_SEGMENTS).map(|step| turn(step) * DVec3::AXES[(axis + 1) % 3]).collect())
    };
    let [right, up, _] = lens.camera.axes();
    match handles {
        Handles::Move => (0..3).filter_map(|axis| arm(Grip::Slide(axis), DVec3::AXES[axis])).collect(),
        Handles::Rotate => (0..3).filter_map(ring).collect(),
        Handles::Scale => (0..3)
            .filter_map(|axis| arm(Grip::Stretch(axis), DVec3::AXES[axis]))
            .chain(arm(Grip::Grow, (up - right) * 0.75))
            .collect(),
        Handles::LayFlat | Handles::Tilt | Handles::Pattern => Vec::new(),
    }
}

fn grip_at(outlines: &[(Grip, Vec<Pos2>)], pointer: Pos2) -> Option<Grip> {
    let to_segment = |pair: &[Pos2]| {
        let run = pair[1] - pair[0];
        pointer.distance(
            pair[0] + run * ((pointer - pair[0]).dot(run) / run.length_sq().max(LEAST_LENGTH_SQ)).clamp(0.0, 1.0),
        )
    };
    let distances =
        outlines.iter().map(|(grip, points)| (*grip, points.windows(2).map(to_segment).fold(f32::MAX, f32::min)));
    distances.filter(|(_, distance)| *distance < GRAB).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(grip, _)| grip)
}

impl Drag {
    /// A drag of the handle at `origin`, or else of the selected surface that `held_point` finds there.
    pub fn begin(
        lens: Projection,
        handles: Handles,
        context: &DesignContext,
        origin: Pos2,
        held_point: impl FnOnce() -> Option<DVec3>,
    ) -> Option<Self> {
        let bounds = Some(context.bounds).filter(|bounds| !bounds.is_empty())?;
        let grip =
            grip_at(&outlines(lens, handles, bounds.center()), origin).or_else(|| held_point().map(Grip::Carry))?;
        let from = context.document.poses(context.selection);
        Some(Self { grip, from, bounds, origin, last: DAffine3::IDENTITY, readout: String::new() })
    }

    /// The command for the pointer's new place, if that changes anything.
    pub fn update(&mut self, lens: Projection, pointer: Pos2, is_free: bool) -> Option<Command> {
        let snap = |value: f64, step: f64| if is_free { value } else { (value / step).round() * step };
        let centre = self.bounds.center();
        let about = |fixed: DVec3, change: DAffine3| {
            DAffine3::from_translation(fixed) * change * DAffine3::from_translation(-fixed)
        };
        let (change, readout) = match self.grip {
            Grip::Slide(axis) => {
                let [from, to] = [self.origin, pointer].map(|at| along(lens, centre, DVec3::AXES[axis], at));
                let by_mm = snap(to? - from?, STEP_MM);
                (DAffine3::from_translation(DVec3::AXES[axis] * by_mm), format!("{by_mm:+.1} mm"))
            }
            Grip::Carry(held) => {
                let by =
                    (lens.ray(pointer).on_plane(held, DVec3::Z)? - held).map(|value| snap(value, STEP_MM)).with_z(0.0);
                (DAffine3::from_translation(by), format!("{:+.1}, {:+.1} mm", by.x, by.y))
            }
            Grip::Turn(axis) => {
                let angle_deg = snap(self.turn_rad(lens, DVec3::AXES[axis], pointer)?.to_degrees(), STEP_DEG);
                (
                    about(centre, DAffine3::from_axis_angle(DVec3::AXES[axis], angle_deg.to_radians())),
                    format!("{angle_deg:+.0}°"),
                )
            }
            Grip::Stretch(_) | Grip::Grow => {
                let middle = lens.project(centre)?;
                let arm = self.origin - middle;
                let factor = snap(f64::from((pointer - middle).dot(arm) / arm.length_sq()), STEP_SCALE).max(STEP_SCALE);
                let axes = if let Grip::Stretch(axis) = self.grip { DVec3::AXES[axis] } else { DVec3::ONE };
                let scale = DVec3::ONE + axes * (factor - 1.0);
                (
                    about(centre.with_z(self.bounds.min.z), DAffine3::from_scale(scale)),
                    format!("{:.0} %", factor * 100.0),
                )
            }
        };
        self.readout = readout;
        (std::mem::replace(&mut self.last, change) != change)
            .then(|| Command::Transform { from: self.from.clone(), change })
    }

    fn turn_rad(&self, lens: Projection, axis: DVec3, pointer: Pos2) -> Option<f64> {
        let centre = self.bounds.center();
        let to_eye = (lens.camera.eye() - centre).normalize();
        if to_eye.dot(axis).abs() < 0.2 {
            // A ring seen edge-on turns like a wheel under a finger.
            let [from, to] = [self.origin, pointer].map(|at| along(lens, centre, axis.cross(to_eye).normalize(), at));
            return Some((to? - from?) / (ARM * lens.mm_per_point(centre)));
        }
        let [from, to] = [self.origin, pointer].map(|at| Some(lens.ray(at).on_plane(centre, axis)? - centre));
        Some(from?.cross(to?).dot(axis).atan2(from?.dot(to?)))
    }
}

/// How far along a line through `centre` the pointer is.
fn along(lens: Projection, centre: DVec3, direction: DVec3, pointer: Pos2) -> Option<f64> {
    let facing = (lens.camera.eye() - centre).reject_from_normalized(direction);
    Some((lens.ray(pointer).on_plane(centre, facing)? - centre).dot(direction))
}

pub fn paint(ui: &Ui, lens: Projection, handles: Handles, bounds: Bounds, drag: Option<&Drag>, pointer: Option<Pos2>) {
    let (tokens, painter) = (tokens(ui), ui.painter_at(lens.rect));
    paint_brackets(&painter, lens, bounds, Stroke::new(1.0, tokens.text.gamma_multiply(0.55)));
    let outlines = outlines(lens, handles, bounds.center());
    let lit = drag.map(|drag| drag.grip).or_else(|| grip_at(&outlines, pointer?));
    for (grip, points) in outlines.into_iter().filter(|(grip, _)| drag.is_none_or(|drag| drag.grip == *grip)) {
        let colour = match grip {
            Grip::Slide(axis) | Grip::Turn(axis) | Grip::Stretch(axis) => tokens.axes[axis],
            _ => tokens.text,
        };
        let (width, edge) = (if lit == Some(grip) { 4.0 } else { 2.5 }, Stroke::new(1.0, tokens.panel));
        let (tip, onward) = (points[1], (points[1] - points[0]).normalized());
        painter.add(Shape::line(points.clone(), (width + 2.0, tokens.panel.gamma_multiply(0.7))));
        painter.add(Shape::line(points, (width, colour)));
        match grip {
            Grip::Slide(_) => {
                let (base, half) = (tip - onward * 7.0, onward.rot90() * (width + 4.0));
                painter.add(Shape::convex_polygon(vec![tip + onward * 9.0, base - half, base + half], colour, edge));
            }
            Grip::Stretch(_) | Grip::Grow => {
                painter.rect(
                    Rect::from_center_size(tip, Vec2::splat(width + 9.0)),
                    2,
                    colour,
                    edge,
                    egui::StrokeKind::Outside,
                );
            }
            _ => {}
        }
    }
    if lit.is_some() {
        ui.ctx().set_cursor_icon(if drag.is_some() { egui::CursorIcon::Grabbing } else { egui::CursorIcon::Grab });
    }
    if let Some(drag) = drag.filter(|drag| !drag.readout.is_empty()) {
        widgets::floating(ui, "readout", lens.rect, Align2::CENTER_TOP, |ui| {
            ui.add_sized([140.0, theme::ROW_HEIGHT], egui::Label::new(widgets::strong(&drag.readout)));
        });
    }
}

/// The corners of the selection's box.
fn paint_brackets(painter: &egui::Painter, lens: Projection, bounds: Bounds, stroke: Stroke) {
    let corner =
        |bits: u8| DVec3::select(BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0), bounds.max, bounds.min);
    let length_mm = bounds.size().max_element() * 0.08;
    for (bits, axis) in (0..8).flat_map(|bits| [1, 2, 4].map(|axis| (bits, axis))) {
        let (from, edge) = (corner(bits), corner(bits ^ axis) - corner(bits));
        if let (Some(start), Some(end)) =
            (lens.project(from), lens.project(from + (edge * 0.3).clamp_length_max(length_mm)))
        {
            painter.line_segment([start, end], stroke);
        }
    }
}
