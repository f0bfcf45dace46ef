//! `inlay verify`: replays a job, and lists what it would do wrong.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::job::JobOptions;
use super::{Failure, describe, print_result};
use crate::files::decode_text;
use crate::finding::{Finding, Severity};
use crate::formats::{Content, Source};
use crate::gcode::{self, Program};
use crate::progress::Progress;
use crate::project::Document;
use crate::slice::Cache;
use crate::verify::verify;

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
    let program = match gcode.as_ref().or((!has_design).then_some(&project)) {
        Some(path) => Some(read(path, &document)?),
        None => slice(&document, &mut findings)?,
    };
    if let Some(program) = program {
        findings.extend(verify(&program, &document.machine, has_design.then_some(&document), &progress)?);
    }
    findings.sort_by_key(|finding| finding.severity);
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert(finding.message.clone()));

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

fn read(path: &Path, document: &Document) -> Result<Program, Failure> {
    Program::read(decode_text(&Source::read(path)?.bytes), Some(&document.machine), &Progress::default())
        .map_err(|cause| Failure::Job(format!("cannot read {}: {cause}", path.display())))
}

/// A document that cannot be sliced has that as its finding.
fn slice(document: &Document, findings: &mut Vec<Finding>) -> Result<Option<Program>, Failure> {
    let (mut text, progress) = (Vec::new(), Progress::default());
    if document.machine.projector().is_some() {
        let stack = crate::resin::slice(document, &mut Cache::default(), &progress);
        findings.extend(stack.map_or_else(|error| vec![error.finding()], |stack| stack.findings));
        return Ok(None);
    }
    match gcode::generate(document, &mut Cache::default(), &progress, &mut text) {
        Ok(summary) => findings.extend(summary.findings),
        Err(error) => {
            findings.push(error.finding());
            return Ok(None);
        }
    }
    Ok(Some(Program::read(String::from_utf8(text)?, Some(&document.machine), &progress)?))
}
