//! Text as outlines, in the font that Inlay carries.

use glam::{DAffine2, DVec2};
use kurbo::BezPath;
use ttf_parser::gpos::{PairAdjustment, PositioningSubtable};
use ttf_parser::{Face, GlyphId, OutlineBuilder, Tag};

use super::{Budget, Drawing};
use crate::formats::{FormatError, limits};
use crate::geometry::Region;

/// The heavier weight: its strokes are wide enough to print at small sizes.
pub static FONT: &[u8] = include_bytes!("../../../assets/fonts/Inter-SemiBold.otf");
/// From baseline to baseline, in capital heights.
const LINE_PITCH: f64 = 1.7;

/// Lines of text, each centred on X = 0, with the first baseline at Y = 0. `height_mm` is that of a capital letter.
pub fn lettering(text: &str, height_mm: f64) -> Result<Drawing, FormatError> {
    limits::LETTERS.check(text.chars().count())?;
    let face = Face::parse(FONT, 0).map_err(|cause| FormatError::Invalid(format!("the font is damaged: {cause}")))?;
    let scale = height_mm / f64::from(face.capital_height().unwrap_or(face.ascender()));
    let (mut rings, mut budget) = (Vec::new(), Budget::default());
    for (row, line) in text.lines().enumerate() {
        let (mut placed, mut pen) = (Vec::<(GlyphId, f64)>::new(), 0.0);
        for letter in line.chars().map(|letter| if letter.is_whitespace() { ' ' } else { letter }) {
            let missing = || FormatError::Invalid(format!("the font has no letter {letter:?}"));
            let glyph = face.glyph_index(letter).ok_or_else(missing)?;
            pen += placed.last().and_then(|&(before, _)| kerning(&face, before, glyph)).map_or(0.0, f64::from);
            placed.push((glyph, pen));
            pen += f64::from(face.glyph_hor_advance(glyph).unwrap_or(0));
        }
        for (glyph, x) in placed {
            let mut outline = Outline(BezPath::new());
            face.outline_glyph(glyph, &mut outline);
            let origin = DVec2::new((x - pen / 2.0) * scale, -(row as f64) * LINE_PITCH * height_mm);
            let mm_from_font = DAffine2::from_scale_angle_translation(DVec2::splat(scale), 0.0, origin);
            rings.extend(budget.flatten(outline.0.elements(), mm_from_font)?.into_iter().map(|line| line.points));
        }
    }
    let region = Region::from_rings(&rings);
    if region.is_empty() {
        return Err(FormatError::Invalid("the text has no visible letter".into()));
    }
    Ok(Drawing { region, ..Drawing::default() })
}

/// The first adjustment that the font's `kern` feature has for a pair, in font units.
fn kerning(face: &Face, first: GlyphId, second: GlyphId) -> Option<i16> {
    let table = face.tables().gpos?;
    let feature = table.features.into_iter().find(|feature| feature.tag == Tag::from_bytes(b"kern"))?;
    let lookups = feature.lookup_indices.into_iter().filter_map(|index| table.lookups.get(index));
    lookups.flat_map(|lookup| lookup.subtables.into_iter::<PositioningSubtable>()).find_map(|subtable| {
        let PositioningSubtable::Pair(pair) = subtable else { return None };
        let place = pair.coverage().get(first)?;
        let (adjustment, _) = match pair {
            PairAdjustment::Format1 { sets, .. } => sets.get(place)?.get(second)?,
            PairAdjustment::Format2 { classes, matrix, .. } => {
                matrix.get((classes.0.get(first), classes.1.get(second)))?
            }
        };
        Some(adjustment.x_advance)
    })
}

struct Outline(BezPath);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to((x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to((x, y));
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to((x1, y1), (x, y));
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.curve_to((x1, y1), (x2, y2), (x, y));
    }

    fn close(&mut self) {
        self.0.close_path();
    }
}
