//! The G-code text around the scrubber's move.

use egui::text::LayoutJob;
use egui::{Align2, FontId, Sense, TextFormat, Ui, vec2};

use super::{Preview, ShownRange};
use crate::app::theme::{Tokens, tokens};
use crate::app::widgets;

const ROW_HEIGHT: f32 = 18.0;
const MAX_SHOWN_CHARS: usize = 160;
/// Scroll positions are 32-bit floats, so the list holds only this many lines on each side of the current one.
const REACH: usize = 100_000;

impl Preview {
    pub fn listing(&mut self, ui: &mut Ui) {
        let Some(program) = self.drawing.as_ref().map(|drawing| drawing.program.clone()) else { return };
        let pinned = self.pinned_line.filter(|(_, cursor)| *cursor == self.cursor).map(|(line, _)| line);
        let current = pinned.or(self.cursor.last_move(&program).map(|step| step.line as usize)).unwrap_or(1);
        let first = current.saturating_sub(REACH).max(1);
        let count = (program.line_count().min(current + REACH) + 1).saturating_sub(first);

        ui.spacing_mut().item_spacing.y = 0.0;
        let mut area = egui::ScrollArea::vertical().id_salt("listing").auto_shrink(false);
        if std::mem::replace(&mut self.listed_line, current) != current {
            area = area
                .vertical_scroll_offset(((current - first) as f32 * ROW_HEIGHT - ui.available_height() / 2.0).max(0.0));
        }
        let gutter = 7.0 * program.line_count().to_string().len() as f32 + 4.0;
        area.show_rows(ui, ROW_HEIGHT, count, |ui, rows| {
            let tokens = tokens(ui);
            for number in rows.map(|row| first + row) {
                let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::CLICK);
                let text: String = program.line(number).chars().take(MAX_SHOWN_CHARS).collect();
                widgets::paint_highlight(ui, &response, number == current);
                let (painter, start) = (ui.painter_at(rect), rect.left_center() + vec2(gutter, 0.0));
                painter.text(
                    start,
                    Align2::RIGHT_CENTER,
                    number,
                    FontId::monospace(10.5),
                    tokens.weak_text.gamma_multiply(0.7),
                );
                let galley = painter.layout_job(highlighted(&text, tokens));
                painter.galley(start + vec2(8.0, -galley.size().y / 2.0), galley, tokens.text);
                widgets::name_button(&response, &format!("Line {number}: {text}"), number == current);
                if response.clicked() {
                    self.cursor = ShownRange::at_line(&program, number);
                    (self.pinned_line, self.listed_line) =
                        (Some((number, self.cursor)), if first > 1 { 0 } else { number });
                }
            }
        });
    }
}

fn highlighted(line: &str, tokens: &Tokens) -> LayoutJob {
    let (code, comment) = line.split_at(line.find(';').unwrap_or(line.len()));
    let (command, words) = code.split_at(code.find(' ').unwrap_or(code.len()));
    let mut job = LayoutJob::default();
    for (text, colour) in [(command, tokens.accent_text), (words, tokens.text), (comment, tokens.weak_text)] {
        job.append(text, 0.0, TextFormat::simple(FontId::monospace(11.5), colour));
    }
    job
}
