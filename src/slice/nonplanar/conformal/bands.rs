//! Lets the substrate rise until its next layer would be in the head's way, and lays the surfaces up to there.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use rayon::prelude::*;

use super::{Path, SurfaceLayer, SurfacePaths, Waypoint};
use crate::finding::Finding;
use crate::geometry::{EdgeGrid, HeightMap, Intrusion, Rect, Region, path};
use crate::progress::{Cancelled, Progress};
use crate::settings::{GRAZE_MM, Limb, Machine};
use crate::slice::context::SliceContext;
use crate::slice::findings::OutOfReach;
use crate::slice::{Island, IslandForm, Layer, Role, RunSet, Stroke};

/// The cell of the height map on which moves are planned.
pub const MAP_CELL_MM: f64 = 0.05;
/// The air under the holder, and under an idle tool.
const HEADROOM_MM: f64 = 1.0;
/// A bead laid from further above its place would not hold on to the surface.
const HIGHEST_LIFT_MM: f64 = 0.6;
/// A tip descends no faster than this, so that it does not drag through its own bead.
const STEEPEST_DESCENT: f64 = 0.3;
const RESOLUTION_MM: f64 = 0.006;
/// A lift goes this much further than it must, so that the same hit is not found again.
const OVER_LIFT_MM: f64 = 1e-4;
/// Keeps a bead without a length from dividing by zero.
const SHORTEST_BEAD_MM: f64 = 1e-6;
/// How deep the head may graze here. The planner's own check allows a little more.
const ALLOWED_MM: f64 = GRAZE_MM - 0.02;

/// The substrate's layers, with the surfaces' strokes as layers between them.
pub fn interleave(
    context: &SliceContext,
    substrate: Vec<Layer>,
    mut pending: Vec<SurfacePaths>,
    findings: &mut Vec<Finding>,
    progress: &Progress,
) -> Result<Vec<Layer>, Cancelled> {
    let machine = &context.document.machine;
    let existing = context.document.existing();
    let tips = pending.iter().flat_map(|sheet| &sheet.paths).flatten().map(|waypoint| waypoint.tip.truncate());
    let islands = substrate.iter().flat_map(|layer| &layer.islands).flat_map(|island| island.bounds().corners());
    let area = tips.chain(islands).collect::<Rect>().union(existing.bounds(DAffine3::IDENTITY).into());
    if pending.iter().all(|sheet| sheet.paths.is_empty()) {
        return Ok(substrate);
    }
    let mut planner =
        BandPlanner { machine, height_map: HeightMap::new(area, MAP_CELL_MM), out_of_reach: BTreeMap::new() };
    planner.height_map.raise_over(&existing);

    // Under each of these heights, the substrate is complete before that layer starts.
    let lowest_mm = |layer: &Layer| {
        let of_island = |island: &Island| match island.form {
            IslandForm::Flat | IslandForm::Swept | IslandForm::Sunk => island.z_mm,
            _ => island.moves().map(|[from, to]| from.z.min(to.z)).fold(island.z_mm, f64::min),
        };
        layer.islands.iter().map(of_island).fold(f64::INFINITY, f64::min) - layer.height_mm / 2.0
    };
    let mut complete_mm: Vec<f64> = substrate.iter().map(lowest_mm).collect();
    for index in (1..substrate.len()).rev() {
        complete_mm[index - 1] = complete_mm[index - 1].min(complete_mm[index]);
    }

    progress.begin("Fitting the bands", substrate.len());
    let (mut layers, mut mapped): (Vec<Layer>, usize) = (Vec::new(), 0);
    let mut lay_up_to = |limit_mm: f64, layers: &mut Vec<Layer>, pending: &mut [SurfacePaths]| {
        let laid = layers[mapped..].iter().flat_map(|layer| &layer.islands).flat_map(Island::moves);
        laid.for_each(|[from, to]| planner.height_map.raise_along(from, to));
        layers.extend(planner.band(pending, limit_mm));
        mapped = layers.len();
    };
    for (layer, limit_mm) in substrate.into_iter().zip(complete_mm) {
        progress.tick()?;
        if is_in_the_way(machine, &layer, &pending, limit_mm) {
            lay_up_to(limit_mm, &mut layers, &mut pending);
        }
        layers.push(layer);
    }
    lay_up_to(f64::INFINITY, &mut layers, &mut pending);
    findings.extend(Finding::list(planner.out_of_reach.into_values()));
    Ok(layers)
}

/// Whether a layer would keep the head from anything that is still to be laid under a height.
fn is_in_the_way(machine: &Machine, layer: &Layer, pending: &[SurfacePaths], limit_mm: f64) -> bool {
    let is_due = |waypoint: &&Waypoint| waypoint.tip.z <= limit_mm;
    if !pending.iter().flat_map(|sheet| &sheet.paths).flatten().any(|waypoint| is_due(&waypoint)) {
        return false;
    }
    let outline = Region::union_of(layer.islands.iter().map(|island| &*island.outline)).simplified(0.03);
    if outline.is_empty() {
        return false;
    }
    let grid = EdgeGrid::new(&outline);
    pending.par_iter().any(|sheet| {
        let limbs = machine.limbs(sheet.surface_layer.settings.print.tool);
        let blocks = |waypoint: &Waypoint, limb: &Limb| {
            let (at, rise_mm) = (waypoint.tip + limb.from_tip_mm, layer.z_mm - waypoint.tip.z - limb.from_tip_mm.z);
            let is_working = limb.from_tip_mm == DVec3::ZERO;
            // The outline lies half a line outside the beads' middles, which is margin enough for the working cone.
            let radius_mm = match is_working && rise_mm < limb.cone.length_mm - HEADROOM_MM {
                true => limb.cone.radius_mm(rise_mm),
                false => limb.padded(MAP_CELL_MM).cone.radius_mm(rise_mm + HEADROOM_MM),
            };
            let harmless_mm = if is_working { GRAZE_MM } else { -HEADROOM_MM };
            rise_mm > harmless_mm
                && (radius_mm.is_infinite()
                    || grid.nearest(at.truncate(), radius_mm).is_some()
                    || grid.contains(at.truncate()))
        };
        let mut waypoints =
            sheet.paths.iter().flat_map(|path| path.iter().step_by(4).chain(path.last())).filter(is_due);
        waypoints.any(|waypoint| limbs.iter().any(|limb| blocks(waypoint, limb)))
    })
}

struct BandPlanner<'a> {
    machine: &'a Machine,
    height_map: HeightMap,
    /// What cannot be laid, by each surface's settings and name.
    out_of_reach: BTreeMap<(usize, String), OutOfReach>,
}

impl BandPlanner<'_> {
    /// Takes all that lies under a height from the pending paths, as one layer.
    fn band(&mut self, pending: &mut [SurfacePaths], limit_mm: f64) -> Option<Layer> {
        let mut due: Vec<(SurfaceLayer, Vec<Path>)> = Vec::new();
        for sheet in pending {
            let (low, high): (Vec<_>, Vec<_>) = sheet.paths.iter().map(|path| split(path, limit_mm)).unzip();
            sheet.paths = high.concat();
            let low = low.concat();
            if !low.is_empty() {
                due.push((sheet.surface_layer, low));
            }
        }
        let door = |paths: &[Path]| paths[0][0].tip.truncate();
        let tour = crate::geometry::tour(DVec2::ZERO, due.iter().map(|(_, paths)| [door(paths); 2]), None);
        let mut due: Vec<&(SurfaceLayer, Vec<Path>)> = tour.iter().map(|stop| &due[stop.index]).collect();
        let owner = |surface_layer: &SurfaceLayer| {
            (!surface_layer.surface.is_top, surface_layer.settings.print.tool, surface_layer.surface.object)
        };
        due.sort_by_key(|(surface_layer, _)| (owner(surface_layer), surface_layer.index));

        let mut islands = Vec::new();
        for group in due.chunk_by(|a, b| owner(&a.0) == owner(&b.0)) {
            let mut laid: Vec<(SurfaceLayer, Vec<Path>)> = Vec::new();
            for (surface_layer, paths) in group {
                laid.push((*surface_layer, paths.iter().flat_map(|path| self.cleared(*surface_layer, path)).collect()));
            }
            laid.retain(|(_, paths)| !paths.is_empty());
            let heights = laid.iter().flat_map(|(_, paths)| paths).flatten().map(|waypoint| waypoint.tip.z);
            let Some(z_mm) = heights.reduce(f64::max) else { continue };
            let phase = |(surface_layer, paths): &(SurfaceLayer, Vec<Path>)| {
                let run = paths.iter().map(|path| stroke(*surface_layer, path, z_mm)).collect();
                vec![RunSet { settings_id: surface_layer.surface.settings_id, runs: Arc::new(vec![run]) }]
            };
            let ((_, tool, object), phases) = (owner(&group[0].0), laid.iter().map(phase).collect());
            islands.push(Island {
                tool,
                object: Some(object),
                z_mm,
                form: IslandForm::Draped,
                outline: Arc::default(),
                phases,
            });
        }
        let z_mm = islands.iter().map(|island| island.z_mm).reduce(f64::max)?;
        Some(Layer { z_mm, height_mm: due[0].0.bead.height_mm, islands })
    }

    /// Lifts a path over what is in its way, and leaves out what would need too high a lift.
    fn cleared(&mut self, surface_layer: SurfaceLayer, path: &Path) -> Vec<Path> {
        let (tool, blur_mm) = (surface_layer.settings.print.tool, self.height_map.blur_mm());
        let limbs: Vec<Limb> = self.machine.limbs(tool).into_iter().map(|limb| limb.padded(blur_mm)).collect();
        let mut paths: Vec<Path> = Vec::new();
        let mut laid: Path = Vec::new();
        for (index, waypoint) in path.iter().enumerate() {
            let mut to = waypoint.tip;
            let mut from = laid.last().map_or(to, |last| last.tip);
            to.z = to.z.max(from.z - STEEPEST_DESCENT * (to - from).truncate().length());
            let mut obstacle = None;
            for is_whole_move in [false, true] {
                let start = if is_whole_move && !laid.is_empty() { from } else { to };
                let hit = |limb: &Limb| {
                    let hit = self.height_map.intrusion(
                        limb.cone,
                        start + limb.from_tip_mm,
                        to + limb.from_tip_mm,
                        ALLOWED_MM,
                    )?;
                    Some((hit, *limb))
                };
                if let Some((hit, limb)) =
                    limbs.iter().filter_map(hit).max_by(|a, b| a.0.depth_mm.total_cmp(&b.0.depth_mm))
                {
                    let lift_mm = hit.depth_mm - ALLOWED_MM + OVER_LIFT_MM;
                    to.z += lift_mm;
                    from.z += if is_whole_move { lift_mm } else { 0.0 };
                    obstacle = Some((hit, limb));
                }
            }
            let is_too_high = to.z - waypoint.tip.z > HIGHEST_LIFT_MM;
            if is_too_high || to.z < surface_layer.bead.height_mm / 2.0 {
                let length_mm = path[index.saturating_sub(1)].tip.distance(waypoint.tip);
                if let Some(obstacle) = obstacle.filter(|_| is_too_high) {
                    self.give_up(surface_layer, waypoint.tip, length_mm, obstacle);
                }
                paths.push(std::mem::take(&mut laid));
                // A place that only the stroke's own descent rules out is reached by starting anew.
                if is_too_high && obstacle.is_none() {
                    laid.push(*waypoint);
                }
                continue;
            }
            if let Some(last) = laid.last_mut() {
                last.tip = from;
                self.height_map.raise_along(from, to);
            }
            laid.push(Waypoint { tip: to, ..*waypoint });
        }
        paths.push(laid);
        paths.retain(|path| path.len() > 1);
        paths
    }

    fn give_up(&mut self, surface_layer: SurfaceLayer, at: DVec3, length_mm: f64, (hit, limb): (Intrusion, Limb)) {
        let first = || OutOfReach {
            part: surface_layer.surface.name.clone(),
            length_mm: 0.0,
            at,
            limb: limb.name(self.machine, surface_layer.settings.print.tool),
            depth_mm: hit.depth_mm,
            obstacle_at: hit.at,
            highest_lift_mm: HIGHEST_LIFT_MM,
        };
        self.out_of_reach
            .entry((surface_layer.surface.settings_id, surface_layer.surface.name.clone()))
            .or_insert_with(first)
            .length_mm += length_mm;
    }
}

/// The stretches of a path under a height, and those over it. They share their ends.
fn split(path: &Path, limit_mm: f64) -> (Vec<Path>, Vec<Path>) {
    let is_low = |end: usize| path[end - 1].tip.z.max(path[end].tip.z) <= limit_mm;
    let (mut low, mut high) = (Vec::new(), Vec::new());
    for ends in (1..path.len()).collect::<Vec<_>>().chunk_by(|&a, &b| is_low(a) == is_low(b)) {
        let side = if is_low(ends[0]) { &mut low } else { &mut high };
        side.push(path[ends[0] - 1..=ends[ends.len() - 1]].to_vec());
    }
    (low, high)
}

/// A path with as few points as its shape and its lanes allow. Each bead keeps the volume of those that it replaces.
fn stroke(surface_layer: SurfaceLayer, path: &Path, z_mm: f64) -> Stroke {
    let error = |from: usize, to: usize, between: usize| {
        let (from, to, between) = (path[from], path[to], path[between]);
        let off_mm = path::nearest_in_space(from.tip, to.tip, between.tip).distance(between.tip);
        off_mm.max(RESOLUTION_MM * (between.lane_mm - to.lane_mm).abs() / (0.2 * surface_layer.bead.spacing_mm)).powi(2)
    };
    let kept = path::simplify_by(&(0..path.len()).collect::<Vec<_>>(), RESOLUTION_MM, error);
    let point = |place: usize| {
        let (from, to) = (kept[place.max(1) - 1], kept[place.max(1)]);
        let area_mm2: f64 =
            path[from..=to].windows(2).map(|pair| pair[0].tip.distance(pair[1].tip) * pair[1].lane_mm).sum();
        let lane_mm = (area_mm2 / path[from].tip.distance(path[to].tip).max(SHORTEST_BEAD_MM))
            .min(2.0 * surface_layer.bead.spacing_mm);
        let tip = path[kept[place]].tip;
        let mut point = surface_layer.bead.point(tip.truncate(), lane_mm);
        point.at.z = (tip.z - z_mm) as f32;
        if tip.z < surface_layer.bead.height_mm { point.with_height(tip.z) } else { point }
    };
    Stroke { role: Role::Conformal, closed: false, points: (0..kept.len()).map(point).collect() }
}
