//! The functions that a script can call. Lengths are millimetres, and the angles of shapes are degrees.

use std::sync::LazyLock;

use glam::{DAffine2, DVec2};
use rhai::{Array, Dynamic, Engine, EvalAltResult, Map};
use serde_json::Value;

use super::error::CallError;
use super::figure::{Figure, Made, charge};
use super::{Parameter, RUN};
use crate::formats::drawing::lettering;
use crate::geometry::{Cutter, Rect, Region};
use crate::settings::{Declared, Overrides, PrintSettings, SettingsError, key};
use crate::shapes::{LayerShape, Template, solids};

/// Each function with its arguments, as the editor lists them.
#[cfg(feature = "gui")]
pub const FUNCTIONS: [(&str, &str); 23] = [
    ("param", "name, value, least, most"),
    ("height", "mm"),
    ("settings", "#{ key: value }"),
    ("lay", "shape, #{ tool: 1 }"),
    ("polygon", "sides, radius, start angle"),
    ("circle", "radius"),
    ("rectangle", "width, depth"),
    ("points", "[[x, y], …]"),
    ("path", "[[x, y], …]"),
    ("text", "words, letter size"),
    ("section", "part name, z"),
    ("mesh_height", "part name"),
    ("empty", ""),
    ("union", "a, b"),
    ("difference", "a, b"),
    ("intersection", "a, b"),
    ("translate", "shape, x, y"),
    ("rotate", "shape, degrees"),
    ("scale", "shape, x, y"),
    ("offset", "shape, mm"),
    ("offset_round", "shape, mm"),
    ("area", "shape"),
    ("lerp", "from, to, share"),
];

const MOST_PARAMETERS: usize = 64;
const MOST_SHAPES: usize = 64;
const MOST_SIDES: f64 = 10_000.0;
const TALLEST_MM: f64 = 2000.0;
const SECTION_RESOLUTION_MM: f64 = 0.005;

type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// The slicer's own threads may all be waiting for scripts, so meshes are cut on another.
static CUTTING: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().ok());

/// Registers a function whose errors become those of the script. Numbers are taken as `Dynamic`, so that whole ones do too.
macro_rules! functions {
    ($engine:ident; $($($name:literal)|+ ($($argument:ident: $type:ty),*) => $body:expr;)+) => {$({
        let function = |$($argument: $type),*| -> Outcome<_> {
            let call = || -> Result<_, CallError> { $body };
            call().map_err(|cause| cause.to_string().into())
        };
        $($engine.register_fn($name, function);)+
    })+};
}

pub fn register(engine: &mut Engine) {
    engine.register_type_with_name::<Figure>("shape");
    functions! { engine;
        "param"(name: &str, value: Dynamic, least: Dynamic, most: Dynamic) => param(name, [value, least, most]);
        "height"(mm: Dynamic) => height(number(&mm)?);
        "settings"(values: Map) => overrides(values).map(|own| RUN.with_borrow_mut(|run| run.declared.settings.extend(own)));
        "lay"(shape: Figure) => lay(&shape, Overrides::new());
        "lay"(shape: Figure, values: Map) => lay(&shape, overrides(values)?);

        "polygon"(sides: Dynamic, radius: Dynamic) => polygon(number(&sides)?, number(&radius)?, 0.0);
        "polygon"(sides: Dynamic, radius: Dynamic, start: Dynamic) => polygon(number(&sides)?, number(&radius)?, number(&start)?);
        "circle"(radius: Dynamic) => polygon(solids::sides_for(number(&radius)?).into(), number(&radius)?, 0.0);
        "rectangle"(x: Dynamic, y: Dynamic) => rectangle(pair(&x, &y)?.max(DVec2::ZERO));
        "points"(list: Array) => Figure::within(points(&list)?);
        "path"(list: Array) => Figure::new(Region::default(), vec![points(&list)?]);
        "text"(words: &str, size: Dynamic) => text(words, number(&size)?);
        "section"(name: &str) => section(name, RUN.with_borrow(|run| run.z_mm));
        "section"(name: &str, z: Dynamic) => section(name, number(&z)?);
        "mesh_height"(name: &str) => template(name).map(|template| template.height_mm);
        "empty"() => Figure::new(Region::default(), Vec::new());

        "union" | "+"(a: Figure, b: Figure) => Figure::union(&[a, b]);
        "union"(list: Array) => Figure::union(&figures(list)?);
        "difference" | "-"(a: Figure, b: Figure) => a.difference(&b);
        "intersection" | "&"(a: Figure, b: Figure) => a.intersection(&b);
        "translate"(shape: Figure, x: Dynamic, y: Dynamic) => shape.transformed(DAffine2::from_translation(pair(&x, &y)?));
        "rotate"(shape: Figure, degrees: Dynamic) => shape.transformed(DAffine2::from_angle(number(&degrees)?.to_radians()));
        "scale"(shape: Figure, by: Dynamic) => shape.transformed(DAffine2::from_scale(pair(&by, &by)?));
        "scale"(shape: Figure, x: Dynamic, y: Dynamic) => shape.transformed(DAffine2::from_scale(pair(&x, &y)?));
        "offset"(shape: Figure, mm: Dynamic) => shape.offset(number(&mm)?, false);
        "offset_round"(shape: Figure, mm: Dynamic) => shape.offset(number(&mm)?, true);
        "area"(shape: Figure) => charge(shape.point_count()).map(|()| shape.region.area_mm2());
        "lerp"(from: Dynamic, to: Dynamic, share: Dynamic) => lerp(pair(&from, &to)?, &share);

        "sleep"(_seconds: i64) => Err::<(), _>(CallError::Sleep);
        "sleep"(_seconds: f64) => Err::<(), _>(CallError::Sleep);
    }
}

fn number(value: &Dynamic) -> Result<f64, CallError> {
    let number = value.as_float().or_else(|_| value.as_int().map(|whole| whole as f64));
    match number {
        Ok(number) if number.is_finite() => Ok(number),
        Ok(number) => Err(CallError::NotFinite(number)),
        Err(type_name) => Err(CallError::NotANumber { type_name: type_name.rsplit("::").next().unwrap_or(type_name) }),
    }
}

fn pair(x: &Dynamic, y: &Dynamic) -> Result<DVec2, CallError> {
    Ok(DVec2::new(number(x)?, number(y)?))
}

fn lerp(ends: DVec2, share: &Dynamic) -> Result<f64, CallError> {
    Ok(ends.x + (ends.y - ends.x) * number(share)?)
}

fn points(list: &Array) -> Result<Vec<DVec2>, CallError> {
    let point = |item: &Dynamic| match item.as_array_ref().as_deref().map(Vec::as_slice) {
        Ok([x, y]) => pair(x, y),
        _ => Err(CallError::NotAPoint),
    };
    list.iter().map(point).collect()
}

fn figures(list: Array) -> Result<Vec<Figure>, CallError> {
    list.into_iter().map(|item| item.try_cast().ok_or(CallError::NotShapes)).collect()
}

fn param(name: &str, given: [Dynamic; 3]) -> Result<Dynamic, CallError> {
    let (is_whole, default, range) =
        (given.iter().all(Dynamic::is_int), number(&given[0])?, pair(&given[1], &given[2])?);
    if !(range.x..=range.y).contains(&default) {
        return Err(CallError::DefaultOutOfRange { name: name.into() });
    }
    RUN.with_borrow_mut(|run| {
        let value = run.inputs.parameters.get(name).map_or(default, |value| value.clamp(range.x, range.y));
        let (value, known) = (if is_whole { value.round() } else { value }, &mut run.declared.parameters);
        if known.iter().all(|known| known.name != name) {
            known.push(Parameter { name: name.into(), value, default, range: range.into(), is_whole });
        }
        match known.len() {
            ..=MOST_PARAMETERS => {
                Ok(if is_whole { Dynamic::from_int(value as i64) } else { Dynamic::from_float(value) })
            }
            _ => Err(CallError::TooManyParameters { most: MOST_PARAMETERS }),
        }
    })
}

fn height(mm: f64) -> Result<(), CallError> {
    RUN.with_borrow_mut(|run| run.declared.height_mm = mm);
    if (0.01..=TALLEST_MM).contains(&mm) { Ok(()) } else { Err(CallError::Height { most_mm: TALLEST_MM }) }
}

/// Only settings of a part: a script has no say in the machine, its heat or its G-code.
fn overrides(values: Map) -> Result<Overrides, CallError> {
    fn json(value: &Dynamic) -> Value {
        let list = || Some(value.as_array_ref().ok()?.iter().map(json).collect());
        number(value).ok().map(Value::from).or_else(list).unwrap_or_else(|| value.to_string().into())
    }
    let checked = |(key, value): (&str, &Dynamic)| match PrintSettings::field(key)? {
        field if field.job_only => Err(SettingsError::JobOnly { key: field.key }),
        field => Ok((key.to_owned(), field.check(&json(value))?)),
    };
    Ok(values.iter().map(|(key, value)| checked((key, value))).collect::<Result<_, _>>()?)
}

pub fn lay(figure: &Figure, settings: Overrides) -> Result<(), CallError> {
    if settings.contains_key(key!(layer_height_mm).name()) {
        return Err(CallError::LayerHeightOfShape);
    }
    // Figures with the same settings, one after another, are one shape.
    let earlier = RUN.with_borrow_mut(|run| run.shapes.pop_if(|last| last.settings == settings));
    let mut shape = earlier.unwrap_or(LayerShape { settings, ..LayerShape::default() });
    if !figure.region.is_empty() {
        let areas = [Figure::new(shape.region, Vec::new())?, Figure { paths: Default::default(), ..figure.clone() }];
        shape.region = Region::clone(&Figure::union(&areas)?.region);
    }
    charge(figure.point_count())?;
    shape.paths.extend_from_slice(&figure.paths);
    RUN.with_borrow_mut(|run| {
        if !shape.is_empty() {
            run.shapes.push(shape);
        }
        match run.shapes.len() {
            ..=MOST_SHAPES => Ok(()),
            _ => Err(CallError::TooManyShapes { most: MOST_SHAPES }),
        }
    })
}

/// A radius of zero or less gives nothing, so that a shape can taper to a point.
fn polygon(sides: f64, radius_mm: f64, start_deg: f64) -> Made {
    if !(3.0..=MOST_SIDES).contains(&sides) {
        return Err(CallError::Sides { most: MOST_SIDES });
    }
    let turn = DVec2::from_angle(start_deg.to_radians());
    Figure::within(
        solids::polygon(sides as u32, radius_mm.max(0.0)).into_iter().map(|corner| turn.rotate(corner)).collect(),
    )
}

fn rectangle(size_mm: DVec2) -> Made {
    Figure::within(Rect { min: size_mm / -2.0, max: size_mm / 2.0 }.corners().into())
}

fn text(words: &str, size_mm: f64) -> Made {
    Figure::new(lettering(words, size_mm)?.centred().region, Vec::new())
}

fn template(name: &str) -> Result<Template, CallError> {
    RUN.with_borrow_mut(|run| {
        let known = &run.inputs.templates;
        let template = known
            .get(name)
            .cloned()
            .ok_or_else(|| CallError::UnknownMesh { name: name.into(), known: known.keys().cloned().collect() })?;
        run.declared.note_mesh(name.into());
        Ok(template)
    })
}

fn section(name: &str, z_mm: f64) -> Made {
    let Template { mesh, pose, .. } = template(name)?;
    let cut = || Cutter::new(&mesh, pose, &[z_mm]).section(0, SECTION_RESOLUTION_MM).region;
    Figure::new(CUTTING.as_ref().ok_or(CallError::NoThread)?.install(cut), Vec::new())
}
