//! The reader on small files of every style.

use glam::Vec3;

use super::*;
use crate::settings::presets;

const AREA_MM2: f64 = FRAC_PI_4 * 1.75 * 1.75;

fn try_read(text: &str) -> Result<Program, ReadError> {
    Program::read(text.replace('|', "\n"), None, &Progress::default())
}

fn read(text: &str) -> Program {
    try_read(text).unwrap()
}

fn kinds(program: &Program) -> Vec<MoveKind> {
    program.moves.iter().map(|step| step.kind).collect()
}

fn assert_volume(program: &Program, tool: u8, volume_mm3: f64) {
    let found = program.volume_mm3_by_tool[&tool];
    assert!((found - volume_mm3).abs() < 1e-6 * volume_mm3, "{found} is not {volume_mm3}");
}

#[test]
fn every_way_to_write_a_feed_gives_the_same_volume() {
    for text in [
        "M83|G1 X10 E1.27|G1 E-1|G1 Y5|G1 E1|G1 X0 E1.27",
        "G1 X10 E1.27|G1 E0.27|G92 E0|G1 Y5|G1 E1|G1 X0 E2.27",
        "G20|G91|G1 X1 E0.05|G1 X-1 E0.05",
        "(start)|g2 x20 i10 e2,54 (half a turn)",
    ] {
        assert_volume(&read(text), 0, 2.54 * AREA_MM2);
    }
}

#[test]
fn only_what_exceeds_a_retraction_is_a_prime() {
    use MoveKind::*;
    let program = read("M83|G1 E-1|G1 X5|G1 E0.5|G1 E1.5|G1 X9 E1|T1|G1 E2");
    assert_eq!(kinds(&program), [Retract, Travel, Restart, Prime, Bead, Prime]);
    assert_volume(&program, 0, 2.0 * AREA_MM2);
    assert_volume(&program, 1, 2.0 * AREA_MM2);
}

#[test]
fn g90_after_m83_is_read_as_the_slicer_meant_with_a_warning_for_marlin_2() {
    let beads = |feed: fn(u32) -> u32| (1..=20).map(|x| format!("G1 X{x} E{}\n", feed(x))).collect::<String>();
    let read_for = |text: &str, machine| {
        let program = Program::read(text, Some(&presets::machine(machine).unwrap()), &Progress::default()).unwrap();
        assert_volume(&program, 0, 20.0 * AREA_MM2);
        program.findings.iter().map(|finding| (finding.check, finding.line)).collect::<Vec<_>>()
    };
    let (relative, absolute) = (format!("M83\nG90\n{}", beads(|_| 1)), format!("M83\nG90\n{}", beads(|x| x)));
    assert_eq!(read_for(&relative, "generic"), [("feed-mode", Some(3))]);
    assert_eq!(read_for(&relative, "cmmb"), []);
    assert_eq!(read_for(&absolute, "generic"), []);
    assert_eq!(read_for(&absolute, "cmmb"), [("feed-mode", Some(3))]);
}

#[test]
fn decimal_commas_are_flagged() {
    let program = read("G1 X1|G1 X2,5|G1 X3,5");
    assert_eq!((program.findings[0].check, program.findings[0].line), ("decimal-comma", Some(2)));
}

#[test]
fn layers_are_found_with_any_comment_or_none() {
    for mark in [";LAYER_CHANGE|;LAYER:1", ";LAYER:7", "(<layer> 1 )", "; CHANGE_LAYER", ""] {
        let layer = |z| format!("{mark}|G1 Z5|G1 X0 Z{z}|G1 X10 E0.3|");
        let program = read(&format!("M83|G1 Z0.3|G1 X50 E9|{}{}{}{mark}|G1 Z9", layer(0.2), layer(0.4), layer(0.7)));
        assert_eq!(program.layers.iter().map(|layer| layer.z_mm).collect::<Vec<_>>(), [0.2, 0.4, 0.7], "{mark}");
        assert_eq!(program.layers[2].moves.end, program.moves.len());
        let last = program.moves.iter().rfind(|step| step.kind == MoveKind::Bead).unwrap();
        assert_eq!((last.layer, last.height_mm), (2, 0.3));
        assert!((program.layers.iter().map(|layer| layer.time_s).sum::<f32>() - program.time_s as f32).abs() < 1e-4);
    }
}

#[test]
fn valves_jets_lights_and_copies_deposit_what_the_comments_say() {
    let text = "; feed_axes = -,I\n; filament_diameter = 0,2\n; tool_copies = ,30 0\n; tool_offsets = 0 0 0,5 0 0\n\
        M83\n;LAYER_CHANGE\n;Z:0.2\n;HEIGHT:0.2\n;WIDTH:0.2\n;FLOW:ON\nG1 X10\n;FLOW:OFF\nG1 Z3\n;DROP:0.5\n\
        ;LIGHT:ON\nG1 X0\n;LIGHT:OFF\nT1\nG1 X10 I1\n";
    let program = Program::read(text, None, &Progress::default()).unwrap();
    use MoveKind::*;
    assert_eq!(kinds(&program), [Bead, Travel, Drop, Cure, Bead, Bead]);
    assert_volume(&program, 0, 0.5 + 10.0 * FRAC_PI_4 * 0.04);
    assert_volume(&program, 1, 2.0 * std::f64::consts::PI);
    assert_eq!(program.moves[2].end, Vec3::new(10.0, 0.0, 0.2));
    assert_eq!([program.moves[4].end.x, program.moves[5].end.x], [15.0, 45.0]);
}

#[test]
fn time_follows_dwells_and_the_files_own_limits() {
    let slow = read("M204 S10|M205 X0.001|G1 X10 F6000|G4 S3|G4 P500");
    assert!((slow.time_s - 5.5).abs() < 0.01, "{}", slow.time_s);
    let many = read(&(1..5000).map(|x| format!("G1 X{} F600|", x % 2)).collect::<String>());
    assert!(many.moves.is_sorted_by(|before, after| before.time_s < after.time_s));
    assert_eq!(many.moves.last().unwrap().time_s, many.time_s as f32);
}

#[test]
fn a_move_leads_back_to_its_line() {
    let program = read("; start\r\nG1 X1\r\n\r\nG1 X2 ; go\r\n");
    assert_eq!(program.line(program.moves[1].line as usize), "G1 X2 ; go");
    assert_eq!((program.line_count(), program.moves_through(3), program.line(5)), (4, 1, ""));
}

#[test]
fn other_files_are_refused_and_reading_can_be_cancelled() {
    assert_eq!(try_read("; only a comment").unwrap_err(), ReadError::Empty);
    assert_eq!(try_read("solid a|facet normal|endsolid").unwrap_err(), ReadError::NotGcode { other: 3, first: 1 });
    assert_eq!(try_read("GCDE\0\0|G1 X1").unwrap_err(), ReadError::Binary);
    let progress = Progress::default();
    progress.cancel();
    assert_eq!(Program::read("G1 X1", None, &progress).unwrap_err(), ReadError::Cancelled(Cancelled));
}
