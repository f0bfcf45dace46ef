//! What may be wrong with the packages that a circuit has: guesses, and stored ones that are now known better.

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::choose::Chooser;
use super::library::Library;
use super::{Guess, Origin, Package, Pad, catalog};
use crate::circuit::{Circuit, Component};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::formats::netlist::Entry;

/// Two packages whose pads lie no further apart are the same.
pub const SAME_PADS_MM: f64 = 0.15;
/// The check that names a guessed package.
pub const GUESS: &str = "guess";
/// More names than this would bury the message.
const MOST_NAMED: usize = 8;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum PackageFinding {
    #[error("the package of {references} is a guess: {why}. Confirm or replace it")]
    Guessed { references: String, why: String, at: Option<DVec3> },
    #[error("the package of {references} is wrong: {}. Replace it", .fault)]
    Outdated { references: String, fault: String, at: Option<DVec3> },
}

impl Diagnostic for PackageFinding {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, if matches!(self, Self::Guessed { .. }) { GUESS } else { "package" })
    }

    fn place(&self) -> Option<DVec3> {
        let (Self::Guessed { at, .. } | Self::Outdated { at, .. }) = self;
        *at
    }
}

/// A row of `packages` in a job's report.
#[derive(Debug, Serialize)]
pub struct PackageRow<'a> {
    component: &'a str,
    footprint: &'a str,
    guessed: bool,
}

/// The package that a stored one should be.
#[derive(Clone, Debug, PartialEq)]
pub struct Correction {
    pub component: usize,
    pub package: Package,
    /// What is wrong with the stored one.
    pub fault: String,
}

impl Package {
    /// How far the pads of two packages lie apart at most, once they are turned and moved onto each other.
    /// A mirror image stays apart. None if they do not have the same pins.
    pub fn distance_mm(&self, other: &Self) -> Option<f64> {
        let centred = |package: &Self, turn: DVec2| -> Vec<(String, DVec2)> {
            let at = |pad: &Pad| turn.rotate(pad.at.truncate());
            let middle = package.pads.iter().map(at).sum::<DVec2>() / package.pads.len() as f64;
            package.pads.iter().flat_map(|pad| pad.pins().map(move |pin| (pin.clone(), at(pad) - middle))).collect()
        };
        let furthest = |from: &[(String, DVec2)], to: &[(String, DVec2)]| {
            from.iter().try_fold(0.0, |most: f64, (pin, at)| {
                let same = to.iter().filter(|(own, _)| own == pin);
                Some(most.max(same.map(|(_, other)| at.distance(*other)).reduce(f64::min)?))
            })
        };
        let theirs = centred(other, DVec2::X);
        let apart = |turn: DVec2| {
            let ours = centred(self, turn);
            Some(furthest(&ours, &theirs)?.max(furthest(&theirs, &ours)?))
        };
        [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y].into_iter().filter_map(apart).reduce(f64::min)
    }

    /// Format 1 recorded no guesses. A name that the catalogue makes something of was one, unless the pads are right.
    pub fn doubt(&self) -> Option<Guess> {
        if self.origin.is_some() {
            return self.guess;
        }
        if self.name.starts_with(catalog::GENERIC_NAME) {
            return Some(Guess::Generic);
        }
        let mut now = catalog::find(&self.name, self.pads.len())?;
        now.map_pins(&self.pads.iter().map(|pad| pad.pin.clone()).collect::<Vec<_>>());
        now.guess.or(self.distance_mm(&now).is_none_or(|mm| mm > SAME_PADS_MM).then_some(Guess::Name))
    }
}

impl Component {
    /// Why its package is a guess, if it is one.
    pub fn doubt(&self) -> Option<String> {
        let (footprint, package) = (&self.footprint, &self.package);
        let mapped = || {
            let pairs =
                package.pads.iter().filter_map(|pad| Some(format!("{} on pad {}", pad.pin, pad.number.as_ref()?)));
            pairs.collect::<Vec<_>>().join(", ")
        };
        Some(match package.doubt()? {
            Guess::Generic if footprint.is_empty() => {
                "the netlist gives no footprint, so its size and pin order are made up".into()
            }
            Guess::Generic => format!("{footprint:?} is an unknown footprint, so its size and pin order are made up"),
            Guess::Name => format!("its pads are judged from the name {:?}", package.name),
            Guess::OtherLibrary => {
                format!("{footprint:?} is not in that library, and one of its name in another is used")
            }
            Guess::TwoSided => {
                format!("{} has pads on both sides of a board, which are laid here as two rows", package.name)
            }
            Guess::PinOrder if mapped().is_empty() => {
                format!("the netlist may number its pins otherwise than {} does its pads", package.name)
            }
            Guess::PinOrder => format!("{} numbers its pads, and its pins are put as {}", package.name, mapped()),
        })
    }
}

impl Circuit {
    /// The pins of a component that are in nets, numbers first.
    pub fn wired_pins(&self, reference: &str) -> Vec<String> {
        let own = self.nets.iter().flat_map(|net| &net.pins).filter(|pin| pin.component == reference);
        in_order(own.map(|pin| pin.pin.clone()).collect())
    }

    pub fn package_rows(&self) -> Vec<PackageRow<'_>> {
        let rows = self.components.iter().map(|each| PackageRow {
            component: &each.reference,
            footprint: &each.footprint,
            guessed: each.package.doubt().is_some(),
        });
        rows.collect()
    }

    /// For each package that the catalogue made, and that a sure one of its name contradicts.
    /// What came from a file, or what the user has confirmed, is left alone.
    pub fn corrections(&self, library: &Library) -> Vec<Correction> {
        let mut chooser = Chooser::new(library.clone());
        let correct = |(index, component): (usize, &Component)| {
            let stored = &component.package;
            if stored.origin.is_some_and(|origin| origin != Origin::BuiltIn) {
                return None;
            }
            let is_its_own =
                stored.name.starts_with(catalog::GENERIC_NAME) || component.footprint.ends_with(&stored.name);
            let footprint = if is_its_own { &component.footprint } else { &stored.name };
            let entry = Entry { footprint: footprint.clone(), value: component.value.clone(), ..Entry::default() };
            let package = chooser.choose(&entry, &self.wired_pins(&component.reference)).ok()?.package;
            let fault = match stored.distance_mm(&package) {
                _ if package.guess.is_some() || package.pads.is_empty() => return None,
                Some(..=SAME_PADS_MM) => return None,
                Some(mm) => format!("its pads lie up to {mm:.2} mm from those of {}", package.name),
                None => format!("its pads are not numbered as those of {} are", package.name),
            };
            Some(Correction { component: index, package, fault })
        };
        self.components.iter().enumerate().filter_map(correct).collect()
    }

    /// One warning for each doubt, with the components that share it.
    pub fn package_findings(&self, library: &Library) -> Vec<Finding> {
        let corrections = self.corrections(library);
        let mut groups: Vec<((bool, String), Vec<&Component>)> = Vec::new();
        for (index, component) in self.components.iter().enumerate() {
            let wrong = corrections.iter().find(|each| each.component == index).map(|each| (true, each.fault.clone()));
            let Some(key) = wrong.or_else(|| Some((false, component.doubt()?))) else { continue };
            match groups.iter_mut().find(|(known, _)| *known == key) {
                Some((_, components)) => components.push(component),
                None => groups.push((key, vec![component])),
            }
        }
        Finding::list(groups.into_iter().map(|((is_wrong, text), components)| {
            let references = listed(&components.iter().map(|each| each.reference.as_str()).collect::<Vec<_>>());
            let at = components[0].pose.map(|pose| pose.at);
            match is_wrong {
                true => PackageFinding::Outdated { references, fault: text, at },
                false => PackageFinding::Guessed { references, why: text, at },
            }
        }))
    }
}

pub fn in_order(mut pins: Vec<String>) -> Vec<String> {
    pins.sort_by_key(|pin| (pin.parse::<u32>().unwrap_or(u32::MAX), pin.len(), pin.clone()));
    pins
}

/// Such as `R1, R2 and 5 more`.
pub fn listed(references: &[&str]) -> String {
    match references.split_at_checked(MOST_NAMED) {
        Some((named, rest)) if !rest.is_empty() => format!("{} and {} more", named.join(", "), rest.len()),
        _ => references.join(", "),
    }
}
