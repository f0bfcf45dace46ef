//! The virtual printer and the reply parser against recordings of the real firmware.

use std::path::Path;

use glam::DVec3;

use super::{FirmwareBuild, Marlin};
use crate::host::reply::Reply;
use crate::settings::Firmware;

/// The options that a recording's first line names.
fn build(heading: &str) -> FirmwareBuild {
    let has = |option: &str| heading.contains(option) && !heading.contains(&format!("no {option}"));
    let hotends = if has("1 hotend") { 1 } else { 2 };
    let side_mm = if has("300 mm cube") { 300.0 } else { 200.0 };
    let marlin = FirmwareBuild {
        tools: (0..hotends).map(|heater| vec![heater]).collect(),
        hotends_c: vec![260.0; hotends],
        grows: false,
        is_built_for_jobs: false,
        lacks: words(if has("probe") { "M42" } else { "M42 G29 M420" }),
        has_probe: has("probe"),
        has_distinct_e_steps: has("DISTINCT_E_FACTORS"),
        feed_axes: if has("axes A and U") { vec![Some(b'A'), Some(b'U')] } else { Vec::new() },
        travel_mm: Some((DVec3::ZERO, DVec3::splat(side_mm))),
        advanced_ok: has("ADVANCED_OK"),
        emergency_parser: has("EMERGENCY_PARSER"),
        host_actions: has("HOST_ACTION_COMMANDS"),
        idle_wait: has("NO_TIMEOUTS"),
        mixing: has("MIXING"),
        bed_pid: false,
        ..FirmwareBuild::default()
    };
    if !has("Klipper") {
        return marlin;
    }
    let lacks = words(if heading.contains("no optional section") { "G2 G3 PAUSE SET_KINEMATIC_POSITION" } else { "" });
    FirmwareBuild { lacks, hotends_c: vec![250.0; hotends], ..marlin }.imitating(Firmware::Klipper)
}

fn words(list: &str) -> Vec<String> {
    list.split_whitespace().map(str::to_owned).collect()
}

/// A reply without its temperatures and build options, or None for one that depends on time.
fn essence(line: &str) -> Option<String> {
    let settings = ["M201", "M203", "M204", "M205", "Compiled", "FIRMWARE_NAME"];
    match Reply::parse(line) {
        Reply::Busy { .. } | Reply::Temperatures { .. } | Reply::Wait => None,
        Reply::Message(text) if is_measured_mesh(text) => None,
        // The steps that G29 counts are measured too.
        Reply::Position(_) if line.contains("X:290") || line.contains(" A:") => {
            Some(line.split(" Count").next()?.into())
        }
        Reply::Ok(ack) if !ack.readings.is_empty() => Some(format!(
            "{:?}",
            ack.readings.iter().map(|reading| (reading.sensor, reading.target_c)).collect::<Vec<_>>()
        )),
        _ => Some(settings.into_iter().find(|word| line.contains(word)).unwrap_or(line).to_owned()),
    }
}

fn is_measured_mesh(line: &str) -> bool {
    line.is_empty() || line.starts_with("Bilinear") || line.starts_with("0 ") || line.contains(" +0.")
}

/// Does to the machine what a `!` line says was done to it.
fn meddle(printer: &mut Marlin, deed: &str) {
    match deed {
        "stop" => printer.suffer(printer.manner().stop),
        "probe" => printer.is_probe_broken = true,
        "endstop" => printer.is_endstop_broken = true,
        _ => panic!("nothing is known of `! {deed}`"),
    }
}

/// Compares the machine with what a `=` line says that the board's pins showed.
fn inspect(printer: &Marlin, name: &str, seen: &str) {
    let (what, figures) = seen.split_once(' ').unwrap();
    let (ours, tolerance) = match what {
        // Marlin puts one less on the pin.
        "fans" => (printer.fan_duties.clone(), 1.0),
        "carriage" => (vec![printer.carriage_z_mm], 0.006),
        _ => panic!("nothing is known of `= {seen}`"),
    };
    let theirs: Vec<f64> = figures.split(',').map(|figure| figure.parse().unwrap()).collect();
    let is_near = ours.iter().zip(&theirs).all(|(ours, theirs)| (ours - theirs).abs() <= tolerance);
    assert!(is_near && ours.len() == theirs.len(), "{name}: {what} {ours:?}, and not {theirs:?}");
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
        line.strip_prefix("! ").inspect(|deed| meddle(&mut printer, deed));
        line.strip_prefix("= ").inspect(|seen| inspect(&printer, name, seen));
        cut = line.strip_prefix("# Cut after \"").map_or(cut, |rest| rest.trim_end_matches("\"."));
        wanted.extend(line.strip_prefix("< ").and_then(essence));
        let give_up_s = printer.now_s + 120.0;
        while given(&printer).len() < wanted.len() && printer.now_s < give_up_s {
            printer.advance(printer.now_s + 0.05);
        }
    }
    printer.receive(burst.as_bytes());
    (wanted, given(&printer))
}

#[test]
fn it_gives_the_recorded_answers_of_marlin_and_klipper() {
    for (firmware, least) in [("marlin", 15), ("klipper", 6)] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/transcripts").join(firmware);
        let paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(paths.len() >= least);
        for path in paths {
            let name = path.display().to_string();
            let (wanted, given) = play(&name, &std::fs::read_to_string(&path).unwrap());
            assert_eq!(given, wanted, "{name}");
        }
    }
}

#[test]
#[ignore = "needs the recordings in ../shared/marlin"]
fn it_gives_the_replies_of_the_real_firmware() {
    let mut played = 0;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/marlin/transcripts").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let (name, recording) = (path.file_stem().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        for line in recording.lines().filter_map(|line| line.strip_prefix("< ")) {
            let protocol = ["ok", "Resend", "echo:busy", " T:", "X:", "Cap:", "//", "FIRMWARE", "start", "wait"];
            let matters = protocol.iter().any(|opening| line.starts_with(opening)) || line.contains("M218 T");
            assert!(!matters || !matches!(Reply::parse(line), Reply::Message(_)), "{name}: `{line}` is not understood");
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
