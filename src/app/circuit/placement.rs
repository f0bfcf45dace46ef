//! The inspector's rows for what the placer should do: a component's constraints, and what to keep of a board.

use egui::Ui;

use super::CircuitContext;
use crate::app::form::sentence_case;
use crate::app::message::{CircuitTask, Message, Outbox};
use crate::app::widgets;
use crate::circuit::{Kept, Nearness, Side, USUAL_NEARNESS_MM};
use crate::project::{BOARD_HEIGHT_MM, Command, Shape};

const FURTHEST_MM: f64 = 1000.0;

pub fn board(ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) {
    let Some(board) = &context.circuit.board else { return };
    widgets::heading(ui, "Board", |_| ());
    let outline = ui
        .add_enabled(!board.outline.is_empty(), egui::Button::new("Use its outline as the body"))
        .on_hover_text("Adds a part of the board's shape, whose height you can change in Design")
        .on_disabled_hover_text("The board's edge does not close");
    if outline.clicked() {
        match Shape::of_board(board, BOARD_HEIGHT_MM) {
            Ok(shape) => out.edit(Command::AddCircuitBody(shape)),
            Err(cause) => out.refuse(cause),
        }
    }
    let choices = [
        ("Keep placement", Kept::All, "Locks every component where the board has it, and routes"),
        (
            "Keep connectors",
            Kept::Connectors,
            "Locks the connectors where the board has them, places the rest, and routes",
        ),
    ];
    ui.horizontal_wrapped(|ui| {
        for (label, kept, help) in choices {
            let button = ui.add_enabled(context.document.circuit_body().is_some(), egui::Button::new(label));
            if button.on_hover_text(help).on_disabled_hover_text("The circuit needs a body first").clicked() {
                out.send(Message::Circuit(CircuitTask::Keep(kept)));
            }
        }
    });
    widgets::divider(ui);
}

pub fn constraints(ui: &mut Ui, index: usize, context: &CircuitContext, out: &mut Outbox) {
    let (circuit, component) = (context.circuit, &context.circuit.components[index]);
    let old = circuit.constraints_of(&component.reference);
    let mut new = old.clone();
    widgets::divider(ui);
    widgets::heading(ui, "Constraints", |_| ());
    new.face = side_row(ui, "On the face", old.face, &Side::FACES);
    new.edge = side_row(ui, "At the edge", old.edge, &Side::EDGES);

    let others =
        circuit.components.iter().map(|other| other.reference.as_str()).filter(|&other| other != component.reference);
    let others: Vec<(Option<&str>, &str)> =
        [(None, "Any")].into_iter().chain(others.map(|other| (Some(other), other))).collect();
    let current = old.near.as_ref().map(|near| near.component.as_str());
    if let Some(other) = widgets::row(ui, "Close to", |ui| widgets::choose(ui, "Close to", current, &others)).1 {
        let within_mm = old.near.as_ref().map_or(USUAL_NEARNESS_MM, |near| near.within_mm);
        new.near = other.map(|other| Nearness { component: other.into(), within_mm });
    }
    if let Some(near) = &mut new.near {
        let field = widgets::number(&mut near.within_mm, 0.0..=FURTHEST_MM, " mm").speed(0.1);
        widgets::row(ui, "Within", |ui| ui.add(field).accessible_name("Within"));
    }
    if new != old {
        context.change(out, "constraint", |circuit| circuit.constrain(&component.reference, |own| *own = new));
    }

    if circuit.unmet(context.volume).iter().any(|(own, _)| *own == index) {
        if circuit.is_held(index) {
            widgets::hint(ui, "It is locked, or a locked trace ends on it, so the placer leaves it here.");
        } else if ui.button("Move it there").on_hover_text("Places it again, and routes its nets").clicked() {
            out.send(Message::Circuit(CircuitTask::Complete));
        }
    }
}

fn side_row(ui: &mut Ui, label: &str, current: Option<Side>, sides: &[Side]) -> Option<Side> {
    let named = sides.iter().map(|&side| (Some(side), sentence_case(side.name())));
    let choices: Vec<(Option<Side>, String)> = [(None, "Any".into())].into_iter().chain(named).collect();
    widgets::row(ui, label, |ui| widgets::choose(ui, label, current, &choices)).1.unwrap_or(current)
}
