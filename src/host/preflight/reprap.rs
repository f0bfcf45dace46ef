//! Asking RepRapFirmware, by its object model. Before version 3 it has none, and `M208` alone answers.

use std::collections::BTreeMap;

use glam::DVec3;
use serde_json::Value;

use super::report::{FirmwareReport, MotionReport, number};
use super::{Answers, Questionnaire};
use crate::gcode::MOST_TOOLS;
use crate::host::{JobNeeds, PrinterStatus, Sensor};

pub(super) static OBJECT_MODEL: Questionnaire = Questionnaire { questions, read, clamps_targets: false };

const LIMIT_KEYS: [&str; 5] =
    ["tools[].heaters", "tools[].offsets", "heat.heaters[].max", "heat.bedHeaters", "move.limitAxes"];
const MOTION_KEYS: [&str; 4] =
    ["move.axes[].speed", "move.axes[].acceleration", "move.axes[].jerk", "move.printingAcceleration"];

fn questions(needs: Option<&JobNeeds>, _: &PrinterStatus) -> Vec<String> {
    let keys = LIMIT_KEYS.iter().chain(MOTION_KEYS.iter().filter(|_| needs.is_none()));
    keys.map(|key| format!("M409 K\"{key}\"")).chain(["M208".into()]).collect()
}

fn read(answers: &Answers, report: &mut FirmwareReport) {
    let documents: Vec<Value> = answers.replies.iter().filter_map(|reply| serde_json::from_str(reply).ok()).collect();
    let result =
        |key: &str| documents.iter().find(|json| json["key"] == key).map_or(&Value::Null, |json| &json["result"]);
    let [tools, offsets, limits_c, beds, is_limited] = LIMIT_KEYS.map(result);

    // A number that no tool has holds null.
    let by_tool = |list: &'_ Value| {
        let entries = list.as_array()?.iter().take(MOST_TOOLS).cloned().enumerate();
        Some(entries.filter(|(_, entry)| !entry.is_null()).collect::<BTreeMap<_, _>>())
    };
    let tools = by_tool(tools);
    report.tools = tools.as_ref().map(|tools| tools.keys().copied().collect());
    let heaters = tools.iter().flatten().map(|(tool, heaters)| (Sensor::Hotend(*tool), &heaters[0]));
    for (sensor, heater) in heaters.chain([(Sensor::Bed, &beds[0])]) {
        let max_c = heater.as_u64().and_then(|heater| limits_c[heater as usize].as_f64());
        report.max_heat_c.extend(max_c.map(|max_c| (sensor, max_c)));
    }
    for (tool, offset) in by_tool(offsets).into_iter().flatten() {
        report.offsets_mm.insert(tool, DVec3::from_array([0, 1, 2].map(|axis| offset[axis].as_f64().unwrap_or(0.0))));
    }

    let ranges = answers.replies.iter().find_map(|reply| axis_ranges(reply));
    report.axes = ranges.as_ref().map(|ranges| ranges.keys().copied().collect());
    let corners = ranges.and_then(|ranges| {
        let [x, y, z] = [ranges.get(&'X')?, ranges.get(&'Y')?, ranges.get(&'Z')?];
        Some((DVec3::new(x.0, y.0, z.0), DVec3::new(x.1, y.1, z.1)))
    });
    report.set_travel(corners);
    report.ignores_travel = *is_limited == false;
    report.missing_pauses = super::marlin::foreign_pauses(answers.identity.dialect());
    (report.has_arcs, report.shares_e_steps) = (Some(true), Some(false));

    let [speeds, accelerations, jerks, printing] = MOTION_KEYS.map(result);
    let per_second = |per_minute: &Value| per_minute.as_f64().map(|value| value / 60.0);
    let accelerations_x = [accelerations[0].as_f64(), printing.as_f64()];
    report.motion = MotionReport {
        max_speed_mm_per_s: per_second(&speeds[0]),
        max_z_speed_mm_per_s: per_second(&speeds[2]),
        acceleration_mm_per_s2: accelerations_x.into_iter().flatten().reduce(f64::min),
        z_acceleration_mm_per_s2: accelerations[2].as_f64(),
        jerk_mm_per_s: per_second(&jerks[0]),
    };
}

/// Reads `Axis limits (mm) X0.0:230.0, Y0.0:210.0, …`.
fn axis_ranges(reply: &str) -> Option<BTreeMap<char, (f64, f64)>> {
    let words = reply.strip_prefix("Axis limit")?.split([' ', ',']).filter(|word| word.contains(':'));
    let range = |word: &str| {
        let mut letters = word.chars();
        let (letter, (least, most)) = (letters.next()?, letters.as_str().split_once(':')?);
        Some((letter, (number(least)?, number(most)?)))
    };
    words.map(range).collect::<Option<BTreeMap<_, _>>>().filter(|ranges| !ranges.is_empty())
}
