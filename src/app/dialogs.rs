//! Questions that the user must answer before going on.

use std::path::{Path, PathBuf};

use egui::Ui;

use super::action::{Availability, ENTRIES};
use super::files::FilePurpose;
use super::layout::dialog_buttons;
use super::machine_editor::MachineEditor;
use super::message::Outbox;
use super::open_project::OpenProject;
use super::palette::Palette;
use super::preferences::Preferences;
use super::print::{PrintWorkspace, SetupDialog, SetupStep};
use super::recovery::RecoveryCopy;
use super::start::StartPage;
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
pub enum LeaveProject {
    /// Another document, and the file that it came from.
    Replace(Box<Document>, Option<PathBuf>),
    /// Unsaved work that a crash left, and where its copy is.
    Recover(Box<Document>, RecoveryCopy),
    Example,
    Quit,
}

pub enum Dialog {
    Unsaved(LeaveProject),
    /// Stands in for the system's file dialog.
    Path(FilePurpose, String),
    Machine(Box<MachineEditor>),
    Shortcuts,
    Start(StartPage),
    Palette(Palette),
    Recover(RecoveryCopy),
    Setup(SetupDialog),
}

/// What the user has decided in a dialog, where a [`Message`](super::message::Message) cannot say it.
pub enum Answer {
    SaveAndLeave(LeaveProject),
    Leave(LeaveProject),
    /// None, if the dialog was cancelled.
    Paths(FilePurpose, Vec<PathBuf>),
    Recover(RecoveryCopy),
    Discard(RecoveryCopy),
    Dismissed,
}

/// What dialogs read, and the little that they change themselves.
pub struct DialogContext<'a> {
    pub project: &'a OpenProject,
    pub available: Availability,
    pub config: Option<&'a Path>,
    pub preferences: &'a mut Preferences,
    /// The set-up dialog holds the panel that connects to a printer.
    pub printing: &'a mut PrintWorkspace,
    pub out: &'a mut Outbox,
}

/// How a dialog comes out of one frame.
enum Shown {
    Open(Dialog),
    Closed,
    Answered(Answer),
}

impl From<Option<Dialog>> for Shown {
    fn from(dialog: Option<Dialog>) -> Self {
        dialog.map_or(Self::Closed, Self::Open)
    }
}

/// Shows the dialog in `open`, and leaves there the one to show next.
pub fn show(ctx: &egui::Context, open: &mut Option<Dialog>, context: DialogContext) -> Option<Answer> {
    let dialog = open.take()?;
    let frame = egui::Frame::window(&ctx.global_style());
    let was_typing = ctx.text_edit_focused();
    let modal = egui::Modal::new(egui::Id::unique(std::mem::discriminant(&dialog))).frame(frame);
    let modal = modal.show(ctx, |ui| show_content(ui, dialog, context));
    let is_dismissed = match modal.inner {
        // A stray click beside the machine editor must not throw its edits away.
        Shown::Open(Dialog::Machine(_)) => false,
        Shown::Open(Dialog::Palette(_)) => modal.should_close(),
        _ => !was_typing && modal.should_close(),
    };
    match modal.inner {
        Shown::Answered(answer) => return Some(answer),
        _ if is_dismissed => return Some(Answer::Dismissed),
        Shown::Open(dialog) => *open = Some(dialog),
        Shown::Closed => {}
    }
    None
}

fn show_content(ui: &mut Ui, dialog: Dialog, context: DialogContext) -> Shown {
    let DialogContext { project, available, config, preferences, printing, out } = context;
    ui.set_width(WIDTH);
    match dialog {
        Dialog::Unsaved(leaving) => ask_unsaved(ui, &project.name(), leaving),
        Dialog::Path(purpose, text) => ask_typed_path(ui, purpose, text),
        Dialog::Machine(mut editor) => editor.show(ui, out).then_some(Dialog::Machine(editor)).into(),
        Dialog::Shortcuts => show_shortcuts(ui).into(),
        Dialog::Start(mut page) => page.show(ui, preferences, out).then_some(Dialog::Start(page)).into(),
        Dialog::Palette(mut palette) => {
            let stays = palette.show(ui, available, &preferences.recent_files, out);
            stays.then_some(Dialog::Palette(palette)).into()
        }
        Dialog::Recover(copy) => ask_to_recover(ui, copy),
        Dialog::Setup(setup) => match printing.show_setup(ui, setup, &project.document().machine, out) {
            SetupStep::Open(setup) => Shown::Open(Dialog::Setup(setup)),
            SetupStep::Made(machine) => {
                Shown::Open(Dialog::Machine(MachineEditor::new(*machine, None, config.map(Path::to_owned)).into()))
            }
            SetupStep::Cancelled => Shown::Closed,
        },
    }
}

fn ask_unsaved(ui: &mut Ui, name: &str, leaving: LeaveProject) -> Shown {
    ui.heading(format!("Save the changes to {name}?"));
    ui.label("They will be lost otherwise.");
    match dialog_buttons(ui, ["Save", "Don't save", "Cancel"]) {
        Some(0) => Shown::Answered(Answer::SaveAndLeave(leaving)),
        Some(1) => Shown::Answered(Answer::Leave(leaving)),
        Some(_) => Shown::Closed,
        None => Shown::Open(Dialog::Unsaved(leaving)),
    }
}

fn ask_to_recover(ui: &mut Ui, copy: RecoveryCopy) -> Shown {
    let name = copy.original().map_or("a new project".into(), widgets::file_name);
    ui.heading("Recover unsaved work?");
    ui.label(format!("Inlay stopped before the changes to {name} were saved. It kept a copy of them."));
    match dialog_buttons(ui, ["Recover", "Discard", "Ask next time"]) {
        Some(0) => Shown::Answered(Answer::Recover(copy)),
        Some(1) => Shown::Answered(Answer::Discard(copy)),
        Some(_) => Shown::Closed,
        None => Shown::Open(Dialog::Recover(copy)),
    }
}

fn ask_typed_path(ui: &mut Ui, purpose: FilePurpose, mut text: String) -> Shown {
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
    match dialog_buttons(ui, [verb, "Cancel"]).or(is_entered.then_some(0)) {
        Some(0) => Shown::Answered(Answer::Paths(purpose, vec![path])),
        Some(_) => Shown::Answered(Answer::Paths(purpose, Vec::new())),
        None => Shown::Open(Dialog::Path(purpose, text)),
    }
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
    dialog_buttons(ui, ["Close"]).is_none().then_some(Dialog::Shortcuts)
}
