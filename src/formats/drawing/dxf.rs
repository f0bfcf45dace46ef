//! Text DXF, seen from above: lines, polylines with bulges, circles, arcs, ellipses, splines and inserted blocks.

use std::collections::{HashMap, HashSet};
use std::f64::consts::TAU;

use glam::{DAffine2, DVec2, DVec3};

use super::{Budget, CHORD_MM, Drawing, Polyline};
use crate::formats::{FormatError, limits, text};
use crate::geometry::path;

/// An arc whose ends are nearer in radians is a full circle, and an edge with a smaller bulge is straight.
const LEAST_TURN: f64 = 1e-6;
/// The length of each `$INSUNITS` code. A drawing without a unit is taken as millimetres.
const UNITS_MM: [(i64, f64); 9] =
    [(1, 25.4), (2, 304.8), (4, 1.0), (5, 10.0), (6, 1e3), (8, 25.4e-6), (9, 0.0254), (13, 1e-3), (14, 100.0)];
const MOST_DEGREE: usize = 15;
const SAMPLES_PER_SPAN: usize = 48;

/// A group with code 0, and the groups up to the next.
#[derive(Default)]
struct Record<'a> {
    kind: &'a str,
    name: &'a str,
    layer: &'a str,
    numbers: Vec<(u32, f64)>,
}

impl Record<'_> {
    fn all(&self, code: u32) -> impl Iterator<Item = f64> {
        self.numbers.iter().filter(move |(own, _)| *own == code).map(|(_, value)| *value)
    }

    fn get(&self, code: u32, default: f64) -> f64 {
        self.all(code).next().unwrap_or(default)
    }

    fn point(&self, code: u32) -> DVec2 {
        DVec2::new(self.get(code, 0.0), self.get(code + 10, 0.0))
    }

    fn points(&self, code: u32) -> Vec<DVec2> {
        self.all(code).zip(self.all(code + 10)).map(DVec2::from).collect()
    }

    fn has_flag(&self, flag: u32) -> bool {
        self.get(70, 0.0) as u32 & flag != 0
    }

    /// -1 for an entity that was drawn from below, whose own X runs the other way.
    fn side(&self) -> f64 {
        self.get(230, 1.0).signum()
    }
}

/// The records, and the length of the drawing's unit.
fn records(text: &str) -> Result<(Vec<Record<'_>>, f64), FormatError> {
    if text.starts_with("AUTOCAD BINARY DXF") {
        return Err(FormatError::Invalid("it is a binary DXF; save it as ASCII DXF".into()));
    }
    let lines = (1..).zip(text.lines().map(str::trim)).skip_while(|(_, line)| line.is_empty());
    // A value may be blank, but the first never is: there a blank line means that one follows every line.
    let is_spaced = lines.clone().skip(1).step_by(2).take(2).all(|(_, line)| line.is_empty());
    let mut lines = lines.step_by(1 + usize::from(is_spaced));
    let (mut records, mut unit_mm, mut variable) = (Vec::<Record>::new(), 1.0, "");
    while let Some((line, code)) = lines.find(|(_, code)| !code.is_empty()) {
        let Ok(code) = code.parse::<u32>() else {
            let problem = "a group code was expected".into();
            return Err(if records.is_empty() {
                FormatError::NotADrawing
            } else {
                FormatError::Syntax { line, problem }
            });
        };
        let Some((line, value)) = lines.next() else { break };
        match (code, records.last_mut()) {
            (0, _) if value == "EOF" => return Ok((records, unit_mm)),
            (0, _) => records.push(Record { kind: value, ..Record::default() }),
            (2, Some(record)) if record.name.is_empty() => record.name = value,
            (8, Some(record)) => record.layer = value,
            (9, _) => variable = value,
            (70, _) if std::mem::take(&mut variable) == "$INSUNITS" => {
                unit_mm = UNITS_MM.iter().find(|(code, _)| Ok(*code) == value.parse()).map_or(1.0, |(_, mm)| *mm);
            }
            (10..=79 | 230, Some(record)) => {
                let unusable =
                    || FormatError::Syntax { line, problem: text::not_a_number(&value.to_lowercase()).to_string() };
                record.numbers.push((code, text::number(value).ok_or_else(unusable)?));
            }
            _ => {}
        }
        limits::DRAWING_POINTS.check(records.len())?;
    }
    match records.last() {
        None => Err(FormatError::NotADrawing),
        Some(last) if last.kind == "ENDSEC" => Ok((records, unit_mm)),
        Some(_) => Err(FormatError::Cut("its last section does not end".into())),
    }
}

struct Reader<'a> {
    /// Each with its `BLOCK` record first.
    blocks: HashMap<&'a str, &'a [Record<'a>]>,
    hidden_layers: HashSet<&'a str>,
    budget: Budget,
    lines: Vec<Polyline>,
    drawing: Drawing,
}

pub fn read(text: &str) -> Result<Drawing, FormatError> {
    // DXF's names ignore letter case.
    let text = text.to_ascii_uppercase();
    let (records, unit_mm) = records(&text)?;
    let section = |name: &str| {
        let start = records.iter().position(|record| record.kind == "SECTION" && record.name == name);
        start.and_then(|start| records[start + 1..].split(|record| record.kind == "ENDSEC").next()).unwrap_or_default()
    };
    let blocks = section("BLOCKS").split(|record| record.kind == "ENDBLK");
    let is_hidden = |record: &&Record| record.kind == "LAYER" && (record.has_flag(1) || record.get(62, 0.0) < 0.0);
    let mut reader = Reader {
        blocks: blocks.filter_map(|block| Some((block.first()?.name, block))).collect(),
        hidden_layers: section("TABLES").iter().filter(is_hidden).map(|layer| layer.name).collect(),
        budget: Budget::default(),
        lines: Vec::new(),
        drawing: Drawing::default(),
    };
    reader.draw(section("ENTITIES"), DAffine2::from_scale(DVec2::splat(unit_mm)), 0)?;
    reader.drawing.add_lines(reader.lines);
    Ok(reader.drawing)
}

impl Reader<'_> {
    fn draw(&mut self, records: &[Record], mm_from_block: DAffine2, depth: usize) -> Result<(), FormatError> {
        let chord = CHORD_MM / mm_from_block.matrix2.x_axis.length().max(mm_from_block.matrix2.y_axis.length());
        for (index, record) in records.iter().enumerate() {
            self.budget.place(depth)?;
            let is_on_paper = record.get(67, 0.0) == 1.0;
            if is_on_paper || record.get(60, 0.0) == 1.0 || self.hidden_layers.contains(record.layer) {
                continue;
            }
            let mm_from_own = match record.kind {
                "LINE" | "ELLIPSE" | "SPLINE" => mm_from_block,
                _ => mm_from_block * DAffine2::from_scale(DVec2::new(record.side(), 1.0)),
            };
            match record.kind {
                "INSERT" => self.insert(record, mm_from_own, depth)?,
                "TEXT" | "MTEXT" => self.drawing.leave_out("text"),
                "HATCH" => self.drawing.leave_out("hatching"),
                "3DFACE" | "3DSOLID" | "REGION" | "SOLID" | "MESH" => self.drawing.leave_out("faces and solids"),
                _ => {
                    let Some(mut line) = entity(record, &records[index + 1..], chord)? else { continue };
                    line.points.iter_mut().for_each(|point| *point = mm_from_own.transform_point2(*point));
                    self.budget.take(line.points.iter().copied())?;
                    line.points.dedup();
                    self.lines.extend((line.points.len() > 1).then_some(line));
                }
            }
        }
        Ok(())
    }

    fn insert(&mut self, record: &Record, mm_from_own: DAffine2, depth: usize) -> Result<(), FormatError> {
        let Some(&block) = self.blocks.get(record.name) else { return Ok(()) };
        let placed = mm_from_own * DAffine2::from_angle_translation(record.get(50, 0.0).to_radians(), record.point(10));
        let scale = DVec2::new(record.get(41, 1.0), record.get(42, 1.0));
        let [columns, rows] = [70, 71].map(|code| (record.get(code, 1.0) as u32).max(1));
        for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
            let step = DVec2::new(record.get(44, 0.0) * f64::from(column), record.get(45, 0.0) * f64::from(row));
            let copy = DAffine2::from_scale_angle_translation(scale, 0.0, step - block[0].point(10) * scale);
            self.draw(block, placed * copy, depth + 1)?;
        }
        Ok(())
    }
}

/// `chord` is the tolerance, in the entity's own units.
fn entity(record: &Record, following: &[Record], chord: f64) -> Result<Option<Polyline>, FormatError> {
    let sweep = |from: f64, to: f64| Some((to - from).rem_euclid(TAU)).filter(|&turn| turn > LEAST_TURN).unwrap_or(TAU);
    let (centre, radius) = (record.point(10), DVec2::X * record.get(40, 0.0));
    let mut closed = false;
    let points = match record.kind {
        "LINE" => vec![record.point(10), record.point(11)],
        "CIRCLE" => arc(centre, [radius, radius.perp()], 0.0, TAU, chord),
        "ARC" => {
            let [from, to] = [50, 51].map(|code| record.get(code, 0.0).to_radians());
            arc(centre, [radius, radius.perp()], from, sweep(from, to), chord)
        }
        "ELLIPSE" => {
            let (major, from) = (record.point(11), record.get(41, 0.0));
            let minor = major.perp() * record.get(40, 1.0) * record.side();
            arc(centre, [major, minor], from, sweep(from, record.get(42, TAU)), chord)
        }
        "SPLINE" => path::simplify(&spline(record)?, chord),
        "LWPOLYLINE" => {
            let mut corners: Vec<(DVec2, f64)> = Vec::new();
            for &(code, value) in &record.numbers {
                match (code, corners.last_mut()) {
                    (10, _) => corners.push((DVec2::X * value, 0.0)),
                    (20, Some((corner, _))) => corner.y = value,
                    (42, Some((_, bulge))) => *bulge = value,
                    _ => {}
                }
            }
            closed = record.has_flag(1);
            bulged(&corners, closed, chord)?
        }
        // Flags 16 and 64 make it a mesh; flag 16 of a vertex makes that a spline's frame.
        "POLYLINE" if !record.has_flag(16 | 64) => {
            let vertices = following.iter().take_while(|next| next.kind == "VERTEX").filter(|next| !next.has_flag(16));
            closed = record.has_flag(1);
            bulged(&vertices.map(|vertex| (vertex.point(10), vertex.get(42, 0.0))).collect::<Vec<_>>(), closed, chord)?
        }
        _ => return Ok(None),
    };
    let meets_itself = points.len() > 3 && points[0].distance(points[points.len() - 1]) < chord;
    Ok(Some(Polyline { closed: closed || meets_itself, points }))
}

fn arc(centre: DVec2, [x, y]: [DVec2; 2], from_rad: f64, turn_rad: f64, chord: f64) -> Vec<DVec2> {
    let step_rad = (8.0 * chord / x.length().max(y.length())).sqrt().min(0.4);
    let steps = ((turn_rad.abs() / step_rad).ceil() as u32).clamp(1, 10_000);
    let turned = (0..=steps).map(|step| DVec2::from_angle(from_rad + turn_rad * f64::from(step) / f64::from(steps)));
    turned.map(|unit| centre + x * unit.x + y * unit.y).collect()
}

/// A corner's bulge is the tangent of a quarter of the angle that the edge leaving it turns through.
fn bulged(corners: &[(DVec2, f64)], closed: bool, chord: f64) -> Result<Vec<DVec2>, FormatError> {
    let mut points: Vec<DVec2> = corners.iter().take(1).map(|(first, _)| *first).collect();
    let ends = corners.iter().skip(1).chain(corners.first().filter(|_| closed));
    for (&(from, bulge), &(to, _)) in corners.iter().zip(ends) {
        if bulge.abs() > LEAST_TURN {
            let centre = from.midpoint(to) + (to - from).perp() * (1.0 - bulge * bulge) / (4.0 * bulge);
            let between = arc(centre, [from - centre, (from - centre).perp()], 0.0, 4.0 * bulge.atan(), chord);
            points.extend(&between[1..between.len() - 1]);
            limits::DRAWING_POINTS.check(points.len())?;
        }
        points.push(to);
    }
    Ok(points)
}

/// A rational B-spline by de Boor's rule; or, where only fit points are given, a smooth curve through those.
fn spline(record: &Record) -> Result<Vec<DVec2>, FormatError> {
    let (degree, knots) = (record.get(71, 3.0) as usize, record.all(40).collect::<Vec<f64>>());
    let weights = record.all(41).chain(std::iter::repeat(1.0));
    let controls: Vec<DVec3> =
        record.points(10).iter().zip(weights).map(|(at, weight)| at.extend(1.0) * weight).collect();
    limits::DRAWING_POINTS.check(record.numbers.len() * SAMPLES_PER_SPAN / 4)?;
    if controls.is_empty() {
        return Ok(through(&record.points(11), record.has_flag(1)));
    }
    if degree > MOST_DEGREE
        || controls.len() <= degree
        || knots.len() != controls.len() + degree + 1
        || !knots.is_sorted()
    {
        return Err(FormatError::Invalid("a spline's knots do not fit its control points".into()));
    }
    let at = |span: usize, sample: usize| {
        let t = knots[span] + (knots[span + 1] - knots[span]) * sample as f64 / SAMPLES_PER_SPAN as f64;
        let mut blend = controls[span - degree..=span].to_vec();
        for round in 1..=degree {
            for index in (round..=degree).rev() {
                let (low, high) = (knots[span - degree + index], knots[span + 1 + index - round]);
                blend[index] = blend[index - 1].lerp(blend[index], (t - low) / (high - low));
            }
        }
        blend[degree].truncate() / blend[degree].z
    };
    let spans = (degree..controls.len()).filter(|&span| knots[span] < knots[span + 1]);
    Ok(spans.flat_map(|span| (0..=SAMPLES_PER_SPAN).map(move |sample| at(span, sample))).collect())
}

/// A Catmull-Rom curve.
fn through(points: &[DVec2], closed: bool) -> Vec<DVec2> {
    let count = points.len() as isize;
    let point =
        |index: isize| points[if closed { index.rem_euclid(count) } else { index.clamp(0, count - 1) } as usize];
    let at = |span: isize, t: f64| {
        let [a, b, c, d] = [-1, 0, 1, 2].map(|step| point(span + step));
        b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
    };
    let shares = || (0..=SAMPLES_PER_SPAN).map(|sample| sample as f64 / SAMPLES_PER_SPAN as f64);
    (0..count - isize::from(!closed)).flat_map(|span| shares().map(move |t| at(span, t))).collect()
}
