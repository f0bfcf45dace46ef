//! Finds a seat in the body for each component: packs them in, then anneals for short nets, one floor and few pauses.
//! All but a small circuit is first `spread` over its floor, and each component then takes the nearest seat.

mod anneal;
mod floor;
mod inside;
mod kept;
mod orientation;
mod seat;
mod spread;
#[cfg(test)]
mod tests;
mod wet;

use glam::IVec3;

use self::inside::InsideCounts;
pub use self::kept::keep_placement;
use self::orientation::{Orientation, orientations};
pub use self::wet::open_tall_pockets;
use super::{BodyGrid, Circuit, CircuitError, Component, FeatureOwner, Pose, Rules, Side};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::Bounds;
use crate::progress::Progress;

/// A pocket may be this many cells deeper than its component needs, to close at the pause of another.
const SPARE_CELLS: u32 = 2;
/// As lengths of wire: that two components are further apart than they should be, and each millimetre of that.
const APART_MM: f64 = 100.0;
const APART_MM_PER_MM: f64 = 20.0;
/// In a large circuit, a net with more pads passes every place, and pulls nothing anywhere.
const MOST_PULLING_PADS: usize = 40;

/// More components than this are spread before they are seated.
const MOST_PACKED: usize = 11;

/// The room that is left for traces.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub between_mm: f64,
    pub under_mm: f64,
    /// Toward the wall, for the ramps from the pads and for the tip that lays them.
    pub around_mm: f64,
    /// Around an exposed component, for the ramps that climb to it.
    pub climb_mm: f64,
    /// An exposed component may face sideways, and not only up.
    pub has_sides: bool,
    /// A fine pitch keeps room around it for its leads.
    pub has_escapes: bool,
    /// The circuit is large: its pads gather on one floor over a stack of levels.
    pub is_stacked: bool,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("there is no room to bury {component}, so its pocket is open to the outside")]
struct LeftOpen {
    component: String,
}

impl Diagnostic for LeftOpen {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "placement")
    }
}

#[derive(Clone, Copy, Debug)]
struct Seat {
    orientation: usize,
    node: IVec3,
    claim: Bounds,
    /// The cost of the seat itself.
    cost_mm: f64,
    /// Where a buried component's pocket closes.
    roof: Option<i32>,
}

struct Movable {
    component: usize,
    exposed: bool,
    orientations: Vec<Orientation>,
    nets: Vec<usize>,
    /// Those in a net.
    pins: usize,
    edge: Option<Side>,
    /// It is exposed, and may stand at the bottom of a shaft.
    may_sink: bool,
}

/// Two components that should be near each other.
struct Tie {
    ends: [End; 2],
    within_mm: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Movable(usize),
    Fixed(Bounds),
}

impl Tie {
    fn cost_mm(&self, gap_mm: f64) -> f64 {
        if gap_mm > self.within_mm { APART_MM + APART_MM_PER_MM * (gap_mm - self.within_mm) } else { 0.0 }
    }
}

struct Placer<'a> {
    inside: InsideCounts<'a>,
    room: Room,
    items: Vec<Movable>,
    ties: Vec<Tie>,
    seats: Vec<Option<Seat>>,
    /// Locked components, locked traces and keep-outs.
    taken: Vec<Bounds>,
    /// For each net: the box of its fixed pads, and each movable pad as an item and a pad.
    nets: Vec<(Bounds, Vec<(usize, usize)>)>,
    /// The plane of nodes that pads should gather on.
    floor: Option<i32>,
    /// The lowest plane that the tip reaches at the end of the print.
    lowest_in_reach: i32,
}

/// Seats the `movable` components. One that is too large to be buried is left open to the outside.
pub fn place(
    circuit: &mut Circuit,
    movable: &[usize],
    (volume, rules): (&BodyGrid, &Rules),
    (room, seed): (Room, u64),
    progress: &Progress,
) -> Result<Vec<Finding>, CircuitError> {
    let _span = tracing::debug_span!("place").entered();
    if movable.is_empty() {
        return Ok(Vec::new());
    }
    for &index in movable {
        let has_face = circuit.constraints_of(&circuit.components[index].reference).face.is_some();
        let component = &mut circuit.components[index];
        (component.pose, component.pocket_depth_mm, component.exposed) = (None, None, component.exposed || has_face);
    }
    let order = seating_order(circuit, movable, room);
    let mut placer = Placer::new(circuit, &order, (volume, rules), room);
    progress.begin("Placing", order.len() + 100);
    let plane = floor::over_stack(circuit, &placer.inside, rules);
    let wishes = if placer.is_spread() { placer.spread(plane, seed, progress)? } else { Vec::new() };
    let (mut findings, pad_nets) = (Vec::new(), circuit.pad_nets());
    for (number, &index) in order.iter().enumerate() {
        progress.tick()?;
        if placer.floor.is_none() && !placer.items[number].exposed && !rules.is_on_surface {
            let pins = |index: usize| pad_nets[index].iter().flatten().count();
            placer.choose_floor(
                circuit.placed().map(|(index, _, pose)| (volume.nearest_node(pose.at).z, pins(index))).collect(),
            );
        }
        let seat = |placer: &Placer| {
            let item = &placer.items[number];
            wishes.get(number).and_then(|&wish| placer.seat_near(item, wish)).or_else(|| placer.first_seat(item))
        };
        placer.seats[number] = seat(&placer);
        if placer.seats[number].is_none() && !std::mem::replace(&mut circuit.components[index].exposed, true) {
            placer.items[number] = Movable::new(circuit, index, &pad_nets[index], (volume, rules), room);
            placer.seats[number] = seat(&placer);
            findings.push(LeftOpen { component: circuit.components[index].reference.clone() }.into());
        }
        if placer.seats[number].is_none() {
            let Component { reference, package, .. } = circuit.components[index].clone();
            let (size_mm, package) = (package.size_mm(), package.name);
            return Err(CircuitError::TooSmall { reference, package, size_mm, placed: number, count: order.len() });
        }
    }
    placer.anneal(seed, progress)?;
    for (item, seat) in placer.items.iter().zip(placer.seats.iter().flatten()) {
        circuit.components[item.component].pose =
            Some(Pose { at: volume.place(seat.node), turn: item.orientations[seat.orientation].turn });
    }
    placer.share_roofs(circuit, rules);
    wet::insert_early(circuit, movable, volume, rules);
    Ok(findings)
}

/// Those with the fewest seats to choose from come first.
fn seating_order(circuit: &Circuit, movable: &[usize], room: Room) -> Vec<usize> {
    let mut order = movable.to_vec();
    let size = |index: &usize| circuit.components[*index].package.bounds().size().element_product();
    order.sort_by(|a, b| size(b).total_cmp(&size(a)));
    order.sort_by_key(|&index| {
        let component = &circuit.components[index];
        let constraints = circuit.constraints_of(&component.reference);
        // A small circuit's floor is chosen in the room that the exposed components leave.
        (!component.exposed && !room.is_stacked, constraints.edge.or(constraints.face).is_none())
    });
    order
}

impl Movable {
    fn new(
        circuit: &Circuit,
        index: usize,
        pad_nets: &[Option<usize>],
        (volume, rules): (&BodyGrid, &Rules),
        room: Room,
    ) -> Self {
        let component = &circuit.components[index];
        let constraints = circuit.constraints_of(&component.reference);
        let mut nets: Vec<usize> = pad_nets.iter().flatten().copied().collect();
        let pins = nets.len();
        nets.sort_unstable();
        nets.dedup();
        nets.retain(|&net| !room.is_stacked || circuit.nets[net].pins.len() <= MOST_PULLING_PADS);
        Self {
            component: index,
            exposed: component.exposed,
            orientations: orientations(component, &constraints, volume.cell_mm, rules, room),
            nets,
            pins,
            edge: constraints.edge,
            may_sink: room.is_stacked && constraints.face.is_none() && pins > floor::MOST_CLIMBING_PINS,
        }
    }
}

impl<'a> Placer<'a> {
    /// With no seat taken yet.
    fn new(circuit: &Circuit, order: &[usize], (volume, rules): (&'a BodyGrid, &Rules), room: Room) -> Self {
        let (mut taken, mut nets) = (Vec::new(), vec![(Bounds::EMPTY, Vec::new()); circuit.nets.len()]);
        for feature in circuit.features(rules) {
            let is_contact = matches!(feature.source, FeatureOwner::Contact { .. });
            taken.push(feature.solid.bounds().grown(if is_contact { room.under_mm } else { room.between_mm / 2.0 }));
            if let Some((fixed, _)) = feature.net.and_then(|net| nets.get_mut(net)) {
                *fixed = fixed.union(feature.solid.bounds());
            }
        }
        let pad_nets = circuit.pad_nets();
        for (item, &index) in order.iter().enumerate() {
            for (pad, net) in pad_nets[index].iter().enumerate() {
                net.iter().for_each(|&net| nets[net].1.push((item, pad)));
            }
        }
        let end = |reference: &String| {
            let item = order.iter().position(|&index| circuit.components[index].reference == *reference);
            let fixed = circuit.component(reference).and_then(|component| Some(component.corners(component.pose?)));
            item.map(End::Movable).or(fixed.map(|corners| End::Fixed(corners.into_iter().collect())))
        };
        let ties = circuit.constraints.iter().filter_map(|(reference, constraints)| {
            let near = constraints.near.as_ref()?;
            Some(Tie { ends: [end(reference)?, end(&near.component)?], within_mm: near.within_mm })
        });
        let inside = InsideCounts::new(volume, rules.wall_mm);
        Self {
            floor: room.is_stacked.then(|| floor::over_stack(circuit, &inside, rules)),
            lowest_in_reach: rules.channel.map_or(0, |channel| {
                ((volume.top_mm() - channel.deepest_mm - volume.bounds().min.z) / volume.cell_mm).ceil() as i32
            }),
            inside,
            room,
            items: order
                .iter()
                .map(|&index| Movable::new(circuit, index, &pad_nets[index], (volume, rules), room))
                .collect(),
            ties: ties.collect(),
            seats: vec![None; order.len()],
            taken,
            nets,
        }
    }

    /// Packing alone serves a few components, and a body so small that they must use its sides.
    fn is_spread(&self) -> bool {
        self.room.is_stacked || self.items.len() > MOST_PACKED && !self.room.has_sides
    }

    /// Deepens pockets to the roofs just above theirs, where there is room. The components are at their seats.
    fn share_roofs(&mut self, circuit: &mut Circuit, rules: &Rules) {
        let mut highest_first: Vec<usize> = (0..self.items.len()).collect();
        highest_first.sort_by_key(|&item| std::cmp::Reverse(self.seats[item].and_then(|seat| seat.roof)));
        let mut roofs_mm: Vec<f64> = Vec::new();
        let cell_mm = self.inside.volume.cell_mm;
        for item in highest_first {
            let constraints = circuit.constraints_of(&circuit.components[self.items[item].component].reference);
            let component = &mut circuit.components[self.items[item].component];
            let Some((seat, pose)) = self.seats[item].filter(|seat| seat.roof.is_some()).zip(component.pose) else {
                continue;
            };
            let own_mm = component.roof_mm(pose, rules);
            let spare = own_mm + rules.layer_mm / 2.0..own_mm + (f64::from(SPARE_CELLS) + 0.1) * cell_mm;
            self.seats[item] = None;
            let is_in_reach =
                |roof_mm: f64| rules.channel.is_none_or(|channel| roof_mm - pose.at.z <= channel.deepest_mm);
            let deepened = |roof_mm: &f64| {
                let deeper =
                    Component { pocket_depth_mm: Some(roof_mm - pose.at.z - rules.layer_mm), ..component.clone() };
                let orientations = orientations(&deeper, &constraints, cell_mm, rules, self.room);
                let wish = Movable { orientations, nets: Vec::new(), ..self.items[item] };
                let seat = self.seat(&wish, seat.orientation, seat.node).filter(|seat| self.is_free(seat.claim))?;
                (!deeper.package.has_pad_on_top()).then_some((deeper, seat))
            };
            let shared =
                roofs_mm.iter().filter(|roof_mm| spare.contains(roof_mm) && is_in_reach(**roof_mm)).find_map(deepened);
            self.seats[item] = Some(shared.as_ref().map_or(seat, |(_, seat)| *seat));
            match shared {
                Some((deeper, _)) => *component = deeper,
                None => roofs_mm.push(own_mm),
            }
        }
    }
}
