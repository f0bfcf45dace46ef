//! The layer slider and the move scrubber that float over the preview, and the events that can be put on a layer.

use egui::{Align2, FontId, Key, Rect, Sense, Ui, pos2, vec2};

use super::{Preview, ShownRange};
use crate::app::form::script_field;
use crate::app::message::Outbox;
use crate::app::theme::{self, tokens};
use crate::app::widgets::{self, Icon};
use crate::gcode::Program;
use crate::project::{Command, Document, LayerEvent};

const SLIDER_WIDTH: f32 = 52.0;
const KNOB_RADIUS: f32 = 7.0;
/// The height of the slider's card apart from its rail, with the margins around the card.
const SLIDER_CHROME: f32 = 132.0;

impl Preview {
    /// `document` is given when the job was sliced from it, so that events can be edited.
    pub fn controls(&mut self, ui: &Ui, over: Rect, document: Option<&Document>, out: &mut Outbox) {
        let Some(program) =
            self.drawing.as_ref().map(|drawing| &*drawing.program).filter(|program| !program.layers.is_empty())
        else {
            return;
        };
        let cursor = &mut self.cursor;
        step_with_keys(ui, cursor, program);
        widgets::floating(ui, "layers", over, Align2::RIGHT_CENTER, |ui| {
            ui.set_width(SLIDER_WIDTH);
            ui.vertical_centered(|ui| {
                ui.spacing_mut().item_spacing.y = 1.0;
                let top = cursor.top(program);
                ui.add_space(4.0);
                ui.label(widgets::strong((top + 1).to_string())).on_hover_text("The top layer on show");
                ui.label(egui::RichText::new(format!("{:.2}", program.layers[top].z_mm)).small().weak())
                    .on_hover_text("Its height, in mm");
                let events = document.map_or(&[][..], |document| &document.events);
                if program.layers.len() > 1 {
                    layer_slider(ui, (over.height() - SLIDER_CHROME).clamp(40.0, 520.0), cursor, program, events);
                    ui.label(egui::RichText::new((cursor.bottom_layer.min(top) + 1).to_string()).small().weak());
                }
                if document.is_some() {
                    event_button(ui, top as u32 + 1, events, out);
                }
            });
        });
        // A resin layer is cured all at once.
        if self.resin.is_shown() {
            return;
        }
        widgets::floating(ui, "scrubber", over, Align2::CENTER_BOTTOM, |ui| {
            ui.horizontal(|ui| scrubber(ui, (over.width() - 400.0).clamp(80.0, 460.0), cursor, program));
        });
    }
}

fn step_with_keys(ui: &Ui, cursor: &mut ShownRange, program: &Program) {
    if ui.ctx().text_edit_focused() {
        return;
    }
    let steps = |less, more| {
        ui.input(|input| {
            (input.num_presses(more) as isize - input.num_presses(less) as isize)
                * if input.modifiers.shift { 10 } else { 1 }
        })
    };
    let (layers, moves) = (steps(Key::ArrowDown, Key::ArrowUp), steps(Key::ArrowLeft, Key::ArrowRight));
    if layers != 0 {
        set_top(cursor, program, cursor.top(program).saturating_add_signed(layers));
    }
    if moves != 0 {
        let count = cursor.top_moves(program).len();
        cursor.moves = Some(cursor.moves.unwrap_or(count).saturating_add_signed(moves)).filter(|shown| *shown < count);
    }
}

fn set_top(cursor: &mut ShownRange, program: &Program, layer: usize) {
    let top_layer = Some(layer).filter(|layer| layer + 1 < program.layers.len());
    *cursor = ShownRange { bottom_layer: cursor.bottom_layer.min(layer), top_layer, moves: None };
}

fn layer_slider(ui: &mut Ui, height: f32, cursor: &mut ShownRange, program: &Program, events: &[LayerEvent]) {
    let tokens = tokens(ui);
    let (rect, response) = ui.allocate_exact_size(vec2(SLIDER_WIDTH, height), Sense::click_and_drag());
    let last = (program.layers.len() - 1).max(1) as f32;
    let rail = rect.bottom() - KNOB_RADIUS - 4.0..=rect.top() + KNOB_RADIUS + 4.0;
    let place = |layer: usize| pos2(rect.center().x, egui::lerp(rail.clone(), layer as f32 / last));

    if let Some(pointer) = response.interact_pointer_pos() {
        // The lower knob moves only when it is grabbed. Anywhere else on the rail sets the top.
        if ui.input(|input| input.pointer.any_pressed()) {
            let [bottom, top] = [cursor.bottom_layer, cursor.top(program)].map(|layer| place(layer).y);
            let is_bottom = (pointer.y - bottom).abs() < 1.5 * KNOB_RADIUS && pointer.y > (bottom + top) / 2.0;
            ui.data_mut(|data| data.insert_temp(response.id, is_bottom));
        }
        let layer = egui::remap_clamp(pointer.y, rail.clone(), 0.0..=last).round() as usize;
        if ui.data(|data| data.get_temp(response.id)) == Some(true) {
            cursor.bottom_layer = layer.min(cursor.top(program));
        } else {
            set_top(cursor, program, layer);
        }
    }

    let top = cursor.top(program);
    let knobs = [cursor.bottom_layer.min(top), top].map(place);
    let bar = |from: egui::Pos2, to: egui::Pos2| Rect::from_two_pos(from, to).expand(2.0);
    ui.painter().rect_filled(bar(place(0), place(last as usize)), 2, tokens.control_hover);
    ui.painter().rect_filled(bar(knobs[0], knobs[1]), 2, tokens.accent);
    for event in events.iter().filter(|event| (1..=program.layers.len()).contains(&(event.layer as usize))) {
        let icon = if event.pause { Icon::Pause } else { Icon::Code };
        let at = place(event.layer as usize - 1) + vec2(16.0, 0.0);
        ui.painter().text(at, Align2::CENTER_CENTER, icon.unicode(), FontId::proportional(12.0), tokens.warning);
    }
    knobs.iter().for_each(|knob| paint_knob(ui, *knob));
    response.widget_info(|| egui::WidgetInfo::slider(true, (top + 1) as f64, "Layers"));
}

fn paint_knob(ui: &Ui, centre: egui::Pos2) {
    ui.painter().circle(centre, KNOB_RADIUS - 1.0, tokens(ui).on_accent, (2.0, tokens(ui).accent));
}

fn scrubber(ui: &mut Ui, width: f32, cursor: &mut ShownRange, program: &Program) {
    let tokens = tokens(ui);
    let count = cursor.top_moves(program).len();
    let mut shown = cursor.moves.unwrap_or(count).min(count);
    ui.spacing_mut().item_spacing.x = 2.0;
    shown -= usize::from(widgets::icon_button(ui, Icon::ChevronLeft, "Previous move").clicked() && shown > 0);
    let (rect, response) = ui.allocate_exact_size(vec2(width, ui.spacing().interact_size.y), Sense::click_and_drag());
    shown += usize::from(widgets::icon_button(ui, Icon::ChevronRight, "Next move").clicked());
    let rail = rect.shrink2(vec2(KNOB_RADIUS, rect.height() / 2.0 - 2.0));
    if let Some(pointer) = response.interact_pointer_pos() {
        shown = egui::remap_clamp(pointer.x, rail.x_range(), 0.0..=count as f32).round() as usize;
    }
    if shown != cursor.moves.unwrap_or(count) {
        cursor.moves = (shown < count).then_some(shown);
    }
    let done = rail.with_max_x(egui::lerp(rail.x_range(), shown.min(count) as f32 / count.max(1) as f32));
    ui.painter().rect_filled(rail, 2, tokens.control_hover);
    ui.painter().rect_filled(done, 2, tokens.accent);
    paint_knob(ui, done.right_center());
    response.widget_info(|| egui::WidgetInfo::slider(true, shown as f64, "Moves"));

    let (clock, label) = ui.allocate_exact_size(vec2(84.0, rect.height()), Sense::hover());
    let time = widgets::duration(cursor.last_move(program).map_or(0.0, |step| step.time_s.into()));
    ui.painter().text(clock.center(), Align2::CENTER_CENTER, time, FontId::proportional(12.0), tokens.weak_text);
    label.on_hover_text("The time from the start of the job");
}

/// Opens the editor for what happens before a layer, counted from 1.
fn event_button(ui: &mut Ui, layer: u32, events: &[LayerEvent], out: &mut Outbox) {
    let known = events.iter().find(|event| event.layer == layer);
    let button = widgets::icon_toggle(ui, Icon::CirclePause, "Pause or G-code at this layer", known.is_some());
    let popup = egui::Popup::from_toggle_button_response(&button).align(egui::RectAlign::LEFT_END).gap(24.0);
    popup
        .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside)
        .frame(widgets::card(ui).inner_margin(theme::PADDING))
        .show(|ui| {
            ui.set_width(240.0);
            let before = known.cloned().unwrap_or(LayerEvent { layer, pause: false, gcode: Default::default() });
            let mut event = before.clone();
            ui.label(widgets::strong(format!("Before layer {layer}")));
            widgets::switch_row(ui, &mut event.pause, "Park the head and pause");
            // It is applied as it is typed, since the popup may close at any click.
            ui.add(script_field(&mut event.gcode.0).hint_text("Custom G-code").desired_width(f32::INFINITY))
                .accessible_name("Custom G-code");
            if event != before {
                let mut events: Vec<LayerEvent> = events.iter().filter(|other| other.layer != layer).cloned().collect();
                events.extend((event.pause || !event.gcode.0.is_empty()).then_some(event));
                events.sort_by_key(|event| event.layer);
                out.edit(Command::SetEvents(events));
            }
        });
}
