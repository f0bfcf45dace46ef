//! What the Print workspace keeps between runs. API keys are never among it.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::files;
use crate::host::{ServerKind, VIRTUAL};

const FILE_NAME: &str = "printing.json";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PrintPreferences {
    format: u32,
    pub port: String,
    pub baud: Option<u32>,
    pub virtual_speed: f64,
    /// The projector's, from 1.
    pub display: Option<usize>,
    pub macros: Vec<Macro>,
    pub server: ServerKind,
    pub server_url: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Macro {
    pub name: String,
    pub gcode: String,
}

impl Default for PrintPreferences {
    fn default() -> Self {
        let macros = [("Motors off", "M84"), ("Report position", "M114")];
        Self {
            format: 1,
            port: VIRTUAL.into(),
            baud: None,
            display: None,
            virtual_speed: 20.0,
            macros: macros.map(|(name, gcode)| Macro { name: name.into(), gcode: gcode.into() }).into(),
            server: ServerKind::default(),
            server_url: String::new(),
        }
    }
}

impl PrintPreferences {
    /// A missing or damaged file gives the defaults.
    pub fn load(config: &Path) -> Self {
        let bytes = fs::read(config.join(FILE_NAME)).unwrap_or_default();
        serde_json::from_str(&files::decode_text(&bytes))
            .ok()
            .filter(|read: &Self| read.virtual_speed > 0.0)
            .unwrap_or_default()
    }

    pub fn is_virtual(&self) -> bool {
        self.port == VIRTUAL
    }

    pub fn save(&self, config: &Path) -> std::io::Result<()> {
        fs::create_dir_all(config)?;
        files::write_atomically(&config.join(FILE_NAME), &serde_json::to_vec_pretty(self)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_still_loads() {
        let loaded = PrintPreferences::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/config-1"));
        assert_eq!(
            (loaded.baud, loaded.server, &*loaded.macros[0].gcode),
            (Some(115_200), ServerKind::Moonraker, "G29")
        );
    }
}
