//! The design rules, checked on the drawing: width, clearance, wall, spacing, opens and shorts.

use std::collections::BTreeMap;

use glam::DVec3;

use super::index::GAP_SLACK_MM;
use crate::circuit::trace::Strand;
use crate::circuit::{Circuit, CircuitError, Component, Piece, Rules, Solid, Source, Space, Volume};
use crate::finding::Finding;

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Errors first.
    pub findings: Vec<Finding>,
    /// What is still to be joined: a net, and the two nearest ends.
    pub air_wires: Vec<(usize, [DVec3; 2])>,
    /// For each net, over all its branches.
    pub lengths_mm: Vec<f64>,
    pub resistances_ohm: Vec<f64>,
}

pub fn fineness(component: &Component, rules: &Rules) -> Result<(), CircuitError> {
    let package = &component.package;
    if package.widest_tip_mm() >= rules.tip_mm - 1e-6 {
        return Ok(());
    }
    Err(CircuitError::TooFine {
        reference: component.reference.clone(),
        package: package.name.clone(),
        pitch_mm: package.pitch_mm(),
        tip_mm: rules.tip_mm,
        needed_mm: (package.widest_tip_mm().max(0.0) * 100.0 + 1e-6).floor() / 100.0,
    })
}

/// Without a volume, the wall to the outside is not checked.
pub fn check(circuit: &Circuit, volume: Option<&Volume>, rules: &Rules) -> Report {
    let space = Space::new(circuit.pieces(rules), rules);
    let mut report = Report {
        lengths_mm: vec![0.0; circuit.nets.len()],
        resistances_ohm: vec![0.0; circuit.nets.len()],
        ..Report::default()
    };
    for component in &circuit.components {
        let finding = match (fineness(component, rules), component.pose) {
            (_, None) => Finding::error("unplaced", format!("{} is not placed", component.reference)),
            (Err(too_fine), Some(pose)) => Finding::error("package", too_fine.to_string()).at(pose.at),
            _ => continue,
        };
        report.findings.push(finding);
    }
    measure(circuit, rules, &mut report);
    report.findings.extend(gaps(circuit, &space));
    report.findings.extend(volume.into_iter().flat_map(|volume| walls(circuit, &space, volume)));
    opens(circuit, &space, &mut report);
    report.findings.sort_by_key(|finding| finding.severity);
    report
}

fn measure(circuit: &Circuit, rules: &Rules, report: &mut Report) {
    for trace in &circuit.traces {
        let Some(net) = circuit.net_index(&trace.net) else { continue };
        let width_mm = circuit.nets[net].width(rules);
        let ohm = |length_mm: f64, area_mm2: f64| 1e3 * rules.resistivity_ohm_m * length_mm / area_mm2;
        let round = |strand: &Strand| {
            ohm(strand.ends[0].distance(strand.ends[1]), std::f64::consts::FRAC_PI_4 * strand.width_mm.powi(2))
        };
        report.lengths_mm[net] += trace.length_mm();
        report.resistances_ohm[net] += match &trace.plates {
            Some(plates) => ohm(trace.length_mm(), plates.width_mm * width_mm),
            None => trace.strands(width_mm).iter().map(round).sum(),
        };
    }
    for net in circuit.nets.iter().filter(|net| net.width(rules) < 2.0 * rules.tip_mm - 1e-6) {
        let message =
            format!("net {} is {} mm wide; a {} mm tip needs twice its bore", net.name, net.width(rules), rules.tip_mm);
        let finding = if net.width(rules) < rules.tip_mm { Finding::error } else { Finding::warning };
        report.findings.push(finding("width", message));
    }
}

/// One finding for each pair that is too close, at its worst place.
fn gaps(circuit: &Circuit, space: &Space) -> Vec<Finding> {
    let mut worst: BTreeMap<[String; 2], (f64, Finding)> = BTreeMap::new();
    for piece in &space.pieces {
        let may_touch = |other: &Piece| match (piece.source, other.source) {
            (Source::Contact { component, .. }, Source::Pocket(pocket)) => component == pocket,
            (Source::Trace(trace), Source::Pocket(pocket)) => {
                circuit.traces[trace]
                    .ends
                    .iter()
                    .flatten()
                    .any(|end| end.component == circuit.components[pocket].reference)
                    && other.solid.nearest(piece.solid.centre()).distance(piece.solid.centre()) > 1e-6
            }
            _ => false,
        };
        let faults: Vec<_> = match piece.source {
            Source::Pocket(_) => {
                let is_other = |other: &Piece| other.net.is_none() && other.source != piece.source;
                space
                    .near(piece.solid, space.rules.spacing_mm, is_other)
                    .filter(|(_, gap)| gap.mm < space.rules.spacing_mm - GAP_SLACK_MM)
                    .collect()
            }
            Source::KeepOut => continue,
            _ => space.faults(piece, may_touch).collect(),
        };
        for (other, gap) in faults {
            let other = &space.pieces[other];
            let mut names = [piece, other].map(|piece| circuit.name_of(piece));
            names.sort();
            let [a, b] = &names;
            let kind = if piece.net.is_none() { "spacing" } else { "clearance" };
            let finding = match (gap.mm < 1e-6, piece.net.and(other.net)) {
                (true, Some(_)) => Finding::error("short", format!("{a} and {b} are shorted at {:.2}", gap.at)),
                (true, None) => Finding::error(kind, format!("{a} runs into {b}")),
                (false, _) => {
                    Finding::warning(kind, format!("{a} and {b} are only {:.2} mm apart", gap.printed_mm.max(0.0)))
                }
            };
            if worst.get(&names).is_none_or(|(known_mm, _)| gap.mm < *known_mm) {
                worst.insert(names, (gap.mm, finding.at(gap.at)));
            }
        }
    }
    worst.into_values().map(|(_, finding)| finding).collect()
}

fn walls(circuit: &Circuit, space: &Space, volume: &Volume) -> Vec<Finding> {
    let (rules, mut found) = (&space.rules, BTreeMap::new());
    // The lattice knows the surface to about half a cell.
    let wall_mm = if rules.is_on_surface { rules.wall_mm } else { (rules.wall_mm - volume.cell_mm / 2.0).max(0.01) };
    for piece in &space.pieces {
        let shallowest = match (piece.solid, piece.source) {
            (Solid::Rod { ends, radius_mm }, _) => {
                volume.shallow(ends, wall_mm + if piece.is_fine { 0.0 } else { radius_mm })
            }
            (block, Source::Contact { .. }) => volume.shallow([block.centre(); 2], wall_mm),
            (_, Source::Pocket(index)) => {
                let component = &circuit.components[index];
                let corners = component.pose.filter(|_| !component.exposed).map(|pose| component.corners(pose));
                corners.into_iter().flatten().find_map(|corner| volume.shallow([corner; 2], wall_mm))
            }
            _ => None,
        };
        let Some((at, depth_mm)) = shallowest else { continue };
        let name = circuit.name_of(piece);
        let finding = match depth_mm < 0.01 && piece.net.is_some() {
            true => Finding::error("wall", format!("{name} leaves the body")),
            false => {
                Finding::warning("wall", format!("{name} has less than {} mm of wall to the outside", rules.wall_mm))
            }
        };
        found.entry((finding.severity, name)).or_insert(finding.at(at));
    }
    found.into_values().collect()
}

fn opens(circuit: &Circuit, space: &Space, report: &mut Report) {
    let mut conductors = space.conductors();
    for (net, entry) in circuit.nets.iter().enumerate() {
        let pads = space
            .pieces
            .iter()
            .enumerate()
            .filter(|(_, piece)| piece.net == Some(net) && matches!(piece.source, Source::Contact { .. }));
        let mut apart: Vec<(usize, &Piece)> = pads.map(|(index, piece)| (conductors.find(index), piece)).collect();
        let Some(&(first, _)) = apart.first() else { continue };
        let mut joined: Vec<(usize, &Piece)> = apart.extract_if(.., |(conductor, _)| *conductor == first).collect();
        let (wires_before, mut cut_off) = (report.air_wires.len(), Vec::new());
        let length = |(a, b): &((usize, &Piece), (usize, &Piece))| a.1.solid.centre().distance(b.1.solid.centre());
        while let Some((from, to)) = joined
            .iter()
            .flat_map(|&a| apart.iter().map(move |&b| (a, b)))
            .min_by(|a, b| length(a).total_cmp(&length(b)))
        {
            report.air_wires.push((net, [from.1.solid.centre(), to.1.solid.centre()]));
            if let Source::Contact { component, pad } = to.1.source {
                cut_off.push(circuit.components[component].pin(pad).to_string());
            }
            joined.extend(apart.extract_if(.., |(conductor, _)| *conductor == to.0));
        }
        if let Some((_, [_, at])) = report.air_wires.get(wires_before) {
            let more = if cut_off.len() > 6 { " and more" } else { "" };
            cut_off.truncate(6);
            report.findings.push(
                Finding::error("open", format!("net {} is open at {}{more}", entry.name, cut_off.join(", "))).at(*at),
            );
        }
    }
}
