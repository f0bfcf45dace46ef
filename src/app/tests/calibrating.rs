//! The calibration panel, with the virtual printer.

use glam::DVec3;

use super::*;
use crate::settings::{Machine, presets};

fn calibrating(procedure: &str) -> Window {
    let mut window = Window::new();
    window.press(Action::Calibrate);
    window.click("Procedure");
    window.click(procedure);
    window
}

#[test]
fn a_vernier_reading_goes_to_the_firmware_and_can_be_taken_back() {
    let mut window = calibrating("Tool offsets from verniers");
    window.click("Make the test print");
    window.wait_for("offsets-vernier.gcode · 1 layer");
    for label in ["T1 in X at 3", "T1 in Y at -2", "Send to the virtual printer", "Store with M500"] {
        window.click(label);
    }
    window.wait_for("Stored in the printer");
    assert_eq!(window.document().machine.tools[1].head.offset_mm, DVec3::new(0.3, -0.2, 0.0));
    window.click("Take it back");
    window.wait_for("Taken back");
    assert_eq!(window.document().machine.tools[1].head.offset_mm, DVec3::ZERO);
}

#[test]
fn a_click_on_the_best_sample_writes_its_values_to_the_preset() {
    let mut window = calibrating("Dot matrix");
    window.click("Sample 4,1");
    window.click("Apply to the preset");
    let saved: Machine =
        presets::find(window.studio().preferences.machine.as_ref().unwrap(), Some(window.folder.path())).unwrap();
    let head = &saved.tools[0].head;
    assert_eq!((head.retract_mm, head.retract_speed_mm_per_s, &saved), (1.6, 21.0, &window.document().machine));
}

#[test]
fn a_heater_is_tuned() {
    let mut window = Window::new();
    for label in [
        "Print",
        "Clock",
        "No waiting",
        "Tools",
        "Calibrate…",
        "Procedure",
        "PID tuning",
        "Tune",
        "Send to the virtual printer",
    ] {
        window.click(label);
    }
    window.wait_for("Sent and read back");
}

#[test]
fn a_tool_that_shares_its_steps_gets_a_new_feed_diameter() {
    let mut window = calibrating("Feed steps");
    let before = window.document().machine.clone();
    window.click("Tool to test");
    window.click(&format!("{} · {}", before.tools[1].name, before.tools[1].material.name));
    window.enter("The mark moved by", "25");
    window.enter("Real bore or filament", "9");
    window.click("Apply to the preset");
    let after = &window.document().machine;
    assert_eq!((&after.tools[0], after.tools[1].head.feed_diameter_mm), (&before.tools[0], 4.5));
}
