//! The Print workspace's panels, driven by their labels against the virtual printer.

use std::time::Instant;

use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};

use super::*;
use crate::app::layout::{left_panel, right_panel};
use crate::app::theme;
use crate::host::{Outcome, PrinterStatus, Sensor};
use crate::job::Job;
use crate::progress::Progress;
use crate::project::Document;

type Shown = Harness<'static, PrintWorkspace>;

/// The panels on a job that pauses itself half way.
fn panels(errors: usize, config: Option<PathBuf>) -> Shown {
    panels_of("generic", "G28\nM109 S200\nG1 X10 Y10 Z0.2\nG1 X20 E1\n;@pause\nG1 Y20 E2\n", errors, config)
}

fn panels_of(machine: &str, text: &str, errors: usize, config: Option<PathBuf>) -> Shown {
    let machine = crate::settings::presets::machine(machine).unwrap();
    let job = Job::read("part".into(), text, Vec::new(), None, &Progress::default()).unwrap();
    let document = Arc::new(Document::new(machine.clone()));
    let mut printing = PrintWorkspace::new(config);
    printing.preferences.virtual_speed = 10_000.0;
    let mut is_styled = false;
    let show = move |ui: &mut Ui, printing: &mut PrintWorkspace| {
        // Fonts take effect from the next frame.
        if !std::mem::replace(&mut is_styled, true) {
            return theme::install(ui.ctx());
        }
        let current = CurrentJob { name: "part".into(), job: Some(&job), errors, document: &document };
        let out = &mut Outbox::default();
        printing.follow(ui.ctx(), &machine, out);
        left_panel(ui, |ui| printing.show_left(ui, &current, out));
        right_panel(ui, |ui| printing.show_right(ui, &current, out));
    };
    let mut panels = Harness::builder().with_size([1200.0, 1000.0]).build_ui_state(show, printing);
    wait_until(&mut panels, |panels| panels.state().printer.is_ready());
    panels
}

#[track_caller]
fn wait_until(panels: &mut Shown, done: impl Fn(&Shown) -> bool) {
    let started = Instant::now();
    while !done(panels) {
        assert!(started.elapsed() < Duration::from_secs(60), "gave up waiting");
        std::thread::sleep(Duration::from_millis(5));
        panels.step();
    }
    panels.run_steps(2);
}

#[track_caller]
fn wait_for(panels: &mut Shown, label: &str) {
    wait_until(panels, |panels| panels.query_all_by_label_contains(label).next().is_some());
}

#[track_caller]
fn click(panels: &mut Shown, label: &str) {
    wait_until(panels, |panels| panels.query_by_label(label).is_some_and(|node| !node.accesskit_node().is_disabled()));
    panels.get_by_label(label).click();
    panels.run_steps(2);
}

fn status(panels: &Shown) -> &PrinterStatus {
    panels.state().printer.status().unwrap()
}

#[test]
fn errors_block_a_job_until_overridden_and_then_it_runs_to_its_end() {
    let config = tempfile::tempdir().unwrap();
    let mut panels = panels(1, Some(config.path().into()));
    assert!(panels.get_by_label("Start printing").accesskit_node().is_disabled());
    panels.get_by_role_and_label(egui::accesskit::Role::CheckBox, "Print despite them").click();
    click(&mut panels, "Start printing");
    wait_for(&mut panels, "Paused by the job");
    assert_eq!(panels.state().position().unwrap().line, Some(4));
    click(&mut panels, "Resume");
    wait_for(&mut panels, "Finished");
    assert_eq!(panels.state().printer.history()[0].outcome, Outcome::Finished);
}

#[test]
fn closing_and_cancelling_ask_first() {
    let mut panels = panels(0, None);
    assert!(!panels.state_mut().objects_to_closing());
    click(&mut panels, "Start printing");
    wait_for(&mut panels, "Paused by the job");
    assert!(panels.state_mut().objects_to_closing());
    click(&mut panels, "Go back");
    click(&mut panels, "Cancel…");
    click(&mut panels, "Cancel the print");
    wait_for(&mut panels, "Cancelled");
    assert_eq!(status(&panels).temperatures[&Sensor::Hotend(0)].target_c, 0.0);
}

#[test]
fn the_machine_can_be_worked_by_hand_stopped_and_reset() {
    let mut panels = panels(0, None);
    click(&mut panels, "X +10");
    click(&mut panels, "Heater 0 on");
    wait_until(&mut panels, |panels| status(panels).temperatures[&Sensor::Hotend(0)].actual_c > 200.0);
    click(&mut panels, "Console");
    panels.get_by_label("Command").focus();
    panels.step();
    panels.get_by_label("Command").type_text("m114");
    panels.step();
    panels.key_press(egui::Key::Enter);
    wait_for(&mut panels, "X:10.00 Y:0.00");
    click(&mut panels, "Emergency stop");
    click(&mut panels, "Reset the printer");
    wait_until(&mut panels, |panels| panels.state().printer.is_ready());
    assert_eq!(status(&panels).temperatures[&Sensor::Hotend(0)].target_c, 0.0);
}

#[test]
fn a_queued_job_starts_when_asked() {
    let mut panels = panels(0, None);
    click(&mut panels, "Jobs");
    click(&mut panels, "Add this job");
    click(&mut panels, "Start part");
    wait_for(&mut panels, "Paused by the job");
    assert!(panels.state().printer.queue().is_empty());
}

#[cfg(unix)]
#[test]
fn a_remembered_port_is_opened_only_when_asked() {
    use serialport::SerialPort;

    let (printer, port) = serialport::TTYPort::pair().unwrap();
    let mut panels = panels(0, None);
    panels.state_mut().printer.disconnect();
    panels.state_mut().preferences.port = port.name().unwrap();
    click(&mut panels, "Look for ports");
    panels.run_steps(10);
    assert!(panels.state().printer.status().is_none() && printer.bytes_to_read().unwrap() == 0);
    click(&mut panels, "Connect");
    wait_until(&mut panels, |_| printer.bytes_to_read().unwrap() > 0);
}

#[test]
fn a_makebeds_queue_runs_unattended_and_its_status_is_shown() {
    let config = tempfile::tempdir().unwrap();
    let text = "; ejects_parts = true\nM-1\nG92 X0 Y0 Z1\nM104 S225\nM6\nG1 X12 F3000\n";
    let mut panels = panels_of("cupcake", text, 0, Some(config.path().into()));
    wait_for(&mut panels, "0 of 8192 bytes");
    click(&mut panels, "Jobs");
    for count in 1..=2 {
        click(&mut panels, "Add this job");
        wait_until(&mut panels, |panels| panels.state().printer.queue().len() == count);
    }
    click(&mut panels, "Start printing");
    wait_until(&mut panels, |panels| panels.state().printer.history().len() == 3);
    assert!(panels.state().printer.history().iter().all(|job| job.outcome == Outcome::Finished));
    assert!(
        status(&panels).state.position.x == 12.0 && status(&panels).temperatures[&Sensor::Hotend(0)].actual_c > 220.0
    );
}

#[test]
fn a_job_that_does_not_fit_is_asked_about_before_anything_moves() {
    let mut panels = panels_of("generic", "G28\nM109 S200\nG1 X10 Y10 Z0.2\nG1 X320 E1\n", 0, None);
    click(&mut panels, "Start printing");
    wait_for(&mut panels, "travel ends at 300.0 mm");
    click(&mut panels, "Go back");
    assert!(status(&panels).job.is_none());
    click(&mut panels, "Start printing");
    click(&mut panels, "Print anyway");
    wait_for(&mut panels, "Finished");
}

#[test]
fn uploading_a_job_whose_pause_only_inlay_obeys_asks_first() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let mut panels = panels(0, None);
    panels.state_mut().preferences.server_url = server.local_addr().unwrap().to_string();
    click(&mut panels, "Jobs");
    click(&mut panels, "Upload this job");
    wait_for(&mut panels, "a pause that only Inlay's own host obeys");
    assert!(server.accept().is_err());
    click(&mut panels, "Upload anyway");
    let has_come = std::cell::Cell::new(false);
    wait_until(&mut panels, |_| has_come.replace(has_come.get() || server.accept().is_ok()));
}
