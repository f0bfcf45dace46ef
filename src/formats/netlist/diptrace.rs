//! DipTrace schematics and boards, in ASCII and XML. A net names its pins by their places in the list of parts.

use super::tree::Node;
use super::{Builder, Entry, Numbering, fault};
use crate::formats::FormatError;

/// A part's record: its id, its reference, and the number of each pin by that pin's id.
struct Record {
    id: String,
    reference: String,
    pins: Vec<(String, String)>,
}

fn connect(
    builder: &mut Builder,
    records: &[Record],
    net: usize,
    [part, pin]: [&str; 2],
    line: usize,
) -> Result<(), FormatError> {
    let record = records.iter().find(|record| record.id == part);
    let record = record.ok_or_else(|| fault(line, format!("a net names part {part:?}, which the file lacks")))?;
    let number =
        record.pins.iter().find(|(id, number)| id == pin && !number.is_empty()).map_or(pin, |(_, number)| number);
    builder.pin(net, &record.reference, number, line)
}

pub fn read_ascii(file: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    let design = file.child("Board").map_or_else(|| file.required("Schematic"), Ok)?;
    let mut records = Vec::new();
    for (place, part) in design.required("Components")?.children.iter().enumerate() {
        let pins = part.listed("Pins", "Pin").map(|pin| (pin.value(0).into(), pin.text("StringNumber").into()));
        let pads = part.listed("Pads", "Pad").map(|pad| (pad.value(0).into(), pad.value(1).into()));
        let reference = if part.value(1).is_empty() { format!("#{place}") } else { part.value(1).into() };
        let entry = Entry {
            reference: reference.clone(),
            value: [part.text("Value"), part.value(0)]
                .into_iter()
                .find(|text| !text.is_empty())
                .unwrap_or_default()
                .into(),
            footprint: part.text("Pattern").into(),
            is_virtual: part.text("Type") == "16" || part.text("PartType") == "2" || part.value(1).is_empty(),
            numbering: Numbering::Foreign,
            ..Entry::default()
        };
        builder.component(entry, part.line)?;
        records.push(Record { id: place.to_string(), reference, pins: pins.chain(pads).collect() });
    }
    for record in design.listed("Nets", "Net") {
        let net = builder.net(record.value(0));
        for pin in record.listed("Parts", "pt").chain(record.listed("Component", "pt")) {
            connect(builder, &records, net, [pin.value(0), pin.value(1)], pin.line)?;
        }
    }
    Ok(())
}

pub fn read_xml(source: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    let design = source.child("Board").map_or_else(|| source.required("Schematic"), Ok)?;
    let libraries = || source.all("Library").flat_map(|library| library.all("Library").chain([library]));
    let in_library = |list: &'static str, name: &'static str, key: &str, style: &str| {
        libraries().flat_map(|library| library.listed(list, name)).find(|each| each.text(key) == style)
    };
    let mut records = Vec::new();
    let parts = design.required("Components")?.children.iter().filter(|part| part.is("Part") || part.is("Component"));
    for (place, part) in parts.enumerate() {
        let symbol = in_library("Components", "Component", "ComponentStyle", part.text("ComponentStyle"))
            .and_then(|component| component.all("Part").nth(part.text("ComponentPart").parse().unwrap_or(0)));
        let style = symbol
            .and_then(|symbol| symbol.child("Pattern"))
            .map_or(part.text("PatternStyle"), |own| own.text("Style"));
        let pattern = in_library("Patterns", "Pattern", "PatternStyle", style);
        let pins = symbol.into_iter().flat_map(|symbol| symbol.listed("Pins", "Pin")).enumerate();
        let pads = pattern.filter(|_| symbol.is_none()).into_iter().flat_map(|pattern| pattern.listed("Pads", "Pad"));
        let pins = pins.map(|(place, pin)| (place.to_string(), pin.text("PadNumber").into()));
        let reference = if part.text("RefDes").is_empty() { format!("#{place}") } else { part.text("RefDes").into() };
        let entry = Entry {
            reference: reference.clone(),
            value: [part.text("Value"), part.text("Name")]
                .into_iter()
                .find(|text| !text.is_empty())
                .unwrap_or_default()
                .into(),
            footprint: pattern.map_or("", |pattern| pattern.text("Name")).into(),
            is_virtual: part.text("Type") == "Via"
                || part.text("RefDes").is_empty()
                || symbol.is_some_and(|symbol| symbol.text("PartType") == "Net Port"),
            numbering: Numbering::Foreign,
            ..Entry::default()
        };
        builder.component(entry, part.line)?;
        let id = if part.text("Id").is_empty() { place.to_string() } else { part.text("Id").into() };
        let pins = pins.chain(pads.map(|pad| (pad.text("Id").into(), pad.text("Number").into()))).collect();
        records.push(Record { id, reference, pins });
    }
    for record in design.listed("Nets", "Net") {
        let net = builder.net(record.text("Name"));
        for (list, part, pin) in [("Pins", "Part", "Pin"), ("Pads", "Comp", "Pad")] {
            for item in record.listed(list, "Item") {
                connect(builder, &records, net, [item.text(part), item.text(pin)], item.line)?;
            }
        }
    }
    Ok(())
}
