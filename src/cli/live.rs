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
    /// While the files are watched: their times as last read, and since when they have differed.
    watched: Option<(Vec<Option<SystemTime>>, Option<Instant>)>,
    /// How many changes and warnings have been told.
    told: (usize, usize),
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
    let mut own = LiveDesign { target, options, designs, shift, watched: None, told: (0, 0) };
    own.watched = live.watch.then(|| (own.times(), None));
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
        let (Failure::Job(cause) | Failure::Usage(cause)) =
            self.hand_over(self.designs.partition_point(|(layer, _)| *layer <= next) - 1).err()?;
        Some(format!("warning: the job is unchanged: {cause}"))
    }

    fn stream(&self) -> Option<&Stream> {
        if let ChangeTarget::Stream(stream) = &self.target { Some(stream) } else { None }
    }

    /// Notes how far a resin job has come, and hands the printer a changed one.
    pub(super) fn keep_up(&mut self, printer: &mut Printer) -> Option<String> {
        let running = printer.running_job()?;
        let ChangeTarget::Masks { stack, layer, is_new } = &mut self.target else { return None };
        *layer = if running.is_lit { running.mask + 1 } else { *layer };
        let job = std::mem::take(is_new)
            .then(|| PrintJob::of_stack(&running.job.name, stack.clone(), &Progress::default()))?;
        Some(match job.map(|job| printer.command(PrinterCommand::Swap(job))) {
            Ok(()) => "The changed design takes over at the next layer.".into(),
            Err(cause) => format!("warning: the job is unchanged: {cause}"),
        })
    }

    pub(super) fn is_watching(&self) -> bool {
        self.watched.is_some()
    }

    pub(super) fn fault(&self) -> Option<String> {
        Some(self.stream()?.status().fault?.to_string())
    }

    /// Takes up files that have been saved, and returns what the user has not been told yet.
    pub(super) fn news(&mut self) -> Vec<String> {
        let times = self.is_watching().then(|| self.times());
        let mut news = Vec::new();
        if let Some(((known, since), times)) = self.watched.as_mut().zip(times) {
            if *known != times {
                (*known, *since) = (times, Some(Instant::now()));
            } else if since.take_if(|since| since.elapsed() > SETTLE).is_some() {
                news.extend(self.reload());
            }
        }
        let Some(status) = self.stream().map(Stream::status) else { return news };
        let (changes, warnings) = std::mem::replace(&mut self.told, (status.changes.len(), status.warnings.len()));
        news.extend(status.changes[changes..].iter().map(ToString::to_string));
        news.extend(status.warnings[warnings..].iter().map(describe));
        news
    }

    /// The swaps that the job was too short for.
    pub(super) fn missed(&self) -> Option<String> {
        let layers = self.stream()?.status().layer;
        let (layer, _) = self.designs.iter().find(|(layer, _)| *layer > layers + 1)?;
        Some(format!("warning: the swap at layer {layer} never happened: the job ended with layer {layers}"))
    }
}
