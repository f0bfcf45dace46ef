//! STL, binary and ASCII.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::findings::Ignored;
use super::model::{Metadata, RawModel, merged};
use super::{Body, FormatError, limits, text};
use crate::geometry::Mesh;
use crate::geometry::repair::is_closed;

const HEADER_BYTES: usize = 84;
const RECORD_BYTES: usize = 50;

fn stated_count(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(bytes.get(80..HEADER_BYTES)?.try_into().ok()?).into())
}

/// How many triangles a binary file of this size holds.
pub fn room(size_bytes: u64) -> u64 {
    size_bytes.saturating_sub(HEADER_BYTES as u64) / RECORD_BYTES as u64
}

/// The header's text proves nothing: many binary files start with `solid`.
pub fn is_binary(bytes: &[u8]) -> bool {
    let Some(count) = stated_count(bytes) else { return false };
    let fits_exactly = count * RECORD_BYTES as u64 == (bytes.len() - HEADER_BYTES) as u64;
    let sample = &bytes[..bytes.len().min(1024)];
    let is_control = |letter: char| letter.is_ascii_control() && !letter.is_ascii_whitespace() && letter != '\x1a';
    let is_utf16 =
        || !crate::files::decode_text(sample).contains(is_control) && !sample.windows(3).any(|run| run == [0; 3]);
    fits_exactly || sample[80..].iter().any(|&byte| is_control(byte.into())) && !is_utf16()
}

pub fn read_binary(bytes: &[u8]) -> Result<RawModel, FormatError> {
    let stated = stated_count(bytes).ok_or(FormatError::NotAModel)?;
    let (records, leftover) = bytes[HEADER_BYTES..].as_chunks::<RECORD_BYTES>();
    let present = records.len() as u64;
    let cut = || FormatError::Cut(format!("as a binary STL it states {stated} triangles, but holds {present}"));
    let records = match (leftover.is_empty(), stated <= present) {
        (true, _) if present > 0 || stated == 0 => records,
        (false, true) if stated > 0 => &records[..stated as usize],
        _ if limits::TRIANGLES.check(stated).is_err() && present > 0 => return Err(FormatError::NotAModel),
        _ => return Err(cut()),
    };
    limits::TRIANGLES.check(records.len())?;
    let mesh = Mesh::welded(records.iter().map(|record| {
        let (numbers, _) = record.as_chunks::<4>();
        [3, 6, 9].map(|first| Vec3::from([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis]))).as_dvec3())
    }));
    // A wrong count is harmless, but it may also mean that the file ends early. The surface tells which.
    if stated > present && !is_closed(&mesh) {
        return Err(cut());
    }
    let mut draft = RawModel::of([(mesh, Metadata::default())]);
    if stated != records.len() as u64 {
        draft.note(Ignored::StatedCount { stated, present });
    } else if !leftover.is_empty() {
        draft.note(Ignored::TrailingBytes { count: bytes.len() - HEADER_BYTES - records.as_flattened().len() });
    }
    Ok(draft)
}

pub fn read_ascii(text: &str) -> Result<RawModel, FormatError> {
    let chunks: Vec<_> = text::chunks(text, "endloop").into_par_iter().map(|range| facets(text, range)).collect();
    let ending = text.trim_end().rsplit(['\n', '\r']).take(4);
    let is_finished =
        ending.map(str::to_ascii_lowercase).any(|line| line.contains("endsolid") || line.contains("end solid"));
    let cut = || FormatError::Cut("it ends before `endsolid`".into());
    let last = chunks.len().saturating_sub(1);
    let mut loose = Vec::new();
    for (index, chunk) in chunks.into_iter().enumerate() {
        match chunk {
            Ok(triangles) => loose.extend(triangles),
            Err(_) if index == last && !is_finished => return Err(cut()),
            Err(error) => return Err(error),
        }
    }
    limits::TRIANGLES.check(loose.len())?;
    let mesh = Mesh::welded(loose);
    if !is_finished && !is_closed(&mesh) {
        return Err(cut());
    }
    Ok(RawModel::of([(mesh, Metadata::default())]))
}

/// Reads only the runs of `vertex` lines, so that odd words elsewhere do no harm.
fn facets(text: &str, range: std::ops::Range<usize>) -> Result<Vec<[DVec3; 3]>, FormatError> {
    let mut triangles = Vec::new();
    let mut corners = Vec::new();
    let mut rest = &text[range.clone()];
    while let Some(at) = memchr::memchr2(b'v', b'V', rest.as_bytes()) {
        rest = &rest[at..];
        let start = range.end - rest.len();
        corners.clear();
        while let Some(after) = after_vertex_word(rest) {
            rest = after;
            let offset = range.end - rest.len();
            match text::point(&mut std::iter::from_fn(|| next_word(&mut rest))) {
                Ok(corner) => corners.push(corner),
                Err(_) if is_in_name(&text[..offset]) => break,
                Err(problem) => return Err(FormatError::at(text, offset, problem)),
            }
        }
        if (1..3).contains(&corners.len()) {
            return Err(FormatError::at(text, start, "a facet has fewer than three vertices"));
        }
        triangles.extend(corners.windows(2).skip(1).map(|pair| [corners[0], pair[0], pair[1]]));
        if range.end - rest.len() == start {
            rest = &rest[1..];
        }
    }
    Ok(triangles)
}

fn after_vertex_word(text: &str) -> Option<&str> {
    let (word, rest) = text.trim_ascii_start().split_at_checked(6)?;
    (word.eq_ignore_ascii_case("vertex") && rest.starts_with([' ', '\t'])).then_some(rest)
}

fn next_word<'a>(text: &mut &'a str) -> Option<&'a str> {
    let trimmed = text.trim_ascii_start();
    let (word, rest) = trimmed.split_at(trimmed.bytes().position(|byte| byte <= b' ').unwrap_or(trimmed.len()));
    *text = rest;
    (!word.is_empty()).then_some(word)
}

/// Whether the text ends within a `solid` or `endsolid` line, whose name may be any words.
fn is_in_name(before: &str) -> bool {
    let line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    line.len() < 1024 && line.to_ascii_lowercase().contains("solid")
}

pub fn write(bodies: &[Body]) -> std::io::Result<Vec<u8>> {
    const TITLE: &[u8] = b"Binary STL from Inlay, in millimetres";
    let mesh = merged(bodies);
    let single = |point: glam::DVec3| stl_io::Vector::new(point.as_vec3().to_array());
    let facet = |&triangle: &[u32; 3]| stl_io::Triangle {
        normal: single(mesh.area_vector(triangle).normalize_or_zero()),
        vertices: mesh.corners(triangle).map(single),
    };
    let mut bytes = Vec::new();
    stl_io::write_stl(&mut bytes, mesh.triangles.iter().map(facet))?;
    // The format has no other place for a unit than its header of 80 free bytes.
    bytes[..80].fill(b' ');
    bytes[..TITLE.len()].copy_from_slice(TITLE);
    Ok(bytes)
}
