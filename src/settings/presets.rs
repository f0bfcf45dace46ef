//! Machines and materials as JSON files: the built-in ones, and the user's own.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{Machine, Material, SettingsError, respell};
use crate::files;

/// The version that every saved preset states under `format`.
const FORMAT: u64 = 1;
const MAX_FILE_BYTES: u64 = 4 << 20;
pub const DEFAULT_MACHINE: &str = "generic";

macro_rules! embedded {
    ($folder:literal: $($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../presets/", $folder, $name, ".json")))),+]
    };
}

/// Something that is kept as a preset file.
pub trait Preset: Serialize + DeserializeOwned {
    const NOUN: &str;
    const BUILT_IN: &[(&str, &str)];

    #[cfg(any(test, feature = "gui"))]
    fn name(&self) -> &str;
}

impl Preset for Machine {
    const NOUN: &str = "machine";
    const BUILT_IN: &[(&str, &str)] = embedded!("": "generic", "generic-dual", "generic-hybrid", "generic-mixer", "marlin-mixing", "ender-3", "prusa-mk3s", "ultimaker-2", "nscrypt-3dn", "cmmb", "cupcake", "generic-dlp", "b9creator");

    #[cfg(any(test, feature = "gui"))]
    fn name(&self) -> &str {
        &self.name
    }
}

impl Preset for Material {
    const NOUN: &str = "material";
    const BUILT_IN: &[(&str, &str)] = embedded!("materials/": "pla", "petg", "abs", "tpu", "pva", "pcl", "silver-paste", "hydrogel", "filled-silicone", "light-cured-resin");

    #[cfg(any(test, feature = "gui"))]
    fn name(&self) -> &str {
        &self.name
    }
}

/// The folder for the user's presets and preferences. `INLAY_CONFIG_DIR` moves it.
pub fn config_folder() -> Option<PathBuf> {
    let standard = || directories::ProjectDirs::from("", "", "inlay").map(|folders| folders.config_dir().to_owned());
    std::env::var_os("INLAY_CONFIG_DIR").map(PathBuf::from).or_else(standard)
}

/// A machine by built-in name, by the name of a user's preset, or by path.
pub fn machine(name: &str) -> Result<Machine, SettingsError> {
    find(name, config_folder().as_deref())
}

/// A material by built-in name, by the name of a user's preset, or by path.
pub fn material(name: &str) -> Result<Material, SettingsError> {
    find(name, config_folder().as_deref())
}

pub(super) fn built_in_material(name: &str) -> Result<Material, SettingsError> {
    built_in(name).unwrap_or_else(|| Err(absent::<Material>(name, None)))
}

fn built_in<P: Preset>(name: &str) -> Option<Result<P, SettingsError>> {
    let found = P::BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(known, text)| from_json(text, known))
}

/// Whether a name is taken by a preset that ships with Inlay.
#[cfg(any(test, feature = "gui"))]
pub fn is_built_in<P: Preset>(name: &str) -> bool {
    built_in::<P>(&file_stem(name)).is_some()
}

pub fn find<P: Preset>(name: &str, config: Option<&Path>) -> Result<P, SettingsError> {
    if let Some(preset) = built_in(name) {
        return preset;
    }
    let own = config.map(|config| user_file::<P>(config, name));
    match [Some(PathBuf::from(name)), own].into_iter().flatten().find(|path| path.is_file()) {
        Some(path) => load(&path),
        None => Err(absent::<P>(name, config)),
    }
}

fn absent<P: Preset>(name: &str, config: Option<&Path>) -> SettingsError {
    let known = names::<P>(config).join(", ");
    SettingsError::Preset(format!("no {} or file is named `{name}`; there are {known}", P::NOUN))
}

/// The built-in names, then the user's own.
pub fn names<P: Preset>(config: Option<&Path>) -> Vec<String> {
    let entries = config.and_then(|config| fs::read_dir(user_folder::<P>(config)).ok()).into_iter().flatten().flatten();
    let mut own: Vec<String> =
        entries.filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".json")?.to_owned())).collect();
    own.sort();
    P::BUILT_IN.iter().map(|(name, _)| (*name).to_owned()).chain(own).collect()
}

pub fn load<P: Preset>(path: &Path) -> Result<P, SettingsError> {
    let origin = path.display().to_string();
    let unreadable = |cause: std::io::Error| SettingsError::Preset(format!("cannot read {origin}: {cause}"));
    if fs::metadata(path).map_err(unreadable)?.len() > MAX_FILE_BYTES {
        return Err(SettingsError::Preset(format!("{origin} is over the limit of 4 MiB for a preset")));
    }
    from_json(&files::decode_text(&fs::read(path).map_err(unreadable)?), &origin)
}

pub fn from_json<P: Preset>(text: &str, origin: &str) -> Result<P, SettingsError> {
    let refused =
        |cause: String| SettingsError::Preset(format!("{origin} is not a usable {} preset: {cause}", P::NOUN));
    let mut values: Map<String, Value> =
        serde_json::from_str(&respell::as_json(text)).map_err(|cause| refused(cause.to_string()))?;
    match values.remove("format") {
        Some(format) if format.as_f64().is_none_or(|format| format > FORMAT as f64) => {
            Err(refused(format!("it has format {format}, and this Inlay reads up to {FORMAT}")))
        }
        _ => serde_json::from_value(Value::Object(values)).map_err(|cause| refused(cause.to_string())),
    }
}

pub fn save<P: Preset>(preset: &P, path: &Path) -> Result<(), SettingsError> {
    #[derive(Serialize)]
    struct Stored<'a, P> {
        format: u64,
        #[serde(flatten)]
        preset: &'a P,
    }
    serde_json::to_vec_pretty(&Stored { format: FORMAT, preset })
        .map_err(std::io::Error::from)
        .and_then(|bytes| files::write_atomically(path, &bytes))
        .map_err(|cause| SettingsError::Preset(format!("cannot write {}: {cause}", path.display())))
}

/// Saves among the user's presets, under the preset's name.
#[cfg(any(test, feature = "gui"))]
pub fn save_as_own<P: Preset>(preset: &P, config: &Path) -> Result<(), SettingsError> {
    if file_stem(preset.name()).is_empty() || is_built_in::<P>(preset.name()) {
        return Err(SettingsError::Preset(format!("give the {} a name that no built-in one has", P::NOUN)));
    }
    let folder = user_folder::<P>(config);
    fs::create_dir_all(&folder)
        .map_err(|cause| SettingsError::Preset(format!("cannot make {}: {cause}", folder.display())))?;
    save(preset, &user_file::<P>(config, preset.name()))
}

fn user_folder<P: Preset>(config: &Path) -> PathBuf {
    config.join(format!("{}s", P::NOUN))
}

fn user_file<P: Preset>(config: &Path, name: &str) -> PathBuf {
    user_folder::<P>(config).join(format!("{}.json", file_stem(name)))
}

/// A name as a file name that cannot leave its folder.
fn file_stem(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase()
}
