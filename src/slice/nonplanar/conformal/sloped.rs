//! Sloped facets get level lines, one line spacing apart along the surface, joined into strokes that never descend.

use glam::DAffine3;
use rayon::prelude::*;

use super::contours::Contours;
use super::gentle::FLATTEST_SLOPED_DEG;
use super::{Path, SurfaceLayer, slope_deg};
use crate::geometry::{EdgeGrid, Mesh, Region, Spaced, SurfacePoint};

const PLANES_AT_ONCE: usize = 64;

/// `taken` is the area, seen from above, that is filled in another way.
pub fn paths(layer: SurfaceLayer, patch: &Mesh, taken: &Region) -> Vec<Path> {
    let facets = patch.facing(|normal| (FLATTEST_SLOPED_DEG..=layer.surface.steep_deg).contains(&slope_deg(normal)));
    if facets.triangles.is_empty() || layer.surface.is_top {
        return Vec::new();
    }
    let (spacing_mm, bounds) = (layer.bead.spacing_mm, facets.bounds(DAffine3::IDENTITY));
    let sines = facets.triangles.iter().map(|&triangle| facets.area_vector(triangle).normalize().truncate().length());
    let step_mm = Spaced::FAMILY_STEP * spacing_mm * sines.fold(1.0, f64::min).max(0.3);
    let heights_mm: Vec<f64> =
        (0..=(bounds.size().z / step_mm) as usize).map(|plane| bounds.min.z + (plane as f64 + 0.5) * step_mm).collect();
    let contours = Contours::new(patch, &facets, &heights_mm, spacing_mm);
    let taken = (!taken.is_empty()).then(|| EdgeGrid::new(taken));
    let is_free = |foot: SurfacePoint| taken.as_ref().is_none_or(|taken| !taken.contains(foot.at.truncate()));

    let mut spaced = Spaced::new(spacing_mm);
    for first in (0..heights_mm.len()).step_by(PLANES_AT_ONCE) {
        let planes = (first..heights_mm.len().min(first + PLANES_AT_ONCE)).into_par_iter();
        for stretch in planes.flat_map_iter(|plane| contours.stretches(plane, is_free)).collect::<Vec<_>>() {
            spaced.offer(&stretch.iter().map(|foot| [foot.at, layer.tip(foot.at, foot.normal)]).collect::<Vec<_>>());
        }
    }
    spaced.chained()
}
