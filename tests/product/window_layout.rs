//! The order of the window's modules.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// Names from below `src`, such as `["app", "print", "jobs"]`.
type Module = Vec<String>;

/// Each module under a folder, with its code. Tests may use any module, and are left out.
fn modules(folder: &Path, parent: &[String]) -> Vec<(Module, String)> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let module = if name == "mod" { parent.to_vec() } else { [parent, std::slice::from_ref(&name)].concat() };
        if name == "tests" {
            continue;
        } else if path.is_dir() {
            found.extend(modules(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push((module, code(&fs::read_to_string(path).unwrap())));
        }
    }
    found
}

fn code(text: &str) -> String {
    let text = text.replace('\r', "");
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ")
}

/// The paths that a text starts with, where `a::{b, c::d}` is two. Returns the rest of the text too.
fn paths(text: &str) -> (Vec<Module>, &str) {
    let text = text.trim_start();
    if let Some(mut list) = text.strip_prefix('{') {
        let mut all = Vec::new();
        loop {
            let (some, rest) = paths(list);
            all.extend(some);
            let end = rest.find([',', '}']).unwrap();
            list = &rest[end + 1..];
            if rest[end..].starts_with('}') {
                return (all, list);
            }
        }
    }
    let (name, rest) = text.split_at(text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len()));
    let Some(rest) = rest.strip_prefix("::") else { return (vec![vec![name.into()]], rest) };
    let (tails, rest) = paths(rest);
    (tails.into_iter().map(|tail| [vec![name.into()], tail].concat()).collect(), rest)
}

/// What a module's code names through `crate::` and `super::`, each from below `src`.
fn imports(module: &Module, code: &str) -> Vec<Module> {
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let written = starts.filter(|(at, _)| !code[..*at].ends_with("::")).flat_map(|(at, _)| paths(&code[at..]).0);
    let resolve = |path: Module| {
        let mut resolved = module.clone();
        for name in path {
            match name.as_str() {
                "crate" => resolved.clear(),
                "super" => _ = resolved.pop(),
                _ => resolved.push(name),
            }
        }
        resolved
    };
    written.map(resolve).collect()
}

/// Which module uses which of its siblings, at every depth. A module's children count as the module.
fn uses_among_siblings(modules: &[(Module, String)]) -> BTreeSet<(String, String)> {
    let mut uses = BTreeSet::new();
    for (module, code) in modules {
        for used in imports(module, code) {
            let shared = module.iter().zip(&used).take_while(|(ours, theirs)| ours == theirs).count();
            if let (1.., Some(user), Some(used)) = (shared, module.get(..=shared), used.get(..=shared))
                && modules.iter().any(|(known, _)| known == used)
            {
                uses.insert((user.join("::"), used.join("::")));
            }
        }
    }
    uses
}

/// Taking away what uses nothing and what nothing uses, again and again, leaves only cycles.
fn cycles(mut uses: BTreeSet<(String, String)>) -> Vec<(String, String)> {
    loop {
        let before = uses.clone();
        uses.retain(|(user, used)| {
            before.iter().any(|other| other.0 == *used) && before.iter().any(|other| other.1 == *user)
        });
        if uses == before {
            return uses.into_iter().collect();
        }
    }
}

fn source(module: &str) -> Vec<(Module, String)> {
    modules(&PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("src").join(module), &[module.into()])
}

#[test]
fn no_module_of_the_window_imports_one_that_imports_it() {
    let uses = uses_among_siblings(&source("app"));
    for (user, used) in [("app::studio", "app::print"), ("app::print::controls", "app::print::heaters")] {
        assert!(uses.contains(&(user.into(), used.into())), "the imports are not being read");
    }
    assert_eq!(cycles(uses), [], "these imports form a cycle");
}

#[test]
fn a_cycle_is_found_through_a_child_and_a_list() {
    let module = |name: &str, code: &str| (name.split('/').map(String::from).collect(), code.to_owned());
    let mut modules = vec![
        module("app/a", "use super::{c::{self, C}, b::B};"),
        module("app/b", ""),
        module("app/b/child", "use super::B;"),
        module("app/c", ""),
    ];
    assert_eq!(cycles(uses_among_siblings(&modules)), []);
    modules[2].1 += "fn f() { super::super::a::g() }";
    assert_eq!(cycles(uses_among_siblings(&modules)).len(), 2);
}

#[test]
fn only_the_studio_is_given_the_studio() {
    for (module, code) in source("app").iter().filter(|(module, _)| module.get(1).is_some_and(|name| name != "studio"))
    {
        assert!(
            !code.contains("Studio"),
            "{} takes the whole window, and not the state that it needs",
            module.join("::")
        );
    }
}

#[test]
fn the_host_and_the_window_test_for_no_firmware_by_name() {
    let may_name_one = |module: &Module| module.iter().any(|name| name == "makebed" || name == "sim");
    for (module, code) in source("host").into_iter().chain(source("app")).filter(|(module, _)| !may_name_one(module)) {
        let mut named = code.split("Firmware::").skip(1);
        assert!(!named.any(|rest| rest.starts_with(char::is_uppercase)), "{} should ask a Dialect", module.join("::"));
    }
}
