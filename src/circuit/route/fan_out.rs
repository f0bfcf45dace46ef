//! Leads each conductor of a net to a node of the lattice, by a straight stub that necks down between close pads.
//! From a pad on a floor, the stub is a ramp down to the first level.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::maze::{Maze, NetRoute};
use super::smooth::Stub;
use crate::circuit::channel::TRENCH_WALL_MM;
use crate::circuit::levels::foot_plane;
use crate::circuit::rules::NECK_GAP_MM;
use crate::circuit::{BodyGrid, Circuit, Feature, FeatureIndex, FeatureOwner, Pad, Solid};
use crate::geometry::{Bounds, Region, path};

/// How far a stub may reach from where it would like to end, in cells.
const REACH_CELLS: f64 = 5.0;
/// A pad this near is the pad itself.
const SAME_PAD_MM: f64 = 1e-9;

/// A ramp would like to run this far for each millimetre that it drops, and must run between these two.
const RAMP_RUN: f64 = 1.8;
const RAMP_RUNS: std::ops::RangeInclusive<f64> = 0.99..=3.0;
/// A steeper ramp is this many times worse than a longer one.
const STEEP_WEIGHT: f64 = 3.0;
/// A ramp leaves its contact within 45° of straight out.
const OUTWARD_COSINE: f64 = 0.7;
/// A contact that faces up or down by less lies on a wall.
const WALL_SINE: f64 = 0.5;
/// How much it counts that a ramp heads for the nearest other pad of its net.
const HEADING_WEIGHT: f64 = 0.5;
/// And that its foot lies under its own component, where the open pocket lets the tip down to it.
const UNDER_WEIGHT: f64 = 1.2;

/// A place where a stub may start.
#[derive(Clone)]
struct Root {
    /// Starts and nodes between which the stub is a ramp, the best first.
    ramps: Vec<(DVec3, usize)>,
    /// The best start first.
    starts: Vec<DVec3>,
    wish: DVec3,
    /// The stub must go this way, to stay out of its pocket.
    facing: DVec3,
    width_mm: f64,
    pad: Option<(usize, usize)>,
    is_fine: bool,
}

/// Gives each route its terminals. The pads of a fine pitch choose first. Returns the stubs, and the room over them
/// that the tip needs.
pub fn fan_out(
    circuit: &Circuit,
    layout: &mut FeatureIndex,
    maze: &mut Maze,
    routes: &mut [NetRoute],
) -> (Vec<Stub>, Vec<Feature>) {
    let mut wanted: Vec<(usize, Vec<Root>)> = Vec::new();
    let nets: Vec<usize> = routes.iter().map(|route| route.net).collect();
    for (place, groups) in super::terminals(layout, &nets).iter().enumerate() {
        for features in groups {
            let others = groups.iter().filter(|other| *other != features).map(|other| other[0].solid.centre());
            let distance = |at: &DVec3| at.distance(features[0].solid.centre()).to_bits();
            let roots = roots(circuit, features, &routes[place], maze, others.min_by_key(distance).unwrap_or_default());
            if !roots.is_empty() {
                wanted.push((place, roots));
            }
        }
    }
    wanted.sort_by_key(|(_, roots)| !roots[0].is_fine);
    let skies = FeatureIndex::new([], &layout.rules);
    let mut fan = Fan { circuit, layout, skies, maze, nodes: FxHashMap::default() };
    let mut stubs = Vec::new();
    for (place, roots) in wanted {
        let found: Vec<Stub> = roots.into_iter().filter_map(|root| fan.stub_or_neck(root, &routes[place])).collect();
        if !found.is_empty() {
            routes[place].terminals.push(found.iter().map(|stub| stub.node).collect());
        }
        stubs.extend(found);
    }
    (stubs, fan.skies.features)
}

/// Where one conductor can be joined: at the ends and the middle of its traces, or else at its pad.
fn roots(circuit: &Circuit, features: &[&Feature], route: &NetRoute, maze: &Maze, goal: DVec3) -> Vec<Root> {
    let on_trace = |at: DVec3| Root {
        ramps: Vec::new(),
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
    features.iter().filter_map(|feature| pad_root(circuit, feature, route, maze, goal)).take(1).collect()
}

fn pad_root(circuit: &Circuit, contact: &Feature, route: &NetRoute, maze: &Maze, goal: DVec3) -> Option<Root> {
    let (FeatureOwner::Contact { component, pad }, Solid::Block { centre, turn, half_mm }) =
        (contact.source, contact.solid)
    else {
        return None;
    };
    let (package, pose) = (&circuit.components[component].package, circuit.components[component].pose?);
    let (middle, cell_mm) = (pose.at, maze.volume.cell_mm);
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
    let mut starts = if is_fine { edges.map(|edge| centre + edge).into() } else { vec![centre] };
    let sides = [DVec3::X * half_mm.x, DVec3::Y * half_mm.y].map(|side| turn * side);
    if facing.z.abs() < WALL_SINE {
        // A contact on a wall is laid from the bottom up, so its trace enters there.
        let upright = if sides[0].z.abs() > sides[1].z.abs() { sides[0] } else { sides[1] };
        starts.insert(0, centre - upright.move_towards(DVec3::ZERO, half_mm.z) * upright.z.signum());
    }
    let wish = starts[0] + (side + facing) * 1.5 * cell_mm;
    let exits = if is_fine { vec![end, -end] } else { vec![sides[0], -sides[0], sides[1], -sides[1]] };
    let plane = foot_plane(pose, maze.volume).filter(|_| maze.levels.are_used() && facing.z < 0.0);
    let goal = if is_fine { centre + side * REACH_CELLS * cell_mm } else { goal };
    let corners = circuit.components[component].corners(pose);
    let floor = if is_fine { Vec::new() } else { Region::hull_of(corners.iter().map(|corner| corner.truncate())) };
    let ramps = plane.map(|plane| ramps((centre, &exits), plane, goal, &floor, maze.volume)).unwrap_or_default();
    Some(Root { ramps, starts, wish, facing, width_mm, pad: Some((component, pad)), is_fine })
}

/// From the edges of a contact to the nodes of a plane. `exits` lead from its centre to those edges.
fn ramps(
    (centre, exits): (DVec3, &[DVec3]),
    plane: i32,
    goal: DVec3,
    floor: &[DVec2],
    volume: &BodyGrid,
) -> Vec<(DVec3, usize)> {
    let mut ranked: Vec<(f64, DVec3, usize)> = Vec::new();
    for &exit in exits.iter().filter(|_| plane >= 0) {
        let from = centre + exit;
        let under = from.with_z(volume.place(glam::IVec3::Z * plane).z);
        let drop_mm = from.z - under.z;
        let reach = DVec3::new(1.0, 1.0, 0.0) * drop_mm * RAMP_RUNS.end();
        for node in volume.nodes_in(Bounds { min: under - reach, max: under + reach }) {
            let to = volume.place(node);
            let (way, run_mm) = (to - under).normalize_and_length();
            let outward = way.dot(exit.normalize());
            if RAMP_RUNS.contains(&(run_mm / drop_mm)) && outward > OUTWARD_COSINE {
                let heading = way.dot((goal - centre).with_z(0.0).normalize_or_zero());
                let excess = run_mm / drop_mm - RAMP_RUN;
                let rank = excess.max(-STEEP_WEIGHT * excess) + if excess < 0.0 { STEEP_WEIGHT / 2.0 } else { 0.0 }
                    - outward
                    - HEADING_WEIGHT * heading
                    - if path::ring_contains(floor, to.truncate()) { UNDER_WEIGHT } else { 0.0 };
                ranked.push((rank, from, volume.index(node)));
            }
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, from, node)| (from, node)).collect()
}

struct Fan<'a, 'b> {
    circuit: &'a Circuit,
    layout: &'a mut FeatureIndex,
    /// Over the feet of the ramps.
    skies: FeatureIndex,
    maze: &'a mut Maze<'b>,
    /// The nodes that stubs end at, each with its net and that net's width.
    nodes: FxHashMap<usize, (usize, f64)>,
}

/// The shapes of a stub, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// The tip can come down to its foot from above the pads.
    OpenRamp,
    Ramp,
    /// It takes another's sky if it must.
    Any,
}

impl Fan<'_, '_> {
    fn stub_or_neck(&mut self, root: Root, route: &NetRoute) -> Option<Stub> {
        let neck_mm = root.pad.map_or(root.width_mm, |_| self.layout.rules.tip_mm.min(root.width_mm));
        let neck = Root { width_mm: neck_mm, ..root.clone() };
        [Shape::OpenRamp, Shape::Ramp, Shape::Any].into_iter().find_map(|shape| {
            let wide = (!root.is_fine).then(|| self.stub(&root, route, shape)).flatten();
            wide.or_else(|| self.stub(&neck, route, shape))
        })
    }

    /// Starts and nodes, the best first.
    fn ways(&self, root: &Root, route: &NetRoute, shape: Shape) -> Vec<(DVec3, usize)> {
        if shape != Shape::Any {
            return root.ramps.clone();
        }
        let volume = self.maze.volume;
        let around =
            Bounds { min: root.wish, max: root.wish }.grown(REACH_CELLS * volume.cell_mm + route.width_mm / 2.0);
        let mut nodes: Vec<_> = volume
            .nodes_in(around)
            .filter(|&node| (volume.place(node) - root.starts[0]).dot(root.facing) >= 0.0)
            .collect();
        nodes.sort_by_key(|&node| volume.place(node).distance_squared(root.wish).to_bits());
        nodes.into_iter().flat_map(|node| root.starts.iter().map(move |&from| (from, volume.index(node)))).collect()
    }

    /// The tip's cone over the foot of a ramp, where it passes the contacts.
    fn sky(&self, from: DVec3, to: DVec3, net: usize) -> Option<Feature> {
        let radius_mm = self.layout.rules.channel?.flare_mm(from.z - to.z) + TRENCH_WALL_MM - NECK_GAP_MM;
        let rod = Solid::rod(to.with_z(from.z.midpoint(to.z)), to.with_z(from.z), 2.0 * radius_mm.max(0.0));
        Some(Feature::loose(rod, net, true))
    }

    fn stub(&mut self, root: &Root, route: &NetRoute, shape: Shape) -> Option<Stub> {
        let volume = self.maze.volume;
        let features = |from: DVec3, to: DVec3| {
            let lead = Feature::loose(Solid::rod(from, to, root.width_mm), route.net, root.pad.is_some());
            [lead, Feature::loose(Solid::rod(to, to, route.width_mm), route.net, false)]
        };
        let is_own_pocket =
            |other: &Feature| root.pad.is_some_and(|(component, _)| other.source == FeatureOwner::Pocket(component));
        let is_free = |index: &FeatureIndex, feature: &Feature| index.faults(feature, is_own_pocket).next().is_none();
        // A ramp keeps from its own net's other contacts and ramps too, unless it shares their foot.
        let is_apart = |index: &FeatureIndex, feature: &Feature, foot: DVec3| {
            let may_touch = |other: &Feature| match (other.source, other.solid) {
                (FeatureOwner::Contact { component, pad }, _) => root.pad == Some((component, pad)),
                (FeatureOwner::Loose, Solid::Rod { ends, .. }) => {
                    other.net == feature.net && ends[1].truncate() == foot.truncate()
                }
                _ => is_own_pocket(other) || other.net == feature.net,
            };
            index.faults(&Feature { net: Some(usize::MAX), ..*feature }, may_touch).next().is_none()
        };
        let sky = |from: DVec3, to: DVec3| self.sky(from, to, route.net).filter(|_| shape == Shape::OpenRamp);
        let fits = |&(from, node): &(DVec3, usize)| {
            let to = volume.place(volume.node(node));
            let features = features(from, to);
            let closes = |feature: &Feature| {
                self.maze.widths_mm().any(|width_mm| self.maze.closes(feature, width_mm, &self.nodes))
            };
            self.maze.is_open(route, node)
                && is_free(self.layout, &features[0])
                && (shape == Shape::Any || is_apart(self.layout, &features[0], to))
                && (shape != Shape::OpenRamp || is_apart(&self.skies, &features[0], to))
                && sky(from, to).is_none_or(|sky| is_apart(self.layout, &sky, to))
                && volume.shallow([from, to], root.width_mm / 2.0).is_none()
                && !features.iter().any(closes)
                && self.maze.leads_out(route, node)
        };
        let (from, node) = self.ways(root, route, shape).into_iter().find(fits)?;
        let to = volume.place(volume.node(node));
        if let Some(sky) = sky(from, to) {
            self.maze.reserve_above(&sky, volume.node(node).z);
            self.maze.close_over([from, to], route.width_mm);
            self.skies.add(sky);
        }
        for feature in features(from, to) {
            self.maze.reserve(&feature);
            self.layout.add(feature);
        }
        self.nodes.insert(node, (route.net, route.width_mm));
        let pin = root.pad.map(|(component, pad)| self.circuit.components[component].pin(pad));
        Some(Stub { net: route.net, from, knee: None, node, pin, width_mm: root.width_mm })
    }
}
