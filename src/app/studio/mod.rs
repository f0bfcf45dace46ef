//! The window as a whole: the owners of its state, and the order of things in one frame. Only this module knows them
//! all. It hands each panel what that reads, and applies the messages that come back.

mod files;
mod perform;
mod workspaces;

use std::path::PathBuf;

use egui::{Ui, ViewportCommand};

use super::action::{Action, Availability, Workspace};
use super::calibrate::Calibration;
use super::circuit::CircuitWorkspace;
use super::design::DesignWorkspace;
use super::dialogs::{self, Dialog, DialogContext, LeaveProject};
use super::files::FileTasks;
use super::gcode_tools::GcodeTools;
use super::message::Outbox;
use super::notices::Notices;
use super::open_project::OpenProject;
use super::preferences::Preferences;
use super::preview::Preview;
use super::print::{self, PrintWorkspace};
use super::recovery::Recovery;
use super::slicing::BackgroundSlicing;
use super::sources::SourceFiles;
use super::status::{Drawer, StatusBar};
use super::theme;
use super::top_bar::TopBar;
use super::viewport::Viewport;
use crate::project::{Document, Part};

/// Each field owns one kind of state, and knows nothing of the others.
pub struct Studio {
    ctx: egui::Context,
    config: Option<PathBuf>,
    pub(super) preferences: Preferences,
    pub(super) project: OpenProject,

    // Work that runs behind the window.
    pub(super) recovery: Recovery,
    sources: SourceFiles,
    pub(super) slicing: BackgroundSlicing,
    pub(super) files: FileTasks,

    // The workspaces, and the view that they share.
    pub(super) workspace: Workspace,
    pub(super) viewport: Viewport,
    pub(super) design: DesignWorkspace,
    circuit: CircuitWorkspace,
    preview: Preview,
    printing: PrintWorkspace,

    // What lies beside and over them.
    pub(super) calibration: Calibration,
    pub(super) gcode_tools: GcodeTools,
    drawer: Drawer,
    pub(super) dialog: Option<Dialog>,
    notices: Notices,

    pub(super) outbox: Outbox,
    /// What to do once the save that is under way is done.
    leaving: Option<LeaveProject>,
    may_quit: bool,
    title: String,
}

impl Studio {
    /// `config` is the folder of preferences and presets. Without files, the example is shown.
    pub fn new(ctx: &egui::Context, config: Option<PathBuf>, files: Vec<PathBuf>) -> Self {
        theme::install(ctx);
        let preferences = config.as_deref().map(Preferences::load).unwrap_or_default();
        ctx.set_theme(preferences.theme);
        let is_first_start = preferences.machine.is_none() && preferences.recent_files.is_empty();
        let mut studio = Self {
            ctx: ctx.clone(),
            project: OpenProject::new(Document::new(preferences.preferred_machine(config.as_deref())), None),
            printing: PrintWorkspace::new(config.clone()),
            recovery: Recovery::new(config.as_deref()),
            config,
            preferences,
            sources: SourceFiles::default(),
            slicing: BackgroundSlicing::default(),
            files: FileTasks::new(ctx),
            workspace: Workspace::Design,
            viewport: Viewport::default(),
            design: DesignWorkspace::default(),
            circuit: CircuitWorkspace::default(),
            preview: Preview::default(),
            calibration: Calibration::default(),
            gcode_tools: GcodeTools::default(),
            drawer: Drawer::default(),
            dialog: None,
            notices: Notices::default(),
            outbox: Outbox::default(),
            leaving: None,
            may_quit: false,
            title: String::new(),
        };
        studio.frame_bed();
        if !files.is_empty() {
            studio.open(files);
        } else if is_first_start {
            studio.leave_anyway(LeaveProject::Example);
        }
        studio.viewport.arrive();
        studio
    }

    /// What comes first in a new window: work that a crash left, or else the start page.
    pub fn greet(&mut self, has_files: bool) {
        let is_wanted = self.preferences.start_page && !has_files;
        let abandoned = self.recovery.abandoned().map(Dialog::Recover);
        self.dialog = abandoned.or_else(|| is_wanted.then(|| Dialog::Start(Default::default())));
    }

    fn availability(&self) -> Availability {
        let (project, document) = (&self.project, self.project.document());
        Availability {
            workspace: self.workspace,
            can_undo: project.history.undo_label().is_some(),
            can_redo: project.history.redo_label().is_some(),
            has_printed_part: document.parts.iter().any(Part::is_printed),
            has_script: project.script_to_edit().is_some(),
            has_circuit: document.board.is_some(),
            has_job: self.slicing.current(document).is_some(),
            has_selected_part: !project.selection.is_empty(),
            has_circuit_selection: self.circuit.has_choice(),
        }
    }

    fn take_input(&mut self) {
        let dropped: Vec<PathBuf> =
            self.ctx.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect());
        if !dropped.is_empty() {
            self.take_dropped(dropped);
        }
        if matches!(self.dialog, None | Some(Dialog::Start(_)))
            && !self.printing.is_asking()
            && (self.workspace != Workspace::Circuit || !self.circuit.is_asking())
            && !egui::Popup::is_any_open(&self.ctx)
            && let Some(action) = Action::pressed(&self.ctx).filter(|action| self.availability().allows(*action))
        {
            self.dialog = None;
            self.outbox.act(action);
        }
        let is_closing = self.ctx.input(|input| input.viewport().close_requested()) && !self.may_quit;
        if is_closing && self.printing.objects_to_closing() {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
        } else if is_closing && self.project.history.has_unsaved_changes() {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.leave(LeaveProject::Quit);
        }
    }

    /// Takes what workers have finished, and applies their edits before anything is drawn.
    fn follow_edits(&mut self) {
        self.finish_file_tasks();
        let (document, mut finished) = (self.project.document(), Outbox::default());
        self.sources.follow(&self.ctx, document, &mut self.notices, &mut finished);
        self.circuit.follow(document, self.preferences.package_folder.as_deref(), &mut finished);
        finished.take().into_iter().for_each(|message| self.handle(message));
        match self.design.inspector.modeller.follow(&self.ctx, self.project.document()) {
            Some(Ok(command)) => self.edit(command),
            Some(Err(refusal)) => self.notices.failure(refusal),
            None => {}
        }
    }

    /// Keeps the job in step with the document, and the preview with the job or the print.
    fn follow_job(&mut self) {
        let is_dragging = self.ctx.input(|input| input.pointer.primary_down());
        let (document, had_errors) = (self.project.document(), self.slicing.error_count() > 0);
        self.slicing.follow(&self.ctx, document, self.preferences.slice_after_edits && !is_dragging);
        if !had_errors && self.slicing.error_count() > 0 && self.workspace.shows_job() {
            self.drawer.reveal_problems();
        }
        self.printing.follow(&self.ctx, &document.machine, &mut self.outbox);
        // The Print workspace stays with the running job, whatever has been sliced since.
        let running = self.printing.running_program().filter(|_| self.workspace == Workspace::Print);
        let program = running.unwrap_or(self.slicing.job.as_ref().map(|job| &job.program));
        let design = program.and_then(|program| self.slicing.design_of(program));
        self.preview.follow(&self.ctx, program, (&document.machine, design), &mut self.outbox);
    }

    fn follow_recovery(&mut self) {
        match self.recovery.recovered() {
            Some(Ok((document, copy))) => self.leave(LeaveProject::Recover(document.into(), copy)),
            Some(Err(cause)) => self.notices.failure(cause),
            None => {}
        }
        if let Err(cause) = self.recovery.autosave(&self.ctx, &self.project.history, &self.project.path) {
            self.notices.failure(format!("autosave failed, so save your work yourself: {cause}"));
        }
    }

    fn show_bars(&mut self, ui: &mut Ui) {
        let top_bar = TopBar {
            project: &self.project,
            available: self.availability(),
            next_circuit_step: match self.workspace {
                Workspace::Circuit => self.circuit.work.next_step(self.project.document()),
                _ => None,
            },
            preferences: &mut self.preferences,
            out: &mut self.outbox,
        };
        top_bar.show(ui);
        let status_bar = StatusBar {
            project: &self.project,
            slicing: &self.slicing,
            drawer: self.drawer.page,
            print_summary: print::summary(self.printing.printer()),
            brief_work: self.files.stage().or(self.design.inspector.modeller.is_busy().then_some("Shaping")),
            circuit_work: self.circuit.work.status(),
            out: &mut self.outbox,
        };
        status_bar.show(ui);
    }

    fn show_dialog(&mut self) {
        let context = DialogContext {
            project: &self.project,
            available: self.availability(),
            config: self.config.as_deref(),
            preferences: &mut self.preferences,
            printing: &mut self.printing,
            out: &mut self.outbox,
        };
        if let Some(answer) = dialogs::show(&self.ctx, &mut self.dialog, context) {
            self.take_answer(answer);
        }
    }

    fn update_title(&mut self) {
        let title = format!(
            "{}{} – Inlay",
            self.project.name(),
            if self.project.history.has_unsaved_changes() { " •" } else { "" }
        );
        if title != self.title {
            self.ctx.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }
}

impl eframe::App for Studio {
    fn ui(&mut self, ui: &mut Ui, frame: &mut eframe::Frame) {
        self.printing.note_displays(frame);
        let preferences = self.preferences.clone();
        self.take_input();
        self.follow_edits();
        self.follow_job();
        self.show_bars(ui);
        self.show_tool_panel(ui);
        match self.workspace {
            Workspace::Design => self.show_design(ui),
            Workspace::Circuit => self.show_circuit(ui),
            Workspace::Preview => self.show_preview(ui),
            Workspace::Print => self.show_print(ui),
        }
        self.notices.show(ui, self.viewport.lens.rect, &mut self.outbox);

        self.show_dialog();

        for message in self.outbox.take() {
            self.handle(message);
            self.ctx.request_repaint();
        }
        if !self.ctx.input(|input| input.pointer.primary_down()) {
            self.project.history.end_gesture();
        }
        self.follow_recovery();
        self.update_title();
        if self.preferences != preferences
            && let Some(Err(cause)) = self.config.as_deref().map(|config| self.preferences.save(config))
        {
            self.notices.failure(format!("cannot save the preferences: {cause}"));
        }
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        // The system can end the window without the question about unsaved work.
        if self.may_quit || !self.project.history.has_unsaved_changes() {
            self.recovery.close();
        }
        self.viewport.release();
    }
}
