//! Pillars under every island and overhang. Each grows down from its contact and leans away from the part's walls.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::flaws::{COARSE_MM, coarse, loose_islands};
use super::pockets::{circle, inner_point};
use crate::geometry::{EdgeGrid, Rect, Region, Ring, path};
use crate::progress::{Cancelled, Progress};
use crate::settings::{PrintSettings, SupportPlacement};
use crate::slice::fill::hatch;

/// A slope is measured over this height, since one layer's step is no larger than the outlines' noise.
const SLOPE_SPAN_MM: f64 = 0.2;
const CONE_MM: f64 = 1.5;
const PENETRATION_MM: f64 = 0.15;
const CLEARANCE_MM: f64 = 0.4;
/// Tall pillars would sway, so the radius grows by this share of the depth.
const TAPER: f64 = 0.006;
const MOST_LEAN: f64 = 0.7;
const FOOT_MM: f64 = 0.8;

pub struct PillarGenerator<'a> {
    pub parts: &'a [Region],
    /// Where each layer's overhangs may get support.
    pub wanted: &'a [Region],
    pub area: Rect,
    pub job: &'a PrintSettings,
    /// Of the base, which is 0 for parts that sit on the table.
    pub base_layers: usize,
}

struct Contact {
    at: DVec2,
    layer: usize,
    holds_island: bool,
}

/// The centre and radius in each layer from `top` down.
struct Pillar {
    top: usize,
    discs: Vec<(DVec2, f64)>,
}

impl PillarGenerator<'_> {
    /// Each layer's supports, outside its part.
    pub fn supports(&self, progress: &Progress) -> Result<Vec<Region>, Cancelled> {
        let _span = tracing::debug_span!("pillars").entered();
        progress.begin("Building supports", 2 * self.parts.len());
        let outlines: Vec<Region> = self.parts.par_iter().map(coarse).collect();
        let contacts = self.contacts(&outlines, progress)?;
        let edges: Vec<Option<EdgeGrid>> =
            outlines.par_iter().map(|outline| (!outline.is_empty()).then(|| EdgeGrid::new(outline))).collect();
        let pillars: Vec<Pillar> = contacts.par_iter().filter_map(|contact| self.grow(contact, &edges)).collect();
        let discs = |layer: usize| -> Vec<Ring> {
            let present = pillars.iter().filter_map(|pillar| pillar.discs.get(pillar.top.checked_sub(layer)?));
            present.map(|(at, radius_mm)| circle(*at, *radius_mm)).collect()
        };
        let area = Region::rectangle(self.area);
        let base = Region::from_rings(&discs(0)).convex_hull().offset_round(self.job.base_margin_mm);
        let layer = |(layer, part): (usize, &Region)| {
            let solid = if layer < self.base_layers { base.clone() } else { Region::from_rings(&discs(layer)) };
            let solid = if self.area.encloses(solid.bounds()) { solid } else { solid.intersection(&area) };
            progress.tick().map(|()| solid.difference(part))
        };
        self.parts.par_iter().enumerate().map(layer).collect()
    }

    fn layers(&self, height_mm: f64) -> usize {
        (height_mm / self.job.layer_height_mm).round().max(1.0) as usize
    }

    fn contacts(&self, outlines: &[Region], progress: &Progress) -> Result<Vec<Contact>, Cancelled> {
        let candidates = |layer: usize| progress.tick().map(|()| self.candidates(outlines, layer));
        let candidates: Vec<Vec<Contact>> =
            (1..outlines.len()).into_par_iter().map(candidates).collect::<Result<_, _>>()?;
        let place = |contact: &Contact| -> DVec3 { contact.at.extend(contact.layer as f64 * self.job.layer_height_mm) };
        let (mut contacts, apart_mm): (Vec<Contact>, _) = (Vec::new(), 0.85 * self.job.pillar_spacing_mm);
        for candidate in candidates.into_iter().flatten() {
            let at = place(&candidate);
            let mut recent = contacts.iter().rev().map(place).take_while(|known| at.z - known.z < apart_mm);
            if candidate.holds_island || recent.all(|known| known.distance(at) >= apart_mm) {
                contacts.push(candidate);
            }
        }
        Ok(contacts)
    }

    /// Islands come first, then the rims of overhangs, then their insides.
    fn candidates(&self, outlines: &[Region], layer: usize) -> Vec<Contact> {
        let (job, outline) = (self.job, &outlines[layer]);
        let span = self.layers(SLOPE_SPAN_MM).min(layer);
        let step_mm = span as f64 * job.layer_height_mm * job.support_angle_deg.to_radians().tan() + 2.0 * COARSE_MM;
        let overhang = outline.without_grown(&outlines[layer - span], step_mm).intersection(&self.wanted[layer]);
        // A tip on the very edge would show on the part's side.
        let inset =
            if overhang.is_empty() { Region::EMPTY } else { overhang.within_grown(outline, -job.pillar_tip_mm / 2.0) };
        let step_mm = job.pillar_spacing_mm / 2.0;
        let edges = [&inset, &overhang].into_iter().flat_map(Region::rings).flat_map(|ring| path::ring_edges(ring));
        let lines = hatch(&inset, 0.0, job.pillar_spacing_mm * 0.87, 0.0);
        let stretches = edges.chain(lines.iter().map(|line| (line.ends[0].at, line.ends[1].at)));
        let points = stretches.flat_map(|(from, to)| path::subdivide(from, to, step_mm / 2.0));
        let islands = loose_islands(outline, &outlines[layer - 1]);
        let lowest = islands.iter().map(inner_point).filter(|at| self.wanted[layer].contains(*at));
        let contact = |holds_island| move |at| Contact { at, layer, holds_island };
        lowest.map(contact(true)).chain(points.map(contact(false))).collect()
    }

    /// None for a pillar that would stand on the part where that is not allowed, or would be too short to take off.
    fn grow(&self, contact: &Contact, edges: &[Option<EdgeGrid>]) -> Option<Pillar> {
        let (job, height_mm) = (self.job, self.job.layer_height_mm);
        let (tip_mm, full_mm) = (job.pillar_tip_mm / 2.0, job.pillar_diameter_mm.max(job.pillar_tip_mm) / 2.0);
        let cone = |length_mm: f64| tip_mm + (full_mm - tip_mm) * (length_mm / CONE_MM).min(1.0);
        let top = (contact.layer + self.layers(PENETRATION_MM)).min(edges.len() - 1);
        let (mut at, mut discs) = (contact.at, vec![(contact.at, tip_mm); top - contact.layer + 1]);
        let mut has_left_part = contact.holds_island;
        for layer in (0..contact.layer).rev() {
            let depth_mm = (contact.layer - layer) as f64 * height_mm;
            let foot_mm = (FOOT_MM - layer.saturating_sub(self.base_layers) as f64 * height_mm).max(0.0);
            let mut radius_mm = cone(depth_mm) + TAPER * depth_mm + foot_mm.min(depth_mm);
            let is_inside = edges[layer].as_ref().is_some_and(|edges| edges.contains(at));
            if is_inside && (has_left_part || depth_mm > 2.0 * SLOPE_SPAN_MM) {
                let may_stand = job.support_placement == SupportPlacement::Everywhere && depth_mm > CONE_MM / 2.0;
                for (above, disc) in discs.iter_mut().rev().enumerate() {
                    disc.1 = disc.1.min(cone(above as f64 * height_mm) + TAPER * above as f64 * height_mm);
                }
                discs.push((at, tip_mm));
                return (may_stand || contact.holds_island).then_some(Pillar { top, discs });
            }
            has_left_part |= !is_inside;
            let room_mm = radius_mm + CLEARANCE_MM;
            if let Some((edge, gap_mm)) =
                edges[layer].as_ref().and_then(|edges| edges.nearest(at, room_mm)).filter(|_| !is_inside)
            {
                let away = at - edge.from.lerp(edge.to, path::nearest_share(edge.from, edge.to, at));
                at += away.normalize_or_zero() * (room_mm - gap_mm).min(MOST_LEAN * height_mm.min(tip_mm));
                radius_mm = (gap_mm - CLEARANCE_MM).max(tip_mm);
            }
            at = at.clamp(self.area.min, self.area.max);
            // Past a wall it widens gradually, or the step would be a weak spot.
            discs.push((at, radius_mm.min(discs[discs.len() - 1].1 + height_mm)));
        }
        Some(Pillar { top, discs })
    }
}
