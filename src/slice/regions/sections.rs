//! Cuts every source at every height that some tool needs.

use std::any::Any;
use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use crate::circuit::HostLayers;
use crate::geometry::Region;
use crate::progress::{Cancelled, Progress};
use crate::project::PartRole;
use crate::slice::Cache;
use crate::slice::cache::{key, length_key};
use crate::slice::context::{HeightWindow, LayerPart, LayerSpec, SliceContext, SlicePart};
use crate::slice::source::{Embedded, Inlay, PartSource, Planes, Section};

/// Thinner plastic between two hollows is left out: its bead would stand in them.
const SLIVER_MM: f64 = 0.2;

/// One source's section in each plane.
pub struct SourceSections {
    _pinned: Option<Arc<dyn Any + Send + Sync>>,
    planes: Vec<Section>,
}

/// The sections of a context's parts, and of what is embedded in them.
pub struct Sections {
    heights_mm: Vec<f64>,
    parts: Vec<Arc<SourceSections>>,
    embedded: Vec<Arc<SourceSections>>,
    /// For each embedded source.
    inlays: Vec<Option<Inlay>>,
}

impl Sections {
    pub fn cut(context: &SliceContext, cache: &Cache, progress: &Progress) -> Result<Self, Cancelled> {
        let _span = tracing::debug_span!("sections").entered();
        let planes = planes(context);
        let count = planes.heights_mm.len();
        progress.begin("Cutting", (context.parts.len() + context.embedded.len()) * count);
        let lengths = planes.heights_mm.iter().chain(&planes.layer_heights_mm).chain([&planes.resolution_mm]);
        let planes_key = key(lengths.map(|&mm| length_key(mm)).collect::<Vec<_>>());

        let each_plane = |section: &(dyn Fn(usize) -> Section + Sync)| -> Result<Vec<Section>, Cancelled> {
            (0..count).into_par_iter().map(|plane| progress.tick().map(|()| section(plane))).collect()
        };
        let of_source = |source: &dyn PartSource, window: Option<&HeightWindow>| {
            let clip = context.frame.as_ref().zip(window);
            let cut = |_pinned| {
                let cutter = source.cutter(&planes);
                let clipped = |plane: usize| {
                    let mut section = cutter(plane);
                    if let Some((frame, window)) = clip {
                        section.region = frame.clipped(section.region, planes.heights_mm[plane], window);
                    }
                    section
                };
                Ok::<_, Cancelled>(SourceSections { _pinned, planes: each_plane(&clipped)? })
            };
            match source.identity() {
                Some(identity) => {
                    let clip_key = clip.map(|(frame, window)| frame.key(window));
                    cache.sections.try_get(key((identity.key, planes_key, clip_key)), || cut(Some(identity.pinned)))
                }
                None => cut(None).map(Arc::new),
            }
        };
        let of_part = |(index, placed): (usize, &SlicePart)| {
            if placed.source.is_layered() && placed.role == PartRole::Solid {
                let shapes = |plane: usize| Section {
                    region: context.layers.shapes_area(index, planes.heights_mm[plane]),
                    ..Section::default()
                };
                return Ok(Arc::new(SourceSections { _pinned: None, planes: each_plane(&shapes)? }));
            }
            of_source(&*placed.source, placed.window.as_ref())
        };
        let parts = context.parts.par_iter().enumerate().map(of_part).collect::<Result<_, Cancelled>>()?;
        let embedded = context.embedded.iter().map(|(embedded, _)| of_source(&*embedded.source, None));
        let embedded = embedded.collect::<Result<_, Cancelled>>()?;
        let mut sections = Self { heights_mm: planes.heights_mm, parts, embedded, inlays: Vec::new() };
        sections.inlays = context.embedded.iter().map(|(embedded, _)| sections.fit(context, embedded)).collect();
        Ok(sections)
    }

    fn fit(&self, context: &SliceContext, embedded: &Embedded) -> Option<Inlay> {
        let tops_mm: Vec<f64> = context.layers.iter().map(|layer| layer.z_mm).collect();
        let outline = |layer: usize| self.of_object(context, context.parts[embedded.host].object, layer);
        (!tops_mm.is_empty()).then(|| embedded.source.inlay(&HostLayers { tops_mm: &tops_mm, outline: &outline }))?
    }

    /// An object in the middle of a layer, without what is embedded in it.
    fn of_object(&self, context: &SliceContext, object: usize, layer: usize) -> Region {
        let mut outline = Region::default();
        for (index, placed) in context.parts.iter().enumerate() {
            let section = &self.at(index, context.layers[layer].middle_mm()).region;
            match placed.role {
                PartRole::Solid if placed.object == object => outline = outline.union(section),
                PartRole::Cavity => outline = outline.difference(section),
                _ => {}
            }
        }
        outline
    }

    /// Each with the index of its embedded source.
    pub fn inlays(&self) -> impl Iterator<Item = (usize, &Inlay)> {
        self.inlays.iter().enumerate().filter_map(|(index, inlay)| Some((index, inlay.as_ref()?)))
    }

    /// The pockets and channels of a layer, as far as they lie within their objects.
    pub fn hollows(&self, context: &SliceContext, layer: usize) -> Region {
        let of_source = |(index, (embedded, _)): (usize, &(Embedded, _))| {
            let void = self.embedded_at(index, layer, context.layers[layer].middle_mm()).void;
            let object = || self.of_object(context, context.parts[embedded.host].object, layer);
            if void.is_empty() { void } else { void.intersection(&object()) }
        };
        Region::union_of(&context.embedded.iter().enumerate().map(of_source).collect::<Vec<_>>())
    }

    /// `z_mm` must come from [`LayerSpec::cut_z`].
    fn plane(&self, z_mm: f64) -> usize {
        self.heights_mm.partition_point(|&height_mm| height_mm < z_mm)
    }

    pub fn at(&self, part: usize, z_mm: f64) -> &Section {
        &self.parts[part].planes[self.plane(z_mm)]
    }

    /// Its void includes that of its strokes.
    pub fn embedded_at(&self, index: usize, layer: usize, z_mm: f64) -> Section {
        let mut section = self.embedded[index].planes[self.plane(z_mm)].clone();
        if let Some(channels) =
            self.inlays[index].as_ref().map(|inlay| &inlay.voids[layer]).filter(|void| !void.is_empty())
        {
            section.void = section.void.union(channels).offset(SLIVER_MM / 2.0).offset_round(-SLIVER_MM / 2.0);
        }
        section
    }

    /// The union of all parts with a role, in the middle of a layer.
    pub fn of_role(&self, context: &SliceContext, role: PartRole, layer: &LayerSpec) -> Region {
        Region::union_of(context.with_role(role).map(|part| &self.at(part, layer.middle_mm()).region))
    }

    /// What a plane of a stage cuts of the earlier stages, and of a bed at a height.
    pub fn ground(&self, context: &SliceContext, z_mm: f64, bed_mm: f64) -> Option<Region> {
        let frame = context.frame.as_ref()?;
        let is_ground = |&part: &usize| context.parts[part].window.as_ref().is_some_and(|window| window.is_ground);
        let earlier = (0..context.parts.len()).filter(is_ground).map(|part| &self.at(part, z_mm).region);
        Some(Region::union_of(earlier.chain([&frame.under(frame.extent, z_mm, bed_mm)])))
    }
}

/// The middle of each layer, and of each finer layer into which some tool divides it.
fn planes(context: &SliceContext) -> Planes {
    let mut planes: Vec<(f64, f64)> = Vec::new();
    for layer in context.layers.iter() {
        let of_parts = layer.parts.iter().flat_map(LayerPart::settings_ids);
        let in_use = of_parts.chain(context.embedded.iter().map(|&(_, settings_id)| settings_id));
        let counts: BTreeSet<usize> =
            in_use.map(|settings_id| context.divisions(layer, settings_id)).chain([1]).collect();
        for count in counts {
            planes.extend((0..count).map(|index| (layer.cut_z(index, count), layer.height_mm)));
        }
    }
    planes.sort_by(|a, b| a.0.total_cmp(&b.0));
    planes.dedup();
    let (heights_mm, layer_heights_mm) = planes.into_iter().unzip();
    Planes { heights_mm, layer_heights_mm, resolution_mm: context.job.resolution_mm }
}
