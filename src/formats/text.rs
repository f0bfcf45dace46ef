//! Numbers and units as model files spell them, and the splitting of long text between threads.

use std::ops::Range;

use super::FormatError;

const CHUNK_BYTES: usize = 1 << 18;

/// A finite number, with a decimal point or a decimal comma.
pub fn number(word: &str) -> Option<f64> {
    let value = fast_float2::parse(word).or_else(|_| fast_float2::parse(word.trim().replacen(',', ".", 1)));
    value.ok().filter(|value: &f64| value.is_finite())
}

/// What is wrong with a vertex or a face.
#[derive(Debug, thiserror::Error)]
pub enum MeshTextError {
    #[error("`{}` is not a usable number", .word.escape_debug())]
    NotANumber { word: String },
    #[error("a vertex has fewer than three coordinates")]
    ShortVertex,
    #[error("a face has fewer than three vertices")]
    ShortFace,
    #[error("a face uses vertex {number}, but {count} come before it")]
    AbsentVertex { number: i64, count: i64 },
}

/// The next three words as a point.
pub fn point<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<glam::DVec3, MeshTextError> {
    let mut coordinate = || {
        let word = words.next().ok_or(MeshTextError::ShortVertex)?;
        number(word.trim_end_matches(',')).ok_or_else(|| not_a_number(word))
    };
    Ok(glam::DVec3::new(coordinate()?, coordinate()?, coordinate()?))
}

pub fn not_a_number(word: &str) -> MeshTextError {
    MeshTextError::NotANumber { word: word.chars().take(30).collect() }
}

/// The length of a 3MF or AMF unit.
pub fn unit_mm(unit: Option<&str>) -> Result<f64, FormatError> {
    match unit.unwrap_or_default().trim().to_lowercase().trim_end_matches('s') {
        "micron" | "micrometer" => Ok(0.001),
        "" | "millimeter" | "millimetre" | "mm" => Ok(1.0),
        "centimeter" | "centimetre" => Ok(10.0),
        "inch" | "inche" => Ok(25.4),
        "foot" | "feet" => Ok(304.8),
        "meter" | "metre" => Ok(1000.0),
        _ => Err(FormatError::Invalid(format!("its unit `{}` is unknown", unit.unwrap_or_default().escape_debug()))),
    }
}

/// Ranges that cover `text`, each but the first starting at a `marker`.
pub fn chunks(text: &str, marker: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    while start < text.len() {
        let least = (start + CHUNK_BYTES).min(text.len());
        let end =
            memchr::memmem::find(&text.as_bytes()[least..], marker.as_bytes()).map_or(text.len(), |at| least + at);
        ranges.push(start..end);
        start = end;
    }
    ranges
}
