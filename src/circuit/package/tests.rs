//! From a footprint's name or file to a package, and what is said about it.

use std::path::Path;

use glam::{DVec2, DVec3, dvec2};

use super::kicad::Places;
use super::library::Library;
use super::*;
use crate::circuit::tests::{Bench, bench, netlist};
use crate::circuit::{Circuit, STOCK_PACKAGES, check};
use crate::formats::netlist::{Netlist, read};
use crate::job::tests::{block, document};
use crate::project::{self, ExportFormat};

const TWO_PADS: &str = "(pad 1 smd rect (at 0 0) (size 1 1)) (pad 2 smd rect (at 3 0) (size 1 1))";

fn import(netlist: &Netlist, library: &Library) -> (Circuit, Vec<String>) {
    let imported = Circuit::default().with_netlist(netlist, library).unwrap();
    (imported.circuit, imported.findings.into_iter().map(|finding| finding.message).collect())
}

fn write(folder: &Path, name: &str, text: &str) {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, text).unwrap();
}

/// A folder of the user's with one footprint, named `X`.
fn own(records: &str) -> (tempfile::TempDir, Library) {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "X.kicad_mod", &format!("(footprint X {records})"));
    let library = Library::scan(folder.path()).unwrap();
    (folder, library)
}

fn at(package: &Package, pin: &str) -> DVec2 {
    package.pads[package.pad(pin).unwrap()].at.truncate()
}

fn pins(package: &Package) -> Vec<&str> {
    package.pads.iter().map(|pad| pad.pin.as_str()).collect()
}

fn nets(circuit: &Circuit) -> Vec<String> {
    circuit.nets.iter().map(|net| net.pins.iter().fold(net.name.clone(), |text, pin| format!("{text} {pin}"))).collect()
}

#[test]
fn a_known_name_has_its_pads_where_the_components_pins_are() {
    // Each pad after the first, as seen from that one.
    type Place = (&'static str, f64, f64);
    let cases: [(&str, &[Place]); 9] = [
        ("PinHeader_2x02_P2.54mm_Vertical", &[("2", 2.54, 0.0), ("3", 0.0, -2.54), ("4", 2.54, -2.54)]),
        ("PinSocket_2x02_P2.54mm_Vertical", &[("2", -2.54, 0.0), ("3", 0.0, -2.54), ("4", -2.54, -2.54)]),
        ("Battery:BatteryHolder_Keystone_1060_1x2032", &[("2", 29.3, 0.0)]),
        ("BatteryHolder_Keystone_3002_1x2032", &[("1", 25.6, 0.0), ("2", 12.8, 0.0)]),
        ("TO-252-2", &[("3", 0.0, -4.56), ("2", 6.3, -2.28)]),
        ("TO-220-2_Vertical", &[("2", 5.08, 0.0)]),
        ("R_0201_0603Metric", &[("2", 0.64, 0.0)]),
        ("SOT-223-3_TabPin2", &[("2", 0.0, -2.3), ("3", 0.0, -4.6), ("2", 6.3, -2.3)]),
        ("TO-92", &[("2", 1.27, 1.27), ("3", 2.54, 0.0)]),
    ];
    for (name, others) in cases {
        let package = Package::named(name).unwrap();
        let is_right = |(pad, &(pin, x, y)): (&Pad, &Place)| {
            pad.pin == pin && (pad.at - package.pads[0].at).truncate().abs_diff_eq(dvec2(x, y), 1e-9)
        };
        assert!(package.guess.is_none() && package.pads.len() == others.len() + 1, "{package:?}");
        assert!(package.pads[1..].iter().zip(others).all(is_right), "{package:?}");
    }
    for (name, last, rows_mm) in [("SSOP-28_5.3x10.2mm_P0.65mm", "28", 7.2), ("SOIC-16W_7.5x10.3mm_P1.27mm", "16", 9.3)]
    {
        let package = Package::named(name).unwrap();
        assert!(
            package.guess.is_none() && (at(&package, last) - at(&package, "1")).abs_diff_eq(dvec2(rows_mm, 0.0), 1e-9)
        );
    }
    assert!(
        STOCK_PACKAGES
            .iter()
            .map(|name| Package::named(name).unwrap())
            .all(|package| { package.is_well_formed() && package.guess.is_none() && package.widest_tip_mm() >= 0.25 })
    );
}

#[test]
fn a_name_that_is_only_alike_is_a_guess() {
    let cases = [
        ("SMD_Packages:SOIC-8-N", 8, 1.27),
        ("SOIC-16", 16, 1.27),
        ("DIP-24", 24, 2.54),
        ("SOT-23-5_HandSoldering", 5, 0.95),
        ("BatteryHolder_Other_1x2032", 2, 29.3),
        ("PinHeader_2x05_P2.54mm_Vertical_SMD", 10, 2.54),
        ("DPAK", 3, 4.56),
    ];
    for (name, pins, pitch_mm) in cases {
        let package = Package::named(name).unwrap();
        assert!(package.guess == Some(Guess::Name) && package.pads.len() == pins, "{package:?}");
        assert!((package.pitch_mm() - pitch_mm).abs() < 0.3, "{name}: {}", package.pitch_mm());
    }
    let parts = "X1=Mystery X2=Mystery D1=LED_0805 U1=SOP-4";
    let (circuit, warnings) =
        import(&netlist(parts, "A=X1.IN,D1.A,X2.1 B=X1.OUT,D1.K,U1.6 C=X1.7,X9.1"), &Library::default());
    let [unknown, _, led, small] = [0, 1, 2, 3].map(|index| &circuit.components[index].package);
    assert_eq!([pins(unknown), pins(led)], [vec!["7", "IN", "OUT"], vec!["K", "A"]]);
    assert!(led.guess.is_none() && led.polarity == Some(Polarity::Cathode("K".into())) && small.pads.len() == 6);
    assert!(warnings[0].starts_with("the package of X1, X2 is a guess: \"Mystery\" is an unknown"), "{warnings:?}");
    assert!(
        pins(&circuit.components[4].package) == ["1"]
            && warnings[3].contains("X9")
            && circuit.components[2].exposed
            && !circuit.components[0].exposed
    );
}

#[test]
fn spice_nodes_go_to_the_pads_of_their_roles() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "1N4148.kicad_mod", &format!("(footprint D_SOD-123 {TWO_PADS})"));
    let mut deck =
        read("D1 anode cathode 1N4148\nQ1 c b e BC847\nM1 d g s s BSS138\nQ2 c b e 2N3904\n.end", "cir").unwrap();
    for (entry, footprint) in deck.components[1..].iter_mut().zip(["SOT-23", "SOT-23", "TO-92_Inline"]) {
        entry.footprint = footprint.into();
    }
    let (circuit, warnings) = import(&deck, &Library::scan(folder.path()).unwrap());
    let names = |pads: &Vec<Option<usize>>| {
        pads.iter().map(|net| &*circuit.nets[net.unwrap()].name).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(circuit.pad_nets().iter().map(names).collect::<Vec<_>>(), ["cathode anode", "b e c", "g s d", "e b c"]);
    assert_eq!(circuit.components[0].package.polarity, Some(Polarity::Cathode("1".into())));
    assert!(warnings.len() == 3 && warnings[0].contains("B on pad 1, E on pad 2, C on pad 3"), "{warnings:?}");
}

#[test]
fn numbers_that_may_not_be_the_footprints_make_a_guess() {
    let (_folder, library) = own(TWO_PADS);
    let guesses = |text: &str| {
        import(&read(text, "net").unwrap(), &library)
            .0
            .components
            .iter()
            .map(|each| each.package.guess)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        guesses("A title\nX1 a b X\nR1 a b X\nV1 a b 5\n.end"),
        [Some(Guess::PinOrder), None, Some(Guess::PinOrder)]
    );
    let protel = "[\nD1\nLED_0805\n]\n[\nD2\nLED_0805\n]\n(\nA\nD1-1\nD2-K\n)";
    assert_eq!(guesses(protel), [Some(Guess::PinOrder), None]);
}

#[test]
fn the_two_sides_of_an_edge_connector_become_two_rows_and_a_guess() {
    let (_folder, library) = own(
        "(pad 1 connect rect (at 0 0) (size 1.8 7) (layers B.Cu)) (pad 2 connect rect (at 0 0) (size 1.8 7) (layers F.Cu))",
    );
    let package = import(&netlist("J1=X", "A=J1.1 B=J1.2"), &library).0.components.remove(0).package;
    assert_eq!((at(&package, "2") - at(&package, "1"), package.guess), (dvec2(0.0, 2.54), Some(Guess::TwoSided)));
}

#[test]
fn a_pin_with_no_pad_stays_in_its_net_as_an_error() {
    for pin in ["9", "EP"] {
        let bench = bench(&netlist("U1=SOIC-8", &format!("A=U1.1,U1.{pin}")), [14.0, 14.0, 8.0], "");
        assert_eq!(nets(&bench.circuit), [format!("A U1.1 U1.{pin}")]);
        let findings = check(&bench.circuit, None, &bench.rules).findings;
        let error = findings.iter().find(|finding| finding.check == "package").unwrap();
        assert!(error.message.starts_with(&format!("pin U1.{pin} has no pad in SOIC-8")), "{findings:?}");
    }
}

#[test]
fn every_pad_of_a_pin_is_joined_and_thermal_vias_are_part_of_theirs() {
    let (_folder, library) = own("(pad A1 smd rect (at -3 1) (size 1 1)) (pad B1 smd rect (at -3 1) (size 1 1))\
        (pad 2 thru_hole circle (at 0.5 0.5) (size 0.6 0.6) (drill 0.3)) (pad 2 smd rect (at 0 0) (size 2 2))\
        (pad 2 smd rect (at 0 0) (size 3 3) (layers B.Cu)) (pad 2 smd rect (at 3 0) (size 1 1))\
        (pad MP smd rect (at -3 -1) (size 1 1)) (pad \"\" np_thru_hole circle (at 0 3) (size 1 1) (drill 1))");
    let wired = netlist("U1=X R1=R_0805", "A=U1.B1,R1.1 B=U1.2,R1.2 unconnected=U1.A1");
    let (circuit, warnings) = import(&wired, &library);
    let package = &circuit.components[0].package;
    assert_eq!((pins(package), package.holes.len(), warnings.len()), (vec!["A1", "2", "2", "MP"], 1, 0));
    assert_eq!(circuit.pad_nets()[0], [Some(0), Some(1), Some(1), None]);
    let routed = Bench { circuit, ..bench(&wired, [20.0, 16.0, 8.0], "") }.completed();
    let ends = routed.circuit.traces.iter().flat_map(|trace| trace.ends.iter().flatten());
    assert_eq!(ends.filter(|end| end.to_string() == "U1.2").count(), 2);
    let contacts = crate::circuit::sheets::contacts(&routed.circuit, &routed.rules, 0.0);
    assert_eq!(
        contacts.iter().filter(|each| each.component == "U1").map(|each| each.pin).collect::<Vec<_>>(),
        ["A1", "B1", "2", "2"]
    );
    routed.prove();

    let (circuit, _) = import(&netlist("U1=X R1=R_0805", "A=U1.B1,R1.1 B=U1.A1,R1.2"), &library);
    let findings = check(&circuit, None, &routed.rules).findings;
    assert!(findings.iter().any(|finding| finding.message.starts_with("net A and net B meet on the pad of U1.A1")));
}

#[test]
fn a_net_tie_makes_one_net_and_what_is_not_populated_is_left_out() {
    let (_folder, library) = own(&format!("(net_tie_pad_groups \"1,2\") {TWO_PADS}"));
    for tie in ["X", "NetTie:NetTie-2_SMD_Pad0.5mm"] {
        let parts = format!("NT1={tie} R1=R_0805 R2=R_0805 R3=R_0805 H1=MountingHole_3.2mm_M3");
        let mut wired = netlist(&parts, "AGND=NT1.1,R1.1 GND=NT1.2,R2.1,R1.2,R3.1");
        wired.components[3].do_not_populate = true;
        let (circuit, warnings) = import(&wired, &library);
        assert_eq!((circuit.components.len(), nets(&circuit)), (2, vec!["GND R2.1 R1.2 R1.1".to_owned()]));
        let words = ["NT1 ties GND and AGND", "not to be populated: R3", "mounting holes with no pin: H1"];
        assert!(
            warnings.len() == 3 && warnings.iter().zip(words).all(|(warning, words)| warning.contains(words)),
            "{warnings:?}"
        );
    }
}

#[test]
fn kicads_libraries_are_found_by_folder_table_and_variable_and_a_designs_own_come_first() {
    let temporary = tempfile::tempdir().unwrap();
    let root = temporary.path();
    let row = |name: &str, uri: &str| format!("(fp_lib_table (lib (name {name}) (type KiCad) (uri \"{uri}\")))");
    let files = ["share/footprints/Stock", "mine/Listed", "design/Stock", "design/libs/Far", "moved/Stock"];
    for (pitch_mm, library) in (2..).zip(files) {
        write(
            root,
            &format!("{library}.pretty/X.kicad_mod"),
            &format!("(module X {})", TWO_PADS.replace("at 3", &format!("at {pitch_mm}"))),
        );
    }
    write(root, "config/fp-lib-table", &row("Mine", "${MY_PARTS}/Listed.pretty"));
    write(
        root,
        "config/kicad_common.json",
        &serde_json::json!({"environment": {"vars": {"MY_PARTS": root.join("mine")}}}).to_string(),
    );
    write(root, "design/fp-lib-table", &row("Near", "${KIPRJMOD}/libs/Far.pretty"));
    let places =
        || Places { shares: vec![root.join("share")], configs: vec![root.join("config")], ..Places::default() };
    let found = |places: Places, folder: Option<&str>, footprint: &str| {
        let netlist = Netlist {
            folder: folder.map(|name| root.join(name)),
            ..netlist(&format!("U1={footprint}"), "A=U1.1,U1.2")
        };
        let package = import(&netlist, &Library::default().with_kicad(places)).0.components.remove(0).package;
        (package.pitch_mm(), package.guess)
    };
    assert_eq!([found(places(), None, "Stock:X"), found(places(), None, "Mine:X")], [(2.0, None), (3.0, None)]);
    assert_eq!(["Stock:X", "Near:X"].map(|name| found(places(), Some("design"), name)), [(4.0, None), (5.0, None)]);
    let moved = Places { variables: [("KICAD8_FOOTPRINT_DIR".into(), root.join("moved"))].into(), ..places() };
    assert_eq!(found(moved, None, "Stock:X"), (6.0, None));
    assert_eq!(found(places(), None, "Renamed:X"), (3.0, Some(Guess::OtherLibrary)));
    assert_eq!(found(places(), None, "Stock:../Stock.pretty/X").1, Some(Guess::Generic));

    write(root, "design/fp-lib-table", "(fp_lib_table\n(lib");
    let (_, warnings) =
        import(&Netlist { folder: Some(root.join("design")), ..netlist("U1=Stock:X", "A=U1.1") }, &Library::default());
    assert!(warnings.len() == 1 && warnings[0].contains("fp-lib-table: line 2"), "{warnings:?}");
}

#[test]
fn a_body_is_measured_from_its_model_and_travels_with_the_project() {
    let model = "(model \"../shapes/chip.step\" (offset (xyz 1.5 0 0.5)) (rotate (xyz 0 0 90)))";
    let (folder, _) = own("");
    write(folder.path(), "lib/Y.kicad_mod", &format!("(footprint Y {TWO_PADS} {model})"));
    let (library, wired) = (Library::scan(folder.path()).unwrap(), netlist("U1=Y", "A=U1.1,U1.2"));
    let bare = import(&wired, &library).0.components.remove(0).package;
    assert_eq!((bare.size_mm(), &bare.model), (DVec3::new(4.0, 1.0, 2.0), &None));

    write(folder.path(), "shapes/chip.wrl", "#VRML V2.0 utf8\nShape {");
    assert!(import(&wired, &library).1[0].contains("chip.wrl: line 2"));
    write(folder.path(), "shapes/chip.wrl", include_str!("../../../tests/fixtures/samples/chip.wrl"));
    let (circuit, warnings) = import(&wired, &library);
    let package = &circuit.components[0].package;
    assert!(warnings.is_empty() && package.size_mm().abs_diff_eq(DVec3::new(4.0, 3.81, 1.77), 0.01), "{package:?}");
    assert_eq!(
        package.model.as_ref().unwrap().meshes().map(|(_, mesh)| mesh.triangles.len()).collect::<Vec<_>>(),
        [12, 4]
    );
    let stored = serde_json::to_string(&circuit).unwrap();
    assert_eq!(serde_json::from_str::<Circuit>(&stored).unwrap(), circuit);
    assert!(serde_json::from_str::<Circuit>(&stored.replace("\"triangles\":\"AAAB", "\"triangles\":\"AAD/")).is_err());
}

#[test]
fn a_fine_model_is_made_coarse_and_keeps_its_size() {
    let ring = |step: u32| {
        (0..200).map(|side| (DVec2::from_angle(f64::from(side) / 31.83) * 5.0).extend(f64::from(step) / 20.0)).collect()
    };
    let can = crate::geometry::Mesh::loft(&(0..200).map(ring).collect::<Vec<_>>(), 10.0);
    let (_, coarse) = BodyModel::new(&[([0; 3], can)]).meshes().next().unwrap();
    let size_mm = coarse.bounds(glam::DAffine3::IDENTITY).size();
    assert!(
        (2000..=8000).contains(&coarse.triangles.len()) && size_mm.abs_diff_eq(DVec3::splat(10.0), 0.4),
        "{size_mm}"
    );
}

#[test]
fn a_stored_package_stays_and_a_wrong_one_is_named_with_its_correction() {
    let socket = "PinSocket_2x02_P2.54mm_Vertical";
    let wired = netlist(&format!("J1={socket} R1=R_0805"), "A=J1.1,R1.1 B=J1.2,R1.2");
    let (mut stored, _) = import(&wired, &Library::default());
    let right = stored.components[0].package.clone();
    stored.components[0].package.mirror();
    stored.components.iter_mut().for_each(|each| each.package.origin = None);
    let again = stored.with_netlist(&wired, &Library::default()).unwrap();
    let [warning] = &again.findings[..] else { panic!("{:?}", again.findings) };
    assert!(
        again.circuit == stored
            && warning.message.starts_with("the package of J1 is wrong: its pads lie up to 2.54 mm")
    );
    assert_eq!(stored.corrections(&Library::default())[0].package, right);
    assert_eq!(stored.components.iter().map(|each| each.doubt().is_some()).collect::<Vec<_>>(), [true, false]);
    stored.components[0].package.confirm();
    assert_eq!(stored.package_findings(&Library::default()), []);
}

#[test]
fn the_users_footprints_and_bodies_are_matched_by_name() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "Odd_Part.kicad_mod", &format!("(module Odd {TWO_PADS})"));
    let body = document("generic", [block([0.0; 3], [5.0, 3.0, 2.0])], "");
    project::export(&body, ExportFormat::of("x.stl".as_ref()).unwrap(), &folder.path().join("My sensor.STL")).unwrap();
    let library = Library::scan(folder.path()).unwrap();
    let sensor = library.list().into_iter().find(|file| file.name == "My sensor").unwrap();
    assert_eq!(["my-s", "sens", "SENS my", "other"].map(|words| sensor.rank(words)), [Some(0), Some(1), Some(2), None]);
    let read = || library.read(&sensor, &mut Vec::new()).unwrap().package;
    let mut package = read();
    package.add_pad(DVec3::new(-1.5, 0.0, 0.0), DVec3::NEG_Z);
    package.add_pad(DVec3::new(2.5, 0.0, 1.0), DVec3::X);
    sensor.save_pads(&package.pads).unwrap();

    let netlist = netlist("U1=lib:odd-part U2=my_sensor", "A=U1.1,U2.1 B=U1.2,U2.2");
    let (circuit, warnings) = import(&netlist, &library);
    assert!(
        warnings.is_empty()
            && circuit.components[0].package.pitch_mm() == 3.0
            && circuit.components[1].package == package
    );
    Bench { circuit, ..bench(&netlist, [18.0, 14.0, 9.0], "") }.completed().prove();

    write(folder.path(), "My sensor.pads.json", include_str!("../../../tests/fixtures/format-1.pads.json"));
    assert_eq!(read().pads[0].at, DVec3::new(-1.5, 0.0, 0.0));
}
