//! Eagle's XML schematics and boards, from version 6. Both carry their libraries, and so their footprints.

mod package;
mod schematic;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use glam::DVec2;

use self::package::{footprint, lines};
use super::tree::Node;
use super::{BoardPlace, Builder, Entry, board, fault};
use crate::formats::{FormatError, limits, text};

/// Eagle's own coordinates end at about this.
const FURTHEST_MM: f64 = 4000.0;
const DIMENSION_LAYER: &str = "20";

pub fn read(root: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    let drawing = root.required("drawing")?;
    match (drawing.child("board"), drawing.child("schematic")) {
        (Some(board), _) => read_board(board, builder),
        (_, Some(sheets)) => schematic::read(sheets, builder),
        _ => Err(fault(drawing.line, "this Eagle file is neither a schematic nor a board")),
    }
}

fn read_board(board: &Node, builder: &mut Builder) -> Result<(), FormatError> {
    let mut edge = lines(board.child("plain").unwrap_or(board), &[DIMENSION_LAYER])?;
    for element in board.listed("elements", "element") {
        let package = named(library_of(board, element)?, ["packages", "package"], element.text("package"), element)?;
        let (angle_deg, is_on_back) = turn(element)?;
        // Eagle turns a package first, and then mirrors it.
        let place = BoardPlace {
            at: point(element, "")?,
            angle_deg: if is_on_back { -angle_deg } else { angle_deg },
            is_on_back,
        };
        let on_board =
            |line: Vec<DVec2>| line.iter().map(|&at| place.board_from_footprint().transform_point2(at)).collect();
        edge.extend(lines(package, &[DIMENSION_LAYER])?.into_iter().map(on_board));
        limits::OUTLINE_POINTS.check(edge.iter().map(Vec::len).sum::<usize>())?;
        builder.component(Entry { place: Some(place), ..entry(element, package)? }, element.line)?;
    }
    let widths_mm = class_widths_mm(board)?;
    for signal in board.listed("signals", "signal").filter(|signal| signal.child("contactref").is_some()) {
        let net = builder.net(signal.text("name"));
        builder.netlist.nets[net].width_mm = widths_mm.get(signal.text("class")).copied();
        for contact in signal.all("contactref") {
            builder.pin(net, contact.text("element"), contact.text("pad"), contact.line)?;
        }
    }
    builder.netlist.outline = board::enclosed(edge);
    Ok(())
}

/// Of a board's element, or of a schematic's part.
fn entry(record: &Node, package: &Node) -> Result<Entry, FormatError> {
    Ok(Entry {
        reference: record.text("name").into(),
        value: record.text("value").into(),
        footprint: format!("{}:{}", record.text("library"), package.text("name")),
        do_not_populate: record.text("populate").eq_ignore_ascii_case("no"),
        shape: Some(footprint(package)?),
        ..Entry::default()
    })
}

/// Two libraries may have one name, and differ in their URN.
fn library_of<'a>(file: &'a Node, record: &Node) -> Result<&'a Node, FormatError> {
    let name = record.text("library");
    let namesakes = || file.listed("libraries", "library").filter(|library| library.text("name") == name);
    let found = namesakes().find(|library| library.text("urn") == record.text("library_urn")).or(namesakes().next());
    found.ok_or_else(|| fault(record.line, format!("the file lacks the library {name:?}")))
}

/// The item of a list that `user` refers to.
fn named<'a>(parent: &'a Node, [list, item]: [&'a str; 2], name: &str, user: &Node) -> Result<&'a Node, FormatError> {
    let found = parent.listed(list, item).find(|each| each.text("name") == name);
    found.ok_or_else(|| fault(user.line, format!("the file lacks the {item} {name:?}")))
}

/// By the class's number. Class 0 is the default, and a width of 0 is none.
fn class_widths_mm(file: &Node) -> Result<HashMap<&str, f64>, FormatError> {
    let mut widths_mm = HashMap::new();
    for class in file.listed("classes", "class").filter(|class| class.text("number") != "0") {
        widths_mm.extend(optional(class, "width")?.filter(|&mm| mm > 0.0).map(|mm| (class.text("number"), mm)));
    }
    Ok(widths_mm)
}

/// The angle, and whether it is mirrored, of a `rot` such as `SMR90`.
fn turn(record: &Node) -> Result<(f64, bool), FormatError> {
    let rot = record.text("rot");
    let digits = rot.trim_start_matches(char::is_alphabetic);
    let angle_deg = if rot.is_empty() { Some(0.0) } else { text::number(digits).filter(|deg| deg.abs() <= 360.0) };
    Ok((angle_deg.ok_or_else(|| fault(record.line, text::not_a_number(rot)))?, rot.contains(['M', 'm'])))
}

fn number(record: &Node, name: &str) -> Result<f64, FormatError> {
    let value = record.required(name)?.value(0);
    let number = text::number(value).filter(|number| number.abs() <= FURTHEST_MM);
    number.ok_or_else(|| fault(record.line, text::not_a_number(value)))
}

fn optional(record: &Node, name: &str) -> Result<Option<f64>, FormatError> {
    record.child(name).map(|_| number(record, name)).transpose()
}

/// `x` and `y`, or `x1` and `y1` and so on.
fn point(record: &Node, suffix: &str) -> Result<DVec2, FormatError> {
    Ok(DVec2::new(number(record, &format!("x{suffix}"))?, number(record, &format!("y{suffix}"))?))
}
