//! The options of `inlay route` that say where components should go.

use glam::{DQuat, DVec3};

use super::values::numbers;
use super::{Failure, ValueError};
use crate::circuit::{Circuit, KeepOut, Kept, Nearness, Pose, Rating, Side, USUAL_NEARNESS_MM};
use crate::geometry::Bounds;

/// The sizes that a keep-out may have.
const KEEP_OUT_MM: std::ops::RangeInclusive<f64> = 0.1..=1000.0;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Placement options")]
pub(super) struct PlacementOptions {
    /// Keeps every component where the board has it, as seen from above
    #[arg(long)]
    keep_placement: bool,
    /// Keeps only the board's connectors where they are
    #[arg(long, conflicts_with = "keep_placement")]
    keep_connectors: bool,
    /// Lets components look out of a face: top, left, right, front or back (D1,D2=front); may be repeated
    #[arg(long = "face", value_name = "COMPONENTS=SIDE", value_parser = face)]
    faces: Vec<(Vec<String>, Side)>,
    /// Puts components at an edge: left, right, front or back (J1=left); may be repeated
    #[arg(long = "edge", value_name = "COMPONENTS=SIDE", value_parser = edge)]
    edges: Vec<(Vec<String>, Side)>,
    /// Keeps components within 5 mm of another, or within so many (C1,C2=U1:3); may be repeated
    #[arg(long = "near", value_name = "COMPONENTS=COMPONENT[:MM]", value_parser = near)]
    nears: Vec<(Vec<String>, Nearness)>,
    /// Keeps a box free, between two corners in the body's own coordinates; may be repeated
    #[arg(long = "keep-out", value_name = "X,Y,Z:X,Y,Z", value_parser = corners, allow_hyphen_values = true)]
    keep_outs: Vec<Bounds>,
    /// Widens nets to carry a current, or to keep under a resistance (VCC,GND=2A or OUT=0.1ohm); may be repeated
    #[arg(long = "rate", value_name = "NETS=LIMIT", value_parser = rating)]
    ratings: Vec<(Vec<String>, Limit)>,
    /// With a project as the body: gives up the places and traces that are not locked
    #[arg(long)]
    anew: bool,
}

#[derive(Clone, Copy, Debug)]
enum Limit {
    Amperes(f64),
    Ohms(f64),
}

fn rating(text: &str) -> Result<(Vec<String>, Limit), ValueError> {
    let parsed = of_components(text).and_then(|(nets, limit)| {
        let limit = limit.to_lowercase().replace(',', ".");
        let number = |unit: &str| limit.strip_suffix(unit)?.trim().parse::<f64>().ok();
        let amperes = number("a").filter(|a| Rating::CURRENTS_A.contains(a)).map(Limit::Amperes);
        let ohms = number("ohm").or(number("ω")).filter(|ohm| Rating::RESISTANCES_OHM.contains(ohm)).map(Limit::Ohms);
        Some((nets, amperes.or(ohms)?))
    });
    parsed.ok_or(ValueError::Form("the nets, then = and 0.001 to 100 with A, or 0.001 or more with ohm"))
}

fn of_components(text: &str) -> Option<(Vec<String>, &str)> {
    let (references, value) = text.rsplit_once('=')?;
    Some((references.split(',').map(|reference| reference.trim().into()).collect(), value.trim()))
}

fn side(text: &str, sides: &[Side]) -> Option<(Vec<String>, Side)> {
    let (references, name) = of_components(text)?;
    Some((references, *sides.iter().find(|side| side.name().eq_ignore_ascii_case(name))?))
}

fn face(text: &str) -> Result<(Vec<String>, Side), ValueError> {
    side(text, &Side::FACES).ok_or(ValueError::Form("the references, then = and top, left, right, front or back"))
}

fn edge(text: &str) -> Result<(Vec<String>, Side), ValueError> {
    side(text, &Side::EDGES).ok_or(ValueError::Form("the references, then = and left, right, front or back"))
}

fn near(text: &str) -> Result<(Vec<String>, Nearness), ValueError> {
    let (references, other) = of_components(text).ok_or(ValueError::Form("the references, then = and another"))?;
    let (component, within_mm) = match other.rsplit_once(':') {
        Some((component, mm)) => (component, mm.trim().replace(',', ".").parse().ok()),
        None => (other, Some(USUAL_NEARNESS_MM)),
    };
    let [least_mm, most_mm] = [0.0, *KEEP_OUT_MM.end()];
    let within_mm =
        within_mm.filter(|mm| (least_mm..=most_mm).contains(mm)).ok_or(ValueError::Length { least_mm, most_mm })?;
    Ok((references, Nearness { component: component.trim().into(), within_mm }))
}

fn corners(text: &str) -> Result<Bounds, ValueError> {
    let (one, other) = text.split_once(':').ok_or(ValueError::Form("two corners, with : between them"))?;
    let bounds = Bounds::from_iter([numbers(one)?, numbers(other)?].map(DVec3::from));
    let is_sized = bounds.size().to_array().iter().all(|mm| KEEP_OUT_MM.contains(mm));
    is_sized.then_some(bounds).ok_or(ValueError::Length { least_mm: *KEEP_OUT_MM.start(), most_mm: *KEEP_OUT_MM.end() })
}

impl PlacementOptions {
    pub(super) fn kept(&self) -> Option<Kept> {
        self.keep_placement.then_some(Kept::All).or(self.keep_connectors.then_some(Kept::Connectors))
    }

    /// `shift` has moved the body from its own coordinates onto the bed.
    pub(super) fn apply(&self, circuit: &mut Circuit, shift: DVec3) -> Result<(), Failure> {
        let sided = self.faces.iter().chain(&self.edges).flat_map(|(references, _)| references);
        let tied = self.nears.iter().flat_map(|(references, near)| references.iter().chain([&near.component]));
        if let Some(absent) = sided.chain(tied).find(|reference| circuit.component(reference).is_none()) {
            return Err(Failure::Usage(format!("the circuit has no component {absent:?}")));
        }
        for (references, side) in &self.faces {
            references.iter().for_each(|reference| circuit.constrain(reference, |own| own.face = Some(*side)));
        }
        for (references, side) in &self.edges {
            references.iter().for_each(|reference| circuit.constrain(reference, |own| own.edge = Some(*side)));
        }
        for (references, near) in &self.nears {
            references.iter().for_each(|reference| circuit.constrain(reference, |own| own.near = Some(near.clone())));
        }
        for bounds in &self.keep_outs {
            let keep_out =
                KeepOut { pose: Pose { at: bounds.center() + shift, turn: DQuat::IDENTITY }, size_mm: bounds.size() };
            if !circuit.keep_outs.contains(&keep_out) {
                circuit.keep_outs.push(keep_out);
            }
        }
        for (name, limit) in self.ratings.iter().flat_map(|(nets, limit)| nets.iter().map(move |name| (name, limit))) {
            let net =
                circuit.net_index(name).ok_or_else(|| Failure::Usage(format!("the circuit has no net {name:?}")))?;
            match *limit {
                Limit::Amperes(a) => circuit.nets[net].rating.current_a = Some(a),
                Limit::Ohms(ohm) => circuit.nets[net].rating.most_ohm = Some(ohm),
            }
            circuit.unroute(&[net]);
        }
        if self.anew {
            circuit.unroute(&Vec::from_iter(0..circuit.nets.len()));
            for index in (0..circuit.components.len()).filter(|&index| !circuit.is_held(index)).collect::<Vec<usize>>()
            {
                circuit.components[index].pose = None;
            }
        }
        Ok(())
    }
}
