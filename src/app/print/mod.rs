//! The Print workspace. [`Printer`] owns the connection, the job, the queue and the records. Each panel owns what is
//! typed or chosen in it, reads the printer, and returns [`PrintAction`]s, which are applied here.

mod actions;
mod connection;
mod console;
mod controls;
mod heaters;
mod jobs;
mod preferences;
mod progress;
mod questions;
mod resin;
mod setup;
mod stream;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use egui::Ui;

pub use self::actions::CurrentJob;
use self::actions::{PanelContext, PrintAction, Question};
use self::connection::ConnectionPanel;
use self::console::ConsolePanel;
use self::controls::ControlPanel;
pub use self::heaters::temperature_plot;
use self::jobs::JobsPanel;
use self::preferences::PrintPreferences;
use self::progress::JobPanel;
pub use self::progress::summary;
pub use self::resin::running_masks;
pub use self::setup::{SetupDialog, SetupStep};
use super::message::Outbox;
use super::preview::PrintPosition;
use super::task::Task;
use super::widgets;
use crate::finding::Finding;
use crate::gcode::Program;
use crate::host::{
    Address, CheckedJob, ConnectionState, JobAnalysis, JobState, PrintJob, Printer, PrinterCommand, PrinterError,
};
use crate::settings::Machine;

const BUSY_REPAINT: Duration = Duration::from_millis(100);
const IDLE_REPAINT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
    #[default]
    Control,
    Console,
    Jobs,
}

#[derive(Default)]
struct Panels {
    connection: ConnectionPanel,
    job: JobPanel,
    tab: Tab,
    controls: ControlPanel,
    console: ConsolePanel,
    jobs: JobsPanel,
}

#[derive(Default)]
pub struct PrintWorkspace {
    printer: Printer,
    /// The machine and speed that the virtual printer was made with.
    simulated: Option<(Machine, f64)>,
    config: Option<PathBuf>,
    preferences: PrintPreferences,
    saved_preferences: PrintPreferences,
    panels: Panels,
    tasks: Vec<Task<PrintAction>>,
    question: Option<Question>,
    /// The user has agreed to close the window during a print.
    may_abandon: bool,
}

/// What the rest of the window reads.
impl PrintWorkspace {
    /// `config` is the folder of journals, the history and the preferences.
    pub fn new(config: Option<PathBuf>) -> Self {
        let preferences = config.as_deref().map(PrintPreferences::load).unwrap_or_default();
        let printer = Printer::new(config.clone());
        Self { printer, config, saved_preferences: preferences.clone(), preferences, ..Self::default() }
    }

    pub fn printer(&self) -> &Printer {
        &self.printer
    }

    pub fn is_asking(&self) -> bool {
        self.question.is_some()
    }

    /// While a job runs: its G-code to draw, if that is loaded.
    pub fn running_program(&self) -> Option<Option<&Arc<Program>>> {
        let job = &self.printer.running_job()?.job;
        Some(if job.stream.is_some() { self.panels.job.stream.drawn() } else { job.program.as_ref() })
    }

    /// The last confirmed line of a job that waits for the user.
    pub fn paused_line(&self) -> Option<usize> {
        let (status, job) = (self.printer.status()?, self.printer.running_job()?);
        (status.waits_for_user || matches!(job.stage, JobState::Paused(_))).then_some(job.confirmed_line)
    }

    pub fn position(&self) -> Option<PrintPosition> {
        let status = self.printer.status()?;
        let head = Some((status.state.position + status.state.shift).as_vec3());
        let Some(job) = status.running_job() else {
            return Some(PrintPosition { line: None, head: head.filter(|_| self.printer.is_ready()) });
        };
        if let Some(stream) = &job.job.stream {
            return Some(PrintPosition { line: self.panels.job.stream.drawn_line(stream), head });
        }
        // The end of the last move drawn is in part coordinates, and is not ahead by the lines in flight.
        let is_drawn = job.stage == JobState::Printing && status.capabilities().answers && job.job.program.is_some();
        Some(PrintPosition { line: Some(job.confirmed_line), head: head.filter(|_| !is_drawn && !job.job.is_resin()) })
    }
}

/// The frame, and the panels.
impl PrintWorkspace {
    /// Call every frame, in any workspace.
    pub fn follow(&mut self, ctx: &egui::Context, machine: &Machine, out: &mut Outbox) {
        self.printer.set_machine(machine);
        let mut actions = Vec::from_iter(self.printer.poll().and_then(|end| end.held_back).map(PrintAction::Propose));
        if let Some(checked) = self.printer.take_checked() {
            checked.and_then(|checked| self.start_or_ask(checked)).unwrap_or_else(|cause| out.refuse(cause));
        }
        for outcome in Task::all_finished(&mut self.tasks) {
            match outcome {
                Ok(action) => actions.push(action),
                Err(cause) => out.refuse(cause),
            }
        }
        let is_resin = self.printer.running_job().is_some_and(|job| job.job.is_resin());
        actions.extend(questions::show(ctx, &mut self.question, is_resin));
        self.apply_all(ctx, actions, machine, out);
        if self.printer.is_checking() {
            ctx.request_repaint_after(BUSY_REPAINT);
        } else if self.printer.is_busy() {
            ctx.request_repaint_after(IDLE_REPAINT);
        }
        if self.preferences != self.saved_preferences && !ctx.egui_is_using_pointer() {
            self.saved_preferences = self.preferences.clone();
            if let Some(Err(cause)) = self.config.as_deref().map(|config| self.preferences.save(config)) {
                out.refuse(format!("cannot save the printing preferences: {cause}"));
            }
        }
    }

    /// Call every frame. The displays are listed when the ports are.
    pub fn note_displays(&mut self, frame: &eframe::Frame) {
        self.panels.connection.note_displays(frame);
    }

    /// The connection and the job.
    pub fn show_left(&mut self, ui: &mut Ui, current: &CurrentJob, out: &mut Outbox) {
        let machine = &current.document.machine;
        self.keep_virtual_printer(machine, out);
        if let Some(status) = self.printer.status() {
            let is_busy = status.connection == ConnectionState::Connecting || self.printer.is_busy();
            ui.ctx().request_repaint_after(if is_busy { BUSY_REPAINT } else { IDLE_REPAINT });
        }
        self.show_panels(ui, machine, out, |ui, panels, preferences, panel| {
            connection::show_emergency_stop(ui, panel);
            widgets::scrolled(ui, "printer", |ui| {
                panels.connection.show(ui, preferences, panel);
                if machine.projector().is_some() || panel.printer.has_projector() {
                    panels.connection.show_projector(ui, preferences, panel);
                }
                widgets::divider(ui);
                panels.job.show(ui, current, panel);
            });
        });
    }

    /// Controls, the console, and other jobs.
    pub fn show_right(&mut self, ui: &mut Ui, current: &CurrentJob, out: &mut Outbox) {
        let mut own_messages = Outbox::default();
        self.show_panels(ui, &current.document.machine, out, |ui, panels, preferences, panel| {
            let tabs = [(Tab::Control, "Control"), (Tab::Console, "Console"), (Tab::Jobs, "Jobs")];
            panels.tab = widgets::segmented(ui, ui.available_width(), panels.tab, &tabs).unwrap_or(panels.tab);
            match panels.tab {
                Tab::Control => widgets::scrolled(ui, "control", |ui| {
                    panels.controls.show(ui, current.document, &mut preferences.macros, panel);
                }),
                Tab::Console => panels.console.show(ui, panel),
                Tab::Jobs => widgets::scrolled(ui, "jobs", |ui| {
                    let is_cleared = panels.job.is_cleared(current);
                    jobs::show_queue(ui, current, is_cleared, panel, &mut own_messages);
                    widgets::divider(ui);
                    panels.jobs.show_upload(ui, current, is_cleared, preferences, panel);
                    widgets::divider(ui);
                    jobs::show_history(ui, panel.printer.history());
                }),
            }
        });
        own_messages.take().into_iter().for_each(|message| out.send(message));
    }

    /// `machine` is the project's, which the virtual printer imitates.
    pub fn show_setup(&mut self, ui: &mut Ui, dialog: SetupDialog, machine: &Machine, out: &mut Outbox) -> SetupStep {
        self.keep_virtual_printer(machine, out);
        if self.printer.status().is_some() && !self.printer.can_start() {
            ui.ctx().request_repaint_after(BUSY_REPAINT);
        }
        self.show_panels(ui, machine, out, |ui, panels, preferences, panel| {
            dialog.show(ui, panel.printer, |ui| panels.connection.show(ui, preferences, panel))
        })
    }

    pub fn show_controls_tab(&mut self) {
        self.panels.tab = Tab::Control;
    }

    fn show_panels<R>(
        &mut self,
        ui: &mut Ui,
        machine: &Machine,
        out: &mut Outbox,
        show: impl FnOnce(&mut Ui, &mut Panels, &mut PrintPreferences, &mut PanelContext) -> R,
    ) -> R {
        let mut panel =
            PanelContext { printer: &self.printer, is_working: !self.tasks.is_empty(), actions: Vec::new() };
        let shown = show(ui, &mut self.panels, &mut self.preferences, &mut panel);
        self.apply_all(ui.ctx(), panel.actions, machine, out);
        shown
    }
}

/// What changes the printer.
impl PrintWorkspace {
    pub fn command(&mut self, command: PrinterCommand) {
        self.printer.command(command);
    }

    /// Asks first if closing the window would abandon a print. True when it has asked.
    pub fn objects_to_closing(&mut self) -> bool {
        let objects = self.printer.is_busy() && !self.may_abandon;
        if objects {
            self.question = Some(Question::Quit);
        }
        objects
    }

    /// Queues files to be streamed from the disk as they are.
    pub fn queue_files(&mut self, ctx: &egui::Context, paths: Vec<PathBuf>) {
        for path in paths {
            let read = move |progress: &_| Ok(PrintAction::Enqueue(PrintJob::from_file(&path, progress)?));
            self.tasks.push(Task::spawn(ctx, "Reading", read));
        }
    }

    /// The virtual printer needs no asking, and follows the machine between jobs.
    pub fn keep_virtual_printer(&mut self, machine: &Machine, out: &mut Outbox) {
        let speed = self.preferences.virtual_speed;
        let is_current = self.simulated.as_ref().is_some_and(|known| known.0 == *machine && known.1 == speed);
        if self.preferences.is_virtual() && !is_current && !self.printer.is_busy() {
            self.connect(machine).unwrap_or_else(|cause| out.refuse(cause));
            self.simulated = Some((machine.clone(), speed));
        }
    }

    fn apply_all(&mut self, ctx: &egui::Context, actions: Vec<PrintAction>, machine: &Machine, out: &mut Outbox) {
        for action in actions {
            self.apply(ctx, action, machine).unwrap_or_else(|cause| out.refuse(cause));
            ctx.request_repaint();
        }
    }

    fn apply(&mut self, ctx: &egui::Context, action: PrintAction, machine: &Machine) -> Result<(), PrinterError> {
        match action {
            PrintAction::Command(command) => self.printer.command(command),
            PrintAction::Connect => self.connect(machine)?,
            PrintAction::Disconnect => {
                self.printer.disconnect();
                self.simulated = None;
            }
            PrintAction::ResetBoard => self.printer.reset_board(),
            PrintAction::Propose(job) => self.propose(ctx, job)?,
            PrintAction::Start(job) => self.printer.start(job)?,
            PrintAction::Enqueue(job) => self.printer.enqueue(job),
            PrintAction::Dequeue(place) => _ = self.printer.dequeue(place),
            PrintAction::Forget(journal) => self.printer.forget(&journal),
            PrintAction::UseProjector(projector, job) => {
                self.printer.use_projector(projector);
                self.propose(ctx, job)?;
            }
            PrintAction::CloseProjector => self.printer.close_projector(),
            PrintAction::Uploaded(report) => self.panels.jobs.report = report,
            PrintAction::Upload(upload, job) => self.tasks.push(jobs::send(ctx, upload, job)),
            PrintAction::Ask(question) => self.question = Some(question),
            PrintAction::Quit => {
                self.may_abandon = true;
                ctx.send_viewport_cmd(egui::ViewportCommand::Close);
            }
            PrintAction::Await(task) => self.tasks.push(task),
        }
        Ok(())
    }

    fn connect(&mut self, machine: &Machine) -> Result<(), PrinterError> {
        let PrintPreferences { port, baud, virtual_speed, .. } = &self.preferences;
        self.simulated = None;
        self.printer.connect(Address::parse(port.trim(), Some(machine), *virtual_speed)?, *baud)
    }

    fn propose(&mut self, ctx: &egui::Context, job: PrintJob) -> Result<(), PrinterError> {
        let display = self.preferences.display;
        let wants_light = job.masks.is_some() && (display.is_some() || !self.printer.is_virtual());
        if wants_light && !self.printer.has_projector() {
            self.tasks.push(resin::open_projector(ctx, display, job));
            return Ok(());
        }
        self.printer.check(job)
    }

    fn start_or_ask(&mut self, CheckedJob { job, mismatches }: CheckedJob) -> Result<(), PrinterError> {
        let mut warnings = [Finding::list(mismatches), self.printer.warnings(&job)].concat();
        // The window's virtual printer has no baud rate to choose, and no cable to outrun.
        warnings.retain(|warning| !self.printer.is_virtual() || warning.check != JobAnalysis::LINK_CHECK);
        if warnings.is_empty() && job.resumption.is_none() {
            return self.printer.start(job);
        }
        self.question = Some(Question::Start(job, warnings));
        Ok(())
    }
}
