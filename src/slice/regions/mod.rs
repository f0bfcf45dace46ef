//! Cuts the parts, settles their overlaps, and sorts what is left by object and tool.

pub mod design;
mod interlock;
mod overlaps;
pub mod scaffold;
mod sections;
pub mod solids;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use rayon::prelude::*;

use self::scaffold::ScaffoldArea;
use super::SettingsId;
use super::cache::length_key;
use super::context::{LayerPart, SliceContext};
use super::source::Embedded;
use crate::geometry::Region;
use crate::settings::Adhesion;
pub use overlaps::PartShare;
pub use sections::{Sections, SourceSections};

/// Parts of the same settings that come this near are printed as one.
const WELD_MM: f64 = 0.03;

/// An area with one set of settings.
#[derive(Clone, Debug)]
pub struct LayerRegion {
    pub area: Region,
    pub settings_id: SettingsId,
}

/// What one tool lays of one object at one height. A fine tool has several in one layer of the job.
#[derive(Clone, Debug)]
pub struct ToolLayer {
    /// Among the context's.
    pub layer: usize,
    /// Counts layers like it from the bed, so that what alternates does not depend on where slicing began.
    pub number: usize,
    pub object: usize,
    pub tool: u32,
    pub z_mm: f64,
    pub height_mm: f64,
    pub regions: Vec<LayerRegion>,
    /// The parts that have a share in it.
    pub parts: Vec<usize>,
    pub envelopes: Vec<ScaffoldArea>,
    /// The union of several regions.
    joined: Option<Region>,
}

impl ToolLayer {
    pub fn outline(&self) -> &Region {
        self.joined.as_ref().unwrap_or_else(|| &self.regions[0].area)
    }

    /// Replaces each region's area, and drops the regions that have none left.
    pub fn reshape(&mut self, mut change: impl FnMut(usize, &Region) -> Region) {
        for (index, region) in self.regions.iter_mut().enumerate() {
            region.area = change(index, &region.area);
        }
        self.regions.retain(|region| !region.area.is_empty());
        self.join();
    }

    fn join(&mut self) {
        self.joined = (self.regions.len() != 1).then(|| weld(self.regions.iter().map(|region| &region.area)));
    }
}

/// The union of areas that touch, without the hairlines that rounding leaves between them.
pub fn weld<'a>(areas: impl IntoIterator<Item = &'a Region>) -> Region {
    match areas.into_iter().collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        ref several => Region::union_of(several.iter().copied()).offset(WELD_MM).offset(-WELD_MM),
    }
}

/// What each tool lays, for each of the context's layers.
pub fn tool_layers(context: &SliceContext, sections: &Sections) -> Vec<Vec<ToolLayer>> {
    let _span = tracing::debug_span!("regions").entered();
    let of_layer = |layer: usize| {
        (0..context.objects.len()).flat_map(|object| of_object(context, sections, layer, object)).collect()
    };
    let mut layers: Vec<Vec<ToolLayer>> = (0..context.layers.len()).into_par_iter().map(of_layer).collect();
    if context.job.interlock {
        interlock::add_beams(context, &mut layers);
    }
    layers
}

fn of_object(context: &SliceContext, sections: &Sections, layer: usize, object: usize) -> Vec<ToolLayer> {
    let spec = &context.layers[layer];
    let is_own = |part: usize| context.parts[part].object == object;
    let present: Vec<&LayerPart> = spec.parts.iter().filter(|present| is_own(present.part)).collect();
    let embedded: Vec<usize> =
        (0..context.embedded.len()).filter(|&index| is_own(context.embedded[index].0.host)).collect();
    let tool_of = |settings_id: SettingsId| context.settings[settings_id].print.tool;

    let mut divisions: BTreeMap<u32, usize> = BTreeMap::new();
    let of_parts = present.iter().flat_map(|present| present.settings_ids());
    for settings_id in of_parts.chain(embedded.iter().map(|&index| context.embedded[index].1)) {
        let count = divisions.entry(tool_of(settings_id)).or_default();
        *count = context.divisions(spec, settings_id).max(*count);
    }
    // Fine layers beside coarse ones must fit the coarse outline, so then all take the layer's middle.
    let is_uniform = divisions.values().min() == divisions.values().max();
    let on_bed = layer == 0 && context.starts_on_bed() && context.job.adhesion != Adhesion::Raft;
    let shares_at = |z_mm: f64| {
        let mut shares = overlaps::settle(context, sections, &present, z_mm, on_bed);
        scaffold::carve(context, spec, &present, &mut shares);
        for &index in &embedded {
            let (Embedded { host, .. }, settings_id) = context.embedded[index];
            overlaps::embed(&mut shares, &sections.embedded_at(index, layer, z_mm), host, settings_id);
        }
        shares
    };

    let mut known: BTreeMap<i64, Vec<PartShare>> = BTreeMap::new();
    let mut tool_layers = Vec::new();
    for (&tool, &count) in &divisions {
        for index in 0..count {
            let cut_z = if is_uniform { spec.cut_z(index, count) } else { spec.middle_mm() };
            let shares = known.entry(length_key(cut_z)).or_insert_with(|| shares_at(cut_z));
            let own: Vec<&PartShare> = shares.iter().filter(|share| tool_of(share.settings_id) == tool).collect();
            if own.is_empty() {
                continue;
            }
            let height_mm = spec.height_mm / count as f64;
            let mut tool_layer = ToolLayer {
                layer,
                number: (context.layers.below_mm.len() + layer) * count + index,
                object,
                tool,
                z_mm: spec.z_mm - height_mm * (count - 1 - index) as f64,
                height_mm,
                regions: by_settings(&own),
                parts: own.iter().map(|share| share.part).collect(),
                envelopes: own.iter().filter_map(|share| share.envelope.clone()).collect(),
                joined: None,
            };
            tool_layer.join();
            tool_layers.push(tool_layer);
        }
    }
    tool_layers
}

/// Welds the shares that have the same settings.
fn by_settings(shares: &[&PartShare]) -> Vec<LayerRegion> {
    let mut areas: BTreeMap<SettingsId, Vec<&Region>> = BTreeMap::new();
    for share in shares {
        areas.entry(share.settings_id).or_default().push(&share.region);
    }
    areas.into_iter().map(|(settings_id, areas)| LayerRegion { area: weld(areas), settings_id }).collect()
}
