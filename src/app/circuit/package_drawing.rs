//! A package seen from above: its outline, its pads with their pins, and its holes.

use egui::{Align2, Pos2, Rect, Sense, Shape, Ui, Vec2};
use glam::DVec2;

use crate::app::theme::{self, PADDING, RADIUS, tokens};
use crate::app::widgets;
use crate::circuit::Package;
use crate::formats::netlist::Polarity;

/// A pad that is narrower on the screen has no room for its pin.
const LEGIBLE_POINTS: f32 = 9.0;

pub fn measures(package: &Package) -> String {
    let [x, y] = package.bounds().size().to_array().map(|mm| widgets::trimmed(mm, 1));
    let mark = match &package.polarity {
        Some(Polarity::Cathode(pin)) => format!(" · cathode on {pin}"),
        Some(Polarity::Positive(pin)) => format!(" · plus on {pin}"),
        None => String::new(),
    };
    format!("{x} × {y} mm · {}{mark}", widgets::counted(package.pads.len(), "pad"))
}

/// `lit` is a pad to set off from the others.
pub fn draw(ui: &mut Ui, package: &Package, size: Vec2, lit: Option<usize>) {
    let (rect, _) = ui.allocate_exact_size(size, Sense::hover());
    let (painter, tokens) = (ui.painter_at(rect), tokens(ui));
    painter.rect_filled(rect, RADIUS, tokens.viewport);
    let bounds = package.pads.iter().map(|pad| pad.copper()).fold(package.bounds(), |all, pad| all.union(pad));
    let room = rect.shrink(PADDING.into()).size();
    let scale = (DVec2::new(room.x.into(), room.y.into()) / bounds.size()).min_element();
    let place = |at: DVec2| -> Pos2 {
        let offset = ((at - bounds.center()) * scale).as_vec2();
        rect.center() + egui::vec2(offset.x, -offset.y)
    };
    let outline = package.outline.iter().rev().copied().map(place).collect();
    painter.add(Shape::convex_polygon(outline, tokens.control, (1.0, tokens.weak_text)));
    for hole in &package.holes {
        painter.circle(
            place(hole.at),
            (hole.diameter_mm * scale / 2.0) as f32,
            tokens.viewport,
            (1.0, tokens.weak_text),
        );
    }
    for (index, pad) in package.pads.iter().enumerate() {
        let copper = Rect::from_two_pos(place(pad.copper().min), place(pad.copper().max));
        let fill = if lit == Some(index) { tokens.accent } else { tokens.weak_text };
        let narrow = copper.size().min_elem();
        painter.rect_filled(copper, if pad.drill_mm.is_some() { narrow / 2.0 } else { 1.0 }, fill);
        let font = theme::strong_font(narrow.clamp(LEGIBLE_POINTS, 12.0).floor());
        if narrow >= LEGIBLE_POINTS {
            painter.text(copper.center(), Align2::CENTER_CENTER, &pad.pin, font, theme::text_on(fill));
        } else if index == 0 || lit == Some(index) {
            painter.text(
                copper.left_center() - egui::vec2(3.0, 0.0),
                Align2::RIGHT_CENTER,
                &pad.pin,
                font,
                tokens.text,
            );
        }
    }
}
