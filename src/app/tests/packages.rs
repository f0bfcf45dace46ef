//! Guessed and wrong packages, the browser and the editor.

use std::sync::Arc;

use super::*;
use crate::circuit::tests::{bench, netlist};
use crate::circuit::{Circuit, Package};

fn window_with(change: impl FnOnce(&mut Circuit), components: &str, nets: &str) -> Window {
    let mut bench = bench(&netlist(components, nets), [20.0, 20.0, 9.0], "");
    change(&mut bench.circuit);
    bench.document.set_circuit(Arc::new(bench.circuit), None);
    let mut window = Window::with(bench.document);
    window.click("Circuit");
    window
}

fn package(window: &Window, index: usize) -> Package {
    window.document().circuit().unwrap().components[index].package.clone()
}

#[test]
fn a_guess_is_confirmed_or_replaced_from_the_browser_and_its_pins_are_mapped() {
    let mut window = window_with(|_| (), "U1=Mystery Q1=Other Q2=Other", "A=U1.1,Q1.1,Q2.1 B=U1.2,Q1.3,Q2.3");
    window.wait_for("3 packages guessed");
    window.click("U1: generic, 2 pins");
    window.click("Confirm");
    assert!(package(&window, 0).guess.is_none() && package(&window, 1).guess.is_some());

    window.click("Q1");
    window.click("Replace…");
    window.enter("Search packages", "sot 23");
    assert!([1, 2].iter().all(|&index| package(&window, index) == Package::named("SOT-23").unwrap()));

    window.click("Edit the package…");
    window.enter("Pin of pad 3", "2");
    window.wait_for("No pad yet for pin 3");
    window.enter("Pin of pad 2", "3");
    window.enter("Body height", "2,5");
    window.click("Apply");
    let edited = package(&window, 1);
    assert_eq!((edited.pad("3"), edited.pad("2"), edited.height_mm), (Some(1), Some(2), 2.5));
    assert_eq!(package(&window, 2).pad("3"), Some(2));
}

#[test]
fn a_stored_package_that_is_wrong_is_replaced_on_request() {
    const SOCKET: &str = "PinSocket_2x02_P2.54mm_Vertical";
    let as_format_1_had_it = |circuit: &mut Circuit| {
        circuit.components[0].package.mirror();
        circuit.components[0].package.origin = None;
    };
    let mut window = window_with(as_format_1_had_it, &format!("J1={SOCKET}"), "A=J1.1,J1.2");
    window.click("Replace the wrong packages");
    assert_eq!(package(&window, 0), Package::named(SOCKET).unwrap());
}
