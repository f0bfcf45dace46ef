//! The order of the modules.

use std::fs;
use std::path::{Path, PathBuf};

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// A file without its comments and its tests. Tests may make their input with any module.
fn code_of(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    code.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

fn first_word(text: &str) -> String {
    text.trim().chars().take_while(|it| it.is_alphanumeric() || *it == '_').collect()
}

fn modules_used(file: &Path) -> Vec<String> {
    let code = code_of(file);
    let paths = code.split("crate::").skip(1);
    let heads = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![path],
    });
    heads.map(first_word).collect()
}

#[test]
fn a_module_uses_only_the_rows_above_it_and_its_own_row_without_a_cycle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(source.join("lib.rs")).unwrap().replace('\r', "");
    let rows = root.split("\n\n").enumerate();
    let modules: Vec<(usize, &str)> = rows
        .flat_map(|(row, text)| {
            text.lines().filter_map(move |line| Some((row, line.strip_prefix("mod ")?.strip_suffix(';')?)))
        })
        .collect();
    let mut uses = Vec::new();
    for &(row, name) in &modules {
        let files = files_under(source.join(name)).into_iter().chain([source.join(format!("{name}.rs"))]);
        for file in files.filter(|file| !file.strip_prefix(&source).unwrap().to_string_lossy().contains("tests")) {
            let used = modules_used(&file);
            for &(other_row, other) in
                modules.iter().filter(|(_, other)| *other != name && used.iter().any(|it| it == other))
            {
                assert!(other_row <= row, "{} uses {other}, which comes after {name}", file.display());
                uses.push((name, other));
            }
        }
    }
    assert!(uses.contains(&("plan", "slice")), "the imports are not being read");
    // Taking away what uses nothing, again and again, leaves only cycles.
    for _ in &modules {
        let users: Vec<&str> = uses.iter().map(|(user, _)| *user).collect();
        uses.retain(|(_, used)| users.contains(used));
    }
    uses.dedup();
    assert_eq!(uses, [], "these imports lead into a cycle");
}

/// Front ends may name the stages' plain data, to draw it. What makes or checks a job they leave to `job`.
#[test]
fn front_ends_reach_the_pipeline_only_through_job_and_printer() {
    let stages = ["slice", "plan", "verify", "resin"];
    let data = [
        "slice::Porosity",
        "slice::MixField",
        "slice::bed_from_input",
        "slice::direction",
        "resin::Stack",
        "resin::Mask",
        "resin::Masks",
        "resin::Pattern",
        "resin::Format",
    ];
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = ["api", "app", "cli"].into_iter().flat_map(|front| files_under(source.join(front)));
    let mut seen = Vec::new();
    for file in files.filter(|file| !file.strip_prefix(&source).unwrap().to_string_lossy().contains("tests")) {
        let code = code_of(&file);
        for path in stages.iter().flat_map(|stage| paths_into(&code, stage)) {
            assert!(data.contains(&path.as_str()), "{} uses {path}", file.display());
            seen.push(path);
        }
        for inner in ["Program::read(", "Connection::open(", "Session::"] {
            assert!(!code.contains(inner), "{} calls {inner}", file.display());
        }
    }
    assert_eq!(data.iter().find(|path| !seen.iter().any(|it| it == *path)), None, "no front end uses this");
}

/// Each `crate::MODULE::NAME` in some code, with a list in braces taken apart.
fn paths_into(code: &str, module: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for rest in code.split(&format!("crate::{module}")).skip(1) {
        let names = match (rest.strip_prefix("::{"), rest.strip_prefix("::")) {
            (Some(list), _) => list.split('}').next().unwrap().split(',').map(first_word).collect(),
            (None, Some(name)) => vec![first_word(name)],
            (None, None) => vec!["self".into()],
        };
        paths.extend(names.iter().filter(|name| !name.is_empty()).map(|name| format!("{module}::{name}")));
    }
    paths
}

#[test]
fn the_architecture_page_names_every_module() {
    let page = include_str!("../../docs/architecture.md");
    for name in include_str!("../../src/lib.rs").lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
    {
        assert!(page.contains(&format!("| `{name}` |")), "{name}");
    }
}
