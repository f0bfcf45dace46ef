//! A circuit as a source: its traces and contacts are the material, and its pockets the void.

use std::sync::Arc;

use super::{Embedded, PartSource, PlaneCutter, Planes, Section};
use crate::circuit::{self, Circuit, CircuitError, CircuitSolids, sheets};
use crate::finding::{Finding, Severity};
use crate::project::{Document, PartId};
use crate::settings::{Cell, overrides};
use crate::slice::error::FlatOnly;

struct CircuitSource {
    circuit: Arc<Circuit>,
    solids: CircuitSolids,
}

/// The document's circuit, if it is part of the job.
pub fn embedded(
    document: &Document,
    index_of: impl Fn(PartId) -> Option<usize>,
) -> Result<Option<Embedded>, CircuitError> {
    let Some(circuit) = document.printed_circuit() else { return Ok(None) };
    let rules = document.circuit_rules()?;
    let host = document.circuit_body().and_then(|body| index_of(body.id)).ok_or(CircuitError::NoBody)?;
    // A trace conducts only if it is solid and unbroken, whatever the job's other settings are.
    let overrides = overrides! {
        tool: rules.tool,
        infill_percent: 100.0,
        walls: 1,
        variable_width: true,
        gap_fill: true,
        continuous: true,
        min_feature_mm: Some(rules.tip_mm / 4.0),
        line_spacing_mm: None,
        scaffold: Cell::None,
    };
    let source = Arc::new(CircuitSource { solids: CircuitSolids::new(&circuit, &rules), circuit });
    Ok(Some(Embedded { source, host, overrides, flat_only: FlatOnly::CircuitBody }))
}

impl PartSource for CircuitSource {
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a> {
        Box::new(|plane| {
            let (metal, pockets) = self.solids.at(planes.heights_mm[plane], planes.layer_heights_mm[plane]);
            Section { region: metal, void: pockets, open_at: None }
        })
    }

    /// A buried component goes in once its pocket is complete, so that the head never comes down to it.
    fn pauses(&self) -> Vec<(f64, String)> {
        let insertions = sheets::insertions(&self.circuit, &self.solids.rules);
        insertions.iter().filter_map(|each| Some((each.roof_mm?, each.instruction(&self.circuit)))).collect()
    }

    /// The proof of a circuit is the verifier's. Here its drawing's faults are only passed on.
    fn findings(&self) -> Vec<Finding> {
        let report = circuit::check(&self.circuit, None, &self.solids.rules);
        report.findings.into_iter().map(|finding| Finding { severity: Severity::Warning, ..finding }).collect()
    }
}
