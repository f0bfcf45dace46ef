//! Crossed beams where two plastics meet, which hold them together without any bond.

use glam::DVec2;
use rayon::prelude::*;

use super::{Slab, weld};
use crate::geometry::{Rect, Region};
use crate::settings::Process;
use crate::slice::context::Layout;

/// Outlines this near to each other touch.
const TOUCH_MM: f64 = 0.1;

pub fn add_beams(layout: &Layout, levels: &mut [Vec<Slab>]) {
    let before = levels.to_vec();
    levels.par_iter_mut().for_each(|slabs| {
        let is_plastic = |slab: &Slab| layout.styles[slab.zones[0].style].process == Process::Filament;
        let Some(level) = slabs.first().map(|slab| slab.level) else { return };
        let reach = 2 * layout.job.interlock_layers as usize;
        let near: Vec<&Slab> = before[level.saturating_sub(reach)..before.len().min(level + reach + 1)]
            .iter()
            .flatten()
            .filter(|slab| is_plastic(slab))
            .collect();
        let mut bodies: Vec<(usize, u32)> = near.iter().map(|slab| (slab.object, slab.tool)).collect();
        bodies.sort_unstable();
        bodies.dedup();
        for (index, &(object, first)) in bodies.iter().enumerate() {
            for &(_, second) in bodies[index + 1..].iter().filter(|other| other.0 == object) {
                let near: Vec<&Slab> = near.iter().copied().filter(|slab| slab.object == object).collect();
                join_pair(layout, slabs, &near, level, [first, second]);
            }
        }
        slabs.retain(|slab| !slab.zones.is_empty());
    });
}

/// `near` holds one object's slabs around the level, as they were before any beam.
fn join_pair(layout: &Layout, slabs: &mut Vec<Slab>, near: &[&Slab], level: usize, tools: [u32; 2]) {
    let job = &layout.job;
    let object = near[0].object;
    let of_tool = |tool: u32| near.iter().copied().filter(move |slab| slab.tool == tool);
    let here = |slab: &Slab| slab.object == object && tools.contains(&slab.tool);
    let both = weld(slabs.iter().filter(|slab| here(slab)).map(Slab::outline));
    let [first, second] = tools.map(|tool| Region::union_of(of_tool(tool).map(Slab::outline)));
    let contact = first.within_grown(&second, TOUCH_MM);
    // One wall's depth of the surface stays as it was designed.
    let skin_mm = layout.styles[near[0].zones[0].style].width_mm * 2.0;
    let band = both.offset(-skin_mm).within_grown(&contact, job.interlock_depth_mm).opened(job.interlock_width_mm);
    if band.is_empty() {
        return;
    }
    let turn = (level / job.interlock_layers as usize) % 2;
    let beams = band.intersection(&stripes(band.bounds(), job.interlock_width_mm, turn == 1));
    let gaps = band.difference(&beams);
    for (tool, gains, loses) in [(tools[0], &beams, &gaps), (tools[1], &gaps, &beams)] {
        if !slabs.iter().any(|slab| here(slab) && slab.tool == tool) {
            // The other material starts above or ends below: its beams reach into this level.
            let Some(mut slab) = of_tool(tool).next().cloned() else { continue };
            (slab.level, slab.z_mm, slab.height_mm) =
                (level, layout.levels[level].z_mm, layout.levels[level].height_mm);
            slab.reshape(|index, _| if index == 0 { gains.clone() } else { Region::default() });
            slabs.push(slab);
            continue;
        }
        for slab in slabs.iter_mut().filter(|slab| here(slab) && slab.tool == tool) {
            slab.reshape(
                |index, region| {
                    if index == 0 { weld([&region.difference(loses), gains]) } else { region.difference(&band) }
                },
            );
        }
    }
}

/// Every other band of a diagonal pattern that is fixed to the bed.
fn stripes(over: Rect, width_mm: f64, turned: bool) -> Region {
    let along = DVec2::new(if turned { -1.0 } else { 1.0 }, 1.0).normalize();
    let frame: Rect = over.corners().into_iter().map(|corner| along.with_y(-along.y).rotate(corner)).collect();
    let rows = (frame.min.y / width_mm / 2.0).floor() as i64..=(frame.max.y / width_mm / 2.0).ceil() as i64;
    let stripe = |row: i64| {
        let y = 2.0 * width_mm * row as f64;
        Rect { min: frame.min.with_y(y), max: frame.max.with_y(y + width_mm) }
            .corners()
            .map(|corner| along.rotate(corner))
            .to_vec()
    };
    Region::from_rings(&rows.map(stripe).collect::<Vec<_>>())
}
