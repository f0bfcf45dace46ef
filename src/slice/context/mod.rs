//! Decides the layers, and which settings hold for each part in each of them. No outline is needed yet.

pub mod region_settings;
pub mod variation;

use std::collections::HashMap;
use std::sync::Arc;

use self::variation::{Drawn, Weave};
use super::nonplanar::frame::{Frame, Window};
use super::toolpaths::graded::{Field, Grading};
use super::{SliceError, Style};
use crate::circuit::{Circuit, Cuts};
use crate::geometry::{Bounds, Rect};
use crate::progress::Progress;
use crate::project::{Document, HeightRange, Part, PartRole};
use crate::settings::{Overrides, PrintSettings, SettingsError};

/// A part may poke out of the build volume by this much; files are no truer.
const BED_SLACK_MM: f64 = 0.05;
/// A last layer is not changed for less than this share of its height.
const LEAST_HEIGHT_CHANGE: f64 = 0.06;

/// Which of a job's levels to lay out.
#[derive(Clone, Debug)]
pub struct Span {
    pub levels: std::ops::Range<usize>,
    /// A height at which a level must end, since another job has printed up to there.
    pub joint_mm: Option<f64>,
}

impl Span {
    pub const WHOLE: Self = Self { levels: 0..usize::MAX, joint_mm: None };
}

pub struct Layout<'a> {
    pub document: &'a Document,
    pub job: PrintSettings,
    pub parts: Vec<Placed<'a>>,
    pub objects: Vec<String>,
    pub styles: Vec<Style>,
    pub levels: Vec<Level>,
    /// The tops of the levels under the span.
    pub below_mm: Vec<f64>,
    pub circuit: Option<Inlaid>,
    /// Set where the document is one stage of a job, turned so that its layers lie flat.
    pub frame: Option<&'a Frame>,
    /// Styles by part, modifier and the height ranges in force.
    known: HashMap<(usize, Option<usize>, Vec<bool>), usize>,
}

/// The document's circuit, in one of the parts.
pub struct Inlaid {
    pub circuit: Arc<Circuit>,
    pub cuts: Cuts,
    pub part: usize,
    /// The conductor's.
    pub style: usize,
}

/// A visible part.
pub struct Placed<'a> {
    pub part: &'a Part,
    pub bounds: Bounds,
    /// Meaningful for solid parts.
    pub object: usize,
    pub window: Option<&'a Window>,
}

/// One layer of the job, at the height of its coarsest part.
pub struct Level {
    pub z_mm: f64,
    pub height_mm: f64,
    /// The solid parts that reach into it, in the document's order.
    pub entries: Vec<Entry>,
}

pub struct Entry {
    pub part: usize,
    pub style: usize,
    /// Each modifier that reaches into the level, with the style that it makes of the part's.
    pub modified: Vec<(usize, usize)>,
    /// Where it is one of a script's pieces, and not the part's whole cross-section.
    pub drawn: Option<Drawn>,
    /// For those of its styles that are scaffolds.
    pub weaves: Vec<Weave>,
}

impl Entry {
    pub fn styles(&self) -> impl Iterator<Item = usize> {
        let fillers = self.weaves.iter().filter_map(|weave| weave.filler);
        std::iter::once(self.style).chain(self.modified.iter().map(|&(_, style)| style)).chain(fillers)
    }
}

impl Level {
    /// The middle of slab `index`, of `count` that divide this level.
    pub fn cut_z(&self, index: usize, count: usize) -> f64 {
        self.z_mm - self.height_mm * (1.0 - (index as f64 + 0.5) / count as f64)
    }
}

impl<'a> Layout<'a> {
    pub fn new(document: &'a Document, span: &Span, progress: &Progress) -> Result<Self, SliceError> {
        Self::in_frame(document, span, None, progress)
    }

    pub fn in_frame(
        document: &'a Document,
        span: &Span,
        frame: Option<&'a Frame>,
        progress: &Progress,
    ) -> Result<Self, SliceError> {
        let visible = document.parts.iter().filter(|part| part.visible);
        let place = |part: &'a Part| match frame.and_then(|frame| frame.windows.get(&part.id)) {
            Some(window) => Placed { part, bounds: window.bounds, object: window.object, window: Some(window) },
            None => Placed { part, bounds: part.bounds(), object: 0, window: None },
        };
        let mut layout = Self {
            document,
            job: document.machine.job_settings(&document.settings)?,
            parts: visible.map(place).collect(),
            objects: Vec::new(),
            styles: Vec::new(),
            levels: Vec::new(),
            below_mm: Vec::new(),
            circuit: None,
            frame,
            known: HashMap::new(),
        };
        let solids: Vec<usize> = layout.with_role(PartRole::Solid).collect();
        if solids.is_empty() {
            return Err(SliceError::NoParts);
        }
        for &solid in &solids {
            let part = layout.parts[solid].part;
            if let Some(fault) =
                part.stack().and_then(|stack| stack.fault.clone()).filter(|_| span.levels == Span::WHOLE.levels)
            {
                return Err(SliceError::Script { part: part.name.clone(), level: 0, fault });
            }
            layout.style_at(solid, None, f64::NEG_INFINITY)?;
            if frame.is_none() {
                check_on_bed(&layout.parts[solid], document.machine.build_volume())?;
            }
        }
        match frame {
            Some(frame) => layout.objects.clone_from(&frame.objects),
            None => layout.find_objects(&solids),
        }
        layout.stack_levels(&solids, span)?;
        layout.add_detail(progress)?;
        layout.circuit = document.printed_circuit().map(|circuit| layout.inlay(circuit)).transpose()?;
        Ok(layout)
    }

    fn inlay(&mut self, circuit: Arc<Circuit>) -> Result<Inlaid, SliceError> {
        let rules = self.document.circuit_rules()?;
        let body = self.document.circuit_body().map(|body| body.id);
        let part = self.parts.iter().position(|placed| Some(placed.part.id) == body).unwrap_or_default();
        // A trace conducts only if it is solid and unbroken, whatever the job's other settings are.
        let solid = serde_json::json!({
            "tool": rules.tool, "infill_percent": 100, "walls": 1, "variable_width": true, "gap_fill": true,
            "continuous": true, "min_feature_mm": rules.tip_mm / 4.0, "line_spacing_mm": null,
            "scaffold": "none",
        });
        let style = self.intern(&[&serde_json::from_value(solid).unwrap_or_default()])?;
        Ok(Inlaid { cuts: Cuts::new(&circuit, &rules), circuit, part, style })
    }

    /// Whether the first level lies flat on the bed.
    pub fn starts_on_bed(&self) -> bool {
        self.frame.is_none_or(Frame::is_the_beds)
    }

    pub fn with_role(&self, role: PartRole) -> impl Iterator<Item = usize> {
        (0..self.parts.len()).filter(move |&index| self.parts[index].part.role == role)
    }

    /// The job's settings on one tool, for what belongs to no part.
    pub fn style_of_tool(&mut self, tool: u32) -> Result<usize, SettingsError> {
        self.intern(&[&Overrides::from([("tool".into(), tool.into())])])
    }

    /// Into how many slabs a style divides a level.
    pub fn divisions(&self, level: &Level, style: usize) -> usize {
        let style = &self.styles[style];
        let wanted = self.coarsest_mm(&level.entries) / style.settings.layer_height_mm;
        let needed = level.height_mm / style.tip_mm.min(style.width_mm);
        (wanted.max(needed) - 1e-6).ceil() as usize
    }

    fn coarsest_mm(&self, entries: &[Entry]) -> f64 {
        let heights = entries.iter().flat_map(Entry::styles).map(|style| self.styles[style].settings.layer_height_mm);
        heights.reduce(f64::max).unwrap_or(self.job.layer_height_mm)
    }

    /// Parts whose footprints' boxes touch are one object.
    fn find_objects(&mut self, solids: &[usize]) {
        let footprints: Vec<Rect> =
            self.parts.iter().map(|placed| Rect::from(placed.bounds).grown(BED_SLACK_MM)).collect();
        let mut waiting = solids.to_vec();
        while !waiting.is_empty() {
            let mut members = vec![waiting.remove(0)];
            self.objects.push(self.parts[members[0]].part.name.clone());
            while let Some(member) = members.pop() {
                self.parts[member].object = self.objects.len() - 1;
                members.extend(waiting.extract_if(.., |other| footprints[*other].meets(footprints[member])));
            }
        }
    }

    fn stack_levels(&mut self, solids: &[usize], span: &Span) -> Result<(), SettingsError> {
        let top_mm = solids.iter().map(|&solid| self.parts[solid].bounds.max.z).fold(0.0, f64::max);
        let (mut z_mm, mut height_mm) = (0.0, self.job.layer_height_mm);
        for number in 0..span.levels.end {
            let ahead = self.entries(solids, z_mm, z_mm + height_mm)?;
            height_mm = self.coarsest_mm(&ahead);
            if number == 0 && self.starts_on_bed() {
                height_mm = self.job.first_layer_height_mm.unwrap_or(height_mm);
            }
            let left = (top_mm - z_mm) / height_mm;
            if left < 0.5 {
                break;
            }
            if self.job.exact_height && number > 0 && left < 1.5 && (left - 1.0).abs() > LEAST_HEIGHT_CHANGE {
                height_mm = ((top_mm - z_mm) * 1e3).round() / 1e3;
            }
            if let Some(joint_mm) = span.joint_mm.filter(|mm| (z_mm + 1e-5..z_mm + height_mm - 1e-5).contains(mm)) {
                height_mm = joint_mm - z_mm;
            }
            let from_mm = z_mm;
            z_mm = ((z_mm + height_mm) * 1e6).round() / 1e6;
            if number < span.levels.start {
                self.below_mm.push(z_mm);
            } else {
                let entries = self.entries(solids, from_mm, from_mm + height_mm)?;
                self.levels.push(Level { z_mm, height_mm, entries });
            }
        }
        Ok(())
    }

    fn entries(&mut self, solids: &[usize], from_mm: f64, to_mm: f64) -> Result<Vec<Entry>, SettingsError> {
        let reaches = |bounds: Bounds| bounds.min.z < to_mm - 1e-4 && bounds.max.z > from_mm + 1e-4;
        let middle_mm = from_mm.midpoint(to_mm);
        let modifiers: Vec<usize> =
            self.with_role(PartRole::Modifier).filter(|&index| reaches(self.parts[index].bounds)).collect();
        let mut entries = Vec::new();
        for &part in solids {
            let bounds = self.parts[part].bounds;
            if !reaches(bounds) {
                continue;
            }
            let mut entry = Entry {
                part,
                style: self.style_at(part, None, middle_mm)?,
                modified: Vec::new(),
                drawn: None,
                weaves: Vec::new(),
            };
            for &modifier in &modifiers {
                if Rect::from(bounds).meets(self.parts[modifier].bounds.into()) {
                    entry.modified.push((modifier, self.style_at(part, Some(modifier), middle_mm)?));
                }
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    pub fn style_at(&mut self, part: usize, modifier: Option<usize>, z_mm: f64) -> Result<usize, SettingsError> {
        let own = self.parts[part].part;
        let holds = |range: &HeightRange| (range.from_mm..range.to_mm).contains(&z_mm);
        let ranges = self.document.ranges.iter().chain(&own.ranges);
        let case = (part, modifier, ranges.clone().map(holds).collect());
        if let Some(&style) = self.known.get(&case) {
            return Ok(style);
        }
        let mut local = vec![&own.settings];
        local.extend(ranges.filter(|range| holds(range)).map(|range| &range.settings));
        local.extend(modifier.map(|modifier| self.parts[modifier].part).map(|part| &part.settings));
        let job = self.document.settings_for(own);
        let mut style = self.intern_over(&job, &local)?;
        if let Some(gradient) = self.styles[style].settings.gradient.clone() {
            let second = self.document.machine.second_tool(&self.styles[style].settings);
            let second =
                second.map(|tool| Overrides::from([("tool".into(), tool.into()), ("gradient".into(), ().into())]));
            let second = second.map(|own| self.intern_over(&job, &[&local[..], &[&own]].concat())).transpose()?;
            // A gradient lies in one part, so no other shares the style, or a wall with it.
            let mut graded = self.styles[style].clone();
            graded.shared_walls = crate::slice::cache::key((graded.shared_walls, part));
            graded.grading = Some(Grading { part, field: Arc::new(Field::new(&gradient, own)), second });
            style = self.styles.len();
            self.styles.push(graded);
        }
        self.known.insert(case, style);
        Ok(style)
    }

    fn intern(&mut self, local: &[&Overrides]) -> Result<usize, SettingsError> {
        self.intern_over(&self.document.settings, local)
    }

    pub fn intern_over(&mut self, job: &Overrides, local: &[&Overrides]) -> Result<usize, SettingsError> {
        let settings = self.document.machine.resolve(job, local)?;
        if let Some(index) = self.styles.iter().position(|style| style.settings == settings && style.grading.is_none())
        {
            return Ok(index);
        }
        self.styles.push(Style::new(&self.document.machine, settings)?);
        Ok(self.styles.len() - 1)
    }
}

fn check_on_bed(placed: &Placed, volume: Bounds) -> Result<(), SliceError> {
    let Bounds { min, max } = placed.bounds;
    for (index, axis) in "XYZ".chars().enumerate() {
        let floor_mm = if axis == 'Z' { 0.0 } else { volume.min[index] };
        for (reached_mm, limit_mm, outward) in [(min[index], floor_mm, -1.0), (max[index], volume.max[index], 1.0)] {
            if (reached_mm - limit_mm) * outward > BED_SLACK_MM || reached_mm.is_nan() {
                let mut at = placed.bounds.center();
                at[index] = reached_mm;
                return Err(SliceError::OutsideBed { part: placed.part.name.clone(), axis, reached_mm, limit_mm, at });
            }
        }
    }
    Ok(())
}
