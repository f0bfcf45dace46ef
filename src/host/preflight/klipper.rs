//! Asking Klipper. It lists its commands, and names a heater's range when it refuses a target. No G-code tells its travel.

use std::collections::BTreeSet;

use super::report::{FirmwareReport, number};
use super::{Answers, Questionnaire};
use crate::gcode::{Code, Dialect, Line, MOST_TOOLS};
use crate::host::{JobNeeds, PrinterStatus, Sensor};
use crate::settings::Firmware;

pub(super) static COMMAND_LIST: Questionnaire = Questionnaire { questions, read, clamps_targets: false };

/// No configuration allows a target under absolute zero, so this is always refused and never heats.
fn heat_question(sensor: Sensor) -> String {
    let name = match sensor {
        Sensor::Hotend(0) => "extruder".into(),
        Sensor::Hotend(number) => format!("extruder{number}"),
        Sensor::Bed => "heater_bed".into(),
        Sensor::Chamber => "chamber".into(),
    };
    format!("SET_HEATER_TEMPERATURE HEATER={name} TARGET=-300")
}

fn questions(needs: Option<&JobNeeds>, status: &PrinterStatus) -> Vec<String> {
    let mut questions = vec!["HELP".to_owned()];
    // The list leaves G2 out. An arc without a centre is refused before it moves.
    questions.extend(needs.is_none_or(|needs| needs.arcs.is_some()).then(|| "G2".into()));
    questions.extend(needs.is_none().then(|| "SET_VELOCITY_LIMIT".into()));
    match needs {
        Some(needs) => questions.extend(needs.heat.keys().copied().map(heat_question)),
        None => questions.extend(status.temperatures.keys().copied().map(heat_question)),
    }
    questions
}

fn read(answers: &Answers, report: &mut FirmwareReport) {
    let said = |words: &str| answers.replies.iter().any(|reply| reply.contains(words));
    let notes = || answers.replies.iter().filter_map(|reply| reply.strip_prefix("// ")?.split_once(':'));
    let figure = |name| notes().find(|(key, _)| *key == name).and_then(|(_, value)| number(value));
    report.motion.max_speed_mm_per_s = figure("max_velocity");
    report.motion.acceleration_mm_per_s2 = figure("max_accel");
    report.has_arcs = if said("Unknown command:\"G2\"") { Some(false) } else { said("G2/G3").then_some(true) };
    read_heaters(answers, report);

    let commands: BTreeSet<&str> = notes().map(|(name, _)| name.trim()).collect();
    if !commands.contains("HELP") || said("not ready") {
        return;
    }
    let tool = |name: &&str| if let Code::T(tool) = Line::parse(name).code { Some(usize::from(tool)) } else { None };
    report.tools = Some(commands.iter().filter_map(tool).filter(|tool| *tool < MOST_TOOLS).chain([0]).collect());
    // A macro can give a manual stepper a letter at any time.
    report.axes = (!commands.contains("MANUAL_STEPPER")).then(|| "XYZ".chars().collect());
    // M25 comes with the virtual SD card, whose commands are not listed.
    let is_missing = |command: &&&str| !commands.contains(**command) && **command != "M25";
    let pauses = Firmware::all().flat_map(|firmware| Dialect::of(firmware).pausing.commands);
    report.missing_pauses = pauses.filter(is_missing).map(ToString::to_string).collect();
    // A macro in the place of a heating command may reach any heater, or none.
    report.missing_heaters.retain(|sensor| !commands.contains(if *sensor == Sensor::Bed { "M140" } else { "M104" }));
}

/// The refusals do not name their heater, but come in the order of the questions.
fn read_heaters(answers: &Answers, report: &mut FirmwareReport) {
    let sensors = (0..=MOST_TOOLS).map(Sensor::Hotend).chain([Sensor::Bed, Sensor::Chamber]);
    let asked: Vec<Sensor> = sensors.filter(|sensor| answers.questions.contains(&heat_question(*sensor))).collect();
    let is_refusal = |reply: &&String| reply.contains("Requested temperature") || reply.contains("for HEATER");
    let refusals: Vec<&String> = answers.replies.iter().filter(is_refusal).collect();
    for (sensor, refusal) in asked.iter().zip(&refusals).filter(|_| asked.len() == refusals.len()) {
        match refusal.split_once("out of range (") {
            Some((_, range)) => {
                let max_c = range.trim_end_matches(')').split_once(':').and_then(|(_, max)| number(max));
                report.max_heat_c.extend(max_c.map(|max_c| (*sensor, max_c)));
            }
            None => _ = report.missing_heaters.insert(*sensor),
        }
    }
}
