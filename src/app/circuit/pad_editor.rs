//! Setting the pads of an STL body, by clicking its faces.

use std::sync::Arc;

use egui::{Response, Ui};
use glam::DAffine3;

use super::CircuitContext;
use super::scene::paint_pad;
use crate::app::layout::dialog_buttons;
use crate::app::message::{Message, Outbox};
use crate::app::theme::tokens;
use crate::app::viewport::{Shared, Solid, Viewport};
use crate::app::widgets::{self, Icon};
use crate::circuit::{LibraryEntry, Package};
use crate::formats::FileError;
use crate::geometry::Mesh;

/// Takes over the viewport and the inspector while a body's pads are set.
pub struct PadEditor {
    shelved: LibraryEntry,
    package: Package,
    mesh: Arc<Mesh>,
    is_framed: bool,
}

impl PadEditor {
    pub(super) fn new(shelved: &LibraryEntry, package: Package) -> Result<Self, FileError> {
        Ok(Self { shelved: shelved.clone(), package, mesh: Arc::new(shelved.mesh()?), is_framed: false })
    }

    /// Returns whether the user is done.
    pub(super) fn panel(&mut self, ui: &mut Ui, context: &CircuitContext, out: &mut Outbox) -> bool {
        widgets::heading(ui, &format!("Pads of {}", self.package.name), |_| ());
        widgets::hint(ui, "Click the face of each terminal, then give it the pin's number or name from your netlist.");
        let mut place = 0;
        self.package.pads.retain_mut(|pad| {
            place += 1;
            let controls = |ui: &mut Ui| {
                let is_removed = widgets::icon_button(ui, Icon::Trash2, &format!("Remove pad {place}")).clicked();
                ui.add(widgets::text_field(&mut pad.pin).char_limit(20).desired_width(60.0))
                    .accessible_name(format!("Pin of pad {place}"));
                !is_removed
            };
            widgets::row(ui, format!("Pad {place}"), controls).1
        });
        let pads = &self.package.pads;
        match dialog_buttons(ui, ["Save the pads", "Cancel"]) {
            Some(0) if pads.iter().any(|pad| pad.pin.is_empty()) => {
                out.send(Message::Refuse("Each pad needs a pin".into()));
                false
            }
            Some(0) => {
                let saved = self.shelved.save_pads(pads).map_err(|cause| out.refuse(cause));
                let users = (0..context.circuit.components.len())
                    .filter(|&index| context.circuit.components[index].package.name == self.package.name);
                if saved.is_ok() && users.clone().next().is_some() {
                    context.change(out, "package", |circuit| {
                        users.for_each(|index| circuit.set_package(index, self.package.clone()))
                    });
                }
                saved.is_ok()
            }
            other => other.is_some(),
        }
    }

    pub(super) fn view(&mut self, ui: &Ui, response: &Response, context: &CircuitContext, viewport: &mut Viewport) {
        let bed = context.document.machine.build_volume();
        let bed_from_mesh = DAffine3::from_translation(bed.center().with_z(bed.min.z + 10.0));
        if !std::mem::replace(&mut self.is_framed, true) {
            viewport.frame(self.mesh.bounds(bed_from_mesh));
        }
        viewport.navigate(ui, response, true);
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked()) {
            let ray = viewport.lens.ray(pointer).transformed(bed_from_mesh.inverse());
            if let Some((distance, triangle)) = ray.hits(&self.mesh).min_by(|a, b| a.0.total_cmp(&b.0)) {
                self.package.add_pad(ray.at(distance), self.mesh.area_vector(triangle).normalize());
            }
        }
        let body = Solid {
            mesh: Shared(self.mesh.clone()),
            bed_from_mesh,
            colour: tokens(ui).weak_text,
            is_translucent: false,
            is_selected: false,
        };
        viewport.paint(ui, context.document, |scene| scene.solids = vec![body]);
        for pad in &self.package.pads {
            let at = viewport.lens.project(bed_from_mesh.transform_point3(pad.at));
            at.into_iter().for_each(|at| paint_pad(&ui.painter_at(response.rect), at, &pad.pin, tokens(ui).accent));
        }
        widgets::banner(ui, response.rect, "Click the face of each terminal");
    }
}
