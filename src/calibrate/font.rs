//! Numbers as single strokes, for the labels of a pattern.

use glam::DVec2;

/// In heights of a digit.
const WIDTH: f64 = 0.5;
const GAP: f64 = 0.35;

/// A glyph's corners, numbered like a keypad of two columns: 0 and 1 below, 2 and 3 halfway, 4 and 5 above.
/// Some lines are drawn twice, since a paste oozes at every stop.
const GLYPHS: [(char, &str); 11] = [
    ('0', "01540"),
    ('1', "40"),
    ('2', "453201"),
    ('3', "4532310"),
    ('4', "423531"),
    ('5', "542310"),
    ('6', "540132"),
    ('7', "451"),
    ('8', "3201542"),
    ('9', "015423"),
    ('-', "23"),
];

/// A height at which lines of this width leave the digits open.
pub fn height_mm(line_width_mm: f64) -> f64 {
    (7.0 * line_width_mm).max(3.0)
}

fn advance(letter: char) -> f64 {
    GAP + if matches!(letter, '.' | '1') { 0.0 } else { WIDTH }
}

pub fn width_mm(text: &str, height_mm: f64) -> f64 {
    (text.chars().map(advance).sum::<f64>() - GAP).max(0.0) * height_mm
}

/// The strokes of a text around its middle.
pub fn strokes(text: &str, middle: DVec2, height_mm: f64) -> Vec<Vec<DVec2>> {
    let mut corner = middle - DVec2::new(width_mm(text, height_mm), height_mm) / 2.0;
    let glyph = |letter: char| {
        let at = corner;
        corner.x += advance(letter) * height_mm;
        let point = |key: u8| at + DVec2::new(f64::from(key % 2) * WIDTH, f64::from(key / 2) / 2.0) * height_mm;
        match GLYPHS.iter().find(|(known, _)| *known == letter) {
            Some((_, keys)) => keys.bytes().map(|key| point(key - b'0')).collect(),
            None => vec![at, at + DVec2::Y * 0.15 * height_mm],
        }
    };
    text.chars().map(glyph).collect()
}
