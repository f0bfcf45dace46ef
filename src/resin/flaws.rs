//! What would go wrong in the vat: islands that cure onto nothing, and liquid that is sealed in.

use rayon::prelude::*;

use super::pockets::{Pocket, inner_point, overlap, pockets, volume_mm3};
use super::{Layer, Stack};
use crate::finding::Finding;
use crate::geometry::Region;

/// How far an outline may stray for the purpose of these checks, and of planning cavities and supports.
pub(super) const COARSE_MM: f64 = 0.015;
/// A speck smaller than this does not cure.
const LEAST_ISLAND_MM2: f64 = 0.01;
const LEAST_POCKET_MM3: f64 = 0.5;
const MOST_NAMED: usize = 20;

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

pub(super) fn findings(layers: &[Layer], layer_height_mm: f64) -> Vec<Finding> {
    let cured: Vec<Region> = layers.par_iter().map(cured).collect();
    let loose = |index: usize| {
        let islands = loose_islands(&cured[index], &cured[index - 1]);
        Vec::from_iter(islands.iter().map(|island| island_finding(island, index, layers[index].z_mm)))
    };
    let islands = (1..layers.len()).into_par_iter().flat_map_iter(loose).collect();
    let trapped = sealed_pockets(&cured).into_iter().filter_map(|pocket| {
        let (volume_mm3, (first, _), (middle, island)) =
            (volume_mm3(&pocket, layer_height_mm), &pocket[0], &pocket[pocket.len() / 2]);
        let message = format!(
            "{volume_mm3:.0} mm³ of liquid resin is trapped in layers {} to {}; give it a drain hole",
            first + 1,
            pocket[pocket.len() - 1].0 + 1
        );
        let at = || inner_point(island).extend(layers[*middle].z_mm);
        (volume_mm3 >= LEAST_POCKET_MM3).then(|| Finding::warning("trapped-resin", message).at(at()))
    });
    [capped(islands, "unsupported islands"), capped(trapped.collect(), "pockets of trapped resin")].concat()
}

/// What would hang in the air if a job went on with another's masks from this layer, or why it cannot.
pub fn joint(old: &Stack, new: &Stack, layer: usize) -> Result<Vec<Finding>, &'static str> {
    if (old.optics.size_px, old.settings.layer_height_mm) != (new.optics.size_px, new.settings.layer_height_mm) {
        return Err("the layer height and the projector cannot change during a job");
    }
    let next = new.layers.get(layer).ok_or("the changed design ends below the present layer")?;
    let Some(below) = layer.checked_sub(1).and_then(|below| old.layers.get(below)) else { return Ok(Vec::new()) };
    let islands = loose_islands(&cured(next), &cured(below));
    Ok(capped(islands.iter().map(|island| island_finding(island, layer, next.z_mm)).collect(), "unsupported islands"))
}

fn island_finding(island: &Region, layer: usize, z_mm: f64) -> Finding {
    let (area_mm2, at) = (island.area_mm2(), inner_point(island));
    let message = format!("An unsupported island of {area_mm2:.2} mm² starts in layer {}, at {at:.1}", layer + 1);
    Finding::warning("island", message).at(at.extend(z_mm))
}

fn capped(mut findings: Vec<Finding>, noun: &str) -> Vec<Finding> {
    if let Some(more) = findings.len().checked_sub(MOST_NAMED).filter(|more| *more > 1) {
        findings.truncate(MOST_NAMED + 1);
        findings[MOST_NAMED].message = format!("There are {more} more {noun}");
    }
    findings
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
