//! Who claims each node and each lead, and what it therefore costs another net. Nets may share at first; what is shared
//! costs ever more, until nothing is.

use super::grid::{BLOCKED, FREE, TrackGrid};
use super::leads::{Lead, SHADE};

/// What a node or a lead costs from then on, for each round in which it is fought over.
const QUARREL: f32 = 0.6;

/// What a node costs that lies in the funnel of a chosen lead.
const IN_FUNNEL: f32 = 7.0;

/// The same over the highest feet, where a trace would need a visit of its own.
const ALOFT: f32 = 12.0;
/// What a node, and a lead, costs more each time that it has taken a visit of its own.
const AWKWARD: [f32; 2] = [12.0, 50.0];

#[derive(Clone, Copy, Default)]
struct Demand {
    /// The nets that claim a node, or the chosen leads that a lead is in the way of.
    crowd: u16,
    history: f32,
}

impl Demand {
    fn price(self, toll: f32) -> f32 {
        if self.crowd == 0 { self.history } else { self.history + (1.0 + self.history) * toll * f32::from(self.crowd) }
    }
}

pub struct Traffic {
    /// What each node costs the net in hand. Infinite where it cannot go.
    pub prices: Vec<f32>,
    pub leads: Vec<Lead>,
    /// For each net that claims the same.
    toll: f32,
    /// What each node costs whatever else there is.
    handicaps: Vec<f32>,
    nodes: Vec<Demand>,
    /// For each node: how many chosen leads have it in their funnels.
    funnels: Vec<u16>,
    /// For each node: how many moves of laid nets end there.
    traces: Vec<u16>,
    is_closed: Vec<bool>,
    /// For each net, the nodes that only it may use.
    reserved: Vec<Vec<usize>>,
    rivalries: Vec<Demand>,
    /// For each lead: how many of its shaders are chosen.
    shades: Vec<u16>,
}

impl Traffic {
    pub fn new(grid: &TrackGrid, leads: Vec<Lead>, net_count: usize) -> Self {
        let mut reserved = vec![Vec::new(); net_count];
        for (index, &owner) in grid.owners.iter().enumerate().filter(|(_, owner)| **owner < BLOCKED) {
            reserved.get_mut(owner as usize).into_iter().for_each(|own| own.push(index));
        }
        Self {
            prices: vec![0.0; grid.len()],
            toll: 0.0,
            handicaps: (0..grid.len()).map(|node| if node >= grid.first_aloft { ALOFT } else { 0.0 }).collect(),
            nodes: vec![Demand::default(); grid.len()],
            funnels: vec![0; grid.len()],
            traces: vec![0; grid.len()],
            is_closed: grid.owners.iter().map(|&owner| owner != FREE).collect(),
            reserved,
            rivalries: vec![Demand::default(); leads.len()],
            shades: vec![0; leads.len()],
            leads,
        }
    }

    pub fn set_toll(&mut self, toll: f32) {
        self.toll = toll;
        (0..self.nodes.len()).for_each(|node| self.reprice(node));
    }

    /// From now on nothing is shared, and old quarrels count no more.
    pub fn settle(&mut self) {
        self.nodes.iter_mut().chain(&mut self.rivalries).for_each(|demand| demand.history = 0.0);
        self.set_toll(f32::INFINITY);
    }

    pub fn reprice(&mut self, node: usize) {
        let price = self.nodes[node].price(self.toll) + self.node_cost(node);
        self.prices[node] = if self.is_closed[node] { f32::INFINITY } else { price };
    }

    /// What a trace at a node costs the syringe among the chosen leads.
    pub fn node_cost(&self, node: usize) -> f32 {
        let funnel = if self.funnels[node] > 0 { IN_FUNNEL } else { 0.0 };
        funnel + self.handicaps[node]
    }

    pub fn shun(&mut self, nodes: &[usize], leads: &[usize]) {
        nodes.iter().for_each(|&node| self.handicaps[node] += AWKWARD[0]);
        leads.iter().for_each(|&lead| self.leads[lead].cost += AWKWARD[1]);
    }

    /// Opens the nodes that are reserved for a net, or closes them again.
    pub fn admit(&mut self, net: usize, is_in_hand: bool) {
        for place in 0..self.reserved[net].len() {
            let node = self.reserved[net][place];
            self.is_closed[node] = !is_in_hand;
            self.reprice(node);
        }
    }

    /// `by` is 1 to claim some nodes, and -1 to give them up.
    pub fn claim(&mut self, nodes: &[u32], by: i16) {
        for node in nodes.iter().map(|&node| node as usize) {
            self.nodes[node].crowd = self.nodes[node].crowd.saturating_add_signed(by);
            self.reprice(node);
        }
    }

    /// The same for the nodes that a trace runs through.
    pub fn occupy(&mut self, nodes: &[u32], by: i16) {
        nodes
            .iter()
            .for_each(|&node| self.traces[node as usize] = self.traces[node as usize].saturating_add_signed(by));
    }

    /// The same for a lead.
    pub fn choose(&mut self, lead: usize, by: i16) {
        for place in 0..self.leads[lead].funnel.len() {
            let node = self.leads[lead].funnel[place] as usize;
            self.funnels[node] = self.funnels[node].saturating_add_signed(by);
            self.reprice(node);
        }
        for &rival in &self.leads[lead].rivals {
            self.rivalries[rival as usize].crowd = self.rivalries[rival as usize].crowd.saturating_add_signed(by);
        }
        for &shaded in &self.leads[lead].shaders {
            self.shades[shaded as usize] = self.shades[shaded as usize].saturating_add_signed(by);
        }
    }

    /// What a lead costs the syringe among those that are chosen.
    pub fn lead_cost(&self, lead: usize) -> f32 {
        let is_covered = self.leads[lead].funnel.iter().any(|&node| self.traces[node as usize] > 0);
        self.leads[lead].cost + if self.shades[lead] > 0 || is_covered { SHADE } else { 0.0 }
    }

    /// The same with what it takes from other nets.
    pub fn lead_price(&self, lead: usize) -> f32 {
        let nodes: f32 = self.leads[lead].claims.iter().map(|&node| self.nodes[node as usize].price(self.toll)).sum();
        self.lead_cost(lead) + self.rivalries[lead].price(self.toll) + nodes
    }

    /// Whether a node of a net that is laid is another's too.
    pub fn is_shared(&self, node: usize) -> bool {
        self.nodes[node].crowd > 1
    }

    pub fn is_opposed(&self, lead: usize) -> bool {
        self.rivalries[lead].crowd > 0
    }

    /// Remembers a round's quarrels, and counts them.
    pub fn blame(&mut self, chosen: impl Iterator<Item = usize>) -> usize {
        let mut count = 0;
        for demand in self.nodes.iter_mut().filter(|demand| demand.crowd > 1) {
            demand.history += QUARREL;
            count += 1;
        }
        for lead in chosen {
            if self.is_opposed(lead) {
                self.rivalries[lead].history += 2.0 * QUARREL;
                count += 1;
            }
        }
        count
    }
}
