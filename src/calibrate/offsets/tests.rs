//! The offset patterns on every machine, and the sign of each way of reading them.

use clap::ValueEnum;
use glam::{BVec3, DVec2};

use super::*;
use crate::calibrate::{FeedTest, verified};
use crate::gcode::{Move, MoveKind, Program};
use crate::job::tests::document;

fn printed(document: &Document, method: Method) -> Program {
    verified(method.pattern(document, &markable(&document.machine), VERNIER_STEP_MM).unwrap(), &document.machine)
}

/// The middles of a tool's straight lines of some length that run across an axis.
fn lines_across(program: &Program, tool: u8, axis: usize, length_mm: f32) -> Vec<f64> {
    let is_line = |bead: &&Move| {
        bead.tool == tool && bead.kind == MoveKind::Bead && bead.role.is_part() && bead.start[axis] == bead.end[axis]
    };
    let lines = program.moves.iter().filter(is_line).filter(|bead| bead.start.distance(bead.end) > length_mm);
    lines.map(|bead| bead.end[axis].into()).collect()
}

#[test]
fn every_pattern_fits_and_verifies_on_every_machine_with_several_tools() {
    for name in ["generic-dual", "generic-hybrid", "nscrypt-3dn", "cmmb"] {
        let document = document(name, [], "");
        for &method in Method::value_variants() {
            assert_eq!(
                printed(&document, method).volume_mm3_by_tool.len(),
                1 + markable(&document.machine).len(),
                "{name} {method:?}"
            );
        }
    }
}

#[test]
fn the_vernier_pair_that_lines_up_and_the_distance_between_ls_give_the_error() {
    let document = document("generic-dual", [], "");
    let (vernier, ls, error_mm) =
        (printed(&document, Method::Vernier), printed(&document, Method::Ls), DVec2::new(0.3, -0.7));
    let mut pairs = DVec2::ZERO;
    for axis in 0..2 {
        let ticks = lines_across(&vernier, 0, axis, 3.2).into_iter().zip(lines_across(&vernier, 1, axis, 3.2));
        let misses = VERNIER_PAIRS.zip(ticks).map(|(pair, (first, own))| ((own + error_mm[axis] - first).abs(), pair));
        pairs[axis] = misses.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1.into();
        assert!(
            (lines_across(&ls, 1, axis, 15.0)[0] - lines_across(&ls, 0, axis, 15.0)[0] - L_DISTANCE_MM).abs() < 1e-3
        );
    }
    assert!(from_pairs(&[(1, pairs)].into(), VERNIER_STEP_MM).unwrap()[&1].abs_diff_eq(error_mm.extend(0.0), 1e-9));
}

#[test]
fn a_tip_that_hangs_low_is_raised_by_its_rung_and_by_touching_off() {
    let document = document("generic-dual", [], "offset_owner=slicer");
    let heights = |document: &Document| {
        let program = printed(document, Method::Ladder);
        let beads = program.moves.iter().filter(|bead| bead.tool == 1 && bead.kind == MoveKind::Bead);
        let mut heights: Vec<f64> =
            beads.map(|bead| f64::from(bead.end.z) - document.machine.tools[1].head.offset_mm.z).collect();
        heights.dedup();
        heights
    };
    let (errors, raised_mm) = from_rungs(&document, &[(0, 0.0), (1, 2.0)].into()).unwrap();
    let corrected = Document { machine: corrected(&document.machine, &errors).unwrap().0, ..document.clone() };
    // The middle rung is now commanded where the best one was.
    assert!((heights(&corrected)[3] - heights(&document)[5]).abs() < 1e-4 && raised_mm == 0.0);
    let touches = [(0, DVec3::Z * 0.1), (1, DVec3::Z * 0.18)].into();
    assert!(from_tips(&document.machine, &touches, BVec3::TRUE).unwrap()[&1].abs_diff_eq(errors[&1], 1e-9));
    assert!(from_tips(&corrected.machine, &touches, BVec3::TRUE).unwrap()[&1].length() < 1e-9);
}

#[test]
fn the_feed_test_feeds_its_length_and_nothing_else() {
    for (name, tool, volume_mm3) in [("generic", 0, 240.53), ("cmmb", 3, 825.65)] {
        let machine = document(name, [], "").machine;
        let program = verified(FeedTest::new(&machine, tool).unwrap().pattern().unwrap(), &machine);
        let fed_mm3 = program.volume_mm3_by_tool[&(tool as u8)];
        assert!((fed_mm3 - volume_mm3).abs() < 0.01, "{name} feeds {fed_mm3}");
        assert!(program.moves.iter().all(|step| step.kind != MoveKind::Retract));
    }
}

#[test]
fn a_pattern_that_cannot_be_printed_is_refused_with_the_cause() {
    for (name, settings, tools, words) in [
        ("generic", "", vec![], "no second tool"),
        ("cmmb", "", vec![5], "prints copies"),
        ("generic-dual", "travel_max_mm=[300,80,300]", vec![1], "needs 59 × 72 mm"),
    ] {
        let refusal = Method::Rings.pattern(&document(name, [], settings), &tools, 0.1).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}
