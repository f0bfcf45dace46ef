//! Gives each bead its mix, cuts the strokes where that changes, and orders the segments from one end of a layer's mixes
//! to the other. For two plain tools, it deals the segments out between them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use glam::{DVec2, DVec4};
use rayon::prelude::*;

use super::{Mix, mix_difference};
use crate::geometry::path;
use crate::settings::Shares;
use crate::slice::context::SliceContext;
use crate::slice::{Island, IslandForm, Layer, Point, Role, RunSet, SettingsId, Stroke};

/// A segment of a wall spans this many tolerances. Shorter ones would be all starts and stops.
const WALL_TOLERANCES: f64 = 3.0;
/// In line widths: the longest segment that goes to one of two tools, unless it is one straight line.
const LONGEST_DEALT: f64 = 25.0;
/// The next segment is the nearest of so many.
const MOST_CHOICES: usize = 48;

/// A stretch of a stroke that keeps near one mix.
struct MixSegment {
    stroke: Stroke,
    /// Its island's place in the layer.
    island: usize,
    settings_id: SettingsId,
    mix: DVec4,
    /// The rank of its mix, and by how much that rises along it.
    rank: f64,
    rise: f64,
}

/// Mixes in one order, so that neighbours in it are alike.
fn rank(mix: DVec4) -> f64 {
    mix.dot(DVec4::new(0.0, 1.0, 2.0, 3.0))
}

pub fn sweep(context: &SliceContext, layers: &mut [Layer]) {
    let head = |tool: u32| &context.document.machine.tools[tool as usize].head;
    let is_dealt = |settings_id: SettingsId| {
        context.settings[settings_id].grading.as_ref().is_some_and(|grading| grading.second.is_some())
    };
    let is_swept = |island: &Island| {
        let is_support = island.strokes().any(|stroke| matches!(stroke.role, Role::Support | Role::SupportInterface));
        !is_support
            && (head(island.tool).mixes() || island.phases.iter().flatten().any(|set| is_dealt(set.settings_id)))
    };
    if !(0..context.settings.len())
        .any(|settings_id| is_dealt(settings_id) || head(context.settings[settings_id].print.tool).mixes())
    {
        return;
    }
    let _span = tracing::debug_span!("mix_order").entered();
    let cut = |layer: &mut Layer| {
        let swept: Vec<Island> = layer.islands.extract_if(.., |island| is_swept(island)).collect();
        // By tool, and by height where a tool has several tool layers in the layer.
        let mut by_tool: BTreeMap<(u32, i64), Vec<MixSegment>> = BTreeMap::new();
        for (index, island) in swept.iter().enumerate() {
            let segments = by_tool.entry((island.tool, (island.z_mm * 1e4) as i64)).or_default();
            for set in island.phases.iter().flatten() {
                segments.extend(
                    set.runs
                        .iter()
                        .flatten()
                        .flat_map(|stroke| cut_by_mix(context, stroke, (index, set.settings_id), island.z_mm)),
                );
            }
        }
        (swept, by_tool)
    };
    let cuts: Vec<_> = layers.par_iter_mut().map(cut).collect();
    let (mut ends, mut owed_mm3): (BTreeMap<u32, (f64, DVec2)>, f64) = Default::default();
    for (layer, (swept, by_tool)) in layers.iter_mut().zip(cuts) {
        for ((tool, _), mut segments) in by_tool.into_iter().filter(|(_, segments)| !segments.is_empty()) {
            segments.sort_by(|a, b| a.rank.total_cmp(&b.rank));
            if head(tool).mixes() {
                let tolerance = head(tool).mix_tolerance_percent / 100.0;
                let mut segments = ordered(segments, ends.entry(tool).or_default(), tolerance);
                hide_jumps(&mut segments, head(tool).mix_jump_percent / 100.0);
                layer.islands.extend(
                    segments.chunk_by(|a, b| a.island == b.island).map(|own| in_order(&swept[own[0].island], own)),
                );
            } else {
                layer.islands.extend(dealt(context, segments, &swept, &mut owed_mm3));
            }
        }
    }
}

/// A stroke with its mixes, in segments that each keep near one.
fn cut_by_mix(
    context: &SliceContext,
    stroke: &Stroke,
    (island, settings_id): (usize, usize),
    z_mm: f64,
) -> Vec<MixSegment> {
    let settings = &context.settings[settings_id];
    let head = &context.document.machine.tools[settings.print.tool as usize].head;
    let (tolerance, even) =
        (head.mix_tolerance_percent / 100.0, Shares::First(settings.print.mix_percent / 100.0).of_inputs());
    let is_wall = matches!(stroke.role, Role::OuterWall | Role::InnerWall);
    let is_hidden = stroke.role == Role::Infill && settings.print.purge_into_infill;
    let span = tolerance * if is_wall { WALL_TOLERANCES } else { 1.0 };
    let field = settings.grading.as_ref().map(|grading| &grading.field);

    // Each is a bead's end with its mix, and whether the stroke had a corner there.
    let mut beads: Vec<(Point, DVec4, bool)> = vec![(stroke.first(), even, true)];
    for (from, to) in stroke.beads() {
        let step_mm = if field.is_some() { settings.width_mm } else { f64::INFINITY };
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
    let (mut segments, mut first) = (Vec::new(), 1);
    while first < beads.len() {
        let mut length_mm = 0.0;
        let goes_on = |&next: &usize| {
            length_mm += f64::from(beads[next - 2].0.at.distance(beads[next - 1].0.at));
            let is_long = !head.mixes()
                && beads[next - 1].2
                && length_mm > settings.width_mm * if is_wall { LONGEST_DEALT } else { 4.0 };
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
        segments.push(MixSegment { stroke, island, settings_id, mix, rank: rank(mix), rise });
        first = end;
    }
    segments
}

/// Sweeps from the end of the ranks that is nearer to the last one laid. `last` also holds where that was.
fn ordered(segments: Vec<MixSegment>, last: &mut (f64, DVec2), tolerance: f64) -> Vec<MixSegment> {
    let falls = (segments[segments.len() - 1].rank - last.0).abs() < (segments[0].rank - last.0).abs();
    let mut waiting: VecDeque<MixSegment> = if falls { segments.into_iter().rev().collect() } else { segments.into() };
    let mut laid = Vec::with_capacity(waiting.len());
    while let Some(front) = waiting.front().map(|segment| segment.rank) {
        let near =
            waiting.iter().take(MOST_CHOICES).take_while(|segment| (segment.rank - front).abs() <= 1.5 * tolerance);
        let ways = near.enumerate().flat_map(|(index, segment)| {
            let ends = [(false, segment.stroke.first()), (true, segment.stroke.last())];
            let follows = move |&(backward, _): &(bool, Point)| {
                segment.rise.abs() <= tolerance || (segment.rise < 0.0) == (falls != backward)
            };
            ends.into_iter().filter(follows).map(move |(backward, end)| (end.flat(), index, backward))
        });
        let nearest = ways.min_by(|a, b| a.0.distance_squared(last.1).total_cmp(&b.0.distance_squared(last.1)));
        let (_, index, backward) = nearest.unwrap_or_default();
        let Some(mut segment) = waiting.remove(index) else { break };
        if backward {
            segment.stroke.points = segment.stroke.reversed();
        }
        *last = (segment.rank, segment.stroke.last().flat());
        laid.push(segment);
    }
    laid
}

/// Moves the infill that may take any mix up to each jump, from both sides.
fn hide_jumps(segments: &mut [MixSegment], jump: f64) {
    let is_hidden = |segment: &MixSegment| segment.stroke.last().mix == Mix::ANY;
    let count = segments.chunk_by(|a, b| mix_difference(a.mix, b.mix) < jump).count();
    for (index, run) in
        segments.chunk_by_mut(|a, b| mix_difference(a.mix, b.mix) < jump).enumerate().filter(|_| count > 1)
    {
        run.sort_by_key(|segment| is_hidden(segment) == (index + 1 < count));
    }
}

fn in_order(island: &Island, segments: &[MixSegment]) -> Island {
    let phase = |own: &[MixSegment]| {
        let mut run: Vec<Stroke> = Vec::new();
        for MixSegment { stroke, .. } in own {
            match run
                .last_mut()
                .filter(|last| !last.closed && (last.role, last.last().at) == (stroke.role, stroke.first().at))
            {
                Some(last) => last.points.extend(&stroke.points[1..]),
                None => run.push(stroke.clone()),
            }
        }
        vec![RunSet { settings_id: own[0].settings_id, runs: Arc::new(vec![run]) }]
    };
    let alike = |a: &MixSegment, b: &MixSegment| a.settings_id == b.settings_id && mix_difference(a.mix, b.mix) < 0.2;
    Island { form: IslandForm::Swept, phases: segments.chunk_by(alike).map(phase).collect(), ..island.clone() }
}

/// Each segment goes to the tool that is further behind its share. `owed_mm3` is how far the first one is.
fn dealt(context: &SliceContext, segments: Vec<MixSegment>, islands: &[Island], owed_mm3: &mut f64) -> Vec<Island> {
    let mut hands: BTreeMap<(usize, usize), [Vec<Vec<Stroke>>; 2]> = BTreeMap::new();
    for MixSegment { stroke, island, mut settings_id, mix, .. } in segments {
        if let Some(second) = context.settings[settings_id].grading.as_ref().and_then(|grading| grading.second) {
            let volume_mm3 = stroke.volume_mm3();
            *owed_mm3 += mix.x * volume_mm3;
            if mix.x > 0.99 || mix.x > 0.01 && *owed_mm3 > volume_mm3 / 2.0 {
                *owed_mm3 -= volume_mm3
            } else {
                settings_id = second
            }
        }
        let is_filling = !matches!(stroke.role, Role::OuterWall | Role::InnerWall);
        hands.entry((island, settings_id)).or_default()[usize::from(is_filling)].push(vec![stroke]);
    }
    let island = |((island, settings_id), phases): ((usize, usize), [Vec<Vec<Stroke>>; 2])| Island {
        tool: context.settings[settings_id].print.tool,
        phases: phases.map(|runs| vec![RunSet { settings_id, runs: Arc::new(runs) }]).into(),
        ..islands[island].clone()
    };
    hands.into_iter().map(island).collect()
}
