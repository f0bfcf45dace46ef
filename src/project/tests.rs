//! Commands, undo and the project file.

use glam::{DAffine3, DVec3};

use super::*;
use crate::formats::{FormatError, PROJECT_ENTRY, archive};
use crate::settings::presets;

fn history_with_boxes(count: usize) -> History {
    let mut history = History::new(Document::new(presets::find("generic-dual", None).unwrap()));
    for _ in 0..count {
        history.apply(Command::AddPrimitive { shape: Primitive::Box, role: PartRole::Solid, within: Vec::new() });
        history.end_gesture();
    }
    history
}

fn busy_history() -> History {
    let mut history = history_with_boxes(2);
    let (first, both) = (vec![PartId(1)], vec![PartId(1), PartId(2)]);
    for command in [
        Command::AddPrimitive { shape: Primitive::Cylinder, role: PartRole::Cavity, within: first.clone() },
        Command::Set { scope: Scope::Parts(first.clone()), key: "tool", value: Some(1.into()) },
        Command::Duplicate(both.clone()),
        Command::LayFlat(first.clone(), DVec3::new(1.0, 2.0, 3.0)),
        Command::Rename(PartId(2), "Lid".into()),
        Command::Reorder { part: PartId(1), to: PartId(2) },
        Command::SetEvents(vec![LayerEvent { layer: 3, pause: true, gcode: Default::default() }]),
        Command::Arrange,
        Command::SetVisible(first, false),
    ] {
        history.apply(command);
        history.end_gesture();
    }
    history
}

#[test]
fn undo_and_redo_walk_through_every_edit() {
    let mut history = busy_history();
    let last = history.document().clone();
    let steps = std::iter::from_fn(|| history.undo_label().map(|_| history.undo())).count();
    assert_eq!((steps, history.document().parts.len(), history.has_unsaved_changes()), (11, 0, false));
    (0..steps).for_each(|_| history.redo());
    assert_eq!(*history.document(), last);
}

#[test]
fn a_drag_is_one_step_and_a_turned_part_stays_on_the_bed() {
    let mut history = history_with_boxes(1);
    let before = history.document().clone();
    for angle_rad in [0.1, 0.2, 0.7] {
        history.apply(Command::Transform {
            from: before.poses(&[PartId(1)]),
            change: DAffine3::from_rotation_x(angle_rad),
        });
    }
    let turned = history.document().parts[0].bounds();
    assert!(turned.min.z.abs() < 1e-9 && turned.max.z > 28.0, "{turned:?}");
    history.undo();
    assert_eq!(*history.document(), before);
}

#[test]
fn arranged_objects_are_apart_and_on_the_bed_and_the_rest_are_counted() {
    let mut history = history_with_boxes(30);
    let mut random = fastrand::Rng::with_seed(3);
    for id in history.document().part_ids() {
        let change = DAffine3::from_scale(DVec3::new(0.3 + 1.5 * random.f64(), 0.3 + 1.5 * random.f64(), 1.0));
        history.apply(Command::Transform { from: history.document().poses(&[id]), change });
    }
    assert_eq!(history.apply(Command::Arrange).findings, []);
    let boxes: Vec<_> = history.document().parts.iter().map(Part::bounds).collect();
    for (index, own) in boxes.iter().enumerate() {
        assert!(own.min.min_element() > -1e-6 && own.max.max_element() < 300.0 + 1e-6);
        assert!(boxes[..index].iter().all(|other| (own.min - other.max).max(other.min - own.max).max_element() > 9.99));
    }
    let change = DAffine3::from_scale(DVec3::splat(100.0));
    history.apply(Command::Transform { from: history.document().poses(&[PartId(1)]), change });
    assert!(history.apply(Command::Arrange).findings[0].message.contains("no room for 1"));
}

#[test]
fn a_saved_project_opens_as_it_was() {
    let history = busy_history();
    let bytes = file::to_bytes(history.document()).unwrap();
    let opened = file::from_bytes(&bytes).unwrap();
    assert_eq!(opened, **history.document());
    assert_eq!(file::to_bytes(&opened).unwrap(), bytes);
}

#[test]
fn a_newer_project_is_refused_by_its_format() {
    let bytes = archive::pack([(PROJECT_ENTRY, br#"{"format": 99, "circuits": []}"#.to_vec())]).unwrap();
    assert!(matches!(file::from_bytes(&bytes), Err(FormatError::Newer { found: 99, .. })));
}

#[test]
fn shapes_are_combined_cut_split_and_aligned_and_stay_editable_in_a_file() {
    use crate::shapes::{Operation, Recipe};
    let meshes =
        [crate::job::tests::block([0.0; 3], [10.0; 3]), crate::job::tests::block([4.0, 5.0, 0.0], [2.0, 20.0, 10.0])];
    let mut history = History::new(crate::job::tests::document("generic", meshes, ""));
    let ids = history.document().part_ids();
    history.apply(Command::Align { parts: ids, axis: 1, side: Side::Middle });
    let mut shape = |shaping| {
        let document = history.document().clone();
        history.apply(document.shape(&document.part_ids(), shaping).unwrap());
        let document = history.document().clone();
        assert_eq!(file::from_bytes(&file::to_bytes(&document).unwrap()).unwrap(), *document);
        (document.parts.iter().map(|part| part.mesh().volume_mm3().round()).collect::<Vec<_>>(), document)
    };
    let (volumes, slotted) = shape(Shaping::Combine(Operation::Difference));
    assert!(
        volumes == [800.0]
            && matches!(&slotted.parts[0].shape, Shape::Solid { recipe, .. } if matches!(**recipe, Recipe::Combined { .. }))
    );
    assert_eq!(shape(Shaping::TakeApart).0, [1000.0, 400.0]);
    shape(Shaping::Combine(Operation::Difference));
    assert_eq!(shape(Shaping::SplitIntoShells).0, [400.0, 400.0]);
    assert_eq!(shape(Shaping::Cut { axis: 2, at_mm: 2.5 }).0, [100.0, 300.0, 100.0, 300.0]);
    let (volumes, arrays) = shape(Shaping::LinearArray);
    assert_eq!(volumes, [300.0, 900.0, 300.0, 900.0]);
    assert!(arrays.shape(&arrays.part_ids(), Shaping::Cut { axis: 2, at_mm: 50.0 }).is_err());
}
