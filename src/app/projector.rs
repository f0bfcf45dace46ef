//! The projector's window: black, but for the mask that `host::Projector` orders, for as long as it orders.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use egui::{Color32, ColorImage, Rect, TextureHandle, TextureOptions, Ui, ViewportCommand, pos2};

use crate::resin::Mask;

/// A projector shows a frame this much later than the computer does, at most.
const LATENCY: Duration = Duration::from_millis(100);
const GROWING_TIME: Duration = Duration::from_secs(3);
/// A frame is surely on the screen once so many more have been started.
const FRAMES_QUEUED: u8 = 2;

enum Order {
    Load(ColorImage),
    Show(Duration),
    Dark,
    Quit,
}

enum Phase {
    Opening { since: Instant, size_px: [u32; 2] },
    Dark,
    Lit { mask: TextureHandle, since: Instant, length: Duration },
    Darkening { lit: Duration, frames: u8, shown_at: Instant },
}

struct Screen {
    orders: Receiver<Order>,
    loaded: Option<TextureHandle>,
    phase: Phase,
}

#[derive(Debug, thiserror::Error)]
pub enum DisplayError {
    #[error("there is no window")]
    NoWindow,
    #[error("there is no display {number}; this computer has {count}")]
    Absent { number: usize, count: usize },
    #[error(transparent)]
    Refused(Box<dyn std::error::Error + Send + Sync>),
    /// With what the window system said.
    #[error("no display could be opened ({reason})")]
    Unopened { reason: String },
}

/// Displays count from 1. Without one, the last is taken.
pub fn run(display: Option<usize>) -> Result<(), DisplayError> {
    let viewport = egui::ViewportBuilder::default().with_title("Inlay projector").with_app_id("inlay");
    let viewport = viewport.with_decorations(false).with_active(false).with_always_on_top();
    let options = eframe::NativeOptions { viewport, dithering: false, ..Default::default() };
    let create = move |creation: &eframe::CreationContext| {
        let window = creation.winit_window().ok_or(DisplayError::NoWindow)?;
        let monitors = Vec::from_iter(window.available_monitors());
        let number = display.unwrap_or(monitors.len());
        let absent = DisplayError::Absent { number, count: monitors.len() };
        let monitor = monitors.get(number.wrapping_sub(1)).ok_or(absent)?;
        // Without a window manager, nothing else gives the window its place and size.
        window.set_outer_position(monitor.position());
        _ = window.request_inner_size(monitor.size());
        creation.egui_ctx.send_viewport_cmd(ViewportCommand::SetMonitor(number - 1));
        creation.egui_ctx.options_mut(|options| {
            (options.zoom_with_keyboard, options.max_passes) = (false, 1.try_into().unwrap_or(options.max_passes))
        });
        let ((sender, orders), ctx) = (mpsc::channel(), creation.egui_ctx.clone());
        std::thread::Builder::new().name("orders".into()).spawn(move || listen(&sender, &ctx))?;
        let phase = Phase::Opening { since: Instant::now(), size_px: monitor.size().into() };
        Ok(Box::new(Screen { orders, loaded: None, phase }) as Box<dyn eframe::App>)
    };
    eframe::run_native("Inlay projector", options, Box::new(create)).map_err(|cause| match cause {
        eframe::Error::AppCreation(cause) => DisplayError::Refused(cause),
        other => DisplayError::Unopened { reason: other.to_string() },
    })
}

/// When the orders end without `quit`, their sender has died with the vat open, and the window stays black.
fn listen(orders: &Sender<Order>, ctx: &egui::Context) {
    let mut input = io::stdin().lock();
    loop {
        let order = read_order(&mut input).unwrap_or_else(|cause| {
            say(format_args!("error {cause}"));
            None
        });
        let is_last = order.is_none();
        orders.send(order.unwrap_or(Order::Dark)).ok();
        ctx.request_repaint();
        if is_last {
            // Nothing more is lit, but `quit` still counts.
            if input.split(b'\n').map_while(Result::ok).any(|line| line.ends_with(b"quit")) {
                orders.send(Order::Quit).ok();
                ctx.request_repaint();
            }
            return;
        }
    }
}

fn read_order(input: &mut impl BufRead) -> io::Result<Option<Order>> {
    let mut line = String::new();
    input.read_line(&mut line)?;
    let (word, number) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
    let number: f64 = number.parse().unwrap_or(0.0);
    Ok(Some(match word {
        "load" => {
            let mut png = Vec::new();
            input.take(number as u64).read_to_end(&mut png)?;
            let mask =
                Mask::from_png(&png).map_err(|cause| io::Error::other(format!("a mask is damaged ({cause})")))?;
            Order::Load(super::mask_view::image(&mask))
        }
        "show" => Order::Show(Duration::try_from_secs_f64(number).map_err(io::Error::other)?),
        "dark" => Order::Dark,
        "quit" => Order::Quit,
        _ => return Ok(None),
    }))
}

fn say(line: std::fmt::Arguments) {
    writeln!(io::stdout(), "{line}").ok();
}

impl Screen {
    fn obey(&mut self, order: Order, ctx: &egui::Context) {
        match (order, &mut self.phase) {
            (Order::Load(image), _)
                if image.width().max(image.height()) > ctx.input(|input| input.max_texture_side) =>
            {
                self.loaded = None;
                say(format_args!("error the masks are larger than this graphics card can show"));
            }
            (Order::Load(image), _) => self.loaded = Some(ctx.load_texture("mask", image, TextureOptions::NEAREST)),
            (Order::Show(length), phase) => {
                self.loaded
                    .clone()
                    .into_iter()
                    .for_each(|mask| *phase = Phase::Lit { mask, since: Instant::now(), length });
            }
            (Order::Dark, Phase::Lit { length, .. }) => *length = Duration::ZERO,
            (Order::Dark, _) => {}
            (Order::Quit, _) => ctx.send_viewport_cmd(ViewportCommand::Close),
        }
    }
}

impl eframe::App for Screen {
    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        let ctx = ui.ctx().clone();
        ctx.set_cursor_icon(egui::CursorIcon::None);
        if ui.input(|input| input.key_pressed(egui::Key::Escape)) {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
        // A mask is lit for one frame at least.
        let was_lit = matches!(self.phase, Phase::Lit { .. });
        Vec::from_iter(self.orders.try_iter()).into_iter().for_each(|order| self.obey(order, &ctx));
        let screen_px = (ctx.viewport_rect().size() * ctx.pixels_per_point()).round();
        match &mut self.phase {
            Phase::Opening { since, size_px }
                if [screen_px.x, screen_px.y].map(|side| side as u32) == *size_px || since.elapsed() > GROWING_TIME =>
            {
                say(format_args!("ready {} {}", screen_px.x, screen_px.y));
                self.phase = Phase::Dark;
            }
            Phase::Opening { .. } => ctx.request_repaint_after(LATENCY),
            Phase::Dark => {}
            Phase::Lit { since, length, .. } if was_lit && since.elapsed() >= *length => {
                self.phase = Phase::Darkening { lit: since.elapsed(), frames: 0, shown_at: Instant::now() };
                ctx.request_repaint();
            }
            Phase::Lit { mask, since, length } => {
                let corner = ((screen_px - mask.size_vec2()) / 2.0).floor().to_pos2();
                let place = Rect::from_min_size(corner, mask.size_vec2()) / ctx.pixels_per_point();
                ui.painter().image(
                    mask.id(),
                    place,
                    Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                    Color32::WHITE,
                );
                ctx.request_repaint_after(length.saturating_sub(since.elapsed()));
            }
            Phase::Darkening { frames, shown_at, .. } if *frames < FRAMES_QUEUED => {
                (*frames, *shown_at) = (*frames + 1, Instant::now());
                ctx.request_repaint();
            }
            Phase::Darkening { shown_at, .. } if shown_at.elapsed() < LATENCY => ctx.request_repaint_after(LATENCY),
            Phase::Darkening { lit, .. } => {
                say(format_args!("dark {}", lit.as_secs_f64()));
                self.phase = Phase::Dark;
            }
        }
    }

    fn clear_color(&self, _: &egui::Visuals) -> [f32; 4] {
        [0.0, 0.0, 0.0, 1.0]
    }
}
