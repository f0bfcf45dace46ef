//! Whether a file's feeds are meant as distances or as positions, where firmwares disagree.

use crate::gcode::findings::GcodeFinding;
use crate::gcode::{Code, Effect, Header, Line, State, lines};
use crate::settings::Firmware;

const LOOK_AHEAD_LINES: usize = 400;
/// So many feeds in a row do not rise by chance.
const TELLING_RUN: usize = 12;

/// Steers a [`State`] to read what the slicer meant, and notes where a firmware would read otherwise.
pub struct FeedModeReader {
    /// Follows the mode commands alone, as the firmware would.
    firmware: State,
    first_difference: Option<usize>,
}

impl FeedModeReader {
    pub fn new(firmware: Firmware) -> Self {
        Self { firmware: State::new(firmware), first_difference: None }
    }

    /// The state in which a file starts.
    pub fn state(header: &Header) -> State {
        State { feed_axes: header.feed_axes.clone(), volumetric: header.volumetric, ..State::new(header.firmware()) }
    }

    pub fn apply(&mut self, meant: &mut State, line: &Line, number: usize, rest_of_file: &str) -> Effect {
        let effect = meant.apply(line);
        if matches!(line.code, Code::G(90 | 91) | Code::M(82 | 83)) {
            self.firmware.apply(line);
            if line.code == Code::G(90) && meant.relative_feed && feeds_keep_rising(rest_of_file) {
                meant.relative_feed = false;
            }
        } else if self.firmware.feeds_are_relative() != meant.feeds_are_relative()
            && matches!(effect, Effect::Move(motion) if motion.feed_mm != 0.0)
        {
            self.first_difference.get_or_insert(number);
        }
        effect
    }

    pub(super) fn finding(&self) -> Option<GcodeFinding> {
        self.first_difference.map(|line| GcodeFinding::FeedMode { line })
    }
}

/// Whether the beads ahead give positions of E, which only rise, and not distances.
fn feeds_keep_rising(text: &str) -> bool {
    let ahead = lines(text).take(LOOK_AHEAD_LINES).map(|(_, line)| Line::parse(line));
    let in_mode = ahead.take_while(|line| !matches!(line.code, Code::M(82 | 83) | Code::G(90 | 91)));
    let beads = in_mode.filter(|line| matches!(line.code, Code::G(0..=3)) && (line.has(b'X') || line.has(b'Y')));
    let feeds: Vec<f64> = beads.filter_map(|line| line.get(b'E')).take(TELLING_RUN).collect();
    feeds.len() == TELLING_RUN && feeds.is_sorted_by(|before, after| before < after)
}
