//! A write that cannot finish, and a project from the future, leave the user's files as they were.

use std::io::{Cursor, Write};
#[cfg(unix)]
use std::process::Command;

use crate::common::{Sandbox, box_stl};

/// A limit on file size makes a write fail midway, as a full disk does. Unless its signal is ignored, it kills instead.
#[test]
#[cfg(unix)]
fn a_full_disk_or_a_kill_in_the_middle_of_a_write_keeps_the_old_file() {
    for output in ["export box.stl -o kept.inlay", "slice box.stl -o kept.gcode"] {
        let (sandbox, name) = (Sandbox::new(), output.rsplit(' ').next().unwrap());
        sandbox.write("box.stl", box_stl([0.0; 3], [9.0, 9.0, 1.0]));
        sandbox.write(name, "old");
        let run = |opening: &str| {
            let script = format!("{opening} ulimit -c 0; ulimit -f 1; exec \"$0\" {output}");
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_inlay")]).current_dir(sandbox.path(""));
            shell.env("INLAY_CONFIG_DIR", sandbox.path("config")).output().unwrap()
        };
        let full = run("trap '' XFSZ;");
        let message = String::from_utf8_lossy(&full.stderr);
        assert!(full.status.code() == Some(1) && message.contains(&format!("cannot write {name}")), "{message}");
        assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2, "the partial file is removed");
        assert_eq!(run("").status.code(), None, "it is killed");
        assert_eq!(sandbox.read(name), b"old");
    }
}

#[test]
fn a_project_of_a_newer_format_is_refused_by_name_and_left_untouched() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("project.json", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(br#"{"format": 99, "holograms": []}"#).unwrap();
    let (sandbox, bytes) = (Sandbox::new(), zip.finish().unwrap().into_inner());
    sandbox.write("next.inlay", &bytes);
    sandbox.write("box.stl", box_stl([0.0; 3], [9.0; 3]));
    sandbox
        .run("export next.inlay box.stl -o next.inlay")
        .fails(1, "next.inlay: it has project format 99, from a newer Inlay");
    assert_eq!(sandbox.read("next.inlay"), bytes);
}
