//! What one net has on the grid: its chosen leads and its moves, in one part or in several.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::moves::{Moves, Port, STROKE};
use super::traffic::Traffic;
use crate::geometry::DisjointSets;

/// A move from a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub ends: [usize; 2],
    pub number: usize,
}

/// A pad, or a place on the traces that stay.
#[derive(Clone)]
pub struct Terminal {
    pub leads: Range<usize>,
    pub chosen: Option<usize>,
    /// Terminals of one conductor are joined already, so any of them will do.
    pub conductor: usize,
}

#[derive(Clone)]
pub struct Tree<'m> {
    pub net: usize,
    pub moves: &'m Moves,
    pub terminals: Vec<Terminal>,
    pub edges: Vec<Edge>,
    /// Some of its terminals are on traces that stay.
    has_traces: bool,
    /// The nodes that it has claimed, each once.
    claims: Vec<u32>,
    /// Those that it runs through.
    occupied: Vec<u32>,
}

/// What hangs together.
pub enum Part {
    /// A terminal with no lead yet.
    Bare(usize),
    Laid(Vec<(usize, Port)>),
}

impl<'m> Tree<'m> {
    pub fn new(net: usize, moves: &'m Moves, terminals: Vec<Terminal>) -> Self {
        let is_on_trace = |pair: &[Terminal]| pair[0].conductor == pair[1].conductor && !pair[0].leads.is_empty();
        let has_traces = terminals.windows(2).any(is_on_trace);
        Self { net, moves, terminals, has_traces, edges: Vec::new(), claims: Vec::new(), occupied: Vec::new() }
    }

    pub fn chosen(&self) -> impl Iterator<Item = usize> + '_ {
        self.terminals.iter().filter_map(|terminal| terminal.chosen)
    }

    pub fn claims_of(&self, edge: Edge) -> impl Iterator<Item = usize> + use<'m> {
        self.moves.all[edge.number].claims.iter().map(move |&stride| edge.ends[0].wrapping_add_signed(stride))
    }

    pub fn is_level(&self, edge: Edge) -> bool {
        edge.number < self.moves.level_count
    }

    /// Claims its nodes. Its leads are chosen one by one, as they are found.
    pub fn lay(&mut self, traffic: &mut Traffic) {
        let of_leads = self.chosen().flat_map(|lead| &traffic.leads[lead].claims).copied();
        let of_edges = self.edges.iter().flat_map(|&edge| self.claims_of(edge)).map(|node| node as u32);
        self.claims = of_leads.chain(of_edges).collect();
        self.claims.sort_unstable();
        self.claims.dedup();
        traffic.claim(&self.claims, 1);
        self.occupied = self.edges.iter().flat_map(|edge| edge.ends).map(|node| node as u32).collect();
        traffic.occupy(&self.occupied, 1);
    }

    pub fn lift(&mut self, traffic: &mut Traffic) {
        traffic.claim(&std::mem::take(&mut self.claims), -1);
        traffic.occupy(&std::mem::take(&mut self.occupied), -1);
    }

    /// Gives up what is in another net's way, as far as the next branching or lead. Returns whether there was any.
    pub fn tear(&mut self, traffic: &mut Traffic) -> bool {
        let is_hit = |lead: usize| {
            traffic.is_opposed(lead) || traffic.leads[lead].claims.iter().any(|&node| traffic.is_shared(node as usize))
        };
        let hit: Vec<usize> = self.chosen().filter(|&lead| is_hit(lead)).collect();
        let is_clear = |&edge: &Edge| !self.claims_of(edge).any(|node| traffic.is_shared(node));
        let kept: Vec<Edge> = self.edges.iter().copied().filter(is_clear).collect();
        if hit.is_empty() && kept.len() == self.edges.len() {
            return false;
        }
        self.edges = kept;
        self.drop_leads(traffic, |lead| hit.contains(&lead));
        true
    }

    /// Gives up the leads that are unwanted, and then all that joins nothing.
    pub fn drop_leads(&mut self, traffic: &mut Traffic, is_unwanted: impl Fn(usize) -> bool) {
        let mut degrees: FxHashMap<usize, usize> = FxHashMap::default();
        let feet = self.chosen().filter(|&lead| !is_unwanted(lead)).map(|lead| traffic.leads[lead].stub.node);
        feet.chain(self.edges.iter().flat_map(|edge| edge.ends))
            .for_each(|node| *degrees.entry(node).or_default() += 1);
        let mut edges_at: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (number, edge) in self.edges.iter().enumerate() {
            edge.ends.iter().for_each(|&end| edges_at.entry(end).or_default().push(number));
        }
        let mut is_kept = vec![true; self.edges.len()];
        let mut waiting: Vec<usize> = self.edges.iter().flat_map(|edge| edge.ends).collect();
        while let Some(node) = waiting.pop() {
            if let Some(&last) = edges_at[&node].iter().find(|&&edge| is_kept[edge]).filter(|_| degrees[&node] == 1) {
                is_kept[last] = false;
                self.edges[last].ends.iter().for_each(|end| *degrees.entry(*end).or_default() -= 1);
                waiting.extend(self.edges[last].ends);
            }
        }
        let mut is_kept = is_kept.into_iter();
        self.edges.retain(|_| is_kept.next() == Some(true));
        for terminal in &mut self.terminals {
            let is_idle = |lead: &mut usize| is_unwanted(*lead) || degrees[&traffic.leads[*lead].stub.node] < 2;
            terminal.chosen.take_if(is_idle).into_iter().for_each(|lead| traffic.choose(lead, -1));
        }
    }

    /// For each node, the number of level moves that meet there.
    fn runs(&self, traffic: &Traffic) -> BTreeMap<usize, usize> {
        let mut runs: BTreeMap<usize, usize> = self.chosen().map(|lead| (traffic.leads[lead].stub.node, 0)).collect();
        for &edge in &self.edges {
            edge.ends.iter().for_each(|&end| *runs.entry(end).or_default() += usize::from(self.is_level(edge)));
        }
        runs
    }

    pub fn parts(&self, traffic: &Traffic) -> Vec<Part> {
        let runs: Vec<(usize, usize)> = self.runs(traffic).into_iter().collect();
        let place = |node: usize| runs.partition_point(|&(other, _)| other < node);
        let mut sets = DisjointSets::new(runs.len());
        self.edges.iter().for_each(|edge| sets.join(place(edge.ends[0]), place(edge.ends[1])));
        let feet =
            self.terminals.iter().filter_map(|own| Some((own.conductor, place(traffic.leads[own.chosen?].stub.node))));
        for pair in feet.collect::<Vec<_>>().windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            sets.join(pair[0].1, pair[1].1);
        }
        let mut laid: BTreeMap<usize, Vec<(usize, Port)>> = BTreeMap::new();
        for (place, &(node, count)) in runs.iter().enumerate() {
            laid.entry(sets.find(place)).or_default().push((node, Port::with_runs(count)));
        }
        let bare = (0..self.terminals.len()).filter(|&terminal| self.terminals[terminal].chosen.is_none());
        bare.map(Part::Bare).chain(laid.into_values().map(Part::Laid)).collect()
    }

    /// Whether a part is a bare terminal whose conductor is joined at another.
    pub fn is_spare(&self, part: &Part) -> bool {
        let Part::Bare(terminal) = *part else { return false };
        self.has_siblings(part)
            && self
                .terminals
                .iter()
                .any(|other| other.chosen.is_some() && other.conductor == self.terminals[terminal].conductor)
    }

    pub fn has_siblings(&self, part: &Part) -> bool {
        let Part::Bare(terminal) = *part else { return false };
        let neighbours =
            [terminal.wrapping_sub(1), terminal + 1].into_iter().filter_map(|other| self.terminals.get(other));
        neighbours.clone().any(|other| other.conductor == self.terminals[terminal].conductor)
    }

    /// Whether a way from one part to another would join what is apart.
    pub fn can_join(&self, from: &Part, to: &Part) -> bool {
        match (from, to) {
            // Pads go to the traces that are there, and not around them: a return plate must be tied at both ends.
            (Part::Bare(own), Part::Bare(other)) => {
                self.terminals[*own].conductor != self.terminals[*other].conductor
                    && (!self.has_traces || self.has_siblings(from) || self.has_siblings(to))
            }
            (Part::Laid(own), Part::Laid(other)) => own[0] != other[0],
            _ => !self.is_spare(from) && !self.is_spare(to),
        }
    }

    /// What it costs the syringe: its moves and leads, a stroke for each run, and one for a ramp that no run ends on.
    pub fn cost(&self, traffic: &Traffic, run_cost: impl Fn(Edge) -> f32) -> f32 {
        let runs = self.runs(traffic);
        let mut descents: BTreeMap<usize, usize> = BTreeMap::new();
        for edge in self.edges.iter().filter(|&&edge| !self.is_level(edge)) {
            *descents.entry(edge.ends[0].max(edge.ends[1])).or_default() += 1;
        }
        let strokes = |(node, &count): (&usize, &usize)| match (count, descents.get(node).copied().unwrap_or_default())
        {
            (0, ramps) => 0.4 * ramps as f32,
            (_, ramps) => ((count + ramps) % 2 + ramps) as f32 / 2.0,
        };
        let leads: f32 = self.chosen().map(|lead| traffic.lead_cost(lead)).sum();
        leads
            + self.edges.iter().map(|&edge| run_cost(edge) + traffic.node_cost(edge.ends[1])).sum::<f32>()
            + STROKE * runs.iter().map(strokes).sum::<f32>()
    }
}

impl Port {
    /// A line has two ends, at which an odd number of its moves meet.
    pub fn with_runs(count: usize) -> Self {
        match count {
            0 => Self::Foot,
            _ if count % 2 == 1 => Self::RunEnd,
            _ => Self::RunSide,
        }
    }
}
