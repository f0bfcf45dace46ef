//! Joins the strokes of one patch of a pattern wherever they do not touch, so that it is one conductor.

use std::collections::BTreeMap;

use glam::DVec3;

use super::steep::SteepLine;
use super::{Path, Waypoint};
use crate::geometry::{DisjointSets, PointGrid, path};
use crate::slice::Bead;

/// In line spacings: beads this near have flowed together, and a gap wider than the second is meant.
const TOUCHING: f64 = 0.9;
const WIDEST_GAP: f64 = 3.5;

pub fn stitches(bead: Bead, paths: &[Path], steep: &[SteepLine]) -> Vec<Path> {
    let spacing_mm = bead.spacing_mm;
    let shallow = paths.iter().map(|path| path.iter().map(|waypoint| waypoint.tip).collect());
    let strokes: Vec<Vec<DVec3>> =
        shallow.chain(steep.iter().map(|line| line.tips.iter().map(|tip| tip.0).collect())).collect();
    if paths.is_empty() || strokes.len() < 2 {
        return Vec::new();
    }
    let (mut cloud, mut sets) = (PointGrid::new(WIDEST_GAP * spacing_mm), DisjointSets::new(strokes.len()));
    let mut gaps: BTreeMap<[usize; 2], (f64, [DVec3; 2])> = BTreeMap::new();
    for (number, tips) in strokes.iter().enumerate() {
        for &tip in tips.iter().step_by(2).chain(tips.last()) {
            for (other, owner) in cloud.around(tip) {
                let gap_mm = tip.distance(other);
                // The lines of neighbouring layers rest on each other.
                let are_stacked =
                    owner >= paths.len() && (tip - other).truncate().length() < spacing_mm && gap_mm < 1.5 * spacing_mm;
                if gap_mm < TOUCHING * spacing_mm || are_stacked {
                    sets.join(number, owner);
                } else if sets.find(number) != sets.find(owner) {
                    let known = gaps.entry([owner, number]).or_insert((gap_mm, [other, tip]));
                    *known = if gap_mm < known.0 { (gap_mm, [other, tip]) } else { *known };
                }
            }
        }
        tips.iter().for_each(|&tip| cloud.insert(tip, number));
    }
    let mut gaps: Vec<_> = gaps.into_iter().collect();
    gaps.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
    let mut stitches = Vec::new();
    for ([one, other], (gap_mm, mut ends)) in gaps {
        if sets.find(one) != sets.find(other) {
            sets.join(one, other);
            ends.sort_by(|a, b| a.z.total_cmp(&b.z));
            let waypoints = path::subdivide_in_space(ends[0], ends[1], spacing_mm / 2.0)
                .map(|tip| Waypoint { tip, lane_mm: 0.7 * spacing_mm });
            // Neighbouring lines of full width meet by themselves.
            if gap_mm > 1.05 * spacing_mm {
                stitches.push(waypoints.collect());
            }
        }
    }
    stitches
}
