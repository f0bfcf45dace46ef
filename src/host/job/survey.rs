//! One pass over a job before it is sent, in little memory: its length, time, extent and needs.

use std::collections::BTreeMap;
use std::io::BufRead;

use glam::DVec2;

use super::{JobError, Reader};
use crate::finding::Finding;
use crate::gcode::{Census, Code, Effect, Estimator, Header, Limits, Note, State};
use crate::progress::Progress;
use crate::settings::Firmware;

/// The clock is noted after each so many lines.
const STRETCH_LINES: usize = 64;
/// Number, checksum and line end on the way out, and `ok` on the way back.
const FRAME_BYTES: usize = 15;
/// What a USB adapter and the firmware add to each exchange.
const TURNAROUND_S: f32 = 0.001;
/// Less starving than this, over a whole job, leaves no mark.
const HARMLESS_S: f32 = 1.0;
const LONG_COMMAND: usize = 80;
const MOST_LONG_COMMANDS: usize = 100;
const MOST_ENDING_COMMANDS: usize = 1000;

#[derive(Debug, Default)]
pub struct Survey {
    pub header: Header,
    pub lines: usize,
    /// As its comments mark them.
    pub layers: usize,
    /// The highest number of a mask that it exposes.
    pub masks: usize,
    /// The commands that follow `;@end`, with their lines.
    pub ending: Option<Vec<(usize, String)>>,
    pub time_s: f64,
    /// Tells this job from any other, or from an edited copy.
    pub fingerprint: u64,
    pub objects: BTreeMap<usize, String>,
    /// The least X and greatest Y that the job goes to: a place aside that is known to be in reach.
    pub corner: Option<DVec2>,
    /// The commands that may be too long for a firmware, with their lines.
    pub long_commands: Vec<(usize, String)>,
    /// The first line that a Makebed would not know or would take for another command.
    pub(super) marlin_line: Option<usize>,
    first_comma: Option<usize>,
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Stretch {
    end_s: f32,
    bytes: u32,
    commands: u16,
    moves: u16,
}

impl Survey {
    pub(super) fn of(name: &str, input: Box<dyn BufRead + Send>, progress: &Progress) -> Result<Self, JobError> {
        let mut survey = Self { fingerprint: 0xcbf2_9ce4_8422_2325, ..Self::default() };
        let (mut reader, mut census, mut stretch) = (Reader::new(input), Census::default(), Stretch::default());
        let (mut state, mut estimator) = (State::new(Firmware::Marlin1), Estimator::new(Limits::default()));
        let mut started = false;
        while let Some(entry) = reader.read().map_err(|cause| JobError::Unreadable(name.into(), cause))? {
            let line = &entry.line;
            survey.note_text(entry.text);
            census.count(entry.number, entry.text, line.code);
            if line.code == Code::Blank {
                survey.header.take(line.comment);
                match Note::parse(line.comment) {
                    Some(Note::Layer(_)) => survey.layers += 1,
                    Some(Note::End) => survey.ending = Some(Vec::new()),
                    Some(Note::Expose(mask, seconds)) => {
                        survey.masks = survey.masks.max(mask + 1);
                        estimator.dwell(seconds);
                    }
                    _ => {}
                }
            } else {
                if !std::mem::replace(&mut started, true) {
                    estimator.limits = survey.header.limits.unwrap_or_default();
                    state.feed_axes = survey.header.feed_axes.clone();
                }
                survey.header.take_command(entry.text);
                if line.has(b'E') || matches!(line.code, Code::G(2 | 3 | 28 | 91) | Code::M(82 | 83 | 140 | 190)) {
                    survey.marlin_line.get_or_insert(entry.number);
                }
                let effect = state.apply(line);
                estimator.follow(line, &effect, &state);
                let command = line.command();
                survey.note_command(entry.number, &command, line.has_comma, &state);
                stretch.bytes += (command.len() + FRAME_BYTES) as u32;
                stretch.commands += 1;
                stretch.moves += u16::from(matches!(effect, Effect::Move(_)));
            }
            if entry.number % STRETCH_LINES == 0 {
                survey.stretches.push(Stretch { end_s: estimator.total_s() as f32, ..std::mem::take(&mut stretch) });
                progress.check().map_err(|cancelled| JobError::Refused(name.into(), cancelled.into()))?;
            }
        }
        census.verdict().map_err(|cause| JobError::Refused(name.into(), cause))?;
        (survey.lines, survey.time_s, survey.objects) = (reader.lines_read, estimator.total_s(), reader.objects);
        survey.stretches.push(Stretch { end_s: survey.time_s as f32, ..stretch });
        for (number, name) in &mut survey.objects {
            survey.header.objects.get(number).inspect(|stated| name.clone_from(stated));
        }
        Ok(survey)
    }

    /// FNV-1a, since journals outlive any one build's hasher.
    fn note_text(&mut self, text: &str) {
        for byte in text.as_bytes().iter().chain(b"\n") {
            self.fingerprint = (self.fingerprint ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    fn note_command(&mut self, number: usize, command: &str, has_comma: bool, state: &State) {
        if let Some(ending) = self.ending.as_mut().filter(|ending| ending.len() < MOST_ENDING_COMMANDS) {
            ending.push((number, command.to_owned()));
        }
        if has_comma {
            self.first_comma.get_or_insert(number);
        }
        if command.len() >= LONG_COMMAND && self.long_commands.len() < MOST_LONG_COMMANDS {
            self.long_commands.push((number, command.to_owned()));
        }
        if state.placed[0] && state.placed[1] {
            let at = state.position.truncate();
            self.corner = Some(self.corner.map_or(at, |corner| DVec2::new(corner.x.min(at.x), corner.y.max(at.y))));
        }
    }

    /// The estimated time from the start to the end of a line.
    pub fn clock_s(&self, line: usize) -> f64 {
        let index = (line / STRETCH_LINES).min(self.stretches.len() - 1);
        let start_s = index.checked_sub(1).map_or(0.0, |before| self.stretches[before].end_s);
        let length = (self.lines - index * STRETCH_LINES).clamp(1, STRETCH_LINES);
        let share = ((line - index * STRETCH_LINES) as f32 / length as f32).min(1.0);
        f64::from(start_s + share * (self.stretches[index].end_s - start_s))
    }

    /// What the user should know before sending the job at this baud rate.
    pub fn findings(&self, baud: u32) -> Vec<Finding> {
        let comma = "A number has a decimal comma, and the firmware will drop what follows it";
        let comma =
            self.first_comma.map(|line| Finding { line: Some(line), ..Finding::warning("decimal-comma", comma) });
        comma.into_iter().chain(self.outruns(baud)).collect()
    }

    fn outruns(&self, baud: u32) -> Option<Finding> {
        let (mut start_s, mut starved_s, mut first) = (0.0, 0.0, None);
        for (index, stretch) in self.stretches.iter().enumerate() {
            let sending_s = stretch.bytes as f32 * 10.0 / baud as f32 + f32::from(stretch.commands) * TURNAROUND_S;
            let moving_s = stretch.end_s - std::mem::replace(&mut start_s, stretch.end_s);
            if sending_s > moving_s && stretch.moves > stretch.commands / 2 {
                starved_s += sending_s - moving_s;
                first.get_or_insert(index * STRETCH_LINES + 1);
            }
        }
        let message = format!(
            "The job's segments outrun a link of {baud} baud, so the head will stutter for about {starved_s:.0} s in \
             all. Raise the baud rate, print slower, or slice with arcs or a coarser resolution"
        );
        (starved_s > HARMLESS_S).then(|| Finding { line: first, ..Finding::warning("link", message) })
    }
}

#[cfg(test)]
mod tests {
    use crate::host::{Job, Source};
    use crate::progress::Progress;

    fn job(text: String) -> Job {
        Job::new("test", Source::Text(text.into()), &Progress::default()).unwrap()
    }

    #[test]
    fn tiny_segments_outrun_the_link_and_long_ones_do_not() {
        let line =
            |step_mm: f64| job((0..3000).map(|n| format!("G1 X{:.3} F6000\n", f64::from(n) * step_mm)).collect());
        assert_eq!(line(0.05).survey.findings(115_200)[0].check, "link");
        assert_eq!(line(2.0).survey.findings(115_200), []);
        assert_ne!(line(1.0).survey.fingerprint, line(1.001).survey.fingerprint);
    }

    #[test]
    fn line_ends_and_a_byte_order_mark_change_nothing() {
        let plain = job("G1 X1\n\nG1 X2 ; é\n".into());
        for text in ["\u{feff}G1 X1\r\n\r\nG1 X2 ; é\r\n", "G1 X1\r\rG1 X2 ; é"] {
            let other = job(text.into());
            assert_eq!((other.survey.lines, other.survey.fingerprint), (3, plain.survey.fingerprint));
        }
    }
}
