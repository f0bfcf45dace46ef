//! A board and its constraints in the Circuit workspace.

use super::*;
use crate::circuit::Side;
use crate::job::tests::document;

#[test]
fn a_board_gives_the_body_and_the_places_and_a_constraint_moves_a_component() {
    let mut window = Window::with(document("generic-hybrid", [], ""));
    let board = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/samples/lamp.kicad_pcb");
    window.choose_files(FilePurpose::ImportNetlist, vec![board.into()]);
    window.wait_until("the board", |window| window.document().circuit().is_some());
    assert_eq!(window.document().circuit().unwrap().nets[0].width_mm, Some(0.7));
    window.click("Use its outline as the body");
    assert_eq!(window.document().circuit_body().unwrap().bounds().size().round().to_array(), [24.0, 16.0, 20.0]);
    window.click("Keep placement");
    window.wait_until("the places", |window| window.document().circuit().unwrap().components[2].locked);
    window.click("Keep connectors");
    window.wait_until("other places", |window| !window.document().circuit().unwrap().components[2].locked);
    let circuit = window.document().circuit().unwrap();
    assert_eq!(circuit.components.iter().map(|each| each.locked).collect::<Vec<_>>(), [true, false, false]);

    window.click("D1");
    window.click("On the face");
    window.click("Right");
    assert_eq!(window.document().circuit().unwrap().constraints_of("D1").face, Some(Side::Right));
    window.click("Move it there");
    window
        .wait_until("the move", |window| window.document().circuit().unwrap().components[2].pose.unwrap().up().x > 0.9);
}
