//! A PrusaSlicer config export or bundle as one table of values, which remembers the keys that were asked for.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use crate::formats::{FormatError, limits, text};

type Table = BTreeMap<String, String>;

#[derive(Default)]
pub struct Config {
    values: Table,
    used: RefCell<BTreeSet<String>>,
    /// For a bundle, the presets that were taken from it.
    pub chosen: Vec<String>,
}

/// In the order of the file. The text before the first heading has an empty name.
struct Sections(Vec<(String, Table)>);

impl Config {
    pub fn read(text: &str) -> Result<Self, FormatError> {
        let sections = Sections::read(text)?;
        let mut config = Self { values: sections.0[0].1.clone(), ..Self::default() };
        for kind in ["printer", "print", "filament"] {
            let names = sections.choice(kind);
            let mut tables = Vec::new();
            for name in &names {
                tables.push(sections.resolved(kind, name, 0, &mut 0)?);
                config.chosen.push(format!("{kind} {name:?}"));
            }
            // A flat config lists one value for each extruder.
            for key in tables.first().into_iter().flat_map(Table::keys) {
                let each: Vec<&str> = tables.iter().map(|table| table.get(key).map_or("", String::as_str)).collect();
                config.values.insert(key.clone(), each.join(";"));
            }
            config.values.extend(names.first().map(|name| (format!("{kind}_settings_id"), (*name).to_owned())));
        }
        config.read_decimal_commas()?;
        Ok(config)
    }

    /// A comma also separates the extruders, so it is a decimal one only in a profile whose sizes allow no other reading.
    fn read_decimal_commas(&mut self) -> Result<(), FormatError> {
        let is_decimal = |key: &str| {
            let pair = self.peek(key).and_then(|value| value.split_once(','));
            // No nozzle or layer measures 0, and no filament 10 mm.
            pair.is_some_and(|(whole, rest)| whole == "0" || rest.parse::<u32>().is_ok_and(|rest| rest >= 10))
        };
        if !["nozzle_diameter", "filament_diameter", "layer_height"].into_iter().any(is_decimal) {
            return Ok(());
        }
        // The `machine_` limits are pairs, for the normal and the quiet mode.
        for (_, value) in self.values.iter_mut().filter(|(key, _)| !key.starts_with("machine_")) {
            if text::number(value.trim_end_matches('%')).is_some() {
                *value = value.replacen(',', ".", 1);
            }
        }
        if self.peek("nozzle_diameter").is_some_and(|list| list.contains(',')) {
            let problem =
                "it has decimal commas, and commas also separate its extruders; write its numbers with points";
            return Err(FormatError::Invalid(problem.into()));
        }
        Ok(())
    }

    /// A value, without counting it as carried over.
    pub fn peek(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.used.borrow_mut().insert(key.into());
        self.peek(key)
    }

    /// One extruder's entry in a list, or else the first.
    pub fn item(&self, key: &str, tool: usize) -> Option<&str> {
        self.text(key).and_then(|list| nth(list, tool))
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        text::number(self.text(key)?.trim_end_matches('%'))
    }

    /// The keys that nobody asked for, apart from those that are empty or off.
    pub fn unused(&self) -> Vec<&str> {
        let is_off = |value: &str| {
            value
                .split([',', ';'])
                .all(|item| ["", "0", "0%", "nil", "none", "disabled", "\"\""].contains(&item.trim()))
        };
        let used = self.used.borrow();
        self.values
            .iter()
            .filter(|(key, value)| !used.contains(*key) && !is_off(value))
            .map(|(key, _)| key.as_str())
            .collect()
    }
}

pub fn nth(list: &str, place: usize) -> Option<&str> {
    let mut items = list.split([',', ';']).map(|item| item.trim().trim_matches('"'));
    items.clone().nth(place).or(items.next()).filter(|item| !["", "nil"].contains(item))
}

impl Sections {
    fn read(text: &str) -> Result<Self, FormatError> {
        let mut sections = vec![(String::new(), Table::new())];
        for (line, content) in (1..).zip(text.split('\n').flat_map(|line| line.trim_end().split('\r')).map(str::trim)) {
            if let Some(name) = content.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                sections.push((name.into(), Table::new()));
            } else if !content.is_empty() && !content.starts_with(['#', ';']) {
                let problem =
                    || FormatError::Syntax { line, problem: "a PrusaSlicer .ini has `key = value` here".into() };
                let (key, value) = content.split_once('=').ok_or_else(problem)?;
                // A list of texts has quotes around each, and they stay for `nth`.
                let unquoted = value.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
                let value = unquoted.filter(|inside| !inside.contains('"')).unwrap_or(value);
                let last = sections.len() - 1;
                sections[last].1.insert(key.trim().to_lowercase(), value.trim().into());
            }
        }
        Ok(Self(sections))
    }

    fn get(&self, name: &str) -> Option<&Table> {
        self.0.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, table)| table)
    }

    /// The presets of a kind that were in use when the bundle was written, or else its first. Starred ones are only bases.
    fn choice(&self, kind: &str) -> Vec<&str> {
        let keys = [kind.to_owned()].into_iter().chain((1..).map(|extruder| format!("{kind}_{extruder}")));
        let in_use = keys.map_while(|key| self.get("presets")?.get(&key)).map(String::as_str);
        let present: Vec<&str> = in_use.take(64).filter(|name| self.get(&format!("{kind}:{name}")).is_some()).collect();
        let all = self.0.iter().filter_map(|(name, _)| name.strip_prefix(kind)?.strip_prefix(':'));
        if present.is_empty() { all.filter(|name| !name.starts_with('*')).take(1).collect() } else { present }
    }

    /// A preset with all that it inherits. A parent that the bundle lacks is one of PrusaSlicer's own, already merged in.
    fn resolved(&self, kind: &str, name: &str, depth: usize, visits: &mut usize) -> Result<Table, FormatError> {
        *visits += 1;
        limits::NESTING.check(depth.max(*visits / 8))?;
        let Some(own) = self.get(&format!("{kind}:{name}")) else { return Ok(Table::new()) };
        let mut table = Table::new();
        let parents = own
            .get("inherits")
            .into_iter()
            .flat_map(|parents| parents.split(';'))
            .map(|parent| parent.trim().trim_matches('"'));
        for parent in parents.filter(|parent| *parent != name) {
            table.extend(self.resolved(kind, parent, depth + 1, visits)?);
        }
        table.extend(own.clone());
        Ok(table)
    }
}
