//! Finds the cheapest way from one part of a net to any other, by A*.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::IVec3;

use super::grid::TrackGrid;
use super::moves::{Moves, Port, STROKE};
use super::tree::Edge;

/// What a node costs that the net itself has, or that lies over or under one of its ramps.
pub const OWN_NODE: f32 = 2.0 * STROKE;
/// The least that each level between a node and the goal costs.
const LEVEL: f32 = 2.0;

#[derive(Clone, Copy, Default)]
struct Visit {
    /// The search that last reached it, at what cost, and by which move. The cost is negative once it is expanded.
    search: u32,
    cost: f32,
    by: u8,
    /// What the net in hand has here.
    port: Option<Port>,
    /// A lead of one of its bare terminals may end here.
    is_foot: bool,
}

/// A node at which a way may start, with what that costs.
pub struct Start {
    pub node: usize,
    pub port: Port,
    pub cost: f32,
    /// The way cannot pass through it, since it is laid already.
    pub is_laid: bool,
}

pub struct Errand<'a> {
    pub moves: &'a Moves,
    pub prices: &'a [f32],
    pub starts: &'a [Start],
    /// It heads for this node, and keeps within so many tracks of the box of this and the starts.
    pub goal: IVec3,
    pub margin: i32,
    /// Overrating the way ahead gives up a little length for a much smaller search.
    pub greed: f32,
}

pub struct Search<'a> {
    grid: &'a TrackGrid<'a>,
    /// For each level, what each level move costs there.
    run_costs: Vec<Vec<f32>>,
    /// For each node, a bit for each move from it that was found to come too near something fixed.
    pub banned: Vec<u32>,
    visits: Vec<Visit>,
    number: u32,
    heap: BinaryHeap<Reverse<u64>>,
    /// The nodes that all searches have expanded.
    pub work: usize,
}

/// What an entry of the heap asks for. Ramps wait for their turn, since most nodes never need them.
const RUNS: u64 = 0;
const RAMPS: u64 = 1;
const FINISH: u64 = 2;

impl<'a> Search<'a> {
    pub fn new(grid: &'a TrackGrid<'a>, run_costs: Vec<Vec<f32>>) -> Self {
        let (banned, visits) = (vec![0; grid.len()], vec![Visit::default(); grid.len()]);
        Self { grid, run_costs, banned, visits, number: 0, heap: BinaryHeap::new(), work: 0 }
    }

    pub fn set_port(&mut self, node: usize, port: Option<Port>) {
        self.visits[node].port = port;
    }

    pub fn set_foot(&mut self, node: usize, is_foot: bool) {
        self.visits[node].is_foot = is_foot;
    }

    pub fn cost_of(&self, edge: Edge, moves: &Moves) -> f32 {
        let on_level = self.run_costs[self.grid.node(edge.ends[0]).z as usize].get(edge.number);
        on_level.copied().unwrap_or(moves.all[edge.number].cost)
    }

    /// The bits of a positive float rise with it.
    fn queue(&mut self, estimate: f32, node: usize, task: u64) {
        self.heap.push(Reverse(u64::from(estimate.max(0.0).to_bits()) << 32 | (node as u64) << 2 | task));
    }

    /// Returns the node that the way ends at, and its moves from there back. It ends at any port, or at a foot.
    /// `foot_cost` is what a bare terminal's best lead to a node costs.
    pub fn way(&mut self, errand: &Errand, foot_cost: impl Fn(usize) -> f32) -> Option<(usize, Vec<Edge>)> {
        let Errand { moves, prices, goal, .. } = *errand;
        let ahead = |node: IVec3| {
            let away = (goal - node).abs().as_vec3();
            let tracks = away.x.max(away.y) + (std::f32::consts::SQRT_2 - 1.0) * away.x.min(away.y);
            errand.greed * (tracks + LEVEL * away.z) + away.z.min(1.0) * STROKE / 2.0
        };
        self.number += 1;
        self.heap.clear();
        let (mut low, mut high) = (goal, goal);
        for start in errand.starts.iter().filter(|start| start.cost.is_finite()) {
            let (node, visit) = (self.grid.node(start.node), &mut self.visits[start.node]);
            (low, high) = (low.min(node), high.max(node));
            (visit.search, visit.cost, visit.by) = (self.number, start.cost, moves.start(start.port));
            self.queue(start.cost + ahead(node), start.node, RUNS);
        }
        let is_laid = errand.starts.first().is_some_and(|start| start.is_laid);
        let (low, high) =
            (low.saturating_sub(IVec3::splat(errand.margin)), high.saturating_add(IVec3::splat(errand.margin)));
        while let Some(Reverse(entry)) = self.heap.pop() {
            let (index, task) = ((entry as u32 >> 2) as usize, entry & 3);
            let Visit { cost, by, port, is_foot, .. } = self.visits[index];
            let before = moves.all.get(usize::from(by));
            if task == FINISH || port.is_some() && (before.is_some() || !is_laid) {
                return Some((index, self.back_from(index, moves)));
            }
            let node = self.grid.node(index);
            if task == RUNS && cost.is_sign_negative() || node.cmplt(low).any() || node.cmpgt(high).any() {
                continue;
            }
            let cost = cost.abs();
            let numbers = if task == RUNS {
                self.work += 1;
                self.visits[index].cost = -cost;
                let is_on_run = before.is_some_and(|before| before.by.z == 0);
                let wait = if is_on_run && node.z == goal.z { STROKE } else { 0.0 };
                self.queue(cost + ahead(node) + wait, index, RAMPS);
                if is_foot {
                    let joint = before.map_or(0.0, |before| before.joints[Port::Foot as usize]);
                    let total = cost + joint + foot_cost(index);
                    total.is_finite().then(|| self.queue(total, index, FINISH));
                }
                0..moves.level_count
            } else {
                moves.level_count..moves.all.len()
            };
            let (turns, banned) = (&moves.turns[usize::from(by)], self.banned[index]);
            for number in numbers {
                let step = &moves.all[number];
                let next = index.wrapping_add_signed(step.stride);
                let own = if task == RUNS { self.run_costs[node.z as usize][number] } else { step.cost };
                let mut cost = cost + own + turns[number] + prices[next];
                if !cost.is_finite() || banned >> number & 1 == 1 {
                    continue;
                }
                let visit = self.visits[next];
                if let Some(port) = visit.port {
                    cost += step.joints[port as usize] - OWN_NODE;
                }
                let is_start = is_laid && usize::from(visit.by) >= moves.all.len();
                let known = match visit.search == self.number {
                    true if is_start || visit.cost.is_sign_negative() => continue,
                    true => visit.cost,
                    false => f32::INFINITY,
                };
                if cost < known {
                    cost += step.passes.iter().map(|&stride| prices[index.wrapping_add_signed(stride)]).sum::<f32>();
                }
                if cost < known {
                    self.visits[next] = Visit { search: self.number, cost: cost.max(0.0), by: number as u8, ..visit };
                    self.queue(if visit.port.is_some() { cost } else { cost + ahead(node + step.by) }, next, RUNS);
                }
            }
        }
        None
    }

    fn back_from(&self, mut node: usize, moves: &Moves) -> Vec<Edge> {
        let mut edges = Vec::new();
        while let Some(step) = moves.all.get(usize::from(self.visits[node].by)) {
            let from = node.wrapping_add_signed(-step.stride);
            edges.push(Edge { ends: [from, node], number: self.visits[node].by.into() });
            node = from;
        }
        edges
    }
}
