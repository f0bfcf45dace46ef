//! What a circuit remembers of the board that it came from: where each component lay, the outline, and the net classes.

use std::collections::BTreeMap;

use glam::{DAffine2, DVec2};
use serde::{Deserialize, Serialize};

use super::{Circuit, Component, Package, Rules};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::formats::netlist::{BoardPlace, Entry, Footprint, Netlist};
use crate::geometry::{Rect, Ring};

/// The router keeps no wider trace within the wall.
const WIDEST_CLASS_MM: f64 = 3.0;
/// Of a trace, until a machine that can lay one is chosen.
const USUAL_WIDTH_MM: f64 = 0.5;
/// That a component from the back keeps its body in place counts so many times more than that it keeps its pads.
const BODY_WEIGHT: f64 = 10.0;
const FURTHEST_MM: f64 = 1e4;
/// References of connectors, without their numbers.
const CONNECTOR_STEMS: [&str; 10] = ["J", "P", "X", "CN", "CON", "CONN", "JP", "SV", "BUS", "USB"];
const CONNECTOR_WORDS: [&str; 8] = ["CONNECTOR", "HEADER", "PINSOCKET", "TERMINAL", "DSUB", "USB", "JACK", "JST"];

/// Seen from the board's front, with Y up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoardLayout {
    /// Empty if its edge does not close.
    pub outline: Vec<Ring>,
    /// By reference.
    pub seats: BTreeMap<String, BoardSeat>,
    /// The nets that have their width from a class.
    pub class_widths_mm: BTreeMap<String, f64>,
}

/// Of a package that faces up, from whichever side of the board it comes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoardSeat {
    pub at: DVec2,
    pub angle_deg: f64,
    pub is_on_back: bool,
}

/// The components that keep their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kept {
    All,
    Connectors,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "{component} has pins on both faces of the board; here they all lie on its pocket's floor, in rows side by side"
)]
struct BothFaces {
    component: String,
}

impl Diagnostic for BothFaces {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "package")
    }
}

impl BoardLayout {
    pub fn is_well_formed(&self) -> bool {
        let is_near = |at: &DVec2| at.is_finite() && at.abs().max_element() < FURTHEST_MM;
        self.outline.iter().flatten().all(is_near)
            && self.seats.values().all(|seat| is_near(&seat.at) && seat.angle_deg.is_finite())
    }

    /// Of its outline, or else of its components' middles.
    pub fn bounds(&self) -> Rect {
        match self.outline.is_empty() {
            true => self.seats.values().map(|seat| seat.at).collect(),
            false => self.outline.iter().flatten().copied().collect(),
        }
    }
}

impl Kept {
    pub fn holds(self, component: &Component) -> bool {
        let stem = component.reference.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default();
        let footprint = component.footprint.to_uppercase();
        self == Self::All
            || CONNECTOR_STEMS.contains(&stem.to_uppercase().as_str())
            || CONNECTOR_WORDS.iter().any(|word| footprint.contains(word))
    }
}

impl Circuit {
    /// Takes what a board has beyond its netlist, which the circuit already holds. A class only ever widens a net beyond
    /// the width of the `rules`.
    pub fn take_board(&mut self, netlist: &Netlist, rules: Option<&Rules>) -> Vec<Finding> {
        let width_mm = rules.map_or(USUAL_WIDTH_MM, |rules| rules.width_mm);
        let (mut board, mut findings) = (BoardLayout::default(), Vec::new());
        for entry @ Entry { reference, .. } in &netlist.components {
            let Some((component, place)) = self.component(reference).zip(entry.place) else { continue };
            board.seats.insert(reference.clone(), seat(&component.package, entry.shape.as_ref(), place));
            let pads = entry.shape.as_ref().map_or(&[][..], |shape| &shape.pads);
            let near = || pads.iter().filter(|pad| !pad.is_on_back);
            if near().next().is_some() && pads.iter().any(|pad| near().all(|other| other.pin != pad.pin)) {
                findings.push(BothFaces { component: reference.clone() }.into());
            }
        }
        for entry in &netlist.nets {
            let class_mm = entry.width_mm.filter(|&mm| mm > width_mm).map(|mm| mm.min(WIDEST_CLASS_MM));
            let Some((net, class_mm)) = self.net_index(&entry.name).zip(class_mm) else { continue };
            // A net that was there keeps the width that it was routed with.
            if self.traces.iter().all(|trace| trace.net != entry.name) {
                self.nets[net].width_mm.get_or_insert(class_mm);
            }
            board.class_widths_mm.insert(entry.name.clone(), class_mm);
        }
        if !board.seats.is_empty() {
            self.board = Some(BoardLayout { outline: netlist.outline.rings().into(), ..board });
        }
        self.forget_absent();
        findings
    }
}

/// A component from the back cannot be mirrored. It is turned over about the axis that moves it least.
fn seat(package: &Package, shape: Option<&Footprint>, place: BoardPlace) -> BoardSeat {
    let origin = shape.map_or(DVec2::ZERO, |shape| origin_in(shape, package));
    let board_from_package = place.board_from_footprint() * DAffine2::from_translation(origin);
    let pads: Vec<DVec2> = package.pads.iter().map(|pad| pad.at.truncate()).collect();
    let middle = if pads.is_empty() { DVec2::ZERO } else { pads.iter().copied().collect::<Rect>().center() };
    let turned = |angle_deg: f64| {
        let turn = DVec2::from_angle(angle_deg.to_radians());
        let at = board_from_package.transform_point2(middle) - turn.rotate(middle);
        let miss_mm = |point: DVec2| board_from_package.transform_point2(point).distance(at + turn.rotate(point));
        let worst_mm = pads.iter().copied().map(miss_mm).fold(0.0, f64::max);
        let cost_mm = worst_mm + BODY_WEIGHT * miss_mm(DVec2::ZERO);
        (cost_mm, BoardSeat { at, angle_deg, is_on_back: place.is_on_back })
    };
    let [(same_mm, same), (half_mm, half)] = [0.0, 180.0].map(|turn_deg| turned(place.angle_deg + turn_deg));
    if half_mm < same_mm { half } else { same }
}

/// Where a package's origin lies in the footprint that it was made of.
fn origin_in(shape: &Footprint, package: &Package) -> DVec2 {
    let own = || package.pads.iter().map(|pad| (pad, shape.pads.iter().filter(move |other| other.pin == pad.pin)));
    let surest =
        own().filter(|(_, alike)| alike.clone().next().is_some()).min_by_key(|(_, alike)| alike.clone().count());
    let matched = surest.and_then(|(pad, alike)| {
        Some(alike.min_by_key(|other| other.size_mm.distance(pad.size_mm).to_bits())?.at - pad.at.truncate())
    });
    matched.unwrap_or_default()
}
