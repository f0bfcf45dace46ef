//! Scaffolds: takes the pores out of an area, and leaves its struts.

use glam::DVec2;

use super::{PartShare, weld};
use crate::geometry::Region;
use crate::slice::SettingsId;
use crate::slice::context::{LayerPart, LayerSpec, ScaffoldLayer, SliceContext};

/// Struts that differ by less need no change to the pores.
const SAME_STRUT_MM: f64 = 1e-4;

/// The area of one scaffold in one layer, pores and all.
#[derive(Clone, Debug)]
pub struct ScaffoldArea {
    pub part: usize,
    /// The settings before anything alternates.
    pub base: SettingsId,
    pub settings_id: SettingsId,
    pub region: Region,
    pub pores_mm2: f64,
}

/// Leaves each scaffold's share its struts, and gives the pores to their tool.
pub fn carve(context: &SliceContext, layer: &LayerSpec, parts: &[&LayerPart], shares: &mut Vec<PartShare>) {
    // In rising priority.
    let scaffolds: Vec<(usize, &ScaffoldLayer)> =
        parts.iter().flat_map(|present| present.scaffolds.iter().map(|scaffold| (present.part, scaffold))).collect();
    let rank = |share: &PartShare| {
        scaffolds.iter().rposition(|(part, scaffold)| (*part, scaffold.settings_id) == (share.part, share.settings_id))
    };
    let porous: Vec<(usize, usize, Region)> = shares
        .iter()
        .enumerate()
        .filter_map(|(index, share)| Some((rank(share)?, index, share.region.clone())))
        .collect();
    if porous.is_empty() {
        return;
    }
    let whole = weld(shares.iter().map(|share| &share.region));
    let settings_of = |rank: usize| &context.settings[scaffolds[rank].1.settings_id].print;
    for (rank, index, region) in &porous {
        let ((part, scaffold), print) = (scaffolds[*rank], settings_of(*rank));
        let lane_mm = context.settings[scaffold.settings_id]
            .bead(layer.height_mm / context.divisions(layer, scaffold.settings_id) as f64)
            .spacing_mm;
        let strut_mm = f64::from(print.strut_lines) * lane_mm;
        let mut open = if print.scaffold_rim { region.within_grown(&whole, -strut_mm) } else { region.clone() };
        for (other_rank, other_index, other) in porous.iter().filter(|other| other.1 != *index) {
            let lines = f64::from(print.strut_lines.max(settings_of(*other_rank).strut_lines));
            let of_later = (lines * settings_of(*rank.max(other_rank)).strut_share_percent / 100.0).round();
            let own = if (rank, index) > (other_rank, other_index) { of_later } else { lines - of_later };
            open = open.without_grown(other, own * lane_mm);
        }
        let mut pores = scaffold.lattice.pores(region.bounds().grown(strut_mm), scaffold.bed_from_lattice);
        if (scaffold.strut_mm - strut_mm).abs() > SAME_STRUT_MM {
            pores = pores.offset((scaffold.strut_mm - strut_mm) / 2.0);
        }
        pores = pores.intersection(&open);
        if scaffold.lattice.is_open_ended && !print.scaffold_rim {
            pores = pores.difference(&turns(&pores, scaffold).without_grown(&whole, -strut_mm));
        }
        // The edge leaves slivers of pores, which the beads around them would close.
        let least_mm =
            (lane_mm / 2.0).min(print.second_pore_mm.unwrap_or(print.pore_size_mm).min(print.pore_size_mm) / 8.0);
        pores = pores.keep_islands(|pore| 2.0 * pore.area_mm2() / pore.perimeter_mm() > least_mm);

        let ScaffoldLayer { base, settings_id, .. } = *scaffold;
        shares[*index].region = region.difference(&pores);
        shares[*index].envelope =
            Some(ScaffoldArea { part, base, settings_id, region: region.clone(), pores_mm2: pores.area_mm2() });
        shares.extend(scaffold.filler.map(|settings_id| PartShare {
            part,
            settings_id,
            region: pores,
            envelope: None,
        }));
    }
    shares.retain(|share| !share.region.is_empty());
}

/// One half of each channel, left and right by turns. Closed at that end, the struts are one winding line.
fn turns(channels: &Region, scaffold: &ScaffoldLayer) -> Region {
    // One that the outline cuts lengthwise has no strut beyond it to turn into.
    let is_whole =
        |channel: &Region| channel.bounds().size().y > 0.9 * (scaffold.lattice.row_pitch_mm() - scaffold.strut_mm);
    let half = |channel: Region| {
        let bounds = channel.bounds();
        let is_odd = (bounds.center().y / scaffold.lattice.row_pitch_mm()).round() % 2.0 != 0.0;
        Region::rectangle(bounds.shifted(DVec2::X * bounds.size().x * if is_odd { 0.5 } else { -0.5 }))
    };
    let halves: Vec<Region> = channels
        .transformed(scaffold.bed_from_lattice.inverse())
        .islands()
        .into_iter()
        .filter(is_whole)
        .map(half)
        .collect();
    Region::union_of(&halves).transformed(scaffold.bed_from_lattice).intersection(channels)
}
