//! One closed mesh for each tool: its parts, less what later parts, cavities, traces and pockets take.

use std::collections::BTreeMap;

use super::{Document, PartRole};
use crate::circuit::{CircuitError, CircuitSolids};
use crate::finding::{Diagnostic, Finding, Severity};
use crate::geometry::{Bounds, CsgSolid, Mesh};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum ExportFinding {
    #[error("{cutter:?} is not cut out of {part:?}, since one of them is not closed")]
    NotCut { cutter: String, part: String },
    #[error("the traces and pockets are left out: {0}")]
    NoCircuit(CircuitError),
}

impl Diagnostic for ExportFinding {
    fn kind(&self) -> (Severity, &'static str) {
        (Severity::Warning, "export")
    }
}

/// A part that is not closed cannot be cut or cut others. It is kept whole, with a warning.
pub fn by_tool(document: &Document) -> (BTreeMap<u32, Mesh>, Vec<Finding>) {
    let parts =
        document.parts.iter().filter(|part| part.visible && matches!(part.role, PartRole::Solid | PartRole::Cavity));
    let mut bodies: Vec<Body> = parts
        .flat_map(|part| part.surfaces().into_iter().map(move |surface| (part, surface)))
        .map(|(part, (tool, surface))| {
            let mut mesh = Mesh::default();
            mesh.append(&surface, part.bed_from_part);
            Body::new(
                part.name.clone(),
                (part.role == PartRole::Solid).then(|| tool.unwrap_or(document.tool_of(part))),
                mesh,
            )
        })
        .collect();
    let mut findings = Vec::new();
    if let Some(circuit) = document.printed_circuit() {
        match document.circuit_rules() {
            Err(cause) => findings.push(ExportFinding::NoCircuit(cause)),
            Ok(rules) => {
                let cuts = CircuitSolids::new(&circuit, &rules);
                let metal: Vec<CsgSolid> = cuts
                    .metal
                    .iter()
                    .map(|solid| solid.hull_points(rules.thickest_mm()))
                    .map(|points| CsgSolid::hull(&points))
                    .collect();
                let pockets: Vec<CsgSolid> = cuts.pockets.iter().map(|points| CsgSolid::hull(points)).collect();
                bodies.push(Body::new("The traces".into(), Some(rules.tool), CsgSolid::union_of(&metal).mesh()));
                bodies.push(Body::new("The pockets".into(), None, CsgSolid::union_of(&pockets).mesh()));
            }
        }
    }

    let mut meshes: BTreeMap<u32, Mesh> = BTreeMap::new();
    for (index, body) in bodies.iter().enumerate() {
        let Some(tool) = body.tool else { continue };
        let mut mesh = body.mesh.clone();
        for later in
            bodies[index + 1..].iter().filter(|later| later.tool != body.tool && later.bounds.overlaps(body.bounds))
        {
            match CsgSolid::new(&mesh).zip(CsgSolid::new(&later.mesh)) {
                Some((own, other)) => mesh = own.difference(&other).mesh(),
                None => findings.push(ExportFinding::NotCut { cutter: later.name.clone(), part: body.name.clone() }),
            }
        }
        meshes.entry(tool).or_default().append(&mesh, glam::DAffine3::IDENTITY);
    }
    meshes.retain(|_, mesh| !mesh.triangles.is_empty());
    (meshes, Finding::list(findings))
}

/// Something that takes its place from all before it.
struct Body {
    name: String,
    /// None for air.
    tool: Option<u32>,
    mesh: Mesh,
    bounds: Bounds,
}

impl Body {
    fn new(name: String, tool: Option<u32>, mesh: Mesh) -> Self {
        Self { name, tool, bounds: mesh.bounds(glam::DAffine3::IDENTITY), mesh }
    }
}
