//! The autorouter's stages in order.

mod crowding;
mod fan_out;
mod layout;
mod maze;
mod smooth;
mod tracks;

use std::collections::BTreeMap;

pub use self::layout::{complete, complete_keeping};
use self::maze::{Maze, NetRoute};
#[cfg(feature = "gui")]
pub use self::{crowding::crowding, layout::lay_out};
use super::levels::Levels;
use super::{BodyGrid, Circuit, CircuitError, Feature, FeatureIndex, Rules, Trace};
use crate::progress::{Cancelled, Progress};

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
    layout::fineness_of_all(circuit, rules)?;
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
