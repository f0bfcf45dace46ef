//! Routes the nets again and again at rising tolls, until no two share a node or a lead.

use glam::DVec3;

use super::join::Joiner;
use super::tree::Tree;
use crate::geometry::Bounds;
use crate::progress::{Cancelled, Progress};

const MOST_ROUNDS: usize = 120;
/// It ends after so many rounds without fewer quarrels, or once the searches have expanded so many nodes.
const PATIENCE: usize = 25;
const MOST_WORK: usize = 50_000_000;
const HIGHEST_TOLL: f32 = 60.0;
/// A net with more terminals than this gives up only the branches that are in another's way.
const SMALL_NET: usize = 4;
/// How many tracks a way may stray at first. Each round allows one more.
const MARGIN: i32 = 12;

/// How hard the nets look for their best ways.
#[derive(Clone, Copy)]
pub struct Temper {
    /// What another net's node costs in the first round, and by what factor that grows with each.
    toll: f32,
    growth: f32,
    greed: f32,
    polishes: usize,
}

impl Temper {
    pub const THRIFTY: Self = Self { toll: 0.7, growth: 1.2, greed: 1.15, polishes: 2 };
    pub const REVISING: Self = Self { toll: 12.0, growth: 1.5, polishes: 1, ..Self::THRIFTY };
    pub const DENSE: Self = Self { toll: 2.0, growth: 1.3, greed: 1.5, polishes: 1 };
}

pub struct Negotiation<'a> {
    pub joiner: Joiner<'a>,
    pub trees: Vec<Tree<'a>>,
    pub progress: &'a Progress,
}

impl Negotiation<'_> {
    /// Joins all that is apart. Nets that cannot be untangled keep only the branches that cross nothing.
    pub fn settle(&mut self, temper: Temper) -> Result<(), Cancelled> {
        (self.joiner.greed, self.joiner.is_hasty) = (temper.greed, false);
        self.untangle(temper)?;
        let Self { joiner, trees, .. } = self;
        joiner.traffic.settle();
        // Large nets yield first, since they have the most other places to be joined at.
        for tree in trees.iter_mut().rev() {
            if tree.tear(&mut joiner.traffic) {
                tree.lift(&mut joiner.traffic);
                tree.lay(&mut joiner.traffic);
            }
        }
        for tree in trees {
            self.progress.check()?;
            joiner.mend(tree, 0);
        }
        self.polish(temper.polishes)
    }

    fn untangle(&mut self, Temper { mut toll, growth, .. }: Temper) -> Result<(), Cancelled> {
        let Self { joiner, trees, progress } = self;
        let mut fewest = (usize::MAX, 0);
        for round in 0..MOST_ROUNDS {
            progress.begin(if round == 0 { "Routing" } else { "Untangling" }, trees.len());
            joiner.traffic.set_toll(toll);
            joiner.margin = MARGIN + round as i32;
            for tree in trees.iter_mut() {
                progress.tick()?;
                let is_torn = tree.tear(&mut joiner.traffic);
                if is_torn && tree.terminals.len() <= SMALL_NET {
                    tree.drop_leads(&mut joiner.traffic, |_| true);
                }
                if is_torn || round == 0 {
                    joiner.mend(tree, round);
                }
            }
            let quarrels = joiner.traffic.blame(trees.iter().flat_map(Tree::chosen));
            tracing::debug!(round, quarrels, work = joiner.search.work);
            fewest = fewest.min((quarrels, round));
            if quarrels == 0 || round > fewest.1 + PATIENCE || joiner.search.work > MOST_WORK {
                break;
            }
            toll = (toll * growth).min(HIGHEST_TOLL);
        }
        Ok(())
    }

    /// Once nothing is shared, each net looks again for a better way between the others, free of the old quarrels.
    fn polish(&mut self, rounds: usize) -> Result<(), Cancelled> {
        let Self { joiner, trees, progress } = self;
        progress.begin("Shortening", rounds * trees.len());
        (joiner.margin, joiner.is_hasty) = (MARGIN, true);
        let worth = |joiner: &Joiner, tree: &Tree| {
            let cost = tree.cost(&joiner.traffic, |edge| joiner.search.cost_of(edge, tree.moves));
            (tree.parts(&joiner.traffic).iter().filter(|part| !tree.is_spare(part)).count(), cost)
        };
        for round in 0..rounds {
            for tree in trees.iter_mut() {
                progress.tick()?;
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

    /// Makes the leads through some places dearer for good, and the nodes at and over them. What is there is given up.
    pub fn avoid(&mut self, places: &[DVec3]) {
        let Self { joiner: Joiner { grid, traffic, .. }, trees, .. } = self;
        let reach = grid.spacing_mm * 0.9;
        let around = |&at: &DVec3| Bounds { min: at - reach.with_z(reach.z / 4.0), max: at + reach };
        let mut nodes: Vec<usize> = places.iter().flat_map(|at| grid.within(around(at))).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let chosen = trees.iter().flat_map(Tree::chosen);
        let leads: Vec<usize> =
            chosen.filter(|&lead| places.iter().any(|&at| traffic.leads[lead].passes(at))).collect();
        traffic.shun(&nodes, &leads);
        for tree in trees {
            tree.lift(traffic);
            tree.edges.retain(|edge| edge.ends.iter().all(|end| nodes.binary_search(end).is_err()));
            tree.drop_leads(traffic, |lead| leads.contains(&lead));
            tree.lay(traffic);
        }
    }
}
