//! Joins the parts of one net, the smallest to its nearest each time, until one is left.

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::grid::TrackGrid;
use super::moves::{JOINT, Port};
use super::search::{Errand, OWN_NODE, Search, Start};
use super::traffic::Traffic;
use super::tree::{Edge, Part, Tree};
use crate::circuit::{Feature, FeatureIndex, Solid};

/// The nearest nodes of two parts are looked for among so many of the smaller one.
const SAMPLES: usize = 12;
/// How often a way is looked for again after some of its moves were banned.
const MOST_BANS: usize = 40;

pub struct Joiner<'a> {
    pub grid: &'a TrackGrid<'a>,
    /// All that is fixed.
    layout: &'a FeatureIndex,
    pub traffic: Traffic,
    pub search: Search<'a>,
    /// For each node, a bit for each move from it that is known to keep clear of all that is fixed.
    cleared: Vec<u32>,
    pub greed: f32,
    /// How far a way may stray, in tracks. If there is no such way, any is taken, unless this is `is_hasty`.
    pub margin: i32,
    pub is_hasty: bool,
}

impl<'a> Joiner<'a> {
    pub fn new(grid: &'a TrackGrid<'a>, layout: &'a FeatureIndex, traffic: Traffic, search: Search<'a>) -> Self {
        Self { grid, layout, traffic, search, cleared: vec![0; grid.len()], greed: 1.0, margin: 0, is_hasty: false }
    }

    /// Joins a tree that is laid.
    pub fn mend(&mut self, tree: &mut Tree, turn: usize) {
        tree.lift(&mut self.traffic);
        self.join(tree, turn);
        tree.lay(&mut self.traffic);
    }

    /// The tree must be lifted. A part that cannot be joined is left apart. `turn` varies the order.
    pub fn join(&mut self, tree: &mut Tree, turn: usize) {
        self.traffic.admit(tree.net, true);
        let mut given_up: Vec<usize> = Vec::new();
        loop {
            let parts = tree.parts(&self.traffic);
            let places: Vec<Vec<IVec3>> = parts.iter().map(|part| self.places(tree, part)).collect();
            let key = |part: usize| match &parts[part] {
                Part::Bare(terminal) => self.grid.len() + terminal,
                Part::Laid(ports) => ports[0].0,
            };
            let open = || (0..parts.len()).filter(|&part| !places[part].is_empty() && !given_up.contains(&key(part)));
            // A pad looks for the best place on a trace, and not the reverse.
            let rank = |part: usize| (places[part].len(), tree.has_siblings(&parts[part]), (part + turn) % parts.len());
            let own = open().filter(|&part| !tree.is_spare(&parts[part])).min_by_key(|&part| rank(part));
            let others =
                |own: usize| open().filter(|&part| tree.can_join(&parts[own], &parts[part])).collect::<Vec<_>>();
            let Some((own, goal)) = own.and_then(|own| Some((own, nearest(&places, own, &others(own))?))) else {
                break;
            };
            // A place on a trace that stays is taken as it is, so that each end of a return plate gets its tie.
            let only = others(own).into_iter().find(|&part| tree.has_siblings(&parts[part]) && places[part] == [goal]);
            let own_key = key(own);
            let is_joined = self.join_part(tree, &parts, (own, only), goal)
                || only.is_some() && self.join_part(tree, &parts, (own, None), goal);
            if !is_joined {
                given_up.push(own_key);
            }
        }
        self.traffic.admit(tree.net, false);
    }

    /// A part's nodes. A bare terminal stands at the foot of its best lead.
    fn places(&self, tree: &Tree, part: &Part) -> Vec<IVec3> {
        match part {
            Part::Laid(ports) => ports.iter().map(|&(node, _)| self.grid.node(node)).collect(),
            Part::Bare(terminal) => {
                let best = self.traffic.leads[tree.terminals[*terminal].leads.clone()].first();
                best.map(|lead| self.grid.node(lead.stub.node)).into_iter().collect()
            }
        }
    }

    /// The leads of a bare terminal that can be had, each with what it costs more than the cheapest.
    fn offers(&self, tree: &Tree, terminal: usize) -> Vec<(usize, f32)> {
        let priced = tree.terminals[terminal].leads.clone().map(|lead| (lead, self.traffic.lead_price(lead)));
        let offers: Vec<(usize, f32)> = priced.filter(|(_, price)| price.is_finite()).collect();
        let least = offers.iter().map(|(_, price)| *price).fold(f32::INFINITY, f32::min);
        offers.into_iter().map(|(lead, price)| (lead, price - least)).collect()
    }

    /// Joins a part to any other, or to the `only` one.
    fn join_part(&mut self, tree: &mut Tree, parts: &[Part], (own, only): (usize, Option<usize>), goal: IVec3) -> bool {
        let foot = |lead: usize| self.traffic.leads[lead].stub.node;
        let (mut ports, mut own_offers) = (Vec::new(), Vec::new());
        // By their feet: the terminal, the lead and its price.
        let mut feet: FxHashMap<usize, (usize, usize, f32)> = FxHashMap::default();
        for (number, part) in parts.iter().enumerate() {
            match *part {
                _ if number != own && only.is_some_and(|only| only != number) => {}
                Part::Laid(ref laid) => ports.extend(laid.iter().copied()),
                Part::Bare(terminal) if number == own => own_offers = self.offers(tree, terminal),
                Part::Bare(_) if !tree.can_join(&parts[own], part) => {}
                Part::Bare(terminal) => {
                    for (lead, price) in self.offers(tree, terminal) {
                        let known = feet.entry(foot(lead)).or_insert((terminal, lead, price));
                        *known = if price < known.2 { (terminal, lead, price) } else { *known };
                    }
                }
            }
        }
        let starts: Vec<Start> = match &parts[own] {
            Part::Laid(laid) => {
                laid.iter().map(|&(node, port)| Start { node, port, cost: 0.0, is_laid: true }).collect()
            }
            Part::Bare(_) => {
                let start =
                    |&(lead, cost): &(usize, f32)| Start { node: foot(lead), port: Port::Foot, cost, is_laid: false };
                own_offers.iter().map(start).collect()
            }
        };
        let ramps = tree.edges.iter().filter(|&&edge| !tree.is_level(edge)).flat_map(|&edge| tree.claims_of(edge));
        let mut taken: Vec<usize> = ports.iter().map(|&(node, _)| node).chain(ramps).collect();
        taken.sort_unstable();
        taken.dedup();
        taken.iter().for_each(|&node| self.traffic.prices[node] += OWN_NODE);
        ports.iter().for_each(|&(node, port)| self.search.set_port(node, Some(port)));
        feet.keys().for_each(|&node| self.search.set_foot(node, true));
        // With no run to go on from, every way pays for its joint, which would only widen the search.
        let rebate = if ports.is_empty() { JOINT } else { 0.0 };
        let way = self.clear_way(tree, &starts, goal, |node| feet[&node].2 - rebate);
        taken.iter().for_each(|&node| self.traffic.reprice(node));
        ports.iter().for_each(|&(node, _)| self.search.set_port(node, None));
        feet.keys().for_each(|&node| self.search.set_foot(node, false));

        let Some((end, edges)) = way else { return false };
        let start = edges.last().map_or(end, |edge| edge.ends[0]);
        let first = own_offers.iter().map(|&(lead, _)| lead).find(|&lead| self.traffic.leads[lead].stub.node == start);
        let first = first.zip(if let Part::Bare(terminal) = parts[own] { Some(terminal) } else { None });
        let is_at_other_port = !edges.is_empty() || first.is_some();
        let ends_on_port = is_at_other_port && ports.iter().any(|&(node, _)| node == end);
        let last = feet.get(&end).filter(|_| !ends_on_port).map(|&(terminal, lead, _)| (lead, terminal));
        for (lead, terminal) in first.into_iter().chain(last) {
            tree.terminals[terminal].chosen = Some(lead);
            self.traffic.choose(lead, 1);
        }
        tree.edges.extend(edges);
        true
    }

    /// The grid knows what is fixed only at its nodes, so each move of a way is measured. Those that fail are banned.
    fn clear_way(
        &mut self,
        tree: &Tree,
        starts: &[Start],
        goal: IVec3,
        foot_cost: impl Fn(usize) -> f32,
    ) -> Option<(usize, Vec<Edge>)> {
        let mut margin = self.margin;
        for _ in 0..MOST_BANS {
            let errand =
                Errand { moves: tree.moves, prices: &self.traffic.prices, starts, goal, margin, greed: self.greed };
            let Some((end, edges)) = self.search.way(&errand, &foot_cost) else {
                if self.is_hasty || std::mem::replace(&mut margin, i32::MAX) == i32::MAX {
                    return None;
                }
                continue;
            };
            let faulty: Vec<Edge> = edges.iter().copied().filter(|&edge| !self.is_clear(edge, tree.net)).collect();
            if faulty.is_empty() {
                return Some((end, edges));
            }
            faulty.iter().for_each(|edge| self.search.banned[edge.ends[0]] |= 1 << edge.number);
        }
        None
    }

    fn is_clear(&mut self, Edge { ends, number }: Edge, net: usize) -> bool {
        let grid = self.grid;
        if self.cleared[ends[0]] >> number & 1 == 1 || !ends.iter().any(|&end| grid.is_tight[end]) {
            return true;
        }
        let [from, to] = ends.map(|end| grid.place(end));
        let rod = Feature::loose(Solid::rod(from, to, grid.width_mm), usize::MAX, false);
        let others: Vec<usize> = self.layout.faults(&rod, |_| false).map(|(other, _)| other).collect();
        let is_inside = grid.volume.shallow([from, to], grid.depth_mm(grid.width_mm)).is_none();
        self.cleared[ends[0]] |= u32::from(is_inside && others.is_empty()) << number;
        is_inside && others.iter().all(|&other| self.layout.features[other].net == Some(net))
    }
}

/// The node of the other parts that is nearest to one part.
fn nearest(places: &[Vec<IVec3>], own: usize, others: &[usize]) -> Option<IVec3> {
    let samples = places[own].iter().step_by(places[own].len().div_ceil(SAMPLES));
    let distance =
        |other: &&IVec3| samples.clone().map(|node| ((*node - **other) * IVec3::new(1, 1, 3)).length_squared()).min();
    others.iter().flat_map(|&part| &places[part]).min_by_key(distance).copied()
}
