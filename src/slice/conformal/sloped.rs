//! Sloped facets get level lines, one line spacing apart along the surface, joined into strokes that never descend.

use std::collections::BTreeSet;

use glam::DAffine3;
use rayon::prelude::*;

use super::gentle::FLATTEST_SLOPED_DEG;
use super::level::Levels;
use super::{Film, Path, Station, slope_deg};
use crate::geometry::{Cloud, EdgeGrid, Foot, Mesh, Region};

/// The planes are so close that a line can start within this share of its spacing from where it should.
const PLANE_STEP: f64 = 0.12;
/// In line spacings: a line starts where it is this far from the last, and runs on until it comes this near.
const STARTS_AT: f64 = 0.94;
const ENDS_AT: f64 = 0.6;
/// In line spacings. Lines further apart are no neighbours.
const NEIGHBOURS_WITHIN: f64 = 1.6;
const LONGEST_LINK: f64 = 2.6;
const PLANES_AT_ONCE: usize = 64;

struct Line {
    path: Path,
    /// The neighbours downhill, which must be laid first.
    below: BTreeSet<usize>,
}

/// `taken` is the area, seen from above, that is filled in another way.
pub fn paths(film: Film, piece: &Mesh, taken: &Region) -> Vec<Path> {
    let facets = piece.facing(|normal| (FLATTEST_SLOPED_DEG..=film.coat.steep_deg).contains(&slope_deg(normal)));
    if facets.triangles.is_empty() || film.coat.is_skin {
        return Vec::new();
    }
    let (spacing_mm, bounds) = (film.bead.spacing_mm, facets.bounds(DAffine3::IDENTITY));
    let sines = facets.triangles.iter().map(|&triangle| facets.area_vector(triangle).normalize().truncate().length());
    let step_mm = PLANE_STEP * spacing_mm * sines.fold(1.0, f64::min).max(0.3);
    let heights_mm: Vec<f64> =
        (0..=(bounds.size().z / step_mm) as usize).map(|plane| bounds.min.z + (plane as f64 + 0.5) * step_mm).collect();
    let levels = Levels::new(piece, &facets, &heights_mm, spacing_mm);
    let taken = (!taken.is_empty()).then(|| EdgeGrid::new(taken));
    let is_free = |foot: Foot| taken.as_ref().is_none_or(|taken| !taken.contains(foot.at.truncate()));

    let (mut lines, mut laid): (Vec<Line>, _) = (Vec::new(), Cloud::new(NEIGHBOURS_WITHIN * spacing_mm));
    for first in (0..heights_mm.len()).step_by(PLANES_AT_ONCE) {
        let planes = (first..heights_mm.len().min(first + PLANES_AT_ONCE)).into_par_iter();
        for stretch in planes.flat_map_iter(|plane| levels.stretches(plane, is_free)).collect::<Vec<_>>() {
            let measure = |foot: &Foot| (*foot, laid.nearest(foot.at).map(|(mm, line)| (mm / spacing_mm, line)));
            let is_far = |(_, near): &(Foot, Option<(f64, usize)>)| near.is_none_or(|(apart, _)| apart >= STARTS_AT);
            // Most planes are too near the last line all along, and a few points show that.
            if !stretch.iter().step_by(3).map(measure).any(|measured| is_far(&measured)) {
                continue;
            }
            let measured: Vec<_> = stretch.iter().map(measure).collect();
            let runs = measured.split(|(_, near)| near.is_some_and(|(apart, _)| apart < ENDS_AT));
            for run in runs.filter(|run| run.iter().filter(|each| is_far(each)).count() >= 3.min(stretch.len())) {
                let station = |(foot, near): &(Foot, Option<(f64, usize)>)| Station {
                    tip: film.tip(foot.at, foot.normal),
                    lane_mm: spacing_mm * near.map_or(1.0, |(apart, _)| apart.min(1.15)),
                };
                let below = run.iter().filter_map(|(_, near)| near.map(|(_, line)| line)).collect();
                run.iter().for_each(|(foot, _)| laid.insert(foot.at, lines.len()));
                lines.push(Line { path: run.iter().map(station).collect(), below });
            }
        }
    }
    chained(lines, spacing_mm)
}

/// The lines come from the bottom up. Each stroke goes on to a line above for as long as one starts near its end.
fn chained(mut lines: Vec<Line>, spacing_mm: f64) -> Vec<Path> {
    let mut above = vec![Vec::new(); lines.len()];
    lines.iter().enumerate().for_each(|(index, line)| line.below.iter().for_each(|&below| above[below].push(index)));
    let mut paths = Vec::new();
    for first in 0..lines.len() {
        let (mut path, mut last) = (std::mem::take(&mut lines[first].path), first);
        while let Some(end) = path.last().map(|station| station.tip) {
            let is_ready = |&&next: &&usize| lines[next].below.iter().all(|&below| lines[below].path.is_empty());
            let entries = above[last].iter().filter(is_ready).flat_map(|&next| {
                let own = &lines[next].path;
                let is_ring = own.len() > 8 && own[0].tip.distance(own[own.len() - 1].tip) < spacing_mm / 2.0;
                let places = (0..own.len()).filter(move |&place| is_ring || place == 0 || place == own.len() - 1);
                places.map(move |place| (own[place].tip.distance(end), next, place, is_ring))
            });
            let nearest = entries.min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((link_mm, next, place, is_ring)) = nearest.filter(|entry| entry.0 < LONGEST_LINK * spacing_mm)
            else {
                break;
            };
            let mut line = std::mem::take(&mut lines[next].path);
            if is_ring {
                line.rotate_left(place);
                line.push(line[0]);
            } else if place > 0 {
                line.reverse();
            }
            // A link fills what the two ends leave at the edge. Between rings nothing is left.
            line[0].lane_mm = spacing_mm * if is_ring { 0.2 } else { (spacing_mm / link_mm).min(1.0) * 0.8 };
            path.extend(line);
            last = next;
        }
        paths.extend((path.len() > 1).then_some(path));
    }
    paths
}
