//! What the virtual printer says about itself, in the form that hosts expect of Marlin 2.1.

use std::fmt::Write;

use glam::DVec3;

use super::heater::Heater;
use super::printer::{HeatWait, Marlin, RESIDENCY_S};
use crate::gcode::{Code, FEED_LETTERS, Line, MOTION_FEED_LETTERS};
use crate::host::FirmwareInfo;

const STEPS_PER_MM: DVec3 = DVec3::new(80.0, 80.0, 400.0);
const FEED_STEPS_PER_MM: f64 = 500.0;
const CAPABILITIES: &str = "SERIAL_XON_XOFF BINARY_FILE_TRANSFER EEPROM VOLUMETRIC AUTOREPORT_POS AUTOREPORT_TEMP \
    PROGRESS PRINT_JOB AUTOLEVEL RUNOUT Z_PROBE LEVELING_DATA BUILD_PERCENT SOFTWARE_POWER TOGGLE_LIGHTS \
    CASE_LIGHT_BRIGHTNESS EMERGENCY_PARSER HOST_ACTION_COMMANDS PROMPT_SUPPORT SDCARD REPEAT SD_WRITE \
    AUTOREPORT_SD_STATUS LONG_FILENAME LFN_WRITE CUSTOM_FIRMWARE_UPLOAD EXTENDED_M20 THERMAL_PROTECTION MOTION_MODES \
    ARCS BABYSTEPPING CHAMBER_TEMPERATURE COOLER_TEMPERATURE MEATPACK CONFIG_EXPORT";

impl Marlin {
    /// Runs a command that only asks. False if it is no such command.
    pub(super) fn answer(&mut self, code: Code, line: &Line) -> bool {
        match code {
            Code::M(211) if !line.has(b'S') => self.print_travel(),
            Code::M(211) => {}
            Code::M(113) => self.say(format!("echo:M113 S{}", self.busy_every_s)),
            Code::M(114) => self.print_position(),
            Code::M(115) => self.print_identity(),
            Code::M(118) => self.say(line.argument()),
            Code::M(155) => {}
            Code::M(218) if self.build.tools.len() > 1 => self.print_offsets(""),
            Code::M(220) => self.say(format!("FR:{}%", self.state.speed_percent)),
            Code::M(221) => {
                let tool = line.index(b'T').unwrap_or(self.state.tool);
                self.say(format!("echo:E{tool} Flow: {}%", self.state.flow_percent.get(&tool).unwrap_or(&100.0)));
            }
            Code::M(302) => {
                let word = if self.state.cold_extrusion_allowed { "enabled" } else { "disabled" };
                self.say(format!("echo:Cold extrudes are {word} (min temp {}C)", self.min_extrude_c()));
            }
            Code::M(503) => self.print_settings(),
            _ => return false,
        }
        true
    }

    pub(super) fn print_banner(&mut self) {
        self.say("start\nPowerUp\nMarlin 2.1.2");
        self.say("echo: Last Updated: 2022-12-17 | Author: (none, default config)");
        self.say("echo: Compiled: virtual\necho: Free Memory: 0  PlannerBufferBytes: 1344");
        self.act("notification Hardcoded Default Settings Loaded");
        self.say("echo:Hardcoded Default Settings Loaded");
        self.print_settings();
        self.act("prompt_end");
    }

    pub(super) fn prompt(&mut self, question: &str, buttons: &[&str]) {
        self.act("prompt_end");
        self.act(&format!("prompt_begin {question}"));
        buttons.iter().for_each(|button| self.act(&format!("prompt_button {button}")));
        self.act("prompt_show");
    }

    pub(super) fn print_tool(&mut self) {
        if self.build.tools.len() > 1 {
            self.say(format!("Active Extruder: {}", self.state.tool));
        }
    }

    pub(super) fn print_position(&mut self) {
        let at = self.state.position;
        self.print_place(at, self.state.feeds_mm[0], Some(at.with_z(self.levelled_z_mm(at))));
    }

    pub(super) fn print_place(&mut self, at: DVec3, feed_mm: f64, counted: Option<DVec3>) {
        let steps = (counted.unwrap_or(at) * STEPS_PER_MM).round().as_i64vec3();
        let is_axis =
            |letter: &u8| MOTION_FEED_LETTERS.contains(letter) && self.build.feed_axes.contains(&Some(*letter));
        let axes = FEED_LETTERS.into_iter().zip(self.state.feeds_mm).filter(|(letter, _)| is_axis(letter));
        let others: String = axes.map(|(letter, at_mm)| format!(" {}:{at_mm:.2}", char::from(letter))).collect();
        let place = format!("X:{:.2} Y:{:.2} Z:{:.2}{others} E:{feed_mm:.2}", at.x, at.y, at.z);
        self.say(format_args!("{place} Count X:{} Y:{} Z:{}", steps.x, steps.y, steps.z));
    }

    pub(super) fn print_heat_wait(&mut self, wait: HeatWait) {
        let left = wait.near_since_s.map(|since_s| ((since_s + RESIDENCY_S - self.now_s).ceil() - 1.0).max(0.0));
        self.say(format!("{} W:{}", self.temperatures(wait.hotend), left.map_or("?".into(), |left| left.to_string())));
    }

    /// The report, whose plain `T:` is the named hot end or else the active one.
    pub(super) fn temperatures(&self, named: Option<usize>) -> String {
        let reading = |name: &str, heater: &Heater| format!(" {name}:{:.2} /{:.2}", heater.actual_c, heater.target_c());
        let active = self.hotends.get(named.unwrap_or(self.state.tool)).or(self.hotends.first());
        let mut report =
            active.map_or(" T:0.00 /0.00".into(), |heater| reading("T", heater)) + &*reading("B", &self.bed);
        let numbered = || self.hotends.iter().enumerate().filter(|_| self.hotends.len() > 1);
        report.extend(numbered().map(|(number, heater)| reading(&format!("T{number}"), heater)));
        write!(report, " @:{} B@:{}", active.map_or(0, Heater::duty), self.bed.duty()).ok();
        report.extend(numbered().map(|(number, heater)| format!(" @{number}:{}", heater.duty())));
        report
    }

    fn print_identity(&mut self) {
        self.say(format!(
            "FIRMWARE_NAME:Marlin 2.1.2 (virtual) SOURCE_CODE_URL:github.com/MarlinFirmware/Marlin PROTOCOL_VERSION:1.0 \
             MACHINE_TYPE:Inlay virtual printer EXTRUDER_COUNT:{} UUID:00000000-0000-0000-0000-000000000000{}",
            self.build.tools.len(),
            if self.build.grows { format!(" {}", FirmwareInfo::ADAPTING) } else { String::new() }
        ));
        for name in CAPABILITIES.split(' ') {
            let present = match name {
                "VOLUMETRIC" | "AUTOREPORT_TEMP" | "PRINT_JOB" | "THERMAL_PROTECTION" | "ARCS" => true,
                "EMERGENCY_PARSER" => self.build.emergency_parser,
                "HOST_ACTION_COMMANDS" | "PROMPT_SUPPORT" => self.build.host_actions,
                _ => false,
            };
            self.say(format_args!("Cap:{name}:{}", u8::from(present)));
        }
    }

    /// With distinct E factors, each tool has a line, or only the one that is named.
    pub(super) fn steps_lines(&self, named: Option<usize>) -> Vec<String> {
        let DVec3 { x, y, z } = STEPS_PER_MM;
        let feed = |tool| format!("E{:.2}", self.feed_steps_per_mm.get(&tool).unwrap_or(&FEED_STEPS_PER_MM));
        let axes = format!("M92 X{x:.2} Y{y:.2} Z{z:.2}");
        if !self.build.has_distinct_e_steps {
            return vec![format!("{axes} {}", feed(0))];
        }
        let tools = (0..self.build.tools.len()).filter(|tool| named.is_none_or(|named| named == *tool));
        std::iter::once(axes).chain(tools.map(|tool| format!("M92 T{tool} {}", feed(tool)))).collect()
    }

    /// The soft endstops follow the active tool's offset.
    fn print_travel(&mut self) {
        let Some((least, most)) = self.build.travel_mm else { return self.say("  M211 S0 ; OFF") };
        let offset = self.offset(self.state.tool).with_z(0.0);
        let [least, most] =
            [least, most].map(|at| at + offset).map(|at| format!("X{:.2} Y{:.2} Z{:.2}", at.x, at.y, at.z));
        self.say(format!("  M211 S1 ; ON\n  Min:  {least}   Max:  {most}"));
    }

    fn print_offsets(&mut self, opening: &str) {
        for tool in 1..self.build.tools.len() {
            let at = self.offset(tool);
            self.say(format_args!("{opening}  M218 T{tool} X{:.2} Y{:.2} Z{:.3}", at.x, at.y, at.z));
        }
    }

    fn print_section(&mut self, title: &str, lines: impl IntoIterator<Item = impl std::fmt::Display>) {
        self.say(format_args!("echo:; {title}:"));
        lines.into_iter().for_each(|line| self.say(format_args!("echo:  {line}")));
    }

    fn print_settings(&mut self) {
        let (limits, tools) = (self.estimator.limits, self.build.tools.len());
        let axes = |code, values: glam::DVec4| {
            [format!("{code} X{:.2} Y{:.2} Z{:.2} E{:.2}", values.x, values.y, values.z, values.w)]
        };
        self.print_section("Linear Units", ["G21 ; (mm)"]);
        self.print_section("Temperature Units", ["M149 C ; Units in Celsius"]);
        let diameters = (0..tools).map(|tool| format!("M200 T{tool} D1.75"));
        self.print_section("Filament settings (Disabled)", ["M200 S0".to_owned()].into_iter().chain(diameters));
        self.print_section("Steps per unit", self.steps_lines(None));
        self.print_section("Max feedrates (units/s)", axes("M203", limits.max_speed_mm_per_s));
        self.print_section("Max Acceleration (units/s2)", axes("M201", limits.max_acceleration_mm_per_s2));
        let accelerations = format!(
            "M204 P{:.2} R{:.2} T{:.2}",
            limits.print_acceleration_mm_per_s2,
            limits.retract_acceleration_mm_per_s2,
            limits.travel_acceleration_mm_per_s2
        );
        self.print_section(
            "Acceleration (units/s2) (P<print-accel> R<retract-accel> T<travel-accel>)",
            [accelerations],
        );
        self.print_section(
            "Advanced (B<min_segment_time_us> S<min_feedrate> T<min_travel_feedrate> J<junc_dev>)",
            [format!("M205 B20000.00 S0.00 T0.00 J{:.2}", limits.junction_deviation_mm.unwrap_or(0.0))],
        );
        self.print_section("Home offset", ["M206 X0.00 Y0.00 Z0.00"]);
        if tools > 1 {
            self.say("echo:; Hotend offsets:");
            self.print_offsets("echo:echo:");
        }
        let gains =
            |heater: &Heater| format!("P{:.2} I{:.2} D{:.2}", heater.gains[0], heater.gains[1], heater.gains[2]);
        let hotends: Vec<String> = self.hotends.iter().map(gains).collect();
        // Stock Marlin has one set of gains for all, and says no number.
        let is_shared = hotends.iter().all(|each| *each == hotends[0]);
        let named = |number: usize| if is_shared { String::new() } else { format!("E{number} ") };
        self.print_section(
            "Hotend PID",
            hotends.iter().enumerate().map(|(number, gains)| format!("M301 {}{gains}", named(number))),
        );
        if self.build.bed_pid {
            self.print_section("Bed PID", [format!("M304 {}", gains(&self.bed))]);
        }
        if self.build.emergency_parser {
            self.print_section(
                "Filament load/unload",
                (0..tools).map(|tool| format!("M603 T{tool} L0.00 U100.00 ; (mm)")),
            );
        }
        if tools > 1 {
            self.print_section("Tool-changing", ["M217 Z2.00"]);
        }
    }
}
