//! Cuts beads into short cells, and links those that follow or touch each other.
//! A link's conductance is its area over its length, in millimetres.

use glam::DVec3;

use super::Bead;
use crate::circuit::Solid;
use crate::geometry::{BoxIndex, path};

/// Beads this near each other have run together.
const TOUCH_MM: f64 = 0.01;
/// A bead goes on from another whose end is this near its start.
const JOINT_MM: f64 = 1e-4;
/// Keeps the link between two cells at one place finite.
const NEAREST_MM: f64 = 0.02;
const INDEX_CELL_MM: f64 = 1.0;

pub struct Cell {
    pub shape: Bead,
    /// Among the beads that were given.
    pub bead: usize,
    /// It goes on from the cell before it.
    follows: bool,
}

pub struct Link {
    pub cells: [usize; 2],
    pub conductance_mm: f64,
    /// For a link along a bead, the smaller of the two sections.
    pub section_mm2: Option<f64>,
}

pub struct Cells {
    pub cells: Vec<Cell>,
    index: BoxIndex,
}

impl Bead {
    pub(super) fn centre(&self) -> DVec3 {
        self.axis[0].midpoint(self.axis[1])
    }

    fn is_drop(&self) -> bool {
        self.axis[0].distance(self.axis[1]) < JOINT_MM
    }

    /// A drop is as long as it is wide.
    fn length_mm(&self) -> f64 {
        if self.is_drop() { self.width_mm } else { self.axis[0].distance(self.axis[1]) }
    }

    fn radius_mm(&self) -> f64 {
        self.width_mm.max(self.height_mm) / 2.0
    }

    /// From the middle of this bead to the axis of another, if the two touch there.
    fn reach_to(&self, other: &Self) -> Option<DVec3> {
        let [from, to] = other.axis;
        let apart = path::nearest_in_space(from, to, self.centre()) - self.centre();
        let is_beside = apart.truncate().length() < self.width_mm.midpoint(other.width_mm) + TOUCH_MM;
        (is_beside && apart.z.abs() < self.height_mm.midpoint(other.height_mm) + TOUCH_MM).then_some(apart)
    }
}

impl Cells {
    /// No cell is longer than `step_mm`.
    pub fn new(beads: &[Bead], step_mm: f64) -> Self {
        let (mut cells, mut index) = (Vec::<Cell>::new(), BoxIndex::new(INDEX_CELL_MM));
        for (number, bead) in beads.iter().enumerate().filter(|(_, bead)| bead.section_mm2 > 0.0) {
            let [from, to] = bead.axis;
            let count = (from.distance(to) / step_mm).ceil().max(1.0);
            for step in 0..count as u32 {
                let axis = [step, step + 1].map(|end| from.lerp(to, f64::from(end) / count));
                let is_next = |last: &Cell| !last.shape.is_drop() && last.shape.axis[1].distance(axis[0]) < JOINT_MM;
                let follows = !bead.is_drop() && cells.last().is_some_and(is_next);
                index.insert_along(cells.len(), axis, bead.radius_mm());
                cells.push(Cell { shape: Bead { axis, ..*bead }, bead: number, follows });
            }
        }
        Self { cells, index }
    }

    /// The cells that come within some distance of a solid.
    pub fn on(&self, solid: Solid, within_mm: f64) -> Vec<usize> {
        let touches = |&cell: &usize| {
            let shape = &self.cells[cell].shape;
            let apart = solid.nearest(shape.centre()) - shape.centre();
            let aside_mm = apart.truncate().length() - shape.width_mm / 2.0;
            aside_mm < 0.0 && apart.z.abs() - shape.height_mm / 2.0 < within_mm
        };
        self.index.within(solid.bounds().grown(within_mm)).into_iter().filter(touches).collect()
    }

    pub fn links(&self) -> Vec<Link> {
        (0..self.cells.len()).flat_map(|cell| self.along(cell).into_iter().chain(self.across(cell))).collect()
    }

    fn along(&self, cell: usize) -> Option<Link> {
        let pair = self.cells[cell].follows.then(|| [cell - 1, cell])?;
        let [a, b] = pair.map(|cell| self.cells[cell].shape);
        let conductance_mm = 2.0 / (a.length_mm() / a.section_mm2 + b.length_mm() / b.section_mm2);
        Some(Link { cells: pair, conductance_mm, section_mm2: Some(a.section_mm2.min(b.section_mm2)) })
    }

    /// To the nearest cell of each other stretch of bead that it touches. That stretch adds the other half of the link.
    fn across(&self, cell: usize) -> Vec<Link> {
        let own = &self.cells[cell].shape;
        let near = self.index.along([own.centre(); 2], own.radius_mm() + TOUCH_MM);
        let touching: Vec<(usize, DVec3)> =
            near.into_iter().filter_map(|other| Some((other, own.reach_to(&self.cells[other].shape)?))).collect();
        let link = |stretch: &[(usize, DVec3)]| {
            let &(other, apart) = stretch.iter().min_by(|a, b| a.1.length().total_cmp(&b.1.length()))?;
            let theirs = &self.cells[other].shape;
            let (width_mm, height_mm) = (own.width_mm.min(theirs.width_mm), own.height_mm.min(theirs.height_mm));
            let is_stacked = apart.z.abs() / height_mm > apart.truncate().length() / width_mm;
            let face_mm2 = own.length_mm() * if is_stacked { width_mm } else { height_mm };
            let conductance_mm = face_mm2 / own.centre().distance(theirs.centre()).max(NEAREST_MM) / 2.0;
            Some(Link { cells: [cell, other], conductance_mm, section_mm2: None })
        };
        let stretches = touching.chunk_by(|a, b| a.0 + 1 == b.0 && self.cells[b.0].follows);
        stretches.filter(|stretch| stretch.iter().all(|(other, _)| *other != cell)).filter_map(link).collect()
    }
}
