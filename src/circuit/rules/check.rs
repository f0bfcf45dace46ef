//! The design rules, checked on the drawing: width, clearance, wall, spacing, opens and shorts.

use std::collections::BTreeMap;

use glam::DVec3;

use super::index::GAP_SLACK_MM;
use super::violation::{GapRule, TooResistive, Violation};
use crate::circuit::rating::WIDEST_TRACE_MM;
use crate::circuit::resistance;
use crate::circuit::{BodyGrid, Circuit, CircuitError, Component, Feature, FeatureIndex, FeatureOwner, Rules, Solid};
use crate::finding::{Diagnostic, Finding};

/// A length that misses a limit by less is taken to meet it.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct RuleReport {
    /// Errors first.
    pub findings: Vec<Finding>,
    /// What is still to be joined: a net, and the two nearest ends.
    pub air_wires: Vec<(usize, [DVec3; 2])>,
    /// For each net, over all its branches.
    pub lengths_mm: Vec<f64>,
}

pub fn fineness(component: &Component, rules: &Rules) -> Result<(), CircuitError> {
    let package = &component.package;
    if package.widest_tip_mm() >= rules.tip_mm - ROUNDING {
        return Ok(());
    }
    Err(CircuitError::TooFine {
        reference: component.reference.clone(),
        package: package.name.clone(),
        pitch_mm: package.pitch_mm(),
        tip_mm: rules.tip_mm,
        needed_mm: (package.widest_tip_mm().max(0.0) * 100.0 + ROUNDING).floor() / 100.0,
    })
}

/// Without a body, the wall to the outside is not checked.
pub fn check(circuit: &Circuit, volume: Option<&BodyGrid>, rules: &Rules) -> RuleReport {
    let _span = tracing::debug_span!("check").entered();
    let layout = FeatureIndex::new(circuit.features(rules), rules);
    let mut report = RuleReport { lengths_mm: vec![0.0; circuit.nets.len()], ..RuleReport::default() };
    for component in &circuit.components {
        let finding = match (fineness(component, rules), component.pose) {
            (_, None) => Violation::Unplaced { component: component.reference.clone() },
            (Err(cause), Some(pose)) => Violation::TooFine { cause, at: pose.at },
            _ => continue,
        };
        report.findings.push(finding.into());
    }
    report.findings.extend(Finding::list(pins(circuit)));
    report.findings.extend(Finding::list(crate::circuit::sealed_connectors(circuit)));
    measure(circuit, rules, &mut report);
    report.findings.extend(Finding::list(gaps(circuit, &layout)));
    report.findings.extend(Finding::list(volume.into_iter().flat_map(|volume| walls(circuit, &layout, volume))));
    report.findings.extend(circuit.unmet(volume).into_iter().map(|(_, unmet)| unmet.into()));
    opens(circuit, &layout, &mut report);
    report.findings.sort_by_key(|finding| finding.severity);
    report
}

/// Each pin in a net needs a pad, and a pad can be in one net only.
fn pins(circuit: &Circuit) -> Vec<Violation> {
    let padless = circuit.padless_pins().filter_map(|pin| {
        let Component { package, pose, .. } = circuit.component(&pin.component)?;
        Some(Violation::NoPad { pin: pin.clone(), package: package.name.clone(), at: pose.map(|pose| pose.at) })
    });
    let mut found: Vec<Violation> = padless.collect();
    for component in &circuit.components {
        for (index, pad) in component.package.pads.iter().enumerate().filter(|(_, pad)| !pad.stacked.is_empty()) {
            let nets = circuit.nets_of(&component.reference, pad.pins());
            let nets: Vec<String> = nets.into_iter().map(|net| format!("net {}", circuit.nets[net].name)).collect();
            let (pin, at) = (component.pin(index), component.pose.map(|pose| pose.at));
            found.extend((nets.len() > 1).then_some(Violation::SharedPad { pin, nets, at }));
        }
    }
    found
}

fn measure(circuit: &Circuit, rules: &Rules, report: &mut RuleReport) {
    for trace in &circuit.traces {
        let Some(net) = circuit.net_index(&trace.net) else { continue };
        report.lengths_mm[net] += trace.length_mm();
    }
    if rules.channel.is_some() && circuit.traces.iter().any(|trace| trace.predates_channels && !trace.locked) {
        report.findings.push(Violation::PredatesChannels.into());
    }
    for (index, net) in circuit.nets.iter().enumerate() {
        let drawn = net.rating.most_ohm.and_then(|_| resistance::drawn(circuit, rules, index));
        report.findings.extend(Finding::list(drawn.and_then(|found| TooResistive::of(net, &found))));
        if let Some(needed_mm) = net.rating.carrying_mm(rules).filter(|&mm| mm > net.width(rules).max(WIDEST_TRACE_MM))
        {
            report.findings.push(Violation::Overloaded { net: net.name.clone(), needed_mm }.into());
        }
    }
    for net in circuit.nets.iter().filter(|net| net.width(rules) < 2.0 * rules.tip_mm - ROUNDING) {
        let narrow = Violation::Narrow { net: net.name.clone(), width_mm: net.width(rules), tip_mm: rules.tip_mm };
        report.findings.push(narrow.into());
    }
}

/// One finding for each pair that is too close, at its worst place.
fn gaps(circuit: &Circuit, layout: &FeatureIndex) -> Vec<Violation> {
    let mut worst: BTreeMap<[String; 2], (f64, Violation)> = BTreeMap::new();
    for feature in &layout.features {
        let may_touch = |other: &Feature| match (feature.source, other.source) {
            (FeatureOwner::Contact { component, .. }, FeatureOwner::Pocket(pocket)) => component == pocket,
            (FeatureOwner::Trace(trace), FeatureOwner::Pocket(pocket)) => {
                circuit.traces[trace]
                    .ends
                    .iter()
                    .flatten()
                    .any(|end| end.component == circuit.components[pocket].reference)
                    && other.solid.nearest(feature.solid.centre()).distance(feature.solid.centre()) > ROUNDING
            }
            _ => false,
        };
        let faults: Vec<_> = match feature.source {
            FeatureOwner::Pocket(_) => {
                let is_other = |other: &Feature| other.net.is_none() && other.source != feature.source;
                layout
                    .near(feature.solid, layout.rules.spacing_mm, is_other)
                    .filter(|(_, gap)| gap.mm < layout.rules.spacing_mm - GAP_SLACK_MM)
                    .collect()
            }
            FeatureOwner::KeepOut => continue,
            _ => layout.faults(feature, may_touch).collect(),
        };
        for (other, gap) in faults {
            let other = &layout.features[other];
            let mut names = [feature, other].map(|feature| circuit.name_of(feature));
            names.sort();
            let (pair, at) = (names.clone(), gap.at);
            let rule = if feature.net.is_none() { GapRule::Spacing } else { GapRule::Clearance };
            let finding = match (gap.mm < ROUNDING, feature.net.and(other.net)) {
                (true, Some(_)) => Violation::Short { pair, at },
                (true, None) => Violation::Overlap { rule, pair, at },
                (false, _) => Violation::TooClose { rule, pair, gap_mm: gap.printed_mm.max(0.0), at },
            };
            if worst.get(&names).is_none_or(|(known_mm, _)| gap.mm < *known_mm) {
                worst.insert(names, (gap.mm, finding));
            }
        }
    }
    worst.into_values().map(|(_, finding)| finding).collect()
}

fn walls(circuit: &Circuit, layout: &FeatureIndex, volume: &BodyGrid) -> Vec<Violation> {
    let (rules, mut found) = (&layout.rules, BTreeMap::new());
    // The lattice knows the surface to about half a cell.
    let wall_mm = if rules.is_on_surface { rules.wall_mm } else { (rules.wall_mm - volume.cell_mm / 2.0).max(0.01) };
    for feature in &layout.features {
        let shallowest = match (feature.solid, feature.source) {
            (Solid::Rod { ends, radius_mm }, _) => {
                volume.shallow(ends, wall_mm + if feature.is_fine { 0.0 } else { radius_mm })
            }
            (block, FeatureOwner::Contact { .. }) => volume.shallow([block.centre(); 2], wall_mm),
            (_, FeatureOwner::Pocket(index)) => {
                let component = &circuit.components[index];
                let corners = component.pose.filter(|_| !component.exposed).map(|pose| component.corners(pose));
                corners.into_iter().flatten().find_map(|corner| volume.shallow([corner; 2], wall_mm))
            }
            _ => None,
        };
        let Some((at, depth_mm)) = shallowest else { continue };
        let name = circuit.name_of(feature);
        let finding = match depth_mm < 0.01 && feature.net.is_some() {
            true => Violation::LeavesBody { feature: name.clone(), at },
            false => Violation::ThinWall { feature: name.clone(), wall_mm: rules.wall_mm, at },
        };
        found.entry((finding.kind().0, name)).or_insert(finding);
    }
    found.into_values().collect()
}

fn opens(circuit: &Circuit, layout: &FeatureIndex, report: &mut RuleReport) {
    let mut conductors = layout.conductors();
    for (net, entry) in circuit.nets.iter().enumerate() {
        let pads =
            layout.features.iter().enumerate().filter(|(_, feature)| {
                feature.net == Some(net) && matches!(feature.source, FeatureOwner::Contact { .. })
            });
        let mut apart: Vec<(usize, &Feature)> =
            pads.map(|(index, feature)| (conductors.find(index), feature)).collect();
        let Some(&(first, _)) = apart.first() else { continue };
        let mut joined: Vec<(usize, &Feature)> = apart.extract_if(.., |(conductor, _)| *conductor == first).collect();
        let (wires_before, mut cut_off) = (report.air_wires.len(), Vec::new());
        let length = |(a, b): &((usize, &Feature), (usize, &Feature))| a.1.solid.centre().distance(b.1.solid.centre());
        while let Some((from, to)) = joined
            .iter()
            .flat_map(|&a| apart.iter().map(move |&b| (a, b)))
            .min_by(|a, b| length(a).total_cmp(&length(b)))
        {
            report.air_wires.push((net, [from.1.solid.centre(), to.1.solid.centre()]));
            if let FeatureOwner::Contact { component, pad } = to.1.source {
                cut_off.push(circuit.components[component].pin(pad));
            }
            joined.extend(apart.extract_if(.., |(conductor, _)| *conductor == to.0));
        }
        if let Some((_, [_, at])) = report.air_wires.get(wires_before) {
            report.findings.push(Violation::Open { net: entry.name.clone(), cut_off, at: *at }.into());
        }
    }
}
