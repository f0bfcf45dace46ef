//! Peels an island into wall loops. What is too thin for a loop gets one line of its own width.
//!
//! Every bead owns a lane, and the lanes tile the island, so the volume laid is the volume modelled.

use std::sync::Arc;

use super::{specks, widths};
use crate::geometry::{CentreLine, Edge, EdgeGrid, Region, WidthSample, path};
use crate::settings::WallOrder;
use crate::slice::{Bead, Point, RegionSettings, Role, Run, Stroke};

/// Lanes as shares of the line spacing. Two beads fit from twice the narrowest lane; below that, one wide bead does.
const NARROWEST_LOOP_LANE: f64 = 0.8;
/// A narrower gap is closed by widening the beads beside it.
pub const NARROWEST_GAP_LANE: f64 = 0.5;
/// How far inside the last wall's lane the middle of an infill line may come.
pub const FILL_INSET: f64 = 0.28;
/// Keeps edges that should coincide from leaving slivers.
const OVERLAP_MM: f64 = 0.015;

pub struct Walls {
    /// Each run is an outer loop with the loops behind it, or a thin wall.
    pub runs: Arc<Vec<Run>>,
    pub gaps: Arc<Vec<Run>>,
    /// Where the middles of infill lines may lie.
    pub fill_area: Region,
}

/// The strokes of one peeled area.
#[derive(Default)]
pub struct Insets {
    /// By depth.
    loops: Vec<Vec<Stroke>>,
    thin_walls: Vec<Stroke>,
    gaps: Vec<Stroke>,
    rest: Region,
}

impl Insets {
    pub fn into_strokes(self) -> impl Iterator<Item = Stroke> {
        self.loops.into_iter().flatten().chain(self.thin_walls).chain(self.gaps)
    }
}

pub fn walls(island: &Region, settings: &RegionSettings, bead: Bead) -> Walls {
    let peel = peel(island, settings, bead, settings.print.walls as usize, true);
    let mut runs = families(peel.loops, bead);
    if settings.print.wall_order == WallOrder::InsideOut {
        runs.iter_mut().for_each(|run| run.reverse());
    }
    runs.extend(peel.thin_walls.into_iter().map(|stroke| vec![stroke]));
    if runs.is_empty() && peel.rest.is_empty() && !settings.process.melts() {
        runs.extend(specks::dot(island, settings, bead).map(|stroke| vec![stroke]));
    }
    let gaps = peel.gaps.into_iter().map(|stroke| vec![stroke]).collect();
    Walls { runs: Arc::new(runs), gaps: Arc::new(gaps), fill_area: peel.rest }
}

/// Takes up to `count` loops off an area. `faces_air` is false for an area that lies within walls.
pub fn peel(area: &Region, settings: &RegionSettings, bead: Bead, count: usize, faces_air: bool) -> Insets {
    let (print, spacing_mm) = (&settings.print, bead.spacing_mm);
    // `core` is what remains, shrunk by `core_mm`: wherever it is not empty, a loop fits.
    let core_mm = spacing_mm * if print.variable_width { NARROWEST_LOOP_LANE } else { 0.5 };
    let mut core = area.offset(-core_mm);
    // What the last loop left, and the next one cannot reach.
    let mut thin = area.offset_without_regrown(0.0, &core, core_mm + OVERLAP_MM);
    let mut peel = Insets::default();
    for depth in 0.. {
        let is_surface = depth == 0 && faces_air;
        if is_surface && print.variable_width {
            peel.thin_walls = thin_walls(area, &thin, core.is_empty(), settings, bead);
            if !settings.process.melts() {
                specks::mend(&mut peel.thin_walls, area, &thin, &core, settings, bead);
            }
        } else if !is_surface && print.gap_fill {
            peel.gaps.extend(gap_lines(&thin, bead, settings));
        }
        if depth == count || core.is_empty() {
            break;
        }
        let role = if is_surface { Role::OuterWall } else { Role::InnerWall };
        let mut middles = core.regrown(core_mm - spacing_mm / 2.0);
        if is_surface && core.has_sharp_corner() {
            middles = middles.within_grown(area, -spacing_mm / 2.0 + OVERLAP_MM).simplified(OVERLAP_MM / 2.0);
        }
        peel.loops.push(match print.variable_width {
            true => widths::fitted_loops(&middles, role, bead),
            false => middles.rings().iter().map(|ring| bead.ring(role, ring)).collect(),
        });
        if is_surface && print.variable_width && !settings.process.melts() {
            specks::narrow(&mut peel.loops[0], area, bead);
        }
        // Simplifying may drop a sliver of a core, and what lay around it is then thin too.
        let next = core.offset(-spacing_mm).simplified(print.resolution_mm / 2.0);
        thin = core.offset_without_regrown(core_mm - spacing_mm, &next, core_mm + OVERLAP_MM);
        core = next;
    }
    peel.rest = core.regrown(core_mm - FILL_INSET * spacing_mm);
    peel
}

/// Groups each outer loop with the loops behind it, from the outside in.
fn families(depths: Vec<Vec<Stroke>>, bead: Bead) -> Vec<Run> {
    let mut depths = depths.into_iter();
    let mut runs: Vec<Run> = depths.next().into_iter().flatten().map(|outer| vec![outer]).collect();
    // The loops of the last depth, as places in `runs`.
    let mut previous: Vec<(usize, usize)> = (0..runs.len()).map(|run| (run, 0)).collect();
    for loops in depths {
        let edges = previous.iter().flat_map(|&(run, place)| {
            runs[run][place].beads().map(move |(from, to)| Edge {
                from: from.flat(),
                to: to.flat(),
                ring: run as u32,
                index: 0,
            })
        });
        let grid = (runs.len() > 1).then(|| EdgeGrid::from_edges(edges.collect()));
        previous.clear();
        for stroke in loops {
            let beside =
                |point: &Point| Some(grid.as_ref()?.nearest(point.flat(), 2.5 * bead.spacing_mm)?.0.ring as usize);
            let run = stroke.points.iter().take(8).find_map(beside).unwrap_or(0);
            if runs.is_empty() {
                runs.push(Vec::new());
            }
            previous.push((run, runs[run].len()));
            runs[run].push(stroke);
        }
    }
    runs
}

fn gap_lines(gaps: &Region, bead: Bead, settings: &RegionSettings) -> Vec<Stroke> {
    // A speck is not worth a stop of the flow. A scaffold has one at every node, and lays it in passing.
    let shortest_mm = bead.spacing_mm * if settings.is_scaffold() { 0.1 } else { 0.7 };
    let lines = centre_lines(gaps, bead, NARROWEST_GAP_LANE * bead.spacing_mm, shortest_mm);
    lines.map(|line| to_stroke(&line, Role::GapFill, bead, settings.print.resolution_mm)).collect()
}

fn thin_walls(island: &Region, thin: &Region, is_all_thin: bool, settings: &RegionSettings, bead: Bead) -> Vec<Stroke> {
    let least_mm = settings.print.min_feature_mm.unwrap_or(settings.width_mm / 5.0);
    // A sliver at the tip of a loop is a speck; an island that is thin all over is a feature.
    let shortest_mm = bead.spacing_mm * if is_all_thin { 0.5 } else { 1.5 };
    let finish = |mut line: CentreLine| {
        for station in line.stations.iter_mut() {
            station.width_mm = station.width_mm.max(NARROWEST_GAP_LANE * bead.spacing_mm);
        }
        if !line.closed {
            for _ in 0..2 {
                pull_in_end(&mut line.stations, island);
                line.stations.reverse();
            }
        }
        to_stroke(&line, Role::OuterWall, bead, settings.print.resolution_mm)
    };
    centre_lines(thin, bead, least_mm, shortest_mm).map(finish).collect()
}

/// A bead's end is round, and would stick out of the part if its middle went all the way.
fn pull_in_end(stations: &mut Vec<WidthSample>, island: &Region) {
    let [.., before, end] = stations[..] else { return };
    if island.contains(end.at + (end.at - before.at).normalize_or_zero() * end.width_mm / 2.0) {
        return;
    }
    let mut left_mm = (0.42 * end.width_mm).min(stations_length_mm(stations) / 3.0);
    while let [.., before, end] = &mut stations[..] {
        let length_mm = before.at.distance(end.at);
        if length_mm > left_mm {
            end.at = end.at.lerp(before.at, left_mm / length_mm);
            return;
        }
        left_mm -= length_mm;
        stations.pop();
    }
}

fn stations_length_mm(stations: &[WidthSample]) -> f64 {
    stations.windows(2).map(|pair| pair[0].at.distance(pair[1].at)).sum()
}

/// The stretches of a thin region's centre lines that are wide and long enough to print.
fn centre_lines(thin: &Region, bead: Bead, narrowest_mm: f64, shortest_mm: f64) -> impl Iterator<Item = CentreLine> {
    let widest_mm = 2.0 * NARROWEST_LOOP_LANE * bead.spacing_mm;
    let worth_a_line = move |piece: &Region| {
        let area_mm2 = piece.area_mm2();
        area_mm2 > narrowest_mm * shortest_mm && 2.0 * area_mm2 / piece.perimeter_mm() > narrowest_mm / 4.0
    };
    let lines = thin.islands().into_iter().filter(worth_a_line).flat_map(move |piece| piece.centre_lines(widest_mm));
    let stretches = lines.flat_map(move |line| {
        let fits = |station: &WidthSample| station.width_mm >= narrowest_mm;
        let capped =
            |station: &WidthSample| WidthSample { width_mm: station.width_mm.min(1.15 * widest_mm), ..*station };
        let stretch = |stations: &[WidthSample]| CentreLine {
            closed: line.closed && stations.len() == line.stations.len(),
            stations: stations.iter().map(capped).collect(),
        };
        line.stations.split(|station| !fits(station)).map(stretch).collect::<Vec<_>>()
    });
    stretches.filter(move |line| stations_length_mm(&line.stations) >= shortest_mm)
}

fn to_stroke(line: &CentreLine, role: Role, bead: Bead, resolution_mm: f64) -> Stroke {
    let error = |from: usize, to: usize, index: usize| {
        let [from, to, station] = [from, to, index].map(|index| line.stations[index]);
        let share = path::nearest_share(from.at, to.at, station.at);
        // A bead has one width, so it ends where the width changes, and a taper is cut in its middle.
        let change_mm = to.width_mm - from.width_mm;
        let step_mm = (station.width_mm - from.width_mm - change_mm * share)
            .abs()
            .max(2.0 * change_mm.abs() * share * (1.0 - share));
        from.at.lerp(to.at, share).distance_squared(station.at) + (step_mm / 3.0).powi(2)
    };
    let all: Vec<usize> = (0..line.stations.len()).collect();
    let kept = path::simplify_by(&all, resolution_mm.max(0.04 * bead.spacing_mm), error);
    // The mean width of the stretch that a bead stands for, so that it holds that stretch's volume.
    let lane = |pair: &[usize]| {
        let stretch = &line.stations[pair[0]..=pair[1]];
        let area = |two: &[WidthSample]| two[0].at.distance(two[1].at) * two[0].width_mm.midpoint(two[1].width_mm);
        let mean_mm = stretch.windows(2).map(area).sum::<f64>() / stations_length_mm(stretch);
        if mean_mm.is_finite() { mean_mm } else { stretch[0].width_mm }
    };
    let first = kept.windows(2).next().map_or(line.stations[0].width_mm, lane);
    let lanes = std::iter::once(first).chain(kept.windows(2).map(lane));
    let points = kept.iter().zip(lanes).map(|(&index, lane_mm)| bead.point(line.stations[index].at, lane_mm));
    Stroke { role, closed: line.closed && kept.len() > 3, points: points.collect() }
}
