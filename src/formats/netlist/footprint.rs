//! A footprint as plain data, and KiCad's `module` and `footprint` records, in a `.kicad_mod` file or on a board.

use glam::{DAffine3, DQuat, DVec2, DVec3, EulerRot};
use serde::{Deserialize, Serialize};

use super::fault;
use super::tree::{Node, Quoting};
use crate::formats::{FormatError, limits, text};
use crate::geometry::{DisjointSets, Rect};

const LARGEST_MM: f64 = 1000.0;
const INCH_MM: f64 = 25.4;
const CIRCLE_SIDES: u32 = 24;
/// Copper shapes this near each other touch.
const TOUCH_MM: f64 = 1e-3;

/// Unrotated, and seen from the component's side, with Y up. The origin is the footprint's own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Footprint {
    pub name: String,
    /// A pin may have several, and several pins may share one place.
    pub pads: Vec<FootprintPad>,
    /// Those of no pin: for pegs and screws.
    pub holes: Vec<Hole>,
    /// Points of the body's drawing, in no order. Empty if there is none.
    pub outline: Vec<DVec2>,
    pub polarity: Option<Polarity>,
    pub models: Vec<ModelReference>,
    /// Groups of pins that the footprint's own copper joins. Nothing is fitted there to do it.
    pub net_ties: Vec<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FootprintPad {
    pub pin: String,
    /// The middle of its hole, or else of its copper.
    pub at: DVec2,
    /// Along X and Y, around the copper as it is turned.
    pub size_mm: DVec2,
    /// The narrower side of a slot.
    pub drill_mm: Option<f64>,
    /// Its copper lies only on the far side of the board.
    pub is_on_back: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hole {
    pub at: DVec2,
    pub diameter_mm: f64,
}

/// The pin that a polarised component has its mark at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Polarity {
    Cathode(String),
    Positive(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModelReference {
    /// As the file has it, with variables such as `${KICAD6_3DMODEL_DIR}`.
    pub path: String,
    /// From the model in millimetres.
    pub footprint_from_model: DAffine3,
}

impl FootprintPad {
    /// `size_mm` is that of the pad before it is turned.
    pub fn new(pin: impl Into<String>, at: DVec2, size_mm: DVec2, angle_deg: f64, drill_mm: Option<f64>) -> Self {
        let turn = DVec2::from_angle(angle_deg.to_radians()).abs();
        let size_mm = DVec2::new(turn.dot(size_mm.abs()), turn.dot(DVec2::new(size_mm.y, size_mm.x).abs()));
        Self { pin: pin.into(), at, size_mm, drill_mm, is_on_back: false }
    }

    pub fn copper(&self) -> Rect {
        Rect { min: self.at - self.size_mm / 2.0, max: self.at + self.size_mm / 2.0 }
    }
}

impl Polarity {
    /// By KiCad's rule that pad 1 is a diode's cathode, and the positive end of a capacitor or a battery.
    pub fn by_name(footprint: &str, pins: &[&str]) -> Option<Self> {
        if pins.iter().any(|pin| !matches!(*pin, "1" | "2")) || !pins.contains(&"1") || !pins.contains(&"2") {
            return None;
        }
        let name = footprint.rsplit(':').next().unwrap_or_default().to_uppercase();
        let starts = |words: &[&str]| words.iter().any(|word| name.starts_with(word));
        if starts(&["D_", "LED_", "LED-", "SOD-", "DIODE_"]) {
            Some(Self::Cathode("1".into()))
        } else {
            starts(&["CP_", "BATTERY"]).then(|| Self::Positive("1".into()))
        }
    }
}

pub fn read_footprint(text: &str) -> Result<Footprint, FormatError> {
    limits::NETLIST_BYTES.check(text.len())?;
    let file = Node::from_expressions(text, Quoting::Escaped)?;
    let root = file.child("module").map_or_else(|| file.required("footprint"), Ok)?;
    let angle_deg = root.child("at").map_or(Ok(0.0), angle_deg)?;
    Footprint::from_node(root, angle_deg, root.text("layer") == "B.Cu")
}

impl Footprint {
    /// Reads a `module` or `footprint` record. A board gives each pad's angle with the footprint's own added, which is
    /// `angle_deg` as the file has it, and stores a footprint on its back mirrored in Y.
    pub(super) fn from_node(root: &Node, angle_deg: f64, is_on_back: bool) -> Result<Self, FormatError> {
        let view = View { angle_deg, is_on_back };
        let mut footprint = Self { name: root.value(0).into(), ..Self::default() };
        for pad in root.all("pad") {
            footprint.add_pad(pad, view)?;
            limits::PINS.check(footprint.pads.len() + footprint.holes.len())?;
        }
        // The fabrication drawing is the body itself. The other two lie around it.
        for layer in ["Fab", "CrtYd", "SilkS"] {
            if footprint.outline.len() < 3 {
                footprint.outline = view.shapes(root, layer)?.concat();
            }
        }
        footprint.models = root.all("model").filter(|model| !is_hidden(model)).map(model).collect::<Result<_, _>>()?;
        footprint.net_ties = footprint.ties(root, view)?;
        let pins: Vec<&str> = footprint.pads.iter().map(|pad| pad.pin.as_str()).collect();
        footprint.polarity = Polarity::by_name(&footprint.name, &pins);
        Ok(footprint)
    }

    fn add_pad(&mut self, node: &Node, view: View) -> Result<(), FormatError> {
        let (pin, kind, place) = (node.value(0), node.value(1), node.required("at")?);
        if !["smd", "connect", "thru_hole", "np_thru_hole"].contains(&kind) {
            return Err(fault(node.line, format!("{kind:?} is no kind of pad")));
        }
        let (mut at, size_mm) = (view.point(place)?, view.point(node.required("size")?)?.abs());
        let own_deg = (angle_deg(place)? - view.angle_deg) * if view.is_on_back { -1.0 } else { 1.0 };
        let drill_mm = node.child("drill").filter(|_| kind.ends_with("thru_hole")).map(drill_mm).transpose()?.flatten();
        if let (None, Some(offset)) = (drill_mm, node.child("drill").and_then(|drill| drill.child("offset"))) {
            at += DVec2::from_angle(own_deg.to_radians()).rotate(view.point(offset)?);
        }
        if pin.is_empty() || kind == "np_thru_hole" {
            self.holes.extend(drill_mm.map(|diameter_mm| Hole { at, diameter_mm }));
            return Ok(());
        }
        let layers = node.child("layers").map_or(&[][..], |layers| &layers.values);
        // Old boards name their copper layers freely, but never their masks.
        let is_on = |side: &str| layers.iter().any(|layer| layer.starts_with(side) || layer.starts_with('*'));
        let is_stencil = |layer: &String| layer.ends_with(".Paste") || layer.ends_with(".Mask");
        if drill_mm.is_none() && !layers.is_empty() && layers.iter().all(is_stencil) {
            return Ok(());
        }
        let [near, far] = view.sides();
        let is_on_back = drill_mm.is_none() && is_on(far) && !is_on(near);
        // A circle is as wide at any angle.
        let own_deg = if node.value(2) == "circle" { 0.0 } else { own_deg };
        self.pads.push(FootprintPad { is_on_back, ..FootprintPad::new(pin, at, size_mm, own_deg, drill_mm) });
        Ok(())
    }

    /// KiCad 7 lists the groups. Before that a keyword marked the footprint, and its copper shows which pads are joined.
    fn ties(&self, root: &Node, view: View) -> Result<Vec<Vec<String>>, FormatError> {
        if let Some(groups) = root.child("net_tie_pad_groups") {
            let pins = |group: &String| group.split(',').map(|pin| pin.trim().to_owned()).collect();
            return Ok(groups.values.iter().map(pins).collect());
        }
        if !root.text("tags").to_lowercase().starts_with("net tie") {
            return Ok(Vec::new());
        }
        let drawn = view.shapes(root, "Cu")?.into_iter().map(|points| points.into_iter().collect::<Rect>());
        let copper: Vec<Rect> = self.pads.iter().map(FootprintPad::copper).chain(drawn).collect();
        limits::PINS.check(copper.len())?;
        let mut sets = DisjointSets::new(copper.len());
        for (index, a) in copper.iter().enumerate() {
            let touches = |b: &Rect| (a.min - b.max).max(b.min - a.max).max_element() < TOUCH_MM;
            (0..index).filter(|&other| touches(&copper[other])).for_each(|other| sets.join(index, other));
        }
        let mut groups = std::collections::BTreeMap::<usize, Vec<String>>::new();
        for (index, pad) in self.pads.iter().enumerate() {
            groups.entry(sets.find(index)).or_default().push(pad.pin.clone());
        }
        Ok(groups.into_values().filter(|pins| pins.iter().any(|pin| *pin != pins[0])).collect())
    }
}

/// How a record lies in its file.
#[derive(Clone, Copy)]
struct View {
    angle_deg: f64,
    is_on_back: bool,
}

impl View {
    /// The start of the layers' names on the component's side, and on the other.
    fn sides(self) -> [&'static str; 2] {
        if self.is_on_back { ["B.", "F."] } else { ["F.", "B."] }
    }

    fn point(self, node: &Node) -> Result<DVec2, FormatError> {
        Ok(DVec2::new(number(node, 0)?, number(node, 1)? * if self.is_on_back { 1.0 } else { -1.0 }))
    }

    /// The points of each shape on one layer of the component's side.
    fn shapes(self, root: &Node, layer: &str) -> Result<Vec<Vec<DVec2>>, FormatError> {
        let is_on_layer = |shape: &&Node| shape.text("layer").strip_prefix(self.sides()[0]) == Some(layer);
        let drawn = root.children.iter().filter(|shape| shape.name.starts_with("fp_") && !shape.name.contains("text"));
        drawn.filter(is_on_layer).map(|shape| self.points(shape)).collect()
    }

    fn points(self, shape: &Node) -> Result<Vec<DVec2>, FormatError> {
        let named = |name: &str| self.point(shape.required(name)?);
        let swept = |centre: DVec2, from: DVec2, sweep_deg: f64| {
            let turn = |step: u32| (sweep_deg * f64::from(step) / f64::from(CIRCLE_SIDES)).to_radians();
            (0..=CIRCLE_SIDES).map(|step| centre + DVec2::from_angle(turn(step)).rotate(from - centre)).collect()
        };
        Ok(match (shape.name.as_str(), shape.child("angle")) {
            ("fp_line", _) => vec![named("start")?, named("end")?],
            ("fp_rect", _) => [named("start")?, named("end")?].into_iter().collect::<Rect>().corners().into(),
            ("fp_circle", _) => swept(named("center")?, named("end")?, 360.0),
            // Up to KiCad 5, an arc starts at its centre, and runs clockwise.
            ("fp_arc", Some(angle)) => {
                swept(named("start")?, named("end")?, number(angle, 0)? * if self.is_on_back { 1.0 } else { -1.0 })
            }
            ("fp_arc", None) => {
                let through = [named("start")?, named("mid")?, named("end")?];
                arc(through).map_or(through.into(), |(centre, sweep_deg)| swept(centre, through[0], sweep_deg))
            }
            _ => shape.listed("pts", "xy").map(|point| self.point(point)).collect::<Result<_, _>>()?,
        })
    }
}

/// The centre and the sweep of the arc through three points, unless they lie all but in a line.
fn arc([start, middle, end]: [DVec2; 3]) -> Option<(DVec2, f64)> {
    let (a, b) = (middle - start, end - start);
    let centre = start + (b * a.length_squared() - a * b.length_squared()).perp() / (-2.0 * a.perp_dot(b));
    let sweep_deg = (start - centre).angle_to(end - centre).to_degrees().rem_euclid(360.0);
    (centre.distance(start) < LARGEST_MM).then_some((centre, sweep_deg - if a.perp_dot(b) < 0.0 { 360.0 } else { 0.0 }))
}

fn number(node: &Node, index: usize) -> Result<f64, FormatError> {
    let number = text::number(node.value(index)).filter(|number| number.abs() <= LARGEST_MM);
    number.ok_or_else(|| fault(node.line, text::not_a_number(node.value(index))))
}

/// Of an `at` record, which may leave it out.
fn angle_deg(place: &Node) -> Result<f64, FormatError> {
    if matches!(place.value(2), "" | "unlocked") { Ok(0.0) } else { number(place, 2) }
}

fn drill_mm(drill: &Node) -> Result<Option<f64>, FormatError> {
    let sizes = (0..drill.values.len()).filter(|&index| drill.value(index) != "oval").map(|index| number(drill, index));
    Ok(sizes.collect::<Result<Vec<_>, _>>()?.into_iter().reduce(f64::min).filter(|&mm| mm > 0.0))
}

fn is_hidden(model: &Node) -> bool {
    model.value(1) == "hide" || model.text("hide") == "yes"
}

fn model(node: &Node) -> Result<ModelReference, FormatError> {
    let vector = |name: &str, usual: DVec3| match node.child(name).and_then(|record| record.child("xyz")) {
        Some(xyz) => Ok::<_, FormatError>(DVec3::new(number(xyz, 0)?, number(xyz, 1)?, number(xyz, 2)?)),
        None => Ok(usual),
    };
    // The older `at` is in inches, and the angles run clockwise.
    let offset_mm = vector("offset", vector("at", DVec3::ZERO)? * INCH_MM)?;
    let angles_rad = -vector("rotate", DVec3::ZERO)?.map(f64::to_radians);
    let turn = DQuat::from_euler(EulerRot::ZYX, angles_rad.z, angles_rad.y, angles_rad.x);
    let footprint_from_model = DAffine3::from_scale_rotation_translation(vector("scale", DVec3::ONE)?, turn, offset_mm);
    Ok(ModelReference { path: node.value(0).into(), footprint_from_model })
}

#[cfg(test)]
mod tests;
