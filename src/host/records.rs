//! What is kept around a job: the computer awake, the journal while it runs, and its line in the history.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use super::journal::Journal;
use super::sleep::SleepInhibitor;
use super::{Address, Checkpoint, JobAnalysis, JobState, JobStatus, Outcome, PastJob, PrintJob};

pub struct Records {
    config: Option<PathBuf>,
    port: String,
    is_real: bool,
    /// The serials of the last job that was seen to start, and of the last that was seen to end.
    last_started: usize,
    last_ended: usize,
    awake: Option<SleepInhibitor>,
    /// With the analysis of the job that it is for.
    journal: Option<(Journal, Arc<JobAnalysis>)>,
}

impl Records {
    /// Without a folder, neither a journal nor the history is kept.
    pub fn new(address: &Address, config: Option<PathBuf>) -> Self {
        let (port, is_real) = (address.to_string(), !address.is_virtual());
        Self { config, port, is_real, last_started: 0, last_ended: 0, awake: None, journal: None }
    }

    /// Whether a job has started or ended since [`Records::follow`] last saw it.
    pub fn is_behind(&self, serial: usize, stage: &JobState) -> bool {
        serial != if matches!(stage, JobState::Ended(_)) { self.last_ended } else { self.last_started }
    }

    pub fn follow(&mut self, job: &JobStatus) -> io::Result<()> {
        if !self.is_behind(job.serial, &job.stage) {
            return Ok(());
        }
        let JobState::Ended(outcome) = &job.stage else {
            // A stream's length is not known yet.
            let lines = job.job.stream.is_none().then_some(job.job.analysis.lines);
            tracing::info!(job = job.job.name, lines, "job started");
            (self.last_started, self.awake) = (job.serial, self.is_real.then(SleepInhibitor::new));
            return Ok(());
        };
        tracing::info!(job = job.job.name, ?outcome, line = job.confirmed_line, elapsed_s = job.elapsed_s, "job ended");
        (self.last_started, self.last_ended, self.awake) = (job.serial, job.serial, None);
        if let Some((journal, _)) = self.journal.take().filter(|_| !matches!(outcome, Outcome::Failed(_))) {
            journal.discard();
        }
        self.config.as_ref().map_or(Ok(()), |config| PastJob::new(job, &self.port, outcome.clone()).record(config))
    }

    /// Only a whole job on a real printer can be picked up again.
    pub fn begin_journal(&mut self, job: &JobStatus, start: Checkpoint) -> io::Result<()> {
        let is_resumable = self.is_real && job.job.stream.is_none();
        if let Some(config) = self.config.as_ref().filter(|_| is_resumable && !matches!(job.stage, JobState::Ended(_)))
        {
            self.journal = Some((Journal::begin(config, &job.job, &self.port, start)?, job.job.analysis.clone()));
        }
        Ok(())
    }

    /// Starts the journal anew if another job has taken over, since the line numbers are now that one's.
    pub fn follow_swap(&mut self, job: &PrintJob, start: Checkpoint) -> io::Result<()> {
        let outdated = self.journal.take_if(|(_, analysis)| !Arc::ptr_eq(analysis, &job.analysis));
        if let (Some((outdated, _)), Some(config)) = (outdated, &self.config) {
            outdated.discard();
            self.journal = Some((Journal::begin(config, job, &self.port, start)?, job.analysis.clone()));
        }
        Ok(())
    }

    /// A journal that cannot be written is given up.
    pub fn note(&mut self, checkpoint: Checkpoint, now_s: f64) -> io::Result<()> {
        let written = self.journal.as_mut().map_or(Ok(()), |(journal, _)| journal.note(checkpoint, now_s));
        written.inspect_err(|_| self.journal = None)
    }
}
