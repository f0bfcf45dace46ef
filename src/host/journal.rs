//! A record on disk of how far a job has come, and where to pick the job up after a crash or a power cut.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::job::JobReader;
use super::{GcodeSource, PrintJob};
use crate::files;
use crate::gcode::dialect::SLICERS_FIRMWARE;
use crate::gcode::{Code, Effect, Note, State};
use crate::progress::Progress;
use crate::resin::{Format, Masks, Stack};

const FORMAT: u32 = 1;
/// The checkpoint is rewritten in place, within one sector, so that it is never half written.
const CHECKPOINT_BYTES: usize = 256;
/// On a fast link, one write covers this many lines ahead.
const LINES_AHEAD: usize = 8;
const QUICKEST_WRITE_S: f64 = 0.002;
const SYNC_EVERY: Duration = Duration::from_secs(1);
/// An `ok` can be false, so the last few confirmed lines may not have run.
const DOUBTFUL_LINES: usize = 3;
/// `M114` has two decimals.
const SAME_PLACE_MM: f64 = 0.011;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// Surely carried out.
    pub done_line: usize,
    /// Taken by the printer, whose planner may still hold it.
    pub confirmed_line: usize,
    /// No later line has been sent.
    pub sent_line: usize,
    /// The height that the head was last sent to.
    pub z_mm: Option<f64>,
    /// The place and the tool that this height goes with. Early journals have neither.
    #[serde(default)]
    pub xy_mm: Option<DVec2>,
    #[serde(default)]
    pub tool: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct JournalHeader {
    format: u32,
    name: String,
    file: PathBuf,
    fingerprint: u64,
    /// Of a resin job's masks, unless the file is the journal's own copy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    masks_checksum: Option<u32>,
    port: String,
}

/// The journal of a running job. Its first line is the checkpoint, and its second says of what.
pub struct Journal {
    file: File,
    path: PathBuf,
    written: Checkpoint,
    written_at_s: f64,
    /// Dropping it ends the thread that flushes the file to the disk.
    _syncing: Sender<()>,
}

impl Journal {
    pub fn begin(config: &Path, job: &PrintJob, port: &str, start: Checkpoint) -> io::Result<Self> {
        let folder = folder(config);
        fs::create_dir_all(&folder)?;
        let port_name: String = port.chars().rev().filter(char::is_ascii_alphanumeric).take(40).collect();
        let stem = format!("{:016x}-{}", job.analysis.fingerprint, port_name.chars().rev().collect::<String>());
        let path = folder.join(stem).with_extension("journal");
        let mut masks_checksum = None;
        let file = match (job.masks.as_deref(), &job.source) {
            (Some(Masks::Stored { path, checksum, .. }), _) => {
                masks_checksum = Some(*checksum);
                path.clone()
            }
            (Some(Masks::Made(_)), _) => path.with_extension("zip"),
            (None, GcodeSource::File(file)) => file.clone(),
            (None, GcodeSource::Text(text)) => {
                files::write_atomically(&path.with_extension("gcode"), text.as_bytes())?;
                path.with_extension("gcode")
            }
        };
        let (name, fingerprint) = (job.name.clone(), job.analysis.fingerprint);
        let header = JournalHeader { format: FORMAT, name, file, fingerprint, masks_checksum, port: port.into() };
        files::write_atomically(&path, (encode(&start) + &*serde_json::to_string(&header)? + "\n").as_bytes())?;
        if let Some(Masks::Made(stack)) = job.masks.as_deref() {
            keep_masks(stack.clone(), path.clone())?;
        }
        let file = File::options().write(true).open(&path)?;
        // The lock tells a running job's journal from a dead one's.
        file.try_lock().ok();
        // A flush can take longer than the planner lasts, so the port's thread never waits for one.
        let ((syncing, ended), handle) = (mpsc::channel(), file.try_clone()?);
        std::thread::Builder::new().name("journal".into()).spawn(move || {
            while ended.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
                handle.sync_data().ok();
            }
        })?;
        Ok(Self { file, path, written: start, written_at_s: 0.0, _syncing: syncing })
    }

    /// Call it before the checkpoint's last line goes out.
    pub fn note(&mut self, checkpoint: Checkpoint, now_s: f64) -> io::Result<()> {
        let hurried = now_s < self.written_at_s + QUICKEST_WRITE_S;
        let is_same_height = (checkpoint.z_mm, checkpoint.tool) == (self.written.z_mm, self.written.tool);
        let covered = checkpoint.sent_line <= self.written.sent_line && is_same_height;
        if checkpoint == self.written || (hurried && covered) {
            return Ok(());
        }
        let sent_line = checkpoint.sent_line + if hurried { LINES_AHEAD } else { 0 };
        (self.written, self.written_at_s) = (Checkpoint { sent_line, ..checkpoint }, now_s);
        self.file.rewind()?;
        self.file.write_all(encode(&self.written).as_bytes())
    }

    /// The job is over, and nobody will want to pick it up.
    pub fn discard(self) {
        remove(&self.path);
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.file.unlock().ok();
    }
}

/// Writes a copy of masks that have no file. That takes long, so the job starts meanwhile.
fn keep_masks(stack: Arc<Stack>, journal: PathBuf) -> io::Result<()> {
    let write = move || {
        let copy = journal.with_extension("zip");
        let written = stack.write(&copy, Format::Zip, &Progress::default()).map_err(io::Error::other);
        // The job may be over by now.
        if let Err(cause) = written.and_then(|file| if journal.exists() { file.commit() } else { Ok(()) }) {
            tracing::warn!(%cause, "the masks cannot be kept for resuming");
        }
    };
    std::thread::Builder::new().name("journal".into()).spawn(write).map(drop)
}

fn folder(config: &Path) -> PathBuf {
    config.join("journals")
}

fn encode(checkpoint: &Checkpoint) -> String {
    let text = serde_json::to_string(checkpoint).unwrap_or_default();
    let padding = " ".repeat((CHECKPOINT_BYTES - 1).saturating_sub(text.len()));
    text + &*padding + "\n"
}

fn remove(journal: &Path) {
    for extension in ["journal", "gcode", "zip"] {
        fs::remove_file(journal.with_extension(extension)).ok();
    }
}

/// A job that stopped before its end.
#[derive(Clone, Debug, PartialEq)]
pub struct InterruptedJob {
    pub checkpoint: Checkpoint,
    header: JournalHeader,
    path: PathBuf,
}

/// Where an interrupted job goes on.
#[derive(Clone, Debug, PartialEq)]
pub struct ResumePoint {
    /// The first line to send. At 1, the job starts afresh.
    pub line: usize,
    /// Where the head stands now.
    pub z_mm: f64,
    /// The place and the tool that this height goes with, where they are known.
    pub xy_mm: Option<DVec2>,
    pub tool: Option<usize>,
    /// The last line that may have run before.
    pub sent_line: usize,
    /// The printer told the height. Otherwise it is the last one sent, for the user to check.
    pub z_is_reported: bool,
}

/// An interrupted job's journal, and the point from which it goes on.
#[derive(Clone, Debug, PartialEq)]
pub struct Resumption {
    pub journal: InterruptedJob,
    pub point: ResumePoint,
}

impl ResumePoint {
    /// The lines that may be laid twice.
    pub fn overlap(&self) -> RangeInclusive<usize> {
        self.line..=self.sent_line
    }

    /// For the user to confirm.
    pub fn describe(&self) -> String {
        if self.line <= 1 {
            return "Nothing had been laid yet, so the job starts again from line 1.".into();
        }
        let source = if self.z_is_reported { "as the printer reports" } else { "the last height sent; check it" };
        format!(
            "Going on from line {}, with the head now at Z {:.2} ({source}). {}",
            self.line,
            self.z_mm,
            self.describe_overlap()
        )
    }

    pub fn describe_overlap(&self) -> String {
        match self.overlap() {
            lines if lines.is_empty() => "No line is laid twice.".into(),
            lines => format!("Lines {} to {} may be laid twice.", lines.start(), lines.end()),
        }
    }
}

impl InterruptedJob {
    /// The newest first. Jobs that are still running are left out.
    pub(super) fn list(config: &Path) -> Vec<Self> {
        let entries = fs::read_dir(folder(config)).into_iter().flatten().flatten();
        let mut journals: Vec<_> =
            entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
        journals.retain(|(_, path)| path.extension().is_some_and(|extension| extension == "journal"));
        journals.sort();
        journals.into_iter().rev().filter_map(|(_, path)| Self::read(path)).collect()
    }

    fn read(path: PathBuf) -> Option<Self> {
        let file = File::open(&path).ok()?;
        file.try_lock_shared().ok()?;
        let text = io::read_to_string(io::Read::take(&file, 1 << 16)).ok()?;
        let (checkpoint, header) = text.split_once('\n')?;
        let header = serde_json::from_str(header).ok().filter(|header: &JournalHeader| header.format <= FORMAT)?;
        Some(Self { checkpoint: serde_json::from_str(checkpoint).ok()?, header, path })
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn name(&self) -> &str {
        &self.header.name
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn file(&self) -> &Path {
        &self.header.file
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn port(&self) -> &str {
        &self.header.port
    }

    pub fn is_of(&self, job: &PrintJob) -> bool {
        // Resin jobs of one height differ only in their masks.
        let has_its_masks = match (job.masks.as_deref(), self.header.masks_checksum) {
            (Some(Masks::Stored { checksum, .. }), Some(kept)) => *checksum == kept,
            (Some(Masks::Stored { path, .. }), None) => *path == self.header.file,
            (Some(Masks::Made(_)), _) => false,
            (None, _) => true,
        };
        self.header.fingerprint == job.analysis.fingerprint && has_its_masks
    }

    /// Where to go on with `job`, given where the printer says that it stands.
    pub fn resumption(&self, job: &PrintJob, found_at: Option<DVec3>) -> io::Result<Resumption> {
        Ok(Resumption { journal: self.clone(), point: self.checkpoint.resume_point(job, found_at)? })
    }

    /// Reads the job's file again, ready to go on.
    #[cfg(any(test, feature = "gui"))]
    pub fn load(&self, found_at: Option<DVec3>, progress: &Progress) -> Result<PrintJob, super::job::LoadError> {
        use super::job::LoadError;

        let (job, file) = (PrintJob::from_file(self.file(), progress)?, self.file().display().to_string());
        if !self.is_of(&job) {
            return Err(LoadError::Changed { file });
        }
        let resumption = self.resumption(&job, found_at).map_err(|cause| LoadError::Unreadable(file, cause))?;
        Ok(PrintJob { name: self.name().into(), resumption: Some(resumption.into()), ..job })
    }

    pub(super) fn discard(&self) {
        remove(&self.path);
    }
}

impl Checkpoint {
    /// Where to go on, given where the printer says that it stands.
    ///
    /// A printer that was not reset has finished all that it received, and its position tells which line that was.
    /// Otherwise the planner's moves may be lost, so the job goes back to the last line that is sure.
    pub fn resume_point(&self, job: &PrintJob, found_at: Option<DVec3>) -> io::Result<ResumePoint> {
        let mut point = ResumePoint {
            line: 1,
            z_mm: self.z_mm.unwrap_or(0.0),
            xy_mm: self.xy_mm,
            tool: self.tool,
            sent_line: self.sent_line.min(job.analysis.lines),
            z_is_reported: found_at.is_some_and(|at| self.is_at(at, job)),
        };
        if job.is_resin() {
            point.line = self.exposure_line(job)?;
        } else {
            self.find_last_move(job, found_at, &mut point)?;
        }
        if self.z_mm.is_none() && !point.z_is_reported {
            point.line = 1;
        }
        Ok(point)
    }

    /// Whether this is where the head was last sent, as during a pause. A table has only its height.
    fn is_at(&self, at: DVec3, job: &PrintJob) -> bool {
        let xy_mm = if job.is_resin() { Some(at.truncate()) } else { self.xy_mm };
        xy_mm.zip(self.z_mm).is_some_and(|(xy_mm, z_mm)| xy_mm.extend(z_mm).abs_diff_eq(at, SAME_PLACE_MM))
    }

    fn find_last_move(&self, job: &PrintJob, found_at: Option<DVec3>, point: &mut ResumePoint) -> io::Result<()> {
        let (mut reader, mut state) = (JobReader::new(job.source.open()?), State::new(SLICERS_FIRMWARE));
        state.feed_axes.clone_from(&job.analysis.header.feed_axes);
        let mut last_moves = Vec::new();
        while let Some(entry) = reader.read()?.filter(|entry| entry.number <= point.sent_line) {
            let moved = matches!(state.apply(&entry.line), Effect::Move(_)) && state.placed == [true; 3];
            if moved && entry.number <= self.done_line {
                point.line = entry.number + 1;
            }
            if moved && entry.number + 2 * DOUBTFUL_LINES >= self.done_line {
                last_moves.push((entry.number, state.position));
            }
        }
        let taken = last_moves.partition_point(|(line, _)| *line <= self.confirmed_line);
        let candidates = &last_moves[taken.saturating_sub(DOUBTFUL_LINES)..];
        let reached = found_at.and_then(|at| candidates.iter().find(|(_, end)| end.abs_diff_eq(at, SAME_PLACE_MM)));
        if let Some((line, end)) = reached {
            (point.line, point.z_mm, point.z_is_reported) = (line + 1, end.z, true);
        }
        Ok(())
    }

    /// Where a resin job goes on: at the first exposure that is not known to be complete, since too much light does
    /// less harm than too little. Before the first one it starts afresh, and after the last one it only ends.
    fn exposure_line(&self, job: &PrintJob) -> io::Result<usize> {
        let (mut reader, mut line) = (JobReader::new(job.source.open()?), 1);
        while let Some(entry) = reader.read()? {
            if entry.line.code != Code::Blank || !matches!(Note::parse(entry.line.comment), Some(Note::Expose(..))) {
                continue;
            }
            if entry.number > self.confirmed_line {
                return Ok(if line == 1 && entry.number > self.sent_line { 1 } else { entry.number });
            }
            line = entry.number + 1;
        }
        Ok(line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_is_offered_only_once_its_job_has_died() {
        let config = tempfile::tempdir().unwrap();
        let job = PrintJob::from_text("part", "G1 X1\n", &Progress::default()).unwrap();
        let mut journal = Journal::begin(config.path(), &job, "../tty", Checkpoint::default()).unwrap();
        let checkpoint = Checkpoint {
            done_line: 5,
            confirmed_line: 30,
            sent_line: 31,
            z_mm: Some(0.4),
            xy_mm: Some(DVec2::splat(0.1 + 0.2)),
            tool: Some(1),
        };
        journal.note(checkpoint, 1.0).unwrap();
        assert_eq!(InterruptedJob::list(config.path()), []);
        drop(journal);
        let found = InterruptedJob::list(config.path()).remove(0);
        assert_eq!((found.checkpoint, found.name(), found.is_of(&job)), (checkpoint, "part", true));
        assert_eq!(fs::read(found.file()).unwrap(), b"G1 X1\n");
        found.discard();
        assert_eq!(fs::read_dir(folder(config.path())).unwrap().count(), 0);
    }

    #[test]
    fn a_resin_jobs_journal_keeps_its_masks_and_fits_no_others() {
        let (config, progress) = (tempfile::tempdir().unwrap(), Progress::default());
        let stack = |width_mm: f64| {
            let part = crate::geometry::Mesh::cuboid(DVec3::new(9.0, 9.0, 0.0), DVec3::new(9.0 + width_mm, 20.0, 0.05));
            let design = crate::job::tests::document("generic-dlp", [part], "");
            crate::resin::slice(&design, &mut Default::default(), &progress).unwrap()
        };
        let stored = |name: &str, width_mm| {
            let path = config.path().join(name);
            stack(width_mm).write(&path, Format::Zip, &progress).unwrap().commit().unwrap();
            PrintJob::from_file(&path, &progress).unwrap()
        };
        let (job, other) = (stored("a.zip", 5.0), stored("b.zip", 6.0));
        assert_eq!(job.analysis.fingerprint, other.analysis.fingerprint);
        for printed in [job.clone(), PrintJob::of_stack("made", stack(5.0).into(), &progress).unwrap()] {
            drop(Journal::begin(config.path(), &printed, "tty", Checkpoint::default()).unwrap());
            let found = InterruptedJob::list(config.path()).remove(0);
            while !found.file().exists() {
                std::thread::sleep(Duration::from_millis(5));
            }
            let masks = found.load(None, &progress).unwrap().masks.unwrap();
            assert!(masks.png(0).unwrap() == job.masks.as_ref().unwrap().png(0).unwrap() && !found.is_of(&other));
            found.discard();
            assert_eq!(fs::read_dir(folder(config.path())).unwrap().count(), 0);
        }
    }

    #[test]
    fn a_journal_of_format_1_is_read() {
        let found = InterruptedJob::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1.journal"))
            .unwrap();
        assert_eq!((found.checkpoint.confirmed_line, found.port()), (1220, "/dev/ttyUSB0"));
    }
}
