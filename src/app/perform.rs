//! Applies the messages that panels, menus and shortcuts send.

use std::path::PathBuf;

use super::action::Action;
use super::circuit::CircuitTask;
use super::dialogs::{Dialog, Leaving};
use super::files::Purpose;
use super::machine_editor::MachineEditor;
use super::message::Message;
use super::status::Drawer;
use super::studio::{Studio, Workspace, preferred_machine};
use super::{example, preview};
use crate::finding::Finding;
use crate::geometry::Bounds;
use crate::project::{Command, Document, History, Part, PartId};
use crate::shapes::StackSource;

const NEW_SCRIPT: &str = include_str!("../../assets/scripts/new.rhai");

impl Studio {
    pub(super) fn handle(&mut self, message: Message) {
        match message {
            Message::Action(action) => self.perform(action),
            Message::Edit(command) => self.edit(command),
            Message::Select(parts) => self.selection = parts,
            Message::Open(paths) => self.open(paths),
            Message::Reload(path) => self.reload(path),
            Message::Inspect(finding) => self.inspect(&finding),
            Message::EditTool(tool) => self.edit_machine(Some(tool)),
            Message::Show(job) => self.show_job(job),
            Message::Prefer(name) => self.preferences.machine = Some(name),
            Message::Circuit(task) => self.start_circuit_task(task),
            Message::Printer(command) => self.printing.command(command),
            Message::Refuse(text) => self.notices.failure(text),
        }
        let document = self.history.document();
        self.selection.retain(|id| document.parts.iter().any(|part| part.id == *id));
    }

    pub(super) fn edit(&mut self, command: Command) {
        self.notices.withdraw_offers();
        let volume = self.history.document().machine.build_volume();
        let applied = self.history.apply(command);
        if self.history.document().machine.build_volume() != volume {
            self.frame_content();
        }
        if !applied.added.is_empty() {
            self.selection = applied.added;
        }
        self.add_notes(applied.findings);
    }

    pub(super) fn add_notes(&mut self, findings: Vec<Finding>) {
        for finding in findings {
            self.notes.retain(|known| *known != finding);
            self.notes.push(finding);
            self.drawer.get_or_insert(Drawer::Problems);
        }
    }

    pub(super) fn can(&self, action: Action) -> bool {
        let document = self.history.document();
        match action {
            Action::Undo => self.history.undo_label().is_some(),
            Action::Redo => self.history.redo_label().is_some(),
            Action::Slice | Action::ExportMeshes => document.parts.iter().any(Part::is_printed),
            Action::Delete if self.workspace == Workspace::Circuit => self.bench.has_choice(),
            Action::ExportPartsList | Action::PlaceAndRoute => document.board.is_some(),
            Action::ExportGcode => self.slicing.current(document).is_some(),
            Action::EditScript => self.script_to_edit().is_some(),
            Action::Use(_) | Action::Section | Action::Measure | Action::Arrange | Action::SelectAll => {
                self.workspace == Workspace::Design
            }
            _ => !action.needs_selection() || self.workspace == Workspace::Design && !self.selection.is_empty(),
        }
    }

    fn perform(&mut self, action: Action) {
        let (document, selection) = (self.history.document().clone(), self.selection.clone());
        match action {
            Action::New => self.leave(Leaving::Replace(Box::new(Document::new(document.machine.clone())), None)),
            Action::Open => self.ask_path(Purpose::Open),
            Action::OpenExample => self.leave(Leaving::Example),
            Action::StartPage => self.dialog = Some(Dialog::Start(Default::default())),
            Action::Palette => self.dialog = Some(Dialog::Palette(Default::default())),
            Action::SetUpMachine => self.dialog = Some(Dialog::Setup(Default::default())),
            Action::Import => self.ask_path(Purpose::Import),
            Action::ImportProfile => self.ask_path(Purpose::ImportProfile),
            Action::ImportNetlist => self.ask_path(Purpose::ImportNetlist),
            Action::ChoosePatternDrawing => self.ask_path(Purpose::PatternDrawing),
            Action::ChoosePackages => self.ask_path(Purpose::ChoosePackages),
            Action::ExportPartsList => self.ask_path(Purpose::ExportPartsList),
            Action::PlaceAndRoute => self.start_circuit_task(CircuitTask::Complete),
            Action::SelectNone if self.workspace == Workspace::Circuit => self.bench.escape(),
            Action::Delete if self.workspace == Workspace::Circuit => {
                self.bench.deletion(&document).into_iter().for_each(|command| self.edit(command))
            }
            Action::Save => self.save(),
            Action::SaveAs => self.ask_path(Purpose::SaveProject),
            Action::ExportGcode if self.slicing.stack().is_some() => self.ask_path(Purpose::ExportMasks),
            Action::ExportGcode => self.ask_path(Purpose::ExportGcode),
            Action::ExportMeshes => self.ask_path(Purpose::ExportMeshes),
            Action::QueueGcode => self.ask_path(Purpose::QueueGcode),
            Action::Quit => self.ctx.send_viewport_cmd(egui::ViewportCommand::Close),
            Action::Undo => self.history.undo(),
            Action::Redo => self.history.redo(),
            Action::SelectAll => self.selection = document.part_ids(),
            Action::SelectNone => self.selection.clear(),
            Action::Duplicate => self.edit(Command::Duplicate(selection)),
            Action::Delete => self.edit(Command::Delete(selection)),
            Action::Group => self.edit(Command::Group(selection)),
            Action::Ungroup => self.edit(Command::Ungroup(selection)),
            Action::DropToBed => self.edit(Command::DropToBed(selection)),
            Action::Centre => self.edit(Command::Centre(selection)),
            Action::Arrange => self.edit(Command::Arrange),
            Action::Shape(shaping) => self.design.inspector.modeller.start(&self.ctx, &document, selection, shaping),
            Action::Cut => self.design.begin_cut(&document, &selection),
            Action::Measure => self.design.toggle_ruler(),
            Action::ImportDrawing => self.ask_path(Purpose::ImportDrawing),
            Action::NewScript => match document.stack(StackSource::of_text(NEW_SCRIPT)) {
                Ok(shape) => self.add_shape("Script".into(), shape),
                Err(fault) => self.notices.failure(fault),
            },
            Action::EditScript => self.edit_script(),
            Action::EditMachine => self.edit_machine(None),
            Action::Use(handles) => self.design.handles = handles,
            Action::Section => self.design.toggle_section(),
            Action::Frame => self.frame_content(),
            Action::FrameBed => self.frame_bed(),
            Action::Look(view) => self.viewport.turn_to(view),
            Action::Go(workspace) => self.go(workspace),
            Action::Slice => {
                self.slicing.start(&self.ctx, &document);
                self.go(Workspace::Preview);
            }
            Action::CancelSlice => {
                self.slicing.cancel();
                self.bench.work.cancel();
            }
            Action::Problems => self.toggle_drawer(Drawer::Problems),
            Action::Timeline => self.toggle_drawer(Drawer::Timeline),
            Action::Calibrate if document.machine.projector().is_some() => {
                self.printing.show_controls_tab();
                self.go(Workspace::Print);
            }
            Action::Calibrate => (self.calibration.is_open, self.gcode_tools) = (true, Default::default()),
            Action::OpenPhoto => self.ask_path(Purpose::Photo),
            Action::EditGcode(edit) => {
                self.calibration.is_open = false;
                self.gcode_tools.open(&self.ctx, edit, self.slicing.job.as_ref());
            }
            Action::AddGcode => self.ask_path(Purpose::EditGcode),
            Action::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
        }
    }

    /// A selected script, or else the first.
    fn script_to_edit(&self) -> Option<PartId> {
        let is_script =
            |part: &&Part| part.stack().is_some_and(|stack| matches!(stack.source, StackSource::Script { .. }));
        let document = self.history.document();
        document.parts_among(&self.selection).chain(&document.parts).find(is_script).map(|part| part.id)
    }

    pub(super) fn edit_script(&mut self) {
        self.design.script = self.script_to_edit();
        if self.design.script.is_some() {
            (self.calibration.is_open, self.gcode_tools) = (false, Default::default());
        }
    }

    fn go(&mut self, workspace: Workspace) {
        self.workspace = workspace;
        if workspace.shows_job() && self.slicing.error_count() > 0 {
            self.drawer.get_or_insert(Drawer::Problems);
        }
    }

    fn toggle_drawer(&mut self, drawer: Drawer) {
        self.drawer = (self.drawer != Some(drawer)).then_some(drawer);
    }

    fn edit_machine(&mut self, tool: Option<u32>) {
        let editor = MachineEditor::new(self.history.document().machine.clone(), tool, self.config.clone());
        self.dialog = Some(Dialog::Machine(Box::new(editor)));
    }

    fn inspect(&mut self, finding: &Finding) {
        let at_line = finding.line.and_then(|line| self.preview.go_to_line(line));
        if finding.line.is_some() && self.slicing.job.is_some() {
            self.workspace = Workspace::Preview;
        } else if let Some(at) = finding.at {
            self.preview.go_to_height(at.z);
        }
        if let Some(at) = finding.at.or(at_line) {
            self.viewport.close_in_on(at);
        }
    }

    fn frame_content(&mut self) {
        let document = self.history.document();
        let bounds = match &self.slicing.job {
            Some(job) if self.workspace.shows_job() => preview::printed_bounds(&job.program),
            _ if self.selection.is_empty() => document.footprint(&document.part_ids()),
            _ => document.footprint(&self.selection),
        };
        if bounds.is_empty() { self.frame_bed() } else { self.viewport.frame(bounds) }
    }

    pub(super) fn frame_bed(&mut self) {
        let Bounds { min, max } = self.history.document().machine.build_volume();
        self.viewport.frame(Bounds { min, max: max.with_z(min.z) });
    }

    /// Asks first if there are unsaved changes.
    pub(super) fn leave(&mut self, leaving: Leaving) {
        if self.history.has_unsaved_changes() {
            self.dialog = Some(Dialog::Unsaved(leaving));
        } else {
            self.leave_anyway(leaving);
        }
    }

    pub(super) fn leave_anyway(&mut self, leaving: Leaving) {
        match leaving {
            Leaving::Replace(document, path) => self.replace(*document, path),
            Leaving::Recover(document, slot) => {
                let (nothing, path) = (Document::new(document.machine.clone()), self.recovery.adopt(slot));
                self.replace(*document, path);
                self.history.mark_saved(nothing.into());
            }
            Leaving::Example => match example::document() {
                Ok(document) => {
                    self.replace(document, None);
                    self.example = Some(self.history.document().clone());
                }
                Err(cause) => self.notices.failure(cause),
            },
            Leaving::Quit => {
                self.may_quit = true;
                self.ctx.send_viewport_cmd(egui::ViewportCommand::Close);
            }
        }
    }

    fn replace(&mut self, document: Document, path: Option<PathBuf>) {
        self.workspace = if document.board.is_some() { Workspace::Circuit } else { Workspace::Design };
        (self.history, self.path, self.example) = (History::new(document), path, None);
        self.selection.clear();
        self.notes.clear();
        self.sources = Default::default();
        self.notices.withdraw_offers();
        self.slicing.forget();
        self.edit_script();
        self.frame_content();
    }

    /// Makes room for the user's own file, unless the example has been edited.
    pub(super) fn put_example_away(&mut self) {
        if let Some(example) = self.example.take().filter(|example| example == self.history.document()) {
            let own =
                self.preferences.machine.as_ref().map(|_| preferred_machine(&self.preferences, self.config.as_deref()));
            self.replace(Document::new(own.unwrap_or_else(|| example.machine.clone())), None);
        }
    }
}
