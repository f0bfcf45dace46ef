//! The plane that cuts the picture open. It changes no part.

use egui::Ui;
use glam::{DVec3, DVec4};

use crate::app::widgets::{self, Icon};
use crate::geometry::Bounds;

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

    pub fn show(&mut self, ui: &mut Ui, bounds: Bounds) {
        ui.horizontal(|ui| {
            if let Some(axis) = widgets::segmented(ui, 96.0, self.axis, &[(0, "X"), (1, "Y"), (2, "Z")]) {
                // The side that faces the home view is the one to hide.
                (self.axis, self.hides_low_side) = (axis, axis == 1);
            }
            ui.spacing_mut().slider_width = 160.0;
            ui.add(egui::Slider::new(&mut self.share, 0.0..=1.0).show_value(false)).accessible_name("Section position");
            ui.add_sized([64.0, 24.0], egui::Label::new(format!("{:.1} mm", self.position_mm(bounds))));
            self.hides_low_side ^= widgets::icon_button(ui, Icon::ArrowLeftRight, "Show the other side").clicked();
        });
    }
}
