//! A sparse grid of cubes, which finds the things near a box or a line in space.

use glam::{DVec3, IVec3};
use rustc_hash::FxHashMap;

use super::Bounds;

#[derive(Clone)]
pub struct BoxIndex {
    cell_mm: f64,
    cells: FxHashMap<IVec3, Vec<u32>>,
}

impl BoxIndex {
    pub fn new(cell_mm: f64) -> Self {
        Self { cell_mm, cells: FxHashMap::default() }
    }

    fn cells_in(&self, bounds: Bounds) -> impl Iterator<Item = IVec3> + use<> {
        let [low, high] = [bounds.min, bounds.max].map(|corner| (corner / self.cell_mm).floor().as_ivec3());
        super::lattice(low, high)
    }

    /// Boxes that together hold a thick line, each about a cell long.
    fn boxes_along(&self, [from, to]: [DVec3; 2], radius_mm: f64) -> impl Iterator<Item = Bounds> + use<> {
        let count = (from.distance(to) / self.cell_mm) as usize + 1;
        let at = move |step: usize| from.lerp(to, step as f64 / count as f64);
        (0..count).map(move |step| Bounds::from_iter([at(step), at(step + 1)]).grown(radius_mm))
    }

    pub fn insert(&mut self, number: usize, bounds: Bounds) {
        for cell in self.cells_in(bounds) {
            let members = self.cells.entry(cell).or_default();
            members.extend((members.last() != Some(&(number as u32))).then_some(number as u32));
        }
    }

    pub fn insert_along(&mut self, number: usize, ends: [DVec3; 2], radius_mm: f64) {
        self.boxes_along(ends, radius_mm).for_each(|bounds| self.insert(number, bounds));
    }

    /// What may reach into a box, each once and in rising order.
    pub fn within(&self, bounds: Bounds) -> Vec<usize> {
        self.gather(std::iter::once(bounds))
    }

    pub fn along(&self, ends: [DVec3; 2], radius_mm: f64) -> Vec<usize> {
        self.gather(self.boxes_along(ends, radius_mm))
    }

    fn gather(&self, boxes: impl Iterator<Item = Bounds>) -> Vec<usize> {
        let members = boxes.flat_map(|bounds| self.cells_in(bounds)).filter_map(|cell| self.cells.get(&cell));
        let mut found: Vec<usize> = members.flatten().map(|&number| number as usize).collect();
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// The whole points of a box, with X running fastest.
pub fn lattice(low: IVec3, high: IVec3) -> impl Iterator<Item = IVec3> + Clone {
    (low.z..=high.z)
        .flat_map(move |z| (low.y..=high.y).flat_map(move |y| (low.x..=high.x).map(move |x| IVec3::new(x, y, z))))
}
