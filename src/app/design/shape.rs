//! The inspector's share of shapes: a solid's numbers, and the buttons that combine, repeat and align parts.

use std::time::Duration;

use egui::{CollapsingHeader, Ui};

use super::modeller::{Draft, ShapeBuilder};
use super::{DesignContext, script, vector_row};
use crate::app::action::Action;
use crate::app::form::sentence_case;
use crate::app::message::Outbox;
use crate::app::theme::tokens;
use crate::app::widgets::{self, Icon};
use crate::project::{Command, Part, Shaping, Side};
use crate::shapes::{Dimension, Operation, Recipe, StackSource};

pub const COMBINATIONS: [Action; 3] = [
    Action::Shape(Shaping::Combine(Operation::Union)),
    Action::Shape(Shaping::Combine(Operation::Difference)),
    Action::Shape(Shaping::Combine(Operation::Intersection)),
];

pub const RESHAPINGS: [Action; 5] = [
    Action::Shape(Shaping::LinearArray),
    Action::Shape(Shaping::CircularArray),
    Action::Cut,
    Action::Shape(Shaping::SplitIntoShells),
    Action::Shape(Shaping::TakeApart),
];

pub fn show(ui: &mut Ui, part: &Part, context: &DesignContext, modeller: &mut ShapeBuilder, out: &mut Outbox) {
    if context.selection.len() > 1 {
        widgets::heading(ui, "Combine", |ui| {
            COMBINATIONS.iter().rev().for_each(|action| action.tool_button(ui, false, out))
        });
        widgets::hint(ui, format!("A difference takes the others from {}.", part.name));
        return alignment(ui, context, out);
    }
    match modeller.draft(part) {
        Some(Draft::Stack(StackSource::Contours(_))) => widgets::heading(ui, "Stack of contours", |_| ()),
        Some(Draft::Stack(_)) => {
            if widgets::heading(ui, "Script", |ui| ui.button(Action::EditScript.entry().label).clicked()) {
                out.act(Action::EditScript);
            }
            script::fault(ui, part);
            script::parameters(ui, part, modeller);
        }
        draft => {
            let title = if let Some(Draft::Solid(recipe)) = &draft { recipe.label() } else { "Mesh" };
            widgets::heading(ui, title, |ui| {
                RESHAPINGS.iter().rev().for_each(|action| action.tool_button(ui, false, out))
            });
            if let Some(Draft::Solid(mut recipe)) = draft
                && recipe_form(ui, &mut recipe)
            {
                modeller.change(part, Draft::Solid(recipe), Duration::ZERO);
                ui.ctx().request_repaint();
            }
            if let Some(refusal) = modeller.refusal(part) {
                ui.colored_label(tokens(ui).error, format!("{}.", sentence_case(refusal)));
            }
        }
    }
}

/// Returns whether anything was changed.
fn recipe_form(ui: &mut Ui, recipe: &mut Recipe) -> bool {
    let mut is_changed = false;
    if let Recipe::Text { text, .. } = recipe {
        let field = egui::TextEdit::multiline(text).desired_rows(1).char_limit(500).desired_width(f32::INFINITY);
        is_changed |= ui.add(field).accessible_name("Lettering").changed();
    }
    if let Recipe::Combined { operation, .. } = recipe {
        let choices = [
            (Operation::Union, "Union"),
            (Operation::Difference, "Difference"),
            (Operation::Intersection, "Intersection"),
        ];
        let (_, chosen) = widgets::row(ui, "Operation", |ui| widgets::choose(ui, "Operation", *operation, &choices));
        (*operation, is_changed) = (chosen.unwrap_or(*operation), chosen.is_some());
    }
    recipe.dimensions().into_iter().for_each(|dimension| is_changed |= dimension_row(ui, dimension));
    for (place, operand) in recipe.operands().iter_mut().enumerate() {
        CollapsingHeader::new(&operand.name).id_salt(place).show(ui, |ui| {
            if let Some((_, place)) = vector_row(ui, "Place", "mm", operand.pose.translation, -10_000.0..=10_000.0) {
                (operand.pose.translation, is_changed) = (place, true);
            }
            is_changed |= recipe_form(ui, &mut operand.recipe);
        });
    }
    is_changed
}

fn dimension_row(ui: &mut Ui, mut dimension: Dimension) -> bool {
    let (mut value, Dimension { label, unit, .. }) = (dimension.get(), &dimension);
    let field = widgets::number(&mut value, dimension.range.clone(), format!(" {unit}").trim_end());
    let is_changed = widgets::number_row(ui, label, field);
    dimension.set(value);
    is_changed
}

fn alignment(ui: &mut Ui, context: &DesignContext, out: &mut Outbox) {
    let upright = [Icon::AlignStartVertical, Icon::AlignCenterVertical, Icon::AlignEndVertical];
    let level = [Icon::AlignEndHorizontal, Icon::AlignCenterHorizontal, Icon::AlignStartHorizontal];
    let axes = [("X", upright, ["left", "right"]), ("Y", level, ["front", "back"]), ("Z", level, ["bottom", "top"])];
    for (axis, (letter, icons, [low, high])) in axes.into_iter().enumerate() {
        widgets::row(ui, format!("Align in {letter}"), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            let middle = format!("middle in {letter}");
            for (side, word) in [(Side::High, high), (Side::Middle, &middle), (Side::Low, low)] {
                if widgets::icon_button(ui, icons[side as usize], &format!("Align the {word}")).clicked() {
                    out.edit(Command::Align { parts: context.selection.to_vec(), axis, side });
                }
            }
        });
    }
}
