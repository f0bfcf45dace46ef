//! Measures what the strokes of a scaffold leave open.

use std::collections::BTreeMap;
use std::fmt;

use rayon::prelude::*;
use serde::Serialize;

use super::context::SliceContext;
use super::regions::ToolLayer;
use super::regions::scaffold::ScaffoldArea;
use super::{Island, Point, SettingsId, Stroke};
use crate::geometry::{Rect, Region};

/// One scaffold of a job, as designed and as its strokes leave it. Whatever fills the pores counts as pore.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Porosity {
    pub part: String,
    pub cell: String,
    /// Of the cells as they lie in the part, with its rim.
    pub designed_porosity_percent: f64,
    pub porosity_percent: f64,
    pub designed_pore_size_mm: f64,
    /// The widest circle between the beads of a typical pore, in the middle layer.
    pub pore_size_mm: f64,
    pub strokes_per_layer: f64,
}

impl fmt::Display for Porosity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}, {}: porosity {:.1} % ", self.part, self.cell, self.porosity_percent)?;
        write!(out, "(designed {:.1} %), pores {:.2} mm ", self.designed_porosity_percent, self.pore_size_mm)?;
        write!(out, "(designed {} mm)", self.designed_pore_size_mm)
    }
}

pub fn measure(context: &SliceContext, laid: &[(&ToolLayer, Vec<Island>)]) -> Vec<Porosity> {
    let _span = tracing::debug_span!("porosity").entered();
    let mut groups: BTreeMap<(usize, usize), Vec<(usize, &ScaffoldArea)>> = BTreeMap::new();
    for (index, (tool_layer, _)) in laid.iter().enumerate() {
        for envelope in tool_layer.envelopes.iter() {
            groups.entry((tool_layer.object, envelope.base)).or_default().push((index, envelope));
        }
    }
    let strokes = |index: usize, settings_id: SettingsId| {
        let sets = laid[index].1.iter().flat_map(|island| island.phases.iter().flatten());
        sets.filter(move |set| set.settings_id == settings_id).flat_map(|set| set.runs.iter().flatten())
    };
    let of_group = |members: Vec<(usize, &ScaffoldArea)>| {
        let volume = |area: fn(&ScaffoldArea) -> f64| {
            members.iter().map(|(index, each)| area(each) * laid[*index].0.height_mm).sum::<f64>()
        };
        let whole_mm3 = volume(|envelope| envelope.region.area_mm2());
        // Parts of the same settings are laid as one.
        let mut regions: Vec<(usize, usize)> =
            members.iter().map(|(index, envelope)| (*index, envelope.settings_id)).collect();
        regions.dedup();
        let all = || regions.iter().flat_map(|&(index, settings_id)| strokes(index, settings_id));
        let (index, middle) = members[members.len() / 2];
        let print = &context.settings[middle.base].print;
        Porosity {
            part: context.parts[middle.part].part.name.clone(),
            cell: print.scaffold.to_string(),
            designed_porosity_percent: 100.0 * volume(|envelope| envelope.pores_mm2) / whole_mm3,
            porosity_percent: 100.0 * (1.0 - all().map(Stroke::volume_mm3).sum::<f64>() / whole_mm3),
            designed_pore_size_mm: print.pore_size_mm,
            pore_size_mm: typical_pore_mm(&middle.region, strokes(index, middle.settings_id)),
            strokes_per_layer: all().count() as f64 / regions.len() as f64,
        }
    };
    groups.into_values().collect::<Vec<_>>().into_par_iter().map(of_group).collect()
}

/// The median, by area, of the pores' widest circles. A large scaffold is measured around its middle.
fn typical_pore_mm<'a>(envelope: &Region, strokes: impl Iterator<Item = &'a Stroke>) -> f64 {
    let whole = envelope.bounds();
    let area = envelope
        .intersection(&Region::rectangle(Rect::around(whole.center(), (whole.size().max_element() / 3.0).max(20.0))));
    let bounds = area.bounds();
    let cover = |(from, to): (Point, Point)| Region::along(&[vec![from.flat(), to.flat()]], to.width_mm.into());
    let beads = strokes
        .flat_map(Stroke::beads)
        .filter(|(from, to)| bounds.meets([from.flat(), to.flat()].into_iter().collect()));
    let mut pores = area.difference(&Region::union_of(&beads.map(cover).collect::<Vec<_>>())).islands();
    pores.sort_by(|a, b| a.area_mm2().total_cmp(&b.area_mm2()));
    let (total_mm2, mut so_far_mm2) = (pores.iter().map(Region::area_mm2).sum::<f64>(), 0.0);
    let median = pores.iter().find(|pore| {
        so_far_mm2 += pore.area_mm2();
        so_far_mm2 >= total_mm2 / 2.0
    });
    let Some(pore) = median else { return 0.0 };
    let (mut fits_mm, mut fails_mm) = (0.0, pore.bounds().size().min_element());
    for _ in 0..16 {
        let middle_mm = f64::midpoint(fits_mm, fails_mm);
        if pore.offset_round(-middle_mm / 2.0).is_empty() {
            fails_mm = middle_mm;
        } else {
            fits_mm = middle_mm;
        }
    }
    fits_mm
}
