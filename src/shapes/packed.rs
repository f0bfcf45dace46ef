//! A mesh within a recipe, stored as Base64 of its little-endian numbers.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::geometry::Mesh;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Packed {
    vertices: usize,
    bytes: String,
}

pub fn serialize<S: Serializer>(mesh: &Mesh, serializer: S) -> Result<S::Ok, S::Error> {
    Packed { vertices: mesh.vertices.len(), bytes: BASE64_STANDARD.encode(mesh.to_bytes()) }.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Arc<Mesh>, D::Error> {
    let Packed { vertices, bytes } = Packed::deserialize(deserializer)?;
    let mesh = BASE64_STANDARD.decode(bytes).ok().and_then(|bytes| Mesh::from_bytes(&bytes, vertices));
    mesh.map(Arc::new).ok_or_else(|| D::Error::custom("a shape's mesh is damaged"))
}
