//! Finds beads that rest on nothing: not on the bed, not on material or support, and not on a bridge's two anchors.

use glam::DVec3;

use super::inserts::{self, Insert};
use super::tally::{Spot, Tallied, Tally};
use super::{covered_area, is_within, stands};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, Program, Role};
use crate::geometry::{HeightMap, path};
use crate::progress::{Cancelled, Progress};
use crate::settings::Machine;

const CELL_MM: f64 = 0.2;
const SAMPLE_MM: f64 = 0.4;
/// A bead settles on what lies this far under it.
const SAG_MM: f64 = 0.15;
/// Supports end this far under the part, so that they come off.
const SUPPORT_GAP_MM: f64 = 0.4;
/// How far a wall can reach out from the nearest material, or bend away from a straight bridge.
const WALL_REACH_MM: f64 = 1.0;
/// The same inside the part, where lines turn between those of sparse infill.
const FILL_REACH_MM: f64 = 3.0;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{tool} lays a bead in mid-air in layer {layer}, at {at:.2}")]
pub struct MidAir {
    pub tool: String,
    /// From 1.
    pub layer: u32,
    pub at: DVec3,
}

impl Diagnostic for MidAir {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "mid-air")
    }
}

/// A stretch of one stroke with nothing right under it.
#[derive(Default)]
struct Span<'a> {
    anchor: Option<DVec3>,
    /// The places where material would have to be.
    samples: Vec<(DVec3, &'a Move)>,
}

/// Beads before `first_line` only carry the others.
pub fn check(
    program: &Program,
    machine: &Machine,
    inserts: &[Insert],
    first_line: usize,
    progress: &Progress,
) -> Result<Vec<Tallied<MidAir>>, Cancelled> {
    let _span = tracing::debug_span!("footing").entered();
    let Some(area) = covered_area(program, machine, inserts, stands) else { return Ok(Vec::new()) };
    let mut height_map = HeightMap::new(area, CELL_MM);
    let beads: Vec<&Move> =
        program.moves.iter().filter(|step| stands(step) && !step.is_copy && is_within(area, step)).collect();
    let (mut tally, mut passed) = (Tally::new(), 0);
    // Beads at one height cannot carry each other. Sloped ones can, once their stroke is done.
    let is_beside = |a: &&Move, b: &&Move| a.layer == b.layer && a.end.z == b.start.z;
    for course in beads.chunk_by(is_beside) {
        progress.check()?;
        let done = program.moves_through(course[0].line as usize);
        inserts::raise(&mut height_map, inserts, std::mem::replace(&mut passed, done)..done);
        for stroke in course.chunk_by(|a, b| a.end == b.start).filter(|stroke| stroke[0].line as usize >= first_line) {
            let mut span = Span::default();
            for (bead, under) in stroke.iter().flat_map(|&bead| undersides(bead).map(move |under| (bead, under))) {
                if under.z <= 0.0 || height_map.reaches(under, f64::from(bead.width_mm) + CELL_MM / 2.0) {
                    span.close(Some(under), &height_map, machine, &mut tally);
                } else {
                    span.samples.push((under, bead));
                }
            }
            span.close(None, &height_map, machine, &mut tally);
        }
        for bead in course {
            let is_support = matches!(bead.role, Role::Support | Role::SupportInterface | Role::Raft);
            let lift = DVec3::Z * if is_support { SUPPORT_GAP_MM } else { 0.0 };
            height_map.raise_along(bead.start.as_dvec3() + lift, bead.end.as_dvec3() + lift);
        }
    }
    Ok(tally.into_vec())
}

fn undersides(bead: &Move) -> impl Iterator<Item = DVec3> {
    let is_support = matches!(bead.role, Role::Support | Role::SupportInterface);
    let down = DVec3::Z * (f64::from(bead.height_mm) + SAG_MM + if is_support { SUPPORT_GAP_MM } else { 0.0 });
    let (from, to) = (bead.start.as_dvec3() - down, bead.end.as_dvec3() - down);
    let count = (from.distance(to) / SAMPLE_MM) as usize + 1;
    (0..=count).map(move |step| from.lerp(to, step as f64 / count as f64))
}

impl Span<'_> {
    /// Ends the span at an anchor, or with its stroke.
    fn close(&mut self, anchor: Option<DVec3>, height_map: &HeightMap, machine: &Machine, tally: &mut Tally<MidAir>) {
        let bridge = std::mem::replace(&mut self.anchor, anchor).zip(anchor);
        let hangs = |&(under, bead): &(DVec3, &Move)| {
            let is_wall = matches!(bead.role, Role::ExternalPerimeter | Role::Perimeter | Role::OverhangPerimeter);
            let reach_mm = if is_wall { WALL_REACH_MM } else { FILL_REACH_MM }.max(2.0 * f64::from(bead.width_mm));
            let off_bridge =
                |(a, b): (DVec3, DVec3)| path::distance_to_segment(a.truncate(), b.truncate(), under.truncate());
            bridge.is_none_or(|ends| off_bridge(ends) > reach_mm) && !height_map.reaches(under, reach_mm)
        };
        if let Some((under, bead)) = self.samples.drain(..).find(hangs) {
            let at = under.with_z(bead.end.z.into());
            let fault = MidAir { tool: machine.name_tool(bead.tool.into()), layer: bead.layer + 1, at };
            tally.add(Spot { at, ..bead.into() }, fault);
        }
    }
}
