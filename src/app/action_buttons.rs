//! Actions as menu items and toolbar buttons.

use egui::{Button, Ui};

use super::action::{Action, ActionEntry};
use super::message::Outbox;
use super::viewport::StandardView;
use super::widgets;

impl Action {
    pub fn menu_item(self, ui: &mut Ui, is_enabled: bool, out: &mut Outbox) {
        self.menu_item_as(ui, self.entry().label, is_enabled, out);
    }

    pub fn menu_item_as(self, ui: &mut Ui, label: &str, is_enabled: bool, out: &mut Outbox) {
        let keys = self.entry().shortcut.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
        let button = Button::new((widgets::glyph(self.entry().icon).weak(), label)).shortcut_text(keys).gap(8.0);
        let item = ui.add_enabled(is_enabled, button.wrap_mode(egui::TextWrapMode::Extend)).accessible_name(label);
        if item.on_hover_text(self.help()).on_disabled_hover_text(self.help()).clicked() {
            out.act(self);
            // A pointer closes the menu by itself, but a key does not.
            ui.close();
        }
    }

    pub fn tool_button(self, ui: &mut Ui, is_on: bool, out: &mut Outbox) {
        let ActionEntry { label, icon, shortcut, .. } = self.entry();
        let mut response = widgets::icon_toggle(ui, *icon, label, is_on);
        response = response.on_hover_text(egui::RichText::new(self.help()).small());
        if let Some(keys) = shortcut {
            response = response.on_hover_text(egui::RichText::new(ui.ctx().format_shortcut(keys)).weak());
        }
        if response.clicked() {
            out.act(self);
        }
    }
}

pub fn view_buttons(ui: &mut Ui, out: &mut Outbox) {
    Action::Frame.tool_button(ui, false, out);
    for view in [StandardView::Home, StandardView::Top, StandardView::Front] {
        Action::Look(view).tool_button(ui, false, out);
    }
}
