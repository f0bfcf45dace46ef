//! The vertices and triangles of a 3MF mesh. They are nearly all of a file, so they are scanned in bulk on every core.

use glam::DVec3;
use rayon::prelude::*;

use super::part::{Palettes, material};
use crate::formats::xml::{Element, Xml};
use crate::formats::{FormatError, limits, text};
use crate::geometry::Mesh;

/// A property group's id, and an index into that group.
pub type Property = (Option<u32>, Option<u32>);

#[derive(Default)]
pub struct Surface {
    pub mesh: Mesh,
    /// One for each triangle, or none at all.
    pub materials: Vec<Option<usize>>,
    pub is_painted: bool,
    pub has_lattice: bool,
}

struct Triangle {
    corners: [u32; 3],
    property: Property,
    is_painted: bool,
}

pub fn read_mesh(
    xml: &mut Xml,
    mesh: &Element,
    default: Property,
    palettes: &Palettes,
) -> Result<Surface, FormatError> {
    let mut surface = Surface::default();
    let mut triangles = Vec::new();
    while let Some(list) = xml.child(mesh)? {
        if list.is("vertices") {
            surface.mesh.vertices = scan(&xml.content(&list)?, vertex)?.concat();
        } else if list.is("triangles") {
            triangles = scan(&xml.content(&list)?, triangle)?;
        }
        surface.has_lattice |= list.is("beamlattice");
    }
    limits::TRIANGLES.check(triangles.iter().map(Vec::len).sum::<usize>())?;
    let triangles = || triangles.iter().flatten();
    surface.mesh.triangles = triangles().map(|triangle| triangle.corners).collect();
    if !surface.mesh.is_well_formed() {
        return Err(FormatError::Invalid("one of its triangles uses a vertex that is absent".into()));
    }
    surface.is_painted = triangles().any(|triangle| triangle.is_painted);
    if triangles().any(|triangle| triangle.property != (None, None)) {
        let properties =
            || triangles().map(|triangle| (triangle.property.0.or(default.0), triangle.property.1.or(default.1)));
        let is_colour = |(group, _): Property| {
            group.and_then(|id| palettes.get(&(id as usize))).is_some_and(|group| group.is_colour)
        };
        surface.materials = properties().map(|property| material(palettes, property)).collect();
        if surface.materials.windows(2).any(|pair| pair[0] != pair[1]) && properties().any(is_colour) {
            surface.materials.clear();
            surface.is_painted = true;
        }
    }
    Ok(surface)
}

/// Parses every opening tag in a flat list of elements. The results come in chunks, in order.
fn scan<T: Send>(list: &str, parse: impl Fn(&str) -> Option<T> + Sync) -> Result<Vec<Vec<T>>, FormatError> {
    let chunk = |range: std::ops::Range<usize>| {
        let tags = list[range].split('<').skip(1).filter(|tag| !tag.starts_with(['/', '?']));
        let refused = |tag: &str| {
            let start: String = tag.trim_end().chars().take(80).collect();
            FormatError::Invalid(format!("its mesh has an unusable element: <{}", start.replace(char::is_control, " ")))
        };
        tags.map(|tag| parse(tag).ok_or_else(|| refused(tag))).collect()
    };
    let chunks: Vec<Result<_, _>> = text::chunks(list, "<").into_par_iter().map(chunk).collect();
    chunks.into_iter().collect()
}

/// The keys and values in a tag. Both are a few bytes long, where a plain loop beats a vectorised search.
fn attributes(tag: &str) -> impl Iterator<Item = (&[u8], &str)> {
    let bytes = tag.as_bytes();
    let mut from = bytes.iter().position(u8::is_ascii_whitespace).unwrap_or(bytes.len());
    std::iter::from_fn(move || {
        let equals = from + bytes[from..].iter().position(|&byte| byte == b'=')?;
        let open = equals + bytes[equals..].iter().position(|&byte| byte == b'"' || byte == b'\'')?;
        let close = open + 1 + bytes[open + 1..].iter().position(|&byte| byte == bytes[open])?;
        let key = bytes[from..equals].trim_ascii();
        from = close + 1;
        Some((key, &tag[open + 1..close]))
    })
}

fn vertex(tag: &str) -> Option<DVec3> {
    let mut point = DVec3::NAN;
    for (key, value) in attributes(tag) {
        if let [axis @ b'x'..=b'z'] = key {
            point[usize::from(axis - b'x')] = text::number(value)?;
        }
    }
    point.is_finite().then_some(point)
}

fn triangle(tag: &str) -> Option<Triangle> {
    let mut triangle = Triangle { corners: [u32::MAX; 3], property: (None, None), is_painted: false };
    for (key, value) in attributes(tag) {
        match key {
            [b'v', corner @ b'1'..=b'3'] => {
                triangle.corners[usize::from(corner - b'1')] = value.trim_ascii().parse().ok()?
            }
            b"pid" => triangle.property.0 = value.parse().ok(),
            b"p1" => triangle.property.1 = value.parse().ok(),
            b"paint_color" | b"slic3rpe:mmu_segmentation" => triangle.is_painted = true,
            _ => {}
        }
    }
    (!triangle.corners.contains(&u32::MAX)).then_some(triangle)
}
