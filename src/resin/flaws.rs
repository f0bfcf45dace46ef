//! What would go wrong in the vat: islands that cure onto nothing, and liquid that is sealed in.

use glam::DVec3;
use rayon::prelude::*;

use super::pockets::{Pocket, inner_point, overlap, pockets, volume_mm3};
use super::{Layer, Stack};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::Region;

/// How far an outline may stray for the purpose of these checks, and of planning cavities and supports.
pub(super) const COARSE_MM: f64 = 0.015;
/// A speck smaller than this does not cure.
const LEAST_ISLAND_MM2: f64 = 0.01;
const LEAST_POCKET_MM3: f64 = 0.5;
const MOST_NAMED: usize = 20;

/// Layers count from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Flaw {
    #[error("An unsupported island of {area_mm2:.2} mm² starts in layer {layer}, at {:.1}", .at.truncate())]
    Island { area_mm2: f64, layer: usize, at: DVec3 },
    #[error("{volume_mm3:.0} mm³ of liquid resin is trapped in layers {first} to {last}; give it a drain hole")]
    Trapped { volume_mm3: f64, first: usize, last: usize, at: DVec3 },
    #[error("There are {count} more unsupported islands")]
    MoreIslands { count: usize, at: DVec3 },
    #[error("There are {count} more pockets of trapped resin")]
    MoreTrapped { count: usize, at: DVec3 },
}

impl Diagnostic for Flaw {
    fn kind(&self) -> (Severity, &'static str) {
        match self {
            Self::Island { .. } | Self::MoreIslands { .. } => (Severity::Warning, "island"),
            Self::Trapped { .. } | Self::MoreTrapped { .. } => (Severity::Warning, "trapped-resin"),
        }
    }

    fn place(&self) -> Option<DVec3> {
        let (Self::Island { at, .. }
        | Self::Trapped { at, .. }
        | Self::MoreIslands { at, .. }
        | Self::MoreTrapped { at, .. }) = *self;
        Some(at)
    }
}

/// Why a job cannot go on with another's masks.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum JointError {
    #[error("the layer height and the projector cannot change during a job")]
    OtherSetup,
    #[error("the changed design ends below the present layer")]
    NewEndsBelow,
    #[error("the job ends below the layer of the change")]
    OldEndsBelow,
}

pub(super) fn coarse(region: &Region) -> Region {
    region.simplified(COARSE_MM)
}

/// The islands of a layer that rest on nothing in the layer below.
pub(super) fn loose_islands(layer: &Region, below: &Region) -> Vec<Region> {
    let cures = |island: &Region| island.area_mm2() >= LEAST_ISLAND_MM2;
    let footing = below.keep_islands(cures);
    layer.islands().into_iter().filter(|island| cures(island) && !overlap(island, &footing)).collect()
}

fn cured(layer: &Layer) -> Region {
    coarse(&layer.part.union(&layer.supports))
}

pub(super) fn find(layers: &[Layer], layer_height_mm: f64) -> Vec<Flaw> {
    let _span = tracing::debug_span!("flaws").entered();
    let cured: Vec<Region> = layers.par_iter().map(cured).collect();
    let loose = |index: usize| island_flaws(&cured[index], &cured[index - 1], index, layers[index].z_mm);
    let islands = (1..layers.len()).into_par_iter().flat_map_iter(loose).collect();
    let mut trapped = Vec::new();
    for pocket in sealed_pockets(&cured) {
        let volume_mm3 = volume_mm3(&pocket, layer_height_mm);
        if volume_mm3 >= LEAST_POCKET_MM3 {
            let (middle, island) = &pocket[pocket.len() / 2];
            let at = inner_point(island).extend(layers[*middle].z_mm);
            trapped.push(Flaw::Trapped {
                volume_mm3,
                first: pocket[0].0 + 1,
                last: pocket[pocket.len() - 1].0 + 1,
                at,
            });
        }
    }
    [capped(islands), capped(trapped)].concat()
}

/// What would hang in the air if a job went on with another's masks from this layer.
pub fn joint(old: &Stack, new: &Stack, layer: usize) -> Result<Vec<Finding>, JointError> {
    if (old.optics.size_px, old.settings.layer_height_mm) != (new.optics.size_px, new.settings.layer_height_mm) {
        return Err(JointError::OtherSetup);
    }
    let next = new.layers.get(layer).ok_or(JointError::NewEndsBelow)?;
    let Some(below) = layer.checked_sub(1).and_then(|below| old.layers.get(below)) else { return Ok(Vec::new()) };
    Ok(Finding::list(capped(island_flaws(&cured(next), &cured(below), layer, next.z_mm))))
}

fn island_flaws(cured: &Region, below: &Region, index: usize, z_mm: f64) -> Vec<Flaw> {
    let flaw = |island: &Region| Flaw::Island {
        area_mm2: island.area_mm2(),
        layer: index + 1,
        at: inner_point(island).extend(z_mm),
    };
    loose_islands(cured, below).iter().map(flaw).collect()
}

/// The first few flaws of one kind, and one that counts the rest.
fn capped(mut flaws: Vec<Flaw>) -> Vec<Flaw> {
    if let Some(count) = flaws.len().checked_sub(MOST_NAMED).filter(|&count| count > 1) {
        flaws.truncate(MOST_NAMED + 1);
        flaws[MOST_NAMED] = match flaws[MOST_NAMED] {
            Flaw::Island { at, .. } | Flaw::MoreIslands { at, .. } => Flaw::MoreIslands { count, at },
            Flaw::Trapped { at, .. } | Flaw::MoreTrapped { at, .. } => Flaw::MoreTrapped { count, at },
        };
    }
    flaws
}

/// A pocket that is open to the table drains once the part is taken off.
fn sealed_pockets(cured: &[Region]) -> Vec<Pocket> {
    let filled: Vec<Region> = cured.par_iter().map(|region| region.outlines_and_holes().0).collect();
    let air: Vec<Region> = filled.par_iter().zip(cured).map(|(filled, cured)| filled.difference(cured)).collect();
    let is_covered = |(layer, island): &(usize, Region)| {
        let covers = |other: usize| filled.get(other).is_some_and(|filled| island.difference(filled).is_empty());
        covers(layer.wrapping_sub(1)) && covers(layer + 1)
    };
    // An opening is most often at one of the ends.
    let is_sealed = |pocket: &Pocket| pocket.last().is_some_and(is_covered) && pocket.iter().all(is_covered);
    pockets(&air).into_par_iter().filter(is_sealed).collect()
}
