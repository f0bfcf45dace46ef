//! A circuit as plain data, in bed coordinates.

use std::collections::{BTreeMap, HashMap};

use glam::{DAffine3, DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::{BoardLayout, Constraints, Package, Rating, Rules, Trace};

/// Control points this near each other are one branching.
pub(super) const SAME_POINT_MM: f64 = 1e-6;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Circuit {
    /// References are unique.
    pub components: Vec<Component>,
    /// Names are unique, and a pin is in one net at most.
    pub nets: Vec<Net>,
    pub traces: Vec<Trace>,
    pub keep_outs: Vec<KeepOut>,
    /// By reference.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub constraints: BTreeMap<String, Constraints>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub board: Option<BoardLayout>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Component {
    pub reference: String,
    pub value: String,
    /// As the netlist names it.
    pub footprint: String,
    pub package: Package,
    pub pose: Option<Pose>,
    /// Its pocket is open to the outside, and it goes in after the print.
    pub exposed: bool,
    /// Automatic placement leaves it where it is.
    pub locked: bool,
    /// A closed pocket is at least this deep. The placer sets it, so that components of about one height share a pause.
    /// An exposed component that has one goes in at a pause too, when its pocket is this deep and no less than it is tall.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pocket_depth_mm: Option<f64>,
}

/// A package's origin is the middle of its underside, and its Z points up through the body.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pose {
    pub at: DVec3,
    pub turn: DQuat,
}

impl Pose {
    pub fn bed_from_package(self) -> DAffine3 {
        DAffine3::from_rotation_translation(self.turn, self.at)
    }

    pub fn up(self) -> DVec3 {
        self.turn * DVec3::Z
    }

    /// Moved with a body that may also grow or be mirrored, which a component cannot.
    fn carried(self, change: DAffine3) -> Self {
        let up = (change.matrix3.inverse().transpose() * self.up()).normalize();
        let along = change.transform_vector3(self.turn * DVec3::X).normalize();
        let turn = DQuat::from_mat3(&glam::DMat3::from_cols(along, up.cross(along), up)).normalize();
        Self { at: change.transform_point3(self.at), turn }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    pub component: String,
    pub pin: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Net {
    pub name: String,
    pub pins: Vec<Pin>,
    /// None takes the job's.
    pub width_mm: Option<f64>,
    #[serde(default, skip_serializing_if = "Rating::is_none")]
    pub rating: Rating,
}

impl Net {
    pub fn width(&self, rules: &Rules) -> f64 {
        self.width_mm.unwrap_or(rules.width_mm).max(self.rating.width_mm(rules))
    }
}

/// A box that the placer and the router stay out of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KeepOut {
    pub pose: Pose,
    pub size_mm: DVec3,
}

impl std::fmt::Display for Pin {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}.{}", self.component, self.pin)
    }
}

impl Component {
    pub fn pin(&self, pad: usize) -> Pin {
        Pin { component: self.reference.clone(), pin: self.package.pads[pad].pin.clone() }
    }
}

impl Circuit {
    pub fn component(&self, reference: &str) -> Option<&Component> {
        self.components.iter().find(|component| component.reference == reference)
    }

    /// Whether the placer must leave a component where it is: it is locked, or a locked trace ends on it.
    pub fn is_held(&self, index: usize) -> bool {
        let component = &self.components[index];
        let mut held = self.traces.iter().filter(|trace| trace.locked).flat_map(|trace| trace.ends.iter().flatten());
        component.locked || held.any(|end| end.component == component.reference)
    }

    /// How many joints its nets need: one less than each has pins.
    pub fn connections(&self) -> usize {
        self.nets.iter().map(|net| net.pins.len().saturating_sub(1)).sum()
    }

    pub fn net_index(&self, name: &str) -> Option<usize> {
        self.nets.iter().position(|net| net.name == name)
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn net_of(&self, pin: &Pin) -> Option<usize> {
        self.nets.iter().position(|net| net.pins.contains(pin))
    }

    /// The net of each pad of each component.
    pub fn pad_nets(&self) -> Vec<Vec<Option<usize>>> {
        let nets = self.nets.iter().enumerate();
        let known: HashMap<&Pin, usize> =
            nets.flat_map(|(index, net)| net.pins.iter().map(move |pin| (pin, index))).collect();
        let of_pads = |each: &Component| {
            let net = |pin: &String| known.get(&Pin { component: each.reference.clone(), pin: pin.clone() }).copied();
            each.package.pads.iter().map(|pad| pad.pins().find_map(net)).collect()
        };
        self.components.iter().map(of_pads).collect()
    }

    /// The circuit as it lies after its body has moved.
    pub fn carried(&self, change: DAffine3) -> Self {
        let mut moved = self.clone();
        for point in moved.traces.iter_mut().flat_map(|trace| &mut trace.points) {
            *point = change.transform_point3(*point);
        }
        moved.keep_outs.iter_mut().for_each(|keep_out| keep_out.pose = keep_out.pose.carried(change));
        for (index, component) in self.components.iter().enumerate() {
            let Some(pose) = component.pose else { continue };
            moved.components[index].pose = Some(pose.carried(change));
            let follow = pose.carried(change).bed_from_package() * (change * pose.bed_from_package()).inverse();
            moved.move_trace_ends(&component.reference, follow);
        }
        moved
    }

    /// Moves the ends of the traces on one component's pads, and the branches that share those points.
    pub(super) fn move_trace_ends(&mut self, reference: &str, change: DAffine3) {
        let mut moves: Vec<(String, DVec3)> = Vec::new();
        for trace in &self.traces {
            let last = trace.points.len() - 1;
            for end in (0..2).filter(|&end| trace.ends[end].as_ref().is_some_and(|pin| pin.component == reference)) {
                // A neck keeps its way between the pads, unless its far end is another pad.
                let count =
                    if trace.necks_mm[end].is_some() && (last > 1 || trace.ends[1 - end].is_none()) { 2 } else { 1 };
                moves.extend(
                    (0..count).map(|step| (trace.net.clone(), trace.points[if end == 0 { step } else { last - step }])),
                );
            }
        }
        for trace in &mut self.traces {
            let is_moved = |point: &&mut DVec3| {
                moves.iter().any(|(net, at)| *net == trace.net && at.distance(**point) < SAME_POINT_MM)
            };
            for point in trace.points.iter_mut().filter(is_moved) {
                *point = change.transform_point3(*point);
            }
        }
    }

    /// Removes the traces of these nets that are not locked.
    pub fn unroute(&mut self, nets: &[usize]) {
        self.traces.retain(|trace| trace.locked || nets.iter().all(|&net| self.nets[net].name != trace.net));
    }

    /// Whether data from outside meets these types' conditions.
    pub fn is_well_formed(&self) -> bool {
        let is_near = |at: DVec3| at.abs().max_element() < 1e4 && at.is_finite();
        let is_sound = |pose: &Pose| is_near(pose.at) && pose.turn.is_normalized();
        let is_size = |mm: f64| (0.01..=1000.0).contains(&mm);
        self.components.iter().all(|each| {
            each.package.is_well_formed()
                && each.pose.iter().all(is_sound)
                && each.pocket_depth_mm.is_none_or(|mm| (0.0..=2000.0).contains(&mm))
        }) && self.nets.iter().all(|net| net.width_mm.is_none_or(|mm| (0.01..=20.0).contains(&mm)))
            && self.nets.iter().all(|net| net.rating.is_well_formed())
            && self
                .keep_outs
                .iter()
                .all(|each| is_sound(&each.pose) && each.size_mm.to_array().into_iter().all(is_size))
            && self.constraints.values().all(Constraints::is_well_formed)
            && self.board.iter().all(BoardLayout::is_well_formed)
            && self.traces.iter().all(|trace| {
                let sizes = trace.plates.iter().flat_map(|plates| [plates.width_mm, plates.gap_mm]);
                trace.points.len() > 1
                    && trace.points.iter().copied().all(is_near)
                    && (0.0..=1.0).contains(&trace.roundness)
                    && sizes.chain(trace.necks_mm.into_iter().flatten()).all(|mm| (0.01..=50.0).contains(&mm))
            })
    }
}
