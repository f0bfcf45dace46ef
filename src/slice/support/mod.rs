//! Columns under overhangs, with dense layers where they meet the part.

pub mod adhesion;
#[cfg(test)]
mod tests;

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use rayon::prelude::*;

use super::cache::{Cache, key, length_key};
use super::context::SliceContext;
use super::regions::{Sections, ToolLayer};
use super::toolpaths::fill;
use super::{Island, RegionSettings, Role, SettingsId};
use crate::geometry::Region;
use crate::progress::{Cancelled, Progress};
use crate::project::PartRole;
use crate::settings::{Adhesion, SettingsError, SupportPlacement};

/// Supports need no truer outline than this.
const RESOLUTION_MM: f64 = 0.04;
/// The share of an interface layer that is filled. Solid, it would weld to the part.
const INTERFACE_SHARE: f64 = 0.75;

pub fn are_wanted(context: &SliceContext) -> bool {
    context.settings.iter().any(|settings| settings.print.supports)
        || context.with_role(PartRole::SupportEnforcer).next().is_some()
}

/// Everything that supports are made from.
pub struct SupportGenerator<'a> {
    pub context: &'a SliceContext<'a>,
    pub sections: &'a Sections,
    pub layers: &'a [Vec<ToolLayer>],
    pub solids: &'a [Region],
    pub settings_id: SettingsId,
}

impl SupportGenerator<'_> {
    /// One object's supports, by layer.
    pub fn supports(
        &self,
        object: usize,
        cache: &Cache,
        progress: &Progress,
    ) -> Result<Arc<Vec<Vec<Island>>>, Cancelled> {
        let layers = || (0..self.layers.len()).into_par_iter();
        let hollows: Vec<Region> = layers().map(|layer| self.sections.hollows(self.context, layer)).collect();
        let overhangs: Vec<Region> = layers().map(|layer| self.overhang(object, layer)).collect();
        let heights: Vec<i64> = self.context.layers.iter().map(|layer| length_key(layer.z_mm)).collect();
        let settings_key = (self.settings_id, self.context.settings[self.settings_id].infill_key);
        cache.supports.try_get(key((object, &overhangs, &hollows, self.solids, heights, settings_key)), || {
            let mut columns = self.columns(&overhangs, progress)?;
            keep_out_of(&hollows, &mut columns);
            let lay = |layer: usize| progress.tick().map(|()| self.islands(object, layer, &columns[layer], &overhangs));
            (0..columns.len()).into_par_iter().map(lay).collect()
        })
    }

    /// What needs holding up in a layer.
    fn overhang(&self, object: usize, layer: usize) -> Region {
        let Some(below) = layer.checked_sub(1).map(|below| &self.solids[below]) else { return Region::default() };
        let context = self.context;
        let of_role = |role: PartRole| self.sections.of_role(context, role, &context.layers[layer]);
        let enforced = of_role(PartRole::SupportEnforcer);
        let mut found = Vec::new();
        for region in self.layers[layer]
            .iter()
            .filter(|tool_layer| tool_layer.object == object)
            .flat_map(|tool_layer| &tool_layer.regions)
        {
            let settings = &context.settings[region.settings_id];
            let noise_mm = 3.0 * context.job.resolution_mm;
            // Beyond a whole line's width, no angle holds.
            let step_mm = (context.layers[layer].height_mm * settings.print.support_angle_deg.to_radians().tan())
                .min(4.0 * settings.width_mm)
                + noise_mm;
            let mut hanging = region.area.intersection(&enforced).without_grown(below, noise_mm);
            if settings.print.supports {
                hanging = hanging.union(&region.area.without_grown(below, step_mm));
            }
            // The support reaches back under the step that was let pass, and out from under the outer wall's middle.
            found.push(
                region
                    .area
                    .offset(settings.width_mm / 2.0)
                    .within_grown(&hanging, step_mm + settings.width_mm)
                    .difference(below),
            );
        }
        Region::union_of(&found).difference(&of_role(PartRole::SupportBlocker))
    }

    /// How many layers of air lie between supports and the part, above or below a layer.
    fn gap_layers(&self, layer: usize) -> usize {
        let gap = self.context.job.support_z_gap_mm / self.context.layers[layer].height_mm;
        if gap > 0.0 { (gap.round() as usize).max(1) } else { 0 }
    }

    /// The shadow of the overhangs in each layer, down to whatever stops it.
    fn columns(&self, overhangs: &[Region], progress: &Progress) -> Result<Vec<Region>, Cancelled> {
        let mut out_of_bounds: Vec<Region> = Vec::new();
        if self.context.job.support_placement == SupportPlacement::Bed {
            for solid in self.solids {
                out_of_bounds.push(
                    out_of_bounds
                        .last()
                        .map_or_else(|| solid.clone(), |below| below.union(solid).simplified(RESOLUTION_MM)),
                );
            }
        }
        let mut columns = vec![Region::default(); overhangs.len()];
        for layer in (1..overhangs.len()).rev() {
            progress.check()?;
            let added = out_of_bounds
                .get(layer - 1)
                .map_or_else(|| overhangs[layer].clone(), |shadow| overhangs[layer].difference(shadow));
            let column = if added.is_empty() {
                columns[layer].clone()
            } else {
                columns[layer].union(&added).simplified(RESOLUTION_MM / 4.0)
            };
            columns[layer - 1] = column.difference(&self.solids[layer - 1]);
        }
        Ok(columns)
    }

    fn islands(&self, object: usize, layer: usize, column: &Region, overhangs: &[Region]) -> Vec<Island> {
        let (job, settings) = (&self.context.job, &self.context.settings[self.settings_id]);
        let (z_mm, bead) = (self.context.layers[layer].z_mm, settings.bead(self.context.layers[layer].height_mm));
        let spacing_mm = bead.spacing_mm;
        let (gap, dense) = (self.gap_layers(layer), job.support_interface_layers as usize);
        let up_to = |count: usize| layer + 1..(layer + 1 + count).min(self.solids.len());
        let near = (layer.saturating_sub(gap)..layer).chain(up_to(gap)).map(|other| &self.solids[other]);
        let area = near.fold(column.without_grown(&self.solids[layer], job.support_xy_gap_mm), |area, solid| {
            area.difference(solid)
        });
        let middles = area.simplified(RESOLUTION_MM).offset(-spacing_mm / 2.0);
        if middles.is_empty() {
            return Vec::new();
        }
        let roofs = up_to(gap + dense).skip(gap).map(|above| &overhangs[above]);
        let floors = (layer.saturating_sub(gap + dense)..layer.saturating_sub(gap)).map(|below| &self.solids[below]);
        let contact = Region::union_of(roofs.chain(floors));

        let island = |outline: Region| {
            let inside = outline.offset(-0.85 * spacing_mm);
            // The first layer is dense too, so that the column sticks to the bed.
            let interface = if layer == 0 { inside.clone() } else { inside.within_grown(&contact, 2.0 * spacing_mm) };
            let body = inside.without_grown(&interface, spacing_mm);
            let mut lines =
                fill::zigzag(&body, bead, Role::Support, 0.0, spacing_mm * 100.0 / job.support_percent, spacing_mm);
            let role = if layer == 0 { Role::Support } else { Role::SupportInterface };
            lines.extend(fill::zigzag(&interface, bead, role, FRAC_PI_2, spacing_mm / INTERFACE_SHARE, spacing_mm));
            let phases = vec![bead.rings(Role::Support, &outline), lines];
            Island {
                object: Some(object),
                ..Island::plain(self.settings_id, settings.print.tool, z_mm, outline.offset(spacing_mm / 2.0), phases)
            }
        };
        middles.islands().into_iter().filter(|outline| outline.perimeter_mm() > 4.0 * spacing_mm).map(island).collect()
    }
}

/// No column stands in a pocket or a channel, from which it could never be removed. What would rest on one goes too.
fn keep_out_of(hollows: &[Region], columns: &mut [Region]) {
    let mut lost = Region::default();
    for (column, hollow) in columns.iter_mut().zip(hollows) {
        if !hollow.is_empty() || !lost.is_empty() {
            lost = column.within_grown(&lost.union(hollow), RESOLUTION_MM);
            *column = column.difference(&lost);
        }
    }
}

/// The settings for supports and rafts.
pub fn support_settings(context: &mut SliceContext) -> Result<Option<SettingsId>, SettingsError> {
    let tool = context.job.support_tool.or(base_tool(context));
    tool.map(|tool| context.settings.of_tool(tool)).transpose()
}

/// The settings for the skirt, the brim or the raft.
pub fn adhesion_settings(context: &mut SliceContext) -> Result<Option<SettingsId>, SettingsError> {
    match context.job.adhesion {
        Adhesion::Raft => support_settings(context),
        _ => base_tool(context).map(|tool| context.settings.of_tool(tool)).transpose(),
    }
}

/// The tool for what belongs to no part: the first plastic on the bed, or else the first tool that lays lines.
fn base_tool(context: &SliceContext) -> Option<u32> {
    let first_parts = context.layers.iter().take(1).flat_map(|layer| &layer.parts);
    let mut on_bed: Vec<&RegionSettings> = first_parts.map(|present| &context.settings[present.settings_id]).collect();
    let rank = |tool: u32| context.job.tool_priority.iter().position(|&listed| listed == tool).unwrap_or(usize::MAX);
    on_bed.sort_by_key(|settings| rank(settings.print.tool));
    let candidates =
        on_bed.into_iter().chain(context.settings.iter()).filter(|settings| !settings.process.lays_drops());
    candidates.min_by_key(|settings| !settings.process.melts()).map(|settings| settings.print.tool)
}
