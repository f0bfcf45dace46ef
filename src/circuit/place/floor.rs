//! Chooses the one floor on which most pins can lie. Each pin off it needs a ramp, and so strokes and visits.

use glam::IVec3;

use super::{InsideCounts, Movable, Placer, Seat};
use crate::circuit::levels::{LEVEL_CELLS, MAIN_LEVEL_COUNT};
use crate::circuit::{Circuit, Rules};

/// A plane is sampled at about this many nodes along each side.
const SAMPLES: i32 = 24;
/// A plane has room enough with this share of what all components claim, or of what the roomiest one has.
const ROOMY_SHARE: f64 = 0.35;
/// A stroke costs as much as this length of wire.
const STROKE_MM: f64 = 12.0;
/// The strokes that a pin takes for each level that it lies under the floor, where it meets one of the floor's levels.
const STROKES_A_LEVEL: f64 = 0.35;
/// The same for any other pin: one for each of these rises that it begins, and a little for each millimetre.
const RISE_A_STROKE_MM: f64 = 4.0;
const STROKES_A_MM: f64 = 0.05;

/// In a large circuit, an exposed component with more pins stands on the floor, at the bottom of its shaft.
pub const MOST_CLIMBING_PINS: usize = 3;
/// Its floor is low enough to bury this share of the pins that should be buried.
const BURIED_SHARE: f64 = 0.85;
/// A connection is about this share of the side of a square floor long, and traces fill this share of a level.
const CONNECTION_SHARE: f64 = 0.22;
const FILLED_SHARE: f64 = 0.3;
const FEWEST_LEVELS: f64 = 3.0;
/// A plane on which this share of all pins stays is the floor.
const HELD_SHARE: f64 = 0.2;

/// The floor of a large circuit: as high as its buried components allow, and never under the levels that its nets need.
pub fn over_stack(circuit: &Circuit, inside: &InsideCounts, rules: &Rules) -> i32 {
    let (volume, pad_nets) = (inside.volume, circuit.pad_nets());
    let pins = |index: usize| pad_nets[index].iter().flatten().count();
    let mut held = vec![0; volume.size.z as usize];
    circuit.placed().for_each(|(index, _, pose)| held[volume.nearest_node(pose.at).z as usize] += pins(index));
    let all: usize = (0..pad_nets.len()).map(pins).sum();
    let fullest = (0..volume.size.z).max_by_key(|&plane| held[plane as usize]);
    if let Some(plane) = fullest.filter(|&plane| held[plane as usize] as f64 > HELD_SHARE * all as f64) {
        return plane;
    }

    let nodes = |plane: i32| inside.count(IVec3::Z * plane, volume.size.with_z(plane));
    let most = (0..volume.size.z).map(nodes).max().unwrap_or_default().max(1);
    let mut roomy = (0..volume.size.z).filter(|&plane| 2 * nodes(plane) >= most);
    let bottom = roomy.next().unwrap_or_default();
    let top = roomy.next_back().unwrap_or(bottom);
    let trace_cells = circuit.connections() as f64 * CONNECTION_SHARE * f64::from(most).sqrt();
    let levels = 1.0 + trace_cells * f64::from(LEVEL_CELLS) / (FILLED_SHARE * f64::from(most));
    let lowest = bottom + LEVEL_CELLS * levels.max(FEWEST_LEVELS).ceil() as i32;

    let buried = circuit.components.iter().enumerate().filter(|(_, component)| !component.exposed);
    let cells = |height_mm: f64| ((height_mm + rules.layer_mm) / volume.cell_mm).ceil() as i32;
    let mut heights: Vec<i32> =
        buried.flat_map(|(index, component)| vec![cells(component.package.height_mm); pins(index)]).collect();
    heights.sort_unstable();
    let height = heights.get((BURIED_SHARE * heights.len() as f64) as usize).copied().unwrap_or_default();
    (top - height).max(lowest).min(top)
}

impl Placer<'_> {
    /// The exposed components have their seats. `fixed` has the plane and the pins of each that stays where it is.
    pub(super) fn choose_floor(&mut self, mut fixed: Vec<(i32, usize)>) {
        let buried = &self.items[self.seats.iter().flatten().count()..];
        fixed.extend(self.items.iter().zip(self.seats.iter().flatten()).map(|(item, seat)| (seat.node.z, item.pins)));
        let claimed = |item: &Movable| item.orientations[0].claim.size().truncate().element_product();
        let claimed_mm2: f64 = buried.iter().map(claimed).sum();
        let highest: Vec<(i32, usize)> =
            buried.iter().filter_map(|item| Some((self.highest_plane(item, claimed_mm2)?, item.pins))).collect();
        let cost_mm = |floor: i32| {
            // A buried component can go lower than its highest place.
            let sunk_mm = |&(highest, pins): &(i32, usize)| {
                let planes = (0..LEVEL_CELLS).map(|lower| highest.min(floor) - lower);
                planes.map(|plane| self.climb_mm(plane - floor, pins)).fold(f64::INFINITY, f64::min)
            };
            let held_mm = fixed.iter().map(|&(plane, pins)| self.climb_mm(plane - floor, pins));
            highest.iter().map(sunk_mm).chain(held_mm).sum::<f64>()
        };
        let planes = highest.iter().chain(&fixed).flat_map(|&(plane, _)| [plane, plane - 1, plane + LEVEL_CELLS]);
        self.floor = planes.min_by(|&a, &b| cost_mm(a).total_cmp(&cost_mm(b)).then(b.cmp(&a)));
        let priced = |(item, seat): (&Movable, &Option<Seat>)| {
            seat.and_then(|seat| self.seat(item, seat.orientation, seat.node))
        };
        self.seats = self.items.iter().zip(&self.seats).map(priced).collect();
    }

    /// What it costs to have some pins so many cells off the floor.
    pub(super) fn climb_mm(&self, cells: i32, pins: usize) -> f64 {
        let cell_mm = self.inside.volume.cell_mm;
        let (rise_mm, levels) = (f64::from(cells.abs()) * cell_mm, -cells / LEVEL_CELLS);
        let strokes = match cells % LEVEL_CELLS == 0 && (0..MAIN_LEVEL_COUNT).contains(&levels) {
            true => STROKES_A_LEVEL * f64::from(levels),
            false => ((rise_mm + f64::from(LEVEL_CELLS) * cell_mm) / RISE_A_STROKE_MM).ceil() + STROKES_A_MM * rise_mm,
        };
        pins as f64 * strokes * STROKE_MM
    }

    /// The highest plane on which a buried component has room beside all the others. Spreading has left it some.
    fn highest_plane(&self, item: &Movable, claimed_mm2: f64) -> Option<i32> {
        let volume = self.inside.volume;
        let stride = (volume.size.truncate().max_element() / SAMPLES).max(1);
        let room_mm2 = |plane: i32| {
            let rows = (0..volume.size.y).step_by(stride as usize);
            let nodes =
                rows.flat_map(|y| (0..volume.size.x).step_by(stride as usize).map(move |x| IVec3::new(x, y, plane)));
            let is_free = |node: IVec3, turn: usize| {
                self.seat(item, turn, node).is_some_and(|seat| self.is_spread() || self.is_free(seat.claim))
            };
            let places = nodes.filter(|&node| is_free(node, 0) || is_free(node, 1)).count();
            places as f64 * (f64::from(stride) * volume.cell_mm).powi(2)
        };
        let rooms_mm2: Vec<f64> = (0..volume.size.z).map(room_mm2).collect();
        let enough_mm2 = ROOMY_SHARE * claimed_mm2.min(rooms_mm2.iter().copied().fold(0.0, f64::max));
        rooms_mm2.iter().rposition(|&mm2| mm2 > 0.0 && mm2 >= enough_mm2).map(|plane| plane as i32)
    }
}
