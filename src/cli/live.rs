//! `inlay print` for a design: streams it without a file, and reads it again while it prints.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use glam::DVec3;

use super::job::JobOptions;
use super::{Failure, describe, tell};
use crate::host::Job;
use crate::progress::Progress;
use crate::project::Document;
use crate::resin;
use crate::settings::Machine;
use crate::slice::Cache;
use crate::stream::Stream;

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

pub(super) struct Live<'a> {
    stream: Stream,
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
) -> Result<(Job, Machine, Option<Live<'a>>), Failure> {
    let mut shift = None;
    let (document, findings) = options.document_in_frame(inputs, &mut shift)?;
    tell(&findings);
    let (name, machine) = (inputs[0].file_name().unwrap_or_default().to_string_lossy(), document.machine.clone());
    if machine.projector().is_some() {
        if live.are_given() {
            return Err(Failure::Usage("a resin job is changed in the window, not with --swap or --watch".into()));
        }
        let stack = resin::slice(&document, &mut Cache::default(), &Progress::default())?;
        return Ok((Job::of_stack(&name, stack.into(), &Progress::default())?, machine, None));
    }
    let stream = Stream::open(Arc::new(document))?;
    let mut designs: Vec<_> = live.swap.iter().map(|(layer, file)| (*layer, vec![file.clone()])).collect();
    designs.insert(0, (0, inputs.into()));
    designs.sort_by_key(|(layer, _)| *layer);
    let mut own = Live { stream: stream.clone(), options, designs, shift, watched: None, told: (0, 0) };
    own.watched = live.watch.then(|| (own.times(), None));
    own.hand_over(1)?;
    Ok((Job::streamed(&name, stream)?, machine, Some(own)))
}

impl Live<'_> {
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
        documents
            .into_iter()
            .try_for_each(|(layer, document)| Ok(self.stream.change(document.into(), layer).map(drop)?))
    }

    /// Goes on with the files as they now are. Returns why not, if they cannot be used.
    pub(super) fn reload(&mut self) -> Option<String> {
        let next = self.stream.status().layer + 1;
        let (Failure::Job(cause) | Failure::Usage(cause)) =
            self.hand_over(self.designs.partition_point(|(layer, _)| *layer <= next) - 1).err()?;
        Some(format!("warning: the job is unchanged: {cause}"))
    }

    pub(super) fn is_watching(&self) -> bool {
        self.watched.is_some()
    }

    pub(super) fn fault(&self) -> Option<String> {
        self.stream.status().fault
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
        let status = self.stream.status();
        let (changes, warnings) = std::mem::replace(&mut self.told, (status.changes.len(), status.warnings.len()));
        news.extend(status.changes[changes..].iter().map(ToString::to_string));
        news.extend(status.warnings[warnings..].iter().map(describe));
        news
    }

    /// The swaps that the job was too short for.
    pub(super) fn missed(&self) -> Option<String> {
        let layers = self.stream.status().layer;
        let (layer, _) = self.designs.iter().find(|(layer, _)| *layer > layers + 1)?;
        Some(format!("warning: the swap at layer {layer} never happened: the job ended with layer {layers}"))
    }
}
