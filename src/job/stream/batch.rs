//! Slices a document a stretch at a time, with enough layers around each that it comes out as in the whole job.

use std::collections::BTreeSet;

use super::StreamError;
use crate::circuit::Rules;
use crate::plan::ORDERED_TOGETHER;
use crate::progress::Progress;
use crate::project::{Document, PartRole};
use crate::settings::{Adhesion, Order, PrintSettings};
use crate::slice::{self, Cache, LayerSpan, SliceError, Sliced};

/// Heights that differ by less are the same layer's.
pub const SAME_MM: f64 = 1e-5;

pub struct LayerBatches<'a> {
    document: &'a Document,
    /// The top of what is printed already, and how far a raft has raised that.
    below: Option<(f64, f64)>,
    /// Of each layer. None where the job must be sliced whole.
    tops_mm: Option<Vec<f64>>,
    /// The next layer to give.
    next: usize,
    /// The layers on either side that a layer's strokes depend on.
    margin: usize,
    cache: Cache,
}

/// Some layers to print, with a few around them that only serve their planning.
pub struct LayerBatch {
    pub sliced: Sliced,
    /// Its own layers end above the first height, and not above the second.
    pub span_mm: (f64, f64),
    /// The job's layers above it.
    pub layers_above: usize,
}

fn all_settings(document: &Document) -> impl Iterator<Item = PrintSettings> {
    let parts = document.parts.iter().filter(|part| part.visible);
    let cases = parts.flat_map(|part| {
        let ranges = document.ranges.iter().chain(&part.ranges).map(|range| &range.settings);
        [&part.settings].into_iter().chain(ranges).map(move |range| (part, range))
    });
    cases.filter_map(|(part, range)| {
        document.machine.resolve(&document.settings_for(part), &[&part.settings, range]).ok()
    })
}

/// The tools that a design's settings name, as far as that shows without slicing it.
pub fn tools_of(document: &Document) -> BTreeSet<u32> {
    let named = |settings: PrintSettings| {
        let support = settings.support_tool.filter(|_| settings.supports);
        [Some(settings.tool), support, settings.pore_tool].into_iter().flatten().chain(settings.alternate_tools)
    };
    let traces = document.printed_circuit().and_then(|_| Rules::new(&document.machine, &document.settings).ok());
    all_settings(document).flat_map(named).chain(traces.map(|rules| rules.tool)).collect()
}

/// Whether the job only ever rises, one flat layer after another, and no layer commands the mixes of a later one.
pub fn is_layered(document: &Document) -> bool {
    all_settings(document).all(|settings| settings.order == Order::Alternating)
        && !slice::is_nonplanar(document)
        && !document.machine.tools.iter().any(|tool| tool.head.mixes())
        && document.sections.iter().all(|section| section.order == Order::Alternating)
        && document.printed_circuit().is_none()
}

/// Whether a layer can depend on any other, however far away.
pub fn needs_whole(document: &Document) -> bool {
    let reaches_far = |settings: PrintSettings| {
        settings.supports
            || settings.spiral_vase
            || settings.interlock
            || settings.adhesion == Adhesion::Raft
            || settings.prime_tower == Some(true)
    };
    !is_layered(document)
        || all_settings(document).any(reaches_far)
        || document.parts.iter().any(|part| part.visible && part.role == PartRole::SupportEnforcer)
}

impl<'a> LayerBatches<'a> {
    pub fn new(document: &'a Document, below: Option<(f64, f64)>) -> Result<Self, StreamError> {
        let mut batches = Self { document, below, tops_mm: None, next: 0, margin: 2, cache: Cache::default() };
        if !needs_whole(document) {
            let tops_mm = slice::layer_tops(document, batches.joint_mm())?;
            batches.next = tops_mm.partition_point(|&top_mm| top_mm < batches.floor_mm());
            batches.tops_mm = Some(tops_mm);
        }
        Ok(batches)
    }

    fn joint_mm(&self) -> Option<f64> {
        self.below.map(|(top_mm, lift_mm)| top_mm - lift_mm)
    }

    fn floor_mm(&self) -> f64 {
        self.below.map_or(f64::NEG_INFINITY, |(top_mm, _)| top_mm + SAME_MM)
    }

    /// Batches end where the planner's runs do, so that strokes come in the order of the whole job.
    pub fn next(&mut self, progress: &Progress) -> Result<Option<LayerBatch>, StreamError> {
        self.batch(ORDERED_TOGETHER, progress)
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn next_layer(&mut self, progress: &Progress) -> Result<Option<slice::Layer>, StreamError> {
        let batch = self.batch(1, progress)?;
        Ok(batch.and_then(|batch| batch.sliced.layers.into_iter().find(|layer| layer.z_mm > batch.span_mm.0)))
    }

    fn batch(&mut self, length: usize, progress: &Progress) -> Result<Option<LayerBatch>, StreamError> {
        let (joint_mm, floor_mm) = (self.joint_mm(), self.floor_mm());
        let Some(tops_mm) = &self.tops_mm else { return self.whole(progress) };
        let mut failure: Option<(usize, SliceError)> = None;
        while self.next < tops_mm.len() {
            let first = self.next / length * length;
            let sound = failure.as_ref().map_or(usize::MAX, |(layer, _)| *layer);
            let end = (first + length).min(tops_mm.len()).min(sound.saturating_sub(self.margin));
            if let Some((_, cause)) = failure.take_if(|_| end <= self.next) {
                return Err(cause.into());
            }
            let span = LayerSpan { layers: first.saturating_sub(self.margin)..end + self.margin, joint_mm };
            let mut sliced = match slice::slice_span(self.document, &span, &mut self.cache, progress) {
                Ok(sliced) => sliced,
                Err(SliceError::NothingToPrint(_)) => {
                    self.next = end;
                    continue;
                }
                Err(cause @ SliceError::Script { layer, .. }) => {
                    failure = Some((layer, cause));
                    continue;
                }
                Err(cause) => return Err(cause.into()),
            };
            let shells = sliced.settings.iter().filter(|settings| !settings.is_solid()).map(|settings| &settings.print);
            let needed =
                shells.map(|settings| settings.top_layers.max(settings.bottom_layers)).max().unwrap_or(0) as usize + 2;
            if needed > self.margin {
                self.margin = needed;
                continue;
            }
            let under = |layer: usize| {
                layer.checked_sub(1).map_or(0.0, |below| tops_mm[below.min(tops_mm.len() - 1)]) + SAME_MM
            };
            // One layer more tells the last how to end.
            sliced.layers.retain(|layer| (under(first)..under(end + 1)).contains(&layer.z_mm));
            // What a slice has to say holds for a whole job. Each layer is verified instead.
            sliced.findings.clear();
            let span_mm = (under(std::mem::replace(&mut self.next, end)).max(floor_mm), under(end));
            if sliced.layers.iter().any(|layer| (span_mm.0..span_mm.1).contains(&layer.z_mm)) {
                return Ok(Some(LayerBatch { sliced, span_mm, layers_above: tops_mm.len() - end }));
            }
        }
        Ok(None)
    }

    fn whole(&mut self, progress: &Progress) -> Result<Option<LayerBatch>, StreamError> {
        if std::mem::replace(&mut self.next, 1) > 0 {
            return Ok(None);
        }
        let span = LayerSpan { joint_mm: self.joint_mm(), ..LayerSpan::WHOLE };
        let sliced = slice::slice_span(self.document, &span, &mut Cache::default(), progress)?;
        if self.below.is_some_and(|(_, lift_mm)| (lift_mm - sliced.lift_mm).abs() > SAME_MM) {
            return Err(StreamError::RaftChanged);
        }
        Ok(Some(LayerBatch { sliced, span_mm: (self.floor_mm(), f64::INFINITY), layers_above: 0 }))
    }
}
