//! The Print workspace's panels. The printer's own thread does the work; these show its status and send commands.

mod console;
mod controls;
mod heaters;
mod jobs;
mod live;
mod printer;
mod progress;
mod questions;
mod remembered;
mod resin;
mod setup;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use egui::Ui;

use self::questions::Question;
use self::remembered::Remembered;
pub use self::setup::{Setup, SetupStep};
use super::message::{Message, Outbox};
use super::preview::Live;
use super::task::Task;
use super::widgets;
use crate::gcode::Program;
use crate::host::{
    Address, Command, Connection, Interrupted, Job, JobStatus, Options, Order, Outcome, PastJob, Phase, Projector,
    Restart, Source, Stage, Status, VIRTUAL,
};
use crate::project::Document;
use crate::resin::Stack;
use crate::settings::Machine;

const BUSY_REPAINT: Duration = Duration::from_millis(100);
const IDLE_REPAINT: Duration = Duration::from_millis(500);

/// What the rest of the window offers for printing.
pub struct Offer<'a> {
    pub name: String,
    /// The current job, once it has been verified.
    pub program: Option<&'a Arc<Program>>,
    pub errors: usize,
    pub machine: &'a Machine,
    /// The layers of a resin job.
    pub stack: Option<&'a Arc<Stack>>,
    pub document: &'a Arc<Document>,
}

/// A job that is ready to send.
#[derive(Clone)]
struct Ticket {
    job: Job,
    /// What the viewport draws. A file that is only streamed has none.
    program: Option<Arc<Program>>,
    /// The journal that it picks up from, and where.
    resumes: Option<(Interrupted, Restart)>,
}

impl Ticket {
    fn new(job: Job) -> Self {
        Self { job, program: None, resumes: None }
    }
}

/// What a worker has done.
enum Done {
    ToStart(Ticket),
    ToQueue(Ticket),
    Uploaded(String),
    /// The projector is open, and the job can start.
    Projecting(Arc<Projector>, Ticket),
    Ask(Question),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
    #[default]
    Control,
    Console,
    Jobs,
}

#[derive(Default)]
pub struct Printing {
    config: Option<PathBuf>,
    remembered: Remembered,
    saved: Remembered,
    connection: Option<Connection>,
    /// The connection's status, as of this frame.
    status: Option<Status>,
    /// The machine and speed that the virtual printer was made with.
    simulated: Option<(Machine, f64)>,
    /// The job that was last started.
    ticket: Option<Ticket>,
    /// The serial of the last job whose end has been dealt with.
    closed_serial: usize,
    /// The job whose errors the user has accepted.
    overridden: Option<Arc<Program>>,
    queue: Vec<Ticket>,
    interrupted: Vec<Interrupted>,
    history: Vec<PastJob>,
    tasks: Vec<Task<Done>>,
    question: Option<Question>,
    /// The user has agreed to close the window during a print.
    may_abandon: bool,
    tab: Tab,
    ports: Option<Vec<String>>,
    displays: Option<Vec<String>>,
    /// Its window stays open and black between jobs.
    projector: Option<Arc<Projector>>,
    console: console::Console,
    controls: controls::Controls,
    uploading: jobs::Uploading,
    outlook: live::Outlook,
}

impl Printing {
    /// `config` is the folder of journals, the history and what is remembered.
    pub fn new(config: Option<PathBuf>) -> Self {
        let remembered = config.as_deref().map(Remembered::load).unwrap_or_default();
        let mut printing = Self { config, saved: remembered.clone(), remembered, ..Self::default() };
        printing.read_records();
        printing
    }

    /// Call every frame, in any workspace.
    pub fn follow(&mut self, ctx: &egui::Context, machine: &Machine, out: &mut Outbox) {
        self.status = self.connection.as_ref().map(Connection::status);
        self.close_ended_job(ctx, machine);
        let mut outcomes = Vec::new();
        self.tasks.retain(|task| task.poll().map(|outcome| outcomes.push(outcome)).is_none());
        for outcome in outcomes {
            match outcome {
                Ok(Done::ToStart(ticket)) => self.propose(ctx, ticket, machine),
                Ok(Done::Projecting(projector, ticket)) => {
                    self.projector = Some(projector);
                    self.propose(ctx, ticket, machine);
                }
                Ok(Done::Ask(question)) => self.question = Some(question),
                Ok(Done::ToQueue(ticket)) => self.queue.push(ticket),
                Ok(Done::Uploaded(report)) => self.uploading.report = report,
                Err(message) => out.send(Message::Refuse(message)),
            }
        }
        if self.running_job().is_some() {
            ctx.request_repaint_after(IDLE_REPAINT);
        }
        self.ask(ctx, machine);
        if self.remembered != self.saved && !ctx.egui_is_using_pointer() {
            self.saved = self.remembered.clone();
            if let Some(Err(cause)) = self.config.as_deref().map(|config| self.saved.save(config)) {
                tracing::warn!("cannot save the printing preferences: {cause}");
            }
        }
    }

    /// The connection and the job.
    pub fn show_left(&mut self, ui: &mut Ui, offer: &Offer) {
        self.keep_virtual_printer(offer.machine);
        if let Some(status) = &self.status {
            let is_busy = status.phase == Phase::Connecting || status.running_job().is_some();
            ui.ctx().request_repaint_after(if is_busy { BUSY_REPAINT } else { IDLE_REPAINT });
        }
        self.show_emergency_stop(ui);
        widgets::scrolled(ui, "printer", |ui| {
            self.show_printer(ui, offer.machine);
            if offer.machine.projector().is_some() || self.projector.is_some() {
                self.show_projector(ui);
            }
            widgets::divider(ui);
            self.show_job(ui, offer);
        });
    }

    /// Controls, the console, and other jobs.
    pub fn show_right(&mut self, ui: &mut Ui, offer: &Offer, out: &mut Outbox) {
        let tabs = [(Tab::Control, "Control"), (Tab::Console, "Console"), (Tab::Jobs, "Jobs")];
        self.tab = widgets::segmented(ui, ui.available_width(), self.tab, &tabs).unwrap_or(self.tab);
        match self.tab {
            Tab::Control => widgets::scrolled(ui, "control", |ui| self.show_controls(ui, offer)),
            Tab::Console => self.console.show(ui, self.connection.as_ref()),
            Tab::Jobs => widgets::scrolled(ui, "jobs", |ui| self.show_jobs(ui, offer, out)),
        }
    }

    pub fn show_controls_tab(&mut self) {
        self.tab = Tab::Control;
    }

    /// While a job runs: its G-code to draw, if that is loaded.
    pub fn running_program(&self) -> Option<Option<&Arc<Program>>> {
        match self.running_job()?.job.stream {
            Some(_) => Some(self.outlook.drawn.as_ref()),
            None => self.ticket.as_ref().map(|ticket| ticket.program.as_ref()),
        }
    }

    /// The last confirmed line of a job that waits for the user.
    pub fn paused_line(&self) -> Option<usize> {
        let waits = self.status.as_ref()?.waits_for_user;
        self.running_job().filter(|job| waits || matches!(job.stage, Stage::Paused(_))).map(|job| job.confirmed_line)
    }

    pub fn live(&self) -> Option<Live> {
        let status = self.status.as_ref()?;
        let job = status.running_job();
        if let Some(job) = job.filter(|job| job.job.is_resin()) {
            return Some(Live { line: Some(job.confirmed_line), head: None });
        }
        // The end of the last move drawn is in part coordinates, and is not ahead by the lines in flight.
        let is_printing = job.is_some_and(|job| job.stage == Stage::Printing);
        let is_drawn = is_printing && !status.is_makebed() && self.running_program().flatten().is_some();
        let head = Some((status.state.position + status.state.shift).as_vec3());
        if job.is_some_and(|job| job.job.stream.is_some()) {
            return Some(Live { line: self.drawn_line(), head });
        }
        Some(Live { line: job.map(|job| job.confirmed_line), head: head.filter(|_| !is_drawn && self.is_ready()) })
    }

    /// Asks first if closing the window would abandon a print. True when it has asked.
    pub fn objects_to_closing(&mut self) -> bool {
        let objects = self.running_job().is_some() && !self.may_abandon;
        if objects {
            self.question = Some(Question::Quit);
        }
        objects
    }

    pub fn is_asking(&self) -> bool {
        self.question.is_some()
    }

    /// Queues files to be streamed from the disk as they are.
    pub fn queue_files(&mut self, ctx: &egui::Context, paths: Vec<PathBuf>) {
        self.tasks.extend(paths.into_iter().map(|path| {
            Task::spawn(ctx, "Reading", move |progress| {
                let job = Job::from_file(&path, progress).map_err(|cause| cause.to_string())?;
                Ok(Done::ToQueue(Ticket::new(job)))
            })
        }));
    }

    /// A way to ask the printer, while it is connected and has no job.
    pub fn asker(&mut self, machine: &Machine) -> Option<crate::host::Asker> {
        self.keep_virtual_printer(machine);
        self.connection.as_ref().filter(|_| self.running_job().is_none()).map(Connection::asker)
    }

    /// The active tool and where it stands, while no job runs.
    pub fn idle_position(&mut self, machine: &Machine) -> Option<(u32, glam::DVec3)> {
        self.asker(machine).filter(|_| self.is_ready())?;
        self.status.as_ref().map(|status| (status.state.tool as u32, status.state.position))
    }

    /// The new tip may hang lower than the old.
    pub fn lift_and_select(&self, tool: u32, machine: &Machine) {
        let by_mm = glam::DVec3::Z * machine.printer.change_lift_mm;
        self.command(Command::Jog { by_mm, speed_mm_per_s: machine.printer.max_z_speed_mm_per_s });
        self.send(format!("T{tool}"));
    }

    pub fn is_virtual(&self) -> bool {
        self.remembered.port == VIRTUAL
    }

    fn is_ready(&self) -> bool {
        self.status.as_ref().is_some_and(|status| status.phase == Phase::Ready)
    }

    fn can_start(&self) -> bool {
        self.is_ready() && self.running_job().is_none() && self.tasks.is_empty()
    }

    fn running_job(&self) -> Option<&JobStatus> {
        self.status.as_ref()?.running_job()
    }

    fn command(&self, command: Command) {
        self.connection.as_ref().inspect(|connection| connection.command(command));
    }

    fn send(&self, gcode: impl Into<String>) {
        self.command(Command::Send(gcode.into()));
    }

    fn connect(&mut self, machine: &Machine) {
        self.disconnect();
        let (port, speed) = (self.remembered.port.trim(), self.remembered.virtual_speed);
        let Ok(address) = Address::parse(port, Some(machine), speed) else { return };
        let options = Options { address, baud: self.remembered.baud, config: self.config.clone() };
        self.connection = Connection::open(options).inspect_err(|cause| tracing::error!(%cause, "no thread")).ok();
        self.status = self.connection.as_ref().map(Connection::status);
    }

    fn disconnect(&mut self) {
        (self.connection, self.status, self.simulated, self.closed_serial) = (None, None, None, 0);
        self.read_records();
    }

    /// The virtual printer needs no asking, and follows the machine between jobs.
    fn keep_virtual_printer(&mut self, machine: &Machine) {
        let speed = self.remembered.virtual_speed;
        let is_current = self.simulated.as_ref().is_some_and(|known| known.0 == *machine && known.1 == speed);
        if self.is_virtual() && !is_current && self.running_job().is_none() {
            self.connect(machine);
            self.simulated = Some((machine.clone(), speed));
        }
    }

    /// Makes the offered job into a ticket, on a worker.
    fn prepare(
        &mut self,
        ctx: &egui::Context,
        offer: &Offer,
        then: impl FnOnce(Ticket) -> Result<Done, String> + Send + 'static,
    ) {
        let Some(program) = offer.program.cloned() else { return };
        let (name, stack) = (offer.name.clone(), offer.stack.cloned());
        self.tasks.push(Task::spawn(ctx, "Preparing", move |progress| {
            let job = match stack {
                Some(stack) => Job::of_stack(&name, stack, progress),
                None => Job::new(&name, Source::Text(program.text.clone()), progress),
            };
            let job = job.map_err(|cause| cause.to_string())?;
            then(Ticket { program: Some(program), ..Ticket::new(job) })
        }));
    }

    /// Starts a job, unless there is something to confirm first.
    fn propose(&mut self, ctx: &egui::Context, ticket: Ticket, machine: &Machine) {
        if !self.has_projector_for(ctx, &ticket) {
            return;
        }
        let Some(status) = &self.status else { return };
        let mut warnings = status.identity.findings(Some(machine));
        warnings.extend(ticket.job.survey.findings(if self.is_virtual() { u32::MAX } else { status.baud }));
        warnings
            .extend(self.projector.as_ref().zip(ticket.job.masks.as_ref()).and_then(|(on, masks)| on.finding(masks)));
        if warnings.is_empty() && ticket.resumes.is_none() {
            self.start(ticket, machine);
        } else {
            self.question = Some(Question::Start(ticket.into(), warnings));
        }
    }

    fn start(&mut self, ticket: Ticket, machine: &Machine) {
        self.queue.retain(|queued| !Arc::ptr_eq(&queued.job.survey, &ticket.job.survey));
        let restart = ticket.resumes.as_ref().map(|(_, restart)| restart.clone());
        let projector = self.projector.clone().filter(|_| ticket.job.is_resin());
        let order = Order { restart, projector, ..Order::new(ticket.job.clone(), Some(Arc::new(machine.clone()))) };
        self.command(Command::Start(order.into()));
        self.ticket = Some(ticket);
    }

    fn close_ended_job(&mut self, ctx: &egui::Context, machine: &Machine) {
        let Some(job) = self.status.as_ref().and_then(|status| status.job.as_ref()) else { return };
        if let (Stage::Ended(outcome), true) = (&job.stage, job.serial != self.closed_serial) {
            self.closed_serial = job.serial;
            let resumed = self.ticket.as_ref().and_then(|ticket| ticket.resumes.as_ref());
            if let Some((journal, _)) = resumed.filter(|_| !matches!(outcome, Outcome::Failed(_))) {
                journal.discard();
            }
            let is_bed_clear = *outcome == Outcome::Finished && job.job.survey.header.ejects_parts;
            if let Some(next) = self.queue.first().filter(|_| is_bed_clear) {
                self.propose(ctx, next.clone(), machine);
            }
            self.read_records();
        }
    }

    fn read_records(&mut self) {
        if let Some(config) = &self.config {
            (self.interrupted, self.history) = (Interrupted::list(config), PastJob::list(config));
        }
    }
}
