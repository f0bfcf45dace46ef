//! Where layers start: at the slicer's comments or, without them, where beads change height.

use crate::gcode::{Layer, Move, Role};
use crate::geometry::tolerance::ROUNDING_MM;

/// A rise this much short of a layer is still one.
const HEIGHT_SLACK_MM: f64 = 1e-6;
const SAME_HEIGHT_MM: f64 = 0.005;
const USUAL_HEIGHT_MM: f64 = 0.2;
/// A greater step is a jump to another object, not the height of a bead.
const TALLEST_MM: f64 = 2.0;

pub struct Layering {
    by_comment: bool,
    /// The first move and the height of each layer that holds material.
    starts: Vec<(usize, f64)>,
    /// Where a comment opened a layer that has no material yet.
    marked_at: Option<usize>,
    stated_z_mm: Option<f64>,
    after_last_bead: usize,
    height_mm: f64,
}

impl Layering {
    pub fn new(by_comment: bool) -> Self {
        let height_mm = USUAL_HEIGHT_MM;
        Self { by_comment, starts: Vec::new(), marked_at: None, stated_z_mm: None, after_last_bead: 0, height_mm }
    }

    pub fn mark(&mut self, next_move: usize, z_mm: Option<f64>) {
        // Simplify3D announces a layer again for each of its processes.
        if z_mm.is_some() && z_mm == self.starts.last().map(|(_, last_mm)| *last_mm) {
            return;
        }
        if self.marked_at.is_none() {
            (self.marked_at, self.stated_z_mm) = (Some(next_move), None);
        }
        self.stated_z_mm = z_mm.or(self.stated_z_mm);
    }

    pub fn state_z(&mut self, z_mm: f64) {
        self.stated_z_mm = Some(z_mm);
    }

    pub fn stated_z(&self) -> Option<f64> {
        self.stated_z_mm
    }

    /// Notes a move that lays or cures material, and returns the height of its layer.
    pub fn lay(&mut self, index: usize, from_z_mm: f64, z_mm: f64, role: Role) -> f64 {
        if let Some(first) = self.marked_at.take() {
            self.open(first, self.stated_z_mm.unwrap_or(z_mm));
        } else if !self.by_comment && (role != Role::Prime || self.starts.is_empty()) {
            // A spiral rises all the time, so it gets a new layer only after a layer's height.
            let step_mm =
                if (z_mm - from_z_mm).abs() < ROUNDING_MM { SAME_HEIGHT_MM } else { self.height_mm - HEIGHT_SLACK_MM };
            match self.starts[..] {
                // What came before was the start script's purge line.
                [(_, first_mm)] if z_mm < first_mm - step_mm => {
                    self.starts.clear();
                    self.open(0, z_mm);
                }
                [.., (_, last_mm)] if (z_mm - last_mm).abs() < step_mm => {}
                _ => self.open(self.after_last_bead, z_mm),
            }
        }
        self.after_last_bead = index + 1;
        self.height_mm
    }

    fn open(&mut self, first_move: usize, z_mm: f64) {
        let below_mm = self.starts.last().map(|(_, below)| *below).filter(|below| *below <= z_mm).unwrap_or(0.0);
        if (4.0 * SAME_HEIGHT_MM..TALLEST_MM).contains(&(z_mm - below_mm)) {
            self.height_mm = z_mm - below_mm;
        }
        self.starts.push((if self.starts.is_empty() { 0 } else { first_move }, z_mm));
    }

    /// The layers. Each move learns which is its own.
    pub fn finish(mut self, moves: &mut [Move]) -> Vec<Layer> {
        if self.starts.is_empty() && self.after_last_bead > 0 {
            self.starts.push((0, moves[self.after_last_bead - 1].end.z.into()));
        }
        let ends: Vec<usize> = self.starts.iter().skip(1).map(|(first, _)| *first).chain([moves.len()]).collect();
        let mut clock_s = 0.0;
        let layer = |(number, ((first, z_mm), end)): (u32, ((usize, f64), usize))| {
            moves[first..end].iter_mut().for_each(|step| step.layer = number);
            let started_s = std::mem::replace(&mut clock_s, moves[end - 1].time_s);
            Layer { z_mm: z_mm as f32, moves: first..end, time_s: clock_s - started_s }
        };
        (0..).zip(self.starts.into_iter().zip(ends)).map(layer).collect()
    }
}
