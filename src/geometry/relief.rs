//! A height map of what stands on the bed, and how deep a pointed tool would enter it.

use glam::{DVec2, DVec3, UVec2};

use super::{Rect, path};

/// Larger areas get coarser cells, which bounds the memory.
const MOST_CELLS: f64 = 12e6;
/// A sloped move is halved until its pieces rise or run no more than this.
const PIECE_MM: f64 = 0.03;

/// A cone with a flat end, under a flat holder.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    pub flat_radius_mm: f64,
    /// The tangent of the half-angle.
    pub spread: f64,
    pub length_mm: f64,
    pub holder_radius_mm: f64,
}

impl Cone {
    /// How far above the tip the tool's underside is, at a distance from its axis.
    pub fn underside_mm(self, distance_mm: f64) -> f64 {
        let beyond_mm = distance_mm - self.flat_radius_mm;
        if beyond_mm <= 0.0 {
            0.0
        } else if beyond_mm < self.spread * self.length_mm {
            beyond_mm / self.spread
        } else if distance_mm <= self.holder_radius_mm {
            self.length_mm
        } else {
            f64::INFINITY
        }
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
pub struct Relief {
    origin: DVec2,
    cell_mm: f64,
    /// From the finest to a single cell. Each cell has the greatest height of the four below it.
    grids: Vec<Grid>,
}

impl Relief {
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
        let count = ((to - from).truncate().length() / self.cell_mm) as usize + 1;
        (0..=count).for_each(|step| self.raise(from.lerp(to, step as f64 / count as f64)));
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
        let sweep = Sweep { cone, ends: [from.truncate(), to.truncate()], z_mm: from.z.min(to.z) };
        self.descend(&sweep, self.grids.len() - 1, UVec2::ZERO, &mut deepest);
        if deepest.at.is_nan() {
            return None;
        }
        if (to.z - from.z).abs().min((to - from).truncate().length()) <= PIECE_MM {
            return Some(deepest);
        }
        let middle = from.midpoint(to);
        let first = self.intrusion(cone, from, middle, allowed_mm);
        self.intrusion(cone, middle, to, first.map_or(allowed_mm, |first| first.depth_mm)).or(first)
    }

    fn descend(&self, sweep: &Sweep, level: usize, cell: UVec2, deepest: &mut Intrusion) {
        let grid = &self.grids[level];
        if cell.cmpge(grid.size).any() {
            return;
        }
        let height_mm = f64::from(grid.heights_mm[grid.index(cell)]);
        if height_mm - sweep.z_mm <= deepest.depth_mm {
            return;
        }
        let middle = self.middle(level, cell);
        let spread_mm = f64::from((1 << level) - 1) * self.cell_mm * std::f64::consts::FRAC_1_SQRT_2;
        let distance_mm = path::distance_to_segment(sweep.ends[0], sweep.ends[1], middle) - spread_mm;
        let depth_mm = height_mm - sweep.z_mm - sweep.cone.underside_mm(distance_mm);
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

/// A level move of a tool.
struct Sweep {
    cone: Cone,
    ends: [DVec2; 2],
    z_mm: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_intrusion_is_that_of_a_search_through_every_point() {
        let cone = Cone { flat_radius_mm: 0.1, spread: 0.35, length_mm: 6.0, holder_radius_mm: 8.0 };
        let mut random = fastrand::Rng::with_seed(4);
        let mut point = || DVec3::new(random.f64() * 30.0, random.f64() * 30.0, random.f64() * 9.0);
        let mut relief = Relief::new(Rect::around(DVec2::splat(15.0), 15.0), 0.1);
        let snapped = |at: DVec3| relief.middle(0, relief.cell(at.truncate()).unwrap()).extend(at.z);
        let peaks: Vec<DVec3> = (0..12).map(|_| snapped(point())).collect();
        peaks.iter().for_each(|&peak| relief.raise(peak));
        let mut hits = 0;
        for _ in 0..40 {
            let (from, to) = (point(), point());
            let depth =
                |tip: DVec3, peak: &DVec3| peak.z - tip.z - cone.underside_mm((tip - *peak).truncate().length());
            let tips = (0..=2000).map(|step| from.lerp(to, f64::from(step) / 2000.0));
            let searched = tips.flat_map(|tip| peaks.iter().map(move |peak| depth(tip, peak))).fold(0.0, f64::max);
            let found = relief.intrusion(cone, from, to, 0.0).map_or(0.0, |hit| hit.depth_mm);
            assert!((found - searched).abs() < 0.1, "{found} {searched}");
            hits += usize::from(found > 0.0);
        }
        assert!((5..38).contains(&hits), "{hits}");
    }
}
