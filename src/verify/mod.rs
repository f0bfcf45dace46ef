//! Replays G-code, and reports what it would do wrong on a machine and against a design.

mod access;
mod commands;
mod design;
mod dose;
mod drying;
mod firmware;
mod flow;
mod footing;
mod heaps;
mod hits;
mod inserts;
mod nets;
mod resistance;
mod strokes;
mod tally;
#[cfg(test)]
mod tests;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use self::nets::NetFault;
pub use self::resistance::LaidNets;
use crate::circuit::{Circuit, sealed_connectors};
use crate::finding::Finding;
use crate::gcode::{Delivery, Move, MoveKind, Program, Role};
use crate::geometry::Rect;
use crate::progress::{Cancelled, Progress};
use crate::project::Document;
use crate::settings::{Adhesion, Machine};

type Check<'a> = &'a (dyn Fn() -> Result<Vec<Finding>, Cancelled> + Sync);

/// Errors come first, then the order is that of the file. `design` is the document that the job should print.
pub fn verify(
    program: &Program,
    machine: &Machine,
    design: Option<&Document>,
    progress: &Progress,
) -> Result<Vec<Finding>, Cancelled> {
    let _span = tracing::debug_span!("verify").entered();
    let lift_mm = design.map_or(0.0, |document| raft_mm(program, document));
    let circuit = design.and_then(|document| laid_circuit(program, document));
    let (mut inserts, sealed) = match &circuit {
        Some(circuit) => inserts::find(program, machine, circuit),
        None => (Vec::new(), Vec::new()),
    };
    inserts.extend(design.and_then(|document| inserts::existing(&document.existing())));
    let check_nets = || {
        let Some((circuit, document)) = circuit.as_ref().zip(design) else { return Ok(Vec::new()) };
        match document.circuit_rules() {
            Ok(rules) => nets::check(program, circuit, &rules, machine.build_volume(), progress),
            Err(cause) => Ok(vec![NetFault::Unchecked(cause)]),
        }
    };
    let check_limits = || {
        let has_limits = circuit.iter().flat_map(|circuit| &circuit.nets).any(|net| net.rating.most_ohm.is_some());
        let Some(document) = design.filter(|_| has_limits) else { return Ok(Vec::new()) };
        Ok(laid_nets(program, document, progress)?.map_or(Vec::new(), |laid| Finding::list(laid.over_limits())))
    };
    let check_access = || {
        let Some((circuit, rules)) = circuit.as_ref().zip(design.and_then(|document| document.circuit_rules().ok()))
        else {
            return Ok(Vec::new());
        };
        let blocked = Finding::list(access::check(program, machine, circuit, &rules));
        Ok([blocked, Finding::list(sealed_connectors(circuit))].concat())
    };
    let checks: &[Check] = &[
        &|| commands::check(program, machine, progress),
        &|| firmware::check(program, machine, progress).map(Finding::list),
        &|| Ok(Finding::list(flow::check(program, machine))),
        &|| Ok(Finding::list(dose::check(program, machine))),
        &|| drying::check(program, machine, progress).map(Finding::list),
        &|| Ok(Finding::list(heaps::check(program, machine))),
        &|| Ok(tracing::debug_span!("delivery").in_scope(|| Delivery::of(program, machine).findings(machine))),
        &|| hits::check(program, machine, &inserts, progress).map(Finding::list),
        &|| footing::check(program, machine, &inserts, 0, progress).map(Finding::list),
        &|| design.map_or(Ok(Vec::new()), |document| design::check(program, document, lift_mm, progress)),
        &|| check_nets().map(Finding::list),
        &check_limits,
        &check_access,
    ];
    progress.begin("Verifying", checks.len());
    // The checks run on other threads, which do not know this span.
    let parent = tracing::Span::current();
    let run = |check: &Check| {
        let findings = parent.in_scope(check)?;
        progress.tick().map(|()| findings)
    };
    let mut findings = checks.par_iter().with_max_len(1).map(run).collect::<Result<Vec<_>, _>>()?.concat();
    findings.extend(Finding::list(sealed).into_iter().chain(program.findings.clone()));
    findings.sort_by_key(|finding| (finding.severity, finding.line));
    Ok(findings)
}

/// The findings from `first_line` on, where a job's layer `number` follows the few that lie under it.
pub fn latest(
    program: &mut Program,
    machine: &Machine,
    first_line: usize,
    number: usize,
    progress: &Progress,
) -> Result<Vec<Finding>, Cancelled> {
    let below = number.saturating_sub(program.layers.len()) as u32;
    program.moves.iter_mut().for_each(|step| step.layer += below);
    let mut findings = [
        commands::check(program, machine, progress)?,
        Finding::list(flow::check(program, machine)),
        Finding::list(dose::check(program, machine)),
        Finding::list(drying::check(program, machine, progress)?),
        Finding::list(hits::check(program, machine, &[], progress)?),
        Finding::list(footing::check(program, machine, &[], first_line, progress)?),
    ]
    .concat();
    findings.retain(|finding| finding.line.is_none_or(|line| line >= first_line));
    Ok(findings)
}

/// The resistances of the document's circuit, if it has one that its machine can lay.
pub fn laid_nets(program: &Program, document: &Document, progress: &Progress) -> Result<Option<LaidNets>, Cancelled> {
    let Some((circuit, rules)) = laid_circuit(program, document).zip(document.circuit_rules().ok()) else {
        return Ok(None);
    };
    LaidNets::new(program, circuit, &rules, document.machine.build_volume(), progress).map(Some)
}

/// The circuit where the job prints it, on top of any raft.
fn laid_circuit(program: &Program, document: &Document) -> Option<Circuit> {
    Some(document.printed_circuit()?.carried(DAffine3::from_translation(DVec3::Z * raft_mm(program, document))))
}

/// How far a raft raises the parts.
fn raft_mm(program: &Program, document: &Document) -> f64 {
    let has_raft = document.machine.job_settings(&document.settings).is_ok_and(|job| job.adhesion == Adhesion::Raft);
    let first = program.moves.iter().find(|step| stands(step) && step.role.is_part());
    first.filter(|_| has_raft).map_or(0.0, |first| f64::from(first.end.z - first.height_mm))
}

/// Whether a move lays material that the job builds on. Purge lines and a script's beads lie apart from it.
fn stands(step: &Move) -> bool {
    is_laid(step) && !matches!(step.role, Role::Prime | Role::Custom)
}

fn is_laid(step: &Move) -> bool {
    matches!(step.kind, MoveKind::Bead | MoveKind::Drop)
}

/// Around the material on the bed that counts. What lies beyond it is out of reach, and reported as that.
fn covered_area(
    program: &Program,
    machine: &Machine,
    inserts: &[inserts::Insert],
    counts: impl Fn(&Move) -> bool,
) -> Option<Rect> {
    let ends = program.moves.iter().filter(|step| counts(step)).flat_map(|step| [step.start, step.end]);
    let inserted = inserts.iter().flat_map(|insert| insert.top.as_flattened()).map(|at| at.truncate());
    let all: Rect = ends.map(|end| end.truncate().as_dvec2()).chain(inserted).collect();
    let bed = Rect::from(machine.build_volume());
    all.meets(bed).then(|| Rect { min: all.min.max(bed.min), max: all.max.min(bed.max) })
}

/// Whether a move keeps within the area, and so is no longer than that is wide.
fn is_within(area: Rect, step: &Move) -> bool {
    [step.start, step.end].iter().all(|end| area.contains(end.truncate().as_dvec2()))
}
