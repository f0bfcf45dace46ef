//! A circuit as convex solids: what the router avoids, the rules measure, and the slicer cuts.

use glam::{BVec3, DQuat, DVec3};

use super::rules::NECK_GAP_MM;
use super::trace::Strand;
use super::{Circuit, Component, Pad, Pose, Rules};
use crate::geometry::{Bounds, path};

/// An open pocket's shaft is this long, which takes it out of any body.
const SHAFT_MM: f64 = 400.0;
/// A connector's pocket has widened for its plug this far over its floor.
const SEAT_HEIGHT_MM: f64 = 2.5;
/// Roofs lie at whole multiples of this many layers, so that components share their pauses.
const ROOF_LAYERS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solid {
    Rod { ends: [DVec3; 2], radius_mm: f64 },
    Block { centre: DVec3, turn: DQuat, half_mm: DVec3 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeatureOwner {
    Contact {
        component: usize,
        pad: usize,
    },
    Trace(usize),
    Pocket(usize),
    KeepOut,
    /// The router is still trying it out.
    Loose,
}

/// One convex solid of a circuit: a contact, a strand of a trace, a pocket or a keep-out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feature {
    pub solid: Solid,
    pub source: FeatureOwner,
    /// None for what is no metal. A contact without a net has a number of its own, above the nets'.
    pub net: Option<usize>,
    /// A contact or a neck, which may come nearer to other nets than the clearance.
    pub is_fine: bool,
}

/// The air between two solids. It is negative where they overlap.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub mm: f64,
    /// What is left of it once both are cut into whole layers.
    pub printed_mm: f64,
    pub at: DVec3,
}

/// How much of a gap in some direction whole layers can take away.
pub fn layering_mm(direction: DVec3, layer_mm: f64) -> f64 {
    0.75 * layer_mm * direction.normalize_or_zero().z.abs().sqrt()
}

impl Solid {
    pub fn rod(from: DVec3, to: DVec3, width_mm: f64) -> Self {
        Self::Rod { ends: [from, to], radius_mm: width_mm / 2.0 }
    }

    fn between(pose: Pose, Bounds { min, max }: Bounds) -> Self {
        Self::Block { centre: pose.at + pose.turn * min.midpoint(max), turn: pose.turn, half_mm: (max - min) / 2.0 }
    }

    pub fn radius_mm(&self) -> f64 {
        if let Self::Rod { radius_mm, .. } = self { *radius_mm } else { 0.0 }
    }

    pub fn centre(&self) -> DVec3 {
        match *self {
            Self::Rod { ends, .. } => ends[0].midpoint(ends[1]),
            Self::Block { centre, .. } => centre,
        }
    }

    /// A rod's ends, or a block's corners.
    pub fn corners(&self) -> Vec<DVec3> {
        match *self {
            Self::Rod { ends, .. } => ends.into(),
            Self::Block { centre, turn, half_mm } => {
                let corner = |bits: u8| {
                    DVec3::select(BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0), half_mm, -half_mm)
                };
                (0..8).map(|bits| centre + turn * corner(bits)).collect()
            }
        }
    }

    /// Points whose hull is the solid. A rod is squashed to be no thicker than `thickest_mm`.
    pub fn hull_points(&self, thickest_mm: f64) -> Vec<DVec3> {
        const SIDES: u32 = 12;
        let Self::Rod { ends: [from, to], radius_mm } = *self else { return self.corners() };
        let turn = DQuat::from_rotation_arc(DVec3::Z, (to - from).normalize_or(DVec3::Z));
        let radii_mm = DVec3::splat(radius_mm).with_z(radius_mm.min(thickest_mm / 2.0));
        let ring = |side: u32| glam::DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(SIDES));
        let cap = (0..SIDES).flat_map(|side| [ring(side).extend(0.0), (ring(side) * 0.6).extend(0.8)]);
        cap.flat_map(|point| [from + turn * point.with_z(-point.z) * radii_mm, to + turn * point * radii_mm]).collect()
    }

    pub fn bounds(&self) -> Bounds {
        self.corners().into_iter().collect::<Bounds>().grown(self.radius_mm())
    }

    /// The nearest point of a block, or of a rod's axis.
    pub fn nearest(&self, point: DVec3) -> DVec3 {
        match *self {
            Self::Rod { ends, .. } => path::nearest_in_space(ends[0], ends[1], point),
            Self::Block { centre, turn, half_mm } => {
                centre + turn * (turn.inverse() * (point - centre)).clamp(-half_mm, half_mm)
            }
        }
    }

    pub fn gap(&self, other: &Self, layer_mm: f64) -> Gap {
        self.flat_gap(other, layer_mm, f64::INFINITY)
    }

    /// The same where a rod of a larger radius than `roundest_mm` is no thicker for it, but only wider.
    pub fn flat_gap(&self, other: &Self, layer_mm: f64, roundest_mm: f64) -> Gap {
        let ours = match (self, other) {
            (Self::Rod { ends, .. }, Self::Rod { ends: others, .. }) => path::nearest_between(*ends, *others),
            (Self::Block { .. }, Self::Rod { .. }) => return other.flat_gap(self, layer_mm, roundest_mm),
            // The distance to a convex solid has one valley along a line.
            (Self::Rod { ends: [from, to], .. }, _) => {
                let narrow = |[from, to]: [DVec3; 2], _| {
                    let [a, b] = [0.4, 0.6].map(|share| from.lerp(to, share));
                    if other.nearest(a).distance_squared(a) < other.nearest(b).distance_squared(b) {
                        [from, b]
                    } else {
                        [a, to]
                    }
                };
                (0..18).fold([*from, *to], narrow)[0]
            }
            _ => (0..24).fold(self.centre(), |point, _| self.nearest(other.nearest(point))),
        };
        self.gap_at(ours, other, layer_mm, roundest_mm)
    }

    /// The same from one point of a block, or of a rod's axis.
    pub fn gap_at(&self, ours: DVec3, other: &Self, layer_mm: f64, roundest_mm: f64) -> Gap {
        let (theirs, radii_mm) = (other.nearest(ours), [self, other].map(Self::radius_mm));
        let round_mm: f64 = radii_mm.iter().map(|mm| mm.min(roundest_mm)).sum();
        let (apart, flat_mm) = (ours - theirs, radii_mm[0] + radii_mm[1] - round_mm);
        let apart = apart.truncate().move_towards(glam::DVec2::ZERO, flat_mm).extend(apart.z);
        let mm = apart.length() - round_mm;
        Gap { mm, printed_mm: mm - layering_mm(apart, layer_mm), at: ours.midpoint(theirs) }
    }
}

impl Feature {
    pub fn loose(solid: Solid, net: usize, is_fine: bool) -> Self {
        Self { solid, source: FeatureOwner::Loose, net: Some(net), is_fine }
    }

    /// The gap that the conductor of another net must keep.
    pub fn clearance_mm(&self, other_is_fine: bool, rules: &Rules) -> f64 {
        if self.is_fine || other_is_fine || self.net.is_none() { NECK_GAP_MM } else { rules.clearance_mm }
    }
}

impl Component {
    /// The middle of a pad's contact, on the face that the component touches.
    pub fn contact_face(&self, pose: Pose, pad: usize, rules: &Rules) -> DVec3 {
        let Pad { at, facing, .. } = self.package.pads[pad];
        pose.at + pose.turn * (at + facing * if facing.z == 0.0 { rules.pocket_clearance_mm } else { 0.0 })
    }

    pub fn contacts(&self, pose: Pose, rules: &Rules) -> Vec<Solid> {
        let depth_mm = rules.contact_depth_mm();
        let contact = |(pad, size_mm): (usize, glam::DVec2)| {
            let facing = self.package.pads[pad].facing;
            let centre = self.contact_face(pose, pad, rules) + pose.turn * facing * depth_mm / 2.0;
            let turn = pose.turn * DQuat::from_rotation_arc(DVec3::NEG_Z, facing);
            Solid::Block { centre, turn, half_mm: size_mm.extend(depth_mm) / 2.0 }
        };
        self.package.contact_sizes_mm(rules.tip_mm).into_iter().enumerate().map(contact).collect()
    }

    /// The corners of the body itself, underside first.
    pub fn corners(&self, pose: Pose) -> Vec<DVec3> {
        let ring = |z_mm: f64| self.package.outline.iter().map(move |corner| pose.at + pose.turn * corner.extend(z_mm));
        ring(0.0).chain(ring(self.package.height_mm)).collect()
    }

    /// The height at which a buried component's pocket is closed.
    pub fn roof_mm(&self, pose: Pose, rules: &Rules) -> f64 {
        let least_mm = pose.at.z + self.pocket_depth_mm.unwrap_or_default();
        let top_mm = self.corners(pose).iter().map(|corner| corner.z).fold(least_mm, f64::max);
        let step_mm = rules.layer_mm * if self.package.has_pad_on_top() { 1.0 } else { ROOF_LAYERS };
        ((top_mm + 0.01) / step_mm).ceil() * step_mm
    }

    /// The height of the print at which it goes in. None for after the print.
    pub fn pause_mm(&self, pose: Pose, rules: &Rules) -> Option<f64> {
        (!self.exposed || self.pocket_depth_mm.is_some()).then(|| self.roof_mm(pose, rules))
    }

    /// The corners of the pocket's floor.
    pub fn floor(&self, pose: Pose, rules: &Rules) -> Vec<DVec3> {
        self.surround(pose, rules.pocket_clearance_mm)
    }

    /// The corners of its underside, so much further out.
    fn surround(&self, pose: Pose, clearance_mm: f64) -> Vec<DVec3> {
        let outline = &self.package.outline;
        let widened = |index: usize| {
            let [before, at, after] = [outline.len() - 1, 0, 1].map(|step| outline[(index + step) % outline.len()]);
            let [a, b] = [at - before, after - at].map(|edge| -edge.normalize_or_zero().perp());
            at + (a + b) / (1.0 + a.dot(b)).max(0.5) * clearance_mm
        };
        (0..outline.len()).map(|index| pose.at + pose.turn * widened(index).extend(0.0)).collect()
    }

    /// The pocket is the hull of these points. It lets the component in from above, or from outside if it is exposed.
    pub fn pocket(&self, pose: Pose, rules: &Rules) -> Vec<DVec3> {
        let mut points = self.floor(pose, rules);
        let rise = pose.up() * if self.exposed { SHAFT_MM } else { self.package.height_mm };
        points.extend(points.clone().into_iter().map(|point| point + rise));
        let room_mm = self.plug_room_mm(rules);
        if room_mm > 0.0 {
            // The pocket widens from the seat up, and has all its room where a plug meets the component.
            let mouth = pose.up() * self.package.height_mm.min(SEAT_HEIGHT_MM);
            let wider = self.surround(pose, rules.pocket_clearance_mm + room_mm).into_iter();
            points.extend(wider.flat_map(|point| [point + mouth, point + rise]));
        }
        if !self.exposed {
            let roof_mm = self.roof_mm(pose, rules);
            points.extend(points.clone().into_iter().map(|point| point.with_z(roof_mm)));
        }
        points
    }

    /// The box around the pocket, in the component's frame.
    pub fn pocket_block(&self, pose: Pose, rules: &Rules) -> Solid {
        let local = self.pocket(pose, rules).into_iter().map(|point| pose.turn.inverse() * (point - pose.at));
        let bounds: Bounds = local.collect();
        Solid::between(pose, Bounds { min: bounds.min.with_z(bounds.min.z.max(0.0)), ..bounds })
    }
}

impl Circuit {
    pub fn placed(&self) -> impl Iterator<Item = (usize, &Component, Pose)> {
        self.components.iter().enumerate().filter_map(|(index, component)| Some((index, component, component.pose?)))
    }

    /// Contacts, pockets and keep-outs, then each trace's strands.
    pub fn features(&self, rules: &Rules) -> Vec<Feature> {
        let (pad_nets, mut features) = (self.pad_nets(), Vec::new());
        let void = |solid: Solid, source: FeatureOwner| Feature { solid, source, net: None, is_fine: false };
        for (index, component, pose) in self.placed() {
            for (pad, solid) in component.contacts(pose, rules).into_iter().enumerate() {
                let own = rules.bonds_unwired_pins.then_some(self.nets.len() + features.len());
                let source = FeatureOwner::Contact { component: index, pad };
                features.extend(pad_nets[index][pad].or(own).map(|net| Feature {
                    solid,
                    source,
                    net: Some(net),
                    is_fine: true,
                }));
            }
            features.push(void(component.pocket_block(pose, rules), FeatureOwner::Pocket(index)));
        }
        for keep_out in &self.keep_outs {
            let bounds = Bounds { min: -keep_out.size_mm / 2.0, max: keep_out.size_mm / 2.0 };
            features.push(void(Solid::between(keep_out.pose, bounds), FeatureOwner::KeepOut));
        }
        features.extend((0..self.traces.len()).flat_map(|index| self.trace_features(index, rules)));
        features
    }

    pub fn trace_features(&self, index: usize, rules: &Rules) -> Vec<Feature> {
        let trace = &self.traces[index];
        let Some(net) = self.net_index(&trace.net) else { return Vec::new() };
        let return_net = trace.plates.as_ref().and_then(|plates| self.net_index(&plates.return_net));
        let feature = |strand: Strand| {
            Some(Feature {
                solid: Solid::rod(strand.ends[0], strand.ends[1], strand.width_mm),
                source: FeatureOwner::Trace(index),
                net: Some(if strand.is_return { return_net? } else { net }),
                is_fine: strand.is_neck,
            })
        };
        trace.strands(self.nets[net].width(rules)).into_iter().filter_map(feature).collect()
    }

    /// A net's name, or the pin of a contact that has none.
    pub fn name_of(&self, feature: &Feature) -> String {
        match (feature.net.and_then(|net| self.nets.get(net)), feature.source) {
            (Some(net), _) => format!("net {}", net.name),
            (_, FeatureOwner::Contact { component, pad }) => {
                format!("the unwired pin {}", self.components[component].pin(pad))
            }
            (_, FeatureOwner::Pocket(component)) => format!("the pocket of {}", self.components[component].reference),
            _ => "a keep-out".into(),
        }
    }
}
