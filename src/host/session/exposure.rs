//! A resin job's light. It comes on only once the printer has proved that it stands still, and nothing more is sent
//! until the screen is known to be black.

use std::sync::Arc;

use super::{JobState, Outcome, Session};
use crate::gcode::Line;
use crate::host::ProjectorError;
use crate::resin::Masks;

/// Less than a frame is not worth showing.
const LEAST_S: f64 = 0.01;
const LIGHT_OFF: &str = "M117 Light off";

/// What the projector should show now.
#[derive(Clone, Debug)]
pub struct LitMask {
    pub masks: Arc<Masks>,
    /// From 0.
    pub mask: usize,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExposureStep {
    Due,
    /// The printer is being brought to rest, and has been sent so many of the commands for that.
    Stopping(usize),
    Lit,
}

#[derive(Clone, Copy, Debug)]
pub struct Exposure {
    pub mask: usize,
    /// A pause leaves the rest for later.
    pub left_s: f64,
    pub step: ExposureStep,
}

impl Session {
    pub fn light(&self) -> Option<LitMask> {
        let run = self.run.as_ref().filter(|run| run.stage == JobState::Printing)?;
        let Exposure { mask, left_s, .. } = run.exposure.filter(|exposure| exposure.step == ExposureStep::Lit)?;
        Some(LitMask { masks: run.job.masks.clone()?, mask, seconds: left_s })
    }

    pub fn went_dark(&mut self, lit_s: f64) {
        let Some(run) = self.running().filter(|run| run.is_lit()) else { return };
        let rest = run.exposure.map(|lit| Exposure { left_s: lit.left_s - lit_s, step: ExposureStep::Due, ..lit });
        run.exposure = rest.filter(|rest| rest.left_s > LEAST_S);
        self.queue.push_front(LIGHT_OFF.into());
    }

    /// The job's ending still runs, since it may shut the vat. A window that has failed gets a second to go black.
    pub fn lose_projector(&mut self, cause: &ProjectorError) {
        self.queue.push_front("G4 P1000".into());
        self.went_dark(0.0);
        self.with_run(|run| run.abort(Outcome::Failed(cause.to_string())));
    }

    /// While an exposure has the link to itself: whether it has given the link anything. The user's commands wait.
    pub(super) fn feed_exposure(&mut self) -> Option<bool> {
        let run = self.run.as_mut().filter(|run| !matches!(run.stage, JobState::Ended(_)))?;
        let exposure = run.exposure.as_mut().filter(|exposure| exposure.step != ExposureStep::Due)?;
        let ExposureStep::Stopping(sent) = exposure.step else { return Some(false) };
        if run.stage != JobState::Printing {
            exposure.step = ExposureStep::Due;
            self.queue.push_front(LIGHT_OFF.into());
            return None;
        }
        // The messages put the light into the printer's own log. The answer to `M105` proves that `M400` has ended.
        let commands = ["M400", &format!("M117 Light on, mask {}", exposure.mask + 1), "M105"];
        let Some(command) = commands.get(sent) else {
            if self.link.is_idle() {
                run.light_up();
            }
            return Some(false);
        };
        exposure.step = ExposureStep::Stopping(sent + 1);
        self.link.push(self.actual.send(&Line::parse(command), usize::MAX).ok()?);
        Some(true)
    }
}
