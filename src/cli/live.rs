//! `inlay print` for a design: streams it without a file, and reads it again while it prints.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use glam::DVec3;

use super::job::JobOptions;
use super::{Failure, describe, tell};
use crate::host::{PrintJob, Printer, PrinterCommand};
use crate::job::{self, stream::Stream};
use crate::progress::Progress;
use crate::project::Document;
use crate::resin::Stack;
use crate::settings::Machine;

/// An editor may take this long to finish writing a file.
const SETTLE: Duration = Duration::from_millis(300);

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "For a model, a script or a project")]
pub(super) struct LiveOptions {
    /// Goes on with another design from a layer, counted from 1; may be repeated
    #[arg(long, value_name = "LAYER=FILE", value_parser = swap)]
    swap: Vec<(usize, PathBuf)>,
    /// Goes on with the files as they then are, from the next layer, whenever one is saved
    #[arg(long)]
    watch: bool,
}

fn swap(text: &str) -> Result<(usize, PathBuf), &'static str> {
    let (layer, file) = text.split_once('=').ok_or("write a layer's number, then = and a file")?;
    Ok((layer.trim().parse().ok().filter(|layer| *layer > 0).ok_or("layers count from 1")?, file.into()))
}

impl LiveOptions {
    pub(super) fn are_given(&self) -> bool {
        self.watch || !self.swap.is_empty()
    }
}

/// What takes the changes.
enum ChangeTarget {
    Stream(Stream),
    /// A resin job is sliced whole, and the host is given a new one.
    Masks {
        stack: Arc<Stack>,
        layer: usize,
        is_new: bool,
    },
}

pub(super) struct LiveDesign<'a> {
    target: ChangeTarget,
    options: &'a JobOptions,
    /// The files of each design, with the layer that it starts at, in order.
    designs: Vec<(usize, Vec<PathBuf>)>,
    /// What centred the first design. Later ones get the same, so that they stay in its frame.
    shift: Option<DVec3>,
    watch: Option<FileWatch>,
    /// How many of the stream's changes and warnings have been told.
    changes_told: usize,
    warnings_told: usize,
}

struct FileWatch {
    /// When each file was written, as last seen.
    times: Vec<Option<SystemTime>>,
    /// When a file was last seen to change, until the files have been read again.
    changed_at: Option<Instant>,
}

impl FileWatch {
    /// True once after each change, when the files have stayed as they are for a while.
    fn has_settled(&mut self, times: Vec<Option<SystemTime>>) -> bool {
        if self.times != times {
            (self.times, self.changed_at) = (times, Some(Instant::now()));
        }
        self.changed_at.take_if(|changed_at| changed_at.elapsed() > SETTLE).is_some()
    }
}

/// The job, its machine, and the handle for changing it if it is streamed.
pub(super) fn open<'a>(
    inputs: &[PathBuf],
    options: &'a JobOptions,
    live: &LiveOptions,
) -> Result<(PrintJob, Machine, Option<LiveDesign<'a>>), Failure> {
    let mut shift = None;
    let (document, findings) = options.document_in_frame(inputs, &mut shift)?;
    tell(&findings);
    let (name, machine) = (inputs[0].file_name().unwrap_or_default().to_string_lossy(), document.machine.clone());
    let target = match machine.projector() {
        Some(_) => {
            let stack = job::masks(&document, &Progress::default())?;
            tell(&stack.findings);
            ChangeTarget::Masks { stack: stack.into(), layer: 0, is_new: false }
        }
        None => ChangeTarget::Stream(Stream::open(Arc::new(document))?),
    };
    let mut designs: Vec<_> = live.swap.iter().map(|(layer, file)| (*layer, vec![file.clone()])).collect();
    designs.insert(0, (0, inputs.into()));
    designs.sort_by_key(|(layer, _)| *layer);
    let mut own = LiveDesign { target, options, designs, shift, watch: None, changes_told: 0, warnings_told: 0 };
    own.watch = live.watch.then(|| FileWatch { times: own.times(), changed_at: None });
    own.hand_over(1)?;
    let job = match &mut own.target {
        ChangeTarget::Stream(stream) => PrintJob::streamed(&name, stream.clone())?,
        ChangeTarget::Masks { stack, is_new, .. } => {
            *is_new = false;
            PrintJob::of_stack(&name, stack.clone(), &Progress::default())?
        }
    };
    Ok((job, machine, Some(own)))
}

impl ChangeTarget {
    /// The layer being printed, from 1.
    fn layer(&self) -> usize {
        match self {
            Self::Stream(stream) => stream.status().layer,
            Self::Masks { layer, .. } => *layer,
        }
    }

    fn change(&mut self, document: Document, from_layer: usize) -> Result<(), Failure> {
        match self {
            Self::Stream(stream) => _ = stream.change(document.into(), from_layer)?,
            Self::Masks { stack, layer, is_new } => {
                let kept_layers = from_layer.saturating_sub(1).max(*layer);
                let changed = job::changed_masks(stack, &document, kept_layers, &Progress::default())?;
                tell(&changed.findings);
                (*stack, *is_new) = (changed.into(), true);
            }
        }
        Ok(())
    }
}

impl LiveDesign<'_> {
    fn times(&self) -> Vec<Option<SystemTime>> {
        self.designs.iter().flat_map(|(_, files)| files).map(|file| file.metadata().ok()?.modified().ok()).collect()
    }

    /// Reads the designs from one on, and gives each to the stream for its layer.
    fn hand_over(&mut self, first: usize) -> Result<(), Failure> {
        let read = |(layer, files): &(usize, Vec<PathBuf>)| {
            Ok((*layer, self.options.document_in_frame(files, &mut self.shift)?.0))
        };
        let documents: Vec<(usize, Document)> =
            self.designs[first..].iter().map(read).collect::<Result<_, Failure>>()?;
        documents.into_iter().try_for_each(|(layer, document)| self.target.change(document, layer))
    }

    /// Goes on with the files as they now are. Returns why not, if they cannot be used.
    pub(super) fn reload(&mut self) -> Option<String> {
        let next = self.target.layer() + 1;
        let current = self.designs.partition_point(|(layer, _)| *layer <= next) - 1;
        let (Failure::Job(cause) | Failure::Usage(cause)) = self.hand_over(current).err()?;
        Some(format!("warning: the job is unchanged: {cause}"))
    }

    fn stream(&self) -> Option<&Stream> {
        if let ChangeTarget::Stream(stream) = &self.target { Some(stream) } else { None }
    }

    /// Notes how far a resin job has come, and hands the printer a changed one.
    pub(super) fn keep_up(&mut self, printer: &mut Printer) -> Option<String> {
        let running = printer.running_job()?;
        let ChangeTarget::Masks { stack, layer, is_new } = &mut self.target else { return None };
        if running.is_lit {
            *layer = running.mask + 1;
        }
        if !std::mem::take(is_new) {
            return None;
        }
        Some(match PrintJob::of_stack(&running.job.name, stack.clone(), &Progress::default()) {
            Ok(changed) => {
                printer.command(PrinterCommand::Swap(changed));
                "The changed design takes over at the next layer.".into()
            }
            Err(cause) => format!("warning: the job is unchanged: {cause}"),
        })
    }

    pub(super) fn is_watching(&self) -> bool {
        self.watch.is_some()
    }

    pub(super) fn fault(&self) -> Option<String> {
        Some(self.stream()?.status().fault?.to_string())
    }

    /// Takes up files that have been saved, and returns what the user has not been told yet.
    pub(super) fn news(&mut self) -> Vec<String> {
        let mut news = Vec::new();
        if let Some(times) = self.is_watching().then(|| self.times())
            && self.watch.as_mut().is_some_and(|watch| watch.has_settled(times))
        {
            news.extend(self.reload());
        }
        let Some(status) = self.stream().map(Stream::status) else { return news };
        news.extend(status.changes[self.changes_told..].iter().map(ToString::to_string));
        news.extend(status.warnings[self.warnings_told..].iter().map(describe));
        (self.changes_told, self.warnings_told) = (status.changes.len(), status.warnings.len());
        news
    }

    /// The swaps that the job was too short for.
    pub(super) fn missed(&self) -> Option<String> {
        let layers = self.stream()?.status().layer;
        let (layer, _) = self.designs.iter().find(|(layer, _)| *layer > layers + 1)?;
        Some(format!("warning: the swap at layer {layer} never happened: the job ended with layer {layers}"))
    }
}
