//! The public interface, used as another program would. What compiles here must compile in every later release.

use inlay::{ErrorKind, Printer, Project};

use crate::common::{Sandbox, box_stl};

fn two_parts() -> (Sandbox, Project) {
    let sandbox = Sandbox::new();
    sandbox.write("a.stl", box_stl([0.0; 3], [8.0, 8.0, 1.0]));
    sandbox.write("b.stl", box_stl([8.0, 0.0, 0.0], [12.0, 8.0, 1.0]));
    let project = Project::open([sandbox.path("a.stl"), sandbox.path("b.stl")]).unwrap();
    (sandbox, project)
}

#[test]
fn a_project_gives_the_bytes_of_the_command_line() {
    let (sandbox, mut project) = two_parts();
    project.set("scale", 3).unwrap();
    project.set("scale", 2).unwrap();
    project.set_machine("generic-dual").unwrap();
    project.set("2:tool", 1).unwrap();
    project.set("infill_pattern", "gyroid").unwrap();
    let job = project.slice().unwrap();
    job.save(sandbox.path("library.gcode")).unwrap();
    project.save(sandbox.path("saved.inlay")).unwrap();

    let options = "--machine generic-dual --set scale=2 --set 2:tool=1 --set infill_pattern=gyroid";
    sandbox.run(&format!("slice a.stl b.stl -o models.gcode {options}")).succeeds();
    sandbox.run("slice saved.inlay -o project.gcode").succeeds();
    for name in ["library.gcode", "models.gcode", "project.gcode"] {
        assert!(sandbox.read(name) == job.gcode().as_bytes(), "{name}");
    }
    let info = sandbox.info("models.gcode");
    assert_eq!((info["layers"].as_u64(), job.layers()), (Some(10), 10));
    assert!((info["time_s"].as_f64().unwrap() - job.time().as_secs_f64()).abs() < 1e-3);
    assert_eq!(info["volume_mm3_by_tool"]["1"].as_f64(), Some(job.volume_mm3_by_tool()[&1]));
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let (sandbox, mut project) = two_parts();
    let before = project.slice().unwrap();
    for (error, kind, words) in [
        (Project::open([sandbox.path("absent.stl")]).unwrap_err(), ErrorKind::File, "absent.stl"),
        (project.set("wals", 3).unwrap_err(), ErrorKind::Setting, "walls"),
        (project.set("2:tool", 1).unwrap_err(), ErrorKind::Setting, "tool"),
        (project.set_machine("nonesuch").unwrap_err(), ErrorKind::Setting, "nonesuch"),
        (before.save(sandbox.path("job.zip")).unwrap_err(), ErrorKind::File, "no resin printer"),
        (Printer::connect("tcp://", &project).unwrap_err(), ErrorKind::Printer, "tcp://"),
    ] {
        assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
    }
    assert!(project.slice().unwrap().gcode() == before.gcode());
    project.set("scale", 100).unwrap();
    assert_eq!(project.slice().unwrap_err().kind(), ErrorKind::Slice);
}

#[test]
fn verifying_finds_what_a_script_does_wrong() {
    let (_sandbox, mut project) = two_parts();
    assert_eq!((project.findings(), project.slice().unwrap().verify().unwrap()), (vec![], vec![]));
    project.set("end_script", "G1 X900").unwrap();
    let job = project.slice().unwrap();
    let finding = job.verify().unwrap().remove(0);
    assert_eq!((finding.is_error(), finding.check(), finding.at_mm().unwrap()[0]), (true, "reach", 900.0));
    assert_eq!(job.gcode().lines().nth(finding.line().unwrap() - 1), Some("G1 X900"));
}

#[test]
fn a_job_is_printed_paused_resumed_and_cancelled() {
    let (_sandbox, mut project) = two_parts();
    project.set("scale", 5).unwrap();
    let (job, mut printer) = (project.slice().unwrap(), Printer::connect("virtual", &project).unwrap());
    assert_eq!((printer.progress(), printer.wait().unwrap_err().kind()), (None, ErrorKind::Printer));

    printer.start(&job).unwrap();
    printer.pause();
    assert_eq!(printer.wait().unwrap_err().kind(), ErrorKind::Paused);
    assert!(printer.progress().is_some_and(|share| share < 1.0) && printer.start(&job).is_err());
    printer.resume();
    printer.wait().unwrap();

    printer.start(&job).unwrap();
    printer.cancel();
    while printer.progress().is_some() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert_eq!(printer.wait().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_job_that_does_not_fit_the_printer_starts_only_by_force() {
    let (_sandbox, mut project) = two_parts();
    project.set_machine("ender-3").unwrap();
    let mut printer = Printer::connect("virtual", &project).unwrap();
    project.set_machine("generic").unwrap();
    project.set("start_script", "G28\nM109 S200\nG1 X280 Y10 Z0.3\nG1 Y20 E1").unwrap();
    let job = project.slice().unwrap();
    let error = printer.start(&job).unwrap_err();
    assert_eq!((error.kind(), printer.progress()), (ErrorKind::Mismatch, None));
    assert!(error.to_string().contains("X = 280.0 mm"), "{error}");
    assert!(printer.force_start(&job).unwrap().iter().any(|found| found.is_error() && found.check() == "mismatch"));
    printer.wait().unwrap();
}
