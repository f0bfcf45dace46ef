//! A stored circuit is laid out again, rated, and shown by its resistance.

use super::*;

#[test]
fn old_routes_are_laid_out_again_on_request_and_the_preview_lists_each_nets_resistance() {
    let mut window = Window::new();
    let project = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/circuit-1.inlay");
    window.choose_files(FilePurpose::Open, vec![project.into()]);
    window.wait_for("routed without regard to the syringe");
    window.click("Lay out for the syringe");
    window.wait_for("every rule is kept");
    let traces = window.document().circuit().unwrap().traces.clone();
    assert!(!traces.is_empty() && traces.iter().all(|trace| !trace.predates_channels));

    window.click("GND");
    window.click("At most");
    window.enter("At most, Ω", "0,001");
    window.wait_for("over its limit of 0.001 Ω");

    window.press(Action::Slice);
    window.click("Preview");
    window.wait_for_job();
    window.click("Colour by");
    window.click("Resistance");
    window.wait_for("The ring marks the thinnest place");
    assert!(window.control("GND").is_some() && window.control("Entrée").is_some());
}
