//! Fuzz targets for what makes a document: projects, presets, `--set`, scripts and contours.

use glam::DVec3;

use super::*;
use crate::files::decode_text;
use crate::formats::PROJECT_ENTRY;
use crate::formats::archive::{Archive, pack};
use crate::fuzz::{fixtures, outcome, target, texts};
use crate::settings::{Machine, presets, template};
use crate::shapes::{Layering, StackSource, contours, script::Script};

const PROJECTS: [&str; 3] = ["project-1.inlay", "circuit-1.inlay", "circuit-2.inlay"];

fn project_samples() -> Vec<Vec<u8>> {
    fixtures(&PROJECTS).iter().map(|zip| Archive::open(zip).unwrap().read(PROJECT_ENTRY).unwrap()).collect()
}

/// The meshes are those of the first project, which has enough for all.
fn project(json: &[u8]) -> String {
    let zip = fixtures(&PROJECTS[..1]).remove(0);
    let mut archive = Archive::open(&zip).unwrap();
    let names: Vec<String> = archive.names().map(str::to_owned).collect();
    let content = |name: String| {
        let bytes = if name == PROJECT_ENTRY { json.into() } else { archive.read(&name).unwrap() };
        (name, bytes)
    };
    outcome(file::from_bytes(&pack(names.into_iter().map(content)).unwrap()).map(|document| {
        document.check_settings().ok();
        if let Some((circuit, rules)) = document.circuit().zip(document.circuit_rules().ok()) {
            crate::circuit::check(&circuit, None, &rules);
        }
    }))
}

#[test]
fn a_circuit_in_a_flattened_body_is_refused() {
    let mut stored: serde_json::Value = serde_json::from_slice(&project_samples()[1]).unwrap();
    stored["parts"][0]["bed_from_part"][0] = 1e-9.into();
    assert!(project(stored.to_string().as_bytes()).contains("places that cannot be"));
}

fn preset(bytes: &[u8]) -> String {
    outcome(presets::from_json::<Machine>(&decode_text(bytes), "mine").map(|machine| {
        for (number, tool) in (0..).zip(&machine.tools) {
            machine.check_tool(number).ok();
            template::fill(&machine.printer.start_script, &machine.printer, tool, Default::default()).ok();
        }
    }))
}

fn assignment(bytes: &[u8]) -> String {
    let mut document = Document::new(presets::find("generic-dual", None).unwrap());
    document.parts.push(Part::new(PartId(1), "", crate::geometry::Mesh::cuboid(DVec3::ZERO, DVec3::ONE).into()));
    let assignment = decode_text(bytes).parse::<Assignment>();
    outcome(assignment.and_then(|assignment| assignment.apply(&mut document, |_| DVec3::ZERO)))
}

const ASSIGNMENTS: [&str; 7] = [
    "1:tool=1",
    "layer_height_mm=0,25",
    "scale=[2,1,0.5]",
    "T1:offset_mm=[25,0,0]",
    "1:role=cavity",
    "start_script=G28\\nM109 S{first_layer_temp_c}",
    r#"ranges=[{"from_mm":1,"to_mm":2,"settings":{"walls":1}}]"#,
];

const SCRIPTS: [&str; 3] = [
    include_str!("../../assets/scripts/new.rhai"),
    include_str!("../../assets/scripts/scaffold.rhai"),
    include_str!("../../assets/scripts/twisted-pyramid.rhai"),
];

fn script(bytes: &[u8]) -> String {
    let StackSource::Script { text, .. } = StackSource::of_text(&decode_text(bytes)) else { return "contours".into() };
    let layering = Layering { number: 2, z_mm: 0.5, height_mm: 0.2 };
    let description = outcome(Script::compile(&text).and_then(|script| script.run(&Default::default(), layering)));
    assert!(!description.contains("Inlay itself"), "the script's thread panicked");
    description
}

target!(projects, 100, project_samples(), project);
target!(
    preset_files,
    200,
    texts(&[
        include_str!("../../presets/generic-hybrid.json"),
        include_str!("../../presets/cmmb.json"),
        include_str!("../../presets/prusa-mk3s.json")
    ]),
    preset
);
target!(assignments, 300, texts(&ASSIGNMENTS), assignment);
target!(scripts, 60, texts(&SCRIPTS), script);
target!(contour_files, 400, fixtures(&["samples/steps.contours"]), |bytes: &[u8]| outcome(contours::read(
    &decode_text(bytes)
)));
