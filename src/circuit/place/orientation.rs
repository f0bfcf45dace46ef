//! The turns that a component may take, and the room that it needs in each.

use glam::{DQuat, DVec2, DVec3, IVec3};

use super::Room;
use crate::circuit::constraint::Constraints;
use crate::circuit::{Component, Package, Pose, Rules, Side};
use crate::geometry::{Bounds, Rect};

/// A body that stands this far to one side of its pads has its mouth there.
const OVERHANG_MM: f64 = 1.0;
/// In a large circuit, a fine pitch keeps so many cells free around and under it for each of its pads, up to the most.
/// Its leads spread out there, and would be walled in by its neighbours' own.
const ESCAPE_CELLS_A_PAD: f64 = 0.06;
const MOST_ESCAPE_CELLS: f64 = 7.0;

/// A component in one of its turns, measured from its origin.
#[derive(Clone)]
pub struct Orientation {
    pub turn: DQuat,
    pub face: Side,
    /// Boxes of nodes that must lie within the wall.
    pub needs: Vec<[IVec3; 2]>,
    /// What no other component may use.
    pub claim: Bounds,
    pub body: Bounds,
    pub pads: Vec<DVec3>,
    /// In cells.
    pub height: i32,
}

/// Four for each face that it may look out of. A buried one faces up.
pub fn orientations(
    component: &Component,
    constraints: &Constraints,
    cell_mm: f64,
    rules: &Rules,
    room: Room,
) -> Vec<Orientation> {
    let package = &component.package;
    // The necks of a fine pitch fan out under and around the package.
    let fan_mm = if package.pitch_mm() < 2.0 * cell_mm && package.pads.len() > 2 { 2.0 * cell_mm } else { 0.0 };
    let escape_cells = (ESCAPE_CELLS_A_PAD * package.pads.len() as f64).min(MOST_ESCAPE_CELLS);
    let escape_mm = if room.has_escapes && fan_mm > 0.0 { escape_cells * cell_mm } else { 0.0 };
    let flat = package.bounds().grown(rules.pocket_clearance_mm + fan_mm / 2.0);
    let (under_mm, held) = (
        room.under_mm + if rules.is_on_surface { 0.0 } else { fan_mm },
        flat.grown(if constraints.edge.is_some() { 0.0 } else { room.around_mm.max(escape_mm) }),
    );
    let orientation = |face: Side, quarter: i32| {
        let turn = DQuat::from_rotation_arc(DVec3::Z, face.outward().as_dvec3())
            * DQuat::from_rotation_z(f64::from(quarter) * std::f64::consts::FRAC_PI_2);
        let turned = |min: DVec3, max: DVec3| [turn * min, turn * max].into_iter().collect::<Bounds>();
        let top_mm = if component.exposed { 0.0 } else { component.roof_mm(Pose { at: DVec3::ZERO, turn }, rules) };
        let shares: &[[f64; 2]] =
            if package.outline.len() > 8 { &[[1.0, 0.45], [0.78, 0.78], [0.45, 1.0]] } else { &[[1.0; 2]] };
        let need = |share: &[f64; 2]| {
            let share = DVec2::from(*share);
            let Bounds { min, max } =
                turned((held.min * share).extend(cell_mm - under_mm), (held.max * share).extend(top_mm));
            [(min / cell_mm + 0.25).floor().as_ivec3(), (max / cell_mm - 0.25).ceil().as_ivec3()]
        };
        let wide = flat.grown(
            escape_mm
                + component.plug_room_mm(rules)
                + room.between_mm / 2.0
                + if component.exposed { room.climb_mm } else { 0.0 },
        );
        Orientation {
            turn,
            face,
            needs: shares.iter().map(need).collect(),
            claim: turned(
                wide.min.extend(-under_mm - escape_mm),
                wide.max.extend(if component.exposed { 1e4 } else { top_mm + rules.wall_mm }),
            ),
            body: turned(package.bounds().min.extend(0.0), package.bounds().max.extend(package.height_mm)),
            pads: package.pads.iter().map(|pad| turn * pad.at).collect(),
            height: (top_mm / cell_mm).round() as i32,
        }
    };
    let on_face = |&face: &Side| {
        let all: Vec<Orientation> = (0..4).map(|quarter| orientation(face, quarter)).collect();
        let suits = |each: &&Orientation| constraints.edge.is_none_or(|edge| suits_edge(package, each, edge));
        let suited: Vec<Orientation> = all.iter().filter(suits).cycle().take(4).cloned().collect();
        if suited.is_empty() { all } else { suited }
    };
    let faces = match &constraints.face {
        Some(face) if component.exposed => std::slice::from_ref(face),
        _ if component.exposed && room.has_sides => &Side::FACES,
        _ => &[Side::Top],
    };
    faces.iter().flat_map(on_face).collect()
}

/// At an edge, a connector's mouth looks out. Any other component lies along it.
fn suits_edge(package: &Package, orientation: &Orientation, edge: Side) -> bool {
    let outward = edge.outward().as_dvec3();
    let overhang =
        package.bounds().center() - package.pads.iter().map(|pad| pad.at.truncate()).collect::<Rect>().center();
    if overhang.length() > OVERHANG_MM {
        return (orientation.turn * overhang.normalize().extend(0.0)).dot(outward) > std::f64::consts::FRAC_1_SQRT_2;
    }
    orientation.body.size().dot(outward.abs()) <= package.bounds().size().element_sum() / 2.0
}
