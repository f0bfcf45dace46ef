//! The jobs that wait for the printer.

use std::sync::Arc;

use super::Printer;
use crate::host::{JobStatus, Outcome, PrintJob};

impl Printer {
    /// The job starts by itself once the one before it has ejected its part. Otherwise it waits for [`Self::start`].
    pub fn enqueue(&mut self, job: PrintJob) {
        self.queue.push(job);
    }

    pub fn queue(&self) -> &[PrintJob] {
        &self.queue
    }

    pub fn dequeue(&mut self, place: usize) -> Option<PrintJob> {
        (place < self.queue.len()).then(|| self.queue.remove(place))
    }

    pub(super) fn leave_queue(&mut self, job: &PrintJob) {
        self.queue.retain(|queued| !Arc::ptr_eq(&queued.analysis, &job.analysis));
    }

    /// Checks and starts the next job if the last has cleared the bed. Returns it instead if it has warnings, or is refused.
    pub(super) fn advance_queue(&mut self, last: &JobStatus, outcome: &Outcome) -> Option<PrintJob> {
        let is_bed_clear = *outcome == Outcome::Finished && last.job.analysis.header.ejects_parts;
        let next = self.queue.first().filter(|_| is_bed_clear)?.clone();
        let is_under_way = self.warnings(&next).is_empty() && self.begin_check(next.clone(), true).is_ok();
        (!is_under_way).then_some(next)
    }
}
