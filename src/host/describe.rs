//! A machine preset from what a printer says about itself.

use glam::DVec3;

use super::{PrinterStatus, Sensor};
use crate::gcode::{Code, Line, MOST_TOOLS};
use crate::settings::{Declared, Key, Machine, PrinterSettings, key};

/// Both only report. Firmware that lacks one says so and goes on.
pub const SETUP_QUESTIONS: &str = "M503\nM211";

/// Each setting that `M503` tells: its key, its name in a sentence, and the code and letter in the report.
const REPORTED: [(Key<PrinterSettings, f64>, &str, u16, u8); 5] = [
    (key!(PrinterSettings::max_speed_mm_per_s), "top speed", 203, b'X'),
    (key!(PrinterSettings::max_z_speed_mm_per_s), "top Z speed", 203, b'Z'),
    (key!(PrinterSettings::default_acceleration_mm_per_s2), "acceleration", 204, b'P'),
    (key!(PrinterSettings::z_acceleration_mm_per_s2), "Z acceleration", 201, b'Z'),
    (key!(PrinterSettings::jerk_mm_per_s), "jerk", 205, b'X'),
];

/// `machine` with what the printer told in its place. Its `source` says what was read and what is left to check.
pub fn describe_machine(mut machine: Machine, status: &PrinterStatus, replies: &[String]) -> Machine {
    let (identity, mut read) = (&status.identity, vec!["firmware", "tools"]);
    let kind = replies.iter().find_map(|reply| reply.split_once("MACHINE_TYPE:")).map_or("", |(_, rest)| rest);
    let kind: Vec<&str> = kind.split_whitespace().take_while(|word| !word.contains(':')).take(6).collect();
    machine.name = format!("My {}", if kind.is_empty() { "printer".into() } else { kind.join(" ") });
    (machine.printer.firmware, machine.printer.arcs) = (identity.firmware, identity.has("ARCS"));
    // A value that is out of a setting's range is left unread.
    machine.printer.set(key!(PrinterSettings::baud).name(), &status.baud.into()).ok();

    let lines: Vec<Line> = replies.iter().map(|reply| Line::parse(reply.trim_start_matches("echo:"))).collect();
    for (key, name, code, letter) in REPORTED {
        let value = lines.iter().filter(|line| line.code == Code::M(code)).find_map(|line| line.get(letter));
        read.extend(value.and_then(|value| machine.printer.set(key.name(), &value.into()).ok()).map(|()| name));
    }
    let travel = corner(replies, "Min:").zip(corner(replies, "Max:")).filter(|(min, max)| min.cmplt(*max).all());
    if let Some((min, max)) = travel {
        (machine.printer.travel_min_mm, machine.printer.travel_max_mm) = (min, max);
        machine.tools.iter_mut().for_each(|tool| tool.head.dump_at_mm = None);
        read.push("travel");
    }

    for number in machine.tools.len()..identity.extruders.min(MOST_TOOLS) {
        let mut tool = machine.tools[0].clone();
        tool.name = format!("Nozzle {}", number + 1);
        // Several feeds may share one hot end.
        if status.temperatures.contains_key(&Sensor::Hotend(number)) {
            tool.head.heaters = vec![machine.heaters.len() as u32];
            machine.heaters.push(Default::default());
        }
        if let Some(offset) = identity.offsets_mm.get(&number) {
            tool.head.set(key!(Head::offset_mm).name(), &offset.to_array().as_slice().into()).ok();
        }
        machine.tools.push(tool);
    }
    let unread = if travel.is_some() { "" } else { "the travel, " };
    machine.source = format!(
        "Read from the printer: {}. Check {unread}the tips, the filament, the hottest temperatures and the scripts.",
        read.join(", ")
    );
    machine
}

/// A corner of the soft endstops, as `M211` reports them.
fn corner(replies: &[String], mark: &str) -> Option<DVec3> {
    let mut words = replies.iter().find_map(|reply| reply.split_once(mark))?.1.split_whitespace();
    let mut next = |axis: char| words.next()?.strip_prefix(axis)?.trim_start_matches(':').parse().ok();
    Some(DVec3::new(next('X')?, next('Y')?, next('Z')?)).filter(|at| at.abs().cmple(DVec3::splat(2000.0)).all())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::presets;

    const REPORT: &str = "echo:  M203 X180.00 Y180.00 Z7.00 E25.00\necho:  M204 P500.00 R900.00 T800.00\n\
        echo:  M205 B20000.00 X0.00\necho:Soft endstops: On  Min:  X-5.00 Y0.00 Z0.00   Max:  X220.00 Y215.00 Z250.00\n\
        FIRMWARE_NAME:Marlin 2.0 MACHINE_TYPE:Shop printer EXTRUDER_COUNT:2";

    fn described(report: &str) -> Machine {
        let replies: Vec<String> = report.lines().map(str::to_owned).collect();
        let mut status = PrinterStatus::new(115_200);
        status.identity.introduce(report.rsplit("FIRMWARE_NAME:").next().unwrap());
        describe_machine(presets::find("generic", None).unwrap(), &status, &replies)
    }

    #[test]
    fn what_is_reported_is_taken_and_the_rest_is_named() {
        let Machine { name, printer, tools, heaters, source, .. } = described(REPORT);
        assert_eq!((name.as_str(), tools.len(), heaters.len(), printer.baud), ("My Shop printer", 2, 1, 115_200));
        assert_eq!((printer.travel_min_mm.x, printer.travel_max_mm), (-5.0, DVec3::new(220.0, 215.0, 250.0)));
        assert_eq!((printer.max_z_speed_mm_per_s, printer.default_acceleration_mm_per_s2), (7.0, 500.0));
        assert!(source.contains("travel. Check the tips") && !source.contains("jerk"), "{source}");
        assert!(described("ok").source.contains("Check the travel"));
    }

    crate::fuzz::target!(printer_reports, 200, crate::fuzz::texts(&[REPORT]), |bytes: &[u8]| {
        let stored = serde_json::to_value(described(&String::from_utf8_lossy(bytes))).unwrap();
        serde_json::from_value::<Machine>(stored).expect("a machine that was read can be stored");
        String::new()
    });
}
