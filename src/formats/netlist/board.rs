//! What a board has beyond a netlist: a place for each component, and an outline.

use glam::{DAffine2, DVec2};

use crate::geometry::{Region, Ring};

/// Ends of an outline's lines that are this near each other meet.
const JOINT_MM: f64 = 0.05;
/// An arc becomes chords that each turn by at most this.
const CHORD_RAD: f64 = std::f64::consts::PI / 18.0;

/// Where a footprint lies on its board, which is seen from the front with Y up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BoardPlace {
    /// Of the footprint's origin.
    pub at: DVec2,
    /// Anticlockwise.
    pub angle_deg: f64,
    /// The footprint's X is mirrored before it is turned. The entry's own shape is never mirrored.
    pub is_on_back: bool,
}

impl BoardPlace {
    pub fn board_from_footprint(self) -> DAffine2 {
        let mirror = DVec2::new(if self.is_on_back { -1.0 } else { 1.0 }, 1.0);
        DAffine2::from_scale_angle_translation(mirror, self.angle_deg.to_radians(), self.at)
    }
}

/// From a point around a centre, anticlockwise by up to a whole turn either way.
pub fn arc(centre: DVec2, start: DVec2, sweep_rad: f64) -> Vec<DVec2> {
    let sweep_rad = sweep_rad.clamp(-std::f64::consts::TAU, std::f64::consts::TAU);
    let chords = (sweep_rad.abs() / CHORD_RAD).ceil().max(1.0);
    let at = |step: u32| centre + DVec2::from_angle(sweep_rad * f64::from(step) / chords).rotate(start - centre);
    (0..=chords as u32).map(at).collect()
}

/// What some lines enclose, in any order and direction. A ring within another is a hole, and an open chain is left out.
pub fn enclosed(mut lines: Vec<Vec<DVec2>>) -> Region {
    lines.retain(|line| line.len() > 1);
    let mut rings: Vec<Ring> = Vec::new();
    while let Some(mut chain) = lines.pop() {
        loop {
            let end = chain[chain.len() - 1];
            let gaps = lines.iter().enumerate().flat_map(|(index, line)| {
                [(line[0], false), (line[line.len() - 1], true)].map(|(at, turned)| (at.distance(end), index, turned))
            });
            let nearest = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(mm, ..)| *mm <= JOINT_MM);
            let closing_mm = if chain.len() > 3 { end.distance(chain[0]) } else { f64::INFINITY };
            if closing_mm <= nearest.map_or(JOINT_MM, |(mm, ..)| mm) {
                rings.push(chain);
                break;
            }
            let Some((_, index, is_turned)) = nearest else { break };
            let mut line = lines.swap_remove(index);
            if is_turned {
                line.reverse();
            }
            chain.extend(&line[1..]);
        }
    }
    Region::from_rings_even_odd(&rings)
}
