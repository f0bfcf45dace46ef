//! The moves from one node to the next: which nodes each claims, and what it costs the syringe. A cost of 1 is a run
//! from one track to the next.

use glam::{IVec2, IVec3};

use super::grid::TrackGrid;
use crate::geometry::lattice;

/// A start and a stop. Each run takes one, and a ramp is laid with the run or the contact that it rises to.
pub const STROKE: f32 = 14.0;
/// What a ramp of 1 in 2 costs beyond its length. One at 45° is laid only uphill, and a well as a column.
const RAMP: f32 = 1.0;
const STEEP_RAMP: f32 = 0.5 * STROKE;
const WELL: f32 = 1.2 * STROKE;
/// Each eighth of a turn.
const BEND: f32 = 0.1;
/// A ramp that goes on through a level may have to be laid in two visits, and more likely so if it bends there.
const LONG_RAMP: f32 = 0.15 * STROKE;
const RAMP_BEND: f32 = 0.25 * STROKE;
/// A way that goes on from the end of a run adds no stroke, and so pays this much less than any other.
pub const JOINT: f32 = 0.7 * STROKE;

/// What a net has at a node where a way may start or end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Port {
    RunEnd,
    RunSide,
    /// The end of a lead or of a ramp, without a run.
    Foot,
}

pub struct Move {
    pub by: IVec3,
    pub stride: isize,
    pub cost: f32,
    /// The strides to all nodes that it claims: the box of its two ends, and what a wide trace adds on each side.
    pub claims: Vec<isize>,
    /// Those that are neither its end nor claimed at its start.
    pub passes: Vec<isize>,
    /// What it costs to end with it at each kind of port.
    pub joints: [f32; 3],
}

pub struct Moves {
    /// Level moves come first.
    pub all: Vec<Move>,
    pub level_count: usize,
    /// What each move costs after each other one, and then from each kind of port.
    pub turns: Vec<Vec<f32>>,
}

impl Moves {
    /// For a trace that takes `reach` tracks on each side of its own.
    pub fn new(grid: &TrackGrid, reach: i32) -> Self {
        let flat = lattice(IVec3::new(-1, -1, 0), IVec3::new(1, 1, 0)).filter(|by| *by != IVec3::ZERO);
        let sides = [IVec2::X, IVec2::NEG_X, IVec2::Y, IVec2::NEG_Y];
        let runs = sides.map(|side| 2 * side).into_iter().chain(sides).chain([IVec2::ZERO]);
        let steps: Vec<IVec3> = flat.clone().chain(runs.flat_map(|run| [run.extend(1), run.extend(-1)])).collect();
        let wide = IVec3::new(reach, reach, 0);
        let step = |&by: &IVec3| {
            let claims = lattice(by.min(IVec3::ZERO) - wide, by.max(IVec3::ZERO) + wide);
            let passes = claims.clone().filter(|node| *node != by && node.abs().cmpgt(wide).any());
            Move {
                by,
                stride: grid.stride(by),
                cost: cost(by),
                claims: claims.map(|node| grid.stride(node)).collect(),
                passes: passes.map(|node| grid.stride(node)).collect(),
                joints: PORTS.map(|port| joint(port, -by)),
            }
        };
        let after = steps.iter().map(|&before| steps.iter().map(|&by| turn(before, by)).collect());
        let from = PORTS.map(|port| steps.iter().map(|&by| joint(port, by)).collect());
        Self { all: steps.iter().map(step).collect(), level_count: flat.count(), turns: after.chain(from).collect() }
    }

    /// In place of a move's number, at the start of a way.
    pub fn start(&self, port: Port) -> u8 {
        (self.all.len() + port as usize) as u8
    }
}

const PORTS: [Port; 3] = [Port::RunEnd, Port::RunSide, Port::Foot];

fn cost(by: IVec3) -> f32 {
    let steepness = match (by.z, by.truncate().length_squared()) {
        (0, _) => 0.0,
        (_, 0) => WELL,
        (_, 1) => STEEP_RAMP,
        _ => RAMP,
    };
    by.as_vec3().length() + steepness
}

/// A run pays half of its stroke at each end. No way turns back, since it would pass over its own bead.
fn turn(before: IVec3, by: IVec3) -> f32 {
    let (from, to) = (before.truncate().signum(), by.truncate().signum());
    match (before.z, by.z) {
        _ if from.dot(to) < 0 || before.z * by.z < 0 && from.dot(to) == 0 => f32::INFINITY,
        (0, 0) => BEND * (from - to).abs().element_sum() as f32,
        (0, _) | (_, 0) => STROKE / 2.0,
        _ if before.z != by.z => STROKE / 2.0,
        _ => LONG_RAMP + if from == to { 0.0 } else { RAMP_BEND },
    }
}

/// What it costs to leave a port by a move.
fn joint(port: Port, by: IVec3) -> f32 {
    match (port, by.z) {
        (Port::RunEnd, 0) => 0.0,
        (Port::RunEnd, _) | (_, 1) => JOINT - STROKE / 2.0,
        (Port::RunSide, -1) => JOINT + STROKE / 4.0,
        _ => JOINT,
    }
}
