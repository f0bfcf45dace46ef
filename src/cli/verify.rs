//! `inlay verify`: replays a job, and lists what it would do wrong.

use std::path::PathBuf;

use serde_json::json;

use super::job::JobOptions;
use super::{Failure, describe, print_result, read_gcode};
use crate::finding::Severity;
use crate::formats::{Content, Source};
use crate::job;
use crate::progress::Progress;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  inlay verify part.inlay
  inlay verify part.inlay edited.gcode --json
  inlay verify other.gcode --machine ender-3")]
pub(super) struct Arguments {
    /// A project or a model; or G-code alone, which is checked against the machine only
    project: PathBuf,
    /// The G-code to check [default: the project, sliced]
    gcode: Option<PathBuf>,
    /// Prints JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    job: JobOptions,
}

pub(super) fn run(Arguments { project, gcode, json, job }: Arguments) -> Result<(), Failure> {
    let has_design = gcode.is_some() || Source::read(&project)?.content() != Content::Gcode;
    let (document, mut findings) = job.document(&std::slice::from_ref(&project)[..has_design.into()])?;
    let progress = Progress::default();
    findings.extend(match gcode.as_ref().or((!has_design).then_some(&project)) {
        Some(path) => {
            let design = has_design.then_some(&document);
            read_gcode(&Source::read(path)?, Some(&document.machine))?.verify_against(
                &document.machine,
                design,
                &progress,
            )?
        }
        None => job::check(&document, &progress)?,
    });
    let findings = job::in_order(findings);

    let errors = findings.iter().filter(|finding| finding.severity == Severity::Error).count();
    let warnings = findings.len() - errors;
    if json {
        print_result(format!("{:#}", json!({ "errors": errors, "warnings": warnings, "findings": findings })))?;
    } else {
        findings.iter().try_for_each(|finding| print_result(describe(finding)))?;
        print_result(format!("errors: {errors}, warnings: {warnings}"))?;
    }
    match findings.first().filter(|_| errors > 0) {
        Some(first) => Err(Failure::Job(format!("the job failed its checks: {}", first.message))),
        None => Ok(()),
    }
}
