//! Steep facets are printed along the edge of each flat layer of the substrate, right after it.

use std::sync::OnceLock;

use glam::{DVec2, DVec3};

use super::level::Levels;
use super::{Film, layer_count, slope_deg};
use crate::finding::Finding;
use crate::geometry::{EdgeGrid, Foot, Mesh, Region, path};
use crate::slice::{Form, Layer, Patch, Role, Stroke};

/// A line further than this from its layer has nothing to hold on to.
const HELD_WITHIN_MM: f64 = 0.8;
/// Less than this may go unprinted without a word.
const LEAST_AREA_MM2: f64 = 1.0;
/// Under an overhang that leans further from upright, the lines of two layers do not touch.
const STEEPEST_OVERHANG_DEG: f64 = 135.0;

/// The flat layers of the substrate.
pub struct Edges<'a> {
    layers: &'a [Layer],
    /// Each with its place in `layers`, by height.
    flat: Vec<(usize, OnceLock<EdgeGrid>)>,
    middles_mm: Vec<f64>,
}

/// The steep share of one piece of a pattern.
#[derive(Default)]
pub struct Steep {
    pub lines: Vec<SteepLine>,
    /// The area that no layer reaches, with its steepest place.
    left_out: Option<(f64, Foot)>,
}

pub struct SteepLine {
    layer: usize,
    /// Each tip, and the level direction away from the substrate there.
    pub tips: Vec<(DVec3, DVec2)>,
}

impl<'a> Edges<'a> {
    pub fn new(layers: &'a [Layer]) -> Self {
        let is_flat = |layer: &Layer| {
            layer.patches.iter().any(|patch| matches!(patch.form, Form::Flat | Form::Swept) && patch.object.is_some())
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
            grid.get_or_init(|| EdgeGrid::new(&Region::union_of(layer.patches.iter().map(|patch| &*patch.outline))));
        (at.z - self.middles_mm[plane]).abs() <= 1.01 * layer.height_mm
            && (grid.nearest(at.truncate(), HELD_WITHIN_MM).is_some() || grid.contains(at.truncate()))
    }

    pub fn lines(&self, film: Film, piece: &Mesh) -> Steep {
        let facets = piece.facing(|normal| slope_deg(normal) > film.coat.steep_deg);
        if facets.triangles.is_empty() {
            return Steep::default();
        }
        let can_join = |foot: Foot| slope_deg(foot.normal) <= STEEPEST_OVERHANG_DEG;
        let out_mm = film.style.settings.steep_offset_mm.unwrap_or(film.style.tip_mm / 6.0);
        let levels = Levels::new(piece, &facets, &self.middles_mm, film.bead.spacing_mm);
        let mut lines = Vec::new();
        for (plane, &(layer, _)) in self.flat.iter().enumerate() {
            let tip = |foot: &Foot| {
                let outward = foot.normal.truncate().normalize_or_zero();
                ((foot.at.truncate() + outward * out_mm).extend(self.layers[layer].z_mm), outward)
            };
            let stretches = levels.stretches(plane, |foot| can_join(foot) && self.holds(plane, foot.at));
            lines.extend(stretches.iter().map(|feet| SteepLine { layer, tips: feet.iter().map(tip).collect() }));
        }

        let left_out = facets.triangles.iter().filter_map(|&triangle| {
            let (normal, area_mm2) = facets.area_vector(triangle).normalize_and_length();
            let foot = Foot { at: facets.corners(triangle).iter().sum::<DVec3>() / 3.0, normal };
            let over = self.middles_mm.partition_point(|&mm| mm < foot.at.z);
            let is_held =
                (over.saturating_sub(2)..self.flat.len().min(over + 2)).any(|plane| self.holds(plane, foot.at));
            (!is_held || !can_join(foot)).then_some((area_mm2, foot))
        });
        let left_out = left_out.reduce(|a, b| (a.0 + b.0, if a.1.normal.z < b.1.normal.z { a.1 } else { b.1 }));
        Steep { lines, left_out: left_out.filter(|(area_mm2, _)| *area_mm2 > LEAST_AREA_MM2) }
    }
}

impl Steep {
    /// Adds the lines to their layers, and says what was left out.
    pub fn lay(&self, film: Film, layers: &mut [Layer]) -> Option<Finding> {
        let (coat, style, settings) = (film.coat, film.style, &film.style.settings);
        for lines in self.lines.chunk_by(|a, b| a.layer == b.layer) {
            let layer = &mut layers[lines[0].layer];
            let bead = style.bead(layer.height_mm.min(style.width_mm));
            let stroke = |line: &SteepLine, index: u32| {
                let beside = line
                    .tips
                    .iter()
                    .map(|(tip, outward)| tip.truncate() + outward * bead.spacing_mm * f64::from(index));
                let mut places = path::simplify(&beside.collect::<Vec<_>>(), settings.resolution_mm);
                if settings.steep_second_pass {
                    places.extend(places.clone().iter().rev().skip(1));
                }
                bead.line(Role::Steep, &places, bead.spacing_mm / if settings.steep_second_pass { 2.0 } else { 1.0 })
            };
            let run = |line| (0..layer_count(style, false)).map(|index| stroke(line, index)).collect::<Vec<Stroke>>();
            let patch = Patch::plain(
                coat.style,
                settings.tool,
                layer.z_mm,
                Region::default(),
                vec![lines.iter().map(run).collect()],
            );
            layer.patches.push(Patch { object: Some(coat.object), ..patch });
        }
        let (area_mm2, Foot { at, normal }) = self.left_out?;
        let reason = match slope_deg(normal) > STEEPEST_OVERHANG_DEG {
            true => "it faces down".into(),
            false => {
                format!("the tip follows slopes up to {:.0}°, and no flat layer is printed beside it", coat.steep_deg)
            }
        };
        let (name, slope_deg) = (&coat.name, slope_deg(normal));
        let message = format!(
            "{area_mm2:.0} mm² of {name:?} cannot be printed: it slopes by {slope_deg:.0}° at {at:.2}, where {reason}"
        );
        Some(Finding::error("steep", message).at(at))
    }
}
