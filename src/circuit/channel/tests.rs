//! Traces as a syringe lays them, judged from the G-code.

use std::sync::Arc;

use glam::{DVec3, Vec3};

use crate::circuit::tests::{Bench, bench, divider, netlist};
use crate::circuit::{Trace, sheets};
use crate::gcode::{Move, MoveKind, Program, Role};
use crate::geometry::{Region, path};
use crate::job::tests::{Job, assert_near, block, document};
use crate::slice::Cache;

fn is_paste(step: &Move) -> bool {
    step.tool == 1 && step.kind == MoveKind::Bead && step.role.is_part()
}

fn strokes(program: &Program) -> Vec<Vec<Move>> {
    let beads: Vec<Move> = program.moves.iter().copied().filter(is_paste).collect();
    beads.chunk_by(|a, b| a.end == b.start).map(<[_]>::to_vec).collect()
}

fn length_mm(stroke: &[Move]) -> f32 {
    stroke.iter().map(|bead| bead.start.distance(bead.end)).sum()
}

fn flat_gap_mm(a: &Move, b: &Move) -> f64 {
    let [a, b] = [a, b].map(|step| [step.start, step.end].map(|end| end.as_dvec3().with_z(0.0)));
    let nearest = path::nearest_between(a, b);
    nearest.distance(path::nearest_in_space(b[0], b[1], nearest))
}

/// A block with one trace that is drawn through these points, counted from its corner.
fn drawn(points: &[[f64; 3]], width_mm: Option<f64>, settings: &str) -> Bench {
    let mut bench = bench(&netlist("", ""), [16.0, 10.0, 10.0], settings);
    let net = bench.circuit.add_net();
    bench.circuit.nets[net].width_mm = width_mm;
    let points = points.iter().map(|&at| DVec3::from(at) + DVec3::new(100.0, 100.0, 0.0)).collect();
    let trace = Trace { roundness: 0.0, ..Trace::drawn(bench.circuit.nets[net].name.clone(), points, [None, None]) };
    bench.circuit.traces.push(trace);
    bench.document.set_circuit(Arc::new(bench.circuit.clone()), None);
    bench
}

#[test]
fn a_level_trace_is_one_bead_at_the_rim_of_a_channel_with_a_floor_walls_and_headroom() {
    // The trace lies between two layers' tops, and the first layer is of another height.
    let bench = drawn(&[[3.0, 5.0, 4.07], [13.0, 5.0, 4.07]], None, "first_layer_height_mm=0.3");
    let program = bench.program();
    let [stroke] = &strokes(&program)[..] else { panic!() };
    let [bead] = stroke[..] else { panic!("{stroke:?}") };
    assert_eq!((bead.end.z, bead.height_mm, bead.role), (program.layers[bead.layer as usize].z_mm, 0.4, Role::Trace));
    assert_near(bead.volume_mm3.into(), 10.0 * 0.4 * (0.5 - 0.4 * (1.0 - std::f64::consts::FRAC_PI_4)), 0.01);

    let plastic = |above_mm: f32| {
        let is_there = move |step: &&Move| {
            step.tool == 0 && step.kind == MoveKind::Bead && (step.end.z - bead.end.z - above_mm).abs() < 0.01
        };
        program.moves.iter().filter(is_there)
    };
    let air_mm = |above_mm: f32| {
        plastic(above_mm).map(|step| flat_gap_mm(step, &bead) - f64::from(step.width_mm) / 2.0).fold(9.0, f64::min)
    };
    for above_mm in [-0.2, 0.0, 0.2] {
        assert!((0.2..0.27).contains(&air_mm(above_mm)), "{above_mm}: {}", air_mm(above_mm));
    }
    for above_mm in [-0.6, -0.4, 0.4] {
        let covered = crate::job::tests::footprint(plastic(above_mm));
        assert!((31..130).all(|x| covered.offset(0.05).contains(glam::dvec2(f64::from(x) / 10.0, 5.0))), "{above_mm}");
    }
    assert!(plastic(0.0).all(|wall| wall.line < bead.line));
    assert_eq!(bench.verify(&program.text), []);
}

#[test]
fn a_ramp_is_laid_uphill_in_pieces_that_each_start_on_the_last_ones_end() {
    let bench = drawn(&[[2.0, 5.0, 2.0], [14.0, 5.0, 7.6]], None, "ramp_rise_mm=1.5");
    let program = bench.program();
    let strokes = strokes(&program);
    // Strokes that follow on are told apart by their layers.
    let pieces: Vec<&[Move]> = strokes.iter().flat_map(|stroke| stroke.chunk_by(|a, b| a.layer == b.layer)).collect();
    assert!((4..=5).contains(&pieces.len()), "{}", pieces.len());
    for piece in &pieces {
        let rim_mm = program.layers[piece[0].layer as usize].z_mm;
        assert!(piece.iter().all(|bead| bead.end.z > bead.start.z && (-0.01..1.51).contains(&(rim_mm - bead.start.z))));
    }
    assert!(pieces.windows(2).all(|pair| pair[0][pair[0].len() - 1].end == pair[1][0].start));
    assert_eq!(bench.verify(&program.text), []);
}

#[test]
fn any_drawn_trace_is_laid_whole_within_the_tips_widths_and_without_a_hit() {
    let mut random = fastrand::Rng::with_seed(17);
    for case in 0..8 {
        let mut points = vec![[2.0, 5.0, 5.0]];
        for step in 1..5 {
            let (x, y, z) = (2.0 + 3.0 * f64::from(step), 2.5 + 5.0 * random.f64(), 2.0 + 6.0 * random.f64());
            // Every other case has wells.
            points.extend((case % 2 == 1).then_some([x, y, points[points.len() - 1][2]]));
            points.push([x, y, z]);
        }
        let bench = drawn(&points, None, "infill_percent=10");
        let program = bench.program();
        let strokes = strokes(&program);
        let laid_mm: f32 = strokes.iter().map(|stroke| length_mm(stroke)).sum();
        assert_near(laid_mm.into(), bench.circuit.traces[0].length_mm(), 0.04);
        assert!(strokes.iter().flatten().all(|bead| (0.2..=0.625).contains(&bead.width_mm)), "{case}");
        assert_eq!(bench.verify(&program.text), [], "{case}: {points:?}");
    }
}

#[test]
fn a_wide_trace_is_filled_by_lanes_in_one_stroke() {
    let bench = drawn(&[[3.0, 3.0, 5.0], [12.0, 3.0, 5.0], [12.0, 7.0, 5.0]], Some(1.6), "");
    let program = bench.program();
    let [stroke] = &strokes(&program)[..] else { panic!() };
    assert!(stroke.iter().all(|bead| bead.width_mm <= 0.625));
    assert_near(stroke.iter().map(|bead| f64::from(bead.volume_mm3)).sum(), 13.0 * 1.6 * 0.4, 0.08);
    assert_eq!(bench.verify(&program.text), []);
}

#[test]
fn the_blinker_takes_few_strokes_and_visits_and_its_contacts_are_wet_and_no_wet_tip_crosses_another_net() {
    let blinker =
        crate::formats::netlist::read(include_str!("../../../assets/circuits/555-blinker.net"), "net").unwrap();
    let bench = bench(&blinker, [30.0, 30.0, 20.0], "infill_percent=10 tool_priority=[1,0]").completed();
    let program = bench.program();
    assert_eq!(bench.verify(&program.text), []);
    let (strokes, contacts) = (strokes(&program), sheets::contacts(&bench.circuit, &bench.rules, 0.0));
    let dabs = strokes.iter().filter(|stroke| length_mm(stroke) < 1.0).count();
    assert!(strokes.len() <= 2 * contacts.len() && 10 * dabs <= strokes.len(), "{} {dabs}", strokes.len());
    let lays: Vec<&Move> = program.moves.iter().filter(|step| step.volume_mm3 > 0.0).collect();
    assert!(lays.windows(2).filter(|pair| pair[0].tool != pair[1].tool).count() <= 24);
    let paste_mm3 = |is_part: bool| -> f32 {
        lays.iter().filter(|step| step.tool == 1 && step.role.is_part() == is_part).map(|step| step.volume_mm3).sum()
    };
    assert!(paste_mm3(false) < paste_mm3(true));

    // No plastic is laid between a contact and the pause, or the end, at which its component goes in.
    for contact in &contacts {
        let covers = |step: &&Move| {
            let nearest = path::nearest_in_space(step.start.as_dvec3(), step.end.as_dvec3(), contact.at);
            is_paste(step) && nearest.distance(contact.at) < contact.radius_mm
        };
        let line = program.moves.iter().rfind(covers).unwrap().line as usize;
        let due = (line..=program.line_count())
            .find(|&line| program.line(line).contains("insert") && program.line(line).contains(contact.component));
        let between = program.moves_through(line)..due.map_or(program.moves.len(), |due| program.moves_through(due));
        assert!(program.moves[between].iter().all(|step| step.tool == 1 || step.volume_mm3 == 0.0), "{contact:?}");
    }

    let features = bench.circuit.features(&bench.rules);
    let net_at = |at: Vec3| {
        let centre = at.as_dvec3() - DVec3::Z * 0.2;
        let metal = features.iter().filter(|feature| feature.net.is_some());
        metal.min_by_key(|feature| feature.solid.nearest(centre).distance(centre).to_bits()).unwrap().net
    };
    let mut detours = 0;
    for pair in strokes.windows(2).filter(|pair| pair[0][0].layer == pair[1][0].layer) {
        let (last, next) = (pair[0][pair[0].len() - 1], pair[1][0]);
        let between =
            &program.moves[program.moves_through(last.line as usize)..program.moves_through(next.line as usize - 1)];
        let travel: Vec<&Move> = between.iter().filter(|step| step.start.truncate() != step.end.truncate()).collect();
        // It tears off back along itself, unless its own net goes on right beside it.
        let goes_on = last.end.distance(next.start) < 0.5 && net_at(last.end) == net_at(next.start);
        let is_on_stroke =
            |step: &Move| pair[0].iter().any(|bead| flat_gap_mm(bead, &Move { start: step.end, ..*step }) < 0.01);
        assert!(goes_on || travel.first().is_none_or(|step| is_on_stroke(step)), "{last:?} {between:?}");
        let others = strokes.iter().flatten().filter(|bead| bead.layer == last.layer);
        for bead in others.filter(|bead| ![net_at(last.end), net_at(next.start)].contains(&net_at(bead.end))) {
            assert!(
                travel.iter().all(|step| flat_gap_mm(step, bead) > f64::from(bead.width_mm) / 2.0),
                "{}",
                last.line
            );
            detours += usize::from(flat_gap_mm(&Move { start: last.end, end: next.start, ..last }, bead) < 0.1);
        }
    }
    assert!(detours > 0, "no straight way would have crossed a net");
}

#[test]
fn supports_hold_an_overhang_and_stand_in_no_pocket_or_channel() {
    let mut bench = bench(&divider(), [18.0, 14.0, 9.0], "supports=true").completed();
    // A roof over the body and beyond it, whose columns would stand in the header's open pocket.
    let roof = document("generic-hybrid", [block([-5.0, 0.0, 11.0], [23.0, 14.0, 1.0])], "").parts.remove(0);
    bench.document.parts.push(crate::project::Part { id: crate::project::PartId(2), ..roof });
    let job = Job::of(&bench.document, &mut Cache::default());
    let supports: Vec<&Move> = job.with_role(Role::Support).chain(job.with_role(Role::SupportInterface)).collect();
    assert!(supports.iter().any(|bead| bead.end.x < 99.0) && supports.iter().any(|bead| bead.end.x > 101.0));
    assert!(supports.iter().all(|bead| bead.end.x < 100.0 || bead.end.z > 9.0));
    let (_, header, pose) = bench.circuit.placed().find(|(_, component, _)| component.exposed).unwrap();
    let opening = Region::from_rings(&[Region::hull_of(header.corners(pose).iter().map(|corner| corner.truncate()))]);
    assert!(supports.iter().all(|bead| !opening.contains(bead.end.truncate().as_dvec2())));
}

#[test]
fn a_contact_that_the_tip_cannot_reach_in_time_and_a_body_that_would_leak_are_named() {
    let tall = netlist("C1=CP_Radial_D5.0mm_P2.00mm R1=R_0805", "A=C1.1,R1.1 B=C1.2,R1.2");
    let mut by_hand = bench(&tall, [20.0, 16.0, 18.0], "top_layers=1");
    by_hand.seat(0, [6.0, 8.0, 4.2]);
    by_hand.seat(1, [15.0, 8.0, 4.2]);
    let job = Job::of(&by_hand.completed().document, &mut Cache::default());
    assert!(job.warns("cannot reach the contacts of C1 when") && job.warns("channels of its circuit leak"));
    let low = Job::of(&bench(&divider(), [18.0, 14.0, 9.0], "").completed().document, &mut Cache::default());
    assert!(!low.warns("cannot reach") && !low.warns("leak"), "{:?}", low.summary.findings);
}

#[test]
fn a_part_too_tall_to_bury_is_left_open_and_one_far_under_the_top_goes_in_at_a_pause() {
    let parts = netlist("C1=CP_Radial_D5.0mm_P2.00mm D1=LED_0805", "A=C1.1,D1.1 B=C1.2,D1.2");
    let tall = bench(&parts, [20.0, 14.0, 16.0], "infill_percent=10").completed();
    assert!(tall.circuit.components[0].exposed);
    assert!(!Job::of(&tall.document, &mut Cache::default()).warns("cannot reach"));

    // A mast stands beside the place where the LED must be, and is finished long after its pocket.
    let mut bench = bench(&netlist("R1=R_0805 D1=LED_0805", "A=R1.1,D1.1 B=R1.2,D1.2"), [1.0; 3], "");
    let body = crate::job::tests::joined([block([0.0; 3], [20.0, 12.0, 7.0]), block([0.0; 3], [2.0, 12.0, 16.0])]);
    bench.document = document("generic-hybrid", [body], "infill_percent=10");
    bench.document.set_circuit(Arc::default(), None);
    let bodies = bench.document.circuit_bodies(&bench.rules);
    bench.volume = crate::circuit::BodyGrid::new(&bodies, &bench.rules, &Default::default()).unwrap();
    let bench = bench.completed();
    let job = Job::of(&bench.document, &mut Cache::default());
    assert!(bench.circuit.components[1].exposed && !job.warns("cannot reach"), "{:?}", job.summary.findings);
    assert!(job.program.text.lines().any(|line| line.starts_with("; insert") && line.contains("D1")));
    assert_eq!(bench.verify(&job.program.text), []);
}

#[test]
fn a_conductor_of_drops_verifies_as_joined_and_has_a_resistance() {
    let mut bench = bench(&netlist("R1=R_1206 R2=R_1206", "A=R1.1,R2.1 B=R1.2,R2.2"), [1.0; 3], "");
    let jet = "T1:process=jet T1:drop_pitch_mm=0.2 T1:drop_volume_mm3=0.008 T1:drop_script=M42~P6~S255 circuit_tool=1";
    bench.document = document("generic-hybrid", [block([0.0; 3], [16.0, 12.0, 7.0])], jet);
    bench.document.set_circuit(Arc::default(), None);
    bench.rules = bench.document.circuit_rules().unwrap();
    let bodies = bench.document.circuit_bodies(&bench.rules);
    bench.volume = crate::circuit::BodyGrid::new(&bodies, &bench.rules, &Default::default()).unwrap();
    let bench = bench.completed();
    let program = bench.program();
    assert!(program.moves.iter().any(|step| step.kind == MoveKind::Drop) && strokes(&program).is_empty());
    let findings = bench.verify(&program.text);
    assert!(findings.iter().all(|finding| !["open", "short"].contains(&finding.check)), "{findings:?}");
    let laid = crate::verify::laid_nets(&program, &bench.document, &Default::default()).unwrap().unwrap();
    assert!(laid.resistances.nets.iter().all(|net| net.as_ref().is_some_and(|net| (0.005..0.2).contains(&net.ohm))));
}

#[test]
fn a_conductor_of_filament_still_fills_the_sections_of_its_traces() {
    let mut bench = bench(&netlist("R1=R_1206 R2=R_1206", "A=R1.1,R2.1 B=R1.2,R2.2"), [20.0, 16.0, 9.0], "");
    bench.document = document("generic-dual", [block([0.0; 3], [20.0, 16.0, 9.0])], "circuit_tool=1");
    bench.document.set_circuit(Arc::default(), None);
    bench.rules = bench.document.circuit_rules().unwrap();
    let bodies = bench.document.circuit_bodies(&bench.rules);
    bench.volume = crate::circuit::BodyGrid::new(&bodies, &bench.rules, &Default::default()).unwrap();
    let bench = bench.completed();
    let program = bench.program();
    assert!(
        program
            .moves
            .iter()
            .filter(|step| is_paste(step))
            .all(|bead| bead.start.z == bead.end.z && bead.height_mm == 0.2)
    );
    assert!(bench.verify(&program.text).iter().all(|finding| !["open", "short"].contains(&finding.check)));
}
