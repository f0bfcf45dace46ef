//! What the viewport draws, as plain data. The picture is redrawn only when its scene differs from the last.

use std::ops::Range;
use std::sync::Arc;

use egui::Color32;
use glam::{DAffine3, DVec4, Vec3};

use super::Camera;
use crate::app::theme::Tokens;
use crate::geometry::{Bounds, Mesh};

/// Shared data that is compared by identity, since it may be huge.
pub struct Shared<T>(pub Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Clone, PartialEq)]
pub struct Scene {
    pub camera: Camera,
    pub tokens: &'static Tokens,
    pub build_volume: Bounds,
    pub guides: Vec<Bead>,
    /// Where surfaces coincide, the later one shows.
    pub solids: Vec<Solid>,
    /// Solids are cut away where this plane's equation is positive.
    pub section: Option<DVec4>,
    pub toolpaths: Option<ToolpathView>,
}

#[derive(Clone, PartialEq)]
pub struct Solid {
    pub mesh: Shared<Mesh>,
    pub bed_from_mesh: DAffine3,
    pub colour: Color32,
    pub is_translucent: bool,
    pub is_selected: bool,
}

/// A straight piece of material around its centre line, in the two texels that the shader reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bead(pub [[f32; 4]; 2]);

impl Bead {
    /// Width and height take 12 bits each, in this unit.
    const STEP_MM: f32 = 0.005;

    pub fn new(start: Vec3, end: Vec3, width_mm: f32, height_mm: f32, colour: Color32) -> Self {
        let [width, height] = [width_mm, height_mm].map(|size_mm| (size_mm / Self::STEP_MM).ceil().clamp(0.0, 4095.0));
        let rgb = u32::from_be_bytes([0, colour.r(), colour.g(), colour.b()]);
        Self([start.extend(width * 4096.0 + height).into(), end.extend(rgb as f32).into()])
    }

    /// An unlit line that is about a pixel wide at any distance.
    pub fn line(start: Vec3, end: Vec3, colour: Color32) -> Self {
        Self::new(start, end, 0.0, 0.0, colour)
    }
}

/// A job's beads in the order of its moves.
#[derive(Default)]
pub struct BeadList {
    pub beads: Vec<Bead>,
    /// The move that each bead starts with.
    pub moves: Vec<u32>,
}

impl BeadList {
    /// The beads of some moves.
    pub fn span(&self, moves: &Range<usize>) -> Range<usize> {
        let before = |index: usize| self.moves.partition_point(|&first| (first as usize) < index);
        before(moves.start)..before(moves.end.max(moves.start))
    }
}

#[derive(Clone, PartialEq)]
pub struct ToolpathView {
    /// Every bead, then ever coarser stand-ins for use while the view moves.
    pub levels: Shared<Vec<BeadList>>,
    pub moves: Range<usize>,
    /// The first move of the top layer, which is always drawn in full.
    pub top_layer_start: usize,
}

impl ToolpathView {
    /// The spans to draw, by level, for a picture of about `budget` beads at most.
    pub fn draft(&self, budget: usize) -> Vec<(usize, Range<usize>)> {
        let levels = &self.levels.0;
        let top = levels[0].span(&(self.top_layer_start.max(self.moves.start)..self.moves.end));
        let (below, top) = if top.len() <= budget {
            (self.moves.start..self.top_layer_start, top)
        } else {
            (self.moves.clone(), 0..0)
        };
        let level = levels.iter().position(|level| level.span(&below).len() <= budget).unwrap_or(levels.len() - 1);
        vec![(0, top), (level, levels[level].span(&below))]
    }
}
