//! Whole jobs, from a document to its text, judged by reading that text back.

mod areas;
pub mod designs;
mod examples;
mod firmware;
mod graded;
mod motion;
mod nonplanar;
mod paste;
mod processes;
mod purging;
mod tools;

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, Vec2};

use super::{Summary, generate};
use crate::gcode::{Move, MoveKind, Program, Role};
use crate::geometry::{Mesh, Region, path};
use crate::progress::Progress;
use crate::project::{Assignment, Document, Part, PartId};
use crate::settings::presets;
use crate::slice::Cache;

/// A box with its lowest corner at `min`, counted from 100, 100, 0 on the bed.
pub fn block(min: [f64; 3], size: [f64; 3]) -> Mesh {
    let min = DVec3::from(min) + DVec3::new(100.0, 100.0, 0.0);
    Mesh::cuboid(min, min + DVec3::from(size))
}

pub fn moved(mesh: &Mesh, transform: DAffine3) -> Mesh {
    let mut moved = Mesh::default();
    moved.append(mesh, DAffine3::from_translation(DVec3::new(100.0, 100.0, 0.0)) * transform);
    moved
}

/// An upright cylinder that stands on the bed at 100, 100.
pub fn cylinder(radius_mm: f64, height_mm: f64) -> Mesh {
    let mesh = Mesh::cylinder(radius_mm, height_mm);
    moved(&mesh, DAffine3::from_translation(DVec3::Z * -mesh.bounds(DAffine3::IDENTITY).min.z))
}

/// Several shells as one part.
pub fn joined<const N: usize>(meshes: [Mesh; N]) -> Mesh {
    let mut all = Mesh::default();
    meshes.iter().for_each(|mesh| all.append(mesh, DAffine3::IDENTITY));
    all
}

/// `settings` are arguments of `--set`, separated by spaces; `~` stands for a space within one.
pub fn document(machine: &str, meshes: impl IntoIterator<Item = Mesh>, settings: &str) -> Document {
    let mut document = Document::new(presets::find(machine, None).unwrap());
    document
        .parts
        .extend((1..).zip(meshes).map(|(id, mesh)| Part::new(PartId(id), format!("part {id}"), Arc::new(mesh))));
    for setting in ["adhesion=none", "thumbnail=false"].into_iter().chain(settings.split_whitespace()) {
        setting.replace('~', " ").parse::<Assignment>().unwrap().apply(&mut document, |_| DVec3::ZERO).unwrap();
    }
    document
}

pub struct Job {
    pub program: Program,
    pub summary: Summary,
}

pub fn job(machine: &str, meshes: impl IntoIterator<Item = Mesh>, settings: &str) -> Job {
    Job::of(&document(machine, meshes, settings), &mut Cache::default())
}

pub fn refusal(machine: &str, meshes: impl IntoIterator<Item = Mesh>, settings: &str) -> String {
    let mut text = Vec::new();
    let error = generate(&document(machine, meshes, settings), &mut Cache::default(), &Progress::default(), &mut text)
        .unwrap_err();
    assert!(text.is_empty());
    error.to_string()
}

pub fn flat(point: glam::Vec3) -> DVec2 {
    point.truncate().as_dvec2() - 100.0
}

pub fn heading(bead: &Move) -> Vec2 {
    (bead.end - bead.start).truncate()
}

impl Job {
    pub fn of(document: &Document, cache: &mut Cache) -> Self {
        let mut text = Vec::new();
        let summary = generate(document, cache, &Progress::default(), &mut text).unwrap();
        Self { program: Program::read(String::from_utf8(text).unwrap(), None, &Progress::default()).unwrap(), summary }
    }

    /// Without purge lines.
    pub fn beads(&self) -> impl Iterator<Item = &Move> + Clone {
        self.program.moves.iter().filter(|step| step.kind == MoveKind::Bead && step.role != Role::Prime)
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Move> + Clone {
        self.program.moves.iter().filter(move |step| step.kind == MoveKind::Bead && step.role == role)
    }

    pub fn in_layer(&self, layer: u32) -> impl Iterator<Item = &Move> + Clone {
        self.beads().filter(move |bead| bead.layer == layer)
    }

    pub fn volume_mm3(&self, takes: impl Fn(&Move) -> bool) -> f64 {
        self.program.moves.iter().filter(|step| takes(step)).map(|step| f64::from(step.volume_mm3)).sum()
    }

    pub fn part_mm3(&self, tool: u8) -> f64 {
        self.volume_mm3(|step| step.tool == tool && step.role.is_part())
    }

    /// The commands, without comments.
    pub fn commands(&self) -> impl Iterator<Item = &str> + Clone {
        self.program.text.lines().filter(|line| !line.starts_with(';'))
    }

    /// The tools that lay a layer, in order.
    pub fn tools_in(&self, layer: u32) -> Vec<u8> {
        let mut tools: Vec<u8> = self.in_layer(layer).map(|bead| bead.tool).collect();
        tools.dedup();
        tools
    }

    /// The first bead of each stroke.
    pub fn starts(&self) -> impl Iterator<Item = &Move> {
        self.program
            .moves
            .windows(2)
            .filter(|pair| {
                pair[0].kind != MoveKind::Bead && pair[1].kind == MoveKind::Bead && pair[1].role != Role::Prime
            })
            .map(|pair| &pair[1])
    }

    pub fn warns(&self, words: &str) -> bool {
        self.summary.findings.iter().any(|finding| finding.message.contains(words))
    }
}

/// The area that beads cover, counted from 100, 100.
pub fn footprint<'a>(beads: impl Iterator<Item = &'a Move>) -> Region {
    let capsule = |bead: &Move| {
        let across = heading(bead).as_dvec2().normalize_or(DVec2::X).perp() * f64::from(bead.width_mm) / 2.0;
        let cap = |center: DVec2, from: DVec2| {
            (0..=6)
                .map(move |step| center + DVec2::from_angle(f64::from(step) * std::f64::consts::FRAC_PI_6).rotate(from))
        };
        cap(flat(bead.start), across).chain(cap(flat(bead.end), -across)).collect()
    };
    Region::from_rings(&beads.map(capsule).collect::<Vec<_>>())
}

pub fn distance_mm(bead: &Move, to: DVec2) -> f64 {
    path::distance_to_segment(flat(bead.start), flat(bead.end), to)
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected.abs(), "{value} is not within {share} of {expected}");
}
