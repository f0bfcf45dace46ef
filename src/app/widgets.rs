//! The few widgets from which every panel is built.

use std::ops::RangeInclusive;

use egui::{
    Align, Align2, Button, Color32, FontId, Frame, Layout, Margin, Rect, Response, RichText, Sense, Ui, Vec2, vec2,
};
pub use lucide_icons::Icon;

use super::theme::{self, GAP, PADDING, RADIUS, ROW_HEIGHT, tokens};
pub use crate::host::describe_time as duration;
use crate::settings::Machine;

/// The width of the control in a [`row`], which grows with the row.
pub fn control_width(ui: &Ui) -> f32 {
    (0.44 * ui.max_rect().width()).clamp(124.0, 200.0).round()
}

pub fn glyph(icon: Icon) -> RichText {
    RichText::new(icon.unicode()).size(15.0)
}

pub fn strong(text: impl Into<String>) -> RichText {
    RichText::new(text).font(theme::strong_font(13.0))
}

/// Small, quiet text that explains.
pub fn hint(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap())
}

pub fn panel_frame(ui: &Ui) -> Frame {
    Frame::new().fill(tokens(ui).panel).inner_margin(PADDING)
}

pub fn card(ui: &Ui) -> Frame {
    let tokens = tokens(ui);
    Frame::new().fill(tokens.raised).stroke((1.0, tokens.border)).corner_radius(RADIUS + 2).inner_margin(GAP)
}

/// A card that floats over the viewport, at one of the edges or corners of `over`.
pub fn floating<R>(ui: &Ui, name: &str, over: Rect, place: Align2, content: impl FnOnce(&mut Ui) -> R) -> R {
    let at = place.pos_in_rect(&over.shrink(PADDING.into()));
    let area = egui::Area::new(egui::Id::unique(name)).pivot(place).fixed_pos(at).fade_in(false);
    let frame = card(ui).inner_margin(4).shadow(ui.visuals().popup_shadow);
    area.show(ui.ctx(), |ui| frame.show(ui, content).inner).inner
}

/// A panel that takes the inspector's place in every workspace. Returns whether it stays open.
pub fn tool_panel(ui: &mut Ui, title: &str, content: impl FnOnce(&mut Ui)) -> bool {
    let panel = egui::Panel::right("tool").frame(panel_frame(ui)).default_size(420.0).size_range(400.0..=900.0);
    let show = |ui: &mut Ui| {
        ui.take_available_space();
        let is_closed = heading(ui, title, |ui| icon_button(ui, Icon::X, "Close the panel").clicked());
        scrolled(ui, title, content);
        !is_closed
    };
    panel.show(ui, show).inner
}

/// Says that a worker is busy.
pub fn working(ui: &mut Ui, stage: &str) {
    ui.weak(format!("{stage}…"));
}

/// A row of a list from which one page is chosen. Returns whether it was clicked.
pub fn list_item(ui: &mut Ui, is_on: bool, text: &str) -> bool {
    ui.add(Button::selectable(is_on, text).right_text("").truncate().min_size(vec2(ui.available_width(), 24.0)))
        .accessible_name(text)
        .clicked()
}

/// X and Y in millimetres, among the controls of a [`row`]. Returns whether either was changed.
pub fn point(ui: &mut Ui, name: &str, at: &mut glam::DVec2) -> bool {
    let fields = [1, 0].map(|axis| {
        let field = ui.add_sized([56.0, ROW_HEIGHT - 2.0], number(&mut at[axis], -10_000.0..=10_000.0, ""));
        field.accessible_name(format!("{name} {}", ["X", "Y"][axis])).changed()
    });
    fields.contains(&true)
}

/// A line of text at the top of the viewport.
pub fn banner(ui: &Ui, over: Rect, text: &str) {
    floating(ui, "banner", over, Align2::CENTER_TOP, |ui| {
        Frame::new()
            .inner_margin(Margin::symmetric(GAP as i8, 4))
            .show(ui, |ui| ui.add(egui::Label::new(text).extend()));
    });
}

/// A card of icon buttons that floats over the viewport.
pub fn toolbar(ui: &Ui, name: &str, over: Rect, place: Align2, buttons: impl FnOnce(&mut Ui)) {
    floating(ui, name, over, place, |ui| {
        ui.spacing_mut().interact_size = Vec2::splat(30.0);
        ui.spacing_mut().item_spacing = Vec2::splat(2.0);
        ui.set_max_width(30.0);
        buttons(ui);
    });
}

/// A panel's content, which scrolls when it is too tall. The scroll bar runs in the panel's margin.
pub fn scrolled(ui: &mut Ui, salt: &str, content: impl FnOnce(&mut Ui)) {
    let room = ui.available_rect_before_wrap();
    let wider = room.with_max_x(room.right() + f32::from(PADDING));
    let mut inner = ui.new_child(egui::UiBuilder::new().max_rect(wider));
    let margin = Margin { right: PADDING, ..Margin::ZERO };
    egui::ScrollArea::vertical().id_salt(salt).auto_shrink(false).content_margin(margin).show(&mut inner, content);
    ui.advance_cursor_after_rect(room);
}

/// The title of a part of a panel, with room for buttons on its right.
pub fn heading<R>(ui: &mut Ui, title: &str, buttons: impl FnOnce(&mut Ui) -> R) -> R {
    let line = |ui: &mut Ui| {
        ui.label(strong(title));
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.with_layout(Layout::right_to_left(Align::Center), buttons).inner
    };
    ui.horizontal(line).inner
}

pub fn divider(ui: &mut Ui) {
    ui.add(egui::Separator::default().spacing(2.0 * GAP));
}

/// A label on the left, and controls laid out from the right.
pub fn row<R>(ui: &mut Ui, label: impl Into<RichText>, controls: impl FnOnce(&mut Ui) -> R) -> (Response, R) {
    let sides = egui::Sides::new().height(ROW_HEIGHT - 2.0).shrink_left().truncate();
    sides.show(ui, |ui| ui.label(label.into()), controls)
}

/// The one button that names the next step.
pub fn primary_button<'a>(ui: &Ui, text: &str) -> Button<'a> {
    let tokens = tokens(ui);
    Button::new(strong(text).color(tokens.on_accent)).fill(tokens.accent).min_size(vec2(96.0, ROW_HEIGHT + 2.0))
}

/// A button without text. `label` is its tooltip and what a screen reader says.
pub fn icon_button(ui: &mut Ui, icon: Icon, label: &str) -> Response {
    icon_toggle(ui, icon, label, false)
}

pub fn icon_toggle(ui: &mut Ui, icon: Icon, label: &str, is_on: bool) -> Response {
    let tokens = tokens(ui);
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(ui.spacing().interact_size.y), Sense::click());
    let colour = if is_on {
        tokens.accent_text
    } else if response.hovered() {
        tokens.text
    } else {
        tokens.weak_text
    };
    paint_highlight(ui, &response, is_on);
    ui.painter().text(
        rect.center(),
        Align2::CENTER_CENTER,
        icon.unicode(),
        FontId::proportional(rect.height() * 0.6),
        colour,
    );
    name_button(&response, label, is_on);
    response.on_hover_text(label)
}

/// The background of a flat control: shown when it is selected, under the pointer or in focus.
pub fn paint_highlight(ui: &Ui, response: &Response, is_selected: bool) {
    let tokens = tokens(ui);
    let is_lit = response.contains_pointer() && response.enabled() || response.has_focus();
    if is_selected || is_lit {
        ui.painter().rect_filled(response.rect, RADIUS, if is_selected { tokens.selected } else { tokens.control });
    }
}

/// Tells screen readers what a painted control is.
pub fn name_button(response: &Response, label: &str, is_on: bool) {
    response
        .widget_info(|| egui::WidgetInfo::selected(egui::accesskit::Role::Button, response.enabled(), is_on, label));
}

/// Joined buttons of equal width, of which one is on. Returns the one that was clicked.
pub fn segmented<T: Copy + PartialEq>(ui: &mut Ui, width: f32, current: T, choices: &[(T, &str)]) -> Option<T> {
    let tokens = tokens(ui);
    let (track, whole) = ui.allocate_exact_size(vec2(width, ROW_HEIGHT + 4.0), Sense::hover());
    ui.painter().rect_filled(track, RADIUS + 2, if ui.visuals().dark_mode { tokens.viewport } else { tokens.control });
    let size = vec2((width - 6.0) / choices.len() as f32, track.height() - 6.0);
    let mut clicked = None;
    for (place, &(choice, label)) in choices.iter().enumerate() {
        let rect = Rect::from_min_size(track.min + vec2(3.0 + size.x * place as f32, 3.0), size);
        let response = ui.interact(rect, whole.id.with(label), Sense::click());
        let is_on = choice == current;
        if is_on {
            ui.painter().rect_filled(rect, RADIUS, if ui.visuals().dark_mode { tokens.control } else { tokens.raised });
        }
        let colour = if is_on || response.hovered() || response.has_focus() { tokens.text } else { tokens.weak_text };
        let font = if is_on { theme::strong_font(13.0) } else { FontId::proportional(13.0) };
        ui.painter().text(rect.center(), Align2::CENTER_CENTER, label, font, colour);
        name_button(&response, label, is_on);
        clicked = clicked.or(response.clicked().then_some(choice));
    }
    clicked
}

/// An on-off switch. The response is marked as changed when it flips.
pub fn switch(ui: &mut Ui, is_on: &mut bool, label: &str) -> Response {
    let tokens = tokens(ui);
    let (rect, mut response) = ui.allocate_exact_size(vec2(32.0, 18.0), Sense::click());
    if response.clicked() {
        *is_on = !*is_on;
        response.mark_changed();
    }
    let radius = rect.height() / 2.0;
    let knob_x = egui::lerp(rect.left() + radius..=rect.right() - radius, ui.ctx().animate_bool(response.id, *is_on));
    let track = if *is_on {
        tokens.accent
    } else if response.has_focus() {
        tokens.weak_text
    } else {
        tokens.grid
    };
    ui.painter().rect_filled(rect, radius, track);
    ui.painter().circle_filled(egui::pos2(knob_x, rect.center().y), radius - 2.5, tokens.on_accent);
    response
        .widget_info(|| egui::WidgetInfo::selected(egui::accesskit::Role::CheckBox, ui.is_enabled(), *is_on, label));
    response
}

pub fn switch_row(ui: &mut Ui, is_on: &mut bool, label: &str) -> Response {
    row(ui, label, |ui| switch(ui, is_on, label)).1
}

/// A number to drag or type, with a point or a comma.
pub fn number<'a>(value: &'a mut f64, range: RangeInclusive<f64>, unit: &str) -> egui::DragValue<'a> {
    egui::DragValue::new(value)
        .range(range)
        .clamp_existing_to_range(false)
        .speed(0.1)
        .suffix(unit.to_owned())
        .custom_formatter(|value, _| trimmed(value, 2))
        .custom_parser(|text| text.trim().replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite()))
        .update_while_editing(false)
}

/// A [`row`] whose control is a [`number`]. Returns whether it changed.
pub fn number_row(ui: &mut Ui, label: &str, field: egui::DragValue) -> bool {
    row(ui, label, |ui| ui.add_sized([control_width(ui), ROW_HEIGHT - 2.0], field).accessible_name(label)).1.changed()
}

/// A drop-down list.
pub fn combo(ui: &mut Ui, label: &str, shown: &str, width: f32, items: impl FnOnce(&mut Ui)) {
    let chevron = |ui: &Ui, rect: Rect, _: &egui::style::WidgetVisuals, _| {
        let font = FontId::proportional(14.0);
        ui.painter().text(
            rect.center(),
            Align2::CENTER_CENTER,
            Icon::ChevronDown.unicode(),
            font,
            tokens(ui).weak_text,
        );
    };
    ui.allocate_ui_with_layout(vec2(width, ROW_HEIGHT - 2.0), Layout::top_down(Align::Min), |ui| {
        let list = egui::ComboBox::from_id_salt(label).selected_text(shown).width(width).icon(chevron).truncate();
        list.show_ui(ui, items).response.accessible_name(label);
    });
}

/// A drop-down list of named values. Returns the one that was picked.
pub fn choose<T: Copy + PartialEq>(
    ui: &mut Ui,
    label: &str,
    current: T,
    choices: &[(T, impl AsRef<str>)],
) -> Option<T> {
    let shown = choices.iter().find(|(choice, _)| *choice == current).map_or("", |(_, name)| name.as_ref());
    let mut picked = None;
    combo(ui, label, shown, control_width(ui), |ui| {
        for (choice, name) in choices {
            picked = picked.or(ui.selectable_label(*choice == current, name.as_ref()).clicked().then_some(*choice));
        }
    });
    picked
}

/// A small coloured tag.
pub fn chip(ui: &mut Ui, text: &str, fill: Color32, sense: Sense) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(26.0, 18.0), sense);
    ui.painter().rect_filled(rect, RADIUS - 1, fill);
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, text, theme::strong_font(11.0), theme::text_on(fill));
    response
}

pub fn tool_chip(ui: &mut Ui, tool: u32, sense: Sense) -> Response {
    chip(ui, &format!("T{tool}"), theme::tool_colour(tool), sense)
}

/// The machine's tools as the items of a menu. Returns the one that was clicked.
pub fn tool_items(ui: &mut Ui, machine: &Machine, current: Option<u32>) -> Option<u32> {
    let mut picked = None;
    for (number, tool) in (0..).zip(&machine.tools) {
        ui.horizontal(|ui| {
            tool_chip(ui, number, Sense::hover());
            let name = format!("{} · {}", tool.name, tool.material.name);
            picked = picked.or(ui
                .add(Button::selectable(current == Some(number), name).wrap_mode(egui::TextWrapMode::Extend))
                .clicked()
                .then_some(number));
        });
    }
    picked
}

pub fn text_field(text: &mut String) -> egui::TextEdit<'_> {
    egui::TextEdit::singleline(text).margin(Margin::symmetric(GAP as i8, 4))
}

/// A text box that keeps what is typed to itself until the focus leaves, so that an edit is one step.
/// `add` shows the box. The text is returned once, if it differs from `current`.
pub fn edit_on_leave(
    ui: &mut Ui,
    salt: &str,
    current: &str,
    add: impl FnOnce(&mut Ui, &mut String) -> Response,
) -> Option<String> {
    let id = ui.make_persistent_id(("draft", salt));
    let mut text = ui.data(|data| data.get_temp::<String>(id)).unwrap_or_else(|| current.into());
    let response = add(ui, &mut text);
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    (text != current && !ui.input(|input| input.key_pressed(egui::Key::Escape))).then_some(text)
}

/// A number without trailing zeros.
pub fn trimmed(value: f64, decimals: i32) -> String {
    ((value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0).to_string()
}

/// Such as "1 error" or "3 errors".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number that is returned only once it is typed or the drag is over, so that one edit is one command.
pub fn settled_number(ui: &mut Ui, name: &str, now: f64, range: RangeInclusive<f64>, unit: &str) -> Option<f64> {
    let id = ui.make_persistent_id(("dragged", name));
    let mut value = ui.data(|data| data.get_temp(id)).unwrap_or(now);
    let response = ui.add_sized([68.0, 22.0], number(&mut value, range, unit).speed(1.0)).accessible_name(name);
    if response.dragged() {
        ui.data_mut(|data| data.insert_temp(id, value));
        return None;
    }
    ui.data_mut(|data| data.remove::<f64>(id));
    ((response.changed() || response.drag_stopped()) && value != now).then_some(value)
}

pub fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
