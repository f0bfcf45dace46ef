//! Each sweep's G-code is read back, and every sample is looked for with the values on its label.

use clap::ValueEnum;

use super::*;
use crate::calibrate::verified;
use crate::gcode::{Code, Line, Move, MoveKind, Program, State};
use crate::job::tests::{assert_near, document};
use crate::settings::Firmware;

/// One sample as it is printed.
struct Printed<'a> {
    moves: Vec<&'a Move>,
    lines: Vec<Line<'a>>,
    /// At its last bead.
    state: State,
}

impl<'a> Printed<'a> {
    fn find(program: &'a Program, name: &str) -> Self {
        let lines: Vec<&str> = program.text.lines().collect();
        let start = lines.iter().position(|line| line.starts_with(&format!(";SAMPLE:{name}"))).unwrap();
        let end = (start + 1..lines.len()).find(|&at| lines[at].starts_with(";SAMPLE")).unwrap_or(lines.len());
        let mut moves: Vec<&Move> =
            program.moves.iter().filter(|step| (start..end).contains(&(step.line as usize))).collect();
        let is_laid = |step: &&Move| {
            matches!(step.kind, MoveKind::Bead | MoveKind::Drop) && step.role != crate::gcode::Role::Prime
        };
        moves = moves[moves.iter().position(is_laid).unwrap()..=moves.iter().rposition(is_laid).unwrap()].to_vec();
        let (first, last) = (moves[0].line as usize, moves[moves.len() - 1].line as usize);
        let mut state = State::new(Firmware::Marlin2);
        lines[..last].iter().for_each(|line| _ = state.apply(&Line::parse(line)));
        Self { moves, lines: lines[first - 1..last].iter().map(|line| Line::parse(line)).collect(), state }
    }

    fn beads(&self) -> impl Iterator<Item = &Move> {
        self.moves.iter().copied().filter(|step| step.width_mm > 0.0 && step.role != crate::gcode::Role::Prime)
    }

    fn area(&self) -> Rect {
        self.beads().flat_map(|bead| [bead.start, bead.end]).map(|at| at.truncate().as_dvec2()).collect()
    }

    /// What the commands show of a setting. Flow comes out in proportion only.
    fn shown(&self, key: &str) -> f64 {
        let bead = self.beads().next().unwrap();
        let is_advance = |line: &Line| line.comment.starts_with("ADVANCE:");
        let retracts = |pair: &&[Line]| !is_advance(&pair[0]) && pair[1].get(b'E').is_some_and(|mm| mm < 0.0);
        let until_retraction = || &self.lines[..self.lines.windows(2).position(|pair| retracts(&pair)).unwrap() + 2];
        let dwell_after = |comment: &str| {
            let next = &self.lines[self.lines.iter().position(|line| line.comment == comment).unwrap() + 1];
            next.get(b'P').filter(|_| next.code == Code::G(4)).unwrap_or(0.0) / 1000.0
        };
        let section_mm2 = f64::from(bead.volume_mm3 / bead.start.distance(bead.end));
        match key {
            "retract_mm" => -until_retraction().last().unwrap().get(b'E').unwrap(),
            "retract_speed_mm_per_s" => until_retraction().iter().rev().find_map(|line| line.get(b'F')).unwrap() / 60.0,
            "line_width_mm" => section_mm2 / 0.2 + 0.2 * (1.0 - std::f64::consts::FRAC_PI_4),
            "speed_mm_per_s" => bead.speed_mm_per_s.into(),
            "flow_percent" => section_mm2,
            "nozzle_temp_c" => self.state.hotends_c[&self.state.tool],
            "bed_temp_c" => self.state.bed_c,
            "fan_percent" => self.state.fan_duty() / 2.55,
            "first_layer_height_mm" | "layer_height_mm" => bead.end.z.into(),
            "open_delay_s" => dwell_after("FLOW:ON"),
            "close_delay_s" => dwell_after("FLOW:OFF"),
            "response_s" => {
                let ahead = self.lines.windows(2).find(|pair| is_advance(&pair[0]));
                let ahead_mm = ahead.map_or(0.0, |pair| pair[1].get(b'E').unwrap().abs());
                let feed_mm_per_s = f64::from(bead.feed_mm / bead.start.distance(bead.end) * bead.speed_mm_per_s);
                (100.0 * ahead_mm / feed_mm_per_s).round() / 100.0
            }
            "segments" => self.beads().count() as f64,
            _ => panic!("no way to read {key}"),
        }
    }
}

fn check(machine: &str, test: Test, tool: u32, axes: &[(&str, &str)]) {
    let document = document(machine, [], "");
    let axes = axes.iter().map(|(key, values)| Axis::parse(key, values).unwrap()).collect();
    let sweep = Sweep::new(&document, test, tool, axes).unwrap();
    let program = verified(sweep.pattern(&document, &Progress::default()).unwrap(), &document.machine);
    if sweep.axes.is_empty() {
        return assert_near(Printed::find(&program, "1,1").area().size().x, CUBOID_MM, 0.03);
    }
    let (first, labels) = (Printed::find(&program, "1,1"), Printed::find(&program, "labels"));
    for cell in sweep.cells() {
        let sample = Printed::find(&program, &format!("{},{} ", cell[0] + 1, cell[1] + 1));
        for (axis, (key, value)) in sweep.values(cell).enumerate() {
            let unit = if key == "flow_percent" { sweep.axes[axis].values[0] / first.shown(key) } else { 1.0 };
            assert!(
                (sample.shown(key) * unit - value).abs() <= 0.004 * value,
                "{test:?} {cell:?} {key}: {}",
                sample.shown(key) * unit
            );
            // The strokes of the number lie in line with the sample, in front of the grid or to its left.
            let mut middle = sample.area().center();
            let band = labels
                .beads()
                .map(|bead| bead.end.truncate().as_dvec2())
                .filter(|at| at[1 - axis] < first.area().min[1 - axis] - 4.0);
            middle[1 - axis] = band.collect::<Rect>().center()[1 - axis];
            let strokes = font::strokes(
                &value.to_string(),
                middle,
                font::height_mm(sheet::tool_settings(&document, tool).unwrap().width_mm),
            );
            for pair in strokes.iter().flat_map(|stroke| stroke.windows(2)) {
                let is_near = |bead: &Move| {
                    bead.start.midpoint(bead.end).truncate().as_dvec2().distance(pair[0].midpoint(pair[1])) < 0.8
                };
                assert!(labels.beads().any(is_near), "{test:?} {cell:?}: no label {value} at {middle}");
            }
        }
    }
}

#[test]
fn every_usual_sweep_prints_each_sample_with_its_labelled_values() {
    for &test in Test::value_variants() {
        match test {
            Test::ValveDelays => check("nscrypt-3dn", test, 3, &[]),
            Test::Response => check("generic-hybrid", test, 1, &[]),
            _ => check("generic", test, 0, &[]),
        }
    }
}

#[test]
fn pastes_and_chosen_settings_are_swept_too() {
    check("generic-hybrid", Test::Dots, 1, &[]);
    check("generic-hybrid", Test::Lines, 1, &[]);
    check("generic-dual", Test::Lines, 1, &[("nozzle_temp_c", "220,200"), ("fan_percent", "20:100:3")]);
    check("generic", Test::JoinedLines, 0, &[("layer_height_mm", "0,1; 0,25"), ("bed_temp_c", "50 70")]);
}

#[test]
fn values_that_do_not_reach_the_print_are_pointed_out() {
    let document = document("generic", [], "");
    for (key, values, words) in [("walls", "1,2", "just as"), ("speed_mm_per_s", "50,240", "240 is not reached")] {
        let sweep = Sweep::new(&document, Test::Lines, 0, vec![Axis::parse(key, values).unwrap()]).unwrap();
        assert!(sweep.pattern(&document, &Progress::default()).unwrap().findings[0].message.contains(words), "{key}");
    }
}

#[test]
fn a_pick_and_a_measurement_go_to_the_tested_tool_alone() {
    let document = document("generic-dual", [], "");
    let sweep = |test| Sweep::new(&document, test, 1, Vec::new()).unwrap();
    let (picked, changes) = sweep(Test::Dots).picked(&document, [2, 0]).unwrap();
    assert_eq!(changes[0].to_string(), "Retraction of T1: 0.8 mm → 1.2 mm");
    assert_eq!(
        (picked.machine.tools[1].head.retract_speed_mm_per_s, &picked.machine.tools[0]),
        (21.0, &document.machine.tools[0])
    );
    assert_eq!(sweep(Test::Cuboid).measured(&document, &[20.3, 20.1]).unwrap().1[0].new, "-0.1 mm");
    assert_eq!(sweep(Test::Flow).measured(&document, &[0.5]).unwrap().1[0].new, "89.1 %");
    assert!(
        sweep(Test::Flow).measured(&document, &[5.0]).is_err() && sweep(Test::Dots).picked(&document, [4, 0]).is_err()
    );
}
