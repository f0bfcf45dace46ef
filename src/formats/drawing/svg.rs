//! SVG: shapes and paths with their transforms, units and references. Filled shapes are areas; the rest are bare lines.

use std::collections::HashMap;
use std::str::FromStr;

use glam::{DAffine2, DVec2};
use kurbo::{PathEl, Point, Shape};
use svgtypes::{
    Length, LengthUnit, PathParser, PathSegment, PointsParser, SimplePathSegment, SimplifyingPathParser, Transform,
    ViewBox,
};

use super::{Budget, Drawing, Polyline};
use crate::formats::xml::{Element, Xml};
use crate::formats::{FormatError, limits};
use crate::geometry::Region;

/// How far the curves that stand for a circle of radius 1 may stray from it.
const UNIT_CIRCLE_ERROR: f64 = 1e-5;
const MM_PER_PX: f64 = 25.4 / 96.0;

/// The names are in lower case.
struct Node {
    name: String,
    attributes: HashMap<String, String>,
    children: Vec<Node>,
    /// In the text, for messages.
    offset: usize,
}

impl Node {
    fn read(xml: &mut Xml, element: &Element, sheet: &mut String, count: &mut usize) -> Result<Self, FormatError> {
        *count += 1;
        limits::DRAWING_POINTS.check(*count)?;
        if element.is("style") {
            sheet.push_str(&xml.text(element));
        }
        let attributes = element.attributes().map(|(name, value)| (name.to_ascii_lowercase(), value)).collect();
        let name = element.name().to_ascii_lowercase();
        let mut node = Self { name, attributes, children: Vec::new(), offset: xml.offset() };
        while let Some(child) = xml.child(element)? {
            node.children.push(Self::read(xml, &child, sheet, count)?);
        }
        Ok(node)
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(|value| value.trim())
    }

    fn index<'a>(&'a self, by_id: &mut HashMap<&'a str, &'a Self>) {
        by_id.extend(self.get("id").map(|id| (id, self)));
        self.children.iter().for_each(|child| child.index(by_id));
    }

    /// `whole` is what 100 % stands for.
    fn length(&self, name: &str, whole: f64) -> Option<f64> {
        let Length { number, unit } = self.get(name)?.to_ascii_lowercase().replace(',', ".").parse().ok()?;
        let unit_px = match unit {
            LengthUnit::Mm => 1.0 / MM_PER_PX,
            LengthUnit::Cm => 10.0 / MM_PER_PX,
            LengthUnit::In => 96.0,
            LengthUnit::Pt => 96.0 / 72.0,
            LengthUnit::Pc | LengthUnit::Em => 16.0,
            LengthUnit::Percent => whole / 100.0,
            _ => 1.0,
        };
        Some(number * unit_px)
    }

    fn pair(&self, x: &str, y: &str, page: DVec2) -> DVec2 {
        DVec2::new(self.length(x, page.x).unwrap_or(0.0), self.length(y, page.y).unwrap_or(0.0))
    }
}

/// What an element takes from those around it.
#[derive(Clone, Copy)]
struct Context {
    mm_from_own: DAffine2,
    /// The size of the nearest viewport; zero where the file states none.
    page: DVec2,
    is_filled: bool,
    is_even_odd: bool,
    is_visible: bool,
    depth: usize,
}

struct Reader<'a> {
    text: &'a str,
    by_id: HashMap<&'a str, &'a Node>,
    /// Declarations by simple selector: a name, `.class` or `#id`.
    rules: HashMap<&'a str, Vec<&'a str>>,
    budget: Budget,
    fills: Vec<Region>,
    lines: Vec<Polyline>,
    drawing: Drawing,
}

pub fn read(text: &str) -> Result<Drawing, FormatError> {
    let (mut xml, root) = Xml::open(text).ok().filter(|(_, root)| root.is("svg")).ok_or(FormatError::NotADrawing)?;
    let mut sheet = String::new();
    let root = Node::read(&mut xml, &root, &mut sheet, &mut 0)?;
    let (by_id, rules, budget, fills, lines, drawing) = Default::default();
    let mut reader = Reader { text, by_id, rules, budget, fills, lines, drawing };
    root.index(&mut reader.by_id);
    for (selectors, declarations) in sheet.split('}').filter_map(|rule| rule.split_once('{')) {
        selectors.split(',').for_each(|selector| reader.rules.entry(selector.trim()).or_default().push(declarations));
    }
    let mm_from_own = DAffine2::from_scale(DVec2::new(MM_PER_PX, -MM_PER_PX));
    let page = DVec2::ZERO;
    reader
        .visit(&root, Context { mm_from_own, page, is_filled: true, is_even_odd: false, is_visible: true, depth: 0 })?;
    reader.drawing.region = Region::union_of(&reader.fills);
    reader.drawing.add_lines(reader.lines);
    Ok(reader.drawing)
}

impl<'a> Reader<'a> {
    /// The `style` attribute wins over the style sheet, and that over a plain attribute.
    fn property(&self, node: &'a Node, name: &str) -> Option<&'a str> {
        let classes = node.get("class").unwrap_or_default().split_whitespace().map(|class| format!(".{class}"));
        let selectors = [node.name.clone()].into_iter().chain(classes).chain(node.get("id").map(|id| format!("#{id}")));
        let rules = selectors.filter_map(|selector| self.rules.get(selector.as_str())).flatten().copied();
        let declarations = rules.chain(node.get("style")).flat_map(|rule| rule.split(';'));
        let stated = declarations.filter_map(|each| each.split_once(':')).rfind(|(key, _)| key.trim() == name);
        stated.map(|(_, value)| value.trim()).or(node.get(name)).filter(|value| *value != "inherit")
    }

    fn visit(&mut self, node: &'a Node, mut context: Context) -> Result<(), FormatError> {
        context.depth += 1;
        self.budget.place(context.depth)?;
        if self.property(node, "display") == Some("none") {
            return Ok(());
        }
        let stated = |name: &str, test: fn(&str) -> bool, inherited| self.property(node, name).map_or(inherited, test);
        context.is_filled = stated("fill", |fill| !matches!(fill, "none" | "transparent"), context.is_filled);
        context.is_even_odd = stated("fill-rule", |rule| rule == "evenodd", context.is_even_odd);
        context.is_visible = stated("visibility", |value| value == "visible", context.is_visible);
        if let Some(transform) = node.get("transform") {
            let Transform { a, b, c, d, e, f } =
                Transform::from_str(transform).map_err(|cause| self.fault(node, "transform", cause))?;
            context.mm_from_own *= DAffine2::from_cols_array(&[a, b, c, d, e, f]);
        }
        if ["clip-path", "mask"].iter().any(|name| self.property(node, name).is_some_and(|value| value != "none")) {
            self.drawing.leave_out("clipping");
        }
        match node.name.as_str() {
            "svg" => self.visit_children(node, viewport(node, node, context)),
            "g" | "a" | "switch" => self.visit_children(node, context),
            "use" => match node.get("href").and_then(|link| self.by_id.get(link.strip_prefix('#')?)).copied() {
                Some(symbol) if symbol.name == "symbol" => self.visit_children(symbol, viewport(node, symbol, context)),
                Some(target) => {
                    context.mm_from_own *= DAffine2::from_translation(node.pair("x", "y", context.page));
                    self.visit(target, context)
                }
                None => Ok(()),
            },
            "text" | "image" => {
                self.drawing.leave_out(&node.name);
                Ok(())
            }
            _ if context.is_visible => self.draw(node, context),
            _ => Ok(()),
        }
    }

    fn visit_children(&mut self, node: &'a Node, context: Context) -> Result<(), FormatError> {
        node.children.iter().try_for_each(|child| self.visit(child, context))
    }

    fn fault(&self, node: &Node, what: &str, cause: svgtypes::Error) -> FormatError {
        FormatError::at(self.text, node.offset, format!("the {what} of a <{}> is unusable: {cause}", node.name))
    }

    fn draw(&mut self, node: &Node, context: Context) -> Result<(), FormatError> {
        let curves = curves(node, context.page).map_err(|cause| self.fault(node, "data", cause))?;
        let lines = self.budget.flatten(&curves, context.mm_from_own)?;
        // What has no width to fill, such as a single stroke, is a line whatever its fill.
        let (rings, bare): (Vec<_>, Vec<_>) =
            lines.into_iter().partition(|line| context.is_filled && line.points.len() > 2);
        let rings: Vec<_> = rings.into_iter().map(|line| line.points).collect();
        self.fills.push(if context.is_even_odd {
            Region::from_rings_even_odd(&rings)
        } else {
            Region::from_rings(&rings)
        });
        self.lines.extend(bare);
        Ok(())
    }
}

/// Fits the `viewBox` of `content` into the place and size that `frame` gives.
fn viewport(frame: &Node, content: &Node, mut context: Context) -> Context {
    let size = frame.pair("width", "height", context.page);
    context.mm_from_own *= DAffine2::from_translation(frame.pair("x", "y", context.page));
    context.page = size;
    if let Some(view) = content.get("viewbox").and_then(|view| ViewBox::from_str(view).ok()) {
        context.page = DVec2::new(view.w, view.h);
        let scale = match (size / context.page).to_array() {
            [x, y] if x > 0.0 && y > 0.0 && content.get("preserveaspectratio") == Some("none") => DVec2::new(x, y),
            scales => DVec2::splat(scales.into_iter().filter(|&scale| scale > 0.0).reduce(f64::min).unwrap_or(1.0)),
        };
        let margin = (size - context.page * scale).max(DVec2::ZERO) / 2.0;
        context.mm_from_own *=
            DAffine2::from_scale_angle_translation(scale, 0.0, margin - DVec2::new(view.x, view.y) * scale);
    }
    context
}

fn curves(node: &Node, page: DVec2) -> Result<Vec<PathEl>, svgtypes::Error> {
    let point = |x: &str, y: &str| Point::from(<(f64, f64)>::from(node.pair(x, y, page)));
    let ellipse = |radii: DVec2| {
        let fitted = kurbo::Affine::new([radii.x, 0.0, 0.0, radii.y, point("cx", "cy").x, point("cx", "cy").y]);
        kurbo::Circle::new(Point::ZERO, 1.0).path_elements(UNIT_CIRCLE_ERROR).map(|curve| fitted * curve).collect()
    };
    Ok(match node.name.as_str() {
        "path" => path(node.get("d").unwrap_or_default())?,
        "circle" => ellipse(DVec2::splat(node.length("r", page.length() / 2f64.sqrt()).unwrap_or(0.0))),
        "ellipse" => ellipse(node.pair("rx", "ry", page)),
        "line" => vec![PathEl::MoveTo(point("x1", "y1")), PathEl::LineTo(point("x2", "y2"))],
        "polyline" | "polygon" => PointsParser::from(node.get("points").unwrap_or_default())
            .enumerate()
            .map(|(index, at)| if index == 0 { PathEl::MoveTo(at.into()) } else { PathEl::LineTo(at.into()) })
            .chain((node.name == "polygon").then_some(PathEl::ClosePath))
            .collect(),
        "rect" => {
            let (corner, size) = (point("x", "y"), node.pair("width", "height", page));
            let (rx, ry) = (node.length("rx", page.x), node.length("ry", page.y));
            let radii = DVec2::new(rx.or(ry).unwrap_or(0.0), ry.or(rx).unwrap_or(0.0)).min(size / 2.0);
            if radii.min_element() <= 0.0 {
                return Ok(kurbo::Rect::from_origin_size(corner, (size.x, size.y)).path_elements(0.1).collect());
            }
            let fitted = kurbo::Affine::new([radii.x, 0.0, 0.0, radii.y, corner.x, corner.y]);
            let unit = kurbo::RoundedRect::new(0.0, 0.0, size.x / radii.x, size.y / radii.y, 1.0);
            unit.path_elements(UNIT_CIRCLE_ERROR).map(|curve| fitted * curve).collect()
        }
        _ => Vec::new(),
    })
}

/// An arc is cut into curves as it is parsed, and an absurd one into more than memory holds. Its radii grow until it
/// spans its ends, so their ratio and the ends count too.
fn path(data: &str) -> Result<Vec<PathEl>, svgtypes::Error> {
    const LARGEST: f64 = 1e10;
    let is_absurd = |segment: PathSegment| match segment {
        PathSegment::EllipticalArc { rx, ry, x, y, .. } => {
            let ratios = if rx == 0.0 || ry == 0.0 { [1.0; 2] } else { [rx / ry, ry / rx] };
            [rx, ry, x, y].into_iter().chain(ratios).any(|number| number.abs() > LARGEST)
        }
        _ => false,
    };
    if PathParser::from(data).map_while(Result::ok).any(is_absurd) {
        return Err(svgtypes::Error::InvalidValue);
    }
    let is_near = |curve: &PathEl| curve.end_point().is_none_or(|end| end.x.abs().max(end.y.abs()) <= LARGEST);
    let curve = |segment| Some(path_element(segment)).filter(is_near).ok_or(svgtypes::Error::InvalidValue);
    SimplifyingPathParser::from(data).map(|segment| segment.and_then(curve)).collect()
}

fn path_element(segment: SimplePathSegment) -> PathEl {
    match segment {
        SimplePathSegment::MoveTo { x, y } => PathEl::MoveTo((x, y).into()),
        SimplePathSegment::LineTo { x, y } => PathEl::LineTo((x, y).into()),
        SimplePathSegment::Quadratic { x1, y1, x, y } => PathEl::QuadTo((x1, y1).into(), (x, y).into()),
        SimplePathSegment::CurveTo { x1, y1, x2, y2, x, y } => {
            PathEl::CurveTo((x1, y1).into(), (x2, y2).into(), (x, y).into())
        }
        SimplePathSegment::ClosePath => PathEl::ClosePath,
    }
}
