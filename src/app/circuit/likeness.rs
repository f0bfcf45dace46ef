//! A likeness of a component that has no 3D model, from its package's name, size and pads. It is only shown.

use egui::Color32;
use glam::{DAffine3, DQuat, DVec2, DVec3};

use crate::app::theme::MATERIALS;
use crate::circuit::{Package, Pad};
use crate::geometry::{Mesh, Rect};

const LEAD_MM: f64 = 0.5;
/// The plastic strip of a pin header.
const HEADER_BASE_MM: f64 = 2.5;
const SIDES: u32 = 24;

type Piece = (Color32, Mesh);

fn block(area: Rect, from_mm: f64, to_mm: f64) -> Mesh {
    Mesh::cuboid(area.min.extend(from_mm), area.max.extend(to_mm))
}

/// Around the Z axis, through each radius and height, and closed at the last height.
fn turned(profile: &[[f64; 2]]) -> Mesh {
    let ring = |&[radius_mm, z_mm]: &[f64; 2]| {
        let step_rad = std::f64::consts::TAU / f64::from(SIDES);
        (0..SIDES).map(|side| (DVec2::from_angle(step_rad * f64::from(side)) * radius_mm).extend(z_mm)).collect()
    };
    Mesh::loft(&profile.iter().map(ring).collect::<Vec<_>>(), profile[profile.len() - 1][1])
}

/// The leads that stand on the pads, as one piece.
fn posts(package: &Package, height_mm: f64) -> Piece {
    let mut mesh = Mesh::default();
    for pad in &package.pads {
        mesh.append(&block(Rect::around(pad.at.truncate(), LEAD_MM / 2.0), 0.0, height_mm), DAffine3::IDENTITY);
    }
    (MATERIALS.tin, mesh)
}

/// None where nothing is known but its outline.
pub fn likeness(package: &Package) -> Option<Vec<Piece>> {
    let (name, size) = (package.name.to_uppercase(), package.size_mm());
    let starts = |words: &[&str]| words.iter().any(|word| name.starts_with(word));
    let has_leads = package.pads.iter().any(|pad| pad.drill_mm.is_some());
    let radius_mm = size.truncate().min_element() / 2.0;
    Some(match (package.pads.len(), has_leads) {
        (2.., true) if starts(&["LED_D"]) && !name.contains("HORIZONTAL") => {
            vec![(MATERIALS.lens, led(radius_mm, size.z))]
        }
        (2, true) if starts(&["CP_RADIAL", "C_RADIAL"]) => {
            let can = |radius_mm: f64, z_mm: f64| turned(&[[radius_mm, 0.0], [radius_mm, z_mm]]);
            vec![(MATERIALS.sleeve, can(radius_mm, 0.98 * size.z)), (MATERIALS.tin, can(0.75 * radius_mm, size.z))]
        }
        (2, true) if starts(&["R_AXIAL", "C_AXIAL", "CP_AXIAL", "D_DO-"]) && !name.contains("VERTICAL") => {
            axial(package, if starts(&["R_", "C_"]) { MATERIALS.ceramic } else { MATERIALS.epoxy })
        }
        (_, true) if starts(&["PINHEADER", "PIN_HEADER", "SIP"]) && !name.contains("HORIZONTAL") => {
            vec![
                (MATERIALS.epoxy, Mesh::prism(&package.outline, HEADER_BASE_MM.min(size.z / 2.0))),
                posts(package, size.z),
            ]
        }
        (2, false) if starts(&["CP_ELEC", "C_ELEC"]) => {
            let can = turned(&[[0.9 * radius_mm, 0.0], [0.9 * radius_mm, size.z]]);
            vec![(MATERIALS.epoxy, Mesh::prism(&package.outline, 0.2 * size.z)), (MATERIALS.tin, can)]
        }
        (2, _) if starts(&["CR1", "CR2"]) => vec![(MATERIALS.tin, Mesh::prism(&package.outline, size.z))],
        (2, false) if starts(&["C_", "LED_", "R_", "L_", "D_", "SOD-", "FUSE_"]) => {
            let kinds = [("C_", MATERIALS.ceramic), ("LED_", MATERIALS.lens)];
            chip(package, kinds.iter().find(|(kind, _)| name.starts_with(kind)).map_or(MATERIALS.epoxy, |kind| kind.1))
        }
        (3.., _)
            if starts(&["DIP", "SO", "SSOP", "TSSOP", "MSOP", "TSOT", "LQFP", "TQFP"]) && !starts(&["SOC", "SOL"]) =>
        {
            moulded(package)?
        }
        _ => return None,
    })
}

/// A flange, a barrel and a dome.
fn led(flange_mm: f64, height_mm: f64) -> Mesh {
    let radius_mm = (0.8 * flange_mm).min(height_mm / 2.0);
    let (rim_mm, shoulder_mm) = (0.15 * height_mm, height_mm - radius_mm);
    let dome =
        (0..6).map(|step| (DVec2::from_angle(0.29 * f64::from(step)) * radius_mm + DVec2::Y * shoulder_mm).to_array());
    turned(&[[flange_mm, 0.0], [flange_mm, rim_mm], [radius_mm, rim_mm]].into_iter().chain(dome).collect::<Vec<_>>())
}

/// A barrel along X, on a wire that is bent down at both ends.
fn axial(package: &Package, colour: Color32) -> Vec<Piece> {
    let (size, span_mm) = (package.size_mm(), package.pads[0].at.distance(package.pads[1].at));
    let radius_mm = size.y.min(size.z) / 2.0;
    let lying =
        DAffine3::from_rotation_translation(DQuat::from_rotation_y(std::f64::consts::FRAC_PI_2), DVec3::Z * radius_mm);
    let rod = |radius_mm: f64, length_mm: f64| {
        turned(&[[radius_mm, -length_mm / 2.0], [radius_mm, length_mm / 2.0]]).transformed(lying)
    };
    vec![
        (colour, rod(radius_mm, 0.6 * span_mm)),
        (MATERIALS.tin, rod(LEAD_MM / 2.0, span_mm)),
        posts(package, radius_mm),
    ]
}

/// A block with a metal cap at each end.
fn chip(package: &Package, colour: Color32) -> Vec<Piece> {
    let (whole, height_mm) = (package.bounds(), package.height_mm);
    let between = |from: f64, to: f64| {
        let x = |share: f64| whole.min.x + share * whole.size().x;
        block(Rect { min: whole.min.with_x(x(from)), max: whole.max.with_x(x(to)) }, 0.0, height_mm)
    };
    vec![(colour, between(0.25, 0.75)), (MATERIALS.tin, between(0.05, 0.25)), (MATERIALS.tin, between(0.75, 0.95))]
}

/// A body between rows of leads, each with a foot on its pad and a knee at the body.
fn moulded(package: &Package) -> Option<Vec<Piece>> {
    let (whole, height_mm) = (package.bounds(), package.height_mm);
    let is_quad = package.name.to_uppercase().contains("QFP");
    // Leads run along X, and on a quad package out of its nearest side.
    let axis = |pad: &Pad| usize::from(is_quad && pad.at.y.abs() > pad.at.x.abs());
    let is_lead = |pad: &&Pad| pad.at[axis(pad)].abs() > whole.size()[axis(pad)] / 5.0;
    let heel_mm = |pad: &Pad| {
        pad.at[axis(pad)].abs() - if pad.drill_mm.is_some() { LEAD_MM } else { 0.3 * pad.size_mm[axis(pad)] }
    };
    let leads = || package.pads.iter().filter(is_lead);
    let reach_mm = leads().map(heel_mm).reduce(f64::min).filter(|&mm| mm > 0.0)?;
    let half = DVec2::new(reach_mm, if is_quad { reach_mm } else { whole.size().y / 2.0 });
    let mut metal = Mesh::default();
    for pad in leads() {
        let (along, side) = (DVec2::AXES[axis(pad)], pad.at[axis(pad)].signum());
        let across = along.perp() * (0.35 * pad.size_mm[1 - axis(pad)]);
        let middle = pad.at.truncate().reject_from_normalized(along);
        let strip = |to_mm: f64| {
            [middle - across + along * side * reach_mm, middle + across + along * side * to_mm].into_iter().collect()
        };
        let (toe_mm, knee_mm) = (2.0 * pad.at[axis(pad)].abs() - heel_mm(pad), heel_mm(pad) + LEAD_MM / 2.0);
        metal.append(&block(strip(toe_mm), 0.0, 0.12 * height_mm), DAffine3::IDENTITY);
        metal.append(&block(strip(knee_mm), 0.0, 0.6 * height_mm), DAffine3::IDENTITY);
    }
    Some(vec![
        (MATERIALS.epoxy, block(Rect { min: -half, max: half }, 0.1 * height_mm, height_mm)),
        (MATERIALS.tin, metal),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::STOCK_PACKAGES;

    #[test]
    fn a_likeness_is_right_side_out_and_stays_within_its_package() {
        let drawn = STOCK_PACKAGES
            .iter()
            .filter_map(|name| Package::named(name))
            .filter_map(|each| Some((likeness(&each)?, each)));
        assert!(drawn.clone().count() >= 30);
        for (pieces, package) in drawn {
            let (area, name) = (package.bounds(), &package.name);
            let room = crate::geometry::Bounds { min: area.min.extend(0.0), max: area.max.extend(package.height_mm) }
                .grown(1e-6);
            for (_, mesh) in pieces {
                assert!(mesh.volume_mm3() > 0.0 && mesh.vertices.iter().all(|&vertex| room.contains(vertex)), "{name}");
            }
        }
    }
}
