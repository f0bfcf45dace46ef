//! The plane that cuts the picture open. It changes no part, until the user cuts there.

use egui::Ui;
use glam::{DVec3, DVec4};

use crate::app::widgets::{self, Icon};
use crate::geometry::Bounds;
use crate::project::Shaping;

/// Stands in for the extent of parts that are flat along the axis.
const LEAST_EXTENT_MM: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct SectionPlane {
    axis: usize,
    /// From the parts' low side to their high side.
    share: f64,
    hides_low_side: bool,
}

impl Default for SectionPlane {
    fn default() -> Self {
        Self { axis: 1, share: 0.5, hides_low_side: true }
    }
}

impl SectionPlane {
    pub fn level(bounds: Bounds, z_mm: f64) -> Self {
        Self { axis: 2, share: (z_mm - bounds.min.z) / bounds.size().z.max(LEAST_EXTENT_MM), hides_low_side: false }
    }

    fn position_mm(self, bounds: Bounds) -> f64 {
        bounds.min.lerp(bounds.max, self.share)[self.axis]
    }

    /// Positive on the hidden side.
    pub fn equation(self, bounds: Bounds) -> DVec4 {
        let plane = DVec3::AXES[self.axis].extend(-self.position_mm(bounds));
        if bounds.is_empty() {
            DVec4::ZERO
        } else if self.hides_low_side {
            -plane
        } else {
            plane
        }
    }

    /// Returns the cut, if the user asks for it.
    pub fn show(&mut self, ui: &mut Ui, bounds: Bounds, can_cut: bool) -> Option<Shaping> {
        ui.horizontal(|ui| {
            if let Some(axis) = widgets::segmented(ui, 96.0, self.axis, &[(0, "X"), (1, "Y"), (2, "Z")]) {
                // The side that faces the home view is the one to hide.
                (self.axis, self.hides_low_side) = (axis, axis == 1);
            }
            ui.spacing_mut().slider_width = 160.0;
            ui.add(egui::Slider::new(&mut self.share, 0.0..=1.0).show_value(false)).accessible_name("Section position");
            let (mut at_mm, low, high) = (self.position_mm(bounds), bounds.min[self.axis], bounds.max[self.axis]);
            if ui
                .add_sized([76.0, 24.0], widgets::number(&mut at_mm, low..=high, " mm"))
                .accessible_name("Section place")
                .changed()
            {
                self.share = (at_mm - low) / (high - low).max(LEAST_EXTENT_MM);
            }
            self.hides_low_side ^= widgets::icon_button(ui, Icon::ArrowLeftRight, "Show the other side").clicked();
            let cut = ui
                .add_enabled(can_cut, egui::Button::new("Cut here"))
                .on_disabled_hover_text("Select the parts to cut");
            cut.clicked().then_some(Shaping::Cut { axis: self.axis, at_mm })
        })
        .inner
    }
}
