//! The parts' cross-sections with their overlaps settled, for a process that needs areas and no strokes.

use rayon::prelude::*;

use super::{LayerRegion, Sections, ToolLayer};
use crate::finding::Finding;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::{Document, PartRole};
use crate::slice::context::SliceContext;
use crate::slice::{Cache, LayerSpan, RegionSettings, SliceError, checks, regions};

pub struct SolidLayers {
    pub settings: Vec<RegionSettings>,
    /// From the bed up.
    pub layers: Vec<SolidLayer>,
    pub findings: Vec<Finding>,
}

pub struct SolidLayer {
    /// All the regions as one.
    pub region: Region,
    pub regions: Vec<LayerRegion>,
    pub support_blockers: Region,
    pub support_enforcers: Region,
}

impl SolidLayers {
    pub fn of(document: &Document, cache: &mut Cache, progress: &Progress) -> Result<Self, SliceError> {
        let context = SliceContext::new(document, &LayerSpan::WHOLE, progress)?;
        let sections = Sections::cut(&context, cache, progress)?;
        let layer = |(tool_layers, layer): (Vec<ToolLayer>, _)| SolidLayer {
            region: Region::union_of(tool_layers.iter().map(ToolLayer::outline)),
            regions: tool_layers.into_iter().flat_map(|tool_layer| tool_layer.regions).collect(),
            support_blockers: sections.of_role(&context, PartRole::SupportBlocker, layer),
            support_enforcers: sections.of_role(&context, PartRole::SupportEnforcer, layer),
        };
        let layers =
            regions::tool_layers(&context, &sections).into_par_iter().zip(&context.layers[..]).map(layer).collect();
        let findings =
            context.with_role(PartRole::Solid).filter_map(|part| checks::open_mesh(&context, &sections, part));
        let findings = Finding::list(findings);
        cache.sweep();
        Ok(Self { settings: context.settings.into_vec(), layers, findings })
    }
}
