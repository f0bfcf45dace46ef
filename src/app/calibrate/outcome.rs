//! The last step of every procedure: old and new values, applying them to their owner, and taking that back.

use egui::{RichText, Ui};

use super::{PageContext, ProposalResult, failure, step};
use crate::app::message::Message;
use crate::app::task::{Task, TaskError};
use crate::app::theme::tokens;
use crate::app::widgets;
use crate::calibrate::firmware::{self, Adjustment, Ask, Revision};
use crate::calibrate::{CalibrateError, Change};
use crate::project::{Command, Document, Scope};
use crate::settings::{Declared, Machine, PrintSettings, presets};

pub enum Proposal {
    Preset(Box<Document>, Vec<Change>),
    Firmware(Vec<Adjustment>),
}

struct Applied {
    before: Document,
    changes: Vec<Change>,
    /// Empty where the preset is the owner.
    revisions: Vec<Revision>,
    report: String,
}

enum FirmwareReply {
    Read(Vec<Revision>),
    Written(Vec<Revision>),
    Stored,
    Undone,
}

#[derive(Default)]
pub struct ResultStep {
    /// What the printer was last asked about, and what follows from its answer.
    asked: Vec<Adjustment>,
    revisions: Vec<Revision>,
    applied: Option<Applied>,
    task: Option<Task<FirmwareReply>>,
    failure: Option<String>,
}

impl ResultStep {
    /// Returns whether the proposal has just been applied.
    pub fn show(&mut self, ui: &mut Ui, proposed: ProposalResult, context: &mut PageContext) -> bool {
        let mut is_applied = self.finish_task(context);
        if proposed.is_some() || self.applied.is_some() {
            step(ui, "What changes");
        }
        match proposed {
            Some(Err(cause)) => failure(ui, cause),
            Some(Ok(Proposal::Preset(document, changes))) => {
                if self.offer(ui, &changes, "Apply to the preset") {
                    self.applied = Some(Applied {
                        before: Document::clone(context.document),
                        changes,
                        revisions: Vec::new(),
                        report: String::new(),
                    });
                    self.adopt(*document, "Applied", context);
                    is_applied = true;
                }
            }
            Some(Ok(Proposal::Firmware(adjustments))) => self.offer_to_printer(ui, adjustments, context),
            None => self.show_applied(ui, context),
        }
        if self.task.is_some() {
            widgets::working(ui, "Asking the printer");
        }
        self.failure.iter().for_each(|message| failure(ui, message));
        is_applied
    }

    fn offer(&self, ui: &mut Ui, changes: &[Change], verb: &str) -> bool {
        table(ui, changes);
        !changes.is_empty() && ui.add_enabled(self.task.is_none(), widgets::primary_button(ui, verb)).clicked()
    }

    fn offer_to_printer(&mut self, ui: &mut Ui, adjustments: Vec<Adjustment>, context: &mut PageContext) {
        if context.printer.query().is_none() {
            self.asked.clear();
            widgets::hint(ui, "The firmware owns these values. Connect the printer in Print, with no job running.");
            return;
        }
        if adjustments != self.asked && self.task.is_none() && !ui.input(|input| input.pointer.any_down()) {
            (self.asked, self.revisions) = (adjustments.clone(), Vec::new());
            return self.ask(ui, context, move |ask| firmware::revise(&adjustments, ask).map(FirmwareReply::Read));
        }
        let changes: Vec<Change> = self.revisions.iter().map(Revision::change).collect();
        let verb = if context.printer.is_virtual() { "Send to the virtual printer" } else { "Send to the printer" };
        if self.offer(ui, &changes, verb) && adjustments == self.asked {
            let revisions = self.revisions.clone();
            self.ask(ui, context, move |ask| {
                firmware::write(&revisions, ask).map(|()| FirmwareReply::Written(revisions))
            });
        }
    }

    fn show_applied(&mut self, ui: &mut Ui, context: &mut PageContext) {
        let Some(Applied { changes, revisions, report, .. }) = &self.applied else { return };
        table(ui, changes);
        ui.colored_label(tokens(ui).success, report);
        widgets::hint(ui, "Run the test again to see what error is left.");
        let back: Vec<Revision> = revisions.iter().map(Revision::undone).collect();
        ui.add_enabled_ui(self.task.is_none(), |ui| {
            ui.horizontal(|ui| {
                if !back.is_empty() && ui.add(widgets::primary_button(ui, "Store with M500")).clicked() {
                    self.ask(ui, context, |ask| firmware::store(ask).map(|()| FirmwareReply::Stored));
                }
                match ui.button("Take it back").clicked() {
                    true if back.is_empty() => self.take_back(context),
                    true => {
                        self.ask(ui, context, move |ask| firmware::write(&back, ask).map(|()| FirmwareReply::Undone))
                    }
                    false => {}
                }
            });
        });
    }

    fn ask(
        &mut self,
        ui: &Ui,
        context: &mut PageContext,
        work: impl FnOnce(Ask) -> Result<FirmwareReply, CalibrateError> + Send + 'static,
    ) {
        self.failure = None;
        let Some(query) = context.printer.query() else {
            self.failure = Some("the printer is not connected, or is busy".into());
            return;
        };
        self.task = Some(Task::spawn(ui.ctx(), "Asking", move |progress| {
            work(&|lines| query.ask(lines, progress).map_err(Into::into)).map_err(TaskError::from)
        }));
    }

    fn finish_task(&mut self, context: &mut PageContext) -> bool {
        match Task::finished(&mut self.task) {
            Some(Ok(FirmwareReply::Read(revisions))) => self.revisions = revisions,
            Some(Ok(FirmwareReply::Written(revisions))) => {
                let mut mirrored = Document::clone(context.document);
                revisions.iter().for_each(|revision| revision.mirror_in(&mut mirrored.machine));
                let changes = revisions.iter().map(Revision::change).collect();
                self.asked.clear();
                self.applied = Some(Applied {
                    before: Document::clone(context.document),
                    changes,
                    revisions,
                    report: String::new(),
                });
                self.adopt(mirrored, "Sent and read back; it lasts until a reset unless it is stored", context);
                return true;
            }
            Some(Ok(FirmwareReply::Stored)) => {
                self.applied.iter_mut().for_each(|applied| applied.report = "Stored in the printer.".into())
            }
            Some(Ok(FirmwareReply::Undone)) => self.take_back(context),
            Some(Err(message)) => self.failure = Some(message.to_string()),
            None => {}
        }
        false
    }

    /// The old values are a result like any other, so they too can be stored, or taken back.
    fn take_back(&mut self, context: &mut PageContext) {
        let Some(applied) = &mut self.applied else { return };
        let mut before = std::mem::replace(&mut applied.before, Document::clone(context.document));
        before.machine.name.clone_from(&context.document.machine.name);
        applied.revisions.iter_mut().for_each(|revision| *revision = revision.undone());
        applied.changes.iter_mut().for_each(|change| std::mem::swap(&mut change.old, &mut change.new));
        self.adopt(before, "Taken back", context);
    }

    /// Takes a document's machine and job settings, and keeps the machine among the user's presets.
    fn adopt(&mut self, mut wanted: Document, news: &str, context: &mut PageContext) {
        let mut report = format!("{news}.");
        if let Some(config) = context.config.filter(|_| wanted.machine != context.document.machine) {
            match save(&mut wanted.machine, config) {
                Ok(()) => {
                    report += &format!(" The preset {} is saved.", wanted.machine.name);
                    context.out.send(Message::Prefer(wanted.machine.name.clone()));
                }
                Err(cause) => self.failure = Some(cause.to_string()),
            }
        }
        for key in PrintSettings::fields().iter().map(|field| field.key) {
            if wanted.settings.get(key) != context.document.settings.get(key) {
                context.out.edit(Command::Set { scope: Scope::Job, key, value: wanted.settings.get(key).cloned() });
            }
        }
        context.out.edit(Command::SetMachine(Box::new(wanted.machine)));
        self.applied.iter_mut().for_each(|applied| applied.report.clone_from(&report));
    }
}

/// A built-in preset cannot be changed, so its copy gets a name of its own.
fn save(machine: &mut Machine, config: &std::path::Path) -> Result<(), crate::settings::SettingsError> {
    if presets::is_built_in::<Machine>(&machine.name) {
        machine.name += " calibrated";
    }
    presets::save_as_own(machine, config)
}

fn table(ui: &mut Ui, changes: &[Change]) {
    for Change { name, old, new } in changes {
        widgets::row(ui, name, |ui| {
            ui.label(widgets::strong(new));
            ui.label(RichText::new(format!("{old}  →")).weak());
        });
    }
}
