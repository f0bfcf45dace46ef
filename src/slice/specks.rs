//! The smallest pieces of a paste. Plastic drops them, but one may be all that joins two layers of a trace.

use glam::DVec2;

use super::{Bead, Role, Stroke, Style};
use crate::geometry::{EdgeGrid, Region, path};

/// The shortest bead there is, for an island too small for a line.
pub fn dot(island: &Region, style: &Style, bead: Bead) -> Option<Stroke> {
    let (bounds, area_mm2) = (island.bounds(), island.area_mm2());
    let length_mm = bounds.size().max_element();
    let is_dot = area_mm2 > style.tip_mm.powi(2) / 4.0 && length_mm < 2.5 * bead.spacing_mm;
    let half_mm = ((length_mm - bead.spacing_mm) / 2.0).clamp(bead.spacing_mm / 12.0, bead.spacing_mm / 4.0);
    let half = DVec2::AXES[bounds.size().max_position()] * half_mm;
    is_dot.then(|| bead.line(Role::OuterWall, &[bounds.center() - half, bounds.center() + half], bead.spacing_mm))
}

/// Keeps the thin walls of an area inside it, where another net may be close, and gives a bead to each lobe of `thin`
/// that has none. `core` is where the area's loops run.
pub fn mend(walls: &mut Vec<Stroke>, area: &Region, thin: &Region, core: &Region, style: &Style, bead: Bead) {
    if thin.is_empty() {
        return;
    }
    let nearest = |grid: &EdgeGrid, at: DVec2, within_mm: f64| {
        let (edge, _) = grid.nearest(at, within_mm)?;
        Some(edge.from.lerp(edge.to, path::nearest_share(edge.from, edge.to, at)))
    };
    let loops = (!core.is_empty()).then(|| EdgeGrid::new(core));
    for lobe in thin.islands().iter().filter(|lobe| lobe.area_mm2() > style.tip_mm.powi(2) / 2.0) {
        let middle = lobe.bounds().center();
        let is_bare = !walls.iter().flat_map(|wall| &wall.points).any(|point| lobe.contains(point.flat()));
        let root = loops.as_ref().and_then(|loops| nearest(loops, middle, 3.0 * bead.spacing_mm));
        let root = root.filter(|_| is_bare && lobe.contains(middle));
        walls.extend(root.map(|root| bead.line(Role::OuterWall, &[root, middle], bead.spacing_mm)));
    }
    let outline = EdgeGrid::new(area);
    for point in walls.iter_mut().flat_map(|wall| &mut wall.points) {
        let half_mm = point.area_mm2() / bead.height_mm / 2.0;
        for _ in 0..2 {
            let Some(edge) = nearest(&outline, point.flat(), half_mm).filter(|_| outline.contains(point.flat())) else {
                break;
            };
            let (inward, depth_mm) = (point.flat() - edge).normalize_and_length();
            *point = point.moved_to(point.flat() + inward * (half_mm - depth_mm) * 0.8);
        }
    }
}
