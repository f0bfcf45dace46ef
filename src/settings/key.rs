//! Typed keys, by which code reads and writes overrides. A misspelt key or a value of the wrong type does not compile.

use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Declared, Overrides};

/// Names the setting of `S` whose values are `T`s. [`key!`] makes one.
pub struct Key<S, T> {
    name: &'static str,
    types: PhantomData<fn(&S) -> T>,
}

impl<S, T> Clone for Key<S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T> Copy for Key<S, T> {}

impl<S: Declared, T: Serialize + DeserializeOwned> Key<S, T> {
    /// The accessor is never called: it ties the name to a field that exists, and to that field's type.
    pub const fn new(name: &'static str, _accessor: fn(&S) -> &T) -> Self {
        Self { name, types: PhantomData }
    }

    /// As files and `--set` spell it.
    pub const fn name(self) -> &'static str {
        self.name
    }

    /// Whether a field of a form is this setting.
    #[cfg(any(test, feature = "gui"))]
    pub fn is(self, field: &super::Field) -> bool {
        field.key == self.name
    }

    /// A value as overrides hold it.
    pub fn to_value(self, value: T) -> Value {
        serde_json::to_value(value).unwrap_or_default()
    }

    /// None where the overrides leave the setting alone, or hold something of another type.
    pub fn get(self, overrides: &Overrides) -> Option<T> {
        T::deserialize(overrides.get(self.name)?).ok()
    }

    pub fn set(self, overrides: &mut Overrides, value: T) {
        overrides.insert(self.name.into(), self.to_value(value));
    }
}

/// `key!(walls)` is a print setting's [`Key`], and `key!(Head::retract_mm)` one of another table.
macro_rules! key {
    ($table:ident :: $name:ident) => {
        $crate::settings::Key::new(stringify!($name), |settings: &$crate::settings::$table| &settings.$name)
    };
    ($name:ident) => {
        $crate::settings::key!(PrintSettings::$name)
    };
}

/// Print settings as [`Overrides`]: `overrides! { tool: 1, mode: Mode::Conformal }`.
macro_rules! overrides {
    ($($name:ident: $value:expr),+ $(,)?) => {{
        let mut overrides = $crate::settings::Overrides::new();
        $($crate::settings::key!($name).set(&mut overrides, $value);)+
        overrides
    }};
}

pub(crate) use {key, overrides};

#[cfg(test)]
mod tests {
    use crate::settings::{Adhesion, Declared, Head, PrintSettings};

    #[test]
    fn what_a_key_writes_is_what_its_field_reads() {
        let written = overrides! { walls: 5, adhesion: Adhesion::Raft, first_layer_height_mm: None };
        let settings = PrintSettings::try_from(written.clone()).unwrap();
        assert_eq!((settings.walls, settings.adhesion, settings.first_layer_height_mm), (5, Adhesion::Raft, None));
        assert_eq!((key!(adhesion).get(&written), key!(tool).get(&written)), (Some(Adhesion::Raft), None));
        assert!(key!(Head::retract_mm).is(Head::field("retract_mm").unwrap()));
    }
}
