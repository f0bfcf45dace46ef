//! Questions that the user must answer before going on.

use std::path::PathBuf;

use egui::{Align, Layout, Ui};

use super::action::ENTRIES;
use super::files::Purpose;
use super::machine_editor::MachineEditor;
use super::palette::Palette;
use super::print::{SetupDialog, SetupStep};
use super::recovery::Slot;
use super::start::StartPage;
use super::studio::Studio;
use super::theme::{GAP, tokens};
use super::widgets;
use crate::project::Document;

const WIDTH: f32 = 440.0;
const MOUSE: [(&str, &str); 7] = [
    ("Orbit", "Drag"),
    ("Pan", "Right, middle or Shift drag"),
    ("Zoom to the pointer", "Wheel"),
    ("Select an object", "Click; Ctrl adds"),
    ("Select one part of a group", "Double click"),
    ("Step through layers", "Up, Down"),
    ("Step through moves", "Left, Right"),
];

/// A step that would lose the open document.
pub enum Leaving {
    /// Another document, and the file that it came from.
    Replace(Box<Document>, Option<PathBuf>),
    /// Unsaved work that a crash left, and where its copy is.
    Recover(Box<Document>, Slot),
    Example,
    Quit,
}

pub enum Dialog {
    Unsaved(Leaving),
    /// Stands in for the system's file dialog.
    Path(Purpose, String),
    Machine(Box<MachineEditor>),
    Shortcuts,
    Start(StartPage),
    Palette(Palette),
    Recover(Slot),
    Setup(SetupDialog),
}

impl Studio {
    pub(super) fn show_dialog(&mut self) {
        let Some(dialog) = self.dialog.take() else { return };
        let ctx = self.ctx.clone();
        let frame = egui::Frame::window(&ctx.global_style());
        let was_typing = ctx.text_edit_focused();
        let modal = egui::Modal::new(egui::Id::unique(std::mem::discriminant(&dialog))).frame(frame).show(&ctx, |ui| {
            ui.set_width(WIDTH);
            match dialog {
                Dialog::Unsaved(leaving) => self.ask_unsaved(ui, leaving),
                Dialog::Path(purpose, text) => self.ask_typed_path(ui, purpose, text),
                Dialog::Machine(mut editor) => editor.show(ui, &mut self.outbox).then_some(Dialog::Machine(editor)),
                Dialog::Shortcuts => show_shortcuts(ui),
                Dialog::Start(page) => self.show_start_page(ui, page),
                Dialog::Palette(palette) => self.show_palette(ui, palette),
                Dialog::Recover(slot) => self.ask_to_recover(ui, slot),
                Dialog::Setup(setup) => self.show_setup(ui, setup),
            }
        });
        // A stray click beside the machine editor must not throw its edits away.
        let is_dismissed = match modal.inner {
            Some(Dialog::Machine(_)) => false,
            Some(Dialog::Palette(_)) => modal.should_close(),
            _ => !was_typing && modal.should_close(),
        };
        if is_dismissed {
            self.leaving = None;
        } else if self.dialog.is_none() {
            self.dialog = modal.inner;
        }
    }

    fn show_setup(&mut self, ui: &mut Ui, setup: SetupDialog) -> Option<Dialog> {
        match self.printing.show_setup(ui, setup, &self.history.document().machine, &mut self.outbox) {
            SetupStep::Open(setup) => Some(Dialog::Setup(setup)),
            SetupStep::Made(machine) => {
                Some(Dialog::Machine(MachineEditor::new(*machine, None, self.config.clone()).into()))
            }
            SetupStep::Cancelled => None,
        }
    }

    fn ask_unsaved(&mut self, ui: &mut Ui, leaving: Leaving) -> Option<Dialog> {
        ui.heading(format!("Save the changes to {}?", self.name()));
        ui.label("They will be lost otherwise.");
        match buttons(ui, ["Save", "Don't save", "Cancel"]) {
            Some(0) => {
                self.leaving = Some(leaving);
                self.save();
            }
            Some(1) => self.leave_anyway(leaving),
            Some(_) => {}
            None => return Some(Dialog::Unsaved(leaving)),
        }
        None
    }

    fn ask_typed_path(&mut self, ui: &mut Ui, purpose: Purpose, mut text: String) -> Option<Dialog> {
        ui.heading(purpose.title());
        widgets::hint(ui, "Type the file's path. With xdg-desktop-portal or zenity installed, you can browse for it.");
        let field = ui.add(widgets::text_field(&mut text).desired_width(f32::INFINITY)).accessible_name("Path");
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) && !field.lost_focus() {
            field.request_focus();
        }
        let path = purpose.complete(PathBuf::from(text.trim()));
        let replaces = purpose.writes() && path.exists();
        if replaces {
            ui.colored_label(tokens(ui).warning, "That file exists, and will be replaced.");
        }
        let verb = if replaces {
            "Replace"
        } else if purpose.writes() {
            "Write"
        } else {
            "Open"
        };
        match buttons(ui, [verb, "Cancel"]).or(is_entered.then_some(0)) {
            Some(0) => self.use_paths(purpose, vec![path]),
            Some(_) => self.use_paths(purpose, Vec::new()),
            None => return Some(Dialog::Path(purpose, text)),
        }
        None
    }
}

/// A dialog's last row, with the main button first and rightmost. Returns the place of the one that was clicked.
pub fn buttons<const N: usize>(ui: &mut Ui, labels: [&str; N]) -> Option<usize> {
    ui.add_space(GAP);
    let row = |ui: &mut Ui| {
        let mut clicked = None;
        for (place, label) in labels.into_iter().enumerate() {
            let plain = || egui::Button::new(label).min_size(egui::vec2(72.0, 28.0));
            let button = if place == 0 { widgets::primary_button(ui, label) } else { plain() };
            clicked = clicked.or(ui.add(button).clicked().then_some(place));
        }
        clicked
    };
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row).inner).inner
}

fn show_shortcuts(ui: &mut Ui) -> Option<Dialog> {
    ui.heading("Mouse and keys");
    let keys: Vec<_> =
        ENTRIES.iter().filter_map(|entry| Some((entry.label, ui.ctx().format_shortcut(&entry.shortcut?)))).collect();
    egui::ScrollArea::vertical().max_height(400.0).min_scrolled_height(400.0).show(ui, |ui| {
        for (label, how) in MOUSE.map(|(label, how)| (label, how.to_owned())).into_iter().chain(keys) {
            widgets::row(ui, label.trim_end_matches('…'), |ui| (ui.add_space(GAP), ui.weak(how)));
        }
    });
    buttons(ui, ["Close"]).is_none().then_some(Dialog::Shortcuts)
}
