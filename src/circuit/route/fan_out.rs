//! Leads each conductor of a net to a node of the lattice, by a straight stub that necks down between close pads.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::maze::{Maze, Wiring};
use crate::circuit::{Circuit, Pad, Piece, Pin, Solid, Source, Space};
use crate::geometry::Bounds;

/// How far a stub may reach from where it would like to end, in cells.
const REACH_CELLS: f64 = 5.0;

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

/// Gives each wiring its terminals. The pads of a fine pitch choose first.
pub fn fan_out(circuit: &Circuit, space: &mut Space, maze: &mut Maze, wirings: &mut [Wiring]) -> Vec<Stub> {
    let mut wanted: Vec<(usize, Vec<Root>)> = Vec::new();
    let mut conductors = space.conductors();
    for (place, wiring) in wirings.iter().enumerate() {
        let own = space.pieces.iter().enumerate().filter(|(_, piece)| piece.net == Some(wiring.net));
        let mut own: Vec<(usize, &Piece)> = own.map(|(index, piece)| (conductors.find(index), piece)).collect();
        own.sort_by_key(|(conductor, _)| *conductor);
        let groups: Vec<_> = own.chunk_by(|a, b| a.0 == b.0).collect();
        for group in groups.iter().filter(|_| groups.len() > 1) {
            let pieces: Vec<&Piece> = group.iter().map(|(_, piece)| *piece).collect();
            let roots = roots(circuit, &pieces, wiring, maze.volume.cell_mm);
            wanted.extend((!roots.is_empty()).then_some((place, roots)));
        }
    }
    wanted.sort_by_key(|(_, roots)| !roots[0].is_fine);
    let mut fan = Fan { circuit, space, maze, nodes: FxHashMap::default() };
    let mut stubs = Vec::new();
    for (place, roots) in wanted {
        let found: Vec<Stub> = roots.into_iter().filter_map(|root| fan.stub_or_neck(root, &wirings[place])).collect();
        wirings[place].terminals.extend((!found.is_empty()).then(|| found.iter().map(|stub| stub.node).collect()));
        stubs.extend(found);
    }
    stubs
}

/// Where one conductor can be joined: at the ends and the middle of its traces, or else at its pad.
fn roots(circuit: &Circuit, pieces: &[&Piece], wiring: &Wiring, cell_mm: f64) -> Vec<Root> {
    let on_trace = |at: DVec3| Root {
        starts: vec![at],
        wish: at,
        facing: DVec3::ZERO,
        width_mm: wiring.width_mm,
        pad: None,
        is_fine: false,
    };
    let rods: Vec<[DVec3; 2]> = pieces
        .iter()
        .filter(|piece| !piece.is_fine)
        .filter_map(|piece| piece.solid.corners().try_into().ok())
        .collect();
    if let ([first, ..], [.., last]) = (&rods[..], &rods[..]) {
        return [first[0], last[1], rods[rods.len() / 2][0]].map(on_trace).into();
    }
    pieces.iter().filter_map(|piece| pad_root(circuit, piece, wiring, cell_mm)).take(1).collect()
}

fn pad_root(circuit: &Circuit, contact: &Piece, wiring: &Wiring, cell_mm: f64) -> Option<Root> {
    let (Source::Contact { component, pad }, Solid::Block { centre, turn, half_mm }) = (contact.source, contact.solid)
    else {
        return None;
    };
    let (package, middle) = (&circuit.components[component].package, circuit.components[component].pose?.at);
    let width_mm = wiring.width_mm.min(2.0 * half_mm.truncate().min_element());
    let is_close = |other: &Pad| (1e-9..2.0 * cell_mm).contains(&other.at.distance(package.pads[pad].at));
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
    space: &'a mut Space,
    maze: &'a mut Maze<'b>,
    /// The nodes that stubs end at, each with its net and that net's width.
    nodes: FxHashMap<usize, (usize, f64)>,
}

impl Fan<'_, '_> {
    fn stub_or_neck(&mut self, root: Root, wiring: &Wiring) -> Option<Stub> {
        let neck_mm = self.space.rules.tip_mm.min(root.width_mm);
        let wide = (!root.is_fine).then(|| self.stub(&root, wiring)).flatten();
        wide.or_else(|| self.stub(&Root { width_mm: root.pad.map_or(root.width_mm, |_| neck_mm), ..root }, wiring))
    }

    fn stub(&mut self, root: &Root, wiring: &Wiring) -> Option<Stub> {
        let volume = self.maze.volume;
        let around =
            Bounds { min: root.wish, max: root.wish }.grown(REACH_CELLS * volume.cell_mm + wiring.width_mm / 2.0);
        let open = volume
            .nodes_in(around)
            .map(|node| (volume.index(node), volume.place(node)))
            .filter(|&(index, at)| self.maze.is_open(wiring, index) && (at - root.starts[0]).dot(root.facing) >= 0.0);
        let mut open: Vec<(usize, DVec3)> = open.collect();
        open.sort_by(|a, b| a.1.distance_squared(root.wish).total_cmp(&b.1.distance_squared(root.wish)));
        let piece = |from: DVec3, to: DVec3, width_mm: f64, is_fine: bool| {
            Piece::loose(Solid::rod(from, to, width_mm), wiring.net, is_fine)
        };
        let is_own_pocket =
            |other: &Piece| root.pad.is_some_and(|(component, _)| other.source == Source::Pocket(component));
        let fits = |&(index, from, to): &(usize, DVec3, DVec3)| {
            let pieces = [piece(from, to, root.width_mm, root.pad.is_some()), piece(to, to, wiring.width_mm, false)];
            self.space.faults(&pieces[0], is_own_pocket).next().is_none()
                && volume.shallow([from, to], root.width_mm / 2.0).is_none()
                && !pieces
                    .iter()
                    .any(|piece| self.maze.widths_mm().any(|width_mm| self.maze.closes(piece, width_mm, &self.nodes)))
                && self.maze.leads_out(wiring, index)
        };
        let (node, from, to) =
            open.iter().flat_map(|&(index, to)| root.starts.iter().map(move |&from| (index, from, to))).find(fits)?;
        for piece in [piece(from, to, root.width_mm, root.pad.is_some()), piece(to, to, wiring.width_mm, false)] {
            self.maze.reserve(&piece);
            self.space.add(piece);
        }
        self.nodes.insert(node, (wiring.net, wiring.width_mm));
        let pin = root.pad.map(|(component, pad)| self.circuit.components[component].pin(pad));
        Some(Stub { net: wiring.net, from, node, pin, width_mm: root.width_mm })
    }
}
