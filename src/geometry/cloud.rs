//! Numbered points in space, for finding those within one fixed distance of a place.

use glam::{DVec3, IVec3};
use rustc_hash::FxHashMap;

pub struct PointGrid {
    reach_mm: f64,
    cells: FxHashMap<IVec3, Vec<(DVec3, usize)>>,
}

impl PointGrid {
    pub fn new(reach_mm: f64) -> Self {
        Self { reach_mm, cells: FxHashMap::default() }
    }

    fn cell(&self, at: DVec3) -> IVec3 {
        (at / (2.0 * self.reach_mm)).floor().as_ivec3()
    }

    pub fn insert(&mut self, at: DVec3, number: usize) {
        self.cells.entry(self.cell(at)).or_default().push((at, number));
    }

    pub fn around(&self, at: DVec3) -> impl Iterator<Item = (DVec3, usize)> {
        let cells = super::lattice(self.cell(at - self.reach_mm), self.cell(at + self.reach_mm));
        let members = cells.filter_map(|cell| self.cells.get(&cell)).flatten().copied();
        members.filter(move |(other, _)| other.distance_squared(at) <= self.reach_mm * self.reach_mm)
    }

    /// The distance to the nearest point within reach, and its number.
    pub fn nearest(&self, at: DVec3) -> Option<(f64, usize)> {
        let measured = self.around(at).map(|(other, number)| (other.distance_squared(at), number));
        measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(squared, number)| (squared.sqrt(), number))
    }
}
