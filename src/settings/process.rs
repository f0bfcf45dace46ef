//! The processes that a tool can have, and what each can do. Other code asks these questions, and names no process.
//! How each one moves is in `plan::process`.

use super::declare::choice;
use super::{Head, Key, Script, key};

choice!(
    /// How a tool starts, stops and meters its flow.
    Process { Filament = "filament", Syringe = "syringe", Valve = "valve", Jet = "jet", Light = "light", Projector = "projector" }
);

/// What a tool does to a layer.
#[derive(Clone, Copy, PartialEq)]
enum Output {
    /// Beads, sized by how far an axis feeds.
    FedLines,
    /// Beads of a fixed flow, sized by the head's speed.
    TimedLines,
    Drops,
    /// Light, on what other tools have laid.
    Cure,
    /// A whole layer at once.
    Masks,
}

/// The key of a script, with the way to its text.
type ScriptField = (Key<Head, Script>, fn(&Head) -> &Script);

macro_rules! script {
    ($name:ident) => {
        (key!(Head::$name), |head| &head.$name)
    };
}

struct Capabilities {
    output: Output,
    /// Its material is heated to flow, and sets as it cools.
    melts: bool,
    /// The groups of [`Head`] settings that only some processes have.
    groups: &'static [&'static str],
    /// It cannot work while one of these is empty.
    needed_scripts: &'static [ScriptField],
    /// Ends what would go on by itself once the moves have stopped.
    stop_script: Option<ScriptField>,
}

const FILAMENT: Capabilities = Capabilities {
    output: Output::FedLines,
    melts: true,
    groups: &["Feed", "Retraction", "Mixing", "Heating"],
    needed_scripts: &[],
    stop_script: None,
};
const SYRINGE: Capabilities =
    Capabilities { melts: false, groups: &["Feed", "Dispensing", "Plunger", "Retraction", "Mixing"], ..FILAMENT };
const VALVE: Capabilities = Capabilities {
    output: Output::TimedLines,
    melts: false,
    groups: &["Dispensing", "Valve"],
    needed_scripts: &[script!(open_script), script!(close_script)],
    stop_script: Some(script!(close_script)),
};
const JET: Capabilities = Capabilities {
    output: Output::Drops,
    melts: false,
    groups: &["Jet"],
    needed_scripts: &[script!(drop_script)],
    stop_script: None,
};
const LIGHT: Capabilities = Capabilities {
    output: Output::Cure,
    melts: false,
    groups: &["Light"],
    needed_scripts: &[script!(light_on_script), script!(light_off_script)],
    stop_script: Some(script!(light_off_script)),
};
const PROJECTOR: Capabilities = Capabilities {
    output: Output::Masks,
    melts: false,
    groups: &["Projector"],
    needed_scripts: &[script!(lift_script), script!(lower_script)],
    stop_script: None,
};

/// In the order of [`Process`].
const CAPABILITIES: [Capabilities; Process::WORDS.len()] = [FILAMENT, SYRINGE, VALVE, JET, LIGHT, PROJECTOR];

impl Process {
    fn capabilities(self) -> &'static Capabilities {
        &CAPABILITIES[self as usize]
    }

    /// Whether an axis pushes the material out.
    pub fn has_feed_axis(self) -> bool {
        self.capabilities().output == Output::FedLines
    }

    /// Whether the material flows at one rate for as long as it is switched on.
    pub fn has_fixed_flow(self) -> bool {
        self.capabilities().output == Output::TimedLines
    }

    pub fn lays_lines(self) -> bool {
        self.has_feed_axis() || self.has_fixed_flow()
    }

    pub fn lays_drops(self) -> bool {
        self.capabilities().output == Output::Drops
    }

    /// Whether it follows other tools, and lays nothing itself.
    pub fn cures(self) -> bool {
        self.capabilities().output == Output::Cure
    }

    /// Whether it exposes whole layers, and has no strokes.
    pub fn projects(self) -> bool {
        self.capabilities().output == Output::Masks
    }

    /// Whether it lays plastic, which is heated, cooled, and stiff enough for bridges and towers.
    pub fn melts(self) -> bool {
        self.capabilities().melts
    }

    pub fn lays_paste(self) -> bool {
        self.lays_lines() && !self.melts()
    }

    /// Whether a group of [`Head`] settings means anything for this process.
    pub fn uses_group(self, group: &str) -> bool {
        let is_special = CAPABILITIES.iter().any(|each| each.groups.contains(&group));
        if is_special { self.capabilities().groups.contains(&group) } else { group == "Tool" || !self.projects() }
    }
}

impl Head {
    /// The first script that the process needs, and that is empty.
    pub fn missing_script(&self) -> Option<Key<Head, Script>> {
        let mut needed = self.process.capabilities().needed_scripts.iter();
        needed.find(|(_, script)| script(self).0.trim().is_empty()).map(|&(key, _)| key)
    }

    /// What ends a flow or a light that would go on by itself after a job is stopped.
    pub fn stop_script(&self) -> Option<&Script> {
        self.process.capabilities().stop_script.map(|(_, script)| script(self))
    }
}
