//! What the Print workspace's panels read, and what they ask to have done.

use std::sync::Arc;

use crate::app::task::{Task, TaskError};
use crate::finding::Finding;
use crate::host::{ControlCommand, InterruptedJob, PrintJob, Printer, PrinterCommand, Projector, Upload};
use crate::job::Job;
use crate::progress::Progress;
use crate::project::Document;

/// The job of the open project, as far as it is ready to print.
pub struct CurrentJob<'a> {
    pub name: String,
    /// Once it has been verified.
    pub job: Option<&'a Job>,
    pub errors: usize,
    pub document: &'a Arc<Document>,
}

/// Panels and workers return these, and the workspace applies them.
pub enum PrintAction {
    Command(PrinterCommand),
    Connect,
    Disconnect,
    ResetBoard,
    /// Compares a job with the printer, and starts it unless there is something to confirm first.
    Propose(PrintJob),
    Start(PrintJob),
    Enqueue(PrintJob),
    Dequeue(usize),
    Forget(InterruptedJob),
    /// The projector is open, and the job that needs it can be proposed.
    UseProjector(Projector, PrintJob),
    CloseProjector,
    Upload(Upload, PrintJob),
    /// With what was done, in words.
    Uploaded(String),
    Ask(Question),
    /// Closes the window in spite of a print.
    Quit,
    /// Work whose result is the next action.
    Await(Task<PrintAction>),
}

/// What the user must confirm before it is done.
pub enum Question {
    /// With its mismatches, and the warnings about it.
    Start(PrintJob, Vec<Finding>),
    /// A changed job, with the warnings about its joint.
    Swap(PrintJob, Vec<Finding>),
    /// A job that another host would not print as it is meant.
    Upload(Upload, PrintJob, Vec<Finding>),
    Cancel,
    CancelObject(usize, String),
    Connect,
    Disconnect,
    Reset,
    Forget(InterruptedJob),
    Quit,
}

impl Question {
    pub fn agreed(self) -> PrintAction {
        match self {
            Self::Start(job, _) => PrintAction::Start(job),
            Self::Swap(job, _) => PrintAction::Command(PrinterCommand::Swap(job)),
            Self::Upload(upload, job, _) => PrintAction::Upload(upload, job),
            Self::Cancel => PrintAction::Command(PrinterCommand::Cancel),
            Self::CancelObject(object, _) => {
                PrintAction::Command(PrinterCommand::Control(ControlCommand::CancelObject(object)))
            }
            Self::Connect => PrintAction::Connect,
            Self::Disconnect => PrintAction::Disconnect,
            Self::Reset => PrintAction::ResetBoard,
            Self::Forget(journal) => PrintAction::Forget(journal),
            Self::Quit => PrintAction::Quit,
        }
    }
}

/// The printer as a panel may see it, and the actions that panels have asked for so far.
pub struct PanelContext<'a> {
    pub printer: &'a Printer,
    /// Whether a worker is preparing or uploading a job.
    pub is_working: bool,
    pub actions: Vec<PrintAction>,
}

impl PanelContext<'_> {
    pub fn can_start(&self) -> bool {
        self.printer.can_start() && !self.is_working
    }

    pub fn act(&mut self, action: PrintAction) {
        self.actions.push(action);
    }

    pub fn command(&mut self, command: PrinterCommand) {
        self.act(PrintAction::Command(command));
    }

    pub fn control(&mut self, command: ControlCommand) {
        self.command(PrinterCommand::Control(command));
    }

    pub fn send(&mut self, gcode: impl Into<String>) {
        self.command(PrinterCommand::Send(gcode.into()));
    }

    pub fn ask(&mut self, question: Question) {
        self.act(PrintAction::Ask(question));
    }

    /// Runs `work` on a worker, and then does what it returns.
    pub fn spawn(
        &mut self,
        ctx: &egui::Context,
        work: impl FnOnce(&Progress) -> Result<PrintAction, TaskError> + Send + 'static,
    ) {
        self.act(PrintAction::Await(Task::spawn(ctx, "Preparing", work)));
    }

    /// Makes the current job ready to send, on a worker.
    pub fn prepare(
        &mut self,
        ctx: &egui::Context,
        current: &CurrentJob,
        then: impl FnOnce(PrintJob) -> Result<PrintAction, TaskError> + Send + 'static,
    ) {
        if let Some(job) = current.job.cloned() {
            let name = current.name.clone();
            self.spawn(ctx, move |progress| then(PrintJob::of_job(&name, &job, progress)?));
        }
    }
}
