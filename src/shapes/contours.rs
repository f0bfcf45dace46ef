//! A stack of given contours, as text: whole micrometres, each point as its difference from the one before.
//! `docs/scripts.md` gives the layout.

use std::fmt::Write;
use std::sync::Arc;

use glam::{DVec2, I64Vec2};

use super::LayerShape;
use super::script::Fault;
use crate::geometry::{Region, Ring};
use crate::settings::{Overrides, overrides};

pub const OPENING: &str = "inlay contours 1";
const UNIT_MM: f64 = 1e-3;
const FURTHEST: i64 = 10_000_000;
const MOST_POINTS: usize = 20_000_000;

/// The shapes between the top of the layer before and `top_mm`.
#[derive(Debug)]
pub struct ContourLayer {
    pub top_mm: f64,
    pub shapes: Arc<Vec<LayerShape>>,
}

/// Takes the layers from the bed up, each with its top and its shapes, of which only the tool is kept.
pub fn write(layers: impl IntoIterator<Item = (f64, Vec<LayerShape>)>) -> String {
    let (mut text, mut before) = (format!("{OPENING}\n"), String::new());
    for (top_mm, shapes) in layers {
        let mut body = String::new();
        for shape in shapes {
            shape.tool().inspect(|tool| _ = writeln!(body, "tool {tool}"));
            let rings = shape.region.rings().iter().map(|ring| ("ring", ring));
            for (word, points) in rings.chain(shape.paths.iter().map(|path| ("path", path))) {
                body.push_str(word);
                points.iter().map(|point| (*point / UNIT_MM).round().as_i64vec2()).fold(
                    I64Vec2::ZERO,
                    |last, point| {
                        _ = write!(body, " {} {}", point.x - last.x, point.y - last.y);
                        point
                    },
                );
                body.push('\n');
            }
        }
        let rest = if body == before && !body.is_empty() { " same\n".into() } else { format!("\n{body}") };
        _ = write!(text, "layer {}{rest}", (top_mm / UNIT_MM).round());
        before = body;
    }
    text
}

/// A tool's rings and paths in one layer.
#[derive(Default)]
struct Draft {
    tool: Option<i64>,
    rings: Vec<Ring>,
    paths: Vec<Vec<DVec2>>,
}

pub fn read(text: &str) -> Result<Vec<ContourLayer>, Fault> {
    let text = text.to_ascii_lowercase();
    // None is a layer that repeats the one before.
    let (mut layers, mut count) = (Vec::<(i64, Option<Vec<Draft>>)>::new(), 0);
    let lines = (1..).zip(text.split_terminator(if text.contains('\n') { '\n' } else { '\r' }));
    let mut lines = lines
        .map(|(number, line)| (number, line.trim()))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    if !lines.next().is_some_and(|(_, line)| line.split_whitespace().eq(OPENING.split(' '))) {
        return Err(Fault::at_line(1, format!("a stack of contours starts with `{OPENING}`")));
    }
    for (number, line) in lines {
        let fault = |problem: &str| Fault::at_line(number, problem);
        let (line, is_same) = line.strip_suffix("same").map_or((line, false), |line| (line, true));
        let mut words = line.split_whitespace();
        let word = words.next().unwrap_or_default();
        let numbers: Option<Vec<i64>> =
            words.map(|word| word.parse().ok().filter(|n| (-FURTHEST..=FURTHEST).contains(n))).collect();
        let numbers = numbers.ok_or_else(|| fault("lengths are whole micrometres, up to 10 m"))?;
        let below = layers.last().map_or(0, |(top, _)| *top);
        match (word, &numbers[..], layers.last_mut().and_then(|(_, drafts)| drafts.as_mut())) {
            ("layer", &[top], _) if top <= below => return Err(fault("each layer must end above the one before")),
            ("layer", &[top], _) => layers.push((top, (!is_same).then(|| vec![Draft::default()]))),
            ("tool", &[tool @ 0..64], Some(drafts)) => drafts.push(Draft { tool: Some(tool), ..Draft::default() }),
            ("ring" | "path", numbers, Some(drafts)) if numbers.len() % 2 == 0 && numbers.len() >= 4 => {
                let mut at = I64Vec2::ZERO;
                let step = |pair: &[i64; 2]| {
                    at += I64Vec2::from(*pair);
                    (at.abs().max_element() <= FURTHEST).then(|| at.as_dvec2() * UNIT_MM)
                };
                let points: Option<Vec<DVec2>> = numbers.as_chunks().0.iter().map(step).collect();
                let points = points.ok_or_else(|| fault("a point is further than 10 m from the origin"))?;
                count += points.len();
                if let Some(draft) = drafts.last_mut() {
                    if word == "ring" { draft.rings.push(points) } else { draft.paths.push(points) }
                }
            }
            _ => return Err(fault("expected `layer TOP`, or within a layer `tool N`, `ring X Y …` or `path X Y …`")),
        }
        if count + layers.len() > MOST_POINTS {
            return Err(fault(&format!("the stack is over the limit of {MOST_POINTS} points")));
        }
    }
    let mut shapes = Arc::default();
    let layer = |(top, drafts): (i64, Option<Vec<Draft>>)| {
        if let Some(drafts) = drafts {
            let shape = |Draft { tool, rings, paths }| LayerShape {
                region: Region::from_rings_even_odd(&rings),
                paths,
                settings: tool.map_or_else(Overrides::new, |tool| overrides! { tool: tool as u32 }),
            };
            shapes = Arc::new(drafts.into_iter().map(shape).filter(|shape| !shape.is_empty()).collect());
        }
        ContourLayer { top_mm: top as f64 * UNIT_MM, shapes: Arc::clone(&shapes) }
    };
    Ok(layers.into_iter().map(layer).collect())
}
