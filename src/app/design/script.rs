//! The editor of a layer script: its text with highlighting and its fault, and a slider for each parameter.

use std::time::Duration;

use egui::text::{LayoutJob, TextFormat};
use egui::{Align2, Color32, FontId, Rect, RichText, TextEdit, Ui, pos2};

use super::modeller::{Draft, ShapeBuilder, TYPING_PAUSE};
use crate::app::theme::{GAP, RADIUS, ROW_HEIGHT, Tokens, tokens};
use crate::app::widgets::{self, Icon};
use crate::project::Part;
use crate::shapes::StackSource;
use crate::shapes::script::{FUNCTIONS, Parameter};

const KEYWORDS: [&str; 17] = [
    "let", "const", "if", "else", "for", "in", "while", "loop", "do", "until", "break", "continue", "return", "fn",
    "switch", "true", "false",
];
const GIVEN: [&str; 3] = ["z", "layer", "layer_height"];
const FONT_SIZE: f32 = 12.0;
const GUTTER: f32 = 30.0;

/// Returns whether the panel stays open.
pub fn editor(ui: &mut Ui, part: &Part, modeller: &mut ShapeBuilder) -> bool {
    let Some(Draft::Stack(StackSource::Script { text, parameters: values })) = modeller.draft(part) else {
        return false;
    };
    let panel =
        egui::Panel::right("script").frame(widgets::panel_frame(ui)).default_size(560.0).size_range(380.0..=1000.0);
    let show = |ui: &mut Ui| {
        ui.take_available_space();
        let is_closed = widgets::heading(ui, &part.name, |ui| {
            let is_closed = widgets::icon_button(ui, Icon::X, "Close the editor").clicked();
            egui::Popup::menu(&widgets::icon_button(ui, Icon::BookOpen, "Functions")).show(reference);
            is_closed
        });
        let (mut text, height) = (text.to_string(), (0.58 * ui.available_height()).round());
        let faulty_line = part.stack().and_then(|stack| stack.fault.as_ref()?.line);
        if code(ui, &mut text, height, faulty_line) {
            modeller.change(
                part,
                Draft::Stack(StackSource::Script { text: text.into(), parameters: values }),
                TYPING_PAUSE,
            );
            ui.ctx().request_repaint();
        }
        widgets::scrolled(ui, "parameters", |ui| {
            if !fault(ui, part) {
                let size = part.bounds().size();
                widgets::hint(ui, format!("{:.1} × {:.1} × {:.1} mm", size.x, size.y, size.z));
            }
            parameters(ui, part, modeller);
        });
        !is_closed
    };
    panel.show(ui, show).inner
}

fn reference(ui: &mut Ui) {
    ui.spacing_mut().item_spacing.y = 1.0;
    widgets::hint(ui, "The script runs once a layer, with z, layer and layer_height.");
    for (name, arguments) in FUNCTIONS {
        ui.add(egui::Label::new(RichText::new(format!("{name}({arguments})")).monospace()).extend());
    }
}

/// Returns whether there is one.
pub fn fault(ui: &mut Ui, part: &Part) -> bool {
    let fault = part.stack().and_then(|stack| stack.fault.as_ref());
    fault.map(|fault| ui.colored_label(tokens(ui).error, crate::app::form::sentence_case(&fault.to_string()))).is_some()
}

pub fn parameters(ui: &mut Ui, part: &Part, modeller: &mut ShapeBuilder) {
    let Some((stack, Draft::Stack(StackSource::Script { text, mut parameters }))) =
        part.stack().zip(modeller.draft(part))
    else {
        return;
    };
    let before = parameters.clone();
    for &Parameter { ref name, default, range: (least, most), is_whole, .. } in &stack.declared.parameters {
        let shown = parameters.get(name).map_or(default, |value| value.clamp(least, most));
        let (mut value, slider_width) = (shown, (0.5 * ui.available_width() - 40.0).max(80.0));
        widgets::row(ui, name, |ui| {
            let field = widgets::number(&mut value, least..=most, "").speed((most - least) / 200.0);
            ui.add_sized([56.0, ROW_HEIGHT - 2.0], field).accessible_name(name);
            ui.spacing_mut().slider_width = slider_width;
            ui.add(egui::Slider::new(&mut value, least..=most).show_value(false))
                .accessible_name(format!("{name} slider"));
            if shown != default && widgets::icon_button(ui, Icon::RotateCcw, &format!("Revert {name}")).clicked() {
                value = default;
            }
        });
        if value != shown {
            parameters.insert(name.clone(), if is_whole { value.round() } else { value });
            parameters.retain(|known, value| known != name || *value != default);
        }
    }
    if parameters != before {
        modeller.change(part, Draft::Stack(StackSource::Script { text, parameters }), Duration::ZERO);
        ui.ctx().request_repaint();
    }
}

/// Returns whether the text was changed.
fn code(ui: &mut Ui, text: &mut String, height: f32, faulty_line: Option<usize>) -> bool {
    let (tokens, font) = (tokens(ui), FontId::monospace(FONT_SIZE));
    let mut layouter = |ui: &Ui, text: &dyn egui::TextBuffer, _: f32| {
        let mut job = LayoutJob::default();
        for (piece, colour) in highlighted(text.as_str(), tokens) {
            job.append(
                piece,
                0.0,
                TextFormat { line_height: Some(FONT_SIZE * 1.45), ..TextFormat::simple(font.clone(), colour) },
            );
        }
        ui.painter().layout_job(job)
    };
    let frame = egui::Frame::new().fill(tokens.viewport).corner_radius(RADIUS).inner_margin(GAP / 2.0);
    let scrolling = egui::ScrollArea::both().id_salt("code").auto_shrink(false).max_height(height);
    let content = |ui: &mut Ui| {
        let margin = egui::Margin { left: GUTTER as i8 + 6, ..egui::Margin::same(4) };
        let field = TextEdit::multiline(text).code_editor().frame(egui::Frame::NONE.inner_margin(margin));
        let output =
            field.layouter(&mut layouter).desired_width(f32::INFINITY).min_size(egui::vec2(0.0, height - GAP)).show(ui);
        for (number, row) in (1..).zip(&output.galley.rows) {
            let line = Rect::from_x_y_ranges(
                output.response.rect.x_range(),
                row.rect().translate(output.galley_pos.to_vec2()).y_range(),
            );
            let is_faulty = faulty_line == Some(number);
            if is_faulty {
                ui.painter().rect_filled(line, 2, tokens.error.gamma_multiply(0.16));
            }
            if ui.is_rect_visible(line) {
                let colour = if is_faulty { tokens.error } else { tokens.weak_text.gamma_multiply(0.7) };
                ui.painter().text(
                    pos2(line.left() + GUTTER - 4.0, line.top()),
                    Align2::RIGHT_TOP,
                    number,
                    font.clone(),
                    colour,
                );
            }
        }
        output.response.response.accessible_name("Script text").changed()
    };
    frame.show(ui, |ui| scrolling.show(ui, content).inner).inner
}

/// The whole text, in pieces with their colours.
fn highlighted<'a>(mut text: &'a str, tokens: &'a Tokens) -> impl Iterator<Item = (&'a str, Color32)> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let through = |skip: usize, end: &str| text[skip..].find(end).map_or(text.len(), |at| skip + at + end.len());
        let run = |holds: fn(char) -> bool| text.find(|letter| !holds(letter)).unwrap_or(text.len());
        let (length, colour) = match first {
            _ if text.starts_with("//") => (through(2, "\n"), tokens.weak_text),
            _ if text.starts_with("/*") => (through(2, "*/"), tokens.weak_text),
            '"' => (through(1, "\"").min(through(1, "\n")), tokens.success),
            '0'..='9' => (run(|letter| letter.is_ascii_alphanumeric() || letter == '.'), tokens.warning),
            'a'..='z' | 'A'..='Z' | '_' => match &text[..run(|letter| letter.is_ascii_alphanumeric() || letter == '_')]
            {
                word if KEYWORDS.contains(&word) => (word.len(), tokens.axes[0]),
                word if GIVEN.contains(&word) || text[word.len()..].starts_with('(') => {
                    (word.len(), tokens.accent_text)
                }
                word => (word.len(), tokens.text),
            },
            _ => (first.len_utf8(), tokens.text),
        };
        let piece;
        (piece, text) = text.split_at(length);
        Some((piece, colour))
    })
}
