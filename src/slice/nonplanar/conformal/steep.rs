//! SteepFacets facets are printed along the edge of each flat layer of the substrate, right after it.

use std::sync::OnceLock;

use glam::{DVec2, DVec3};

use super::contours::Contours;
use super::{SurfaceLayer, layer_count, slope_deg};
use crate::geometry::{EdgeGrid, Mesh, Region, SurfacePoint, path};
use crate::slice::findings::{SliceFinding, Unreached};
use crate::slice::{Island, IslandForm, Layer, Role, Stroke};

/// A line further than this from its layer has nothing to hold on to.
const HELD_WITHIN_MM: f64 = 0.8;
/// Less than this may go unprinted without a word.
const LEAST_AREA_MM2: f64 = 1.0;
/// Under an overhang that leans further from upright, the lines of two layers do not touch.
const STEEPEST_OVERHANG_DEG: f64 = 135.0;

/// The flat layers of the substrate.
pub struct SubstrateEdges<'a> {
    layers: &'a [Layer],
    /// Each with its place in `layers`, by height.
    flat: Vec<(usize, OnceLock<EdgeGrid>)>,
    middles_mm: Vec<f64>,
}

/// The steep share of one patch of a pattern.
#[derive(Default)]
pub struct SteepFacets {
    pub lines: Vec<SteepLine>,
    /// The area that no layer reaches, with its steepest place.
    left_out: Option<(f64, SurfacePoint)>,
}

pub struct SteepLine {
    layer: usize,
    /// Each tip, and the level direction away from the substrate there.
    pub tips: Vec<(DVec3, DVec2)>,
}

impl<'a> SubstrateEdges<'a> {
    pub fn new(layers: &'a [Layer]) -> Self {
        let is_flat = |layer: &Layer| {
            layer
                .islands
                .iter()
                .any(|island| matches!(island.form, IslandForm::Flat | IslandForm::Swept) && island.object.is_some())
        };
        let middle_mm = |index: usize| layers[index].z_mm - layers[index].height_mm / 2.0;
        let mut flat: Vec<usize> = (0..layers.len()).filter(|&index| is_flat(&layers[index])).collect();
        flat.sort_by(|&a, &b| middle_mm(a).total_cmp(&middle_mm(b)));
        let middles_mm = flat.iter().map(|&index| middle_mm(index)).collect();
        Self { layers, flat: flat.into_iter().map(|index| (index, OnceLock::new())).collect(), middles_mm }
    }

    fn holds(&self, plane: usize, at: DVec3) -> bool {
        let (layer, grid) = (&self.layers[self.flat[plane].0], &self.flat[plane].1);
        let grid =
            grid.get_or_init(|| EdgeGrid::new(&Region::union_of(layer.islands.iter().map(|island| &*island.outline))));
        (at.z - self.middles_mm[plane]).abs() <= 1.01 * layer.height_mm
            && (grid.nearest(at.truncate(), HELD_WITHIN_MM).is_some() || grid.contains(at.truncate()))
    }

    pub fn lines(&self, surface_layer: SurfaceLayer, patch: &Mesh) -> SteepFacets {
        let facets = patch.facing(|normal| slope_deg(normal) > surface_layer.surface.steep_deg);
        if facets.triangles.is_empty() {
            return SteepFacets::default();
        }
        let can_join = |foot: SurfacePoint| slope_deg(foot.normal) <= STEEPEST_OVERHANG_DEG;
        let out_mm = surface_layer.settings.print.steep_offset_mm.unwrap_or(surface_layer.settings.tip_mm / 6.0);
        let contours = Contours::new(patch, &facets, &self.middles_mm, surface_layer.bead.spacing_mm);
        let mut lines = Vec::new();
        for (plane, &(layer, _)) in self.flat.iter().enumerate() {
            let tip = |foot: &SurfacePoint| {
                let outward = foot.normal.truncate().normalize_or_zero();
                ((foot.at.truncate() + outward * out_mm).extend(self.layers[layer].z_mm), outward)
            };
            let stretches = contours.stretches(plane, |foot| can_join(foot) && self.holds(plane, foot.at));
            lines.extend(stretches.iter().map(|feet| SteepLine { layer, tips: feet.iter().map(tip).collect() }));
        }

        let left_out = facets.triangles.iter().filter_map(|&triangle| {
            let (normal, area_mm2) = facets.area_vector(triangle).normalize_and_length();
            let foot = SurfacePoint { at: facets.corners(triangle).iter().sum::<DVec3>() / 3.0, normal };
            let over = self.middles_mm.partition_point(|&mm| mm < foot.at.z);
            let is_held =
                (over.saturating_sub(2)..self.flat.len().min(over + 2)).any(|plane| self.holds(plane, foot.at));
            (!is_held || !can_join(foot)).then_some((area_mm2, foot))
        });
        let left_out = left_out.reduce(|a, b| (a.0 + b.0, if a.1.normal.z < b.1.normal.z { a.1 } else { b.1 }));
        SteepFacets { lines, left_out: left_out.filter(|(area_mm2, _)| *area_mm2 > LEAST_AREA_MM2) }
    }
}

impl SteepFacets {
    /// Adds the lines to their layers, and says what was left out.
    pub fn lay(&self, surface_layer: SurfaceLayer, layers: &mut [Layer]) -> Option<SliceFinding> {
        let (surface, settings, print) = (surface_layer.surface, surface_layer.settings, &surface_layer.settings.print);
        for lines in self.lines.chunk_by(|a, b| a.layer == b.layer) {
            let layer = &mut layers[lines[0].layer];
            let bead = settings.bead(layer.height_mm.min(settings.width_mm));
            let stroke = |line: &SteepLine, index: u32| {
                let beside = line
                    .tips
                    .iter()
                    .map(|(tip, outward)| tip.truncate() + outward * bead.spacing_mm * f64::from(index));
                let mut places = path::simplify(&beside.collect::<Vec<_>>(), print.resolution_mm);
                if print.steep_second_pass {
                    places.extend(places.clone().iter().rev().skip(1));
                }
                bead.line(Role::Steep, &places, bead.spacing_mm / if print.steep_second_pass { 2.0 } else { 1.0 })
            };
            let run =
                |line| (0..layer_count(settings, false)).map(|index| stroke(line, index)).collect::<Vec<Stroke>>();
            let island = Island::plain(
                surface.settings_id,
                print.tool,
                layer.z_mm,
                Region::default(),
                vec![lines.iter().map(run).collect()],
            );
            layer.islands.push(Island { object: Some(surface.object), ..island });
        }
        let (area_mm2, SurfacePoint { at, normal }) = self.left_out?;
        let slope_deg = slope_deg(normal);
        let reason = if slope_deg > STEEPEST_OVERHANG_DEG {
            Unreached::FacesDown
        } else {
            Unreached::NoLayerBeside { most_deg: surface.steep_deg }
        };
        Some(SliceFinding::TooSteep { part: surface.name.clone(), area_mm2, slope_deg, reason, at })
    }
}
