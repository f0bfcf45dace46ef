//! The selection's position, rotation and size as numbers, and mirroring.

use std::ops::RangeInclusive;

use egui::{RichText, Ui};
use glam::{DAffine3, DQuat, DVec3, EulerRot};

use super::DesignContext;
use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon};
use crate::project::{Command, Part};

const AXES: [&str; 3] = ["X", "Y", "Z"];
const FIELD_WIDTH: f32 = 62.0;
const FIELD_GAP: f32 = 4.0;

/// Rotation and scale are those of the `first` part. Every change moves the whole selection as one.
pub fn show(ui: &mut Ui, first: &Part, context: &DesignContext, stretches_freely: &mut bool, out: &mut Outbox) {
    let bounds = context.bounds;
    let (centre, foot) = (bounds.center(), bounds.center().with_z(bounds.min.z));
    widgets::heading(ui, "Placement", |ui| {
        let (icon, label) = if *stretches_freely {
            (Icon::Unlink, "Keep proportions")
        } else {
            (Icon::Link, "Stretch each axis freely")
        };
        *stretches_freely ^= widgets::icon_button(ui, icon, label).clicked();
        Action::Centre.tool_button(ui, false, out);
        Action::DropToBed.tool_button(ui, false, out);
    });
    let mut apply = |fixed: DVec3, change: DAffine3| {
        let change = DAffine3::from_translation(fixed) * change * DAffine3::from_translation(-fixed);
        out.edit(Command::Transform { from: context.document.poses(context.selection), change });
    };

    if let Some((_, position)) = vector_row(ui, "Position", "mm", foot, -10_000.0..=10_000.0) {
        apply(DVec3::ZERO, DAffine3::from_translation(position - foot));
    }
    let rotation = first.bed_from_part.to_scale_rotation_translation().1.normalize();
    let (z, y, x) = rotation.to_euler(EulerRot::ZYX);
    if let Some((_, angles_deg)) =
        vector_row(ui, "Rotation", "°", DVec3::new(x, y, z).map(f64::to_degrees), -360.0..=360.0)
    {
        let DVec3 { x, y, z } = angles_deg.map(f64::to_radians);
        apply(centre, DAffine3::from_quat(DQuat::from_euler(EulerRot::ZYX, z, y, x) * rotation.inverse()));
    }
    if let Some((axis, size)) = vector_row(ui, "Size", "mm", bounds.size(), 0.01..=10_000.0) {
        let axes = if *stretches_freely { DVec3::AXES[axis] } else { DVec3::ONE };
        apply(foot, DAffine3::from_scale(DVec3::ONE + axes * (size[axis] / bounds.size()[axis] - 1.0)));
    }

    let percent = 100.0 * first.bed_from_part.matrix3.determinant().abs().cbrt();
    let mut wanted = percent;
    let size = [FIELD_WIDTH, ui.spacing().interact_size.y];
    let field = widgets::number(&mut wanted, 0.01..=1e6, " %").speed(0.5);
    if widgets::row(ui, "Scale", |ui| {
        ui.add_sized([3.0 * FIELD_WIDTH + 2.0 * FIELD_GAP, size[1]], field).accessible_name("Scale")
    })
    .1
    .changed()
    {
        apply(foot, DAffine3::from_scale(DVec3::splat(wanted / percent)));
    }
    widgets::row(ui, "Mirror", |ui| {
        ui.spacing_mut().item_spacing.x = FIELD_GAP;
        for axis in (0..3).rev() {
            let button = ui.add_sized(size, egui::Button::new(RichText::new(AXES[axis]).color(tokens(ui).axes[axis])));
            if button.accessible_name(format!("Mirror in {}", AXES[axis])).clicked() {
                apply(centre, DAffine3::from_scale(DVec3::ONE - 2.0 * DVec3::AXES[axis]));
            }
        }
    });
}

/// Three numbers. Returns the axis that was edited, and the new value.
pub fn vector_row(
    ui: &mut Ui,
    label: &str,
    unit: &str,
    mut value: DVec3,
    range: RangeInclusive<f64>,
) -> Option<(usize, DVec3)> {
    let mut edited = None;
    widgets::row(ui, format!("{label}, {unit}"), |ui| {
        ui.spacing_mut().item_spacing.x = FIELD_GAP;
        ui.spacing_mut().button_padding.x = 2.0;
        for axis in (0..3).rev() {
            let field = widgets::number(&mut value[axis], range.clone(), "").speed(0.25);
            let response = ui
                .add_sized([FIELD_WIDTH, ui.spacing().interact_size.y], field)
                .accessible_name(format!("{label} {}", AXES[axis]));
            ui.painter().vline(
                response.rect.left() + 1.0,
                response.rect.y_range().shrink(6.0),
                (2.0, tokens(ui).axes[axis]),
            );
            edited = edited.or(response.changed().then_some(axis));
        }
    });
    edited.map(|axis| (axis, value))
}
