//! Gives components the places that they had on their board, as seen from above, and finds a height for each.

use glam::{DAffine2, DQuat, DVec2, DVec3, IVec3};

use super::floor::{MOST_CLIMBING_PINS, over_stack};
use super::{InsideCounts, LeftOpen};
use crate::circuit::board::BoardLayout;
use crate::circuit::levels::LEVEL_CELLS;
use crate::circuit::{BodyGrid, Circuit, CircuitError, Component, Kept, Pose, Rules, Solid};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::Bounds;
use crate::progress::Progress;

/// Pockets may all but touch, since a board's components stand closer than the spacing that the placer keeps.
const LEAST_WALL_MM: f64 = 0.05;
/// Under a pocket, for the ramps from its pads.
const UNDER_CELLS: f64 = 5.0;
/// A component that is too tall to be buried within so many cells of the floor is left open on it.
const DIVE_CELLS: i32 = 2 * LEVEL_CELLS;
/// A component moves this far before it leaves the floor for another height, in so many steps.
const NUDGE_MM: f64 = 0.5;
const NUDGES: i32 = 2;
/// Each further ring of places is so much wider, and has so many.
const RING_GROWTH: f64 = 1.25;
const RING_PLACES: u32 = 16;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{component} has no room at its place on the board, and lies {by_mm:.2} mm from it")]
struct Moved {
    component: String,
    by_mm: f64,
    at: DVec3,
}

impl Diagnostic for Moved {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "placement")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }
}

struct Keeper<'a> {
    volume: &'a BodyGrid,
    rules: &'a Rules,
    floor: i32,
    claims: Vec<(Bounds, Solid)>,
}

/// Seats and locks the `kept` components that have no constraints, with the board's middle over the body's. All others that are not locked lose
/// their places, and all traces go but the locked ones between those that stay.
pub fn keep_placement(
    circuit: &Circuit,
    kept: Kept,
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    let board = circuit.board.as_ref().ok_or(CircuitError::NoBoard)?;
    let is_kept = |component: &Component| {
        let reference = &component.reference;
        kept.holds(component) && board.seats.contains_key(reference) && !circuit.constraints.contains_key(reference)
    };
    let (mut new, bed_from_board) = (circuit.clone(), bed_from_board(board, volume));
    for component in &mut new.components {
        // Such a lock is from an earlier choice of what to keep, which this one replaces.
        let (seat, pose) = (board.seats.get(&component.reference), component.pose);
        let is_at_seat = seat.zip(pose).is_some_and(|(seat, pose)| {
            bed_from_board.transform_point2(seat.at).distance(pose.at.truncate()) < NUDGE_MM + LEAST_WALL_MM
        });
        component.locked &= !is_at_seat;
    }
    for component in new.components.iter_mut().filter(|component| is_kept(component) || !component.locked) {
        (component.pose, component.pocket_depth_mm) = (None, None);
        component.exposed |= rules.is_on_surface;
        new.traces.retain(|trace| {
            trace.locked && trace.ends.iter().flatten().all(|end| end.component != component.reference)
        });
    }
    let floor = over_stack(&new, &InsideCounts::new(volume, rules.wall_mm), rules);
    let claims = new.features(rules).into_iter().map(|feature| (feature.solid.bounds(), feature.solid)).collect();
    let mut keeper = Keeper { volume, rules, floor, claims };

    let pad_nets = circuit.pad_nets();
    let mut order: Vec<usize> = (0..new.components.len()).filter(|&index| is_kept(&new.components[index])).collect();
    // A shaft passes every height, and the pins of a large component are hard to reach at any other than the floor's.
    order.sort_by_key(|&index| (!new.components[index].exposed, std::cmp::Reverse(pad_nets[index].len())));
    progress.begin("Keeping the places", order.len());
    let mut findings = Vec::new();
    for (placed, &index) in order.iter().enumerate() {
        progress.tick()?;
        let component = &mut new.components[index];
        let (seat, reference) = (board.seats[&component.reference], component.reference.clone());
        let turn = DQuat::from_rotation_z(seat.angle_deg.to_radians() + bed_from_board.x_axis.to_angle());
        let wish = Pose { at: bed_from_board.transform_point2(seat.at).extend(0.0), turn };
        let Some((pose, exposed)) = keeper.seat(component, pad_nets[index].iter().flatten().count(), wish) else {
            let (size_mm, package) = (component.package.size_mm(), component.package.name.clone());
            return Err(CircuitError::TooSmall { reference, package, size_mm, placed, count: order.len() });
        };
        if exposed != std::mem::replace(&mut component.exposed, exposed) {
            findings.push(LeftOpen { component: reference.clone() }.into());
        }
        let by_mm = pose.at.truncate().distance(wish.at.truncate());
        findings.extend((by_mm > 0.0).then(|| Moved { component: reference, by_mm, at: pose.at }.into()));
        (component.pose, component.locked) = (Some(pose), true);
        let claim = keeper.claim(component, pose);
        keeper.claims.push((claim.bounds(), claim));
    }
    Ok((new, findings))
}

/// The board is turned by a quarter if only then it fits.
fn bed_from_board(board: &BoardLayout, volume: &BodyGrid) -> DAffine2 {
    let (size_mm, room_mm) = (board.bounds().size(), volume.bounds().size().truncate());
    let is_turned = size_mm.cmpgt(room_mm).any() && size_mm.perp().abs().cmple(room_mm).all();
    let angle_rad = if is_turned { std::f64::consts::FRAC_PI_2 } else { 0.0 };
    DAffine2::from_angle_translation(angle_rad, volume.bounds().center().truncate())
        * DAffine2::from_translation(-board.bounds().center())
}

impl Keeper<'_> {
    /// The nearest pose that has room, and whether the component is then exposed.
    fn seat(&self, component: &Component, pins: usize, wish: Pose) -> Option<(Pose, bool)> {
        let open = Component { exposed: true, ..component.clone() };
        let ring = |radius_mm: f64| {
            let place =
                move |step: u32| DVec2::from_angle(std::f64::consts::TAU * f64::from(step) / f64::from(RING_PLACES));
            (0..if radius_mm > 0.0 { RING_PLACES } else { 1 })
                .map(move |step| wish.at.truncate() + place(step) * radius_mm)
        };
        let at_best = |component: &Component, at: DVec2, tries: usize| {
            let poses = self.poses(component, pins, Pose { at: at.extend(0.0), ..wish });
            poses
                .into_iter()
                .take(tries)
                .find(|&pose| self.is_free(component, pose))
                .map(|pose| (pose, component.exposed))
        };
        let at_any = |at: DVec2| at_best(component, at, usize::MAX).or_else(|| at_best(&open, at, usize::MAX));
        let mut nudged = (0..=NUDGES).flat_map(|step| ring(NUDGE_MM * f64::from(step) / f64::from(NUDGES)));
        let is_shallow = |pose: &Pose| self.volume.nearest_node(pose.at).z >= self.floor - DIVE_CELLS;
        let is_buriable = self.poses(component, pins, wish).iter().any(is_shallow);
        let radii = std::iter::successors(Some(0.0), |mm: &f64| Some((mm * RING_GROWTH).max(NUDGE_MM)));
        nudged.find_map(|at| at_best(if is_buriable { component } else { &open }, at, 1)).or_else(|| {
            radii.take_while(|&mm| mm < self.volume.bounds().size().length()).flat_map(ring).find_map(at_any)
        })
    }

    /// The heights at which a component lies in the body, the best first.
    fn poses(&self, component: &Component, pins: usize, wish: Pose) -> Vec<Pose> {
        let pose = |plane: i32| Pose { at: wish.at.with_z(self.volume.place(IVec3::Z * plane).z), ..wish };
        let planes = (0..self.volume.size.z).rev();
        let on_level = planes.filter(|plane| self.rules.is_on_surface || (self.floor - plane) % LEVEL_CELLS == 0);
        let mut planes: Vec<i32> = on_level.filter(|&plane| self.fits(component, pose(plane))).collect();
        if !component.exposed || pins > MOST_CLIMBING_PINS && !self.rules.is_on_surface {
            // Over the floor, the way down to the levels may be walled in by pockets.
            planes.sort_by_key(|&plane| (plane > self.floor, plane.abs_diff(self.floor)));
        }
        planes.into_iter().map(pose).collect()
    }

    /// An exposed component needs the body only under its pads, since a connector may stand out over the edge.
    fn fits(&self, component: &Component, pose: Pose) -> bool {
        let (volume, wall_mm) = (self.volume, self.rules.wall_mm.max(LEAST_WALL_MM));
        // The floor may have a single level under it, but nothing goes lower to where it has as few.
        let is_sunk = volume.nearest_node(pose.at).z < self.floor;
        let under = DVec3::NEG_Z * if is_sunk { UNDER_CELLS } else { f64::from(LEVEL_CELLS) } * volume.cell_mm;
        let mut pads = component.package.pads.iter().map(|pad| pose.at + pose.turn * pad.at);
        if !pads.all(|pad| volume.shallow([pad, pad + under], wall_mm).is_none()) {
            return false;
        }
        let (corners, roof_mm) = (component.floor(pose, self.rules), component.roof_mm(pose, self.rules));
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        let mut edges = sides.flat_map(|(&from, &to)| [[from, to], [from.with_z(roof_mm), to.with_z(roof_mm)]]);
        component.exposed || edges.all(|ends| volume.shallow(ends, wall_mm).is_none())
    }

    /// Its pocket, with the room under it and the roof over it.
    fn claim(&self, component: &Component, pose: Pose) -> Solid {
        let (under_mm, over_mm) = (UNDER_CELLS * self.volume.cell_mm, self.rules.wall_mm.max(0.0));
        match component.pocket_block(pose, self.rules) {
            Solid::Block { centre, turn, half_mm } => Solid::Block {
                centre: centre + DVec3::Z * (over_mm - under_mm) / 2.0,
                turn,
                half_mm: half_mm + DVec3::Z * (over_mm + under_mm) / 2.0,
            },
            other => other,
        }
    }

    fn is_free(&self, component: &Component, pose: Pose) -> bool {
        let claim = self.claim(component, pose);
        let around = claim.bounds().grown(LEAST_WALL_MM);
        !self.claims.iter().any(|(bounds, other)| bounds.overlaps(around) && claim.gap(other, 0.0).mm < LEAST_WALL_MM)
    }
}
