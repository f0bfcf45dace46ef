//! What a firmware has told of its machine. Whatever it has not told is absent, and never guessed.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use crate::geometry::Bounds;
use crate::host::Sensor;

/// No machine is this large, so a greater figure is noise, or stands for an axis without limits.
const FURTHEST_MM: f64 = 2000.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FirmwareReport {
    /// The numbers that `T` takes.
    pub tools: Option<BTreeSet<usize>>,
    /// The letters of its motion axes.
    pub axes: Option<BTreeSet<char>>,
    pub has_arcs: Option<bool>,
    /// The pause commands that it is known to lack.
    pub missing_pauses: BTreeSet<String>,
    /// Each heater's highest target.
    pub max_heat_c: BTreeMap<Sensor, f64>,
    /// The heaters that it was asked about, and does not have.
    pub missing_heaters: BTreeSet<Sensor>,
    pub travel_mm: Option<Bounds>,
    /// Its limits are switched off, so it moves beyond that travel.
    pub ignores_travel: bool,
    /// Each tool's offset, by which the travel differs from one tool to the next.
    pub offsets_mm: BTreeMap<usize, DVec3>,
    /// One `M92 E` sets the steps of all extruders.
    pub shares_e_steps: Option<bool>,
    pub motion: MotionReport,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MotionReport {
    pub max_speed_mm_per_s: Option<f64>,
    pub max_z_speed_mm_per_s: Option<f64>,
    pub acceleration_mm_per_s2: Option<f64>,
    pub z_acceleration_mm_per_s2: Option<f64>,
    pub jerk_mm_per_s: Option<f64>,
}

impl FirmwareReport {
    /// Takes two corners, if they make sense.
    pub(super) fn set_travel(&mut self, corners: Option<(DVec3, DVec3)>) {
        let is_near = |at: DVec3| at.abs().cmple(DVec3::splat(FURTHEST_MM)).all();
        let sound = corners.filter(|(min, max)| min.cmplt(*max).all() && is_near(*min) && is_near(*max));
        self.travel_mm = sound.map(|(min, max)| Bounds { min, max });
    }
}

pub(super) fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite())
}
