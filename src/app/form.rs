//! Forms made from the declarations in `settings`: search, groups, units, help, defaults and revert.

use egui::{Align, Response, RichText, TextEdit, Ui};
use serde_json::Value;

use super::theme::{GAP, tokens};
use super::widgets::{self, Icon};
use crate::settings::{Declared, Field, Kind, Overrides};

/// A setting's key with its new value, or with `None` to go back to the inherited one.
pub type Change = (&'static str, Option<Value>);

/// Which of a form's fields are shown.
#[derive(Clone, Default)]
pub struct Filter {
    search: String,
    show_all: bool,
}

impl Filter {
    pub fn everything() -> Self {
        Self { search: String::new(), show_all: true }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.with_layout(egui::Layout::right_to_left(Align::Center), |ui| {
                self.show_all ^= ui
                    .add(egui::Button::new("All").selected(self.show_all))
                    .on_hover_text("Show every setting")
                    .clicked();
                let field =
                    widgets::text_field(&mut self.search).prefix(widgets::glyph(Icon::Search).size(13.0).weak());
                ui.add(field.hint_text("Search settings").desired_width(f32::INFINITY))
                    .accessible_name("Search settings");
            });
        });
    }

    fn admits(&self, field: &Field, is_changed: bool) -> bool {
        // It has an editor of its own.
        if field.kind == Kind::Gradient {
            return false;
        }
        if self.search.trim().is_empty() {
            return self.show_all || field.basic || is_changed;
        }
        let known = format!("{} {} {} {}", field.label, field.key, field.group, field.help).to_lowercase();
        self.search.to_lowercase().split_whitespace().all(|word| known.contains(word))
    }
}

/// Where a form's values come from.
pub struct Values<'a, S> {
    pub shown: &'a S,
    /// What a field goes back to.
    pub inherited: &'a S,
    /// The keys that are set at this level. Without it, a field counts as changed when it differs from `inherited`.
    pub own: Option<&'a Overrides>,
}

impl<S: Declared> Values<'_, S> {
    fn is_changed(&self, key: &str) -> bool {
        self.own.map_or_else(|| self.shown.get(key) != self.inherited.get(key), |own| own.contains_key(key))
    }

    /// The fields that are `relevant` and pass the filter, under the names of their groups.
    pub fn show(&self, ui: &mut Ui, filter: &Filter, relevant: impl Fn(&Field) -> bool) -> Option<Change> {
        let fields =
            S::fields().iter().filter(|field| relevant(field) && filter.admits(field, self.is_changed(field.key)));
        let (mut group, mut change) = ("", None);
        for field in fields {
            if std::mem::replace(&mut group, field.group) != field.group {
                ui.add_space(GAP / 2.0);
                ui.label(widgets::strong(field.group).size(11.5).weak());
            }
            change = self.field(ui, field).or(change);
        }
        change
    }

    /// One row.
    pub fn field(&self, ui: &mut Ui, field: &'static Field) -> Option<Change> {
        let id = ui.make_persistent_id(field.key);
        let (value, is_changed) = (self.shown.get(field.key)?, self.is_changed(field.key));
        let label = RichText::new(field.label).color(if is_changed { tokens(ui).accent_text } else { tokens(ui).text });
        let (mut typed, mut reverted) = (None, false);
        let inner = egui::UiBuilder::new().scope_id(id);
        ui.scope_builder(inner, |ui| {
            let (label, ()) = widgets::row(ui, label, |ui| {
                ui.spacing_mut().item_spacing.x = 2.0;
                typed = control(ui, field, &value);
                reverted = is_changed
                    && widgets::icon_button(ui, Icon::RotateCcw, &format!("Revert {}", field.label)).clicked();
            });
            self.explain(label, field);
            typed = typed.take().or_else(|| wide_control(ui, field, &value));
        });

        let outcome = typed.map(|typed| field.check(&typed));
        if outcome.is_some() || reverted {
            let refusal =
                outcome.as_ref().filter(|outcome| outcome.is_err()).map(|_| format!("Enter {}.", field.expectation()));
            ui.data_mut(|data| data.insert_temp(id, refusal));
        }
        if let Some(refusal) = ui.data(|data| data.get_temp::<Option<String>>(id)).flatten() {
            ui.label(RichText::new(refusal).small().color(tokens(ui).error));
        }
        if reverted { Some((field.key, None)) } else { Some((field.key, Some(outcome?.ok()?))) }
    }

    fn explain(&self, label: Response, field: &Field) {
        label.on_hover_ui(|ui| {
            ui.label(widgets::strong(field.label));
            ui.label(&field.help);
            let default = field.display(&self.inherited.get(field.key).unwrap_or_default());
            widgets::hint(
                ui,
                format!(
                    "Default: {}\nTakes {}\nKey: {}",
                    if default.is_empty() { "empty" } else { &default },
                    field.expectation(),
                    field.key
                ),
            );
        });
    }
}

/// The form for a struct that is edited in place, where revert goes back to `base`.
pub fn edit<S: Declared>(ui: &mut Ui, settings: &mut S, base: &S, filter: &Filter, relevant: impl Fn(&Field) -> bool) {
    if let Some((key, value)) = (Values { shown: &*settings, inherited: base, own: None }).show(ui, filter, relevant) {
        // The form has checked the value already.
        settings.set(key, &value.or_else(|| base.get(key)).unwrap_or_default()).ok();
    }
}

pub fn apply_change(overrides: &mut Overrides, (key, value): Change) {
    overrides.remove(key);
    overrides.extend(value.map(|value| (key.to_owned(), value)));
}

/// A choice's word as a label.
pub fn sentence_case(word: &str) -> String {
    word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
}

fn control(ui: &mut Ui, field: &Field, value: &Value) -> Option<Value> {
    match &field.kind {
        Kind::Script | Kind::Text | Kind::Gradient => None,
        Kind::Bool if field.optional => {
            let choices = [(None, "Automatic"), (Some(true), "On"), (Some(false), "Off")];
            widgets::choose(ui, field.label, value.as_bool(), &choices).map(Value::from)
        }
        Kind::Bool => {
            let mut is_on = value.as_bool().unwrap_or_default();
            widgets::switch(ui, &mut is_on, field.label).changed().then(|| is_on.into())
        }
        Kind::Choice(words) => {
            let words = field.optional.then_some(&field.unset_word).into_iter().chain(*words);
            let choices: Vec<_> = words.map(|word| (*word, sentence_case(word))).collect();
            widgets::choose(ui, field.label, value.as_str().unwrap_or(field.unset_word), &choices).map(Value::from)
        }
        Kind::Number | Kind::Integer | Kind::Vector(_) | Kind::List(_) => {
            let current = if value.is_null() { String::new() } else { field.display(value) };
            let typed = widgets::edit_on_leave(ui, field.key, &current, |ui, text| {
                let empty_word = if field.optional { field.unset_word } else { "none" };
                let field_box =
                    widgets::text_field(text).hint_text(empty_word).suffix(RichText::new(field.unit()).small().weak());
                ui.add_sized([widgets::control_width(ui), ui.spacing().interact_size.y], field_box)
                    .accessible_name(field.label)
            })?;
            Some(field.parse(&typed).unwrap_or(typed.into()))
        }
    }
}

/// Text goes under its label, at the form's full width.
fn wide_control(ui: &mut Ui, field: &Field, value: &Value) -> Option<Value> {
    let current = value.as_str().filter(|_| matches!(field.kind, Kind::Script | Kind::Text))?;
    let typed = widgets::edit_on_leave(ui, field.key, current, |ui, text| {
        let field_box = if field.kind == Kind::Script { script_field(text) } else { widgets::text_field(text) };
        ui.add(field_box.desired_width(f32::INFINITY)).accessible_name(field.label)
    });
    typed.map(Value::from)
}

pub fn script_field(text: &mut String) -> TextEdit<'_> {
    TextEdit::multiline(text).font(egui::TextStyle::Monospace).desired_rows(2).margin(GAP)
}
