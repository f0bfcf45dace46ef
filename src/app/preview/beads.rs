//! Turns a program's moves into beads to draw, in full and at ever coarser levels of detail.

use egui::Color32;
use glam::Vec3;

use super::colours::{self, BeadStyle, Legend, is_drawn_as_bead};
use super::upkeep::Upkeep;
use crate::app::viewport::{Bead, BeadList};
use crate::gcode::{Delivery, Move, MoveKind, Program, Role};
use crate::progress::{Cancelled, Progress};

/// Levels are added until one is this small, which any renderer draws at once.
const COARSEST_BEADS: usize = 15_000;
const MAX_LEVELS: u32 = 9;
/// How far the first coarse level may stray from the path. Each later one may stray twice as far.
const TOLERANCE_MM: f32 = 0.04;
const MARKER_MM: f32 = 0.7;
/// The mark on an end of a stroke of paste is this many times as wide as its bead.
const END_MARK_WIDTHS: f32 = 1.3;

/// A bead before it is packed.
#[derive(Clone, Copy)]
struct UnpackedBead {
    first_move: u32,
    start: Vec3,
    end: Vec3,
    width_mm: f32,
    height_mm: f32,
    colour: Color32,
}

impl UnpackedBead {
    /// Takes in the next piece if it carries on from this one, and the joint is near the straight line.
    /// `error_mm` sums what earlier joints strayed.
    fn absorb(&mut self, next: &Self, error_mm: &mut f32, tolerance_mm: f32) -> bool {
        let (run, joint) = (next.end - self.start, self.end - self.start);
        let strayed_mm = (joint - run * (joint.dot(run) / run.length_squared()).clamp(0.0, 1.0)).length();
        let fits = self.end == next.start && self.colour == next.colour && *error_mm + strayed_mm <= tolerance_mm;
        if fits {
            self.end = next.end;
            *error_mm += strayed_mm;
        }
        fits
    }

    fn add_to(self, list: &mut BeadList) {
        let hang = Vec3::Z * (self.height_mm / 2.0);
        list.beads.push(Bead::new(self.start - hang, self.end - hang, self.width_mm, self.height_mm, self.colour));
        list.moves.push(self.first_move);
    }
}

pub fn levels(
    program: &Program,
    delivery: &Delivery,
    upkeep: &Upkeep,
    style: &BeadStyle,
    legend: &Legend,
    progress: &Progress,
) -> Result<Vec<BeadList>, Cancelled> {
    let piece = |(first_move, step): (u32, &Move)| {
        let (start, end, size_mm, colour) = match step.kind {
            _ if is_drawn_as_bead(step) => {
                let landed = delivery.moves.get(first_move as usize).copied().unwrap_or_default();
                (step.start, step.end, (step.width_mm, step.height_mm), legend.colour(step, landed, program, style)?)
            }
            MoveKind::Travel if style.travel => (step.start, step.end, (0.0, 0.0), colours::TRAVEL),
            MoveKind::Retract | MoveKind::Restart if style.retractions => {
                let top = step.end + Vec3::Z * (MARKER_MM / 2.0);
                (
                    top,
                    top,
                    (MARKER_MM, MARKER_MM),
                    if step.kind == MoveKind::Retract { colours::RETRACT } else { colours::RESTART },
                )
            }
            _ => return None,
        };
        Some(UnpackedBead { first_move, start, end, width_mm: size_mm.0, height_mm: size_mm.1, colour })
    };
    let with_ends = |piece: UnpackedBead| {
        let [starts, stops] =
            upkeep.paste_ends(piece.first_move as usize).map(|is_end| is_end && style.marks_paste_ends());
        let size_mm = END_MARK_WIDTHS * piece.width_mm;
        let mark = |at: Vec3, colour: Color32| {
            let top = at + Vec3::Z * (size_mm / 2.0);
            UnpackedBead { start: top, end: top, width_mm: size_mm, height_mm: size_mm, colour, ..piece }
        };
        // The stop stands on the start, so that both show where a stroke ends as it began.
        let start = starts.then(|| mark(piece.start, colours::PASTE_START));
        let stop = stops.then(|| mark(piece.end + Vec3::Z * (size_mm / 3.0), colours::PASTE_STOP));
        start.into_iter().chain([piece]).chain(stop)
    };
    let moves = || (0..).zip(&program.moves);
    let mut full = BeadList::default();
    moves().filter_map(piece).flat_map(with_ends).for_each(|piece| piece.add_to(&mut full));
    let mut levels = vec![full];
    for level in 0..MAX_LEVELS {
        progress.check()?;
        if levels.last().is_some_and(|last| last.beads.len() <= COARSEST_BEADS) {
            break;
        }
        // One layer stands for several, at their joint height. Tops are kept while there is room, or the part would look open.
        let stride = 1 << level;
        let is_kept = |step: &Move| step.layer % stride == stride - 1 || level < 5 && step.role == Role::TopSolidInfill;
        let thickened = |entry: (u32, &Move)| {
            let layers = if entry.1.role == Role::TopSolidInfill || !is_drawn_as_bead(entry.1) { 1 } else { stride };
            piece(entry).map(|piece| UnpackedBead { height_mm: piece.height_mm * layers as f32, ..piece })
        };
        let tolerance_mm = TOLERANCE_MM * stride as f32;
        levels.push(simplified(moves().filter(|(_, step)| is_kept(step)).filter_map(thickened), tolerance_mm));
    }
    Ok(levels)
}

fn simplified(mut pieces: impl Iterator<Item = UnpackedBead>, tolerance_mm: f32) -> BeadList {
    let mut list = BeadList::default();
    let Some(mut open) = pieces.next() else { return list };
    let mut error_mm = 0.0;
    for next in pieces {
        if !open.absorb(&next, &mut error_mm, tolerance_mm) {
            std::mem::replace(&mut open, next).add_to(&mut list);
            error_mm = 0.0;
        }
    }
    open.add_to(&mut list);
    list
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::app::viewport::{Shared, ToolpathView};

    #[test]
    fn a_draft_of_a_large_job_keeps_to_its_budget_and_shows_the_top_layer_in_full() {
        let zigzag: String = (0..400).map(|step| format!("G1 X{} Y{} E0.1\n", step % 2 * 10, step)).collect();
        let layers: String = (1..=100).map(|layer| format!(";LAYER_CHANGE\nG1 X0 Y-1 Z{layer}\n{zigzag}")).collect();
        let program = Program::read(format!("G28\nM83\n{layers}"), None, &Progress::default()).unwrap();
        let style = BeadStyle::default();
        let levels = levels(
            &program,
            &Delivery::default(),
            &Upkeep::default(),
            &style,
            &Legend::of(&program, style.colour_by),
            &Progress::default(),
        )
        .unwrap();
        assert_eq!(levels[0].beads.len(), 40_000);

        let top_layer_start = program.layers[99].moves.start;
        let view = ToolpathView { levels: Shared(Arc::new(levels)), moves: 0..program.moves.len(), top_layer_start };
        let spans = view.draft(COARSEST_BEADS);
        assert_eq!(spans[0], (0, 39_600..40_000));
        assert!((COARSEST_BEADS / 3..=COARSEST_BEADS).contains(&spans[1].1.len()), "{spans:?}");
    }
}
