//! The list of parts, in order of priority, with their groups, tools and visibility.

use egui::{Align, Label, Layout, Popup, Response, RichText, Sense, Ui, UiBuilder, vec2};

use super::shape::{COMBINATIONS, RESHAPINGS};
use super::{DesignContext, ROLES, part_colour, selection_after_click};
use crate::app::action::Action;
use crate::app::message::{Message, Outbox};
use crate::app::theme::{GAP, ROW_HEIGHT, tokens};
use crate::app::widgets::{self, Icon};
use crate::project::{Command, Group, Part, PartId, PartRole, Primitive, Scope};
use crate::settings::key;

const INDENT: f32 = 18.0;

pub fn parts_tree(ui: &mut Ui, context: &DesignContext, out: &mut Outbox) {
    widgets::heading(ui, "Parts", |ui| {
        Popup::menu(&widgets::icon_button(ui, Icon::Plus, "Add a shape")).show(|ui| add_menu(ui, context, out));
        Action::Import.tool_button(ui, false, out);
    });
    let document = context.document;
    widgets::scrolled(ui, "parts", |ui| {
        ui.spacing_mut().item_spacing.y = 1.0;
        // A group's parts may lie apart in the list, since their places decide overlaps.
        for run in document.parts.chunk_by(|a, b| a.group == b.group) {
            let group = document.groups.iter().find(|group| Some(group.id) == run[0].group);
            if group.is_none_or(|group| group_row(ui, group, run[0].id, context, out)) {
                run.iter().for_each(|part| part_row(ui, part, context, out));
            }
        }
        ui.add_space(GAP);
        match document.parts.len() {
            0 => drop(widgets::hint(ui, "Import a model, or add a shape.")),
            1 => {}
            _ => drop(widgets::hint(ui, "Where parts overlap, the lower one in this list wins. Drag to reorder.")),
        }
    });
}

/// A row that selects `parts`, with `lead` before its name and an eye after it.
fn row(
    ui: &mut Ui,
    name: &str,
    parts: Vec<PartId>,
    context: &DesignContext,
    out: &mut Outbox,
    lead: impl FnOnce(&mut Ui, &mut Outbox),
) -> Response {
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT + 2.0), Sense::click_and_drag());
    if !ui.is_rect_visible(rect) {
        return response;
    }
    let is_selected = parts.iter().all(|id| context.selection.contains(id));
    let is_visible = context.document.parts_among(&parts).any(|part| part.visible);
    widgets::paint_highlight(ui, &response, is_selected);
    widgets::name_button(&response, name, is_selected);

    let builder = UiBuilder::new().id_salt(&parts).max_rect(rect.shrink2(vec2(4.0, 0.0)));
    let mut line = ui.new_child(builder.layout(Layout::right_to_left(Align::Center)));
    line.spacing_mut().item_spacing.x = 6.0;
    let (icon, verb) = if is_visible { (Icon::Eye, "Hide") } else { (Icon::EyeOff, "Show") };
    if widgets::icon_button(&mut line, icon, &format!("{verb} {name}")).clicked() {
        out.edit(Command::SetVisible(parts.clone(), !is_visible));
    }
    line.with_layout(Layout::left_to_right(Align::Center), |ui| {
        lead(ui, out);
        ui.add(Label::new(if is_visible { RichText::new(name) } else { RichText::new(name).weak() }).truncate());
    });

    if response.clicked() || response.secondary_clicked() && !is_selected {
        out.send(Message::Select(selection_after_click(ui, context.selection, parts)));
    }
    response.context_menu(|ui| part_menu(ui, context, out));
    response
}

/// Returns whether the group is open.
fn group_row(ui: &mut Ui, group: &Group, first: PartId, context: &DesignContext, out: &mut Outbox) -> bool {
    let id = ui.make_persistent_id(("group", group.id));
    let mut is_open = ui.data(|data| data.get_temp(id)).unwrap_or(true);
    ui.push_id(first, |ui| {
        row(ui, &group.name, context.document.with_its_group(first), context, out, |ui, _| {
            let (icon, verb) = if is_open { (Icon::ChevronDown, "Collapse") } else { (Icon::ChevronRight, "Expand") };
            is_open ^= widgets::icon_button(ui, icon, &format!("{verb} {}", group.name)).clicked();
        })
    });
    ui.data_mut(|data| data.insert_temp(id, is_open));
    is_open
}

fn part_row(ui: &mut Ui, part: &Part, context: &DesignContext, out: &mut Outbox) {
    let document = context.document;
    let response = row(ui, &part.name, vec![part.id], context, out, |ui, out| {
        ui.add_space(if part.group.is_some() { INDENT } else { 2.0 });
        if part.role != PartRole::Solid {
            let (_, role, icon, _) = ROLES[part.role as usize];
            let glyph = widgets::glyph(icon).color(part_colour(document, part, tokens(ui)));
            ui.add_sized([26.0, 18.0], Label::new(glyph)).on_hover_text(role);
            return;
        }
        let chip = widgets::tool_chip(ui, document.tool_of(part), Sense::click()).on_hover_text("Choose the tool");
        widgets::name_button(&chip, &format!("Tool of {}", part.name), false);
        Popup::menu(&chip).show(|ui| {
            if let Some(tool) = widgets::tool_items(ui, &document.machine, Some(document.tool_of(part))) {
                out.edit(Command::Set {
                    scope: Scope::Parts(vec![part.id]),
                    key: key!(tool).name(),
                    value: Some(tool.into()),
                });
            }
        });
    });
    response.dnd_set_drag_payload(part.id);
    if response.dnd_hover_payload::<PartId>().is_some_and(|dragged| *dragged != part.id) {
        ui.painter().rect_stroke(
            response.rect,
            crate::app::theme::RADIUS,
            (1.0, tokens(ui).accent_text),
            egui::StrokeKind::Inside,
        );
    }
    if let Some(dragged) = response.dnd_release_payload::<PartId>() {
        out.edit(Command::Reorder { part: *dragged, to: part.id });
    }
}

fn add_menu(ui: &mut Ui, context: &DesignContext, out: &mut Outbox) {
    for (role, label, icon, help) in ROLES {
        let menu = ui.menu_button((widgets::glyph(icon).weak(), label), |ui| {
            for shape in Primitive::ALL {
                if ui.button(shape.label()).clicked() {
                    let within = if context.selection.is_empty() {
                        context.document.part_ids()
                    } else {
                        context.selection.to_vec()
                    };
                    out.edit(Command::AddPrimitive { shape, role, within });
                    ui.close();
                }
            }
        });
        menu.response.accessible_name(label).on_hover_text(help);
    }
    ui.separator();
    [Action::ImportDrawing, Action::NewScript].into_iter().for_each(|action| action.menu_item(ui, true, out));
}

/// What makes new shapes of so many selected parts.
pub fn shape_menu(ui: &mut Ui, selected: usize, out: &mut Outbox) {
    let menu = ui.menu_button((widgets::glyph(Icon::Shapes).weak(), " Shape"), |ui| {
        COMBINATIONS.iter().for_each(|action| action.menu_item(ui, selected > 1, out));
        ui.separator();
        RESHAPINGS.iter().for_each(|action| action.menu_item(ui, selected > 0, out));
    });
    menu.response.accessible_name("Shape");
}

pub fn part_menu(ui: &mut Ui, context: &DesignContext, out: &mut Outbox) {
    ui.spacing_mut().item_spacing.y = 1.0;
    for action in [
        Action::Duplicate,
        Action::Delete,
        Action::Group,
        Action::Ungroup,
        Action::DropToBed,
        Action::Centre,
        Action::Frame,
    ] {
        action.menu_item(ui, !action.needs_selection() || !context.selection.is_empty(), out);
    }
    ui.separator();
    shape_menu(ui, context.selection.len(), out);
    ui.menu_button((widgets::glyph(Icon::Plus).weak(), " Add a shape"), |ui| add_menu(ui, context, out));
}
