//! The process tests: what each prints, what it varies unless told otherwise, and what to look for.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};

use super::Axis;
use super::axis::SEGMENTS;
use crate::calibrate::sheet::{self, Pen, Polyline};
use crate::calibrate::{CalibrateError, rounded};
use crate::geometry::{Mesh, Rect};
use crate::project::{Document, Part, PartId};
use crate::settings::{key, overrides};

pub(super) const CIRCLE_RADIUS_MM: f64 = 12.0;
pub(super) const CUBOID_MM: f64 = 20.0;
/// A smaller value, such as 0, is rounded as this one is.
const SMALLEST_VALUE: f64 = 1e-3;
/// Where the search begins for a syringe whose response has never been set.
const USUAL_RESPONSE_S: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Test {
    Dots,
    Lines,
    JoinedLines,
    Blocks,
    Cuboid,
    Flow,
    Temperature,
    Retraction,
    ValveDelays,
    Response,
    Spiral,
    Circles,
}

impl Test {
    pub fn title(self) -> &'static str {
        match self {
            Self::Dots => "Dot matrix",
            Self::Lines => "Separate lines",
            Self::JoinedLines => "Joined lines",
            Self::Blocks => "Blocks",
            Self::Cuboid => "Calliper cuboid",
            Self::Flow => "Flow",
            Self::Temperature => "Temperature",
            Self::Retraction => "Retraction",
            Self::ValveDelays => "Valve delays",
            Self::Response => "Syringe response",
            Self::Spiral => "First-layer spiral",
            Self::Circles => "Segment rate",
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::Dots => "Pick the sample whose dots are all there and alike, with no threads between them.",
            Self::Lines => "Pick the sample whose lines are unbroken and even from end to end.",
            Self::JoinedLines => {
                "Pick the sample whose lines just close up, with no gaps, ridges or heaps at the turns."
            }
            Self::Blocks => "Pick the block with the flattest closed top and the straightest sides.",
            Self::Cuboid => "Measure the cuboid across X and Y with callipers, halfway up.",
            Self::Flow => "Measure the thickness of each of the four walls near the top, and give the mean.",
            Self::Temperature => "Pick the coolest block that is smooth and whose layers cannot be pulled apart.",
            Self::Retraction => "Pick the shortest retraction that leaves no strings between the two posts.",
            Self::ValveDelays => "Pick the sample whose lines start on time and end without a blob.",
            Self::Response => {
                "Pick the sample whose lines are as wide at their starts as in their middles. Too short a time starts \
                 them thin, and too long a time starts them with a blob."
            }
            Self::Spiral => "Pick the spiral that sticks all round, and is neither scraped thin nor lying loose.",
            Self::Circles => {
                "Watch and listen. Pick the circle with the most segments that ran without stutter or blobs."
            }
        }
    }

    /// The names of what the user measures, for the tests where no sample is picked.
    pub fn measures(self) -> &'static [&'static str] {
        match self {
            Self::Cuboid => &["Size in X", "Size in Y"],
            Self::Flow => &["Wall thickness"],
            _ => &[],
        }
    }

    /// Values around those that the tool has now.
    pub fn usual_axes(self, document: &Document, tool: u32) -> Result<Vec<Axis>, CalibrateError> {
        let settings = sheet::tool_settings(document, tool)?;
        let own = document.machine.tool(tool)?;
        let (head, material, height_mm) = (&own.head, &own.material, settings.print.layer_height_mm);
        let times = |key: &str, now: f64, factors: &[f64]| {
            let range = Axis::fields().find(|field| field.key == key).map_or((0.0, 0.0), |field| field.range);
            let digits = 2 - now.max(SMALLEST_VALUE).log10().floor() as i32;
            Axis::new(key, factors.iter().map(|factor| rounded(now * factor, digits).clamp(range.0, range.1)))
        };
        let speed = || match head.process.has_fixed_flow() {
            true => times(key!(Head::pressure_kpa).name(), head.pressure_kpa, &[0.8, 1.0, 1.2]),
            false => times(key!(speed_mm_per_s).name(), settings.print.speed_mm_per_s, &[0.3, 0.6, 1.0]),
        };
        let flow = || times(key!(Material::flow_percent).name(), material.flow_percent, &[0.9, 0.95, 1.0, 1.05, 1.1]);
        let uses_delays = self == Self::ValveDelays || head.process.has_fixed_flow();
        let axes = match self {
            Self::Cuboid | Self::Flow => vec![],
            Self::Response => {
                let factors = [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0];
                let now_s = if head.response_s > 0.0 { head.response_s } else { USUAL_RESPONSE_S };
                vec![times(key!(Head::response_s).name(), now_s, &factors)]
            }
            Self::Circles => vec![Axis::new(SEGMENTS, [30.0, 100.0, 300.0, 1000.0, 3000.0])],
            Self::Dots | Self::Retraction | Self::ValveDelays if uses_delays => vec![
                times(key!(Head::open_delay_s).name(), head.open_delay_s.max(0.05), &[0.0, 0.5, 1.0, 2.0]),
                times(key!(Head::close_delay_s).name(), head.close_delay_s.max(0.05), &[0.0, 1.0, 2.0]),
            ],
            _ if head.process.lays_drops() => {
                vec![times(key!(Head::drop_pitch_mm).name(), head.drop_pitch_mm, &[0.8, 1.0, 1.2, 1.4])]
            }
            Self::Dots | Self::Retraction | Self::ValveDelays => vec![
                times(key!(Head::retract_mm).name(), head.retract_mm.max(0.01), &[0.5, 1.0, 1.5, 2.0]),
                times(key!(Head::retract_speed_mm_per_s).name(), head.retract_speed_mm_per_s, &[0.6, 1.0, 1.4]),
            ],
            Self::Lines => {
                let least = height_mm / settings.width_mm;
                vec![
                    times(key!(line_width_mm).name(), settings.width_mm, &[0.9_f64.max(least), 1.0, 1.1, 1.2]),
                    speed(),
                ]
            }
            Self::JoinedLines => vec![flow(), speed()],
            Self::Blocks => vec![flow()],
            Self::Temperature => {
                let heaters =
                    head.heaters_in_use().iter().filter_map(|&heater| document.machine.heaters.get(heater as usize));
                let max_c = heaters.map(|heater| heater.max_temp_c).fold(600.0, f64::min);
                let temps = [-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0]
                    .map(|step| (material.nozzle_temp_c + step).clamp(0.0, max_c));
                vec![Axis::new(key!(Material::nozzle_temp_c).name(), temps)]
            }
            Self::Spiral => {
                let most = settings.tip_mm.min(settings.width_mm) / height_mm;
                vec![times(
                    key!(first_layer_height_mm).name(),
                    height_mm,
                    &[0.75, 1.0, 1.25, 1.5].map(|factor: f64| factor.min(most)),
                )]
            }
        };
        axes.into_iter().collect()
    }

    /// Of one sample. The height is 0 for those that are drawn in one layer.
    pub(super) fn size_mm(self) -> DVec3 {
        match self {
            Self::Dots => DVec3::new(6.0, 6.0, 0.0),
            Self::Lines | Self::ValveDelays | Self::Response => DVec3::new(20.0, 9.0, 0.0),
            Self::JoinedLines => DVec3::new(20.0, 6.0, 0.0),
            Self::Spiral => DVec3::new(30.0, 30.0, 0.0),
            Self::Circles => DVec2::splat(2.0 * CIRCLE_RADIUS_MM).extend(0.0),
            Self::Blocks | Self::Temperature => DVec3::new(10.0, 10.0, 4.0),
            Self::Retraction => DVec3::new(18.0, 4.0, 5.0),
            Self::Cuboid | Self::Flow => DVec3::new(CUBOID_MM, CUBOID_MM, 10.0),
        }
    }

    /// A flat sample's lines.
    pub(super) fn lines(self, area: Rect, pen: Pen, segments: u32) -> Vec<Polyline> {
        match self {
            Self::Dots => {
                let length_mm = pen.width_mm.min(1.5);
                let dot = |index: u32| {
                    area.min + (area.size() - length_mm) * DVec2::new((index % 3).into(), (index / 3).into()) / 2.0
                };
                (0..9).map(|index| vec![dot(index), dot(index) + DVec2::X * length_mm]).collect()
            }
            Self::JoinedLines => vec![sheet::rows(area, pen.bead.spacing_mm).concat()],
            Self::Circles => vec![sheet::circle(area.center(), CIRCLE_RADIUS_MM, segments)],
            Self::Spiral => {
                let (outer_mm, pitch_mm) = (area.size().x / 2.0, (3.0 * pen.width_mm).max(1.5));
                let turns =
                    (0..).map(|step| f64::from(step) / 48.0).take_while(|turn| outer_mm - turn * pitch_mm > pitch_mm);
                vec![
                    turns
                        .map(|turn| area.center() + DVec2::from_angle(TAU * turn) * (outer_mm - turn * pitch_mm))
                        .collect(),
                ]
            }
            _ => sheet::rows(area, (3.0 * pen.width_mm).clamp(3.0, area.size().y)),
        }
    }

    /// A solid sample.
    pub(super) fn part(self, area: Rect, tool: u32) -> Part {
        let size = self.size_mm();
        let mut mesh = Mesh::cuboid(DVec3::ZERO, if self == Self::Retraction { size.with_x(size.y) } else { size });
        if self == Self::Retraction {
            mesh.append(&mesh.clone(), DAffine3::from_translation(DVec3::X * (size.x - size.y)));
        }
        let mut part = Part::new(PartId(1), self.title(), Arc::new(mesh));
        part.bed_from_part = DAffine3::from_translation(area.min.extend(0.0));
        key!(tool).set(&mut part.settings, tool);
        if self == Self::Flow {
            part.settings.extend(overrides! { walls: 1, top_layers: 0, bottom_layers: 0, infill_percent: 0.0 });
        }
        part
    }
}
