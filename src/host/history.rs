//! The jobs that have ended, one JSON object a line.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{JobStatus, Outcome};
use crate::job::stream::Change;

const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PastJob {
    format: u32,
    pub name: String,
    pub port: String,
    pub ended_unix_s: u64,
    pub elapsed_s: f64,
    pub confirmed_line: usize,
    pub lines: usize,
    pub outcome: Outcome,
    /// Those made while it was streamed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<Change>,
}

impl PastJob {
    pub(super) fn new(status: &JobStatus, port: &str, outcome: Outcome) -> Self {
        Self {
            format: FORMAT,
            name: status.job.name.clone(),
            port: port.into(),
            ended_unix_s: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs(),
            elapsed_s: status.elapsed_s,
            confirmed_line: status.confirmed_line,
            lines: if status.job.stream.is_some() { status.confirmed_line } else { status.job.analysis.lines },
            changes: status.job.stream.as_ref().map(|stream| stream.status().changes).unwrap_or_default(),
            outcome,
        }
    }

    pub(super) fn record(&self, config: &Path) -> io::Result<()> {
        fs::create_dir_all(config)?;
        let line = serde_json::to_string(self)? + "\n";
        File::options().create(true).append(true).open(file(config))?.write_all(line.as_bytes())
    }

    /// The newest first. Lines that cannot be read are left out.
    pub(super) fn list(config: &Path) -> Vec<Self> {
        Self::parse(&String::from_utf8_lossy(&fs::read(file(config)).unwrap_or_default()))
    }

    fn parse(text: &str) -> Vec<Self> {
        let jobs = text.lines().rev().filter_map(|line| serde_json::from_str::<Self>(line).ok());
        jobs.filter(|job| job.format <= FORMAT).collect()
    }
}

fn file(config: &Path) -> PathBuf {
    config.join("history.jsonl")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_history_of_format_1_is_read_past_a_cut_line() {
        let jobs =
            PastJob::parse(concat!(include_str!("../../tests/fixtures/history-format-1.jsonl"), "{\"format\":1,\"na"));
        assert_eq!(jobs.len(), 1);
        assert_eq!(
            (jobs[0].confirmed_line, &jobs[0].outcome),
            (1220, &Outcome::Failed("the printer was reset".into()))
        );
    }
}
