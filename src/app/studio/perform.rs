//! Applies the messages that panels, menus and shortcuts send.

use std::path::PathBuf;

use super::Studio;
use crate::app::action::{Action, Workspace};
use crate::app::dialogs::{Answer, Dialog, LeaveProject};
use crate::app::files::FilePurpose;
use crate::app::machine_editor::MachineEditor;
use crate::app::message::{CircuitTask, Message};
use crate::app::open_project::OpenProject;
use crate::app::status::DrawerPage;
use crate::app::{example, preview};
use crate::finding::Finding;
use crate::geometry::Bounds;
use crate::project::{Command, Document};
use crate::shapes::StackSource;

const NEW_SCRIPT: &str = include_str!("../../../assets/scripts/new.rhai");

impl Studio {
    pub(super) fn handle(&mut self, message: Message) {
        match message {
            Message::Action(action) => self.perform(action),
            Message::Edit(command) => self.edit(command),
            Message::Select(parts) => self.project.selection = parts,
            Message::Open(paths) => self.open(paths),
            Message::OpenExample(example) => self.files.open_example(example),
            Message::Reload(path) => self.sources.reload(&self.ctx, path),
            Message::Inspect(finding) => self.inspect(&finding),
            Message::EditTool(tool) => self.edit_machine(Some(tool)),
            Message::Show(job) => self.show_job(job),
            Message::Prefer(name) => self.preferences.machine = Some(name),
            Message::Circuit(task) => self.start_circuit_task(task),
            Message::Printer(command) => self.printing.command(command),
            Message::Notes(findings) => self.add_notes(findings),
            Message::ClearNotes => self.project.notes.clear(),
            Message::Refuse(text) => self.notices.failure(text),
        }
        self.project.prune_selection();
    }

    pub(super) fn take_answer(&mut self, answer: Answer) {
        match answer {
            Answer::SaveAndLeave(leaving) => {
                self.leaving = Some(leaving);
                self.save();
            }
            Answer::Leave(leaving) => self.leave_anyway(leaving),
            Answer::Paths(purpose, paths) => self.use_paths(purpose, paths),
            Answer::Recover(copy) => self.recovery.recover(&self.ctx, copy),
            Answer::Discard(copy) => {
                copy.discard();
                self.dialog = self.recovery.abandoned().map(Dialog::Recover);
            }
            Answer::Dismissed => self.leaving = None,
        }
    }

    pub(in crate::app) fn edit(&mut self, command: Command) {
        self.notices.withdraw_offers();
        let volume = self.project.document().machine.build_volume();
        let findings = self.project.apply(command);
        if self.project.document().machine.build_volume() != volume {
            self.frame_content();
        }
        self.add_notes(findings);
    }

    pub(super) fn add_notes(&mut self, findings: Vec<Finding>) {
        for finding in findings {
            self.project.add_note(finding);
            self.drawer.reveal_problems();
        }
    }

    pub(super) fn start_circuit_task(&mut self, task: CircuitTask) {
        self.circuit.start(&self.ctx, task, self.project.document());
        self.workspace = Workspace::Circuit;
    }

    fn perform(&mut self, action: Action) {
        let (document, selection) = (self.project.document().clone(), self.project.selection.clone());
        match action {
            Action::New => self.leave(LeaveProject::Replace(Box::new(Document::new(document.machine.clone())), None)),
            Action::Open => self.ask_path(FilePurpose::Open),
            Action::OpenExample => self.leave(LeaveProject::Example),
            Action::StartPage => self.dialog = Some(Dialog::Start(Default::default())),
            Action::Palette => self.dialog = Some(Dialog::Palette(Default::default())),
            Action::SetUpMachine => self.dialog = Some(Dialog::Setup(Default::default())),
            Action::Import => self.ask_path(FilePurpose::Import),
            Action::ImportProfile => self.ask_path(FilePurpose::ImportProfile),
            Action::ImportNetlist => self.ask_path(FilePurpose::ImportNetlist),
            Action::ChoosePatternDrawing => self.ask_path(FilePurpose::PatternDrawing),
            Action::ChoosePackages => self.ask_path(FilePurpose::ChoosePackages),
            Action::ExportAssemblySheet => self.ask_path(FilePurpose::ExportAssemblySheet),
            Action::ExportPartsList => self.ask_path(FilePurpose::ExportPartsList),
            Action::PlaceAndRoute => self.start_circuit_task(CircuitTask::Complete),
            Action::SelectNone if self.workspace == Workspace::Circuit => self.circuit.escape(),
            Action::Delete if self.workspace == Workspace::Circuit => {
                self.circuit.deletion(&document).into_iter().for_each(|command| self.edit(command))
            }
            Action::Save => self.save(),
            Action::SaveAs => self.ask_path(FilePurpose::SaveProject),
            Action::ExportGcode if self.slicing.stack().is_some() => self.ask_path(FilePurpose::ExportMasks),
            Action::ExportGcode => self.ask_path(FilePurpose::ExportGcode),
            Action::ExportMeshes => self.ask_path(FilePurpose::ExportMeshes),
            Action::QueueGcode => self.ask_path(FilePurpose::QueueGcode),
            Action::Quit => self.ctx.send_viewport_cmd(egui::ViewportCommand::Close),
            Action::Undo => self.project.history.undo(),
            Action::Redo => self.project.history.redo(),
            Action::SelectAll => self.project.selection = document.part_ids(),
            Action::SelectNone => self.project.selection.clear(),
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
            Action::ImportDrawing => self.ask_path(FilePurpose::ImportDrawing),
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
                self.circuit.work.cancel();
            }
            Action::Problems => self.drawer.toggle(DrawerPage::Problems),
            Action::Timeline => self.drawer.toggle(DrawerPage::Timeline),
            Action::Calibrate if document.machine.projector().is_some() => {
                self.printing.show_controls_tab();
                self.go(Workspace::Print);
            }
            Action::Calibrate => (self.calibration.is_open, self.gcode_tools) = (true, Default::default()),
            Action::OpenPhoto => self.ask_path(FilePurpose::Photo),
            Action::EditGcode(edit) => {
                self.calibration.is_open = false;
                self.gcode_tools.open(&self.ctx, edit, self.slicing.job.as_ref());
            }
            Action::AddGcode => self.ask_path(FilePurpose::EditGcode),
            Action::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
        }
    }

    pub(super) fn edit_script(&mut self) {
        self.design.script = self.project.script_to_edit();
        if self.design.script.is_some() {
            (self.calibration.is_open, self.gcode_tools) = (false, Default::default());
        }
    }

    fn go(&mut self, workspace: Workspace) {
        self.workspace = workspace;
        if workspace.shows_job() && self.slicing.error_count() > 0 {
            self.drawer.reveal_problems();
        }
    }

    fn edit_machine(&mut self, tool: Option<u32>) {
        let editor = MachineEditor::new(self.project.document().machine.clone(), tool, self.config.clone());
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
        let document = self.project.document();
        let bounds = match &self.slicing.job {
            Some(job) if self.workspace.shows_job() => preview::printed_bounds(&job.program),
            _ if self.project.selection.is_empty() => document.footprint(&document.part_ids()),
            _ => document.footprint(&self.project.selection),
        };
        if bounds.is_empty() { self.frame_bed() } else { self.viewport.frame(bounds) }
    }

    pub(super) fn frame_bed(&mut self) {
        let Bounds { min, max } = self.project.document().machine.build_volume();
        self.viewport.frame(Bounds { min, max: max.with_z(min.z) });
    }

    /// Asks first if there are unsaved changes.
    pub(super) fn leave(&mut self, leaving: LeaveProject) {
        if self.project.history.has_unsaved_changes() {
            self.dialog = Some(Dialog::Unsaved(leaving));
        } else {
            self.leave_anyway(leaving);
        }
    }

    pub(super) fn leave_anyway(&mut self, leaving: LeaveProject) {
        match leaving {
            LeaveProject::Replace(document, path) => self.replace(*document, path),
            LeaveProject::Recover(document, slot) => {
                let (nothing, path) = (Document::new(document.machine.clone()), self.recovery.adopt(slot));
                self.replace(*document, path);
                self.project.history.mark_saved(nothing.into());
            }
            LeaveProject::Example => match example::document() {
                Ok(document) => {
                    self.replace(document, None);
                    self.project.example = Some(self.project.document().clone());
                }
                Err(cause) => self.notices.failure(cause),
            },
            LeaveProject::Quit => {
                self.may_quit = true;
                self.ctx.send_viewport_cmd(egui::ViewportCommand::Close);
            }
        }
    }

    fn replace(&mut self, document: Document, path: Option<PathBuf>) {
        self.workspace = if document.board.is_some() { Workspace::Circuit } else { Workspace::Design };
        self.project = OpenProject::new(document, path);
        self.sources = Default::default();
        self.notices.withdraw_offers();
        self.slicing.forget();
        self.edit_script();
        self.frame_content();
    }

    /// Makes room for the user's own file, unless the example has been edited.
    pub(super) fn put_example_away(&mut self) {
        if let Some(example) = self.project.example.take().filter(|example| example == self.project.document()) {
            let own =
                self.preferences.machine.as_ref().map(|_| self.preferences.preferred_machine(self.config.as_deref()));
            self.replace(Document::new(own.unwrap_or_else(|| example.machine.clone())), None);
        }
    }
}
