//! Whether a hand can build a circuit: the ways in, and what the sheets say.

use std::sync::Arc;

use glam::{DQuat, DVec3};

use super::tests::{Bench, bench, divider, netlist};
use super::{assembly, sheets};
use crate::finding::Severity;
use crate::job::tests::{block, document};
use crate::project::{Part, PartId};

fn refusals(bench: &Bench, text: &str) -> Vec<String> {
    let own = bench.verify(text).into_iter().filter(|finding| finding.check == "insert");
    own.inspect(|finding| assert_eq!(finding.severity, Severity::Error)).map(|finding| finding.message).collect()
}

#[test]
fn a_sealed_connector_a_covered_one_and_a_part_above_the_nozzle_are_errors() {
    let mut bench = bench(&divider(), [18.0, 14.0, 9.0], "infill_percent=10").completed();
    let text = bench.program().text;
    assert!(refusals(&bench, &text).is_empty());

    // The same job, as if the header's pocket had been left out of a lid over it.
    let lid = document("generic-hybrid", [block([0.0, 0.0, 9.0], [18.0, 14.0, 0.4])], "").parts.remove(0);
    let mut lidded = bench.document.clone();
    (lidded.board, lidded.parts) = (None, vec![Part { id: PartId(2), ..lid }, lidded.parts[0].clone()]);
    let plain = crate::job::tests::Job::of(&lidded, &mut Default::default()).program;
    let first = plain.moves.iter().find(|step| step.end.z > 9.1 && step.volume_mm3 > 0.0).unwrap().line as usize;
    let lid: Vec<&str> = (first..=plain.line_count()).map(|line| plain.line(line)).collect();
    let covered = format!("{text}T0\nM109 S210\nM83\nG1 Z9.2\n;TYPE:Solid infill\n;HEIGHT:0.2\n{}", lid.join("\n"));
    let [blocked] = &refusals(&bench, &covered)[..] else { panic!() };
    assert!(blocked.starts_with("J1 cannot be put in after the print"), "{blocked}");

    // The pause comes before the resistors' pockets are as deep as they are tall.
    let pause = text.find(";@pause\n").unwrap();
    let earlier = text[..pause].rmatch_indices(";LAYER_CHANGE\n").nth(6).unwrap().0;
    let hasty = format!("{};@pause\n{}", &text[..earlier], text[earlier..].replace(";@pause\n", ""));
    assert!(refusals(&bench, &hasty).iter().any(|message| message.contains("above the nozzle")));

    bench.circuit.components[2].exposed = false;
    bench.document.set_circuit(Arc::new(bench.circuit.clone()), None);
    assert!(bench.checks().contains(&"insert"));
    assert!(refusals(&bench, &text).iter().any(|message| message.starts_with("J1 is a connector, and is sealed in")));
}

#[test]
fn the_sheets_give_each_part_its_value_mark_rotation_and_pause_and_keep_text_as_text() {
    let mut bench = bench(&netlist("D1=D_SOD-123 D2=LED_D3.0mm", "A=D1.1,D2.2 B=D1.2,D2.1"), [20.0, 14.0, 9.0], "");
    bench.circuit.components[0].value = "<b>1N4148".into();
    bench.seat(0, [5.0, 7.0, 4.2]);
    bench.seat(1, [14.0, 7.0, 7.2]);
    bench.circuit.components[0].pose.as_mut().unwrap().turn = DQuat::from_rotation_z(-std::f64::consts::FRAC_PI_2);
    let csv = sheets::parts_list_csv(&bench.circuit, &bench.rules);
    let rows: Vec<&str> = csv.lines().collect();
    assert!(
        rows[0].ends_with("Z mm,Rotation °,Pause") && rows[1].ends_with("4.20,270,1") && rows[2].ends_with("7.20,0,"),
        "{csv}"
    );

    // Pad 1 is on the left of a diode, and so at the back once that is turned clockwise.
    let [buried, _] = &sheets::insertions(&bench.circuit, &bench.rules)[..] else { panic!() };
    let (at, sign) = buried.figures(&bench.circuit)[0].mark.unwrap();
    assert!(sign == "K" && (at.x - 105.0).abs() < 1e-6 && at.y > 108.0, "{at} {sign}");
    let body = crate::geometry::Bounds { min: DVec3::splat(100.0), max: DVec3::splat(120.0) };
    let page = assembly::sheet_html(&bench.circuit, &bench.rules, "<i>", body.into());
    assert!(page.contains("&lt;b&gt;1N4148") && !page.contains("<b>") && !page.contains("<i>"));
    assert!(page.contains("After the print") && page.contains("cathode at K; cut the leads to 0.4 mm"), "{page}");
}

#[test]
fn a_connectors_pocket_holds_it_at_the_floor_and_widens_for_its_plug() {
    let mut bench = bench(&netlist("J1=PinHeader_1x02_P2.54mm_Vertical", "P=J1.1 N=J1.2"), [14.0, 12.0, 12.0], "");
    bench.seat(0, [7.0, 6.0, 6.0]);
    let header_pose = bench.circuit.components[0].pose.unwrap();
    let solids = super::CircuitSolids::new(&bench.circuit, &bench.rules);
    let width_mm = |above_mm: f64| {
        let islands = solids.pockets_at(header_pose.at.z + above_mm).islands();
        islands.iter().find(|each| each.contains(header_pose.at.truncate())).unwrap().bounds().size().min_element()
    };
    assert!((width_mm(3.0) - width_mm(0.01) - 1.0).abs() < 0.02, "{} {}", width_mm(3.0), width_mm(0.01));
}
