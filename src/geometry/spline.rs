//! A smooth curve through points, and how far along it the nearest place to any point lies.

use super::tolerance::LEAST_DIVISOR;
use glam::DVec3;

const SAMPLES_PER_SPAN: usize = 12;

#[derive(Clone, Debug)]
pub struct Spline {
    /// Each with its heading, and the length up to it.
    samples: Vec<(DVec3, DVec3, f64)>,
}

impl Spline {
    /// It needs two points or more, each apart from the last.
    pub fn through(points: &[DVec3]) -> Self {
        let last = points.len() - 1;
        let way = |index: usize| (points[index.clamp(1, last)] - points[index.clamp(1, last) - 1]).normalize();
        let (count, mut places) = (if last == 1 { 1 } else { SAMPLES_PER_SPAN }, vec![points[0]]);
        for (span, ends) in points.windows(2).enumerate() {
            let handle =
                |index: usize| (way(index) + way(index + 1)).normalize_or_zero() * ends[0].distance(ends[1]) / 3.0;
            let (a, b) = (ends[0] + handle(span), ends[1] - handle(span + 1));
            let at = |t: f64, u: f64| ends[0] * u * u * u + 3.0 * t * u * (a * u + b * t) + ends[1] * t * t * t;
            places.extend((1..=count).map(|step| step as f64 / count as f64).map(|t| at(t, 1.0 - t)));
        }
        let mut length_mm = 0.0;
        let sample = |index: usize| {
            let (before, after) = (places[index.max(1) - 1], places[(index + 1).min(places.len() - 1)]);
            length_mm += before.distance(places[index]);
            (places[index], (after - before).normalize_or_zero(), length_mm)
        };
        Self { samples: (0..places.len()).map(sample).collect() }
    }

    #[cfg(any(test, feature = "gui"))]
    pub fn places(&self) -> impl Iterator<Item = DVec3> {
        self.samples.iter().map(|sample| sample.0)
    }

    pub fn length_mm(&self) -> f64 {
        self.samples[self.samples.len() - 1].2
    }

    /// Beyond its ends, the curve runs straight on.
    pub fn along_mm(&self, point: DVec3) -> f64 {
        let distance = |index: &usize| self.samples[*index].0.distance_squared(point);
        let nearest = (0..self.samples.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        let ahead_mm = |index: usize| (point - self.samples[index].0).dot(self.samples[index].1);
        let other = if ahead_mm(nearest) < 0.0 { nearest.wrapping_sub(1) } else { nearest + 1 };
        let (own_mm, here_mm) = (ahead_mm(nearest), self.samples[nearest].2);
        // Between the planes across two samples, a point is as far along as it is from each.
        self.samples.get(other).map_or(here_mm + own_mm, |&(.., there_mm)| {
            here_mm + (there_mm - here_mm) * own_mm.abs() / (own_mm.abs() + ahead_mm(other).abs()).max(LEAST_DIVISOR)
        })
    }
}
