//! The autorouter's stages in order, and the retries that join it with the placer.

mod fan_out;
mod maze;
mod smooth;
mod tracks;

use std::collections::BTreeMap;

use rayon::prelude::*;

use self::maze::{Maze, NetRoute};
use super::channel::effort;
use super::levels::Levels;
use super::place::{Room, place};
use super::rules::check::{check, fineness};
use super::{BodyGrid, Circuit, CircuitError, Feature, FeatureIndex, Rules, Trace};
use crate::finding::Finding;
use crate::progress::{Cancelled, Progress};

/// How often the router starts again from a new placement.
const MOST_PLACEMENTS: usize = 4;
/// A complete layout is tried again from other placements, for one that the syringe lays with less effort. The tries are
/// as many as have this many pins between them, up to the most.
const TRIED_PINS: usize = 390;
const MOST_TRIES: usize = 16;

/// The fine lattice is searched for the nets that the tracks leave open, if its nodes times those nets are no more.
const MOST_LATTICE_WORK: usize = 6_000_000;

/// Routes these nets anew, around their locked traces and every other net. A net that fails keeps what was found.
pub fn route(
    circuit: &Circuit,
    nets: &[usize],
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<Circuit, CircuitError> {
    super::rating::widen_to_limits(circuit, nets, rules, |circuit| route_once(circuit, nets, volume, rules, progress))
}

/// At the widths that the nets have.
fn route_once(
    circuit: &Circuit,
    nets: &[usize],
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<Circuit, CircuitError> {
    circuit.components.iter().try_for_each(|component| fineness(component, rules))?;
    let _span = tracing::debug_span!("route").entered();
    let mut circuit = circuit.clone();
    circuit.unroute(nets);
    let (levels, first) = (Levels::new(&circuit, volume, rules), circuit.traces.len());
    let (mut open, mut skies) = (nets.to_vec(), Vec::new());
    if let Some(channel) = rules.channel.filter(|_| levels.are_used()) {
        let traces;
        (traces, skies) = tracks::route(&circuit, nets, (volume, rules, &channel), &levels, progress)?;
        circuit.traces.extend(traces);
        let layout = FeatureIndex::new(circuit.features(rules), rules);
        open = terminals(&layout, nets).iter().filter_map(|apart| apart.first()?[0].net).collect();
        if open.len() * volume.len() > MOST_LATTICE_WORK {
            open.clear();
        }
    }
    if !open.is_empty() {
        tracing::debug!(on_lattice = open.len());
        let (traces, more) = on_lattice(&circuit, &open, (volume, rules), levels.clone(), progress)?;
        circuit.traces.extend(traces);
        skies.extend(more);
    }

    progress.begin("Smoothing", circuit.traces.len() - first);
    if let Some(skin) = &volume.skin {
        for &net in nets.iter() {
            smooth::raise(&mut circuit, (net, first), skin, volume.cell_mm, rules);
        }
    }
    let mut layout = FeatureIndex::new(circuit.features(rules).into_iter().chain(skies), rules);
    for index in first..circuit.traces.len() {
        progress.tick()?;
        smooth::smooth(&mut circuit, index, &mut layout, volume, &levels);
    }
    Ok(circuit)
}

/// The traces of some nets, at any height and slope, and the room over their ramps that the tip needs.
fn on_lattice(
    circuit: &Circuit,
    nets: &[usize],
    (volume, rules): (&BodyGrid, &Rules),
    levels: Levels,
    progress: &Progress,
) -> Result<(Vec<Trace>, Vec<Feature>), Cancelled> {
    let mut routes: Vec<NetRoute> =
        nets.iter().map(|&net| NetRoute::new(net, circuit.nets[net].width(rules))).collect();
    // Short nets have the fewest other ways, so they go first.
    routes.sort_by_key(|route| circuit.nets[route.net].pins.len());
    progress.begin("Leaving the pads", 1);
    let mut layout = FeatureIndex::new(circuit.features(rules), rules);
    let mut maze = Maze::new(volume, rules, levels, &routes, &layout.features);
    let (stubs, mut skies) = fan_out::fan_out(circuit, &mut layout, &mut maze, &mut routes);
    maze.negotiate(&mut routes, progress)?;
    let mut traces = Vec::new();
    for route in &routes {
        let own: Vec<&smooth::Stub> = stubs.iter().filter(|stub| stub.net == route.net).collect();
        let place = |node: usize| volume.place(volume.node(node));
        traces.extend(smooth::traces(&circuit.nets[route.net].name, &route.edges, &own, place));
        skies.extend(maze.skies(route));
    }
    Ok((traces, skies))
}

/// For each of some nets, the conductors that are still to be joined, each as its features. None where it has only one.
fn terminals<'a>(layout: &'a FeatureIndex, nets: &[usize]) -> Vec<Vec<Vec<&'a Feature>>> {
    let mut conductors = layout.conductors();
    let mut by_net: BTreeMap<usize, BTreeMap<usize, Vec<&Feature>>> = BTreeMap::new();
    for (index, feature) in layout.features.iter().enumerate() {
        if let Some(net) = feature.net {
            by_net.entry(net).or_default().entry(conductors.find(index)).or_default().push(feature);
        }
    }
    let apart =
        |net: &usize| by_net.remove(net).filter(|own| own.len() > 1).unwrap_or_default().into_values().collect();
    nets.iter().map(apart).collect()
}

/// Places the `movable` components and routes every net. Of several tries, the one with the fewest open nets is kept.
pub fn lay_out(
    circuit: &Circuit,
    movable: &[usize],
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    circuit.components.iter().try_for_each(|component| fineness(component, rules))?;
    let nets: Vec<usize> = (0..circuit.nets.len()).collect();
    let mut bare = circuit.clone();
    bare.unroute(&nets);
    movable.iter().for_each(|&index| bare.components[index].exposed |= rules.is_on_surface);
    let cell_mm = volume.cell_mm;
    let has_buried = bare.components.iter().any(|component| !component.exposed);
    // Between pockets, room for the leads of both, for two traces, for one, and for none but a pad's own.
    let sizes = [(6.0, 5.0, 2.0), (4.0, 5.0, 1.0), (2.7, 4.0, 0.0), (0.0, 3.0, 0.0)];
    let room = |&(between, under, around): &(f64, f64, f64), has_sides: bool| Room {
        between_mm: rules.spacing_mm.max(between * cell_mm),
        under_mm: under * cell_mm,
        around_mm: if rules.is_on_surface { 0.0 } else { around * cell_mm },
        climb_mm: if rules.is_on_surface || !has_buried { 0.0 } else { 2.0 * around * cell_mm },
        has_sides,
    };
    // Contacts on a wall cannot be laid wet, so the top is tried first.
    let has_exposed = movable.iter().any(|&index| bare.components[index].exposed);
    let on_top = if rules.is_on_surface {
        &[][..]
    } else if has_exposed {
        &sizes[..3]
    } else {
        &sizes[..1]
    };
    let rooms: Vec<Room> =
        on_top.iter().map(|size| room(size, false)).chain(sizes[1..].iter().map(|size| room(size, true))).collect();
    let (mut best, mut refusal) = (None, CircuitError::NoBody);
    let (mut room, mut tries) = (0, 0);
    while room < rooms.len() && tries < MOST_PLACEMENTS {
        let mut placed = bare.clone();
        let findings = match place(&mut placed, movable, (volume, rules), (rooms[room], tries as u64), progress) {
            Ok(findings) => findings,
            Err(error @ CircuitError::TooSmall { .. }) => {
                (refusal, room) = (error, room + 1);
                continue;
            }
            Err(other) => return Err(other),
        };
        let routed = route(&placed, &nets, volume, rules, progress)?;
        let faults = (check(&routed, None, rules).air_wires.len(), findings.len());
        if best.as_ref().is_none_or(|(least, _)| faults < *least) {
            best = Some((faults, (routed, findings)));
        }
        match faults {
            _ if movable.is_empty() => break,
            (0, 0) => {
                let Some((_, first)) = best else { break };
                return easiest(first, &bare, movable, (volume, rules), rooms[room], progress);
            }
            // With less room between them, the components that were left open may fit inside.
            (0, _) => room += 1,
            _ => (room, tries) = (room.max(on_top.len()), tries + 1),
        }
    }
    best.map(|(_, laid_out)| laid_out).ok_or(refusal)
}

/// Of a complete layout and of others with the same room, the one that takes the syringe the least effort.
fn easiest(
    first: (Circuit, Vec<Finding>),
    bare: &Circuit,
    movable: &[usize],
    (volume, rules): (&BodyGrid, &Rules),
    room: Room,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    let pins: usize = bare.nets.iter().map(|net| net.pins.len()).sum();
    let tries = if rules.channel.is_some() { (TRIED_PINS / pins.max(1)).min(MOST_TRIES) } else { 0 };
    let nets: Vec<usize> = (0..bare.nets.len()).collect();
    progress.begin("Trying other places", tries);
    let other = |seed: usize| {
        let (mut placed, quiet) = (bare.clone(), Progress::default());
        progress.tick().ok()?;
        let findings =
            place(&mut placed, movable, (volume, rules), (room, (MOST_PLACEMENTS + seed) as u64), &quiet).ok()?;
        let routed = route(&placed, &nets, volume, rules, &quiet).ok()?;
        (findings.is_empty() && check(&routed, None, rules).findings.is_empty()).then_some((routed, findings))
    };
    let others: Vec<(Circuit, Vec<Finding>)> = (1..tries).into_par_iter().filter_map(other).collect();
    progress.check()?;
    let efforts: Vec<usize> =
        [&first].into_par_iter().chain(&others).map(|(circuit, _)| effort(circuit, volume, rules)).collect();
    tracing::debug!(?efforts);
    let least = others
        .into_iter()
        .zip(&efforts[1..])
        .filter(|&(_, &effort)| effort < efforts[0])
        .min_by_key(|&(_, &effort)| effort);
    Ok(least.map_or(first, |(laid_out, _)| laid_out))
}

/// Places what has no place, and routes what is open. Traces that are there are only given up if they are in the way.
pub fn complete(
    circuit: &Circuit,
    volume: &BodyGrid,
    rules: &Rules,
    progress: &Progress,
) -> Result<(Circuit, Vec<Finding>), CircuitError> {
    let unplaced: Vec<usize> =
        (0..circuit.components.len()).filter(|&index| circuit.components[index].pose.is_none()).collect();
    if circuit.traces.iter().any(|trace| !trace.locked) {
        let mut held = circuit.clone();
        held.traces.iter_mut().for_each(|trace| trace.locked = true);
        match lay_out(&held, &unplaced, volume, rules, progress) {
            Ok((mut done, findings)) if check(&done, None, rules).findings.is_empty() => {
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
