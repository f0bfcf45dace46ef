//! The metadata with which Slic3r and its descendants (PrusaSlicer, Bambu Studio, OrcaSlicer) and Cura mark volumes.

use super::model::Metadata;
use super::xml::escaped;
use super::{Body, BodyRole};

/// Each role with its name in PrusaSlicer, in Bambu Studio, and as a Cura setting.
const ROLES: [(BodyRole, &str, &str, &str); 5] = [
    (BodyRole::Solid, "ModelPart", "normal_part", ""),
    (BodyRole::Modifier, "ParameterModifier", "modifier_part", "cura:infill_mesh"),
    (BodyRole::Negative, "NegativeVolume", "negative_part", ""),
    (BodyRole::SupportBlocker, "SupportBlocker", "support_blocker", "cura:anti_overhang_mesh"),
    (BodyRole::SupportEnforcer, "SupportEnforcer", "support_enforcer", ""),
];

/// A volume's keys and values for PrusaSlicer, escaped for XML.
pub fn metadata(body: &Body) -> [(&'static str, String); 3] {
    [
        ("name", escaped(&body.name)),
        ("volume_type", ROLES[body.role as usize].1.into()),
        ("extruder", body.tool.map_or(0, |tool| tool + 1).to_string()),
    ]
}

impl Metadata {
    /// Takes in one entry of metadata, if it is one that Inlay knows.
    pub fn learn(&mut self, key: &str, value: &str) {
        let (key, value) = (key.to_ascii_lowercase(), value.trim());
        let is_on = value == "1" || value.eq_ignore_ascii_case("true");
        let role_named = |name: &str| {
            ROLES.iter().find(|(_, prusa, bambu, _)| [prusa, bambu].iter().any(|each| each.eq_ignore_ascii_case(name)))
        };
        match key.trim_start_matches("slic3r.") {
            "name" => self.name = Some(value.into()),
            // Slic3r counts from 1, and 0 means the object's extruder.
            "extruder" => self.tool = value.parse::<u32>().ok().and_then(|number| number.checked_sub(1)),
            "cura:extruder_nr" => self.tool = value.parse().ok(),
            "volume_type" | "subtype" => self.role = role_named(value).map(|known| known.0),
            "modifier" | "cura:cutting_mesh" if is_on => self.role = self.role.or(Some(BodyRole::Modifier)),
            key if is_on && !key.is_empty() => {
                self.role = ROLES.iter().find(|known| known.3 == key).map(|known| known.0).or(self.role)
            }
            _ => {}
        }
    }
}
