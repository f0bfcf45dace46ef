//! Tells where the router ran out of room, and what would help.

use glam::DVec3;

use crate::circuit::rules::check::check;
use crate::circuit::{BodyGrid, Circuit, Component, Rules};
use crate::finding::{Diagnostic, Finding, Severity};

/// With less plastic under its pads, a component has too few levels to leave by.
const AMPLE_DEPTH_MM: f64 = 8.0;
/// Pads that are fewer cells apart have no room between their traces.
const FINE_CELLS: f64 = 2.0;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "{open} of {connections} connections are open. It is most crowded at {component} ({package}), near {at:.0}, where {own} of them end; try {}",
    .remedies.iter().map(Remedy::to_string).collect::<Vec<_>>().join(", or ")
)]
struct Crowded {
    open: usize,
    connections: usize,
    component: String,
    package: String,
    at: DVec3,
    own: usize,
    remedies: Vec<Remedy>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Remedy {
    #[error("unlocking it, so that it can move")]
    Unlock,
    #[error("moving the keep-outs")]
    KeepOuts,
    #[error("making net {0} narrower")]
    Narrower(String),
    #[error("a finer tip than {0} mm")]
    FinerTip(f64),
    #[error("a body with more than {0:.1} mm under it")]
    Deeper(f64),
    #[error("a larger body")]
    Larger,
}

impl Diagnostic for Crowded {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "crowded")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }
}

/// None if every net is joined.
pub fn crowding(circuit: &Circuit, volume: &BodyGrid, rules: &Rules) -> Option<Finding> {
    let wires = check(circuit, None, rules).air_wires;
    // Of a wire's two ends, one that no trace has left is to blame.
    let mut ends: Vec<Vec<(usize, DVec3, bool)>> = vec![Vec::new(); circuit.components.len()];
    for (net, at) in wires.iter().flat_map(|(net, ends)| ends.map(|at| (*net, at))) {
        let pads = circuit.placed().flat_map(|(index, component, pose)| {
            (0..component.package.pads.len()).map(move |pad| (index, pad, component.contact_face(pose, pad, rules)))
        });
        let (index, pad, _) = pads.min_by_key(|(.., face)| face.distance(at).to_bits())?;
        let pin = Some(circuit.components[index].pin(pad));
        ends[index].push((net, at, circuit.traces.iter().all(|trace| !trace.ends.contains(&pin))));
    }
    let blame = |ends: &[(usize, DVec3, bool)]| (ends.iter().filter(|(.., is_bare)| *is_bare).count(), ends.len());
    let (component, own) = circuit.components.iter().zip(&ends).max_by_key(|(_, ends)| blame(ends))?;
    let &(_, at, _) = own.iter().max_by_key(|(.., is_bare)| *is_bare)?;
    let widest = own.iter().map(|&(net, ..)| &circuit.nets[net]).find(|net| net.width(rules) > rules.width_mm);
    let depth_mm = depth_under_mm(component, at, volume);
    let remedies = [
        component.locked.then_some(Remedy::Unlock),
        (!circuit.keep_outs.is_empty()).then_some(Remedy::KeepOuts),
        widest.map(|net| Remedy::Narrower(net.name.clone())),
        (component.package.pitch_mm() < FINE_CELLS * volume.cell_mm).then_some(Remedy::FinerTip(rules.tip_mm)),
        Some(if depth_mm < AMPLE_DEPTH_MM { Remedy::Deeper(depth_mm) } else { Remedy::Larger }),
    ];
    let crowded = Crowded {
        open: wires.len(),
        connections: circuit.connections().max(wires.len()),
        component: component.reference.clone(),
        package: component.package.name.clone(),
        at,
        own: own.len(),
        remedies: remedies.into_iter().flatten().collect(),
    };
    Some(crowded.into())
}

fn depth_under_mm(component: &Component, contact: DVec3, volume: &BodyGrid) -> f64 {
    let down = component.pose.map_or(DVec3::NEG_Z, |pose| -pose.up());
    let depths_mm = (1..volume.size.max_element()).map(|cells| f64::from(cells) * volume.cell_mm);
    depths_mm.take_while(|&mm| volume.depth_mm(contact + down * mm) > 0.0).last().unwrap_or_default()
}
