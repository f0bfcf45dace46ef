//! Tells patterns from solids with a conformal top, and finds the surface that each is to cover.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{CONE_MARGIN_DEG, ConformalSurface, GENTLE_DEG, layer_count, slope_deg};
use crate::geometry::{Mesh, Ray, Surface};
use crate::progress::Progress;
use crate::project::{Part, PartRole};
use crate::settings::Mode;
use crate::slice::context::SliceContext;
use crate::slice::error::FlatOnly;
use crate::slice::findings::SliceFinding;
use crate::slice::{RegionSettings, SliceError};

/// A pattern further from every part lies on nothing.
const ON_SURFACE_MM: f64 = 0.5;
/// A closed mesh up to this thick on average is a pattern that was given a thickness.
const THICKEST_PATTERN_MM: f64 = 0.8;
/// A top's hollow reaches this far over it, so that no sliver is left.
const OVER_TOP_MM: f64 = 0.1;
/// A ray starts this far from a facet, so that it is surely on one side.
const OFF_FACET_MM: f64 = 1e-3;

#[derive(Default)]
pub struct SurfaceSurvey {
    pub surfaces: Vec<ConformalSurface>,
    /// The parts that are printed in layers.
    pub solids: Vec<usize>,
    /// The room that a part's conformal top takes from its layers.
    pub hollows: Vec<(usize, Arc<Mesh>)>,
    pub findings: Vec<SliceFinding>,
}

/// As its file had it, in bed coordinates.
fn unrepaired(part: &Part) -> Mesh {
    let triangles = &part.mesh().triangles;
    let own = &triangles[..triangles.len().saturating_sub(part.lids)];
    let in_bed = |&triangle: &[u32; 3]| part.mesh().corners(triangle).map(|at| part.bed_from_part.transform_point3(at));
    Mesh::welded(own.iter().map(in_bed))
}

pub fn survey(context: &mut SliceContext, progress: &Progress) -> Result<SurfaceSurvey, SliceError> {
    let _span = tracing::debug_span!("survey").entered();
    progress.begin("Finding surfaces", 1);
    let (mut survey, mut conformal) = (SurfaceSurvey::default(), Vec::new());
    for part in context.with_role(PartRole::Solid).collect::<Vec<_>>() {
        let settings_id = context.settings.of_part(&context.parts, part, None, f64::NEG_INFINITY)?;
        let is_conformal = context.settings[settings_id].print.mode == Mode::Conformal;
        if is_conformal && context.settings[settings_id].process.lays_drops() {
            return Err(SliceError::NotFlat(FlatOnly::Jet));
        }
        let sheet = is_conformal.then(|| unrepaired(context.parts[part].part)).filter(|mesh| {
            let is_thin = 2.0 * mesh.volume_mm3().abs() < THICKEST_PATTERN_MM * mesh.area_mm2();
            !mesh.rim().is_empty() || is_thin && context.parts.len() > 1
        });
        if sheet.is_none() {
            survey.solids.push(part);
        }
        if is_conformal {
            conformal.push((part, settings_id, sheet));
        }
    }
    if conformal.is_empty() {
        return Ok(survey);
    }
    let existing = context.document.existing();
    let mut substrate = existing.clone();
    for part in survey.solids.iter().map(|&part| context.parts[part].part) {
        substrate.append(part.mesh(), part.bed_from_part);
    }
    let substrate = Surface::new(&substrate);
    for (part, settings_id, sheet) in conformal {
        let (placed, settings) = (&context.parts[part], &context.settings[settings_id]);
        let (name, is_top) = (placed.part.name.clone(), sheet.is_none());
        let surface = match sheet {
            Some(sheet) => {
                let surface = facing_out(&sheet, &substrate);
                survey.findings.extend(floating(&name, &surface, &substrate));
                surface
            }
            None => {
                let top = gentle_top(placed.part, settings, &substrate);
                let depth_mm = f64::from(layer_count(settings, true)) * settings.print.layer_height_mm;
                if top.triangles.is_empty() {
                    let at = placed.bounds.center().with_z(placed.bounds.max.z);
                    survey.findings.push(SliceFinding::NoGentleTop { part: name.clone(), most_deg: GENTLE_DEG, at });
                } else {
                    survey.hollows.push((part, Arc::new(thickened(&top, depth_mm))));
                }
                top
            }
        };
        let half_angle_deg = context.document.machine.tools[settings.print.tool as usize].head.tip_half_angle_deg;
        let most_deg = (90.0 - half_angle_deg - CONE_MARGIN_DEG).max(GENTLE_DEG);
        // Lines along the layers' edges touch each other from this slope on. Between the two, either way works.
        let least_deg = (2.0 * settings.print.layer_height_mm).atan2(settings.width_mm).to_degrees();
        let automatic_deg =
            if existing.triangles.is_empty() { least_deg.midpoint(most_deg).min(most_deg) } else { most_deg };
        let steep_deg = settings.print.steep_from_deg.unwrap_or(automatic_deg);
        survey.surfaces.push(ConformalSurface {
            name,
            mesh: surface,
            settings_id,
            object: placed.object,
            is_top,
            steep_deg,
        });
    }
    Ok(survey)
}

fn middle(mesh: &Mesh, triangle: [u32; 3]) -> DVec3 {
    mesh.corners(triangle).iter().sum::<DVec3>() / 3.0
}

/// Some triangles from all over a mesh.
fn samples(mesh: &Mesh) -> impl Iterator<Item = [u32; 3]> {
    mesh.triangles.iter().copied().step_by(mesh.triangles.len().div_ceil(200).max(1))
}

/// A sheet has no inside, so the substrate tells which way it faces. Of a closed pattern, the underside counts.
fn facing_out(sheet: &Mesh, substrate: &Surface) -> Mesh {
    let outward = |at: DVec3| {
        substrate.nearest(at).filter(|foot| foot.at.distance(at) <= at.z + 0.01).map_or(DVec3::Z, |foot| foot.normal)
    };
    let mut all = Mesh::default();
    for mut patch in sheet.pieces() {
        let agreement = |patch: &Mesh, each: [u32; 3]| patch.area_vector(each).dot(outward(middle(patch, each)));
        if patch.rim().is_empty() {
            let sense = patch.volume_mm3().signum();
            let is_under = |&each: &[u32; 3]| sense * agreement(&patch, each) < -0.5 * patch.area_vector(each).length();
            patch =
                Mesh::extract(&patch.vertices, &patch.triangles.iter().copied().filter(is_under).collect::<Vec<_>>());
        }
        if samples(&patch).map(|each| agreement(&patch, each)).sum::<f64>() < 0.0 {
            patch.triangles.iter_mut().for_each(|triangle| triangle.reverse());
        }
        all.append(&patch, DAffine3::IDENTITY);
    }
    all
}

fn floating(name: &str, surface: &Mesh, substrate: &Surface) -> Option<SliceFinding> {
    let gap = |at: DVec3| (substrate.nearest(at).map_or(at.z, |foot| foot.at.distance(at).min(at.z)), at);
    let gaps = samples(surface).map(|triangle| gap(middle(surface, triangle)));
    let (gap_mm, at) = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gap_mm, _)| *gap_mm > ON_SURFACE_MM)?;
    Some(SliceFinding::PatternOffSurface { part: name.into(), gap_mm, at })
}

/// The stretches of a solid's top that are open to the sky and gently sloped, but not level.
fn gentle_top(part: &Part, settings: &RegionSettings, all: &Surface) -> Mesh {
    let mut top = part.mesh().transformed(part.bed_from_part).facing(|normal| slope_deg(normal) <= GENTLE_DEG);
    let is_open = |&triangle: &[u32; 3]| {
        all.first_hit(Ray { origin: middle(&top, triangle) + DVec3::Z * OFF_FACET_MM, direction: DVec3::Z }).is_none()
            && all
                .first_hit(Ray { origin: middle(&top, triangle) - DVec3::Z * OFF_FACET_MM, direction: DVec3::Z })
                .is_some()
    };
    top.triangles = top.triangles.iter().copied().filter(is_open).collect();
    let mut sloping = Mesh::default();
    for patch in top.pieces() {
        let rises = patch.bounds(DAffine3::IDENTITY).size().z > settings.print.layer_height_mm / 2.0;
        if rises && patch.area_mm2() > (6.0 * settings.width_mm).powi(2) {
            sloping.append(&patch, DAffine3::IDENTITY);
        }
    }
    sloping
}

/// The solid from just over a surface to a depth under it.
fn thickened(top: &Mesh, depth_mm: f64) -> Mesh {
    let (mut solid, count) =
        (top.transformed(DAffine3::from_translation(DVec3::Z * OVER_TOP_MM)), top.vertices.len() as u32);
    solid.vertices.extend(top.vertices.iter().map(|vertex| vertex - DVec3::Z * depth_mm));
    solid.triangles.extend(top.triangles.iter().map(|&[a, b, c]| [a + count, c + count, b + count]));
    solid.triangles.extend(top.rim().into_iter().flat_map(|[a, b]| [[b, a, a + count], [b, a + count, b + count]]));
    solid
}
