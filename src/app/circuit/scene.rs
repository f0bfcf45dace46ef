//! Draws the circuit: bodies, components and traces in 3D, and air wires, pads and handles over them.

use std::sync::Arc;

use egui::{Align2, Color32, Painter, Pos2, Shape, Ui};
use glam::{DAffine3, DVec3};

use super::likeness::likeness;
use super::{CircuitContext, CircuitSelection, CircuitTool, CircuitWorkspace};
use crate::app::action_buttons::view_buttons;
use crate::app::message::Outbox;
use crate::app::theme::{self, Tokens, tokens};
use crate::app::viewport::{self, Bead, Projection, Scene, Shared, Viewport};
use crate::app::widgets::{self, Icon};
use crate::circuit::{FeatureOwner, Package, Rules, Solid};
use crate::geometry::{Mesh, Ring};

/// Kept from frame to frame, since the renderer knows a mesh by its address.
#[derive(Default)]
pub struct Meshes {
    prisms: Vec<(Ring, Arc<Mesh>)>,
    bodies: Vec<(Package, Vec<Surface>)>,
}

type Surface = (Color32, Shared<Mesh>);

impl Meshes {
    /// Its 3D model, or else its likeness. None leaves only its outline to show.
    fn body(&mut self, package: &Package) -> Option<&[Surface]> {
        let place = self.bodies.iter().position(|(known, _)| known == package).unwrap_or_else(|| {
            let coloured = |([red, green, blue], mesh): ([u8; 3], Mesh)| (Color32::from_rgb(red, green, blue), mesh);
            let pieces = package
                .model
                .as_ref()
                .map(|model| model.meshes().map(coloured).collect())
                .or_else(|| likeness(package));
            let surfaces = pieces.into_iter().flatten().map(|(colour, mesh)| (colour, Shared(Arc::new(mesh))));
            self.bodies.push((package.clone(), surfaces.collect()));
            self.bodies.len() - 1
        });
        Some(&self.bodies[place].1[..]).filter(|surfaces| !surfaces.is_empty())
    }

    /// A prism one millimetre tall.
    fn prism(&mut self, outline: &Ring) -> Shared<Mesh> {
        if let Some((_, mesh)) = self.prisms.iter().find(|(known, _)| known == outline) {
            return Shared(mesh.clone());
        }
        let mesh = Arc::new(Mesh::prism(outline, 1.0));
        self.prisms.push((outline.clone(), mesh.clone()));
        Shared(mesh)
    }

    fn block(&mut self, solid: Solid, colour: Color32, is_translucent: bool) -> Option<viewport::Solid> {
        let Solid::Block { centre, turn, half_mm } = solid else { return None };
        let bed_from_mesh =
            DAffine3::from_scale_rotation_translation(2.0 * half_mm, turn, centre - turn * DVec3::Z * half_mm.z);
        let mesh = self.prism(&Package::boxed("", DVec3::ONE, Vec::new()).outline);
        Some(viewport::Solid { mesh, bed_from_mesh, colour, is_translucent, is_selected: false })
    }
}

pub(super) fn net_colour(net: usize) -> Color32 {
    theme::CATEGORIES[net % theme::CATEGORIES.len()]
}

pub(super) fn paint_pad(painter: &Painter, at: Pos2, pin: &str, colour: Color32) {
    painter.circle_filled(at, 7.0, colour);
    painter.text(at, Align2::CENTER_CENTER, pin, theme::strong_font(9.0), theme::text_on(colour));
}

impl CircuitWorkspace {
    pub(super) fn view(&mut self, ui: &mut Ui, context: &CircuitContext, viewport: &mut Viewport, out: &mut Outbox) {
        let response = viewport.allocate(ui);
        if let Some(editor) = &mut self.pad_editor {
            return editor.view(ui, &response, context, viewport);
        }
        if let Ok(rules) = context.rules {
            self.follow_pointer(ui, &response, viewport.lens, (context, rules), out);
        }
        viewport.navigate(ui, &response, self.drag.is_none());
        // What was just added is not in this frame's circuit yet.
        let chosen = self.chosen.filter(|chosen| chosen.is_in(context.circuit));
        viewport.paint(ui, context.document, |scene| self.fill(scene, chosen, context));
        if let Ok(rules) = context.rules {
            self.overlay(
                &ui.painter_at(response.rect),
                viewport.lens,
                chosen,
                (context, rules),
                (tokens(ui), response.hover_pos()),
            );
        }

        widgets::toolbar(ui, "circuit tools", response.rect, Align2::LEFT_TOP, |ui| {
            for (pen, icon, label) in [
                (CircuitTool::Select, Icon::MousePointer2, "Select and move"),
                (CircuitTool::Trace, Icon::Spline, "Draw a trace"),
            ] {
                if widgets::icon_toggle(ui, icon, label, self.pen == pen).clicked() {
                    (self.pen, self.draft) = (pen, None);
                }
            }
            ui.separator();
            self.hides_inside ^= widgets::icon_toggle(ui, Icon::ScanEye, "X-ray", !self.hides_inside).clicked();
            self.hides_air_wires ^=
                widgets::icon_toggle(ui, Icon::Waypoints, "Air wires", !self.hides_air_wires).clicked();
        });
        widgets::toolbar(ui, "circuit views", response.rect, Align2::RIGHT_TOP, |ui| view_buttons(ui, out));
        let hint = match (self.pen, &self.draft) {
            _ if context.document.parts.is_empty() => "Import the body that will hold the circuit",
            (CircuitTool::Trace, None) => "Click a pad, a trace to branch from, or a place in the body",
            (CircuitTool::Trace, Some(_)) => "Click to add points. End on a pad or a trace, or double-click",
            (CircuitTool::Surface, _) => "Click the surface where the component should sit",
            (CircuitTool::Select, _) => return,
        };
        widgets::banner(ui, response.rect, hint);
    }

    fn fill(&mut self, scene: &mut Scene, chosen: Option<CircuitSelection>, context: &CircuitContext) {
        let (document, tokens) = (context.document, scene.tokens);
        scene.solids.extend(document.parts.iter().filter(|part| part.is_printed()).map(|part| viewport::Solid {
            mesh: Shared(part.mesh().clone()),
            bed_from_mesh: part.bed_from_part,
            colour: theme::tool_colour(document.tool_of(part)),
            is_translucent: !self.hides_inside,
            is_selected: false,
        }));
        for (index, component, pose) in context.circuit.placed() {
            let is_selected = chosen == Some(CircuitSelection::Component(index));
            if let Some(surfaces) = self.meshes.body(&component.package) {
                scene.solids.extend(surfaces.iter().map(|(colour, mesh)| viewport::Solid {
                    mesh: mesh.clone(),
                    bed_from_mesh: pose.bed_from_package(),
                    colour: if is_selected { colour.lerp_to_gamma(tokens.accent, 0.6) } else { *colour },
                    is_translucent: self.pen == CircuitTool::Trace,
                    is_selected,
                }));
                continue;
            }
            scene.solids.push(viewport::Solid {
                mesh: self.meshes.prism(&component.package.outline),
                bed_from_mesh: pose.bed_from_package()
                    * DAffine3::from_scale(DVec3::ONE.with_z(component.package.height_mm)),
                colour: if is_selected { tokens.accent } else { tokens.component },
                is_translucent: self.pen == CircuitTool::Trace,
                is_selected,
            });
        }
        let Ok(rules) = context.rules else { return };
        let lit = context.net_of(chosen);
        for piece in context.circuit.features(rules) {
            let own = piece.net.filter(|&net| net < context.circuit.nets.len() && lit.is_none_or(|lit| lit == net));
            let colour = own.map_or(tokens.grid, net_colour);
            match (piece.solid, piece.source) {
                (Solid::Rod { ends: [from, to], radius_mm }, _) => scene.guides.push(Bead::new(
                    from.as_vec3(),
                    to.as_vec3(),
                    2.0 * radius_mm as f32,
                    rules.thickest_mm().min(2.0 * radius_mm) as f32,
                    colour,
                )),
                (_, FeatureOwner::Pocket(_)) => {}
                (block, FeatureOwner::KeepOut) => scene.solids.extend(self.meshes.block(block, tokens.error, true)),
                (block, _) => scene.solids.extend(self.meshes.block(block, colour, false)),
            }
        }
    }

    fn overlay(
        &self,
        painter: &Painter,
        lens: Projection,
        chosen: Option<CircuitSelection>,
        (context, rules): (&CircuitContext, &Rules),
        (tokens, pointer): (&Tokens, Option<Pos2>),
    ) {
        let (circuit, lit) = (context.circuit, context.net_of(chosen));
        let project = |points: &[DVec3]| points.iter().filter_map(|&point| lens.project(point)).collect::<Vec<Pos2>>();
        for (net, ends) in context
            .report
            .air_wires
            .iter()
            .filter(|(net, _)| !self.hides_air_wires && lit.is_none_or(|lit| lit == *net))
        {
            let ends: Vec<Pos2> = project(ends).into_iter().map(|end| lens.rect.expand(2000.0).clamp(end)).collect();
            painter.extend(Shape::dashed_line(&ends, (1.2, net_colour(*net)), 5.0, 3.0));
        }
        let pad_nets = circuit.pad_nets();
        for (index, component, pose) in circuit.placed() {
            let shows_pads = self.pen == CircuitTool::Trace || chosen == Some(CircuitSelection::Component(index));
            for (pad, net) in
                pad_nets[index].iter().enumerate().filter(|(_, net)| shows_pads || lit.is_some() && **net == lit)
            {
                let at = lens.project(component.contact_face(pose, pad, rules));
                at.into_iter().for_each(|at| {
                    paint_pad(painter, at, &component.package.pads[pad].pin, net.map_or(tokens.grid, net_colour))
                });
            }
            let top = pose.at + pose.up() * component.package.height_mm;
            let is_legible = component.package.size_mm().max_element() / lens.mm_per_point(top) > 16.0;
            if let Some(at) =
                lens.project(top).filter(|_| is_legible && !shows_pads && (component.exposed || !self.hides_inside))
            {
                painter.text(
                    at,
                    Align2::CENTER_CENTER,
                    &component.reference,
                    theme::strong_font(11.0),
                    theme::text_on(tokens.component),
                );
            }
        }
        if let Some(CircuitSelection::Trace(index, point)) = chosen {
            let trace = &circuit.traces[index];
            painter.line(project(&trace.curve()), (1.5, tokens.text));
            for (place, at) in
                (0..trace.points.len()).filter_map(|place| Some((place, lens.project(trace.points[place])?)))
            {
                let fill = if point == Some(place) { tokens.accent } else { tokens.raised };
                painter.circle(at, if trace.is_on_pad(place) { 3.0 } else { 5.0 }, fill, (1.5, tokens.text));
            }
        }
        if let Some(draft) = &self.draft {
            painter.line(project(&draft.points).into_iter().chain(pointer).collect(), (2.0, tokens.accent_text));
        }
    }
}
