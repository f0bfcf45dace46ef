//! The job from bottom to top: where each tool works, and the sections with their order and tool priority.

use std::sync::Arc;

use egui::{Align2, FontId, Rect, Sense, Ui, pos2, vec2};

use super::action::Action;
use super::form::sentence_case;
use super::message::Outbox;
use super::theme::{self, RADIUS, tokens};
use super::widgets::{self, Icon};
use crate::gcode::Program;
use crate::project::{Command, Document, Scope, Section};
use crate::settings::Order;
use crate::settings::key;

const GUTTER: f32 = 28.0;
const RULER_HEIGHT: f32 = 18.0;
const BAND_HEIGHT: f32 = 26.0;
const MIN_SECTION_MM: f64 = 0.2;

#[derive(Default)]
pub struct Timeline {
    /// 0 is the band on the bed, which takes the job's settings. The others are the document's sections.
    selected: usize,
    /// Each printed part's tool and heights, with the document that they were measured on.
    spans: Option<(Arc<Document>, Vec<Span>)>,
}

#[derive(Clone, Copy)]
struct Span {
    tool: u32,
    from_mm: f64,
    to_mm: f64,
}

/// Maps heights to the screen.
#[derive(Clone, Copy)]
struct Scale {
    track: Rect,
    top_mm: f64,
}

impl Scale {
    fn x(self, z_mm: f64) -> f32 {
        egui::lerp(self.track.x_range(), (z_mm / self.top_mm).clamp(0.0, 1.0) as f32)
    }

    fn bar(self, from_mm: f64, to_mm: f64, top: f32, height: f32) -> Rect {
        Rect::from_x_y_ranges(self.x(from_mm)..=self.x(to_mm), top..=top + height)
    }
}

impl Timeline {
    pub fn show(&mut self, ui: &mut Ui, document: &Arc<Document>, program: Option<&Program>, out: &mut Outbox) {
        self.spans.take_if(|(known, _)| !Arc::ptr_eq(known, document));
        let spans = self.spans.get_or_insert_with(|| (document.clone(), spans(document))).1.clone();
        let top_mm = spans.iter().map(|span| span.to_mm).fold(1.0, f64::max);
        let job = document.machine.job_settings(&document.settings).unwrap_or_default();
        let mut tools: Vec<u32> = spans.iter().map(|span| span.tool).chain(job.support_tool).collect();
        tools.sort_unstable();
        tools.dedup();

        let base = Section { from_mm: 0.0, order: job.order, tool_priority: job.tool_priority };
        let before: Vec<Section> = [base].into_iter().chain(document.sections.clone()).collect();
        let mut bands = before.clone();
        self.selected = self.selected.min(bands.len() - 1);
        widgets::heading(ui, "Timeline", |ui| self.buttons(ui, &mut bands, top_mm, out));

        let lane_height = if tools.len() > 4 { 9.0 } else { 14.0 };
        let height = RULER_HEIGHT + BAND_HEIGHT + 4.0 + lane_height * tools.len() as f32;
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::hover());
        let scale = Scale { track: rect.with_min_x(rect.left() + GUTTER), top_mm };
        paint_ruler(ui, scale, document, program);
        self.show_bands(ui, scale, &mut bands);
        for (lane, &tool) in tools.iter().enumerate() {
            let top = rect.top() + RULER_HEIGHT + BAND_HEIGHT + 4.0 + lane_height * lane as f32;
            let font = FontId::proportional(lane_height.min(11.0));
            ui.painter().text(
                pos2(rect.left(), top + lane_height / 2.0),
                Align2::LEFT_CENTER,
                format!("T{tool}"),
                font,
                tokens(ui).weak_text,
            );
            for span in spans.iter().filter(|span| span.tool == tool) {
                ui.painter().rect_filled(
                    scale.bar(span.from_mm, span.to_mm, top + 2.0, lane_height - 4.0),
                    3,
                    theme::tool_colour(tool),
                );
            }
        }
        ui.horizontal_wrapped(|ui| edit_band(ui, &mut bands, self.selected, &tools));
        send_changes(&before, bands, out);
    }

    fn buttons(&mut self, ui: &mut Ui, bands: &mut Vec<Section>, top_mm: f64, out: &mut Outbox) {
        if widgets::icon_button(ui, Icon::X, "Close the timeline").clicked() {
            out.act(Action::Timeline);
        }
        let flat = |text| egui::Button::new(text).frame_when_inactive(false);
        if ui.add_enabled(self.selected > 0, flat("Remove the section")).clicked() {
            bands.remove(self.selected);
            self.selected -= 1;
        }
        let (from_mm, to_mm) =
            (bands[self.selected].from_mm, bands.get(self.selected + 1).map_or(top_mm, |next| next.from_mm));
        if ui.add_enabled(to_mm - from_mm > 2.0 * MIN_SECTION_MM, flat("Split the section")).clicked() {
            let upper = Section { from_mm: ((from_mm + to_mm) * 5.0).round() / 10.0, ..bands[self.selected].clone() };
            self.selected += 1;
            bands.insert(self.selected, upper);
        }
    }

    fn show_bands(&mut self, ui: &Ui, scale: Scale, bands: &mut [Section]) {
        let (tokens, top) = (tokens(ui), scale.track.top() + RULER_HEIGHT);
        for (place, band) in bands.iter().enumerate() {
            let to_mm = bands.get(place + 1).map_or(scale.top_mm, |next| next.from_mm);
            let rect = scale.bar(band.from_mm, to_mm, top, BAND_HEIGHT).shrink2(vec2(1.5, 0.0));
            let response = ui.interact(rect, ui.scope_id().with(("band", place)), Sense::click());
            widgets::name_button(&response, &format!("Section {}", place + 1), place == self.selected);
            self.selected = if response.clicked() { place } else { self.selected };
            let (fill, colour) = if place == self.selected {
                (tokens.selected, tokens.accent_text)
            } else {
                (tokens.control, tokens.text)
            };
            let priority: Vec<String> = band.tool_priority.iter().map(|tool| format!("T{tool}")).collect();
            let label = format!("{}   {}", sentence_case(&band.order.to_string()), priority.join(" → "));
            ui.painter().rect_filled(rect, RADIUS, fill);
            ui.painter_at(rect).text(
                rect.left_center() + vec2(8.0, 0.0),
                Align2::LEFT_CENTER,
                label,
                FontId::proportional(12.0),
                colour,
            );
        }
        for place in 1..bands.len() {
            let grip = Rect::from_center_size(
                pos2(scale.x(bands[place].from_mm), top + BAND_HEIGHT / 2.0),
                vec2(10.0, BAND_HEIGHT),
            );
            let response = ui
                .interact(grip, ui.scope_id().with(("joint", place)), Sense::DRAG)
                .on_hover_cursor(egui::CursorIcon::ResizeHorizontal);
            ui.painter().rect_filled(
                grip.shrink2(vec2(3.5, 5.0)),
                2,
                if response.hovered() { tokens.text } else { tokens.weak_text },
            );
            if let Some(pointer) = response.interact_pointer_pos() {
                let z_mm = f64::from(egui::remap_clamp(pointer.x, scale.track.x_range(), 0.0..=1.0)) * scale.top_mm;
                let room = room_for(bands, place);
                bands[place].from_mm = ((z_mm * 10.0).round() / 10.0).max(*room.start()).min(*room.end());
                self.selected = place;
            }
        }
    }
}

fn spans(document: &Document) -> Vec<Span> {
    let printed =
        document.parts.iter().filter(|part| part.is_printed()).map(|part| (document.tool_of(part), part.bounds()));
    printed.map(|(tool, bounds)| Span { tool, from_mm: bounds.min.z, to_mm: bounds.max.z }).collect()
}

/// The heights at which a section may start without passing its neighbours.
fn room_for(bands: &[Section], place: usize) -> std::ops::RangeInclusive<f64> {
    bands[place - 1].from_mm + MIN_SECTION_MM
        ..=bands.get(place + 1).map_or(10_000.0, |next| next.from_mm - MIN_SECTION_MM)
}

fn paint_ruler(ui: &Ui, scale: Scale, document: &Document, program: Option<&Program>) {
    let (tokens, top) = (tokens(ui), scale.track.top());
    let least_mm = scale.top_mm * 60.0 / f64::from(scale.track.width().max(60.0));
    let decade_mm = 10f64.powf(least_mm.log10().floor());
    let step_mm = [1.0, 2.0, 5.0]
        .map(|factor| factor * decade_mm)
        .into_iter()
        .find(|step| *step >= least_mm)
        .unwrap_or(10.0 * decade_mm);
    for z_mm in (0..).map(|tick| f64::from(tick) * step_mm).take_while(|z_mm| *z_mm < scale.top_mm - least_mm / 2.0) {
        let label = format!("{} mm", widgets::trimmed(z_mm, 2));
        ui.painter().vline(scale.x(z_mm), top + 2.0..=top + RULER_HEIGHT - 3.0, (1.0, tokens.grid));
        ui.painter().text(
            pos2(scale.x(z_mm) + 4.0, top),
            Align2::LEFT_TOP,
            label,
            FontId::proportional(10.5),
            tokens.weak_text,
        );
    }
    for event in &document.events {
        if let Some(layer) = program.and_then(|program| program.layers.get((event.layer as usize).checked_sub(1)?)) {
            let (icon, at) =
                (if event.pause { Icon::Pause } else { Icon::Code }, pos2(scale.x(layer.z_mm.into()), top + 7.0));
            ui.painter().circle_filled(at, 8.0, tokens.panel);
            ui.painter().text(at, Align2::CENTER_CENTER, icon.unicode(), FontId::proportional(12.0), tokens.warning);
        }
    }
}

fn edit_band(ui: &mut Ui, bands: &mut [Section], place: usize, tools: &[u32]) {
    if place > 0 {
        let room = room_for(bands, place);
        ui.weak("From");
        ui.add(widgets::number(&mut bands[place].from_mm, room, " mm")).accessible_name("Section starts at");
    }
    let band = &mut bands[place];
    let orders = [(Order::Alternating, "Alternating"), (Order::Sequential, "Sequential")];
    ui.weak("Order")
        .on_hover_text("Alternating prints every part in each layer. Sequential finishes one object, then the next.");
    band.order = widgets::choose(ui, "Order", band.order, &orders).unwrap_or(band.order);

    let mut is_fixed = !band.tool_priority.is_empty();
    ui.weak("Tool priority").on_hover_text(
        "The order of the tools in every layer. Without one, plastic goes before paste, with the fewest changes.",
    );
    if widgets::switch(ui, &mut is_fixed, "Tool priority").changed() {
        band.tool_priority = if is_fixed { tools.to_vec() } else { Vec::new() };
    }
    let mut order = band.tool_priority.clone();
    order.extend(tools.iter().filter(|tool| is_fixed && !band.tool_priority.contains(tool)));
    ui.spacing_mut().item_spacing.x = 2.0;
    for (rank, tool) in order.clone().into_iter().enumerate() {
        if rank > 0
            && widgets::icon_button(ui, Icon::ArrowLeftRight, &format!("Put T{tool} before T{}", order[rank - 1]))
                .clicked()
        {
            order.swap(rank - 1, rank);
            band.tool_priority.clone_from(&order);
        }
        widgets::tool_chip(ui, tool, Sense::hover());
    }
}

fn send_changes(before: &[Section], mut bands: Vec<Section>, out: &mut Outbox) {
    let base = bands.remove(0);
    if base.order != before[0].order {
        out.edit(Command::Set {
            scope: Scope::Job,
            key: key!(order).name(),
            value: Some(base.order.to_string().into()),
        });
    }
    if base.tool_priority != before[0].tool_priority {
        out.edit(Command::Set {
            scope: Scope::Job,
            key: key!(tool_priority).name(),
            value: Some(base.tool_priority.into()),
        });
    }
    if bands != before[1..] {
        out.edit(Command::SetSections(bands));
    }
}
