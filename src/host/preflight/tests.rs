//! A session surveys firmwares that answer from a table. Marlin's and Klipper's answers are recorded from the real
//! programs, and RepRapFirmware's follow its source.

use super::{Mismatch, Purpose, SurveyResult};
use crate::gcode::Line;
use crate::host::describe::describe_machine;
use crate::host::session::Session;
use crate::host::{ConnectionState, Fault, PrintJob, PrinterCommand, Sensor, Topic};
use crate::progress::Progress;
use crate::settings::{Machine, presets};

/// Commands with their answers. The first entry that fits counts, and any other command is only acknowledged.
type Table = Vec<(&'static str, &'static str)>;

const MARLIN: &[(&str, &str)] = &[
    ("M115", "FIRMWARE_NAME:Marlin 2.1.2.1 MACHINE_TYPE:Shop printer EXTRUDER_COUNT:2\nCap:SDCARD:0\nCap:ARCS:0\nok"),
    ("M114", "X:0.00 Y:0.00 Z:0.00 U:0.00 E:0.00 Count A:0 B:0 Z:0 U:0\nok"),
    ("M211", "  M211 S1 ; ON\n  Min:  X-5.00 Y0.00 Z0.00   Max:  X220.00 Y215.00 Z250.00\nok"),
    ("M92", "  M92 X80.00 Y80.00 Z400.00 E500.00\nok"),
    ("M503", "echo:  M203 X180.00 Y180.00 Z7.00 E25.00\necho:  M204 P500.00 R900.00 T800.00\necho:  M205 X0.00\nok"),
];

const KLIPPER: &[(&str, &str)] = &[
    ("M115", "ok FIRMWARE_NAME:Klipper FIRMWARE_VERSION:v0.13.0"),
    (
        "HELP",
        "// Available extended commands:\n// HELP      : Report the list of available extended G-Code commands\nok",
    ),
    ("G2", "// Unknown command:\"G2\"\nok"),
    ("SET_VELOCITY_LIMIT", "// max_velocity: 300.000000\n// max_accel: 3000.000000\nok"),
    (
        "SET_HEATER_TEMPERATURE HEATER=extruder TARGET=-300",
        "!! Requested temperature (-300.0) out of range (0.0:250.0)\nok",
    ),
    (
        "SET_HEATER_TEMPERATURE HEATER=extruder1 TARGET=-300",
        "!! The value 'extruder1' is not valid for HEATER. Options: 'heater_bed', 'extruder'\nok",
    ),
    (
        "SET_HEATER_TEMPERATURE HEATER=heater_bed TARGET=-300",
        "!! Requested temperature (-300.0) out of range (0.0:110.0)\nok",
    ),
];

const KLIPPER_EXTRAS: &[(&str, &str)] = &[
    ("HELP", "// HELP      : Report\n// PAUSE     : Pauses the current print\n// T1        : G-Code macro\nok"),
    ("G2", "!! G2/G3 requires IJ, IK or JK parameters\nok"),
];

const REPRAP: &[(&str, &str)] = &[
    ("M115", "FIRMWARE_NAME: RepRapFirmware for Duet 2 FIRMWARE_VERSION: 3.5.3\nok"),
    ("M208", "Axis limits (mm) X-10.0:230.0, Y0.0:210.0, Z0.0:200.0, U0.0:80.0\nok"),
    ("M409 K\"tools[].heaters\"", "{\"key\":\"tools[].heaters\",\"flags\":\"\",\"result\":[[1],null,[2]]}\nok"),
    (
        "M409 K\"heat.heaters[].max\"",
        "{\"key\":\"heat.heaters[].max\",\"flags\":\"\",\"result\":[120.0,285.0,240.0]}\nok",
    ),
    ("M409 K\"heat.bedHeaters\"", "{\"key\":\"heat.bedHeaters\",\"flags\":\"\",\"result\":[0,-1]}\nok"),
    (
        "M409 K\"move.axes[].speed\"",
        "{\"key\":\"move.axes[].speed\",\"flags\":\"\",\"result\":[9000.0,9000.0,600.0]}\nok",
    ),
];

const BEAD: &str = "G1 X10 Y10 Z1|G1 X20 E1";

struct Firmware {
    session: Session,
    table: Table,
    /// The hot end's. It is clamped as on a stock Marlin.
    target_c: f64,
    /// Since it was connected.
    heard: Vec<String>,
}

impl Firmware {
    fn new(tables: &[&[(&'static str, &'static str)]]) -> Self {
        let session = Session::new(115_200, 0.0);
        let mut firmware = Self { session, table: tables.concat(), target_c: 0.0, heard: Vec::new() };
        firmware.talk_until(|firmware| firmware.session.status().connection == ConnectionState::Ready);
        firmware.heard.clear();
        firmware
    }

    fn answer(&mut self, line: &Line) -> String {
        let command = line.command().into_owned();
        if command.starts_with("M104") {
            self.target_c = line.get(b'S').unwrap().min(260.0);
        }
        let answer = match self.table.iter().find(|(known, _)| *known == command) {
            Some((_, answer)) => format!("{answer}\n"),
            None if command == "M105" => format!("ok T:20.00 /{:.2} B:20.00 /0.00\n", self.target_c),
            None => "ok\n".into(),
        };
        self.heard.push(command);
        answer
    }

    fn talk_until(&mut self, done: impl Fn(&Self) -> bool) {
        for step in 0..1000 {
            if done(self) {
                return;
            }
            let now_s = f64::from(step) * 0.01;
            self.session.poll(now_s);
            for text in std::mem::take(&mut self.session.outgoing).lines().filter(|text| !text.is_empty()) {
                let answer = self.answer(&Line::parse(text));
                self.session.hear(&mut answer.into_bytes(), now_s);
            }
        }
        panic!("it hangs after {:?}", self.heard);
    }

    fn survey(&mut self, purpose: Purpose) -> std::sync::Arc<SurveyResult> {
        self.session.command(PrinterCommand::Survey(purpose), 0.0);
        self.talk_until(|firmware| firmware.session.status().survey.is_some());
        self.session.status().survey.unwrap()
    }

    /// The messages for a job whose lines are separated by `|`.
    fn mismatches(&mut self, job: &str) -> Vec<String> {
        self.survey(purpose(job)).mismatches.iter().map(Mismatch::to_string).collect()
    }

    #[track_caller]
    fn assert_judges(&mut self, cases: &[(&str, &str)]) {
        for (job, words) in cases {
            let found = self.mismatches(&job.replace("BEAD", BEAD));
            let is_right =
                if words.is_empty() { found.is_empty() } else { found.len() == 1 && found[0].contains(words) };
            assert!(is_right, "{job}: {found:?}");
        }
        let notices: Vec<_> = self.session.messages.iter().filter(|line| line.topic == Topic::Notice).collect();
        assert!(notices.is_empty() && self.target_c == 0.0, "{notices:?}");
        let moves = |command: &&String| command.starts_with(['G', 'T']) && *command != "G2";
        assert_eq!(self.heard.iter().find(moves), None);
    }

    fn machine(&mut self) -> Machine {
        let survey = self.survey(Purpose::Machine);
        describe_machine(presets::machine("generic").unwrap(), &self.session.status(), &survey.report)
    }
}

fn purpose(job: &str) -> Purpose {
    Purpose::Job(PrintJob::from_text("job", job.replace('|', "\n"), &Progress::default()).unwrap().needs().into())
}

#[test]
fn marlin_is_compared_in_all_that_it_reports() {
    Firmware::new(&[MARLIN]).assert_judges(&[
        ("T1|M104 S260|BEAD|M600|M0|G1 U2|BEAD", ""),
        ("T2|BEAD", "selects T2, and the printer has only T0 and T1"),
        ("M163 S0 P1|M164 S5|T5|BEAD", ""),
        ("G1 A2", "axis A"),
        ("BEAD|G1 X9 E2 A0.5 B0.5", ""),
        ("BEAD|G2 X30 I5 E2", "arcs"),
        ("M601|BEAD", "pauses with M601"),
        ("M25|BEAD", "pauses with M25"),
        ("BEAD|M601", ""),
        ("M109 S275|BEAD", "heater 0 to 275 °C, and the firmware allows 260 °C"),
        ("M92 T1 E1600|T0|BEAD", "steps of T1"),
        ("M92 T0 E93|M92 T1 E93|T0|BEAD", ""),
    ]);
    let distinct = [("M92", "  M92 X80.00 Y80.00 Z400.00\n  M92 T0 E500.00\n  M92 T1 E500.00\nok")];
    Firmware::new(&[&distinct, MARLIN]).assert_judges(&[("M92 T1 E1600|T0|BEAD", "")]);
}

#[test]
fn the_travel_is_compared_where_material_is_laid_and_the_coordinates_are_the_firmwares() {
    Firmware::new(&[MARLIN]).assert_judges(&[
        ("BEAD|G1 X220 Y215 E2|G1 X-5 E3", ""),
        ("BEAD|G1 X221 E2", "X = 221.0 mm, and the printer's travel ends at 220.0 mm"),
        ("G1 X10 Y-3 Z1|G1 Y10 E1", "Y = -3.0 mm"),
        ("BEAD|G1 Y235|G91|G1 Z300", ""),
        ("G1 X5 Y5 Z260", "Z = 260.0 mm"),
        ("BEAD|;FLOW:ON|G1 Y235|;FLOW:OFF", "Y = 235.0 mm"),
        ("G1 X200 Y10 Z1|G92 X0|G1 X30 E1", "X = 230.0 mm"),
        ("G92 X0 Y0 Z0|G1 X-50 E1", ""),
        ("M211 S0|BEAD|G1 X221 E2", ""),
    ]);
    let beyond = "T1|BEAD|G1 X235 E2";
    Firmware::new(&[&[("M218", "  M218 T1 X20.00 Y0.00 Z0.000\nok")], MARLIN]).assert_judges(&[(beyond, "")]);
    let off = [("M211", "echo:Soft endstops: Off  Min:  X0.00 Y0.00 Z0.00   Max:  X220.00 Y215.00 Z250.00\nok")];
    Firmware::new(&[&off, MARLIN]).assert_judges(&[(beyond, "")]);
}

#[test]
fn klipper_is_compared_by_its_commands_and_refusals() {
    let [tool, arc, pause] = ["T1|BEAD", "BEAD|G3 X30 I5 E2", "PAUSE|BEAD"];
    Firmware::new(&[KLIPPER]).assert_judges(&[
        ("T0|M140 S110|M109 S250|BEAD|G1 X900 E2", ""),
        (tool, "only T0"),
        (arc, "arcs"),
        (pause, "pauses with PAUSE"),
        ("M104 S200|M190 S115", "the bed to 115 °C, and the firmware allows 110 °C"),
        ("M104 T1 S200", "heater 1, which"),
    ]);
    Firmware::new(&[KLIPPER_EXTRAS, KLIPPER]).assert_judges(&[
        (tool, ""),
        (arc, ""),
        (pause, ""),
        ("M600|BEAD", "M600"),
    ]);
}

#[test]
fn reprapfirmware_is_compared_by_its_object_model() {
    Firmware::new(&[REPRAP]).assert_judges(&[
        ("T2|M104 T0 S285|M92 T0 E9|M226|BEAD|G1 U1|G2 X30 I5 E2", ""),
        ("T1|BEAD", "only T0 and T2"),
        ("G10 P2 S250", "heater 2 to 250 °C, and the firmware allows 240 °C"),
        ("M0|BEAD", "pauses with M0"),
        ("G1 V1", "axis V"),
        ("BEAD|G1 Z201 E2", "ends at 200.0 mm"),
    ]);
}

#[test]
fn what_is_not_reported_is_no_mismatch_and_an_unknown_firmware_is_asked_nothing() {
    let job = "T3|M92 T1 E5|M109 S220|BEAD|G1 A1|G2 X900 I440 E2";
    Firmware::new(&[&[("M115", "FIRMWARE_NAME:Marlin V1\nok")]]).assert_judges(&[(job, "")]);
    let mut unknown = Firmware::new(&[&[("M115", "FIRMWARE_NAME:Repetier_1.0 EXTRUDER_COUNT:1\nok")]]);
    unknown.assert_judges(&[(job, "")]);
    assert!(unknown.heard.iter().all(|command| command == "M105"), "{:?}", unknown.heard);
}

#[test]
fn a_heater_is_tried_only_for_an_unusual_target_and_is_always_put_back() {
    let mut firmware = Firmware::new(&[MARLIN]);
    firmware.mismatches("M109 S215|M190 S60");
    assert!(!firmware.heard.iter().any(|command| command.contains(" S")), "{:?}", firmware.heard);
    firmware.target_c = 180.0;
    assert_eq!((firmware.mismatches("M109 S275").len(), firmware.target_c), (1, 180.0));

    firmware.session.command(PrinterCommand::Survey(purpose("M109 S250")), 0.0);
    firmware.talk_until(|firmware| firmware.target_c == 250.0);
    firmware.session.fail(Fault::Closed);
    assert!(firmware.session.outgoing.contains("M104 T0 S180\n"));
}

#[test]
fn a_reply_that_is_damaged_once_is_no_mismatch() {
    let damaged = [("M211", "  Min:  X0.00 Y0.00 Z0.00   Max:  X020.00 Y215.00 Z250.00\nok")];
    let mut firmware = Firmware::new(&[&damaged, MARLIN]);
    firmware.session.command(PrinterCommand::Survey(purpose("G1 X100 Y10 Z1")), 0.0);
    firmware.talk_until(|firmware| firmware.heard.contains(&"M211".into()));
    firmware.table.remove(0);
    firmware.talk_until(|firmware| firmware.session.status().survey.is_some());
    assert_eq!(firmware.session.status().survey.unwrap().mismatches, []);
}

#[test]
fn a_machine_takes_what_is_reported_and_names_the_rest() {
    let Machine { name, printer, tools, heaters, source, .. } = Firmware::new(&[MARLIN]).machine();
    assert_eq!((name.as_str(), tools.len(), heaters.len(), printer.baud), ("My Shop printer", 2, 1, 115_200));
    assert_eq!((printer.travel_min_mm.x, printer.travel_max_mm.to_array()), (-5.0, [220.0, 215.0, 250.0]));
    assert_eq!((printer.max_z_speed_mm_per_s, printer.default_acceleration_mm_per_s2), (7.0, 500.0));
    assert!(source.contains("travel. Check the tips") && !source.contains("jerk"), "{source}");

    let Machine { printer, tools, heaters, source, .. } = Firmware::new(&[KLIPPER_EXTRAS, KLIPPER]).machine();
    assert_eq!((tools.len(), heaters[0].max_temp_c, printer.max_bed_temp_c), (2, 250.0, 110.0));
    assert!(printer.arcs && printer.max_speed_mm_per_s == 300.0 && source.contains("Check the travel"), "{source}");

    let Machine { printer, heaters, .. } = Firmware::new(&[REPRAP]).machine();
    assert_eq!((printer.max_speed_mm_per_s, printer.max_z_speed_mm_per_s), (150.0, 10.0));
    assert_eq!((printer.travel_min_mm.x, printer.travel_max_mm.y, heaters[0].max_temp_c), (-10.0, 210.0, 285.0));
}

/// Has every questionnaire read the same replies, and makes a machine of each report.
fn read_replies(bytes: &[u8]) -> String {
    let replies: Vec<String> = String::from_utf8_lossy(bytes).lines().map(str::to_owned).collect();
    let mut status = crate::host::PrinterStatus::new(115_200);
    status.temperatures.insert(Sensor::Bed, Default::default());
    replies.iter().filter_map(|reply| reply.split_once("_NAME:")).for_each(|(_, text)| status.identity.introduce(text));
    for asked in [&super::marlin::BARE_COMMANDS, &super::klipper::COMMAND_LIST, &super::reprap::OBJECT_MODEL] {
        let (questions, mut report) = ((asked.questions)(None, &status), Default::default());
        (asked.read)(
            &super::Answers { questions: &questions, replies: &replies, identity: &status.identity },
            &mut report,
        );
        let stored = serde_json::to_value(describe_machine(presets::machine("generic").unwrap(), &status, &report));
        serde_json::from_value::<Machine>(stored.unwrap()).expect("a machine that was read can be stored");
    }
    String::new()
}

fn samples() -> Vec<Vec<u8>> {
    let joined = |table: &[(&str, &str)]| table.iter().flat_map(|(_, answer)| [*answer, "\n"]).collect::<String>();
    [MARLIN, KLIPPER, REPRAP].map(|table| joined(table).into_bytes()).into()
}

crate::fuzz::target!(printer_reports, 200, samples(), read_replies);
