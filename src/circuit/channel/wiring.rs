//! The conductor as a graph of short beads: the centre lines of the traces, and the paths that fill the contacts.

use glam::{DVec3, I64Vec3};
use rustc_hash::FxHashMap;

use super::{ChannelRules, HostLayers, SAME_HEIGHT_MM, contact};
use crate::circuit::{Circuit, Feature, FeatureOwner, Rules, Solid};
use crate::geometry::{Bounds, BoxIndex, DisjointSets, path};

/// No edge is longer, so a stroke can end at about any place.
const STEP_MM: f64 = 0.3;
/// Points of a net that round to the same multiple of this are one.
const WELD_MM: f64 = 1e-4;
const INDEX_CELL_MM: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Node {
    /// On top of the bead.
    pub tip: DVec3,
    pub net: usize,
    /// Of the widest channel that meets here.
    pub width_mm: f64,
    pub edges: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub ends: [usize; 2],
    /// Of the channel.
    pub width_mm: f64,
    /// Among the wiring's contacts.
    pub contact: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub component: usize,
    pub net: usize,
    pub centre: DVec3,
    /// The component goes in onto it from above.
    pub faces_up: bool,
}

pub struct Wiring {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub contacts: Vec<Contact>,
    welded: FxHashMap<(usize, I64Vec3), usize>,
    index: BoxIndex,
    /// From a bead's centre line to its top.
    lift: DVec3,
}

impl Edge {
    pub fn other(&self, node: usize) -> usize {
        self.ends[usize::from(self.ends[0] == node)]
    }
}

impl Wiring {
    pub fn new(circuit: &Circuit, rules: &Rules, channel: &ChannelRules, host: &HostLayers) -> Self {
        let mut wiring = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            contacts: Vec::new(),
            welded: FxHashMap::default(),
            index: BoxIndex::new(INDEX_CELL_MM),
            lift: DVec3::Z * channel.depth_mm / 2.0,
        };
        let features = circuit.features(rules);
        for feature in &features {
            if let (Solid::Rod { ends, radius_mm }, Some(net)) = (feature.solid, feature.net) {
                wiring.add_line(net, ends, 2.0 * radius_mm, None);
            }
        }
        let mut touches: Vec<[usize; 2]> = Vec::new();
        for feature in &features {
            touches.extend(wiring.add_contact(feature, channel));
        }
        wiring.link(touches, channel);
        wiring.settle_on_layers(host);
        wiring
    }

    pub fn tips(&self, edge: usize) -> [DVec3; 2] {
        self.edges[edge].ends.map(|node| self.nodes[node].tip)
    }

    pub fn length_mm(&self, edge: usize) -> f64 {
        let [from, to] = self.tips(edge);
        from.distance(to)
    }

    pub fn is_level(&self, edge: usize) -> bool {
        let [from, to] = self.tips(edge);
        (from.z - to.z).abs() < SAME_HEIGHT_MM
    }

    /// The nodes in a box, and some around it.
    pub fn near(&self, bounds: Bounds) -> Vec<usize> {
        self.index.within(bounds.grown(STEP_MM))
    }

    /// The edges that share a node with one.
    pub fn neighbours(&self, edge: usize) -> impl Iterator<Item = usize> {
        let around = self.edges[edge].ends.into_iter().flat_map(|node| &self.nodes[node].edges);
        around.copied().filter(move |&other| other != edge)
    }

    /// The edges that count, in groups that hang together.
    pub fn groups(&self, counts: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut is_seen = vec![false; self.edges.len()];
        let mut groups = Vec::new();
        for first in (0..self.edges.len()).filter(|&edge| counts(edge)) {
            let (mut group, mut waiting) = (Vec::new(), vec![first]);
            while let Some(edge) = waiting.pop() {
                if !std::mem::replace(&mut is_seen[edge], true) {
                    group.push(edge);
                    waiting.extend(self.neighbours(edge).filter(|&other| counts(other)));
                }
            }
            groups.extend((!group.is_empty()).then_some(group));
        }
        groups
    }

    fn node_at(&mut self, net: usize, centre: DVec3) -> usize {
        let (tip, next) = (centre + self.lift, self.nodes.len());
        let node = *self.welded.entry((net, (centre / WELD_MM).round().as_i64vec3())).or_insert(next);
        if node == next {
            self.nodes.push(Node { tip, net, width_mm: 0.0, edges: Vec::new() });
            self.index.insert(node, Bounds { min: tip, max: tip }.grown(0.0));
        }
        node
    }

    /// Returns its nodes.
    fn add_line(&mut self, net: usize, [from, to]: [DVec3; 2], width_mm: f64, contact: Option<usize>) -> Vec<usize> {
        let count = (from.distance(to) / STEP_MM).ceil().max(1.0);
        let places = (0..=count as u32).map(|step| from.lerp(to, f64::from(step) / count));
        let mut nodes: Vec<usize> = places.map(|at| self.node_at(net, at)).collect();
        nodes.dedup();
        for pair in nodes.windows(2) {
            let ends = [pair[0], pair[1]];
            if self.nodes[ends[0]].edges.iter().any(|&edge| self.edges[edge].other(ends[0]) == ends[1]) {
                continue;
            }
            for end in ends {
                self.nodes[end].edges.push(self.edges.len());
                self.nodes[end].width_mm = self.nodes[end].width_mm.max(width_mm);
            }
            self.edges.push(Edge { ends, width_mm, contact });
        }
        nodes
    }

    fn centre(&self, node: usize) -> DVec3 {
        self.nodes[node].tip - self.lift
    }

    /// Adds a contact's path, and joins it to the trace that ends in it. Returns the other nodes that touch it, each
    /// with the nearest node of the path.
    fn add_contact(&mut self, feature: &Feature, channel: &ChannelRules) -> Vec<[usize; 2]> {
        let (FeatureOwner::Contact { component, .. }, Solid::Block { centre, turn, half_mm }, Some(net)) =
            (feature.source, feature.solid, feature.net)
        else {
            return Vec::new();
        };
        let gap_mm = |node: usize| feature.solid.nearest(self.centre(node)).distance(self.centre(node));
        let touches = |&node: &usize| self.nodes[node].net == net && gap_mm(node) < self.nodes[node].width_mm / 2.0;
        let around = feature.solid.bounds().grown(channel.widest_mm + channel.depth_mm);
        let touching: Vec<usize> = self.near(around).into_iter().filter(touches).collect();
        let rank = |node: usize| (self.nodes[node].edges.len() > 1, gap_mm(node).to_bits());
        let entry = touching.iter().copied().min_by_key(|&node| rank(node));

        let path =
            contact::path(centre, turn, half_mm, entry.map_or(centre.with_z(0.0), |node| self.centre(node)), channel);
        let number = Some(self.contacts.len());
        self.contacts.push(Contact { component, net, centre, faces_up: (turn * DVec3::Z).z > 0.5 });
        if let Some(entry) = entry {
            self.add_line(net, [self.centre(entry), path.points[0]], channel.narrowest_mm, number);
        }
        let lines = path.points.windows(2).map(|pair| self.add_line(net, [pair[0], pair[1]], path.width_mm, number));
        let own: Vec<usize> = lines.flatten().collect();
        let nearest = |node: usize| {
            let distance = |&other: &usize| self.centre(other).distance(self.centre(node)).to_bits();
            Some([node, own.iter().copied().min_by_key(distance)?])
        };
        touching.into_iter().filter_map(nearest).collect()
    }

    /// Joins, by the shortest beads, what overlaps in the drawing without sharing a point.
    fn link(&mut self, mut touches: Vec<[usize; 2]>, channel: &ChannelRules) {
        let mut sets = DisjointSets::new(self.nodes.len());
        self.edges.iter().for_each(|edge| sets.join(edge.ends[0], edge.ends[1]));
        for (index, node) in self.nodes.iter().enumerate() {
            let overlaps = |&other: &usize| {
                let reach_mm = node.width_mm.midpoint(self.nodes[other].width_mm).hypot(STEP_MM / 2.0);
                self.nodes[other].net == node.net && self.nodes[other].tip.distance(node.tip) < reach_mm
            };
            let around = self.near(Bounds { min: node.tip, max: node.tip }.grown(node.width_mm));
            let apart = around.into_iter().filter(overlaps).filter(|&other| sets.find(other) != sets.find(index));
            touches.extend(apart.map(|other| [index, other]));
        }
        // A link between two ends lets one stroke run on through both.
        let rank = |pair: &[usize; 2]| {
            let branchings = pair.iter().filter(|&&node| self.nodes[node].edges.len() > 1).count();
            (self.centre(pair[0]).distance(self.centre(pair[1])) + branchings as f64 * STEP_MM).to_bits()
        };
        touches.sort_by_key(rank);
        for [one, other] in touches {
            if sets.find(one) != sets.find(other) {
                sets.join(one, other);
                let width_mm = self.nodes[one].width_mm.min(self.nodes[other].width_mm).min(channel.widest_mm);
                self.add_line(self.nodes[one].net, [self.centre(one), self.centre(other)], width_mm, None);
            }
        }
    }

    /// Brings each level bead to the top of a layer, so that it fills its channel from the floor to the rim.
    fn settle_on_layers(&mut self, host: &HostLayers) {
        let is_level = |node: &Node| node.edges.iter().any(|&edge| self.is_level(edge));
        let level: Vec<bool> = self.nodes.iter().map(is_level).collect();
        let lowest_mm = host.tops_mm[host.reaching(2.0 * self.lift.z)];
        for (node, is_level) in self.nodes.iter_mut().zip(level) {
            let z_mm = if is_level { host.tops_mm[host.nearest(node.tip.z)] } else { node.tip.z };
            node.tip.z = z_mm.max(lowest_mm);
        }
    }
}

/// A line with only the points at which it bends, or at which the kind of its bead changes.
pub fn corners<Kind: Copy + PartialEq>(points: &[(DVec3, Kind)]) -> Vec<(DVec3, Kind)> {
    const STRAIGHT_MM: f64 = 0.002;
    let error = |from: (DVec3, Kind), to: (DVec3, Kind), between: (DVec3, Kind)| {
        path::nearest_in_space(from.0, to.0, between.0).distance_squared(between.0)
    };
    let mut kept = vec![points[0]];
    for alike in points[1..].chunk_by(|a, b| a.1 == b.1) {
        let line = [&kept[kept.len() - 1..], alike].concat();
        kept.extend(&path::simplify_by(&line, STRAIGHT_MM, error)[1..]);
    }
    kept
}
