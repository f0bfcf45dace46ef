//! One of a resin job's masks, down to its pixels, under the 3D view.

use std::sync::Arc;

use egui::{Color32, ColorImage, Panel, Pos2, Rect, Sense, TextureHandle, TextureOptions, Ui, Vec2, pos2};

use super::theme::{GAP, tokens};
use super::widgets;
use crate::resin::{Mask, Stack};

const ZOOM_PER_SCROLLED_POINT: f32 = 0.004;
const MOST_ZOOM: f32 = 32.0;
const MARK_RADIUS: f32 = 12.0;

#[derive(Default)]
pub struct MaskView {
    shown: Option<(Arc<Stack>, usize, TextureHandle)>,
    /// Screen pixels to one of the mask's. Without it, the whole mask is fitted.
    zoom: Option<f32>,
    /// The mask's pixel in the middle of the view, counted from the mask's middle.
    centre: Vec2,
}

pub fn image(mask: &Mask) -> ColorImage {
    ColorImage::from_gray(mask.size_px.to_array().map(|side| side as usize), &mask.greys)
}

impl MaskView {
    /// A panel at the foot of `ui`. A mask that is not lit is dimmed.
    pub fn show(&mut self, ui: &mut Ui, stack: &Arc<Stack>, layer: usize, is_dimmed: bool) {
        let Some(exposure_s) = stack.layers.get(layer).map(|layer| layer.exposure_s) else { return };
        let (height, frame) = (ui.available_height(), widgets::panel_frame(ui));
        Panel::bottom("mask")
            .frame(frame)
            .resizable(true)
            .default_size(0.45 * height)
            .size_range(0.2 * height..=0.8 * height)
            .show(ui, |ui| {
                ui.take_available_space();
                let title = format!("Mask {} · {} s", layer + 1, widgets::trimmed(exposure_s, 2));
                let scales = [(None, "Fit"), (Some(1.0), "1:1"), (Some(8.0), "8:1")];
                if let Some(zoom) = widgets::heading(ui, &title, |ui| widgets::segmented(ui, 132.0, self.zoom, &scales))
                {
                    self.zoom = zoom;
                }
                ui.add_space(GAP / 2.0);
                let (optics, room) = (&stack.optics, ui.available_size() - Vec2::new(0.0, 26.0));
                let (rect, response) = ui.allocate_exact_size(room.max(Vec2::splat(1.0)), Sense::drag());
                response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, "Mask"));
                let place = self.navigate(ui, &response, Vec2::from(optics.size_px.as_vec2().to_array()));
                self.paint(ui, rect, place, stack, layer, is_dimmed);
                let mirrored = ["", " · mirrored in X", " · mirrored in Y", " · mirrored in X and Y"];
                let mirrored = mirrored[usize::from(optics.mirrors[0]) + 2 * usize::from(optics.mirrors[1])];
                let size =
                    format!("{} × {} pixels of {} mm{mirrored}", optics.size_px.x, optics.size_px.y, optics.pixel_mm);
                widgets::hint(ui, size);
            });
    }

    /// Pans, and zooms to the pointer. Returns where the mask goes.
    fn navigate(&mut self, ui: &Ui, response: &egui::Response, size_px: Vec2) -> Rect {
        let (rect, pixel) = (response.rect, 1.0 / ui.pixels_per_point());
        let fitting = (rect.size() / size_px).min_elem() / pixel;
        let (scroll, pinch) = ui.input(|input| (input.smooth_scroll_delta().y, input.zoom_delta()));
        if let Some(pointer) = response.hover_pos().filter(|_| scroll != 0.0 || pinch != 1.0) {
            let old = self.zoom.unwrap_or(fitting);
            let new = (old * pinch * (scroll * ZOOM_PER_SCROLLED_POINT).exp()).min(MOST_ZOOM);
            self.centre += (pointer - rect.center()) / pixel * (1.0 / old - 1.0 / new);
            self.zoom = (new > fitting).then_some(new);
        }
        let scale = self.zoom.unwrap_or(fitting) * pixel;
        let reach = if self.zoom.is_some() { size_px / 2.0 } else { Vec2::ZERO };
        self.centre = (self.centre - response.drag_delta() / scale).clamp(-reach, reach);
        let corner = rect.center() - (self.centre + size_px / 2.0) * scale;
        Rect::from_min_size((corner / pixel).round() * pixel, size_px * scale)
    }

    fn paint(&mut self, ui: &Ui, rect: Rect, place: Rect, stack: &Arc<Stack>, layer: usize, is_dimmed: bool) {
        let (tokens, painter) = (tokens(ui), ui.painter_at(rect));
        painter.rect_filled(rect, 0, tokens.viewport);
        if stack.optics.size_px.max_element() as usize > ui.input(|input| input.max_texture_side) {
            return;
        }
        self.shown.take_if(|(known, index, _)| !Arc::ptr_eq(known, stack) || *index != layer);
        let (_, _, texture) = self.shown.get_or_insert_with(|| {
            let options = TextureOptions { minification: egui::TextureFilter::Linear, ..TextureOptions::NEAREST };
            let options = options.with_mipmap_mode(Some(egui::TextureFilter::Linear));
            (stack.clone(), layer, ui.ctx().load_texture("mask", image(&stack.mask(layer)), options))
        });
        let tint = if is_dimmed { Color32::DARK_GRAY } else { Color32::WHITE };
        painter.image(texture.id(), place, Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)), tint);
        painter.rect_stroke(place, 0, (1.0, tokens.border), egui::StrokeKind::Outside);
        for at in stack.findings.iter().filter_map(|finding| finding.at).filter(|at| at.z == stack.layers[layer].z_mm) {
            let share = stack.optics.in_image(at.truncate()) / stack.optics.size_px.as_dvec2();
            painter.circle_stroke(
                place.lerp_inside(Vec2::from(share.as_vec2().to_array())),
                MARK_RADIUS,
                (2.0, tokens.warning),
            );
        }
    }
}
