//! What the user asks of a component's place. The placer solves the rest, and the design rules tell what is not met.

use glam::{DVec3, IVec3};
use serde::{Deserialize, Serialize};

use super::{BodyGrid, Circuit, Component, Pose};
use crate::finding::{Diagnostic, Severity};
use crate::geometry::Bounds;

/// A component this near the outside is at the edge. It leaves room for an enclosure's wall.
pub const EDGE_MM: f64 = 5.0;
pub const USUAL_NEARNESS_MM: f64 = 5.0;
/// A component whose axis is this near a direction faces that way.
const FACING_COSINE: f64 = 0.7;

/// Of the body as it stands on the bed. Its underside is none, since no contact can be laid over air.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    Top,
    Left,
    Right,
    Front,
    Back,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Constraints {
    /// It is exposed, and looks out of this face.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub face: Option<Side>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge: Option<Side>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub near: Option<Nearness>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nearness {
    pub component: String,
    /// Between the boxes around the two.
    pub within_mm: f64,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unmet {
    #[error("{component} should look out of the {} face, and does not", .side.name())]
    Face { component: String, side: Side, at: DVec3 },
    #[error("{component} should be at the {} edge, and is {gap_mm:.1} mm from it", .side.name())]
    Edge { component: String, side: Side, gap_mm: f64, at: DVec3 },
    #[error("{component} should be within {within_mm} mm of {other}, and is {gap_mm:.1} mm from it")]
    Near { component: String, other: String, within_mm: f64, gap_mm: f64, at: DVec3 },
}

impl Diagnostic for Unmet {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "constraint")
    }

    fn place(&self) -> Option<DVec3> {
        let (Self::Face { at, .. } | Self::Edge { at, .. } | Self::Near { at, .. }) = self;
        Some(*at)
    }
}

impl Side {
    pub const FACES: [Self; 5] = [Self::Top, Self::Left, Self::Right, Self::Front, Self::Back];
    pub const EDGES: [Self; 4] = [Self::Left, Self::Right, Self::Front, Self::Back];

    pub fn name(self) -> &'static str {
        ["top", "left", "right", "front", "back"][self as usize]
    }

    pub fn outward(self) -> IVec3 {
        [IVec3::Z, IVec3::NEG_X, IVec3::X, IVec3::NEG_Y, IVec3::Y][self as usize]
    }
}

impl Constraints {
    pub fn is_well_formed(&self) -> bool {
        self.edge != Some(Side::Top) && self.near.iter().all(|near| (0.0..=2000.0).contains(&near.within_mm))
    }
}

/// The air between two boxes.
pub fn gap_mm(one: Bounds, other: Bounds) -> f64 {
    (one.min - other.max).max(other.min - one.max).max(DVec3::ZERO).length()
}

/// How far the body reaches beyond a component toward a side, at the corner where that is least.
fn inset_mm(component: &Component, pose: Pose, side: Side, volume: &BodyGrid) -> f64 {
    let beyond = |corner: &DVec3| {
        let start = volume.nearest_node(*corner - pose.up() * volume.cell_mm);
        let nodes = (0..volume.size.max_element()).map(|cells| (cells, start + side.outward() * cells));
        let within = nodes.take_while(|(_, node)| *node == node.clamp(IVec3::ZERO, volume.size - 1));
        within.filter(|(_, node)| volume.is_deep(volume.index(*node), 0.0)).last().map_or(0, |(cells, _)| cells)
    };
    let floor = &component.corners(pose)[..component.package.outline.len()];
    f64::from(floor.iter().map(beyond).min().unwrap_or_default()) * volume.cell_mm
}

impl Circuit {
    pub fn constraints_of(&self, reference: &str) -> Constraints {
        self.constraints.get(reference).cloned().unwrap_or_default()
    }

    pub fn constrain(&mut self, reference: &str, change: impl FnOnce(&mut Constraints)) {
        change(self.constraints.entry(reference.into()).or_default());
        self.constraints.retain(|_, constraints| *constraints != Constraints::default());
    }

    /// Drops what names a component that is gone.
    pub(super) fn forget_absent(&mut self) {
        let is_present = |name: &String| self.components.iter().any(|component| component.reference == *name);
        self.constraints.retain(|name, constraints| {
            constraints.near.take_if(|near| !is_present(&near.component));
            is_present(name) && *constraints != Constraints::default()
        });
        self.board.iter_mut().for_each(|board| board.seats.retain(|name, _| is_present(name)));
    }

    #[cfg(any(test, feature = "gui"))]
    pub(super) fn follow_rename(&mut self, old: &str, new: &str) {
        let moved = self.constraints.remove(old);
        self.constraints.extend(moved.map(|constraints| (new.to_owned(), constraints)));
        let nears = self.constraints.values_mut().filter_map(|constraints| constraints.near.as_mut());
        nears.filter(|near| near.component == old).for_each(|near| near.component = new.into());
        if let Some(board) = &mut self.board {
            let moved = board.seats.remove(old);
            board.seats.extend(moved.map(|seat| (new.to_owned(), seat)));
        }
    }

    /// Each with the component that asks for it. Without a body, edges are not checked.
    pub fn unmet(&self, volume: Option<&BodyGrid>) -> Vec<(usize, Unmet)> {
        let mut unmet = Vec::new();
        let bounds = |component: &Component| Some(component.corners(component.pose?).into_iter().collect::<Bounds>());
        for (index, own, pose) in self.placed() {
            let Some(Constraints { face, edge, near }) = self.constraints.get(&own.reference) else { continue };
            let (component, at) = (|| own.reference.clone(), pose.at);
            let looks_out = |side: &Side| own.exposed && pose.up().dot(side.outward().as_dvec3()) > FACING_COSINE;
            let face =
                face.filter(|side| !looks_out(side)).map(|side| Unmet::Face { component: component(), side, at });
            let edge = edge.zip(volume).and_then(|(side, volume)| {
                let gap_mm = inset_mm(own, pose, side, volume);
                (gap_mm > EDGE_MM).then(|| Unmet::Edge { component: component(), side, gap_mm, at })
            });
            let near = near.clone().and_then(|Nearness { component: other, within_mm }| {
                let gap_mm = gap_mm(bounds(own)?, bounds(self.component(&other)?)?);
                (gap_mm > within_mm).then(|| Unmet::Near { component: component(), other, within_mm, gap_mm, at })
            });
            unmet.extend([face, edge, near].into_iter().flatten().map(|fault| (index, fault)));
        }
        unmet
    }
}
