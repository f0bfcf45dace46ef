//! The start page: ways to begin, recent files, and a gallery of the examples.

#[cfg(test)]
mod pictures;

use std::collections::HashMap;
use std::io::Cursor;

use egui::{Align, Button, ColorImage, FontId, Layout, Rect, Sense, TextureHandle, Ui, pos2, vec2};

use super::action::Action;
use super::example;
use super::message::{Message, Outbox};
use super::preferences::Preferences;
use super::theme::{GAP, RADIUS, tokens};
use super::widgets::file_name;
use super::widgets::{self, Icon};
use crate::formats::archive::Archive;
use crate::project::examples::EXAMPLES;

/// A PNG for each example, by its name. The test in `pictures` draws them.
const PICTURES: &[u8] = include_bytes!("../../../assets/gallery.zip");
const SIDE_WIDTH: f32 = 210.0;
const CARD: egui::Vec2 = vec2(150.0, 150.0);
const PICTURE: egui::Vec2 = vec2(144.0, 92.0);
const MOST_RECENT: usize = 5;

#[derive(Default)]
pub struct StartPage {
    pictures: HashMap<&'static str, Option<TextureHandle>>,
}

impl StartPage {
    /// Returns whether it stays open.
    pub fn show(&mut self, ui: &mut Ui, preferences: &mut Preferences, out: &mut Outbox) -> bool {
        let room = ui.ctx().content_rect().size() - vec2(SIDE_WIDTH + 120.0, 130.0);
        let columns = (room.x / (CARD.x + GAP)).floor().clamp(1.0, 6.0);
        let gallery = vec2(columns * (CARD.x + GAP) - GAP, room.y.clamp(200.0, 3.0 * (CARD.y + GAP) + 28.0));
        ui.set_width(SIDE_WIDTH + gallery.x + 3.0 * GAP);
        let close = |ui: &mut Ui| widgets::icon_button(ui, Icon::X, "Close the start page").clicked();
        let mut is_done = egui::Sides::new().show(ui, |ui| ui.heading("Welcome to Inlay"), close).1;
        ui.horizontal_top(|ui| {
            let column = Layout::top_down(Align::Min);
            is_done |= ui
                .allocate_ui_with_layout(vec2(SIDE_WIDTH, gallery.y), column, |ui| Self::ways_in(ui, preferences, out))
                .inner;
            ui.add_space(2.0 * GAP);
            ui.allocate_ui_with_layout(gallery, column, |ui| {
                ui.label(widgets::strong("Examples"));
                widgets::scrolled(ui, "gallery", |ui| is_done |= self.gallery(ui, columns as usize, out));
            });
        });
        !is_done
    }

    /// Returns whether one was taken.
    fn ways_in(ui: &mut Ui, preferences: &mut Preferences, out: &mut Outbox) -> bool {
        let row = |ui: &mut Ui, icon, label: &str, help: &str| {
            let button = Button::selectable(false, (widgets::glyph(icon).weak(), label)).right_text("").gap(8.0);
            let button = button.truncate().min_size(vec2(SIDE_WIDTH, 28.0));
            ui.add(button).accessible_name(label).on_hover_text(help).clicked()
        };
        let mut message = None;
        ui.label(widgets::strong("Begin"));
        ui.spacing_mut().item_spacing.y = 2.0;
        for action in [Action::SetUpMachine, Action::Import, Action::Open, Action::New, Action::Palette] {
            if row(ui, action.entry().icon, action.entry().label, action.help()) {
                message = Some(Message::Action(action));
            }
        }
        if !preferences.recent_files.is_empty() {
            ui.add_space(2.0 * GAP);
            ui.label(widgets::strong("Recent files"));
        }
        for path in preferences.recent_files.iter().take(MOST_RECENT) {
            if row(ui, Icon::Clock, &file_name(path), &path.display().to_string()) {
                message = Some(Message::Open(vec![path.clone()]));
            }
        }
        ui.with_layout(Layout::bottom_up(Align::Min), |ui| {
            ui.checkbox(&mut preferences.start_page, "Show this page at the start")
                .on_hover_text("It stays in the File menu")
        });
        message.map(|message| out.send(message)).is_some()
    }

    /// Returns whether an example was chosen.
    fn gallery(&mut self, ui: &mut Ui, columns: usize, out: &mut Outbox) -> bool {
        let mut cards = vec![(example::NAME, "Two colours", None)];
        cards.extend(EXAMPLES.iter().map(|example| (example.name, example.group, Some(example))));
        let mut chosen = None;
        ui.spacing_mut().item_spacing = egui::Vec2::splat(GAP);
        for row in cards.chunks(columns) {
            ui.horizontal(|ui| {
                for &(name, group, example) in row {
                    let texture = self.pictures.entry(name).or_insert_with(|| {
                        picture(name).map(|image| ui.ctx().load_texture(name, image, Default::default()))
                    });
                    chosen = chosen.or(card(ui, name, group, texture.as_ref()).then_some(example));
                }
            });
        }
        match chosen {
            Some(Some(example)) => out.send(Message::OpenExample(example)),
            Some(None) => out.act(Action::OpenExample),
            None => {}
        }
        chosen.is_some()
    }
}

/// Returns whether it was clicked.
fn card(ui: &mut Ui, name: &str, group: &str, texture: Option<&TextureHandle>) -> bool {
    let (tokens, (rect, response)) = (tokens(ui), ui.allocate_exact_size(CARD, Sense::click()));
    let border = if response.hovered() || response.has_focus() { tokens.accent } else { tokens.border };
    let painter = ui.painter();
    painter.rect(rect, RADIUS + 2, tokens.panel, (1.0, border), egui::StrokeKind::Inside);
    let frame = Rect::from_min_size(rect.min + vec2(3.0, 3.0), PICTURE);
    painter.rect_filled(frame, RADIUS, tokens.viewport);
    if let Some(texture) = texture {
        painter.image(texture.id(), frame, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), egui::Color32::WHITE);
    }
    let write = |text: &str, size, colour, below| {
        let galley = painter.layout(text.into(), FontId::proportional(size), colour, CARD.x - 2.0 * GAP);
        painter.galley(pos2(rect.left() + GAP, frame.bottom() + below), galley, colour);
    };
    write(group, 10.5, tokens.weak_text, 4.0);
    write(name, 12.0, tokens.text, 18.0);
    widgets::name_button(&response, name, false);
    response.on_hover_text("Opens this example").clicked()
}

fn picture(name: &str) -> Option<ColorImage> {
    let bytes = Archive::open(PICTURES).ok()?.read(&format!("{name}.png")).ok()?;
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().ok()?;
    let mut pixels = vec![0; reader.output_buffer_size()?];
    let frame = reader.next_frame(&mut pixels).ok()?;
    Some(ColorImage::from_rgba_premultiplied([frame.width as usize, frame.height as usize], &pixels))
}
