//! The smallest pieces of a paste. Plastic drops them, but one may be all that joins two layers of a trace.

use glam::DVec2;

use crate::geometry::{EdgeGrid, Region, path};
use crate::slice::{Bead, Point, RegionSettings, Role, Stroke};

const TRUE_TO_MM: f64 = 0.008;

/// The shortest bead there is, for an island too small for a line.
pub fn dot(island: &Region, settings: &RegionSettings, bead: Bead) -> Option<Stroke> {
    let (bounds, area_mm2) = (island.bounds(), island.area_mm2());
    let length_mm = bounds.size().max_element();
    let is_dot = area_mm2 > settings.tip_mm.powi(2) / 4.0 && length_mm < 2.5 * bead.spacing_mm;
    let half_mm = ((length_mm - bead.spacing_mm) / 2.0).clamp(bead.spacing_mm / 12.0, bead.spacing_mm / 4.0);
    let half = DVec2::AXES[bounds.size().max_position()] * half_mm;
    is_dot.then(|| bead.line(Role::OuterWall, &[bounds.center() - half, bounds.center() + half], bead.spacing_mm))
}

/// Keeps the thin walls of an area inside it, where another net may be close, and gives a bead to each lobe of `thin`
/// that has none. `core` is where the area's loops run.
pub fn mend(
    walls: &mut Vec<Stroke>,
    area: &Region,
    thin: &Region,
    core: &Region,
    settings: &RegionSettings,
    bead: Bead,
) {
    if thin.is_empty() {
        return;
    }
    let nearest = |grid: &EdgeGrid, at: DVec2, within_mm: f64| {
        let (edge, _) = grid.nearest(at, within_mm)?;
        Some(edge.from.lerp(edge.to, path::nearest_share(edge.from, edge.to, at)))
    };
    let loops = (!core.is_empty()).then(|| EdgeGrid::new(core));
    for lobe in thin.islands().iter().filter(|lobe| lobe.area_mm2() > settings.tip_mm.powi(2) / 2.0) {
        let middle = lobe.bounds().center();
        let is_bare = !walls.iter().flat_map(|wall| &wall.points).any(|point| lobe.contains(point.flat()));
        let root = loops.as_ref().and_then(|loops| nearest(loops, middle, 3.0 * bead.spacing_mm));
        let root = root.filter(|_| is_bare && lobe.contains(middle));
        walls.extend(root.map(|root| bead.line(Role::OuterWall, &[root, middle], bead.spacing_mm)));
    }
    let outline = EdgeGrid::new(area);
    walls.iter_mut().for_each(|wall| centre(wall, &outline, bead));
}

/// Moves a line to the middle of the strip that it fills, and makes it no wider than that.
fn centre(wall: &mut Stroke, outline: &EdgeGrid, bead: Bead) {
    let pieces = |(from, to): (Point, Point)| {
        let places = path::subdivide_in_space(from.in_bed(0.0), to.in_bed(0.0), bead.spacing_mm / 2.0);
        places.skip(1).map(move |at| to.moved_to(at.truncate()))
    };
    let points: Vec<Point> = [wall.first()].into_iter().chain(wall.beads().flat_map(pieces)).collect();
    let centred = |(index, point): (usize, &Point)| {
        let along = points[(index + 3).min(points.len() - 1)].flat() - points[index.saturating_sub(3)].flat();
        let (at, lane_mm) = (point.flat(), point.area_mm2() / bead.height_mm * bead.spacing_mm / bead.strip_mm);
        let reach = along.normalize_or_zero().perp() * lane_mm;
        match [reach, -reach].map(|reach| outline.first_crossing(at, at + reach).map(|edge| edge.at)) {
            [Some(left), Some(right)] => {
                bead.point(left.midpoint(right), lane_mm.min(left.distance(right).max(bead.spacing_mm)))
            }
            _ => *point,
        }
    };
    let error = |from: Point, to: Point, between: Point| {
        let too_wide_mm = f64::from(to.width_mm - between.width_mm).abs() / 2.0;
        (path::distance_to_segment(from.flat(), to.flat(), between.flat()) + too_wide_mm).powi(2)
    };
    wall.points = path::simplify_by(&points.iter().enumerate().map(centred).collect::<Vec<_>>(), TRUE_TO_MM, error);
    wall.closed &= wall.first().at == wall.last().at;
}

/// Narrows the beads of outer loops that would bulge out of their area.
pub fn narrow(loops: &mut [Stroke], area: &Region, bead: Bead) {
    let outline = EdgeGrid::new(area);
    for points in loops.iter_mut().map(|stroke| &mut stroke.points) {
        for end in 1..points.len() {
            let (from, to) = (points[end - 1].flat(), points[end].flat());
            let depths = [from, to].into_iter().filter_map(|at| Some(outline.nearest(at, bead.spacing_mm)?.1));
            let fitting = bead.point(to, (2.0 * depths.fold(f64::INFINITY, f64::min)).max(0.6 * bead.spacing_mm));
            if fitting.width_mm < points[end].width_mm - 2.0 * TRUE_TO_MM as f32 {
                points[end].width_mm = fitting.width_mm;
            }
        }
    }
}
