//! Keeps the job in step with the document: slices on a worker, reads the G-code back, and verifies it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::task::{Task, TaskError};
use crate::finding::{Finding, Severity};
use crate::gcode::Program;
use crate::job::{self, Cache, Job};
use crate::progress::Progress;
use crate::project::{Document, Part};
use crate::resin::Stack;

/// Edits that follow each other this closely are sliced as one.
const SETTLE: Duration = Duration::from_millis(200);

struct Sliced {
    job: Option<Job>,
    findings: Vec<Finding>,
}

#[derive(Default)]
pub struct BackgroundSlicing {
    /// It stays on show while a newer one is being made.
    pub job: Option<Job>,
    /// Errors first.
    pub findings: Vec<Finding>,
    /// The document that the job and findings belong to.
    made_from: Option<Arc<Document>>,
    /// The newest document, and when it appeared. The time is taken once its slicing has begun.
    seen: Option<(Arc<Document>, Option<Instant>)>,
    cache: Arc<Mutex<Cache>>,
    slicer: Option<Task<Sliced>>,
    verifier: Option<Task<Vec<Finding>>>,
}

impl BackgroundSlicing {
    /// Call every frame. With `by_itself`, a changed document is sliced once it has settled.
    pub fn follow(&mut self, ctx: &egui::Context, document: &Arc<Document>, by_itself: bool) {
        if self.seen.as_ref().is_none_or(|(seen, _)| !Arc::ptr_eq(seen, document)) {
            self.cancel();
            let before = self.seen.replace((document.clone(), Some(Instant::now())));
            let is_foreign = self.job.as_ref().is_some_and(|job| job.file_name.is_some());
            let is_new_machine = before.is_some_and(|(before, _)| before.machine != document.machine);
            if is_foreign && is_new_machine || !document.parts.iter().any(Part::is_printed) {
                // A file from elsewhere stays, and is checked against the machine as that now is.
                match self.job.take().filter(|job| job.file_name.is_some()) {
                    Some(job) => self.show(ctx, Some(job), document),
                    None => self.forget(),
                }
            }
        }
        if let Some((_, Some(since))) = self.seen.as_ref().filter(|_| by_itself) {
            match SETTLE.checked_sub(since.elapsed()) {
                Some(wait) => ctx.request_repaint_after(wait),
                None => self.start(ctx, document),
            }
        }
        if let Some(outcome) = Task::finished(&mut self.slicer) {
            let failed =
                |cause: TaskError| Sliced { job: None, findings: vec![Finding::error("slice", cause.to_string())] };
            let Sliced { job, findings } = outcome.unwrap_or_else(failed);
            self.show(ctx, job, document);
            self.add_findings(findings);
        }
        if let Some(outcome) = Task::finished(&mut self.verifier) {
            self.add_findings(outcome.unwrap_or_else(|cause| vec![Finding::error("verify", cause.to_string())]));
        }
    }

    /// Slices now, unless this document is sliced already or on its way.
    pub fn start(&mut self, ctx: &egui::Context, document: &Arc<Document>) {
        let is_under_way =
            self.slicer.is_some() && self.seen.as_ref().is_some_and(|(seen, _)| Arc::ptr_eq(seen, document));
        let is_done = self.current(document).is_some_and(|job| job.file_name.is_none());
        self.seen = Some((document.clone(), None));
        if is_under_way || is_done || !document.parts.iter().any(Part::is_printed) {
            return;
        }
        let (cache, document) = (self.cache.clone(), document.clone());
        self.slicer = Some(Task::spawn(ctx, "Slicing", move |progress| Ok(slice(&document, &cache, progress))));
    }

    /// Takes a job as the one for this document, and verifies it.
    pub fn show(&mut self, ctx: &egui::Context, job: Option<Job>, document: &Arc<Document>) {
        self.slicer = None;
        self.seen = Some((document.clone(), None));
        self.made_from = Some(document.clone());
        self.findings.clear();
        // A resin job has no beads to replay, and is checked as it is sliced.
        self.verifier = job.as_ref().filter(|job| job.masks.is_none()).map(|job| {
            let (job, document) = (job.clone(), document.clone());
            Task::spawn(ctx, "Verifying", move |progress| job.verify(&document, progress).map_err(TaskError::from))
        });
        self.job = job;
    }

    fn add_findings(&mut self, findings: Vec<Finding>) {
        self.findings.extend(findings);
        self.findings = job::in_order(std::mem::take(&mut self.findings));
    }

    /// A job whose verification is cut short does not count as current, so it cannot be printed unchecked.
    pub fn cancel(&mut self) {
        self.slicer = None;
        if self.verifier.take().is_some() {
            self.made_from = None;
        }
    }

    pub fn forget(&mut self) {
        self.cancel();
        (self.job, self.made_from) = (None, None);
        self.findings.clear();
    }

    /// The job, unless the document has changed since.
    pub fn current(&self, document: &Arc<Document>) -> Option<&Job> {
        self.job.as_ref().filter(|_| self.made_from.as_ref().is_some_and(|made_from| Arc::ptr_eq(made_from, document)))
    }

    /// The document that a program was sliced from, if it is the job's.
    pub fn design_of(&self, program: &Arc<Program>) -> Option<&Arc<Document>> {
        self.job.as_ref().filter(|job| job.file_name.is_none() && Arc::ptr_eq(&job.program, program))?;
        self.made_from.as_ref()
    }

    /// The current job, once every check has run.
    pub fn verified(&self, document: &Arc<Document>) -> Option<&Job> {
        self.current(document).filter(|_| self.verifier.is_none())
    }

    /// The layers of the job on show, if it is for a resin printer.
    pub fn stack(&self) -> Option<&Arc<Stack>> {
        self.job.as_ref()?.masks.as_ref()
    }

    pub fn error_count(&self) -> usize {
        self.findings.iter().filter(|finding| finding.severity == Severity::Error).count()
    }

    pub fn status(&self) -> Option<(&'static str, f32)> {
        self.slicer.as_ref().map(Task::status).or(self.verifier.as_ref().map(Task::status))
    }
}

fn slice(document: &Document, cache: &Mutex<Cache>, progress: &Progress) -> Sliced {
    // A cancelled run may still hold the cache. Waiting for it keeps what it has made so far.
    let mut stages = cache.lock().unwrap_or_else(|poisoned| {
        cache.clear_poison();
        let mut stages = poisoned.into_inner();
        *stages = Cache::default();
        stages
    });
    match Job::slice(document, &mut stages, progress) {
        Ok(job) => Sliced { findings: job.summary.findings.clone(), job: Some(job) },
        Err(error) => Sliced { job: None, findings: vec![error.finding()] },
    }
}
