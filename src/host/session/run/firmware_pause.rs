//! A pause that the firmware makes: it parks the head and brings it back, and the host only holds the job's lines.

use glam::DVec3;

use super::{JobRun, NextToSend};
use crate::host::session::script::Script;
use crate::host::session::tracker::MachineTracker;
use crate::host::{JobState, PausedBy};

/// Some firmware parks only after it has answered. By this time the head is there.
const PARKED_AFTER_S: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct FirmwarePause {
    /// The firmware has said that it pauses, and so will say when it has resumed.
    is_reported: bool,
    is_told_to_resume: bool,
    is_place_asked: bool,
    /// Where the firmware brings the head back to.
    left_at: DVec3,
}

impl JobRun {
    /// False if the job is past pausing.
    pub fn begin_firmware_pause(&mut self, is_reported: bool, actual: &MachineTracker) -> bool {
        if !matches!(self.stage, JobState::Printing | JobState::Pausing(_) | JobState::Paused(_)) {
            return false;
        }
        let left_at = self.firmware_pause.map_or(actual.state.position, |pause| pause.left_at);
        self.firmware_pause =
            Some(FirmwarePause { is_reported, is_told_to_resume: false, is_place_asked: false, left_at });
        self.pause(PausedBy::Firmware);
        true
    }

    pub fn end_firmware_pause(&mut self, actual: &mut MachineTracker) {
        let Some(pause) = self.firmware_pause.take() else { return };
        actual.state.position = pause.left_at;
        if matches!(self.stage, JobState::Pausing(PausedBy::Firmware) | JobState::Paused(PausedBy::Firmware)) {
            self.enter(JobState::Printing);
        }
    }

    pub fn is_parked_by_firmware(&self) -> bool {
        self.firmware_pause.is_some()
    }

    /// Makes the pause that the firmware was told to make, and does not.
    pub fn take_over_pause(&mut self) {
        if self.firmware_pause.take().is_some() && self.stage == JobState::Pausing(PausedBy::Firmware) {
            self.enter(JobState::Printing);
        }
        self.pause(PausedBy::Unsupported);
    }

    /// Tells the run that the printer has taken the command to resume. It may have refused, as with a cold nozzle.
    pub(super) fn settle_firmware_pause(&mut self, actual: &mut MachineTracker) {
        let Some(pause) = self.firmware_pause.as_mut().filter(|pause| pause.is_told_to_resume) else { return };
        pause.is_told_to_resume = false;
        if pause.is_reported && actual.state.dialect().pausing.parking.is_some() {
            self.pause(PausedBy::Firmware);
        } else {
            self.end_firmware_pause(actual);
        }
    }

    /// What to send during such a pause. None of it moves the head.
    pub(super) fn next_in_firmware_pause(&mut self, actual: &MachineTracker) -> Option<NextToSend> {
        let pause = self.firmware_pause.as_mut()?;
        let mut script = Script::default();
        match self.stage {
            JobState::Printing if !std::mem::replace(&mut pause.is_told_to_resume, true) => {
                script.0.extend(actual.state.dialect().pausing.parking.map(|parking| parking.resume.into()));
                script.add("M105");
            }
            JobState::Pausing(_) if !std::mem::replace(&mut self.wound_down, true) => script.add_lines("M114\nM105"),
            JobState::Paused(_)
                if self.times.now_s > self.times.paused_at_s + PARKED_AFTER_S && !pause.is_place_asked =>
            {
                pause.is_place_asked = true;
                script.add("M114");
            }
            JobState::Printing | JobState::Pausing(_) | JobState::Paused(_) => return Some(NextToSend::Nothing),
            JobState::Finishing | JobState::Cancelling(_) | JobState::Ended(_) => return None,
        }
        Some(NextToSend::Script(script))
    }
}
