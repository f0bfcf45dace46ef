//! An axis-aligned rectangle.

use glam::DVec2;

use super::Bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub min: DVec2,
    pub max: DVec2,
}

impl Rect {
    pub const EMPTY: Self = Self { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };

    pub fn around(center: DVec2, half_size_mm: f64) -> Self {
        Self { min: center - half_size_mm, max: center + half_size_mm }
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn grown(self, by_mm: f64) -> Self {
        Self { min: self.min - by_mm, max: self.max + by_mm }
    }

    pub fn shifted(self, by: DVec2) -> Self {
        Self { min: self.min + by, max: self.max + by }
    }

    pub fn size(self) -> DVec2 {
        (self.max - self.min).max(DVec2::ZERO)
    }

    pub fn center(self) -> DVec2 {
        self.min.midpoint(self.max)
    }

    /// Anticlockwise.
    pub fn corners(self) -> [DVec2; 4] {
        [self.min, self.min.with_x(self.max.x), self.max, self.min.with_y(self.max.y)]
    }

    pub fn contains(self, point: DVec2) -> bool {
        self.min.cmple(point).all() && point.cmple(self.max).all()
    }

    pub fn encloses(self, other: Self) -> bool {
        self.min.cmple(other.min).all() && other.max.cmple(self.max).all()
    }

    pub fn meets(self, other: Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    /// The shortest distance between the two; 0 where they meet.
    pub fn gap_mm(self, other: Self) -> f64 {
        (self.min - other.max).max(other.min - self.max).max(DVec2::ZERO).length()
    }
}

impl FromIterator<DVec2> for Rect {
    fn from_iter<I: IntoIterator<Item = DVec2>>(points: I) -> Self {
        points.into_iter().fold(Self::EMPTY, |rect, point| rect.union(Self { min: point, max: point }))
    }
}

impl From<Bounds> for Rect {
    /// The box seen from above.
    fn from(bounds: Bounds) -> Self {
        Self { min: bounds.min.truncate(), max: bounds.max.truncate() }
    }
}
