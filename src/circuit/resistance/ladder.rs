//! Solves a network of conductances. A conductor is long and thin, so nearly all of its nodes can be taken out one by
//! one, each star becoming a mesh. Where it is bulky, conjugate gradients solve what is left.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// Taking out a node with more neighbours would add more links than it is worth.
const MOST_NEIGHBOURS: usize = 24;
/// The share of the current that may be left unaccounted for.
const RESIDUAL: f64 = 1e-6;

/// A node as it was when it was taken out.
struct Star {
    node: usize,
    total: f64,
    links: Vec<(usize, f64)>,
}

/// A connected network, with one node held at zero.
pub struct Ladder {
    count: usize,
    stars: Vec<Star>,
    /// The nodes that are left, but for the grounded one.
    core: Vec<Star>,
}

impl Ladder {
    /// Each link has two nodes and a conductance.
    pub fn new(count: usize, ground: usize, links: impl IntoIterator<Item = ([usize; 2], f64)>) -> Self {
        let mut around: Vec<BTreeMap<usize, f64>> = vec![BTreeMap::new(); count];
        for ([a, b], conductance) in links.into_iter().filter(|([a, b], _)| a != b) {
            *around[a].entry(b).or_default() += conductance;
            *around[b].entry(a).or_default() += conductance;
        }
        let take = |node: usize, around: &mut [BTreeMap<usize, f64>]| {
            let links: Vec<(usize, f64)> = std::mem::take(&mut around[node]).into_iter().collect();
            Star { node, total: links.iter().map(|(_, conductance)| conductance).sum(), links }
        };
        let mut waiting: BinaryHeap<_> = (0..count).map(|node| Reverse((around[node].len(), node))).collect();
        let mut stars = Vec::new();
        while let Some(Reverse((degree, node))) = waiting.pop().filter(|entry| entry.0.0 <= MOST_NEIGHBOURS) {
            if node == ground || degree == 0 || degree != around[node].len() {
                continue;
            }
            let star = take(node, &mut around);
            for &(one, to_one) in &star.links {
                around[one].remove(&node);
                for &(other, to_other) in star.links.iter().filter(|(other, _)| *other != one) {
                    *around[one].entry(other).or_default() += to_one * to_other / star.total;
                }
                waiting.push(Reverse((around[one].len(), one)));
            }
            stars.push(star);
        }
        let left = (0..count).filter(|&node| node != ground).map(|node| take(node, &mut around));
        Self { count, stars, core: left.filter(|star| !star.links.is_empty()).collect() }
    }

    /// Each node's potential while a unit of current flows from one node to the ground.
    pub fn potentials(&self, source: usize) -> Vec<f64> {
        let mut fed = vec![0.0; self.count];
        fed[source] = 1.0;
        for star in &self.stars {
            let share = fed[star.node] / star.total;
            star.links.iter().for_each(|&(other, conductance)| fed[other] += share * conductance);
        }
        let mut potentials = self.core_potentials(&fed);
        for star in self.stars.iter().rev() {
            potentials[star.node] = (fed[star.node] + star.pull(&potentials)) / star.total;
        }
        potentials
    }

    fn core_potentials(&self, fed: &[f64]) -> Vec<f64> {
        let (mut potentials, mut heading) = (vec![0.0; self.count], vec![0.0; self.count]);
        let mut residual: Vec<f64> = self.core.iter().map(|star| fed[star.node]).collect();
        let mut last_error = f64::INFINITY;
        for _ in 0..2 * self.core.len() {
            if residual.iter().map(|current| current.abs()).sum::<f64>() < RESIDUAL {
                break;
            }
            let error: f64 = self.core.iter().zip(&residual).map(|(star, left)| left * left / star.total).sum();
            for (star, left) in self.core.iter().zip(&residual) {
                heading[star.node] = left / star.total + error / last_error * heading[star.node];
            }
            let drawn: Vec<f64> =
                self.core.iter().map(|star| star.total * heading[star.node] - star.pull(&heading)).collect();
            let step = error / self.core.iter().zip(&drawn).map(|(star, out)| heading[star.node] * out).sum::<f64>();
            for ((star, left), out) in self.core.iter().zip(&mut residual).zip(drawn) {
                potentials[star.node] += step * heading[star.node];
                *left -= step * out;
            }
            last_error = error;
        }
        potentials
    }
}

impl Star {
    fn pull(&self, potentials: &[f64]) -> f64 {
        self.links.iter().map(|&(other, conductance)| conductance * potentials[other]).sum()
    }
}
