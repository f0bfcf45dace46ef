//! Fills an area with lines. The area is where the lines' middles may lie.

mod edges;
mod hatch;
mod link;
mod monotonic;

use glam::DVec2;

use super::walls::{FILL_INSET, peel};
use crate::geometry::{Rect, Region, path};
use crate::slice::{Bead, RegionSettings, Role, Run, Stroke};
pub use hatch::{End, Line, hatch};
pub use link::Links;

/// The longest join between two solid lines, in line spacings. A longer one would lie on top of them.
const LONGEST_SOLID_LINK: f64 = 5.0;

/// How a solid area's lines run.
#[derive(Clone, Copy)]
pub struct SolidFill {
    pub role: Role,
    pub angle_rad: f64,
    pub monotonic: bool,
    /// Closes the last small voids along the edge, at the cost of some short moves.
    pub void_free: bool,
    /// Multiplies the volume.
    pub flow: f64,
}

/// Parallel lines that hold exactly the volume of one island.
pub fn solid(island: &Region, bead: Bead, how: SolidFill) -> Vec<Run> {
    let across = DVec2::from_angle(how.angle_rad).perp();
    let span: Rect = island.rings()[0].iter().map(|point| DVec2::splat(point.dot(across))).collect();
    // A whole number of lines between the walls on either side.
    let inset_mm = FILL_INSET * bead.spacing_mm;
    let width_mm = span.size().x + 2.0 * inset_mm;
    let pitch_mm = width_mm / (width_mm / bead.spacing_mm - 0.3).ceil().max(1.0);
    let rows = edges::Rows { along: -across.perp(), pitch_mm, shift_mm: span.min.x - inset_mm + pitch_mm / 2.0 };
    let lines = hatch(island, how.angle_rad, pitch_mm, rows.shift_mm);
    let links = Links::new(island, &lines, LONGEST_SOLID_LINK * bead.spacing_mm);
    let (anchor_mm, shortest_mm) = if how.void_free { (0.6 * pitch_mm, 0.3 * pitch_mm) } else { (0.0, pitch_mm) };
    let mut chains = if how.monotonic { monotonic::chains(&links, how.angle_rad) } else { links.chains(anchor_mm) };
    chains.retain(|chain| path::length_mm(chain) > shortest_mm);

    let mut wedges: Vec<Stroke> = Vec::new();
    if how.void_free {
        chains.iter_mut().for_each(|chain| *chain = edges::square_turns(chain, rows));
        wedges.extend(links.bare_stretches(2.0 * pitch_mm).flat_map(|stretch| edges::wedges(&stretch, rows, bead)));
    }

    let wedges_mm3: f64 = wedges.iter().map(Stroke::volume_mm3).sum();
    let area_mm2 = island.area_mm2() + island.perimeter_mm() * inset_mm - wedges_mm3 / bead.height_mm;
    let length_mm: f64 = chains.iter().map(|chain| path::length_mm(chain)).sum();
    let lane_mm = (area_mm2 / length_mm).clamp(0.7 * bead.spacing_mm, 1.3 * bead.spacing_mm) * how.flow;
    let strokes = chains.iter().map(|chain| bead.line(how.role, chain, lane_mm));
    let mut runs: Vec<Run> = match how.monotonic && !chains.is_empty() {
        true => vec![strokes.collect()],
        false => strokes.map(|stroke| vec![stroke]).collect(),
    };
    runs.extend(wedges.into_iter().map(|stroke| vec![stroke]));
    runs
}

/// Loops within loops that hold exactly the volume of the area.
pub fn concentric(area: &Region, settings: &RegionSettings, bead: Bead, role: Role) -> Vec<Run> {
    let strokes = peel(&area.regrown(FILL_INSET * bead.spacing_mm), settings, bead, usize::MAX, false).into_strokes();
    strokes.map(|stroke| vec![Stroke { role, ..stroke }]).collect()
}

/// Parallel lines on a grid that is fixed to the bed, joined along the edge. Each bead fills `lane_mm`.
pub fn zigzag(area: &Region, bead: Bead, role: Role, angle_rad: f64, pitch_mm: f64, lane_mm: f64) -> Vec<Run> {
    let lines = hatch(area, angle_rad, pitch_mm, 0.0);
    to_runs(Links::new(area, &lines, 4.0 * pitch_mm).chains(0.0), bead, role, lane_mm)
}

/// One run for each chain that is worth laying.
pub fn to_runs(chains: Vec<Vec<DVec2>>, bead: Bead, role: Role, lane_mm: f64) -> Vec<Run> {
    let worth_laying = |chain: &&Vec<DVec2>| path::length_mm(chain) > 2.0 * bead.spacing_mm;
    chains.iter().filter(worth_laying).map(|chain| vec![bead.line(role, chain, lane_mm)]).collect()
}
