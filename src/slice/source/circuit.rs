//! A circuit as a source. Its pockets are the void. Paste is laid as strokes in channels, and any other conductor
//! fills the sections of the traces and contacts.

use std::sync::Arc;

use glam::DVec3;

use super::{Embedded, Inlay, InlayLayer, PartSource, PlaneCutter, Planes, Section};
use crate::circuit::{self, Channels, Circuit, CircuitError, CircuitSolids, HostLayers, PasteStroke, Visit, sheets};
use crate::finding::{Finding, Severity};
use crate::project::{Document, PartId};
use crate::settings::{Cell, key, overrides};
use crate::slice::error::FlatOnly;
use crate::slice::findings::SliceFinding;
use crate::slice::{Bead, Point, Role, Stroke};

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
    let mut overrides = overrides! {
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
    if rules.channel.is_some() && rules.tip_mm < rules.layer_mm {
        // Paste fills its channel whatever the layers are, but a tool's own may be no thicker than its tip.
        key!(layer_height_mm).set(&mut overrides, rules.layer_mm / (rules.layer_mm / rules.tip_mm).ceil());
    }
    let source = Arc::new(CircuitSource { solids: CircuitSolids::new(&circuit, &rules), circuit });
    Ok(Some(Embedded { source, host, overrides, flat_only: FlatOnly::CircuitBody }))
}

impl PartSource for CircuitSource {
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a> {
        Box::new(|plane| {
            let z_mm = planes.heights_mm[plane];
            if self.solids.rules.channel.is_some() {
                return Section { void: self.solids.pockets_at(z_mm), ..Section::default() };
            }
            let (metal, pockets) = self.solids.at(z_mm, planes.layer_heights_mm[plane]);
            Section { region: metal, void: pockets, open_at: None }
        })
    }

    fn inlay(&self, host: &HostLayers) -> Option<Inlay> {
        let rules = &self.solids.rules;
        let channel = rules.channel.as_ref()?;
        let Channels { visits, voids, dry_components } = Channels::plan(&self.circuit, rules, channel, host);
        let of_visit = |Visit { layer, pieces, outline }: Visit| {
            let run = |piece: &Vec<PasteStroke>| {
                piece.iter().map(|paste| stroke(paste, host.tops_mm[layer], channel.depth_mm)).collect()
            };
            // Contacts come last, so that they have the least time to dry.
            let (contacts, traces): (Vec<_>, Vec<_>) =
                pieces.into_iter().partition(|piece| piece.iter().any(|paste| paste.is_contact));
            InlayLayer {
                layer,
                outline,
                phases: vec![traces.iter().map(run).collect(), contacts.iter().map(run).collect()],
            }
        };
        let dry: Vec<_> = dry_components.iter().map(|&index| &self.circuit.components[index]).collect();
        let finding = dry.first().and_then(|first| first.pose).map(|pose| SliceFinding::DryContacts {
            components: dry.iter().map(|component| component.reference.clone()).collect(),
            at: pose.at,
        });
        Some(Inlay { voids, layers: visits.into_iter().map(of_visit).collect(), findings: Finding::list(finding) })
    }

    /// A buried component goes in once its pocket is complete, so that the head never comes down to it.
    fn pauses(&self) -> Vec<(f64, String)> {
        let insertions = sheets::insertions(&self.circuit, &self.solids.rules);
        insertions.iter().filter_map(|each| Some((each.roof_mm?, each.instruction(&self.circuit)))).collect()
    }

    /// The proof of a circuit is the verifier's. Here its drawing's faults are only passed on.
    fn findings(&self) -> Vec<Finding> {
        let report = circuit::check(&self.circuit, None, &self.solids.rules);
        let packages = self.circuit.package_findings(&circuit::Library::default());
        report
            .findings
            .into_iter()
            .chain(packages)
            // As a warning it would hide the verifier's error of the same words.
            .filter(|finding| finding.check != "insert")
            .map(|finding| Finding { severity: Severity::Warning, ..finding })
            .collect()
    }
}

fn stroke(paste: &PasteStroke, top_mm: f64, depth_mm: f64) -> Stroke {
    let point = |tip: DVec3, width_mm: f64| {
        let bead = Bead::new(width_mm, depth_mm, None);
        Point { at: (tip - DVec3::Z * top_mm).as_vec3(), ..bead.point(tip.truncate(), bead.spacing_mm) }
    };
    Stroke {
        role: if paste.is_contact { Role::Contact } else { Role::Trace },
        closed: false,
        points: paste.points.iter().map(|each| point(each.tip, each.width_mm)).collect(),
    }
}
