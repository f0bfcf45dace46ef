//! Gives each bead its mix, cuts the strokes where that changes, and orders the pieces from one end of a layer's mixes
//! to the other. For two plain tools, it deals the pieces out between them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use glam::{DVec2, DVec4};
use rayon::prelude::*;

use super::{Mix, mix_difference};
use crate::geometry::path;
use crate::settings::Shares;
use crate::slice::context::Layout;
use crate::slice::{Batch, Form, Layer, Patch, Point, Role, Stroke};

/// A piece of a wall spans this many tolerances. Shorter ones would be all starts and stops.
const WALL_TOLERANCES: f64 = 3.0;
/// In line widths: the longest piece that goes to one of two tools, unless it is one straight line.
const LONGEST_DEALT: f64 = 25.0;
/// The next piece is the nearest of so many.
const MOST_CHOICES: usize = 48;

struct Piece {
    stroke: Stroke,
    /// Its patch's place in the layer.
    patch: usize,
    style: usize,
    mix: DVec4,
    /// The rank of its mix, and by how much that rises along it.
    rank: f64,
    rise: f64,
}

/// Mixes in one order, so that neighbours in it are alike.
fn rank(mix: DVec4) -> f64 {
    mix.dot(DVec4::new(0.0, 1.0, 2.0, 3.0))
}

pub fn sweep(layout: &Layout, layers: &mut [Layer]) {
    let head = |tool: u32| &layout.document.machine.tools[tool as usize].head;
    let is_dealt = |style: usize| layout.styles[style].grading.as_ref().is_some_and(|grading| grading.second.is_some());
    let is_swept = |patch: &Patch| {
        let is_support = patch.strokes().any(|stroke| matches!(stroke.role, Role::Support | Role::SupportInterface));
        !is_support && (head(patch.tool).mixes() || patch.phases.iter().flatten().any(|batch| is_dealt(batch.style)))
    };
    if !(0..layout.styles.len()).any(|style| is_dealt(style) || head(layout.styles[style].settings.tool).mixes()) {
        return;
    }
    let cut = |layer: &mut Layer| {
        let swept: Vec<Patch> = layer.patches.extract_if(.., |patch| is_swept(patch)).collect();
        // By tool, and by height where a tool has several slabs in the layer.
        let mut courses: BTreeMap<(u32, i64), Vec<Piece>> = BTreeMap::new();
        for (index, patch) in swept.iter().enumerate() {
            let course = courses.entry((patch.tool, (patch.z_mm * 1e4) as i64)).or_default();
            for batch in patch.phases.iter().flatten() {
                course.extend(
                    batch
                        .runs
                        .iter()
                        .flatten()
                        .flat_map(|stroke| pieces(layout, stroke, (index, batch.style), patch.z_mm)),
                );
            }
        }
        (swept, courses)
    };
    let cuts: Vec<_> = layers.par_iter_mut().map(cut).collect();
    let (mut ends, mut owed_mm3): (BTreeMap<u32, (f64, DVec2)>, f64) = Default::default();
    for (layer, (swept, courses)) in layers.iter_mut().zip(cuts) {
        for ((tool, _), mut pieces) in courses.into_iter().filter(|(_, pieces)| !pieces.is_empty()) {
            pieces.sort_by(|a, b| a.rank.total_cmp(&b.rank));
            if head(tool).mixes() {
                let tolerance = head(tool).mix_tolerance_percent / 100.0;
                let mut pieces = ordered(pieces, ends.entry(tool).or_default(), tolerance);
                hide_jumps(&mut pieces, head(tool).mix_jump_percent / 100.0);
                layer
                    .patches
                    .extend(pieces.chunk_by(|a, b| a.patch == b.patch).map(|own| in_order(&swept[own[0].patch], own)));
            } else {
                layer.patches.extend(dealt(layout, pieces, &swept, &mut owed_mm3));
            }
        }
    }
}

/// A stroke with its mixes, in pieces that each keep near one.
fn pieces(layout: &Layout, stroke: &Stroke, (patch, style_index): (usize, usize), z_mm: f64) -> Vec<Piece> {
    let style = &layout.styles[style_index];
    let head = &layout.document.machine.tools[style.settings.tool as usize].head;
    let (tolerance, even) =
        (head.mix_tolerance_percent / 100.0, Shares::First(style.settings.mix_percent / 100.0).of_inputs());
    let is_wall = matches!(stroke.role, Role::OuterWall | Role::InnerWall);
    let is_hidden = stroke.role == Role::Infill && style.settings.purge_into_infill;
    let span = tolerance * if is_wall { WALL_TOLERANCES } else { 1.0 };
    let field = style.grading.as_ref().map(|grading| &grading.field);

    // Each is a bead's end with its mix, and whether the stroke had a corner there.
    let mut beads: Vec<(Point, DVec4, bool)> = vec![(stroke.first(), even, true)];
    for (from, to) in stroke.beads() {
        let step_mm = if field.is_some() { style.width_mm } else { f64::INFINITY };
        let places: Vec<_> = path::subdivide_in_space(from.in_bed(0.0), to.in_bed(0.0), step_mm).collect();
        for (index, pair) in places.windows(2).enumerate() {
            let middle = pair[0].midpoint(pair[1]).with_z(z_mm - f64::from(to.height_mm) / 2.0);
            beads.push((
                Point { at: pair[1].as_vec3(), ..to },
                field.map_or(even, |field| field.mix(middle)),
                index + 2 == places.len(),
            ));
        }
    }
    let (mut pieces, mut first) = (Vec::new(), 1);
    while first < beads.len() {
        let mut length_mm = 0.0;
        let goes_on = |&next: &usize| {
            length_mm += f64::from(beads[next - 2].0.at.distance(beads[next - 1].0.at));
            let is_long = !head.mixes()
                && beads[next - 1].2
                && length_mm > style.width_mm * if is_wall { LONGEST_DEALT } else { 4.0 };
            !is_long && mix_difference(beads[next].1, beads[first].1) <= if head.mixes() { span } else { 0.1 }
        };
        let end = (first + 1..beads.len()).take_while(goes_on).last().unwrap_or(first) + 1;
        let own = &beads[first..end];
        let mean = |beads: &[(Point, DVec4, bool)]| beads.iter().map(|bead| bead.1).sum::<DVec4>() / beads.len() as f64;
        let mut points = vec![beads[first - 1].0];
        for straight in own.split_inclusive(|bead| bead.2) {
            let mix = if is_hidden || !head.mixes() { Mix::ANY } else { Mix::new(mean(straight)) };
            points.push(Point { mix, ..straight[straight.len() - 1].0 });
        }
        let stroke = Stroke { role: stroke.role, closed: stroke.closed && own.len() + 1 == beads.len(), points };
        let (mix, rise) = (mean(own), rank(own[own.len() - 1].1) - rank(own[0].1));
        pieces.push(Piece { stroke, patch, style: style_index, mix, rank: rank(mix), rise });
        first = end;
    }
    pieces
}

/// Sweeps from the end of the ranks that is nearer to the last one laid. `last` also holds where that was.
fn ordered(pieces: Vec<Piece>, last: &mut (f64, DVec2), tolerance: f64) -> Vec<Piece> {
    let falls = (pieces[pieces.len() - 1].rank - last.0).abs() < (pieces[0].rank - last.0).abs();
    let mut waiting: VecDeque<Piece> = if falls { pieces.into_iter().rev().collect() } else { pieces.into() };
    let mut laid = Vec::with_capacity(waiting.len());
    while let Some(front) = waiting.front().map(|piece| piece.rank) {
        let near = waiting.iter().take(MOST_CHOICES).take_while(|piece| (piece.rank - front).abs() <= 1.5 * tolerance);
        let ways = near.enumerate().flat_map(|(index, piece)| {
            let ends = [(false, piece.stroke.first()), (true, piece.stroke.last())];
            let follows = move |&(backward, _): &(bool, Point)| {
                piece.rise.abs() <= tolerance || (piece.rise < 0.0) == (falls != backward)
            };
            ends.into_iter().filter(follows).map(move |(backward, end)| (end.flat(), index, backward))
        });
        let nearest = ways.min_by(|a, b| a.0.distance_squared(last.1).total_cmp(&b.0.distance_squared(last.1)));
        let (_, index, backward) = nearest.unwrap_or_default();
        let Some(mut piece) = waiting.remove(index) else { break };
        if backward {
            piece.stroke.points = piece.stroke.reversed();
        }
        *last = (piece.rank, piece.stroke.last().flat());
        laid.push(piece);
    }
    laid
}

/// Moves the infill that may take any mix up to each jump, from both sides.
fn hide_jumps(pieces: &mut [Piece], jump: f64) {
    let is_hidden = |piece: &Piece| piece.stroke.last().mix == Mix::ANY;
    let count = pieces.chunk_by(|a, b| mix_difference(a.mix, b.mix) < jump).count();
    for (index, run) in
        pieces.chunk_by_mut(|a, b| mix_difference(a.mix, b.mix) < jump).enumerate().filter(|_| count > 1)
    {
        run.sort_by_key(|piece| is_hidden(piece) == (index + 1 < count));
    }
}

fn in_order(patch: &Patch, pieces: &[Piece]) -> Patch {
    let phase = |own: &[Piece]| {
        let mut run: Vec<Stroke> = Vec::new();
        for Piece { stroke, .. } in own {
            match run
                .last_mut()
                .filter(|last| !last.closed && (last.role, last.last().at) == (stroke.role, stroke.first().at))
            {
                Some(last) => last.points.extend(&stroke.points[1..]),
                None => run.push(stroke.clone()),
            }
        }
        vec![Batch { style: own[0].style, runs: Arc::new(vec![run]) }]
    };
    let alike = |a: &Piece, b: &Piece| a.style == b.style && mix_difference(a.mix, b.mix) < 0.2;
    Patch { form: Form::Swept, phases: pieces.chunk_by(alike).map(phase).collect(), ..patch.clone() }
}

/// Each piece goes to the tool that is further behind its share. `owed_mm3` is how far the first one is.
fn dealt(layout: &Layout, pieces: Vec<Piece>, patches: &[Patch], owed_mm3: &mut f64) -> Vec<Patch> {
    let mut hands: BTreeMap<(usize, usize), [Vec<Vec<Stroke>>; 2]> = BTreeMap::new();
    for Piece { stroke, patch, mut style, mix, .. } in pieces {
        if let Some(second) = layout.styles[style].grading.as_ref().and_then(|grading| grading.second) {
            let volume_mm3 = stroke.volume_mm3();
            *owed_mm3 += mix.x * volume_mm3;
            if mix.x > 0.99 || mix.x > 0.01 && *owed_mm3 > volume_mm3 / 2.0 {
                *owed_mm3 -= volume_mm3
            } else {
                style = second
            }
        }
        let is_filling = !matches!(stroke.role, Role::OuterWall | Role::InnerWall);
        hands.entry((patch, style)).or_default()[usize::from(is_filling)].push(vec![stroke]);
    }
    let patch = |((patch, style), phases): ((usize, usize), [Vec<Vec<Stroke>>; 2])| Patch {
        tool: layout.styles[style].settings.tool,
        phases: phases.map(|runs| vec![Batch { style, runs: Arc::new(runs) }]).into(),
        ..patches[patch].clone()
    };
    hands.into_iter().map(patch).collect()
}
