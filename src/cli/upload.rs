//! `inlay upload`: hands G-code to a print server.

use std::path::PathBuf;

use super::{Failure, print_result, tell};
use crate::host::{KEY_VARIABLE, PrintJob, ServerKind, Upload, UploadError};
use crate::progress::Progress;

#[derive(Debug, clap::Args)]
#[command(after_help = "The API key is read from INLAY_API_KEY.

Example:
  inlay upload part.gcode --server octoprint --url http://octopi.local --start")]
pub(super) struct Arguments {
    /// The G-code file
    job: PathBuf,
    /// The kind of server
    #[arg(long)]
    server: ServerKind,
    /// The server's address
    #[arg(long)]
    url: String,
    /// Starts printing it
    #[arg(long)]
    start: bool,
}

pub(super) fn run(Arguments { job, server, url, start }: Arguments) -> Result<(), Failure> {
    let job = PrintJob::from_file(&job, &Progress::default())?;
    tell(&job.analysis.findings_for_other_hosts());
    match (Upload { server, url, key: std::env::var(KEY_VARIABLE).unwrap_or_default(), start }).send(&job) {
        Ok(report) => print_result(report),
        Err(wrong @ UploadError::Address(_)) => Err(Failure::Usage(wrong.to_string())),
        Err(cause) => Err(cause.into()),
    }
}
