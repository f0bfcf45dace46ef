//! The autorouter's stages in order, and the retries that join it with the placer.

mod fan_out;
mod levels;
mod maze;
mod smooth;

use self::levels::Levels;
use self::maze::{Maze, NetRoute};
use super::place::{Room, place};
use super::rules::check::{check, fineness};
use super::{BodyGrid, Circuit, CircuitError, FeatureIndex, Rules};
use crate::finding::Finding;
use crate::progress::Progress;

/// How often the router starts again from a new placement.
const MOST_PLACEMENTS: usize = 4;

/// Routes these nets anew, around their locked traces and every other net. A net that fails keeps what was found.
pub fn route(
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
    let mut routes: Vec<NetRoute> =
        nets.iter().map(|&net| NetRoute::new(net, circuit.nets[net].width(rules))).collect();
    // Short nets have the fewest other ways, so they go first.
    routes.sort_by_key(|route| circuit.nets[route.net].pins.len());
    progress.begin("Leaving the pads", 1);
    let mut layout = FeatureIndex::new(circuit.features(rules), rules);
    let mut maze = Maze::new(volume, rules, Levels::new(&circuit, volume, rules), &routes, &layout.features);
    let (stubs, mut skies) = fan_out::fan_out(&circuit, &mut layout, &mut maze, &mut routes);
    maze.negotiate(&mut routes, progress)?;

    let first = circuit.traces.len();
    for route in &routes {
        circuit.traces.extend(smooth::traces(&circuit.nets[route.net].name, route, &stubs, volume));
    }
    progress.begin("Smoothing", circuit.traces.len() - first);
    if let Some(skin) = &volume.skin {
        for &net in nets.iter() {
            smooth::raise(&mut circuit, (net, first), skin, volume.cell_mm, rules);
        }
    }
    skies.extend(routes.iter().flat_map(|route| maze.skies(route)));
    let mut layout = FeatureIndex::new(circuit.features(rules).into_iter().chain(skies), rules);
    for index in first..circuit.traces.len() {
        progress.tick()?;
        smooth::smooth(&mut circuit, index, &mut layout, volume, &maze.levels);
    }
    Ok(circuit)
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
    // Between pockets, room for the leads of both, for two traces, for one, and for none but a pad's own.
    let rooms =
        [(6.0, 5.0, 2.0), (4.0, 5.0, 1.0), (2.7, 4.0, 0.0), (0.0, 3.0, 0.0)].map(|(between, under, around)| Room {
            around_mm: if rules.is_on_surface { 0.0 } else { around * cell_mm },
            between_mm: rules.spacing_mm.max(between * cell_mm),
            under_mm: under * cell_mm,
        });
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
            (0, 0) => break,
            // With less room between them, the components that were left open may fit inside.
            (0, _) => room += 1,
            _ => tries += 1,
        }
    }
    best.map(|(_, laid_out)| laid_out).ok_or(refusal)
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
