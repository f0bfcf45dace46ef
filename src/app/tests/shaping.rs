//! Tilted layers, patterns, circuits and gradients, from the window's tools to a checked job.

use glam::DVec3;

use super::*;
use crate::app::action::Handles;
use crate::gcode::Role;
use crate::job::tests::{block, document, moved};
use crate::project::examples::surfaces::dome;

impl Window {
    pub(super) fn with(document: Document) -> Self {
        let mut window = Self::new();
        let path = window.path("start.inlay");
        crate::project::export(&document, crate::project::ExportFormat::Project, &path).unwrap();
        window.choose_files(FilePurpose::Open, vec![path]);
        window.wait_until("the project", |window| window.document().parts == document.parts);
        window.harness.state_mut().viewport.arrive();
        window.harness.run_steps(2);
        window
    }

    pub(super) fn program(&self) -> &crate::gcode::Program {
        &self.studio().slicing.current(self.studio().project.history.document()).unwrap().program
    }
}

#[test]
fn a_pattern_is_tiled_over_a_dome_with_a_click_and_sliced() {
    let body = moved(&dome(DVec3::new(9.0, 9.0, 4.0), 32), glam::DAffine3::IDENTITY);
    let mut window = Window::with(document("generic-hybrid", [body], "walls=1"));
    window.press(Action::Use(Handles::Pattern));
    window.enter("Figure size", "3");
    window.click("Tile over the surface");
    window.enter("Pitch", "5");
    window.stroke(&[window.on_screen(DVec3::new(100.0, 100.0, 4.0))]);
    window.wait_for("Ring × 9");
    window.press(Action::Slice);
    window.wait_for_job();
    assert!(window.program().moves.iter().any(|step| step.tool == 1 && step.role == Role::Conformal));
    window.click("Head at true size");
}

#[test]
fn dragging_the_handle_tilts_a_part_and_the_limit_is_shown() {
    let mut window = Window::with(document("generic", [block([0.0; 3], [8.0, 8.0, 2.0])], ""));
    window.press(Action::SelectAll);
    window.press(Action::Use(Handles::Tilt));
    window.wait_for("At most 20°, because of the flat end");
    let knob = window.control("Slicing direction handle").unwrap().rect().center();
    window.stroke(&[knob, knob + egui::vec2(15.0, 0.0), knob + egui::vec2(30.0, 0.0)]);
    let settings = &window.document().parts[0].settings;
    assert!(
        settings["mode"] == "off-axis" && (8.0..18.0).contains(&settings["tilt_deg"].as_f64().unwrap()),
        "{settings:?}"
    );
    window.click("Undo");
    assert!(window.document().parts[0].settings.is_empty());
}

#[test]
fn the_blinker_is_routed_proved_and_printed() {
    let mut window =
        Window::with(document("generic-hybrid", [block([0.0; 3], [34.0, 30.0, 9.0])], "infill_percent=5 walls=1"));
    let netlist = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/circuits/555-blinker.net");
    window.choose_files(FilePurpose::ImportNetlist, vec![netlist.into()]);
    window.wait_until("the netlist", |window| window.document().circuit().is_some());
    window.click("Place and route");
    window.wait_until("the traces", |window| {
        window.document().circuit().is_some_and(|circuit| !circuit.traces.is_empty())
    });
    window.press(Action::Slice);
    window.wait_for_job();
    let (document, progress) = (window.document(), crate::progress::Progress::default());
    let findings = crate::verify::verify(window.program(), &document.machine, Some(document), &progress).unwrap();
    assert!(findings.iter().all(|finding| finding.check == "mid-air"), "{findings:?}");
    assert!(window.program().volume_mm3_by_tool[&1] > 10.0);
}

#[test]
fn a_part_is_graded_by_dragging_and_previewed_by_its_mix() {
    let mut window = Window::with(document("generic-mixer", [block([0.0; 3], [30.0, 16.0, 1.6])], ""));
    window.press(Action::SelectAll);
    window.click("Add a gradient");
    for (handle, by) in [("Gradient point 2", egui::vec2(0.0, 12.0)), ("Stop 2", egui::vec2(0.0, 40.0))] {
        let (knob, before) = (window.control(handle).unwrap().rect().center(), window.document().clone());
        window.stroke(&[knob, knob + by * 0.7, knob + by]);
        assert!(*window.document() != before, "{handle}");
    }
    assert_eq!(window.document().parts[0].settings["gradient"]["mix"][1], 0.5);
    window.press(Action::Slice);
    window.wait_for_job();
    window.wait_for("T0 mixes");
    window.click("Colour by");
    window.click("Delivered mix");
}
