//! The whole window without a display, driven by its labels, keys and pointer.

mod boards;
mod calibrating;
mod designing;
mod editing;
mod first_use;
mod nets;
mod packages;
mod resin;
mod same_as_cli;
mod shaping;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use egui::accesskit::Role;
use egui::{Key, Modifiers};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, Node};
use tempfile::TempDir;

use super::action::Action;
use super::files::FilePurpose;
use super::studio::Studio;
use crate::formats::MeshFormat;
use crate::job::tests::{block, document};
use crate::project::{self, Document, ExportFormat};

struct Window {
    harness: Harness<'static, Studio>,
    /// For the user's files, and as the config folder.
    folder: TempDir,
}

impl Window {
    /// As on the first start, with the example.
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let config = Some(folder.path().to_owned());
        let builder = Harness::builder().with_size([1360.0, 900.0]).with_step_dt(0.05).with_max_steps(100);
        let harness = builder.build_eframe(|creation| {
            let mut studio = Studio::new(&creation.egui_ctx, config, Vec::new());
            studio.preferences.slice_after_edits = false;
            studio
        });
        Self { harness, folder }
    }

    /// With two blocks imported, one on top of the other.
    fn with_blocks() -> Self {
        let mut window = Self::new();
        let blocks = [("base", block([0.0; 3], [12.0, 8.0, 1.0])), ("cap", block([2.0, 2.0, 1.0], [4.0, 4.0, 0.6]))];
        let write = |(name, mesh)| {
            let path = window.path(&format!("{name}.stl"));
            project::export(&document("generic", [mesh], ""), ExportFormat::Meshes(MeshFormat::Stl), &path)
                .unwrap()
                .paths
        };
        let paths = blocks.map(write).concat();
        window.choose_files(FilePurpose::Import, paths);
        // The camera flies to them.
        window.harness.run_steps(10);
        window
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn studio(&self) -> &Studio {
        self.harness.state()
    }

    fn document(&self) -> &Document {
        self.studio().project.history.document()
    }

    /// Stands in for the system's file dialog.
    fn choose_files(&mut self, purpose: FilePurpose, paths: Vec<PathBuf>) {
        self.harness.state_mut().use_paths(purpose, paths);
        self.wait_until("the files", |window| window.studio().files.stage().is_none());
    }

    #[track_caller]
    fn wait_until(&mut self, what: &str, done: impl Fn(&Self) -> bool) {
        let started = Instant::now();
        while !done(self) {
            assert!(started.elapsed() < Duration::from_secs(60), "gave up waiting for {what}");
            std::thread::sleep(Duration::from_millis(5));
            self.harness.step();
        }
        self.harness.run_steps(2);
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) {
        self.wait_until(words, |window| window.harness.query_all_by_label_contains(words).next().is_some());
    }

    #[track_caller]
    fn wait_for_job(&mut self) {
        self.wait_until("the job", |window| {
            window.studio().slicing.verified(window.studio().project.history.document()).is_some()
        });
    }

    /// The last enabled control of a name. Menus and panels that float come last.
    fn control<'a>(&'a self, label: &'a str) -> Option<Node<'a>> {
        let is_control =
            |node: &Node| node.accesskit_node().role() != Role::Label && !node.accesskit_node().is_disabled();
        self.harness.query_all_by_label(label).rfind(is_control)
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.wait_until(label, |window| window.control(label).is_some());
        self.control(label).unwrap().click_accesskit();
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn enter(&mut self, label: &str, text: &str) {
        self.wait_until(label, |window| window.control(label).is_some());
        self.control(label).unwrap().focus();
        self.harness.run_steps(2);
        self.harness.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.harness.event(egui::Event::Text(text.into()));
        self.harness.key_press(Key::Enter);
        self.harness.run_steps(3);
    }

    fn press(&mut self, action: Action) {
        let keys = action.entry().shortcut.unwrap();
        self.harness.key_press_modifiers(keys.modifiers, keys.logical_key);
        self.harness.run_steps(3);
    }
}

#[test]
fn two_meshes_go_from_import_to_a_finished_virtual_print() {
    let mut window = Window::with_blocks();
    assert_eq!(window.document().parts.len(), 2);
    window.click("Tool of cap");
    window.click("Right nozzle · PLA");
    window.click("Slice");
    window.wait_for_job();
    let program = window.studio().slicing.job.as_ref().unwrap().program.clone();
    assert_eq!(
        (program.layers.len(), program.volume_mm3_by_tool.len(), &window.studio().slicing.findings[..]),
        (8, 2, &[][..])
    );
    for label in ["Go to Print", "Clock", "No waiting", "Start printing"] {
        window.click(label);
    }
    window.wait_for("Finished");
    assert_eq!(
        crate::host::Printer::new(Some(window.folder.path().into())).history()[0].outcome,
        crate::host::Outcome::Finished
    );
}

#[test]
fn an_edit_is_sliced_by_itself_and_the_stops_of_a_paste_are_counted() {
    let mut window = Window::with_blocks();
    window.harness.state_mut().preferences.slice_after_edits = true;
    for label in ["Machine preset", "generic-hybrid", "Tool of cap", "Paste syringe · Silver paste", "Preview"] {
        window.click(label);
    }
    window.wait_for_job();
    // Each of the three layers is one stroke, and lasts long enough to be cut by a prime.
    let program = &window.studio().slicing.job.as_ref().unwrap().program;
    let stops = program.strokes().iter().filter(|stroke| program.moves[stroke.start].tool == 1).count();
    assert!((4..=7).contains(&stops), "{stops}");
    window.wait_for(&format!("{stops} stops of the paste's flow"));
    window.enter("Layer height", "0,1");
    window.wait_for("16 layers");
}

#[test]
fn a_bad_file_is_named_and_changes_nothing() {
    let mut window = Window::with_blocks();
    let before = window.document().clone();
    for (name, content, words) in
        [("a.stl", "", "is empty"), ("b.gcode", "Dear reader", "not G-code"), ("c.ini", "x", "key = value")]
    {
        std::fs::write(window.path(name), content).unwrap();
        window.choose_files(FilePurpose::Open, vec![window.path(name)]);
        window.wait_for(words);
    }
    assert_eq!(*window.document(), before);
}

#[test]
fn a_project_is_saved_asked_about_and_found_among_the_recent_files() {
    let mut window = Window::with_blocks();
    window.choose_files(FilePurpose::SaveProject, vec![window.path("pair")]);
    let saved = window.document().clone();
    window.press(Action::Delete);
    window.press(Action::New);
    window.click("Don't save");
    for label in ["File", "Recent files", "pair.inlay"] {
        window.click(label);
    }
    window.wait_until("the project", |window| *window.document() == saved);
}

#[test]
fn gcode_is_spliced_and_retargeted_into_the_preview() {
    let mut window = Window::new();
    let paths = ["walls=1", "walls=3"].map(|walls| {
        let path = window.path(&format!("{walls}.gcode"));
        std::fs::write(
            &path,
            &*crate::job::tests::job("generic", [block([0.0; 3], [8.0, 8.0, 1.2])], walls).program.text,
        )
        .unwrap();
        path
    });
    window.click("Tools");
    window.click("Splice G-code…");
    window.choose_files(FilePurpose::EditGcode, paths.into());
    window.click("Splice");
    window.wait_for("walls=1-spliced.gcode · 6 layers");
    for label in ["Tools", "Retarget G-code…", "Tool for T0", "Right nozzle · PLA", "Retarget"] {
        window.click(label);
    }
    window.wait_for("walls=1-spliced-retargeted.gcode · 6 layers");
    assert!(window.studio().slicing.job.as_ref().unwrap().program.volume_mm3_by_tool.keys().eq(&[1]));
    // On a machine without that tool it stays on show, with its errors.
    window.click("Machine preset");
    window.click("generic");
    window.wait_for_job();
    assert!(window.studio().slicing.error_count() > 0);
}

#[test]
fn design_rules_that_cannot_be_checked_show_as_an_error_and_not_as_kept() {
    let mut window = Window::new();
    let project = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/circuit-1.inlay");
    window.choose_files(FilePurpose::Open, vec![project.into()]);
    window.wait_for("routed without regard to the syringe");
    let body = window.document().circuit_body().unwrap().id;
    window.harness.state_mut().edit(project::Command::Delete(vec![body]));
    window.wait_for("The design rules could not be checked: the circuit has no body");
    assert!(window.harness.query_by_label_contains("every rule is kept").is_none());
}

#[test]
fn exporting_a_job_whose_pause_only_inlay_obeys_draws_a_warning() {
    let mut window = Window::new();
    std::fs::write(window.path("paused.gcode"), "G28\nG1 X10 Y10 Z0.2\nG1 X20 E1\n;@pause\nG1 Y20 E2\n").unwrap();
    window.choose_files(FilePurpose::Open, vec![window.path("paused.gcode")]);
    window.wait_for_job();
    window.choose_files(FilePurpose::ExportGcode, vec![window.path("copy.gcode")]);
    window.wait_for("a pause that only Inlay's own host obeys");
    // A long message wraps, so that all of it can be read.
    assert!(window.harness.query_all_by_label_contains("own host obeys").all(|row| row.rect().right() < 1100.0));
}
