use glam::DVec2;

use super::apply_project_classes;
use crate::formats::netlist::{Netlist, read};

/// One board in two syntaxes: 20 × 10 mm with a half-round end and a hole, R1 upright on the front, and C1 on the back.
const OLD: &str = "(kicad_pcb (version 20171130) (net 0 \"\") (net 1 VCC) (net 2 /out)
(net_class Default \"\" (trace_width 0.25) (add_net /out)) (net_class Power \"\" (trace_width 0.8) (add_net VCC))
(module lib:R (layer F.Cu) (at 105 55 90) (fp_text reference R1 (at 0 0) (layer F.SilkS)) (fp_text value 1k (at 0 0))
  (pad 1 smd rect (at -1 0 90) (size 1 2) (layers F.Cu) (net 1 VCC))
  (pad 2 smd rect (at 1 0 90) (size 1 2) (layers F.Cu) (net 2 /out)))
(module lib:C (layer Bottom) (at 115 55) (fp_text reference C1 (at 0 0) (layer B.SilkS))
  (pad 1 smd rect (at -1 2) (size 1 1) (layers Bottom B.Mask) (net 1 VCC))
  (pad 2 smd rect (at 1 0) (size 1 1) (layers Bottom B.Mask) (net 2 /out)))
(gr_line (start 100 50) (end 120 50) (layer Edge.Cuts)) (gr_line (start 100 60) (end 120 60) (layer Edge.Cuts))
(gr_arc (start 120 55) (end 120 50) (angle 180) (layer Edge.Cuts)) (gr_line (start 100 50) (end 100 60) (layer Edge.Cuts))
(gr_circle (center 110 55) (end 111 55) (layer Edge.Cuts)) (gr_line (start 0 0) (end 9 9) (layer F.SilkS)))";
const NEW: &str = r#"(kicad_pcb (version 20241229) (net 0 "") (net 1 "VCC") (net 2 "/out")
(footprint "lib:R" (layer "F.Cu") (at 105 55 90) (property "Reference" "R1") (property "Value" "1k") (attr smd dnp)
  (pad "1" smd rect (at -1 0 90) (size 1 2) (layers "F.Cu") (net 1 "VCC"))
  (pad "2" smd rect (at 1 0 90) (size 1 2) (layers "F.Cu") (net 2 "/out"))
  (fp_circle (center 0 5) (end 1 5) (layer "Edge.Cuts")))
(footprint "lib:C" (layer "B.Cu") (at 115 55) (property "Reference" "C1")
  (pad "1" smd rect (at -1 2) (size 1 1) (layers "B.Cu") (net 1 "VCC"))
  (pad "2" smd rect (at 1 0) (size 1 1) (layers "B.Cu") (net 2 "/out")))
(gr_poly (pts (xy 100 60) (xy 100 50) (arc (start 120 50) (mid 125 55) (end 120 60))) (layer "Edge.Cuts")))"#;
const PROJECTS: [&str; 4] = [
    r#"{"net_settings": {"classes": [{"name": "Default", "track_width": 0.3}, {"name": "P", "track_width": 0.8, "nets": ["VCC"]}]}}"#,
    r#"{"net_settings": {"classes": [{"name": "P", "track_width": 0.8}], "netclass_assignments": null,
        "netclass_patterns": [{"netclass": "P", "pattern": "*C?"}, {"netclass": "P", "pattern": "/o"}]}}"#,
    r#"{"net_settings": {"classes": [{"name": "P", "track_width": 0.8}], "netclass_assignments": {"VCC": "P"}}}"#,
    r#"{"net_settings": {"classes": [{"name": "P", "track_width": 0.8}, {"name": "Q"}], "netclass_assignments": {"VCC": ["Q", "P"]}}}"#,
];

fn board(text: &str) -> Netlist {
    read(text, "kicad_pcb").unwrap()
}

fn widths_mm(netlist: &Netlist) -> Vec<Option<f64>> {
    netlist.nets.iter().map(|net| net.width_mm).collect()
}

#[test]
fn both_syntaxes_give_the_same_pads_nets_and_outline() {
    for netlist in [OLD, NEW].map(board) {
        let pads = netlist.components.iter().flat_map(|entry| {
            let on_board = entry.place.unwrap().board_from_footprint();
            entry.shape.as_ref().unwrap().pads.iter().map(move |pad| on_board.transform_point2(pad.at).round())
        });
        let expected = [(105.0, -56.0), (105.0, -54.0), (114.0, -57.0), (116.0, -55.0)].map(DVec2::from);
        assert_eq!(pads.collect::<Vec<_>>(), expected);
        let [resistor, capacitor] = &netlist.components[..] else { panic!() };
        assert_eq!((&*resistor.reference, &*resistor.value, &*resistor.footprint), ("R1", "1k", "lib:R"));
        assert!(capacitor.place.unwrap().is_on_back && !resistor.place.unwrap().is_on_back);
        assert_eq!(netlist.nets[0].pins, [("R1".into(), "1".into()), ("C1".into(), "1".into())]);
        let area_mm2 = 200.0 + std::f64::consts::PI * (12.5 - 1.0);
        assert!((netlist.outline.area_mm2() - area_mm2).abs() < 0.3, "{}", netlist.outline.area_mm2());
        assert!(
            netlist.outline.contains(DVec2::new(124.0, -55.0)) && !netlist.outline.contains(DVec2::new(110.0, -55.0))
        );
    }
    assert!(board(NEW).components[0].do_not_populate && !board(NEW).components[1].do_not_populate);
    assert!(board(&OLD.replace("(end 100 60)", "(end 100 59)").replace("gr_circle", "gr_text")).outline.is_empty());
}

#[test]
fn a_class_gives_its_nets_a_width_in_each_versions_way() {
    assert_eq!(widths_mm(&board(OLD)), [Some(0.8), None]);
    for project in PROJECTS {
        let mut netlist = board(NEW);
        apply_project_classes(project, &mut netlist).unwrap();
        assert_eq!(widths_mm(&netlist), [Some(0.8), None], "{project}");
    }
    assert!(apply_project_classes("{\n[", &mut board(NEW)).unwrap_err().to_string().starts_with("line 2"));
}

#[test]
fn namesakes_get_names_of_their_own_and_a_far_row_moves_beside_the_near_one() {
    let netlist = board(
        &NEW.replace("\"C1\"", "\"R1\"").replace("(pad \"2\" smd rect (at 1 0) ", "(pad \"1\" smd rect (at 1 0) "),
    );
    assert_eq!(netlist.nets[1].pins[1], ("R1_2".into(), "1_2".into()));
    assert_eq!(netlist.components[1].shape.as_ref().unwrap().pads[1].pin, "1_2");

    let netlist =
        board(&NEW.replace("(at 1 0 90) (size 1 2) (layers \"F.Cu\")", "(at -1 0 90) (size 1 2) (layers \"B.Cu\")"));
    let pads = &netlist.components[0].shape.as_ref().unwrap().pads;
    assert_eq!(pads[1].at - pads[0].at, DVec2::new(0.0, -2.5));
}

#[test]
fn a_malformed_board_is_refused_with_its_line() {
    let cases = [
        (OLD.replace("(at 115 55)", "(at 115 x)"), "line 6"),
        (OLD.replace("(layers F.Cu) (net 2 /out)", "(net 7)"), "line 5: a pad is in net 7"),
        (OLD.replace("(end 120 60) ", ""), "line 9: `end` is missing"),
        (NEW[..NEW.len() - 1].to_owned(), "line 1: `(kicad_pcb` is never closed"),
    ];
    for (text, words) in cases {
        let message = read(&text, "kicad_pcb").unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn any_board(bytes: &[u8]) -> String {
    let read = read(&String::from_utf8_lossy(bytes), "kicad_pcb");
    crate::fuzz::outcome(read.inspect(|netlist| assert!(netlist.outline.area_mm2().is_finite())))
}

fn any_project(bytes: &[u8]) -> String {
    crate::fuzz::outcome(apply_project_classes(&String::from_utf8_lossy(bytes), &mut board(NEW)))
}

crate::fuzz::target!(kicad_boards, 1000, crate::fuzz::texts(&[OLD, NEW]), any_board);
crate::fuzz::target!(kicad_projects, 300, crate::fuzz::texts(&PROJECTS), any_project);
