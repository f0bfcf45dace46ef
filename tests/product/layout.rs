//! The order of the modules.

use std::fs;
use std::path::{Path, PathBuf};

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// The modules that a file names outside its tests. Tests may make their input with any module.
fn modules_used(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let word = |text: &str| text.trim().chars().take_while(|it| it.is_alphanumeric() || *it == '_').collect();
    let paths = code.split("crate::").skip(1);
    let heads = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![path],
    });
    heads.map(word).collect()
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

#[test]
fn the_architecture_page_names_every_module() {
    let page = include_str!("../../docs/architecture.md");
    for name in include_str!("../../src/lib.rs").lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
    {
        assert!(page.contains(&format!("| `{name}` |")), "{name}");
    }
}
