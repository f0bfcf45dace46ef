//! The editor of the curve that gives each position its mix, or its value of a property.

use egui::{Align2, FontId, Rect, Sense, Shape, Ui, Vec2, pos2, vec2};

use crate::app::theme::{self, tokens};
use crate::app::widgets;
use crate::settings::{Gradient, Shares};

/// Leaves the other inputs something to scale up when one had the whole mix.
const TRACE_SHARE: f64 = 1e-9;
const HEIGHT: f32 = 96.0;
const STRIP: f32 = 8.0;

/// A stop's position, and its height in the editor from 0 to 1.
fn stops(gradient: &Gradient, input: usize) -> Vec<[f64; 2]> {
    let height = |stop: usize| match &gradient.property {
        Some(property) => (gradient.values[stop] - property.ends()[0]) / (property.ends()[1] - property.ends()[0]),
        None => gradient.mix[stop].of_inputs()[input],
    };
    (0..gradient.stop_count()).map(|stop| [gradient.position(stop), height(stop)]).collect()
}

/// The other inputs share what is left as they did before.
fn set_height(gradient: &mut Gradient, stop: usize, (input, inputs): (usize, usize), height: f64) {
    if let Some([from, to]) = gradient.property.as_ref().map(|property| property.ends()) {
        gradient.values[stop] = (from + (to - from) * height).clamp(from.min(to), from.max(to));
        return;
    }
    let mut shares = gradient.mix[stop].of_inputs();
    shares[input] = 0.0;
    shares[(input + 1) % inputs] += TRACE_SHARE;
    shares *= (1.0 - height) / shares.element_sum();
    shares[input] = height;
    let rounded = shares.to_array().map(|share| (share * 1e3).round() / 1e3);
    gradient.mix[stop] = if inputs == 2 { Shares::First(rounded[0]) } else { Shares::Each(rounded[..inputs].into()) };
}

pub fn show(ui: &mut Ui, gradient: &mut Gradient, inputs: usize) {
    let (inputs, id) = (inputs.max(gradient.inputs()), ui.make_persistent_id("profile"));
    let mut input: usize = ui.data(|data| data.get_temp(id)).filter(|input| *input < inputs && inputs > 2).unwrap_or(0);
    if inputs > 2 && gradient.property.is_none() {
        let names = [(0, "Input 1"), (1, "Input 2"), (2, "Input 3"), (3, "Input 4")];
        input = widgets::segmented(ui, ui.available_width(), input, &names[..inputs]).unwrap_or(input);
        ui.data_mut(|data| data.insert_temp(id, input));
    }
    let (frame, area) = ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT + STRIP), Sense::click());
    widgets::name_button(&area, "Profile", false);
    let (plot, tokens, painter) = (frame.with_max_y(frame.max.y - STRIP).shrink(8.0), tokens(ui), ui.painter().clone());
    let on_screen = |[at, height]: [f64; 2]| plot.lerp_inside(vec2(at as f32, 1.0 - height as f32));
    let in_plot = |at: egui::Pos2| {
        let shares = [(at.x - plot.min.x) / plot.width(), (plot.max.y - at.y) / plot.height()];
        shares.map(|share| (f64::from(share.clamp(0.0, 1.0)) * 100.0).round() / 100.0)
    };
    painter.rect_filled(frame, 4, tokens.control);
    for step in 0..64 {
        let [from, to] = [step, step + 1].map(|step| plot.min.x + plot.width() * step as f32 / 64.0);
        let cell = Rect::from_min_max(pos2(from, plot.max.y + 7.0), pos2(to + 0.5, frame.max.y - 3.0));
        painter.rect_filled(cell, 0, theme::mix_colour(gradient.mix_at((f64::from(step) + 0.5) / 64.0)));
    }
    let [low, high] = gradient.property.as_ref().map_or([0.0, 1.0], |property| property.ends());
    for (value, corner) in [(low, Align2::LEFT_BOTTOM), (high, Align2::LEFT_TOP)] {
        let at = corner.pos_in_rect(&plot) + vec2(8.0, 0.0);
        painter.text(at, corner, widgets::trimmed(value, 2), FontId::proportional(10.5), tokens.weak_text);
    }

    let stops = stops(gradient, input);
    let ends = [[0.0, stops[0][1]], [1.0, stops[stops.len() - 1][1]]];
    let curve = [&ends[..1], &stops, &ends[1..]].concat();
    painter.add(Shape::line(curve.into_iter().map(on_screen).collect(), (2.0, tokens.accent)));
    let mut positions: Vec<f64> = stops.iter().map(|stop| stop[0]).collect();
    let mut removed = None;
    for (index, &stop) in stops.iter().enumerate() {
        let knob = ui.interact(
            Rect::from_center_size(on_screen(stop), Vec2::splat(16.0)),
            id.with(index),
            Sense::click_and_drag(),
        );
        widgets::name_button(&knob, &format!("Stop {}", index + 1), false);
        painter.circle(on_screen(stop), if knob.hovered() { 6.0 } else { 4.5 }, tokens.accent, (1.5, tokens.panel));
        if let Some([at, height]) = knob.interact_pointer_pos().filter(|_| knob.dragged()).map(in_plot) {
            positions[index] = at.clamp(
                if index > 0 { stops[index - 1][0] } else { 0.0 },
                stops.get(index + 1).map_or(1.0, |next| next[0]),
            );
            gradient.at.clone_from(&positions);
            set_height(gradient, index, (input, inputs), height);
        }
        removed = removed.or((knob.secondary_clicked() && stops.len() > 1).then_some(index));
        knob.on_hover_text(format!("{} at {:.2}", widgets::trimmed(low + (high - low) * stop[1], 2), stop[0]));
    }
    let added = area.interact_pointer_pos().filter(|_| area.clicked()).map(in_plot);
    if let Some(index) = removed {
        positions.remove(index);
        if gradient.property.is_some() {
            _ = gradient.values.remove(index)
        } else {
            _ = gradient.mix.remove(index)
        }
        gradient.at = positions;
    } else if let Some([at, height]) = added {
        let (index, mix) = (positions.partition_point(|&position| position < at), gradient.mix_at(at));
        positions.insert(index, at);
        if gradient.property.is_some() {
            gradient.values.insert(index, low)
        } else {
            gradient.mix.insert(index, Shares::Each(mix.to_array().into()))
        }
        gradient.at = positions;
        set_height(gradient, index, (input, inputs), height);
    }
    widgets::hint(ui, "Click to add a stop, and right-click one to remove it.");
}
