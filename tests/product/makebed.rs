//! `inlay print`, `inlay status` and `inlay sim` for a Makebed, on loopback.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;

use crate::common::{Sandbox, box_stl};
use crate::printing::{Running, commands, signal, spawn, wait_for};

/// The virtual Makebed, logging to `log`, and its address.
fn sim(sandbox: &Sandbox, options: &str) -> (Running, String) {
    let mut running = spawn(sandbox, &format!("sim --link makebed://127.0.0.1:0?status=0 --log log {options}"));
    let greeting = BufReader::new(running.0.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let address = greeting.split(' ').find(|word| word.starts_with("makebed://")).unwrap().trim_end_matches('.').into();
    (running, address)
}

fn with_job() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("block.stl", box_stl([0.0; 3], [20.0, 20.0, 3.0]));
    sandbox.run("slice block.stl -o job.gcode --machine cupcake --set infill_percent=100").succeeds();
    sandbox
}

fn column(table: &str, name: &str) -> Vec<f64> {
    let place = table.lines().next().unwrap().split('\t').position(|known| known == name).unwrap();
    table.lines().skip(1).map(|row| row.split('\t').nth(place).unwrap().parse().unwrap()).collect()
}

#[test]
fn a_sliced_job_has_the_parts_volume_and_runs_over_both_transports() {
    let sandbox = with_job();
    let volume_mm3 = sandbox.info("job.gcode")["volume_mm3_by_tool"]["0"].as_f64().unwrap();
    assert!((1200.0..1300.0).contains(&volume_mm3), "{volume_mm3}, with the skirt and the prime");
    for (options, transport) in
        [("--fault lose-datagram=0.2,double-datagram=0.2,reorder-datagram=0.2", ""), ("", "&tcp")]
    {
        let (_sim, address) = sim(&sandbox, &format!("--speed 1e5 {options}"));
        assert_eq!(sandbox.run(&format!("print job.gcode --port {address}{transport}")).succeeds().stderr, "");
        assert!(commands(&sandbox, "log", &["G", "M"]) == commands(&sandbox, "job.gcode", &["G", "M"]));
        let table = sandbox.run(&format!("status --port {address}")).succeeds().stdout;
        let values = ["x_mm", "last_error", "power"].map(|name| column(&table, name)[0]);
        assert_eq!(values, [-60.0, 0.0, 0.0]);
    }
    sandbox.run("print job.gcode --port virtual").succeeds();
}

#[test]
fn ctrl_c_queues_the_stop_and_the_button_stops_the_host() {
    for presses_button in [false, true] {
        let sandbox = Sandbox::new();
        sandbox.write("job.gcode", format!("M-1\nG92 X0 Y0 Z1\nM101\n{}", "G1 X9 F3000\nG1 X0\n".repeat(20_000)));
        let (sim, address) = sim(&sandbox, "--speed 100");
        let mut host = spawn(&sandbox, &format!("print job.gcode --port {address}"));
        wait_for("the first moves", || sandbox.read("log").len() > 100);
        let (target, name, words) = if presses_button { (&sim, "-USR1", "reset") } else { (&host, "-INT", "button") };
        signal(target, name);
        assert!(std::io::read_to_string(host.0.stderr.take().unwrap()).unwrap().contains(words));
        assert_eq!(host.0.wait().unwrap().code(), Some(1));
        wait_for("the stop", || presses_button || commands(&sandbox, "log", &["M103", "M104 S0"]).len() == 2);
    }
}

#[test]
fn a_silent_host_and_a_job_for_another_machine_are_named() {
    let sandbox = with_job();
    sandbox.run("slice block.stl -o marlin.gcode").succeeds();
    let (_sim, address) = sim(&sandbox, "");
    sandbox.run(&format!("print marlin.gcode --port {address}")).fails(1, "is for Marlin");
    sandbox.run("print job.gcode --port virtual --machine generic").fails(1, "is for a Makebed");
    sandbox.run("print job.gcode --port makebed://").fails(2, "makebed://HOST");
    assert_eq!(sandbox.read("log"), b"");

    let (mute, deaf) = (UdpSocket::bind("127.0.0.1:0").unwrap(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let address = format!("makebed://{}?status={}", mute.local_addr().unwrap(), deaf.local_addr().unwrap().port());
    let mut status = spawn(&sandbox, &format!("status --port {address}"));
    sandbox.run(&format!("print job.gcode --port {address}")).fails(1, "no Makebed answered");
    assert!(std::io::read_to_string(status.0.stderr.take().unwrap()).unwrap().contains("did not answer"));
}

#[test]
fn marlins_status_is_polled_too() {
    let table = Sandbox::new().run("status --port virtual --every 0.05 --count 3").succeeds().stdout;
    assert_eq!((column(&table, "bed_c"), column(&table, "z_mm")), (vec![21.45; 3], vec![0.0; 3]));
}
