//! Gives every place in a plane to one part, with one set of settings.

use super::scaffold::ScaffoldArea;
use super::{Sections, WELD_MM};
use crate::geometry::Region;
use crate::project::PartRole;
use crate::slice::context::{LayerPart, SliceContext};
use crate::slice::source::Section;
use crate::slice::{RegionSettings, SettingsId};

/// The share of a plane that falls to one part with one set of settings.
pub struct PartShare {
    pub part: usize,
    pub settings_id: SettingsId,
    pub region: Region,
    /// Of a scaffold, whose region is then its struts.
    pub envelope: Option<ScaffoldArea>,
}

/// Gives every place to the last part that has it, and within that part to the last modifier.
pub fn settle(
    context: &SliceContext,
    sections: &Sections,
    parts: &[&LayerPart],
    z_mm: f64,
    on_bed: bool,
) -> Vec<PartShare> {
    let cut = |part: usize| &sections.at(part, z_mm).region;
    let outline = |present: &&LayerPart| {
        let section = present.shape.as_ref().map_or(cut(present.part), |shape| &shape.region);
        compensated(section, &context.settings[present.settings_id], on_bed)
    };
    let outlines: Vec<Region> = parts.iter().map(outline).collect();
    let mut shares = Vec::new();
    for (index, present) in parts.iter().enumerate() {
        let share = |settings_id, region| PartShare { part: present.part, settings_id, region, envelope: None };
        let cavities = context.with_role(PartRole::Cavity).filter(|&cavity| cavity > present.part).map(cut);
        let lines = parts.iter().flat_map(|present| &present.shape).map(|shape| &shape.strips);
        let later = outlines[index + 1..].iter().chain(cavities).chain(lines);
        let mut rest = later.fold(outlines[index].clone(), |rest, other| rest.difference(other));
        for &(modifier, settings_id) in present.modified.iter().rev().filter(|(_, id)| *id != present.settings_id) {
            shares.push(share(settings_id, rest.intersection(cut(modifier))));
            rest = rest.difference(cut(modifier));
        }
        shares.push(share(present.settings_id, rest));
    }
    shares.retain(|share| !share.region.is_empty());
    shares
}

/// An embedded source takes the place of its material and of its void from every part. `host` gets the material.
pub fn embed(shares: &mut Vec<PartShare>, section: &Section, host: usize, settings_id: SettingsId) {
    for share in shares.iter_mut() {
        share.region = share.region.difference(&section.region).difference(&section.void);
    }
    shares.push(PartShare { part: host, settings_id, region: section.region.clone(), envelope: None });
    shares.retain(|share| !share.region.is_empty());
}

/// A section with the size corrections of its settings.
fn compensated(section: &Region, settings: &RegionSettings, on_bed: bool) -> Region {
    let print = &settings.print;
    let mut region = section.offset(print.outline_compensation_mm);
    if print.hole_compensation_mm != 0.0 {
        let (outlines, holes) = region.outlines_and_holes();
        // The outlines less the region are the true holes, without the islands inside them.
        let air = holes.intersection(&outlines).difference(&region);
        region = outlines.without_grown(&air, print.hole_compensation_mm);
    }
    if on_bed && print.first_layer_compensation_mm > 0.0 {
        // Thin features keep their width: shrunk, they would have nothing to stand on.
        let by_mm = print.first_layer_compensation_mm;
        let thin =
            region.without_grown(&region.offset(-by_mm - settings.width_mm), by_mm + settings.width_mm + WELD_MM);
        region = region.offset(-by_mm).union(&region.within_grown(&thin.opened(2.0 * WELD_MM), by_mm + WELD_MM));
    }
    region
}
