//! Fills an area with lines of equal mix, or with infill whose density follows the gradient.

use glam::{DAffine3, DMat2, DVec2, DVec3};

use super::MixField;
use crate::geometry::{Cutter, Mesh, Region, Spaced, Waypoint, path};
use crate::slice::toolpaths::fill::{self, SolidFill};
use crate::slice::toolpaths::walls::FILL_INSET;
use crate::slice::{Bead, RegionSettings, Role, Run, Stroke};

/// Straight lines will do where the mix keeps this near to a plane's.
const STRAIGHT_WITHIN: f64 = 0.015;
/// Curved lines that fill less or more than this share of an area are given up for straight ones.
const FILLS: std::ops::Range<f64> = 0.75..1.3;
const MOST_PLANES: usize = 20_000;
/// Keeps the fit of a plane solvable where all points lie in one line.
const LEAST_SPREAD_MM2: f64 = 1e-9;

pub struct GradedFill<'a> {
    pub field: &'a MixField,
    pub settings: &'a RegionSettings,
    pub bead: Bead,
    /// The middle of the layer.
    pub z_mm: f64,
    pub is_odd: bool,
}

impl GradedFill<'_> {
    pub fn solid(&self, area: &Region) -> Vec<Run> {
        area.islands().iter().flat_map(|island| self.fill(island, Role::Solid, self.bead.spacing_mm)).collect()
    }

    pub fn sparse(&self, area: &Region) -> Vec<Run> {
        match (self.settings.print.gradient_infill_percent, self.settings.print.infill_percent) {
            (Some(percents), _) => self.by_density(area, percents),
            (_, ..0.1) => Vec::new(),
            (_, percent) => {
                let pitch_mm = self.bead.spacing_mm * 100.0 / percent;
                area.islands().iter().flat_map(|island| self.fill(island, Role::Infill, pitch_mm)).collect()
            }
        }
    }

    fn usual_angle_rad(&self) -> f64 {
        (self.settings.print.infill_angle_deg + if self.is_odd { 90.0 } else { 0.0 }).to_radians()
    }

    fn fill(&self, island: &Region, role: Role, pitch_mm: f64) -> Vec<Run> {
        let (bead, bounds) = (self.bead, island.bounds());
        let inner = fill::hatch(island, 0.0, bounds.size().y / 12.0 + 0.01, 0.0);
        let inner = inner
            .iter()
            .flat_map(|line| path::subdivide(line.ends[0].at, line.ends[1].at, bounds.size().x / 12.0 + 0.01));
        let rim = island.rings().iter().flat_map(|ring| ring.iter().copied().step_by(ring.len() / 16 + 1));
        let samples: Vec<DVec3> =
            inner.chain(rim).map(|at| at.extend(self.field.position(at.extend(self.z_mm)))).collect();
        let (slope, misfit) = plane(&samples);
        let mixes = || samples.iter().map(|sample| self.field.gradient.mix_at(sample.z));
        let varies =
            mixes().any(|mix| super::mix_difference(mix, self.field.gradient.mix_at(samples[0].z)) > STRAIGHT_WITHIN);
        let curved = (varies && misfit > STRAIGHT_WITHIN).then(|| self.curved(island, role, pitch_mm)).flatten();
        let angle_rad = if varies { slope.perp().to_angle() } else { self.usual_angle_rad() };
        curved.unwrap_or_else(|| match role {
            Role::Infill => fill::zigzag(island, bead, role, angle_rad, pitch_mm, bead.spacing_mm),
            _ => {
                fill::solid(island, bead, SolidFill { role, angle_rad, monotonic: false, void_free: false, flow: 1.0 })
            }
        })
    }

    /// Level lines of the field, as if it were a hill.
    fn curved(&self, island: &Region, role: Role, pitch_mm: f64) -> Option<Vec<Run>> {
        let bead = self.bead;
        let mut hill: Mesh =
            island.triangles((1.5 * bead.spacing_mm).max(island.bounds().size().max_element() / 60.0))?;
        for vertex in hill.vertices.iter_mut() {
            vertex.z = self.field.position(vertex.with_z(self.z_mm));
        }
        let heights = plane_heights(&hill, pitch_mm * Spaced::FAMILY_STEP)?;
        let (cutter, mut spaced) = (Cutter::new(&hill, DAffine3::IDENTITY, &heights), Spaced::new(pitch_mm));
        for line in (0..heights.len()).flat_map(|plane| cutter.lines(plane)) {
            let places =
                line.windows(2).flat_map(|pair| path::subdivide_in_space(pair[0].0, pair[1].0, pitch_mm / 3.0));
            let mut points: Vec<[DVec3; 2]> = places.map(|at| [at.with_z(0.0); 2]).collect();
            points.dedup_by(|next, kept| next[0].distance(kept[0]) < pitch_mm / 6.0);
            if points.len() > 1 {
                spaced.offer(&points);
            }
        }
        let paths = spaced.chained();
        let pieces = paths.iter().flat_map(|path| path.windows(2));
        let laid_mm2: f64 = pieces.map(|pair| pair[0].tip.distance(pair[1].tip) * pair[1].lane_mm).sum();
        let area_mm2 = island.area_mm2() + island.perimeter_mm() * FILL_INSET * bead.spacing_mm;
        let lane_mm = |lane_mm: f64| if role == Role::Infill { bead.spacing_mm } else { lane_mm * area_mm2 / laid_mm2 };
        let error = |from: Waypoint, to: Waypoint, between: Waypoint| {
            let off_mm = path::nearest_in_space(from.tip, to.tip, between.tip).distance(between.tip);
            off_mm.max((lane_mm(between.lane_mm) - lane_mm(to.lane_mm)).abs() / 4.0).powi(2)
        };
        let stroke = |path: &Vec<Waypoint>| {
            let kept = path::simplify_by(path, 0.03 * bead.spacing_mm, error);
            vec![Stroke {
                role,
                closed: false,
                points: kept.iter().map(|each| bead.point(each.tip.truncate(), lane_mm(each.lane_mm))).collect(),
            }]
        };
        FILLS.contains(&(laid_mm2 / area_mm2)).then(|| paths.iter().map(stroke).collect())
    }

    /// Lines at the finest pitch, each laid only where the density reaches its rank. Every second line has a rank over
    /// a half, every second of the rest one over a quarter, and so on, which keeps any share of them evenly spread.
    fn by_density(&self, area: &Region, percents: DVec2) -> Vec<Run> {
        let (bead, most) = (self.bead, percents.max_element());
        let mut runs = Vec::new();
        for line in fill::hatch(area, self.usual_angle_rad(), bead.spacing_mm * 100.0 / most.max(0.1), 0.0) {
            let rank = (f64::from((line.row as u8).reverse_bits()) + 0.5) / 256.0;
            let ends = line.ends.map(|end| end.at.extend(self.z_mm));
            let places: Vec<DVec3> = path::subdivide_in_space(ends[0], ends[1], 2.0 * bead.spacing_mm).collect();
            let is_thin = |at: &DVec3| percents.x + (percents.y - percents.x) * self.field.mix(*at).x <= rank * most;
            let stretches = places.split(is_thin).filter(|stretch| stretch.len() > 2);
            runs.extend(stretches.map(|stretch| {
                vec![bead.line(
                    Role::Infill,
                    &[stretch[0].truncate(), stretch[stretch.len() - 1].truncate()],
                    bead.spacing_mm,
                )]
            }));
        }
        runs
    }
}

/// Heights whose level lines are about `step_mm` apart where the hill is flattest between them.
fn plane_heights(hill: &Mesh, step_mm: f64) -> Option<Vec<f64>> {
    const BANDS: usize = 64;
    let bounds = hill.bounds(DAffine3::IDENTITY);
    let band = |z: f64| (((z - bounds.min.z) / bounds.size().z * BANDS as f64) as usize).min(BANDS - 1);
    let mut slopes = [f64::INFINITY; BANDS];
    for &triangle in &hill.triangles {
        let (normal, bands) = (hill.area_vector(triangle), hill.corners(triangle).map(|corner| band(corner.z)));
        for slope in &mut slopes[*bands.iter().min()?..=*bands.iter().max()?] {
            *slope = slope.min(normal.truncate().length() / normal.z);
        }
    }
    let mean_slope = bounds.size().z / bounds.size().truncate().length();
    let next = |&z: &f64| {
        Some(z + step_mm * slopes[band(z)].clamp(0.5 * mean_slope, 50.0 * mean_slope)).filter(|&z| z < bounds.max.z)
    };
    let heights: Vec<f64> = std::iter::successors(next(&bounds.min.z), next).take(MOST_PLANES).collect();
    (heights.len() < MOST_PLANES).then_some(heights)
}

/// The slope of the plane that fits some points best, and the most by which it misses one.
fn plane(points: &[DVec3]) -> (DVec2, f64) {
    let mean = points.iter().sum::<DVec3>() / points.len() as f64;
    let offsets =
        || points.iter().map(|point| (*point - mean).truncate()).zip(points.iter().map(|point| point.z - mean.z));
    let spread = offsets().fold(DMat2::IDENTITY * LEAST_SPREAD_MM2, |sum, (away, _)| {
        sum + DMat2::from_cols(away * away.x, away * away.y)
    });
    let slope = spread.inverse() * offsets().map(|(away, rise)| away * rise).sum::<DVec2>();
    (slope, offsets().map(|(away, rise)| (rise - slope.dot(away)).abs()).fold(0.0, f64::max))
}
