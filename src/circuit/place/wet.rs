//! Keeps contacts within the tip's reach until their component goes in, so that they are wet then.

use crate::circuit::{BodyGrid, Circuit, Component, Pose, Rules};
use crate::finding::{Diagnostic, Severity};

/// A component whose axis is this near the vertical goes in from above.
const UPRIGHT_COSINE: f64 = 0.95;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "the tip cannot reach the floor of a closed pocket for {}, so {} open to the outside",
    .components.join(", "), if .components.len() == 1 { "it is" } else { "they are" }
)]
pub struct TooTall {
    components: Vec<String>,
}

impl Diagnostic for TooTall {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "placement")
    }
}

/// Opens the pockets that would be deeper than the tip is long.
pub fn open_tall_pockets(circuit: &mut Circuit, movable: &[usize], rules: &Rules) -> Option<TooTall> {
    let deepest_mm = rules.channel?.deepest_mm;
    let mut components = Vec::new();
    for &index in movable {
        let component = &mut circuit.components[index];
        let on_bed = Pose { at: glam::DVec3::ZERO, turn: glam::DQuat::IDENTITY };
        let depth_mm = Component { pocket_depth_mm: None, ..component.clone() }.roof_mm(on_bed, rules);
        if !component.exposed && !component.package.has_pad_on_top() && depth_mm > deepest_mm {
            component.exposed = true;
            components.push(component.reference.clone());
        }
    }
    (!components.is_empty()).then_some(TooTall { components })
}

/// Far under the body's top, the tip cannot get into an open pocket at the end of the print. Its component then goes in
/// at a pause, as soon as the plastic stands as high as it does, or at a later pause that there is anyway.
pub fn insert_early(circuit: &mut Circuit, movable: &[usize], volume: &BodyGrid, rules: &Rules) {
    let Some(channel) = rules.channel.filter(|_| !rules.is_on_surface) else { return };
    let top_mm = volume.top_mm();
    let mut highest_first = movable.to_vec();
    let roof_mm = |component: &Component| component.pose.map_or(0.0, |pose| component.roof_mm(pose, rules));
    highest_first.sort_by(|&a, &b| roof_mm(&circuit.components[b]).total_cmp(&roof_mm(&circuit.components[a])));
    for index in highest_first {
        let component = &circuit.components[index];
        let Some(pose) = component.pose.filter(|pose| component.exposed && pose.up().z > UPRIGHT_COSINE) else {
            continue;
        };
        let within_reach = roof_mm(component)..=pose.at.z + channel.deepest_mm;
        if top_mm > *within_reach.end() && !within_reach.is_empty() {
            let pauses_mm = circuit.placed().filter_map(|(_, other, pose)| other.pause_mm(pose, rules));
            let shared_mm = pauses_mm.filter(|mm| within_reach.contains(mm)).reduce(f64::min);
            let depth_mm = shared_mm.map_or(0.0, |mm| mm - pose.at.z - rules.layer_mm);
            circuit.components[index].pocket_depth_mm = Some(depth_mm);
        }
    }
}
