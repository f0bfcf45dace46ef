//! Prints surfaces onto what lies under them. Takes the substrate's layers, and gives them back with the coats between.
//!
//! A tip drags through the bead behind it on any but a gentle downward slope. So only gentle facets get walls and infill.
//! Sloped ones get level lines from the bottom up, and steep ones are laid along the edges of the substrate's layers.

mod bands;
mod gentle;
mod level;
mod sloped;
mod steep;
mod stitch;
mod survey;

use glam::DVec3;
use rayon::prelude::*;

use crate::finding::Finding;
use crate::geometry::{Mesh, Waypoint};
use crate::progress::Progress;
use crate::slice::context::Layout;
use crate::slice::{Bead, Layer, SliceError, Style};
pub use bands::MAP_CELL_MM;
pub use survey::{Survey, survey};

/// Up to this slope, a stroke may run downhill.
const GENTLE_DEG: f64 = 16.0;
/// The air between the tip's cone and a slope that it follows.
const CONE_MARGIN_DEG: f64 = 4.0;

/// A surface to print.
pub struct Coat {
    pub name: String,
    /// In bed coordinates, facing away from what it lies on.
    pub surface: Mesh,
    pub style: usize,
    pub object: usize,
    /// It is a solid's top. Its layers end at the surface, where a pattern's start.
    pub is_skin: bool,
    /// Steeper facets cannot be followed.
    pub steep_deg: f64,
}

type Path = Vec<Waypoint>;

/// One layer of one coat.
#[derive(Clone, Copy)]
struct Film<'a> {
    coat: &'a Coat,
    style: &'a Style,
    bead: Bead,
    /// From 0.
    index: u32,
}

impl Film<'_> {
    fn tip(&self, on_surface: DVec3, normal: DVec3) -> DVec3 {
        let (settings, height_mm) = (&self.style.settings, self.bead.height_mm);
        if self.coat.is_skin {
            return on_surface - DVec3::Z * height_mm * f64::from(layer_count(self.style, true) - 1 - self.index);
        }
        let out_mm = settings.conformal_offset_mm.unwrap_or(height_mm) + height_mm * f64::from(self.index);
        on_surface + normal * out_mm + DVec3::Z * settings.conformal_lift_mm
    }
}

fn layer_count(style: &Style, is_skin: bool) -> u32 {
    style.settings.conformal_layers.unwrap_or(if is_skin { 2 } else { 1 })
}

fn slope_deg(normal: DVec3) -> f64 {
    normal.z.clamp(-1.0, 1.0).acos().to_degrees()
}

/// The paths of one layer of one connected piece of a coat, in the order of laying.
struct Drape<'a> {
    film: Film<'a>,
    paths: Vec<Path>,
}

pub fn add(
    layout: &Layout,
    coats: &[Coat],
    mut layers: Vec<Layer>,
    findings: &mut Vec<Finding>,
    progress: &Progress,
) -> Result<Vec<Layer>, SliceError> {
    let mut pieces: Vec<(Film, Mesh)> = Vec::new();
    for coat in coats {
        let style = &layout.styles[coat.style];
        let film = Film { coat, style, bead: style.bead(style.settings.layer_height_mm), index: 0 };
        pieces.extend(coat.surface.pieces().into_iter().map(|piece| (film, piece)));
    }
    if pieces.is_empty() {
        return Ok(layers);
    }
    progress.begin("Following surfaces", pieces.len());
    let edges = steep::Edges::new(&layers);
    let follow = |(film, piece): &(Film<'_>, Mesh)| {
        progress.tick()?;
        let steep = edges.lines(*film, piece);
        let drape = |index: u32| {
            let film = Film { index, ..*film };
            let (mut paths, taken) = gentle::paths(film, piece);
            paths.extend(sloped::paths(film, piece, &taken));
            let lowest_mm = |path: &Path| path.iter().map(|station| station.tip.z).fold(f64::INFINITY, f64::min);
            paths.sort_by_cached_key(|path| (lowest_mm(path) * 1e4) as i64);
            paths.extend(stitch::stitches(film.bead, &paths, &steep.lines));
            paths
        };
        let films: Vec<Vec<Path>> = (0..layer_count(film.style, film.coat.is_skin)).map(drape).collect();
        Ok((steep, films))
    };
    let followed: Vec<_> = pieces.par_iter().map(follow).collect::<Result<_, SliceError>>()?;
    drop(edges);

    let mut drapes = Vec::new();
    for ((film, _), (steep, films)) in pieces.iter().zip(followed) {
        findings.extend(steep.lay(*film, &mut layers));
        drapes.extend((0..).zip(films).map(|(index, paths)| Drape { film: Film { index, ..*film }, paths }));
    }
    Ok(bands::weave(layout, layers, drapes, findings, progress)?)
}
