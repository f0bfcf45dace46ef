//! A resin job in the preview: each exposure's mask, and the job's figures.

use std::sync::Arc;

use egui::{RichText, Ui};

use super::Preview;
use crate::app::mask_view::MaskView;
use crate::app::theme::{self, GAP};
use crate::app::viewport::Bead;
use crate::app::widgets;
use crate::gcode::Move;
use crate::job::cured_lines;
use crate::resin::Stack;
use crate::settings::Machine;

/// Fills the top layer on show, so that solid can be told from hollow.
fn cap(stack: &Stack, layer: usize) -> Vec<Bead> {
    let bead = |line: Move| {
        Bead::new(line.start, line.end, line.width_mm, line.height_mm, theme::tool_colour(line.tool.into()))
    };
    cured_lines(stack, layer).into_iter().map(bead).collect()
}

/// One exposure as it is shown: its mask, and its area on top of the 3D view.
#[derive(Default)]
pub struct ShownMask {
    view: MaskView,
    cap: Option<(Arc<Stack>, usize, Vec<Bead>)>,
}

impl ShownMask {
    pub fn is_shown(&self) -> bool {
        self.cap.is_some()
    }

    pub fn cap(&self) -> &[Bead] {
        self.cap.as_ref().map_or(&[], |(.., beads)| beads)
    }
}

impl Preview {
    /// A panel with a layer's mask, which is dimmed unless it is lit. Call it before the 3D view, for any job.
    pub fn show_mask(&mut self, ui: &mut Ui, mask: Option<(&Arc<Stack>, usize, bool)>) {
        let ShownMask { view, cap: known } = &mut self.resin;
        known.take_if(|known| mask.is_none_or(|(stack, layer, _)| !Arc::ptr_eq(&known.0, stack) || known.1 != layer));
        if let Some((stack, layer, is_lit)) = mask {
            known.get_or_insert_with(|| (stack.clone(), layer, cap(stack, layer)));
            view.show(ui, stack, layer, !is_lit);
        }
    }

    /// The top layer on show.
    pub fn layer(&self) -> Option<usize> {
        self.drawing.as_ref().map(|drawing| self.cursor.top(&drawing.program))
    }

    pub fn resin_summary(&self, ui: &mut Ui, stack: &Stack, machine: &Machine) {
        ui.label(RichText::new(widgets::duration(stack.time_s)).font(theme::strong_font(24.0)))
            .on_hover_text("Exposures and the moves between them, without homing");
        widgets::hint(
            ui,
            format!("{} of {} mm", widgets::counted(stack.layers.len(), "layer"), stack.settings.layer_height_mm),
        );
        ui.add_space(GAP / 2.0);
        let resin_ml = stack.volume_mm3() / 1000.0;
        let supports_mm2: f64 = stack.layers.iter().map(|layer| layer.supports.area_mm2()).sum();
        let figure = |ui: &mut Ui, label: &str, figure: String| _ = widgets::row(ui, label, |ui| ui.weak(figure));
        figure(
            ui,
            "Resin",
            format!("{resin_ml:.2} ml · {:.1} g", resin_ml * machine.tools[0].material.density_g_per_cm3),
        );
        if supports_mm2 > 0.0 {
            figure(
                ui,
                "Of that, supports",
                format!("{:.2} ml", supports_mm2 * stack.settings.layer_height_mm / 1000.0),
            );
        }
        if let Some((index, layer)) = self.layer().and_then(|index| Some((index, stack.layers.get(index)?))) {
            widgets::divider(ui);
            widgets::heading(ui, &format!("Layer {}", index + 1), |_| ());
            figure(ui, "Height", format!("{} mm", widgets::trimmed(layer.z_mm, 3)));
            figure(ui, "Exposure", format!("{} s", widgets::trimmed(layer.exposure_s, 2)));
            figure(ui, "Lit area", format!("{:.1} mm²", layer.part.area_mm2() + layer.supports.area_mm2()));
        }
    }
}
