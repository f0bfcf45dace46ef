//! Imports a PrusaSlicer `.ini` as a machine with its materials and print settings, and lists what it left out.

mod expression;
mod ini;
mod print;
mod script;

use glam::{DVec2, DVec3};
use ini::Config;
use serde_json::{Value, json};

use super::findings::{ImportFinding, ProfileNote};
use super::{FormatError, limits, text};
use crate::finding::Finding;
use crate::geometry::Bounds;
use crate::settings::{Declared, Firmware, Heater, Machine, OffsetOwner, PrinterSettings, Script, Tool};

/// A heater is allowed this much more than the profile asks of it, where that is above the usual limit.
const HEATER_MARGIN_C: f64 = 10.0;
/// How far beyond the bed the scripts' own moves may widen the travel.
const MAX_OVERTRAVEL_MM: f64 = 15.0;
/// Keys that only name or sort presets, so that nothing is lost with them.
const BOOKKEEPING: [&str; 12] = [
    "_settings_id",
    "compatible_",
    "default_",
    "inherits",
    "notes",
    "colour",
    "printer_",
    "vendor",
    "renamed_from",
    "threads",
    "alias",
    "output_filename",
];

pub struct Profile {
    pub machine: Machine,
    pub findings: Vec<Finding>,
}

struct Import<'a> {
    config: &'a Config,
    notes: Vec<ProfileNote>,
}

pub(super) fn read(text: &str, file_name: &str) -> Result<Profile, FormatError> {
    limits::PROFILE_BYTES.check(text.len())?;
    let config = Config::read(text)?;
    if config.peek("printer_technology").is_some_and(|kind| kind.eq_ignore_ascii_case("SLA")) {
        return Err(FormatError::Invalid("it is a resin printer's profile".into()));
    }
    if !["nozzle_diameter", "layer_height", "filament_diameter"].iter().any(|key| config.peek(key).is_some()) {
        return Err(FormatError::Invalid("it holds no PrusaSlicer printer, filament or print settings".into()));
    }
    let mut import = Import { config: &config, notes: Vec::new() };
    if !config.chosen.is_empty() {
        import.notes.push(ProfileNote::Chosen { presets: config.chosen.clone() });
    }
    if config.peek("bed_shape").is_none() {
        import.notes.push(ProfileNote::NoBed);
    }
    let machine = import.machine(file_name);
    let is_lost = |key: &&str| !BOOKKEEPING.iter().any(|word| key.contains(word));
    let keys: Vec<String> = config.unused().into_iter().filter(is_lost).map(String::from).collect();
    import.notes.extend((!keys.is_empty()).then_some(ProfileNote::Unused { keys }));
    let findings = import.notes.into_iter().map(|note| ImportFinding::Profile { file: file_name.into(), note });
    Ok(Profile { machine, findings: Finding::list(findings) })
}

impl Import<'_> {
    /// Sets a value if there is one, and notes it if it is refused. Returns whether it was set.
    fn put(&mut self, target: &mut impl Declared, theirs: &str, ours: &str, value: Option<impl Into<Value>>) -> bool {
        let outcome = value.map(|value| target.set(ours, &value.into()));
        if let Some(Err(cause)) = &outcome {
            self.notes.push(ProfileNote::Refused { key: theirs.into(), cause: cause.clone() });
        }
        outcome.is_some_and(|outcome| outcome.is_ok())
    }

    fn machine(&mut self, file_name: &str) -> Machine {
        let config = self.config;
        let count = config.peek("nozzle_diameter").map_or(1, |list| list.split(',').count().min(64));
        let shares_nozzle = count > 1 && config.number("single_extruder_multi_material") == Some(1.0);
        if shares_nozzle {
            self.notes.push(ProfileNote::SharedNozzle);
        }
        let tools: Vec<Tool> =
            (0..count).map(|number| self.tool(number, if shares_nozzle { 0 } else { number })).collect();
        let hottest_c = tools
            .iter()
            .map(|tool| tool.material.nozzle_temp_c.max(tool.material.first_layer_temp()))
            .fold(0.0, f64::max);
        let heater = Heater {
            max_temp_c: Heater::default().max_temp_c.max(hottest_c + HEATER_MARGIN_C).min(600.0),
            ..Heater::default()
        };
        let mut printer = self.printer(count);
        if tools.iter().any(|tool| tool.head.offset_mm != DVec3::ZERO) {
            printer.offset_owner = OffsetOwner::Slicer;
        }
        let name =
            config.peek("printer_settings_id").map(|name| name.trim_matches('"')).filter(|name| !name.is_empty());
        Machine {
            name: name.unwrap_or(file_name).replace(char::is_control, " "),
            source: "Imported from a PrusaSlicer profile. Not tried on hardware.".into(),
            printer,
            heaters: vec![heater; if shares_nozzle { 1 } else { count }],
            tools,
            print: self.print_settings(),
        }
    }

    fn tool(&mut self, number: usize, heater: usize) -> Tool {
        let config = self.config;
        let mut tool = Tool { name: format!("Extruder {}", number + 1), ..Tool::default() };
        tool.head.heaters = vec![heater as u32];
        // A filament may override its extruder's retraction.
        let item = |key: &str| config.item(&format!("filament_{key}"), number).or(config.item(key, number));
        let amount = |key: &str| item(key).and_then(text::number).filter(|value| *value > 0.0);
        for (theirs, ours) in [
            ("nozzle_diameter", "tip_diameter_mm"),
            ("filament_diameter", "feed_diameter_mm"),
            ("retract_length", "retract_mm"),
            ("retract_speed", "retract_speed_mm_per_s"),
            ("retract_speed", "restart_speed_mm_per_s"),
            ("retract_restart_extra", "restart_extra_mm"),
            ("retract_before_travel", "retract_min_travel_mm"),
            ("retract_length_toolchange", "change_retract_mm"),
            ("retract_lift", "hop_mm"),
        ] {
            self.put(&mut tool.head, theirs, ours, item(theirs));
        }
        self.put(&mut tool.head, "deretract_speed", "restart_speed_mm_per_s", amount("deretract_speed"));
        self.put(&mut tool.head, "wipe", "wipe_mm", amount("wipe").map(|_| 2.0));
        self.put(
            &mut tool.head,
            "extruder_offset",
            "offset_mm",
            item("extruder_offset").and_then(point).map(|at| json!(at.extend(0.0))),
        );

        let material = &mut tool.material;
        for (theirs, ours) in [
            ("filament_type", "name"),
            ("temperature", "nozzle_temp_c"),
            ("bed_temperature", "bed_temp_c"),
            ("max_fan_speed", "fan_percent"),
            ("bridge_fan_speed", "overhang_fan_percent"),
            ("disable_fan_first_layers", "fan_off_layers"),
            ("slowdown_below_layer_time", "min_layer_time_s"),
        ] {
            self.put(material, theirs, ours, item(theirs));
        }
        for (theirs, ours, factor) in [
            ("first_layer_temperature", "first_layer_temp_c", 1.0),
            ("filament_density", "density_g_per_cm3", 1.0),
            ("min_print_speed", "min_speed_mm_per_s", 1.0),
            ("max_volumetric_speed", "max_flow_mm3_per_s", 1.0),
            ("extrusion_multiplier", "flow_percent", 100.0),
        ] {
            self.put(material, theirs, ours, amount(theirs).map(|value| value * factor));
        }
        // Inlay has one fan speed. Theirs rests at the minimum on all but quick layers, or is off without cooling.
        if item("fan_always_on") == Some("1") {
            self.put(material, "min_fan_speed", "fan_percent", item("min_fan_speed"));
        } else if item("cooling") == Some("0") {
            material.fan_percent = 0.0;
        }
        tool
    }

    fn printer(&mut self, tool_count: usize) -> PrinterSettings {
        let config = self.config;
        let mut printer = PrinterSettings::default();
        let is_prusa = config.peek("printer_notes").is_some_and(|notes| notes.contains("PRINTER_VENDOR_PRUSA3D"));
        printer.firmware = match config.text("gcode_flavor").map(str::to_lowercase).as_deref() {
            Some("marlin2") | None => Firmware::Marlin2,
            Some("marlin") if is_prusa => Firmware::Prusa,
            Some("marlin" | "reprap") => Firmware::Marlin1,
            Some("klipper") => Firmware::Klipper,
            Some("reprapfirmware") => Firmware::RepRap,
            Some(other) => {
                self.notes.push(ProfileNote::UnknownFlavour { flavour: other.into() });
                Firmware::Marlin1
            }
        };
        for (theirs, ours) in [
            ("use_relative_e_distances", "relative_e"),
            ("remaining_times", "progress_reports"),
            ("extruder_clearance_height", "gantry_height_mm"),
            ("machine_max_feedrate_x", "max_speed_mm_per_s"),
            ("machine_max_feedrate_z", "max_z_speed_mm_per_s"),
            ("machine_max_acceleration_extruding", "default_acceleration_mm_per_s2"),
            ("machine_max_acceleration_z", "z_acceleration_mm_per_s2"),
            ("machine_max_jerk_x", "jerk_mm_per_s"),
        ] {
            self.put(&mut printer, theirs, ours, config.item(theirs, 0));
        }
        let filament_start = if tool_count == 1 { "start_filament_gcode" } else { "" };
        // The stock M601 stops only Prusa's firmware. Elsewhere the host pauses.
        let has_pause = is_prusa || config.text("pause_print_gcode") != Some("M601");
        printer.start_script = self.script(&["start_gcode", filament_start]);
        printer.end_script = self.script(&["end_gcode"]);
        printer.layer_script = self.script(&["before_layer_gcode", "layer_gcode"]);
        printer.pause_script = self.script(&[if has_pause { "pause_print_gcode" } else { "" }]);
        // Klipper's macros home the machine themselves.
        if printer.firmware != Firmware::Klipper && !commands(&printer.start_script).any(|line| line.starts_with("G28"))
        {
            printer.start_script.0.insert_str(0, "G28\n");
            self.notes.push(ProfileNote::AddedHoming);
        }
        self.travel(&mut printer);
        printer
    }

    fn script(&mut self, keys: &[&str]) -> Script {
        let mut pieces = Vec::new();
        for (key, stored) in keys.iter().filter_map(|key| Some((key, self.config.text(key)?))) {
            let script::Translation { script, dropped_lines } = script::translate(stored, self.config);
            self.notes.extend((!dropped_lines.is_empty()).then(|| ProfileNote::Commented {
                key: key.to_string(),
                lines: dropped_lines.iter().map(ToString::to_string).collect(),
            }));
            pieces.push(script);
        }
        Script(pieces.join("\n").trim().into())
    }

    fn travel(&mut self, printer: &mut PrinterSettings) {
        let corners: Vec<DVec2> =
            self.config.text("bed_shape").into_iter().flat_map(|shape| shape.split(',')).filter_map(point).collect();
        let mut bed: Bounds = corners.iter().map(|corner| corner.extend(0.0)).collect();
        if bed.is_empty() {
            return;
        }
        if corners.len() > 4 {
            let half = bed.size() / 2.0 * std::f64::consts::FRAC_1_SQRT_2;
            bed = Bounds { min: (bed.center() - half).ceil(), max: (bed.center() + half).floor() };
            self.notes.push(ProfileNote::RoundBed);
        }
        // An intro line often lies just off the bed, where the head can go although no part may.
        let mut travel = bed;
        let mut is_relative = false;
        // The corners of a wider square would leave a round bed.
        let scripts = [&printer.start_script, &printer.end_script].into_iter().filter(|_| corners.len() <= 4);
        for line in scripts.flat_map(commands) {
            is_relative = line.starts_with("G91") || is_relative && !line.starts_with("G90");
            for word in
                line.split_whitespace().filter(|_| !is_relative && (line.starts_with("G0") || line.starts_with("G1 ")))
            {
                let found = ["X", "Y"]
                    .iter()
                    .enumerate()
                    .find_map(|(axis, letter)| Some((axis, text::number(word.strip_prefix(letter)?)?)));
                if let Some((axis, at_mm)) = found
                    .filter(|&(axis, at_mm)| (bed.min[axis] - at_mm).max(at_mm - bed.max[axis]) <= MAX_OVERTRAVEL_MM)
                {
                    (travel.min[axis], travel.max[axis]) = (travel.min[axis].min(at_mm), travel.max[axis].max(at_mm));
                }
            }
        }
        let height_mm = self.config.number("max_print_height").unwrap_or(200.0);
        self.put(printer, "bed_shape", "travel_min_mm", Some(json!(travel.min)));
        self.put(printer, "bed_shape", "travel_max_mm", Some(json!(travel.max.with_z(height_mm))));
    }
}

/// A script's lines without their comments.
fn commands(script: &Script) -> impl Iterator<Item = &str> {
    script.0.lines().filter_map(|line| line.split(';').next())
}

/// A point written as `250x210`.
fn point(word: &str) -> Option<DVec2> {
    let (x, y) = word.split_once(['x', 'X'])?;
    Some(DVec2::new(text::number(x)?, text::number(y)?))
}

#[cfg(test)]
mod tests;
