//! Puts a survey's questions to the printer, one round at a time.

use super::Session;
use crate::host::preflight::{Purpose, Survey, SurveyStep};

impl Session {
    pub(super) fn start_survey(&mut self, purpose: Purpose) {
        if self.running().is_some() {
            return self.notice("The printer is not asked about itself during a job");
        }
        self.queue.extend(self.survey.iter().flat_map(Survey::restoring));
        (self.survey, self.status.survey) = (Some(Survey::new(purpose)), None);
    }

    /// Call with an empty queue. None without a survey, and otherwise whether anything has changed.
    pub(super) fn feed_survey(&mut self) -> Option<bool> {
        let survey = self.survey.as_mut()?;
        if !self.link.is_idle() {
            return Some(false);
        }
        match survey.step(&self.status) {
            SurveyStep::Ask(commands) => self.queue.extend(commands),
            SurveyStep::Done(result) => (self.survey, self.status.survey) = (None, Some(result.into())),
        }
        Some(true)
    }

    /// A session that ends in the middle of a survey must leave no heater on trial.
    pub(super) fn abandon_survey(&mut self) {
        if let Some(commands) = self.survey.take().map(|survey| survey.restoring()).filter(|all| !all.is_empty()) {
            self.interrupt(&commands.join("\n"));
        }
    }
}
