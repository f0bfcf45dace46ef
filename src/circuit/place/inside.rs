//! Answers at once whether a box lies within the body's wall, and where each face of the body begins.

use glam::IVec3;

use crate::circuit::{BodyGrid, Side};
use crate::geometry::lattice;

/// Counts the nodes within the wall in any box at once, from running sums.
pub struct InsideCounts<'a> {
    pub volume: &'a BodyGrid,
    sums: Vec<u32>,
    /// For each side, and each line of nodes that runs in from it: how many of them lie before the body.
    surfaces: [Vec<Option<i32>>; 5],
}

impl<'a> InsideCounts<'a> {
    pub fn new(volume: &'a BodyGrid, wall_mm: f64) -> Self {
        let mut sums: Vec<u32> = (0..volume.len()).map(|index| volume.is_deep(index, wall_mm).into()).collect();
        for (axis, step) in IVec3::AXES.into_iter().enumerate() {
            let (stride, span) = (volume.index(step), volume.index(step * volume.size[axis]));
            for run in sums.chunks_mut(span) {
                (stride..run.len()).for_each(|index| run[index] += run[index - stride]);
            }
        }
        let surface = |side: Side| {
            let axis = side.outward().abs().max_position();
            let first_inside = |node: IVec3| {
                let outermost = outermost(node, side, volume);
                (0..volume.size[axis])
                    .find(|&cells| volume.is_deep(volume.index(outermost - side.outward() * cells), 0.01))
            };
            lattice(IVec3::ZERO, sheet(side, volume) - 1).map(first_inside).collect()
        };
        Self { volume, sums, surfaces: Side::FACES.map(surface) }
    }

    /// How many nodes lie before the body, on the line from a side through a node.
    pub fn surface(&self, node: IVec3, side: Side) -> Option<i32> {
        let size = sheet(side, self.volume);
        let node = node.clamp(IVec3::ZERO, size - 1);
        self.surfaces[side as usize][((node.z * size.y + node.y) * size.x + node.x) as usize]
    }

    pub fn holds(&self, low: IVec3, high: IVec3) -> bool {
        low.min_element() >= 1
            && high.cmplt(self.volume.size).all()
            && self.count(low, high) == (high - low + 1).element_product()
    }

    /// The box may reach beyond the lattice.
    pub fn count(&self, low: IVec3, high: IVec3) -> i32 {
        let [low, high] = [low - 1, high].map(|corner| corner.clamp(IVec3::ZERO, self.volume.size - 1));
        let corner = |bits: u32| {
            let is_low = glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0);
            self.sums[self.volume.index(IVec3::select(is_low, low, high))] as i32
                * [1, -1][bits.count_ones() as usize % 2]
        };
        (0..8).map(corner).sum()
    }
}

/// The size of the lattice as it is seen from a side: one node deep.
pub fn sheet(side: Side, volume: &BodyGrid) -> IVec3 {
    IVec3::select(side.outward().cmpeq(IVec3::ZERO), volume.size, IVec3::ONE)
}

/// Where the line through a node toward a side leaves the lattice.
pub fn outermost(node: IVec3, side: Side, volume: &BodyGrid) -> IVec3 {
    (node + side.outward() * 2 * volume.size.max_element()).clamp(IVec3::ZERO, volume.size - 1)
}
