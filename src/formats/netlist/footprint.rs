//! KiCad's `.kicad_mod` footprints, in the old and the new syntax.

use glam::DVec2;

use super::fault;
use super::tree::{Node, Quoting};
use crate::formats::{FormatError, limits, text};
use crate::geometry::Rect;

const LARGEST_MM: f64 = 1000.0;

/// Seen from above, with Y up.
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint {
    pub name: String,
    /// The pin and the copper of each numbered pad.
    pub pads: Vec<(String, Rect)>,
    /// Around the body's drawing, if there is one.
    pub body: Rect,
    pub is_through_hole: bool,
}

pub fn read_footprint(text: &str) -> Result<Footprint, FormatError> {
    limits::NETLIST_BYTES.check(text.len())?;
    let file = Node::from_expressions(text, Quoting::Escaped)?;
    let root = file.child("module").map_or_else(|| file.required("footprint"), Ok)?;
    let mut pads = Vec::new();
    for pad in root.all("pad").filter(|pad| !pad.value(0).is_empty()) {
        let (place, size) = (pad.required("at")?, point(pad.required("size")?)?.abs());
        let turn = DVec2::from_angle(text::number(place.value(2)).unwrap_or(0.0).to_radians()).abs();
        let (at, half) = (point(place)?, DVec2::new(turn.dot(size), turn.perp_dot(size.with_x(-size.x))) / 2.0);
        pads.push((pad.value(0).to_owned(), Rect { min: at - half, max: at + half }));
        limits::PINS.check(pads.len())?;
    }
    if pads.is_empty() {
        return Err(fault(root.line, "the footprint has no numbered pad"));
    }
    let mut corners = Vec::new();
    for shape in root.children.iter().filter(|shape| shape.text("layer") == "F.Fab") {
        let ends = ["start", "end", "center"].map(|name| shape.child(name).map(point).transpose());
        match ends {
            [_, Ok(Some(rim)), Ok(Some(centre))] => {
                corners.extend(Rect::around(centre, rim.distance(centre)).corners())
            }
            [Ok(Some(start)), Ok(Some(end)), _] => corners.extend([start, end]),
            _ => corners.extend(shape.listed("pts", "xy").map(point).collect::<Result<Vec<_>, _>>()?),
        }
    }
    let is_through_hole = root.all("pad").any(|pad| pad.value(1) == "thru_hole");
    Ok(Footprint { name: root.value(0).into(), pads, body: corners.into_iter().collect(), is_through_hole })
}

fn point(node: &Node) -> Result<DVec2, FormatError> {
    let coordinate = |index: usize| {
        let number = text::number(node.value(index)).filter(|number| number.abs() <= LARGEST_MM);
        number.ok_or_else(|| fault(node.line, text::not_a_number(node.value(index))))
    };
    Ok(DVec2::new(coordinate(0)?, -coordinate(1)?))
}
