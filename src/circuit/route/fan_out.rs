//! Leads each conductor of a net to a node of the lattice, by a straight stub that necks down between close pads.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::maze::{Maze, NetRoute};
use crate::circuit::{Circuit, Feature, FeatureIndex, FeatureOwner, Pad, Pin, Solid};
use crate::geometry::Bounds;

/// How far a stub may reach from where it would like to end, in cells.
const REACH_CELLS: f64 = 5.0;
/// A pad this near is the pad itself.
const SAME_PAD_MM: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Stub {
    pub net: usize,
    pub from: DVec3,
    pub node: usize,
    pub pin: Option<Pin>,
    pub width_mm: f64,
}

/// A place where a stub may start.
struct Root {
    /// The best start first.
    starts: Vec<DVec3>,
    wish: DVec3,
    /// The stub must go this way, to stay out of its pocket.
    facing: DVec3,
    width_mm: f64,
    pad: Option<(usize, usize)>,
    is_fine: bool,
}

/// Gives each route its terminals. The pads of a fine pitch choose first.
pub fn fan_out(circuit: &Circuit, layout: &mut FeatureIndex, maze: &mut Maze, routes: &mut [NetRoute]) -> Vec<Stub> {
    let mut wanted: Vec<(usize, Vec<Root>)> = Vec::new();
    let mut conductors = layout.conductors();
    for (place, route) in routes.iter().enumerate() {
        let own = layout.features.iter().enumerate().filter(|(_, feature)| feature.net == Some(route.net));
        let mut own: Vec<(usize, &Feature)> = own.map(|(index, feature)| (conductors.find(index), feature)).collect();
        own.sort_by_key(|(conductor, _)| *conductor);
        let groups: Vec<_> = own.chunk_by(|a, b| a.0 == b.0).collect();
        for group in groups.iter().filter(|_| groups.len() > 1) {
            let features: Vec<&Feature> = group.iter().map(|(_, feature)| *feature).collect();
            let roots = roots(circuit, &features, route, maze.volume.cell_mm);
            if !roots.is_empty() {
                wanted.push((place, roots));
            }
        }
    }
    wanted.sort_by_key(|(_, roots)| !roots[0].is_fine);
    let mut fan = Fan { circuit, layout, maze, nodes: FxHashMap::default() };
    let mut stubs = Vec::new();
    for (place, roots) in wanted {
        let found: Vec<Stub> = roots.into_iter().filter_map(|root| fan.stub_or_neck(root, &routes[place])).collect();
        if !found.is_empty() {
            routes[place].terminals.push(found.iter().map(|stub| stub.node).collect());
        }
        stubs.extend(found);
    }
    stubs
}

/// Where one conductor can be joined: at the ends and the middle of its traces, or else at its pad.
fn roots(circuit: &Circuit, features: &[&Feature], route: &NetRoute, cell_mm: f64) -> Vec<Root> {
    let on_trace = |at: DVec3| Root {
        starts: vec![at],
        wish: at,
        facing: DVec3::ZERO,
        width_mm: route.width_mm,
        pad: None,
        is_fine: false,
    };
    let rods: Vec<[DVec3; 2]> = features
        .iter()
        .filter(|feature| !feature.is_fine)
        .filter_map(|feature| feature.solid.corners().try_into().ok())
        .collect();
    if let ([first, ..], [.., last]) = (&rods[..], &rods[..]) {
        return [first[0], last[1], rods[rods.len() / 2][0]].map(on_trace).into();
    }
    features.iter().filter_map(|feature| pad_root(circuit, feature, route, cell_mm)).take(1).collect()
}

fn pad_root(circuit: &Circuit, contact: &Feature, route: &NetRoute, cell_mm: f64) -> Option<Root> {
    let (FeatureOwner::Contact { component, pad }, Solid::Block { centre, turn, half_mm }) =
        (contact.source, contact.solid)
    else {
        return None;
    };
    let (package, middle) = (&circuit.components[component].package, circuit.components[component].pose?.at);
    let width_mm = route.width_mm.min(2.0 * half_mm.truncate().min_element());
    let is_close = |other: &Pad| (SAME_PAD_MM..2.0 * cell_mm).contains(&other.at.distance(package.pads[pad].at));
    let (is_fine, facing) = (package.pads.iter().any(is_close), turn * DVec3::NEG_Z);
    // Close pads lead outward and inward in turn, which doubles the room for each.
    let axis = usize::from(half_mm.y > half_mm.x);
    let long = turn * DVec3::AXES[axis];
    let outward = if long.dot(centre - middle) < 0.0 { -long } else { long };
    let side = if !is_fine {
        DVec3::ZERO
    } else if pad % 2 == 0 || package.pads.len() < 5 {
        outward
    } else {
        -outward
    };
    // A neck that bends away inside the row would come too near the next pad, so it starts on the contact's edge.
    let (end, down) = (side * half_mm[axis], facing * half_mm.z);
    let edges = [end, end + down, down, down - end, -end];
    let starts = if is_fine { edges.map(|edge| centre + edge).into() } else { vec![centre] };
    let wish = centre + end + (side + facing) * 1.5 * cell_mm;
    Some(Root { starts, wish, facing, width_mm, pad: Some((component, pad)), is_fine })
}

struct Fan<'a, 'b> {
    circuit: &'a Circuit,
    layout: &'a mut FeatureIndex,
    maze: &'a mut Maze<'b>,
    /// The nodes that stubs end at, each with its net and that net's width.
    nodes: FxHashMap<usize, (usize, f64)>,
}

impl Fan<'_, '_> {
    fn stub_or_neck(&mut self, root: Root, route: &NetRoute) -> Option<Stub> {
        let neck_mm = self.layout.rules.tip_mm.min(root.width_mm);
        let wide = (!root.is_fine).then(|| self.stub(&root, route)).flatten();
        wide.or_else(|| self.stub(&Root { width_mm: root.pad.map_or(root.width_mm, |_| neck_mm), ..root }, route))
    }

    fn stub(&mut self, root: &Root, route: &NetRoute) -> Option<Stub> {
        let volume = self.maze.volume;
        let around =
            Bounds { min: root.wish, max: root.wish }.grown(REACH_CELLS * volume.cell_mm + route.width_mm / 2.0);
        let open = volume
            .nodes_in(around)
            .map(|node| (volume.index(node), volume.place(node)))
            .filter(|&(index, at)| self.maze.is_open(route, index) && (at - root.starts[0]).dot(root.facing) >= 0.0);
        let mut open: Vec<(usize, DVec3)> = open.collect();
        open.sort_by(|a, b| a.1.distance_squared(root.wish).total_cmp(&b.1.distance_squared(root.wish)));
        let feature = |from: DVec3, to: DVec3, width_mm: f64, is_fine: bool| {
            Feature::loose(Solid::rod(from, to, width_mm), route.net, is_fine)
        };
        let is_own_pocket =
            |other: &Feature| root.pad.is_some_and(|(component, _)| other.source == FeatureOwner::Pocket(component));
        let fits = |&(index, from, to): &(usize, DVec3, DVec3)| {
            let features =
                [feature(from, to, root.width_mm, root.pad.is_some()), feature(to, to, route.width_mm, false)];
            self.layout.faults(&features[0], is_own_pocket).next().is_none()
                && volume.shallow([from, to], root.width_mm / 2.0).is_none()
                && !features.iter().any(|feature| {
                    self.maze.widths_mm().any(|width_mm| self.maze.closes(feature, width_mm, &self.nodes))
                })
                && self.maze.leads_out(route, index)
        };
        let (node, from, to) =
            open.iter().flat_map(|&(index, to)| root.starts.iter().map(move |&from| (index, from, to))).find(fits)?;
        for feature in [feature(from, to, root.width_mm, root.pad.is_some()), feature(to, to, route.width_mm, false)] {
            self.maze.reserve(&feature);
            self.layout.add(feature);
        }
        self.nodes.insert(node, (route.net, route.width_mm));
        let pin = root.pad.map(|(component, pad)| self.circuit.components[component].pin(pad));
        Some(Stub { net: route.net, from, node, pin, width_mm: root.width_mm })
    }
}
