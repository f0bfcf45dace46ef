//! What a machine adds to the picture: its build volume, each tool's reach, and the places that upkeep uses.

use egui::Color32;
use glam::{DVec2, DVec3};

use super::scene::Bead;
use crate::app::theme::{Tokens, tool_colour};
use crate::geometry::Bounds;
use crate::project::Document;

const MARK_HALF_MM: f64 = 4.0;
const AXIS_MM: f64 = 20.0;

/// A named place on the bed.
pub struct Mark {
    pub at: DVec3,
    pub label: String,
    pub colour: Color32,
}

pub fn marks(document: &Document, tokens: &Tokens) -> Vec<Mark> {
    let mut marks = Vec::new();
    for (number, tool) in (0..).zip(&document.machine.tools) {
        let places = [
            (if tool.head.bucket_at().is_some() { "bucket" } else { "dump" }, tool.head.dump_at_mm),
            ("brush", tool.head.brush_at_mm.map(DVec3::truncate)),
        ];
        for (name, at) in places.into_iter().filter_map(|(name, at)| Some((name, at?.extend(0.0)))) {
            match marks.iter_mut().find(|mark: &&mut Mark| mark.at == at) {
                Some(shared) => shared.label = format!("Shared {name}"),
                None => marks.push(Mark { at, label: format!("T{number} {name}"), colour: tool_colour(number) }),
            }
        }
    }
    let job = document.machine.job_settings(&document.settings).unwrap_or_default();
    let tower = job.prime_tower_at_mm.filter(|_| job.prime_tower != Some(false));
    marks.extend(tower.map(|at| Mark { at: at.extend(0.0), label: "Prime tower".into(), colour: tokens.weak_text }));
    marks
}

pub fn guides(document: &Document, marks: &[Mark], tokens: &Tokens) -> Vec<Bead> {
    let machine = &document.machine;
    let volume = machine.build_volume();
    let mut lines = Vec::new();
    // Of lines that coincide, the first drawn shows.
    for (axis, colour) in DVec3::AXES.into_iter().zip(tokens.axes) {
        lines.push(Bead::new(glam::Vec3::ZERO, (axis * AXIS_MM).as_vec3(), 0.6, 0.6, colour));
    }
    let (floor, ceiling) = (corners(volume, 0.0), corners(volume, volume.max.z));
    let faint = tokens.grid.lerp_to_gamma(tokens.viewport, 0.5);
    lines.extend(outline(floor, tokens.grid).chain(outline(ceiling, faint)));
    lines.extend(floor.iter().zip(ceiling).map(|(low, high)| Bead::line(low.as_vec3(), high.as_vec3(), faint)));
    for (number, tool) in (0..).zip(&machine.tools) {
        let reach = corners(machine.reach(&tool.head), 0.0);
        lines.extend(outline(reach, tool_colour(number)).filter(|_| reach != floor));
    }
    for mark in marks {
        lines.extend(outline(
            corners(Bounds { min: mark.at - MARK_HALF_MM, max: mark.at + MARK_HALF_MM }, 0.0),
            mark.colour,
        ));
    }
    lines
}

fn corners(Bounds { min, max }: Bounds, z_mm: f64) -> [DVec3; 4] {
    [(min.x, min.y), (max.x, min.y), (max.x, max.y), (min.x, max.y)].map(|corner| DVec2::from(corner).extend(z_mm))
}

fn outline(corners: [DVec3; 4], colour: Color32) -> impl Iterator<Item = Bead> {
    (0..4).map(move |side| Bead::line(corners[side].as_vec3(), corners[(side + 1) % 4].as_vec3(), colour))
}
