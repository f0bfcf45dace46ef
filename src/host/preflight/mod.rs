//! Knowing the printer before a job: harmless questions to its firmware, and what in the job does not fit the answers.
//!
//! A [`Survey`] does no I/O. The session sends each round of its questions, and passes it what the printer says.

mod klipper;
mod marlin;
mod mismatch;
mod report;
mod reprap;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use self::mismatch::Mismatch;
pub use self::report::FirmwareReport;
use super::{FirmwareInfo, JobNeeds, PrinterStatus, Sensor};
use crate::gcode::dialect::Reporting;

/// More than any firmware's settings fill.
const MOST_REPLIES: usize = 2000;
/// How firmwares turn a question down. That is an answer, and no fault.
const REFUSALS: [&str; 5] = ["Unknown command", "is not supported", "Requested temperature", "for HEATER", "G2/G3"];

/// What a survey is to find out.
#[derive(Clone, Debug)]
pub enum Purpose {
    /// Whether a job fits. Only what it needs is asked.
    Job(Box<JobNeeds>),
    /// All that can be learnt without touching a heater.
    Machine,
}

#[derive(Debug, Default)]
pub struct SurveyResult {
    pub report: FirmwareReport,
    pub mismatches: Vec<Mismatch>,
}

/// How one kind of firmware is asked, and how its answers are read.
struct Questionnaire {
    /// Without a job's needs, it asks for everything.
    questions: fn(Option<&JobNeeds>, &PrinterStatus) -> Vec<String>,
    read: fn(&Answers, &mut FirmwareReport),
    /// The firmware states no heater's limit, and silently lowers a target that is over it.
    clamps_targets: bool,
}

/// What the printer has said, and what it was asked.
struct Answers<'a> {
    questions: &'a [String],
    replies: &'a [String],
    identity: &'a FirmwareInfo,
}

impl Questionnaire {
    /// None for a firmware that Inlay does not know, to which a question could mean anything.
    fn of(identity: &FirmwareInfo) -> Option<&'static Self> {
        let dialect = identity.dialect();
        (dialect.answers_to)(&identity.name).then_some(match dialect.reporting {
            Reporting::BareCommands => &marlin::BARE_COMMANDS,
            Reporting::SettingsOnly => &marlin::SETTINGS_ONLY,
            Reporting::CommandList => &klipper::COMMAND_LIST,
            Reporting::ObjectModel => &reprap::OBJECT_MODEL,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Round {
    /// Until the commands that came before have run.
    Waiting,
    Asking,
    TryingHeat,
    RestoringHeat,
}

/// A heater that is given a job's target for a moment, to see whether the firmware keeps it.
#[derive(Clone, Copy, Debug)]
struct Trial {
    target_c: f64,
    before_c: f64,
}

pub enum SurveyStep {
    Ask(Vec<String>),
    Done(Box<SurveyResult>),
}

#[derive(Debug)]
pub struct Survey {
    purpose: Purpose,
    round: Round,
    questions: Vec<String>,
    replies: Vec<String>,
    report: FirmwareReport,
    trials: BTreeMap<Sensor, Trial>,
    /// What the first pass has found. Replies carry no checksum, so a mismatch counts only if a second finds it too.
    suspected: Option<Vec<Mismatch>>,
}

impl Survey {
    pub fn new(purpose: Purpose) -> Self {
        let (questions, replies, report, trials) = Default::default();
        Self { purpose, round: Round::Waiting, questions, replies, report, trials, suspected: None }
    }

    /// Takes a line from the printer. True if it only turns a question down, and so must have no other effect.
    pub fn hear(&mut self, text: &str) -> bool {
        if self.round == Round::Asking && self.replies.len() < MOST_REPLIES {
            self.replies.push(text.trim().into());
        }
        self.round == Round::Asking && REFUSALS.iter().any(|refusal| text.contains(refusal))
    }

    /// The commands that put the heaters back, while one may hold a target that is only being tried.
    pub fn restoring(&self) -> Vec<String> {
        self.trials.iter().map(|(sensor, trial)| sensor.command(trial.before_c)).collect()
    }

    /// Call whenever all that was sent has been answered.
    pub fn step(&mut self, status: &PrinterStatus) -> SurveyStep {
        let Some(questionnaire) = Questionnaire::of(&status.identity) else { return SurveyStep::Done(Box::default()) };
        let mut commands = match self.round {
            Round::Waiting => {
                self.questions = (questionnaire.questions)(self.needs(), status);
                self.round = Round::Asking;
                self.questions.clone()
            }
            Round::Asking => {
                let answers =
                    Answers { questions: &self.questions, replies: &self.replies, identity: &status.identity };
                (questionnaire.read)(&answers, &mut self.report);
                let needs = self.needs().filter(|_| questionnaire.clamps_targets);
                self.trials = needs.map(|needs| trials(needs, status)).unwrap_or_default();
                if self.trials.is_empty() {
                    return self.conclude(status);
                }
                self.round = Round::TryingHeat;
                self.trials.iter().map(|(sensor, trial)| sensor.command(trial.target_c)).collect()
            }
            Round::TryingHeat => {
                self.read_trials(status);
                self.round = Round::RestoringHeat;
                self.restoring()
            }
            Round::RestoringHeat => {
                self.trials.clear();
                return self.conclude(status);
            }
        };
        commands.push("M105".into());
        SurveyStep::Ask(commands)
    }

    fn needs(&self) -> Option<&JobNeeds> {
        match &self.purpose {
            Purpose::Job(needs) => Some(needs),
            Purpose::Machine => None,
        }
    }

    fn read_trials(&mut self, status: &PrinterStatus) {
        for (sensor, trial) in &self.trials {
            let held_c = status.temperatures.get(sensor).map_or(0.0, |temperature| temperature.target_c);
            // A target that still reads 0 was not reported at all.
            if held_c > 0.0 && held_c < trial.target_c.floor() {
                self.report.max_heat_c.insert(*sensor, held_c);
            }
        }
    }

    fn conclude(&mut self, status: &PrinterStatus) -> SurveyStep {
        let found = self.needs().map(|needs| mismatch::compare(needs, &self.report, status.identity.dialect()));
        let mut mismatches = found.unwrap_or_default();
        match &self.suspected {
            Some(suspected) => mismatches.retain(|mismatch| suspected.contains(mismatch)),
            None if mismatches.is_empty() => {}
            None => {
                *self = Self { suspected: Some(mismatches), ..Self::new(self.purpose.clone()) };
                return SurveyStep::Ask(vec!["M115".into()]);
            }
        }
        SurveyStep::Done(SurveyResult { report: std::mem::take(&mut self.report), mismatches }.into())
    }
}

/// Only a target that some machines refuse is tried, so that an ordinary job has no heater touched.
fn trials(needs: &JobNeeds, status: &PrinterStatus) -> BTreeMap<Sensor, Trial> {
    const ORDINARY_HOTEND_C: f64 = 230.0;
    const ORDINARY_BED_C: f64 = 90.0;
    let trial = |(sensor, need): (&Sensor, &super::HeatNeed)| {
        let ordinary_c = if *sensor == Sensor::Bed { ORDINARY_BED_C } else { ORDINARY_HOTEND_C };
        let before_c = status.temperatures.get(sensor)?.target_c;
        (need.target_c > ordinary_c.max(before_c)).then_some((*sensor, Trial { target_c: need.target_c, before_c }))
    };
    needs.heat.iter().filter_map(trial).collect()
}
