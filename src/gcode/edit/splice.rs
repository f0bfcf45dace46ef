//! Joins files by height or by region. This decides what is kept of each; `seam` writes it.

use std::iter::Peekable;

use glam::{DVec2, DVec3};

use super::findings::{EditFinding, Refusal};
use super::seam::Output;
use super::source::{Entry, lays};
use super::{EditError, Edited, Source};
use crate::finding::Finding;
use crate::gcode::{Code, Motion};
use crate::geometry::{EdgeGrid, Rect, Region};
use crate::progress::Progress;

const SAME_HEIGHT_MM: f64 = 0.005;
/// A seam that is off by less than this does not show.
const CLEAN_SEAM_MM: f64 = 0.02;
/// Two cuts of a move that are nearer than this share of it are one.
const LEAST_SHARE: f64 = 1e-9;

/// Each file after the first has one cut.
#[derive(Clone, Debug, PartialEq)]
pub enum Cuts {
    /// A file gives the layers above its height, up to and with the next.
    Heights(Vec<f64>),
    /// A file gives what lies in its polygon, and the first gives the rest. Two corners stand for a rectangle.
    /// Where polygons overlap, the later one wins.
    Regions(Vec<Vec<DVec2>>),
}

/// One file's part of one layer.
struct Turn {
    z_mm: f64,
    file: usize,
    layer: usize,
}

/// A straight piece of a bead, with its share of the line's material.
pub(super) struct Span {
    pub from: DVec3,
    pub to: DVec3,
    pub share: f64,
}

enum Kept {
    Whole,
    Spans(Vec<Span>),
}

pub fn splice(sources: &[&Source], cuts: &Cuts, progress: &Progress) -> Result<Edited, EditError> {
    check(sources, cuts)?;
    let turns = turns(sources, cuts)?;
    let regions = regions(cuts)?;
    let mut findings = if regions.is_empty() { rough_seams(sources, &turns) } else { Vec::new() };
    let mut entries: Vec<_> = sources.iter().map(|source| source.entries().peekable()).collect();
    let mut output = Output::new(sources, regions.is_empty());
    output.start(until(&mut entries[0], sources[0].body.start));

    progress.begin("Splicing", turns.len());
    let (mut gives, mut last_z_mm) = (vec![false; sources.len()], f64::NEG_INFINITY);
    let mut last = (0, 0);
    for &Turn { z_mm, file, layer } in &turns {
        progress.tick()?;
        let source = &sources[file];
        let first_line = layer.checked_sub(1).map_or(source.body.start, |below| source.layer_end(below));
        until(&mut entries[file], first_line).for_each(drop);
        let lines: Vec<Entry> = until(&mut entries[file], source.layer_end(layer)).collect();
        let kept: Vec<(usize, Kept)> = lines
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.lays())
            .map(|(at, entry)| (at, keep(entry, file, &regions)))
            .collect();
        if kept.iter().all(|(_, kept)| matches!(kept, Kept::Spans(spans) if spans.is_empty())) {
            continue;
        }
        if z_mm > std::mem::replace(&mut last_z_mm, z_mm) + SAME_HEIGHT_MM {
            output.begin_layer(z_mm);
        }
        write_turn(&mut output, file, &lines, kept);
        (gives[file], last) = (true, (file, lines[lines.len() - 1].number));
    }
    if let Some(file) = gives.iter().position(|gives| !gives) {
        return Err(Refusal::EmptyShare { file: sources[file].name.clone() }.into());
    }
    // The script of the file that ends highest is the one whose moves clear the job.
    let source = &sources[last.0];
    output.end(last.0, source.entries().skip(source.body.end - 2));
    findings.extend(output.findings());
    Ok(Edited { text: output.text, findings })
}

fn until<'a>(entries: &mut Peekable<impl Iterator<Item = Entry<'a>>>, end: usize) -> impl Iterator<Item = Entry<'a>> {
    std::iter::from_fn(move || entries.next_if(|entry| entry.number < end))
}

fn check(sources: &[&Source], cuts: &Cuts) -> Result<(), EditError> {
    let (count, noun) = match cuts {
        Cuts::Heights(heights) => (heights.len(), "height"),
        Cuts::Regions(regions) => (regions.len(), "region"),
    };
    if sources.len() < 2 || count + 1 != sources.len() {
        return Err(Refusal::CutCount { noun }.into());
    }
    let first = &sources[0].program.header;
    for source in sources {
        let (name, program) = (&source.name, &source.program);
        let header = &program.header;
        let axes_differ = first.feed_axes.iter().zip(&header.feed_axes).any(|(ours, theirs)| ours != theirs);
        if axes_differ || header.offsets_mm != first.offsets_mm || header.copies_mm != first.copies_mm {
            return Err(Refusal::OtherMachine { file: name.clone(), first: sources[0].name.clone() }.into());
        }
        if !program.layers.is_sorted_by(|below, above| below.z_mm <= above.z_mm) {
            return Err(Refusal::Sequential { file: name.clone() }.into());
        }
        if matches!(cuts, Cuts::Regions(_)) && source.has_switched_tools() {
            return Err(Refusal::UncutStrokes { file: name.clone() }.into());
        }
    }
    Ok(())
}

fn turns(sources: &[&Source], cuts: &Cuts) -> Result<Vec<Turn>, EditError> {
    let heights = if let Cuts::Heights(heights) = cuts { &heights[..] } else { &[] };
    if !heights.is_sorted_by(|below, above| below < above) {
        return Err(Refusal::HeightsFall.into());
    }
    let mut turns = Vec::new();
    for (file, source) in sources.iter().enumerate() {
        let layers = source.program.layers.iter().enumerate();
        let all = layers.map(|(layer, each)| Turn { z_mm: each.z_mm.into(), file, layer });
        let owner = |z_mm: f64| heights.partition_point(|cut_mm| z_mm > cut_mm + SAME_HEIGHT_MM);
        turns.extend(all.filter(|turn| heights.is_empty() || owner(turn.z_mm) == file));
    }
    turns.sort_by(|a, b| a.z_mm.total_cmp(&b.z_mm));
    Ok(turns)
}

/// Warns where a file's first layer does not start on top of the layer before.
fn rough_seams(sources: &[&Source], turns: &[Turn]) -> Vec<Finding> {
    let rough = |pair: &[Turn]| {
        let (below, above) = (&pair[0], &pair[1]);
        let source = Some(&sources[above.file]).filter(|_| above.file != below.file)?;
        let floor_mm = above.layer.checked_sub(1).map_or(0.0, |layer| source.program.layers[layer].z_mm.into());
        let uneven =
            || EditFinding::UnevenSeam { file: source.name.clone(), z_mm: above.z_mm, floor_mm, below_mm: below.z_mm };
        ((floor_mm - below.z_mm).abs() > CLEAN_SEAM_MM).then(|| uneven().into())
    };
    turns.windows(2).filter_map(rough).collect()
}

fn regions(cuts: &Cuts) -> Result<Vec<EdgeGrid>, EditError> {
    let Cuts::Regions(polygons) = cuts else { return Ok(Vec::new()) };
    let region = |corners: &Vec<DVec2>| {
        let mut ring = match corners[..] {
            [a, b] => Rect::from_iter([a, b]).corners().to_vec(),
            _ => corners.clone(),
        };
        if crate::geometry::path::ring_area(&ring) < 0.0 {
            ring.reverse();
        }
        match Region::from_rings(&[ring]) {
            region if region.is_empty() => Err(Refusal::EmptyRegion.into()),
            region => Ok(EdgeGrid::new(&region)),
        }
    };
    polygons.iter().map(region).collect()
}

/// What a file may lay of one line.
fn keep(entry: &Entry, file: usize, regions: &[EdgeGrid]) -> Kept {
    let Some(motion) = entry.motion.filter(|_| !regions.is_empty()) else { return Kept::Whole };
    // Regions are on the bed, and the slicer may have moved a tool's coordinates by its offset.
    let on_bed = entry.moves.iter().find(|step| lays(step)).map_or(motion.from, |step| step.start.as_dvec3());
    let offset = ((on_bed - motion.from).truncate() * 1e3).round() / 1e3;
    let owner =
        |at: DVec2| regions.iter().rposition(|region| region.contains(at + offset)).map_or(0, |index| index + 1);
    let pieces: Vec<Motion> = motion.pieces().collect();
    let (mut spans, mut is_whole) = (Vec::new(), true);
    for Motion { from, to, .. } in &pieces {
        let (start, end) = (from.truncate() + offset, to.truncate() + offset);
        let crossings = regions.iter().flat_map(|region| region.crossings(start, end));
        let mut cuts: Vec<f64> = crossings.map(|crossing| crossing.at.distance(start) / end.distance(start)).collect();
        cuts.extend([0.0, 1.0]);
        cuts.sort_by(f64::total_cmp);
        for pair in cuts.windows(2).filter(|pair| pair[1] - pair[0] > LEAST_SHARE) {
            let (from, to) = (from.lerp(*to, pair[0]), from.lerp(*to, pair[1]));
            let is_ours = owner(from.midpoint(to).truncate()) == file;
            is_whole &= is_ours;
            if is_ours {
                spans.push(Span { from, to, share: (pair[1] - pair[0]) / pieces.len() as f64 });
            }
        }
    }
    if is_whole { Kept::Whole } else { Kept::Spans(spans) }
}

/// `kept` has the place of each line that lays something.
fn write_turn(output: &mut Output, file: usize, lines: &[Entry], kept: Vec<(usize, Kept)>) {
    // The opening of a layer may hold a pause. A change of tool brings the file's own parking and priming.
    let mut detour = Some(0..kept[0].0);
    let mut gap_start = 0;
    for (at, kept) in kept {
        let gap = std::mem::replace(&mut gap_start, at + 1)..at;
        if lines[gap.clone()].iter().any(|entry| matches!(entry.code, Code::T(_))) && gap.start > 0 {
            for opening in detour.take().filter(|opening| opening.start == 0).into_iter() {
                output.copy(file, &lines[opening]);
            }
            detour = Some(gap.clone());
        }
        if matches!(&kept, Kept::Spans(spans) if spans.is_empty()) {
            continue;
        }
        let starts_inside = match (&kept, lines[at].motion) {
            (Kept::Spans(spans), Some(motion)) => spans[0].from == motion.from,
            _ => true,
        };
        match detour.take() {
            Some(detour) => output.copy(file, &lines[detour]),
            None if starts_inside && output.follows(file, &lines[gap.start]) => output.copy(file, &lines[gap]),
            None => {}
        }
        match kept {
            Kept::Whole => output.lay(file, &lines[at]),
            Kept::Spans(spans) => output.lay_spans(file, &lines[at], &spans),
        }
    }
    if lines.get(gap_start).is_some_and(|entry| output.follows(file, entry)) {
        output.copy(file, &lines[gap_start..]);
    }
}
