//! A circuit's cross-sections, for the slicer: where the conductor lies, and where the pockets are.

use glam::{DVec2, DVec3};

use super::{Circuit, Rules, Solid};
use crate::geometry::{Region, Ring};

const CIRCLE_SIDES: u32 = 16;
/// A rod that rises by less is level.
const LEVEL_MM: f64 = 1e-6;

pub struct CircuitSolids {
    pub rules: Rules,
    pub metal: Vec<Solid>,
    /// Each is the hull of its points.
    pub pockets: Vec<Vec<DVec3>>,
}

impl CircuitSolids {
    pub fn new(circuit: &Circuit, rules: &Rules) -> Self {
        let metal: Vec<Solid> = circuit
            .features(rules)
            .iter()
            .filter(|feature| feature.net.is_some())
            .map(|feature| feature.solid)
            .collect();
        Self {
            rules: *rules,
            metal,
            pockets: circuit.placed().map(|(_, component, pose)| component.pocket(pose, rules)).collect(),
        }
    }

    pub fn pockets_at(&self, z_mm: f64) -> Region {
        region(self.pockets.iter().map(|points| hull_section(points, z_mm)))
    }

    /// The conductor and the pockets in the middle of a layer of this height. They do not overlap.
    pub fn at(&self, z_mm: f64, height_mm: f64) -> (Region, Region) {
        let section = |solid: &Solid| match *solid {
            Solid::Rod { ends, radius_mm } => rod_section(ends, radius_mm, z_mm, self.rules.tip_mm, height_mm),
            block => hull_section(&block.corners(), z_mm),
        };
        let pockets = self.pockets_at(z_mm);
        (region(self.metal.iter().map(section)).simplified(0.005).difference(&pockets), pockets)
    }
}

fn region(rings: impl Iterator<Item = Ring>) -> Region {
    Region::from_rings(&rings.filter(|ring| ring.len() > 2).collect::<Vec<_>>())
}

fn hull_section(points: &[DVec3], z_mm: f64) -> Ring {
    let (below, above): (Vec<DVec3>, Vec<DVec3>) = points.iter().partition(|point| point.z < z_mm);
    Region::hull_of(
        below
            .iter()
            .flat_map(|low| above.iter().map(|high| low.lerp(*high, (z_mm - low.z) / (high.z - low.z)).truncate())),
    )
}

/// A round rod, without the slivers at its top and bottom that are narrower than the tip.
///
/// Each point of the axis is taken by layers over a range of more than one layer's height. So at any slope, the paste of
/// a layer overlaps that of the layer below.
fn rod_section([from, to]: [DVec3; 2], radius_mm: f64, z_mm: f64, tip_mm: f64, height_mm: f64) -> Ring {
    let least_mm = radius_mm.min(tip_mm / 2.0 + 0.01);
    let reach_mm = (radius_mm * radius_mm - least_mm * least_mm).sqrt().max(0.65 * height_mm);
    let (low_mm, high_mm) = ((z_mm - reach_mm).max(from.z.min(to.z)), (z_mm + reach_mm).min(from.z.max(to.z)));
    if low_mm > high_mm {
        return Ring::new();
    }
    let centres = match (to.z - from.z).abs() < LEVEL_MM {
        true => vec![from, to],
        false => (0..=4)
            .map(|step| from.lerp(to, (low_mm + (high_mm - low_mm) * f64::from(step) / 4.0 - from.z) / (to.z - from.z)))
            .collect(),
    };
    let along = (to - from).truncate().normalize_or(DVec2::X);
    let circle = |centre: DVec3| {
        let radius_mm = (radius_mm * radius_mm - (centre.z - z_mm).powi(2)).max(least_mm * least_mm).sqrt();
        let turn = |side: u32| DVec2::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(CIRCLE_SIDES));
        (0..CIRCLE_SIDES).map(move |side| centre.truncate() + along.rotate(turn(side)) * radius_mm)
    };
    Region::hull_of(centres.into_iter().flat_map(circle))
}
