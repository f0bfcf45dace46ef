//! The Design workspace: the parts on the bed, and the tools that pick and place them.

mod gizmo;
mod gradient;
mod inspector;
mod machine_card;
mod modeller;
mod pattern;
mod placement;
mod ranges;
mod ruler;
mod scaffold;
mod script;
mod section;
mod shape;
mod tilt;
mod tree;

use std::sync::Arc;

use egui::{Align2, Color32, PointerButton, Response, Ui};
use gizmo::Drag;
use glam::DVec3;
use inspector::Inspector;
pub use machine_card::{machine_card, machine_choice, preset_list};
pub use placement::vector_row;
use ruler::Ruler;
pub use scaffold::porosities;
use section::SectionPlane;
pub use tree::{parts_tree, shape_menu};

use super::action::{Action, Handles};
use super::action_buttons::view_buttons;
use super::message::{Message, Outbox};
use super::theme::{self, Tokens, tokens};
use super::viewport::{Projection, Shared, Solid, Viewport};
use super::widgets::{self, Icon};
use crate::geometry::{Bounds, Ray};
use crate::project::{Command, Document, Part, PartId, PartRole};

/// How much nearer each part counts than the one before it in the list.
const PICK_BIAS_MM: f64 = 1e-4;
/// Each role with its name, its icon and what it does.
const ROLES: [(PartRole, &str, Icon, &str); 6] = [
    (PartRole::Solid, "Solid", Icon::Box, "Printed"),
    (PartRole::Modifier, "Modifier", Icon::SlidersHorizontal, "Gives its settings to the solid parts within it"),
    (PartRole::Cavity, "Cavity", Icon::CircleMinus, "Cut out of the solid parts above it in the list"),
    (PartRole::SupportBlocker, "Support blocker", Icon::Ban, "Overhangs within it get no support"),
    (
        PartRole::SupportEnforcer,
        "Support enforcer",
        Icon::Anchor,
        "Overhangs within it get support, even with supports off",
    ),
    (
        PartRole::Existing,
        "Existing object",
        Icon::Pin,
        "On the bed already. It is not printed, but can be printed onto",
    ),
];

/// What the design panels read.
pub struct DesignContext<'a> {
    pub document: &'a Document,
    pub selection: &'a [PartId],
    /// Of the selection, and of all parts.
    bounds: Bounds,
    all_bounds: Bounds,
}

#[derive(Default)]
pub struct DesignWorkspace {
    pub handles: Handles,
    pub inspector: Inspector,
    pub pattern: pattern::PatternTool,
    tilt: tilt::TiltTool,
    graded: gradient::GradedView,
    /// The part whose script is open in the editor.
    pub script: Option<PartId>,
    section: Option<SectionPlane>,
    ruler: Option<Ruler>,
    drag: Option<Drag>,
    /// Bounds take a pass over every vertex, so they are kept with what they were measured on.
    measured: Option<(Arc<Document>, Vec<PartId>, [Bounds; 2])>,
}

/// The nearest surface under the pointer.
struct Hit {
    part: PartId,
    point: DVec3,
    normal: DVec3,
    corners: [DVec3; 3],
}

impl DesignWorkspace {
    pub fn context<'a>(&mut self, document: &'a Arc<Document>, selection: &'a [PartId]) -> DesignContext<'a> {
        self.measured.take_if(|(known, parts, _)| !Arc::ptr_eq(known, document) || parts != selection);
        let measure = || {
            (document.clone(), selection.to_vec(), [selection, &document.part_ids()].map(|ids| document.footprint(ids)))
        };
        let [bounds, all_bounds] = self.measured.get_or_insert_with(measure).2;
        DesignContext { document, selection, bounds, all_bounds }
    }

    pub fn toggle_section(&mut self) {
        self.section = self.section.is_none().then(SectionPlane::default);
    }

    /// Shows the section plane through some parts, with the button that cuts them there.
    pub fn begin_cut(&mut self, document: &Document, parts: &[PartId]) {
        let all = document.footprint(&document.part_ids());
        self.section =
            Some(self.section.unwrap_or_else(|| SectionPlane::level(all, document.footprint(parts).center().z)));
    }

    pub fn toggle_ruler(&mut self) {
        self.ruler = self.ruler.is_none().then(Ruler::default);
    }

    pub fn show_script(&mut self, ui: &mut Ui, document: &Document) {
        let part = document.parts.iter().find(|part| Some(part.id) == self.script);
        self.script = part.filter(|part| script::editor(ui, part, &mut self.inspector.modeller)).map(|part| part.id);
    }

    pub fn view(&mut self, ui: &mut Ui, context: &DesignContext, viewport: &mut Viewport, out: &mut Outbox) {
        let response = viewport.allocate(ui);
        let lens = viewport.lens;
        self.follow_drag(ui, &response, lens, context, out);
        viewport.navigate(ui, &response, self.drag.is_none());
        if response.clicked() || response.secondary_clicked() {
            self.click(ui, &response, lens, context, out);
        }
        response.context_menu(|ui| tree::part_menu(ui, context, out));

        let tokens = tokens(ui);
        if let Some((document, ..)) = &self.measured {
            self.graded.follow(
                ui.ctx(),
                document,
                self.section.map(|section| section.equation(context.all_bounds)),
                out,
            );
        }
        viewport.paint(ui, context.document, |scene| {
            let solid = |part: &Part, (tool, mesh): (Option<u32>, _)| Solid {
                mesh: Shared(mesh),
                bed_from_mesh: part.bed_from_part,
                colour: tool
                    .filter(|_| part.is_printed())
                    .map_or(part_colour(context.document, part, tokens), theme::tool_colour),
                is_translucent: part.role != PartRole::Solid,
                is_selected: context.selection.contains(&part.id),
            };
            let parts = context.document.parts.iter().filter(|part| part.visible);
            scene.solids = parts
                .flat_map(|part| {
                    self.graded.solids(part, part.surfaces().into_iter().map(|surface| solid(part, surface)).collect())
                })
                .collect();
            scene.section = self.section.map(|section| section.equation(context.all_bounds));
        });
        if let Some(ruler) = &self.ruler {
            ruler.show(ui, viewport.lens);
        } else if !context.bounds.is_empty() {
            gizmo::paint(ui, viewport.lens, self.handles, context.bounds, self.drag.as_ref(), response.hover_pos());
        }
        gradient::GradedView::handles(ui, viewport.lens, context, out);
        self.pattern.poll(out);
        match self.handles {
            Handles::Tilt => self.tilt.show(ui, viewport.lens, context, out),
            Handles::Pattern => self.pattern.show(ui, response.rect, out),
            _ => {}
        }
        self.overlays(ui, response.rect, context, out);
    }

    fn overlays(&mut self, ui: &Ui, over: egui::Rect, context: &DesignContext, out: &mut Outbox) {
        widgets::toolbar(ui, "design tools", over, Align2::LEFT_TOP, |ui| {
            for handles in
                [Handles::Move, Handles::Rotate, Handles::Scale, Handles::LayFlat, Handles::Tilt, Handles::Pattern]
            {
                Action::Use(handles).tool_button(ui, self.handles == handles, out);
            }
            ui.separator();
            Action::Arrange.tool_button(ui, false, out);
            Action::Section.tool_button(ui, self.section.is_some(), out);
            Action::Measure.tool_button(ui, self.ruler.is_some(), out);
        });
        widgets::toolbar(ui, "design views", over, Align2::RIGHT_TOP, |ui| view_buttons(ui, out));
        if let Some(section) = self.section.as_mut().filter(|_| !context.all_bounds.is_empty()) {
            let show = |ui: &mut Ui| section.show(ui, context.all_bounds, !context.selection.is_empty());
            if let Some(cut) = widgets::floating(ui, "section", over, Align2::CENTER_BOTTOM, show) {
                out.act(Action::Shape(cut));
                self.section = None;
            }
        }
        if self.ruler.is_some() {
            return;
        }
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            widgets::banner(ui, over, "Drop to open");
        } else if context.document.parts.is_empty() {
            widgets::banner(ui, over, "Drop models, drawings or scripts here");
        } else if self.handles == Handles::LayFlat {
            widgets::banner(ui, over, "Click the face that should lie on the bed");
        }
    }

    fn follow_drag(
        &mut self,
        ui: &Ui,
        response: &Response,
        lens: Projection,
        context: &DesignContext,
        out: &mut Outbox,
    ) {
        if let Some(origin) = ui
            .input(|input| input.pointer.press_origin())
            .filter(|_| response.drag_started_by(PointerButton::Primary) && self.ruler.is_none())
        {
            let on_selection =
                || self.pick(lens.ray(origin), context).filter(|hit| context.selection.contains(&hit.part));
            self.drag = Drag::begin(lens, self.handles, context, origin, || on_selection().map(|hit| hit.point));
        }
        if !response.dragged_by(PointerButton::Primary) {
            self.drag = None;
        }
        if let (Some(drag), Some(pointer)) = (&mut self.drag, response.interact_pointer_pos())
            && let Some(command) = drag.update(lens, pointer, ui.input(|input| input.modifiers.shift))
        {
            out.edit(command);
        }
    }

    fn click(&mut self, ui: &Ui, response: &Response, lens: Projection, context: &DesignContext, out: &mut Outbox) {
        let Some(hit) = response.interact_pointer_pos().and_then(|pointer| self.pick(lens.ray(pointer), context))
        else {
            if response.clicked() && !ui.input(|input| input.modifiers.command) {
                out.send(Message::Select(Vec::new()));
            }
            return;
        };
        if let Some((ruler, pointer)) =
            self.ruler.as_mut().zip(response.interact_pointer_pos()).filter(|_| response.clicked())
        {
            return ruler.click(lens, pointer, hit.point, hit.corners);
        }
        let object = context.document.with_its_group(hit.part);
        if self.handles == Handles::LayFlat && response.clicked() {
            out.edit(Command::LayFlat(object.clone(), hit.normal));
            out.send(Message::Select(object));
            self.handles = Handles::Move;
        } else if self.handles == Handles::Pattern && response.clicked() {
            context.document.parts_among(&[hit.part]).for_each(|part| self.pattern.lay(ui.ctx(), part, hit.point));
        } else if response.double_clicked() {
            out.send(Message::Select(vec![hit.part]));
        } else if response.clicked() || !context.selection.contains(&hit.part) {
            out.send(Message::Select(selection_after_click(ui, context.selection, object)));
        }
    }

    fn pick(&self, ray: Ray, context: &DesignContext) -> Option<Hit> {
        let plane = self.section.map(|section| section.equation(context.all_bounds)).unwrap_or_default();
        let hits =
            context.document.parts.iter().enumerate().filter(|(_, part)| part.visible).flat_map(|(place, part)| {
                let part_from_bed = part.bed_from_part.inverse();
                ray.transformed(part_from_bed).hits(part.mesh()).map(move |(distance, triangle)| {
                    let normal = part_from_bed.matrix3.transpose() * part.mesh().area_vector(triangle);
                    let corners =
                        part.mesh().corners(triangle).map(|corner| part.bed_from_part.transform_point3(corner));
                    // As in the picture, the later of two coinciding faces is on top.
                    (
                        distance - PICK_BIAS_MM * place as f64,
                        Hit { part: part.id, point: ray.at(distance), normal, corners },
                    )
                })
            });
        hits.filter(|(_, hit)| plane.dot(hit.point.extend(1.0)) <= 0.0)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, hit)| hit)
    }
}

/// A plain click selects the clicked parts alone. With Ctrl or Shift it adds them, or takes them out.
fn selection_after_click(ui: &Ui, selection: &[PartId], clicked: Vec<PartId>) -> Vec<PartId> {
    if !ui.input(|input| input.modifiers.command || input.modifiers.shift) {
        return clicked;
    }
    let others = selection.iter().copied().filter(|id| !clicked.contains(id));
    let was_selected = clicked.iter().all(|id| selection.contains(id));
    others.chain(clicked.iter().copied().filter(|_| !was_selected)).collect()
}

fn part_colour(document: &Document, part: &Part, tokens: &Tokens) -> Color32 {
    match part.role {
        PartRole::Solid => theme::tool_colour(document.tool_of(part)),
        PartRole::Modifier => tokens.warning,
        PartRole::Cavity | PartRole::Existing => tokens.weak_text,
        PartRole::SupportBlocker => tokens.error,
        PartRole::SupportEnforcer => tokens.success,
    }
}
