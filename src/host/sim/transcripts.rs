//! The virtual printer and the reply parser against recordings of the real firmware.

use std::path::Path;

use glam::DVec3;

use super::{FirmwareBuild, Marlin};
use crate::host::reply::Reply;

/// The options that a recording's first line names.
fn build(heading: &str) -> FirmwareBuild {
    let hotends = if heading.contains("1 hotend") { 1 } else { 2 };
    let advanced = !heading.contains("no ADVANCED_OK");
    FirmwareBuild {
        tools: (0..hotends).map(|heater| vec![heater]).collect(),
        hotends_c: vec![260.0; hotends],
        grows: false,
        travel_mm: Some((DVec3::ZERO, DVec3::splat(200.0))),
        advanced_ok: advanced,
        emergency_parser: advanced,
        host_actions: advanced,
        idle_wait: heading.contains("NO_TIMEOUTS"),
        mixing: heading.contains("MIXING"),
        bed_pid: false,
        ..FirmwareBuild::default()
    }
}

/// A reply without its temperatures and build options, or None for one that depends on time.
fn essence(line: &str) -> Option<String> {
    let settings = ["M201", "M203", "M204", "M205", "Compiled", "FIRMWARE_NAME"];
    match Reply::parse(line) {
        Reply::Busy { .. } | Reply::Temperatures { .. } | Reply::Wait => None,
        Reply::Ok(ack) if !ack.readings.is_empty() => Some(format!(
            "{:?}",
            ack.readings.iter().map(|reading| (reading.sensor, reading.target_c)).collect::<Vec<_>>()
        )),
        _ => Some(settings.into_iter().find(|word| line.contains(word)).unwrap_or(line).to_owned()),
    }
}

/// Plays the host's side of a recording, and returns the replies that were recorded and those given.
fn play(name: &str, recording: &str) -> (Vec<String>, Vec<String>) {
    let mut printer = Marlin::new(build(recording.lines().next().unwrap()), 1.0, 0.0);
    if recording.contains("starts after the boot banner") {
        printer.output.clear();
    }
    let (mut wanted, mut burst, mut cut) = (Vec::new(), String::new(), "");
    let given = |printer: &Marlin| printer.output.lines().filter_map(essence).collect::<Vec<_>>();
    for line in recording.lines() {
        if let Some(sent) = line.strip_prefix('>') {
            burst = burst + sent.trim_start() + "\n";
            continue;
        }
        // Some recordings say where the flush cut a line. In others, it came before the lines behind.
        let at = burst.find(cut).filter(|_| !cut.is_empty()).map(|at| at + cut.len());
        let at = at.or(burst.find("N4").filter(|_| name == "in-flight-late")).unwrap_or(0);
        let (before, after) =
            std::mem::take(&mut burst).split_at_checked(at).map(|(a, b)| (a.to_owned(), b.to_owned())).unwrap();
        printer.receive(before.as_bytes());
        printer.receive(after.as_bytes());
        cut = line.strip_prefix("# Cut after \"").map_or(cut, |rest| rest.trim_end_matches("\"."));
        wanted.extend(line.strip_prefix("< ").and_then(essence));
        let give_up_s = printer.now_s + 120.0;
        while given(&printer).len() < wanted.len() && printer.now_s < give_up_s {
            printer.advance(printer.now_s + 0.05);
        }
    }
    (wanted, given(&printer))
}

#[test]
#[ignore = "needs the recordings in ../shared/marlin"]
fn it_gives_the_replies_of_the_real_firmware() {
    let mut played = 0;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/marlin/transcripts").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let (name, recording) = (path.file_stem().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        for line in recording.lines().filter_map(|line| line.strip_prefix("< ")) {
            let protocol =
                ["ok", "Error", "Resend", "echo:busy", " T:", "X:", "Cap:", "//", "FIRMWARE", "start", "wait"];
            let matters = protocol.iter().any(|opening| line.starts_with(opening)) || line.contains("M218 T");
            assert!(!matters || Reply::parse(line) != Reply::Remark, "{name}: `{line}` is not understood");
        }
        // Where this recording's lines were cut is a matter of chance, as it says itself.
        if name != "in-flight-250000-baud" {
            let (wanted, given) = play(name, &recording);
            assert_eq!(given, wanted, "{name}");
            played += 1;
        }
    }
    assert!(played >= 36);
}
