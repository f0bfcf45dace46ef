//! Finds the pause at which each buried component can go in, and so when it stands in the head's way.

use glam::DVec3;

use crate::circuit::Circuit;
use crate::finding::{Diagnostic, Severity};
use crate::gcode::{Code, Dialect, Line, Move, Note, Program, lines};
use crate::geometry::{HeightMap, Mesh, Region, path};
use crate::settings::Machine;

/// A component in its pocket, or an object that is on the bed from the start.
pub struct Insert {
    /// The number of moves before it is there.
    pub from_move: usize,
    /// Lines that cover its top.
    pub top: Vec<[DVec3; 2]>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the pocket of {component} is closed without a pause to put it in")]
pub struct SealedPocket {
    pub component: String,
    pub at: DVec3,
    /// Of the first bead of its roof.
    pub line: usize,
}

impl Diagnostic for SealedPocket {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Error, "insert")
    }

    fn place(&self) -> Option<DVec3> {
        Some(self.at)
    }

    fn line(&self) -> Option<usize> {
        Some(self.line)
    }
}

/// Adds to a height map the components that go in during some moves.
pub fn raise(height_map: &mut HeightMap, inserts: &[Insert], moves: std::ops::Range<usize>) {
    let due = inserts.iter().filter(|insert| moves.contains(&insert.from_move));
    due.flat_map(|insert| &insert.top).for_each(|&[from, to]| height_map.raise_along(from, to));
}

pub fn existing(mesh: &Mesh) -> Option<Insert> {
    (!mesh.triangles.is_empty()).then(|| Insert { from_move: 0, top: mesh.profiles(0.05) })
}

/// For each pause, the number of moves before it.
pub fn pauses(program: &Program, machine: &Machine) -> Vec<usize> {
    let pauses = |text: &str| {
        let line = Line::parse(text);
        is_own_pause(machine, &line) || line.code == Code::Blank && Note::parse(line.comment) == Some(Note::Pause)
    };
    let numbered = (1..).zip(lines(&program.text)).filter(|(_, (_, text))| !text.starts_with("G1") && pauses(text));
    numbered.map(|(number, _)| program.moves_through(number)).collect()
}

pub fn find(program: &Program, machine: &Machine, circuit: &Circuit) -> (Vec<Insert>, Vec<SealedPocket>) {
    let _span = tracing::debug_span!("inserts").entered();
    let pauses = pauses(program, machine);
    let (mut inserts, mut findings) = (Vec::new(), Vec::new());
    for (_, component, pose) in circuit.placed().filter(|(_, component, _)| !component.exposed) {
        let corners = component.corners(pose);
        let (low_mm, top_mm) =
            corners.iter().fold((f64::INFINITY, 0.0_f64), |(low, top), corner| (low.min(corner.z), top.max(corner.z)));
        let outline = Region::from_rings(&[Region::hull_of(corners.iter().map(|corner| corner.truncate()))]);
        let (inner, bounds) = (outline.offset(-0.1), outline.bounds());
        let is_over = |bead: &Move| {
            let [from, to] = [bead.start, bead.end].map(|end| end.truncate().as_dvec2());
            bounds.meets([from, to].into_iter().collect())
                && path::subdivide(from, to, 0.3).take(4000).any(|at| inner.contains(at))
        };
        let floor = program
            .moves
            .iter()
            .rposition(|step| super::stands(step) && f64::from(step.end.z) < low_mm + 0.1 && is_over(step));
        let roof = program
            .moves
            .iter()
            .position(|step| super::stands(step) && f64::from(step.end.z) > top_mm && is_over(step));
        let Some(roof) = roof else { continue };
        match pauses.iter().rfind(|&&pause| pause <= roof && floor.is_none_or(|floor| floor < pause)) {
            Some(&from_move) => {
                let rows = crate::slice::fill::hatch(&outline, 0.0, 0.1, 0.0);
                let top = rows.iter().map(|row| row.ends.map(|end| end.at.extend(top_mm))).collect();
                inserts.push(Insert { from_move, top });
            }
            None => {
                let line = program.moves[roof].line as usize;
                findings.push(SealedPocket { component: component.reference.clone(), at: pose.at, line });
            }
        }
    }
    (inserts, findings)
}

/// Whether a line is the one in which this machine waits for the user.
pub fn is_own_pause(machine: &Machine, line: &Line) -> bool {
    let pausing = Dialect::of_machine(machine).pausing;
    let script = || machine.printer.pause_script.0.lines().map(Line::parse).filter(|own| own.code != Code::Blank);
    // A script without a known pause ends in the macro that waits.
    let own = script().find(|own| pausing.is_command(own)).or(script().next_back()).or(pausing.usual.map(Line::parse));
    let word = |line: &Line| line.command().split(' ').next().map(str::to_uppercase);
    own.is_some_and(|own| own.code == line.code && (own.code != Code::Other || word(&own) == word(line)))
}
