//! Skirt, brim and raft.

use crate::finding::Finding;
use crate::geometry::{Rect, Region};
use crate::settings::Adhesion;
use crate::slice::context::SliceContext;
use crate::slice::findings::SliceFinding;
use crate::slice::toolpaths::fill;
use crate::slice::{Island, Layer, Role, Run, SettingsId};

/// Adds what the job asks for around or under `layers`, and returns how far that lifted them.
pub fn add(
    context: &SliceContext,
    settings_id: SettingsId,
    layers: &mut Vec<Layer>,
    findings: &mut Vec<Finding>,
) -> f64 {
    let _span = tracing::debug_span!("adhesion").entered();
    let (job, settings) = (&context.job, &context.settings[settings_id]);
    let tool = settings.print.tool;
    let machine = &context.document.machine;
    let Some(first) = layers.first() else { return 0.0 };
    let (z_mm, bead) = (first.z_mm, settings.bead(first.height_mm.min(settings.tip_mm)));
    let reach = Rect::from(machine.reach(&machine.tools[tool as usize].head)).grown(-settings.width_mm);
    let footprint = Region::union_of(first.islands.iter().map(|island| &*island.outline)).outlines_and_holes().0;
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
            return add_raft(context, settings_id, &area, layers);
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
        let left_out = count as usize - phases.len();
        findings.push(SliceFinding::LoopsOffBed { adhesion: job.adhesion, left_out, count }.into());
    }
    let island = Island::plain(settings_id, tool, z_mm, outline, phases);
    if island.strokes().next().is_some() {
        layers[0].islands.insert(0, island);
    }
    0.0
}

/// An open base that grips the bed and comes off it, under layers that close toward the top.
fn add_raft(context: &SliceContext, settings_id: SettingsId, area: &Region, layers: &mut Vec<Layer>) -> f64 {
    let (job, settings) = (&context.job, &context.settings[settings_id]);
    let mut raft: Vec<Layer> = Vec::new();
    let mut z_mm = 0.0;
    for index in 0..job.raft_layers {
        let height_mm =
            if index == 0 { layers[0].height_mm } else { settings.print.layer_height_mm }.min(settings.tip_mm);
        z_mm += height_mm;
        let bead = settings.bead(height_mm);
        let pitch_mm = bead.spacing_mm * f64::from(job.raft_layers - index).min(3.0);
        let island = |outline: Region| {
            let inside = outline.offset(-0.85 * bead.spacing_mm);
            let lines = fill::zigzag(
                &inside,
                bead,
                Role::Raft,
                (90.0 * f64::from(index)).to_radians(),
                pitch_mm,
                bead.spacing_mm,
            );
            let phases = vec![bead.rings(Role::Raft, &outline), lines];
            Island::plain(settings_id, settings.print.tool, z_mm, outline.offset(bead.spacing_mm / 2.0), phases)
        };
        raft.push(Layer { z_mm, height_mm, islands: area.islands().into_iter().map(island).collect() });
    }
    let lift_mm = z_mm + job.raft_gap_mm;
    for layer in layers.iter_mut() {
        layer.z_mm += lift_mm;
        layer.islands.iter_mut().for_each(|island| island.z_mm += lift_mm);
    }
    layers.splice(0..0, raft);
    lift_mm
}
