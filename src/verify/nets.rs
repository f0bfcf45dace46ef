//! Rebuilds the conductor from its beads, and compares it with the netlist.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use crate::circuit::{Circuit, CircuitError, Feature, FeatureIndex, FeatureOwner, LEAST_GAP_MM, Rules, Solid};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, Program};
use crate::geometry::{Bounds, BoxIndex, DisjointSets, path};
use crate::progress::{Cancelled, Progress};

const TOUCH_MM: f64 = 1e-3;
const MOST_NAMED_PINS: usize = 6;
/// No bead of a conductor is wider. The bound keeps a wild line from filling the index.
const WIDEST_MM: f32 = 4.0;

/// Nets and pins are named as the user knows them. A line is that of a bead at the place.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum NetFault {
    #[error("the circuit cannot be checked: {0}")]
    Unchecked(CircuitError),
    #[error("net {net} is open: {component} is not placed")]
    Unplaced { net: String, component: String },
    #[error("net {net} is open: pin {pin} has no pad")]
    NoPad { net: String, pin: String },
    #[error("{net} is open at {at:.2}: no paste reaches {}", .pins.join(", "))]
    Unreached { net: String, pins: Vec<String>, at: DVec3 },
    #[error("{net} is open at {at:.2}: {} is cut off from {}", .pins.join(", "), .others.join(", "))]
    Cut { net: String, pins: Vec<String>, others: Vec<String>, at: DVec3, line: usize },
    #[error("{} are shorted at {at:.2}", .nets.join(" and "))]
    Short { nets: Vec<String>, at: DVec3, line: usize },
    #[error("{} and {} are only {gap_mm:.2} mm apart, at {at:.2}", .nets[0], .nets[1])]
    NearMiss { nets: [String; 2], gap_mm: f64, at: DVec3, line: usize },
}

impl Diagnostic for NetFault {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::Unchecked(_) => (Severity::Error, "circuit"),
            Self::Unplaced { .. } | Self::NoPad { .. } | Self::Unreached { .. } | Self::Cut { .. } => {
                (Severity::Error, "open")
            }
            Self::Short { .. } => (Severity::Error, "short"),
            Self::NearMiss { .. } => (Severity::Warning, "gap"),
        }
    }

    fn place(&self) -> Option<DVec3> {
        match *self {
            Self::Unreached { at, .. } | Self::Cut { at, .. } | Self::Short { at, .. } | Self::NearMiss { at, .. } => {
                Some(at)
            }
            Self::Unchecked(_) | Self::Unplaced { .. } | Self::NoPad { .. } => None,
        }
    }

    fn line(&self) -> Option<usize> {
        match *self {
            Self::Cut { line, .. } | Self::Short { line, .. } | Self::NearMiss { line, .. } => Some(line),
            Self::Unchecked(_) | Self::Unplaced { .. } | Self::NoPad { .. } | Self::Unreached { .. } => None,
        }
    }
}

struct Conductor<'a> {
    beads: Vec<&'a Move>,
    index: BoxIndex,
    sets: DisjointSets,
}

pub fn axis(bead: &Move) -> [DVec3; 2] {
    [bead.start, bead.end].map(|end| end.as_dvec3() - DVec3::Z * f64::from(bead.height_mm) / 2.0)
}

pub fn half_width_mm(bead: &Move) -> f64 {
    f64::from(bead.width_mm.min(WIDEST_MM)) / 2.0
}

pub fn height_mm(bead: &Move) -> f64 {
    f64::from(bead.height_mm.min(WIDEST_MM))
}

fn radius_mm(bead: &Move) -> f64 {
    half_width_mm(bead).max(height_mm(bead) / 2.0)
}

/// Whether a move lays the circuit's conductor on the bed.
pub fn conducts(step: &Move, rules: &Rules, bed: Bounds) -> bool {
    let is_on_bed = [step.start, step.end].iter().all(|end| bed.grown(1.0).contains(end.as_dvec3()));
    u32::from(step.tool) == rules.tool && super::is_laid(step) && is_on_bed
}

/// The air between two beads, and its middle. Level beads are as wide at their tops as at their middles.
fn gap(a: &Move, b: &Move) -> (f64, DVec3) {
    let ours = path::nearest_between(axis(a), axis(b));
    let apart = ours - path::nearest_in_space(axis(b)[0], axis(b)[1], ours);
    let (widths_mm, heights_mm) = (half_width_mm(a) + half_width_mm(b), f64::from(a.height_mm + b.height_mm) / 2.0);
    let gap_mm = (apart.truncate().length() - widths_mm).max(0.0).hypot((apart.z.abs() - heights_mm).max(0.0));
    (gap_mm, ours - apart / 2.0)
}

/// `circuit` lies where the job prints it, on top of any raft.
pub fn check(
    program: &Program,
    circuit: &Circuit,
    rules: &Rules,
    bed: Bounds,
    progress: &Progress,
) -> Result<Vec<NetFault>, Cancelled> {
    let _span = tracing::debug_span!("nets").entered();
    let beads: Vec<&Move> = program.moves.iter().filter(|step| conducts(step, rules, bed)).collect();
    let mut conductor = Conductor { index: BoxIndex::new(1.0), sets: DisjointSets::new(beads.len()), beads };
    let mut near_misses: Vec<(f64, [usize; 2], DVec3)> = Vec::new();
    for (number, bead) in conductor.beads.iter().enumerate() {
        progress.check()?;
        for other in conductor.index.along(axis(bead), radius_mm(bead) + LEAST_GAP_MM) {
            if conductor.sets.find(number) != conductor.sets.find(other) {
                match gap(bead, conductor.beads[other]) {
                    (..TOUCH_MM, _) => conductor.sets.join(number, other),
                    (gap_mm @ ..LEAST_GAP_MM, at) => near_misses.push((gap_mm, [number, other], at)),
                    _ => {}
                }
            }
        }
        conductor.index.insert_along(number, axis(bead), radius_mm(bead));
    }

    let design = FeatureIndex::new(circuit.features(rules), rules);
    let contacts: Vec<&Feature> =
        design.features.iter().filter(|feature| matches!(feature.source, FeatureOwner::Contact { .. })).collect();
    let touched: Vec<Vec<usize>> = contacts.iter().map(|contact| conductor.under(contact, rules)).collect();
    // A pad is metal too, and joins all that it touches.
    for pair in touched.iter().flat_map(|beads| beads.windows(2)) {
        conductor.sets.join(pair[0], pair[1]);
    }
    let clusters: Vec<Option<usize>> =
        touched.iter().map(|beads| beads.first().map(|&bead| conductor.sets.find(bead))).collect();
    let mut names: BTreeMap<usize, BTreeSet<String>> = BTreeMap::new();
    for (contact, cluster) in contacts.iter().zip(&clusters) {
        if let Some(cluster) = cluster {
            names.entry(*cluster).or_default().insert(circuit.name_of(contact));
        }
    }

    let (mut findings, padless) = (Vec::new(), Vec::from_iter(circuit.padless_pins()));
    for (net, entry) in circuit.nets.iter().enumerate().filter(|(_, net)| net.pins.len() > 1) {
        let own = contacts.iter().zip(&clusters).filter(|(contact, _)| contact.net == Some(net));
        let mut groups: BTreeMap<Option<usize>, Vec<&Feature>> = BTreeMap::new();
        own.for_each(|(contact, cluster)| groups.entry(*cluster).or_default().push(contact));
        let unplaced =
            entry.pins.iter().filter(|pin| circuit.component(&pin.component).is_none_or(|each| each.pose.is_none()));
        findings.extend(
            unplaced
                .take(1)
                .map(|pin| NetFault::Unplaced { net: entry.name.clone(), component: pin.component.clone() }),
        );
        let own = padless.iter().filter(|pin| entry.pins.contains(pin));
        findings.extend(own.map(|pin| NetFault::NoPad { net: entry.name.clone(), pin: pin.to_string() }));
        findings.extend(conductor.opens(circuit, &groups));
    }
    for (&cluster, names) in names.iter().filter(|(_, names)| names.len() > 1) {
        let (at, line) = conductor.bridge(cluster, &design);
        findings.push(NetFault::Short { nets: names.iter().cloned().collect(), at, line });
    }
    near_misses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut seen = BTreeSet::new();
    for (gap_mm, pair, at) in near_misses {
        let [Some(a), Some(b)] = pair.map(|bead| names.get(&conductor.sets.find(bead)).and_then(BTreeSet::first))
        else {
            continue;
        };
        if a != b && seen.insert((a.min(b), a.max(b))) {
            let line = conductor.beads[pair[0]].line as usize;
            findings.push(NetFault::NearMiss { nets: [a.clone(), b.clone()], gap_mm, at, line });
        }
    }
    Ok(findings)
}

impl Conductor<'_> {
    /// The beads at the face of a contact, where the component lies on it.
    fn under(&self, contact: &Feature, rules: &Rules) -> Vec<usize> {
        let Solid::Block { centre, turn, half_mm } = contact.solid else { return Vec::new() };
        let face = Solid::Block { centre: centre + turn * DVec3::Z * half_mm.z, turn, half_mm: half_mm.with_z(0.0) };
        let touches = |&bead: &usize| {
            let [from, to] = axis(self.beads[bead]);
            Solid::rod(from, to, 2.0 * radius_mm(self.beads[bead])).gap(&face, 0.0).mm < rules.layer_mm / 2.0 + TOUCH_MM
        };
        self.index.within(face.bounds().grown(rules.layer_mm)).into_iter().filter(touches).collect()
    }

    fn members(&mut self, cluster: usize) -> Vec<usize> {
        (0..self.beads.len()).filter(|&bead| self.sets.find(bead) == cluster).collect()
    }

    /// `groups` has one net's contacts, by the cluster of beads that each touches.
    fn opens(&mut self, circuit: &Circuit, groups: &BTreeMap<Option<usize>, Vec<&Feature>>) -> Vec<NetFault> {
        let pins = |contacts: &[&Feature]| {
            let pin = |contact: &&Feature| match contact.source {
                FeatureOwner::Contact { component, pad } => Some(circuit.components[component].pin(pad).to_string()),
                _ => None,
            };
            contacts.iter().filter_map(pin).take(MOST_NAMED_PINS).collect::<Vec<_>>()
        };
        let main = groups.iter().filter(|(cluster, _)| cluster.is_some()).max_by_key(|(_, contacts)| contacts.len());
        let mut findings = Vec::new();
        for (cluster, contacts) in groups.iter().filter(|(cluster, _)| main.is_none_or(|(main, _)| main != *cluster)) {
            let net = circuit.name_of(contacts[0]);
            findings.push(match (*cluster, main) {
                (Some(cluster), Some((&Some(main), others))) => {
                    let (at, line) = self.nearest_approach(cluster, main);
                    NetFault::Cut { net, pins: pins(contacts), others: pins(others), at, line }
                }
                _ => NetFault::Unreached { net, pins: pins(contacts), at: contacts[0].solid.centre() },
            });
        }
        findings
    }

    /// Where two clusters come nearest, and the line that lays the first one there.
    fn nearest_approach(&mut self, one: usize, other: usize) -> (DVec3, usize) {
        const MOST_BEADS: usize = 1500;
        let [ours, theirs] = [one, other].map(|cluster| self.members(cluster));
        let sampled = |beads: &[usize]| {
            beads.iter().step_by(beads.len().div_ceil(MOST_BEADS)).map(|&bead| self.beads[bead]).collect::<Vec<_>>()
        };
        let theirs = sampled(&theirs);
        let gaps = sampled(&ours).into_iter().flat_map(|a| theirs.iter().map(move |b| (gap(a, b), a.line as usize)));
        gaps.min_by(|a, b| a.0.0.total_cmp(&b.0.0)).map(|((_, at), line)| (at, line)).unwrap_or_default()
    }

    /// The bead of a shorted cluster that strays furthest from the drawing, or that touches two of its nets.
    fn bridge(&mut self, cluster: usize, design: &FeatureIndex) -> (DVec3, usize) {
        const FAR_MM: f64 = 1.0;
        let strayed = |bead: &Move| {
            let [from, to] = axis(bead);
            let mut nets = design
                .near(Solid::rod(from, to, 2.0 * half_width_mm(bead)), 0.0, |feature| feature.net.is_some())
                .filter(|(_, gap)| gap.mm < 0.0)
                .map(|(index, _)| design.features[index].net);
            let first = nets.next();
            let middle = Solid::rod(from.midpoint(to), from.midpoint(to), 0.0);
            let off_mm = design
                .near(middle, FAR_MM, |feature| feature.net.is_some())
                .map(|(_, gap)| gap.mm)
                .fold(FAR_MM, f64::min);
            off_mm + if nets.any(|net| Some(net) != first) { 2.0 * FAR_MM } else { 0.0 }
        };
        let scored = self.members(cluster).into_iter().map(|bead| (strayed(self.beads[bead]), self.beads[bead]));
        scored
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, bead)| (bead.start.midpoint(bead.end).as_dvec3(), bead.line as usize))
            .unwrap_or_default()
    }
}
