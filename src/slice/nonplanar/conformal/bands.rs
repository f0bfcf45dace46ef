//! Lets the substrate rise until its next layer would be in the head's way, and lays the coats up to there.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use rayon::prelude::*;

use super::{Drape, Film, Path, Waypoint};
use crate::finding::Finding;
use crate::geometry::{EdgeGrid, HeightMap, Intrusion, Rect, Region, path};
use crate::progress::{Cancelled, Progress};
use crate::settings::{GRAZE_MM, Limb, Machine};
use crate::slice::context::Layout;
use crate::slice::{Batch, Form, Layer, Patch, Role, Stroke};

/// The cell of the height map on which moves are planned.
pub const MAP_CELL_MM: f64 = 0.05;
/// The air under the holder, and under an idle tool.
const HEADROOM_MM: f64 = 1.0;
/// A bead laid from further above its place would not hold on to the surface.
const HIGHEST_LIFT_MM: f64 = 0.6;
/// A tip descends no faster than this, so that it does not drag through its own bead.
const STEEPEST_DESCENT: f64 = 0.3;
const RESOLUTION_MM: f64 = 0.006;

pub fn weave(
    layout: &Layout,
    substrate: Vec<Layer>,
    mut drapes: Vec<Drape>,
    findings: &mut Vec<Finding>,
    progress: &Progress,
) -> Result<Vec<Layer>, Cancelled> {
    let machine = &layout.document.machine;
    let existing = layout.document.existing();
    let tips = drapes.iter().flat_map(|drape| &drape.paths).flatten().map(|station| station.tip.truncate());
    let patches = substrate.iter().flat_map(|layer| &layer.patches).flat_map(|patch| patch.bounds().corners());
    let area = tips.chain(patches).collect::<Rect>().union(existing.bounds(DAffine3::IDENTITY).into());
    if drapes.iter().all(|drape| drape.paths.is_empty()) {
        return Ok(substrate);
    }
    let mut site = Site { machine, height_map: HeightMap::new(area, MAP_CELL_MM), out_of_reach: BTreeMap::new() };
    site.height_map.raise_over(&existing);

    // Under each of these heights, the substrate is complete before that layer starts.
    let lowest_mm = |layer: &Layer| {
        let of_patch = |patch: &Patch| match patch.form {
            Form::Flat | Form::Swept => patch.z_mm,
            _ => patch.moves().map(|[from, to]| from.z.min(to.z)).fold(patch.z_mm, f64::min),
        };
        layer.patches.iter().map(of_patch).fold(f64::INFINITY, f64::min) - layer.height_mm / 2.0
    };
    let mut complete_mm: Vec<f64> = substrate.iter().map(lowest_mm).collect();
    (1..substrate.len())
        .rev()
        .for_each(|index| complete_mm[index - 1] = complete_mm[index - 1].min(complete_mm[index]));

    progress.begin("Fitting the bands", substrate.len());
    let (mut layers, mut mapped): (Vec<Layer>, usize) = (Vec::new(), 0);
    let mut lay_up_to = |limit_mm: f64, layers: &mut Vec<Layer>, drapes: &mut [Drape]| {
        let laid = layers[mapped..].iter().flat_map(|layer| &layer.patches).flat_map(Patch::moves);
        laid.for_each(|[from, to]| site.height_map.raise_along(from, to));
        layers.extend(site.band(drapes, limit_mm));
        mapped = layers.len();
    };
    for (layer, limit_mm) in substrate.into_iter().zip(complete_mm) {
        progress.tick()?;
        if is_in_the_way(machine, &layer, &drapes, limit_mm) {
            lay_up_to(limit_mm, &mut layers, &mut drapes);
        }
        layers.push(layer);
    }
    lay_up_to(f64::INFINITY, &mut layers, &mut drapes);
    findings.extend(site.out_of_reach.into_values().map(|(length_mm, finding)| Finding {
        message: format!("{length_mm:.1} mm of {}", finding.message),
        ..finding
    }));
    Ok(layers)
}

/// Whether a layer would keep the head from anything that is still to be laid under a height.
fn is_in_the_way(machine: &Machine, layer: &Layer, drapes: &[Drape], limit_mm: f64) -> bool {
    let is_due = |station: &&Waypoint| station.tip.z <= limit_mm;
    if !drapes.iter().flat_map(|drape| &drape.paths).flatten().any(|station| is_due(&station)) {
        return false;
    }
    let outline = Region::union_of(layer.patches.iter().map(|patch| &*patch.outline)).simplified(0.03);
    let grid = (!outline.is_empty()).then(|| EdgeGrid::new(&outline));
    let Some(grid) = grid else { return false };
    drapes.par_iter().any(|drape| {
        let limbs = machine.limbs(drape.film.style.settings.tool);
        let blocks = |station: &Waypoint, limb: &Limb| {
            let (at, rise_mm) = (station.tip + limb.from_tip_mm, layer.z_mm - station.tip.z - limb.from_tip_mm.z);
            let is_working = limb.from_tip_mm == DVec3::ZERO;
            // The outline lies half a line outside the beads' middles, which is margin enough for the working cone.
            let radius_mm = match is_working && rise_mm < limb.cone.length_mm - HEADROOM_MM {
                true => limb.cone.radius_mm(rise_mm),
                false => limb.padded(MAP_CELL_MM).cone.radius_mm(rise_mm + HEADROOM_MM),
            };
            rise_mm > if is_working { GRAZE_MM } else { -HEADROOM_MM }
                && (radius_mm.is_infinite()
                    || grid.nearest(at.truncate(), radius_mm).is_some()
                    || grid.contains(at.truncate()))
        };
        let mut stations = drape.paths.iter().flat_map(|path| path.iter().step_by(4).chain(path.last())).filter(is_due);
        stations.any(|station| limbs.iter().any(|limb| blocks(station, limb)))
    })
}

struct Site<'a> {
    machine: &'a Machine,
    height_map: HeightMap,
    /// For each coat's style and name: the length that cannot be laid, and the first place.
    out_of_reach: BTreeMap<(usize, String), (f64, Finding)>,
}

impl Site<'_> {
    /// Takes all that lies under a height from the drapes, as one layer.
    fn band(&mut self, drapes: &mut [Drape], limit_mm: f64) -> Option<Layer> {
        let mut due: Vec<(Film, Vec<Path>)> = Vec::new();
        for drape in drapes {
            let (low, high): (Vec<_>, Vec<_>) = drape.paths.iter().map(|path| split(path, limit_mm)).unzip();
            drape.paths = high.concat();
            due.extend(Some((drape.film, low.concat())).filter(|(_, paths)| !paths.is_empty()));
        }
        let door = |paths: &[Path]| paths[0][0].tip.truncate();
        let tour = crate::geometry::tour(DVec2::ZERO, due.iter().map(|(_, paths)| [door(paths); 2]), None);
        let mut due: Vec<&(Film, Vec<Path>)> = tour.iter().map(|stop| &due[stop.index]).collect();
        let owner = |film: &Film| (!film.coat.is_skin, film.style.settings.tool, film.coat.object);
        due.sort_by_key(|(film, _)| (owner(film), film.index));

        let mut patches = Vec::new();
        for group in due.chunk_by(|a, b| owner(&a.0) == owner(&b.0)) {
            let mut laid: Vec<(Film, Vec<Path>)> = Vec::new();
            for (film, paths) in group {
                laid.push((*film, paths.iter().flat_map(|path| self.cleared(*film, path)).collect()));
            }
            laid.retain(|(_, paths)| !paths.is_empty());
            let heights = laid.iter().flat_map(|(_, paths)| paths).flatten().map(|station| station.tip.z);
            let Some(z_mm) = heights.reduce(f64::max) else { continue };
            let phase = |(film, paths): &(Film, Vec<Path>)| {
                let run = paths.iter().map(|path| stroke(*film, path, z_mm)).collect();
                vec![Batch { style: film.coat.style, runs: Arc::new(vec![run]) }]
            };
            let ((_, tool, object), phases) = (owner(&group[0].0), laid.iter().map(phase).collect());
            patches.push(Patch {
                tool,
                object: Some(object),
                z_mm,
                form: Form::Draped,
                outline: Arc::default(),
                phases,
            });
        }
        let z_mm = patches.iter().map(|patch| patch.z_mm).reduce(f64::max)?;
        Some(Layer { z_mm, height_mm: due[0].0.bead.height_mm, patches })
    }

    /// Lifts a path over what is in its way, and leaves out what would need too high a lift.
    fn cleared(&mut self, film: Film, path: &Path) -> Vec<Path> {
        let (tool, blur_mm) = (film.style.settings.tool, self.height_map.blur_mm());
        let limbs: Vec<Limb> = self.machine.limbs(tool).into_iter().map(|limb| limb.padded(blur_mm)).collect();
        let mut paths: Vec<Path> = Vec::new();
        let mut laid: Path = Vec::new();
        for (index, station) in path.iter().enumerate() {
            let mut to = station.tip;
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
                        GRAZE_MM - 0.02,
                    )?;
                    Some((hit, *limb))
                };
                if let Some((hit, limb)) =
                    limbs.iter().filter_map(hit).max_by(|a, b| a.0.depth_mm.total_cmp(&b.0.depth_mm))
                {
                    let lift_mm = hit.depth_mm - (GRAZE_MM - 0.02) + 1e-4;
                    to.z += lift_mm;
                    from.z += if is_whole_move { lift_mm } else { 0.0 };
                    obstacle = Some((hit, limb));
                }
            }
            let is_too_high = to.z - station.tip.z > HIGHEST_LIFT_MM;
            if is_too_high || to.z < film.bead.height_mm / 2.0 {
                let length_mm = path[index.saturating_sub(1)].tip.distance(station.tip);
                obstacle
                    .into_iter()
                    .filter(|_| is_too_high)
                    .for_each(|obstacle| self.give_up(film, station.tip, length_mm, obstacle));
                paths.push(std::mem::take(&mut laid));
                // A place that only the stroke's own descent rules out is reached by starting anew.
                laid.extend((is_too_high && obstacle.is_none()).then_some(*station));
                continue;
            }
            if let Some(last) = laid.last_mut() {
                last.tip = from;
                self.height_map.raise_along(from, to);
            }
            laid.push(Waypoint { tip: to, ..*station });
        }
        paths.push(laid);
        paths.retain(|path| path.len() > 1);
        paths
    }

    fn give_up(&mut self, film: Film, at: DVec3, length_mm: f64, (hit, limb): (Intrusion, Limb)) {
        let first = || {
            let (name, limb) = (&film.coat.name, limb.name(self.machine, film.style.settings.tool));
            let message = format!(
                "the strokes of {name:?} cannot be reached: at {at:.2}, {limb} would be {:.2} mm deep in what stands at {:.2}, \
                 and a stroke is lifted by {HIGHEST_LIFT_MM} mm at most",
                hit.depth_mm, hit.at
            );
            (0.0, Finding::error("hit", message).at(at))
        };
        self.out_of_reach.entry((film.coat.style, film.coat.name.clone())).or_insert_with(first).0 += length_mm;
    }
}

/// The stretches of a path under a height, and those over it. They share their ends.
fn split(path: &Path, limit_mm: f64) -> (Vec<Path>, Vec<Path>) {
    let is_low = |end: usize| path[end - 1].tip.z.max(path[end].tip.z) <= limit_mm;
    let (mut low, mut high) = (Vec::new(), Vec::new());
    for ends in (1..path.len()).collect::<Vec<_>>().chunk_by(|&a, &b| is_low(a) == is_low(b)) {
        if is_low(ends[0]) { &mut low } else { &mut high }.push(path[ends[0] - 1..=ends[ends.len() - 1]].to_vec());
    }
    (low, high)
}

/// A path with as few points as its shape and its lanes allow. Each bead keeps the volume of those that it replaces.
fn stroke(film: Film, path: &Path, z_mm: f64) -> Stroke {
    let error = |from: usize, to: usize, between: usize| {
        let (from, to, between) = (path[from], path[to], path[between]);
        let off_mm = path::nearest_in_space(from.tip, to.tip, between.tip).distance(between.tip);
        off_mm.max(RESOLUTION_MM * (between.lane_mm - to.lane_mm).abs() / (0.2 * film.bead.spacing_mm)).powi(2)
    };
    let kept = path::simplify_by(&(0..path.len()).collect::<Vec<_>>(), RESOLUTION_MM, error);
    let point = |place: usize| {
        let (from, to) = (kept[place.max(1) - 1], kept[place.max(1)]);
        let area_mm2: f64 =
            path[from..=to].windows(2).map(|pair| pair[0].tip.distance(pair[1].tip) * pair[1].lane_mm).sum();
        let lane_mm = (area_mm2 / path[from].tip.distance(path[to].tip).max(1e-6)).min(2.0 * film.bead.spacing_mm);
        let tip = path[kept[place]].tip;
        let mut point = film.bead.point(tip.truncate(), lane_mm);
        point.at.z = (tip.z - z_mm) as f32;
        if tip.z < film.bead.height_mm { point.with_height(tip.z) } else { point }
    };
    Stroke { role: Role::Conformal, closed: false, points: (0..kept.len()).map(point).collect() }
}
