//! What the person who builds a circuit needs: the parts list, and what goes in at each pause.

use std::collections::BTreeMap;

use glam::{DQuat, DVec3};
use serde::Serialize;

use super::{Circuit, Feature, FeatureOwner, Pose, Rules, Solid};

/// Components that go in together.
#[derive(Clone, Debug, PartialEq)]
pub struct Insertion {
    /// The height of their pockets' roofs. None for those that go in after the print.
    pub roof_mm: Option<f64>,
    pub components: Vec<usize>,
}

/// From the bed up.
pub fn insertions(circuit: &Circuit, rules: &Rules) -> Vec<Insertion> {
    let mut by_roof: BTreeMap<i64, Insertion> = BTreeMap::new();
    for (index, component, pose) in circuit.placed() {
        let roof_mm = component.pause_mm(pose, rules);
        let key = roof_mm.map_or(i64::MAX, |mm| (mm * 1e3).round() as i64);
        by_roof.entry(key).or_insert(Insertion { roof_mm, components: Vec::new() }).components.push(index);
    }
    by_roof.into_values().collect()
}

impl Insertion {
    /// As the job's remark at its pause has it.
    pub fn instruction(&self, circuit: &Circuit) -> String {
        format!("insert {}", self.references(circuit))
    }

    pub fn references(&self, circuit: &Circuit) -> String {
        self.components.iter().map(|&index| circuit.components[index].reference.as_str()).collect::<Vec<_>>().join(", ")
    }
}

/// The contact of a pin that is in a net.
#[derive(Debug, Serialize)]
pub struct Contact<'a> {
    pub component: &'a str,
    pub pin: &'a str,
    pub net: &'a str,
    /// Just inside the face that the component touches.
    pub at: DVec3,
    /// Of the circle inscribed in that face.
    pub radius_mm: f64,
}

pub fn contacts<'a>(circuit: &'a Circuit, rules: &Rules, lift_mm: f64) -> Vec<Contact<'a>> {
    let (layer_mm, features) = (rules.layer_mm, circuit.features(rules));
    let contact = |feature: Feature| {
        let (FeatureOwner::Contact { component, pad }, Solid::Block { centre, turn, half_mm }) =
            (feature.source, feature.solid)
        else {
            return None;
        };
        let component = &circuit.components[component];
        let net = circuit.nets.get(feature.net?)?;
        // Several pins may share a pad.
        let wired = net.pins.iter().filter(move |pin| pin.component == component.reference);
        let pins = component.package.pads[pad].pins().filter(move |own| wired.clone().any(|pin| pin.pin == **own));
        Some(pins.map(move |pin| Contact {
            component: &component.reference,
            pin,
            net: &net.name,
            at: centre + turn * DVec3::Z * (half_mm.z - layer_mm / 4.0) + DVec3::Z * lift_mm,
            radius_mm: half_mm.truncate().min_element(),
        }))
    };
    features.into_iter().filter_map(contact).flatten().collect()
}

pub fn parts_list_csv(circuit: &Circuit, rules: &Rules) -> String {
    // The mark tells spreadsheets that this is UTF-8.
    let mut csv = String::from("\u{feff}Reference,Value,Footprint,Package,Goes in,X mm,Y mm,Z mm,Rotation °,Pause\r\n");
    let insertions = insertions(circuit, rules);
    for (index, component) in circuit.components.iter().enumerate() {
        let when = match component.pose {
            None => "not placed".into(),
            Some(pose) if component.pause_mm(pose, rules).is_none() => "after the print".into(),
            Some(pose) => format!("at the pause at Z {:.2}", component.roof_mm(pose, rules)),
        };
        let texts = [&component.reference, &component.value, &component.footprint, &component.package.name, &when];
        let place = |Pose { at, turn }: Pose| {
            // About its own upright axis, anticlockwise.
            let twist = DQuat::from_rotation_arc(turn * DVec3::Z, DVec3::Z) * turn * DVec3::X;
            let angle_deg = (twist.truncate().to_angle().to_degrees().round() + 360.0) % 360.0;
            format!("{:.2},{:.2},{:.2},{angle_deg}", at.x, at.y, at.z)
        };
        let pause = insertions.iter().position(|each| each.roof_mm.is_some() && each.components.contains(&index));
        let pause = pause.map_or(String::new(), |number| (number + 1).to_string());
        let (texts, place) = (texts.map(|text| cell(text)).join(","), component.pose.map_or(",,,".into(), place));
        csv += &format!("{texts},{place},{pause}\r\n");
    }
    csv
}

/// A spreadsheet would run a cell that starts as a formula does.
fn cell(text: &str) -> String {
    let flat = text.replace(char::is_control, " ");
    let guard = if flat.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", flat.replace('"', "\"\""))
}
