//! Grows and shrinks regions.
//!
//! Each edge moves along its normal; a union then removes what crosses. Inner corners get a single
//! point wherever that is safe, which leaves the union far less to do than Clipper's own offset does.

use clipper2_rust::{ClipType, FillRule};
use glam::DVec2;

use super::path;
use super::region::{Region, Ring, clip};
use super::tolerance::LEAST_DIVISOR;

/// Outer corners that turn further than this cosine (about 120°) are cut square instead of mitred.
const MITRE_LIMIT_COS: f64 = -0.51;
/// The same for corners that are being restored (about 155°).
const SHARP_LIMIT_COS: f64 = -0.9;
/// How far a rounded corner may stray from its arc.
const ARC_TOLERANCE_MM: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Corner {
    Mitred,
    Sharp,
    Round,
}

impl Region {
    /// Grows by a distance, or shrinks by a negative one. Corners stay sharp.
    pub fn offset(&self, by_mm: f64) -> Self {
        self.offset_with(by_mm, Corner::Mitred)
    }

    /// Like [`Region::offset`], with every point of the result at the true distance.
    pub fn offset_round(&self, by_mm: f64) -> Self {
        self.offset_with(by_mm, Corner::Round)
    }

    /// What lines of a width cover. Their ends and corners are round, and they may cross.
    pub fn along(paths: &[Vec<DVec2>], width_mm: f64) -> Self {
        let there_and_back = |path: &Vec<DVec2>| path.iter().chain(path.iter().rev()).copied().collect::<Ring>();
        let rings: Vec<Ring> =
            paths.iter().map(|path| move_ring(&there_and_back(path), width_mm / 2.0, Corner::Round)).collect();
        if rings.is_empty() { Self::default() } else { clip(ClipType::Union, FillRule::Positive, &rings, []) }
    }

    /// Without whatever is narrower than `width_mm`.
    pub fn opened(&self, width_mm: f64) -> Self {
        self.offset(-width_mm / 2.0).offset(width_mm / 2.0)
    }

    /// `self.difference(&other.offset(by_mm))`, in one sweep.
    pub fn without_grown(&self, other: &Self, by_mm: f64) -> Self {
        self.without_rings(&other.moved_rings(by_mm, Corner::Mitred))
    }

    /// `self.intersection(&other.offset(by_mm))`, in one sweep.
    pub fn within_grown(&self, other: &Self, by_mm: f64) -> Self {
        self.within_rings(&other.moved_rings(by_mm, Corner::Mitred))
    }

    /// Grows a region that was shrunk, so that even its sharp corners come back. Where shrinking took a short
    /// edge off a tip, the tip comes back longer than it was.
    pub fn regrown(&self, by_mm: f64) -> Self {
        self.offset_with(by_mm, Corner::Sharp)
    }

    /// Whether [`Region::regrown`] would differ from [`Region::offset`].
    pub fn has_sharp_corner(&self) -> bool {
        self.rings().iter().any(|ring| {
            let sides = path::ring_edges(ring).map(|(a, b)| b - a);
            sides.clone().zip(sides.cycle().skip(1)).any(|(before, after)| {
                before.dot(after) < 0.0
                    && before.perp_dot(after) > 0.0
                    && (SHARP_LIMIT_COS..=MITRE_LIMIT_COS).contains(&before.normalize().dot(after.normalize()))
            })
        })
    }

    /// `self.offset(own_mm).difference(&core.regrown(by_mm))`, in one sweep.
    pub fn offset_without_regrown(&self, own_mm: f64, core: &Self, by_mm: f64) -> Self {
        let own = self.moved_rings(own_mm, Corner::Mitred);
        clip(ClipType::Difference, FillRule::Positive, &own, &core.moved_rings(by_mm, Corner::Sharp))
    }

    fn offset_with(&self, by_mm: f64, corner: Corner) -> Self {
        if by_mm == 0.0 || self.is_empty() {
            return self.clone();
        }
        clip(ClipType::Union, FillRule::Positive, &self.moved_rings(by_mm, corner), [])
    }

    fn moved_rings(&self, by_mm: f64, corner: Corner) -> Vec<Ring> {
        self.rings()
            .iter()
            .map(|ring| if by_mm == 0.0 { ring.clone() } else { move_ring(ring, by_mm, corner) })
            .collect()
    }
}

fn move_ring(ring: &[DVec2], by_mm: f64, corner: Corner) -> Ring {
    let edges: Vec<(DVec2, DVec2, f64)> =
        path::ring_edges(ring).filter(|(a, b)| a != b).map(|(a, b)| (a, (b - a).normalize(), a.distance(b))).collect();
    let mut moved = Vec::with_capacity(ring.len() + 8);
    let Some(&(_, mut before, mut before_mm)) = edges.last() else { return moved };
    for (point, after, after_mm) in edges {
        let (cos, sin) = (before.dot(after), before.perp_dot(after));
        let (from, to) = (before.perp() * -by_mm, after.perp() * -by_mm);
        let mitre = || point + (from + to) / (1.0 + cos);
        if sin * by_mm < 0.0 {
            // The moved edges cross. If they do so within their nearer halves, that point is the corner.
            let trim_mm = (by_mm * sin).abs() / (1.0 + cos).max(LEAST_DIVISOR);
            if 2.0 * trim_mm <= before_mm.min(after_mm) {
                moved.push(mitre());
            } else {
                moved.extend([point + from, point, point + to]);
            }
        } else if corner == Corner::Round && cos < 0.999 {
            let turn_rad = sin.abs().atan2(cos);
            let steps = (turn_rad / (8.0 * ARC_TOLERANCE_MM / by_mm.abs()).sqrt().min(0.8)).ceil();
            let at =
                |step: usize| point + DVec2::from_angle(turn_rad.copysign(by_mm) * step as f64 / steps).rotate(from);
            moved.extend((0..=steps as usize).map(at));
        } else if cos > if corner == Corner::Sharp { SHARP_LIMIT_COS } else { MITRE_LIMIT_COS } {
            moved.push(mitre());
        } else {
            let reach_mm = by_mm.abs() * (sin.abs().atan2(cos) / 4.0).tan();
            moved.extend([point + from + before * reach_mm, point + to - after * reach_mm]);
        }
        (before, before_mm) = (after, after_mm);
    }
    moved
}
