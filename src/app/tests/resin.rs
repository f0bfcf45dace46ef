//! A resin job from its settings to the virtual printer.

use super::*;
use crate::resin::Masks;

fn resin_window() -> Window {
    let mut window = Window::with_blocks();
    for label in ["Machine preset", "generic-dlp", "Slice"] {
        window.click(label);
    }
    window.wait_for_job();
    window
}

#[test]
fn masks_are_previewed_exported_and_printed_with_a_change_on_the_way() {
    let mut window = resin_window();
    window.wait_for("Mask 32 · 6 s");
    assert!(window.control("Walls").is_none() && window.control("Export masks…").is_some());
    window.choose_files(FilePurpose::ExportMasks, vec![window.path("job")]);
    assert_eq!(Masks::open(&window.path("job.zip")).unwrap().0.count(), 32);

    for label in ["Go to Print", "Clock", "No waiting", "Start printing"] {
        window.click(label);
    }
    window.wait_for("Check that the vat is clean");
    window.click("Preview");
    window.enter("Exposure", "9");
    window.click("Slice");
    for label in ["Go to Print", "Go on with it from the next layer…", "Change the job", "Done"] {
        window.click(label);
    }
    window.wait_for("Fill the vat");
    window.click("Done");
    window.wait_for("Let the part drip");
    window.wait_for("Mask 32 · 9 s");
    window.click("Done");
    window.wait_for("Finished");
}

#[test]
fn a_calibration_job_is_started_from_the_controls() {
    let mut window = resin_window();
    for label in ["Tools", "Calibrate…", "Level the table"] {
        window.click(label);
    }
    window.wait_for("The vat must be empty");
    window.click("Done");
    window.wait_for("Press the table flat");
}
