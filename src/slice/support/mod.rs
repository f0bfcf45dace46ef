//! Columns under overhangs, with dense layers where they meet the part.

pub mod adhesion;

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use rayon::prelude::*;

use super::cache::{Cache, key, length_key};
use super::context::Layout;
use super::regions::{Sections, Slab};
use super::toolpaths::fill;
use super::{Patch, Role};
use crate::geometry::Region;
use crate::progress::{Cancelled, Progress};
use crate::project::PartRole;
use crate::settings::SupportPlacement;

/// Supports need no truer outline than this.
const RESOLUTION_MM: f64 = 0.04;
/// The share of an interface layer that is filled. Solid, it would weld to the part.
const INTERFACE_SHARE: f64 = 0.75;

pub fn are_wanted(layout: &Layout) -> bool {
    layout.styles.iter().any(|style| style.settings.supports)
        || layout.with_role(PartRole::SupportEnforcer).next().is_some()
}

/// Everything that supports are made from.
pub struct Site<'a> {
    pub layout: &'a Layout<'a>,
    pub sections: &'a Sections,
    pub levels: &'a [Vec<Slab>],
    pub solids: &'a [Region],
    pub style: usize,
}

impl Site<'_> {
    /// One object's supports, by level.
    pub fn supports(
        &self,
        object: usize,
        cache: &Cache,
        progress: &Progress,
    ) -> Result<Arc<Vec<Vec<Patch>>>, Cancelled> {
        let overhangs: Vec<Region> =
            (0..self.levels.len()).into_par_iter().map(|level| self.overhang(object, level)).collect();
        let heights: Vec<i64> = self.layout.levels.iter().map(|level| length_key(level.z_mm)).collect();
        let style_key = (self.style, self.layout.styles[self.style].infill_key);
        cache.supports.try_get(key((object, &overhangs, self.solids, heights, style_key)), || {
            let columns = self.columns(&overhangs, progress)?;
            let lay = |level: usize| progress.tick().map(|()| self.patches(object, level, &columns[level], &overhangs));
            (0..columns.len()).into_par_iter().map(lay).collect()
        })
    }

    /// What needs holding up in a level.
    fn overhang(&self, object: usize, level: usize) -> Region {
        let Some(below) = level.checked_sub(1).map(|below| &self.solids[below]) else { return Region::default() };
        let layout = self.layout;
        let of_role = |role: PartRole| self.sections.of_role(layout, role, &layout.levels[level]);
        let enforced = of_role(PartRole::SupportEnforcer);
        let mut found = Vec::new();
        for zone in self.levels[level].iter().filter(|slab| slab.object == object).flat_map(|slab| &slab.zones) {
            let style = &layout.styles[zone.style];
            let noise_mm = 3.0 * layout.job.resolution_mm;
            // Beyond a whole line's width, no angle holds.
            let step_mm = (layout.levels[level].height_mm * style.settings.support_angle_deg.to_radians().tan())
                .min(4.0 * style.width_mm)
                + noise_mm;
            let mut hanging = zone.region.intersection(&enforced).without_grown(below, noise_mm);
            if style.settings.supports {
                hanging = hanging.union(&zone.region.without_grown(below, step_mm));
            }
            // The support reaches back under the step that was let pass, and out from under the outer wall's middle.
            found.push(
                zone.region
                    .offset(style.width_mm / 2.0)
                    .within_grown(&hanging, step_mm + style.width_mm)
                    .difference(below),
            );
        }
        Region::union_of(&found).difference(&of_role(PartRole::SupportBlocker))
    }

    /// How many levels of air lie between supports and the part, above or below a level.
    fn gap_levels(&self, level: usize) -> usize {
        let gap = self.layout.job.support_z_gap_mm / self.layout.levels[level].height_mm;
        if gap > 0.0 { (gap.round() as usize).max(1) } else { 0 }
    }

    /// The shadow of the overhangs in each level, down to whatever stops it.
    fn columns(&self, overhangs: &[Region], progress: &Progress) -> Result<Vec<Region>, Cancelled> {
        let mut out_of_bounds: Vec<Region> = Vec::new();
        if self.layout.job.support_placement == SupportPlacement::Bed {
            for solid in self.solids {
                out_of_bounds.push(
                    out_of_bounds
                        .last()
                        .map_or_else(|| solid.clone(), |below| below.union(solid).simplified(RESOLUTION_MM)),
                );
            }
        }
        let mut columns = vec![Region::default(); overhangs.len()];
        for level in (1..overhangs.len()).rev() {
            progress.check()?;
            let added = out_of_bounds
                .get(level - 1)
                .map_or_else(|| overhangs[level].clone(), |shadow| overhangs[level].difference(shadow));
            let column = if added.is_empty() {
                columns[level].clone()
            } else {
                columns[level].union(&added).simplified(RESOLUTION_MM / 4.0)
            };
            columns[level - 1] = column.difference(&self.solids[level - 1]);
        }
        Ok(columns)
    }

    fn patches(&self, object: usize, level: usize, column: &Region, overhangs: &[Region]) -> Vec<Patch> {
        let (job, style) = (&self.layout.job, &self.layout.styles[self.style]);
        let (z_mm, bead) = (self.layout.levels[level].z_mm, style.bead(self.layout.levels[level].height_mm));
        let spacing_mm = bead.spacing_mm;
        let (gap, dense) = (self.gap_levels(level), job.support_interface_layers as usize);
        let up_to = |count: usize| level + 1..(level + 1 + count).min(self.solids.len());
        let near = (level.saturating_sub(gap)..level).chain(up_to(gap)).map(|other| &self.solids[other]);
        let area = near.fold(column.without_grown(&self.solids[level], job.support_xy_gap_mm), |area, solid| {
            area.difference(solid)
        });
        let middles = area.simplified(RESOLUTION_MM).offset(-spacing_mm / 2.0);
        if middles.is_empty() {
            return Vec::new();
        }
        let roofs = up_to(gap + dense).skip(gap).map(|above| &overhangs[above]);
        let floors = (level.saturating_sub(gap + dense)..level.saturating_sub(gap)).map(|below| &self.solids[below]);
        let contact = Region::union_of(roofs.chain(floors));

        let patch = |island: Region| {
            let inside = island.offset(-0.85 * spacing_mm);
            // The first layer is dense too, so that the column sticks to the bed.
            let interface = if level == 0 { inside.clone() } else { inside.within_grown(&contact, 2.0 * spacing_mm) };
            let body = inside.without_grown(&interface, spacing_mm);
            let mut lines =
                fill::zigzag(&body, bead, Role::Support, 0.0, spacing_mm * 100.0 / job.support_percent, spacing_mm);
            let role = if level == 0 { Role::Support } else { Role::SupportInterface };
            lines.extend(fill::zigzag(&interface, bead, role, FRAC_PI_2, spacing_mm / INTERFACE_SHARE, spacing_mm));
            let phases = vec![bead.rings(Role::Support, &island), lines];
            Patch {
                object: Some(object),
                ..Patch::plain(self.style, style.settings.tool, z_mm, island.offset(spacing_mm / 2.0), phases)
            }
        };
        middles.islands().into_iter().filter(|island| island.perimeter_mm() > 4.0 * spacing_mm).map(patch).collect()
    }
}
