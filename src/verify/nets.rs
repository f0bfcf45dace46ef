//! Rebuilds the conductor from its beads, and compares it with the netlist.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use crate::circuit::{Circuit, LEAST_GAP_MM, Piece, Rules, Solid, Source, Space};
use crate::finding::Finding;
use crate::gcode::{Move, MoveKind, Program};
use crate::geometry::{Bounds, BoxIndex, Sets, path};
use crate::progress::{Cancelled, Progress};

const TOUCH_MM: f64 = 1e-3;
/// No bead of a conductor is wider. The bound keeps a wild line from filling the index.
const WIDEST_MM: f32 = 4.0;

struct Conductor<'a> {
    beads: Vec<&'a Move>,
    index: BoxIndex,
    sets: Sets,
}

fn axis(bead: &Move) -> [DVec3; 2] {
    [bead.start, bead.end].map(|end| end.as_dvec3() - DVec3::Z * f64::from(bead.height_mm) / 2.0)
}

fn half_width_mm(bead: &Move) -> f64 {
    f64::from(bead.width_mm.min(WIDEST_MM)) / 2.0
}

fn radius_mm(bead: &Move) -> f64 {
    half_width_mm(bead).max(f64::from(bead.height_mm.min(WIDEST_MM)) / 2.0)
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
) -> Result<Vec<Finding>, Cancelled> {
    let is_on_bed = |bead: &Move| [bead.start, bead.end].iter().all(|end| bed.grown(1.0).contains(end.as_dvec3()));
    let conducts = |step: &&Move| u32::from(step.tool) == rules.tool && step.kind == MoveKind::Bead && is_on_bed(step);
    let beads: Vec<&Move> = program.moves.iter().filter(conducts).collect();
    let mut conductor = Conductor { index: BoxIndex::new(1.0), sets: Sets::new(beads.len()), beads };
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

    let design = Space::new(circuit.pieces(rules), rules);
    let contacts: Vec<&Piece> =
        design.pieces.iter().filter(|piece| matches!(piece.source, Source::Contact { .. })).collect();
    let touched: Vec<Vec<usize>> = contacts.iter().map(|contact| conductor.under(contact, rules)).collect();
    // A pad is metal too, and joins all that it touches.
    touched.iter().flat_map(|beads| beads.windows(2)).for_each(|pair| conductor.sets.join(pair[0], pair[1]));
    let pieces: Vec<Option<usize>> =
        touched.iter().map(|beads| beads.first().map(|&bead| conductor.sets.find(bead))).collect();
    let mut names: BTreeMap<usize, BTreeSet<String>> = BTreeMap::new();
    for (contact, piece) in contacts.iter().zip(&pieces) {
        if let Some(piece) = piece {
            names.entry(*piece).or_default().insert(circuit.name_of(contact));
        }
    }

    let mut findings = Vec::new();
    for (net, entry) in circuit.nets.iter().enumerate().filter(|(_, net)| net.pins.len() > 1) {
        let own = contacts.iter().zip(&pieces).filter(|(contact, _)| contact.net == Some(net));
        let mut groups: BTreeMap<Option<usize>, Vec<&Piece>> = BTreeMap::new();
        own.for_each(|(contact, piece)| groups.entry(*piece).or_default().push(contact));
        let unplaced =
            entry.pins.iter().filter(|pin| circuit.component(&pin.component).is_none_or(|each| each.pose.is_none()));
        findings.extend(
            unplaced.take(1).map(|pin| {
                Finding::error("open", format!("net {} is open: {} is not placed", entry.name, pin.component))
            }),
        );
        findings.extend(conductor.opens(circuit, &groups));
    }
    for (&piece, names) in names.iter().filter(|(_, names)| names.len() > 1) {
        let (at, line) = conductor.bridge(piece, &design);
        let message = format!("{} are shorted at {at:.2}", Vec::from_iter(names.iter().cloned()).join(" and "));
        findings.push(Finding { line: Some(line), ..Finding::error("short", message).at(at) });
    }
    near_misses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut seen = BTreeSet::new();
    for (gap_mm, pair, at) in near_misses {
        let [Some(a), Some(b)] = pair.map(|bead| names.get(&conductor.sets.find(bead)).and_then(BTreeSet::first))
        else {
            continue;
        };
        if a != b && seen.insert((a.min(b), a.max(b))) {
            let finding = Finding::warning("gap", format!("{a} and {b} are only {gap_mm:.2} mm apart, at {at:.2}"));
            findings.push(Finding { line: Some(conductor.beads[pair[0]].line as usize), ..finding.at(at) });
        }
    }
    Ok(findings)
}

impl Conductor<'_> {
    /// The beads at the face of a contact, where the component lies on it.
    fn under(&self, contact: &Piece, rules: &Rules) -> Vec<usize> {
        let Solid::Block { centre, turn, half_mm } = contact.solid else { return Vec::new() };
        let face = Solid::Block { centre: centre + turn * DVec3::Z * half_mm.z, turn, half_mm: half_mm.with_z(0.0) };
        let touches = |&bead: &usize| {
            let [from, to] = axis(self.beads[bead]);
            Solid::rod(from, to, 2.0 * radius_mm(self.beads[bead])).gap(&face, 0.0).mm < rules.layer_mm / 2.0 + TOUCH_MM
        };
        self.index.within(face.bounds().grown(rules.layer_mm)).into_iter().filter(touches).collect()
    }

    fn members(&mut self, piece: usize) -> Vec<usize> {
        (0..self.beads.len()).filter(|&bead| self.sets.find(bead) == piece).collect()
    }

    /// `groups` has one net's contacts, by the piece of conductor that each touches.
    fn opens(&mut self, circuit: &Circuit, groups: &BTreeMap<Option<usize>, Vec<&Piece>>) -> Vec<Finding> {
        let pins = |contacts: &[&Piece]| {
            let pin = |contact: &&Piece| match contact.source {
                Source::Contact { component, pad } => Some(circuit.components[component].pin(pad).to_string()),
                _ => None,
            };
            contacts.iter().filter_map(pin).take(6).collect::<Vec<_>>().join(", ")
        };
        let main = groups.iter().filter(|(piece, _)| piece.is_some()).max_by_key(|(_, contacts)| contacts.len());
        let mut findings = Vec::new();
        for (piece, contacts) in groups.iter().filter(|(piece, _)| main.is_none_or(|(main, _)| main != *piece)) {
            let net = circuit.name_of(contacts[0]);
            findings.push(match (*piece, main) {
                (Some(piece), Some((&Some(main), others))) => {
                    let (at, line) = self.nearest_approach(piece, main);
                    let message =
                        format!("{net} is open at {at:.2}: {} is cut off from {}", pins(contacts), pins(others));
                    Finding { line: Some(line), ..Finding::error("open", message).at(at) }
                }
                _ => {
                    let at = contacts[0].solid.centre();
                    Finding::error("open", format!("{net} is open at {at:.2}: no paste reaches {}", pins(contacts)))
                        .at(at)
                }
            });
        }
        findings
    }

    /// Where two pieces come nearest, and the line that lays the first one there.
    fn nearest_approach(&mut self, one: usize, other: usize) -> (DVec3, usize) {
        const MOST_BEADS: usize = 1500;
        let [ours, theirs] = [one, other].map(|piece| self.members(piece));
        let sampled = |beads: &[usize]| {
            beads.iter().step_by(beads.len().div_ceil(MOST_BEADS)).map(|&bead| self.beads[bead]).collect::<Vec<_>>()
        };
        let theirs = sampled(&theirs);
        let gaps = sampled(&ours).into_iter().flat_map(|a| theirs.iter().map(move |b| (gap(a, b), a.line as usize)));
        gaps.min_by(|a, b| a.0.0.total_cmp(&b.0.0)).map(|((_, at), line)| (at, line)).unwrap_or_default()
    }

    /// The bead of a shorted piece that strays furthest from the drawing, or that touches two of its nets.
    fn bridge(&mut self, piece: usize, design: &Space) -> (DVec3, usize) {
        const FAR_MM: f64 = 1.0;
        let strayed = |bead: &Move| {
            let [from, to] = axis(bead);
            let mut nets = design
                .near(Solid::rod(from, to, 2.0 * half_width_mm(bead)), 0.0, |piece| piece.net.is_some())
                .filter(|(_, gap)| gap.mm < 0.0)
                .map(|(index, _)| design.pieces[index].net);
            let first = nets.next();
            let middle = Solid::rod(from.midpoint(to), from.midpoint(to), 0.0);
            let off_mm =
                design.near(middle, FAR_MM, |piece| piece.net.is_some()).map(|(_, gap)| gap.mm).fold(FAR_MM, f64::min);
            off_mm + if nets.any(|net| Some(net) != first) { 2.0 * FAR_MM } else { 0.0 }
        };
        let scored = self.members(piece).into_iter().map(|bead| (strayed(self.beads[bead]), self.beads[bead]));
        scored
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, bead)| (bead.start.midpoint(bead.end).as_dvec3(), bead.line as usize))
            .unwrap_or_default()
    }
}
