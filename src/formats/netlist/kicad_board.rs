//! KiCad's boards, versions 5 to 9: footprints with their places, nets with their classes, and the edge.

mod classes;
mod edge;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

use glam::DVec2;

pub use self::classes::apply_project_classes;
use super::tree::{Node, Quoting};
use super::{BoardPlace, Builder, Entry, Footprint, FootprintPad, board, fault};
use crate::formats::{FormatError, limits, text};
use crate::geometry::Rect;

/// KiCad's own coordinates end at about this.
const FURTHEST_MM: f64 = 2200.0;
/// Between the two rows of an edge connector, once they lie side by side.
const ROW_GAP_MM: f64 = 0.5;

pub fn read(text: &str, builder: &mut Builder) -> Result<(), FormatError> {
    let mut file = Node::from_expressions(text, Quoting::Escaped)?;
    let root = file.children.first_mut().ok_or_else(|| fault(1, "the board is empty"))?;
    let numbered = root.all("net").filter(|net| !net.value(1).is_empty());
    let names: HashMap<String, String> = numbered.map(|net| (net.value(0).into(), net.value(1).into())).collect();
    limits::PINS.check(names.len())?;
    root.all("net").filter(|net| !net.value(1).is_empty()).for_each(|net| _ = builder.net(net.value(1)));

    let mut edge = edge::lines(root)?;
    for record in root.children.iter_mut().filter(|record| record.is("footprint") || record.is("module")) {
        let (at, is_on_back) = (record.required("at")?, is_on_back(record));
        let angle_deg = if matches!(at.value(2), "" | "unlocked") { 0.0 } else { number(at, 2)? };
        let stored = BoardPlace { at: point(at)?, angle_deg, is_on_back: false };
        let on_board =
            |line: Vec<DVec2>| line.iter().map(|&at| stored.board_from_footprint().transform_point2(at)).collect();
        edge.extend(edge::lines(record)?.into_iter().map(on_board));

        let reference = unique(field(record, "reference"), |name| builder.components.contains_key(name));
        for (pin, net, line) in pins(record, &names)? {
            let net = builder.net(&net);
            builder.pin(net, &reference, &pin, line)?;
        }
        let entry = Entry {
            reference,
            value: field(record, "value").into(),
            footprint: record.value(0).into(),
            do_not_populate: record.all("attr").any(|attr| attr.values.iter().any(|word| word == "dnp")),
            shape: Some(Footprint::from_node(record, angle_deg, is_on_back)?),
            // The file mirrors Y, which is to mirror X and turn by a half.
            place: Some(BoardPlace {
                angle_deg: angle_deg + if is_on_back { 180.0 } else { 0.0 },
                is_on_back,
                ..stored
            }),
            ..Entry::default()
        };
        builder.component(entry, record.line)?;
    }
    limits::OUTLINE_POINTS.check(edge.iter().map(Vec::len).sum::<usize>())?;
    builder.netlist.outline = board::enclosed(edge);
    classes::apply_own(root, &mut builder.netlist)?;

    let entries = &mut builder.netlist.components;
    let middle = entries.iter().filter_map(|entry| Some(entry.place?.at)).collect::<Rect>().center();
    for (shape, place) in entries.iter_mut().filter_map(|entry| entry.shape.as_mut().zip(entry.place)) {
        unfold(&mut shape.pads, place.board_from_footprint().inverse().transform_point2(middle));
    }
    Ok(())
}

/// An old board names its copper layers freely, but never the layers of its texts.
fn is_on_back(footprint: &Node) -> bool {
    match footprint.text("layer") {
        "F.Cu" => false,
        "B.Cu" => true,
        _ => footprint.child("fp_text").is_some_and(|text| text.text("layer").starts_with("B.")),
    }
}

/// A text up to version 7, and a property since.
fn field<'a>(footprint: &'a Node, name: &str) -> &'a str {
    let mut fields = footprint.all("fp_text").chain(footprint.all("property"));
    fields.find(|field| field.value(0).eq_ignore_ascii_case(name)).map_or("", |field| field.value(1))
}

/// Logos and mounting holes often share a reference, or have none.
fn unique(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let stem = if name.is_empty() { "REF" } else { name };
    let numbered = (2..).map(|number: usize| format!("{stem}_{number}"));
    std::iter::once(stem.to_owned()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

/// Each wired pad's pin, net and line. A pad without a number, or with that of a pad in another net, is given its own.
fn pins(footprint: &mut Node, names: &HashMap<String, String>) -> Result<Vec<(String, String, usize)>, FormatError> {
    let mut taken: HashSet<String> = footprint.all("pad").map(|pad| pad.value(0).into()).collect();
    let (mut pins, mut pin_of) = (Vec::new(), HashMap::<(String, String), String>::new());
    let mut wired = HashSet::from([String::new()]);
    for pad in footprint.children.iter_mut().filter(|pad| pad.is("pad") && pad.value(1) != "np_thru_hole") {
        let Some(net) = pad.child("net").filter(|net| !matches!(net.value(0), "0" | "")) else { continue };
        let name = match names.get(net.value(0)) {
            Some(name) => name.clone(),
            None if net.values.len() > 1 || net.value(0).parse::<u32>().is_err() => {
                net.value(net.values.len() - 1).into()
            }
            None => return Err(fault(net.line, format!("a pad is in net {}, which the board lacks", net.value(0)))),
        };
        let number = pad.value(0).to_owned();
        let pin = pin_of.entry((number.clone(), name.clone())).or_insert_with(|| match wired.insert(number.clone()) {
            true => number,
            false => unique(if number.is_empty() { "PAD" } else { &number }, |name| taken.contains(name)),
        });
        taken.insert(pin.clone());
        pad.values.iter_mut().take(1).for_each(|number| number.clone_from(pin));
        pins.push((pin.clone(), name, pad.line));
        limits::PINS.check(pins.len())?;
    }
    Ok(pins)
}

/// An edge connector has pins on both faces of the board, where a pocket has only its floor. The far row moves in,
/// toward a point, until it lies beside the near one.
fn unfold(pads: &mut [FootprintPad], inward: DVec2) {
    let near: Vec<FootprintPad> = pads.iter().filter(|pad| !pad.is_on_back).cloned().collect();
    let is_far = |pad: &FootprintPad| pad.is_on_back && near.iter().all(|other| other.pin != pad.pin);
    let is_covered = |pad: &FootprintPad| near.iter().any(|other| other.copper().meets(pad.copper()));
    let Some(FootprintPad { at, size_mm, .. }) = pads.iter().find(|pad| is_far(pad) && is_covered(pad)).cloned() else {
        return;
    };
    let along = DVec2::AXES[size_mm.max_position()];
    let shift = along * (size_mm.max_element() + ROW_GAP_MM).copysign(along.dot(inward - at));
    pads.iter_mut().filter(|pad| is_far(pad)).for_each(|pad| pad.at += shift);
}

fn number(node: &Node, index: usize) -> Result<f64, FormatError> {
    let number = text::number(node.value(index)).filter(|number| number.abs() <= FURTHEST_MM);
    number.ok_or_else(|| fault(node.line, text::not_a_number(node.value(index))))
}

/// With Y up.
fn point(node: &Node) -> Result<DVec2, FormatError> {
    Ok(DVec2::new(number(node, 0)?, -number(node, 1)?))
}
