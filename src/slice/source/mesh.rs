//! A triangle mesh as a source.

use std::sync::Arc;

use glam::DAffine3;

use super::{Identity, PartSource, PlaneCutter, Planes, Section};
use crate::geometry::{Cutter, Mesh, Region};
use crate::slice::cache::key;

pub struct MeshSource {
    mesh: Arc<Mesh>,
    frame_from_mesh: DAffine3,
}

impl MeshSource {
    pub fn new(mesh: &Arc<Mesh>, frame_from_mesh: DAffine3) -> Self {
        Self { mesh: Arc::clone(mesh), frame_from_mesh }
    }
}

impl PartSource for MeshSource {
    fn cutter<'a>(&'a self, planes: &'a Planes) -> PlaneCutter<'a> {
        let cutter = Cutter::new(&self.mesh, self.frame_from_mesh, &planes.heights_mm);
        Box::new(move |plane| {
            let cut = cutter.section(plane, planes.resolution_mm);
            Section { region: cut.region, open_at: cut.open_at, void: Region::EMPTY }
        })
    }

    fn identity(&self) -> Option<Identity> {
        let pose = self.frame_from_mesh.to_cols_array().map(f64::to_bits);
        Some(Identity { key: key((Arc::as_ptr(&self.mesh), pose)), pinned: self.mesh.clone() })
    }
}
