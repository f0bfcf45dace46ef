//! A height map of what stands on the bed, and how deep a pointed tool would enter it.

use glam::{DVec2, DVec3, UVec2};

use super::tolerance::ROUNDING_MM;
use super::{Mesh, Rect, path};

/// A tip with straight sides counts as a cone this slender.
const LEAST_SPREAD: f64 = 1e-3;
/// Larger areas get coarser cells, which bounds the memory.
const MOST_CELLS: f64 = 12e6;

/// A cone with a flat end, under a flat holder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cone {
    pub flat_radius_mm: f64,
    /// The tangent of the half-angle.
    pub spread: f64,
    pub length_mm: f64,
    pub holder_radius_mm: f64,
}

impl Cone {
    /// How far the tool reaches from its axis, at a height above the tip.
    pub fn radius_mm(self, rise_mm: f64) -> f64 {
        let cone_mm = self.flat_radius_mm + self.spread * rise_mm.min(self.length_mm);
        if rise_mm < self.length_mm { cone_mm } else { cone_mm.max(self.holder_radius_mm) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Intrusion {
    /// How far the tool would have to rise.
    pub depth_mm: f64,
    /// The material in its way.
    pub at: DVec3,
}

#[derive(Clone, Debug)]
struct Grid {
    size: UVec2,
    heights_mm: Vec<f32>,
}

impl Grid {
    fn index(&self, cell: UVec2) -> usize {
        (cell.y * self.size.x + cell.x) as usize
    }
}

#[derive(Clone, Debug)]
pub struct HeightMap {
    origin: DVec2,
    cell_mm: f64,
    /// From the finest to a single cell. Each cell has the greatest height of the four below it.
    grids: Vec<Grid>,
}

impl HeightMap {
    /// Material outside `area` is ignored.
    pub fn new(area: Rect, cell_mm: f64) -> Self {
        let extent = area.size() + 2.0 * cell_mm;
        let cell_mm = cell_mm.max((extent.element_product() / MOST_CELLS).sqrt()).max(extent.max_element() / 1e5);
        let sizes = std::iter::successors(Some((extent / cell_mm).as_uvec2() + 2), |size| {
            (*size != UVec2::ONE).then(|| (*size + 1) / 2)
        });
        let grid = |size: UVec2| Grid { size, heights_mm: vec![f32::NEG_INFINITY; size.element_product() as usize] };
        Self { origin: area.min - cell_mm, cell_mm, grids: sizes.map(grid).collect() }
    }

    fn cell(&self, at: DVec2) -> Option<UVec2> {
        let place = (at - self.origin) / self.cell_mm;
        let cell = place.as_uvec2();
        (place.min_element() >= 0.0 && cell.cmplt(self.grids[0].size).all()).then_some(cell)
    }

    pub fn raise(&mut self, to: DVec3) {
        let Some(mut cell) = self.cell(to.truncate()) else { return };
        for grid in &mut self.grids {
            let index = grid.index(cell);
            if grid.heights_mm[index] >= to.z as f32 {
                return;
            }
            grid.heights_mm[index] = to.z as f32;
            cell /= 2;
        }
    }

    pub fn raise_along(&mut self, from: DVec3, to: DVec3) {
        path::subdivide_in_space(from, to, self.cell_mm).for_each(|at| self.raise(at));
    }

    /// Raises the map to the top of a mesh.
    pub fn raise_over(&mut self, mesh: &Mesh) {
        mesh.profiles(self.cell_mm).into_iter().for_each(|[from, to]| self.raise_along(from, to));
    }

    /// How far a mapped point can be from the true one.
    pub fn blur_mm(&self) -> f64 {
        self.cell_mm * std::f64::consts::FRAC_1_SQRT_2
    }

    /// Whether anything within a distance reaches a height.
    pub fn reaches(&self, at: DVec3, within_mm: f64) -> bool {
        let (centre, height_mm) = (at.truncate(), at.z as f32);
        let Some(low) = self.cell((centre - within_mm).max(self.origin)) else { return false };
        let grid = &self.grids[0];
        let high = ((centre + within_mm - self.origin) / self.cell_mm).as_uvec2().min(grid.size - 1);
        let is_high = |cell: UVec2| grid.heights_mm[grid.index(cell)] >= height_mm;
        let is_near = |cell: UVec2| self.middle(0, cell).distance_squared(centre) <= within_mm * within_mm;
        self.cell(centre).is_some_and(is_high)
            || (low.y..=high.y).any(|y| (low.x..=high.x).map(|x| UVec2::new(x, y)).any(|c| is_high(c) && is_near(c)))
    }

    fn middle(&self, level: usize, cell: UVec2) -> DVec2 {
        self.origin + (cell.as_dvec2() + 0.5) * self.cell_mm * f64::from(1 << level)
    }

    /// The deepest intrusion of a tool on a straight move, if it is deeper than `allowed_mm`.
    pub fn intrusion(&self, cone: Cone, from: DVec3, to: DVec3, allowed_mm: f64) -> Option<Intrusion> {
        let mut deepest = Intrusion { depth_mm: allowed_mm, at: DVec3::NAN };
        let (low, high) = if from.z < to.z { (from, to) } else { (to, from) };
        let (along, length_mm) = (high - low).truncate().normalize_and_length();
        let slope = if length_mm > ROUNDING_MM { (high.z - low.z) / length_mm } else { 0.0 };
        self.descend(&Sweep { cone, low, along, length_mm, slope }, self.grids.len() - 1, UVec2::ZERO, &mut deepest);
        (!deepest.at.is_nan()).then_some(deepest)
    }

    fn descend(&self, sweep: &Sweep, level: usize, cell: UVec2, deepest: &mut Intrusion) {
        let grid = &self.grids[level];
        if cell.cmpge(grid.size).any() {
            return;
        }
        let height_mm = f64::from(grid.heights_mm[grid.index(cell)]);
        if height_mm - sweep.low.z <= deepest.depth_mm {
            return;
        }
        let middle = self.middle(level, cell);
        let depth_mm = height_mm - sweep.lowest_mm(middle, f64::from((1 << level) - 1) * self.blur_mm());
        if depth_mm <= deepest.depth_mm {
            return;
        }
        if level == 0 {
            *deepest = Intrusion { depth_mm, at: middle.extend(height_mm) };
        } else {
            for corner in [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE] {
                self.descend(sweep, level - 1, cell * 2 + corner, deepest);
            }
        }
    }
}

/// A straight move of a tool, from its lower end.
struct Sweep {
    cone: Cone,
    low: DVec3,
    along: DVec2,
    length_mm: f64,
    slope: f64,
}

impl Sweep {
    /// The lowest that any of the tool comes over a place, or within a distance of it.
    fn lowest_mm(&self, place: DVec2, within_mm: f64) -> f64 {
        let (cone, away) = (self.cone, place - self.low.truncate());
        let (abreast_mm, aside_mm) = (away.dot(self.along), away.perp_dot(self.along).abs());
        // How far before it is abreast of the place the tip's axis comes within a radius of it.
        let lead_mm = |radius_mm: f64| (radius_mm * radius_mm - aside_mm * aside_mm).max(0.0).sqrt();
        let tip = |lead_mm: f64| {
            let gone_mm = (abreast_mm - lead_mm).clamp(0.0, self.length_mm);
            (self.low.z + self.slope * gone_mm, DVec2::new(abreast_mm - gone_mm, aside_mm).length())
        };
        let (flat_mm, holder_mm) = (cone.flat_radius_mm + within_mm, cone.radius_mm(f64::INFINITY) + within_mm);
        let (z_mm, distance_mm) = tip(lead_mm(holder_mm));
        if distance_mm > holder_mm + ROUNDING_MM {
            return f64::INFINITY;
        }
        // On the cone's side, the lowest place is where the move climbs as fast as the side falls.
        let ratio = self.slope * cone.spread;
        let side_lead_mm = if ratio < 1.0 { aside_mm * ratio / (1.0 - ratio * ratio).sqrt() } else { f64::INFINITY };
        let (tip_z_mm, tip_distance_mm) = tip(side_lead_mm.max(lead_mm(flat_mm)));
        let side_mm = (tip_distance_mm - flat_mm).max(0.0) / cone.spread.max(LEAST_SPREAD);
        (z_mm + cone.length_mm).min(tip_z_mm + side_mm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_intrusion_is_that_of_a_search_through_every_point() {
        let cone = Cone { flat_radius_mm: 0.1, spread: 0.35, length_mm: 6.0, holder_radius_mm: 8.0 };
        let mut random = fastrand::Rng::with_seed(4);
        let mut point = || DVec3::new(random.f64() * 30.0, random.f64() * 30.0, random.f64() * 9.0);
        let mut height_map = HeightMap::new(Rect::around(DVec2::splat(15.0), 15.0), 0.1);
        let snapped = |at: DVec3| height_map.middle(0, height_map.cell(at.truncate()).unwrap()).extend(at.z);
        let peaks: Vec<DVec3> = (0..12).map(|_| snapped(point())).collect();
        peaks.iter().for_each(|&peak| height_map.raise(peak));
        let mut hits = 0;
        for _ in 0..40 {
            let (from, to) = (point(), point());
            let underside = |mm: f64| if mm > 8.0 { f64::INFINITY } else { ((mm - 0.1) / 0.35).clamp(0.0, 6.0) };
            let depth = |tip: DVec3, peak: &DVec3| peak.z - tip.z - underside((tip - *peak).truncate().length());
            let tips = (0..=2000).map(|step| from.lerp(to, f64::from(step) / 2000.0));
            let searched = tips.flat_map(|tip| peaks.iter().map(move |peak| depth(tip, peak))).fold(0.0, f64::max);
            let found = height_map.intrusion(cone, from, to, 0.0).map_or(0.0, |hit| hit.depth_mm);
            assert!((found - searched).abs() < 0.02, "{found} {searched}");
            hits += usize::from(found > 0.0);
        }
        assert!((5..38).contains(&hits), "{hits}");
    }
}
