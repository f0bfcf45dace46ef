//! The way by which each component gets to its seat: down into its open pocket at a pause, or straight in from outside
//! once the print is done.

use glam::DVec3;

use super::package::catalog::faces_outside;
use super::{Circuit, Component, Kept, Pose, Rules};
use crate::finding::{Diagnostic, Severity};
use crate::geometry::{Bounds, Region};

/// Material counts as in the way once it is this far inside the room that the body sweeps. Layers are no smoother.
const SLACK_MM: f64 = 0.15;
/// A way from outside is followed this far.
const OUTSIDE_MM: f64 = 400.0;
/// A slanting way through the body is tried at so many places.
const SAMPLES: u32 = 8;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{component} is a connector, and is sealed in where no plug can reach it; open it to the outside")]
pub struct SealedConnector {
    component: String,
    at: DVec3,
}

impl Diagnostic for SealedConnector {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "insert")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }
}

impl Component {
    /// By its reference, or by its footprint's name.
    pub fn is_connector(&self) -> bool {
        Kept::Connectors.holds(self) && faces_outside(&self.reference, &self.footprint, "")
    }

    /// What its pocket leaves free on each side of its top, beyond the usual clearance.
    pub fn plug_room_mm(&self, rules: &Rules) -> f64 {
        let is_switch =
            self.reference.to_uppercase().starts_with("SW") || self.footprint.to_uppercase().contains("SWITCH");
        // A package of format 1 keeps its pocket, which its traces were routed around.
        let needs_room = self.exposed && self.package.origin.is_some() && (is_switch || self.is_connector());
        if needs_room { rules.plug_room_mm } else { 0.0 }
    }
}

pub fn sealed_connectors(circuit: &Circuit) -> Vec<SealedConnector> {
    let sealed = circuit.placed().filter(|(_, component, _)| !component.exposed && component.is_connector());
    sealed.map(|(_, component, pose)| SealedConnector { component: component.reference.clone(), at: pose.at }).collect()
}

/// The room that a component's body sweeps on its way in.
pub struct WayIn {
    /// The height of the print at its pause. None for after the print.
    pub pause_mm: Option<f64>,
    pub bounds: Bounds,
    pose: Pose,
    /// Back toward where it comes from, in its own frame.
    outward: DVec3,
    outline: Region,
    height_mm: f64,
}

impl WayIn {
    pub fn of(component: &Component, pose: Pose, rules: &Rules) -> Self {
        let pause_mm = component.pause_mm(pose, rules);
        let outward = if pause_mm.is_some() { DVec3::Z } else { pose.up() };
        let corners = component.corners(pose).into_iter();
        Self {
            pause_mm,
            bounds: corners.flat_map(|corner| [corner, corner + outward * OUTSIDE_MM]).collect(),
            pose,
            outward: pose.turn.inverse() * outward,
            outline: Region::from_rings(std::slice::from_ref(&component.package.outline)).offset(-SLACK_MM),
            height_mm: component.package.height_mm,
        }
    }

    /// Whether the body passes through a point.
    pub fn holds(&self, point: DVec3) -> bool {
        let own = self.pose.turn.inverse() * (point - self.pose.at);
        // How far back along the way the point is level with the body's underside, and with its top.
        let [under_mm, top_mm] = [SLACK_MM, self.height_mm].map(|z_mm| (own.z - z_mm) / self.outward.z);
        let (near_mm, far_mm) = (under_mm.min(top_mm).max(0.0), under_mm.max(top_mm).min(OUTSIDE_MM));
        let back =
            |step: u32| own - self.outward * (near_mm + (far_mm - near_mm) * f64::from(step) / f64::from(SAMPLES));
        near_mm <= far_mm && (0..=SAMPLES).any(|step| self.outline.contains(back(step).truncate()))
    }
}
