//! What is kept around a job: the computer awake, the journal while it runs, and its line in the history.

use std::io;
use std::path::PathBuf;

use super::awake::Awake;
use super::journal::Journal;
use super::{Checkpoint, JobStatus, Options, Outcome, PastJob, Stage};

pub struct Records {
    config: Option<PathBuf>,
    port: String,
    is_real: bool,
    /// The serial of the last job that was seen to start, and of the last that was seen to end.
    serials: (usize, usize),
    awake: Option<Awake>,
    journal: Option<Journal>,
}

impl Records {
    pub fn new(Options { address, config, .. }: &Options) -> Self {
        let (port, is_real) = (address.to_string(), !address.is_virtual());
        Self { config: config.clone(), port, is_real, serials: (0, 0), awake: None, journal: None }
    }

    /// Whether a job has started or ended since [`Records::follow`] last saw it.
    pub fn is_behind(&self, serial: usize, stage: &Stage) -> bool {
        serial != if matches!(stage, Stage::Ended(_)) { self.serials.1 } else { self.serials.0 }
    }

    pub fn follow(&mut self, job: &JobStatus) -> io::Result<()> {
        if !self.is_behind(job.serial, &job.stage) {
            return Ok(());
        }
        let Stage::Ended(outcome) = &job.stage else {
            (self.serials.0, self.awake) = (job.serial, self.is_real.then(Awake::new));
            return Ok(());
        };
        (self.serials, self.awake) = ((job.serial, job.serial), None);
        if let Some(journal) = self.journal.take().filter(|_| !matches!(outcome, Outcome::Failed(_))) {
            journal.discard();
        }
        self.config.as_ref().map_or(Ok(()), |config| PastJob::new(job, &self.port, outcome.clone()).record(config))
    }

    /// Only a file's job on a real printer can be picked up again, and not a resin job, whose table has to be homed.
    pub fn begin_journal(&mut self, job: &JobStatus, start: Checkpoint) -> io::Result<()> {
        let is_resumable = self.is_real && job.job.masks.is_none() && job.job.stream.is_none();
        if let Some(config) = self.config.as_ref().filter(|_| is_resumable && !matches!(job.stage, Stage::Ended(_))) {
            self.journal = Some(Journal::begin(config, &job.job, &self.port, start)?);
        }
        Ok(())
    }

    /// A journal that cannot be written is given up.
    pub fn note(&mut self, checkpoint: Checkpoint, now_s: f64) -> io::Result<()> {
        let written = self.journal.as_mut().map_or(Ok(()), |journal| journal.note(checkpoint, now_s));
        written.inspect_err(|_| self.journal = None)
    }
}
