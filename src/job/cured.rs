//! A resin job as a program: its G-code, with the outlines that each exposure cures in place of the table's moves.

use glam::DVec2;
use rayon::prelude::*;

use crate::gcode::{Layer, Line, Move, MoveKind, Note, Program, ReadError, Role, lines};
use crate::geometry::{Region, path};
use crate::progress::Progress;
use crate::resin::Stack;
use crate::slice::fill::hatch;

const OUTLINE_MM: f64 = 0.16;
const FILL_MM: f64 = 0.3;
const RESOLUTION_MM: f64 = 0.03;

pub(super) fn program(stack: &Stack, progress: &Progress) -> Result<Program, ReadError> {
    let mut program = Program::read(stack.gcode.clone(), None, progress)?;
    let exposes = |text: &str| matches!(Note::parse(Line::parse(text).comment), Some(Note::Expose(..)));
    let numbered = (1..).zip(lines(&program.text));
    let cues: Vec<u32> = numbered.filter(|(_, (_, text))| exposes(text)).map(|(line, _)| line).collect();
    let cured = |(layer, &line): (usize, &u32)| {
        let before = &program.moves[..program.moves_through(line as usize)];
        let time_s = before.last().map_or(0.0, |step| step.time_s);
        seen_from_outside(stack, layer).into_iter().map(|step| Move { line, time_s, ..step }).collect()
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

/// Lines that fill all of one layer, so that solid can be told from hollow.
#[cfg(feature = "gui")]
pub fn cured_lines(stack: &Stack, layer: usize) -> Vec<Move> {
    let areas = (0..).zip(areas(stack, layer).into_iter().flatten());
    areas.flat_map(|(tool, area)| fill(stack, layer, tool, &area)).collect()
}

/// The part, then its supports, which so take the second tool's colour.
fn areas(stack: &Stack, layer: usize) -> Option<[Region; 2]> {
    let layer = stack.layers.get(layer)?;
    Some([&layer.part, &layer.supports].map(|area| area.simplified(RESOLUTION_MM)))
}

/// A layer's outlines, and lines across what the next layer leaves bare.
fn seen_from_outside(stack: &Stack, layer: usize) -> Vec<Move> {
    let above = areas(stack, layer + 1);
    let mut moves = Vec::new();
    for (tool, area) in (0..).zip(areas(stack, layer).into_iter().flatten()) {
        let edges = area.rings().iter().flat_map(|ring| path::ring_edges(ring));
        moves.extend(edges.map(|edge| bead(stack, layer, tool, edge, OUTLINE_MM, Role::ExternalPerimeter)));
        let bare = match &above {
            Some(above) => area.difference(&above[usize::from(tool)]),
            None => area,
        };
        moves.extend(fill(stack, layer, tool, &bare));
    }
    moves
}

fn fill(stack: &Stack, layer: usize, tool: u8, area: &Region) -> Vec<Move> {
    let lines = hatch(&area.offset(-FILL_MM / 3.0), 0.0, FILL_MM * 0.7, 0.0);
    let ends = lines.into_iter().map(|line| (line.ends[0].at, line.ends[1].at));
    ends.map(|ends| bead(stack, layer, tool, ends, FILL_MM, Role::TopSolidInfill)).collect()
}

fn bead(stack: &Stack, layer: usize, tool: u8, (from, to): (DVec2, DVec2), width_mm: f64, role: Role) -> Move {
    let z_mm = stack.layers[layer].z_mm;
    Move {
        start: from.extend(z_mm).as_vec3(),
        end: to.extend(z_mm).as_vec3(),
        width_mm: width_mm as f32,
        height_mm: stack.settings.layer_height_mm as f32,
        volume_mm3: 0.0,
        feed_mm: 0.0,
        speed_mm_per_s: 0.0,
        time_s: 0.0,
        line: 0,
        layer: layer as u32,
        tool,
        role,
        kind: MoveKind::Bead,
        is_copy: false,
    }
}
