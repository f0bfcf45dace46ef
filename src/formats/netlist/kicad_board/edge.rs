//! The shapes on a board's `Edge.Cuts` layer, as lines.

use std::f64::consts::TAU;

use glam::DVec2;

use super::{FURTHEST_MM, number, point};
use crate::formats::FormatError;
use crate::formats::netlist::board::arc;
use crate::formats::netlist::fault;
use crate::formats::netlist::tree::Node;
use crate::geometry::Rect;

const CURVE_CHORDS: u32 = 16;

/// Those of the board itself, or of one footprint in its own frame.
pub fn lines(parent: &Node) -> Result<Vec<Vec<DVec2>>, FormatError> {
    parent.children.iter().filter(|shape| shape.text("layer") == "Edge.Cuts").map(line).collect()
}

fn line(shape: &Node) -> Result<Vec<DVec2>, FormatError> {
    let named = |name: &str| point(shape.required(name)?);
    let closed = |ring: Vec<DVec2>| ring.iter().chain(ring.first()).copied().collect();
    Ok(match (shape.name.split_once('_').map_or("", |(_, kind)| kind), shape.child("angle")) {
        ("line", _) => vec![named("start")?, named("end")?],
        ("rect", _) => closed(Rect::from_iter([named("start")?, named("end")?]).corners().into()),
        ("circle", _) => arc(named("center")?, named("end")?, TAU),
        // Up to version 5, an arc starts at its centre, and runs clockwise.
        ("arc", Some(angle)) => arc(named("start")?, named("end")?, -number(angle, 0)?.to_radians()),
        ("arc", None) => arc_through(shape)?,
        ("poly", _) => closed(listed(shape)?),
        ("curve", _) => {
            let [a, b, c, d] = listed(shape)?[..] else { return Err(fault(shape.line, "a curve needs four points")) };
            let at = |t: f64| a.lerp(b, t).lerp(b.lerp(c, t), t).lerp(b.lerp(c, t).lerp(c.lerp(d, t), t), t);
            (0..=CURVE_CHORDS).map(|chord| at(f64::from(chord) / f64::from(CURVE_CHORDS))).collect()
        }
        _ => Vec::new(),
    })
}

fn listed(shape: &Node) -> Result<Vec<DVec2>, FormatError> {
    let points = |piece: &Node| if piece.is("arc") { arc_through(piece) } else { Ok(vec![point(piece)?]) };
    Ok(shape.required("pts")?.children.iter().map(points).collect::<Result<Vec<_>, _>>()?.concat())
}

fn arc_through(shape: &Node) -> Result<Vec<DVec2>, FormatError> {
    let named = |name: &str| point(shape.required(name)?);
    let (start, end) = (named("start")?, named("end")?);
    let (chord, bulge) = (end - start, named("mid")? - start);
    // The angle at any point of an arc is what half its sweep lacks of a straight one.
    let sweep_rad = 2.0 * bulge.angle_to(chord - bulge);
    let centre = start.midpoint(end) + chord.perp() / (2.0 * (sweep_rad / 2.0).tan());
    Ok(if centre.distance(start) < FURTHEST_MM { arc(centre, start, sweep_rad) } else { vec![start, end] })
}
