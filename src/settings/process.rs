//! The processes that a tool can have, and what each one is.

use super::declare::choice;

choice!(
    /// How a tool starts, stops and meters its flow.
    Process { Filament = "filament", Syringe = "syringe", Valve = "valve", Jet = "jet", Light = "light", Projector = "projector" }
);

impl Process {
    /// Whether an axis pushes the material out.
    pub fn has_feed_axis(self) -> bool {
        matches!(self, Self::Filament | Self::Syringe)
    }

    /// Whether a group of [`Head`] settings means anything for this process.
    pub fn uses_group(self, group: &str) -> bool {
        match group {
            "Tool" => true,
            "Projector" => self == Self::Projector,
            "Feed" | "Retraction" | "Mixing" => self.has_feed_axis(),
            "Heating" => self == Self::Filament,
            "Valve" => self == Self::Valve,
            "Jet" => self == Self::Jet,
            "Light" => self == Self::Light,
            _ => self != Self::Projector,
        }
    }
}
