//! Finds a seat in the body for each component: packs them in, then anneals for short nets, one floor and few pauses.

mod floor;

use glam::{DQuat, DVec3, IVec3};

use super::levels::{LEVEL_CELLS, MAIN_LEVEL_COUNT};
use super::{BodyGrid, Circuit, CircuitError, Component, FeatureOwner, Pose, Rules};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::Bounds;
use crate::progress::Progress;

/// The ways that a component can face. A buried one faces up.
const FACINGS: [IVec3; 5] = [IVec3::Z, IVec3::X, IVec3::NEG_X, IVec3::Y, IVec3::NEG_Y];
const MOVES_PER_COMPONENT: usize = 3000;
const MOST_MOVES: usize = 400_000;
/// Costs, as lengths of wire.
const PAUSE_MM: f64 = 25.0;
const SIDE_MM: f64 = 15.0;
const SUNK_MM_PER_MM: f64 = 8.0;

/// A pocket may be this many cells deeper than its component needs, to close at the pause of another.
const SPARE_CELLS: u32 = 2;
/// Pads on a wall count as this many cells further from the floor.
const WALL_CELLS: i32 = 8;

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

/// A component in one of its turns, measured from its origin.
struct Orientation {
    turn: DQuat,
    facing: IVec3,
    /// Boxes of nodes that must lie within the wall.
    needs: Vec<[IVec3; 2]>,
    /// What no other component may use.
    claim: Bounds,
    pads: Vec<DVec3>,
    /// In cells.
    height: i32,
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
}

/// Counts the nodes within the wall in any box at once, from running sums.
struct InsideCounts<'a> {
    volume: &'a BodyGrid,
    sums: Vec<u32>,
}

impl<'a> InsideCounts<'a> {
    fn new(volume: &'a BodyGrid, wall_mm: f64) -> Self {
        let mut sums: Vec<u32> = (0..volume.len()).map(|index| volume.is_deep(index, wall_mm).into()).collect();
        for (axis, step) in IVec3::AXES.into_iter().enumerate() {
            let (stride, span) = (volume.index(step), volume.index(step * volume.size[axis]));
            for run in sums.chunks_mut(span) {
                (stride..run.len()).for_each(|index| run[index] += run[index - stride]);
            }
        }
        Self { volume, sums }
    }

    fn holds(&self, low: IVec3, high: IVec3) -> bool {
        if low.min_element() < 1 || high.cmpge(self.volume.size).any() {
            return false;
        }
        let corner = |bits: u32| {
            let is_low = glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0);
            i64::from(self.sums[self.volume.index(IVec3::select(is_low, low - 1, high))])
                * [1, -1][bits.count_ones() as usize % 2]
        };
        (0..8).map(corner).sum::<i64>() == i64::from((high - low + 1).element_product())
    }
}

struct Placer<'a> {
    inside: InsideCounts<'a>,
    items: Vec<Movable>,
    seats: Vec<Option<Seat>>,
    /// Locked components, locked traces and keep-outs.
    taken: Vec<Bounds>,
    /// For each net: the box of its fixed pads, and each movable pad as an item and a pad.
    nets: Vec<(Bounds, Vec<(usize, usize)>)>,
    /// The plane of nodes that pads should gather on.
    floor: Option<i32>,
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
    let mut order = movable.to_vec();
    let size = |index: &usize| circuit.components[*index].package.bounds().size().element_product();
    order.sort_by(|a, b| size(b).total_cmp(&size(a)));
    // The floor is chosen in the room that the exposed components leave.
    order.sort_by_key(|&index| !circuit.components[index].exposed);
    let exposed_count = order.iter().filter(|&&index| circuit.components[index].exposed).count();
    order
        .iter()
        .for_each(|&index| (circuit.components[index].pose, circuit.components[index].pocket_depth_mm) = (None, None));
    let mut placer = Placer {
        inside: InsideCounts::new(volume, rules.wall_mm),
        items: Vec::new(),
        seats: Vec::new(),
        taken: Vec::new(),
        nets: vec![(Bounds::EMPTY, Vec::new()); circuit.nets.len()],
        floor: None,
    };
    for feature in circuit.features(rules) {
        let is_contact = matches!(feature.source, FeatureOwner::Contact { .. });
        placer.taken.push(feature.solid.bounds().grown(if is_contact { room.under_mm } else { room.between_mm / 2.0 }));
        if let Some((fixed, _)) = feature.net.and_then(|net| placer.nets.get_mut(net)) {
            *fixed = fixed.union(feature.solid.bounds());
        }
    }

    progress.begin("Placing", order.len() + 100);
    let (pad_nets, mut findings) = (circuit.pad_nets(), Vec::new());
    let pins = |index: usize| pad_nets[index].iter().flatten().count();
    let movable = |index: usize, component: &Component, exposed: bool| {
        let mut nets: Vec<usize> = pad_nets[index].iter().flatten().copied().collect();
        nets.sort_unstable();
        nets.dedup();
        let orientations = orientations(&Component { exposed, ..component.clone() }, volume.cell_mm, rules, room);
        Movable { component: index, exposed, orientations, nets, pins: pins(index) }
    };
    for (number, &index) in order.iter().enumerate() {
        progress.tick()?;
        if number == exposed_count && !rules.is_on_surface {
            let buried: Vec<Movable> =
                order[number..].iter().map(|&index| movable(index, &circuit.components[index], false)).collect();
            let fixed = circuit.placed().map(|(index, _, pose)| (volume.nearest_node(pose.at).z, pins(index)));
            placer.choose_floor(&buried, fixed.collect());
        }
        let component = &mut circuit.components[index];
        let seated = [component.exposed, true].into_iter().find_map(|exposed| {
            let item = movable(index, component, exposed);
            placer.first_seat(&item).map(|seat| (item, seat))
        });
        let (reference, package) = (component.reference.clone(), &component.package);
        let Some((item, seat)) = seated else {
            let (size_mm, package) = (package.size_mm(), package.name.clone());
            return Err(CircuitError::TooSmall { reference, package, size_mm, placed: number, count: order.len() });
        };
        if item.exposed != std::mem::replace(&mut component.exposed, item.exposed) {
            findings.push(LeftOpen { component: reference }.into());
        }
        for (pad, net) in pad_nets[index].iter().enumerate() {
            net.iter().for_each(|&net| placer.nets[net].1.push((number, pad)));
        }
        placer.items.push(item);
        placer.seats.push(Some(seat));
    }
    placer.anneal(seed, progress)?;
    for (item, seat) in placer.items.iter().zip(placer.seats.iter().flatten()) {
        circuit.components[item.component].pose =
            Some(Pose { at: volume.place(seat.node), turn: item.orientations[seat.orientation].turn });
    }
    placer.share_roofs(circuit, rules, room);
    Ok(findings)
}

fn orientations(component: &Component, cell_mm: f64, rules: &Rules, room: Room) -> Vec<Orientation> {
    let package = &component.package;
    // The necks of a fine pitch fan out under and around the package.
    let fan_mm = if package.pitch_mm() < 2.0 * cell_mm && package.pads.len() > 2 { 2.0 * cell_mm } else { 0.0 };
    let flat = package.bounds().grown(rules.pocket_clearance_mm + fan_mm / 2.0);
    let (under_mm, held) = (room.under_mm + fan_mm, flat.grown(room.around_mm));
    let orientation = |(facing, quarter): (IVec3, i32)| {
        let turn = DQuat::from_rotation_arc(DVec3::Z, facing.as_dvec3())
            * DQuat::from_rotation_z(f64::from(quarter) * std::f64::consts::FRAC_PI_2);
        let turned = |min: DVec3, max: DVec3| [turn * min, turn * max].into_iter().collect::<Bounds>();
        let top_mm = if component.exposed { 0.0 } else { component.roof_mm(Pose { at: DVec3::ZERO, turn }, rules) };
        let shares: &[[f64; 2]] =
            if package.outline.len() > 8 { &[[1.0, 0.45], [0.78, 0.78], [0.45, 1.0]] } else { &[[1.0; 2]] };
        let need = |share: &[f64; 2]| {
            let share = glam::DVec2::from(*share);
            let Bounds { min, max } =
                turned((held.min * share).extend(cell_mm - under_mm), (held.max * share).extend(top_mm));
            [(min / cell_mm + 0.25).floor().as_ivec3(), (max / cell_mm - 0.25).ceil().as_ivec3()]
        };
        let wide = flat.grown(room.between_mm / 2.0 + if component.exposed { room.climb_mm } else { 0.0 });
        Orientation {
            turn,
            facing,
            needs: shares.iter().map(need).collect(),
            claim: turned(
                wide.min.extend(-under_mm),
                wide.max.extend(if component.exposed { 1e4 } else { top_mm + rules.wall_mm }),
            ),
            pads: package.pads.iter().map(|pad| turn * pad.at).collect(),
            height: (top_mm / cell_mm).round() as i32,
        }
    };
    let facings = &FACINGS[..if component.exposed && room.has_sides { FACINGS.len() } else { 1 }];
    facings.iter().flat_map(|&facing| (0..4).map(move |quarter| (facing, quarter))).map(orientation).collect()
}

impl Placer<'_> {
    /// An exposed component slides along its facing, to the outermost place where it has a floor.
    fn seat(&self, item: &Movable, orientation: usize, mut node: IVec3) -> Option<Seat> {
        let (volume, own) = (self.inside.volume, &item.orientations[orientation]);
        let fits = |node: IVec3| own.needs.iter().all(|[low, high]| self.inside.holds(node + *low, node + *high));
        let mut cost_mm = 0.0;
        if item.exposed {
            let (axis, is_rising) = (own.facing.abs().max_position(), own.facing.element_sum() > 0);
            node = node.clamp(IVec3::ZERO, volume.size - 1);
            node[axis] = if is_rising { volume.size[axis] - 1 } else { 0 };
            let inward = || (0..volume.size[axis]).map(|step| node - own.facing * step);
            let surface = inward().position(|node| volume.is_deep(volume.index(node), 0.01))?;
            let sunk = inward().skip(surface).position(fits)?;
            node -= own.facing * (surface + sunk) as i32;
            cost_mm = SUNK_MM_PER_MM * volume.cell_mm * sunk as f64 + if axis == 2 { 0.0 } else { SIDE_MM };
        } else if !fits(node) {
            return None;
        }
        if let Some(floor) = self.floor {
            // A contact on a wall cannot be laid late, and takes a ramp wherever it lies.
            let cells = if own.facing == IVec3::Z { node.z - floor } else { (node.z - floor).abs() + WALL_CELLS };
            cost_mm += self.climb_mm(cells, item.pins);
        }
        let at = volume.place(node);
        let claim = Bounds { min: own.claim.min + at, max: own.claim.max + at };
        Some(Seat { orientation, node, claim, cost_mm, roof: (!item.exposed).then_some(node.z + own.height) })
    }

    fn is_free(&self, claim: Bounds) -> bool {
        !self.seats.iter().flatten().map(|seat| &seat.claim).chain(&self.taken).any(|other| other.overlaps(claim))
    }

    /// Packs from one corner, which leaves the most room for those to come. Shallow seats come first.
    fn first_seat(&self, item: &Movable) -> Option<Seat> {
        let volume = self.inside.volume;
        let is_free = |seat: &Seat| self.is_free(seat.claim);
        if !item.exposed {
            // From the other corner than the exposed ones, whose shafts would be in the way.
            let mut planes: Vec<i32> = (0..volume.size.z).collect();
            planes.sort_by_key(|plane| self.floor.map(|floor| self.climb_mm(plane - floor, 1).to_bits()));
            let on_plane = |plane: i32| {
                (0..volume.index(IVec3::Z)).map(move |index| (volume.size - 1 - volume.node(index)).with_z(plane))
            };
            let nodes = planes.into_iter().flat_map(on_plane);
            return nodes
                .flat_map(|node| (0..2).filter_map(move |orientation| self.seat(item, orientation, node)))
                .find(is_free);
        }
        let on_face = |face: usize| {
            let sheet = Bounds {
                max: DVec3::select(FACINGS[face].cmpeq(IVec3::ZERO), volume.bounds().max, volume.bounds().min),
                ..volume.bounds()
            };
            let seats = volume.nodes_in(sheet).flat_map(|node| {
                (4 * face..4 * face + 2).filter_map(move |orientation| self.seat(item, orientation, node))
            });
            seats.filter(is_free).min_by_key(|seat| (seat.cost_mm / (SUNK_MM_PER_MM * 3.0)) as i64)
        };
        (0..item.orientations.len() / 4).find_map(on_face)
    }

    /// Deepens pockets to the roofs just above theirs, where there is room. The components are at their seats.
    fn share_roofs(&mut self, circuit: &mut Circuit, rules: &Rules, room: Room) {
        let mut highest_first: Vec<usize> = (0..self.items.len()).collect();
        highest_first.sort_by_key(|&item| std::cmp::Reverse(self.seats[item].and_then(|seat| seat.roof)));
        let mut roofs_mm: Vec<f64> = Vec::new();
        let cell_mm = self.inside.volume.cell_mm;
        for item in highest_first {
            let component = &mut circuit.components[self.items[item].component];
            let Some((seat, pose)) = self.seats[item].filter(|seat| seat.roof.is_some()).zip(component.pose) else {
                continue;
            };
            let own_mm = component.roof_mm(pose, rules);
            let spare = own_mm + rules.layer_mm / 2.0..own_mm + (f64::from(SPARE_CELLS) + 0.1) * cell_mm;
            self.seats[item] = None;
            let deepened = |roof_mm: &f64| {
                let deeper =
                    Component { pocket_depth_mm: Some(roof_mm - pose.at.z - rules.layer_mm), ..component.clone() };
                let orientations = orientations(&deeper, cell_mm, rules, room);
                let wish = Movable { orientations, nets: Vec::new(), ..self.items[item] };
                let seat = self.seat(&wish, seat.orientation, seat.node).filter(|seat| self.is_free(seat.claim))?;
                (!deeper.package.has_pad_on_top()).then_some((deeper, seat))
            };
            let shared = roofs_mm.iter().filter(|roof_mm| spare.contains(roof_mm)).find_map(deepened);
            self.seats[item] = Some(shared.as_ref().map_or(seat, |(_, seat)| *seat));
            match shared {
                Some((deeper, _)) => *component = deeper,
                None => roofs_mm.push(own_mm),
            }
        }
    }

    /// The part of the whole cost that these items have a share in.
    fn cost_mm(&self, items: &[usize]) -> f64 {
        let length_mm = |net: &usize| {
            let (fixed, pads) = &self.nets[*net];
            let at = |&(item, pad): &(usize, usize)| {
                self.seats[item].map(|seat| {
                    self.inside.volume.place(seat.node) + self.items[item].orientations[seat.orientation].pads[pad]
                })
            };
            // The box of a net says too little about one with many pins.
            fixed.union(pads.iter().filter_map(at).collect()).size().element_sum()
                * (pads.len() as f64 / 3.0).sqrt().max(1.0)
        };
        let own_mm = |&item: &usize| {
            let Some(seat) = self.seats[item] else { return 0.0 };
            let roofs = || self.seats.iter().flatten().filter_map(|other| other.roof);
            let is_alone = |own: i32| roofs().filter(|roof| roof.abs_diff(own) <= SPARE_CELLS).count() == 1;
            let pause_mm = if seat.roof.is_some_and(is_alone) { PAUSE_MM } else { 0.0 };
            seat.cost_mm + pause_mm + self.items[item].nets.iter().map(length_mm).sum::<f64>()
        };
        items.iter().map(own_mm).sum()
    }

    fn anneal(&mut self, seed: u64, progress: &Progress) -> Result<(), CircuitError> {
        let (mut random, count) = (fastrand::Rng::with_seed(seed), self.items.len());
        let widest = f64::from(self.inside.volume.size.max_element());
        for round in 0..100 {
            progress.tick()?;
            let heat_mm = 20.0 * 0.95_f64.powi(round);
            for _ in 0..(MOVES_PER_COMPONENT * count).min(MOST_MOVES) / 100 {
                let (one, other) = (random.usize(..count), random.usize(..count));
                let (Some(own), Some(theirs)) = (self.seats[one], self.seats[other]) else { continue };
                let reach = widest.powf(random.f64()) as i32;
                let step = IVec3::from_array([(); 3].map(|()| random.i32(-reach..=reach)));
                let quarter = random.usize(..4);
                let any_orientation = random.usize(..self.items[one].orientations.len());
                let wishes = match random.u8(..10) {
                    0..2 if one != other && self.items[one].exposed == self.items[other].exposed => {
                        vec![(one, theirs.orientation ^ (quarter & 2), theirs.node), (other, own.orientation, own.node)]
                    }
                    2 => vec![(one, own.orientation / 4 * 4 + quarter, own.node)],
                    3 => vec![(one, any_orientation, theirs.node + step)],
                    4..8 => vec![(one, own.orientation, own.node + step.with_z(0))],
                    8 if self.floor.is_some() => {
                        let plane = self.floor.unwrap_or_default() - LEVEL_CELLS * random.i32(0..MAIN_LEVEL_COUNT);
                        vec![(one, own.orientation, (own.node + step).with_z(plane))]
                    }
                    _ => vec![(one, own.orientation, own.node + step)],
                };
                self.try_moves(&wishes, -heat_mm * (1.0 - random.f64()).ln());
            }
        }
        Ok(())
    }

    /// Moves items to an orientation and a node each, if they fit there and cost no more than `allowed_mm` more.
    fn try_moves(&mut self, wishes: &[(usize, usize, IVec3)], allowed_mm: f64) {
        let seat = |&(item, orientation, node): &(usize, usize, IVec3)| self.seat(&self.items[item], orientation, node);
        let Some(wished) = wishes.iter().map(seat).collect::<Option<Vec<Seat>>>() else { return };
        let items: Vec<usize> = wishes.iter().map(|wish| wish.0).collect();
        let before_mm = self.cost_mm(&items);
        let old: Vec<Option<Seat>> = items.iter().map(|&item| self.seats[item].take()).collect();
        let are_free = items.iter().zip(wished).all(|(&item, seat)| {
            self.seats[item] = self.is_free(seat.claim).then_some(seat);
            self.seats[item].is_some()
        });
        if !are_free || self.cost_mm(&items) > before_mm + allowed_mm {
            items.into_iter().zip(old).for_each(|(item, seat)| self.seats[item] = seat);
        }
    }
}
