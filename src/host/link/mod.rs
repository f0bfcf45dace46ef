//! Marlin's line protocol as a state machine without I/O: every command runs once and in order, or the link fails.
//!
//! Line numbers keep the order, so an `ok` only paces the flow. Miscounted `ok`s are put right by `M105`, whose `ok`
//! carries temperatures and so marks a known place in the stream. The same marker probes after silence.

mod pace;
mod request;

use std::collections::VecDeque;

use self::pace::Pace;
pub use self::request::{Request, TooLong, Wait, checksum};
use super::Fault;
use super::reply::{Ack, Reply};

/// A line that was sent this long ago has arrived, or never will.
const LOST_AFTER_S: f64 = 0.5;
const HISTORY_LINES: usize = 128;
const MOST_TRIES: u32 = 25;
const MOST_BAD_RESENDS: u32 = 4;
const GREETING_INTERVAL_S: f64 = 1.5;
/// A board that has just printed `start` still has its banner to print.
const BOOT_S: f64 = 0.3;
/// Longer than a USB adapter holds bytes back, so errors still on their way have come in by then.
const SETTLE_S: f64 = 0.03;
const SHORT_SETTLE_S: f64 = 0.003;
/// The usable part of the smallest receive buffer.
const RX_BYTES: usize = 127;
const MOST_IN_FLIGHT: u64 = 8;
/// After a resend, this many lines go singly.
const SINGLE_LINES: u64 = 1000;
/// After a stray `ok`, markers are frequent for this many lines.
const WARY_LINES: u64 = 500;
const WARY_MARKER_LINES: u64 = 8;
/// More than the planner and the queue hold.
const PLANNED_LINES: usize = 40;

#[derive(Debug)]
pub struct Link {
    /// The lines numbered from `first` on. Those from `acked` to `cursor` are in flight, and the rest unsent.
    history: VecDeque<Request>,
    first: u64,
    acked: u64,
    cursor: u64,
    pace: Pace,
    /// Whether the firmware's `ok` for `M105` carries temperatures.
    marks: bool,
    /// Whether its other `ok`s carry line numbers, and if so how many lines may be in flight.
    window: Option<u64>,
    single_until: u64,
    wary_until: u64,
    last_marker: u64,
    marker_due: bool,
    hold_until_s: f64,
    rewind: Option<Rewind>,
    resends_have_ok: bool,
    /// The coming `Resend` is for a damaged line, and no echo of an earlier mishap.
    damaged: bool,
    /// The line that was last sent again, and how often.
    tries: (u64, u32),
    bad_resends: u32,
    probes: u32,
    /// The last sign of progress or the last probe, and the last sign of life.
    waiting_since_s: f64,
    alive_at_s: f64,
    trusted: bool,
    /// `first` and `history` as they were when a firmware paused that will go back there.
    bookmark: Option<(u64, VecDeque<Request>)>,
    /// The coming `Resend` has a line's rejection as its cause.
    rejected: bool,
    confirmed_job_line: usize,
    resends: u64,
}

/// A resend that waits for its errors to die down.
#[derive(Debug)]
struct Rewind {
    awaits_ok: bool,
    /// No other line was on the wire, so no more errors can come.
    alone: bool,
}

impl Link {
    /// Starts by resetting the firmware's line counter, again and again until it answers.
    pub fn new(baud: u32, now_s: f64) -> Self {
        Self {
            history: [Request::fixed("M110 N0")].into(),
            first: 0,
            acked: 0,
            cursor: 0,
            pace: Pace::new(baud),
            marks: false,
            window: None,
            single_until: 0,
            wary_until: 0,
            last_marker: 0,
            marker_due: false,
            hold_until_s: now_s,
            rewind: None,
            resends_have_ok: true,
            damaged: false,
            tries: (0, 0),
            bad_resends: 0,
            probes: 0,
            waiting_since_s: now_s,
            alive_at_s: now_s,
            trusted: false,
            bookmark: None,
            rejected: false,
            confirmed_job_line: 0,
            resends: 0,
        }
    }

    pub fn is_greeting(&self) -> bool {
        self.acked == 0
    }

    /// From now on, a request for the first line means that the printer has been reset.
    pub fn trust(&mut self) {
        self.trusted = true;
    }

    /// Whether every line has been acknowledged.
    pub fn is_idle(&self) -> bool {
        self.acked == self.end() && self.rewind.is_none() && !self.marker_due
    }

    /// The number that the next line will get.
    pub fn end(&self) -> u64 {
        self.first + self.history.len() as u64
    }

    pub fn confirmed_job_line(&self) -> usize {
        self.confirmed_job_line
    }

    pub fn resends(&self) -> u64 {
        self.resends
    }

    /// The longest wait among the lines in flight.
    pub fn wait(&self) -> Option<Wait> {
        self.in_flight().map(|request| request.wait).max()
    }

    /// Whether silence has lasted long enough to be probed.
    pub fn is_probing(&self) -> bool {
        self.probes > 0
    }

    /// Whether a line pushed now would follow at once, or after no more than the pause between lines.
    pub fn has_room(&self) -> bool {
        let flowing = self.cursor == self.end() && self.rewind.is_none() && !self.marker_due;
        flowing && (self.acked == self.cursor || self.may_overlap())
    }

    pub fn push(&mut self, request: Request) {
        if request.is_marker {
            (self.last_marker, self.marker_due) = (self.end(), false);
        }
        if request.command.starts_with("M113") {
            self.pace.keepalive = false;
        }
        self.history.push_back(request);
        self.marker_due |= self.end() < self.wary_until && self.end() > self.last_marker + WARY_MARKER_LINES;
        if self.history.len() > HISTORY_LINES && self.first < self.acked {
            self.history.pop_front();
            self.first += 1;
        }
    }

    /// Asks for temperatures, which also proves that every line before has arrived.
    pub fn mark(&mut self) {
        self.marker_due = true;
    }

    /// Forgets the last job's lines.
    pub fn begin_job(&mut self, after_line: usize) {
        self.history.iter_mut().for_each(|request| request.job_line = None);
        self.confirmed_job_line = after_line;
    }

    /// Makes every line that may yet be sent, or be asked for again, one that does nothing.
    pub fn abandon(&mut self) {
        self.bookmark = None;
        for request in self.history.iter_mut().filter(|request| !request.is_marker) {
            (request.wait, request.job_line) = (request.wait.max(Wait::Drain), None);
            request.command = "M400".into();
        }
    }

    /// Notes the start of a pause after which the firmware asks for the lines from here again. It then gets those that
    /// follow the pause, and not the ones sent during it.
    pub fn bookmark(&mut self) {
        self.bookmark.get_or_insert_with(|| (self.first, self.history.clone()));
    }

    pub fn drop_bookmark(&mut self) {
        self.bookmark = None;
    }

    /// The commands that a message may be about, the newest first: those in flight, or else the last one.
    pub fn running(&self) -> impl Iterator<Item = &Request> {
        let is_command = |request: &&Request| !request.is_marker;
        self.sent().filter(is_command).take(self.in_flight().filter(is_command).count().max(1))
    }

    /// The latest lines sent, the newest first.
    pub fn sent(&self) -> impl Iterator<Item = &Request> {
        self.history.range(..self.index(self.cursor)).rev().take(PLANNED_LINES)
    }

    /// Writes a command ahead of the queue. Firmware looks for these only among unnumbered lines.
    pub fn interrupt(&mut self, command: &str, out: &mut String) {
        // The empty line ends any fragment, and wakes the emergency parser after `M1`.
        out.extend(["\n", command, "\n"]);
        // Its `ok` will belong to no numbered line.
        self.mark();
    }

    /// Whether a line is only the text of an `M118` in flight.
    pub fn is_echo(&mut self, text: &str) -> bool {
        let range = self.index(self.acked)..self.index(self.cursor);
        self.history.range_mut(range).any(|request| request.echo.take_if(|echo| echo == text.trim()).is_some())
    }

    pub fn hear(&mut self, reply: &Reply, now_s: f64) -> Result<(), Fault> {
        match reply {
            Reply::Ok(ack) => self.acknowledge(ack, now_s),
            Reply::Resend(_) if self.is_greeting() => self.begin_rewind(0, now_s),
            Reply::Resend(number) => return self.resend(*number, now_s),
            Reply::Rejected { damaged } => (self.rejected, self.damaged) = (true, *damaged),
            Reply::Start if self.is_greeting() => self.waiting_since_s = now_s + BOOT_S - GREETING_INTERVAL_S,
            Reply::Busy { .. } | Reply::Temperatures { waiting: true, .. } => {
                self.pace.keepalive |= matches!(reply, Reply::Busy { .. });
                self.note_progress(now_s);
            }
            // The queue is empty, so what was sent a while ago is lost.
            Reply::Wait if now_s > self.waiting_since_s + LOST_AFTER_S => self.waiting_since_s = f64::NEG_INFINITY,
            _ if self.wait() >= Some(Wait::Long) && !self.pace.keepalive => self.alive_at_s = now_s,
            _ => {}
        }
        Ok(())
    }

    /// Appends what is due to `out`.
    pub fn transmit(&mut self, now_s: f64, out: &mut String) -> Result<(), Fault> {
        if now_s < self.hold_until_s {
            return Ok(());
        }
        if self.rewind.take().is_some_and(|rewind| rewind.awaits_ok) {
            // Should that `ok` come after all, it will be one too many.
            self.resends_have_ok = false;
            self.distrust_count();
        }
        if self.marker_due && self.acked == self.end() {
            self.push(Request::fixed("M105"));
        }
        if self.next_line_at_s().is_some_and(|due_s| now_s >= due_s) {
            return self.send_next(now_s, out);
        }
        let Some(wait) = self.wait() else { return Ok(()) };
        if !self.is_greeting() && now_s > self.alive_at_s + self.pace.patience_s(wait, self.planned_s(wait)) {
            return Err(Fault::Silent(now_s - self.alive_at_s));
        }
        if now_s >= self.probe_at_s(wait) {
            self.probe(now_s, out);
        }
        Ok(())
    }

    /// When [`Link::transmit`] next has something to do, unless a reply comes first.
    pub fn deadline_s(&self) -> f64 {
        let due_s = match self.wait() {
            _ if self.rewind.is_some() => 0.0,
            Some(wait) => self.next_line_at_s().unwrap_or(self.probe_at_s(wait)),
            None if self.is_idle() => f64::INFINITY,
            None => 0.0,
        };
        due_s.max(self.hold_until_s)
    }

    fn index(&self, number: u64) -> usize {
        (number - self.first) as usize
    }

    fn in_flight(&self) -> impl DoubleEndedIterator<Item = &Request> + ExactSizeIterator {
        self.history.range(self.index(self.acked)..self.index(self.cursor))
    }

    /// Only moves overlap, and only where each `ok` names its line.
    fn may_overlap(&self) -> bool {
        self.window.is_some_and(|window| self.cursor - self.acked < window)
            && self.cursor >= self.single_until
            && self.wait() == Some(Wait::Move)
    }

    fn next_line_at_s(&self) -> Option<f64> {
        let next = self.history.get(self.index(self.cursor))?;
        if self.acked == self.cursor {
            return Some(0.0);
        }
        let bytes = |request: &Request| request.command.len() + Request::frame_width(self.cursor) + 1;
        let fits = self.in_flight().map(bytes).sum::<usize>() + bytes(next) <= RX_BYTES;
        (next.wait == Wait::Move && self.may_overlap() && fits).then(|| self.pace.judged_at_s())
    }

    fn send_next(&mut self, now_s: f64, out: &mut String) -> Result<(), Fault> {
        let request = &self.history[self.index(self.cursor)];
        if self.tries.0 == self.cursor && !self.is_greeting() {
            self.tries.1 += 1;
            if self.tries.1 > MOST_TRIES {
                return Err(Fault::Resends { command: request.command.clone(), tries: MOST_TRIES });
            }
        }
        let start = out.len();
        if self.is_greeting() {
            // Ends whatever an earlier host, or another baud rate, left in the firmware's line buffer.
            out.push('\n');
        }
        request.frame(self.cursor, out);
        self.pace.sent(out.len() - start, now_s);
        if self.acked == self.cursor {
            self.note_progress(now_s);
        }
        self.cursor += 1;
        Ok(())
    }

    fn probe_at_s(&self, wait: Wait) -> f64 {
        let dwell_s = if wait == Wait::Drain && !self.pace.keepalive { self.planned_s(wait).min(60.0) } else { 0.0 };
        let silence_s = if self.is_greeting() { GREETING_INTERVAL_S } else { self.pace.silence_s(wait, self.probes) };
        self.waiting_since_s + silence_s + if self.probes == 0 { dwell_s } else { 0.0 }
    }

    /// A new number draws an `ok` if only an `ok` was lost, and a `Resend` if a line was.
    fn probe(&mut self, now_s: f64, out: &mut String) {
        if !self.is_greeting() {
            self.push(Request::fixed("M105"));
        }
        self.cursor = self.end();
        let start = out.len();
        out.push('\n');
        self.history[self.history.len() - 1].frame(self.cursor - 1, out);
        self.pace.sent(out.len() - start, now_s);
        tracing::debug!(number = self.cursor - 1, probes = self.probes, "probing after silence");
        self.probes += 1;
        self.waiting_since_s = now_s;
    }

    /// How long the work already sent may hold back an `ok`.
    fn planned_s(&self, wait: Wait) -> f64 {
        let recent = self.history.iter().rev().take(PLANNED_LINES).map(|request| request.takes_s);
        if wait <= Wait::Brief { recent.fold(0.0, f64::max) } else { recent.sum() }
    }

    fn note_progress(&mut self, now_s: f64) {
        (self.waiting_since_s, self.alive_at_s, self.probes) = (now_s, now_s, 0);
    }

    fn distrust_count(&mut self) {
        self.wary_until = self.end() + WARY_LINES;
    }

    fn acknowledge(&mut self, ack: &Ack, now_s: f64) {
        let is_marker = !ack.readings.is_empty();
        self.marks |= is_marker;
        if let Some(rewind) = self.rewind.as_mut().filter(|rewind| rewind.awaits_ok && !is_marker) {
            (rewind.awaits_ok, self.resends_have_ok) = (false, true);
            if rewind.alone {
                self.hold_until_s = now_s;
            }
            return;
        }
        let Some(through) = self.acknowledged_line(ack, is_marker) else {
            if self.trusted && !is_marker && self.window.is_none() && self.probes == 0 {
                self.distrust_count();
            }
            return;
        };
        if let (true, Some(_), Some(free)) =
            (self.window.is_none() && through + 1 == self.end(), ack.line, ack.queue_free)
        {
            // The line that is acknowledged still holds its place, which is left for an emergency.
            self.window = Some(free.clamp(1, MOST_IN_FLIGHT));
        }
        let wait = self.history[self.index(through)].wait;
        if self.probes > 0 {
            self.pace.lossy |= through > self.acked;
            if !self.marks {
                self.hold_until_s = now_s + SETTLE_S;
            }
        } else if through + 1 == self.cursor && self.pace.acknowledged(wait, now_s) && ack.line.is_none() {
            self.hold_until_s = self.pace.judged_at_s();
            self.marker_due |= self.marks && self.confirmed_job_line > 0 && !is_marker;
        }
        self.confirm(through + 1);
        self.note_progress(now_s);
    }

    /// The line in flight that an `ok` answers.
    fn acknowledged_line(&self, ack: &Ack, is_marker: bool) -> Option<u64> {
        let oldest = self.in_flight().next()?;
        match ack.line {
            _ if is_marker => self.in_flight().rposition(|request| request.is_marker).map(|at| self.acked + at as u64),
            Some(number) => Some(number).filter(|number| (self.acked..self.cursor).contains(number)),
            None if oldest.is_marker && self.marks => None,
            None if self.probes > 0 && !self.marks => Some(self.cursor - 1),
            None if self.window.is_some() && !oldest.is_marker => None,
            None => Some(self.acked),
        }
    }

    /// Counts every line before `number` as acknowledged, and none from there on.
    fn confirm(&mut self, number: u64) {
        self.acked = number;
        let mut done = self.history.range(..self.index(number)).rev();
        self.confirmed_job_line = done.find_map(|request| request.job_line).unwrap_or(self.confirmed_job_line);
    }

    fn resend(&mut self, number: u64, now_s: f64) -> Result<(), Fault> {
        tracing::debug!(number, sent = self.cursor, "resend requested");
        let is_set_back = !std::mem::take(&mut self.rejected) && number <= self.end();
        if let Some((first, history)) = self.bookmark.take_if(|(first, _)| is_set_back && number >= *first) {
            (self.first, self.history) = (first, history);
            if number > self.end() {
                (self.first, self.history) = (number, VecDeque::new());
            }
            (self.acked, self.cursor) = (number, number);
            self.begin_rewind(number, now_s);
            // The command that resumed still has an `ok` to come.
            self.mark();
            return Ok(());
        }
        self.resends += 1;
        self.pace.lossy = true;
        self.single_until = self.end() + SINGLE_LINES;
        let least = if self.trusted { self.first.max(2) } else { self.first };
        if !(least..=self.end()).contains(&number) {
            // Either this reply is damaged, or the count is lost. The answer to a probe tells which.
            self.bad_resends += 1;
            if self.bad_resends >= MOST_BAD_RESENDS {
                return Err(Fault::LostCount(number));
            }
            self.rewind = Some(Rewind { awaits_ok: true, alone: false });
            (self.hold_until_s, self.waiting_since_s) = (now_s + SETTLE_S, f64::NEG_INFINITY);
            self.mark();
            return Ok(());
        }
        self.bad_resends = 0;
        self.begin_rewind(number, now_s);
        if self.tries.0 != number {
            self.tries = (number, 0);
        }
        Ok(())
    }

    fn begin_rewind(&mut self, number: u64, now_s: f64) {
        // If a garbled `Resend` has let its `ok` count, a later line than the damaged one is on the wire.
        let is_last_sent = self.cursor <= self.acked.min(number) + 1;
        let alone = std::mem::take(&mut self.damaged) && self.rewind.is_none() && is_last_sent;
        self.cursor = number;
        // The lines before it were accepted. Their `ok`s are awaited where they can be told from others or stand for
        // a long wait, unless probing has shown them to be lost.
        if number <= self.acked
            || (self.wait() <= Some(Wait::Brief) && (self.window.is_none() || self.probes > 0))
            || (self.probes > 0 && self.tries.0 == number)
        {
            self.confirm(number);
        }
        self.rewind = Some(Rewind { awaits_ok: true, alone });
        self.hold_until_s = now_s + if alone && !self.resends_have_ok { SHORT_SETTLE_S } else { SETTLE_S };
        self.note_progress(now_s);
    }
}
