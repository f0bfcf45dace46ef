//! The calibration panel. Each procedure says what to print, what to look at, and what that changes.
//! It stays beside every workspace, since its patterns are previewed and printed there.

mod firmware;
mod mixer;
mod offsets;
mod outcome;
mod photo;
mod process;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use egui::{Button, Ui};
use outcome::{Proposal, ResultStep};

use super::message::{Message, Outbox};
use super::task::{Task, TaskError};
use super::theme::tokens;
use super::{form, widgets};
use crate::calibrate::offsets::Method;
use crate::calibrate::sweep::Test;
use crate::calibrate::{CalibrateError, Pattern};
use crate::host::Printer;
use crate::job::Job;
use crate::progress::Progress;
use crate::project::Document;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Procedure {
    Offsets(Method),
    Jog,
    Touch,
    Process(Test),
    Mixer,
    Steps,
    Pid,
}

impl Procedure {
    fn title(self) -> &'static str {
        match self {
            Self::Offsets(Method::Rings) => "Tool offsets from a photo",
            Self::Offsets(Method::Vernier) => "Tool offsets from verniers",
            Self::Offsets(Method::Ls) => "Tool offsets from measured Ls",
            Self::Offsets(Method::Ladder) => "Tool heights from a first-layer ladder",
            Self::Jog => "Tool offsets by jogging to a mark",
            Self::Touch => "Tool heights by touching off",
            Self::Process(test) => test.title(),
            Self::Mixer => "Lag and blend of a mixer",
            Self::Steps => "Feed steps",
            Self::Pid => "PID tuning",
        }
    }
}

/// What a procedure's page works with.
pub struct PageContext<'a> {
    pub document: &'a Arc<Document>,
    pub printer: &'a Printer,
    pub config: Option<&'a Path>,
    pub out: &'a mut Outbox,
}

/// Makes a pattern on a worker, and sends it to the preview.
#[derive(Default)]
struct TestPrintButton {
    task: Option<Task<Job>>,
    failure: Option<String>,
}

impl TestPrintButton {
    fn show(
        &mut self,
        ui: &mut Ui,
        name: &str,
        context: &mut PageContext,
        make: impl FnOnce(&Document, &Progress) -> Result<Pattern, CalibrateError> + Send + 'static,
    ) {
        ui.horizontal(|ui| {
            if ui.add_enabled(self.task.is_none(), Button::new("Make the test print")).clicked() {
                let (document, name) =
                    (context.document.clone(), format!("{}.gcode", name.to_lowercase().replace(' ', "-")));
                self.failure = None;
                self.task = Some(Task::spawn(ui.ctx(), "Making", move |progress| {
                    let Pattern { text, findings } = make(&document, progress)?;
                    Job::read(name, text, findings, Some(&document.machine), progress).map_err(TaskError::from)
                }));
            }
            match self.task {
                Some(_) => widgets::working(ui, "Making"),
                None => _ = widgets::hint(ui, "It opens in Preview, to print or export."),
            }
        });
        match Task::finished(&mut self.task) {
            Some(Ok(job)) => context.out.send(Message::Show(job)),
            Some(Err(message)) => self.failure = Some(message.to_string()),
            None => {}
        }
        self.failure.iter().for_each(|message| failure(ui, message));
    }
}

pub struct Calibration {
    pub is_open: bool,
    procedure: Procedure,
    test_print: TestPrintButton,
    offsets: offsets::Page,
    process: process::Page,
    firmware: firmware::Page,
    mixer: mixer::Page,
    outcome: ResultStep,
}

impl Default for Calibration {
    fn default() -> Self {
        Self::at(Procedure::Offsets(Method::Rings))
    }
}

fn step(ui: &mut Ui, title: &str) {
    widgets::divider(ui);
    ui.label(widgets::strong(title));
}

fn failure(ui: &mut Ui, message: impl ToString) {
    ui.colored_label(tokens(ui).error, form::sentence_case(&message.to_string()));
}

impl Calibration {
    fn at(procedure: Procedure) -> Self {
        let (test_print, offsets, process, firmware, mixer, outcome) = Default::default();
        Self { is_open: false, procedure, test_print, offsets, process, firmware, mixer, outcome }
    }

    pub fn wants_photo(&self) -> bool {
        self.is_open && self.procedure == Procedure::Offsets(Method::Rings)
    }

    pub fn open_photo(&mut self, ctx: &egui::Context, path: PathBuf, document: &Document) {
        self.outcome = ResultStep::default();
        self.offsets.open_photo(ctx, path, document);
    }

    /// Whether the user needs the Print workspace's controls beside it.
    pub fn wants_jogging(&self) -> bool {
        self.is_open && matches!(self.procedure, Procedure::Jog | Procedure::Touch)
    }

    pub fn show(&mut self, ui: &mut Ui, mut context: PageContext) {
        if self.is_open {
            // The printer's position and temperatures change without any input.
            ui.ctx().request_repaint_after(std::time::Duration::from_millis(500));
            self.is_open = widgets::tool_panel(ui, "Calibrate", |ui| {
                widgets::combo(ui, "Procedure", self.procedure.title(), ui.available_width(), |ui| self.list(ui));
                self.page(ui, &mut context);
            });
        }
        if !self.is_open {
            // A heater must not go on swinging behind a closed panel.
            self.firmware.stop();
        }
    }

    fn list(&mut self, ui: &mut Ui) {
        use Procedure::{Jog, Offsets, Pid, Process, Steps, Touch};
        let groups = [
            ("Offsets in X and Y", vec![Offsets(Method::Rings), Offsets(Method::Vernier), Offsets(Method::Ls), Jog]),
            ("Offsets in Z", vec![Touch, Offsets(Method::Ladder)]),
            ("Process", Test::value_variants().iter().copied().map(Process).chain([Procedure::Mixer]).collect()),
            ("Firmware", vec![Steps, Pid]),
        ];
        ui.spacing_mut().item_spacing.y = 1.0;
        for (group, procedures) in groups {
            ui.add_space(4.0);
            ui.label(widgets::strong(group).size(11.5).weak());
            for procedure in procedures {
                if ui.selectable_label(self.procedure == procedure, procedure.title()).clicked()
                    && self.procedure != procedure
                {
                    *self = Self { is_open: true, ..Self::at(procedure) };
                }
            }
        }
    }

    fn page(&mut self, ui: &mut Ui, context: &mut PageContext) {
        let proposal = match self.procedure {
            Procedure::Offsets(method) => self.offsets.printed(ui, method, &mut self.test_print, context),
            Procedure::Jog | Procedure::Touch => self.offsets.jogged(ui, self.procedure == Procedure::Touch, context),
            Procedure::Process(test) => self.process.show(ui, test, &mut self.test_print, context),
            Procedure::Mixer => self.mixer.show(ui, &mut self.test_print, context),
            Procedure::Steps => self.firmware.steps(ui, &mut self.test_print, context),
            Procedure::Pid => self.firmware.pid(ui, context),
        };
        // A reading belongs to the values that it was printed with, so it must not be applied twice.
        if self.outcome.show(ui, proposal, context) {
            self.offsets.forget_reading();
            self.process.forget_reading();
            self.mixer.forget_reading();
            self.firmware.forget_reading();
        }
    }
}

/// A row that chooses one of the machine's tools. Returns whether it changed.
fn choose_tool(ui: &mut Ui, tool: &mut u32, context: &PageContext) -> bool {
    let (machine, before) = (&context.document.machine, *tool);
    *tool = before.min(machine.tools.len() as u32 - 1);
    widgets::row(ui, "Tool", |ui| {
        let shown = format!("T{tool} · {}", machine.tools[*tool as usize].material.name);
        widgets::combo(ui, "Tool to test", &shown, process::FIELD_WIDTH, |ui| {
            *tool = widgets::tool_items(ui, machine, Some(*tool)).unwrap_or(*tool);
        });
    });
    *tool != before
}

/// What a page has to propose, or why its reading is of no use.
type ProposalResult = Option<Result<Proposal, CalibrateError>>;
