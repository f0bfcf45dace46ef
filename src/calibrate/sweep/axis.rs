//! One setting that a test varies, with its values.

use std::sync::LazyLock;

use serde_json::Value;

use crate::calibrate::refusal::Refusal;
use crate::calibrate::{CalibrateError, rounded};
use crate::project::Document;
use crate::settings::{
    Declared, Field, Head, Kind, Material, PrintSettings, PrinterSettings, SettingsError, overrides,
};

pub const MOST_VALUES: usize = 12;
pub(super) const SEGMENTS: &str = "segments";

/// The circles' number of segments is varied like a setting.
static SEGMENTS_FIELD: LazyLock<Field> = LazyLock::new(|| Field {
    key: SEGMENTS,
    label: "Segments",
    help: "How many straight moves make the circle.".into(),
    range: (8.0, 10_000.0),
    ..PrintSettings::fields().iter().find(|field| field.kind == Kind::Integer).expect("some setting counts").clone()
});

#[derive(Clone, Debug)]
pub struct Axis {
    pub field: &'static Field,
    pub values: Vec<f64>,
}

impl Axis {
    /// Every setting that can be varied.
    pub fn fields() -> impl Iterator<Item = &'static Field> {
        let tables = [PrintSettings::fields(), Material::fields(), Head::fields(), PrinterSettings::fields()];
        let is_amount =
            |field: &&Field| matches!(field.kind, Kind::Number | Kind::Integer) && !field.key.ends_with("tool");
        tables.into_iter().flatten().filter(is_amount)
    }

    pub fn new(key: &str, values: impl IntoIterator<Item = f64>) -> Result<Self, CalibrateError> {
        let Some(field) = Self::fields().chain([&*SEGMENTS_FIELD]).find(|field| field.key == key) else {
            let nearest = Self::fields()
                .map(|field| field.key)
                .max_by_key(|known| (1e3 * strsim::jaro_winkler(key, known)) as u32);
            return Err(Refusal::NotNumeric { key: key.into(), nearest: nearest.unwrap_or_default() }.into());
        };
        let mut values: Vec<f64> = values.into_iter().take(MOST_VALUES + 1).map(|value| rounded(value, 4)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        if !(1..=MOST_VALUES).contains(&values.len()) {
            return Err(Refusal::ValueCount { key: field.key, most: MOST_VALUES }.into());
        }
        values.iter().try_for_each(|&value| {
            field.check(&if value.is_finite() { value.into() } else { "nan".into() }).map(drop)
        })?;
        Ok(Self { field, values })
    }

    /// Reads `FROM:TO:COUNT`, or a list of values.
    pub fn parse(key: &str, text: &str) -> Result<Self, CalibrateError> {
        // A comma is a decimal one wherever something else separates.
        let separators: &[char] = if text.trim().contains([':', ';', ' ']) { &[':', ';', ' '] } else { &[','] };
        let words = text.split(separators).map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty());
        let numbers: Result<Vec<f64>, _> = words.map(|word| word.replace(',', ".").parse::<f64>()).collect();
        match (numbers.as_deref(), text.contains(':')) {
            (Ok(&[from, to, count]), true) if count >= 2.0 && count.fract() == 0.0 => {
                Self::new(key, (0..count as u32).map(|step| from + (to - from) * f64::from(step) / (count - 1.0)))
            }
            (Ok(values), false) => Self::new(key, values.iter().copied()),
            _ => Err(Refusal::UnreadableValues { key: key.into(), text: text.into() }.into()),
        }
    }
}

/// What a setting comes to for a tool. Null is automatic.
pub(super) fn get(document: &Document, tool: u32, key: &str) -> Result<Value, SettingsError> {
    let machine = &document.machine;
    let settings = machine.resolve(&document.settings, &[&overrides! { tool: tool }])?;
    let own = machine.tool(tool)?;
    Ok(settings
        .get(key)
        .or(own.head.get(key))
        .or(own.material.get(key))
        .or(machine.printer.get(key))
        .unwrap_or_default())
}

/// Puts a value in the machine, where it holds for the tool whatever the job says.
pub(super) fn set(document: &mut Document, tool: u32, key: &str, value: impl ToString) -> Result<(), SettingsError> {
    match PrintSettings::field(key) {
        Ok(field) if field.job_only => {
            document.settings.remove(key);
            document.machine.print.insert(key.into(), field.parse(&value.to_string())?);
            Ok(())
        }
        _ => document.machine.assign(PrinterSettings::field(key).is_err().then_some(tool), key, &value.to_string()),
    }
}
