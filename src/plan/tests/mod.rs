//! Each stage of planning, from strokes that are given as plain data to the actions that lay them.

mod heat;
mod order;
mod processes;
mod scripts;

use glam::DVec2;

use super::{Action, Plan, StepKind};
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::overrides;
use crate::slice::tests::document;
use crate::slice::{Island, Layer, RegionSettings, Role, Sliced};

const HEIGHT_MM: f64 = 0.2;

/// Straight lines that one tool may lay in any order.
type Lines = (u32, Vec<[DVec2; 2]>);

/// A line along X, counted from 100, 100.
fn line(y_mm: f64, length_mm: f64) -> [DVec2; 2] {
    [DVec2::new(100.0, 100.0 + y_mm), DVec2::new(100.0 + length_mm, 100.0 + y_mm)]
}

/// A document without parts, whose tools prime in place.
fn bare(machine: &str, settings: &str) -> Document {
    document(machine, [], &format!("prime_tower=false label_objects=false {settings}"))
}

/// One object, with these lines in each of its layers.
fn drawn(document: &Document, layers: &[Vec<Lines>]) -> Sliced {
    let mut settings: Vec<RegionSettings> = Vec::new();
    let mut island = |z_mm: f64, (tool, lines): &Lines| {
        let print = document.machine.resolve(&document.settings, &[&overrides! { tool: *tool }]).unwrap();
        settings.push(RegionSettings::new(&document.machine, print).unwrap());
        let bead = settings[settings.len() - 1].bead(HEIGHT_MM);
        let runs = lines.iter().map(|ends| vec![bead.line(Role::Solid, ends, bead.spacing_mm)]).collect();
        Island { object: Some(0), ..Island::plain(settings.len() - 1, *tool, z_mm, Region::EMPTY, vec![runs]) }
    };
    let layer = |(number, tools): (u32, &Vec<Lines>)| {
        let z_mm = HEIGHT_MM * f64::from(number);
        Layer { z_mm, height_mm: HEIGHT_MM, islands: tools.iter().map(|lines| island(z_mm, lines)).collect() }
    };
    let layers = (1..).zip(layers).map(layer).collect();
    Sliced {
        settings,
        objects: vec!["lines".into()],
        layers,
        lift_mm: 0.0,
        pauses: Vec::new(),
        is_nonplanar: false,
        findings: Vec::new(),
        scaffolds: Vec::new(),
    }
}

fn plan<'a>(document: &'a Document, layers: &[Vec<Lines>]) -> Plan<'a> {
    Plan::new(document, drawn(document, layers), &Progress::default()).unwrap()
}

/// The actions of each layer, without the job's start and end.
fn layer_actions(plan: &Plan) -> Vec<Vec<Action>> {
    plan.steps().filter(|step| matches!(step.kind, StepKind::Layer { .. })).map(|step| step.actions).collect()
}
