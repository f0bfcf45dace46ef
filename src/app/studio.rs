//! The window's state, and the order of things in one frame.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use egui::{CentralPanel, Panel, Ui, ViewportCommand};

use super::action::Action;
use super::calibrate::{Bench, Calibration};
use super::circuit::Workbench;
use super::design::{self, Design};
use super::dialogs::{Dialog, Leaving};
use super::files::FileEvent;
use super::gcode_tools::GcodeTools;
use super::message::Outbox;
use super::notices::Notices;
use super::preferences::Preferences;
use super::preview::Preview;
use super::print::PrintWorkspace;
use super::recovery::Recovery;
use super::slicing::Slicing;
use super::sources::Sources;
use super::status::Drawer;
use super::task::Task;
use super::timeline::Timeline;
use super::viewport::Viewport;
use super::{example, theme, widgets};
use crate::finding::Finding;
use crate::job::Job;
use crate::project::{Document, History, PartId};
use crate::settings::{Machine, Process, presets};

const LEFT_WIDTH: f32 = 256.0;
const RIGHT_WIDTH: f32 = 316.0;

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

pub struct Studio {
    pub(super) ctx: egui::Context,
    pub(super) config: Option<PathBuf>,
    pub(super) preferences: Preferences,

    pub(super) history: History,
    /// Where the project is saved.
    pub(super) path: Option<PathBuf>,
    /// The example as it was opened. While it is untouched, an import replaces it.
    pub(super) example: Option<Arc<Document>>,
    pub(super) selection: Vec<PartId>,
    /// What imports and edits had to say, until the user dismisses it.
    pub(super) notes: Vec<Finding>,

    pub(super) recovery: Recovery,
    pub(super) sources: Sources,
    pub(super) slicing: Slicing,
    pub(super) file_tasks: Vec<Task<FileEvent>>,
    /// What to do once the save that is under way is done.
    pub(super) leaving: Option<Leaving>,
    pub(super) may_quit: bool,

    pub(super) workspace: Workspace,
    pub(super) viewport: Viewport,
    pub(super) design: Design,
    pub(super) bench: Workbench,
    pub(super) preview: Preview,
    pub(super) printing: PrintWorkspace,
    pub(super) timeline: Timeline,
    pub(super) calibration: Calibration,
    pub(super) gcode_tools: GcodeTools,
    pub(super) drawer: Option<Drawer>,
    pub(super) dialog: Option<Dialog>,
    pub(super) notices: Notices,
    pub(super) outbox: Outbox,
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
            history: History::new(Document::new(preferred_machine(&preferences, config.as_deref()))),
            printing: PrintWorkspace::new(config.clone()),
            recovery: Recovery::new(config.as_deref()),
            sources: Sources::default(),
            config,
            preferences,
            path: None,
            example: None,
            selection: Vec::new(),
            notes: Vec::new(),
            slicing: Slicing::default(),
            file_tasks: Vec::new(),
            leaving: None,
            may_quit: false,
            workspace: Workspace::Design,
            viewport: Viewport::default(),
            design: Design::default(),
            bench: Workbench::default(),
            preview: Preview::default(),
            timeline: Timeline::default(),
            calibration: Calibration::default(),
            gcode_tools: GcodeTools::default(),
            drawer: None,
            dialog: None,
            notices: Notices::default(),
            outbox: Outbox::default(),
            title: String::new(),
        };
        studio.frame_bed();
        if !files.is_empty() {
            studio.open(files);
        } else if is_first_start {
            studio.leave_anyway(Leaving::Example);
        }
        studio.viewport.arrive();
        studio
    }

    /// The project's name, or that of what is in it.
    pub(super) fn name(&self) -> String {
        let document = self.history.document();
        let saved =
            self.path.as_ref().and_then(|path| path.file_stem()).map(|stem| stem.to_string_lossy().into_owned());
        let example = || document.groups.first().map(|group| group.name.clone()).filter(|name| name == example::NAME);
        saved
            .or_else(example)
            .or_else(|| Some(document.parts.first()?.name.clone()))
            .unwrap_or_else(|| "Untitled".into())
    }

    fn take_input(&mut self) {
        let dropped: Vec<PathBuf> =
            self.ctx.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect());
        if !dropped.is_empty() {
            self.take_dropped(dropped);
        }
        if matches!(self.dialog, None | Some(Dialog::Start(_)))
            && !self.printing.is_asking()
            && !egui::Popup::is_any_open(&self.ctx)
            && let Some(action) = Action::pressed(&self.ctx).filter(|action| self.can(*action))
        {
            self.dialog = None;
            self.outbox.act(action);
        }
        let is_closing = self.ctx.input(|input| input.viewport().close_requested()) && !self.may_quit;
        if is_closing && self.printing.objects_to_closing() {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
        } else if is_closing && self.history.has_unsaved_changes() {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.leave(Leaving::Quit);
        }
    }

    fn follow_work(&mut self) {
        self.finish_file_tasks();
        self.follow_sources();
        self.bench.shelf.follow(&self.ctx, self.preferences.package_folder.as_deref(), &mut self.outbox);
        self.finish_circuit_task();
        match self.design.inspector.modeller.follow(&self.ctx, self.history.document()) {
            Some(Ok(command)) => self.edit(command),
            Some(Err(refusal)) => self.notices.failure(refusal),
            None => {}
        }
        let is_dragging = self.ctx.input(|input| input.pointer.primary_down());
        let (document, had_errors) = (self.history.document(), self.slicing.error_count() > 0);
        self.slicing.follow(&self.ctx, document, self.preferences.slice_after_edits && !is_dragging);
        if !had_errors && self.slicing.error_count() > 0 && self.workspace.shows_job() {
            self.drawer.get_or_insert(Drawer::Problems);
        }
        self.printing.follow(&self.ctx, &document.machine, &mut self.outbox);
        // The Print workspace stays with the running job, whatever has been sliced since.
        let running = self.printing.running_program().filter(|_| self.workspace == Workspace::Print);
        let program = running.unwrap_or(self.slicing.job.as_ref().map(|job| &job.program));
        self.preview.follow(&self.ctx, program, &self.history.document().machine);
    }

    fn show_design(&mut self, ui: &mut Ui) {
        let document = self.history.document().clone();
        let selection = self.selection.clone();
        let context = self.design.context(&document, &selection);
        left_panel(ui, |ui| {
            design::machine_card(ui, &document.machine, self.config.as_deref(), &mut self.outbox);
            widgets::divider(ui);
            design::parts_tree(ui, &context, &mut self.outbox);
        });
        self.show_inspector(ui, |studio, ui| studio.design.inspector.show(ui, &context, &mut studio.outbox));
        self.show_drawer(ui);
        CentralPanel::no_frame().show(ui, |ui| self.design.view(ui, &context, &mut self.viewport, &mut self.outbox));
    }

    fn show_preview(&mut self, ui: &mut Ui) {
        let document = self.history.document().clone();
        let is_own = self.slicing.job.as_ref().is_none_or(|job| job.file_name.is_none());
        let stops = self.slicing.job.as_ref().map(|job| paste_stops(job, &document)).unwrap_or_default();
        let stack = self.slicing.stack().cloned();
        left_panel(ui, |ui| {
            if !is_own {
                design::machine_choice(
                    ui,
                    "Checked against",
                    &document.machine,
                    self.config.as_deref(),
                    &mut self.outbox,
                );
                widgets::divider(ui);
            }
            self.slicing.job.iter().for_each(|job| design::porosities(ui, &job.summary.scaffolds));
            match &stack {
                Some(stack) => self.preview.resin_summary(ui, stack, &document.machine),
                None => self.preview.summary(ui, is_own.then_some(&document.machine), &stops),
            }
        });
        self.show_inspector(ui, |studio, ui| {
            let tabs = [(false, "Settings"), (true, "G-code")];
            let chosen = widgets::segmented(
                ui,
                ui.available_width(),
                studio.preview.shows_text || !is_own,
                &tabs[usize::from(!is_own)..],
            );
            studio.preview.shows_text = chosen.unwrap_or(studio.preview.shows_text);
            if studio.preview.shows_text || !is_own {
                studio.preview.listing(ui);
            } else {
                studio.design.inspector.show_job(ui, &document, &mut studio.outbox);
            }
        });
        self.show_drawer(ui);
        self.preview.show_mask(ui, stack.as_ref().zip(self.preview.layer()).map(|(stack, layer)| (stack, layer, true)));
        CentralPanel::no_frame().show(ui, |ui| {
            self.preview.view(ui, &document, &mut self.viewport, None, &mut self.outbox);
            self.preview.controls(ui, self.viewport.lens.rect, is_own.then_some(&document), &mut self.outbox);
            self.explain_missing_job(ui);
        });
    }

    /// The workspace's own panel on the right, unless a tool has taken its place.
    pub(super) fn show_inspector(&mut self, ui: &mut Ui, content: impl FnOnce(&mut Self, &mut Ui)) {
        let is_shared = self.workspace == Workspace::Print && self.calibration.wants_jogging();
        if is_shared || !(self.calibration.is_open || self.gcode_tools.is_open() || self.design.script.is_some()) {
            right_panel(ui, |ui| content(self, ui));
        }
    }

    fn show_tool_panel(&mut self, ui: &mut Ui) {
        let (document, config) = (self.history.document(), self.config.as_deref());
        self.design.script.take_if(|_| self.calibration.is_open || self.gcode_tools.is_open());
        self.design.show_script(ui, document);
        self.gcode_tools.show(ui, &document.machine, config, &mut self.outbox);
        if self.calibration.is_open {
            self.printing.keep_virtual_printer(&document.machine, &mut self.outbox);
        }
        self.calibration.show(ui, Bench { document, printer: self.printing.printer(), config, out: &mut self.outbox });
    }

    fn update_title(&mut self) {
        let title = format!("{}{} – Inlay", self.name(), if self.history.has_unsaved_changes() { " •" } else { "" });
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
        self.follow_work();
        self.show_top_bar(ui);
        self.show_status_bar(ui);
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
            self.history.end_gesture();
        }
        self.follow_recovery();
        self.update_title();
        if self.preferences != preferences
            && let Some(Err(cause)) = self.config.as_deref().map(|config| self.preferences.save(config))
        {
            tracing::warn!("cannot save the preferences: {cause}");
        }
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        // The system can end the window without the question about unsaved work.
        if self.may_quit || !self.history.has_unsaved_changes() {
            self.recovery.close();
        }
        self.viewport.release();
    }
}

/// How often each paste tool stops its flow. Every stop oozes, so the user wants few.
fn paste_stops(job: &Job, document: &Document) -> BTreeMap<u32, usize> {
    let is_paste = |tool: u32| {
        document.machine.tool(tool).is_ok_and(|tool| matches!(tool.head.process, Process::Syringe | Process::Valve))
    };
    job.summary
        .strokes_by_tool
        .iter()
        .filter(|(tool, _)| is_paste(**tool))
        .map(|(tool, count)| (*tool, *count))
        .collect()
}

/// The machine that the user chose last, if it is still there.
pub(super) fn preferred_machine(preferences: &Preferences, config: Option<&std::path::Path>) -> Machine {
    let chosen = preferences.machine.as_deref().and_then(|name| presets::find(name, config).ok());
    chosen.unwrap_or_else(|| presets::find(presets::DEFAULT_MACHINE, None).expect("the default machine is built in"))
}

pub(super) fn left_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    Panel::left("left").frame(widgets::panel_frame(ui)).default_size(LEFT_WIDTH).size_range(220.0..=420.0).show(
        ui,
        |ui| {
            ui.take_available_space();
            content(ui);
        },
    );
}

pub(super) fn right_panel(ui: &mut Ui, content: impl FnOnce(&mut Ui)) {
    Panel::right("right")
        .frame(widgets::panel_frame(ui))
        .default_size(RIGHT_WIDTH)
        .size_range(RIGHT_WIDTH..=560.0)
        .show(ui, |ui| {
            ui.take_available_space();
            content(ui);
        });
}
