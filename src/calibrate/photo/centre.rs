//! A ring's centre to a fraction of a pixel: the point from which its band looks the same along every spoke.
//! The band's own profile is the template, so bead width, gloss and blur do not matter.

use std::f64::consts::TAU;

use glam::{DMat2, DVec2, Vec3};

use super::{Lens, Photo};

const SPOKES: usize = 96;
/// Along a spoke, from 0.4 to 1.6 of the radius.
const SAMPLES: usize = 37;
const REACH: f64 = 0.6;
/// Samples are averaged over so many, so that the grooves between beads cannot be matched one bead off.
const SMOOTHED: usize = 5;
/// The share of the spokes that must show the band where the others do.
const LEAST_WHOLE: f64 = 0.8;
/// Of the radius.
const STRAY: f64 = 0.1;
/// The centre is found once a step moves it by less than this share of the radius.
const SETTLED: f64 = 1e-3;

pub struct Ring<'a> {
    /// A halving of the photo, which is smaller by `scale`.
    pub level: &'a Photo,
    pub scale: f64,
    pub lens: Lens,
    pub radius_mm: f64,
    /// The mix of red, green and blue that is looked at.
    pub colour: Vec3,
}

struct Spoke {
    direction: DVec2,
    /// How far outside the mean band this spoke's lies.
    shift_mm: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// What is left of a profile once all that the `others` explain is taken out. They are at right angles to each other.
fn apart_from(mut profile: Vec<f64>, others: &[&[f64]]) -> Vec<f64> {
    for other in others {
        let share = dot(&profile, other) / dot(other, other);
        profile.iter_mut().zip(*other).for_each(|(value, other)| *value -= share * other);
    }
    profile
}

impl Ring<'_> {
    /// None if part of the ring is missing, hidden or out of round.
    pub fn centre_mm(&self, mut at_mm: DVec2) -> Option<DVec2> {
        let mut spokes = Vec::new();
        for _ in 0..10 {
            spokes = self.spokes(at_mm);
            let step_mm = self.offset_mm(&spokes)?;
            at_mm += step_mm;
            if step_mm.length() < SETTLED * self.radius_mm {
                break;
            }
        }
        let in_place = spokes.iter().filter(|spoke| spoke.shift_mm.abs() < STRAY * self.radius_mm).count();
        (in_place as f64 >= LEAST_WHOLE * SPOKES as f64).then_some(at_mm)
    }

    /// The spokes that show the band.
    fn spokes(&self, at_mm: DVec2) -> Vec<Spoke> {
        let step_mm = 2.0 * REACH * self.radius_mm / (SAMPLES - 1) as f64;
        let directions = (0..SPOKES).map(|spoke| DVec2::from_angle(TAU * spoke as f64 / SPOKES as f64));
        let profile = |direction: DVec2| {
            let end_px = |share: f64| self.lens.project(at_mm + direction * self.radius_mm * share) / self.scale;
            let (from_px, to_px) = (end_px(1.0 - REACH), end_px(1.0 + REACH));
            let sample =
                |index: usize| self.level.sample(from_px.lerp(to_px, index as f64 / (SAMPLES - 1) as f64), self.colour);
            let samples: Vec<f64> = (0..SAMPLES).map(sample).collect();
            samples.windows(SMOOTHED).map(|run| run.iter().sum()).collect::<Vec<f64>>()
        };
        let profiles: Vec<Vec<f64>> = directions.clone().map(profile).collect();
        let count = profiles[0].len();
        let mean: Vec<f64> =
            (0..count).map(|index| profiles.iter().map(|each| each[index]).sum::<f64>() / SPOKES as f64).collect();
        let slope = (0..count)
            .map(|index| (mean[(index + 1).min(count - 1)] - mean[index.saturating_sub(1)]) / (2.0 * step_mm));

        // A spoke is the mean, brighter or darker, on a ramp of light, and shifted.
        let (flat, ramp) =
            (vec![1.0; count], (0..count).map(|index| index as f64 - (count - 1) as f64 / 2.0).collect::<Vec<_>>());
        let band = apart_from(mean.clone(), &[&flat, &ramp]);
        let edges = apart_from(slope.collect(), &[&flat, &ramp, &band]);
        let spoke = |(direction, profile): (DVec2, &Vec<f64>)| {
            let gain = dot(profile, &band) / dot(&band, &band);
            let shift_mm = -dot(profile, &edges) / dot(&edges, &edges) / gain.max(1.0);
            (gain > 0.35).then_some(Spoke { direction, shift_mm })
        };
        directions.zip(&profiles).filter_map(spoke).collect()
    }

    /// The move of the centre that explains the spokes' shifts best. Seams and strings get little weight.
    fn offset_mm(&self, spokes: &[Spoke]) -> Option<DVec2> {
        let mut offset_mm = DVec2::ZERO;
        for round in 0..4 {
            let stray_mm = |spoke: &Spoke| (spoke.shift_mm - spoke.direction.dot(offset_mm)).abs();
            let mut strays_mm: Vec<f64> = spokes.iter().map(stray_mm).collect();
            strays_mm.sort_by(f64::total_cmp);
            let usual_mm = 3.0 * strays_mm.get(spokes.len() / 2)?.max(0.002 * self.radius_mm);
            let (mut moments, mut pull) = (DMat2::ZERO, DVec2::ZERO);
            for spoke @ Spoke { direction, shift_mm } in spokes {
                let weight = if round == 0 { 1.0 } else { 1.0 / (1.0 + (stray_mm(spoke) / usual_mm).powi(4)) };
                moments += DMat2::from_cols(direction * direction.x, direction * direction.y) * weight;
                pull += direction * shift_mm * weight;
            }
            offset_mm = Some(moments).filter(|moments| moments.determinant() > 1.0)?.inverse() * pull;
        }
        Some(offset_mm.clamp_length_max(0.15 * self.radius_mm))
    }
}
