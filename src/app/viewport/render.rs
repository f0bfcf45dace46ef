//! Keeps the viewport responsive on any renderer. An unchanged scene is copied from its last picture. A changed one
//! gets a quick draft, and once it rests, a full and antialiased picture is built up a slice each frame.

use std::convert::Infallible;
use std::ops::Range;
use std::time::{Duration, Instant};

use three_d::{
    ClearState, Context, CoreError, DepthTexture2D, Interpolation, RenderTarget, ScissorBox, Texture2D, Viewport,
    Wrapping,
};

use super::draw::{Pass, SceneDrawer, rgba};
use super::scene::Scene;

/// Stands in for the time of a draw that was too quick to measure.
const LEAST_DRAW_S: f64 = 1e-5;
/// The time that the beads of one frame may take.
const FRAME_BUDGET: Duration = Duration::from_millis(45);
/// A renderer that finishes the full picture this fast needs no drafts.
const QUICK: Duration = Duration::from_millis(16);
/// How long a scene must rest before its full picture is begun.
const REST: Duration = Duration::from_millis(150);
const BEAD_BUDGET: (f64, f64) = (15_000.0, 20_000_000.0);
/// A larger view has pixels so small that it needs no supersampling.
const MAX_SUPERSAMPLED_PIXELS: u32 = 3_000_000;

struct Picture {
    colour: Texture2D,
    depth: DepthTexture2D,
    scale: u32,
}

impl Picture {
    fn new(context: &Context, [width, height]: [u32; 2], scale: u32) -> Self {
        let (width, height, linear, clamp) =
            (width * scale, height * scale, Interpolation::Linear, Wrapping::ClampToEdge);
        Self {
            colour: Texture2D::new_empty::<[u8; 4]>(context, width, height, linear, linear, None, clamp, clamp),
            depth: DepthTexture2D::new::<f32>(context, width, height, clamp, clamp),
            scale,
        }
    }

    /// Returns how long the drawing really took.
    fn draw(&self, shot: &Shot, is_fresh: bool, draw: impl FnOnce(Pass)) -> Duration {
        let started = Instant::now();
        let target = RenderTarget::new(self.colour.as_color_target(None), self.depth.as_depth_target());
        if is_fresh {
            let background = rgba(shot.scene.tokens.viewport);
            target.clear(ClearState::color_and_depth(background.x, background.y, background.z, 1.0, 1.0));
        }
        let pass = Pass {
            scene: &shot.scene,
            viewport: target.viewport(),
            pixels_per_point: shot.pixels_per_point * self.scale as f32,
        };
        let Ok(_) = target.write(|| {
            draw(pass);
            Ok::<(), Infallible>(())
        });
        // Reading a pixel waits for the queued work.
        target.read_color_partially::<[u8; 4]>(ScissorBox::new_at_origo(1, 1));
        started.elapsed()
    }
}

/// Everything that a picture depends on.
#[derive(PartialEq)]
struct Shot {
    scene: Scene,
    size_px: [u32; 2],
    pixels_per_point: f32,
}

/// The pictures of one shot.
struct Work {
    shot: Shot,
    since: Instant,
    draft: Picture,
    full: Picture,
    /// The beads that the full picture still lacks; `None` before it is begun.
    missing: Option<Range<usize>>,
    spent: Duration,
}

impl Work {
    fn is_finished(&self) -> bool {
        self.missing.as_ref().is_some_and(Range::is_empty)
    }
}

pub struct Renderer {
    context: Context,
    drawer: SceneDrawer,
    work: Option<Work>,
    /// How many beads a frame can take, in a draft and in the full picture. They follow the measured speed.
    budgets: [f64; 2],
    is_quick: bool,
}

impl Renderer {
    pub fn new(gl: std::sync::Arc<three_d::context::Context>) -> Result<Self, CoreError> {
        let context = Context::from_gl_context(gl)?;
        Ok(Self {
            drawer: SceneDrawer::new(&context)?,
            context,
            work: None,
            budgets: [2.0 * BEAD_BUDGET.0; 2],
            is_quick: false,
        })
    }

    /// Returns how soon it wants to be called again, if the picture is not final.
    pub fn paint(&mut self, scene: &Scene, info: &egui::PaintCallbackInfo) -> Option<Duration> {
        let area = info.viewport_in_pixels();
        let size_px = [area.width_px.max(1) as u32, area.height_px.max(1) as u32];
        let shot = Shot { scene: scene.clone(), size_px, pixels_per_point: info.pixels_per_point };
        let work = match self.work.take() {
            Some(mut work) if work.shot == shot => {
                if !work.is_finished() && work.since.elapsed() >= REST {
                    self.refine(&mut work);
                }
                work
            }
            outdated => self.begin(shot, outdated),
        };
        let viewport = Viewport { x: area.left_px, y: area.from_bottom_px, width: size_px[0], height: size_px[1] };
        let [screen_width, screen_height] = info.screen_size_px;
        let Ok(_) =
            RenderTarget::screen(&self.context, screen_width, screen_height).write_partially(viewport.into(), || {
                self.drawer.copy(if work.is_finished() { &work.full.colour } else { &work.draft.colour }, viewport);
                Ok::<(), Infallible>(())
            });
        let again = (!work.is_finished()).then(|| REST.saturating_sub(work.since.elapsed()));
        self.work = Some(work);
        again
    }

    fn begin(&mut self, shot: Shot, outdated: Option<Work>) -> Work {
        self.drawer.prepare(&shot.scene);
        let (draft, full) = match outdated {
            Some(work) if work.shot.size_px == shot.size_px => (work.draft, work.full),
            _ => {
                let scale = if shot.size_px[0] * shot.size_px[1] <= MAX_SUPERSAMPLED_PIXELS { 2 } else { 1 };
                (Picture::new(&self.context, shot.size_px, 1), Picture::new(&self.context, shot.size_px, scale))
            }
        };
        let mut work = Work { shot, since: Instant::now(), draft, full, missing: None, spent: Duration::ZERO };
        if self.is_quick {
            self.refine(&mut work);
        }
        if !work.is_finished() {
            let spans =
                work.shot.scene.toolpaths.as_ref().map(|view| view.draft(self.budgets[0] as usize)).unwrap_or_default();
            work.draft.draw(&work.shot, true, |pass| self.drawer.stage(pass));
            let took = work.draft.draw(&work.shot, false, |pass| {
                spans.iter().for_each(|(level, span)| self.drawer.toolpaths(pass, *level, span.clone()));
            });
            adapt(&mut self.budgets[0], spans.iter().map(|(_, span)| span.len()).sum(), took);
            work.since = Instant::now();
        }
        work
    }

    fn refine(&mut self, work: &mut Work) {
        let missing = work.missing.take().unwrap_or_else(|| {
            work.spent = work.full.draw(&work.shot, true, |pass| self.drawer.stage(pass));
            work.shot.scene.toolpaths.as_ref().map_or(0..0, |view| view.levels.0[0].span(&view.moves))
        });
        let slice = missing.end - missing.len().min(self.budgets[1] as usize)..missing.end;
        let took = work.full.draw(&work.shot, false, |pass| self.drawer.toolpaths(pass, 0, slice.clone()));
        adapt(&mut self.budgets[1], slice.len(), took);
        work.spent += took;
        work.missing = Some(missing.start..slice.start);
        self.is_quick = work.is_finished() && work.spent < QUICK;
    }
}

/// Moves a budget towards what the last drawing suggests. A few beads say nothing about the speed.
fn adapt(budget: &mut f64, beads: usize, took: Duration) {
    if beads as f64 >= BEAD_BUDGET.0 / 4.0 {
        let affordable = beads as f64 * FRAME_BUDGET.as_secs_f64() / took.as_secs_f64().max(LEAST_DRAW_S);
        *budget = (*budget * affordable).sqrt().clamp(BEAD_BUDGET.0, BEAD_BUDGET.1);
    }
}
