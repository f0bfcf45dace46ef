//! The editor for settings that hold between two heights.

use egui::Ui;

use crate::app::form::{Values, apply_change};
use crate::app::widgets::{self, Icon};
use crate::project::HeightRange;
use crate::settings::{Declared, Machine, PrintSettings};

const NEW_RANGE_MM: f64 = 2.0;
const MIN_RANGE_MM: f64 = 0.01;

/// `inherited` holds outside the ranges. Returns the new list after an edit.
pub fn show(
    ui: &mut Ui,
    ranges: &[HeightRange],
    inherited: &PrintSettings,
    machine: &Machine,
) -> Option<Vec<HeightRange>> {
    let mut edited = ranges.to_vec();
    if widgets::heading(ui, "Height ranges", |ui| widgets::icon_button(ui, Icon::Plus, "Add a height range").clicked())
    {
        let from_mm = ranges.iter().map(|range| range.to_mm).fold(0.0, f64::max);
        edited.push(HeightRange { from_mm, to_mm: from_mm + NEW_RANGE_MM, settings: Default::default() });
    }
    let mut place = 0;
    edited.retain_mut(|range| {
        place += 1;
        ui.push_id(("range", place), |ui| {
            widgets::card(ui).show(ui, |ui| show_range(ui, range, inherited, machine)).inner
        })
        .inner
    });
    if ranges.is_empty() {
        widgets::hint(ui, "Other settings between two heights above the bed.");
    }
    (edited != ranges).then_some(edited)
}

/// Returns whether the range is kept.
fn show_range(ui: &mut Ui, range: &mut HeightRange, inherited: &PrintSettings, machine: &Machine) -> bool {
    let heights = |ui: &mut Ui| {
        ui.add(widgets::number(&mut range.from_mm, 0.0..=range.to_mm - MIN_RANGE_MM, " mm"))
            .accessible_name("From height");
        ui.weak("to");
        ui.add(widgets::number(&mut range.to_mm, range.from_mm + MIN_RANGE_MM..=10_000.0, " mm"))
            .accessible_name("To height");
    };
    let (_, remove) =
        egui::Sides::new().show(ui, heights, |ui| widgets::icon_button(ui, Icon::Trash2, "Remove the range"));

    let mut shown = inherited.clone();
    shown.apply(&range.settings).ok();
    let values = Values { shown: &shown, inherited, own: Some(&range.settings) };
    let (set, unset): (Vec<_>, Vec<_>) = PrintSettings::fields()
        .iter()
        .filter(|field| !field.job_only && (machine.uses(field) || range.settings.contains_key(field.key)))
        .partition(|field| range.settings.contains_key(field.key));
    let mut change = set.into_iter().filter_map(|field| values.field(ui, field)).last();
    widgets::combo(ui, "Add a setting", "Add a setting", ui.available_width(), |ui| {
        for group in unset.chunk_by(|a, b| a.group == b.group) {
            widgets::hint(ui, group[0].group);
            for field in group {
                if ui.selectable_label(false, field.label).on_hover_text(&field.help).clicked() {
                    change = Some((field.key, inherited.get(field.key)));
                }
            }
        }
    });
    if let Some(change) = change {
        apply_change(&mut range.settings, change);
    }
    !remove.clicked()
}
