//! A part's scaffold settings, the pad on which a cell is drawn, and what the strokes leave open.

use egui::{Sense, Shape, Ui, vec2};
use glam::DVec2;

use crate::app::form::{Change, Values};
use crate::app::theme::{RADIUS, tokens};
use crate::app::widgets::{self, Icon};
use crate::geometry::{Rect, Ring};
use crate::settings::key;
use crate::settings::{Cell, Declared, Field, PrintSettings};
use crate::shapes::cells;
use crate::slice::Porosity;

const PAD_UNITS: f64 = 12.0;
const PAD_SIZE: f32 = 192.0;

/// Whether [`show`] has a field, for a part with these settings.
pub fn has(field: &Field, settings: &PrintSettings) -> bool {
    let uses = |cell| settings.scaffold == cell || settings.alternate_cell == Some(cell);
    match field {
        _ if key!(scaffold).is(field) => true,
        _ if field.group != "Scaffold" || settings.scaffold == Cell::None => false,
        _ if key!(second_pore_mm).is(field) => uses(Cell::Voids),
        _ if key!(drawn_cell).is(field) => uses(Cell::Drawn),
        _ => true,
    }
}

pub fn show(ui: &mut Ui, values: &Values<PrintSettings>) -> Option<Change> {
    widgets::heading(ui, "Scaffold", |_| ());
    let mut change = None;
    for field in PrintSettings::fields().iter().filter(|field| has(field, values.shown)) {
        change = values.field(ui, field).or(change);
        if key!(drawn_cell).is(field) {
            change = pad(ui, &values.shown.drawn_cell).map(|data| (field.key, Some(data.into()))).or(change);
        }
    }
    change
}

/// Each click sets a corner, and one on the first closes the pore. Returns the new path data.
fn pad(ui: &mut Ui, data: &str) -> Option<String> {
    let (tokens, id, pores) = (tokens(ui), ui.make_persistent_id("corners"), cells::outlined(data).unwrap_or_default());
    let mut corners: Ring = ui.data(|known| known.get_temp(id)).unwrap_or_default();
    let shown = Rect { min: DVec2::NEG_Y * PAD_UNITS, max: DVec2::X * PAD_UNITS }.union(pores.bounds());
    let unit = shown.size().max_element() / PAD_UNITS;
    let (response, is_cleared) = ui
        .horizontal_top(|ui| {
            let response = ui.allocate_response(egui::Vec2::splat(PAD_SIZE), Sense::click());
            (response, widgets::icon_button(ui, Icon::Eraser, "Clear the cell").clicked())
        })
        .inner;
    widgets::name_button(&response, "Cell pad", false);
    let (area, painter) = (response.rect.shrink(8.0), ui.painter());
    let scale = f64::from(area.width()) / (PAD_UNITS * unit);
    let place = |at: DVec2| {
        area.left_bottom() + vec2(((at.x - shown.min.x) * scale) as f32, ((shown.min.y - at.y) * scale) as f32)
    };
    let nodes = (0..169).map(|node| shown.min + DVec2::new(f64::from(node % 13), f64::from(node / 13)) * unit);
    painter.rect_filled(response.rect, RADIUS, tokens.viewport);
    nodes.clone().for_each(|node| _ = painter.circle_filled(place(node), 1.0, tokens.weak_text));
    let outline = |ring: &Ring| ring.iter().copied().map(place).collect();
    painter.extend(pores.rings().iter().map(|ring| Shape::closed_line(outline(ring), (2.0, tokens.accent_text))));
    painter.add(Shape::line(outline(&corners), (2.0, tokens.warning)));
    let nearest = response
        .hover_pos()
        .and_then(|pointer| nodes.min_by(|a, b| place(*a).distance(pointer).total_cmp(&place(*b).distance(pointer))));
    corners
        .first()
        .into_iter()
        .chain(&nearest)
        .for_each(|&at| _ = painter.circle_filled(place(at), 3.5, tokens.warning));
    widgets::hint(ui, "Click a pore's corners, and the first again to close it.");

    let mut changed = is_cleared.then(String::new);
    match nearest.filter(|_| response.clicked()) {
        Some(corner) if corners.first() == Some(&corner) => {
            changed = (corners.len() > 2).then(|| format!("{data} {}", cells::path_data(&corners)).trim().into());
            corners.clear();
        }
        Some(corner) => corners.push(corner),
        None if is_cleared => corners.clear(),
        None => {}
    }
    ui.data_mut(|known| known.insert_temp(id, corners));
    changed
}

pub fn porosities(ui: &mut Ui, scaffolds: &[Porosity]) {
    for scaffold in scaffolds.iter().take(4) {
        widgets::heading(ui, &format!("{} · {}", scaffold.part, scaffold.cell), |_| ());
        let figures = [
            (
                "Porosity",
                format!("{:.1} %", scaffold.porosity_percent),
                format!("{:.1} %", scaffold.designed_porosity_percent),
            ),
            (
                "Pore size",
                format!("{:.2} mm", scaffold.pore_size_mm),
                format!("{:.2} mm", scaffold.designed_pore_size_mm),
            ),
        ];
        for (label, laid, designed) in figures {
            let (label, _) = widgets::row(ui, label, |ui| (ui.label(laid), widgets::hint(ui, format!("{designed} →"))));
            label.on_hover_text("As designed, and as the toolpaths give it");
        }
        widgets::divider(ui);
    }
    if scaffolds.len() > 4 {
        let others: Vec<String> = scaffolds[4..].iter().map(ToString::to_string).collect();
        widgets::hint(ui, format!("and {} more", others.len())).on_hover_text(others.join("\n"));
    }
}
