//! Wavefront OBJ. Objects and materials become parts where each is a solid of its own.

use super::model::{Metadata, RawModel, split_into_solids};
use super::{FormatError, limits, text};
use crate::geometry::Mesh;
use crate::geometry::triangulate::triangulate;

/// Names in the order of their first use, and the one in force.
#[derive(Default)]
struct Names {
    known: Vec<String>,
    current: Option<usize>,
}

impl Names {
    fn select<'a>(&mut self, words: impl Iterator<Item = &'a str>) {
        let name = words.collect::<Vec<_>>().join(" ");
        // So many names cannot be parts, and searching them would be slow.
        if limits::PARTS.check(self.known.len()).is_ok() {
            let place = self.known.iter().position(|known| *known == name).unwrap_or(self.known.len());
            self.known.extend((place == self.known.len()).then_some(name));
            self.current = Some(place);
        }
    }

    fn get(&self, place: Option<usize>) -> Option<String> {
        place.map(|place| self.known[place].clone())
    }
}

#[derive(Default)]
struct Reader {
    mesh: Mesh,
    objects: Names,
    materials: Names,
    /// The object and material of each triangle.
    labels: Vec<(Option<usize>, Option<usize>)>,
    corners: Vec<u32>,
}

pub fn read(text: &str) -> Result<RawModel, FormatError> {
    let mut reader = Reader::default();
    let mut continued = String::new();
    let mut offset = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        let statement = line.split('#').next().unwrap_or_default().trim_ascii();
        if let Some(start) = statement.strip_suffix('\\') {
            continued.extend([start, " "]);
        } else if !statement.is_empty() {
            continued.push_str(statement);
            reader.statement(&continued).map_err(|problem| FormatError::at(text, offset, problem))?;
            limits::TRIANGLES.check(reader.mesh.triangles.len())?;
            continued.clear();
        }
        offset += line.len();
    }
    if reader.mesh.vertices.is_empty() {
        return Err(if text.trim().is_empty() { FormatError::Empty } else { FormatError::NotAModel });
    }
    Ok(reader.into_draft())
}

impl Reader {
    fn statement(&mut self, statement: &str) -> Result<(), text::MeshTextError> {
        let mut words = statement.split_ascii_whitespace();
        match words.next().unwrap_or_default() {
            "v" | "V" => self.mesh.vertices.push(text::point(&mut words)?),
            "f" | "F" => self.face(words)?,
            "o" | "O" => self.objects.select(words),
            word if word.eq_ignore_ascii_case("usemtl") => self.materials.select(words),
            _ => {}
        }
        Ok(())
    }

    fn face<'a>(&mut self, words: impl Iterator<Item = &'a str>) -> Result<(), text::MeshTextError> {
        let count = self.mesh.vertices.len() as i64;
        self.corners.clear();
        for word in words {
            let number: i64 =
                word.split('/').next().unwrap_or_default().parse().map_err(|_| text::not_a_number(word))?;
            let index = if number < 0 { count + number } else { number - 1 };
            if !(0..count).contains(&index) {
                return Err(text::MeshTextError::AbsentVertex { number, count });
            }
            self.corners.push(index as u32);
        }
        if self.corners.len() < 3 {
            return Err(text::MeshTextError::ShortFace);
        }
        triangulate(&self.mesh.vertices, &self.corners, &mut self.mesh.triangles);
        self.labels.resize(self.mesh.triangles.len(), (self.objects.current, self.materials.current));
        Ok(())
    }

    fn into_draft(self) -> RawModel {
        let Self { mesh, objects, materials, labels, .. } = self;
        let split = |keep_materials: bool| {
            let labels = labels.iter().map(|&(object, material)| (object, material.filter(|_| keep_materials)));
            split_into_solids(&mesh.vertices, &mesh.triangles, labels).filter(|pieces| pieces.len() > 1)
        };
        let is_plain = labels.windows(2).all(|pair| pair[0] == pair[1]);
        let Some(pieces) = (!is_plain).then(|| split(true).or_else(|| split(false))).flatten() else {
            return RawModel::of([(mesh, Metadata::default())]);
        };
        RawModel::of(pieces.into_iter().map(|((object, material), mesh)| {
            let name = objects.get(object).or_else(|| materials.get(material));
            (mesh, Metadata { name, material, ..Metadata::default() })
        }))
    }
}
