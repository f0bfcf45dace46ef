//! Takes sliced layers, and keeps their paste within what each tip can lay: its bead widths and its least dose.
//!
//! Strokes in channels are made within those widths, and none may be left out. A small one is only made up to the dose.

mod limits;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

pub use self::limits::{DoseLimits, MOST_SPEED_UP};
use super::{Island, IslandForm, RegionSettings, Role, Sliced, Stroke};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::{Rect, path};
use crate::settings::Machine;

/// A lone speck with less than this share of the least dose is left out. A larger one is made up to it.
const KEPT_SHARE: f64 = 0.25;
/// A speck is merged into a stroke this near, in line widths.
const MERGE_REACH: f64 = 1.5;
/// Paste beyond the design is worth a word from this share of a tool's volume on.
const NOTED_SURPLUS: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum DoseFinding {
    #[error("{tool} leaves out {volume_mm3:.3} mm³ that it cannot dose, the largest piece at {at:.2}")]
    Dropped { tool: String, volume_mm3: f64, at: DVec3 },
    #[error(
        "{tool} lays {volume_mm3:.3} mm³ more than is designed, where that is finer than its narrowest bead or its least \
         dose, most of all at {at:.2}"
    )]
    Added { tool: String, volume_mm3: f64, at: DVec3 },
    #[error("{tool} lays lines of {given_mm:.3} mm, since {wanted_mm} mm is outside its `bead_widths_mm`")]
    LineWidth { tool: String, wanted_mm: f64, given_mm: f64 },
}

impl Diagnostic for DoseFinding {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "dose")
    }

    fn place(&self) -> Option<DVec3> {
        match *self {
            Self::Dropped { at, .. } | Self::Added { at, .. } => Some(at),
            Self::LineWidth { .. } => None,
        }
    }
}

/// Pieces of paste, with the place of the largest.
#[derive(Clone, Copy, Default)]
struct Pieces {
    total_mm3: f64,
    largest_mm3: f64,
    at: DVec3,
}

impl Pieces {
    fn add(&mut self, volume_mm3: f64, at: DVec3) {
        self.merge(Self { total_mm3: volume_mm3, largest_mm3: volume_mm3, at });
    }

    fn merge(&mut self, other: Self) {
        self.total_mm3 += other.total_mm3;
        if other.largest_mm3 > self.largest_mm3 {
            (self.largest_mm3, self.at) = (other.largest_mm3, other.at);
        }
    }
}

/// How what is laid differs from what was wanted.
#[derive(Clone, Copy, Default)]
struct Balance {
    wanted_mm3: f64,
    dropped: Pieces,
    added: Pieces,
}

pub fn fit(machine: &Machine, sliced: &mut Sliced) {
    let _span = tracing::debug_span!("doses").entered();
    let limits: Vec<Option<DoseLimits>> = sliced.settings.iter().map(|own| DoseLimits::of(machine, own)).collect();
    if limits.iter().all(Option::is_none) {
        return;
    }
    let islands = sliced.layers.par_iter_mut().flat_map_iter(|layer| &mut layer.islands);
    let fit = |island: &mut Island| {
        let settings_id = island.phases.iter().flatten().next()?.settings_id;
        let limits = limits[settings_id]?;
        if island.form == IslandForm::Sunk {
            let runs = island.phases.iter_mut().flatten().flat_map(|set| Arc::make_mut(&mut set.runs));
            runs.flatten().for_each(|stroke| limits.enlarge(stroke));
            return None;
        }
        Some((island.tool, settings_id, fit_island(island, limits)))
    };
    let balances: Vec<_> = islands.filter_map(fit).collect();
    sliced.layers.iter_mut().for_each(|layer| layer.islands.retain(|island| island.strokes().next().is_some()));
    sliced.layers.retain(|layer| !layer.islands.is_empty());

    let mut findings = Vec::new();
    let mut by_tool: BTreeMap<u32, Balance> = BTreeMap::new();
    for (tool, settings_id, balance) in balances {
        let all = by_tool.entry(tool).or_default();
        all.wanted_mm3 += balance.wanted_mm3;
        all.dropped.merge(balance.dropped);
        all.added.merge(balance.added);
        let changed = changed_width(machine, &sliced.settings[settings_id]);
        findings.extend(changed.filter(|finding| !findings.contains(finding)));
    }
    for (tool, Balance { wanted_mm3, dropped, added }) in by_tool {
        let tool = || machine.name_tool(tool);
        if dropped.total_mm3 > 0.0 {
            findings.push(DoseFinding::Dropped { tool: tool(), volume_mm3: dropped.total_mm3, at: dropped.at });
        }
        if added.total_mm3 > NOTED_SURPLUS * wanted_mm3 {
            findings.push(DoseFinding::Added { tool: tool(), volume_mm3: added.total_mm3, at: added.at });
        }
    }
    sliced.findings.extend(Finding::list(findings));
}

fn changed_width(machine: &Machine, settings: &RegionSettings) -> Option<DoseFinding> {
    let (wanted_mm, tool) = (settings.print.line_width_mm?, settings.print.tool);
    let [narrowest_mm, widest_mm] = machine.tools[tool as usize].head.bead_range_mm();
    let is_outside = !(narrowest_mm..=widest_mm).contains(&wanted_mm);
    is_outside.then(|| DoseFinding::LineWidth { tool: machine.name_tool(tool), wanted_mm, given_mm: settings.width_mm })
}

fn fit_island(island: &mut Island, limits: DoseLimits) -> Balance {
    let mut balance = Balance { wanted_mm3: island.strokes().map(Stroke::volume_mm3).sum(), ..Balance::default() };
    if island.strokes().all(|stroke| limits.allows(stroke)) {
        return balance;
    }
    let z_mm = island.z_mm;
    let place = |stroke: &Stroke| stroke.points[stroke.points.len() / 2].in_bed(z_mm);
    let height_mm = island.strokes().next().map_or(0.0, |stroke| stroke.last().height_mm.into());
    let is_solid_speck = island.form == IslandForm::Flat
        && island.outline.area_mm2() * height_mm >= KEPT_SHARE * limits.least_mm3
        && island.strokes().count() == 1;
    let sets = island.phases.iter_mut().flatten();
    let mut strokes: Vec<&mut Stroke> =
        sets.flat_map(|set| Arc::make_mut(&mut set.runs).iter_mut().flatten()).collect();

    for stroke in &mut strokes {
        // Ironing is a film, which only plastic can give.
        if stroke.role == Role::Ironing {
            balance.dropped.add(stroke.volume_mm3(), place(stroke));
            stroke.points.clear();
        }
    }
    strokes.retain(|stroke| !stroke.points.is_empty());
    let wanted_mm3: Vec<f64> = strokes.iter().map(|stroke| stroke.volume_mm3()).collect();
    // What each stroke holds beyond the paste that it stands for.
    let mut surplus_mm3: Vec<f64> = strokes.iter_mut().map(|stroke| limits.fit_widths(stroke)).collect();

    let bounds: Vec<Rect> =
        strokes.iter().map(|stroke| stroke.points.iter().map(|point| point.flat()).collect()).collect();
    let mut smallest_first: Vec<usize> = (0..strokes.len()).collect();
    smallest_first.sort_by(|&a, &b| wanted_mm3[a].total_cmp(&wanted_mm3[b]));
    for index in smallest_first {
        let volume_mm3 = strokes[index].volume_mm3();
        if volume_mm3 >= limits.least_mm3 {
            continue;
        }
        let owed_mm3 = volume_mm3 - surplus_mm3[index];
        let reach_mm = MERGE_REACH * limits.line_mm + bounds[index].size().length() / 2.0;
        if let Some((host, bead)) = nearest_bead(&strokes, &bounds, index, reach_mm) {
            let left_mm3 = limits.pour(strokes[host], bead, owed_mm3);
            if left_mm3 < KEPT_SHARE * limits.least_mm3 {
                balance.dropped.add(left_mm3, place(strokes[index]));
                strokes[index].points.clear();
                continue;
            }
            surplus_mm3[index] += owed_mm3 - left_mm3;
        } else if owed_mm3 < KEPT_SHARE * limits.least_mm3 && !is_solid_speck || volume_mm3 == 0.0 {
            balance.dropped.add(owed_mm3, place(strokes[index]));
            strokes[index].points.clear();
            continue;
        }
        limits.enlarge(strokes[index]);
        surplus_mm3[index] += strokes[index].volume_mm3() - volume_mm3;
    }
    for (stroke, surplus_mm3) in strokes.iter().zip(surplus_mm3).filter(|(stroke, _)| !stroke.points.is_empty()) {
        let pieces = if surplus_mm3 < 0.0 { &mut balance.dropped } else { &mut balance.added };
        pieces.add(surplus_mm3.abs(), place(stroke));
    }
    for set in island.phases.iter_mut().flatten() {
        let runs = Arc::make_mut(&mut set.runs);
        runs.iter_mut().for_each(|run| run.retain(|stroke| !stroke.points.is_empty()));
        runs.retain(|run| !run.is_empty());
    }
    balance
}

/// The other stroke that passes nearest to a speck, and the point that ends its bead there.
fn nearest_bead(strokes: &[&mut Stroke], bounds: &[Rect], speck: usize, reach_mm: f64) -> Option<(usize, usize)> {
    let at = strokes[speck].first().at.midpoint(strokes[speck].last().at).as_dvec3();
    let is_near = |&other: &usize| other != speck && bounds[other].grown(reach_mm).contains(at.truncate());
    let distances = (0..strokes.len()).filter(is_near).flat_map(|other| {
        (1..).zip(strokes[other].beads()).map(move |(end, (from, to))| {
            (path::nearest_in_space(from.at.as_dvec3(), to.at.as_dvec3(), at).distance(at), (other, end))
        })
    });
    let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0));
    nearest.filter(|(distance_mm, _)| *distance_mm <= reach_mm).map(|(_, bead)| bead)
}
