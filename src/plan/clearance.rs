//! Checks that the head has room: between objects that are printed in turn, and at its dump area and brush.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec2;

use super::PlanError;
use crate::geometry::Rect;
use crate::settings::{Head, Machine, SettingsError, key};
use crate::slice::{Island, Layer};

/// Air between the head and anything laid.
pub const MARGIN_MM: f64 = 1.0;

struct StandingObject {
    object: usize,
    footprint: Rect,
    top_mm: f64,
    tools: BTreeSet<u32>,
}

/// The order in which a band's objects are printed: lowest first, so that only the last may rise past the gantry.
pub fn sequence<'a>(
    machine: &Machine,
    names: &[String],
    band: impl Iterator<Item = &'a Layer>,
) -> Result<Vec<usize>, PlanError> {
    let mut standing: BTreeMap<usize, StandingObject> = BTreeMap::new();
    let mut floor_mm = f64::INFINITY;
    for island in band.flat_map(|layer| &layer.islands) {
        let Some(object) = island.object else { continue };
        let known = standing.entry(object).or_insert(StandingObject {
            object,
            footprint: Rect::EMPTY,
            top_mm: 0.0,
            tools: BTreeSet::new(),
        });
        known.footprint = known.footprint.union(island.outline.bounds());
        known.top_mm = known.top_mm.max(island.z_mm);
        known.tools.insert(island.tool);
        floor_mm = floor_mm.min(island.z_mm);
    }
    let mut order: Vec<StandingObject> = standing.into_values().collect();
    order.sort_by(|a, b| a.top_mm.total_cmp(&b.top_mm));
    for (index, earlier) in order.iter().enumerate() {
        let (rise_mm, at) = (earlier.top_mm - floor_mm, earlier.footprint.center().extend(earlier.top_mm));
        for later in &order[index + 1..] {
            if let Some(gantry_mm) = machine.printer.gantry_height_mm.filter(|&gantry_mm| rise_mm > gantry_mm) {
                return Err(PlanError::UnderGantry { object: names[earlier.object].clone(), rise_mm, gantry_mm, at });
            }
            let gap_mm = earlier.footprint.gap_mm(later.footprint);
            for &tool in &later.tools {
                let needed_mm = sweep_mm(machine, tool, rise_mm) + MARGIN_MM;
                if gap_mm < needed_mm {
                    let (earlier, later) = (names[earlier.object].clone(), names[later.object].clone());
                    return Err(PlanError::TooClose {
                        earlier,
                        later,
                        tool: machine.name_tool(tool),
                        gap_mm,
                        needed_mm,
                        at,
                    });
                }
            }
        }
    }
    Ok(order.iter().map(|standing| standing.object).collect())
}

/// How far from the active tip any head reaches sideways, up to a height above that tip.
pub fn sweep_mm(machine: &Machine, tool: u32, rise_mm: f64) -> f64 {
    let radius_mm = |head: &Head, rise_mm: f64| match rise_mm >= head.tip_length_mm {
        true => head.holder_radius_mm,
        false => head.tip_diameter_mm + rise_mm * head.tip_half_angle_deg.to_radians().tan(),
    };
    let active = &machine.tools[tool as usize].head;
    let idle = machine.tools.iter().map(|other| &other.head).filter_map(|head| {
        let rise_mm = rise_mm - head.idle_lift_mm?;
        (rise_mm > 0.0).then(|| (head.offset_mm - active.offset_mm).truncate().length() + radius_mm(head, rise_mm))
    });
    let copies_mm = active.copy_offsets_mm.iter().map(|offset| offset.length()).fold(0.0, f64::max);
    idle.fold(radius_mm(active, rise_mm) + copies_mm, f64::max)
}

/// The height of each island and the box around it, its parallel copies included.
pub fn footprints(machine: &Machine, layers: &[Layer]) -> Vec<(f64, Rect)> {
    let with_copies = |island: &Island| {
        let own = if island.outline.is_empty() { island.bounds() } else { island.outline.bounds() };
        let offsets = [DVec2::ZERO].into_iter().chain(machine.tools[island.tool as usize].head.copy_offsets_mm.clone());
        let z_mm = island.z_mm;
        offsets.map(move |offset| (z_mm, own.shifted(offset)))
    };
    layers.iter().flat_map(|layer| &layer.islands).flat_map(with_copies).collect()
}

/// Refuses a dump area or a brush that the job covers, and parallel copies that land on the job or off the bed.
pub fn check_tool(machine: &Machine, tool: u32, layers: &[Layer]) -> Result<(), SettingsError> {
    let head = &machine.tools[tool as usize].head;
    let refuse = |key: &'static str, problem: &str| {
        Err(SettingsError::Impossible { owner: machine.name_tool(tool), key, problem: problem.into() })
    };
    let of_parts = || layers.iter().flat_map(|layer| &layer.islands).filter(|island| island.object.is_some());
    let wipe_mm = if head.bucket_at().is_some() { head.dump_wipe_mm } else { DVec2::ZERO };
    if let Some(at) = head.dump_at_mm
        && of_parts().any(|island| island.outline.contains(at) || island.outline.contains(at + wipe_mm))
    {
        return refuse(key!(Head::dump_at_mm).name(), "lies under the job; move the parts or the dump area");
    }
    if let Some(at) = head.brush_at_mm {
        let brush: Rect = [at.truncate(), at.truncate() + head.brush_stroke_mm].into_iter().collect();
        if of_parts().any(|island| {
            island.outline.bounds().gap_mm(brush) < sweep_mm(machine, tool, (island.z_mm - at.z).max(0.0)) + MARGIN_MM
        }) {
            return refuse(
                key!(Head::brush_at_mm).name(),
                "is so near the job that the head would hit it; move the parts or the brush",
            );
        }
    }
    for &offset in &head.copy_offsets_mm {
        let own = of_parts()
            .filter(|island| island.tool == tool)
            .fold(Rect::EMPTY, |all, island| all.union(island.outline.bounds()));
        let copy = own.shifted(offset);
        if !Rect::from(machine.build_volume()).encloses(copy) {
            return refuse(key!(Head::copy_offsets_mm).name(), "puts a copy off the bed");
        }
        if of_parts().any(|island| island.outline.bounds().meets(copy)) {
            return refuse(
                key!(Head::copy_offsets_mm).name(),
                "puts a copy on top of the job; the parts must be narrower than the distance between the tips",
            );
        }
    }
    Ok(())
}
