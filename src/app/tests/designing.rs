//! Shapes, scaffolds, scripts and live changes.

use super::*;
use crate::app::action::Workspace;
use crate::project::examples::EXAMPLES;

impl Window {
    fn empty() -> Self {
        let mut window = Self::new();
        window.press(Action::New);
        window
    }

    fn volumes(&mut self) -> Vec<f64> {
        self.wait_until("the shape", |window| !window.studio().design.inspector.modeller.is_busy());
        self.document().parts.iter().map(|part| part.mesh().volume_mm3().round()).collect()
    }

    fn click_all(&mut self, labels: &[&str]) {
        labels.iter().for_each(|label| self.click(label));
    }

    fn click_at(&mut self, pos: egui::Pos2) {
        self.harness.event(egui::Event::PointerMoved(pos));
        for pressed in [true, false] {
            self.harness.step();
            self.harness.event(egui::Event::PointerButton {
                pos,
                button: egui::PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            });
        }
        self.harness.run_steps(10);
    }
}

#[test]
fn shapes_are_edited_aligned_combined_and_cut() {
    let mut window = Window::empty();
    window.click_all(&["Add a shape", "Solid", "Box"]);
    window.enter("Height", "10");
    assert_eq!(window.volumes(), [4000.0]);
    window.click_all(&["Add a shape", "Solid", "Polygon prism"]);
    window.enter("Sides", "4");
    assert_eq!(window.volumes(), [4000.0, 4000.0]);
    window.press(Action::SelectAll);
    window.click_all(&["Align the middle in X", "Align the middle in Y", "Difference"]);
    assert_eq!(window.volumes(), [2000.0]);
    window.click("Polygon prism");
    window.enter("Diameter", "10");
    assert_eq!(window.volumes(), [3500.0]);
    window.enter("Diameter", "90");
    window.wait_for("Nothing would be left");
    window.click_all(&["Cut by a plane", "Cut here"]);
    assert_eq!(window.volumes(), [1750.0, 1750.0]);
    window.press(Action::Undo);
    assert_eq!(window.volumes(), [3500.0]);
}

#[test]
fn the_ruler_snaps_to_corners() {
    let mut window = Window::with_blocks();
    window.click("Measure");
    let base = window.document().parts[0].bounds();
    for (corner, inward) in [(base.min.with_z(1.0), 0.02), (base.max, -0.02)] {
        let pos = window.studio().viewport.lens.project(corner + glam::DVec3::new(inward, inward, 0.0)).unwrap();
        window.click_at(pos);
    }
    window.wait_for("14.42 mm apart · X 12.00 · Y 8.00");
}

#[test]
fn a_drawn_cell_makes_a_scaffold_whose_porosity_is_shown() {
    let mut window = Window::with_blocks();
    window.click_all(&["base", "Cell", "Drawn"]);
    window.control("Cell pad").unwrap().scroll_to_me();
    window.harness.run_steps(20);
    let pad = window.control("Cell pad").unwrap().rect().shrink(8.0);
    [pad.left_top(), pad.right_top(), pad.center_bottom(), pad.left_top()]
        .into_iter()
        .for_each(|pos| window.click_at(pos));
    assert_eq!(window.document().parts[0].settings["drawn_cell"], "M0,0 12,0 6,12Z");
    window.click("Slice");
    window.wait_for("base · drawn");
}

#[test]
fn a_script_shows_its_error_follows_its_sliders_and_is_changed_during_its_print() {
    let mut window = Window::empty();
    window.click_all(&["Add a shape", "New layer script"]);
    window.enter("Script text", "height(4);\nlay(circel(3));");
    window.wait_for("Line 2: Function not found: circel");
    let post = "height(param(\"Tall\", 4, 1, 9)); rectangle(4, 5)";
    window.enter("Script text", &format!("if z > 2.0 {{ throw \"too high\"; }}\n{post}"));
    window.wait_for("Line 1: too high");
    window.click_all(&["Print", "Clock", "No waiting", "Print live"]);
    window.wait_for("Waiting for a layer");
    window.enter("Script text", post);
    assert_eq!(window.volumes(), [80.0]);
    window.enter("Tall", "3");
    assert_eq!(window.volumes(), [60.0]);
    window.wait_for("Layer 5 would be supported everywhere");
    window.click("Go on from the next layer");
    window.wait_for("Finished");
    window.click_all(&["Close the editor", "Jobs"]);
    window.wait_for("From layer 5 (Z 0.80 mm): Script: script edited; Script: Tall 4 → 3");
    assert_eq!(window.studio().workspace, Workspace::Print);
}

#[test]
fn each_example_of_shapes_is_in_the_menu_and_opens() {
    let mut window = Window::empty();
    for example in EXAMPLES.iter().filter(|example| example.group == "Shapes and scripts") {
        let wanted = (example.build)(&Default::default()).unwrap();
        window.click_all(&["File", "Examples", example.name]);
        window.wait_until(example.name, |window| *window.document() == wanted);
        wanted.check_settings().unwrap();
    }
}
