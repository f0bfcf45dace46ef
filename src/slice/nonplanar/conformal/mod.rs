//! Prints surfaces onto what lies under them. Takes the substrate's layers, and gives them back with more between.
//!
//! A tip drags through the bead behind it on any but a gentle downward slope. So only gentle facets get walls and infill.
//! Sloped ones get level lines from the bottom up, and steep ones are laid along the edges of the substrate's layers.

mod bands;
mod contours;
mod gentle;
mod sloped;
mod steep;
mod stitch;
mod survey;

use glam::DVec3;
use rayon::prelude::*;

use crate::finding::Finding;
use crate::geometry::{Mesh, Waypoint};
use crate::progress::Progress;
use crate::slice::context::SliceContext;
use crate::slice::{Bead, Layer, RegionSettings, SettingsId, SliceError};
pub use bands::MAP_CELL_MM;
pub use survey::{SurfaceSurvey, survey};

/// Up to this slope, a stroke may run downhill.
const GENTLE_DEG: f64 = 16.0;
/// The air between the tip's cone and a slope that it follows.
const CONE_MARGIN_DEG: f64 = 4.0;

/// A surface to print.
pub struct ConformalSurface {
    pub name: String,
    /// In bed coordinates, facing away from what it lies on.
    pub mesh: Mesh,
    pub settings_id: SettingsId,
    pub object: usize,
    /// It is a solid's top. Its layers end at the surface, where a pattern's start.
    pub is_top: bool,
    /// Steeper facets cannot be followed.
    pub steep_deg: f64,
}

type Path = Vec<Waypoint>;

/// One layer of one surface.
#[derive(Clone, Copy)]
struct SurfaceLayer<'a> {
    surface: &'a ConformalSurface,
    settings: &'a RegionSettings,
    bead: Bead,
    /// From 0.
    index: u32,
}

impl SurfaceLayer<'_> {
    fn tip(&self, on_surface: DVec3, normal: DVec3) -> DVec3 {
        let (print, height_mm) = (&self.settings.print, self.bead.height_mm);
        if self.surface.is_top {
            return on_surface - DVec3::Z * height_mm * f64::from(layer_count(self.settings, true) - 1 - self.index);
        }
        let out_mm = print.conformal_offset_mm.unwrap_or(height_mm) + height_mm * f64::from(self.index);
        on_surface + normal * out_mm + DVec3::Z * print.conformal_lift_mm
    }
}

fn layer_count(settings: &RegionSettings, is_top: bool) -> u32 {
    settings.print.conformal_layers.unwrap_or(if is_top { 2 } else { 1 })
}

fn slope_deg(normal: DVec3) -> f64 {
    normal.z.clamp(-1.0, 1.0).acos().to_degrees()
}

/// The paths of one layer of one connected patch of a surface, in the order of laying.
struct SurfacePaths<'a> {
    surface_layer: SurfaceLayer<'a>,
    paths: Vec<Path>,
}

pub fn add(
    context: &SliceContext,
    surfaces: &[ConformalSurface],
    mut layers: Vec<Layer>,
    findings: &mut Vec<Finding>,
    progress: &Progress,
) -> Result<Vec<Layer>, SliceError> {
    let mut patches: Vec<(SurfaceLayer, Mesh)> = Vec::new();
    for surface in surfaces {
        let settings = &context.settings[surface.settings_id];
        let surface_layer =
            SurfaceLayer { surface, settings, bead: settings.bead(settings.print.layer_height_mm), index: 0 };
        patches.extend(surface.mesh.pieces().into_iter().map(|patch| (surface_layer, patch)));
    }
    if patches.is_empty() {
        return Ok(layers);
    }
    let _span = tracing::debug_span!("conformal").entered();
    progress.begin("Following surfaces", patches.len());
    let edges = steep::SubstrateEdges::new(&layers);
    let follow = |(surface_layer, patch): &(SurfaceLayer<'_>, Mesh)| {
        progress.tick()?;
        let steep = edges.lines(*surface_layer, patch);
        let paths_of = |index: u32| {
            let surface_layer = SurfaceLayer { index, ..*surface_layer };
            let (mut paths, taken) = gentle::paths(surface_layer, patch);
            paths.extend(sloped::paths(surface_layer, patch, &taken));
            let lowest_mm = |path: &Path| path.iter().map(|waypoint| waypoint.tip.z).fold(f64::INFINITY, f64::min);
            paths.sort_by_cached_key(|path| (lowest_mm(path) * 1e4) as i64);
            paths.extend(stitch::stitches(surface_layer.bead, &paths, &steep.lines));
            paths
        };
        let by_layer: Vec<Vec<Path>> =
            (0..layer_count(surface_layer.settings, surface_layer.surface.is_top)).map(paths_of).collect();
        Ok((steep, by_layer))
    };
    let followed: Vec<_> = patches.par_iter().map(follow).collect::<Result<_, SliceError>>()?;
    drop(edges);

    let mut pending = Vec::new();
    for ((surface_layer, _), (steep, by_layer)) in patches.iter().zip(followed) {
        findings.extend(steep.lay(*surface_layer, &mut layers).map(Finding::from));
        pending.extend(
            (0..)
                .zip(by_layer)
                .map(|(index, paths)| SurfacePaths { surface_layer: SurfaceLayer { index, ..*surface_layer }, paths }),
        );
    }
    Ok(bands::interleave(context, layers, pending, findings, progress)?)
}
