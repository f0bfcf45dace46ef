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
use super::channel::effort;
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
    let router = Router { bare: &circuit, nets, volume, rules, levels: Levels::new(&circuit, volume, rules), progress };
    let Some(channel) = rules.channel.filter(|_| router.levels.are_used()) else {
        return Ok(router.smoothed(router.on_lattice(&circuit, nets)?)?);
    };
    // The open nets and the effort of the best draft so far.
    let mut best: Option<((usize, usize), Circuit)> = None;
    tracks::route(&circuit, nets, (volume, rules, &channel), &router.levels, progress, |draft, is_judged| {
        let open = router.open_nets(&draft);
        let routed = router.smoothed(if best.is_none() { router.completed(draft, &open)? } else { draft })?;
        let effort = if is_judged && open.is_empty() { effort(&routed, volume, rules) } else { Default::default() };
        let worth = (open.len(), effort.starts);
        tracing::debug!(?worth, awkward = effort.awkward.len());
        if best.as_ref().is_none_or(|(known, _)| worth < *known) {
            best = Some((worth, routed));
        }
        Ok(effort.awkward)
    })?;
    Ok(best.map_or_else(|| circuit.clone(), |(_, routed)| routed))
}

/// Traces as they come from a grid, and the room over their ramps that the tip needs.
#[derive(Default)]
struct Draft {
    traces: Vec<Trace>,
    skies: Vec<Feature>,
}

struct Router<'a> {
    /// Without the traces that are to be routed.
    bare: &'a Circuit,
    nets: &'a [usize],
    volume: &'a BodyGrid,
    rules: &'a Rules,
    levels: Levels,
    progress: &'a Progress,
}

impl Router<'_> {
    fn with(&self, traces: &[Trace]) -> Circuit {
        Circuit { traces: [&self.bare.traces, traces].concat(), ..self.bare.clone() }
    }

    fn open_nets(&self, draft: &Draft) -> Vec<usize> {
        let layout = FeatureIndex::new(self.with(&draft.traces).features(self.rules), self.rules);
        terminals(&layout, self.nets).iter().filter_map(|apart| apart.first()?[0].net).collect()
    }

    /// Looks on the fine lattice for what the tracks have left open.
    fn completed(&self, mut draft: Draft, open: &[usize]) -> Result<Draft, Cancelled> {
        if (1..=MOST_LATTICE_WORK).contains(&(open.len() * self.volume.len())) {
            let Draft { traces, skies } = self.on_lattice(&self.with(&draft.traces), open)?;
            draft.traces.extend(traces);
            draft.skies.extend(skies);
        }
        Ok(draft)
    }

    fn smoothed(&self, Draft { traces, skies }: Draft) -> Result<Circuit, Cancelled> {
        let Self { volume, rules, .. } = *self;
        let (mut circuit, first) = (self.with(&traces), self.bare.traces.len());
        self.progress.begin("Smoothing", traces.len());
        if let Some(skin) = &volume.skin {
            for &net in self.nets {
                smooth::raise(&mut circuit, (net, first), skin, volume.cell_mm, rules);
            }
        }
        let mut layout = FeatureIndex::new(circuit.features(rules).into_iter().chain(skies), rules);
        for index in first..circuit.traces.len() {
            self.progress.tick()?;
            smooth::smooth(&mut circuit, index, &mut layout, volume, &self.levels);
        }
        Ok(circuit)
    }

    /// Joins what is apart of some nets, at any height and slope.
    fn on_lattice(&self, circuit: &Circuit, nets: &[usize]) -> Result<Draft, Cancelled> {
        let Self { volume, rules, progress, .. } = *self;
        let mut routes: Vec<NetRoute> =
            nets.iter().map(|&net| NetRoute::new(net, circuit.nets[net].width(rules))).collect();
        // Short nets have the fewest other ways, so they go first.
        routes.sort_by_key(|route| circuit.nets[route.net].pins.len());
        progress.begin("Leaving the pads", 1);
        let mut layout = FeatureIndex::new(circuit.features(rules), rules);
        let mut maze = Maze::new(volume, rules, self.levels.clone(), &routes, &layout.features);
        let (stubs, mut skies) = fan_out::fan_out(circuit, &mut layout, &mut maze, &mut routes);
        maze.negotiate(&mut routes, progress)?;
        let mut traces = Vec::new();
        for route in &routes {
            let own: Vec<&smooth::Stub> = stubs.iter().filter(|stub| stub.net == route.net).collect();
            let place = |node: usize| volume.place(volume.node(node));
            traces.extend(smooth::traces(&circuit.nets[route.net].name, &route.edges, &own, place));
            skies.extend(maze.skies(route));
        }
        Ok(Draft { traces, skies })
    }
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
