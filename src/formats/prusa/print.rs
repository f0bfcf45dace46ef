//! PrusaSlicer's print settings as Inlay's.

use serde_json::Value;

use super::Import;
use crate::formats::text;
use crate::settings::{Declared, Overrides, PrintSettings};

/// Keys that mean the same, and take the same values.
const SAME: [(&str, &str); 17] = [
    ("layer_height", "layer_height_mm"),
    ("perimeters", "walls"),
    ("top_solid_layers", "top_layers"),
    ("bottom_solid_layers", "bottom_layers"),
    ("fill_density", "infill_percent"),
    ("fill_angle", "infill_angle_deg"),
    ("xy_size_compensation", "outline_compensation_mm"),
    ("elefant_foot_compensation", "first_layer_compensation_mm"),
    ("spiral_vase", "spiral_vase"),
    ("gap_fill_enabled", "gap_fill"),
    ("ironing", "ironing"),
    ("ironing_spacing", "ironing_spacing_mm"),
    ("ironing_flowrate", "ironing_flow_percent"),
    ("support_material_interface_layers", "support_interface_layers"),
    ("support_material_contact_distance", "support_z_gap_mm"),
    ("raft_contact_distance", "raft_gap_mm"),
    ("raft_expansion", "raft_margin_mm"),
];

/// Keys where 0 means automatic or none, with the key that a percentage is taken of.
const UNLESS_ZERO: [(&str, &str, &str); 23] = [
    ("first_layer_height", "first_layer_height_mm", "layer_height"),
    ("extrusion_width", "line_width_mm", "layer_height"),
    ("perimeter_extrusion_width", "line_width_mm", "layer_height"),
    ("gcode_resolution", "resolution_mm", ""),
    ("skirts", "skirt_loops", ""),
    ("skirt_distance", "skirt_distance_mm", ""),
    ("brim_width", "brim_width_mm", ""),
    ("raft_layers", "raft_layers", ""),
    ("support_material_xy_spacing", "support_xy_gap_mm", "nozzle_diameter"),
    ("perimeter_speed", "speed_mm_per_s", ""),
    ("external_perimeter_speed", "outer_wall_speed_mm_per_s", "perimeter_speed"),
    ("infill_speed", "infill_speed_mm_per_s", ""),
    ("solid_infill_speed", "solid_speed_mm_per_s", "infill_speed"),
    ("top_solid_infill_speed", "top_speed_mm_per_s", "solid_infill_speed"),
    ("gap_fill_speed", "gap_speed_mm_per_s", ""),
    ("bridge_speed", "bridge_speed_mm_per_s", ""),
    ("support_material_speed", "support_speed_mm_per_s", ""),
    ("ironing_speed", "ironing_speed_mm_per_s", ""),
    ("first_layer_speed", "first_layer_speed_mm_per_s", "perimeter_speed"),
    ("travel_speed", "travel_speed_mm_per_s", ""),
    ("default_acceleration", "acceleration_mm_per_s2", ""),
    ("perimeter_acceleration", "outer_wall_acceleration_mm_per_s2", ""),
    ("first_layer_acceleration", "first_layer_acceleration_mm_per_s2", ""),
];
const ACCELERATIONS: [(&str, &str); 5] = [
    ("external_perimeter_acceleration", "outer_wall_acceleration_mm_per_s2"),
    ("infill_acceleration", "infill_acceleration_mm_per_s2"),
    ("top_solid_infill_acceleration", "top_acceleration_mm_per_s2"),
    ("bridge_acceleration", "bridge_acceleration_mm_per_s2"),
    ("travel_acceleration", "travel_acceleration_mm_per_s2"),
];

type Synonyms = &'static [(&'static str, &'static str)];

/// Their words and ours, for the keys that take words. A word that is not listed is tried as it is.
const WORDS: [(&str, &str, Synonyms); 9] = [
    ("fill_pattern", "infill_pattern", &[("stars", "triangles"), ("line", "rectilinear"), ("adaptivecubic", "cubic")]),
    ("top_fill_pattern", "top_pattern", &[("monotoniclines", "monotonic")]),
    ("seam_position", "seam", &[("random", "scattered")]),
    ("external_perimeters_first", "wall_order", &[("0", "inside-out"), ("1", "outside-in")]),
    ("support_material_buildplate_only", "support_placement", &[("0", "everywhere"), ("1", "bed")]),
    ("complete_objects", "order", &[("0", "alternating"), ("1", "sequential")]),
    ("gcode_label_objects", "label_objects", &[("disabled", "0"), ("octoprint", "0"), ("1", "0"), ("firmware", "1")]),
    ("perimeter_generator", "variable_width", &[("arachne", "1"), ("classic", "0")]),
    ("wipe_tower", "prime_tower", &[("0", "auto")]),
];

impl Import<'_> {
    pub fn print_settings(&mut self) -> Overrides {
        let config = self.config;
        let mut wanted: Vec<(&str, &str, Option<Value>)> = Vec::new();
        wanted.extend(SAME.map(|(theirs, ours)| (theirs, ours, config.text(theirs).map(Value::from))));
        let amounts = UNLESS_ZERO.map(|(theirs, ours, _)| (theirs, ours)).into_iter().chain(ACCELERATIONS);
        wanted.extend(amounts.map(|(theirs, ours)| (theirs, ours, self.amount(theirs).map(Value::from))));
        wanted.extend(WORDS.map(|(theirs, ours, words)| {
            let translate = |word| words.iter().find(|(known, _)| *known == word).map_or(word, |(_, ours)| *ours);
            (theirs, ours, config.text(theirs).map(|word| translate(word).into()))
        }));

        let is_on = |key| config.number(key).map(|value| value > 0.0);
        let helpers = [("raft_layers", "raft"), ("brim_width", "brim"), ("skirts", "skirt")];
        let has_no_brim = config.text("brim_type") == Some("no_brim");
        let adhesion = helpers.iter().find(|(key, word)| is_on(key) == Some(true) && !(has_no_brim && *word == "brim"));
        let supports = is_on("support_material").map(|on| on && is_on("support_material_auto") != Some(false));
        wanted.extend([
            (
                "skirts",
                "adhesion",
                adhesion.map(|(_, word)| *word).or(is_on("skirts").map(|_| "none")).map(Value::from),
            ),
            ("support_material", "supports", supports.map(Value::from)),
            // Theirs is measured from the horizontal.
            (
                "support_material_threshold",
                "support_angle_deg",
                self.amount("support_material_threshold").map(|deg| (90.0 - deg).into()),
            ),
            (
                "support_material_extruder",
                "support_tool",
                self.amount("support_material_extruder")
                    .filter(|number| *number > 1.0)
                    .map(|number| (number - 1.0).into()),
            ),
            (
                "bridge_flow_ratio",
                "bridge_flow_percent",
                self.amount("bridge_flow_ratio").map(|ratio| (100.0 * ratio).into()),
            ),
        ]);

        let mut checked = PrintSettings::default();
        let mut overrides = Overrides::new();
        for (theirs, ours, value) in wanted {
            if self.put(&mut checked, theirs, ours, value) {
                overrides.extend(checked.get(ours).map(|value| (ours.to_owned(), value)));
            }
        }
        overrides
    }

    /// A value above zero, with a percentage worked out.
    fn amount(&self, key: &str) -> Option<f64> {
        let word = if key == "nozzle_diameter" { self.config.item(key, 0) } else { self.config.text(key) }?;
        let value = match word.strip_suffix('%') {
            Some(share) => {
                text::number(share)? / 100.0 * self.amount(UNLESS_ZERO.iter().find(|known| known.0 == key)?.2)?
            }
            None => text::number(word)?,
        };
        (value > 0.0).then_some((value * 1e4).round() / 1e4)
    }
}
