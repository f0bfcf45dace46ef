//! The router for paste. It treats the body as a board of many layers: traces run along the tracks of a few levels, and
//! ramps join those. It looks for the fewest strokes, and lets nets negotiate for the tracks and for their pads' leads.
//!
//! 1. `grid` rules the levels, and `moves` says what can be done on them.
//! 2. `leads` offers each pad its ways to the grid.
//! 3. `join` and `search` make each net's `tree`, at the prices that `traffic` sets.
//! 4. `negotiate` repeats that until no two nets share anything.

mod grid;
mod join;
mod leads;
mod moves;
mod negotiate;
mod search;
mod traffic;
mod tree;

use std::collections::BTreeMap;

use glam::{DVec3, IVec3};

use self::grid::TrackGrid;
use self::join::Joiner;
use self::leads::Survey;
use self::moves::{Move, Moves};
use self::negotiate::{Negotiation, Temper};
use self::search::Search;
use self::traffic::Traffic;
use self::tree::{Terminal, Tree};
use super::{Draft, smooth};
use crate::circuit::channel::TRENCH_WALL_MM;
use crate::circuit::levels::Levels;
use crate::circuit::{BodyGrid, ChannelRules, Circuit, Feature, FeatureIndex, Rules, Solid};
use crate::progress::{Cancelled, Progress};

/// A circuit with more terminals than this is dense. Its levels then have a heading each, which keeps ways open.
const DENSE: usize = 180;
/// What a run costs there that goes against the heading, and elsewhere on a level that is off the usual ones.
const WRONG_HEADING: f32 = 1.6;
const OFF_LEVEL: f32 = 2.0;
/// How often a circuit that is not dense is routed again around its awkward places.
const REVISIONS: usize = 4;
/// Smoothing keeps this much more than a wall from a ramp's trench, since a trace is later moved to a layer.
const SKY_SLACK_MM: f64 = 0.03;

/// Routes some nets, and hands each draft to `review`, with whether it may be revised. That returns the places which the
/// next draft should avoid.
pub fn route(
    circuit: &Circuit,
    nets: &[usize],
    (volume, rules, channel): (&BodyGrid, &Rules, &ChannelRules),
    levels: &Levels,
    progress: &Progress,
    mut review: impl FnMut(Draft, bool) -> Result<Vec<DVec3>, Cancelled>,
) -> Result<(), Cancelled> {
    progress.begin("Leaving the pads", 1);
    let layout = FeatureIndex::new(circuit.features(rules), rules);
    let conductors: Vec<Vec<&Feature>> = super::terminals(&layout, nets).into_iter().flatten().collect();
    let net_of = |conductor: &Vec<&Feature>| conductor[0].net.unwrap_or_default();
    let widths_mm: Vec<f64> = conductors.iter().map(|conductor| circuit.nets[net_of(conductor)].width(rules)).collect();
    let is_tight = circuit.placed().any(|(_, component, _)| component.package.pitch_mm() < volume.cell_mm);
    let mut grid = TrackGrid::new((volume, rules, channel), levels, &widths_mm, is_tight);
    layout.features.iter().for_each(|feature| grid.reserve(feature));
    let mut moves: BTreeMap<i32, Moves> = BTreeMap::new();
    for reach in widths_mm.iter().map(|&mm| grid.reach(mm)).chain([0]) {
        moves.entry(reach).or_insert_with(|| Moves::new(&grid, reach));
    }
    let (leads, owners) = Survey { circuit, layout: &layout, grid: &grid, moves: &moves[&0] }.leads(&conductors);

    let before = |terminal: usize| leads.partition_point(|lead| lead.terminal < terminal);
    let terminal = |(number, conductor): (usize, usize)| Terminal {
        leads: before(number)..before(number + 1),
        chosen: None,
        conductor,
    };
    let terminals: Vec<Terminal> = owners.into_iter().enumerate().map(terminal).collect();
    let net_at = |terminal: &Terminal| net_of(&conductors[terminal.conductor]);
    let tree =
        |own: &[Terminal]| Tree::new(net_at(&own[0]), &moves[&grid.reach(widths_mm[own[0].conductor])], own.to_vec());
    let mut trees: Vec<Tree> = terminals.chunk_by(|a, b| net_at(a) == net_at(b)).map(tree).collect();
    // Short nets have the fewest other ways, so they go first.
    trees.sort_by_key(|tree| tree.terminals.len());
    let is_dense = terminals.len() > DENSE;
    let traffic = Traffic::new(&grid, leads, circuit.nets.len());
    let search = Search::new(&grid, run_costs(&grid, &moves[&0], levels, is_dense));
    let mut talks = Negotiation { joiner: Joiner::new(&grid, &layout, traffic, search), trees, progress };
    talks.settle(if is_dense { Temper::DENSE } else { Temper::THRIFTY })?;
    for left in (0..=if is_dense { 0 } else { REVISIONS }).rev() {
        let awkward = review(draft(circuit, &talks, channel), !is_dense)?;
        if left == 0 || awkward.is_empty() {
            break;
        }
        talks.avoid(&awkward);
        talks.settle(Temper::REVISING)?;
    }
    Ok(())
}

fn draft(circuit: &Circuit, talks: &Negotiation, channel: &ChannelRules) -> Draft {
    let (grid, mut draft) = (talks.joiner.grid, Draft::default());
    let wall_mm = TRENCH_WALL_MM + SKY_SLACK_MM - grid.rules.clearance_mm;
    let trench_mm = 2.0 * (channel.aside_mm(grid.width_mm) + channel.flare_mm(grid.spacing_mm.z) + wall_mm);
    for tree in &talks.trees {
        let net = &circuit.nets[tree.net];
        let chosen = || tree.chosen().map(|lead| &talks.joiner.traffic.leads[lead]);
        let edges: Vec<[usize; 2]> = tree.edges.iter().map(|edge| edge.ends).collect();
        let stubs: Vec<&smooth::Stub> = chosen().map(|lead| &lead.stub).collect();
        draft.traces.extend(smooth::traces(&net.name, &edges, &stubs, |node| grid.place(node)));
        draft.skies.extend(chosen().filter_map(|lead| lead.sky));
        for at in chosen().flat_map(|lead| &lead.funnel).map(|&node| grid.place(node as usize)) {
            draft.skies.push(Feature::loose(Solid::rod(at, at, 0.0), usize::MAX, true));
        }
        for &[from, to] in tree.edges.iter().filter(|&&edge| !tree.is_level(edge)).map(|edge| &edge.ends) {
            let (foot, top) = (grid.place(from.min(to)), grid.place(from.max(to)));
            let shaft = Solid::rod(foot, foot.with_z(top.z), trench_mm.max(net.width(grid.rules)));
            draft.skies.push(Feature::loose(shaft, tree.net, false));
        }
    }
    draft
}

/// For each level, what each level move costs there.
fn run_costs(grid: &TrackGrid, moves: &Moves, levels: &Levels, is_dense: bool) -> Vec<Vec<f32>> {
    let of_level = |level: i32| {
        let plane = grid.volume.nearest_node(grid.place(grid.stride(IVec3::Z * level) as usize)).z;
        let cost = |step: &Move| match is_dense {
            false => step.cost * levels.run_cost(plane).min(OFF_LEVEL),
            true if step.by[level as usize % 2] == 0 => step.cost,
            true => step.cost * WRONG_HEADING,
        };
        moves.all[..moves.level_count].iter().map(cost).collect()
    };
    (0..grid.size.z).map(of_level).collect()
}
