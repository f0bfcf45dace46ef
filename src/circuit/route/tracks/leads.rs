//! The ways in which each pad can be led to a node. A lead is straight, or has one knee where a fine pitch needs that.
//! The router chooses among a pad's leads as it does among tracks, so each knows the nodes and the leads in its way.

use glam::{DVec3, IVec3};
use rayon::prelude::*;

use super::grid::{BLOCKED, TrackGrid};
use super::moves::{Moves, STROKE};
use crate::circuit::channel::TRENCH_WALL_MM;
use crate::circuit::route::smooth::Stub;
use crate::circuit::rules::NECK_GAP_MM;
use crate::circuit::rules::index::GAP_SLACK_MM;
use crate::circuit::{Circuit, Feature, FeatureIndex, FeatureOwner, Solid};
use crate::geometry::{Bounds, BoxIndex, Region, Ring, path};

/// How many leads a pad is offered, and how many tracks away they may end: for a usual pitch, and for a fine one.
const MOST_LEADS: [usize; 2] = [14, 30];
const REACH_TRACKS: [f64; 2] = [3.2, 6.0];
/// The same from a trace that stays, and how many levels away any lead may end.
const TRACE_REACH_TRACKS: f64 = 1.9;
const REACH_LEVELS: f64 = 2.1;
/// A lead of a fine pitch goes straight on for this long, past the ends of the contacts beside it.
const KNEE_MM: f64 = 0.5;
/// A lead leaves its contact within 60° of straight out.
const OUTWARD_COSINE: f64 = 0.5;
/// A contact that faces up or down by less lies on a wall.
const WALL_SINE: f64 = 0.5;
/// A ramp should run this far for each millimetre that it drops. Each that it falls short costs so much.
const RAMP_RUN: f64 = 1.8;
const STEEPNESS: f64 = 4.0;
/// What a neck costs, and what a foot saves that lies under its own component, where the open pocket lets the tip down.
const NECK: f32 = 3.0;
const UNDER_POCKET: f64 = 1.5;
/// Where the tip cannot come down to its foot from above the pads, a lead is a stroke of its own, and may take a visit.
pub const SHADE: f32 = 2.0 * STROKE;
/// A trace keeps this far from a trench, so that the walls around it stand on plastic.
const FUNNEL_WALLS_MM: f64 = 0.6;
const INDEX_CELL_MM: f64 = 3.0;

pub struct Lead {
    pub stub: Stub,
    /// The number of the terminal that it leads from.
    pub terminal: usize,
    pub cost: f32,
    rods: Vec<Feature>,
    /// The tip's cone over its foot, where that passes the contacts. None if one is in the way.
    pub sky: Option<Feature>,
    pub claims: Vec<u32>,
    /// The nodes of higher levels that the trench over it and its contact comes near. A trace there cuts it in two.
    pub funnel: Vec<u32>,
    /// The leads that cannot be there as well, and those with which one of the two is in the other's sky.
    pub rivals: Vec<u32>,
    pub shaders: Vec<u32>,
}

/// Where leads may start from one conductor.
struct Anchor {
    net: usize,
    /// Each with the way that a lead must leave it, or zero for any.
    exits: Vec<(DVec3, DVec3)>,
    /// A lead must go this way, to stay out of its pocket.
    facing: DVec3,
    width_mm: f64,
    pad: Option<(usize, usize)>,
    is_fine: bool,
    /// The top of the plastic when its contact is laid.
    rim_mm: f64,
    /// The component, from above.
    outline: Ring,
}

pub struct Survey<'a> {
    pub circuit: &'a Circuit,
    pub layout: &'a FeatureIndex,
    pub grid: &'a TrackGrid<'a>,
    /// Those of an ordinary trace.
    pub moves: &'a Moves,
}

impl Survey<'_> {
    /// The leads of each conductor in turn, and the conductor of each terminal. A conductor is given as its features.
    pub fn leads(&self, conductors: &[Vec<&Feature>]) -> (Vec<Lead>, Vec<usize>) {
        let of_conductor = |(number, features): (usize, &Vec<&Feature>)| {
            self.anchors(features).into_iter().map(move |anchor| (anchor, number))
        };
        let (anchors, owners): (Vec<Anchor>, Vec<usize>) = conductors.iter().enumerate().flat_map(of_conductor).unzip();
        let of_terminal = |(terminal, anchor): (usize, &Anchor)| self.leads_of(anchor, terminal);
        let mut leads: Vec<Lead> = anchors.par_iter().enumerate().flat_map_iter(of_terminal).collect();
        let bounds: Vec<Bounds> = leads.iter().map(Lead::bounds).collect();
        let mut index = BoxIndex::new(INDEX_CELL_MM);
        bounds.iter().enumerate().for_each(|(number, &bounds)| index.insert(number, bounds));
        let opponents = |(lead, own): (&Lead, &Bounds)| {
            let around = own.grown(self.grid.rules.clearance_mm + self.grid.rules.layer_mm);
            let (mut rivals, mut shaders) = (Vec::new(), Vec::new());
            for number in index.within(around).into_iter().filter(|&number| bounds[number].overlaps(around)) {
                let (other, is_kin) = (&leads[number], leads[number].stub.net == lead.stub.net);
                if other.terminal == lead.terminal || is_kin && other.stub.node == lead.stub.node {
                    continue;
                }
                if self.clash(&lead.rods, &other.rods) {
                    if is_kin { &mut shaders } else { &mut rivals }.push(number as u32);
                } else if self.clash(lead.sky.as_slice(), &other.rods) || self.clash(other.sky.as_slice(), &lead.rods) {
                    shaders.push(number as u32);
                }
            }
            (rivals, shaders)
        };
        let found: Vec<(Vec<u32>, Vec<u32>)> = leads.par_iter().zip(&bounds).map(opponents).collect();
        // Rounding may tell one of two leads of the other and not the reverse, and each count must come back to zero.
        for (number, (rivals, shaders)) in (0..).zip(found) {
            for (list, is_rival) in [(rivals, true), (shaders, false)] {
                for other in list.into_iter().filter(|&other| other < number) {
                    for (own, theirs) in [(number, other), (other, number)] {
                        let lead = &mut leads[own as usize];
                        if is_rival { &mut lead.rivals } else { &mut lead.shaders }.push(theirs);
                    }
                }
            }
        }
        (leads, owners)
    }

    fn clash(&self, ours: &[Feature], theirs: &[Feature]) -> bool {
        let rules = self.grid.rules;
        let is_near = |a: &Feature, b: &Feature| {
            let gap = a.solid.flat_gap(&b.solid, rules.layer_mm, rules.roundest_mm());
            gap.printed_mm < a.clearance_mm(b.is_fine, rules) - GAP_SLACK_MM
        };
        ours.iter().any(|a| theirs.iter().any(|b| is_near(a, b)))
    }

    /// A conductor is joined at the ends and the middle of its traces, or else at its pad.
    fn anchors(&self, features: &[&Feature]) -> Vec<Anchor> {
        let Some(net) = features[0].net else { return Vec::new() };
        let width_mm = self.circuit.nets[net].width(self.grid.rules);
        let traces = features.iter().filter(|feature| !feature.is_fine);
        let rods: Vec<[DVec3; 2]> = traces.filter_map(|feature| feature.solid.corners().try_into().ok()).collect();
        let on_trace = |at: DVec3| Anchor {
            net,
            exits: vec![(at, DVec3::ZERO)],
            facing: DVec3::ZERO,
            width_mm,
            pad: None,
            is_fine: false,
            rim_mm: f64::NEG_INFINITY,
            outline: Vec::new(),
        };
        if let ([first, ..], [.., last]) = (&rods[..], &rods[..]) {
            return [first[0], last[1], rods[rods.len() / 2][0]].map(on_trace).into();
        }
        features.iter().find_map(|feature| self.pad_anchor(feature, net, width_mm)).into_iter().collect()
    }

    fn pad_anchor(&self, contact: &Feature, net: usize, width_mm: f64) -> Option<Anchor> {
        let (FeatureOwner::Contact { component, pad }, Solid::Block { centre, turn, half_mm }) =
            (contact.source, contact.solid)
        else {
            return None;
        };
        let own = &self.circuit.components[component];
        let pads = &own.package.pads;
        let is_close = |other: usize| other != pad && pads[other].at.distance(pads[pad].at) < self.grid.spacing_mm.z;
        let (is_fine, facing) = ((0..pads.len()).any(is_close), turn * DVec3::NEG_Z);
        let sides = [DVec3::X * half_mm.x, DVec3::Y * half_mm.y].map(|side| turn * side);
        let mut exits: Vec<(DVec3, DVec3)> = vec![(centre, DVec3::ZERO)];
        if facing.z.abs() < WALL_SINE {
            // A contact on a wall is laid from the bottom up, so its trace enters there.
            let upright = if sides[0].z.abs() > sides[1].z.abs() { sides[0] } else { sides[1] };
            exits[0].0 -= upright.move_towards(DVec3::ZERO, half_mm.z) * upright.z.signum();
        }
        if facing.z.abs() >= WALL_SINE || is_fine {
            exits
                .extend(sides.into_iter().flat_map(|side| [side, -side]).map(|side| (centre + side, side.normalize())));
        }
        Some(Anchor {
            net,
            exits,
            facing,
            width_mm: width_mm.min(2.0 * half_mm.truncate().min_element()),
            pad: Some((component, pad)),
            is_fine,
            rim_mm: own.pause_mm(own.pose?, self.grid.rules).unwrap_or(f64::INFINITY),
            outline: Region::hull_of(own.corners(own.pose?).iter().map(|corner| corner.truncate())),
        })
    }

    /// The cheapest leads that keep clear of all that is fixed, each to another node.
    fn leads_of(&self, anchor: &Anchor, terminal: usize) -> Vec<Lead> {
        let (grid, kind) = (self.grid, usize::from(anchor.is_fine));
        let tracks = if anchor.pad.is_some() { REACH_TRACKS[kind] } else { TRACE_REACH_TRACKS };
        let reach = grid.spacing_mm * DVec3::new(tracks, tracks, REACH_LEVELS);
        let mut ways: Vec<(f32, DVec3, DVec3, usize)> = Vec::new();
        for &(from, outward) in &anchor.exits {
            for node in grid.within(Bounds { min: from - reach, max: from + reach }) {
                let way = grid.place(node) - from;
                let along = (way - anchor.facing * way.dot(anchor.facing)).normalize_or_zero();
                let is_outward = outward == DVec3::ZERO || along.dot(outward) > OUTWARD_COSINE;
                if grid.is_open(node, anchor.net) && is_outward && way.dot(anchor.facing) >= 0.0 {
                    // From the middle of a contact, a lead would cut the floor from under one half of it.
                    let is_through = outward == DVec3::ZERO && anchor.exits.len() > 1 && anchor.pad.is_some();
                    let cost = self.cost(anchor, from, node) + if is_through { SHADE } else { 0.0 };
                    ways.push((cost, from, outward, node));
                }
            }
        }
        ways.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut leads: Vec<Lead> = Vec::new();
        for (cost, from, outward, node) in ways {
            if leads.len() == MOST_LEADS[kind] {
                break;
            }
            if leads.iter().all(|lead| lead.stub.node != node) {
                leads.extend(self.fitted(anchor, (from, outward), node).map(|(stub, rods)| {
                    let cost = cost + if stub.width_mm < anchor.width_mm && !anchor.is_fine { NECK } else { 0.0 };
                    self.lead(anchor, (stub, rods), terminal, cost)
                }));
            }
        }
        let least = leads.iter().map(|lead| lead.cost).fold(f32::INFINITY, f32::min);
        leads.iter_mut().for_each(|lead| lead.cost -= least);
        leads
    }

    fn cost(&self, anchor: &Anchor, from: DVec3, node: usize) -> f32 {
        let (to, spacing_mm) = (self.grid.place(node), self.grid.spacing_mm);
        let (run_mm, drop_mm) = (from.truncate().distance(to.truncate()), (from.z - to.z).abs());
        let steepness = STEEPNESS * (RAMP_RUN * drop_mm - run_mm).max(0.0) / spacing_mm.z;
        let is_under = path::ring_contains(&anchor.outline, to.truncate());
        let under = if is_under { UNDER_POCKET } else { 0.0 };
        // Beside an open pocket, the lead's trench must be closed before the print ends.
        let is_apart = drop_mm > spacing_mm.z || run_mm < drop_mm || anchor.rim_mm == f64::INFINITY && !is_under;
        (from.distance(to) / spacing_mm.x + steepness - under) as f32 + if is_apart { SHADE } else { 0.0 }
    }

    /// The first of a whole trace, a neck, and a neck with a knee that keeps the rules.
    fn fitted(&self, anchor: &Anchor, (from, outward): (DVec3, DVec3), node: usize) -> Option<(Stub, Vec<Feature>)> {
        let (grid, to) = (self.grid, self.grid.place(node));
        let neck_mm = anchor.pad.map(|_| grid.rules.tip_mm.min(anchor.width_mm));
        let whole = (!anchor.is_fine).then_some((anchor.width_mm, None));
        let bent = neck_mm.filter(|_| anchor.is_fine && outward != DVec3::ZERO);
        let shapes = whole.into_iter().chain(neck_mm.map(|mm| (mm, None)));
        shapes.chain(bent.map(|mm| (mm, Some(from + outward * KNEE_MM)))).find_map(|(width_mm, knee)| {
            let points: Vec<DVec3> = [from].into_iter().chain(knee).chain([to]).collect();
            let rod = |ends: &[DVec3]| {
                Feature::loose(Solid::rod(ends[0], ends[1], width_mm), anchor.net, anchor.pad.is_some())
            };
            let rods: Vec<Feature> = points.windows(2).map(rod).collect();
            let is_free = |rod: &Feature| self.layout.faults(rod, |other| anchor.is_pocket(other)).next().is_none();
            let pin = || anchor.pad.map(|(component, pad)| self.circuit.components[component].pin(pad));
            (rods.iter().all(is_free) && grid.volume.shallow([from, to], width_mm / 2.0).is_none())
                .then(|| (Stub { net: anchor.net, from, knee, node, pin: pin(), width_mm }, rods))
        })
    }

    fn lead(&self, anchor: &Anchor, (stub, rods): (Stub, Vec<Feature>), terminal: usize, cost: f32) -> Lead {
        let (from, to) = (stub.from, self.grid.place(stub.node));
        let flare_mm = self.grid.rules.channel.map_or(0.0, |channel| channel.flare_mm(from.z - to.z));
        let width_mm = 2.0 * (flare_mm + TRENCH_WALL_MM - NECK_GAP_MM).max(0.0);
        let cone = Solid::rod(to.with_z(from.z.midpoint(to.z)), to.with_z(from.z), width_mm);
        let sky = (from.z > to.z).then(|| Feature::loose(cone, anchor.net, true));
        // The trench takes the floor from under the net's own other contacts too.
        let is_own = |other: &Feature| match other.source {
            FeatureOwner::Contact { component, pad } => anchor.pad == Some((component, pad)),
            _ => anchor.is_pocket(other) || other.net == Some(anchor.net),
        };
        let is_apart = |feature: &Feature| {
            self.layout.faults(&Feature { net: Some(usize::MAX), ..*feature }, is_own).next().is_none()
        };
        let is_shaded = !sky.iter().chain(&rods).all(is_apart);
        let claims =
            self.claims(&rods, stub.node, self.grid.reach(self.circuit.nets[anchor.net].width(self.grid.rules)));
        let (cost, sky) = if is_shaded { (cost + SHADE, None) } else { (cost, sky) };
        let funnel = self.funnel([from, to], anchor.rim_mm);
        Lead { stub, terminal, cost, rods, sky, claims, funnel, rivals: Vec::new(), shaders: Vec::new() }
    }

    fn funnel(&self, ends: [DVec3; 2], rim_mm: f64) -> Vec<u32> {
        let (grid, [from, to]) = (self.grid, ends);
        let Some(channel) = grid.rules.channel.filter(|_| from.z > to.z) else { return Vec::new() };
        let (rim_mm, beside_mm) = (rim_mm.min(from.z + channel.deepest_mm), FUNNEL_WALLS_MM + grid.width_mm / 2.0);
        let widest = DVec3::new(1.0, 1.0, 0.0) * (channel.flare_mm(rim_mm - to.z) + beside_mm);
        let (low, high) = (from.min(to).with_z(from.z), from.max(to).with_z(rim_mm + grid.spacing_mm.z / 2.0));
        let is_near = |&node: &usize| {
            let at = grid.place(node);
            let is_over =
                |end: &DVec3| at.truncate().distance(end.truncate()) < channel.flare_mm(at.z - end.z) + beside_mm;
            grid.owners[node] != BLOCKED && ends.iter().any(is_over)
        };
        grid.within(Bounds { min: low - widest, max: high + widest }).filter(is_near).map(|node| node as u32).collect()
    }

    /// Nodes such that any move that comes too near a lead has to claim one of them.
    fn claims(&self, rods: &[Feature], foot: usize, reach: i32) -> Vec<u32> {
        let grid = self.grid;
        let is_near = |ends: [usize; 2]| rods.iter().any(|rod| grid.margin_mm(ends, rod) < 0.0);
        let around = rods.iter().map(|rod| grid.around(rod)).fold(Bounds::EMPTY, Bounds::union);
        let usable = |bounds: Bounds| grid.within(bounds).filter(|&node| grid.owners[node] != BLOCKED);
        let wide = IVec3::new(reach, reach, 0);
        let beside = crate::geometry::lattice(-wide, wide).map(|by| foot.wrapping_add_signed(grid.stride(by)));
        let mut claims: Vec<usize> = beside.chain(usable(around).filter(|&node| is_near([node; 2]))).collect();
        // A ramp from beyond the lead's own levels comes no nearer than the level moves that it claims the nodes of.
        let flat = DVec3::new(2.0, 2.0, 0.0) * grid.spacing_mm;
        let top = Bounds { min: around.min - flat, max: around.max + flat + DVec3::Z * grid.spacing_mm.z / 2.0 };
        for from in usable(top).filter(|&node| rods.iter().any(|rod| grid.margin_mm([node; 2], rod) < flat.x)) {
            for step in self.moves.all.iter().filter(|step| step.stride > 0) {
                let nodes = || step.claims.iter().map(|&stride| from.wrapping_add_signed(stride));
                let is_open = nodes().all(|node| grid.owners[node] != BLOCKED && !claims.contains(&node));
                if is_open && is_near([from, from.wrapping_add_signed(step.stride)]) {
                    let margin_mm = |node: usize| grid.margin_mm([node; 2], &rods[rods.len() - 1]);
                    claims.extend(nodes().min_by(|&a, &b| margin_mm(a).total_cmp(&margin_mm(b))));
                }
            }
        }
        claims.sort_unstable();
        claims.dedup();
        claims.into_iter().map(|node| node as u32).collect()
    }
}

impl Anchor {
    fn is_pocket(&self, other: &Feature) -> bool {
        self.pad.is_some_and(|(component, _)| other.source == FeatureOwner::Pocket(component))
    }
}

impl Lead {
    pub fn passes(&self, at: DVec3) -> bool {
        self.rods.iter().any(|rod| rod.solid.nearest(at).distance(at) < rod.solid.radius_mm())
    }

    fn bounds(&self) -> Bounds {
        self.rods.iter().chain(&self.sky).map(|feature| feature.solid.bounds()).fold(Bounds::EMPTY, Bounds::union)
    }
}
