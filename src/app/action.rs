//! The one list of things that menus, toolbars and shortcuts can do, each with its label, icon and keys.

use egui::{Key, KeyboardShortcut, Modifiers};

use super::viewport::StandardView;
use super::widgets::Icon;
use crate::project::Shaping;
use crate::shapes::Operation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workspace {
    Design,
    Circuit,
    Preview,
    Print,
}

impl Workspace {
    pub fn shows_job(self) -> bool {
        matches!(self, Self::Preview | Self::Print)
    }
}

/// What dragging in the Design workspace does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Handles {
    #[default]
    Move,
    Rotate,
    Scale,
    LayFlat,
    Tilt,
    Pattern,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum GcodeEdit {
    #[default]
    Retarget,
    Splice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    New,
    Open,
    OpenExample,
    StartPage,
    Palette,
    SetUpMachine,
    Import,
    ImportProfile,
    ImportNetlist,
    ChoosePackages,
    ChoosePatternDrawing,
    PlaceAndRoute,
    ExportPartsList,
    ExportAssemblySheet,
    Save,
    SaveAs,
    ExportGcode,
    ExportMeshes,
    QueueGcode,
    Quit,
    Undo,
    Redo,
    SelectAll,
    SelectNone,
    Duplicate,
    Delete,
    Group,
    Ungroup,
    DropToBed,
    Centre,
    Arrange,
    Shape(Shaping),
    Cut,
    Measure,
    ImportDrawing,
    NewScript,
    EditScript,
    EditMachine,
    Use(Handles),
    Section,
    Frame,
    FrameBed,
    Look(StandardView),
    Go(Workspace),
    Slice,
    CancelSlice,
    Problems,
    Timeline,
    Shortcuts,
    Calibrate,
    OpenPhoto,
    EditGcode(GcodeEdit),
    AddGcode,
}

pub struct ActionEntry {
    pub action: Action,
    pub label: &'static str,
    pub icon: Icon,
    pub shortcut: Option<KeyboardShortcut>,
}

const fn entry(action: Action, label: &'static str, icon: Icon, shortcut: Option<KeyboardShortcut>) -> ActionEntry {
    ActionEntry { action, label, icon, shortcut }
}

const fn bare(key: Key) -> Option<KeyboardShortcut> {
    Some(KeyboardShortcut::new(Modifiers::NONE, key))
}

const fn command(key: Key) -> Option<KeyboardShortcut> {
    Some(KeyboardShortcut::new(Modifiers::COMMAND, key))
}

const fn shifted(key: Key) -> Option<KeyboardShortcut> {
    Some(KeyboardShortcut::new(Modifiers::COMMAND.plus(Modifiers::SHIFT), key))
}

pub const ENTRIES: &[ActionEntry] = &[
    entry(Action::New, "New project", Icon::File, command(Key::N)),
    entry(Action::Open, "Open…", Icon::FolderOpen, command(Key::O)),
    entry(Action::OpenExample, "Open the example", Icon::Compass, None),
    entry(Action::StartPage, "Start page", Icon::LayoutDashboard, None),
    entry(Action::Palette, "Find a command…", Icon::Search, command(Key::P)),
    entry(Action::SetUpMachine, "Set up your printer…", Icon::Plug, None),
    entry(Action::Import, "Import models…", Icon::Import, command(Key::I)),
    entry(Action::ImportProfile, "Import a PrusaSlicer profile…", Icon::FileCog, None),
    entry(Action::ImportNetlist, "Import a netlist…", Icon::CircuitBoard, None),
    entry(Action::ChoosePackages, "Choose the folder of your packages…", Icon::FolderOpen, None),
    entry(Action::PlaceAndRoute, "Place and route", Icon::Route, None),
    entry(Action::ExportPartsList, "Export the parts list…", Icon::Table, None),
    entry(Action::ExportAssemblySheet, "Export the assembly sheet…", Icon::ClipboardList, None),
    entry(Action::Save, "Save", Icon::Save, command(Key::S)),
    entry(Action::SaveAs, "Save as…", Icon::SavePen, shifted(Key::S)),
    entry(Action::ExportGcode, "Export G-code…", Icon::FileCode, command(Key::E)),
    entry(Action::ExportMeshes, "Export meshes…", Icon::FileBox, shifted(Key::E)),
    entry(Action::QueueGcode, "Add files…", Icon::ListPlus, None),
    entry(Action::Quit, "Quit", Icon::LogOut, command(Key::Q)),
    entry(Action::Undo, "Undo", Icon::Undo2, command(Key::Z)),
    entry(Action::Redo, "Redo", Icon::Redo2, shifted(Key::Z)),
    entry(Action::SelectAll, "Select all", Icon::SquareDashedMousePointer, command(Key::A)),
    entry(Action::SelectNone, "Select nothing", Icon::SquareDashed, bare(Key::Escape)),
    entry(Action::Duplicate, "Duplicate", Icon::Copy, command(Key::D)),
    entry(Action::Delete, "Delete", Icon::Trash2, bare(Key::Delete)),
    entry(Action::Group, "Group", Icon::Group, command(Key::G)),
    entry(Action::Ungroup, "Ungroup", Icon::Ungroup, shifted(Key::G)),
    entry(Action::DropToBed, "Drop to the bed", Icon::ArrowDownToLine, bare(Key::D)),
    entry(Action::Centre, "Centre on the bed", Icon::Crosshair, bare(Key::C)),
    entry(Action::Arrange, "Arrange", Icon::LayoutGrid, bare(Key::A)),
    entry(Action::Shape(Shaping::Combine(Operation::Union)), "Union", Icon::SquaresUnite, None),
    entry(Action::Shape(Shaping::Combine(Operation::Difference)), "Difference", Icon::SquaresSubtract, None),
    entry(Action::Shape(Shaping::Combine(Operation::Intersection)), "Intersection", Icon::SquaresIntersect, None),
    entry(Action::Shape(Shaping::LinearArray), "Linear array", Icon::Columns3, None),
    entry(Action::Shape(Shaping::CircularArray), "Circular array", Icon::CircleDotDashed, None),
    entry(Action::Shape(Shaping::SplitIntoShells), "Split into shells", Icon::Split, None),
    entry(Action::Shape(Shaping::TakeApart), "Take apart", Icon::Unlink2, None),
    entry(Action::Cut, "Cut by a plane", Icon::Scissors, None),
    entry(Action::Measure, "Measure", Icon::RulerDimensionLine, bare(Key::U)),
    entry(Action::ImportDrawing, "Extrude an SVG or DXF…", Icon::PenTool, None),
    entry(Action::NewScript, "New layer script", Icon::ScrollText, None),
    entry(Action::EditScript, "Edit the script", Icon::SquareCode, bare(Key::E)),
    entry(Action::EditMachine, "Edit the machine…", Icon::Settings2, command(Key::M)),
    entry(Action::Use(Handles::Move), "Move", Icon::Move3d, bare(Key::M)),
    entry(Action::Use(Handles::Rotate), "Rotate", Icon::RotateCw, bare(Key::R)),
    entry(Action::Use(Handles::Scale), "Scale", Icon::Scaling, bare(Key::S)),
    entry(Action::Use(Handles::LayFlat), "Lay flat on a face", Icon::PanelBottomClose, bare(Key::L)),
    entry(Action::Use(Handles::Tilt), "Tilt the layers", Icon::Axis3d, bare(Key::I)),
    entry(Action::Use(Handles::Pattern), "Lay a pattern on a surface", Icon::Stamp, bare(Key::W)),
    entry(Action::ChoosePatternDrawing, "Choose the pattern's drawing…", Icon::FolderOpen, None),
    entry(Action::Section, "Section plane", Icon::Slice, bare(Key::X)),
    entry(Action::Frame, "Frame the selection", Icon::Focus, bare(Key::F)),
    entry(Action::FrameBed, "Frame the bed", Icon::Grid3x3, bare(Key::B)),
    entry(Action::Look(StandardView::Home), "Home view", Icon::House, bare(Key::Num0)),
    entry(Action::Look(StandardView::Top), "Top view", Icon::PanelTop, bare(Key::Num1)),
    entry(Action::Look(StandardView::Bottom), "Bottom view", Icon::PanelBottom, bare(Key::Num2)),
    entry(Action::Look(StandardView::Front), "Front view", Icon::Square, bare(Key::Num3)),
    entry(Action::Look(StandardView::Back), "Back view", Icon::SquareDashed, bare(Key::Num4)),
    entry(Action::Look(StandardView::Left), "Left view", Icon::PanelLeft, bare(Key::Num5)),
    entry(Action::Look(StandardView::Right), "Right view", Icon::PanelRight, bare(Key::Num6)),
    entry(Action::Go(Workspace::Design), "Design", Icon::Box, bare(Key::F1)),
    entry(Action::Go(Workspace::Circuit), "Circuit", Icon::CircuitBoard, bare(Key::F2)),
    entry(Action::Go(Workspace::Preview), "Preview", Icon::Layers, bare(Key::F3)),
    entry(Action::Go(Workspace::Print), "Print", Icon::Printer, bare(Key::F4)),
    entry(Action::Slice, "Slice", Icon::Layers, command(Key::R)),
    entry(Action::CancelSlice, "Stop the work", Icon::X, None),
    entry(Action::Problems, "Problems", Icon::TriangleAlert, bare(Key::P)),
    entry(Action::Timeline, "Timeline", Icon::ChartNoAxesGantt, bare(Key::T)),
    entry(Action::Calibrate, "Calibrate…", Icon::Ruler, command(Key::K)),
    entry(Action::OpenPhoto, "Open the photo…", Icon::Camera, None),
    entry(Action::EditGcode(GcodeEdit::Retarget), "Retarget G-code…", Icon::Replace, None),
    entry(Action::EditGcode(GcodeEdit::Splice), "Splice G-code…", Icon::Combine, None),
    entry(Action::AddGcode, "Add G-code…", Icon::FileCode, None),
    entry(Action::Shortcuts, "Mouse and keys", Icon::Keyboard, None),
];

impl Action {
    pub fn entry(self) -> &'static ActionEntry {
        ENTRIES.iter().find(|entry| entry.action == self).expect("every action is listed")
    }

    pub fn needs_selection(self) -> bool {
        matches!(self, Self::Duplicate | Self::Delete | Self::Group | Self::Ungroup | Self::DropToBed | Self::Centre)
    }

    /// The action whose keys were just pressed. While the user types, only those that cannot mean text count.
    pub fn pressed(ctx: &egui::Context) -> Option<Self> {
        let is_typing = ctx.text_edit_focused();
        let is_global = |action| matches!(action, Self::Go(_) | Self::Quit | Self::Open | Self::Import | Self::Palette);
        let keys = ENTRIES.iter().filter(|entry| !is_typing || is_global(entry.action));
        let keys = keys.filter_map(|entry| Some((entry.action, entry.shortcut?)));
        ctx.input(|input| {
            input.events.iter().find_map(|event| match event {
                egui::Event::Key { key, modifiers, pressed: true, .. } => {
                    keys.clone().find(|(_, keys)| keys.logical_key == *key && modifiers.matches_exact(keys.modifiers))
                }
                _ => None,
            })
        })
        .map(|(action, _)| action)
    }
}

/// What decides whether an action can be done now.
#[derive(Clone, Copy)]
pub struct Availability {
    pub workspace: Workspace,
    pub can_undo: bool,
    pub can_redo: bool,
    pub has_printed_part: bool,
    pub has_script: bool,
    pub has_circuit: bool,
    /// Whether the document is sliced as it now is.
    pub has_job: bool,
    pub has_selected_part: bool,
    pub has_circuit_selection: bool,
}

impl Availability {
    pub fn allows(&self, action: Action) -> bool {
        let is_designing = self.workspace == Workspace::Design;
        match action {
            Action::Undo => self.can_undo,
            Action::Redo => self.can_redo,
            Action::Slice | Action::ExportMeshes => self.has_printed_part,
            Action::Delete if self.workspace == Workspace::Circuit => self.has_circuit_selection,
            Action::ExportPartsList | Action::ExportAssemblySheet | Action::PlaceAndRoute => self.has_circuit,
            Action::ExportGcode => self.has_job,
            Action::EditScript => self.has_script,
            Action::Use(_) | Action::Section | Action::Measure | Action::Arrange | Action::SelectAll => is_designing,
            _ => !action.needs_selection() || is_designing && self.has_selected_part,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_actions_share_a_shortcut_or_a_label() {
        for (place, entry) in ENTRIES.iter().enumerate() {
            let clashes = |other: &ActionEntry| {
                other.label == entry.label || entry.shortcut.is_some() && other.shortcut == entry.shortcut
            };
            assert!(!ENTRIES[..place].iter().any(clashes), "{}", entry.label);
        }
    }
}
