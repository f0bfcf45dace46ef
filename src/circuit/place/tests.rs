use glam::DVec3;

use super::{Room, place};
use crate::circuit::tests::{Bench, bench, divider, netlist};
use crate::circuit::{Nearness, Side, check};
use crate::progress::Progress;

fn messages(bench: &Bench) -> Vec<String> {
    let findings = check(&bench.circuit, Some(&bench.volume), &bench.rules).findings;
    findings.into_iter().filter(|finding| finding.check == "constraint").map(|finding| finding.message).collect()
}

#[test]
fn constraints_are_reported_until_the_placer_has_met_them() {
    let mut bench = bench(&divider(), [30.0, 14.0, 9.0], "");
    for (index, at) in [[4.0, 7.0, 4.8], [26.0, 7.0, 4.8], [15.0, 7.0, 7.8]].into_iter().enumerate() {
        bench.seat(index, at);
    }
    bench.circuit.constrain("R1", |own| own.face = Some(Side::Front));
    bench.circuit.constrain("R2", |own| own.near = Some(Nearness { component: "J1".into(), within_mm: 4.0 }));
    bench.circuit.constrain("J1", |own| own.edge = Some(Side::Left));
    let starts =
        ["R1 should look out of the front face", "R2 should be within 4 mm of J1", "J1 should be at the left edge"];
    let found = messages(&bench);
    assert!(
        found.len() == 3 && found.iter().zip(starts).all(|(message, start)| message.starts_with(start)),
        "{found:?}"
    );

    let bench = bench.completed();
    let [front, near, edge] = [0, 1, 2].map(|index| bench.circuit.components[index].pose.unwrap());
    assert!(front.up().abs_diff_eq(DVec3::NEG_Y, 1e-9) && front.at.y < 102.0 && bench.circuit.components[0].exposed);
    assert!(edge.at.x < 104.0 && near.at.x < 112.0, "{edge:?} {near:?}");
}

#[test]
fn constraints_follow_a_renamed_component_and_go_with_a_removed_one() {
    let mut circuit = bench(&divider(), [10.0; 3], "").circuit;
    circuit.constrain("R1", |own| own.near = Some(Nearness { component: "J1".into(), within_mm: 4.0 }));
    circuit.rename_component(2, "J7");
    circuit.rename_component(0, "R7");
    assert_eq!(circuit.constraints_of("R7").near.unwrap().component, "J7");
    let stored = serde_json::to_string(&circuit).unwrap();
    assert_eq!(serde_json::from_str::<crate::circuit::Circuit>(&stored).unwrap(), circuit);
    circuit.remove_component(2);
    assert!(circuit.constraints.is_empty());
}

#[test]
fn a_spread_chain_lies_on_one_floor_with_its_links_short() {
    const COUNT: usize = 10;
    let components: String = (0..COUNT).map(|number| format!("R{number}=R_1206 ")).collect();
    let nets: String = (1..COUNT).map(|number| format!("N{number}=R{}.2,R{number}.1 ", number - 1)).collect();
    let Bench { mut circuit, volume, rules, .. } = bench(&netlist(&components, &nets), [40.0, 30.0, 9.0], "");
    let room = Room {
        between_mm: 1.6,
        under_mm: 3.0,
        around_mm: 0.0,
        climb_mm: 0.0,
        has_sides: false,
        has_escapes: true,
        is_stacked: true,
    };
    place(&mut circuit, &Vec::from_iter(0..COUNT), (&volume, &rules), (room, 0), &Progress::default()).unwrap();
    let report = check(&circuit, Some(&volume), &rules);
    assert!(report.findings.iter().all(|finding| finding.check == "open"), "{:?}", report.findings);
    assert!(
        report.air_wires.iter().all(|(_, [from, to])| from.z == to.z && from.distance(*to) < 7.0),
        "{:?}",
        report.air_wires
    );
}

#[test]
fn a_fine_pitch_keeps_its_neighbours_off_its_leads() {
    let wired = netlist("U1=TQFP-32_7x7mm_P0.8mm R1=R_0603", "A=U1.1,R1.1 B=U1.2,R1.2");
    let gap_mm = |has_escapes: bool| {
        let Bench { mut circuit, volume, rules, .. } = bench(&wired, [26.0, 22.0, 9.0], "");
        let room = Room {
            between_mm: 1.0,
            under_mm: 3.0,
            around_mm: 0.0,
            climb_mm: 0.0,
            has_sides: false,
            has_escapes,
            is_stacked: true,
        };
        place(&mut circuit, &[0, 1], (&volume, &rules), (room, 0), &Progress::default()).unwrap();
        let bodies: Vec<_> = circuit.placed().map(|(_, each, pose)| each.corners(pose).into_iter().collect()).collect();
        crate::circuit::constraint::gap_mm(bodies[0], bodies[1])
    };
    assert!(gap_mm(false) < 3.0 && gap_mm(true) > 3.0, "{} {}", gap_mm(false), gap_mm(true));
}
