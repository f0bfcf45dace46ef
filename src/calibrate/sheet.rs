//! One layer of lines that are drawn, not sliced, in the form that the planner takes.

use std::f64::consts::TAU;

use glam::DVec2;

use super::refusal::Refusal;
use super::{CalibrateError, Pattern, font};
use crate::gcode::{Dialect, write_steps};
use crate::geometry::{Rect, Region, path};
use crate::plan::Plan;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::{Adhesion, Machine, overrides};
use crate::slice::{Bead, DoseLimits, Island, Layer, RegionSettings, Role, SettingsId, Sliced};

/// Between a pattern and the edge of its tools' reach, where dump areas and clips are.
const EDGE_MM: f64 = 10.0;

pub type Polyline = Vec<DVec2>;

/// One tool, with the size of its lines on the bed.
#[derive(Clone, Copy)]
pub struct Pen {
    settings_id: SettingsId,
    pub bead: Bead,
    pub width_mm: f64,
    /// The height of the tip.
    pub z_mm: f64,
}

pub struct Sheet<'a> {
    document: &'a Document,
    /// Where the drawing's origin lies on the bed.
    pub origin: DVec2,
    settings: Vec<RegionSettings>,
    islands: Vec<Island>,
}

/// A document's machine and settings, without its parts and without all that would be added around a pattern.
pub fn bare(document: &Document) -> Document {
    let mut bare = Document { settings: document.settings.clone(), ..Document::new(document.machine.clone()) };
    bare.settings.extend(overrides! {
        prime_tower: Some(false),
        label_objects: false,
        exact_height: false,
        spiral_vase: false,
        supports: false,
        adhesion: Adhesion::None,
    });
    if let Some(translation) = &Dialect::of_machine(&bare.machine).translation {
        translation.make_stand_in(&mut bare.machine);
    }
    bare
}

/// Refuses a tool that cannot print a pattern.
pub fn check_fit(machine: &Machine, number: u32) -> Result<(), CalibrateError> {
    let (head, tool) = (&machine.tool(number)?.head, machine.name_tool(number));
    if head.process.cures() {
        Err(Refusal::Light { tool }.into())
    } else if head.process.projects() {
        Err(Refusal::Projector { tool }.into())
    } else if !head.copy_offsets_mm.is_empty() {
        Err(Refusal::Copies { tool }.into())
    } else {
        Ok(())
    }
}

pub fn tool_settings(document: &Document, tool: u32) -> Result<RegionSettings, CalibrateError> {
    check_fit(&document.machine, tool)?;
    let print = document.machine.resolve(&document.settings, &[&overrides! { tool: tool }])?;
    Ok(RegionSettings::new(&document.machine, print)?)
}

/// Where some tools may all draw.
pub fn room(machine: &Machine, tools: impl IntoIterator<Item = u32>) -> Rect {
    Rect::from(machine.shared_reach(tools)).grown(-EDGE_MM)
}

/// The origin that puts a drawing of this extent in the middle of the room.
pub fn centred(extent: Rect, room: Rect) -> Result<DVec2, CalibrateError> {
    let (needed, free) = (extent.size(), room.size());
    if needed.cmpgt(free).any() {
        return Err(Refusal::TooLarge { needed_mm: needed, free_mm: free }.into());
    }
    Ok(((room.center() - extent.center()) * 10.0).round() / 10.0)
}

pub fn circle(centre: DVec2, radius_mm: f64, segments: u32) -> Polyline {
    let corner =
        |corner: u32| centre + DVec2::from_angle(TAU * f64::from(corner % segments) / f64::from(segments)) * radius_mm;
    (0..=segments).map(corner).collect()
}

/// Lines along X across an area, at least two, from the front to the back and each way in turn.
pub fn rows(area: Rect, pitch_mm: f64) -> Vec<Polyline> {
    let count = (area.size().y / pitch_mm).floor().max(1.0) as u32 + 1;
    let row = |row: u32| {
        let ends = if row.is_multiple_of(2) { [area.min.x, area.max.x] } else { [area.max.x, area.min.x] };
        ends.map(|x| DVec2::new(x, area.min.y + pitch_mm * f64::from(row))).to_vec()
    };
    (0..count).map(row).collect()
}

impl<'a> Sheet<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self { document, origin: DVec2::ZERO, settings: Vec::new(), islands: Vec::new() }
    }

    pub fn pen(&mut self, tool: u32) -> Result<Pen, CalibrateError> {
        let settings = tool_settings(self.document, tool)?;
        let first_mm =
            settings.print.first_layer_height_mm.filter(|&first_mm| first_mm <= settings.tip_mm.min(settings.width_mm));
        let z_mm = first_mm.unwrap_or(settings.print.layer_height_mm);
        let (mut bead, mut width_mm) = (settings.bead(z_mm), settings.width_mm);
        if settings.process.lays_drops() {
            (bead.spacing_mm, width_mm) = (settings.drop_pitch_mm, settings.drop_pitch_mm);
        }
        self.settings.push(settings);
        Ok(Pen { settings_id: self.settings.len() - 1, bead, width_mm, z_mm })
    }

    /// Lines that are laid in the order given.
    pub fn draw(&mut self, pen: Pen, lines: impl IntoIterator<Item = Polyline>) {
        self.add(pen, Role::InnerWall, lines);
    }

    pub fn write(&mut self, pen: Pen, text: &str, middle: DVec2) {
        self.add(pen, Role::Skirt, font::strokes(text, middle, font::height_mm(pen.width_mm)));
    }

    /// Gets a tool's flow going, there and back along a line.
    pub fn lead_in(&mut self, pen: Pen, from: DVec2, length_mm: f64) {
        let area = Rect { min: from, max: from + DVec2::X * length_mm };
        self.add(pen, Role::Skirt, [rows(area, pen.bead.spacing_mm).concat()]);
    }

    fn add(&mut self, pen: Pen, role: Role, lines: impl IntoIterator<Item = Polyline>) {
        let settings = &self.settings[pen.settings_id];
        let limits = DoseLimits::of(&self.document.machine, settings);
        let stroke = |line: Polyline| {
            let mut line: Polyline = line.iter().map(|point| *point + self.origin).collect();
            if !settings.process.lays_drops() {
                let mut stroke = pen.bead.line(role, &line, pen.bead.spacing_mm);
                limits.inspect(|limits| limits.enlarge(&mut stroke));
                return stroke;
            }
            line = line.windows(2).flat_map(|pair| path::subdivide(pair[0], pair[1], settings.drop_pitch_mm)).collect();
            pen.bead.line(Role::Drops, &line, pen.bead.spacing_mm)
        };
        let phases = lines.into_iter().map(|line| vec![vec![stroke(line)]]).collect();
        self.islands.push(Island::plain(pen.settings_id, settings.print.tool, pen.z_mm, Region::EMPTY, phases));
    }

    pub fn into_sliced(self) -> Sliced {
        let z_mm = self.islands.iter().map(|island| island.z_mm).fold(0.0, f64::max);
        let layers = vec![Layer { z_mm, height_mm: z_mm, islands: self.islands }];
        Sliced {
            scaffolds: Vec::new(),
            is_nonplanar: false,
            pauses: Vec::new(),
            settings: self.settings,
            objects: Vec::new(),
            layers,
            lift_mm: 0.0,
            findings: Vec::new(),
        }
    }

    pub fn into_pattern(self) -> Result<Pattern, CalibrateError> {
        let document = self.document;
        let plan = Plan::new(document, self.into_sliced(), &Progress::default())?;
        Ok(Pattern {
            text: write_steps(&document.machine, &plan.steps().collect::<Vec<_>>())?,
            findings: plan.findings,
        })
    }
}
