//! An Eagle package as a footprint.

use glam::DVec2;

use super::{FURTHEST_MM, number, optional, point, turn};
use crate::formats::netlist::board::arc;
use crate::formats::netlist::tree::Node;
use crate::formats::netlist::{Footprint, FootprintPad, Hole, Polarity};
use crate::formats::{FormatError, limits};
use crate::geometry::Rect;

/// The body is drawn on tPlace and tDocu.
const BODY_LAYERS: [&str; 2] = ["21", "51"];
const BOTTOM_LAYER: &str = "16";
/// A pad without a diameter gets its ring from the design rules: by default a quarter of its drill, and this at least.
const LEAST_RING_MM: f64 = 0.254;

pub fn footprint(package: &Node) -> Result<Footprint, FormatError> {
    let mut pads = Vec::new();
    for smd in package.all("smd") {
        let size_mm = DVec2::new(number(smd, "dx")?, number(smd, "dy")?);
        let pad = FootprintPad::new(smd.text("name"), point(smd, "")?, size_mm, turn(smd)?.0, None);
        pads.push(FootprintPad { is_on_back: smd.text("layer") == BOTTOM_LAYER, ..pad });
    }
    for pad in package.all("pad") {
        let drill_mm = number(pad, "drill")?.abs();
        let ringed_mm = drill_mm + 2.0 * (drill_mm / 4.0).max(LEAST_RING_MM);
        let diameter_mm = optional(pad, "diameter")?.unwrap_or_default().max(ringed_mm);
        let length_mm = diameter_mm * if pad.text("shape") == "long" { 2.0 } else { 1.0 };
        let (size_mm, drill_mm) = (DVec2::new(length_mm, diameter_mm), Some(drill_mm).filter(|&mm| mm > 0.0));
        pads.push(FootprintPad::new(pad.text("name"), point(pad, "")?, size_mm, turn(pad)?.0, drill_mm));
    }
    limits::PINS.check(pads.len())?;
    let hole = |hole: &Node| Ok(Hole { at: point(hole, "")?, diameter_mm: number(hole, "drill")? });
    let holes = package.all("hole").map(hole).collect::<Result<Vec<Hole>, FormatError>>()?;
    let named = |names: &[&str]| pads.iter().map(|pad| pad.pin.clone()).find(|pin| names.contains(&pin.as_str()));
    let cathode = named(&["A", "ANODE"]).and(named(&["C", "K", "CATHODE"])).map(Polarity::Cathode);
    Ok(Footprint {
        name: package.text("name").into(),
        polarity: cathode.or(named(&["+", "POS"]).map(Polarity::Positive)),
        pads,
        holes: holes.into_iter().filter(|hole| hole.diameter_mm > 0.0).collect(),
        outline: lines(package, &BODY_LAYERS)?.concat(),
        ..Footprint::default()
    })
}

/// The wires, circles and rectangles on some layers.
pub fn lines(parent: &Node, layers: &[&str]) -> Result<Vec<Vec<DVec2>>, FormatError> {
    let mut lines = Vec::new();
    for shape in parent.children.iter().filter(|shape| layers.contains(&shape.text("layer"))) {
        if shape.is("wire") {
            let (from, to) = (point(shape, "1")?, point(shape, "2")?);
            let sweep_rad = optional(shape, "curve")?.unwrap_or_default().to_radians();
            let centre = from.midpoint(to) + (to - from).perp() / (2.0 * (sweep_rad / 2.0).tan());
            lines.push(if centre.distance(from) < FURTHEST_MM { arc(centre, from, sweep_rad) } else { vec![from, to] });
        } else if shape.is("circle") {
            let centre = point(shape, "")?;
            lines.push(arc(centre, centre + DVec2::X * number(shape, "radius")?, std::f64::consts::TAU));
        } else if shape.is("rectangle") {
            let (rect, turn) = (Rect::from_iter([point(shape, "1")?, point(shape, "2")?]), turn(shape)?.0.to_radians());
            let corner = |index: usize| {
                rect.center() + DVec2::from_angle(turn).rotate(rect.corners()[index % 4] - rect.center())
            };
            lines.push((0..=4).map(corner).collect());
        }
    }
    Ok(lines)
}
