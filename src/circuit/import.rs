//! Takes a netlist into a circuit. What the circuit already has, and the netlist leaves as it was, stays in place.

use std::collections::BTreeSet;

use super::package::choose::{Choice, Chooser};
use super::package::review::{SAME_PADS_MM, in_order, listed};
use super::package::{Origin, catalog};
use super::{Circuit, Component, Library, Net, Pin};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::formats::FileError;
use crate::formats::netlist::{Entry, Netlist};

#[derive(Debug, Default)]
pub struct Imported {
    pub circuit: Circuit,
    pub findings: Vec<Finding>,
    /// One sentence for each difference from the circuit before.
    pub changes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum ImportFinding {
    #[error(
        "two components are named {reference}: {kept:?} gets the pins, and {left_out:?} is left out; annotate the schematic again"
    )]
    Namesakes { reference: String, kept: String, left_out: String },
    #[error("the nets have pins of {reference}, which is no listed component; it is added without a footprint")]
    Unlisted { reference: String },
    #[error("left out, as not to be populated: {references}")]
    Unfitted { references: String },
    #[error("left out, as mounting holes with no pin: {references}; cut them from the body if it needs them")]
    MountingHoles { references: String },
    #[error("{reference} ties {}: they are routed as the one net {}, and may meet anywhere", .nets.join(" and "), .nets[0])]
    Tied { reference: String, nets: Vec<String> },
}

impl Diagnostic for ImportFinding {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "netlist")
    }
}

impl Circuit {
    pub fn with_netlist(&self, netlist: &Netlist, library: &Library) -> Result<Imported, FileError> {
        let mut new = Imported {
            circuit: Self {
                keep_outs: self.keep_outs.clone(),
                constraints: self.constraints.clone(),
                ..Self::default()
            },
            ..Imported::default()
        };
        let library = netlist.folder.as_deref().map_or_else(|| library.clone(), |folder| library.beside(folder));
        let (mut chooser, mut ties, mut holes) = (Chooser::new(library.clone()), Vec::new(), Vec::new());
        let unlisted = unlisted(netlist);
        new.findings
            .extend(unlisted.iter().map(|entry| ImportFinding::Unlisted { reference: entry.reference.clone() }.into()));
        let real =
            || netlist.components.iter().chain(&unlisted).filter(|entry| !entry.is_virtual && !entry.do_not_populate);
        for entry in real() {
            let namesakes = real().filter(|other| other.reference == entry.reference);
            let kept = namesakes.min_by_key(|other| other.footprint.is_empty()).unwrap_or(entry);
            if !std::ptr::eq(kept, entry) {
                // The units of one component may each have a record.
                if entry.value == kept.value && ["", &kept.footprint].contains(&entry.footprint.as_str()) {
                    continue;
                }
                let (kept, left_out) = (kept.value.clone(), entry.value.clone());
                new.findings
                    .push(ImportFinding::Namesakes { reference: entry.reference.clone(), kept, left_out }.into());
                continue;
            }
            let own =
                netlist.nets.iter().flat_map(|net| &net.pins).filter(|(reference, _)| *reference == entry.reference);
            let pins = in_order(own.map(|(_, pin)| pin.clone()).collect());
            let old = self.component(&entry.reference);
            let Choice { package, net_ties } = chooser.choose(entry, &pins)?;
            let is_redrawn = |old: &Component| {
                [&old.package, &package].iter().all(|each| each.origin == Some(Origin::Board))
                    && old.package.distance_mm(&package).is_none_or(|mm| mm > SAME_PADS_MM)
            };
            let fits = |old: &&Component| {
                old.footprint == entry.footprint
                    && pins.iter().all(|pin| old.package.pad(pin).is_some())
                    && !is_redrawn(old)
            };
            let package = old.filter(fits).map_or(&package, |old| &old.package).clone();
            if pins.is_empty() && package.pads.is_empty() {
                let is_hole = !package.holes.is_empty() || entry.footprint.contains("MountingHole");
                holes.extend(is_hole.then_some(entry.reference.as_str()));
                continue;
            }
            ties.extend((!net_ties.is_empty()).then_some((&entry.reference, net_ties)));
            new.circuit.components.push(Component {
                reference: entry.reference.clone(),
                value: entry.value.clone(),
                footprint: entry.footprint.clone(),
                package,
                pose: old.and_then(|old| old.pose),
                exposed: old.map_or_else(
                    || catalog::faces_outside(&entry.reference, &entry.footprint, &entry.value),
                    |old| old.exposed,
                ),
                locked: old.is_some_and(|old| old.locked),
                pocket_depth_mm: old.filter(fits).and_then(|old| old.pocket_depth_mm),
            });
        }
        for entry in &netlist.nets {
            let real = entry.pins.iter().filter(|(reference, _)| new.circuit.component(reference).is_some());
            let pins: Vec<Pin> =
                real.map(|(component, pin)| Pin { component: component.clone(), pin: pin.clone() }).collect();
            if !pins.is_empty() {
                new.circuit.nets.push(Net { name: entry.name.clone(), pins, ..Net::default() });
            }
        }
        for (reference, groups) in ties {
            let tied = |nets| ImportFinding::Tied { reference: reference.clone(), nets }.into();
            new.findings.extend(new.circuit.tie(reference, &groups).into_iter().map(tied));
        }
        new.circuit.join_stacked_pins();
        let unfitted = netlist.components.iter().filter(|entry| entry.do_not_populate && !entry.is_virtual);
        let unfitted: Vec<&str> = unfitted.map(|entry| entry.reference.as_str()).collect();
        new.findings
            .extend((!unfitted.is_empty()).then(|| ImportFinding::Unfitted { references: listed(&unfitted) }.into()));
        new.findings
            .extend((!holes.is_empty()).then(|| ImportFinding::MountingHoles { references: listed(&holes) }.into()));
        new.findings.splice(0..0, chooser.findings.into_iter().chain(new.circuit.package_findings(&library)));
        self.hand_down(&mut new);
        new.changes.splice(0..0, self.component_changes(&new.circuit));
        Ok(new)
    }

    /// A net's traces still hold if all its pins are still together, whatever the net is called now, on unchanged packages.
    fn hand_down(&self, new: &mut Imported) {
        let mut heirs = BTreeSet::new();
        let mut successors: Vec<(&str, String)> = Vec::new();
        for old in &self.nets {
            let holds = |net: &Net| {
                old.pins.iter().all(|pin| net.pins.contains(pin)) && (!old.pins.is_empty() || net.name == old.name)
            };
            let whole = new.circuit.nets.iter().position(holds);
            let Some(index) = whole.or(new.circuit.net_index(&old.name)) else {
                new.changes.push(format!("Net {} is gone, with its traces", old.name));
                continue;
            };
            heirs.insert(index);
            let package =
                |circuit: &Self, pin: &Pin| circuit.component(&pin.component).map(|each| each.package.clone());
            let is_kept =
                whole.is_some() && old.pins.iter().all(|pin| package(self, pin) == package(&new.circuit, pin));
            let net = &mut new.circuit.nets[index];
            net.width_mm = net.width_mm.or(old.width_mm);
            net.rating = old.rating;
            let gained: Vec<String> =
                net.pins.iter().filter(|pin| !old.pins.contains(pin)).map(Pin::to_string).collect();
            let lost: Vec<String> = old.pins.iter().filter(|pin| !net.pins.contains(pin)).map(Pin::to_string).collect();
            let notes = [
                (net.name != old.name).then(|| format!("is now {}", net.name)),
                (!gained.is_empty()).then(|| format!("gains {}", gained.join(", "))),
                (!lost.is_empty()).then(|| format!("loses {}", lost.join(", "))),
                (!is_kept).then(|| "must be routed again".into()),
            ];
            let notes: Vec<String> = notes.into_iter().flatten().collect();
            if !notes.is_empty() {
                new.changes.push(format!("Net {} {}", old.name, notes.join("; ")));
            }
            if is_kept {
                successors.push((old.name.as_str(), net.name.clone()));
            }
        }
        let successor = |name: &str| successors.iter().find(|(old, _)| *old == name).map(|(_, new)| new.clone());
        new.circuit.traces.extend(self.traces.iter().cloned().filter_map(|mut trace| {
            trace.net = successor(&trace.net)?;
            if let Some(plates) = &mut trace.plates {
                plates.return_net = successor(&plates.return_net)?;
            }
            Some(trace)
        }));
        let added = new.circuit.nets.iter().enumerate().filter(|(index, _)| !heirs.contains(index));
        new.changes.extend(added.map(|(_, net)| format!("Net {} is new", net.name)));
    }

    fn component_changes(&self, new: &Self) -> Vec<String> {
        let gone = self.components.iter().filter(|old| new.component(&old.reference).is_none());
        let changed = new.components.iter().filter_map(|each| match self.component(&each.reference) {
            None => Some(format!("{} is new", each.reference)),
            Some(old) if old.package != each.package => {
                Some(format!("{} is now in {}", each.reference, each.package.name))
            }
            Some(old) => (old.value != each.value).then(|| format!("{} is now {}", each.reference, each.value)),
        });
        gone.map(|old| format!("{} is gone", old.reference)).chain(changed).collect()
    }
}

/// The components that only the nets name. KiCad marks its power symbols, which are none, with `#`.
fn unlisted(netlist: &Netlist) -> Vec<Entry> {
    let listed: BTreeSet<&String> = netlist.components.iter().map(|entry| &entry.reference).collect();
    let owners: BTreeSet<&String> =
        netlist.nets.iter().flat_map(|net| &net.pins).map(|(reference, _)| reference).collect();
    let real = owners.difference(&listed).filter(|reference| !reference.starts_with('#'));
    real.map(|&reference| Entry { reference: reference.clone(), ..Entry::default() }).collect()
}
