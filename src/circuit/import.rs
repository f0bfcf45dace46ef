//! Takes a netlist into a circuit. What the circuit already has, and the netlist leaves as it was, stays in place.

use std::collections::BTreeSet;

use super::package::{Origin, catalog};
use super::{Circuit, Component, Library, Net, Package, Pad, Pin};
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
    #[error("the nets have pins of {reference}, which is no listed component; they are left out")]
    Unlisted { reference: String },
    #[error("{reference} {}, and gets a generic package with {pins} pins; check its size and pin order", lacks(.footprint))]
    GenericPackage { reference: String, footprint: String, pins: usize },
    #[error("{reference} has pins that {package} lacks; check {}", name_guesses(.guesses))]
    GuessedPads { reference: String, package: String, guesses: Vec<(String, String)> },
}

fn lacks(footprint: &str) -> String {
    if footprint.is_empty() { "has no footprint".into() } else { format!("has the unknown footprint {footprint:?}") }
}

fn name_guesses(guesses: &[(String, String)]) -> String {
    let names: Vec<String> = guesses.iter().map(|(pin, pad)| format!("{pin} on pad {pad}")).collect();
    names.join(", ")
}

impl Diagnostic for ImportFinding {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::Namesakes { .. } | Self::Unlisted { .. } => (Severity::Warning, "netlist"),
            Self::GenericPackage { .. } | Self::GuessedPads { .. } => (Severity::Warning, "package"),
        }
    }
}

impl Circuit {
    pub fn with_netlist(&self, netlist: &Netlist, library: &Library) -> Result<Imported, FileError> {
        let mut new =
            Imported { circuit: Self { keep_outs: self.keep_outs.clone(), ..Self::default() }, ..Imported::default() };
        let real = || netlist.components.iter().filter(|entry| !entry.is_virtual);
        for entry in real() {
            let namesakes = real().filter(|other| other.reference == entry.reference);
            let kept = namesakes.min_by_key(|other| other.footprint.is_empty()).unwrap_or(entry);
            if !std::ptr::eq(kept, entry) {
                let (kept, left_out) = (kept.value.clone(), entry.value.clone());
                new.findings
                    .push(ImportFinding::Namesakes { reference: entry.reference.clone(), kept, left_out }.into());
                continue;
            }
            let own =
                netlist.nets.iter().flat_map(|net| &net.pins).filter(|(reference, _)| *reference == entry.reference);
            let mut pins: Vec<String> = own.map(|(_, pin)| pin.clone()).collect();
            pins.sort_by_key(|pin| (pin.parse::<u32>().unwrap_or(u32::MAX), pin.len(), pin.clone()));
            let old = self.component(&entry.reference);
            let fits = |old: &&Component| {
                old.footprint == entry.footprint && pins.iter().all(|pin| old.package.pad(pin).is_some())
            };
            let package = match old.filter(fits) {
                Some(old) => old.package.clone(),
                None if pins.is_empty() && catalog::find(&entry.footprint, 0).is_none() => continue,
                None => choose_package(entry, &pins, library, &mut new.findings)?,
            };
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
        let owners: BTreeSet<&String> =
            netlist.nets.iter().flat_map(|net| &net.pins).map(|(reference, _)| reference).collect();
        for owner in
            owners.into_iter().filter(|&owner| netlist.components.iter().all(|entry| entry.reference != *owner))
        {
            new.findings.push(ImportFinding::Unlisted { reference: owner.clone() }.into());
        }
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

fn choose_package(
    entry: &Entry,
    pins: &[String],
    library: &Library,
    findings: &mut Vec<Finding>,
) -> Result<Package, FileError> {
    let Entry { reference, footprint, .. } = entry;
    if let Some(shape) = &entry.shape {
        return Ok(Package::from_footprint(shape, Origin::Board));
    }
    let own = library.find(footprint, &entry.value).map(|entry| entry.package()).transpose()?;
    let highest =
        pins.iter().filter_map(|pin| pin.parse().ok()).filter(|&pin| pin <= 400).max().unwrap_or(0).max(pins.len());
    let has_room = |package: &Package| package.pads.len() >= pins.len();
    let known = own.filter(has_room).or_else(|| catalog::find(footprint, highest).filter(has_room));
    let Some(mut package) = known else {
        // Unused pins keep their places between the numbered ones.
        let are_numbers = pins.iter().all(|pin| {
            pin.parse::<usize>().is_ok_and(|number| (1..=highest).contains(&number) && number.to_string() == *pin)
        });
        let all: Vec<String> =
            if are_numbers { (1..=highest).map(|pin| pin.to_string()).collect() } else { pins.to_vec() };
        let (reference, footprint) = (reference.clone(), footprint.clone());
        findings.push(ImportFinding::GenericPackage { reference, footprint, pins: all.len() }.into());
        return Ok(catalog::generic(&all));
    };
    // Named pins take the pads that no number claims. A diode's cathode is pad 1.
    let mut named: Vec<&String> = pins.iter().filter(|pin| package.pad(pin).is_none()).collect();
    named.sort_by_key(|pin| !matches!(pin.to_uppercase().as_str(), "K" | "C" | "+"));
    let free = package.pads.iter_mut().filter(|pad| !pins.contains(&pad.pin));
    let rename = |(pad, pin): (&mut Pad, &String)| (pin.clone(), std::mem::replace(&mut pad.pin, pin.clone()));
    let guesses: Vec<(String, String)> = free.zip(named).map(rename).collect();
    if !guesses.is_empty() {
        findings.push(
            ImportFinding::GuessedPads { reference: reference.clone(), package: package.name.clone(), guesses }.into(),
        );
    }
    Ok(package)
}
