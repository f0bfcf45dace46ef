//! Finds what a dispenser cannot lay: beads outside its range, strokes under its least dose, and feeds of too few steps.

use super::tally::{Tallied, Tally};
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Move, MoveKind, Program};
use crate::settings::{Machine, Tool};

/// Marlin puts a move with fewer steps on every axis off until the next.
const FEWEST_STEPS: f64 = 6.0;
/// A width is read to this share, and a stated one may be out of date by this much.
const WIDTH_SLACK: f64 = 0.05;
const STATED_SLACK_MM: f64 = 0.015;
/// Paste evens a bead out over this share of the tip's bore.
const EVENED_OUT: f64 = 0.5;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DoseFault {
    #[error("{tool} lays a bead {width_mm:.3} mm wide, and its tip gives {:.3} to {:.3} mm", .range_mm[0], .range_mm[1])]
    Width { tool: String, width_mm: f64, range_mm: [f64; 2] },
    #[error("{tool} lays a stroke of {volume_mm3:.4} mm³, and its least dose is {least_mm3:.4} mm³")]
    Small { tool: String, volume_mm3: f64, least_mm3: f64 },
    #[error("{tool} feeds a whole stroke in {steps:.1} motor steps, too few to dose it")]
    FewSteps { tool: String, steps: f64 },
    #[error(
        "{tool} retracts by {steps:.1} motor steps, and firmware puts a move of under {FEWEST_STEPS} off until the next"
    )]
    Retraction { tool: String, steps: f64 },
}

impl Diagnostic for DoseFault {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "dose")
    }
}

pub fn check(program: &Program, machine: &Machine) -> Vec<Tallied<DoseFault>> {
    let _span = tracing::debug_span!("dose").entered();
    let [mut widths, mut doses, mut strokes, mut retractions] = [(); 4].map(|()| Tally::new());
    let name = |step: &Move| machine.name_tool(step.tool.into());
    for moves in program.strokes().into_iter().map(|stroke| &program.moves[stroke]) {
        let first = &moves[0];
        let Some(tool) = machine.tools.get(usize::from(first.tool)).filter(|tool| tool.head.process.lays_paste())
        else {
            continue;
        };
        let head = &tool.head;
        let beads: Vec<&Move> = moves.iter().filter(|step| step.kind == MoveKind::Bead && !step.is_copy).collect();
        for bead in odd_stretches(&beads, tool) {
            let (width_mm, range_mm) = (width_mm(bead, tool), head.bead_range_mm());
            widths.add(bead.into(), DoseFault::Width { tool: name(bead), width_mm, range_mm });
        }
        // A precision end hides up to half of a stroke in its retraction.
        let shown = if head.process.has_feed_axis() && head.precision_end_mm > 0.0 { 0.5 } else { 1.0 };
        let volume_mm3 = beads.iter().map(|bead| f64::from(bead.volume_mm3)).sum::<f64>() / shown;
        let feed_mm = volume_mm3 / head.feed_area_mm2();
        if let Some(per_mm) = head.feed_steps_per_mm.filter(|_| feed_mm < head.least_feed_mm()) {
            strokes.add(first.into(), DoseFault::FewSteps { tool: name(first), steps: feed_mm * per_mm });
        } else if volume_mm3 < head.least_stroke_mm3() {
            doses.add(
                first.into(),
                DoseFault::Small { tool: name(first), volume_mm3, least_mm3: head.least_stroke_mm3() },
            );
        }
    }
    let is_in_place = |step: &&Move| step.feed_mm < 0.0 && step.start == step.end && !program.header.volumetric;
    for step in program.moves.iter().filter(is_in_place) {
        let per_mm = machine.tools.get(usize::from(step.tool)).and_then(|tool| tool.head.feed_steps_per_mm);
        if let Some(steps) =
            per_mm.map(|per_mm| per_mm * f64::from(-step.feed_mm)).filter(|steps| *steps < FEWEST_STEPS)
        {
            retractions.add(step.into(), DoseFault::Retraction { tool: name(step), steps });
        }
    }
    [widths, doses, strokes, retractions].into_iter().flat_map(Tally::into_vec).collect()
}

/// A bead's width without the material's flow factor, which only makes up for what the feed fails to deliver.
pub fn width_mm(bead: &Move, Tool { head, material, .. }: &Tool) -> f64 {
    let (length_mm, height_mm) = (f64::from(bead.start.distance(bead.end)), f64::from(bead.height_mm));
    if !head.process.has_feed_axis() || length_mm < height_mm {
        return bead.width_mm.into();
    }
    let flat_mm = f64::from(bead.volume_mm3) / (material.flow_percent / 100.0) / (length_mm * height_mm);
    flat_mm + flat_mm.min(height_mm * (1.0 - std::f64::consts::FRAC_PI_4))
}

/// The longest bead of each stretch of a stroke that is too narrow or too wide.
fn odd_stretches<'a>(beads: &[&'a Move], tool: &Tool) -> Vec<&'a Move> {
    let (head, [narrowest_mm, widest_mm]) = (&tool.head, tool.head.bead_range_mm());
    let allowed =
        narrowest_mm * (1.0 - WIDTH_SLACK) - STATED_SLACK_MM..=widest_mm * (1.0 + WIDTH_SLACK) + STATED_SLACK_MM;
    let length_mm = |bead: &Move| f64::from(bead.start.distance(bead.end));
    // A precision start or end mixes a restart or a retraction into the feed, so that shows no width.
    let total_mm: f64 = beads.iter().map(|bead| length_mm(bead)).sum();
    let (lead_mm, tail_mm) = if head.process.has_feed_axis() {
        (if head.restart_extra_mm > 0.0 { head.precision_start_mm } else { 0.0 }, head.precision_end_mm)
    } else {
        (0.0, 0.0)
    };
    let mut done_mm = 0.0;
    let judge = |&bead: &&'a Move| {
        let middle_mm = done_mm + length_mm(bead) / 2.0;
        done_mm += length_mm(bead);
        (bead, (lead_mm..=total_mm - tail_mm).contains(&middle_mm) && !allowed.contains(&width_mm(bead, tool)))
    };
    let judged: Vec<(&Move, bool)> = beads.iter().map(judge).collect();
    let is_noticed = |stretch: &&[(&Move, bool)]| {
        stretch.iter().map(|(bead, _)| length_mm(bead)).sum::<f64>() > EVENED_OUT * head.tip_diameter_mm
    };
    let longest = |stretch: &[(&'a Move, bool)]| {
        stretch.iter().map(|(bead, _)| *bead).max_by(|a, b| length_mm(a).total_cmp(&length_mm(b)))
    };
    judged.split(|(_, is_odd)| !is_odd).filter(is_noticed).filter_map(longest).collect()
}
