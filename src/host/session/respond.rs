//! What a session does about a firmware's message: stop, pause, warn or nothing.

use super::run::JobRun;
use super::{PausedBy, Session};
use crate::gcode::dialect::{Pausing, Response, depends_on};
use crate::gcode::{Code, Line};
use crate::host::Fault;

const MOST_COMPLAINTS: usize = 100;
/// What firmware puts before the words of a message.
const MARKS: [&str; 5] = ["echo:", "Error:", "Warning:", "!!", "//"];

impl Session {
    pub(super) fn respond(&mut self, response: Response, message: &str) {
        let words = MARKS.iter().fold(message, |rest, mark| rest.trim_start_matches(mark)).trim();
        let own_commands = || self.link.running().filter(|request| !request.is_by_hand);
        let stops = match response {
            Response::Failed => own_commands().next().is_some(),
            Response::Skipped => own_commands().any(|request| depends_on(&Line::parse(&request.command))),
            _ => response == Response::Stop,
        };
        match response {
            _ if stops && self.stop(format!("the printer reports: {words}")) => {}
            Response::Stop | Response::Failed | Response::Skipped | Response::Warn => {
                self.complain(format!("The printer says: {words}"));
            }
            Response::Halt => self.fail(Fault::Halted(words.into())),
            Response::Pause => self.with_run(|run| run.pause(PausedBy::Printer)),
            Response::PauseRefused => self.pause_in_its_place(format!("The printer says: {words}")),
            Response::Paused => self.follow_firmware_pause(true),
            Response::Resume => self.with_run(JobRun::resume),
            Response::Resumed => {
                self.link.drop_bookmark();
                if let Some(run) = &mut self.run {
                    run.end_firmware_pause(&mut self.actual);
                }
            }
            Response::Cancel => self.cancel(),
            Response::Ignore => {}
        }
    }

    pub(super) fn note_unknown(&mut self, named: &str) {
        let word = first_word(named);
        // A line that the cable has damaged is unknown too, but is none that was sent.
        let is_it = |command: &str| match Line::parse(word).code {
            Code::Other => first_word(command).eq_ignore_ascii_case(word),
            code => Line::parse(command).code == code,
        };
        let Some(request) = self.link.sent().find(|request| is_it(&request.command)).cloned() else { return };
        let (line, lack) = (Line::parse(&request.command), format!("firmware does not know {word}"));
        let is_own = !request.is_by_hand;
        if is_own && Pausing::is_meant_by(&line) {
            return self.pause_in_its_place(format!("The {lack}"));
        }
        let has_stopped = is_own && depends_on(&line) && self.stop(format!("the {lack}, which the job depends on"));
        let is_for_display = matches!(line.code, Code::M(73 | 117 | 486));
        if !has_stopped && !is_for_display {
            self.complain(format!("The {lack}"));
        }
    }

    /// Sends nothing of the job until the firmware has resumed. It has said that it pauses, or has only been told to.
    pub(super) fn follow_firmware_pause(&mut self, is_reported: bool) {
        let Some(run) = &mut self.run else { return };
        let rewinds = self.status.identity.dialect().pausing.parking.is_some_and(|parking| parking.rewinds);
        if run.begin_firmware_pause(is_reported, &self.actual) && rewinds {
            self.link.bookmark();
        }
    }

    /// Ends the job with its flow and heat off, and without another move. False if there was none to end.
    fn stop(&mut self, cause: String) -> bool {
        let has_stopped = self.running().is_some_and(|run| run.stop_in_place(cause));
        if has_stopped {
            self.queue.clear();
            self.link.abandon();
        }
        has_stopped
    }

    fn pause_in_its_place(&mut self, cause: String) {
        self.link.drop_bookmark();
        let consequence = self.running().map_or("", |run| {
            run.take_over_pause();
            ", so Inlay pauses in its place"
        });
        self.complain(cause + consequence);
    }

    /// Says each thing once a job, however often the printer does.
    fn complain(&mut self, text: String) {
        if self.complaints.len() < MOST_COMPLAINTS && self.complaints.insert(text.clone()) {
            self.notice(text);
        }
    }
}

fn first_word(command: &str) -> &str {
    command.split([' ', '*']).next().unwrap_or(command)
}
