//! The description of one setting, and the checking and wording of its values.

use serde_json::Value;

use super::{Gradient, SettingsError};

/// The first stage of slicing that a change to a setting invalidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Outlines,
    Walls,
    Skins,
    Infill,
    Plan,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Number,
    Integer,
    Bool,
    Choice(&'static [&'static str]),
    /// One line of free text.
    Text,
    /// G-code with `{placeholders}`.
    Script,
    /// So many numbers.
    Vector(usize),
    List(Box<Kind>),
    Gradient,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub key: &'static str,
    pub label: &'static str,
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub help: String,
    pub group: &'static str,
    pub kind: Kind,
    /// Null is allowed, and shown as [`Field::unset_word`].
    pub optional: bool,
    pub unset_word: &'static str,
    /// Holds for every number in the value.
    pub range: (f64, f64),
    #[cfg_attr(not(test), expect(dead_code, reason = "a test writes the reference page"))]
    pub default: Value,
    pub stage: Stage,
    /// One of the few that a form shows first.
    #[cfg_attr(not(any(test, feature = "gui")), expect(dead_code, reason = "only the window shows it"))]
    pub basic: bool,
    /// Cannot differ between parts or tools.
    pub job_only: bool,
}

/// Key suffixes and the units they stand for; a suffix comes before any that it ends with.
const UNITS: [(&str, &str); 15] = [
    ("_steps_per_mm", "steps/mm"),
    ("_ohm_m", "Ω·m"),
    ("_mm3_per_min", "mm³/min"),
    ("_mm3_per_s", "mm³/s"),
    ("_mm_per_s2", "mm/s²"),
    ("_mm_per_s", "mm/s"),
    ("_c_per_s", "°C/s"),
    ("_g_per_cm3", "g/cm³"),
    ("_percent", "%"),
    ("_mm3", "mm³"),
    ("_mm", "mm"),
    ("_deg", "°"),
    ("_kpa", "kPa"),
    ("_c", "°C"),
    ("_s", "s"),
];

impl Field {
    pub(super) fn range(self, min: f64, max: f64) -> Self {
        Self { range: (min, max), ..self }
    }

    pub(super) fn basic(self) -> Self {
        Self { basic: true, ..self }
    }

    pub(super) fn job(self) -> Self {
        Self { job_only: true, ..self }
    }

    pub(super) fn stage(self, stage: Stage) -> Self {
        Self { stage, ..self }
    }

    pub(super) fn unset(self, unset_word: &'static str) -> Self {
        Self { unset_word, ..self }
    }

    /// The unit, which the key's suffix names.
    pub fn unit(&self) -> &'static str {
        UNITS.iter().find(|(suffix, _)| self.key.ends_with(suffix)).map_or("", |(_, unit)| unit)
    }

    /// Reads typed text: JSON, a bare word, `0,2` for a number, or `1 2; 3 4` for a list of points.
    pub fn parse(&self, text: &str) -> Result<Value, SettingsError> {
        let value = match (&self.kind, serde_json::from_str::<Value>(text)) {
            (Kind::Text | Kind::Script, Ok(quoted @ Value::String(_))) => quoted,
            (Kind::Text | Kind::Script, _) | (_, Err(_)) => Value::from(text),
            (_, Ok(value)) => value,
        };
        self.check(&value)
    }

    /// The value in its normal form, if it is allowed.
    pub fn check(&self, value: &Value) -> Result<Value, SettingsError> {
        let unset = |word: &str| {
            ["", "auto", "none", self.unset_word].iter().any(|each| word.trim().eq_ignore_ascii_case(each))
        };
        if self.optional && (value.is_null() || value.as_str().is_some_and(unset)) {
            return Ok(Value::Null);
        }
        if self.kind == Kind::Gradient {
            let unusable = |problem: String| SettingsError::Unusable { key: self.key, problem };
            let gradient = match value {
                Value::String(text) => serde_json::from_str::<Gradient>(text),
                other => serde_json::from_value(other.clone()),
            };
            let gradient = gradient.map_err(|cause| unusable(cause.to_string()))?;
            return gradient.problem().map_or(Ok(serde_json::json!(gradient)), |problem| Err(unusable(problem)));
        }
        self.normal_form(&self.kind, value).ok_or_else(|| SettingsError::Invalid {
            key: self.key,
            expected: self.expectation(),
            given: value.to_string().chars().take(60).collect(),
        })
    }

    fn normal_form(&self, kind: &Kind, value: &Value) -> Option<Value> {
        let word = value.as_str().map(|text| text.trim().to_lowercase());
        let number = || {
            let typed =
                || word.as_ref()?.trim_end_matches(&self.unit().to_lowercase()).trim().replace(',', ".").parse().ok();
            value.as_f64().or_else(typed).filter(|number| (self.range.0..=self.range.1).contains(number))
        };
        match kind {
            Kind::Gradient => None,
            Kind::Number => number().map(Value::from),
            Kind::Integer => number().filter(|number| number.fract() == 0.0).map(|number| Value::from(number as i64)),
            Kind::Bool => match word.unwrap_or_else(|| value.to_string()).as_str() {
                "true" | "yes" | "on" | "1" => Some(true.into()),
                "false" | "no" | "off" | "0" => Some(false.into()),
                _ => None,
            },
            Kind::Choice(names) => names.iter().find(|name| Some(name.to_lowercase()) == word).map(|&name| name.into()),
            Kind::Text => value.as_str().filter(|text| !text.contains(char::is_control)).map(Value::from),
            Kind::Script => value.as_str().map(|text| text.replace("\r\n", "\n").replace('\r', "\n").into()),
            Kind::Vector(count) => {
                let items = items_of(value, false);
                (items.len() == *count)
                    .then(|| items.iter().map(|item| self.normal_form(&Kind::Number, item)).collect())?
            }
            Kind::List(item_kind) => items_of(value, matches!(**item_kind, Kind::Vector(_)))
                .iter()
                .map(|item| self.normal_form(item_kind, item))
                .collect(),
        }
    }

    /// What the setting takes, in words.
    pub fn expectation(&self) -> String {
        let range = format!("from {} to {} {}", self.range.0, self.range.1, self.unit());
        let range = range.trim_end();
        let allowed = match &self.kind {
            Kind::Number => format!("a number {range}"),
            Kind::Integer => format!("a whole number {range}"),
            Kind::Gradient => "a JSON object with `points` and `mix`".into(),
            Kind::Bool => "true or false".into(),
            Kind::Choice(names) => format!("one of {}", names.join(", ")),
            Kind::Text => "one line of text".into(),
            Kind::Script => "G-code text".into(),
            Kind::Vector(count) => format!("{count} numbers {range}"),
            Kind::List(item) if matches!(**item, Kind::Vector(_)) => format!("a list of points {range}"),
            Kind::List(_) => format!("a list of whole numbers {range}"),
        };
        if self.optional { format!("{allowed}, or {}", self.unset_word) } else { allowed }
    }

    /// The value as [`Field::parse`] reads it back.
    pub fn display(&self, value: &Value) -> String {
        match value {
            Value::Null => self.unset_word.into(),
            Value::String(text) => text.clone(),
            Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
            Value::Array(items) => {
                let separator = if items.iter().any(Value::is_array) { "; " } else { ", " };
                items.iter().map(|item| self.display(item)).collect::<Vec<_>>().join(separator)
            }
            other => other.to_string(),
        }
    }
}

/// The items of a JSON array, or of typed text. A comma separates numbers only where nothing else does.
fn items_of(value: &Value, are_points: bool) -> Vec<Value> {
    let text = match value {
        Value::Array(items) => return items.clone(),
        Value::String(text) => text.trim(),
        single => return vec![single.clone()],
    };
    let separators: &[char] = match are_points {
        true => &[';'],
        false if text.contains([' ', ';']) => &[' ', ';'],
        false => &[','],
    };
    text.split(separators)
        .map(|item| item.trim().trim_end_matches(','))
        .filter(|item| !item.is_empty())
        .map(Value::from)
        .collect()
}
