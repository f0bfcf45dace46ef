//! Compares the beads of a job that is not flat with the strokes that its document gives.

use super::design::{Amount, DesignFault};
use super::stands;
use super::tally::{Spot, Tallied, Tally};
use crate::gcode::{Move, Program};
use crate::geometry::{PointGrid, path};
use crate::settings::Machine;
use crate::slice::Sliced;

/// A bead is in its place if it is this near a stroke of its tool.
const WITHIN_MM: f64 = 0.6;
/// Fewer stray samples are the ends of strokes.
const LEAST_SAMPLES: usize = 4;

pub fn check(program: &Program, sliced: &Sliced, machine: &Machine) -> Vec<Tallied<DesignFault>> {
    let bed = machine.build_volume();
    let is_of_part = |step: &&Move| {
        stands(step)
            && !step.is_copy
            && [step.start, step.end].iter().all(|end| bed.grown(1.0).contains(end.as_dvec3()))
    };
    let laid = program.moves.iter().filter(is_of_part).flat_map(|bead| {
        path::subdivide_in_space(bead.start.as_dvec3(), bead.end.as_dvec3(), WITHIN_MM)
            .map(move |at| Spot { at, ..bead.into() })
    });
    let wanted = sliced.layers.iter().flat_map(|layer| &layer.islands).flat_map(|island| {
        let places = island.moves().flat_map(|[from, to]| path::subdivide_in_space(from, to, WITHIN_MM));
        places.map(|at| Spot { tool: island.tool, line: program.line_count(), at })
    });
    let (laid, wanted): (Vec<Spot>, Vec<Spot>) = (laid.collect(), wanted.collect());
    let strays = |spots: &[Spot], from: &[Spot]| {
        let mut cloud = PointGrid::new(WITHIN_MM);
        from.iter().for_each(|spot| cloud.insert(spot.at, spot.tool as usize));
        let is_stray = |spot: &Spot| !cloud.around(spot.at).any(|(_, tool)| tool == spot.tool as usize);
        spots.iter().copied().filter(is_stray).skip(LEAST_SAMPLES - 1).collect::<Vec<Spot>>()
    };
    let (missing, surplus) = rayon::join(|| strays(&wanted, &laid), || strays(&laid, &wanted));
    let mut tally = Tally::new();
    for (amount, spots) in [(Amount::Missing, missing), (Amount::Surplus, surplus)] {
        for spot in spots {
            tally.add(spot, DesignFault::InSpace { tool: machine.name_tool(spot.tool), amount, at: spot.at });
        }
    }
    tally.into_vec()
}
