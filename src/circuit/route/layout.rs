//! The retries that join the placer with the router: less room, other places, a stack of levels, narrower traces.

use std::ops::Range;

use rayon::prelude::*;

use super::crowding::crowding;
use super::route;
use crate::circuit::channel::effort;
use crate::circuit::place::{Room, keep_placement, open_tall_pockets, place};
use crate::circuit::rules::check::{check, fineness};
use crate::circuit::{BodyGrid, Circuit, CircuitError, Kept, Rules};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::progress::Progress;

/// How often the router starts again from a new placement.
const MOST_PLACEMENTS: usize = 4;
/// A small circuit is laid out from two placements at once, and the one that the syringe lays with less effort is kept.
/// Further pairs are tried until they have this many pins between them and the visits are few, up to the most.
const PAIR: usize = 2;
const TRIED_PINS: usize = 200;
const FEW_VISITS: usize = 9;
const MOST_PAIRS: usize = 4;

/// A circuit with more connections is large: it is placed on one floor, over a stack of levels.
const MOST_SMALL_CONNECTIONS: usize = 110;
/// A large circuit is placed again as often as has this many pins between the tries.
const RETRIED_PINS: usize = 1800;
/// In cells: between pockets, under them, and toward the wall. Between them is room for the leads of both, for two
/// traces, for one, and for none but a pad's own.
const ROOMS: [[f64; 3]; 4] = [[6.0, 5.0, 2.0], [4.0, 5.0, 1.0], [2.7, 4.0, 0.0], [0.0, 3.0, 0.0]];
/// A large circuit gets the most room with which its components claim no more than this share of the body's plan.
const CLAIMED_SHARE: f64 = 0.65;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("there is no room for the widths of the board's net classes, so {} {} mm wide", name_nets(.nets), .width_mm)]
struct Narrowed {
    nets: Vec<String>,
    width_mm: f64,
}

fn name_nets(nets: &[String]) -> String {
    format!("{} {}", nets.join(", "), if nets.len() == 1 { "is" } else { "are" })
}

impl Diagnostic for Narrowed {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "width")
    }
}

struct Layout {
    circuit: Circuit,
    findings: Vec<Finding>,
    /// Open connections, constraints that are not met, and findings.
    faults: [usize; 3],
    /// The design rules that it breaks, and its effort. Both are 0 where it is not compared with another.
    costs: [usize; 2],
    visits: usize,
}

struct Attempts<'a> {
    /// Without the traces that are not locked.
    bare: Circuit,
    movable: &'a [usize],
    volume: &'a BodyGrid,
    rules: &'a Rules,
    progress: &'a Progress,
    best: Option<Layout>,
    refusal: CircuitError,
}

/// Places the `movable` components and routes every net. Of several tries, the one with the fewest open nets is kept.
pub fn lay_out(
    circuit: &Circuit,
    movable: &[usize],
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    fineness_of_all(circuit, rules)?;
    let mut bare = circuit.clone();
    bare.unroute(&Vec::from_iter(0..circuit.nets.len()));
    movable.iter().for_each(|&index| bare.components[index].exposed |= rules.is_on_surface);
    let opened = open_tall_pockets(&mut bare, movable, rules);
    let mut attempts = Attempts { bare, movable, volume, rules, progress, best: None, refusal: CircuitError::NoBody };
    if rules.is_on_surface || circuit.connections() <= MOST_SMALL_CONNECTIONS {
        attempts.on_few_levels()?;
    }
    if !rules.is_on_surface && attempts.best.as_ref().is_none_or(|best| best.faults[0] > 0) {
        attempts.on_a_stack()?;
    }
    let Layout { circuit, mut findings, .. } = attempts.best.ok_or(attempts.refusal)?;
    findings.extend(Finding::list(opened));
    findings.extend(crowding(&circuit, volume, rules));
    Ok((circuit, findings))
}

/// Names the finest package, whose tip serves all the others.
pub(super) fn fineness_of_all(circuit: &Circuit, rules: &Rules) -> Result<(), CircuitError> {
    let tips_mm = circuit.components.iter().map(|component| (component.package.widest_tip_mm(), component));
    tips_mm.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Ok(()), |(_, component)| fineness(component, rules))
}

impl Attempts<'_> {
    fn room(&self, [between, under, around]: [f64; 3], has_sides: bool) -> Room {
        let (rules, cell_mm) = (self.rules, self.volume.cell_mm);
        let has_buried = self.bare.components.iter().any(|component| !component.exposed);
        Room {
            between_mm: rules.spacing_mm.max(between * cell_mm),
            under_mm: under * cell_mm,
            around_mm: if rules.is_on_surface { 0.0 } else { around * cell_mm },
            climb_mm: if rules.is_on_surface || !has_buried { 0.0 } else { 2.0 * around * cell_mm },
            has_sides,
            has_escapes: false,
            is_stacked: false,
        }
    }

    fn layout(&self, room: Room, seed: usize, progress: &Progress) -> Result<Layout, CircuitError> {
        let mut placed = self.bare.clone();
        let findings = place(&mut placed, self.movable, (self.volume, self.rules), (room, seed as u64), progress)?;
        let circuit = route(&placed, &Vec::from_iter(0..placed.nets.len()), self.volume, self.rules, progress)?;
        let unmet = circuit.unmet(Some(self.volume)).iter().filter(|(index, _)| self.movable.contains(index)).count();
        let report = check(&circuit, None, self.rules);
        let faults = [report.air_wires.len(), unmet, findings.len()];
        let is_compared = !room.is_stacked && faults[0] == 0 && !self.movable.is_empty();
        let effort = if is_compared { effort(&circuit, self.volume, self.rules) } else { Default::default() };
        let costs = [if is_compared { report.findings.len() } else { 0 }, effort.starts];
        tracing::debug!(?room, seed, ?faults, ?costs);
        Ok(Layout { circuit, findings, faults, costs, visits: effort.visits })
    }

    /// Keeps the best layout so far. Returns the fewest faults of these, unless the components do not fit.
    fn attempt(&mut self, room: Room, seeds: Range<usize>) -> Result<Option<[usize; 3]>, CircuitError> {
        let layout = |seed: usize| {
            let progress = if seed == seeds.start { self.progress.clone() } else { self.progress.quiet() };
            self.layout(room, seed, &progress)
        };
        let mut fewest = None;
        for outcome in seeds.clone().into_par_iter().map(layout).collect::<Vec<_>>() {
            match outcome {
                Ok(layout) => {
                    fewest = fewest.into_iter().chain([layout.faults]).min();
                    if self.best.as_ref().is_none_or(|best| (layout.faults, layout.costs) < (best.faults, best.costs)) {
                        self.best = Some(layout);
                    }
                }
                Err(refusal @ CircuitError::TooSmall { .. }) => self.refusal = refusal,
                Err(other) => return Err(other),
            }
        }
        Ok(fewest)
    }

    fn on_few_levels(&mut self) -> Result<(), CircuitError> {
        // Contacts on a wall cannot be laid wet, so the top is tried first.
        let has_exposed = self.movable.iter().any(|&index| self.bare.components[index].exposed);
        let on_top = &ROOMS[..if self.rules.is_on_surface {
            0
        } else if has_exposed {
            3
        } else {
            1
        }];
        let on_any_face = ROOMS[1..].iter().map(|&size| self.room(size, true));
        let rooms: Vec<Room> = on_top.iter().map(|&size| self.room(size, false)).chain(on_any_face).collect();
        let (mut room, mut tries) = (0, 0);
        while room < rooms.len() && tries < MOST_PLACEMENTS {
            let has_choice = !self.movable.is_empty() && self.rules.channel.is_some() && !self.rules.is_on_surface;
            match self.attempt(rooms[room], PAIR * tries..PAIR * tries + if has_choice { PAIR } else { 1 })? {
                Some(_) if self.movable.is_empty() => break,
                Some([0, 0, 0]) => return self.ease(rooms[room]),
                // With less room between them, those that were left open may fit inside, and those that should be near are.
                None | Some([0, ..]) => room += 1,
                Some(_) => (room, tries) = (room.max(on_top.len()), tries + 1),
            }
        }
        Ok(())
    }

    /// Tries other placements with the same room, for one that takes the syringe less effort.
    fn ease(&mut self, room: Room) -> Result<(), CircuitError> {
        let pins: usize = self.bare.nets.iter().map(|net| net.pins.len()).sum();
        let pairs = if self.rules.channel.is_some() { (TRIED_PINS / (PAIR * pins).max(1)).min(MOST_PAIRS) } else { 0 };
        for pair in 1..MOST_PAIRS {
            if pair < pairs || self.best.as_ref().is_some_and(|best| best.visits > FEW_VISITS) {
                let first = PAIR * (MOST_PLACEMENTS + pair - 1);
                self.attempt(room, first..first + PAIR)?;
            }
        }
        Ok(())
    }

    fn on_a_stack(&mut self) -> Result<(), CircuitError> {
        let stacked = |size: [f64; 3], has_sides: bool| Room {
            climb_mm: 0.0,
            has_escapes: true,
            is_stacked: true,
            ..self.room(size, has_sides)
        };
        let claimed_mm2 = |room: &Room| {
            let sides_mm = self.bare.components.iter().map(|each| each.package.bounds().size() + room.between_mm);
            sides_mm.map(|mm| (mm + 2.0 * self.rules.pocket_clearance_mm).element_product()).sum::<f64>()
        };
        let is_tight = |room: &Room| claimed_mm2(room) > CLAIMED_SHARE * self.volume.plan_mm2();
        let roomy = ROOMS[..3].iter().map(|&size| stacked(size, false)).skip_while(is_tight);
        let [between, under, around] = ROOMS[3];
        let close = [false, true].map(|has_sides| stacked([between, under + 2.0, around], has_sides));
        let rooms: Vec<Room> =
            roomy.chain(close).chain([Room { has_escapes: false, ..stacked(ROOMS[3], true) }]).collect();
        let pins: usize = self.bare.nets.iter().map(|net| net.pins.len()).sum();
        let most_tries = (RETRIED_PINS / pins.max(1)).clamp(1, MOST_PLACEMENTS);
        let (mut room, mut tries, mut narrowed) = (0, 0, None);
        while room < rooms.len() && (tries < most_tries || narrowed.is_some() && tries == 1) {
            match self.attempt(rooms[room], tries..tries + 1)? {
                None => room += 1,
                Some([0, 0, _]) => break,
                Some([0, ..]) => (room, tries) = (room + 1, tries + 1),
                Some(_) => {
                    let is_new = narrowed.is_none() && {
                        narrowed = self.narrow();
                        narrowed.is_some()
                    };
                    tries = if self.movable.is_empty() && !is_new { usize::MAX } else { tries + 1 };
                }
            }
        }
        if let Some(best) = self.best.as_mut().filter(|best| best.circuit.nets == self.bare.nets) {
            best.findings.extend(narrowed.map(Finding::from));
        }
        Ok(())
    }

    /// Takes the widths of the board's classes from the nets. A width that the user has set stays.
    fn narrow(&mut self) -> Option<Narrowed> {
        let classes = &self.bare.board.as_ref()?.class_widths_mm;
        let mut nets = Vec::new();
        for net in &mut self.bare.nets {
            if net.width_mm.take_if(|mm| classes.get(&net.name) == Some(mm)).is_some() {
                nets.push(net.name.clone());
            }
        }
        (!nets.is_empty()).then_some(Narrowed { nets, width_mm: self.rules.width_mm })
    }
}

/// Gives the `kept` components their places on the board, places the others, and routes every net.
pub fn complete_keeping(
    circuit: &Circuit,
    kept: Kept,
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    fineness_of_all(circuit, rules)?;
    let (seated, findings) = keep_placement(circuit, kept, volume, rules, progress)?;
    complete(&seated, volume, rules, progress).map(|(circuit, more)| (circuit, [findings, more].concat()))
}

/// Without the places that do not meet their constraints, nor the traces that lead there.
fn released(circuit: &Circuit, volume: &BodyGrid) -> Circuit {
    let (mut released, pad_nets) = (circuit.clone(), circuit.pad_nets());
    for (index, _) in circuit.unmet(Some(volume)).into_iter().filter(|(index, _)| !circuit.is_held(*index)) {
        released.components[index].pose = None;
        released.unroute(&pad_nets[index].iter().flatten().copied().collect::<Vec<_>>());
    }
    released
}

/// Places what has no place or a wrong one, and routes what is open. Traces that are there are only given up if they are in the way.
pub fn complete(
    circuit: &Circuit,
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    let circuit = &released(circuit, volume);
    let unplaced: Vec<usize> =
        (0..circuit.components.len()).filter(|&index| circuit.components[index].pose.is_none()).collect();
    if circuit.traces.iter().any(|trace| !trace.locked) {
        // What the user has to mend, such as pockets that a board has close together, is no reason to route again.
        let warnings = |circuit: &Circuit| {
            let findings = check(circuit, None, rules).findings;
            findings.into_iter().partition::<Vec<_>, _>(|finding| finding.severity == Severity::Warning)
        };
        let is_worse = |done: &Circuit| matches!(warnings(done), (own, errors) if !errors.is_empty() || own.len() > warnings(circuit).0.len());
        let mut held = circuit.clone();
        held.traces.iter_mut().for_each(|trace| trace.locked = true);
        match lay_out(&held, &unplaced, volume, rules, progress) {
            Ok((mut done, findings)) if !is_worse(&done) => {
                done.traces.iter_mut().zip(&circuit.traces).for_each(|(trace, old)| trace.locked = old.locked);
                return Ok((done, findings));
            }
            // The traces that are there take room that is needed.
            Ok(_) | Err(CircuitError::TooSmall { .. }) => {}
            Err(cause) => return Err(cause),
        }
    }
    lay_out(circuit, &unplaced, volume, rules, progress)
}
