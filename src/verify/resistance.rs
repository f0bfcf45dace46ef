//! Works out each net's resistance from the beads that a job lays, and compares it with the net's limit.

use super::nets;
use crate::circuit::resistance::{self, Bead, Resistances};
use crate::circuit::{Circuit, Rules, TooResistive};
use crate::gcode::{Move, Program};
use crate::geometry::Bounds;
use crate::progress::{Cancelled, Progress};

/// The conductor that a job lays.
#[derive(Clone, Debug)]
pub struct LaidNets {
    /// Where the job prints it.
    pub circuit: Circuit,
    pub resistances: Resistances,
    /// For each of its beads, the place among the program's moves.
    #[cfg_attr(not(feature = "gui"), expect(dead_code, reason = "only the window shows it"))]
    pub moves: Vec<usize>,
}

impl LaidNets {
    pub(super) fn new(
        program: &Program,
        circuit: Circuit,
        rules: &Rules,
        bed: Bounds,
        progress: &Progress,
    ) -> Result<Self, Cancelled> {
        let conducts = |(_, step): &(usize, &Move)| nets::conducts(step, rules, bed) && step.role.is_part();
        let bead = |(index, step): (usize, &Move)| {
            let (width_mm, length_mm) = (2.0 * nets::half_width_mm(step), step.start.distance(step.end));
            let section_mm2 = f64::from(step.volume_mm3) / if length_mm > 0.0 { length_mm.into() } else { width_mm };
            (index, Bead { axis: nets::axis(step), width_mm, height_mm: nets::height_mm(step), section_mm2 })
        };
        let (moves, beads): (Vec<usize>, Vec<Bead>) =
            program.moves.iter().enumerate().filter(conducts).map(bead).unzip();
        Ok(Self { resistances: resistance::laid(&circuit, rules, &beads, progress)?, circuit, moves })
    }

    pub(super) fn over_limits(&self) -> Vec<TooResistive> {
        let measured = self.circuit.nets.iter().zip(&self.resistances.nets);
        measured.filter_map(|(net, found)| TooResistive::of(net, found.as_ref()?)).collect()
    }
}
