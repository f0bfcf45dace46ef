//! A resin job in the preview: its G-code, with the outlines that each exposure cures in place of the table's moves.

use std::sync::Arc;

use egui::{RichText, Ui};
use glam::DVec2;
use rayon::prelude::*;

use super::Preview;
use crate::app::mask_view::MaskView;
use crate::app::theme::{self, GAP};
use crate::app::viewport::Bead;
use crate::app::widgets;
use crate::gcode::{Layer, Line, Move, MoveKind, Note, Program, ReadError, Role, lines};
use crate::geometry::{Region, path};
use crate::progress::Progress;
use crate::resin::Stack;
use crate::settings::Machine;
use crate::slice::fill::hatch;

const OUTLINE_MM: f64 = 0.16;
const FILL_MM: f64 = 0.3;
const RESOLUTION_MM: f64 = 0.03;

/// Supports take the second tool's colour.
fn areas(stack: &Stack, layer: usize) -> [(u8, &Region); 2] {
    [(0, &stack.layers[layer].part), (1, &stack.layers[layer].supports)]
}

fn fill(area: &Region) -> impl Iterator<Item = (DVec2, DVec2)> + use<> {
    let lines = hatch(&area.offset(-FILL_MM / 3.0), 0.0, FILL_MM * 0.7, 0.0);
    lines.into_iter().map(|line| (line.ends[0].at, line.ends[1].at))
}

pub fn program(stack: &Stack, progress: &Progress) -> Result<Program, ReadError> {
    let mut program = Program::read(stack.gcode.clone(), None, progress)?;
    let exposes = |(_, (_, text)): &(u32, (usize, &str))| {
        matches!(Note::parse(Line::parse(text).comment), Some(Note::Expose(..)))
    };
    let cues = Vec::from_iter((1..).zip(lines(&program.text)).filter(exposes).map(|(line, _)| line));
    let clock_s =
        |line: u32| program.moves[..program.moves_through(line as usize)].last().map_or(0.0, |step| step.time_s);
    let cured = |(index, line): (usize, &u32)| {
        let (layer, mut moves, time_s) = (&stack.layers[index], Vec::new(), clock_s(*line));
        for (tool, area) in areas(stack, index) {
            let area = area.simplified(RESOLUTION_MM);
            let above = (index + 1 < stack.layers.len()).then(|| areas(stack, index + 1)[usize::from(tool)].1);
            let top = above.map_or_else(|| area.clone(), |above| area.difference(&above.simplified(RESOLUTION_MM)));
            let bead = |(from, to): (DVec2, DVec2), width_mm: f64, role| Move {
                start: from.extend(layer.z_mm).as_vec3(),
                end: to.extend(layer.z_mm).as_vec3(),
                width_mm: width_mm as f32,
                height_mm: stack.settings.layer_height_mm as f32,
                volume_mm3: 0.0,
                speed_mm_per_s: 0.0,
                time_s,
                line: *line,
                layer: index as u32,
                tool,
                role,
                kind: MoveKind::Bead,
                is_copy: false,
            };
            let edges = area.rings().iter().flat_map(|ring| path::ring_edges(ring));
            moves.extend(edges.map(|edge| bead(edge, OUTLINE_MM, Role::ExternalPerimeter)));
            moves.extend(fill(&top).map(|line| bead(line, FILL_MM, Role::TopSolidInfill)));
        }
        moves
    };
    let cured: Vec<Vec<Move>> = cues.par_iter().enumerate().map(cured).collect();
    (program.moves, program.layers) = (Vec::new(), Vec::new());
    for (layer, moves) in stack.layers.iter().zip(cured) {
        let span = program.moves.len()..program.moves.len() + moves.len();
        program.layers.push(Layer { z_mm: layer.z_mm as f32, moves: span, time_s: layer.exposure_s as f32 });
        program.moves.extend(moves);
    }
    program.volume_mm3_by_tool = [(0, stack.volume_mm3())].into();
    Ok(program)
}

/// Fills the top layer on show, so that solid can be told from hollow.
fn cap(stack: &Stack, layer: usize) -> Vec<Bead> {
    let Some(z_mm) = stack.layers.get(layer).map(|layer| layer.z_mm) else { return Vec::new() };
    let beads = |(tool, area): (u8, &Region)| {
        let (colour, height_mm) = (theme::tool_colour(tool.into()), stack.settings.layer_height_mm as f32);
        let lines =
            fill(&area.simplified(RESOLUTION_MM)).map(|(from, to)| [from, to].map(|end| end.extend(z_mm).as_vec3()));
        Vec::from_iter(lines.map(|[from, to]| Bead::new(from, to, FILL_MM as f32, height_mm, colour)))
    };
    areas(stack, layer).into_iter().flat_map(beads).collect()
}

/// One exposure as it is shown: its mask, and its area on top of the 3D view.
#[derive(Default)]
pub struct Exposed {
    view: MaskView,
    cap: Option<(Arc<Stack>, usize, Vec<Bead>)>,
}

impl Exposed {
    pub fn is_shown(&self) -> bool {
        self.cap.is_some()
    }

    pub fn cap(&self) -> &[Bead] {
        self.cap.as_ref().map_or(&[], |(.., beads)| beads)
    }
}

impl Preview {
    /// A panel with a layer's mask, which is dimmed unless it is lit. Call it before the 3D view, for any job.
    pub fn show_mask(&mut self, ui: &mut Ui, mask: Option<(&Arc<Stack>, usize, bool)>) {
        let Exposed { view, cap: known } = &mut self.resin;
        known.take_if(|known| mask.is_none_or(|(stack, layer, _)| !Arc::ptr_eq(&known.0, stack) || known.1 != layer));
        if let Some((stack, layer, is_lit)) = mask {
            known.get_or_insert_with(|| (stack.clone(), layer, cap(stack, layer)));
            view.show(ui, stack, layer, !is_lit);
        }
    }

    /// The top layer on show.
    pub fn layer(&self) -> Option<usize> {
        self.drawing.as_ref().map(|drawing| self.cursor.top(&drawing.program))
    }

    pub fn resin_summary(&self, ui: &mut Ui, stack: &Stack, machine: &Machine) {
        ui.label(RichText::new(widgets::duration(stack.time_s)).font(theme::strong_font(24.0)))
            .on_hover_text("Exposures and the moves between them, without homing");
        widgets::hint(
            ui,
            format!("{} of {} mm", widgets::counted(stack.layers.len(), "layer"), stack.settings.layer_height_mm),
        );
        ui.add_space(GAP / 2.0);
        let resin_ml = stack.volume_mm3() / 1000.0;
        let supports_mm2: f64 = stack.layers.iter().map(|layer| layer.supports.area_mm2()).sum();
        let figure = |ui: &mut Ui, label: &str, figure: String| _ = widgets::row(ui, label, |ui| ui.weak(figure));
        figure(
            ui,
            "Resin",
            format!("{resin_ml:.2} ml · {:.1} g", resin_ml * machine.tools[0].material.density_g_per_cm3),
        );
        if supports_mm2 > 0.0 {
            figure(
                ui,
                "Of that, supports",
                format!("{:.2} ml", supports_mm2 * stack.settings.layer_height_mm / 1000.0),
            );
        }
        if let Some((index, layer)) = self.layer().and_then(|index| Some((index, stack.layers.get(index)?))) {
            widgets::divider(ui);
            widgets::heading(ui, &format!("Layer {}", index + 1), |_| ());
            figure(ui, "Height", format!("{} mm", widgets::trimmed(layer.z_mm, 3)));
            figure(ui, "Exposure", format!("{} s", widgets::trimmed(layer.exposure_s, 2)));
            figure(ui, "Lit area", format!("{:.1} mm²", layer.part.area_mm2() + layer.supports.area_mm2()));
        }
    }
}
