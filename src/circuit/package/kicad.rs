//! Finds the footprint libraries and the 3D models of an installed KiCad, and those beside a design.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::files::decode_text;
use crate::formats::netlist::read_library_table;
use crate::formats::{FileError, Source, extension};

/// Set to anything but 0, it hides the installed libraries.
const HIDING_VARIABLE: &str = "INLAY_NO_KICAD";
const TABLE: &str = "fp-lib-table";
const FLATPAK_LIBRARY: &str = "flatpak/runtime/org.kicad.KiCad.Library";

/// Folders only: no footprint is listed or read until it is asked for.
#[derive(Clone, Debug, Default)]
pub struct KicadLibraries {
    /// Each `.pretty` folder with its nickname. The first of a nickname counts.
    pub(super) folders: Vec<(String, PathBuf)>,
    variables: BTreeMap<String, PathBuf>,
    footprint_roots: Vec<PathBuf>,
    model_roots: Vec<PathBuf>,
}

/// Where to look for KiCad.
#[derive(Default)]
pub(super) struct Places {
    pub variables: BTreeMap<String, PathBuf>,
    /// Folders that may hold `footprints` and `3dmodels`.
    pub shares: Vec<PathBuf>,
    /// Folders that may hold the global table and `kicad_common.json`.
    pub configs: Vec<PathBuf>,
}

impl Places {
    pub fn of_this_computer() -> Self {
        // A test's result must not depend on what is installed.
        if cfg!(test) || std::env::var_os(HIDING_VARIABLE).is_some_and(|value| !value.is_empty() && value != "0") {
            return Self::default();
        }
        let variables: BTreeMap<String, PathBuf> =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into()))).collect();
        let base = directories::BaseDirs::new();
        let user = |folder: fn(&directories::BaseDirs) -> &Path| base.as_ref().map(|base| folder(base).to_owned());
        let mut shares: Vec<PathBuf> = [
            "/usr/local/share/kicad",
            "/usr/share/kicad",
            "/snap/kicad/current/usr/share/kicad",
            "/Applications/KiCad/KiCad.app/Contents/SharedSupport",
            "/Library/Application Support/kicad",
        ]
        .map(PathBuf::from)
        .into();
        let programs =
            [variables.get("ProgramFiles").cloned(), variables.get("LOCALAPPDATA").map(|at| at.join("Programs"))];
        let installs = programs.into_iter().flatten().flat_map(|at| versions(&at.join("KiCad")));
        shares.extend(installs.map(|at| at.join("share/kicad")));
        for root in [user(|base| base.data_dir()), Some("/var/lib".into())].into_iter().flatten() {
            for library in ["Footprints", "Packages3D"] {
                let branch = format!("{FLATPAK_LIBRARY}.{library}/{}/stable/active/files", std::env::consts::ARCH);
                shares.push(root.join(branch));
            }
        }
        let configs = [
            variables.get("KICAD_CONFIG_HOME").cloned(),
            user(|base| base.preference_dir()).map(|at| at.join("kicad")),
            user(|base| base.home_dir()).map(|at| at.join(".var/app/org.kicad.KiCad/config/kicad")),
        ];
        Self { configs: configs.into_iter().flatten().flat_map(|at| versions(&at)).collect(), variables, shares }
    }
}

/// In the order of their names. A folder that cannot be read has none.
pub(super) fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort_by_cached_key(|path| (path.with_extension(""), path.clone()));
    paths
}

/// The folders such as `9.0` in a folder, the newest first, and then that folder, which KiCad 5 uses.
fn versions(folder: &Path) -> Vec<PathBuf> {
    let number = |path: PathBuf| Some((path.file_name()?.to_str()?.parse::<f64>().ok()?, path));
    let mut numbered: Vec<(f64, PathBuf)> = entries(folder).into_iter().filter_map(number).collect();
    numbered.sort_by(|a, b| b.0.total_cmp(&a.0));
    numbered.into_iter().map(|(_, path)| path).chain([folder.to_owned()]).collect()
}

fn is_footprint_variable(name: &str) -> bool {
    name == "KISYSMOD" || name.starts_with("KICAD") && name.ends_with("_FOOTPRINT_DIR")
}

fn is_model_variable(name: &str) -> bool {
    name == "KISYS3DMOD" || name.starts_with("KICAD") && name.ends_with("_3DMODEL_DIR")
}

/// The variables that the user has set in KiCad's own preferences.
fn configured(config: &Path) -> Option<BTreeMap<String, PathBuf>> {
    let bytes = Source::read(&config.join("kicad_common.json")).ok()?.bytes;
    let mut common: serde_json::Value = serde_json::from_str(&decode_text(&bytes)).ok()?;
    serde_json::from_value(common.pointer_mut("/environment/vars")?.take()).ok()
}

impl KicadLibraries {
    /// A table that cannot be read is returned beside the libraries that were found without it.
    pub(super) fn find(Places { mut variables, shares, configs }: Places) -> (Self, Option<FileError>) {
        let config = configs.iter().find(|config| config.join(TABLE).is_file());
        for (name, value) in config.and_then(|config| configured(config)).unwrap_or_default() {
            variables.entry(name).or_insert(value);
        }
        // As in KiCad, a variable that is set takes the place of the usual folders.
        let roots = |is_its: fn(&str) -> bool, names: &[&str]| -> Vec<PathBuf> {
            let set: Vec<_> =
                variables.iter().rev().filter(|(name, _)| is_its(name)).map(|(_, at)| at.clone()).collect();
            let usual = shares.iter().flat_map(|share| names.iter().map(|name| share.join(name)));
            if set.is_empty() { usual.filter(|root| root.is_dir()).collect() } else { set }
        };
        let footprint_roots = roots(is_footprint_variable, &["footprints", "modules"]);
        let model_roots = roots(is_model_variable, &["3dmodels", "modules/packages3d"]);
        let mut found = Self { folders: Vec::new(), variables, footprint_roots, model_roots };
        let fault = config.and_then(|config| found.add_table(config).err());
        found.footprint_roots.clone().iter().for_each(|root| found.add_folders(root));
        (found, fault)
    }

    /// With the libraries of the design in `folder` before all others.
    pub(super) fn beside(&self, folder: &Path) -> (Self, Option<FileError>) {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let mut found = Self { folders: Vec::new(), ..self.clone() };
        found.variables.insert("KIPRJMOD".into(), folder.into());
        let fault = folder.join(TABLE).is_file().then(|| found.add_table(folder).err()).flatten();
        found.add_folders(folder);
        self.folders.iter().for_each(|(nickname, path)| found.add(nickname, path));
        (found, fault)
    }

    fn add(&mut self, nickname: &str, path: &Path) {
        if self.folders.iter().all(|(known, _)| known != nickname) {
            self.folders.push((nickname.into(), path.into()));
        }
    }

    fn add_table(&mut self, folder: &Path) -> Result<(), FileError> {
        let path = folder.join(TABLE);
        let rows =
            read_library_table(&decode_text(&Source::read(&path)?.bytes)).map_err(|cause| cause.reading(&path))?;
        for row in rows {
            if let Some(library) = self.expand(&row.path, folder).into_iter().find(|library| library.is_dir()) {
                self.add(&row.nickname, &library);
            }
        }
        Ok(())
    }

    fn add_folders(&mut self, root: &Path) {
        for path in entries(root).iter().filter(|path| extension(path) == "pretty") {
            self.add(&path.file_stem().unwrap_or_default().to_string_lossy(), path);
        }
    }

    /// The places that a path with a leading variable may mean. One version's variable serves for another's.
    fn expand(&self, text: &str, base: &Path) -> Vec<PathBuf> {
        let text = text.replace('\\', "/");
        let variable = text.strip_prefix("${").or(text.strip_prefix("$(")).and_then(|rest| rest.split_once(['}', ')']));
        let Some((name, rest)) = variable else { return vec![base.join(&text)] };
        let others = match name {
            _ if is_footprint_variable(name) => &self.footprint_roots[..],
            _ if is_model_variable(name) => &self.model_roots,
            _ => &[],
        };
        self.variables.get(name).into_iter().chain(others).map(|root| root.join(rest.trim_start_matches('/'))).collect()
    }

    /// The file of `LIBRARY:NAME`, and whether it is in that library. KiCad's libraries have been renamed over the
    /// years, so the others are asked too.
    pub(super) fn footprint(&self, footprint: &str) -> Option<(PathBuf, bool)> {
        let (nickname, name) = footprint.split_once(':').unwrap_or(("", footprint));
        // A netlist names a file in a library, and never a way out of it.
        if name.is_empty() || name.contains(['/', '\\', ':']) {
            return None;
        }
        let named = self.folders.iter().filter(|(known, _)| known == nickname);
        named.chain(&self.folders).find_map(|(known, folder)| {
            let path = folder.join(format!("{name}.kicad_mod"));
            path.is_file().then(|| (path, nickname.is_empty() || known == nickname))
        })
    }

    /// The VRML file of a model, which lies beside the STEP file that newer footprints name.
    pub(super) fn model(&self, reference: &str, beside: Option<&Path>) -> Option<PathBuf> {
        let own = beside.into_iter().chain(self.variables.get("KIPRJMOD").map(PathBuf::as_path));
        let bases = own.chain(self.model_roots.iter().map(PathBuf::as_path));
        bases
            .flat_map(|base| self.expand(reference, base))
            .map(|path| path.with_extension("wrl"))
            .find(|path| path.is_file())
    }
}
