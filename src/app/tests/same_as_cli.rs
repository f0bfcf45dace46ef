//! The window and the command line make the same job of the same project.

use std::process::ExitCode;

use super::*;
use crate::project::Command;
use crate::settings::{Machine, presets};

#[test]
fn a_change_to_a_smaller_machine_with_fewer_tools_gives_the_same_gcode() {
    let mut window = Window::with_blocks();
    window.click("Tool of cap");
    window.click("Right nozzle · PLA");
    let (project, machine_file) = (window.path("pair.inlay"), window.path("small.json"));
    window.choose_files(FilePurpose::SaveProject, vec![project.clone()]);
    let before = window.document().clone();

    let mut small: Machine = presets::find("generic", None).unwrap();
    (small.name, small.printer.travel_max_mm) = ("Small".into(), glam::DVec3::new(120.0, 100.0, 100.0));
    small.tools.iter_mut().for_each(|tool| tool.head.dump_at_mm = None);
    presets::save(&small, &machine_file).unwrap();
    // The parts need a tool that it lacks, and lie off its bed.
    assert_eq!((before.tool_of(&before.parts[1]), small.tools.len()), (1, 1));
    assert!(before.footprint(&before.part_ids()).min.x > small.printer.travel_max_mm.x);

    window
        .harness
        .state_mut()
        .outbox
        .edit(Command::SetMachine(presets::load::<Machine>(&machine_file).unwrap().into()));
    window.harness.run_steps(2);
    window.click("Slice");
    window.wait_for_job();
    window.choose_files(FilePurpose::ExportGcode, vec![window.path("window.gcode")]);

    let arguments: [PathBuf; 7] = [
        "inlay".into(),
        "slice".into(),
        project,
        "--machine".into(),
        machine_file,
        "-o".into(),
        window.path("cli.gcode"),
    ];
    assert_eq!(crate::run(arguments.map(PathBuf::into_os_string)), ExitCode::SUCCESS);

    let [of_window, of_cli] =
        ["window.gcode", "cli.gcode"].map(|name| std::fs::read_to_string(window.path(name)).unwrap());
    assert_eq!(of_window.matches(";LAYER_CHANGE").count(), 8);
    assert_eq!(of_window, of_cli);
}
