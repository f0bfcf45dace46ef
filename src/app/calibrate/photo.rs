//! A photo of the rings with what was found drawn over it. The marks can be dragged.

use std::path::PathBuf;

use egui::{Align2, ColorImage, FontId, Pos2, Rect, Sense, Shape, TextureHandle, Ui, Vec2, vec2};
use glam::DVec2;

use super::failure;
use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::task::{Task, TaskError, Unreadable};
use crate::app::theme::{self, tokens};
use crate::app::widgets;
use crate::calibrate::CalibrateError;
use crate::calibrate::offsets::{self, Errors, Rings};
use crate::calibrate::photo::{self, Photo, PhotoError, Sighting};
use crate::formats::Source;

/// Every OpenGL takes a texture of this size.
const LARGEST_SIDE_PX: usize = 2048;
const ZOOM_PER_SCROLLED_POINT: f32 = 0.004;

struct Measured {
    picture: TextureHandle,
    size_px: Vec2,
    found: Result<Sighting, PhotoError>,
    /// The part of the photo on show, in its pixels.
    view: Rect,
}

#[derive(Default)]
pub struct PhotoView {
    task: Option<Task<Measured>>,
    measured: Option<Result<Measured, TaskError>>,
    /// The mark that is being dragged.
    held: Option<usize>,
}

fn pos(at: DVec2) -> Pos2 {
    at.as_vec2().to_array().into()
}

impl PhotoView {
    pub fn open(&mut self, ctx: &egui::Context, path: PathBuf, rings: Result<Rings, CalibrateError>) {
        let worker_ctx = ctx.clone();
        self.measured = None;
        self.task = Some(Task::spawn(ctx, "Measuring", move |progress| {
            let rings = rings?;
            let bytes = Source::read(&path)?.bytes;
            let mut photo = Photo::decode(&bytes).map_err(Unreadable::at(&path))?;
            let (found, size_px) = (photo::find(&photo, &rings, progress), pos(photo.size()).to_vec2());
            while photo.width.max(photo.height) > LARGEST_SIDE_PX {
                photo = photo.halved();
            }
            if photo.pixels.is_empty() {
                return Err(PhotoError::NoPattern.into());
            }
            let picture = ColorImage::from_rgb([photo.width, photo.height], photo.pixels.as_flattened());
            let view = found.as_ref().map_or(Rect::from_min_size(Pos2::ZERO, size_px), |sighting| {
                let around =
                    Rect::from_points(&sighting.marks.iter().map(|mark| pos(mark.seen_px)).collect::<Vec<_>>());
                around.scale_from_center(1.2)
            });
            Ok(Measured {
                picture: worker_ctx.load_texture("photo", picture, Default::default()),
                size_px,
                found,
                view,
            })
        }));
    }

    pub fn show(&mut self, ui: &mut Ui, out: &mut Outbox) -> Option<Errors> {
        self.measured = Task::finished(&mut self.task).or(self.measured.take());
        ui.horizontal(|ui| {
            if ui.button(Action::OpenPhoto.entry().label).clicked() {
                out.act(Action::OpenPhoto);
            }
            match (&self.task, &self.measured) {
                (Some(_), _) => widgets::working(ui, "Measuring"),
                (_, Some(Ok(_))) => _ = widgets::hint(ui, "Scroll to zoom; drag a stray mark."),
                _ => _ = widgets::hint(ui, "Or drop it on the window."),
            }
        });
        let measured = self.measured.as_mut()?.as_mut().inspect_err(|message| failure(ui, message)).ok()?;
        measured.show(ui, &mut self.held);
        let reading = measured.found.clone().and_then(|sighting| sighting.reading());
        let reading = reading.inspect_err(|cause| failure(ui, cause)).ok()?;
        for (tool, error_mm) in &reading.errors {
            ui.label(offsets::describe(*tool, *error_mm, reading.uncertainties_mm.get(tool).copied()));
        }
        Some(reading.errors)
    }
}

impl Measured {
    fn show(&mut self, ui: &mut Ui, held: &mut Option<usize>) {
        let (rect, response) = ui.allocate_exact_size(vec2(1.0, 0.75) * ui.available_width(), Sense::drag());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Canvas, true, "Photo"));
        let (scale, middle) = ((rect.size() / self.view.size()).min_elem(), self.view.center());
        let on_screen = |at: Pos2| rect.center() + (at - middle) * scale;
        let in_photo = |at: Pos2| middle + (at - rect.center()) / scale;
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 0, tokens(ui).viewport);
        let whole = Rect::from_min_max(on_screen(Pos2::ZERO), on_screen(self.size_px.to_pos2()));
        painter.image(self.picture.id(), whole, Rect::from_min_size(Pos2::ZERO, Vec2::ONE), egui::Color32::WHITE);

        let pressed = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started());
        *held = held.filter(|_| response.dragged());
        if let Ok(sighting) = &mut self.found {
            let (lens, radius_mm) = (sighting.lens(), sighting.radius_mm);
            for (index, mark) in sighting.marks.iter_mut().enumerate() {
                let (centre, stretch) = (on_screen(pos(mark.seen_px)), lens.stretch(mark.planned_mm) * radius_mm);
                if pressed.is_some_and(|at| at.distance(centre) < stretch.x_axis.length() as f32 * scale) {
                    *held = Some(index);
                }
                if *held == Some(index) {
                    mark.seen_px += glam::Vec2::from(<[f32; 2]>::from(response.drag_delta() / scale)).as_dvec2();
                }
                let corner = |step: u8| DVec2::from_angle(std::f64::consts::TAU * f64::from(step) / 40.0);
                let ring: Vec<Pos2> =
                    (0..40).map(|step| on_screen(pos(mark.seen_px + stretch * corner(step)))).collect();
                let colour = theme::tool_colour(mark.tool);
                painter.add(Shape::closed_line(ring.clone(), (3.0, tokens(ui).panel)));
                painter.add(Shape::closed_line(ring, (1.5, colour)));
                painter.text(centre, Align2::CENTER_CENTER, mark.tool, FontId::proportional(11.0), colour);
            }
        }
        if held.is_none() {
            self.view = self.view.translate(-response.drag_delta() / scale);
        }
        if let Some(pointer) = response.hover_pos() {
            // The page must not scroll as well.
            let scrolled = ui.input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta).y);
            let (fixed, size) = (in_photo(pointer), self.view.size().max_elem());
            let factor = (size * (-scrolled * ZOOM_PER_SCROLLED_POINT).exp())
                .clamp(20.0, 20.0 + 2.0 * self.size_px.max_elem())
                / size;
            self.view =
                Rect::from_center_size(fixed + (self.view.center() - fixed) * factor, self.view.size() * factor);
        }
    }
}
