//! A tower beside the job, on which filament tools without a bucket prime.

use glam::DVec2;

use super::PlanError;
use super::schedule::LayerPass;
use crate::geometry::{Rect, Region};
use crate::settings::{Machine, PrintSettings};
use crate::slice::{Island, Role, Sliced, fill};

const SMALLEST_SIDE_MM: f64 = 14.0;
/// A slimmer tower would be knocked over.
const TALLEST_PER_SIDE: f64 = 6.0;
/// The widest gap that the next layer's lines must span.
const SPARSE_PITCH_MM: f64 = 2.5;
/// Between the tower and the job. Both are equally tall, so only the tip must fit.
const GAP_MM: f64 = 5.0;
/// Fewer changes than this do not repay the tower's solid first layer.
const LEAST_CHANGES: usize = 8;

/// Adds the tower to the passes, as the first island of the turns that build it. Returns its footprint.
pub fn add(
    machine: &Machine,
    job: &PrintSettings,
    sliced: &Sliced,
    passes: &mut [LayerPass],
    footprints: &[(f64, Rect)],
) -> Result<Option<Rect>, PlanError> {
    let _span = tracing::debug_span!("tower").entered();
    let head = |tool: u32| &machine.tools[tool as usize].head;
    let is_plastic = |tool: u32| head(tool).process.melts() && head(tool).copy_offsets_mm.is_empty();
    let needs_tower =
        |tool: u32| is_plastic(tool) && (head(tool).bucket_at().is_none() || job.prime_tower == Some(true));
    // For each pass, the turns that begin with a change to a tool that primes on the tower.
    let mut active = passes[0].turns[0].tool;
    let mut changes = |pass: &LayerPass| {
        let mut turns = Vec::new();
        for (index, turn) in pass.turns.iter().enumerate() {
            if turn.tool != active && needs_tower(turn.tool) {
                turns.push(index);
            }
            active = turn.tool;
        }
        turns
    };
    let primes: Vec<Vec<usize>> = passes.iter().map(&mut changes).collect();
    let Some(last) = primes.iter().rposition(|turns| !turns.is_empty()) else { return Ok(None) };
    // A tower rises with one layer at a time, and needs plastic in each. Otherwise tools prime on purge lines.
    let can_build = |pass: &LayerPass| !pass.is_sequential && pass.turns.iter().any(|turn| is_plastic(turn.tool));
    if job.prime_tower == Some(false) || sliced.is_nonplanar || !passes[..=last].iter().all(can_build) {
        return Ok(None);
    }

    let changed_to =
        || passes.iter().zip(&primes).flat_map(|(pass, turns)| turns.iter().map(|&turn| pass.turns[turn].tool));
    let is_below_gantry = machine.printer.gantry_height_mm.is_none_or(|gantry_mm| passes[last].z_mm < gantry_mm);
    let lines_would_do =
        job.prime_tower.is_none() && is_below_gantry && changed_to().all(|tool| head(tool).dump_at_mm.is_some());
    // Most of a tower with few changes would only carry the layers above.
    if lines_would_do && changed_to().count() < LEAST_CHANGES.max(last / 2) {
        return Ok(None);
    }

    let prime_mm3 = |tool: u32| head(tool).prime_mm3 + head(tool).max_idle_prime_mm3;
    let area_mm2 = |(pass, turns): (&LayerPass, &Vec<usize>)| {
        turns.iter().map(|&turn| prime_mm3(pass.turns[turn].tool)).fold(0.0, f64::max) * turns.len() as f64
            / pass.height_mm
    };
    let top_mm = passes[last].z_mm;
    let most_mm2 = passes.iter().zip(&primes).map(area_mm2).fold(0.0, f64::max);
    let side_mm = (most_mm2.sqrt() + 2.0).max(SMALLEST_SIDE_MM).max(top_mm / TALLEST_PER_SIDE);
    let builders =
        passes[..=last].iter().flat_map(|pass| &pass.turns).map(|turn| turn.tool).filter(|&tool| is_plastic(tool));
    let reach = builders
        .map(|tool| Rect::from(machine.reach(head(tool))))
        .reduce(|a, b| Rect { min: a.min.max(b.min), max: a.max.min(b.max) });
    let footprint = match place(job, side_mm, reach.unwrap_or(Rect::EMPTY), footprints) {
        Err(PlanError::NoRoomForTower { .. }) if lines_would_do => return Ok(None),
        placed => placed?,
    };

    let mut below_mm = 0.0;
    for (pass, turns) in passes[..=last].iter_mut().zip(&primes) {
        let filler = pass.turns.iter().position(|turn| is_plastic(turn.tool));
        let builders: Vec<usize> = if turns.is_empty() { filler.into_iter().collect() } else { turns.clone() };
        // The tower has no gap above a raft.
        let height_mm = pass.z_mm - std::mem::replace(&mut below_mm, pass.z_mm);
        for (index, &turn) in builders.iter().enumerate() {
            let tool = pass.turns[turn].tool;
            let settings_id = pass.turns[turn].islands[0].phases[0][0].settings_id;
            let bead = sliced.settings[settings_id].bead(height_mm.min(sliced.settings[settings_id].tip_mm));
            // Lines turn a quarter each layer, and so do the bands that the tools share.
            let is_turned = pass.layer % 2 == 1;
            let step = if is_turned { DVec2::X } else { DVec2::Y } * side_mm / builders.len() as f64;
            let band = Rect {
                min: footprint.min + step * index as f64,
                max: footprint.max - step * (builders.len() - 1 - index) as f64,
            };
            let share = match (pass.layer, turns.is_empty()) {
                (0, _) => 1.0,
                (_, true) => 0.0,
                (_, false) => prime_mm3(tool) / (band.size().element_product() * height_mm),
            };
            let pitch_mm = (bead.spacing_mm / share).clamp(bead.spacing_mm, SPARSE_PITCH_MM.max(bead.spacing_mm));
            let inside = Region::rectangle(band.grown(-1.35 * bead.spacing_mm));
            let lines = fill::zigzag(
                &inside,
                bead,
                Role::PrimeTower,
                if is_turned { 90_f64.to_radians() } else { 0.0 },
                pitch_mm,
                bead.spacing_mm,
            );
            // The flow is unsure at first, so the inside comes before the wall.
            let phases =
                vec![lines, bead.rings(Role::PrimeTower, &Region::rectangle(band.grown(-bead.spacing_mm / 2.0)))];
            pass.turns[turn]
                .islands
                .insert(0, Island::plain(settings_id, tool, pass.z_mm, Region::rectangle(band), phases));
        }
    }
    Ok(Some(footprint))
}

/// `footprints` holds a height and a box for everything in the job, on every layer.
fn place(job: &PrintSettings, side_mm: f64, reach: Rect, footprints: &[(f64, Rect)]) -> Result<Rect, PlanError> {
    let square = |center: DVec2| Rect::around(center, side_mm / 2.0);
    if let Some(center) = job.prime_tower_at_mm {
        let hit = footprints.iter().find(|(_, footprint)| footprint.gap_mm(square(center)) < 1.0);
        return hit.map_or(Ok(square(center)), |(z_mm, _)| Err(PlanError::TowerHits { at: center.extend(*z_mm) }));
    }
    let around =
        footprints.iter().fold(Rect::EMPTY, |all, (_, footprint)| all.union(*footprint)).grown(GAP_MM + side_mm / 2.0);
    let corners = around.corners();
    let sides = [2, 1, 3, 0].map(|corner| corners[corner].midpoint(corners[(corner + 1) % 4]));
    sides
        .into_iter()
        .chain(corners)
        .map(square)
        .find(|&tower| reach.encloses(tower))
        .ok_or(PlanError::NoRoomForTower { side_mm })
}
