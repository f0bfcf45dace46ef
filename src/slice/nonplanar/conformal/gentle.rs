//! Gentle facets are seen from above, filled with walls and infill, and lifted back onto the surface.

use glam::{DAffine3, DVec2, DVec3};

use super::{GENTLE_DEG, Path, SurfaceLayer, Waypoint, slope_deg};
use crate::geometry::{Mesh, Ray, Region, Surface, SurfacePoint, path};
use crate::slice::toolpaths::fill::{self, SolidFill};
use crate::slice::toolpaths::{continuous, walls};
use crate::slice::{Role, Stroke};

/// Level lines lie too far apart on facets flatter than this.
pub const FLATTEST_SLOPED_DEG: f64 = 9.0;
/// A facet whose normal rises by less is upright, and covers nothing when seen from above.
const LEAST_UPWARD: f64 = 1e-3;

fn shadow(mesh: &Mesh) -> Region {
    // The rim gives the same area as all the triangles, at a small share of the cost.
    let mut onward: rustc_hash::FxHashMap<u32, Vec<u32>> = Default::default();
    let rim = mesh.rim();
    rim.iter().for_each(|&[from, to]| onward.entry(from).or_default().push(to));
    let mut ring_from = |start: u32| {
        let walk = std::iter::successors(Some(start), |at| onward.get_mut(at)?.pop());
        walk.skip(1).map(|vertex| mesh.vertices[vertex as usize].truncate()).collect::<Vec<DVec2>>()
    };
    Region::from_rings(&rim.iter().map(|edge| ring_from(edge[0])).filter(|ring| ring.len() > 2).collect::<Vec<_>>())
}

/// The paths, and the area seen from above that they take from the sloped facets.
pub fn paths(layer: SurfaceLayer, patch: &Mesh) -> (Vec<Path>, Region) {
    let spacing_mm = layer.bead.spacing_mm;
    let gentle = patch.facing(|normal| slope_deg(normal) <= GENTLE_DEG);
    if gentle.triangles.is_empty() {
        return Default::default();
    }
    let (mut taken, mut area) = (shadow(&gentle), shadow(&gentle));
    if gentle.triangles.len() < patch.triangles.len() {
        // A ragged border between the two ways would give specks of each.
        let flat = shadow(&gentle.facing(|normal| slope_deg(normal) <= FLATTEST_SLOPED_DEG));
        taken = taken.opened(3.0 * spacing_mm).union(&flat);
        area = taken.offset(0.45 * spacing_mm).intersection(&shadow(&patch.facing(|normal| normal.z > LEAST_UPWARD)));
    }
    let (surface, over_mm) = (Surface::new(&gentle), gentle.bounds(DAffine3::IDENTITY).max.z + 1.0);
    let foot = |at: DVec2, near_mm: f64| {
        let beside = |foot: SurfacePoint| {
            let z_mm = foot.at.z - foot.normal.truncate().dot(at - foot.at.truncate()) / foot.normal.z;
            SurfacePoint { at: at.extend(z_mm), ..foot }
        };
        let under = surface.first_hit(Ray { origin: at.extend(over_mm), direction: DVec3::NEG_Z });
        under.or_else(|| surface.nearest(surface.nearest(at.extend(near_mm))?.at.with_x(at.x).with_y(at.y)).map(beside))
    };
    let lifted = |stroke: Stroke| {
        let mut path: Path = Vec::new();
        for (from, to) in stroke.beads() {
            let (along, lane_mm) =
                ((to.flat() - from.flat()).normalize_or_zero(), to.area_mm2() / layer.bead.height_mm);
            let places = path::subdivide_in_space(from.in_bed(0.0), to.in_bed(0.0), spacing_mm);
            for at in places.skip(usize::from(!path.is_empty())) {
                let near_mm = path.last().map_or(over_mm, |last| last.tip.z);
                let Some(SurfacePoint { at, normal }) = foot(at.truncate(), near_mm) else { continue };
                // A pattern is as thick on a slope as on the level, and a top is as high.
                let area_gain = if layer.surface.is_top { 1.0 } else { 1.0 / normal.z };
                let length_gain = (normal.truncate().dot(along) / normal.z).hypot(1.0);
                let lane_mm = lane_mm * spacing_mm / layer.bead.strip_mm * area_gain / length_gain;
                path.push(Waypoint { tip: layer.tip(at, normal), lane_mm });
            }
        }
        path
    };
    let islands = area.simplified(layer.settings.print.resolution_mm).islands();
    let paths = islands.iter().flat_map(|island| filled(layer, island)).map(lifted).filter(|path| path.len() > 1);
    (paths.collect(), taken)
}

fn filled(layer: SurfaceLayer, island: &Region) -> Vec<Stroke> {
    let SurfaceLayer { settings, bead, .. } = layer;
    let walls = walls::walls(island, settings, bead);
    let mut strokes: Vec<Stroke> = walls.runs.iter().chain(walls.gaps.iter()).flatten().cloned().collect();
    if settings.print.continuous {
        strokes.extend(fill::concentric(&walls.fill_area, settings, bead, Role::Conformal).into_iter().flatten());
        return continuous::splice(strokes, island, bead).concat();
    }
    let angle_rad = (settings.print.infill_angle_deg + 90.0 * f64::from(layer.index)).to_radians();
    let how = SolidFill { role: Role::Conformal, angle_rad, monotonic: true, void_free: false, flow: 1.0 };
    strokes.extend(walls.fill_area.islands().iter().flat_map(|inside| fill::solid(inside, bead, how)).flatten());
    strokes
}
