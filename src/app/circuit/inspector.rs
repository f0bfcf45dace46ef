//! The panel on the right: what is chosen, or else the router and the rules; and below either, what breaks the rules.

use egui::Ui;
use glam::{DQuat, DVec3, EulerRot};

use super::rows::{length_row, text_row};
use super::{CircuitContext, CircuitSelection, CircuitTool, CircuitWorkspace, picture, placement};
use crate::app::action::Action;
use crate::app::design::vector_row;
use crate::app::form::{Filter, Values, sentence_case};
use crate::app::message::{CircuitTask, Message, Outbox};
use crate::app::problems::problem_row;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{self, Icon};
use crate::circuit::{CircuitError, Plates, Pose, Rules, sheets};
use crate::project::{Command, Scope};
use crate::settings::{Overrides, presets};

const HYBRID_MACHINE: &str = "generic-hybrid";
const MOST_PROBLEMS_SHOWN: usize = 50;

impl CircuitWorkspace {
    pub(super) fn inspector(&mut self, ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) {
        widgets::scrolled(ui, "circuit inspector", |ui| {
            if let Some(editor) = &mut self.pad_editor {
                if editor.panel(ui, context, out) {
                    self.pad_editor = None;
                }
                return;
            }
            let rules = match context.rules {
                Ok(rules) => rules,
                Err(cause) => return explain(ui, cause, context, out),
            };
            ui.push_id(format!("{:?}", self.chosen), |ui| match self.chosen {
                Some(CircuitSelection::Component(index)) => self.component(ui, index, context, out),
                Some(CircuitSelection::Net(index)) => super::net::panel(ui, index, context, rules, out),
                Some(CircuitSelection::Trace(index, point)) => trace(ui, (index, point), context, rules, out),
                Some(CircuitSelection::KeepOut(index)) => keep_out(ui, index, context, out),
                None => self.overview(ui, context, rules, out),
            });
            if self.chosen.is_some() {
                widgets::divider(ui);
                problems(ui, context, out);
            }
        });
    }

    fn overview(&mut self, ui: &mut Ui, context: &CircuitContext, rules: &Rules, out: &mut Outbox) {
        if !self.work.changes.is_empty() {
            let is_closed = widgets::heading(ui, "Changes in the netlist", |ui| {
                widgets::icon_button(ui, Icon::X, "Dismiss the changes").clicked()
            });
            self.work.changes.iter().for_each(|change| drop(ui.label(change)));
            self.work.changes.retain(|_| !is_closed);
            widgets::divider(ui);
        }
        self.doubted_packages(ui, context, out);
        placement::board(ui, context, out);
        widgets::heading(ui, "Layout", |_| ());
        if context.report.findings.iter().any(|finding| finding.check == "routing") {
            widgets::hint(
                ui,
                "These traces print as they are. Laid out for the syringe, they take fewer starts and tool changes.",
            );
            if ui.add(widgets::primary_button(ui, "Lay out for the syringe")).clicked() {
                out.send(Message::Circuit(CircuitTask::LayOut));
            }
            ui.add_space(GAP);
        }
        ui.add_enabled_ui(!context.circuit.components.is_empty(), |ui| {
            ui.horizontal_wrapped(|ui| {
                if ui
                    .button("Place anew")
                    .on_hover_text("Places every component that is not locked, and routes")
                    .clicked()
                {
                    out.send(Message::Circuit(CircuitTask::LayOut));
                }
                if ui.button("Route all").on_hover_text("Routes every net anew, around locked traces").clicked() {
                    out.send(Message::Circuit(CircuitTask::Route(None)));
                }
                if ui.button("Unroute").on_hover_text("Removes every trace that is not locked").clicked() {
                    context.change(out, "unrouting", |circuit| circuit.unroute(&Vec::from_iter(0..circuit.nets.len())));
                }
            });
        });
        widgets::divider(ui);
        problems(ui, context, out);

        widgets::divider(ui);
        let document = context.document;
        let inherited = document.machine.job_settings(&Overrides::new()).unwrap_or_default();
        let shown = document.machine.job_settings(&document.settings).unwrap_or_default();
        let values = Values { shown: &shown, inherited: &inherited, own: Some(&document.settings) };
        if let Some((key, value)) = values.show(ui, &Filter::everything(), |field| field.group == "Circuit") {
            out.edit(Command::Set { scope: Scope::Job, key, value });
        }

        let insertions = sheets::insertions(context.circuit, rules);
        if !insertions.is_empty() {
            widgets::divider(ui);
            widgets::heading(ui, "Assembly", |ui| {
                Action::ExportPartsList.tool_button(ui, false, out);
                Action::ExportAssemblySheet.tool_button(ui, false, out);
            });
        }
        for (number, insertion) in (1..).zip(insertions) {
            ui.label(insertion.title(number));
            picture::draw(ui, document, context.circuit, &insertion, ui.available_width());
            picture::list(ui, context.circuit, &insertion, rules);
            ui.add_space(GAP);
        }
    }

    fn component(&mut self, ui: &mut Ui, index: usize, context: &CircuitContext, out: &mut Outbox) {
        let (circuit, component) = (context.circuit, &context.circuit.components[index]);
        widgets::heading(ui, "Component", |ui| Action::Delete.tool_button(ui, false, out));
        if let Some(name) = text_row(ui, "Reference", &component.reference)
            && !context.change(out, "rename", |circuit| circuit.rename_component(index, &name))
        {
            out.send(Message::Refuse(format!("{name:?} is empty, or names another component")));
        }
        if let Some(value) = text_row(ui, "Value", &component.value) {
            context.change(out, "value", |circuit| circuit.components[index].value = value);
        }
        let (mut exposed, mut locked) = (component.exposed, component.locked);
        if widgets::switch_row(ui, &mut exposed, "Open to the outside").changed()
            | widgets::switch_row(ui, &mut locked, "Locked").changed()
        {
            context.change(out, "component", |circuit| {
                let own = &mut circuit.components[index];
                own.pocket_depth_mm.take_if(|_| own.exposed != exposed);
                (own.exposed, own.locked) = (exposed, locked);
            });
        }
        let mut is_early = component.pocket_depth_mm.is_some();
        if component.exposed
            && widgets::switch_row(ui, &mut is_early, "Goes in at a pause")
                .on_hover_text("For a pocket far under the top, which the tip cannot reach at the end of the print")
                .changed()
        {
            context.change(out, "component", |circuit| {
                circuit.components[index].pocket_depth_mm = is_early.then_some(0.0)
            });
        }

        widgets::divider(ui);
        self.package_section(ui, index, context, out);

        widgets::divider(ui);
        widgets::heading(ui, "Placement", |ui| {
            if widgets::icon_toggle(ui, Icon::Magnet, "Snap to the surface", self.pen == CircuitTool::Surface).clicked()
            {
                self.pen = CircuitTool::Surface;
            }
        });
        let middle =
            || context.document.circuit_body().map(|body| Pose { at: body.bounds().center(), turn: DQuat::IDENTITY });
        let moved = match component.pose {
            Some(pose) => pose_rows(ui, pose),
            None => ui.button("Put it in the middle").clicked().then(middle).flatten(),
        };
        moved
            .into_iter()
            .for_each(|pose| context.change(out, "placement", |circuit| circuit.move_component(index, pose)));
        placement::constraints(ui, index, context, out);

        widgets::divider(ui);
        widgets::heading(ui, "Pins", |_| ());
        let nets: Vec<(Option<usize>, &str)> = [(None, "none")]
            .into_iter()
            .chain(circuit.nets.iter().enumerate().map(|(net, each)| (Some(net), each.name.as_str())))
            .collect();
        for pin in circuit.pins_of(component) {
            if let Some(net) = widgets::row(ui, &pin.pin, |ui| {
                widgets::choose(ui, &format!("Net of pin {}", pin.pin), circuit.net_of(&pin), &nets)
            })
            .1
            {
                context.change(out, "connection", |circuit| circuit.connect(&pin, net));
            }
        }
    }
}

fn explain(ui: &mut Ui, cause: &CircuitError, context: &CircuitContext, out: &mut Outbox) {
    ui.colored_label(tokens(ui).warning, sentence_case(&cause.to_string()));
    if context.document.machine.name != HYBRID_MACHINE
        && ui.button(format!("Use {HYBRID_MACHINE}")).clicked()
        && let Ok(machine) = presets::find(HYBRID_MACHINE, None)
    {
        out.edit(Command::SetMachine(Box::new(machine)));
    }
}

fn problems(ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) {
    let findings = &context.report.findings;
    widgets::heading(ui, "Design rules", |_| ());
    if findings.is_empty() {
        widgets::hint(
            ui,
            if context.circuit.components.is_empty() {
                "There is nothing to check yet."
            } else if !context.has_checked {
                "Checking…"
            } else {
                "Every net is joined, and every rule is kept."
            },
        );
    }
    for finding in findings.iter().take(MOST_PROBLEMS_SHOWN).filter(|finding| problem_row(ui, finding)) {
        out.send(Message::Inspect(finding.clone()));
    }
}

fn place_row(ui: &mut Ui, label: &str, at: DVec3) -> Option<DVec3> {
    vector_row(ui, label, "mm", at, -2000.0..=2000.0).map(|(_, at)| at)
}

fn pose_rows(ui: &mut Ui, pose: Pose) -> Option<Pose> {
    let moved = place_row(ui, "Position", pose.at).map(|at| Pose { at, ..pose });
    let (z, y, x) = pose.turn.to_euler(EulerRot::ZYX);
    let turned = vector_row(ui, "Rotation", "°", DVec3::new(x, y, z).map(f64::to_degrees), -360.0..=360.0).map(
        |(_, angles_deg)| {
            let DVec3 { x, y, z } = angles_deg.map(f64::to_radians);
            Pose { turn: DQuat::from_euler(EulerRot::ZYX, z, y, x), ..pose }
        },
    );
    moved.or(turned)
}

fn trace(
    ui: &mut Ui,
    (index, point): (usize, Option<usize>),
    context: &CircuitContext,
    rules: &Rules,
    out: &mut Outbox,
) {
    let (circuit, old) = (context.circuit, &context.circuit.traces[index]);
    let mut trace = old.clone();
    widgets::heading(ui, &format!("Trace of {}", trace.net), |ui| Action::Delete.tool_button(ui, false, out));
    widgets::row(ui, "Length", |ui| ui.label(format!("{:.1} mm", trace.length_mm())));
    widgets::switch_row(ui, &mut trace.locked, "Locked");
    let mut percent = 100.0 * trace.roundness;
    if widgets::row(ui, "Roundness", |ui| {
        ui.add(widgets::number(&mut percent, 0.0..=100.0, " %").speed(1.0)).accessible_name("Roundness")
    })
    .1
    .changed()
    {
        trace.roundness = percent / 100.0;
    }
    if let Some(point) = point.filter(|&point| !trace.is_on_pad(point))
        && let Some(to) = place_row(ui, "Point", trace.points[point])
    {
        context.change(out, "trace", |circuit| circuit.move_point(index, point, to));
    }
    widgets::hint(
        ui,
        "Drag a point to move it, with Shift straight up or down. Double-click the trace to add a point. Draw from the trace to branch.",
    );

    widgets::divider(ui);
    let others =
        circuit.nets.iter().filter(|net| net.name != old.net).map(|net| (Some(net.name.as_str()), net.name.as_str()));
    let returns: Vec<(Option<&str>, &str)> = [(None, "none: round")].into_iter().chain(others).collect();
    let current = old.plates.as_ref().map(|plates| plates.return_net.as_str());
    if let Some(name) = widgets::row(ui, "Return plate", |ui| widgets::choose(ui, "Return plate", current, &returns)).1
    {
        let (width_mm, gap_mm) =
            old.plates.as_ref().map_or((5.0 * rules.width_mm, rules.clearance_mm + rules.layer_mm), |plates| {
                (plates.width_mm, plates.gap_mm)
            });
        trace.plates = name.map(|name| Plates { return_net: name.into(), width_mm, gap_mm });
        trace.locked = true;
    }
    if let Some(plates) = &mut trace.plates {
        plates.width_mm = length_row(ui, "Plate width", plates.width_mm, 20.0).unwrap_or(plates.width_mm);
        plates.gap_mm = length_row(ui, "Plate gap", plates.gap_mm, 20.0).unwrap_or(plates.gap_mm);
        widgets::row(ui, "Impedance", |ui| ui.label(format!("{:.1} Ω", plates.impedance_ohm(rules.permittivity))));
        widgets::hint(ui, "Route the return net to tie both ends of its plate.");
    }
    if trace != *old {
        context.change(out, "trace", |circuit| circuit.traces[index] = trace);
    }
}

fn keep_out(ui: &mut Ui, index: usize, context: &CircuitContext, out: &mut Outbox) {
    let keep_out = context.circuit.keep_outs[index];
    widgets::heading(ui, "Keep-out", |ui| Action::Delete.tool_button(ui, false, out));
    if let Some(pose) = pose_rows(ui, keep_out.pose) {
        context.change(out, "keep-out", |circuit| circuit.keep_outs[index].pose = pose);
    }
    if let Some((_, size_mm)) = vector_row(ui, "Size", "mm", keep_out.size_mm, 0.1..=1000.0) {
        context.change(out, "keep-out", |circuit| circuit.keep_outs[index].size_mm = size_mm);
    }
    widgets::hint(ui, "The placer and the router stay out of it. Nothing is cut from the part.");
}
