//! An interconnect: a spline through control points, swept with a round section or with two plates.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::Pin;
use crate::geometry::path;

/// The straight pieces of a spline stay this near to it.
const CURVE_TOLERANCE_MM: f64 = 0.02;
const SAMPLES_PER_SPAN: usize = 12;
/// Plates narrow to a round trace over this length before a pad.
const TAPER_MM: f64 = 2.5;
/// The strands of a plate lie at most this share of their width apart.
const LANE_SHARE: f64 = 0.83;
#[cfg(any(test, feature = "gui"))]
const FREE_SPACE_OHM: f64 = 376.73;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trace {
    pub net: String,
    /// At least two. Traces of a net branch where they share a point.
    pub points: Vec<DVec3>,
    /// The pad at each end, which that end follows.
    pub ends: [Option<Pin>; 2],
    /// A straight first or last span of this width, to leave a pad between close neighbours.
    pub necks_mm: [Option<f64>; 2],
    /// From 0 for straight spans to 1 for a smooth curve.
    pub roundness: f64,
    /// The router neither moves nor removes it.
    pub locked: bool,
    pub plates: Option<Plates>,
    /// It comes from a project of format 1, whose router knew no levels and ramps.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub predates_channels: bool,
}

/// A transmission line. The trace's own net is one plate, and the return net lies under it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plates {
    pub return_net: String,
    pub width_mm: f64,
    pub gap_mm: f64,
}

#[cfg(any(test, feature = "gui"))]
impl Plates {
    /// With Palmer's allowance for the field at the plates' edges.
    pub fn impedance_ohm(&self, permittivity: f64) -> f64 {
        let (ratio, pi) = (self.gap_mm / self.width_mm, std::f64::consts::PI);
        let fringing = 1.0 + ratio / pi * (1.0 + (2.0 * pi / ratio).ln().max(0.0));
        FREE_SPACE_OHM / permittivity.sqrt() * ratio / fringing
    }
}

/// A straight piece of round conductor.
#[derive(Clone, Copy, Debug)]
pub struct Strand {
    pub ends: [DVec3; 2],
    pub width_mm: f64,
    pub is_neck: bool,
    pub is_return: bool,
}

impl Trace {
    /// As drawn by hand: smooth, and locked.
    pub fn drawn(net: String, points: Vec<DVec3>, ends: [Option<Pin>; 2]) -> Self {
        Self {
            net,
            points,
            ends,
            necks_mm: [None; 2],
            roundness: 1.0,
            locked: true,
            plates: None,
            predates_channels: false,
        }
    }

    pub fn neck_mm(&self, span: usize) -> Option<f64> {
        self.necks_mm[0].filter(|_| span == 0).or(self.necks_mm[1].filter(|_| span + 2 == self.points.len()))
    }

    /// No longer than the shorter span beside it, so that the curve never loops.
    fn tangent(&self, index: usize) -> DVec3 {
        let last = self.points.len() - 1;
        let before = self.points[index.max(1)] - self.points[index.max(1) - 1];
        let after = self.points[(index + 1).min(last)] - self.points[index.min(last - 1)];
        (before.normalize_or_zero() + after.normalize_or_zero()) / 2.0
            * before.length().min(after.length())
            * self.roundness
    }

    /// The curve from one control point to the next.
    pub fn span(&self, index: usize) -> Vec<DVec3> {
        let (from, to) = (self.points[index], self.points[index + 1]);
        if self.roundness == 0.0 || self.neck_mm(index).is_some() {
            return vec![from, to];
        }
        let handles = [from + self.tangent(index) / 3.0, to - self.tangent(index + 1) / 3.0];
        let at = |step: usize| {
            let (t, u) = (step as f64 / SAMPLES_PER_SPAN as f64, 1.0 - step as f64 / SAMPLES_PER_SPAN as f64);
            from * u * u * u + 3.0 * t * u * (handles[0] * u + handles[1] * t) + to * t * t * t
        };
        let samples: Vec<DVec3> = (0..=SAMPLES_PER_SPAN).map(at).collect();
        path::simplify_in_space(&samples, CURVE_TOLERANCE_MM)
    }

    pub fn curve(&self) -> Vec<DVec3> {
        let spans = (0..self.points.len() - 1).flat_map(|index| self.span(index).into_iter().skip(1));
        std::iter::once(self.points[0]).chain(spans).collect()
    }

    pub fn length_mm(&self) -> f64 {
        self.curve().windows(2).map(|pair| pair[0].distance(pair[1])).sum()
    }

    /// `width_mm` is the net's, which is also a plate's thickness.
    pub fn strands(&self, width_mm: f64) -> Vec<Strand> {
        if let Some(plates) = &self.plates {
            return self.plate_strands(plates, width_mm);
        }
        let of_span = |index: usize| {
            let (curve, neck_mm) = (self.span(index), self.neck_mm(index));
            let width_mm = neck_mm.unwrap_or(width_mm).min(width_mm);
            (1..curve.len()).map(move |end| Strand {
                ends: [curve[end - 1], curve[end]],
                width_mm,
                is_neck: neck_mm.is_some(),
                is_return: false,
            })
        };
        (0..self.points.len() - 1).flat_map(of_span).collect()
    }

    /// Each plate is a row of strands that overlap as solid lines do. Toward a pad the outer ones end first.
    fn plate_strands(&self, plates: &Plates, thickness_mm: f64) -> Vec<Strand> {
        let stations = self.stations();
        let (half_mm, total_mm) =
            ((plates.width_mm - thickness_mm).max(0.0) / 2.0, stations[stations.len() - 1].along_mm);
        let count = (half_mm / (LANE_SHARE * thickness_mm)).ceil() as i32;
        let to_pad_mm = |station: &Station| {
            let distances = [station.along_mm, total_mm - station.along_mm];
            (0..2).filter(|&end| self.ends[end].is_some()).map(|end| distances[end]).fold(f64::INFINITY, f64::min)
        };
        let mut strands = Vec::new();
        for (is_return, across) in
            [false, true].into_iter().flat_map(|plate| (-count..=count).map(move |strand| (plate, strand)))
        {
            let share = f64::from(across) / f64::from(count.max(1));
            let drop_mm = if is_return { plates.gap_mm + thickness_mm } else { 0.0 };
            let place = |station: &Station| station.at + station.turn * DVec3::new(0.0, half_mm * share, -drop_mm);
            let begins_mm = TAPER_MM * if is_return { 1.0 } else { share.abs() };
            let line: Vec<DVec3> =
                stations.iter().filter(|station| to_pad_mm(station) >= begins_mm).map(place).collect();
            let line = path::simplify_in_space(&line, CURVE_TOLERANCE_MM);
            strands.extend(line.windows(2).map(|pair| Strand {
                ends: [pair[0], pair[1]],
                width_mm: thickness_mm,
                is_neck: false,
                is_return,
            }));
        }
        strands
    }

    /// Frames with X along the curve. Each is the last one turned as little as possible, so the plates never twist.
    fn stations(&self) -> Vec<Station> {
        let curve = self.curve();
        let steps = |pair: &[DVec3]| {
            let (from, to, count) = (pair[0], pair[1], (pair[0].distance(pair[1]) / 0.5) as usize + 1);
            (1..=count).map(move |step| from.lerp(to, step as f64 / count as f64))
        };
        let points: Vec<DVec3> = [curve[0]].into_iter().chain(curve.windows(2).flat_map(steps)).collect();
        let heading = |index: usize| {
            (points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)]).normalize_or(DVec3::X)
        };
        let mut stations: Vec<Station> = Vec::new();
        for (index, &at) in points.iter().enumerate() {
            let before = stations.last().copied().unwrap_or(Station { at, along_mm: 0.0, turn: DQuat::IDENTITY });
            let turn = DQuat::from_rotation_arc((before.turn * DVec3::X).normalize(), heading(index)) * before.turn;
            stations.push(Station { at, along_mm: before.along_mm + before.at.distance(at), turn: turn.normalize() });
        }
        // One roll for the whole line lays the plates level in its middle.
        let up = stations[stations.len() / 2].turn.inverse() * DVec3::Z;
        let roll = DQuat::from_rotation_x(f64::atan2(-up.y, up.z));
        stations.into_iter().map(|station| Station { turn: station.turn * roll, ..station }).collect()
    }
}

#[derive(Clone, Copy)]
struct Station {
    at: DVec3,
    along_mm: f64,
    turn: DQuat,
}
