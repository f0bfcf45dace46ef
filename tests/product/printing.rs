//! `inlay print` and `inlay sim`, joined by a pseudo-terminal or a socket.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::{Sandbox, box_stl};

/// A process that ends with the test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[track_caller]
pub fn wait_for(what: &str, mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn signal(process: &Running, name: &str) {
    assert!(Command::new("kill").args([name, &process.0.id().to_string()]).status().unwrap().success());
}

pub fn spawn(sandbox: &Sandbox, arguments: &str) -> Running {
    let mut command = sandbox.command();
    Running(
        command
            .args(arguments.split_whitespace())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    )
}

/// The virtual printer at `tty`, logging to `log`.
pub fn sim(sandbox: &Sandbox, options: &str) -> Running {
    let running = spawn(sandbox, &format!("sim --link tty --log log {options}"));
    wait_for("the link", || sandbox.path("tty").exists());
    running
}

/// The commands of a file that move, feed or select.
pub fn motion(sandbox: &Sandbox, name: &str) -> Vec<String> {
    commands(sandbox, name, &["G", "T"])
}

/// The commands of a file that start with one of some words.
pub fn commands(sandbox: &Sandbox, name: &str, openings: &[&str]) -> Vec<String> {
    let text = String::from_utf8_lossy(&sandbox.read(name)).into_owned();
    let commands = text.lines().map(|line| line.split(';').next().unwrap().trim());
    commands.filter(|command| openings.iter().any(|word| command.starts_with(word))).map(str::to_owned).collect()
}

/// Two blocks for two tools, as `job.gcode`.
pub fn slice_two_blocks(sandbox: &Sandbox, machine: &str, tool: u32) {
    sandbox.write("a.stl", box_stl([0.0; 3], [8.0, 8.0, 1.0]));
    sandbox.write("b.stl", box_stl([8.0, 0.0, 0.0], [12.0, 4.0, 1.0]));
    sandbox.run(&format!("slice a.stl b.stl -o job.gcode --machine {machine} --set 2:tool={tool}")).succeeds();
}

fn with_zigzag(beads: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let bead = |n: usize| format!("G1 X{}.{n:05} Y{} E0.1\n", 10 + n % 2 * 9, 10 + n % 97);
    sandbox.write(
        "job.gcode",
        format!("G28\nM109 S200\nM83\nG1 X5 Y5 Z0.2 F6000\n{}", (0..beads).map(bead).collect::<String>()),
    );
    sandbox
}

#[test]
fn every_machines_job_runs_once_and_in_order_without_a_complaint() {
    for (machine, tool) in [("generic-dual", 1), ("generic-hybrid", 1), ("nscrypt-3dn", 3), ("cmmb", 4), ("cmmb", 9)] {
        let sandbox = Sandbox::new();
        slice_two_blocks(&sandbox, machine, tool);
        let _sim = sim(&sandbox, "--speed 1e6");
        let outcome = sandbox.run("print job.gcode --port tty").succeeds();
        assert_eq!(motion(&sandbox, "log"), motion(&sandbox, "job.gcode"), "{machine}");
        assert_eq!(outcome.stderr, "", "{machine}");
        assert_eq!(sandbox.run(&format!("print job.gcode --port virtual --machine {machine}")).succeeds().stderr, "");
    }
}

#[test]
fn an_inkjet_fires_every_drop_and_a_light_follows_its_syringe() {
    let light = r#"{"name":"Light","head":{"process":"light","tip_diameter_mm":2,"cures_tools":[4],
        "light_on_script":"M42 P7 S255","light_off_script":"M42 P7 S0"}}"#;
    let mut machine: serde_json::Value = serde_json::from_str(include_str!("../../presets/cmmb.json")).unwrap();
    machine["tools"].as_array_mut().unwrap().push(serde_json::from_str(light).unwrap());
    for (tool, switch_on) in [(9, "M42 P6 S255"), (4, "M42 P7 S255")] {
        let sandbox = Sandbox::new();
        sandbox.write("lit.json", machine.to_string());
        slice_two_blocks(&sandbox, "lit.json", tool);
        let _sim = sim(&sandbox, "--speed 1e6 --machine lit.json");
        assert_eq!(sandbox.run("print job.gcode --port tty").succeeds().stderr, "");
        let steps = |name| commands(&sandbox, name, &["G", "T", "M42"]);
        assert!(steps("log").iter().filter(|command| *command == switch_on).count() >= 5);
        assert_eq!(steps("log"), steps("job.gcode"));
    }
}

#[test]
fn tiny_segments_are_merged_or_become_arcs_and_otherwise_draw_a_warning() {
    let corner = |n: usize, z: usize| {
        let (sin, cos) = (std::f64::consts::TAU * (n % 4000) as f64 / 4000.0).sin_cos();
        format!("v {} {} {z}\n", 20.0 * cos, 20.0 * sin)
    };
    let sides =
        (0..4000).map(|n| format!("f {} {} {} {}\n", 2 * n + 1, (2 * n + 3) % 8000, (2 * n + 3) % 8000 + 1, 2 * n + 2));
    let corners = (0..4000).map(|n| corner(n, 0) + &*corner(n, 1));
    let sandbox = Sandbox::new();
    sandbox.write("tube.obj", corners.chain(sides).collect::<String>());
    let moves = |options: &str| {
        let hollow =
            "--set walls=1 --set top_layers=0 --set bottom_layers=0 --set infill_percent=0 --set adhesion=none";
        sandbox.run(&format!("slice tube.obj -o job.gcode {hollow} {options}")).succeeds();
        motion(&sandbox, "job.gcode").len()
    };
    let (straight, curved) = (moves(""), moves("--set arcs=true"));
    assert!(straight < 5 * 200 && curved < straight / 3, "{straight} and {curved} moves");
    sandbox
        .write("job.gcode", (0..3000).map(|n| format!("G1 X{:.2} F6000\n", f64::from(n) * 0.05)).collect::<String>());
    assert!(sandbox.run("print job.gcode --port virtual --baud 115200").succeeds().stderr.contains("outrun"));
}

#[test]
fn a_bad_cable_changes_nothing() {
    let sandbox = with_zigzag(400);
    let _sim = sim(&sandbox, "--speed 1e6 --with advanced-ok --fault garble=0.05,extra-ok=0.01,resend-storm=0.2");
    let outcome = sandbox.run("print job.gcode --port tty --baud 250000").succeeds();
    assert!(!outcome.stdout.contains(" 0 resends"));
    assert_eq!(motion(&sandbox, "log"), motion(&sandbox, "job.gcode"));
}

#[test]
fn a_disaster_gives_status_1_with_its_cause_and_line() {
    for (fault, cause) in [("reset-after", "reset"), ("runaway-after", "Thermal Runaway"), ("unplug-after", "lost")] {
        let sandbox = with_zigzag(200);
        let _sim = sim(&sandbox, &format!("--speed 1e6 --fault {fault}=60"));
        let outcome = sandbox.run("print job.gcode --port tty");
        assert!(outcome.stderr.contains("the last confirmed line is "), "{}", outcome.stderr);
        outcome.fails(1, cause);
    }
}

#[test]
fn a_printer_that_gives_up_gets_no_more_moves_and_the_status_is_1() {
    for (options, cause) in [
        ("--fault stop-after=60", "stopped due to errors"),
        ("--fault cool-after=60", "cold extrusion prevented"),
        ("--firmware reprapfirmware --fault runaway-after=60", "Heater 1 fault"),
        ("--firmware klipper --fault cool-after=60", "below minimum temp"),
    ] {
        let sandbox = with_zigzag(200);
        let _sim = sim(&sandbox, &format!("--speed 1e6 {options}"));
        sandbox.run("print job.gcode --port tty").fails(1, cause);
        let log = commands(&sandbox, "log", &["G", "M104", "M140"]);
        assert!(log.len() < 65 && log.ends_with(&["M104 T0 S0", "M104 T1 S0", "M140 S0"].map(String::from)), "{log:?}");
    }
}

#[test]
fn a_prusas_own_pause_holds_the_job_until_enter_is_pressed() {
    let sandbox = Sandbox::new();
    sandbox.write("job.gcode", "G28\nG1 X10 Y10 Z1\nM601\nG1 X20\n");
    let _sim = sim(&sandbox, "--speed 1e6 --machine prusa-mk3s");
    let mut command = sandbox.command();
    command.args(["print", "job.gcode", "--port", "tty"]).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut host = Running(command.stderr(Stdio::piped()).spawn().unwrap());
    let mut said = BufReader::new(host.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(said.any(|line| line.contains("The printer has paused")));
    assert_eq!(motion(&sandbox, "log"), ["G28", "G1 X10 Y10 Z1"]);
    host.0.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
    assert!(host.0.wait().unwrap().success());
    assert_eq!(commands(&sandbox, "log", &["G1", "M60"]), ["G1 X10 Y10 Z1", "M601", "M602", "G1 X20"]);
}

#[test]
fn bad_ports_jobs_and_options_are_named() {
    let sandbox = with_zigzag(1);
    sandbox.write("part.stl", box_stl([0.0; 3], [1.0; 3]));
    sandbox.run("print job.gcode --port absent").fails(1, "cannot open absent");
    sandbox.run("print job.gcode --port part.stl").fails(1, "not a serial device");
    sandbox.run("print job.gcode --port tcp://127.0.0.1").fails(2, "tcp://HOST:PORT");
    sandbox.write("part.gcode", sandbox.read("part.stl"));
    sandbox.run("print part.gcode --port virtual").fails(1, "not G-code");
    sandbox.run("print job.gcode --port virtual --resume").fails(1, "no journal");
    sandbox.run("sim --link tty --speed 0").fails(2, "positive");
    sandbox.run("sim --link tty --fault gremlins=1").fails(2, "no fault `gremlins`");
    sandbox.run("sim --link job.gcode").fails(1, "cannot make the link");
}

#[test]
fn ctrl_c_cancels_during_heating_and_a_busy_port_is_refused() {
    let sandbox = with_zigzag(10);
    let _sim = sim(&sandbox, "--speed 0.01");
    sandbox.write("job.gcode", "M140 S60\nM109 S200\nG1 X10\n");
    let mut host = spawn(&sandbox, "print job.gcode --port tty");
    let log = || String::from_utf8(sandbox.read("log")).unwrap();
    wait_for("the heating", || log().contains("M109"));
    sandbox.run("print job.gcode --port tty").fails(1, "another program is using it");
    signal(&host, "-INT");
    assert_eq!(host.0.wait().unwrap().code(), Some(1));
    assert!(log().contains("M104 T0 S0") && log().contains("M140 S0") && !log().contains("G1 X10"), "{}", log());
}

#[test]
fn a_job_killed_twenty_times_lays_every_stroke_and_names_any_repeat() {
    let sandbox = with_zigzag(2500);
    let _sim = sim(&sandbox, "--speed 1e6 --baud 500000");
    let is_bead = |command: &String| command.ends_with("E0.1");
    let laid = || motion(&sandbox, "log").into_iter().filter(is_bead).collect::<Vec<_>>();
    let (mut random, mut reports) = (fastrand::Rng::with_seed(3), String::new());
    let mut host = spawn(&sandbox, "print job.gcode --port tty");
    for _ in 0..20 {
        let count = laid().len() + random.usize(1..40);
        wait_for("more beads", || laid().len() >= count || host.0.try_wait().unwrap().is_some());
        host.0.kill().unwrap();
        reports += &std::io::read_to_string(host.0.stderr.take().unwrap()).unwrap();
        host.0.wait().unwrap();
        host = spawn(&sandbox, "print job.gcode --port tty --resume");
    }
    reports += &std::io::read_to_string(host.0.stderr.take().unwrap()).unwrap();
    host.0.wait().unwrap();

    let stretch = |line: &str| {
        let words: Vec<&str> = line.split_once("Lines ")?.1.split(' ').collect();
        Some(words[0].parse::<usize>().ok()?..=words[2].parse().ok()?)
    };
    let (named, laid): (Vec<_>, _) = (reports.lines().filter_map(stretch).collect(), laid());
    for (number, bead) in (5..).zip(motion(&sandbox, "job.gcode").into_iter().filter(is_bead)) {
        let times = laid.iter().filter(|command| **command == bead).count();
        assert!(
            times == 1 || (times > 1 && named.iter().any(|lines| lines.contains(&number))),
            "line {number}: {reports}"
        );
    }
    assert_eq!(motion(&sandbox, "log").iter().filter(|command| *command == "G28").count(), 1);
    sandbox.run("print job.gcode --port tty --resume").fails(1, "no journal");
}

#[test]
fn a_printer_behind_a_socket_gets_the_job() {
    let sandbox = with_zigzag(20);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("print job.gcode --port tcp://{}", listener.local_addr().unwrap());
    let printer = std::thread::spawn(move || {
        let stream = listener.accept().unwrap().0;
        let lines = BufReader::new(&stream).lines().map_while(Result::ok).filter(|line| !line.is_empty());
        lines.inspect(|_| (&stream).write_all(b"ok\n").unwrap()).filter(|line| line.contains("E0.1*")).count()
    });
    sandbox.run(&arguments).succeeds();
    assert_eq!(printer.join().unwrap(), 20);
}

#[test]
fn the_virtual_printer_answers_any_host_and_logs_bare_commands() {
    let sandbox = Sandbox::new();
    let _sim = sim(&sandbox, "");
    let mut port = File::options().read(true).write(true).open(sandbox.path("tty")).unwrap();
    port.write_all(b"N1 M400*38\nN2 M114*36\n").unwrap();
    let replies: Vec<String> =
        BufReader::new(port).lines().map(Result::unwrap).take_while(|line| line != "ok").collect();
    assert_eq!(replies[0], "start");
    wait_for("the log", || sandbox.read("log") == b"M400\n");
}

#[test]
fn every_command_that_talks_to_a_printer_takes_a_profile_as_its_machine() {
    let sandbox = Sandbox::new();
    sandbox.write("config.ini", "nozzle_diameter = 0.4\nbed_shape = 0x0,200x0,200x200,0x200\nmax_print_height = 180\n");
    sandbox.write("cube.stl", box_stl([0.0; 3], [4.0, 4.0, 0.6]));
    sandbox.run("slice cube.stl -o cube.gcode --machine config.ini").succeeds();
    for job in ["cube.gcode", "cube.stl"] {
        sandbox.run(&format!("print {job} --port virtual --machine config.ini")).succeeds();
    }
    sandbox.run("calibrate steps --fed 97 --port virtual --machine config.ini").succeeds();
    let _printer = sim(&sandbox, "--machine config.ini --speed 10000");
    sandbox.run("print cube.gcode --port tty --machine config.ini").succeeds();
    assert!(!motion(&sandbox, "log").is_empty());
    sandbox.write("bad.ini", "x");
    sandbox.run("print cube.gcode --port virtual --machine bad.ini").fails(1, "key = value");
}

#[test]
fn the_debug_log_tells_the_course_of_a_print_and_the_trace_its_lines() {
    let sandbox = Sandbox::new();
    sandbox.write("job.gcode", format!("G28\n;@pause\n{}", "G1 X10 Y10 Z1\nG1 X20\n".repeat(100)));
    let _printer = sim(&sandbox, "--speed 10000 --fault garble=0.1");
    let log = |level: &str| {
        let print = sandbox.command().args(["print", "job.gcode", "--port", "tty"]).env("INLAY_LOG", level).output();
        String::from_utf8(print.unwrap().stderr).unwrap()
    };
    let debug = log("debug");
    let mut rest = debug.as_str();
    for event in ["port=tty", "connecting", "identified", "job started", "Paused", "resend requested", "job ended"] {
        rest = rest.split_once(event).unwrap_or_else(|| panic!("no {event:?} in its place in {debug}")).1;
    }
    assert!(!debug.contains("G1 X20") && log("trace").contains("G1 X20"));
}

#[test]
fn a_retraction_just_after_the_heater_goes_off_is_not_cold_but_one_minutes_later_is() {
    let sandbox = Sandbox::new();
    let job = |wait: &str| format!("M109 S205\nG28\nG1 X10 E1 F600\nM104 S0\nM140 S0\n{wait}G91\nG1 E-3 F300\nG90\n");
    sandbox.write("prompt.gcode", job(""));
    sandbox.run("print prompt.gcode --port virtual").succeeds();
    sandbox.write("late.gcode", job("G4 S120\n"));
    sandbox.run("print late.gcode --port virtual").fails(1, "cold extrusion");
}
