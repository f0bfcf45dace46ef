//! Netlists from KiCad, Eagle, DipTrace, Protel or Tango, and SPICE, and KiCad's footprints.

mod board;
mod diptrace;
mod eagle;
mod footprint;
mod kicad;
mod kicad_board;
mod library_table;
mod protel;
mod spice;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::{HashMap, HashSet};

pub use board::BoardPlace;
pub use footprint::{Footprint, FootprintPad, Hole, Polarity, read_footprint};
pub use kicad_board::apply_project_classes;
pub use library_table::read_library_table;
use tree::{Node, Quoting};

use super::{FormatError, limits};
use crate::geometry::Region;

pub const EXTENSIONS: [&str; 14] = [
    "net",
    "xml",
    "cir",
    "sp",
    "spi",
    "spice",
    "ckt",
    "asc",
    "dchxml",
    "dipxml",
    "kicad_net",
    "kicad_pcb",
    "sch",
    "brd",
];

pub(super) const SPICE_EXTENSIONS: [&str; 5] = ["cir", "sp", "spi", "spice", "ckt"];

/// No pin is in two nets. A pin's component may be missing from the list, or in it twice: KiCad writes such files.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Netlist {
    pub components: Vec<Entry>,
    pub nets: Vec<NetEntry>,
    /// Where its file lies, and so the design's own footprint libraries.
    pub folder: Option<std::path::PathBuf>,
    /// A board's, with Y up. It is empty for a netlist, and for a board whose edge does not close.
    pub outline: Region,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    pub reference: String,
    pub value: String,
    pub footprint: String,
    /// A via, a net port or a probe: it is counted, and has no body.
    pub is_virtual: bool,
    /// It is in the design, and is not to be fitted.
    pub do_not_populate: bool,
    /// The footprint that a board carries for it. No library is asked then.
    pub shape: Option<Footprint>,
    /// What the netlist itself knows, for a footprint that does not say.
    pub polarity: Option<Polarity>,
    /// On a board.
    pub place: Option<BoardPlace>,
    pub numbering: Numbering,
}

/// How far a component's pin numbers can be trusted to be those of a footprint that is found by its name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Numbering {
    #[default]
    AsPads,
    /// Those of another tool's library, where a diode's pin 1 may be either end.
    Foreign,
    /// They only count a model's nodes.
    NodeOrder,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NetEntry {
    pub name: String,
    /// The reference and the pin.
    pub pins: Vec<(String, String)>,
    /// The width of a track in its net class, unless that is the board's default class.
    pub width_mm: Option<f64>,
}

#[derive(Clone, Copy)]
enum Dialect {
    Xml,
    Expression,
    KicadBoard,
    Protel,
    Spice,
}

/// By a file's start. SPICE has no mark, so its extension counts too.
fn dialect(start: &str, extension: &str) -> Option<Dialect> {
    let start = start.trim_start().to_ascii_lowercase();
    let head = start.strip_prefix('(').map(str::trim_start);
    let is_directive = |line: &str| {
        matches!(line.split_whitespace().next(), Some(".end" | ".model" | ".subckt" | ".title" | ".tran" | ".include"))
    };
    if start.starts_with('<') {
        ["<export", "<eagle", "\"diptrace-"].iter().any(|mark| start.contains(mark)).then_some(Dialect::Xml)
    } else if head.is_some_and(|head| head.starts_with("kicad_pcb")) {
        Some(Dialect::KicadBoard)
    } else if head.is_some_and(|head| head.starts_with("export") || head.starts_with("source")) {
        Some(Dialect::Expression)
    } else if start.starts_with("protel netlist") || start.starts_with('[') {
        Some(Dialect::Protel)
    } else {
        let is_named = EXTENSIONS.contains(&extension)
            && !["xml", "asc", "kicad_pcb", "sch", "brd"].contains(&extension)
            && head.is_none();
        (is_named || start.lines().any(is_directive)).then_some(Dialect::Spice)
    }
}

pub(super) fn is_netlist(start: &str, extension: &str) -> bool {
    dialect(start, extension).is_some() || ["net", "kicad_pcb", "sch", "brd"].contains(&extension)
}

pub fn read(text: &str, extension: &str) -> Result<Netlist, FormatError> {
    limits::NETLIST_BYTES.check(text.len())?;
    let mut builder = Builder::default();
    match dialect(text, extension) {
        Some(Dialect::Xml) => match Node::from_xml(text)? {
            root if root.is("export") => kicad::read(&root, &mut builder)?,
            root if root.is("eagle") => eagle::read(&root, &mut builder)?,
            root => diptrace::read_xml(&root, &mut builder)?,
        },
        Some(Dialect::Expression) if text.trim_start()[1..].trim_start().starts_with(['e', 'E']) => {
            kicad::read(Node::from_expressions(text, Quoting::Escaped)?.required("export")?, &mut builder)?
        }
        Some(Dialect::Expression) => diptrace::read_ascii(&Node::from_expressions(text, Quoting::Raw)?, &mut builder)?,
        Some(Dialect::KicadBoard) => kicad_board::read(text, &mut builder)?,
        Some(Dialect::Protel) => protel::read(text, &mut builder)?,
        Some(Dialect::Spice) => spice::read(text, &mut builder)?,
        None => {
            return Err(fault(
                1,
                "this is not how a KiCad, Eagle 6 or later, DipTrace, Protel, Tango or SPICE netlist starts",
            ));
        }
    }
    let owners: HashSet<&String> = builder.net_of_pin.keys().map(|(reference, _)| reference).collect();
    limits::COMPONENTS.check(owners.into_iter().filter(|reference| !reference.starts_with('#')).count())?;
    if builder.netlist.components.is_empty() {
        return Err(fault(text.lines().count().max(1), "the netlist ends without a component"));
    }
    Ok(builder.netlist)
}

fn fault(line: usize, problem: impl ToString) -> FormatError {
    FormatError::Syntax { line, problem: problem.to_string() }
}

/// Collects a netlist, and keeps its conditions.
#[derive(Default)]
struct Builder {
    netlist: Netlist,
    components: HashMap<String, usize>,
    nets: HashMap<String, usize>,
    net_of_pin: HashMap<(String, String), usize>,
}

impl Builder {
    /// The units of one component may each have a record.
    fn component(&mut self, entry: Entry, line: usize) -> Result<(), FormatError> {
        if entry.reference.is_empty() {
            return Err(fault(line, "a component has no reference"));
        }
        match self.components.get(&entry.reference).map(|&index| &mut self.netlist.components[index]) {
            Some(first) if first.footprint.is_empty() && first.value == entry.value => {
                first.footprint = entry.footprint
            }
            Some(_) => {}
            None => {
                self.components.insert(entry.reference.clone(), self.netlist.components.len());
                self.netlist.components.push(entry);
            }
        }
        limits::COMPONENTS.check(self.netlist.components.len())
    }

    /// For a format with one record a component. A badly annotated schematic gives two of them one reference.
    fn distinct_component(&mut self, entry: Entry, line: usize) -> Result<(), FormatError> {
        if self.components.contains_key(&entry.reference) {
            self.netlist.components.push(entry.clone());
        }
        self.component(entry, line)
    }

    /// Nets of one name are one net.
    fn net(&mut self, name: &str) -> usize {
        let nets = &mut self.netlist.nets;
        let name = if name.is_empty() { format!("Unnamed {}", nets.len() + 1) } else { name.to_owned() };
        *self.nets.entry(name.clone()).or_insert_with(|| {
            nets.push(NetEntry { name, ..NetEntry::default() });
            nets.len() - 1
        })
    }

    fn pin(&mut self, net: usize, reference: &str, pin: &str, line: usize) -> Result<(), FormatError> {
        let name = |net: usize| &self.netlist.nets[net].name;
        if pin.is_empty() || reference.is_empty() {
            return Err(fault(line, format!("a pin of net {:?} lacks its component or its number", name(net))));
        }
        let key = (reference.to_owned(), pin.to_owned());
        match self.net_of_pin.insert(key.clone(), net) {
            None => self.netlist.nets[net].pins.push(key),
            Some(other) if other != net => {
                let nets = format!("{:?} and {:?}", name(other), name(net));
                return Err(fault(line, format!("pin {pin:?} of {reference:?} is in two nets, {nets}")));
            }
            Some(_) => {}
        }
        limits::PINS.check(self.net_of_pin.len())
    }
}
