//! The start page, the palette, set-up, recovery, changed sources, labels, and rest.

use super::*;
use crate::app::action::ENTRIES;
use crate::app::action::Workspace;
use crate::app::recovery::DELAY_S;
use crate::project::Command;
use crate::settings::{Machine, presets};

impl Window {
    fn act(&mut self, action: Action) {
        self.harness.state_mut().outbox.act(action);
        self.harness.run_steps(4);
    }

    /// Moves the window's clock on.
    fn skip(&mut self, seconds: f64) {
        self.harness.input_mut().time = Some(self.harness.ctx.time() + seconds);
        self.harness.run_steps(2);
    }

    fn copies(&self) -> usize {
        let entries = std::fs::read_dir(self.path("recovery")).into_iter().flatten().flatten();
        entries.filter(|entry| entry.path().extension().is_some_and(|extension| extension == "inlay")).count()
    }

    /// Drops the studio without a word, as a crash does, and starts another.
    fn crash(&mut self) {
        *self.harness.state_mut() = Studio::new(&self.harness.ctx, Some(self.folder.path().into()), Vec::new());
        self.harness.state_mut().preferences.slice_after_edits = false;
        // A process that another test is starting holds a copy of the lock for a moment.
        self.wait_until("the lock", |window| window.studio().recovery.abandoned().is_some());
        self.harness.state_mut().greet(false);
    }

    #[track_caller]
    fn assert_labelled(&self, place: &str) {
        use Role::{Button, CheckBox, ComboBox, MultilineTextInput, RadioButton, Slider, SpinButton, TextInput};
        let roles = [Button, CheckBox, ComboBox, MultilineTextInput, RadioButton, Slider, SpinButton, TextInput];
        let controls: Vec<_> = self.harness.query_all_by(|node| roles.contains(&node.role())).collect();
        assert!(controls.len() > 10, "{place}");
        // An icon is a letter of private use, which a screen reader cannot say.
        let is_spoken = |label: String| label.contains(char::is_alphanumeric) && !label.contains(|it| it >= '\u{e000}');
        let mute: Vec<_> =
            controls.iter().filter(|node| !node.accesskit_node().label().is_some_and(is_spoken)).collect();
        assert!(mute.is_empty(), "{place}: {mute:#?}");
    }
}

#[test]
fn the_start_page_opens_an_example_and_can_be_turned_off() {
    let mut window = Window::new();
    window.harness.state_mut().greet(false);
    window.click("Show this page at the start");
    window.click("Overhang of 90° without support");
    window.wait_until("the example", |window| window.studio().project.example.is_none());
    window.harness.state_mut().greet(false);
    assert!(window.studio().dialog.is_none() && !window.document().parts.is_empty());
}

#[test]
fn the_palette_runs_the_best_match_and_offers_only_what_can_be_done() {
    let mut window = Window::with_blocks();
    window.press(Action::Palette);
    window.enter("Command", "dupl");
    assert_eq!(window.document().parts.len(), 4);
    window.press(Action::Palette);
    window.enter("Command", "parts list");
    window.wait_for("Nothing that can be done now");
    window.enter("Command", "layer by layer");
    assert_eq!(window.studio().workspace, Workspace::Preview);
}

#[test]
fn a_machine_is_read_from_the_printer_and_becomes_the_preferred_preset() {
    let mut window = Window::new();
    window.act(Action::SetUpMachine);
    window.wait_for("simulated");
    window.click("Read the printer");
    window.wait_for("Read from the printer: firmware, tools, top speed");
    window.enter("Machine name", "Shop");
    window.click("Save as a preset");
    window.click("Apply");
    let saved: Machine = presets::find("Shop", Some(window.folder.path())).unwrap();
    assert_eq!((saved.tools.len(), saved.heaters.len(), &window.document().machine), (2, 2, &saved));
    assert_eq!(window.studio().preferences.machine.as_deref(), Some("Shop"));
}

#[test]
fn unsaved_work_outlives_two_crashes_and_its_copy_goes_with_a_save() {
    let mut window = Window::with_blocks();
    window.choose_files(FilePurpose::SaveProject, vec![window.path("pair")]);
    window.press(Action::Duplicate);
    let edited = window.document().clone();
    window.skip(DELAY_S);
    window.wait_until("the copy", |window| window.copies() == 1);
    assert!(window.studio().recovery.abandoned().is_none(), "a living window keeps its copy to itself");
    for _ in 0..2 {
        window.crash();
        window.wait_for("pair.inlay");
        window.click("Recover");
        window.wait_until("the work", |window| *window.document() == edited);
        assert!(window.studio().project.history.has_unsaved_changes());
    }
    window.press(Action::Save);
    window.wait_until("the copy to go", |window| window.copies() == 0);
    let saved = project::open(&crate::formats::Source::read(&window.path("pair.inlay")).unwrap());
    assert_eq!(saved.unwrap(), edited);
}

#[test]
fn a_changed_source_is_reloaded_in_its_place_with_its_settings() {
    let mut window = Window::with_blocks();
    let cap = window.document().parts[1].id;
    window.harness.state_mut().edit(Command::Rename(cap, "lid".into()));
    let before = window.document().parts[1].bounds();
    let taller = document("generic", [block([2.0, 2.0, 1.0], [4.0, 4.0, 3.0])], "");
    let path = project::export(&taller, ExportFormat::Meshes(MeshFormat::Stl), &window.path("cap.stl")).unwrap().paths;
    // Two writes can fall within one tick of the file system's clock.
    std::fs::File::options().write(true).open(&path[0]).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    window.click("Reload");
    window.wait_until("the mesh", |window| window.document().parts[1].bounds() != before);
    let lid = &window.document().parts[1];
    assert_eq!((lid.name.as_str(), lid.bounds().min, lid.bounds().size().z), ("lid", before.min, 3.0));
    window.press(Action::Undo);
    assert_eq!(window.document().parts[1].bounds(), before);
}

#[test]
fn every_control_has_a_name_that_can_be_spoken() {
    let mut window = Window::with_blocks();
    window.act(Action::Slice);
    window.wait_for_job();
    let shows_controls = |entry: &&crate::app::action::ActionEntry| {
        let shows = [Action::Calibrate, Action::EditMachine, Action::SetUpMachine, Action::StartPage, Action::Palette];
        let panels =
            [Action::Section, Action::Measure, Action::Cut, Action::NewScript, Action::Timeline, Action::Problems];
        matches!(entry.action, Action::Go(_) | Action::Use(_) | Action::EditGcode(_))
            || shows.contains(&entry.action)
            || panels.contains(&entry.action)
    };
    for entry in ENTRIES.iter().filter(shows_controls) {
        window.act(entry.action);
        window.assert_labelled(entry.label);
        let studio = window.harness.state_mut();
        (studio.dialog, studio.design.script, studio.calibration.is_open) = (None, None, false);
        studio.gcode_tools = Default::default();
    }
    for place in ["Console", "Jobs", "File", "Edit", "View", "Tools"] {
        window.click(place);
        window.assert_labelled(place);
    }
    window.choose_files(
        FilePurpose::Open,
        vec![concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/circuit-1.inlay").into()],
    );
    window.click("Don't save");
    window.assert_labelled("a circuit");
}

#[test]
fn a_window_that_is_left_alone_asks_for_no_frames() {
    let mut window = Window::new();
    window.act(Action::StartPage);
    for workspace in [Workspace::Design, Workspace::Circuit, Workspace::Preview] {
        window.act(Action::Go(workspace));
        window.wait_until("rest", |window| !window.harness.ctx.has_requested_repaint());
        window.harness.state_mut().dialog = None;
    }
}
