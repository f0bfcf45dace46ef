//! What a step on the lattice costs the process. Each level that has a run is a visit of the syringe, and each ramp
//! is a stroke, so runs gather on a few levels under the pads.

use std::collections::BTreeMap;

use glam::{IVec3, Vec3};
use rustc_hash::FxHashSet;

use crate::circuit::{BodyGrid, Circuit, Pose, Rules};
use crate::geometry::lattice;

/// Levels lie this many cells apart, which holds a channel, its headroom and the floor of the next.
pub const LEVEL_CELLS: i32 = 2;
/// A rise costs this many times a level run of its length.
const CLIMB: f32 = 1.5;
/// What a run costs on the first levels under the floor that has the most pins.
const MAIN_LEVELS: [f32; 4] = [1.0, 1.0, 1.1, 1.6];
/// So many of them may have pads of their own.
pub const MAIN_LEVEL_COUNT: i32 = 3;
/// The same under any other floor, and on no level at all.
const SIDE_LEVEL: f32 = 2.5;
const OFF_LEVEL: f32 = 5.0;
/// In cells of level run: a stroke. A ramp is laid with the run that it rises to, so each run is one.
const STROKE: f32 = 24.0;
/// The same for a ramp from a pad's own, a bend in a ramp, and a step straight up, which needs a well.
const FIRST_RAMP: f32 = 3.0;
const RAMP_BEND: f32 = 6.0;
/// The same for each step of a ramp at 45°. The usual one rises by one cell in two.
const STEEP_RAMP: f32 = 5.0;
const WELL: f32 = 30.0;
/// A ramp that turns back lies over the bead that it comes from.
const DOUBLING_BACK: f32 = 15.0;
/// A component whose axis is this near the vertical has its pads on a floor.
const UPRIGHT_COSINE: f64 = 0.95;

/// Without levels, as over a surface, every height is as good as any other.
#[derive(Clone)]
pub struct Levels {
    /// The cost of a run on each plane of nodes.
    runs: Option<Vec<f32>>,
    /// The plane of the first main level, and that of the highest feet.
    main: i32,
    top: i32,
}

impl Levels {
    pub fn new(circuit: &Circuit, volume: &BodyGrid, rules: &Rules) -> Self {
        if rules.is_on_surface {
            return Self { runs: None, main: 0, top: 0 };
        }
        let pad_nets = circuit.pad_nets();
        let mut pins_by_plane: BTreeMap<i32, usize> = BTreeMap::new();
        for (index, _, pose) in circuit.placed() {
            let plane = foot_plane(pose, volume).unwrap_or(volume.nearest_node(pose.at).z);
            *pins_by_plane.entry(plane).or_default() += pad_nets[index].iter().flatten().count();
        }
        // A plane's share counts the pins on the levels under it, if a little less.
        let share = |&&top: &&i32| {
            let pins = |level: i32| pins_by_plane.get(&(top - level * LEVEL_CELLS)).copied().unwrap_or_default();
            pins(0) + (0..MAIN_LEVEL_COUNT).map(|level| 8 * pins(level)).sum::<usize>()
        };
        let main = pins_by_plane.keys().max_by_key(share).copied();
        let cost = |plane: i32| {
            let cells = main.map(|main| main - plane).filter(|cells| *cells >= 0 && cells % LEVEL_CELLS == 0);
            let of_main = cells.and_then(|cells| MAIN_LEVELS.get((cells / LEVEL_CELLS) as usize).copied());
            of_main.unwrap_or(if pins_by_plane.contains_key(&plane) { SIDE_LEVEL } else { OFF_LEVEL })
        };
        let top = pins_by_plane.keys().max().copied().unwrap_or_default();
        Self { runs: Some((0..volume.size.z).map(cost).collect()), main: main.unwrap_or_default(), top }
    }

    pub fn are_used(&self) -> bool {
        self.runs.is_some()
    }

    /// The plane of the level under the floor that has the most pins.
    pub fn main_plane(&self) -> i32 {
        self.main
    }

    /// The plane of the highest feet.
    pub fn top_plane(&self) -> i32 {
        self.top
    }

    /// The steps that a trace can take from a node.
    pub fn steps(&self) -> Vec<IVec3> {
        let near = lattice(IVec3::NEG_ONE, IVec3::ONE).filter(|step| (1..=2).contains(&step.length_squared()));
        let ramps = near.clone().filter(|step| self.are_used() && step.z != 0 && step.length_squared() == 2);
        near.chain(ramps.map(|step| step * IVec3::new(2, 2, 1))).collect()
    }

    /// What a level run on a plane costs for its length.
    pub fn run_cost(&self, plane: i32) -> f32 {
        self.runs.as_ref().map_or(1.0, |runs| runs[plane as usize])
    }

    /// What a step costs beyond its length, after another. The first step of a way follows a zero one.
    pub fn turn_cost(&self, before: IVec3, step: IVec3) -> f32 {
        if !self.are_used() || before.z == 0 && step.z == 0 {
            return 0.0;
        }
        let ahead = before.truncate().dot(step.truncate());
        let toll = |applies: bool, cost: f32| if applies { cost } else { 0.0 };
        toll(step.truncate() == glam::IVec2::ZERO, WELL)
            + toll(step.z != 0 && step.z != before.z, if before == IVec3::ZERO { FIRST_RAMP } else { STROKE })
            + toll(step.z != 0 && before.z != 0 && step != before, RAMP_BEND)
            + toll(step.z != 0 && step.truncate().length_squared() == 1, STEEP_RAMP)
            + toll(ahead < 0, DOUBLING_BACK)
    }

    /// What it costs to join a net's tree by a step, at a node where so many level steps meet.
    pub fn joint_cost(&self, step: IVec3, level_steps: usize) -> f32 {
        let extends_a_run = level_steps % 2 == 1;
        let is_laid_from_here = step.z < 0 || step.z > 0 && level_steps == 0;
        if !self.are_used() || extends_a_run || is_laid_from_here { 0.0 } else { STROKE }
    }

    /// What a net's steps cost as a whole: their length, a stroke for each run, and half of one for each ramp.
    pub fn cost(&self, edges: &[[IVec3; 2]]) -> f32 {
        // A line has two ends, at which an odd number of its steps meet.
        let mut ends: FxHashSet<(IVec3, bool)> = FxHashSet::default();
        let mut cost = 0.0;
        for &[from, to] in edges {
            let is_level = from.z == to.z;
            let steepness = self.turn_cost(to - from, to - from);
            cost += steepness + length(to - from) * if is_level { self.run_cost(from.z) } else { 1.0 };
            for end in [from, to].map(|node| (node, is_level)) {
                if !ends.remove(&end) {
                    ends.insert(end);
                }
            }
        }
        let runs = ends.iter().filter(|(_, is_level)| *is_level).count();
        cost + STROKE * (runs as f32 / 2.0 + (ends.len() - runs) as f32 / 4.0)
    }

    /// Whether a ramp from a plane is a long climb, which should go on for so many cells in one stroke.
    pub fn is_climbed(&self, plane: i32, cells: i32) -> bool {
        let lowest = self.main - LEVEL_CELLS * (MAIN_LEVELS.len() as i32 - 1);
        plane >= self.main && plane + cells <= self.top + LEVEL_CELLS || plane + cells <= lowest
    }

    /// How many nodes over the foot of a ramp's step the tip comes down through.
    pub fn sky_cells(&self, plane: i32) -> i32 {
        let Some(runs) = &self.runs else { return 0 };
        let is_rim = |cells: &i32| {
            runs.get((plane + cells) as usize + 1).is_none() || runs[(plane + cells) as usize] < OFF_LEVEL
        };
        (1..LEVEL_CELLS).find(is_rim).unwrap_or(LEVEL_CELLS)
    }
}

/// The plane of nodes on which the leads of an upright component arrive.
pub fn foot_plane(pose: Pose, volume: &BodyGrid) -> Option<i32> {
    (pose.up().z > UPRIGHT_COSINE).then(|| volume.nearest_node(pose.at).z - LEVEL_CELLS)
}

pub fn length(step: IVec3) -> f32 {
    (step.as_vec3() * Vec3::new(1.0, 1.0, CLIMB)).length()
}
