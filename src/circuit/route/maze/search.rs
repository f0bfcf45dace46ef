//! Joins one net's terminals by the ways that cost least: in length, in strokes, and in other nets' room.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::IVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{FREE, Maze, NetRoute};
use crate::circuit::levels::length;
use crate::geometry::lattice;
use crate::progress::{Cancelled, Progress};

/// In cells of run: what a ramp pays for each node right over it that is taken for good.
const LOW_SKY: f32 = 8.0;
/// The same for each further up, which cuts a long ramp into more strokes.
const LOW_CANOPY: f32 = 1.5;
/// The same where a net passes over its own ramp, which then takes visits of its own.
const OVER_OWN: f32 = 40.0;
/// Overrating the way ahead gives up a little length for a much smaller search.
const GREED: f32 = 1.3;
/// The nodes that sample the tip's cone over a ramp's foot: how many cells up, and how many to each side.
const CANOPY: [(i32, i32); 4] = [(3, 0), (4, 1), (5, 1), (6, 2)];

/// What a net has so far.
#[derive(Default)]
struct Tree {
    /// Each node, with the number of level steps that meet there.
    nodes: FxHashMap<usize, usize>,
    /// The nodes over its ramps, and beside those.
    skies: FxHashSet<usize>,
}

impl Maze<'_> {
    /// Grows a tree from the first terminal, always to the nearest one left. Terminals that it cannot reach get a tree of their own.
    pub(super) fn tree(
        &mut self,
        route: &NetRoute,
        toll: f32,
        progress: &Progress,
    ) -> Result<Vec<[usize; 2]>, Cancelled> {
        let volume = self.volume;
        let (mut edges, mut apart) = (Vec::new(), route.terminals.iter().collect::<Vec<_>>());
        while !apart.is_empty() {
            let mut grown: Vec<usize> = apart.remove(0).clone();
            let mut tree = Tree::default();
            // Each terminal, with the nearest node of the tree and its distance.
            let mut left: Vec<(&Vec<usize>, usize, i32)> =
                apart.drain(..).map(|terminal| (terminal, 0, i32::MAX)).collect();
            loop {
                grown.iter().for_each(|&index| _ = tree.nodes.entry(index).or_default());
                for (terminal, nearest, distance) in &mut left {
                    let pairs = grown.iter().flat_map(|&index| terminal.iter().map(move |&own| (index, own)));
                    let measured =
                        pairs.map(|(index, own)| (volume.node(index).distance_squared(volume.node(own)), index));
                    (*distance, *nearest) = measured.fold((*distance, *nearest), Ord::min);
                }
                let Some(next) = (0..left.len()).min_by_key(|&place| left[place].2) else { break };
                progress.check()?;
                let (terminal, goal, _) = left.remove(next);
                grown = self.path(route, terminal, (goal, &tree), toll);
                tree.skies.extend(grown.windows(2).flat_map(|pair| self.wide_sky([pair[0], pair[1]])));
                edges.extend(grown.windows(2).map(|pair| [pair[0], pair[1]]));
                for pair in grown.windows(2).filter(|pair| volume.node(pair[0]).z == volume.node(pair[1]).z) {
                    pair.iter().for_each(|&index| *tree.nodes.entry(index).or_default() += 1);
                }
                if grown.is_empty() { apart.push(terminal) } else { grown.extend(terminal) }
            }
        }
        Ok(edges)
    }

    /// The top of a ramp's sky, with the nodes around it.
    fn wide_sky(&self, edge: [usize; 2]) -> impl Iterator<Item = usize> {
        let top = self.sky(edge).last().map(|index| self.volume.node(index));
        let is_high = |top: &IVec3| top.z > self.volume.node(edge[0].max(edge[1])).z;
        self.sky(edge).chain(top.filter(is_high).into_iter().flat_map(|top| self.around(top)))
    }

    fn around(&self, node: IVec3) -> impl Iterator<Item = usize> {
        let flat = IVec3::new(1, 1, 0);
        lattice((node - flat).max(IVec3::ZERO), (node + flat).min(self.volume.size - 1))
            .map(|node| self.volume.index(node))
    }

    /// What a ramp pays for what lies over its foot: the net's own runs, and whatever is fixed.
    fn cover_cost(&self, foot: IVec3, tree: &Tree, is_free: impl Fn(usize) -> bool) -> f32 {
        if !self.levels.are_used() {
            return 0.0;
        }
        let is_own = |index: usize| tree.nodes.contains_key(&index);
        let is_under_own = (2..=3).any(|cells| self.around(foot + IVec3::Z * cells).any(is_own));
        let samples =
            CANOPY.iter().filter(|(cells, _)| self.levels.is_climbed(foot.z, *cells)).flat_map(|&(cells, reach)| {
                [IVec3::X, IVec3::NEG_X, IVec3::Y, IVec3::NEG_Y].map(|side| foot + IVec3::Z * cells + side * reach)
            });
        let taken = samples.filter(|&node| !is_free(self.volume.index(node.clamp(IVec3::ZERO, self.volume.size - 1))));
        taken.count() as f32 * LOW_CANOPY + if is_under_own { OVER_OWN } else { 0.0 }
    }

    /// The cheapest way from a terminal to any node of the tree, heading for `goal`. It is empty if there is none.
    fn path(&mut self, route: &NetRoute, starts: &[usize], (goal, tree): (usize, &Tree), toll: f32) -> Vec<usize> {
        const START: u8 = u8::MAX;
        self.search += 1;
        let (lane, goal) = (&self.lanes[self.lane(route.width_mm)], self.volume.node(goal));
        // The bits of a positive float rise with it.
        let entry = |index: usize, node: IVec3, cost: f32| {
            Reverse(((cost + GREED * length(goal - node)).to_bits(), index as u32))
        };
        let mut heap: BinaryHeap<_> = starts.iter().map(|&index| entry(index, self.volume.node(index), 0.0)).collect();
        starts.iter().for_each(|&index| self.reached[index] = (self.search, 0.0, START));
        while let Some(Reverse((_, index))) = heap.pop() {
            let index = index as usize;
            if tree.nodes.contains_key(&index) {
                let back = |&index: &usize| {
                    self.steps
                        .get(usize::from(self.reached[index].2))
                        .map(|step| index.wrapping_add_signed(-step.stride))
                };
                return std::iter::successors(Some(index), back).collect();
            }
            // A node is expanded once. No later way can undercut a negative cost.
            let cost = std::mem::replace(&mut self.reached[index].1, -1.0);
            if cost < 0.0 {
                continue;
            }
            let node = self.volume.node(index);
            let turns = &self.turns[usize::from(self.reached[index].2).min(self.steps.len())];
            let run_cost = self.levels.run_cost(node.z);
            let is_open = |index: usize| lane.owners[index] == FREE || lane.owners[index] == route.net as u32;
            // What a node costs for each unit of length, beyond 1.
            let dearness = |index: usize| {
                let crowding = if lane.crowd[index] == 0 { 1.0 } else { 1.0 + toll * f32::from(lane.crowd[index]) };
                (1.0 + 0.3 * f32::from(self.history[index])) * crowding - 1.0
            };
            let over_own = |is_over: bool| if is_over { OVER_OWN } else { 0.0 };
            let overhead = |index: usize| dearness(index) + if is_open(index) { 0.0 } else { LOW_SKY };
            // The same for every ramp that has this node as its foot.
            let mut from_here: Option<f32> = None;
            for (number, (step, turn)) in (0..).zip(self.steps.iter().zip(turns)) {
                let next = index.wrapping_add_signed(step.stride);
                let Some(&(search, known, _)) = self.reached.get(next) else { continue };
                let known = if search == self.search { known } else { f32::INFINITY };
                let mut cost = cost + turn + step.length * if step.by.z == 0 { run_cost } else { 1.0 };
                let mut passed = step.passed.iter().flatten().map(|&stride| index.wrapping_add_signed(stride));
                if cost >= known || !is_open(next) || !passed.all(is_open) {
                    continue;
                }
                cost += step.length * dearness(next);
                cost += match tree.nodes.get(&next) {
                    Some(&level_steps) => self.levels.joint_cost(step.by, level_steps),
                    None => over_own(tree.skies.contains(&next)),
                };
                cost += self.sky_of(index, node.z, step).map(overhead).sum::<f32>();
                if cost < known && step.by.z != 0 {
                    let under = |foot: IVec3| self.cover_cost(foot, tree, |index| lane.owners[index] == FREE);
                    cost += if step.by.z > 0 {
                        *from_here.get_or_insert_with(|| under(node))
                    } else {
                        under(node + step.by)
                    };
                }
                if cost < known {
                    self.reached[next] = (self.search, cost, number);
                    heap.push(entry(next, node + step.by, cost));
                }
            }
        }
        Vec::new()
    }
}
