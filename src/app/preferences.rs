//! What the window remembers between runs. A missing or damaged file gives the defaults.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::files;
use crate::settings::{Machine, presets};

const FILE_NAME: &str = "preferences.json";
const MAX_RECENT: usize = 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    format: u32,
    pub theme: ThemeChoice,
    pub slice_after_edits: bool,
    pub start_page: bool,
    /// The newest first.
    pub recent_files: Vec<PathBuf>,
    /// The preset that was chosen last.
    pub machine: Option<String>,
    /// The user's own footprints and bodies.
    pub package_folder: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ThemeChoice {
    System,
    Light,
    Dark,
}

impl From<ThemeChoice> for egui::ThemePreference {
    fn from(choice: ThemeChoice) -> Self {
        match choice {
            ThemeChoice::System => Self::System,
            ThemeChoice::Light => Self::Light,
            ThemeChoice::Dark => Self::Dark,
        }
    }
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            format: 1,
            theme: ThemeChoice::System,
            slice_after_edits: true,
            start_page: true,
            recent_files: Vec::new(),
            machine: None,
            package_folder: None,
        }
    }
}

impl Preferences {
    pub fn load(config: &Path) -> Self {
        let bytes = fs::read(config.join(FILE_NAME)).unwrap_or_default();
        serde_json::from_str(&files::decode_text(&bytes)).unwrap_or_default()
    }

    /// The machine that the user chose last, if it is still there, or else the default one.
    pub fn preferred_machine(&self, config: Option<&Path>) -> Machine {
        let chosen = self.machine.as_deref().and_then(|name| presets::find(name, config).ok());
        chosen
            .unwrap_or_else(|| presets::find(presets::DEFAULT_MACHINE, None).expect("the default machine is built in"))
    }

    pub fn save(&self, config: &Path) -> std::io::Result<()> {
        fs::create_dir_all(config)?;
        files::write_atomically(&config.join(FILE_NAME), &serde_json::to_vec_pretty(self)?)
    }

    pub fn remember(&mut self, path: &Path) {
        // JSON cannot hold a path that is not Unicode.
        let Some(path) = std::path::absolute(path).ok().filter(|path| path.to_str().is_some()) else { return };
        self.recent_files.retain(|known| *known != path);
        self.recent_files.insert(0, path);
        self.recent_files.truncate(MAX_RECENT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn preferences_of_format_1_still_load() {
        let loaded = Preferences::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/config-1"));
        let (recent_files, machine) = (vec![PathBuf::from("/models/lid.stl")], Some("ender-3".into()));
        assert_eq!(
            loaded,
            Preferences {
                package_folder: None,
                format: 1,
                theme: ThemeChoice::Light,
                slice_after_edits: false,
                start_page: true,
                recent_files,
                machine
            }
        );
    }
}
