//! The resistance of each net: beads in, and for each net its worst pair of pads and its thinnest place out.
//! The beads are those of a job, or those that a drawing will be laid as.

mod cells;
mod ladder;
#[cfg(test)]
mod tests;

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::cells::{Cells, Link};
use self::ladder::Ladder;
use super::{Circuit, Feature, FeatureOwner, Pin, Rules, Solid};
use crate::geometry::DisjointSets;
use crate::progress::{Cancelled, Progress};

/// How long a cell may be, in a job and in a drawing.
const LAID_STEP_MM: f64 = 0.25;
const DRAWN_STEP_MM: f64 = 0.5;
const MM_PER_M: f64 = 1e3;

/// A straight piece of conductor. One of no length is a drop.
#[derive(Clone, Copy, Debug)]
pub struct Bead {
    pub axis: [DVec3; 2],
    pub width_mm: f64,
    pub height_mm: f64,
    pub section_mm2: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NetResistance {
    /// The most between two of its pads, with the others floating. Not a number if the conductor has no resistivity.
    pub ohm: f64,
    pub between: [Pin; 2],
    /// Where a current from pad to pad is densest. Beads that lie side by side count together.
    pub thinnest: Option<Neck>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neck {
    pub at: DVec3,
    pub section_mm2: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Resistances {
    /// None for a net that is open, or has one pad.
    pub nets: Vec<Option<NetResistance>>,
    /// For each bead, the net whose pads it reaches.
    #[cfg_attr(not(feature = "gui"), expect(dead_code, reason = "only the window shows it"))]
    pub net_of_bead: Vec<Option<usize>>,
}

/// A pad, with the cells that it lies on. Being metal, it brings them all to one potential.
struct Electrode {
    pin: Pin,
    cells: Vec<usize>,
}

/// From the beads of a job. `circuit` lies where the job prints it.
pub fn laid(circuit: &Circuit, rules: &Rules, beads: &[Bead], progress: &Progress) -> Result<Resistances, Cancelled> {
    let _span = tracing::debug_span!("resistance").entered();
    let face = |contact: Solid| match contact {
        Solid::Block { centre, turn, half_mm } => {
            Solid::Block { centre: centre + turn * DVec3::Z * half_mm.z, turn, half_mm: half_mm.with_z(0.0) }
        }
        rod => rod,
    };
    let cells = Cells::new(beads, LAID_STEP_MM);
    let mut pads: Vec<Vec<Electrode>> = circuit.nets.iter().map(|_| Vec::new()).collect();
    for feature in circuit.features(rules) {
        if let Some((pin, own)) = pin_of(circuit, &feature).zip(feature.net.and_then(|net| pads.get_mut(net))) {
            own.push(Electrode { pin, cells: cells.on(face(feature.solid), rules.layer_mm) });
        }
    }
    let mut network = Network::new(&cells, &pads);
    let mut net_of_cluster: FxHashMap<usize, usize> = FxHashMap::default();
    for (net, own) in pads.iter().enumerate() {
        let touched = own.iter().filter_map(|pad| pad.cells.first());
        touched.for_each(|&cell| _ = net_of_cluster.insert(network.clusters[cell], net));
    }
    let mut net_of_bead = vec![None; beads.len()];
    for (cell, cluster) in cells.cells.iter().zip(&network.clusters) {
        net_of_bead[cell.bead] = net_of_cluster.get(cluster).copied();
    }
    network.progress = progress.clone();
    let nets = pads.par_iter().map(|own| network.solve(own, rules)).collect();
    progress.check().map(|()| Resistances { nets, net_of_bead })
}

/// What one net will have, from its drawing.
pub fn drawn(circuit: &Circuit, rules: &Rules, net: usize) -> Option<NetResistance> {
    let own: Vec<Feature> = circuit.features(rules).into_iter().filter(|feature| feature.net == Some(net)).collect();
    let bead = |feature: &Feature| {
        let Solid::Rod { ends, radius_mm } = feature.solid else { return None };
        let cosine = (ends[1] - ends[0]).normalize_or(DVec3::X).truncate().length().min(1.0);
        let width_mm = 2.0 * radius_mm;
        Some(Bead { axis: ends, width_mm, height_mm: width_mm, section_mm2: rules.section_mm2(width_mm, cosine) })
    };
    let cells = Cells::new(&own.iter().filter_map(bead).collect::<Vec<_>>(), DRAWN_STEP_MM);
    let electrode = |feature: &Feature| {
        let Solid::Block { centre, turn, half_mm } = feature.solid else { return None };
        // A trace may start on the very edge of its contact.
        let reach = Solid::Block { centre, turn, half_mm: half_mm + DRAWN_STEP_MM / 4.0 };
        Some(Electrode { pin: pin_of(circuit, feature)?, cells: cells.on(reach, 0.0) })
    };
    let pads = [own.iter().filter_map(electrode).collect::<Vec<_>>()];
    Network::new(&cells, &pads).solve(&pads[0], rules)
}

fn pin_of(circuit: &Circuit, feature: &Feature) -> Option<Pin> {
    let FeatureOwner::Contact { component, pad } = feature.source else { return None };
    Some(circuit.components[component].pin(pad))
}

struct Network<'a> {
    cells: &'a Cells,
    /// For each cell: the one that stands for all under the same pad, and the one that stands for all that it reaches.
    nodes: Vec<usize>,
    clusters: Vec<usize>,
    links_by_cluster: FxHashMap<usize, Vec<Link>>,
    progress: Progress,
}

impl<'a> Network<'a> {
    fn new(cells: &'a Cells, pads: &[Vec<Electrode>]) -> Self {
        let count = cells.cells.len();
        let mut sets = DisjointSets::new(count);
        pads.iter().flatten().flat_map(|pad| pad.cells.windows(2)).for_each(|pair| sets.join(pair[0], pair[1]));
        let nodes = (0..count).map(|cell| sets.find(cell)).collect();
        let links = cells.links();
        links.iter().for_each(|link| sets.join(link.cells[0], link.cells[1]));
        let clusters: Vec<usize> = (0..count).map(|cell| sets.find(cell)).collect();
        let mut links_by_cluster: FxHashMap<usize, Vec<Link>> = FxHashMap::default();
        links.into_iter().for_each(|link| links_by_cluster.entry(clusters[link.cells[0]]).or_default().push(link));
        Self { cells, nodes, clusters, links_by_cluster, progress: Progress::default() }
    }

    /// Grounds the first pad, and feeds each of the others in turn.
    fn solve(&self, pads: &[Electrode], rules: &Rules) -> Option<NetResistance> {
        let firsts: Vec<usize> = pads.iter().map(|pad| pad.cells.first().copied()).collect::<Option<_>>()?;
        let cluster = self.clusters[*firsts.first()?];
        if firsts.iter().any(|&cell| self.clusters[cell] != cluster) {
            return None;
        }
        let links = self.links_by_cluster.get(&cluster).map_or(&[][..], Vec::as_slice);
        let mut numbers: FxHashMap<usize, usize> = FxHashMap::default();
        let mut number = |cell: usize| {
            let next = numbers.len();
            *numbers.entry(self.nodes[cell]).or_insert(next)
        };
        let terminals: Vec<usize> = firsts.into_iter().map(&mut number).collect();
        let ends: Vec<[usize; 2]> = links.iter().map(|link| link.cells.map(&mut number)).collect();
        let conductances = ends.iter().zip(links).map(|(&ends, link)| (ends, link.conductance_mm));
        let ladder = Ladder::new(numbers.len(), terminals[0], conductances);

        let (mut at_pads, mut thinnest) = (Vec::new(), None::<Neck>);
        for &source in &terminals {
            self.progress.check().ok()?;
            let potentials = ladder.potentials(source);
            for (&[from, to], link) in ends.iter().zip(links) {
                let share = link.conductance_mm * (potentials[from] - potentials[to]).abs();
                let section_mm2 = link.section_mm2.unwrap_or(f64::INFINITY) / share;
                if section_mm2 < thinnest.map_or(f64::INFINITY, |neck| neck.section_mm2) {
                    thinnest = Some(Neck { at: self.cells.cells[link.cells[1]].shape.axis[0], section_mm2 });
                }
            }
            at_pads.push(terminals.iter().map(|&terminal| potentials[terminal]).collect::<Vec<f64>>());
        }
        let per_mm = |&(a, b): &(usize, usize)| at_pads[a][a] + at_pads[b][b] - 2.0 * at_pads[a][b];
        let pairs = (0..pads.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let worst = pairs.max_by(|a, b| per_mm(a).total_cmp(&per_mm(b)))?;
        Some(NetResistance {
            ohm: MM_PER_M * rules.resistivity_ohm_m * per_mm(&worst),
            between: [worst.0, worst.1].map(|pad| pads[pad].pin.clone()),
            thinnest,
        })
    }
}
