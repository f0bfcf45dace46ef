//! The options that a firmware is built with.

use glam::DVec3;

use crate::gcode::{Limits, feed_letter};
use crate::settings::{Firmware, Machine, OffsetOwner};

/// Marlin keeps targets this far under a heater's limit.
const STOCK_MAX_HOTEND_C: f64 = 260.0;

#[derive(Clone, Debug)]
pub struct FirmwareBuild {
    /// Whose answers it gives.
    pub firmware: Firmware,
    /// The heaters that each tool needs, which also says how many tools there are.
    pub tools: Vec<Vec<usize>>,
    /// The highest target of each hot end.
    pub hotends_c: Vec<f64>,
    pub max_bed_c: f64,
    /// Further tools and hot ends appear when a job asks for them, so that any machine's job runs.
    pub grows: bool,
    /// It takes the commands for valves, mixes and the like, which a stock build lacks.
    pub is_built_for_jobs: bool,
    /// The commands that it does not know, each as its first word.
    pub lacks: Vec<String>,
    /// Its bed then slopes, and `G29` and `M420` level it.
    pub has_probe: bool,
    pub has_distinct_e_steps: bool,
    pub feed_axes: Vec<Option<u8>>,
    pub offsets_mm: Vec<DVec3>,
    /// Where each tip really sits, which the firmware does not know. Empty keeps no record of what is laid.
    pub tips_mm: Vec<DVec3>,
    /// Moves are clamped to these corners.
    pub travel_mm: Option<(DVec3, DVec3)>,
    pub limits: Limits,
    pub advanced_ok: bool,
    /// With it come `M0`, `M1` and `M600`.
    pub emergency_parser: bool,
    pub host_actions: bool,
    /// Prints `wait` while the queue is empty.
    pub idle_wait: bool,
    pub mixing: bool,
    pub bed_pid: bool,
    /// Answers a repeated line with an error, as Prusa's firmware and Marlin before 2.1 do, and not with silence.
    pub rejects_repeats: bool,
}

impl Default for FirmwareBuild {
    /// Stock Marlin with two hot ends, which grows.
    fn default() -> Self {
        Self {
            firmware: Firmware::Marlin2,
            tools: vec![vec![0], vec![1]],
            hotends_c: vec![STOCK_MAX_HOTEND_C; 2],
            max_bed_c: 140.0,
            grows: true,
            is_built_for_jobs: true,
            lacks: Vec::new(),
            has_probe: false,
            has_distinct_e_steps: false,
            feed_axes: Vec::new(),
            offsets_mm: Vec::new(),
            tips_mm: Vec::new(),
            travel_mm: None,
            limits: Limits::default(),
            advanced_ok: false,
            emergency_parser: false,
            host_actions: false,
            idle_wait: false,
            mixing: false,
            bed_pid: true,
            rejects_repeats: false,
        }
    }
}

impl FirmwareBuild {
    pub fn of(machine: &Machine) -> Self {
        let heads = || machine.tools.iter().map(|tool| &tool.head);
        let owned = machine.printer.offset_owner == OffsetOwner::Firmware;
        Self {
            tools: heads().map(|head| head.heaters_in_use().iter().map(|heater| *heater as usize).collect()).collect(),
            hotends_c: machine.heaters.iter().map(|heater| heater.max_temp_c).collect(),
            max_bed_c: machine.printer.max_bed_temp_c,
            grows: false,
            has_distinct_e_steps: machine.printer.distinct_e_steps,
            feed_axes: heads().map(feed_letter).collect(),
            offsets_mm: heads().map(|head| if owned { head.offset_mm } else { DVec3::ZERO }).collect(),
            travel_mm: Some((machine.printer.travel_min_mm, machine.printer.travel_max_mm)),
            limits: Limits::of(&machine.printer),
            ..Self::default()
        }
        .imitating(machine.printer.firmware)
    }

    pub fn imitating(self, firmware: Firmware) -> Self {
        let (firmware, rejects_repeats) = match firmware {
            Firmware::Marlin2 | Firmware::Marlin1 | Firmware::Makebed => (Firmware::Marlin2, self.rejects_repeats),
            other => (other, true),
        };
        Self { firmware, rejects_repeats, ..self }
    }

    /// Klipper's host is no board at the end of a serial line: it prints no banner, and checks no line.
    pub(super) fn is_on_a_computer(&self) -> bool {
        self.firmware == Firmware::Klipper
    }

    pub(super) fn max_hotend_c(&self, heater: usize) -> f64 {
        self.hotends_c.get(heater).copied().unwrap_or(STOCK_MAX_HOTEND_C)
    }
}
