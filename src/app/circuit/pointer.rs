//! What clicks and drags in the viewport do to the circuit.

use egui::{PointerButton, Pos2, Response, Ui};
use glam::{DVec2, DVec3};

use super::{CircuitContext, CircuitSelection, CircuitTool, CircuitWorkspace};
use crate::app::message::{Message, Outbox};
use crate::app::viewport::Projection;
use crate::circuit::{Pin, Pose, Rules};
use crate::geometry::{Mesh, Ray, path};

/// How near a click must come to a pad, a handle or a trace, in points.
const GRIP: f32 = 9.0;

/// A trace that is being drawn.
pub struct Draft {
    pub points: Vec<DVec3>,
    start: Option<Pin>,
    /// The net of the trace that it branches from.
    net: Option<usize>,
}

/// What is held, where it was, and the plane that it slides in.
pub struct Drag {
    from: DVec3,
    grip: DVec3,
    normal: DVec3,
    /// With Shift it moves along this instead.
    axis: DVec3,
}

impl Drag {
    fn place(&self, lens: Projection, pointer: Pos2, along_axis: bool) -> Option<DVec3> {
        let facing = if along_axis { lens.camera.axes()[2].reject_from(self.axis) } else { self.normal };
        let shift = lens.ray(pointer).on_plane(self.grip, facing)? - self.grip;
        Some(self.from + if along_axis { shift.project_onto(self.axis) } else { shift })
            .filter(|to| to.abs().max_element() < 2000.0)
    }
}

impl CircuitWorkspace {
    pub(super) fn follow_pointer(
        &mut self,
        ui: &Ui,
        response: &Response,
        lens: Projection,
        (context, rules): (&CircuitContext, &Rules),
        out: &mut Outbox,
    ) {
        let aim = |pointer: Pos2| Aim { lens, pointer, context, rules };
        let origin = ui.input(|input| input.pointer.press_origin());
        if let Some(origin) =
            origin.filter(|_| self.pen == CircuitTool::Select && response.drag_started_by(PointerButton::Primary))
        {
            self.grab(&aim(origin));
        }
        self.drag.take_if(|_| !response.dragged_by(PointerButton::Primary));
        let Some(pointer) = response.interact_pointer_pos() else { return };
        if let Some(to) =
            self.drag.as_ref().and_then(|drag| drag.place(lens, pointer, ui.input(|input| input.modifiers.shift)))
        {
            match self.chosen {
                Some(CircuitSelection::Trace(trace, Some(point))) => {
                    context.change(out, "trace", |circuit| circuit.move_point(trace, point, to))
                }
                Some(CircuitSelection::Component(index)) => {
                    let moved = context.circuit.components[index].pose.map(|pose| Pose { at: to, ..pose });
                    moved.into_iter().for_each(|pose| {
                        context.change(out, "placement", |circuit| circuit.move_component(index, pose))
                    });
                }
                _ => {}
            }
        }
        match self.pen {
            _ if !response.clicked() => {}
            CircuitTool::Select => self.select(&aim(pointer), response.double_clicked(), out),
            CircuitTool::Trace => self.draw(&aim(pointer), response.double_clicked(), out),
            CircuitTool::Surface => self.snap(&aim(pointer), out),
        }
    }

    fn grab(&mut self, aim: &Aim) {
        let circuit = aim.context.circuit;
        if let Some((trace, point)) = aim.handle(self.chosen) {
            let from = circuit.traces[trace].points[point];
            self.chosen = Some(CircuitSelection::Trace(trace, Some(point)));
            self.drag = Some(Drag { from, grip: from, normal: aim.lens.camera.axes()[2], axis: DVec3::Z });
        } else if let Some((_, pose, grip)) =
            aim.component().filter(|(index, ..)| self.chosen == Some(CircuitSelection::Component(*index)))
        {
            self.drag = Some(Drag { from: pose.at, grip, normal: pose.up(), axis: pose.up() });
        }
    }

    fn select(&mut self, aim: &Aim, is_double: bool, out: &mut Outbox) {
        let depth = |at: DVec3| at.distance(aim.lens.camera.eye());
        let component = aim.component();
        let trace = aim.trace().filter(|(_, at)| component.is_none_or(|(.., hit)| depth(*at) < depth(hit)));
        self.chosen = match (aim.handle(self.chosen), trace) {
            (Some((trace, point)), _) => Some(CircuitSelection::Trace(trace, Some(point))),
            (_, Some((trace, at))) if is_double => Some(CircuitSelection::Trace(
                trace,
                Some(aim.context.change(out, "new point", |circuit| circuit.traces[trace].insert_point(at))),
            )),
            (_, Some((trace, _))) => Some(CircuitSelection::Trace(trace, None)),
            _ => component.map(|(index, ..)| CircuitSelection::Component(index)),
        };
    }

    fn draw(&mut self, aim: &Aim, is_double: bool, out: &mut Outbox) {
        let Aim { context, rules, .. } = aim;
        let pad = aim.pad().and_then(|(component, pad)| {
            Some((context.circuit.components[component].pin(pad), context.circuit.lead(component, pad, rules)?))
        });
        let on_trace = aim
            .trace()
            .filter(|_| pad.is_none())
            .map(|(trace, at)| (context.circuit.net_index(&context.circuit.traces[trace].net), at));
        let Some(mut draft) = self.draft.take() else {
            self.draft = match (pad, on_trace) {
                (Some((pin, lead)), _) => Some(Draft { points: lead.into(), start: Some(pin), net: None }),
                (_, Some((net, at))) => Some(Draft { points: vec![at], start: None, net }),
                _ => aim.in_body().map(|at| Draft { points: vec![at], start: None, net: context.net_of(self.chosen) }),
            };
            return;
        };
        let last = draft.points[draft.points.len() - 1];
        let (end, end_net) = match (pad, on_trace) {
            (Some((pin, _)), _) if draft.start.as_ref() == Some(&pin) => return,
            (Some((pin, [contact, clear])), _) => {
                draft.points.extend([clear, contact]);
                (Some(pin), None)
            }
            (_, Some((net, at))) => {
                draft.points.push(at);
                (None, net)
            }
            _ if is_double && draft.points.len() > 1 => (None, None),
            _ => {
                let level = aim.lens.ray(aim.pointer).on_plane(last, DVec3::Z).filter(|at| at.distance(last) < 500.0);
                draft.points.extend(level.filter(|at| at.distance(last) > rules.tip_mm));
                self.draft = Some(draft);
                return;
            }
        };
        let nets: Vec<usize> = draft.net.into_iter().chain(end_net).collect();
        match context.change(out, "new trace", |circuit| circuit.draw(draft.points, [draft.start, end], &nets, rules)) {
            Ok(trace) => (self.chosen, self.pen) = (Some(CircuitSelection::Trace(trace, None)), CircuitTool::Select),
            Err([a, b]) => {
                out.send(Message::Refuse(format!("That trace would short {a} and {b}. Put the pins in one net first")))
            }
        }
    }

    fn snap(&mut self, aim: &Aim, out: &mut Outbox) {
        let (Some(CircuitSelection::Component(index)), Some(volume)) = (self.chosen, aim.context.volume) else {
            return self.pen = CircuitTool::Select;
        };
        let Some(&(at, normal)) = aim.surfaces().first() else { return };
        aim.context.change(out, "placement", |circuit| {
            circuit.components[index].exposed = true;
            circuit.move_component(
                index,
                Pose::on_surface(at, normal, &circuit.components[index].package, volume, aim.rules),
            );
        });
        self.pen = CircuitTool::Select;
    }
}

/// The pointer, and what lies under it.
struct Aim<'a> {
    lens: Projection,
    pointer: Pos2,
    context: &'a CircuitContext<'a>,
    rules: &'a Rules,
}

impl Aim<'_> {
    fn nearest<T>(&self, places: impl Iterator<Item = (T, DVec3)>) -> Option<(T, DVec3)> {
        let measured =
            places.filter_map(|(item, at)| Some((self.lens.project(at)?.distance(self.pointer), (item, at))));
        measured.filter(|(distance, _)| *distance <= GRIP).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, found)| found)
    }

    /// A control point of the chosen trace.
    fn handle(&self, chosen: Option<CircuitSelection>) -> Option<(usize, usize)> {
        let CircuitSelection::Trace(index, _) = chosen? else { return None };
        let trace = self.context.circuit.traces.get(index)?;
        self.nearest(trace.points.iter().copied().enumerate().filter(|(point, _)| !trace.is_on_pad(*point)))
            .map(|(point, _)| (index, point))
    }

    fn pad(&self) -> Option<(usize, usize)> {
        let pads = self.context.circuit.placed().flat_map(|(index, component, pose)| {
            (0..component.package.pads.len())
                .map(move |pad| ((index, pad), component.contact_face(pose, pad, self.rules)))
        });
        self.nearest(pads).map(|(pad, _)| pad)
    }

    fn trace(&self) -> Option<(usize, DVec3)> {
        let flat = |at: Pos2| DVec2::new(at.x.into(), at.y.into());
        let nearest = |pair: &[DVec3]| {
            let share = path::nearest_share(
                flat(self.lens.project(pair[0])?),
                flat(self.lens.project(pair[1])?),
                flat(self.pointer),
            );
            Some(pair[0].lerp(pair[1], share))
        };
        let traces = self.context.circuit.traces.iter().enumerate();
        self.nearest(traces.flat_map(|(index, trace)| {
            trace.curve().windows(2).filter_map(nearest).map(|at| (index, at)).collect::<Vec<_>>()
        }))
    }

    fn component(&self) -> Option<(usize, Pose, DVec3)> {
        let ray = self.lens.ray(self.pointer);
        let hits = self.context.circuit.placed().filter_map(|(index, component, pose)| {
            let mesh = Mesh::prism(&component.package.outline, component.package.height_mm);
            let distance = ray
                .transformed(pose.bed_from_package().inverse())
                .hits(&mesh)
                .map(|(distance, _)| distance)
                .reduce(f64::min)?;
            Some((distance, (index, pose, ray.at(distance))))
        });
        hits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hit)| hit)
    }

    /// Where the pointer's ray crosses the body, nearest first, with the outward normals.
    fn surfaces(&self) -> Vec<(DVec3, DVec3)> {
        let Some(body) = self.context.document.circuit_body() else { return Vec::new() };
        let (ray, part_from_bed): (Ray, _) = (self.lens.ray(self.pointer), body.bed_from_part.inverse());
        let mut hits: Vec<(f64, [u32; 3])> = ray.transformed(part_from_bed).hits(body.mesh()).collect();
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        hits.into_iter()
            .map(|(distance, triangle)| {
                (ray.at(distance), part_from_bed.matrix3.transpose() * body.mesh().area_vector(triangle))
            })
            .collect()
    }

    fn in_body(&self) -> Option<DVec3> {
        self.surfaces().first_chunk().map(|[(near, _), (far, _)]| near.midpoint(*far))
    }
}
