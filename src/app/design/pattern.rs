//! The tool that lays a figure on a part where the user clicks.

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Align2, Rect, Ui};
use glam::DVec3;

use crate::app::action::Action;
use crate::app::message::Outbox;
use crate::app::task::{Task, TaskError};
use crate::app::widgets;
use crate::app::widgets::file_name;
use crate::formats::{Source, drawing};
use crate::geometry::Region;
use crate::pattern::{self, Element, Placement};
use crate::project::{Command, Part};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Figure {
    Element(Element),
    Text,
    Drawing,
}

#[derive(Debug, thiserror::Error)]
#[error("choose an SVG or DXF drawing first")]
struct NoDrawing;

#[derive(Clone)]
pub struct PatternChoice {
    figure: Figure,
    text: String,
    drawing: Option<PathBuf>,
    size_mm: f64,
    width_mm: f64,
    turn_deg: f64,
    is_tiled: bool,
    pitch_mm: f64,
}

pub struct PatternTool {
    choice: PatternChoice,
    task: Option<Task<Command>>,
}

impl Default for PatternTool {
    fn default() -> Self {
        let (figure, text) = (Figure::Element(Element::Ring), "Inlay".into());
        let choice = PatternChoice {
            figure,
            text,
            drawing: None,
            size_mm: 5.0,
            width_mm: 0.8,
            turn_deg: 0.0,
            is_tiled: false,
            pitch_mm: 7.5,
        };
        Self { choice, task: None }
    }
}

impl PatternChoice {
    fn figure(&self) -> Result<(String, Region), TaskError> {
        let (name, drawing) = match self.figure {
            Figure::Element(element) => {
                return Ok((Element::NAMES[element as usize].1.into(), element.figure(self.size_mm, self.width_mm)));
            }
            Figure::Text => (self.text.clone(), drawing::lettering(&self.text, self.size_mm)?),
            Figure::Drawing => {
                let path = self.drawing.as_ref().ok_or(NoDrawing)?;
                (file_name(path), Source::read(path)?.drawing()?)
            }
        };
        Ok((name, pattern::figure_of(drawing, self.width_mm)))
    }
}

impl PatternTool {
    pub fn use_drawing(&mut self, path: PathBuf) {
        (self.choice.figure, self.choice.drawing) = (Figure::Drawing, Some(path));
    }

    pub fn lay(&mut self, ctx: &egui::Context, part: &Part, at: DVec3) {
        let (choice, part) = (self.choice.clone(), part.clone());
        self.task = Some(Task::spawn(ctx, "Laying the pattern", move |progress| {
            let (name, figure) = choice.figure()?;
            let placement =
                Placement { at, turn_deg: choice.turn_deg, pitch_mm: choice.is_tiled.then_some(choice.pitch_mm) };
            let body = part.mesh().transformed(part.bed_from_part);
            let (surface, copies) = pattern::lay(&figure, &body, placement, progress)?;
            let name = if copies > 1 { format!("{name} × {copies}") } else { name };
            Ok(Command::AddPattern { on: part.id, name, surface: Arc::new(surface) })
        }));
    }

    pub fn poll(&mut self, out: &mut Outbox) {
        match Task::finished(&mut self.task) {
            Some(Ok(command)) => out.edit(command),
            Some(Err(cause)) => out.refuse(cause),
            None => {}
        }
    }

    pub fn show(&mut self, ui: &Ui, over: Rect, out: &mut Outbox) {
        let choice = &mut self.choice;
        widgets::floating(ui, "pattern", over, Align2::LEFT_BOTTOM, |ui| {
            ui.set_width(270.0);
            let elements = Element::NAMES.map(|(element, name)| (Figure::Element(element), name));
            let figures = [&elements[..], &[(Figure::Text, "Text"), (Figure::Drawing, "Drawing")]].concat();
            let chosen = widgets::row(ui, "Figure", |ui| widgets::choose(ui, "Figure", choice.figure, &figures)).1;
            choice.figure = chosen.unwrap_or(choice.figure);
            let number = |ui: &mut Ui, label: &str, value: &mut f64, limits, unit: &str| {
                widgets::number_row(ui, label, widgets::number(value, limits, unit));
            };
            match choice.figure {
                Figure::Text => drop(widgets::row(ui, "Text", |ui| {
                    let field =
                        widgets::text_field(&mut choice.text).char_limit(100).desired_width(widgets::control_width(ui));
                    ui.add(field).accessible_name("Text")
                })),
                Figure::Drawing => {
                    let name = choice.drawing.as_deref().map_or("Choose…".into(), file_name);
                    if widgets::row(ui, "File", |ui| ui.add(egui::Button::new(name).truncate())).1.clicked() {
                        out.act(Action::ChoosePatternDrawing);
                    }
                }
                Figure::Element(_) => {}
            }
            if choice.figure != Figure::Drawing {
                number(ui, "Figure size", &mut choice.size_mm, 0.5..=pattern::LARGEST_MM, " mm");
            }
            if choice.figure != Figure::Text {
                number(ui, "Trace width", &mut choice.width_mm, 0.1..=50.0, " mm");
            }
            number(ui, "Turn", &mut choice.turn_deg, -360.0..=360.0, "°");
            widgets::switch_row(ui, &mut choice.is_tiled, "Tile over the surface");
            if choice.is_tiled {
                number(ui, "Pitch", &mut choice.pitch_mm, 0.5..=pattern::LARGEST_MM, " mm");
            }
            match &self.task {
                Some(task) => widgets::working(ui, task.status().0),
                None => drop(widgets::hint(ui, "Click a part where the figure's middle should be.")),
            }
        });
    }
}
