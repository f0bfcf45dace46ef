//! Resistances against Ohm's law, and nets that are widened to their ratings.

use std::sync::Arc;

use super::*;
use crate::circuit::tests::{Bench, bench, netlist};
use crate::job::tests::assert_near;
use crate::verify::laid_nets;

/// Of the silver paste, in ohm millimetres.
const RESISTIVITY: f64 = 5e-4;

/// Three resistors in a row along Y, 10 and 20 mm apart, with their first pads on one net.
fn row() -> (Bench, [DVec3; 3]) {
    let mut bench = bench(&netlist("R1=R_0402 R2=R_0402 R3=R_0402", "A=R1.1,R2.1,R3.1"), [10.0, 40.0, 6.0], "");
    [4.0, 14.0, 34.0].into_iter().enumerate().for_each(|(index, y)| bench.seat(index, [5.0, y, 3.0]));
    let under = |index: usize| {
        let component = &bench.circuit.components[index];
        component.contact_face(component.pose.unwrap(), 0, &bench.rules) - DVec3::Z * 0.1
    };
    let places = [0, 1, 2].map(under);
    (bench, places)
}

fn bead(from: DVec3, to: DVec3, width_mm: f64) -> Bead {
    Bead { axis: [from, to], width_mm, height_mm: 0.2, section_mm2: 0.2 * width_mm }
}

fn measured(bench: &Bench, beads: &[Bead]) -> Option<NetResistance> {
    laid(&bench.circuit, &bench.rules, beads, &Progress::default()).unwrap().nets.remove(0)
}

#[test]
fn beads_add_up_in_series_and_side_by_side_and_the_worst_pair_and_the_neck_are_named() {
    let (bench, [a, b, c]) = row();
    let plain = measured(&bench, &[bead(a, c, 0.5)]).unwrap();
    assert_near(plain.ohm, RESISTIVITY * 30.0 / 0.1, 0.07);
    assert_eq!(plain.between.map(|pin| pin.to_string()), ["R1.1", "R3.1"]);

    // The second stroke starts on the end of the first, and 4 mm of it are half as wide.
    let [from, to] = [5.0, 9.0].map(|mm| b + DVec3::Y * mm);
    let necked =
        measured(&bench, &[bead(b, a, 0.5), bead(b, from, 0.5), bead(from, to, 0.25), bead(to, c, 0.5)]).unwrap();
    assert_near(necked.ohm - plain.ohm, RESISTIVITY * 4.0 / 0.1, 0.05);
    let neck = necked.thinnest.unwrap();
    assert!((from.y - 0.01..to.y + 0.01).contains(&neck.at.y), "{neck:?}");
    assert_near(neck.section_mm2, 0.05, 0.01);

    let aside = DVec3::X * 0.48;
    let lanes = measured(&bench, &[bead(a, c, 0.5), bead(c + aside, a + aside, 0.5)]).unwrap();
    assert_near(lanes.ohm, plain.ohm / 2.0, 0.03);

    assert_eq!(measured(&bench, &[bead(a, from, 0.5), bead(to, c, 0.5)]), None);
    assert_eq!(measured(&bench, &[bead(a, b, 0.5)]), None);
}

#[test]
fn a_row_of_drops_conducts_as_a_bead_of_their_volume() {
    let (bench, [a, _, c]) = row();
    let drops: Vec<Bead> = (0..=60).map(|step| a.lerp(c, f64::from(step) / 60.0)).map(|at| bead(at, at, 0.5)).collect();
    assert_near(measured(&bench, &drops).unwrap().ohm, RESISTIVITY * 30.0 / 0.1, 0.02);
}

#[test]
fn every_network_obeys_kirchhoff_whether_it_is_thin_or_bulky() {
    let mut random = fastrand::Rng::with_seed(17);
    for extra_links in [0, 20, 300, 3000] {
        let count = 120;
        let tree = (1..count).map(|node| [node, fastrand::Rng::with_seed(node as u64).usize(..node)]);
        let extra: Vec<[usize; 2]> = (0..extra_links).map(|_| [random.usize(..count), random.usize(..count)]).collect();
        let links: Vec<([usize; 2], f64)> = tree.chain(extra).map(|ends| (ends, 0.01 + random.f64())).collect();
        let potentials = Ladder::new(count, 7, links.clone()).potentials(90);
        let mut leaving = vec![0.0; count];
        for ([from, to], conductance) in links {
            let current = conductance * (potentials[from] - potentials[to]);
            leaving[from] += current;
            leaving[to] -= current;
        }
        leaving[90] -= 1.0;
        leaving[7] += 1.0;
        assert!(potentials[7] == 0.0 && leaving.iter().all(|current: &f64| current.abs() < 1e-5), "{extra_links}");
    }
}

fn pair(rate: impl Fn(&mut crate::circuit::Rating)) -> Bench {
    let mut bench =
        bench(&netlist("R1=R_1206 R2=R_1206", "A=R1.1,R2.1 B=R1.2,R2.2"), [14.0, 34.0, 8.0], "infill_percent=10");
    bench.seat(0, [7.0, 4.0, 5.4]);
    bench.seat(1, [7.0, 30.0, 5.4]);
    rate(&mut bench.circuit.nets[0].rating);
    bench
}

fn laid_ohms(bench: &Bench) -> Vec<f64> {
    let laid = laid_nets(&bench.program(), &bench.document, &Progress::default()).unwrap().unwrap();
    laid.resistances.nets.into_iter().map(|found| found.unwrap().ohm).collect()
}

#[test]
fn a_net_is_widened_until_its_beads_meet_its_limit_and_one_that_is_over_it_is_named() {
    let mut bench = pair(|rating| rating.most_ohm = Some(0.04)).completed();
    let ohms = laid_ohms(&bench);
    assert!((0.025..0.04).contains(&ohms[0]) && ohms[1] > 0.06, "{ohms:?}");
    assert_near(drawn(&bench.circuit, &bench.rules, 1).unwrap().ohm, ohms[1], 0.1);
    bench.prove();

    let text = bench.program().text;
    bench.circuit.nets[1].rating.most_ohm = Some(0.05);
    bench.document.set_circuit(Arc::new(bench.circuit.clone()), None);
    assert_eq!(bench.checks(), ["resistance"]);
    let [over] = &bench.verify(&text)[..] else { panic!() };
    assert!(over.message.starts_with(&format!("net B has {:.3} Ω from R1.2 to R2.2", ohms[1])), "{over:?}");
}

#[test]
fn a_net_is_as_wide_as_its_current_needs() {
    // 2 A in 5e-7 Ω·m, at 3.7 K·m/W and 20 K, take 0.37 mm²: a bead 0.4 mm deep and 1.01 mm wide.
    let mut bench = pair(|rating| rating.current_a = Some(2.0)).completed();
    assert_near(bench.circuit.nets[0].width(&bench.rules), 1.1, 1e-9);
    let ohms = laid_ohms(&bench);
    assert!(ohms[0] < 0.55 * ohms[1], "{ohms:?}");

    bench.circuit.unroute(&[0, 1]);
    bench.circuit.nets[0].rating.current_a = Some(0.5);
    assert_eq!(bench.circuit.nets[0].width(&bench.rules), 0.5);
    bench.circuit.nets[0].rating.current_a = Some(10.0);
    assert!(bench.checks().contains(&"current"));
}
