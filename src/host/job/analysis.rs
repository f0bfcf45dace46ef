//! One pass over a job before it is sent, in little memory: its length, time, extent and needs.

use std::collections::BTreeMap;
use std::io::BufRead;

use glam::DVec2;

use super::needs::{JobNeeds, NeedsReader};
use super::{JobReader, LoadError};
use crate::finding::Finding;
use crate::gcode::dialect::SLICERS_FIRMWARE;
use crate::gcode::{Code, Effect, Estimator, Header, HostPauses, Limits, LineCounts, Note, State};
use crate::progress::Progress;

/// The clock is noted after each so many lines.
const BLOCK_LINES: usize = 64;
/// Number, checksum and line end on the way out, and `ok` on the way back.
const FRAME_BYTES: usize = 15;
/// What a USB adapter and the firmware add to each exchange.
const TURNAROUND_S: f32 = 0.001;
/// Less starving than this, over a whole job, leaves no mark.
const HARMLESS_S: f32 = 1.0;
/// Stands in for the time of a job that takes none.
const LEAST_TIME_S: f64 = 1e-9;
const LONG_COMMAND: usize = 80;
const MOST_LONG_COMMANDS: usize = 100;
const MOST_ENDING_COMMANDS: usize = 1000;

#[derive(Debug, Default)]
pub struct JobAnalysis {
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
    pub needs: JobNeeds,
    /// The pauses that are only comments.
    host_pauses: usize,
    /// The first line that a firmware with commands of its own would not know, or would take for another command.
    pub(super) marlin_line: Option<usize>,
    first_comma: Option<usize>,
    blocks: Vec<LineBlock>,
}

#[derive(Clone, Copy, Debug, Default)]
struct LineBlock {
    end_s: f32,
    bytes: u32,
    commands: u16,
    moves: u16,
}

impl JobAnalysis {
    /// Names the warning that a job outruns its link.
    pub const LINK_CHECK: &str = "link";

    pub(super) fn of(name: &str, input: Box<dyn BufRead + Send>, progress: &Progress) -> Result<Self, LoadError> {
        let mut analysis = Self { fingerprint: 0xcbf2_9ce4_8422_2325, ..Self::default() };
        let (mut reader, mut census, mut block) = (JobReader::new(input), LineCounts::default(), LineBlock::default());
        let (mut state, mut estimator) = (State::new(SLICERS_FIRMWARE), Estimator::new(Limits::default()));
        let (mut started, mut needs) = (false, NeedsReader::default());
        while let Some(entry) = reader.read().map_err(|cause| LoadError::Unreadable(name.into(), cause))? {
            let line = &entry.line;
            analysis.note_text(entry.text);
            census.count(entry.number, entry.text, line.code);
            if line.code == Code::Blank {
                analysis.header.take(line.comment);
                let note = Note::parse(line.comment);
                note.inspect(|note| needs.take_note(*note, &state));
                match note {
                    Some(Note::Layer(_)) => analysis.layers += 1,
                    Some(Note::Pause | Note::Ask) => analysis.host_pauses += 1,
                    Some(Note::End) => analysis.ending = Some(Vec::new()),
                    Some(Note::Expose(mask, seconds)) => {
                        analysis.masks = analysis.masks.max(mask + 1);
                        estimator.dwell(seconds);
                    }
                    _ => {}
                }
            } else {
                if !std::mem::replace(&mut started, true) {
                    estimator.limits = analysis.header.limits.unwrap_or_default();
                    state.feed_axes = analysis.header.feed_axes.clone();
                }
                analysis.header.take_command(entry.text);
                if line.has(b'E') || matches!(line.code, Code::G(2 | 3 | 28 | 91) | Code::M(82 | 83 | 140 | 190)) {
                    analysis.marlin_line.get_or_insert(entry.number);
                }
                let effect = state.apply(line);
                estimator.follow(line, &effect, &state);
                needs.take_command(entry.number, line, &effect, &state);
                let command = line.command();
                analysis.note_command(entry.number, &command, line.has_comma, &state);
                block.bytes += (command.len() + FRAME_BYTES) as u32;
                block.commands += 1;
                block.moves += u16::from(matches!(effect, Effect::Move(_)));
            }
            if entry.number % BLOCK_LINES == 0 {
                analysis.blocks.push(LineBlock { end_s: estimator.total_s() as f32, ..std::mem::take(&mut block) });
                progress.check().map_err(|cancelled| LoadError::Refused(name.into(), cancelled.into()))?;
            }
        }
        census.verdict().map_err(|cause| LoadError::Refused(name.into(), cause))?;
        (analysis.lines, analysis.time_s, analysis.objects) = (reader.lines_read, estimator.total_s(), reader.objects);
        analysis.blocks.push(LineBlock { end_s: analysis.time_s as f32, ..block });
        analysis.needs = needs.needs;
        for (number, name) in &mut analysis.objects {
            analysis.header.objects.get(number).inspect(|stated| name.clone_from(stated));
        }
        Ok(analysis)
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
        let index = (line / BLOCK_LINES).min(self.blocks.len() - 1);
        let start_s = index.checked_sub(1).map_or(0.0, |before| self.blocks[before].end_s);
        let length = (self.lines - index * BLOCK_LINES).clamp(1, BLOCK_LINES);
        let share = ((line - index * BLOCK_LINES) as f32 / length as f32).min(1.0);
        f64::from(start_s + share * (self.blocks[index].end_s - start_s))
    }

    /// The share of the estimated time that is over at this reading of [`Self::clock_s`].
    pub fn share_at(&self, done_s: f64) -> f32 {
        (done_s / self.time_s.max(LEAST_TIME_S)) as f32
    }

    /// What the user should know when another host is to print the job.
    pub fn findings_for_other_hosts(&self) -> Vec<Finding> {
        Finding::list(HostPauses::counted(self.host_pauses))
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
        for (index, block) in self.blocks.iter().enumerate() {
            let sending_s = block.bytes as f32 * 10.0 / baud as f32 + f32::from(block.commands) * TURNAROUND_S;
            let moving_s = block.end_s - std::mem::replace(&mut start_s, block.end_s);
            if sending_s > moving_s && block.moves > block.commands / 2 {
                starved_s += sending_s - moving_s;
                first.get_or_insert(index * BLOCK_LINES + 1);
            }
        }
        let message = format!(
            "The job's segments outrun a link of {baud} baud, so the head will stutter for about {starved_s:.0} s in \
             all. Raise the baud rate, print slower, or slice with arcs or a coarser resolution"
        );
        (starved_s > HARMLESS_S).then(|| Finding { line: first, ..Finding::warning(Self::LINK_CHECK, message) })
    }
}

#[cfg(test)]
mod tests {
    use crate::host::PrintJob;
    use crate::progress::Progress;

    fn job(text: String) -> PrintJob {
        PrintJob::from_text("test", text, &Progress::default()).unwrap()
    }

    #[test]
    fn tiny_segments_outrun_the_link_and_long_ones_do_not() {
        let line =
            |step_mm: f64| job((0..3000).map(|n| format!("G1 X{:.3} F6000\n", f64::from(n) * step_mm)).collect());
        assert_eq!(line(0.05).analysis.findings(115_200)[0].check, "link");
        assert_eq!(line(2.0).analysis.findings(115_200), []);
        assert_ne!(line(1.0).analysis.fingerprint, line(1.001).analysis.fingerprint);
    }

    #[test]
    fn line_ends_and_a_byte_order_mark_change_nothing() {
        let plain = job("G1 X1\n\nG1 X2 ; é\n".into());
        for text in ["\u{feff}G1 X1\r\n\r\nG1 X2 ; é\r\n", "G1 X1\r\rG1 X2 ; é"] {
            let other = job(text.into());
            assert_eq!((other.analysis.lines, other.analysis.fingerprint), (3, plain.analysis.fingerprint));
        }
    }
}
