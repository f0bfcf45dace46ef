//! The macros that turn one declaration into a typed struct and its table of fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Field, Kind, SettingsError, Stage};

/// Values by key that take the place of inherited ones.
pub type Overrides = BTreeMap<String, Value>;

/// G-code with `{placeholders}`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Script(pub String);

/// A struct of settings made by `declare!`.
pub trait Declared: Clone + Default + 'static {
    fn fields() -> &'static [Field];

    fn get(&self, key: &str) -> Option<Value>;

    /// Checks the value and stores it.
    fn set(&mut self, key: &str, value: &Value) -> Result<(), SettingsError>;

    fn field(key: &str) -> Result<&'static Field, SettingsError> {
        Self::fields().iter().find(|field| field.key == key).ok_or_else(|| unknown_key(key, Self::fields()))
    }

    fn apply(&mut self, overrides: &Overrides) -> Result<(), SettingsError> {
        overrides.iter().try_for_each(|(key, value)| self.set(key, value))
    }

    /// The values that the stages up to `stage` read. Equal values give equal results there.
    fn values_up_to(&self, stage: Stage) -> Vec<Value> {
        Self::fields().iter().filter(|field| field.stage <= stage).filter_map(|field| self.get(field.key)).collect()
    }
}

/// The error for a key that none of `fields` has, with the likeliest one.
pub(super) fn unknown_key(key: &str, fields: impl IntoIterator<Item = &'static Field>) -> SettingsError {
    let scored = fields.into_iter().map(|field| (strsim::jaro_winkler(key, field.key), field.key));
    let nearest = scored.filter(|(score, _)| *score > 0.85).max_by(|a, b| a.0.total_cmp(&b.0));
    SettingsError::Unknown { key: key.into(), nearest: nearest.map(|(_, key)| key) }
}

/// A type that a setting can have.
pub(super) trait SettingType: Serialize {
    const OPTIONAL: bool = false;

    fn kind() -> Kind;
}

macro_rules! setting_types {
    ($($type:ty => $kind:expr),+) => {
        $(impl SettingType for $type {
            fn kind() -> Kind {
                $kind
            }
        })+
    };
}

setting_types!(
    f64 => Kind::Number, u32 => Kind::Integer, bool => Kind::Bool, String => Kind::Text, Script => Kind::Script,
    super::Gradient => Kind::Gradient, glam::DVec2 => Kind::Vector(2), glam::DVec3 => Kind::Vector(3)
);

impl<T: SettingType> SettingType for Option<T> {
    const OPTIONAL: bool = true;

    fn kind() -> Kind {
        T::kind()
    }
}

impl<T: SettingType> SettingType for Vec<T> {
    fn kind() -> Kind {
        Kind::List(Box::new(T::kind()))
    }
}

pub(super) fn describe<T: SettingType>(
    key: &'static str,
    label: &'static str,
    help: &str,
    (group, stage): (&'static str, Stage),
    default: &T,
) -> Field {
    Field {
        key,
        label,
        help: help.trim().into(),
        group,
        kind: T::kind(),
        optional: T::OPTIONAL,
        unset_word: "auto",
        range: (-1e4, 1e4),
        default: serde_json::to_value(default).unwrap_or_default(),
        stage,
        basic: false,
        job_only: false,
    }
}

/// Declares an enum whose variants are the words of a choice.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant),+
        }

        impl $name {
            pub const WORDS: &'static [&'static str] = &[$($word),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(Self::WORDS[*self as usize])
            }
        }

        impl $crate::settings::declare::SettingType for $name {
            fn kind() -> $crate::settings::Kind {
                $crate::settings::Kind::Choice(Self::WORDS)
            }
        }
    };
}

/// Declares a struct of settings. A setting's doc comment is its help; its key's suffix is its unit.
macro_rules! declare {
    ($(#[$doc:meta])* $name:ident { $(
        $group:literal, $stage:ident { $(
            $(#[doc = $help:literal])+
            $key:ident: $type:ty = $default:expr => $label:literal $(, $option:ident($($argument:expr),*))*;
        )+ }
    )+ }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "crate::settings::Overrides")]
        pub struct $name {
            $($($(#[doc = $help])+ pub $key: $type,)+)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($($key: $default,)+)+ }
            }
        }

        impl TryFrom<$crate::settings::Overrides> for $name {
            type Error = $crate::settings::SettingsError;

            fn try_from(values: $crate::settings::Overrides) -> Result<Self, Self::Error> {
                let mut settings = Self::default();
                $crate::settings::Declared::apply(&mut settings, &values)?;
                Ok(settings)
            }
        }

        impl $crate::settings::Declared for $name {
            fn fields() -> &'static [$crate::settings::Field] {
                static FIELDS: std::sync::LazyLock<Vec<$crate::settings::Field>> = std::sync::LazyLock::new(|| {
                    let defaults = $name::default();
                    vec![$($(
                        $crate::settings::declare::describe(
                            stringify!($key),
                            $label,
                            concat!($($help),+),
                            ($group, $crate::settings::Stage::$stage),
                            &defaults.$key,
                        )$(.$option($($argument),*))*,
                    )+)+]
                });
                &FIELDS
            }

            fn get(&self, key: &str) -> Option<serde_json::Value> {
                match key {
                    $($(stringify!($key) => serde_json::to_value(&self.$key).ok(),)+)+
                    _ => None,
                }
            }

            fn set(&mut self, key: &str, value: &serde_json::Value) -> Result<(), $crate::settings::SettingsError> {
                let checked = Self::field(key)?.check(value)?;
                let stored = match key {
                    $($(stringify!($key) => serde_json::from_value(checked).map(|typed| self.$key = typed),)+)+
                    _ => Ok(()),
                };
                stored.map_err(|cause| $crate::settings::SettingsError::Preset(format!("`{key}`: {cause}")))
            }
        }
    };
}

pub(super) use {choice, declare};
