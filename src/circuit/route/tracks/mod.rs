//! The router for paste. It treats the body as a board of many layers: traces run along the tracks of a few levels, and
//! ramps join those. It looks for the fewest strokes, and lets nets negotiate for the tracks and for their pads' leads.
//!
//! 1. `grid` rules the levels, and `moves` says what can be done on them.
//! 2. `leads` offers each pad its ways to the grid.
//! 3. `join` and `search` make each net's `tree`, at the prices that `traffic` sets.

mod grid;
mod join;
mod leads;
mod moves;
mod search;
mod traffic;
mod tree;

use std::collections::BTreeMap;

use self::grid::TrackGrid;
use self::join::Joiner;
use self::leads::Survey;
use self::moves::Moves;
use self::search::Search;
use self::traffic::Traffic;
use self::tree::{Terminal, Tree};
use super::smooth;
use crate::circuit::levels::Levels;
use crate::circuit::{BodyGrid, ChannelRules, Circuit, Feature, FeatureIndex, Rules, Solid, Trace};
use crate::progress::{Cancelled, Progress};

pub fn knob(name: &str, usual: f32) -> f32 {
    std::env::var(name).ok().and_then(|it| it.parse().ok()).unwrap_or(usual)
}

const MOST_ROUNDS: usize = 120;
/// Negotiation ends after so many rounds without fewer quarrels, or once the searches have expanded so many nodes.
const PATIENCE: usize = 25;
const MOST_WORK: usize = 250_000_000;
const POLISHES: usize = 3;
/// A net with more terminals than this gives up only the branches that are in another's way.
const SMALL_NET: usize = 4;
/// A circuit with more terminals than this is dense. Its levels then have a heading each, which keeps ways open.
const DENSE: usize = 180;
/// A pitch under this many levels' spacing is fine enough to close up the tracks.
const FINE_PITCH_LEVELS: f64 = 0.5;

/// The traces of some nets, and the room over their ramps that the tip needs.
pub fn route(
    circuit: &Circuit,
    nets: &[usize],
    (volume, rules, channel): (&BodyGrid, &Rules, &ChannelRules),
    levels: &Levels,
    progress: &Progress,
) -> Result<(Vec<Trace>, Vec<Feature>), Cancelled> {
    progress.begin("Leaving the pads", 1);
    let layout = FeatureIndex::new(circuit.features(rules), rules);
    let terminals: Vec<Vec<&Feature>> = super::terminals(&layout, nets).into_iter().flatten().collect();
    let net_of = |terminal: usize| terminals[terminal][0].net.unwrap_or_default();
    let widths_mm: Vec<f64> =
        (0..terminals.len()).map(|terminal| circuit.nets[net_of(terminal)].width(rules)).collect();
    let finest_mm = circuit.placed().map(|(_, each, _)| each.package.pitch_mm()).fold(f64::INFINITY, f64::min);
    let is_tight = finest_mm < FINE_PITCH_LEVELS * 2.0 * volume.cell_mm;
    let mut grid = TrackGrid::new((volume, rules, channel), levels, &widths_mm, is_tight);
    layout.features.iter().for_each(|feature| grid.reserve(feature));
    let mut moves: BTreeMap<i32, Moves> = BTreeMap::new();
    for reach in widths_mm.iter().map(|&mm| grid.reach(mm)).chain([0]) {
        moves.entry(reach).or_insert_with(|| Moves::new(&grid, reach));
    }
    let leads = Survey { circuit, layout: &layout, grid: &grid, moves: &moves[&0] }.leads(&terminals);

    let numbers: Vec<usize> = (0..terminals.len()).collect();
    let tree = |own: &[usize]| {
        let before = |terminal: usize| leads.partition_point(|lead| lead.terminal < terminal);
        let terminals = own.iter().map(|&number| Terminal { leads: before(number)..before(number + 1), chosen: None });
        Tree::new(net_of(own[0]), &moves[&grid.reach(widths_mm[own[0]])], terminals.collect())
    };
    let mut trees: Vec<Tree> = numbers.chunk_by(|&a, &b| net_of(a) == net_of(b)).map(tree).collect();
    // Short nets have the fewest other ways, so they go first.
    trees.sort_by_key(|tree| tree.terminals.len());
    let is_dense = terminals.len() > knob("DENSE", DENSE as f32) as usize;
    let mut joiner = Joiner {
        grid: &grid,
        layout: &layout,
        traffic: Traffic::new(&grid, leads, circuit.nets.len()),
        search: Search::new(&grid, run_costs(&grid, &moves[&0], levels, is_dense)),
        cleared: vec![0; grid.len()],
        greed: if is_dense { knob("DGREED", 1.5) } else { knob("GREED", 1.15) },
        margin: 0,
        is_hasty: false,
    };
    negotiate(&mut joiner, &mut trees, is_dense, progress)?;
    polish(&mut joiner, &mut trees, is_dense, progress)?;

    let (mut traces, mut skies) = (Vec::new(), Vec::new());
    for tree in &trees {
        let chosen = || tree.chosen().map(|lead| &joiner.traffic.leads[lead]);
        let edges: Vec<[usize; 2]> = tree.edges.iter().map(|edge| edge.ends).collect();
        let stubs: Vec<&smooth::Stub> = chosen().map(|lead| &lead.stub).collect();
        traces.extend(smooth::traces(&circuit.nets[tree.net].name, &edges, &stubs, |node| grid.place(node)));
        skies.extend(chosen().filter_map(|lead| lead.sky));
        for edge in tree.edges.iter().filter(|&&edge| !tree.is_level(edge)) {
            let [foot, top] =
                [edge.ends[0].min(edge.ends[1]), edge.ends[0].max(edge.ends[1])].map(|end| grid.place(end));
            let shaft = Solid::rod(foot, foot.with_z(top.z), circuit.nets[tree.net].width(rules));
            skies.push(Feature::loose(shaft, tree.net, false));
        }
    }
    Ok((traces, skies))
}

/// For each level, what each level move costs there.
fn run_costs(grid: &TrackGrid, moves: &Moves, levels: &Levels, is_dense: bool) -> Vec<Vec<f32>> {
    let (cap, wrong) = (knob("CAP", 2.0), knob("WRONG", 1.6));
    let of_level = |level: i32| {
        let plane = grid.volume.nearest_node(grid.place(grid.stride(glam::IVec3::Z * level) as usize)).z;
        let cost = |step: &moves::Move| match is_dense {
            false => step.cost * levels.run_cost(plane).min(cap),
            true if step.by[level as usize % 2] == 0 => step.cost,
            true => step.cost * wrong,
        };
        moves.all[..moves.level_count].iter().map(cost).collect()
    };
    (0..grid.size.z).map(of_level).collect()
}

/// Routes every net. Those that cannot be untangled keep only the branches that cross nothing.
fn negotiate(joiner: &mut Joiner, trees: &mut [Tree], is_dense: bool, progress: &Progress) -> Result<(), Cancelled> {
    let (mut toll, mut fewest) = (if is_dense { knob("DTOLL", 2.0) } else { knob("TOLL", 0.7) }, (usize::MAX, 0));
    let grow = if is_dense { knob("DGROW", 1.3) } else { knob("GROW", 1.2) };
    for round in 0..MOST_ROUNDS {
        progress.begin(if round == 0 { "Routing" } else { "Untangling" }, trees.len());
        joiner.traffic.set_toll(toll);
        joiner.margin = 12 + round as i32;
        for tree in trees.iter_mut() {
            progress.tick()?;
            if tree.tear(&mut joiner.traffic) || round == 0 {
                if tree.terminals.len() <= SMALL_NET {
                    tree.drop_leads(&mut joiner.traffic, |_| true);
                }
                tree.lift(&mut joiner.traffic);
                joiner.join(tree, round);
                tree.lay(&mut joiner.traffic);
            }
        }
        let quarrels = joiner.traffic.blame(trees.iter().flat_map(Tree::chosen));
        tracing::debug!(round, quarrels, work = joiner.search.work);
        fewest = fewest.min((quarrels, round));
        if quarrels == 0 || round > fewest.1 + PATIENCE || joiner.search.work > MOST_WORK {
            break;
        }
        toll = (toll * grow).min(knob("TOP", 60.0));
    }
    joiner.traffic.settle();
    // Large nets yield first, since they have the most other places to be joined at.
    for tree in trees.iter_mut().rev() {
        if tree.tear(&mut joiner.traffic) {
            tree.lift(&mut joiner.traffic);
            tree.lay(&mut joiner.traffic);
        }
    }
    for tree in trees.iter_mut() {
        progress.check()?;
        tree.lift(&mut joiner.traffic);
        joiner.join(tree, 0);
        tree.lay(&mut joiner.traffic);
    }
    Ok(())
}

/// Once nothing is shared, each net looks again for a better way between the others, free of the old quarrels.
fn polish(joiner: &mut Joiner, trees: &mut [Tree], is_dense: bool, progress: &Progress) -> Result<(), Cancelled> {
    let rounds = if is_dense { 1 } else { knob("POLISH", POLISHES as f32) as usize };
    progress.begin("Shortening", rounds * trees.len());
    (joiner.margin, joiner.is_hasty) = (12, true);
    for round in 0..rounds {
        for tree in trees.iter_mut() {
            progress.tick()?;
            let worth = |joiner: &Joiner, tree: &Tree| {
                let cost = tree.cost(&joiner.traffic, |edge| joiner.search.cost_of(edge, tree.moves));
                (tree.parts(&joiner.traffic).len(), cost)
            };
            tree.lift(&mut joiner.traffic);
            let (old, old_worth) = (tree.clone(), worth(joiner, tree));
            tree.drop_leads(&mut joiner.traffic, |_| true);
            joiner.join(tree, round + 1);
            if worth(joiner, tree) >= old_worth {
                tree.drop_leads(&mut joiner.traffic, |_| true);
                *tree = old;
                tree.chosen().for_each(|lead| joiner.traffic.choose(lead, 1));
            }
            tree.lay(&mut joiner.traffic);
        }
    }
    Ok(())
}
