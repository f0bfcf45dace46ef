//! Makes a package of a footprint: one pad for each terminal, and the outline around the body and its leads.

use std::sync::Arc;

use glam::{DAffine3, DVec2};

use super::layouts::INCH_PITCH_MM;
use super::model::{BodyModel, REACH_MM};
use super::{Guess, Origin, Package, Pad, catalog};
use crate::formats::netlist::{Footprint, FootprintPad, Hole};
use crate::geometry::{Bounds, Mesh, Rect, Region, Ring};

const SMALLEST_PAD_MM: f64 = 0.05;
/// Pads whose middles are this near lie on one another.
const STACKED_MM: f64 = 0.05;
/// An outline with more corners than this gives way to a coarser one around it.
const MOST_CORNERS: u32 = 24;
/// For a footprint that tells nothing of its height.
const USUAL_LEADED_HEIGHT_MM: f64 = 6.0;
const USUAL_SURFACE_HEIGHT_MM: f64 = 2.0;

/// The length of the pads in an edge connector's two rows. Rows that are further apart need not move.
const ROW_PAD_MM: f64 = 1.9;
/// A model that is no higher is not the body.
const LOWEST_BODY_MM: f64 = 0.1;

impl Package {
    /// `faces` are those of its 3D model, in the footprint's frame. Without them it has no height, so that comes from a
    /// built-in package of a like name, or from its kind.
    pub fn from_footprint(footprint: &Footprint, faces: &[([u8; 3], Mesh)], origin: Origin) -> Self {
        let (mut pads, on_back): (Vec<Pad>, Vec<bool>) = terminals(&footprint.pads).into_iter().unzip();
        let is_two_sided = on_back.contains(&true) && on_back.contains(&false);
        if is_two_sided {
            set_beside(&mut pads, &on_back);
        }
        let vertices = || faces.iter().flat_map(|(_, mesh)| &mesh.vertices).copied();
        let bounds: Bounds = vertices().collect();
        let has_body =
            bounds.max.z > LOWEST_BODY_MM && bounds.min.abs().max(bounds.max.abs()).max_element() < REACH_MM / 2.0;
        let body = if has_body {
            vertices().map(|vertex| (vertex.truncate() * 1e3).round() / 1e3).collect()
        } else {
            footprint.outline.clone()
        };
        let outline = outline_around(covered(body, &footprint.holes, &pads));
        let middle = outline.iter().copied().collect::<Rect>().center();
        pads.iter_mut().for_each(|pad| pad.at -= middle.extend(0.0));
        let is_leaded = pads.iter().any(|pad| pad.drill_mm.is_some());
        let usual_mm = if is_leaded { USUAL_LEADED_HEIGHT_MM } else { USUAL_SURFACE_HEIGHT_MM };
        let judged_mm = || catalog::find(&footprint.name, 0).map_or(usual_mm, |package| package.height_mm);
        let centred = |(colour, mesh): &([u8; 3], Mesh)| {
            (*colour, mesh.transformed(DAffine3::from_translation(-middle.extend(0.0))))
        };
        Self {
            name: footprint.name.rsplit(':').next().unwrap_or_default().into(),
            outline: outline.into_iter().map(|corner| corner - middle).collect(),
            height_mm: if has_body { (bounds.max.z * 100.0).round() / 100.0 } else { judged_mm() },
            model: has_body.then(|| Arc::new(BodyModel::new(&faces.iter().map(centred).collect::<Vec<_>>()))),
            pads,
            holes: footprint.holes.iter().map(|hole| Hole { at: hole.at - middle, ..*hole }).collect(),
            polarity: footprint.polarity.clone(),
            origin: Some(origin),
            guess: is_two_sided.then_some(Guess::TwoSided),
        }
    }
}

/// An edge connector grips both sides of a board, and a pocket has one floor. The far side becomes a second row.
fn set_beside(pads: &mut [Pad], on_back: &[bool]) {
    let side = |is_back: bool| pads.iter().zip(on_back).filter(move |(_, own)| **own == is_back).map(|(pad, _)| pad);
    if side(true).all(|far| side(false).all(|near| (far.at - near.at).abs().max_element() > ROW_PAD_MM)) {
        return;
    }
    let row: Rect = side(true).map(|pad| pad.at.truncate()).collect();
    let across = usize::from(row.size().x >= row.size().y);
    for (pad, &is_back) in pads.iter_mut().zip(on_back) {
        pad.at[across] += if is_back { -INCH_PITCH_MM } else { INCH_PITCH_MM } / 2.0;
        pad.size_mm[across] = pad.size_mm[across].min(ROW_PAD_MM);
    }
}

/// The body, the pads and the holes.
fn covered(body: Vec<DVec2>, holes: &[Hole], pads: &[Pad]) -> Vec<DVec2> {
    let holes = holes.iter().map(|hole| Rect::around(hole.at, hole.diameter_mm / 2.0));
    let boxes = pads.iter().map(Pad::copper).chain(holes);
    body.into_iter().chain(boxes.flat_map(Rect::corners)).collect()
}

/// A convex ring of few corners that holds the points. It has an area even if they have none.
pub(super) fn outline_around(points: Vec<DVec2>) -> Ring {
    let bounds: Rect = points.iter().copied().collect();
    let least = Rect::around(if points.is_empty() { DVec2::ZERO } else { bounds.center() }, SMALLEST_PAD_MM);
    let hull = Region::hull_of(points.into_iter().chain(least.corners()));
    if hull.len() <= MOST_CORNERS as usize {
        return hull;
    }
    // The corners where its tangents of evenly spread directions meet.
    let tangent = |side: u32| {
        let normal = DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(MOST_CORNERS));
        (normal, hull.iter().map(|corner| corner.dot(normal)).fold(f64::MIN, f64::max))
    };
    let corner = |side: u32| {
        let ((a, a_mm), (b, b_mm)) = (tangent(side), tangent(side + 1));
        (((a.perp() * b_mm - b.perp() * a_mm) / a.perp_dot(b)) * 1e3).round() / 1e3
    };
    Region::hull_of((0..MOST_CORNERS).map(corner))
}

/// A footprint draws one terminal with many pads: thermal vias, copper on the back, the pieces of an odd shape.
/// Of the pads of a pin that touch, the largest stays. Pins that share a place share a pad.
/// Each comes with whether it lies on the back.
fn terminals(pads: &[FootprintPad]) -> Vec<(Pad, bool)> {
    let mut order: Vec<usize> = (0..pads.len()).collect();
    order.sort_by(|&a, &b| {
        let area = |index: usize| pads[index].size_mm.element_product();
        pads[a].is_on_back.cmp(&pads[b].is_on_back).then(area(b).total_cmp(&area(a)))
    });
    let mut kept: Vec<(usize, Pad)> = Vec::new();
    for index in order {
        let FootprintPad { pin, at, size_mm, drill_mm, is_on_back } = &pads[index];
        let apart = |other: &Pad| (other.at.truncate() - *at).abs();
        let is_part_of = |other: &Pad| {
            // Two leads stay two, even where their copper meets.
            let reach =
                if drill_mm.and(other.drill_mm).is_some() { DVec2::ZERO } else { other.size_mm.midpoint(*size_mm) };
            other.pins().any(|own| own == pin) && (*is_on_back || (apart(other) - reach).max_element() < STACKED_MM)
        };
        if kept.iter().any(|(_, other)| is_part_of(other)) {
            continue;
        }
        let is_under = |(other, pad): &&mut (usize, Pad)| {
            pads[*other].is_on_back == *is_on_back && apart(pad).max_element() < STACKED_MM
        };
        match kept.iter_mut().find(is_under) {
            Some((_, other)) => other.stacked.push(pin.clone()),
            None => {
                let pad = Pad::under(pin, *at, size_mm.max(DVec2::splat(SMALLEST_PAD_MM)));
                kept.push((index, Pad { drill_mm: *drill_mm, ..pad }));
            }
        }
    }
    kept.sort_by_key(|(index, _)| *index);
    kept.into_iter().map(|(index, pad)| (pad, pads[index].is_on_back)).collect()
}
