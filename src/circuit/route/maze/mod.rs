//! The lattice, and who may use its nodes. Nets may cross at first; a crowded node costs ever more, until none is shared.

mod search;

use glam::{DVec2, DVec3, IVec3};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::feature::layering_mm;
use crate::circuit::levels::{Levels, length};
use crate::circuit::{BodyGrid, Feature, Rules, Solid};
use crate::geometry::{Bounds, DisjointSets, path};
use crate::progress::{Cancelled, Progress};

const FREE: u32 = u32::MAX;
const BLOCKED: u32 = u32::MAX - 1;
const MOST_ROUNDS: i32 = 40;
const POLISHES: usize = 4;
/// Over the surface, a trace starts out as if it had been turned away from each buried node this often.
const DIVE: u8 = 20;
/// Keeps rounding from dropping the nodes on the very edge of a halo.
const HALO_SLACK_MM: f64 = 1e-6;

/// The lattice as the traces of one width see it.
struct Lane {
    width_mm: f64,
    /// The one net that may use each node, or [`FREE`] or [`BLOCKED`].
    owners: Vec<u32>,
    /// How many routed nets come too near each node.
    crowd: Vec<u8>,
}

/// A net to route.
pub struct NetRoute {
    pub net: usize,
    pub width_mm: f64,
    /// Each terminal is one conductor, and can be joined at any of its nodes.
    pub terminals: Vec<Vec<usize>>,
    pub edges: Vec<[usize; 2]>,
    /// For each lane, the nodes that the edges crowd.
    halos: Vec<Vec<usize>>,
}

impl NetRoute {
    pub fn new(net: usize, width_mm: f64) -> Self {
        Self { net, width_mm, terminals: Vec::new(), edges: Vec::new(), halos: Vec::new() }
    }
}

/// A way from a node to another.
struct Step {
    by: IVec3,
    /// Between their indexes.
    stride: isize,
    length: f32,
    /// The strides to the nodes under and over the middle of a ramp that is two cells long.
    passed: Option<[isize; 2]>,
}

impl Step {
    fn new(by: IVec3, volume: &BodyGrid) -> Self {
        let stride = |by: IVec3| by.dot(IVec3::new(1, volume.size.x, volume.size.x * volume.size.y)) as isize;
        let passed = (by.abs().max_element() > 1).then(|| [by / 2, by - by / 2].map(stride));
        Self { by, stride: stride(by), length: length(by), passed }
    }
}

pub struct Maze<'a> {
    pub volume: &'a BodyGrid,
    rules: &'a Rules,
    pub levels: Levels,
    lanes: Vec<Lane>,
    /// How often each node was fought over.
    history: Vec<u8>,
    steps: Vec<Step>,
    /// What each step costs after each other one, and last at the start of a way.
    turns: Vec<Vec<f32>>,
    /// For each node: the search that last reached it, at what cost, and by which step.
    reached: Vec<(u32, f32, u8)>,
    search: u32,
}

impl<'a> Maze<'a> {
    pub fn new(volume: &'a BodyGrid, rules: &'a Rules, levels: Levels, routes: &[NetRoute], fixed: &[Feature]) -> Self {
        let mut widths: Vec<f64> = routes.iter().map(|route| route.width_mm).collect();
        widths.sort_by(f64::total_cmp);
        widths.dedup();
        let over_bed = |index: usize| !rules.is_on_surface || volume.place(volume.node(index)).z > rules.width_mm;
        let lane = |width_mm: f64| {
            let owner = |index: usize| {
                if volume.is_deep(index, rules.wall_mm + width_mm / 2.0) && over_bed(index) { FREE } else { BLOCKED }
            };
            Lane { width_mm, owners: (0..volume.len()).map(owner).collect(), crowd: vec![0; volume.len()] }
        };
        let steps: Vec<Step> = levels.steps().into_iter().map(|by| Step::new(by, volume)).collect();
        let befores = steps.iter().map(|step| step.by).chain([IVec3::ZERO]);
        let turns =
            befores.map(|before| steps.iter().map(|step| levels.turn_cost(before, step.by)).collect()).collect();
        let mut maze = Self {
            volume,
            rules,
            lanes: widths.into_iter().map(lane).collect(),
            history: (0..volume.len())
                .map(|index| DIVE * u8::from(rules.is_on_surface && !volume.is_in_skin(index)))
                .collect(),
            steps,
            turns,
            levels,
            reached: vec![(0, 0.0, 0); volume.len()],
            search: 0,
        };
        fixed.iter().for_each(|feature| maze.reserve(feature));
        maze
    }

    fn lane(&self, width_mm: f64) -> usize {
        self.lanes.partition_point(|lane| lane.width_mm < width_mm)
    }

    /// The nodes from which a trace of a width could take a step that comes too near a feature.
    fn halo(&self, feature: &Feature, width_mm: f64) -> impl Iterator<Item = usize> + use<'a> {
        let (volume, solid, layer_mm) = (self.volume, feature.solid, self.rules.layer_mm);
        let apart_mm = width_mm / 2.0 + feature.clearance_mm(false, self.rules);
        // A step comes nearer than its ends. A point stands for a node, whose own steps do so too.
        let is_node = matches!(solid, Solid::Rod { ends, .. } if ends[0] == ends[1]);
        let half_step_mm = volume.cell_mm * if is_node { 1.0 } else { std::f64::consts::FRAC_1_SQRT_2 };
        let is_near = move |node: &IVec3| {
            let away: DVec3 = volume.place(*node) - solid.nearest(volume.place(*node));
            let needed_mm = solid.radius_mm() + apart_mm + layering_mm(away, layer_mm);
            away.length_squared() < needed_mm * needed_mm + half_step_mm * half_step_mm
        };
        let around =
            solid.bounds().grown((apart_mm + layer_mm).hypot(half_step_mm) - volume.cell_mm / 2.0 + HALO_SLACK_MM);
        volume.nodes_in(around).filter(is_near).map(|node| volume.index(node))
    }

    /// Keeps every other net away from a feature, for good.
    pub fn reserve(&mut self, feature: &Feature) {
        self.reserve_above(feature, -1);
    }

    /// The same, but only over a plane of nodes.
    pub fn reserve_above(&mut self, feature: &Feature, plane: i32) {
        let first = self.volume.index(IVec3::Z * (plane + 1));
        let net = feature.net.map_or(BLOCKED, |net| net as u32);
        for lane in 0..self.lanes.len() {
            for index in self.halo(feature, self.lanes[lane].width_mm).filter(|&index| index >= first) {
                let owner = &mut self.lanes[lane].owners[index];
                *owner = if *owner == FREE || *owner == net { net } else { BLOCKED };
            }
        }
    }

    /// Closes to every net the nodes right over a pad's ramp.
    pub fn close_over(&mut self, [from, to]: [DVec3; 2], width_mm: f64) {
        let (volume, foot) = (self.volume, to.move_towards(from, self.volume.cell_mm / 2.0).truncate());
        let radius_mm = width_mm / 2.0 + 0.8 * volume.cell_mm;
        let over = Bounds::from_iter([to + DVec3::Z * volume.cell_mm, from + DVec3::Z * volume.cell_mm]);
        let around = Bounds {
            min: over.min - DVec2::splat(radius_mm).extend(0.0),
            max: over.max + DVec2::splat(radius_mm).extend(0.0),
        };
        for node in volume.nodes_in(around) {
            if path::distance_to_segment(foot, from.truncate(), volume.place(node).truncate()) < radius_mm {
                self.lanes.iter_mut().for_each(|lane| lane.owners[volume.index(node)] = BLOCKED);
            }
        }
    }

    pub fn is_open(&self, route: &NetRoute, index: usize) -> bool {
        [FREE, route.net as u32].contains(&self.lanes[self.lane(route.width_mm)].owners[index])
    }

    /// Whether a feature of another net would close a node to this one.
    pub fn closes(&self, feature: &Feature, width_mm: f64, nodes: &FxHashMap<usize, (usize, f64)>) -> bool {
        let is_theirs = |index: usize| {
            nodes.get(&index).is_some_and(|&(net, own_mm)| Some(net) != feature.net && own_mm == width_mm)
        };
        self.halo(feature, width_mm).any(is_theirs)
    }

    pub fn widths_mm(&self) -> impl Iterator<Item = f64> {
        self.lanes.iter().map(|lane| lane.width_mm)
    }

    /// Whether a node leads out into open space, and not into a nook between fixed features.
    pub fn leads_out(&self, route: &NetRoute, start: usize) -> bool {
        const OPEN_NODES: usize = 60;
        let (mut seen, mut waiting) = (FxHashSet::from_iter([start]), vec![start]);
        while let Some(index) = waiting.pop().filter(|_| seen.len() < OPEN_NODES) {
            let near = self.steps.iter().filter(|step| step.by.abs().max_element() == 1);
            let around = near.map(|step| index.wrapping_add_signed(step.stride));
            waiting.extend(around.filter(|&next| self.is_open(route, next) && seen.insert(next)));
        }
        seen.len() >= OPEN_NODES
    }

    /// Routes every net. Those that cannot be untangled keep only the branches that cross nothing.
    pub fn negotiate(&mut self, routes: &mut [NetRoute], progress: &Progress) -> Result<(), Cancelled> {
        for round in 0..MOST_ROUNDS {
            progress.begin(if round == 0 { "Routing" } else { "Untangling" }, routes.len());
            let (toll, mut is_settled) = (0.7 * 1.4_f32.powi(round), true);
            for route in routes.iter_mut() {
                progress.tick()?;
                if round == 0 || self.blame(route) {
                    is_settled = false;
                    self.reroute(route, toll, progress)?;
                }
            }
            if is_settled {
                return self.polish(routes, progress);
            }
        }
        for route in routes {
            if self.blame(route) {
                self.reroute(route, f32::INFINITY, progress)?;
            }
        }
        Ok(())
    }

    /// Once no node is shared, each net looks again for a better way between the others, free of the old quarrels.
    fn polish(&mut self, routes: &mut [NetRoute], progress: &Progress) -> Result<(), Cancelled> {
        if !self.levels.are_used() {
            return Ok(());
        }
        self.history.fill(0);
        for _ in 0..POLISHES {
            for route in routes.iter_mut().filter(|route| !route.edges.is_empty()) {
                self.lift(route);
                // The tree grows from another terminal each time.
                route.terminals.rotate_left(1);
                let other = self.tree(route, f32::INFINITY, progress)?;
                let joins_all = |edges: &[[usize; 2]]| joined(edges, &route.terminals);
                if joins_all(&other) && (self.cost(&other) < self.cost(&route.edges) || !joins_all(&route.edges)) {
                    route.edges = other;
                }
                self.lay(route);
            }
        }
        Ok(())
    }

    fn cost(&self, edges: &[[usize; 2]]) -> f32 {
        self.levels.cost(&edges.iter().map(|edge| edge.map(|index| self.volume.node(index))).collect::<Vec<_>>())
    }

    /// The nodes, other than its ends, that no other net may come near for a step's sake.
    fn sky(&self, [from, to]: [usize; 2]) -> impl Iterator<Item = usize> + '_ {
        let step = self.steps.iter().find(|step| from.wrapping_add_signed(step.stride) == to);
        step.into_iter().flat_map(move |step| self.sky_of(from, self.volume.node(from).z, step))
    }

    /// A long ramp passes between two nodes, and the tip comes down through those over the foot of any.
    fn sky_of(&self, from: usize, plane: i32, step: &Step) -> impl Iterator<Item = usize> + use<> {
        let foot = from.wrapping_add_signed(step.stride.min(0));
        let cells = if step.by.z == 0 { 0 } else { self.levels.sky_cells(plane + step.by.z.min(0)) };
        let (up, count) = (self.volume.index(IVec3::Z), self.volume.len());
        let shaft = (1..=cells as usize).map(move |cells| foot + cells * up).filter(move |&index| index < count);
        step.passed.into_iter().flatten().map(move |stride| from.wrapping_add_signed(stride)).chain(shaft)
    }

    fn nodes_of<'r>(&'r self, route: &'r NetRoute) -> impl Iterator<Item = usize> + 'r {
        route.edges.iter().flat_map(|&edge| edge.into_iter().chain(self.sky(edge)))
    }

    /// The room over a net's ramps.
    pub fn skies(&self, route: &NetRoute) -> Vec<Feature> {
        let place = |index: usize| self.volume.place(self.volume.node(index));
        let shaft = |&edge: &[usize; 2]| {
            let rod = Solid::rod(place(edge[0].min(edge[1])), place(self.sky(edge).last()?), route.width_mm);
            Some(Feature::loose(rod, route.net, false))
        };
        route.edges.iter().filter_map(shaft).collect()
    }

    /// Whether another net comes too near this one. Each such node is remembered.
    fn blame(&mut self, route: &NetRoute) -> bool {
        let crowd = &self.lanes[self.lane(route.width_mm)].crowd;
        // A net's own nodes lie in its own halo.
        let shared: Vec<usize> = self.nodes_of(route).filter(|&index| crowd[index] > 1).collect();
        shared.iter().for_each(|&index| self.history[index] = self.history[index].saturating_add(1));
        !shared.is_empty()
    }

    fn reroute(&mut self, route: &mut NetRoute, toll: f32, progress: &Progress) -> Result<(), Cancelled> {
        self.lift(route);
        route.edges = self.tree(route, toll, progress)?;
        self.lay(route);
        Ok(())
    }

    /// Takes a net's edges out of the crowd.
    fn lift(&mut self, route: &mut NetRoute) {
        for (lane, halo) in self.lanes.iter_mut().zip(std::mem::take(&mut route.halos)) {
            halo.into_iter().for_each(|index| lane.crowd[index] = lane.crowd[index].saturating_sub(1));
        }
    }

    fn lay(&mut self, route: &mut NetRoute) {
        for lane in 0..self.lanes.len() {
            let around = |&index: &usize| {
                let at = self.volume.place(self.volume.node(index));
                self.halo(
                    &Feature::loose(Solid::rod(at, at, route.width_mm), route.net, false),
                    self.lanes[lane].width_mm,
                )
            };
            let nodes: FxHashSet<usize> = self.nodes_of(route).collect();
            let mut halo: Vec<usize> = nodes.iter().flat_map(around).collect();
            halo.sort_unstable();
            halo.dedup();
            let crowd = &mut self.lanes[lane].crowd;
            halo.iter().for_each(|&index| crowd[index] = crowd[index].saturating_add(1));
            route.halos.push(halo);
        }
    }
}

/// Whether some edges join all terminals.
fn joined(edges: &[[usize; 2]], terminals: &[Vec<usize>]) -> bool {
    let mut nodes: Vec<usize> = edges.as_flattened().iter().chain(terminals.iter().flatten()).copied().collect();
    nodes.sort_unstable();
    let place = |node: usize| nodes.partition_point(|&other| other < node);
    let mut sets = DisjointSets::new(nodes.len());
    let within = terminals.iter().flat_map(|terminal| terminal.windows(2)).map(|pair| [pair[0], pair[1]]);
    edges.iter().copied().chain(within).for_each(|[from, to]| sets.join(place(from), place(to)));
    terminals.windows(2).all(|pair| sets.find(place(pair[0][0])) == sets.find(place(pair[1][0])))
}
