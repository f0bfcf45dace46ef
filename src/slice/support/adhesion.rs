//! Skirt, brim and raft.

use crate::finding::Finding;
use crate::geometry::{Rect, Region};
use crate::settings::Adhesion;
use crate::slice::context::Layout;
use crate::slice::toolpaths::fill;
use crate::slice::{Layer, Patch, Role, Run};

/// Adds what the job asks for around or under `layers`, and returns how far that lifted them.
pub fn add(layout: &Layout, style_index: usize, layers: &mut Vec<Layer>, findings: &mut Vec<Finding>) -> f64 {
    let (job, style) = (&layout.job, &layout.styles[style_index]);
    let tool = style.settings.tool;
    let machine = &layout.document.machine;
    let Some(first) = layers.first() else { return 0.0 };
    let (z_mm, bead) = (first.z_mm, style.bead(first.height_mm.min(style.tip_mm)));
    let reach = Rect::from(machine.reach(&machine.tools[tool as usize].head)).grown(-style.width_mm);
    let footprint = Region::union_of(first.patches.iter().map(|patch| &*patch.outline)).outlines_and_holes().0;
    let loops = |around: &Region, from_mm: f64, count: u32, role: Role| -> Vec<Vec<Run>> {
        let depths =
            (0..count).rev().map(|depth| around.offset_round(from_mm + (f64::from(depth) + 0.5) * bead.spacing_mm));
        depths
            .filter(|depth| reach.encloses(depth.bounds()))
            .map(|depth| bead.rings(role, &depth.simplified(job.resolution_mm)))
            .collect()
    };
    let (count, phases, outline) = match job.adhesion {
        Adhesion::None => return 0.0,
        Adhesion::Raft => {
            let area = footprint.offset_round(job.raft_margin_mm).intersection(&Region::rectangle(reach));
            return add_raft(layout, style_index, &area, layers);
        }
        Adhesion::Skirt => (
            job.skirt_loops,
            loops(&footprint.convex_hull(), job.skirt_distance_mm, job.skirt_loops, Role::Skirt),
            Region::default(),
        ),
        Adhesion::Brim => {
            let count = (job.brim_width_mm / bead.spacing_mm).round().max(1.0) as u32;
            (count, loops(&footprint, 0.0, count, Role::Brim), footprint.offset(job.brim_width_mm + bead.spacing_mm))
        }
    };
    if phases.len() < count as usize {
        let message = format!(
            "{} of the {}'s {count} loops would leave the bed and are left out",
            count as usize - phases.len(),
            job.adhesion
        );
        findings.push(Finding::warning("adhesion", message));
    }
    let patch = Patch::plain(style_index, tool, z_mm, outline, phases);
    if patch.strokes().next().is_some() {
        layers[0].patches.insert(0, patch);
    }
    0.0
}

/// An open base that grips the bed and comes off it, under layers that close toward the top.
fn add_raft(layout: &Layout, style_index: usize, area: &Region, layers: &mut Vec<Layer>) -> f64 {
    let (job, style) = (&layout.job, &layout.styles[style_index]);
    let mut raft: Vec<Layer> = Vec::new();
    let mut z_mm = 0.0;
    for index in 0..job.raft_layers {
        let height_mm = if index == 0 { layers[0].height_mm } else { style.settings.layer_height_mm }.min(style.tip_mm);
        z_mm += height_mm;
        let bead = style.bead(height_mm);
        let pitch_mm = bead.spacing_mm * f64::from(job.raft_layers - index).min(3.0);
        let patch = |island: Region| {
            let inside = island.offset(-0.85 * bead.spacing_mm);
            let lines = fill::zigzag(
                &inside,
                bead,
                Role::Raft,
                (90.0 * f64::from(index)).to_radians(),
                pitch_mm,
                bead.spacing_mm,
            );
            let phases = vec![bead.rings(Role::Raft, &island), lines];
            Patch::plain(style_index, style.settings.tool, z_mm, island.offset(bead.spacing_mm / 2.0), phases)
        };
        raft.push(Layer { z_mm, height_mm, patches: area.islands().into_iter().map(patch).collect() });
    }
    let lift_mm = z_mm + job.raft_gap_mm;
    for layer in layers.iter_mut() {
        layer.z_mm += lift_mm;
        layer.patches.iter_mut().for_each(|patch| patch.z_mm += lift_mm);
    }
    layers.splice(0..0, raft);
    lift_mm
}
