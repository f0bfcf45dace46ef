//! Circuits from a netlist to their G-code, judged by the rules and by the verifier.

use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3};

use super::*;
use crate::finding::Finding;
use crate::formats::netlist::{Entry, NetEntry, Netlist};
use crate::gcode::{MoveKind, Program};
use crate::job::tests::{Job, assert_near, block, document};
use crate::progress::Progress;
use crate::project::{self, Command, Document, ExportFormat, History};
use crate::slice::Cache;

/// Components as `R1=R_0805`, and nets as `NAME=R1.1,R2.2`.
pub fn netlist(components: &str, nets: &str) -> Netlist {
    let pairs = |text: &str| {
        text.split_whitespace()
            .map(|pair| pair.split_once('=').map(|(a, b)| (a.to_owned(), b.to_owned())).unwrap())
            .collect::<Vec<_>>()
    };
    let pin = |pin: &str| pin.split_once('.').map(|(a, b)| (a.into(), b.into())).unwrap();
    Netlist {
        components: pairs(components)
            .into_iter()
            .map(|(reference, footprint)| Entry { reference, footprint, ..Entry::default() })
            .collect(),
        nets: pairs(nets)
            .into_iter()
            .map(|(name, pins)| NetEntry { name, pins: pins.split(',').map(pin).collect(), ..NetEntry::default() })
            .collect(),
        ..Netlist::default()
    }
}

pub fn divider() -> Netlist {
    netlist("R1=R_0805 R2=R_0805 J1=PinHeader_1x03", "IN=J1.1,R1.1 MID=R1.2,R2.1,J1.2 GND=R2.2,J1.3")
}

pub struct Bench {
    pub document: Document,
    pub circuit: Circuit,
    pub volume: BodyGrid,
    pub rules: Rules,
}

pub fn bench(netlist: &Netlist, size_mm: [f64; 3], settings: &str) -> Bench {
    let mut document = document("generic-hybrid", [block([0.0; 3], size_mm)], settings);
    document.set_circuit(Arc::default(), None);
    let rules = document.circuit_rules().unwrap();
    let volume = BodyGrid::new(&document.circuit_bodies(&rules), &rules, &Progress::default()).unwrap();
    Bench {
        circuit: Circuit::default().with_netlist(netlist, &Library::default()).unwrap().circuit,
        document,
        volume,
        rules,
    }
}

impl Bench {
    fn attempt(&self) -> Result<Circuit, CircuitError> {
        complete(&self.circuit, &self.volume, &self.rules, &Progress::default()).map(|(circuit, _)| circuit)
    }

    #[track_caller]
    pub fn completed(mut self) -> Self {
        self.circuit = self.attempt().unwrap();
        assert_eq!(self.report().findings, []);
        self.document.set_circuit(Arc::new(self.circuit.clone()), None);
        self
    }

    pub fn report(&self) -> RuleReport {
        check(&self.circuit, Some(&self.volume), &self.rules)
    }

    pub fn checks(&self) -> Vec<&'static str> {
        self.report().findings.iter().map(|finding| finding.check).collect()
    }

    pub fn program(&self) -> Program {
        Job::of(&self.document, &mut Cache::default()).program
    }

    pub fn verify(&self, text: &str) -> Vec<Finding> {
        let (machine, progress) = (&self.document.machine, Progress::default());
        crate::verify::verify(
            &Program::read(text, Some(machine), &progress).unwrap(),
            machine,
            Some(&self.document),
            &progress,
        )
        .unwrap()
    }

    #[track_caller]
    pub fn prove(&self) {
        assert_eq!(self.verify(&self.program().text), []);
    }

    pub fn seat(&mut self, index: usize, at: [f64; 3]) {
        self.circuit
            .move_component(index, Pose { at: DVec3::from(at) + DVec3::new(100.0, 100.0, 0.0), turn: DQuat::IDENTITY });
    }
}

#[test]
fn a_netlist_that_no_plane_holds_routes_and_prints_as_drawn() {
    // K3,3: each of three components is joined to each of three others.
    let nets: String = (1..4).flat_map(|a| (1..4).map(move |b| format!("N{a}{b}=A{a}.{b},B{b}.{a} "))).collect();
    bench(&netlist("A1=SOT-23 A2=SOT-23 A3=SOT-23 B1=SOT-23 B2=SOT-23 B3=SOT-23", &nets), [20.0, 18.0, 9.0], "")
        .completed()
        .prove();
}

#[test]
fn every_pin_of_a_fine_pitch_is_led_out_and_a_finer_one_is_named_with_its_tip() {
    for (footprint, pins) in [("TQFP-32_7x7mm_P0.8mm", 32), ("TSSOP-14", 14)] {
        let nets: String = (1..=pins / 2).map(|pin| format!("N{pin}=U1.{pin},U1.{} ", pins + 1 - pin)).collect();
        bench(&netlist(&format!("U1={footprint}"), &nets), [19.0, 19.0, 9.0], "infill_percent=10").completed().prove();
    }
    let message = bench(&netlist("U1=LQFP-48_7x7mm_P0.5mm", "A=U1.1,U1.2"), [20.0, 20.0, 8.0], "")
        .attempt()
        .unwrap_err()
        .to_string();
    assert!(message.starts_with("U1 (LQFP-48") && message.ends_with("needs a tip of 0.11 mm"), "{message}");
}

#[test]
fn a_cut_trace_a_bridge_and_a_missing_pause_are_named_by_the_verifier() {
    let bench = bench(&divider(), [16.0, 12.0, 8.0], "").completed();
    let program = bench.program();
    assert_eq!(bench.verify(&program.text), []);
    let errors = |text: &str, check: &str| {
        bench.verify(text).into_iter().filter(|finding| finding.check == check).collect::<Vec<_>>()
    };

    let trace = bench.circuit.traces.iter().find(|trace| trace.net == "GND").unwrap();
    let cut_at = trace.points[1].midpoint(trace.points[2]);
    let mut lines: Vec<String> = program.text.lines().map(str::to_owned).collect();
    for bead in program.moves.iter().filter(|step| step.tool == 1 && step.kind == MoveKind::Bead) {
        if crate::geometry::path::nearest_in_space(bead.start.as_dvec3(), bead.end.as_dvec3(), cut_at).distance(cut_at)
            < 0.6
        {
            let line = &mut lines[bead.line as usize - 1];
            *line = line.split(' ').filter(|word| !word.starts_with('E')).collect::<Vec<_>>().join(" ");
        }
    }
    let [open] = &errors(&lines.join("\n"), "open")[..] else { panic!() };
    assert!(open.message.starts_with("net GND is open") && open.at.unwrap().distance(cut_at) < 2.5, "{open:?}");

    let contacts = sheets::contacts(&bench.circuit, &bench.rules, 0.0);
    let [from, to] = ["1", "2"]
        .map(|pin| contacts.iter().find(|contact| (contact.component, contact.pin) == ("R1", pin)).unwrap().at);
    let bridge =
        format!("T1\nM302 P1\nG1 X{} Y{} Z{:.1}\nG1 E0.02\nG1 X{} Y{} E0.002\n", from.x, from.y, from.z, to.x, to.y);
    let [short] = &errors(&format!("{}{bridge}", program.text), "short")[..] else { panic!() };
    assert!(
        short.message.starts_with("net IN and net MID are shorted")
            && short.at.unwrap().distance(from.midpoint(to)) < 0.5,
        "{short:?}"
    );

    assert_eq!(errors(&program.text.replace(";@pause\n", ""), "insert").len(), 2);
}

#[test]
fn a_buried_component_gets_a_parked_pause_and_is_in_the_heads_way_after_it() {
    let mut bench = bench(&netlist("U1=SOIC-8", "A=U1.1,U1.5"), [14.0, 14.0, 8.0], "adhesion=raft");
    bench.circuit.rename_component(0, "U1\nG28");
    let bench = bench.completed();
    let program = bench.program();
    let pauses: Vec<usize> = (1..=program.line_count()).filter(|&line| program.line(line) == ";@pause").collect();
    let [pause] = pauses[..] else { panic!("{pauses:?}") };
    assert!(program.text.contains("\n; insert U1 G28\n") && program.text.matches("\nG28").count() == 1);
    let (before, after) = program.moves.split_at(program.moves_through(pause));
    assert_eq!(before.last().unwrap().end.truncate().to_array(), [0.0, 300.0]);
    let lift_mm = Job::of(&bench.document, &mut Cache::default()).summary.lift_mm;
    let (component, at) = (&bench.circuit.components[0], bench.circuit.components[0].pose.unwrap().at);
    let top_mm = at.z + lift_mm + component.package.height_mm;
    assert!(after.iter().filter(|step| step.end.x < 200.0).all(|step| f64::from(step.end.z) > top_mm));
    assert_eq!(bench.verify(&program.text), []);

    let dive = format!("G1 X{} Y{}\nG1 Z{}\nG1 Z20\n", at.x, at.y, top_mm - 0.5);
    let hits = |text: String| {
        bench.verify(&program.text.replace(";@pause\n", &text)).iter().any(|finding| finding.check == "hit")
    };
    assert!(hits(format!(";@pause\n{dive}")) && !hits(format!("{dive};@pause\n")));
}

#[test]
fn a_trace_conducts_at_every_slope_and_a_component_at_every_turn() {
    let mut random = fastrand::Rng::with_seed(6);
    for case in 0..6 {
        let mut bench =
            bench(&netlist("R1=R_0603 R2=R_0805", "A=R1.1,R2.1 B=R1.2,R2.2"), [14.0, 10.0, 13.0], "infill_percent=10");
        for (index, at) in
            [[4.0, 5.0, 4.0], [4.0 + 1.2 * f64::from(case), 5.0, 9.5 - 0.7 * f64::from(case)]].into_iter().enumerate()
        {
            bench.seat(index, at);
            let turn = DQuat::from_rotation_z(6.0 * random.f64()) * DQuat::from_rotation_x(0.3 * f64::from(case));
            bench.circuit.components[index].pose.as_mut().unwrap().turn = turn;
        }
        bench.completed().prove();
    }
}

#[test]
fn the_router_avoids_keep_outs_and_keeps_locked_traces_and_names_what_it_cannot_join() {
    let mut bench = bench(&netlist("R1=R_0805 R2=R_0805", "A=R1.1,R2.1 B=R1.2,R2.2"), [24.0, 12.0, 7.0], "");
    bench.seat(0, [4.0, 6.0, 3.6]);
    bench.seat(1, [20.0, 6.0, 3.6]);
    let pose = Pose { at: DVec3::new(112.0, 104.0, 3.5), turn: DQuat::IDENTITY };
    bench.circuit.keep_outs.push(KeepOut { pose, size_mm: DVec3::new(2.0, 8.0, 7.0) });
    bench.circuit.nets[1].width_mm = Some(1.0);
    let mut bench = bench.completed();
    assert!(bench.circuit.traces.iter().all(|trace| trace.curve().iter().any(|point| point.y > 108.0)));
    let report = bench.report();
    let [thin, wide] = [0, 1].map(|net| resistance::drawn(&bench.circuit, &bench.rules, net).unwrap().ohm);
    assert!(report.lengths_mm[0] > 16.0 && wide < thin);
    // A bead 0.5 mm wide and 0.4 mm deep has a section of 0.166 mm².
    assert_near(thin, 5e-7 * report.lengths_mm[0] * 1e-3 / 0.166e-6, 0.08);

    let locked = bench.circuit.traces.iter_mut().find(|trace| trace.net == "A").unwrap();
    locked.locked = true;
    let locked = locked.clone();
    bench.circuit.keep_outs[0].size_mm.y = 20.0;
    bench.circuit = route(&bench.circuit, &[0, 1], &bench.volume, &bench.rules, &Progress::default()).unwrap();
    assert_eq!(bench.circuit.traces, [locked]);
    let messages: Vec<String> = bench.report().findings.into_iter().map(|finding| finding.message).collect();
    assert!(
        messages.contains(&"net B is open at R2.2".into()) && messages.contains(&"a keep-out runs into net A".into()),
        "{messages:?}"
    );

    let message = super::tests::bench(&divider(), [5.0, 5.0, 4.0], "").attempt().unwrap_err().to_string();
    assert!(message.starts_with("the body is too small: it has no room for J1"), "{message}");
}

#[test]
fn each_design_rule_has_its_finding() {
    let fresh = || {
        let mut bench = bench(&netlist("R1=R_1206 R2=R_1206", "A=R1.1,R2.1 B=R1.2,R2.2"), [14.0, 16.0, 8.0], "");
        assert_eq!(bench.checks(), ["unplaced"; 2]);
        bench.seat(0, [7.0, 4.0, 4.2]);
        bench.seat(1, [7.0, 12.0, 4.2]);
        assert_eq!(bench.checks(), ["open"; 2]);
        for pad in 0..2 {
            let [[a, b], [d, c]] = [0, 1].map(|component| bench.circuit.lead(component, pad, &bench.rules).unwrap());
            let ends = [0, 1].map(|component| Some(bench.circuit.components[component].pin(pad)));
            bench.circuit.draw(vec![a, b, b.midpoint(c), c, d], ends, &[], &bench.rules).unwrap();
        }
        assert_eq!(bench.report().findings, []);
        bench
    };
    let after = |change: &dyn Fn(&mut Bench)| {
        let mut bench = fresh();
        change(&mut bench);
        bench.checks()
    };
    let bend = |by_mm: f64| {
        move |bench: &mut Bench| bench.circuit.move_point(0, 2, bench.circuit.traces[0].points[2] + DVec3::X * by_mm)
    };
    assert_eq!([after(&bend(2.0)), after(&bend(2.7)), after(&bend(-5.2))], [["clearance"], ["short"], ["wall"]]);
    assert_eq!(after(&|bench| bench.circuit.nets[0].width_mm = Some(0.4)), ["width"]);
    assert_eq!(after(&|bench| bench.seat(1, [7.0, 6.5, 4.2])), ["spacing"]);
    assert!(after(&|bench| bench.seat(1, [8.0, 13.0, 5.0])).is_empty(), "the traces follow");

    let mut bench = fresh();
    let ends = [0, 1].map(|pad| Some(bench.circuit.components[0].pin(pad)));
    assert_eq!(bench.circuit.draw(vec![DVec3::ZERO, DVec3::X], ends, &[], &bench.rules), Err(["A".into(), "B".into()]));
}

#[test]
fn plates_stay_parallel_without_a_twist_and_the_router_ties_the_return() {
    let plates = Plates { return_net: "B".into(), width_mm: 2.5, gap_mm: 0.65 };
    let bare_ohm = 376.73 / 2.0 * 0.65 / 2.5;
    assert!((0.7 * bare_ohm..bare_ohm).contains(&plates.impedance_ohm(4.0)));
    let helix =
        (0..12).map(|step| (glam::DVec2::from_angle(0.5 * f64::from(step)) * 9.0).extend(0.3 * f64::from(step)));
    let line = Trace { plates: Some(plates.clone()), ..Trace::drawn("A".into(), helix.collect(), [None, None]) };
    let (returns, signals): (Vec<_>, Vec<_>) = line.strands(0.5).into_iter().partition(|strand| strand.is_return);
    for strand in &returns {
        let distances = signals.iter().map(|other| {
            Solid::rod(other.ends[0], other.ends[1], 0.5).gap(&Solid::rod(strand.ends[0], strand.ends[1], 0.5), 0.0).mm
        });
        assert_near(distances.fold(f64::INFINITY, f64::min), 0.65, 0.05);
    }

    let mut bench = bench(&netlist("R1=R_1206 R2=R_1206", "A=R1.1,R2.1 B=R1.2,R2.2"), [14.0, 20.0, 9.0], "");
    bench.seat(0, [7.0, 3.0, 5.4]);
    bench.seat(1, [7.0, 17.0, 5.4]);
    let [[a, b], [d, c]] = [0, 1].map(|component| bench.circuit.lead(component, 0, &bench.rules).unwrap());
    let ends = [0, 1].map(|component| Some(bench.circuit.components[component].pin(0)));
    bench.circuit.draw(vec![a, b, c, d], ends, &[], &bench.rules).unwrap();
    bench.circuit.traces[0].plates = Some(plates);
    let bench = bench.completed();
    let ties: Vec<&Trace> = bench.circuit.traces.iter().filter(|trace| trace.net == "B").collect();
    let is_in_one_half = |tie: &&Trace| tie.points.iter().all(|point| (point.y < 110.0) == (tie.points[0].y < 110.0));
    assert!(ties.len() >= 2 && ties.iter().all(is_in_one_half), "the plate carries the return: {ties:?}");
    bench.prove();
}

#[test]
fn a_changed_netlist_keeps_what_still_holds_and_says_what_changed() {
    let mut bench = bench(&divider(), [18.0, 14.0, 9.0], "").completed();
    let before = bench.circuit.clone();
    let changed = netlist(
        "R1=R_0805 R2=R_0805 J1=PinHeader_1x03 C1=C_0603",
        "VIN=J1.1,R1.1 MID=R1.2,R2.1,J1.2,C1.1 GND=C1.2,J1.3 X=R2.2",
    );
    let imported = before.with_netlist(&changed, &Library::default()).unwrap();
    let expected = [
        "C1 is new",
        "Net IN is now VIN",
        "Net MID gains C1.1",
        "Net GND gains C1.2; loses R2.2; must be routed again",
        "Net X is new",
    ];
    assert_eq!(imported.changes, expected);
    bench.circuit = imported.circuit;
    let after = bench.completed().circuit;
    assert!(before.components.iter().zip(&after.components).all(|(old, new)| old == new));
    assert!(
        before
            .traces
            .iter()
            .all(|old| after.traces.iter().any(|new| new.points == old.points && !new.locked) == (old.net != "GND"))
    );
}

#[test]
fn the_circuit_follows_its_body_and_exports_as_meshes_and_a_parts_list() {
    let mut bench = bench(&divider(), [16.0, 12.0, 8.0], "");
    bench.circuit.components[0].value = "=SUM(A1)".into();
    let bench = bench.completed();
    let mut history = History::new(bench.document.clone());
    let change = DAffine3::from_translation(DVec3::new(250.0, 0.0, 0.0))
        * DAffine3::from_rotation_z(1.0)
        * DAffine3::from_scale(DVec3::splat(1.1));
    history.apply(Command::Transform { from: bench.document.poses(&bench.document.part_ids()), change });
    let moved = history.document();
    let volume = BodyGrid::new(&moved.circuit_bodies(&bench.rules), &bench.rules, &Progress::default()).unwrap();
    assert!(check(&moved.circuit().unwrap(), Some(&volume), &bench.rules).findings.is_empty());
    history.apply(Command::Delete(bench.document.part_ids()));
    assert!(
        history
            .document()
            .circuit()
            .is_some_and(|circuit| circuit.components.len() == 3 && circuit.placed().count() == 0)
    );

    let folder = tempfile::tempdir().unwrap();
    let export = |name: &str| {
        project::export(&bench.document, ExportFormat::of(name.as_ref()).unwrap(), &folder.path().join(name))
            .unwrap()
            .paths
    };
    let source = |path| crate::formats::Source::read(path).unwrap();
    let (meshes, saved) = (export("part.stl"), export("part.inlay"));
    let [plastic, paste] = [0, 1].map(|tool| {
        source(&meshes[tool]).model().unwrap().bodies.iter().map(|body| body.mesh.volume_mm3()).sum::<f64>()
    });
    let program = bench.program();
    assert_near(
        paste,
        program
            .moves
            .iter()
            .filter(|step| step.tool == 1 && step.role.is_part())
            .map(|step| f64::from(step.volume_mm3))
            .sum(),
        // A bead leaves the corners of its contact, and the round ends of its channel, unfilled.
        0.22,
    );
    assert!((10.0..70.0).contains(&(16.0 * 12.0 * 8.0 - plastic - paste)), "the pockets are cut: {plastic}");
    assert_eq!(project::open(&source(&saved[0])).unwrap(), bench.document);
    let csv = std::fs::read_to_string(&export("parts.csv")[0]).unwrap();
    assert!(
        csv.lines().count() == 4 && csv.contains("\"R1\",\"'=SUM(A1)\"") && csv.contains("after the print"),
        "{csv}"
    );
}
