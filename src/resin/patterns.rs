//! The jobs that calibrate a resin printer.

use std::fmt::Write;

use glam::DVec2;

use super::cycle::{self, Writer};
use super::pockets::circle;
use super::{Layer, Optics, ResinError, Stack, build};
use crate::geometry::{Rect, Region, Ring};
use crate::project::Document;
use crate::settings::{Machine, PrintSettings};

/// Long enough to turn a lens or lay a ruler. Cancel ends it sooner.
const SHOWN_S: f64 = 300.0;
const GRID_PITCH_PX: usize = 40;
/// Multiples of the job's exposure.
const SWEEP: [f64; 6] = [0.5, 0.7, 1.0, 1.4, 2.0, 2.8];
const SAMPLE_MM: DVec2 = DVec2::new(7.0, 14.0);
const PLATE_MM: f64 = 0.6;
const FEATURES_MM: f64 = 1.0;
/// A pattern that runs along the image's edge may pass it by this much.
const EDGE_SLACK_MM: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Pattern {
    /// Lowers the loosened table onto the vat's floor
    Level,
    /// Projects a grid of single pixels
    Focus,
    /// Projects two rulers and a letter F
    Ruler,
    /// Prints six samples, from half to 2.8 times the exposure
    Exposure,
}

impl Pattern {
    #[cfg(any(test, feature = "gui"))]
    pub const ALL: [Self; 4] = [Self::Level, Self::Focus, Self::Ruler, Self::Exposure];

    #[cfg(feature = "gui")]
    pub fn title(self) -> &'static str {
        ["Level the table", "Focus grid", "Ruler", "Exposure sweep"][self as usize]
    }

    /// The document gives the machine and the settings.
    pub fn stack(self, document: &Document) -> Result<Stack, ResinError> {
        let machine = &document.machine;
        // What is measured must not be compensated already.
        let job = PrintSettings { shrinkage_percent: 0.0, ..machine.resolve(&document.settings, &[])? };
        let (optics, area) = build::optics(machine, &job)?;
        let shown =
            |part: Region| vec![Layer { z_mm: job.layer_height_mm, exposure_s: SHOWN_S, part, ..Layer::default() }];
        let layers = match self {
            Self::Level => Vec::new(),
            Self::Focus => shown(grid(&optics)),
            Self::Ruler => shown(rulers(area)),
            Self::Exposure => sweep(area, &job),
        };
        if !layers.iter().all(|layer| optics.area().grown(EDGE_SLACK_MM).encloses(layer.part.bounds())) {
            return Err(ResinError::OffImage);
        }
        let gcode = match self {
            Self::Level => levelling(machine, &job)?,
            Self::Focus => showing(machine, &job, "Turn the lens until the lines are sharp all over.")?,
            Self::Ruler => showing(machine, &job, &ruler_advice(area, &optics))?,
            Self::Exposure => cycle::gcode(machine, &job, &layers, &[])? + sweep_advice(&job).as_str(),
        };
        cycle::stack(machine, job, optics, layers, gcode)
    }
}

/// The machine's start script, which homes it and opens the vat, without its own questions.
fn quiet_start(machine: &Machine) -> Result<Writer<'_>, ResinError> {
    let mut writer = Writer::new(machine);
    writer.text += ";@ask The vat must be empty. Loosen the table, or take it off to see a pattern.\n";
    let mut script = machine.printer.start_script.clone();
    script.0 = script.0.lines().filter(|line| !line.trim_start().starts_with(";@ask")).collect::<Vec<_>>().join("\n");
    writer.script(&script, 0, 0.0)?;
    Ok(writer)
}

fn levelling(machine: &Machine, job: &PrintSettings) -> Result<String, ResinError> {
    let mut writer = quiet_start(machine)?;
    writer.table(&machine.tools[0].head.lower_script, 0, 0.0, job.lift_speed_mm_per_s)?;
    writer.text += ";@ask Press the table flat on the vat's floor, and tighten it.\n";
    writer.end(0.0, job)
}

fn showing(machine: &Machine, job: &PrintSettings, advice: &str) -> Result<String, ResinError> {
    let mut writer = quiet_start(machine)?;
    writeln!(writer.text, ";@ask Lay paper in the vat, and switch the projector on. {advice}\n;@expose 1 {SHOWN_S}")
        .ok();
    writer.end(0.0, job)
}

fn bar(min: DVec2, size: DVec2) -> Ring {
    Rect { min, max: min + size }.corners().into()
}

/// Lines of one pixel, with a border.
fn grid(optics: &Optics) -> Region {
    let (area, pixel_mm) = (optics.area(), optics.pixel_mm);
    let lines = |axis: usize| {
        let count = optics.size_px[axis] as usize;
        let (along, across) = (DVec2::AXES[1 - axis] * area.size(), DVec2::AXES[axis] * pixel_mm);
        (0..count)
            .step_by(GRID_PITCH_PX)
            .chain([count - 1])
            .map(move |at| bar(area.min + across * at as f64, along + across))
    };
    Region::from_rings(&Vec::from_iter(lines(0).chain(lines(1))))
}

/// Whole centimetres that fit along X, and fewer along Y.
fn ruler_lengths_mm(area: Rect) -> DVec2 {
    let fitting = ((area.size() - 4.0) / 10.0).floor().max(DVec2::ONE) * 10.0;
    fitting.with_y(fitting.y.min(fitting.x - 10.0).max(10.0))
}

fn rulers(area: Rect) -> Region {
    let lengths_mm = ruler_lengths_mm(area);
    let origin = area.center() - lengths_mm / 2.0;
    let mut rings = Vec::new();
    for (axis, (along, across)) in [(DVec2::X, DVec2::Y), (DVec2::Y, DVec2::X)].into_iter().enumerate() {
        rings.push(bar(origin - 0.1, along * lengths_mm[axis] + 0.2));
        for mm in 0..=lengths_mm[axis] as u32 {
            let length_mm =
                [(10, 4.0), (5, 2.5)].into_iter().find(|(every, _)| mm % every == 0).map_or(1.5, |tick| tick.1);
            rings.push(bar(origin + along * (f64::from(mm) - 0.1), along * 0.2 + across * length_mm));
        }
    }
    let (corner, unit) = (origin + 0.3 * lengths_mm.y, 0.1 * lengths_mm.y);
    let strokes = [([0.0, 0.0], [1.0, 6.0]), ([0.0, 5.0], [4.0, 1.0]), ([0.0, 2.5], [3.0, 1.0])];
    rings.extend(strokes.map(|(at, size)| bar(corner + DVec2::from(at) * unit, DVec2::from(size) * unit)));
    Region::from_rings(&rings)
}

fn ruler_advice(area: Rect, optics: &Optics) -> String {
    let DVec2 { x, y } = ruler_lengths_mm(area);
    format!(
        "Seen from the projector's side, the F must read normally; if not, change mirror_x. The rulers should be {x} and \
         {y} mm long; if not, set pixel_mm to {} times the long one's length over {x}.",
        optics.pixel_mm
    )
}

/// A plate with a block for each exposure. Each block has holes, pins of the same sizes, and its number in dots.
fn sweep(area: Rect, job: &PrintSettings) -> Vec<Layer> {
    let size = SAMPLE_MM * DVec2::new(SWEEP.len() as f64, 1.0);
    let origin = area.center() - size / 2.0;
    let sample = |index: usize| {
        let corner = origin + DVec2::X * SAMPLE_MM.x * index as f64;
        let spots = |y_mm: f64| {
            let diameters = [(1.2, 0.2), (2.4, 0.3), (3.8, 0.5), (5.4, 0.8)];
            diameters.map(|(x_mm, diameter_mm)| circle(corner + DVec2::new(x_mm, y_mm), diameter_mm / 2.0))
        };
        let dots = (0..=index).map(|dot| bar(corner + DVec2::new(0.7 + dot as f64, 1.0), DVec2::new(0.6, 1.5)));
        let solid =
            Vec::from_iter(dots.chain(spots(5.0)).chain([bar(corner + DVec2::new(0.5, 8.0), DVec2::new(6.0, 5.0))]));
        Region::from_rings(&solid).difference(&Region::from_rings(&spots(10.5)))
    };
    let samples = Vec::from_iter((0..SWEEP.len()).map(sample));
    let count = |height_mm: f64| (height_mm / job.layer_height_mm).ceil() as usize;
    let plate_layers = count(PLATE_MM).max(job.attachment_layers as usize);
    let mut layers = Vec::new();
    for index in 0..plate_layers + count(FEATURES_MM) {
        let layer =
            |exposure_s, part| Layer { z_mm: cycle::height_mm(index, job), exposure_s, part, ..Layer::default() };
        if index < plate_layers {
            let exposure_s = cycle::exposure_s(index, 2.0 * job.exposure_s, job);
            layers.push(layer(exposure_s, Region::from_rings(&[bar(origin, size)])));
            continue;
        }
        // Each exposure leaves out the samples that have had enough.
        for (first, factor) in SWEEP.iter().enumerate() {
            let more = factor - first.checked_sub(1).map_or(0.0, |before| SWEEP[before]);
            layers.push(layer(more * job.exposure_s, Region::union_of(&samples[first..])));
        }
    }
    layers
}

fn sweep_advice(job: &PrintSettings) -> String {
    let times = SWEEP.map(|factor| format!("{:.1}", factor * job.exposure_s)).join(", ");
    format!(
        ";@ask Wash the plate. The samples with 1 to 6 dots had {times} s: take the one whose pins and holes are equal.\n"
    )
}
