//! Offsets without a camera: verniers, Ls, tips jogged to a mark, and a ladder of first layers.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use glam::{BVec3, DVec2, DVec3, Vec2Swizzles};

use super::{Errors, check_tools};
use crate::calibrate::refusal::Refusal;
use crate::calibrate::sheet::{self, Pen, Sheet};
use crate::calibrate::{CalibrateError, Pattern, font};
use crate::geometry::Rect;
use crate::project::Document;
use crate::settings::{Machine, OffsetOwner};

/// The pair with a number lines up when the error is that many steps.
pub const VERNIER_PAIRS: RangeInclusive<i32> = -10..=10;
pub const VERNIER_STEP_MM: f64 = 0.1;
const TICK_MM: f64 = 5.0;
/// From T0's L to a tool's, in X and in Y.
pub const L_DISTANCE_MM: f64 = 10.0;
const L_ARM_MM: f64 = 30.0;
/// A rung's number is how many steps higher than usual the tip is held.
pub const RUNGS: RangeInclusive<i32> = -3..=3;
const RUNGS_PER_LAYER: f64 = 5.0;
const RUNG_MM: f64 = 10.0;
const GAP_MM: f64 = 5.0;

/// Draws one block for each tool, in as many columns as fit. `draw` gets the pens of T0 and of the tool, and has a
/// block of `size` from the origin. The tool's number is written at the block's left.
fn blocks(
    document: &Document,
    tools: &[u32],
    size: impl Fn(f64) -> DVec2,
    draw: impl Fn(&mut Sheet, Pen, Pen, f64),
) -> Result<Pattern, CalibrateError> {
    let document = sheet::bare(document);
    let mut sheet = Sheet::new(&document);
    let first = sheet.pen(0)?;
    let pens = tools.iter().map(|&tool| sheet.pen(tool)).collect::<Result<Vec<_>, _>>()?;
    let widest_mm = pens.iter().fold(first.width_mm, |widest_mm, pen| widest_mm.max(pen.width_mm));
    let label_mm =
        font::width_mm(&tools.iter().max().unwrap_or(&0).to_string(), font::height_mm(first.width_mm)) + GAP_MM;
    let cell = size(widest_mm) + DVec2::new(label_mm, 0.0) + GAP_MM;
    let room = sheet::room(&document.machine, tools.iter().copied().chain([0]));
    let columns = (((room.size().x + GAP_MM) / cell.x) as usize).clamp(1, tools.len());
    let all = cell * DVec2::new(columns as f64, tools.len().div_ceil(columns) as f64);
    let corner = sheet::centred(Rect { min: -DVec2::Y * GAP_MM, max: all - GAP_MM }, room)?;
    sheet.origin = corner;
    sheet.lead_in(first, -DVec2::Y * GAP_MM, cell.x - GAP_MM);
    for (index, (tool, pen)) in tools.iter().zip(pens).enumerate() {
        sheet.origin =
            corner + cell * DVec2::new((index % columns) as f64, (index / columns) as f64) + DVec2::X * label_mm;
        sheet.write(first, &tool.to_string(), DVec2::new(-(label_mm + GAP_MM) / 2.0, size(widest_mm).y / 2.0));
        draw(&mut sheet, first, pen, widest_mm);
    }
    sheet.into_pattern()
}

/// For each tool, a scale for X on the left and one for Y on the right.
pub fn vernier(document: &Document, tools: &[u32], step_mm: f64) -> Result<Pattern, CalibrateError> {
    check_tools(&document.machine, tools)?;
    check_step(step_mm)?;
    let pitch_mm = |widest_mm: f64| 3.0 * widest_mm + 5.0 * step_mm.max(0.15);
    let label_mm = |widest_mm: f64| font::width_mm("-10", font::height_mm(widest_mm));
    let length_mm = |widest_mm: f64| 20.0 * pitch_mm(widest_mm) + label_mm(widest_mm);
    // The two rows of ticks are as far apart as the largest error that they can show.
    let across_mm = |widest_mm: f64| label_mm(widest_mm) + 2.0 + 2.0 * TICK_MM + 10.0 * step_mm + widest_mm;
    let size = |widest_mm: f64| DVec2::new(length_mm(widest_mm) + GAP_MM + across_mm(widest_mm), length_mm(widest_mm));
    blocks(document, tools, size, |sheet, first, pen, widest_mm| {
        for is_y in [false, true] {
            let place = |pair: i32, short_mm: f64, out_mm: f64| {
                let at =
                    DVec2::new(length_mm(widest_mm) / 2.0 + f64::from(pair) * (pitch_mm(widest_mm) - short_mm), out_mm);
                if is_y { at.yx() + DVec2::X * (length_mm(widest_mm) + GAP_MM) } else { at }
            };
            // Every fifth tick is longer at its far end, for counting.
            let ticks = |short_mm: f64, near_mm: f64, away: f64| {
                let far_mm = move |pair: i32| near_mm + away * if pair % 5 == 0 { TICK_MM } else { 0.7 * TICK_MM };
                VERNIER_PAIRS
                    .map(move |pair| [near_mm, far_mm(pair)].map(|out_mm| place(pair, short_mm, out_mm)).to_vec())
            };
            for pair in VERNIER_PAIRS.step_by(5) {
                sheet.write(first, &pair.to_string(), place(pair, 0.0, label_mm(widest_mm) / 2.0));
            }
            sheet.draw(first, ticks(0.0, label_mm(widest_mm) + 2.0 + TICK_MM, -1.0));
            sheet.draw(pen, ticks(step_mm, across_mm(widest_mm) - TICK_MM, 1.0));
        }
    })
}

/// From the numbers of each tool's pairs that line up.
pub fn from_pairs(pairs: &BTreeMap<u32, DVec2>, step_mm: f64) -> Result<Errors, CalibrateError> {
    if pairs.values().any(|pair| pair.abs().max_element() > f64::from(*VERNIER_PAIRS.end())) {
        return Err(Refusal::VernierPair.into());
    }
    check_step(step_mm)?;
    Ok(pairs.iter().map(|(&tool, pair)| (tool, (pair * step_mm).extend(0.0))).collect())
}

fn check_step(step_mm: f64) -> Result<(), CalibrateError> {
    if (0.01..=0.5).contains(&step_mm) { Ok(()) } else { Err(Refusal::VernierStep.into()) }
}

/// For each tool, its L inside one of T0's.
pub fn ls(document: &Document, tools: &[u32]) -> Result<Pattern, CalibrateError> {
    check_tools(&document.machine, tools)?;
    let l = |at_mm: f64| [[at_mm, L_ARM_MM], [at_mm, at_mm], [L_ARM_MM, at_mm]].map(DVec2::from_array).to_vec();
    blocks(
        document,
        tools,
        |_| DVec2::splat(L_ARM_MM),
        |sheet, first, pen, _| {
            sheet.draw(first, [l(0.0)]);
            sheet.draw(pen, [l(L_DISTANCE_MM)]);
        },
    )
}

/// For T0 and each tool, a row of islands with the same material, each laid from a little higher than the last.
pub fn ladder(document: &Document, tools: &[u32]) -> Result<Pattern, CalibrateError> {
    let tools: Vec<u32> = [0].into_iter().chain(tools.iter().copied().filter(|&tool| tool != 0)).collect();
    let pitch_mm = |widest_mm: f64| RUNG_MM.max(font::width_mm("-3", font::height_mm(widest_mm))) + GAP_MM;
    let size =
        |widest_mm: f64| DVec2::new(7.0 * pitch_mm(widest_mm) - GAP_MM, RUNG_MM + 2.0 + font::height_mm(widest_mm));
    blocks(document, &tools, size, |sheet, first, pen, widest_mm| {
        for rung in RUNGS {
            let min = DVec2::new(f64::from(rung - RUNGS.start()) * pitch_mm(widest_mm), size(widest_mm).y - RUNG_MM);
            sheet.write(first, &rung.to_string(), DVec2::new(min.x + RUNG_MM / 2.0, font::height_mm(widest_mm) / 2.0));
            let mut raised = pen;
            raised.z_mm *= 1.0 + f64::from(rung) / RUNGS_PER_LAYER;
            sheet.draw(raised, [sheet::rows(Rect { min, max: min + RUNG_MM }, pen.bead.spacing_mm).concat()]);
        }
    })
}

/// From each tool's best rung: the errors, and how much higher T0 itself should print.
pub fn from_rungs(document: &Document, best: &BTreeMap<u32, f64>) -> Result<(Errors, f64), CalibrateError> {
    let mut raised_mm = BTreeMap::new();
    for (&tool, &rung) in best {
        if rung.abs() > f64::from(*RUNGS.end()) {
            return Err(Refusal::Rung.into());
        }
        raised_mm.insert(tool, rung * Sheet::new(document).pen(tool)?.z_mm / RUNGS_PER_LAYER);
    }
    let Some(first_mm) = raised_mm.remove(&0) else { return Err(Refusal::NoReferenceRung.into()) };
    // A tip that has to be held higher hangs lower.
    Ok((raised_mm.into_iter().map(|(tool, own_mm)| (tool, DVec3::Z * (first_mm - own_mm))).collect(), first_mm))
}

/// From the printer's coordinates while each tip, T0's among them, is on one mark. Only `axes` count.
pub fn from_tips(machine: &Machine, places: &BTreeMap<u32, DVec3>, axes: BVec3) -> Result<Errors, CalibrateError> {
    let Some(first) = places.get(&0) else { return Err(Refusal::NoReferenceTip.into()) };
    let error = |(&tool, place): (&u32, &DVec3)| {
        let known_mm = machine.tool(tool)?.head.offset_mm;
        // A firmware that owns the offsets has taken them off its coordinates already.
        let known_mm = if machine.printer.offset_owner == OffsetOwner::Slicer { known_mm } else { DVec3::ZERO };
        Ok((tool, DVec3::select(axes, first - place - known_mm, DVec3::ZERO)))
    };
    places.iter().skip(1).map(error).collect()
}
