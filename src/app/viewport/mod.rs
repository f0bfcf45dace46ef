//! The 3D view that every workspace shares: its camera, and the drawing of a scene from an egui paint callback.

mod bed;
mod camera;
mod draw;
mod render;
mod scene;

use std::sync::{Arc, Mutex, PoisonError};

pub use camera::{Camera, Projection, StandardView};
use egui::{Align2, FontId, PointerButton, Rect, Response, Sense, Ui, Vec2};
use glam::DVec3;
use render::Renderer;
pub use scene::{Bead, BeadList, Scene, Shared, Solid, ToolpathView};

use super::theme::{self, tokens};
use crate::geometry::Bounds;
use crate::project::Document;

const FLIGHT_S: f64 = 0.3;
const ZOOM_PER_SCROLLED_POINT: f64 = 0.004;
/// How much of the bed is shown around a point of interest.
const CLOSE_UP_MM: f64 = 15.0;

/// Made in the first paint callback, where OpenGL is at hand. An error says why nothing can be drawn.
type RendererSlot = Option<Result<Renderer, three_d::CoreError>>;

pub struct Viewport {
    pub lens: Projection,
    flight: Option<Flight>,
    renderer: Arc<Mutex<RendererSlot>>,
}

struct Flight {
    from: Camera,
    to: Camera,
    start_s: Option<f64>,
}

impl Default for Viewport {
    fn default() -> Self {
        let rect = Rect::from_min_size(egui::Pos2::ZERO, Vec2::ONE);
        Self { lens: Projection { camera: Camera::default(), rect }, flight: None, renderer: Arc::default() }
    }
}

impl Viewport {
    fn goal(&self) -> Camera {
        self.flight.as_ref().map_or(self.lens.camera, |flight| flight.to)
    }

    fn fly(&mut self, to: Camera) {
        self.flight = Some(Flight { from: self.lens.camera, to, start_s: None });
    }

    pub fn turn_to(&mut self, view: StandardView) {
        self.fly(self.goal().seen_from(view));
    }

    pub fn frame(&mut self, bounds: Bounds) {
        self.fly(self.goal().framing(bounds, self.lens.rect.aspect_ratio().into()));
    }

    pub fn close_in_on(&mut self, point: DVec3) {
        self.frame(Bounds { min: point - CLOSE_UP_MM / 2.0, max: point + CLOSE_UP_MM / 2.0 });
    }

    /// Ends a flight at once.
    pub fn arrive(&mut self) {
        self.lens.camera = self.goal();
        self.flight = None;
    }

    /// Takes the rest of `ui`.
    pub fn allocate(&mut self, ui: &mut Ui) -> Response {
        let response = ui.allocate_response(ui.available_size().max(Vec2::ONE), Sense::click_and_drag());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Canvas, true, "3D view"));
        self.lens.rect = response.rect;
        response
    }

    /// Orbits, pans and zooms. `may_orbit` is false while the primary button drags something else.
    pub fn navigate(&mut self, ui: &Ui, response: &Response, may_orbit: bool) {
        let before = self.lens.camera;
        let is_primary = may_orbit && response.dragged_by(PointerButton::Primary);
        if is_primary && !ui.input(|input| input.modifiers.shift) {
            self.lens.camera.orbit(response.drag_delta());
        } else if is_primary
            || response.dragged_by(PointerButton::Secondary)
            || response.dragged_by(PointerButton::Middle)
        {
            let centre = self.lens.rect.center();
            self.lens.camera.target = self.lens.focal_point(centre - response.drag_delta());
        }
        if let Some(pointer) = response.hover_pos() {
            let (scroll, pinch) = ui.input(|input| (input.smooth_scroll_delta().y, input.zoom_delta()));
            if scroll != 0.0 || pinch != 1.0 {
                let factor = (f64::from(scroll) * ZOOM_PER_SCROLLED_POINT).exp() * f64::from(pinch);
                self.lens.camera.zoom(factor, self.lens.focal_point(pointer));
            }
        }
        self.flight.take_if(|_| self.lens.camera != before);
        if let Some(Flight { from, to, start_s }) = &mut self.flight {
            let now_s = ui.input(|input| input.time);
            let share = ((now_s - *start_s.get_or_insert(now_s)) / FLIGHT_S).min(1.0);
            self.lens.camera = from.towards(*to, share * share * (3.0 - 2.0 * share));
            self.flight.take_if(|_| share >= 1.0);
            ui.ctx().request_repaint();
        }
    }

    /// Draws the machine's bed, and whatever `fill` adds to the scene.
    pub fn paint(&self, ui: &Ui, document: &Document, fill: impl FnOnce(&mut Scene)) {
        let tokens = tokens(ui);
        let marks = bed::marks(document, tokens);
        let mut scene = Scene {
            camera: self.lens.camera,
            tokens,
            build_volume: document.machine.build_volume(),
            guides: bed::guides(document, &marks, tokens),
            solids: Vec::new(),
            section: None,
            toolpaths: None,
        };
        fill(&mut scene);
        let (slot, ctx) = (self.renderer.clone(), ui.ctx().clone());
        let callback = eframe::egui_glow::CallbackFn::new(move |info, painter| {
            let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
            let renderer = slot.get_or_insert_with(|| Renderer::new(painter.gl().clone()));
            if let Some(delay) = renderer.as_mut().ok().and_then(|renderer| renderer.paint(&scene, &info)) {
                ctx.request_repaint_after(delay);
            }
        });
        let painter = ui.painter_at(self.lens.rect);
        painter.add(egui::PaintCallback { rect: self.lens.rect, callback: Arc::new(callback) });
        if let Some(Err(cause)) = &*self.renderer.lock().unwrap_or_else(PoisonError::into_inner) {
            let message = format!("The 3D view needs OpenGL 3.3.\n{cause}");
            painter.text(
                self.lens.rect.center(),
                Align2::CENTER_CENTER,
                message,
                FontId::proportional(13.0),
                tokens.error,
            );
        }
        for (at, mark) in marks.iter().filter_map(|mark| Some((self.lens.project(mark.at)?, mark))) {
            painter.text(
                at + Vec2::X * 12.0,
                Align2::LEFT_CENTER,
                &mark.label,
                FontId::proportional(11.0),
                tokens.weak_text,
            );
        }
        self.paint_compass(&painter, tokens);
    }

    fn paint_compass(&self, painter: &egui::Painter, tokens: &theme::Tokens) {
        let centre = self.lens.rect.left_bottom() + Vec2::new(44.0, -44.0);
        let [right, up, back] = self.lens.camera.axes();
        let mut far_to_near = [0, 1, 2];
        far_to_near.sort_by(|&a, &b| back[a].total_cmp(&back[b]));
        for axis in far_to_near {
            let (tip, colour) = (centre + Vec2::new(right[axis] as f32, -up[axis] as f32) * 25.0, tokens.axes[axis]);
            painter.line_segment([centre, tip], (1.5, colour));
            painter.circle_filled(tip, 7.0, colour);
            painter.text(
                tip,
                Align2::CENTER_CENTER,
                ["X", "Y", "Z"][axis],
                theme::strong_font(9.5),
                theme::text_on(colour),
            );
        }
    }

    /// Frees the buffers while the OpenGL context is still there.
    pub fn release(&self) {
        self.renderer.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
