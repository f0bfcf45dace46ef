//! One closed mesh for each tool: its parts, less what later parts, cavities, traces and pockets take.

use std::collections::BTreeMap;

use super::{Document, PartRole};
use crate::circuit::{Cuts, Solid};
use crate::finding::Finding;
use crate::geometry::{Bounds, CsgSolid, Mesh};

/// A part that is not closed cannot be cut or cut others. It is kept whole, with a warning.
pub fn by_tool(document: &Document) -> (BTreeMap<u32, Mesh>, Vec<Finding>) {
    let parts =
        document.parts.iter().filter(|part| part.visible && matches!(part.role, PartRole::Solid | PartRole::Cavity));
    let mut layers: Vec<Layer> = parts
        .flat_map(|part| part.surfaces().into_iter().map(move |surface| (part, surface)))
        .map(|(part, (tool, surface))| {
            let mut mesh = Mesh::default();
            mesh.append(&surface, part.bed_from_part);
            Layer::new(
                part.name.clone(),
                (part.role == PartRole::Solid).then(|| tool.unwrap_or(document.tool_of(part))),
                mesh,
            )
        })
        .collect();
    if let Some((circuit, Ok(rules))) = document.printed_circuit().map(|circuit| (circuit, document.circuit_rules())) {
        let cuts = Cuts::new(&circuit, &rules);
        let metal: Vec<CsgSolid> =
            cuts.metal.iter().map(Solid::hull_points).map(|points| CsgSolid::hull(&points)).collect();
        let pockets: Vec<CsgSolid> = cuts.pockets.iter().map(|points| CsgSolid::hull(points)).collect();
        layers.push(Layer::new("The traces".into(), Some(rules.tool), CsgSolid::union_of(&metal).mesh()));
        layers.push(Layer::new("The pockets".into(), None, CsgSolid::union_of(&pockets).mesh()));
    }

    let (mut meshes, mut findings) = (BTreeMap::<u32, Mesh>::new(), Vec::new());
    for (index, layer) in layers.iter().enumerate() {
        let Some(tool) = layer.tool else { continue };
        let mut mesh = layer.mesh.clone();
        for later in
            layers[index + 1..].iter().filter(|later| later.tool != layer.tool && later.bounds.overlaps(layer.bounds))
        {
            match CsgSolid::new(&mesh).zip(CsgSolid::new(&later.mesh)) {
                Some((own, other)) => mesh = own.difference(&other).mesh(),
                None => {
                    let message =
                        format!("{:?} is not cut out of {:?}, since one of them is not closed", later.name, layer.name);
                    findings.push(Finding::warning("export", message));
                }
            }
        }
        meshes.entry(tool).or_default().append(&mesh, glam::DAffine3::IDENTITY);
    }
    meshes.retain(|_, mesh| !mesh.triangles.is_empty());
    (meshes, findings)
}

/// Something that takes its place from all before it.
struct Layer {
    name: String,
    /// None for air.
    tool: Option<u32>,
    mesh: Mesh,
    bounds: Bounds,
}

impl Layer {
    fn new(name: String, tool: Option<u32>, mesh: Mesh) -> Self {
        Self { name, tool, bounds: mesh.bounds(glam::DAffine3::IDENTITY), mesh }
    }
}
