//! Chooses a component's package: from its board, a library, the built-in ones, or else as a guess that says so.

use std::collections::HashMap;

use super::library::Library;
use super::{Guess, Origin, Package, catalog};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::formats::FileError;
use crate::formats::netlist::{Entry, Footprint, Numbering, Polarity};

/// A higher number is taken for a name, and leaves no unused places before it.
const HIGHEST_PIN: usize = 400;

/// Why a library gave less than it might have.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LibraryFinding {
    #[error("{cause}; its libraries are not searched")]
    Table { cause: String },
    #[error("{cause}; {package} gets its body from its outline")]
    Model { package: String, cause: String },
}

impl Diagnostic for LibraryFinding {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "library")
    }
}

/// A footprint as its package, with the pins that its own copper joins.
#[derive(Clone)]
pub struct Choice {
    pub package: Package,
    pub net_ties: Vec<Vec<String>>,
}

/// Reads each footprint and model once.
pub struct Chooser {
    library: Library,
    filed: HashMap<[String; 2], Option<Choice>>,
    carried: Vec<(Footprint, Choice)>,
    pub findings: Vec<Finding>,
}

impl Chooser {
    pub fn new(library: Library) -> Self {
        Self { findings: library.findings.clone(), library, filed: HashMap::new(), carried: Vec::new() }
    }

    /// `pins` are those in nets. Without any, an unknown footprint gets a package with no pads.
    pub fn choose(&mut self, entry: &Entry, pins: &[String]) -> Result<Choice, FileError> {
        let numbers = pins.iter().filter_map(|pin| pin.parse().ok()).filter(|&pin| pin <= HIGHEST_PIN);
        let highest = numbers.max().unwrap_or(0).max(pins.len());
        let built_in = || {
            let is_tie =
                entry.footprint.rsplit(':').next().is_some_and(|name| name.to_lowercase().starts_with("nettie"));
            let package = catalog::find(&entry.footprint, highest).unwrap_or_else(|| generic(pins, highest));
            Choice { package, net_ties: if is_tie { vec![pins.into()] } else { Vec::new() } }
        };
        let mut choice = self.drawn(entry)?.unwrap_or_else(built_in);
        if choice.package.polarity.is_none() && choice.package.pads.len() == 2 {
            choice.package.polarity.clone_from(&entry.polarity);
        }
        choice.package.map_pins(pins);
        if may_be_miswired(entry, pins, &choice.package) {
            choice.package.guess.get_or_insert(Guess::PinOrder);
        }
        let is_loose = choice.package.origin == Some(Origin::BuiltIn) && choice.package.guess.is_some();
        if is_loose && pins.iter().any(|pin| choice.package.pad(pin).is_none()) {
            choice.package = generic(pins, highest);
        }
        Ok(choice)
    }

    /// From the board, or from a file.
    fn drawn(&mut self, entry: &Entry) -> Result<Option<Choice>, FileError> {
        if let Some(shape) = &entry.shape {
            if let Some((_, known)) = self.carried.iter().find(|(known, _)| known == shape) {
                return Ok(Some(known.clone()));
            }
            let choice = self.library.with_body(shape, Origin::Board, None, &mut self.findings);
            self.carried.push((shape.clone(), choice.clone()));
            return Ok(Some(choice));
        }
        let own = self.library.find(&entry.footprint, &entry.value);
        let key = [entry.footprint.clone(), own.map(|own| own.name.clone()).unwrap_or_default()];
        if !self.filed.contains_key(&key) {
            let file = own.map(|own| (own.clone(), true)).or_else(|| self.library.find_in_kicad(&entry.footprint));
            let mut choice = None;
            if let Some((file, is_named_one)) = file {
                let mut read = self.library.read(&file, &mut self.findings)?;
                // Anyone may keep an altered copy under the same name, unless the name itself fixes the pads.
                if !is_named_one && catalog::find(&entry.footprint, 0).is_none_or(|known| known.guess.is_some()) {
                    read.package.guess = Some(Guess::OtherLibrary);
                }
                choice = Some(read).filter(|read| !file.is_body() || !read.package.pads.is_empty());
            }
            self.filed.insert(key.clone(), choice);
        }
        Ok(self.filed[&key].clone())
    }
}

/// Whether pins that have found pads of their numbers may still be on the wrong ones.
fn may_be_miswired(entry: &Entry, pins: &[String], package: &Package) -> bool {
    match entry.numbering {
        Numbering::NodeOrder => true,
        Numbering::Foreign => {
            matches!(package.polarity, Some(Polarity::Cathode(_))) && pins.iter().any(|pin| pin == "1" || pin == "2")
        }
        // A diode in a package of three pads may have its ends on any two.
        Numbering::AsPads => entry.polarity.is_some() && package.pads.len() != 2,
    }
}

fn generic(pins: &[String], highest: usize) -> Package {
    // Unused pins keep their places between the numbered ones.
    let is_number = |pin: &String| {
        pin.parse().is_ok_and(|number: usize| (1..=highest).contains(&number) && number.to_string() == *pin)
    };
    let numbered: Vec<String> = (1..=highest).map(|pin| pin.to_string()).collect();
    catalog::generic(if pins.iter().all(is_number) { &numbered } else { pins })
}
