//! Scaffolds: takes the pores out of an area, joins the struts' lines, and measures what the strokes leave open.

use std::collections::BTreeMap;
use std::fmt;

use glam::DVec2;
use rayon::prelude::*;
use serde::Serialize;

use super::{Claim, Slab, weld};
use crate::geometry::{Edge, EdgeGrid, Rect, Region, Sets};
use crate::slice::context::variation::Weave;
use crate::slice::context::{Entry, Layout, Level};
use crate::slice::toolpaths::{continuous, walls};
use crate::slice::{Bead, Patch, Point, Run, Stroke, Style};

/// Ends this near are joined, in line spacings.
const JOIN_REACH: f64 = 1.1;

/// The area of one scaffold in one layer, pores and all.
#[derive(Clone, Debug)]
pub struct Envelope {
    part: usize,
    base: usize,
    style: usize,
    region: Region,
    pores_mm2: f64,
}

/// Leaves each scaffold's claim its struts, and gives the pores to their tool.
pub fn carve(layout: &Layout, level: &Level, entries: &[&Entry], claims: &mut Vec<Claim>) {
    // In rising priority.
    let weaves: Vec<(usize, &Weave)> =
        entries.iter().flat_map(|entry| entry.weaves.iter().map(|weave| (entry.part, weave))).collect();
    let rank =
        |claim: &Claim| weaves.iter().rposition(|(part, weave)| (*part, weave.style) == (claim.part, claim.style));
    let woven: Vec<(usize, usize, Region)> = claims
        .iter()
        .enumerate()
        .filter_map(|(index, claim)| Some((rank(claim)?, index, claim.region.clone())))
        .collect();
    if woven.is_empty() {
        return;
    }
    let whole = weld(claims.iter().map(|claim| &claim.region));
    let settings_of = |rank: usize| &layout.styles[weaves[rank].1.style].settings;
    for (rank, index, region) in &woven {
        let ((part, weave), settings) = (weaves[*rank], settings_of(*rank));
        let lane_mm =
            layout.styles[weave.style].bead(level.height_mm / layout.divisions(level, weave.style) as f64).spacing_mm;
        let strut_mm = f64::from(settings.strut_lines) * lane_mm;
        let mut open = if settings.scaffold_rim { region.within_grown(&whole, -strut_mm) } else { region.clone() };
        for (other_rank, other_index, other) in woven.iter().filter(|other| other.1 != *index) {
            let lines = f64::from(settings.strut_lines.max(settings_of(*other_rank).strut_lines));
            let of_later = (lines * settings_of(*rank.max(other_rank)).strut_share_percent / 100.0).round();
            let own = if (rank, index) > (other_rank, other_index) { of_later } else { lines - of_later };
            open = open.without_grown(other, own * lane_mm);
        }
        let mut pores = weave.lattice.pores(region.bounds().grown(strut_mm), weave.bed_from_lattice);
        if (weave.strut_mm - strut_mm).abs() > 1e-4 {
            pores = pores.offset((weave.strut_mm - strut_mm) / 2.0);
        }
        pores = pores.intersection(&open);
        if weave.lattice.is_open_ended && !settings.scaffold_rim {
            pores = pores.difference(&turns(&pores, weave).without_grown(&whole, -strut_mm));
        }
        // The edge leaves slivers of pores, which the beads around them would close.
        let least_mm = (lane_mm / 2.0)
            .min(settings.second_pore_mm.unwrap_or(settings.pore_size_mm).min(settings.pore_size_mm) / 8.0);
        pores = pores.keep_islands(|pore| 2.0 * pore.area_mm2() / pore.perimeter_mm() > least_mm);

        let Weave { base, style, .. } = *weave;
        claims[*index].region = region.difference(&pores);
        claims[*index].envelope =
            Some(Envelope { part, base, style, region: region.clone(), pores_mm2: pores.area_mm2() });
        claims.extend(weave.filler.map(|style| Claim { part, style, region: pores, envelope: None }));
    }
    claims.retain(|claim| !claim.region.is_empty());
}

/// One half of each channel, left and right by turns. Closed at that end, the struts are one winding line.
fn turns(channels: &Region, weave: &Weave) -> Region {
    // One that the outline cuts lengthwise has no strut beyond it to turn into.
    let is_whole = |channel: &Region| channel.bounds().size().y > 0.9 * (weave.lattice.row_pitch_mm() - weave.strut_mm);
    let half = |channel: Region| {
        let bounds = channel.bounds();
        let is_odd = (bounds.center().y / weave.lattice.row_pitch_mm()).round() % 2.0 != 0.0;
        Region::rectangle(bounds.shifted(DVec2::X * bounds.size().x * if is_odd { 0.5 } else { -0.5 }))
    };
    let halves: Vec<Region> = channels
        .transformed(weave.bed_from_lattice.inverse())
        .islands()
        .into_iter()
        .filter(is_whole)
        .map(half)
        .collect();
    Region::union_of(&halves).transformed(weave.bed_from_lattice).intersection(channels)
}

/// Loops around the pores and lines between those, down to the last gap, in as few strokes as they allow.
pub fn struts(island: &Region, style: &Style, bead: Bead) -> Vec<Run> {
    let strokes = walls::peel(island, style, bead, usize::MAX, true).into_strokes().collect();
    let mut runs = continuous::splice(chained(strokes, bead), island, bead);
    // Lines overlap at every node and tight corner, and a lattice has little else. All give up a like share for that.
    let laid_mm3: f64 = runs.iter().flatten().map(Stroke::volume_mm3).sum();
    let share = (island.area_mm2() * bead.height_mm / laid_mm3).clamp(0.85, 1.1);
    for point in runs.iter_mut().flatten().flat_map(|stroke| &mut stroke.points) {
        point.width_mm += ((share - 1.0) * point.area_mm2() / bead.height_mm) as f32;
    }
    runs
}

/// Joins the open strokes that meet at a lattice's nodes, the straightest first, so that they run across it.
fn chained(strokes: Vec<Stroke>, bead: Bead) -> Vec<Stroke> {
    let (open, mut chains): (Vec<_>, Vec<_>) =
        strokes.into_iter().partition(|stroke| !stroke.closed && stroke.points.len() > 1);
    // End `2 n` is the first point of stroke `n`, and `2 n + 1` its last.
    let place = |end: usize| if end.is_multiple_of(2) { open[end / 2].first() } else { open[end / 2].last() }.flat();
    let outward = |end: usize| (place(end) - place(end ^ 1)).normalize_or_zero();
    let ends = (0..2 * open.len()).map(|end| Edge { from: place(end), to: place(end), ring: end as u32, index: 0 });
    let (grid, reach_mm) = (EdgeGrid::from_edges(ends.collect()), JOIN_REACH * bead.spacing_mm);
    let mut meetings: Vec<(f64, usize, usize)> = Vec::new();
    for end in 0..2 * open.len() {
        let near = grid.edges_near(Rect::around(place(end), reach_mm)).map(|edge| edge.ring as usize);
        for other in near.filter(|&other| other > end && place(other).distance(place(end)) < reach_mm) {
            // Among equal turns one direction is preferred, so that the choices add up to rows.
            let heading = (outward(end) - outward(other)).normalize_or_zero();
            meetings.push((
                outward(end).dot(outward(other)) + 0.3 * heading.perp_dot(DVec2::new(0.97, 0.24)).abs(),
                end,
                other,
            ));
        }
    }
    meetings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut partners, mut joined) = (vec![None; 2 * open.len()], Sets::new(open.len()));
    for (_, end, other) in meetings {
        if partners[end].or(partners[other]).is_none() && joined.find(end / 2) != joined.find(other / 2) {
            (partners[end], partners[other]) = (Some(other), Some(end));
            joined.join(end / 2, other / 2);
        }
    }
    let mut taken = vec![false; open.len()];
    for start in (0..partners.len()).filter(|&end| partners[end].is_none()) {
        let mut points: Vec<Point> = Vec::new();
        let entries = std::iter::successors(Some(start), |&end| partners[end ^ 1]);
        for end in entries.take_while(|&end| !std::mem::replace(&mut taken[end / 2], true)) {
            let mut own = if end.is_multiple_of(2) { open[end / 2].points.clone() } else { open[end / 2].reversed() };
            // The node is full already.
            own[0] =
                bead.point(own[0].flat(), if points.is_empty() { bead.spacing_mm } else { 0.05 * bead.spacing_mm });
            points.extend(own);
        }
        points.dedup_by(|next, kept| next.at == kept.at);
        chains.extend((!points.is_empty()).then(|| Stroke { role: open[start / 2].role, closed: false, points }));
    }
    chains
}

/// One scaffold of a job, as designed and as its strokes leave it. Whatever fills the pores counts as pore.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Porosity {
    pub part: String,
    pub cell: String,
    /// Of the cells as they lie in the part, with its rim.
    pub designed_porosity_percent: f64,
    pub porosity_percent: f64,
    pub designed_pore_size_mm: f64,
    /// The widest circle between the beads of a typical pore, in the middle layer.
    pub pore_size_mm: f64,
    pub strokes_per_layer: f64,
}

impl fmt::Display for Porosity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}, {}: porosity {:.1} % ", self.part, self.cell, self.porosity_percent)?;
        write!(out, "(designed {:.1} %), pores {:.2} mm ", self.designed_porosity_percent, self.pore_size_mm)?;
        write!(out, "(designed {} mm)", self.designed_pore_size_mm)
    }
}

pub fn measure(layout: &Layout, laid: &[(&Slab, Vec<Patch>)]) -> Vec<Porosity> {
    let mut groups: BTreeMap<(usize, usize), Vec<(usize, &Envelope)>> = BTreeMap::new();
    for (index, (slab, _)) in laid.iter().enumerate() {
        slab.envelopes
            .iter()
            .for_each(|envelope| groups.entry((slab.object, envelope.base)).or_default().push((index, envelope)));
    }
    let strokes = |index: usize, style: usize| {
        let batches = laid[index].1.iter().flat_map(|patch| patch.phases.iter().flatten());
        batches.filter(move |batch| batch.style == style).flat_map(|batch| batch.runs.iter().flatten())
    };
    let of_group = |members: Vec<(usize, &Envelope)>| {
        let volume = |area: fn(&Envelope) -> f64| {
            members.iter().map(|(index, each)| area(each) * laid[*index].0.height_mm).sum::<f64>()
        };
        let whole_mm3 = volume(|envelope| envelope.region.area_mm2());
        // Parts of one style are laid as one.
        let mut zones: Vec<(usize, usize)> = members.iter().map(|(index, envelope)| (*index, envelope.style)).collect();
        zones.dedup();
        let all = || zones.iter().flat_map(|&(index, style)| strokes(index, style));
        let (index, middle) = members[members.len() / 2];
        let settings = &layout.styles[middle.base].settings;
        Porosity {
            part: layout.parts[middle.part].part.name.clone(),
            cell: settings.scaffold.to_string(),
            designed_porosity_percent: 100.0 * volume(|envelope| envelope.pores_mm2) / whole_mm3,
            porosity_percent: 100.0 * (1.0 - all().map(Stroke::volume_mm3).sum::<f64>() / whole_mm3),
            designed_pore_size_mm: settings.pore_size_mm,
            pore_size_mm: typical_pore_mm(&middle.region, strokes(index, middle.style)),
            strokes_per_layer: all().count() as f64 / zones.len() as f64,
        }
    };
    groups.into_values().collect::<Vec<_>>().into_par_iter().map(of_group).collect()
}

/// The median, by area, of the pores' widest circles. A large scaffold is measured around its middle.
fn typical_pore_mm<'a>(envelope: &Region, strokes: impl Iterator<Item = &'a Stroke>) -> f64 {
    let whole = envelope.bounds();
    let area = envelope
        .intersection(&Region::rectangle(Rect::around(whole.center(), (whole.size().max_element() / 3.0).max(20.0))));
    let bounds = area.bounds();
    let cover = |(from, to): (Point, Point)| Region::along(&[vec![from.flat(), to.flat()]], to.width_mm.into());
    let beads = strokes
        .flat_map(Stroke::beads)
        .filter(|(from, to)| bounds.meets([from.flat(), to.flat()].into_iter().collect()));
    let mut pores = area.difference(&Region::union_of(&beads.map(cover).collect::<Vec<_>>())).islands();
    pores.sort_by(|a, b| a.area_mm2().total_cmp(&b.area_mm2()));
    let (total_mm2, mut so_far_mm2) = (pores.iter().map(Region::area_mm2).sum::<f64>(), 0.0);
    let median = pores.iter().find(|pore| {
        so_far_mm2 += pore.area_mm2();
        so_far_mm2 >= total_mm2 / 2.0
    });
    let Some(pore) = median else { return 0.0 };
    let (mut fits_mm, mut fails_mm) = (0.0, pore.bounds().size().min_element());
    for _ in 0..16 {
        let middle_mm = f64::midpoint(fits_mm, fails_mm);
        *(if pore.offset_round(-middle_mm / 2.0).is_empty() { &mut fails_mm } else { &mut fits_mm }) = middle_mm;
    }
    fits_mm
}
