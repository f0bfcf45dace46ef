//! Compares the beads with the areas that the document asks for.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::tally::{Spot, Tally};
use super::{covered_area, is_within, stands, strokes};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::gcode::{Move, Program, Role};
use crate::geometry::tolerance::GCODE_STEP_MM;
use crate::geometry::{Edge, EdgeGrid, path};
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::slice::{self, SliceError, design};

const SAMPLE_MM: f64 = 1.0;
/// Fewer samples in one layer are the tips and slivers that no bead fits.
const LEAST_SAMPLES: usize = 4;
/// A bead's middle may be this far outside the design.
const SPILL_MM: f64 = 0.3;
/// The share of a solid area's volume that may lack or be over, beyond a strip along its outline.
const VOLUME_SLACK: f64 = 0.1;
const OUTLINE_SLACK_MM: f64 = 0.1;
/// The heights of moves are no truer than this.
const SINGLE_PRECISION_MM: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Amount {
    #[error("less")]
    Missing,
    #[error("more")]
    Surplus,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DesignFault {
    #[error("{tool} lays {amount} than the design has in a layer, at {at:.2}")]
    InLayer { tool: String, amount: Amount, at: DVec3 },
    #[error("{tool} lays {amount} than the design has, at {at:.2}")]
    InSpace { tool: String, amount: Amount, at: DVec3 },
    #[error("the job is not compared with the design: {0}")]
    NotCompared(SliceError),
}

impl Diagnostic for DesignFault {
    fn kind(&self) -> (Severity, &'static str) {
        let check = match self {
            Self::InLayer { amount, .. } | Self::InSpace { amount, .. } => match amount {
                Amount::Missing => "missing",
                Amount::Surplus => "surplus",
            },
            Self::NotCompared(_) => "design",
        };
        (Severity::Warning, check)
    }
}

pub fn check(
    program: &Program,
    document: &Document,
    lift_mm: f64,
    progress: &Progress,
) -> Result<Vec<Finding>, Cancelled> {
    let _span = tracing::debug_span!("design").entered();
    let machine = &document.machine;
    let uncompared = |cause: SliceError| match cause {
        SliceError::Cancelled(cancelled) => Err(cancelled),
        cause => Ok(vec![DesignFault::NotCompared(cause).into()]),
    };
    if slice::is_nonplanar(document) {
        let compare = |sliced| Ok(Finding::list(strokes::check(program, &sliced, machine)));
        return slice::slice(document, &mut slice::Cache::default(), progress).map_or_else(uncompared, compare);
    }
    let areas = match design::areas(document, progress) {
        Ok(areas) => areas,
        Err(cause) => return uncompared(cause),
    };
    let bed = covered_area(program, machine, &[], stands);
    let is_of_part = |step: &&Move| stands(step) && step.role.is_part() && step.role != Role::Ironing && !step.is_copy;
    let mut beads: Vec<&Move> =
        program.moves.iter().filter(is_of_part).filter(|step| bed.is_some_and(|bed| is_within(bed, step))).collect();
    beads.sort_by(|a, b| a.end.z.total_cmp(&b.end.z));
    let comparison = Comparison {
        tallest_mm: beads.iter().map(|bead| bead.height_mm).fold(0.0, f32::max).into(),
        grids: areas.par_iter().map(|area| EdgeGrid::new(&area.region)).collect(),
        areas: &areas,
        beads: &beads,
        lift_mm,
    };
    let courses: Vec<&[&Move]> =
        beads.chunk_by(|a, b| (a.layer, a.tool, a.end.z) == (b.layer, b.tool, b.end.z)).collect();
    let mut faults: Vec<(Amount, Spot)> = areas.par_iter().filter_map(|area| comparison.unfilled(area)).collect();
    progress.check()?;
    faults.par_extend(courses.par_iter().filter_map(|course| comparison.outside(course)));

    let mut tally = Tally::new();
    for (amount, spot) in faults {
        tally.add(spot, DesignFault::InLayer { tool: machine.name_tool(spot.tool), amount, at: spot.at });
    }
    Ok(Finding::list(tally.into_vec()))
}

struct Comparison<'a> {
    areas: &'a [design::DesignArea],
    grids: Vec<EdgeGrid>,
    /// By height.
    beads: &'a [&'a Move],
    tallest_mm: f64,
    lift_mm: f64,
}

fn flat(bead: &Move) -> (DVec2, DVec2) {
    (bead.start.truncate().as_dvec2(), bead.end.truncate().as_dvec2())
}

impl Comparison<'_> {
    /// An outline without its wall, or a solid area with the wrong volume.
    fn unfilled(&self, area: &design::DesignArea) -> Option<(Amount, Spot)> {
        let middle_mm = area.z_mm + self.lift_mm - area.height_mm / 2.0;
        let from = self.beads.partition_point(|bead| f64::from(bead.end.z) < middle_mm - SINGLE_PRECISION_MM);
        let near = self.beads[from..].iter().take_while(|bead| f64::from(bead.end.z) < middle_mm + self.tallest_mm);
        let bounds = area.region.bounds().grown(SPILL_MM);
        let is_own = |bead: &&&Move| {
            area.is_for(bead.tool.into())
                && f64::from(bead.end.z - bead.height_mm) < middle_mm - SINGLE_PRECISION_MM
                && bounds.contains(flat(bead).1)
        };
        let own: Vec<&Move> = near.filter(is_own).copied().collect();
        let line = own.first().or(self.beads.get(from)).or(self.beads.last()).map_or(1, |bead| bead.line as usize);
        let spot = |at: DVec2| Spot { tool: area.tool, line, at: at.extend(area.z_mm + self.lift_mm) };
        if area.has_walls {
            let edges = own.iter().map(|bead| flat(bead)).map(|(from, to)| Edge { from, to, ring: 0, index: 0 });
            let laid = (!own.is_empty()).then(|| EdgeGrid::from_edges(edges.collect()));
            let walls = area.region.offset(-area.line_width_mm / 2.0).simplified(area.line_width_mm / 4.0);
            let samples = walls
                .rings()
                .iter()
                .flat_map(|ring| path::ring_edges(ring))
                .flat_map(|(a, b)| path::subdivide(a, b, SAMPLE_MM));
            let is_bare =
                |at: &DVec2| laid.as_ref().is_none_or(|laid| laid.nearest(*at, 1.5 * area.line_width_mm).is_none());
            if let Some(at) = samples.filter(is_bare).nth(LEAST_SAMPLES - 1) {
                return Some((Amount::Missing, spot(at)));
            }
        }
        let laid_mm2: f64 = own.iter().map(|bead| f64::from(bead.volume_mm3 / bead.height_mm)).sum();
        let (wanted_mm2, slack_mm2) = (area.region.area_mm2(), OUTLINE_SLACK_MM * area.region.perimeter_mm() + 1.0);
        let is_off = (laid_mm2 - area.flow * wanted_mm2).abs() > VOLUME_SLACK * wanted_mm2 + slack_mm2;
        let amount = if laid_mm2 < area.flow * wanted_mm2 { Amount::Missing } else { Amount::Surplus };
        (area.is_solid && is_off).then(|| (amount, spot(bounds.center())))
    }

    /// Beads of one tool at one height, where the design has none of that tool.
    fn outside(&self, course: &[&Move]) -> Option<(Amount, Spot)> {
        let first = course[0];
        let top_mm = f64::from(first.end.z) - self.lift_mm;
        let bottom_mm = top_mm - f64::from(first.height_mm);
        let is_beside = |area: &design::DesignArea| {
            area.is_for(first.tool.into())
                && area.z_mm > bottom_mm - GCODE_STEP_MM
                && area.z_mm - area.height_mm < top_mm + GCODE_STEP_MM
        };
        let grids: Vec<&EdgeGrid> =
            self.areas.iter().zip(&self.grids).filter(|(area, _)| is_beside(area)).map(|(_, grid)| grid).collect();
        let is_outside = |at: DVec2| {
            !grids.iter().any(|grid| grid.contains(at)) && grids.iter().all(|grid| grid.nearest(at, SPILL_MM).is_none())
        };
        // A sloped bead is at this height only at its end.
        let start = |bead: &Move| if bead.start.z == bead.end.z { flat(bead).0 } else { flat(bead).1 };
        let samples = course
            .iter()
            .flat_map(|&bead| path::subdivide(start(bead), flat(bead).1, SAMPLE_MM).map(move |at| (bead, at)));
        let (bead, at) = samples.filter(|(_, at)| is_outside(*at)).nth(LEAST_SAMPLES - 1)?;
        Some((Amount::Surplus, Spot { at: at.extend(bead.end.z.into()), ..bead.into() }))
    }
}
