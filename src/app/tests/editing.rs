//! The main edits, each with its undo.

use egui::{Event, PointerButton, Pos2};
use glam::DVec3;

use super::*;
use crate::app::action::Handles;
use crate::geometry::Bounds;
use crate::project::PartRole;

impl Window {
    fn bounds(&self) -> Bounds {
        self.document().footprint(&self.document().part_ids())
    }

    pub(super) fn on_screen(&self, at: DVec3) -> Pos2 {
        self.studio().viewport.lens.project(at).unwrap()
    }

    /// Presses at the first place, and lets go at the last.
    pub(super) fn stroke(&mut self, places: &[Pos2]) {
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        let moves = places.iter().map(|&at| Event::PointerMoved(at));
        let start = [Event::PointerMoved(places[0]), button(places[0], true)];
        for event in start.into_iter().chain(moves).chain([button(places[places.len() - 1], false)]) {
            self.harness.event(event);
            self.harness.step();
        }
        self.harness.run_steps(2);
    }

    /// Asserts that an edit changes the document in one step, which can be undone and redone.
    #[track_caller]
    fn undoable(&mut self, edit: impl FnOnce(&mut Self)) {
        let before = self.document().clone();
        edit(self);
        let (after, selection) = (self.document().clone(), self.studio().project.selection.clone());
        assert!(after != before, "nothing changed");
        self.click("Undo");
        assert!(*self.document() == before, "it was not undone");
        self.click("Redo");
        assert!(*self.document() == after, "it was not redone");
        self.harness.state_mut().project.selection = selection;
    }
}

#[test]
fn handles_move_turn_and_scale_and_a_face_can_be_laid_flat() {
    let mut window = Window::with_blocks();
    let before = window.bounds();
    // So many points along an axis from the middle of the handles.
    let along = |window: &Window, direction: DVec3, points: f64| {
        let centre = window.bounds().center();
        centre + direction * points * window.studio().viewport.lens.mm_per_point(centre)
    };
    let arm = along(&window, DVec3::X, 70.0);
    window.undoable(|window| window.stroke(&[0.0, 1.0, 2.0].map(|mm| window.on_screen(arm + DVec3::X * mm))));
    assert!(window.bounds().min.abs_diff_eq(before.min + DVec3::X * 2.0, 1e-6), "{:?}", window.bounds());

    window.press(Action::Use(Handles::Rotate));
    let ring = [-135.0, -90.0, -45.0]
        .map(|deg: f64| along(&window, glam::DVec2::from_angle(deg.to_radians()).extend(0.0), 84.0));
    window.undoable(|window| window.stroke(&ring.map(|at| window.on_screen(at))));
    assert!(window.bounds().size().abs_diff_eq(DVec3::new(8.0, 12.0, 1.6), 1e-6), "{:?}", window.bounds());

    window.press(Action::Use(Handles::Scale));
    window.undoable(|window| {
        window.stroke(&[70.0, 100.0, 140.0].map(|points| window.on_screen(along(window, DVec3::Z, points))))
    });
    assert!(
        (window.bounds().size().z - 3.2).abs() < 0.1 && window.bounds().min.z.abs() < 1e-9,
        "{:?}",
        window.bounds()
    );

    window.press(Action::Use(Handles::LayFlat));
    let front = window.bounds().center().with_y(window.bounds().min.y).with_z(0.5);
    window.undoable(|window| window.stroke(&[window.on_screen(front)]));
    assert!(
        (window.bounds().size().z - 12.0).abs() < 1e-6 && window.bounds().min.z.abs() < 1e-9,
        "{:?}",
        window.bounds()
    );
}

#[test]
fn parts_are_placed_by_number_copied_grouped_and_hidden() {
    let mut window = Window::with_blocks();
    window.undoable(|window| window.enter("Size X", "18,0"));
    assert!(window.bounds().size().abs_diff_eq(DVec3::new(18.0, 12.0, 2.4), 1e-6));
    window.undoable(|window| window.click("Mirror in X"));
    window.undoable(|window| window.click("Hide cap"));
    window.undoable(|window| window.press(Action::Duplicate));
    assert_eq!((window.document().parts.len(), window.document().groups.len()), (4, 2));
    window.undoable(|window| window.press(Action::Ungroup));
    window.undoable(|window| window.press(Action::Group));
    window.undoable(|window| window.click("Arrange"));
    window.undoable(|window| window.press(Action::Delete));
    assert_eq!((window.document().parts.len(), window.document().groups.len()), (2, 1));
}

#[test]
fn settings_ranges_modifiers_events_and_sections_reach_the_job() {
    let mut window = Window::with_blocks();
    window.undoable(|window| ["Add a shape", "Modifier", "Box"].into_iter().for_each(|label| window.click(label)));
    assert_eq!(window.document().parts[2].role, PartRole::Modifier);
    window.undoable(|window| window.enter("Infill", "80"));
    window.click("Job");
    window.enter("Infill", "140");
    window.wait_for("from 0 to 100");
    window.undoable(|window| window.enter("Walls", "3"));
    window.undoable(|window| window.click("Add a height range"));
    window.click("Timeline");
    window.undoable(|window| window.click("Split the section"));
    window.click("Slice");
    window.wait_for_job();
    window.click("Pause or G-code at this layer");
    window.click("Park the head and pause");
    window.press(Action::SelectNone);
    window.press(Action::Slice);
    window.wait_for_job();
    let text = &window.studio().slicing.job.as_ref().unwrap().program.text;
    for words in [";@pause", "; walls = 3", "; 3:infill_percent = 80", "; ranges = [", "; sections = ["] {
        assert!(text.contains(words), "{words}");
    }
}

#[test]
fn a_machine_is_edited_as_one_step_and_kept_as_a_preset() {
    let mut window = Window::with_blocks();
    window.undoable(|window| {
        window.click("Edit tool 1");
        window.enter("Tip diameter", "0.6");
        window.enter("Machine name", "Bench rig");
        window.click("Save as a preset");
        window.click("Apply");
    });
    let saved: crate::settings::Machine =
        crate::settings::presets::find("bench-rig", Some(window.folder.path())).unwrap();
    assert_eq!((saved.tools[1].head.tip_diameter_mm, &saved), (0.6, &window.document().machine));
}
