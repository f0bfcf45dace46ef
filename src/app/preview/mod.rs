//! The Preview workspace. All that it shows is read from the G-code.

mod beads;
mod colours;
mod conductor;
mod controls;
pub mod cured;
mod head;
mod legend_row;
mod listing;
mod summary;
mod upkeep;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use colours::{BeadStyle, ColourBy, Legend};
use conductor::Conductor;
use egui::{Align2, Ui, vec2};
use glam::{DVec3, Vec3};
use upkeep::Upkeep;

use super::action_buttons::view_buttons;
use super::message::Outbox;
use super::task::Task;
use super::theme::tokens;
use super::viewport::{BeadList, Shared, ToolpathView, Viewport};
use super::widgets;
use crate::gcode::{Delivery, Move, Program, ToolMixing};
use crate::geometry::Bounds;
use crate::job;
use crate::project::Document;
use crate::settings::Machine;

/// Heights are written with three decimals, and read back in single precision.
pub const SAME_HEIGHT_MM: f64 = 1e-3;

/// A program made ready to draw.
struct Drawing {
    program: Arc<Program>,
    legend: Legend,
    /// By tool. Empty if none mixes.
    mixed: BTreeMap<u8, ToolMixing>,
    upkeep: Upkeep,
    /// Whether the job lays a circuit whose nets can be shown by their resistance.
    has_nets: bool,
    levels: Shared<Vec<BeadList>>,
}

/// Which moves are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct ShownRange {
    bottom_layer: usize,
    /// `None` follows the job's last layer.
    top_layer: Option<usize>,
    /// How many of the top layer's moves; `None` is all.
    moves: Option<usize>,
}

impl ShownRange {
    fn top(&self, program: &Program) -> usize {
        self.top_layer.unwrap_or(usize::MAX).min(program.layers.len().saturating_sub(1))
    }

    fn top_moves(&self, program: &Program) -> Range<usize> {
        program.layers.get(self.top(program)).map_or(0..program.moves.len(), |layer| layer.moves.clone())
    }

    fn shown(&self, program: &Program) -> Range<usize> {
        let bottom = program.layers.get(self.bottom_layer.min(self.top(program)));
        let top = self.top_moves(program);
        bottom.map_or(0, |layer| layer.moves.start)..self.moves.map_or(top.end, |count| top.end.min(top.start + count))
    }

    fn last_move<'a>(&self, program: &'a Program) -> Option<&'a Move> {
        program.moves.get(self.shown(program).end.checked_sub(1)?)
    }

    /// Everything up to and with a line.
    fn at_line(program: &Program, line: usize) -> Self {
        let done = program.moves_through(line);
        let top_layer = program.layers.partition_point(|layer| layer.moves.end < done);
        let cursor = Self { bottom_layer: 0, top_layer: Some(top_layer), moves: None };
        Self { moves: Some(done.saturating_sub(cursor.top_moves(program).start)), ..cursor }
    }
}

/// Where a running print has got to.
#[derive(Clone, Copy, Default)]
pub struct PrintPosition {
    pub line: Option<usize>,
    pub head: Option<Vec3>,
}

#[derive(Default)]
pub struct Preview {
    pub shows_text: bool,
    shows_head: bool,
    drawing: Option<Drawing>,
    builder: Option<Task<Drawing>>,
    /// What the drawing, or the one being built, is made of.
    ordered: Option<(Arc<Program>, BeadStyle)>,
    style: BeadStyle,
    cursor: ShownRange,
    /// A line that was asked for by number, while the cursor stays where that put it.
    pinned_line: Option<(usize, ShownRange)>,
    /// The line that the listing last scrolled to.
    listed_line: usize,
    resin: cured::ShownMask,
    /// The net whose thinnest place is marked.
    marked_net: Option<String>,
}

impl Preview {
    /// Call every frame. Rebuilds the beads when the program or the style has changed.
    /// `design` is the document that the program was sliced from.
    pub fn follow(
        &mut self,
        ctx: &egui::Context,
        program: Option<&Arc<Program>>,
        (machine, design): (&Machine, Option<&Arc<Document>>),
        out: &mut Outbox,
    ) {
        let Some(program) = program else {
            (self.drawing, self.builder, self.ordered, self.cursor) = (None, None, None, ShownRange::default());
            return;
        };
        if self.ordered.as_ref().is_none_or(|(known, style)| !Arc::ptr_eq(known, program) || *style != self.style) {
            let design = design.filter(|design| design.printed_circuit().is_some()).cloned();
            if design.is_none() && self.style.colour_by == ColourBy::Resistance {
                self.style.colour_by = ColourBy::default();
            }
            let (program, style, machine) = (program.clone(), self.style.clone(), machine.clone());
            self.ordered = Some((program.clone(), style.clone()));
            self.builder = Some(Task::spawn(ctx, "Drawing", move |progress| {
                let legend = match design.as_ref().filter(|_| style.colour_by == ColourBy::Resistance) {
                    Some(design) => {
                        let laid = job::laid_nets(&program, design, progress)?;
                        Legend::Nets(laid.map(|laid| Conductor::of(&laid, &program)).unwrap_or_default())
                    }
                    None => Legend::of(&program, style.colour_by),
                };
                let delivery = Delivery::of(&program, &machine);
                let upkeep = Upkeep::of(&program);
                let levels = beads::levels(&program, &delivery, &upkeep, &style, &legend, progress)?;
                let (mixed, levels) = (delivery.tools, Shared(Arc::new(levels)));
                Ok(Drawing { program, legend, mixed, upkeep, has_nets: design.is_some(), levels })
            }));
        }
        if let Some(drawing) = Task::finished(&mut self.builder) {
            self.drawing = drawing.inspect_err(|cause| out.refuse(cause)).ok();
        }
    }

    pub fn show_all(&mut self) {
        self.cursor = ShownRange::default();
    }

    /// Shows the job up to a line, and that line in the text. Returns where the head is then.
    pub fn go_to_line(&mut self, line: usize) -> Option<DVec3> {
        let program = &self.ordered.as_ref()?.0;
        self.cursor = ShownRange::at_line(program, line);
        (self.pinned_line, self.shows_text) = (Some((line, self.cursor)), true);
        Some(self.cursor.last_move(program)?.end.as_dvec3())
    }

    /// Shows the job up to the layer that holds a height.
    pub fn go_to_height(&mut self, z_mm: f64) {
        let top_layer = self.ordered.as_ref().and_then(|(program, _)| {
            program.layers.iter().position(|layer| f64::from(layer.z_mm) + SAME_HEIGHT_MM >= z_mm)
        });
        self.cursor = ShownRange { top_layer, ..ShownRange::default() };
    }

    /// The viewport with the job in it, up to the cursor or as far as a print has got.
    pub fn view(
        &self,
        ui: &mut Ui,
        document: &Document,
        viewport: &mut Viewport,
        live: Option<PrintPosition>,
        out: &mut Outbox,
    ) {
        let response = viewport.allocate(ui);
        viewport.navigate(ui, &response, true);
        let mut head = live.and_then(|live| live.head);
        viewport.paint(ui, document, |scene| {
            let Some(Drawing { program, levels, .. }) = &self.drawing else { return };
            let cursor = live.map_or(self.cursor, |live| {
                live.line.map(|line| ShownRange::at_line(program, line)).unwrap_or_default()
            });
            head = head.or(cursor.moves.and(cursor.last_move(program)).map(|step| step.end));
            scene.guides.extend_from_slice(self.resin.cap());
            let last_laid = program.moves[cursor.shown(program)].iter().rfind(|step| colours::is_drawn_as_bead(step));
            if let Some(step) = cursor.moves.and(cursor.last_move(program)).or(last_laid).filter(|_| self.shows_head) {
                let tip = head.take().unwrap_or(step.end).as_dvec3();
                scene.guides.extend(head::outline(&document.machine, step.tool.into(), tip, scene.tokens.text));
            }
            let top_layer_start = cursor.top_moves(program).start;
            scene.toolpaths =
                Some(ToolpathView { levels: levels.clone(), moves: cursor.shown(program), top_layer_start });
        });
        if let Some(tip) =
            head.filter(|_| !self.resin.is_shown()).and_then(|head| viewport.lens.project(head.as_dvec3()))
        {
            paint_nozzle(&ui.painter_at(response.rect), tip, tokens(ui));
        }
        if let Some(Drawing { legend: Legend::Nets(conductor), .. }) = &self.drawing {
            conductor.mark(&ui.painter_at(response.rect), viewport.lens, self.marked_net.as_deref(), tokens(ui));
        }
        widgets::toolbar(ui, "views", response.rect, Align2::LEFT_TOP, |ui| view_buttons(ui, out));
    }
}

fn paint_nozzle(painter: &egui::Painter, tip: egui::Pos2, tokens: &super::theme::Tokens) {
    let outline = [(-1.0, 0.0), (-8.0, -13.0), (-8.0, -28.0), (8.0, -28.0), (8.0, -13.0), (1.0, 0.0)];
    painter.add(egui::Shape::convex_polygon(
        outline.map(|(x, y)| tip + vec2(x, y)).into(),
        tokens.text.gamma_multiply(0.85),
        (1.0, tokens.panel),
    ));
}

/// The bounds of a program's parts, or of all that it lays if it marks none as part.
pub fn printed_bounds(program: &Program) -> Bounds {
    let laid = || program.moves.iter().filter(|step| colours::is_drawn_as_bead(step));
    let parts: Bounds = laid().filter(|step| step.role.is_part()).map(|step| step.end.as_dvec3()).collect();
    if parts.is_empty() { laid().map(|step| step.end.as_dvec3()).collect() } else { parts }
}
