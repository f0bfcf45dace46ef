//! The value of the `gradient` setting: how a place in a part gives a position from 0 to 1, and that position a mix.

use glam::{DAffine3, DVec3, DVec4};
use serde::{Deserialize, Serialize};

use super::Formula;
use crate::geometry::tolerance::{GCODE_STEP_MM, LEAST_DIVISOR};

pub const MOST_INPUTS: usize = 4;
const MOST_POINTS: usize = 32;
const MOST_STOPS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GradientKind {
    /// The share of the way along the nearest point of a curve through the points.
    #[default]
    Spline,
    /// From the first point to the last.
    Linear,
    /// From the first point out to the distance of the last, in all directions.
    Radial,
    /// The same around an upright axis.
    Cylindrical,
    /// From the part's surface in to `depth_mm`.
    Surface,
    Formula,
}

/// The first input's share, with the rest from the second; or the share of each input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Shares {
    First(f64),
    Each(Vec<f64>),
}

impl Shares {
    pub fn of_inputs(&self) -> DVec4 {
        match self {
            Self::First(share) => DVec4::new(*share, 1.0 - share, 0.0, 0.0),
            Self::Each(shares) => {
                DVec4::from_array([0, 1, 2, 3].map(|input| shares.get(input).copied().unwrap_or(0.0)))
            }
        }
    }
}

/// Something that was measured at several mixes of two inputs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Property {
    #[serde(default)]
    pub name: String,
    /// Each is a mix and its value. The mixes rise, and the values all rise or all fall.
    pub measured: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Gradient {
    pub kind: GradientKind,
    pub points: Vec<DVec3>,
    /// The profile's stops. With a property, `values` takes its place.
    pub mix: Vec<Shares>,
    /// The position of each stop. Empty spreads them evenly.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub at: Vec<f64>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub formula: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub depth_mm: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub property: Option<Property>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<f64>,
    /// The frame of the points and the formula, where the part's file places its mesh with a transform.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_from_part: Option<DAffine3>,
}

/// Between which two of some rising numbers a value lies, and how far along.
fn locate(count: usize, number: impl Fn(usize) -> f64, value: f64) -> (usize, usize, f64) {
    let high = (1..count).find(|&index| number(index) > value).unwrap_or(count - 1);
    let low = high.saturating_sub(1);
    (low, high, ((value - number(low)) / (number(high) - number(low)).max(LEAST_DIVISOR)).clamp(0.0, 1.0))
}

impl Property {
    /// Reads rows of two numbers as a spreadsheet copies them. A first row of words is a heading.
    #[cfg(any(test, feature = "gui"))]
    pub fn rows(text: &str) -> Result<Vec<[f64; 2]>, String> {
        let mut rows: Vec<[f64; 2]> = Vec::new();
        for (index, line) in
            text.trim_start_matches('\u{feff}').lines().enumerate().filter(|(_, line)| !line.trim().is_empty())
        {
            let apart: &[char] = if line.trim().contains(['\t', ';', ' ']) { &['\t', ';', ' '] } else { &[','] };
            let cells = line.split(apart).map(|cell| cell.trim().trim_end_matches(',')).filter(|cell| !cell.is_empty());
            let numbers: Option<Vec<f64>> = cells.map(|cell| cell.replace(',', ".").parse().ok()).collect();
            match numbers.map(<[f64; 2]>::try_from) {
                Some(Ok(row)) => rows.push(row),
                None if rows.is_empty() && line.contains(char::is_alphabetic) => {}
                _ => {
                    return Err(format!(
                        "line {} must have two numbers, with a tab or a semicolon between them",
                        index + 1
                    ));
                }
            }
        }
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(rows)
    }

    /// The values at the lowest and at the highest mix.
    pub fn ends(&self) -> [f64; 2] {
        [self.measured[0][1], self.measured[self.measured.len() - 1][1]]
    }

    fn mix_for(&self, value: f64) -> f64 {
        let sense = (self.ends()[1] - self.ends()[0]).signum();
        let (low, high, share) = locate(self.measured.len(), |row| sense * self.measured[row][1], sense * value);
        self.measured[low][0] + (self.measured[high][0] - self.measured[low][0]) * share
    }

    fn problem(&self, values: &[f64]) -> Option<String> {
        let rows = &self.measured;
        if !(2..=MOST_STOPS).contains(&rows.len()) {
            return Some(format!("its table needs 2 to {MOST_STOPS} rows"));
        }
        let [first, last] = self.ends();
        let follows =
            |row: usize| rows[row][0] > rows[row - 1][0] && (rows[row][1] - rows[row - 1][1]) * (last - first) > 0.0;
        if let Some(row) = (0..rows.len()).find(|&row| !(0.0..=1.0).contains(&rows[row][0]) || row > 0 && !follows(row))
        {
            return Some(format!(
                "in row {} of its table, the mixes must rise from 0 to 1, and the values must all rise or all fall",
                row + 1
            ));
        }
        let beyond = values.iter().position(|value| !(first.min(last)..=first.max(last)).contains(value))?;
        Some(format!("value {} is {}, outside the measured {first} to {last}", beyond + 1, values[beyond]))
    }
}

impl Gradient {
    pub fn stop_count(&self) -> usize {
        if self.property.is_some() { self.values.len() } else { self.mix.len() }
    }

    pub fn position(&self, stop: usize) -> f64 {
        self.at.get(stop).copied().unwrap_or(stop as f64 / (self.stop_count() - 1).max(1) as f64)
    }

    /// The share of each input at a position.
    pub fn mix_at(&self, position: f64) -> DVec4 {
        let (low, high, share) = locate(self.stop_count(), |stop| self.position(stop), position);
        match &self.property {
            Some(property) => {
                Shares::First(property.mix_for(self.values[low] + (self.values[high] - self.values[low]) * share))
                    .of_inputs()
            }
            None => self.mix[low].of_inputs().lerp(self.mix[high].of_inputs(), share),
        }
    }

    pub fn inputs(&self) -> usize {
        let count = |shares: &Shares| if let Shares::Each(shares) = shares { shares.len() } else { 2 };
        self.mix.iter().filter(|_| self.property.is_none()).map(count).fold(2, usize::max)
    }

    /// What is wrong with it, and where. Every other method needs one that has nothing wrong.
    pub fn problem(&self) -> Option<String> {
        self.shape_problem().or_else(|| self.profile_problem())
    }

    fn shape_problem(&self) -> Option<String> {
        let points = &self.points;
        if self.input_from_part.is_some_and(|frame| !frame.inverse().is_finite()) {
            return Some("its `input_from_part` flattens the part".into());
        }
        match self.kind {
            GradientKind::Formula => {
                Formula::parse(&self.formula).err().map(|problem| format!("in its formula, {problem}"))
            }
            GradientKind::Surface => self
                .depth_mm
                .is_none_or(|mm| !(0.01..=1e4).contains(&mm))
                .then(|| "it needs a `depth_mm` over 0".into()),
            _ if !(2..=MOST_POINTS).contains(&points.len()) => {
                Some(format!("it needs 2 to {MOST_POINTS} `points`, and has {}", points.len()))
            }
            _ if points.iter().any(|point| point.abs().max_element() > 1e5) => {
                Some("its `points` must be within 100 m".into())
            }
            GradientKind::Spline => {
                let repeated = points.windows(2).position(|pair| pair[0].distance(pair[1]) < GCODE_STEP_MM)?;
                Some(format!("points {} and {} are the same", repeated + 1, repeated + 2))
            }
            kind => {
                let span = points[points.len() - 1] - points[0];
                let span = if kind == GradientKind::Cylindrical { span.with_z(0.0) } else { span };
                (span.length() < GCODE_STEP_MM).then(|| "its first and last points must be apart".into())
            }
        }
    }

    fn profile_problem(&self) -> Option<String> {
        let (count, key) = (self.stop_count(), if self.property.is_some() { "values" } else { "mix" });
        if !(1..=MOST_STOPS).contains(&count) {
            return Some(format!("its `{key}` needs 1 to {MOST_STOPS} entries"));
        }
        if !self.at.is_empty()
            && (self.at.len() != count || !self.at.is_sorted() || self.at[0] < 0.0 || self.at[count - 1] > 1.0)
        {
            return Some(format!("its `at` must rise from 0 to 1, with one position for each entry of `{key}`"));
        }
        if let Some(property) = &self.property {
            return property.problem(&self.values);
        }
        (1..).zip(&self.mix).find_map(|(number, shares)| match shares {
            Shares::First(share) if !(0.0..=1.0).contains(share) => {
                Some(format!("mix {number} is {share}, outside 0 to 1"))
            }
            Shares::Each(each)
                if each.len() > MOST_INPUTS
                    || each.iter().any(|share| *share < 0.0)
                    || (each.iter().sum::<f64>() - 1.0).abs() > 0.011 =>
            {
                Some(format!("mix {number} must be up to {MOST_INPUTS} shares from 0 to 1 that add up to 1"))
            }
            _ => None,
        })
    }
}
