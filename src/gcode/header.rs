//! What a file's comments say about the whole job, wherever in the file they stand.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use glam::{DVec2, DVec3};

use super::dialect::{Dialect, SLICERS_FIRMWARE, Translation};
use super::state::{FEED_LETTERS, MOST_TOOLS};
use super::{Limits, Note};
use crate::settings::{Firmware, Machine};

const USUAL_DIAMETER_MM: f64 = 1.75;
const ULTIMAKER_DIAMETER_MM: f64 = 2.85;
const MOST_COPIES: usize = 16;

/// The firmwares whose commands are not RepRap's.
static TRANSLATED: LazyLock<Vec<(Firmware, &Translation)>> = LazyLock::new(|| {
    Firmware::all().filter_map(|firmware| Some((firmware, Dialect::of(firmware).translation.as_ref()?))).collect()
});

/// Lists hold one entry a tool, and are empty where the file is silent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    /// The slicer that made the file.
    pub generator: Option<String>,
    pub diameters_mm: Vec<f64>,
    pub densities_g_per_cm3: Vec<f64>,
    pub feed_axes: Vec<Option<u8>>,
    /// What the slicer subtracted from each tool's coordinates.
    pub offsets_mm: Vec<DVec3>,
    /// Where each further tip of a tool sits.
    pub copies_mm: Vec<Vec<DVec2>>,
    pub heaters: Vec<Vec<usize>>,
    pub limits: Option<Limits>,
    /// Together these close every valve and light.
    pub stop_flow: Vec<String>,
    /// Names by `M486` number.
    pub objects: BTreeMap<usize, String>,
    /// Feeds are volumes from the first line on.
    pub volumetric: bool,
    pub marks_layers: bool,
    /// The job ends by clearing the bed.
    pub ejects_parts: bool,
    /// The firmware whose own commands the file is in, where they are not RepRap's.
    pub own_firmware: Option<Firmware>,
    /// What a motor that is only on or off gives, in a dialect without a feed axis.
    pub motor_flow_mm3_per_s: Option<f64>,
}

impl Header {
    /// Takes what one comment has to say.
    pub fn take(&mut self, comment: &str) {
        if let Some(note) = Note::parse(comment) {
            self.marks_layers |= matches!(note, Note::Layer(_));
        } else if let Some((key, value)) = comment.split_once(" = ") {
            self.take_setting(key.trim(), value.trim());
        } else {
            self.take_prose(comment.trim());
        }
    }

    /// Looks for a command that gives the file's dialect away.
    pub fn take_command(&mut self, text: &str) {
        if let Some((firmware, _)) = TRANSLATED.iter().find(|(_, translation)| (translation.is_own_command)(text)) {
            self.own_firmware = Some(*firmware);
        }
    }

    /// The firmware by whose rules the file is to be read.
    pub fn firmware(&self) -> Firmware {
        self.own_firmware.unwrap_or(SLICERS_FIRMWARE)
    }

    /// Takes from a machine what the file left unsaid.
    pub fn complete_from(&mut self, machine: &Machine) {
        let heads = || machine.tools.iter().map(|tool| &tool.head);
        if self.diameters_mm.is_empty() {
            self.diameters_mm = heads().map(|head| head.feed_diameter_mm).collect();
        }
        if self.feed_axes.is_empty() {
            self.feed_axes = heads().map(super::feed_letter).collect();
        }
        if self.heaters.is_empty() {
            self.heaters =
                heads().map(|head| head.heaters_in_use().iter().map(|heater| *heater as usize).collect()).collect();
        }
        self.motor_flow_mm3_per_s.get_or_insert(machine.printer.motor_flow_mm3_per_s);
        self.limits.get_or_insert_with(|| Limits::of(&machine.printer));
    }

    /// The volume that one millimetre of a tool's feed displaces.
    pub fn feed_area_mm2(&self, tool: usize) -> f64 {
        let diameter = self.diameters_mm.get(tool).or(self.diameters_mm.last()).unwrap_or(&USUAL_DIAMETER_MM);
        std::f64::consts::FRAC_PI_4 * diameter * diameter
    }

    fn take_setting(&mut self, key: &str, value: &str) {
        match key {
            "filament_diameter" => self.take_diameters(value, ','),
            "filament_density" => self.densities_g_per_cm3 = numbers(value, ',').collect(),
            "feed_axes" => {
                self.feed_axes =
                    per_tool(value, |axis| axis.bytes().next().filter(|letter| FEED_LETTERS.contains(letter)));
            }
            "tool_offsets" => self.offsets_mm = per_tool(value, point),
            "tool_copies" => {
                let copies = |list: &str| {
                    let given = list.split('|').filter(|copy| !copy.is_empty());
                    given.take(MOST_COPIES).map(|copy| point(copy).truncate()).collect()
                };
                self.copies_mm = per_tool(value, copies);
            }
            "tool_heaters" => {
                self.heaters = per_tool(value, |list| numbers(list, '|').map(|heater| heater as usize).collect());
            }
            "motion_limits" => {
                let figures: Vec<f64> = numbers(value, ',').filter(|figure| *figure > 0.0).collect();
                self.limits = figures.try_into().ok().map(Limits::from_figures);
            }
            "stop_flow" if self.stop_flow.len() < 4 * MOST_TOOLS => self.stop_flow.push(value.to_owned()),
            "ejects_parts" => self.ejects_parts = value == "true",
            "firmware" => {
                let stated = TRANSLATED.iter().map(|(firmware, _)| *firmware).find(|each| each.to_string() == value);
                self.own_firmware = stated.or(self.own_firmware);
            }
            "motor_flow_mm3_per_s" => self.motor_flow_mm3_per_s = numbers(value, ',').find(|flow| *flow > 0.0),
            "use_volumetric_e" => self.volumetric = value == "1",
            _ => {
                if let Some(number) = key.strip_prefix("object ").and_then(|number| number.parse().ok()) {
                    self.objects.insert(number, value.to_owned());
                }
            }
        }
    }

    fn take_prose(&mut self, comment: &str) {
        if let Some(list) = comment.strip_prefix("filamentDiameters,").or(comment.strip_prefix("filamentDiameter,")) {
            self.take_diameters(list, '|');
        } else if let Some(rest) = comment.strip_prefix("(<setting> dimension Filament_Diameter_(mm):") {
            self.take_diameters(rest, ' ');
        } else if let Some(flavour @ ("UltiGCode" | "Griffin")) = comment.strip_prefix("FLAVOR:") {
            self.diameters_mm = vec![ULTIMAKER_DIAMETER_MM];
            self.volumetric = flavour == "UltiGCode";
        } else if self.generator.is_none() {
            let openings = ["generated by ", "Generated with ", "G-Code generated by "];
            let name = openings.iter().find_map(|opening| comment.strip_prefix(opening));
            self.generator = name.and_then(|name| name.split(" on ").next()).map(str::to_owned);
        }
    }

    fn take_diameters(&mut self, list: &str, separator: char) {
        // No bore is as wide as 75 or 85 mm, so the comma before one is a decimal comma.
        self.diameters_mm = numbers(&list.replace("1,75", "1.75").replace("2,85", "2.85"), separator).collect();
    }
}

fn numbers(list: &str, separator: char) -> impl Iterator<Item = f64> {
    let parsed = list.split(separator).filter_map(|number| number.trim().parse::<f64>().ok());
    parsed.filter(|number| number.abs() < 1e6).take(MOST_TOOLS)
}

fn per_tool<T>(list: &str, read: impl Fn(&str) -> T) -> Vec<T> {
    list.split(',').take(MOST_TOOLS).map(|entry| read(entry.trim())).collect()
}

fn point(text: &str) -> DVec3 {
    let mut values = numbers(text, ' ');
    DVec3::from_array(std::array::from_fn(|_| values.next().unwrap_or(0.0)))
}
