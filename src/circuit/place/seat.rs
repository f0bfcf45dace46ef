//! Where one component can sit, and what each seat costs.

use glam::{DVec3, IVec3};

use super::inside::{outermost, sheet};
use super::{Movable, Orientation, Placer, Seat};
use crate::circuit::Side;
use crate::circuit::levels::LEVEL_CELLS;
use crate::geometry::{Bounds, lattice};

/// Costs, as lengths of wire: a face other than the top, and each millimetre under the surface.
const SIDE_MM: f64 = 15.0;
const SUNK_MM_PER_MM: f64 = 8.0;
/// Pads on a wall count as this many cells further from the floor.
const WALL_CELLS: i32 = 8;
/// Where the body stands so much higher at a corner of an open pocket than in its middle, the shaft would cut a wall.
const WALL_STEP_MM: f64 = 4.0;
/// In a large circuit, a component with more pins lies no deeper under the floor than this, where it would cut every level.
const MOST_DIVING_PINS: usize = 8;
const DIVE_CELLS: i32 = 2 * LEVEL_CELLS;
/// A ring around a wished place is tried at about so many nodes from its middle to each corner.
const RING_SAMPLES: i32 = 12;

impl Placer<'_> {
    /// A component that should be at an edge slides there, to the outermost place where it fits.
    pub(super) fn seat(&self, item: &Movable, orientation: usize, node: IVec3) -> Option<Seat> {
        let (volume, face) = (self.inside.volume, item.orientations[orientation].face);
        let Some(edge) = item.edge.filter(|edge| edge.outward().dot(face.outward()) == 0) else {
            return self.seat_at(item, orientation, node);
        };
        let (start, cells) = (outermost(node, edge, volume), volume.size.dot(edge.outward().abs()));
        let seat = |step: i32| self.seat_at(item, orientation, start - edge.outward() * step);
        let (step, first) = (0..cells).find_map(|step| Some((step, seat(step)?)))?;
        // In an enclosure it stands a little further in, where that spares the wall.
        let spares_wall = |seat: &Seat| seat.cost_mm < first.cost_mm - SUNK_MM_PER_MM * WALL_STEP_MM;
        let mut seat = (1..=(WALL_STEP_MM / volume.cell_mm) as i32 / 2)
            .filter_map(|more| seat(step + more))
            .find(spares_wall)
            .unwrap_or(first);
        // Where the outline steps back, that edge is as good as none.
        seat.cost_mm += SUNK_MM_PER_MM * volume.cell_mm * f64::from(step);
        Some(seat)
    }

    /// An exposed component slides in from its face, to the outermost place where it has a floor.
    fn seat_at(&self, item: &Movable, orientation: usize, mut node: IVec3) -> Option<Seat> {
        let (volume, own) = (self.inside.volume, &item.orientations[orientation]);
        let fits = |node: IVec3| own.needs.iter().all(|[low, high]| self.inside.holds(node + *low, node + *high));
        let stack_floor = self.floor.filter(|_| self.room.is_stacked && own.face == Side::Top);
        let is_on_level = |plane: i32| stack_floor.is_none_or(|floor| (floor - plane) % LEVEL_CELLS == 0);
        let mut cost_mm = 0.0;
        if item.exposed {
            let (outward, surface) = (own.face.outward(), self.inside.surface(node, own.face)?);
            let start = outermost(node, own.face, volume);
            let mut inward = (surface..volume.size.dot(outward.abs())).map(|cells| start - outward * cells);
            node = inward.find(|&node| is_on_level(node.z) && fits(node))?;
            let sunk = (start - node).dot(outward) - self.rim(own, node, surface);
            cost_mm =
                SUNK_MM_PER_MM * volume.cell_mm * f64::from(sunk) + if own.face == Side::Top { 0.0 } else { SIDE_MM };
            let in_reach =
                |floor: i32| (floor..).step_by(LEVEL_CELLS as usize).find(|&plane| plane >= self.lowest_in_reach);
            if let Some(floor) = stack_floor
                .and_then(in_reach)
                .filter(|&floor| item.may_sink && floor < node.z && fits(node.with_z(floor)))
            {
                node.z = floor;
            }
        } else {
            let dives = stack_floor.is_some_and(|floor| item.pins > MOST_DIVING_PINS && node.z < floor - DIVE_CELLS);
            if dives || !is_on_level(node.z) || !fits(node) {
                return None;
            }
        }
        if let Some(floor) = self.floor {
            // A contact on a wall cannot be laid late, and takes a ramp wherever it lies.
            let cells = if own.face == Side::Top { node.z - floor } else { (node.z - floor).abs() + WALL_CELLS };
            cost_mm += self.climb_mm(cells, item.pins);
        }
        let at = volume.place(node);
        let mut claim = Bounds { min: own.claim.min + at, max: own.claim.max + at };
        if let Some(floor) = stack_floor.filter(|_| item.exposed) {
            // Its traces climb to it from the stack.
            claim.min.z -= f64::from((node.z - floor).max(0)) * volume.cell_mm;
        }
        Some(Seat { orientation, node, claim, cost_mm, roof: (!item.exposed).then_some(node.z + own.height) })
    }

    /// Where the body begins over an open pocket: at the `surface` in its middle, unless a wall stands over a corner.
    fn rim(&self, own: &Orientation, node: IVec3, surface: i32) -> i32 {
        let cell_mm = self.inside.volume.cell_mm;
        let [low, high] =
            [own.body.min - cell_mm, own.body.max + cell_mm].map(|corner| (corner / cell_mm).round().as_ivec3());
        let corners = [low, high, low.with_x(high.x), high.with_x(low.x), low.with_y(high.y), high.with_y(low.y)];
        let outermost = corners.into_iter().filter_map(|corner| self.inside.surface(node + corner, own.face)).min();
        outermost.filter(|&rim| f64::from(surface - rim) * cell_mm > WALL_STEP_MM).unwrap_or(surface)
    }

    pub(super) fn is_free(&self, claim: Bounds) -> bool {
        !self.seats.iter().flatten().map(|seat| &seat.claim).chain(&self.taken).any(|other| other.overlaps(claim))
    }

    /// The planes for a buried component, from the one that costs least.
    fn planes(&self) -> Vec<i32> {
        let mut planes: Vec<i32> = (0..self.inside.volume.size.z).collect();
        planes.sort_by_key(|plane| self.floor.map(|floor| self.climb_mm(plane - floor, 1).to_bits()));
        planes
    }

    /// Packs from one corner, which leaves the most room for those to come. Shallow seats come first.
    pub(super) fn first_seat(&self, item: &Movable) -> Option<Seat> {
        let volume = self.inside.volume;
        let is_free = |seat: &Seat| self.is_free(seat.claim);
        // Along the way to its edge, every node leads to the same seat.
        let extent = item.edge.map_or(volume.size, |edge| sheet(edge, volume));
        if !item.exposed {
            // From the other corner than the exposed ones, whose shafts would be in the way.
            let on_plane = |plane: i32| {
                lattice(IVec3::ZERO, (extent - 1).with_z(0)).map(move |node| (volume.size - 1 - node).with_z(plane))
            };
            let nodes = self.planes().into_iter().flat_map(on_plane);
            return nodes
                .flat_map(|node| (0..2).filter_map(move |orientation| self.seat(item, orientation, node)))
                .find(is_free);
        }
        let on_face = |first: usize| {
            let nodes = lattice(IVec3::ZERO, sheet(item.orientations[first].face, volume).min(extent) - 1);
            let seats = nodes
                .flat_map(|node| (first..first + 2).filter_map(move |orientation| self.seat(item, orientation, node)));
            seats.filter(is_free).min_by_key(|seat| (seat.cost_mm / (SUNK_MM_PER_MM * 3.0)) as i64)
        };
        (0..item.orientations.len()).step_by(4).find_map(on_face)
    }

    /// The free seat that costs least, with the wire that its distance from a wished turn and place adds.
    pub(super) fn seat_near(&self, item: &Movable, (quarter, wish): (usize, DVec3)) -> Option<Seat> {
        let volume = self.inside.volume;
        let (centre, wires) = (volume.nearest_node(wish), item.nets.len().max(1) as f64);
        let planes = if item.exposed { vec![self.floor.unwrap_or(centre.z)] } else { self.planes() };
        let mut best: Option<(f64, Seat)> = None;
        for plane in planes {
            let least_mm =
                self.floor.filter(|_| !item.exposed).map_or(0.0, |floor| self.climb_mm(plane - floor, item.pins));
            let radii = std::iter::successors(Some(0), |radius| Some(radius + 1 + radius / RING_SAMPLES));
            for radius in radii.take_while(|&radius| radius < volume.size.truncate().max_element()) {
                let wire_mm = |cells: f64| wires * cells * volume.cell_mm;
                if best.is_some_and(|(known_mm, _)| known_mm <= least_mm + wire_mm(f64::from(radius))) {
                    break;
                }
                let along = (-radius..radius.max(1)).step_by(1 + (radius / RING_SAMPLES) as usize);
                let ring =
                    along.flat_map(|cells| [(cells, -radius), (radius, cells), (-cells, radius), (-radius, -cells)]);
                for (step, turn) in ring.flat_map(|(x, y)| [0, 1].map(|turn| (IVec3::new(x, y, 0), turn))) {
                    let Some(seat) = self.seat(item, quarter ^ turn, (centre + step).with_z(plane)) else { continue };
                    let turning_mm =
                        turn as f64 * wires * item.orientations[quarter].body.size().truncate().max_element() / 2.0;
                    let cost_mm =
                        seat.cost_mm + turning_mm + wire_mm((seat.node - centre).truncate().as_dvec2().length());
                    if best.is_none_or(|(known_mm, _)| cost_mm < known_mm) && self.is_free(seat.claim) {
                        best = Some((cost_mm, seat));
                    }
                }
            }
        }
        best.map(|(_, seat)| seat)
    }
}
