//! Cuts the parts, settles their overlaps, and sorts what is left by object and tool.

pub mod design;
mod interlock;
pub mod scaffold;
pub mod solids;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use self::scaffold::Envelope;
use super::Style;
use super::cache::{Cache, key, length_key};
use super::context::{Entry, Inlaid, Layout, Level, Placed};
use crate::geometry::{CrossSection, Cutter, Mesh, Region};
use crate::progress::{Cancelled, Progress};
use crate::project::PartRole;
use crate::settings::Adhesion;

/// Parts of one style that come this near are printed as one.
const WELD_MM: f64 = 0.03;

pub struct PartSections {
    /// The cache knows the mesh by its address, which must therefore stay taken.
    _mesh: Arc<Mesh>,
    planes: Vec<CrossSection>,
}

/// Every visible part, cut at every height that some slab needs.
pub struct Sections {
    heights_mm: Vec<f64>,
    parts: Vec<Arc<PartSections>>,
}

/// An area with one style.
#[derive(Clone, Debug)]
pub struct Zone {
    pub region: Region,
    pub style: usize,
}

/// What one tool lays of one object at one height.
#[derive(Clone, Debug)]
pub struct Slab {
    pub level: usize,
    /// Counts slabs like it from the bed, so that what alternates does not depend on where slicing began.
    pub number: usize,
    pub object: usize,
    pub tool: u32,
    pub z_mm: f64,
    pub height_mm: f64,
    pub zones: Vec<Zone>,
    /// The parts that have a share in it.
    pub parts: Vec<usize>,
    pub envelopes: Vec<Envelope>,
    /// The union of several zones.
    joined: Option<Region>,
}

impl Slab {
    pub fn outline(&self) -> &Region {
        self.joined.as_ref().unwrap_or_else(|| &self.zones[0].region)
    }

    /// Replaces each zone's region, and drops the zones that have none left.
    pub fn reshape(&mut self, mut change: impl FnMut(usize, &Region) -> Region) {
        for (index, zone) in self.zones.iter_mut().enumerate() {
            zone.region = change(index, &zone.region);
        }
        self.zones.retain(|zone| !zone.region.is_empty());
        self.join();
    }

    fn join(&mut self) {
        self.joined = (self.zones.len() != 1).then(|| weld(self.zones.iter().map(|zone| &zone.region)));
    }
}

/// The union of regions that touch, without the hairlines that rounding leaves between them.
pub fn weld<'a>(regions: impl IntoIterator<Item = &'a Region>) -> Region {
    match regions.into_iter().collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        ref several => Region::union_of(several.iter().copied()).offset(WELD_MM).offset(-WELD_MM),
    }
}

impl Sections {
    pub fn cut(layout: &Layout, cache: &Cache, progress: &Progress) -> Result<Self, Cancelled> {
        let mut heights_mm: Vec<f64> = Vec::new();
        for level in &layout.levels {
            let styles =
                level.entries.iter().flat_map(Entry::styles).chain(layout.circuit.as_ref().map(|inlaid| inlaid.style));
            let counts: BTreeSet<usize> = styles.map(|style| layout.divisions(level, style)).chain([1]).collect();
            heights_mm
                .extend(counts.into_iter().flat_map(|count| (0..count).map(move |index| level.cut_z(index, count))));
        }
        heights_mm.sort_by(f64::total_cmp);
        heights_mm.dedup();
        progress.begin("Cutting", layout.parts.len() * heights_mm.len());
        let planes_key =
            key(heights_mm.iter().chain([&layout.job.resolution_mm]).map(|&mm| length_key(mm)).collect::<Vec<_>>());
        let cut_part = |(part, placed): (usize, &Placed)| {
            let (mesh, transform) = (placed.part.mesh(), placed.part.bed_from_part);
            let window = layout.frame.zip(placed.window);
            let window_key = window.map(|(frame, window)| frame.key(window));
            if placed.part.stack().is_some() && placed.part.role == PartRole::Solid {
                let plane =
                    |&z_mm: &f64| CrossSection { region: layout.drawn_section(part, z_mm), ..CrossSection::default() };
                return Ok(Arc::new(PartSections {
                    _mesh: Arc::clone(mesh),
                    planes: heights_mm.par_iter().map(plane).collect(),
                }));
            }
            cache.sections.try_get(
                key((Arc::as_ptr(mesh), transform.to_cols_array().map(f64::to_bits), planes_key, window_key)),
                || {
                    let cutter = Cutter::new(mesh, transform, &heights_mm);
                    let cut_plane = |plane: usize| {
                        let mut section = cutter.section(plane, layout.job.resolution_mm);
                        if let Some((frame, window)) = window {
                            section.region = frame.clipped(section.region, heights_mm[plane], window);
                        }
                        progress.tick().map(|()| section)
                    };
                    let planes =
                        (0..heights_mm.len()).into_par_iter().map(cut_plane).collect::<Result<_, Cancelled>>()?;
                    Ok(PartSections { _mesh: Arc::clone(mesh), planes })
                },
            )
        };
        let parts = layout.parts.par_iter().enumerate().map(cut_part).collect::<Result<_, Cancelled>>()?;
        Ok(Self { heights_mm, parts })
    }

    /// `z_mm` must come from [`Level::cut_z`].
    pub fn at(&self, part: usize, z_mm: f64) -> &CrossSection {
        &self.parts[part].planes[self.heights_mm.partition_point(|&height| height < z_mm)]
    }

    /// The union of all parts with a role, in the middle of a level.
    pub fn of_role(&self, layout: &Layout, role: PartRole, level: &Level) -> Region {
        Region::union_of(layout.with_role(role).map(|part| &self.at(part, level.cut_z(0, 1)).region))
    }
}

/// The slabs of each level.
pub fn slabs(layout: &Layout, sections: &Sections) -> Vec<Vec<Slab>> {
    let mut levels: Vec<Vec<Slab>> = (0..layout.levels.len())
        .into_par_iter()
        .map(|level| {
            (0..layout.objects.len()).flat_map(|object| object_slabs(layout, sections, level, object)).collect()
        })
        .collect();
    if layout.job.interlock {
        interlock::add_beams(layout, &mut levels);
    }
    levels
}

fn object_slabs(layout: &Layout, sections: &Sections, level_index: usize, object: usize) -> Vec<Slab> {
    let level = &layout.levels[level_index];
    let entries: Vec<&Entry> = level.entries.iter().filter(|entry| layout.parts[entry.part].object == object).collect();
    let mut divisions: BTreeMap<u32, usize> = BTreeMap::new();
    let circuit = layout.circuit.as_ref().filter(|inlaid| layout.parts[inlaid.part].object == object);
    for style in entries.iter().flat_map(|entry| entry.styles()).chain(circuit.map(|inlaid| inlaid.style)) {
        let count = divisions.entry(layout.styles[style].settings.tool).or_default();
        *count = layout.divisions(level, style).max(*count);
    }
    // Fine slabs beside coarse ones must fit the coarse outline, so then all take the level's middle.
    let is_uniform = divisions.values().min() == divisions.values().max();
    let on_bed = level_index == 0 && layout.starts_on_bed() && layout.job.adhesion != Adhesion::Raft;
    let mut claims_at: BTreeMap<i64, Vec<Claim>> = BTreeMap::new();
    let mut slabs = Vec::new();
    for (&tool, &count) in &divisions {
        for index in 0..count {
            let cut_z = if is_uniform { level.cut_z(index, count) } else { level.cut_z(0, 1) };
            let claims = claims_at.entry(length_key(cut_z)).or_insert_with(|| {
                let mut claims = settle(layout, sections, &entries, cut_z, on_bed);
                scaffold::carve(layout, level, &entries, &mut claims);
                circuit.into_iter().for_each(|inlaid| cut_circuit(&mut claims, inlaid, cut_z, level.height_mm));
                claims
            });
            let own: Vec<&Claim> =
                claims.iter().filter(|claim| layout.styles[claim.style].settings.tool == tool).collect();
            let styles: BTreeSet<usize> = own.iter().map(|claim| claim.style).collect();
            let zone = |style: usize| Zone {
                region: weld(own.iter().filter(|claim| claim.style == style).map(|claim| &claim.region)),
                style,
            };
            let height_mm = level.height_mm / count as f64;
            let mut slab = Slab {
                level: level_index,
                number: (layout.below_mm.len() + level_index) * count + index,
                envelopes: own.iter().filter_map(|claim| claim.envelope.clone()).collect(),
                object,
                tool,
                z_mm: level.z_mm - height_mm * (count - 1 - index) as f64,
                height_mm,
                zones: styles.into_iter().map(zone).collect(),
                parts: own.iter().map(|claim| claim.part).collect(),
                joined: None,
            };
            slab.join();
            slabs.extend((!slab.zones.is_empty()).then_some(slab));
        }
    }
    slabs
}

/// The share of a plane that falls to one part with one style.
pub struct Claim {
    pub part: usize,
    pub style: usize,
    pub region: Region,
    /// Of a scaffold, whose region is then its struts.
    pub envelope: Option<Envelope>,
}

/// Gives every place to the last part that has it, and within that part to the last modifier.
fn settle(layout: &Layout, sections: &Sections, entries: &[&Entry], z_mm: f64, on_bed: bool) -> Vec<Claim> {
    let cut = |part: usize| &sections.at(part, z_mm).region;
    let outline = |entry: &&Entry| {
        compensated(
            entry.drawn.as_ref().map_or(cut(entry.part), |drawn| &drawn.region),
            &layout.styles[entry.style],
            on_bed,
        )
    };
    let outlines: Vec<Region> = entries.iter().map(outline).collect();
    let mut claims = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let cavities = layout.with_role(PartRole::Cavity).filter(|&cavity| cavity > entry.part).map(cut);
        let lines = entries.iter().flat_map(|entry| &entry.drawn).map(|drawn| &drawn.strips);
        let later = outlines[index + 1..].iter().chain(cavities).chain(lines);
        let mut rest = later.fold(outlines[index].clone(), |rest, other| rest.difference(other));
        for &(modifier, style) in entry.modified.iter().rev().filter(|(_, style)| *style != entry.style) {
            claims.push(Claim { part: entry.part, style, region: rest.intersection(cut(modifier)), envelope: None });
            rest = rest.difference(cut(modifier));
        }
        claims.push(Claim { part: entry.part, style: entry.style, region: rest, envelope: None });
    }
    claims.retain(|claim| !claim.region.is_empty());
    claims
}

/// Traces, contacts and pockets take their places from every part.
fn cut_circuit(claims: &mut Vec<Claim>, inlaid: &Inlaid, z_mm: f64, height_mm: f64) {
    let (metal, pockets) = inlaid.cuts.at(z_mm, height_mm);
    claims.iter_mut().for_each(|claim| claim.region = claim.region.difference(&metal).difference(&pockets));
    claims.push(Claim { part: inlaid.part, style: inlaid.style, region: metal, envelope: None });
    claims.retain(|claim| !claim.region.is_empty());
}

fn compensated(section: &Region, style: &Style, on_bed: bool) -> Region {
    let settings = &style.settings;
    let mut region = section.offset(settings.outline_compensation_mm);
    if settings.hole_compensation_mm != 0.0 {
        let (outlines, holes) = region.outlines_and_holes();
        // The outlines less the region are the true holes, without the islands inside them.
        let air = holes.intersection(&outlines).difference(&region);
        region = outlines.without_grown(&air, settings.hole_compensation_mm);
    }
    if on_bed && settings.first_layer_compensation_mm > 0.0 {
        // Thin features keep their width: shrunk, they would have nothing to stand on.
        let by_mm = settings.first_layer_compensation_mm;
        let thin = region.without_grown(&region.offset(-by_mm - style.width_mm), by_mm + style.width_mm + WELD_MM);
        region = region.offset(-by_mm).union(&region.within_grown(&thin.opened(2.0 * WELD_MM), by_mm + WELD_MM));
    }
    region
}
