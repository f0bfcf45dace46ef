//! The panel on the left: the body, the components and the nets.

use egui::{Button, Color32, RichText, Ui};
use glam::{DQuat, DVec3};

use super::scene::net_colour;
use super::{CircuitContext, CircuitSelection, CircuitWorkspace};
use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{self, Icon};
use crate::circuit::{KeepOut, Pose};
use crate::project::Command;

const KEEP_OUT_MM: f64 = 6.0;

impl CircuitWorkspace {
    pub(super) fn lists(&mut self, ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) {
        let circuit = context.circuit;
        let body = context.document.circuit_body();
        let parts: Vec<_> = context
            .document
            .parts
            .iter()
            .filter(|part| part.is_printed())
            .map(|part| (Some(part.id), &part.name))
            .collect();
        if let Some(body) = widgets::row(ui, widgets::strong("Body"), |ui| {
            widgets::choose(ui, "Body", body.map(|body| body.id), &parts)
        })
        .1
        {
            out.edit(Command::SetCircuit { circuit: circuit.clone().into(), label: "body", body });
        }
        let middle = || {
            body.or(context.document.parts.first())
                .map(|body| Pose { at: body.bounds().center(), turn: DQuat::IDENTITY })
        };
        widgets::divider(ui);
        widgets::scrolled(ui, "circuit", |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            widgets::heading(ui, "Components", |ui| {
                if widgets::icon_button(ui, Icon::Plus, "Add a component").clicked() {
                    self.packages.browse(ui.ctx(), None);
                }
                Action::ImportNetlist.tool_button(ui, false, out);
            });
            for (index, component) in circuit.components.iter().enumerate() {
                let (icon, note) = match component.pose {
                    None => (Icon::CircleDashed, "not placed"),
                    Some(_) if component.locked => (Icon::Lock, ""),
                    Some(_) => (if component.exposed { Icon::Sun } else { Icon::Cpu }, ""),
                };
                let detail =
                    [note, &component.value, &component.package.name].into_iter().find(|text| !text.is_empty());
                let is_doubted = self.packages.is_doubted(component);
                self.row(
                    ui,
                    CircuitSelection::Component(index),
                    if is_doubted { (Icon::TriangleAlert, tokens(ui).warning) } else { (icon, tokens(ui).weak_text) },
                    &component.reference,
                    detail.unwrap_or_default(),
                );
            }
            if circuit.components.is_empty() {
                widgets::hint(
                    ui,
                    "Import a netlist from KiCad, Eagle, DipTrace, Protel or SPICE, or add components by hand.",
                );
            }

            ui.add_space(GAP);
            widgets::heading(ui, "Nets", |ui| {
                if widgets::icon_button(ui, Icon::Plus, "Add a net").clicked() {
                    self.chosen =
                        Some(CircuitSelection::Net(context.change(out, "new net", |circuit| circuit.add_net())));
                }
            });
            for (index, net) in circuit.nets.iter().enumerate() {
                let detail = match context.report.lengths_mm.get(index) {
                    _ if context.report.air_wires.iter().any(|(open, _)| *open == index) => "open".into(),
                    Some(length_mm) if *length_mm > 0.0 => format!("{length_mm:.0} mm"),
                    _ => widgets::counted(net.pins.len(), "pin"),
                };
                self.row(ui, CircuitSelection::Net(index), (Icon::Spline, net_colour(index)), &net.name, &detail);
            }

            ui.add_space(GAP);
            widgets::heading(ui, "Keep-outs", |ui| {
                if widgets::icon_button(ui, Icon::Plus, "Add a keep-out").clicked()
                    && let Some(pose) = middle()
                {
                    self.chosen = Some(CircuitSelection::KeepOut(circuit.keep_outs.len()));
                    context.change(out, "new keep-out", |circuit| {
                        circuit.keep_outs.push(KeepOut { pose, size_mm: DVec3::splat(KEEP_OUT_MM) })
                    });
                }
            });
            for index in 0..circuit.keep_outs.len() {
                self.row(
                    ui,
                    CircuitSelection::KeepOut(index),
                    (Icon::Ban, tokens(ui).error),
                    &format!("Keep-out {}", index + 1),
                    "",
                );
            }
        });
    }

    fn row(&mut self, ui: &mut Ui, item: CircuitSelection, (icon, colour): (Icon, Color32), name: &str, detail: &str) {
        const LONGEST_DETAIL: usize = 14;
        let detail = RichText::new(detail.chars().take(LONGEST_DETAIL).collect::<String>()).small().weak();
        let button = Button::selectable(self.chosen == Some(item), (widgets::glyph(icon).color(colour), name))
            .right_text(detail);
        if ui
            .add(button.gap(GAP).truncate().min_size(egui::vec2(ui.available_width(), 0.0)))
            .accessible_name(name)
            .clicked()
        {
            self.chosen = (self.chosen != Some(item)).then_some(item);
        }
    }
}
