//! Settles what differs from layer to layer within a part: a script's pieces, a scaffold's cells, alternating tools.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use glam::{DAffine2, DMat2, DVec2};
use rayon::prelude::*;
use serde_json::json;

use super::{Entry, Layout, Level};
use crate::geometry::{Rect, Region};
use crate::progress::Progress;
use crate::settings::{Cell, Overrides, Process, SettingsError};
use crate::shapes::cells::Lattice;
use crate::shapes::script::Fault;
use crate::shapes::{Layering, Piece};
use crate::slice::{Bead, Patch, Role, SliceError, Stroke, Style};

/// In one layer of one part. More would take minutes a layer.
const MOST_PORE_CORNERS: f64 = 1e6;

/// A script's piece of a layer, in bed coordinates.
pub struct Drawn {
    pub region: Region,
    pub paths: Vec<Vec<DVec2>>,
    /// What the paths cover.
    pub strips: Region,
}

/// How a style is made into a scaffold in one layer.
#[derive(Clone)]
pub struct Weave {
    pub style: usize,
    /// The style before anything alternates. Its struts fix the pitch, so that they stack whatever tool lays them.
    pub base: usize,
    pub strut_mm: f64,
    pub lattice: Arc<Lattice>,
    pub bed_from_lattice: DAffine2,
    /// The style of the pores.
    pub filler: Option<usize>,
}

/// A part, a modifier, their style from the layout, a piece's settings, and the place in the cycle of alternation.
type Case = (usize, Option<usize>, usize, String, Option<usize>);

#[derive(Default)]
struct Known {
    bases: HashMap<Case, usize>,
    styles: HashMap<Case, (usize, Option<Weave>)>,
}

impl Layout<'_> {
    /// Gives a stack one entry for each piece, and each scaffold its weave.
    pub fn add_detail(&mut self, progress: &Progress) -> Result<(), SliceError> {
        let varies = |style: &Style| style.is_scaffold() || !style.settings.alternate_tools.is_empty();
        if !self.styles.iter().any(varies) && self.parts.iter().all(|placed| placed.part.stack().is_none()) {
            return Ok(());
        }
        let mut known = Known::default();
        for (index, pieces) in self.run_scripts(progress)?.into_iter().enumerate() {
            let (number, middle_mm) = (self.below_mm.len() + index, self.levels[index].cut_z(0, 1));
            let mut entries = Vec::new();
            for (entry, pieces) in std::mem::take(&mut self.levels[index].entries).iter().zip(pieces) {
                let Some(pieces) = pieces else {
                    entries.push(self.detailed(entry, &Overrides::new(), (number, middle_mm), &mut known)?);
                    continue;
                };
                for Piece { mut region, mut paths, settings } in pieces {
                    let own = self.detailed(entry, &settings, (number, middle_mm), &mut known);
                    let own = own.map_err(|cause| self.failure(entry.part, number, Fault::new(cause.to_string())))?;
                    let style = &self.styles[own.style];
                    let mut strips = Region::along(&paths, style.bead(style.settings.layer_height_mm).spacing_mm);
                    if style.process == Process::Jet || self.document.machine.projector().is_some() {
                        (region, paths) = (region.union(&std::mem::take(&mut strips)), Vec::new());
                    }
                    entries.push(Entry { drawn: Some(Drawn { region, paths, strips }), ..own });
                }
            }
            self.levels[index].entries = entries;
        }
        Ok(())
    }

    fn failure(&self, part: usize, level: usize, fault: Fault) -> SliceError {
        SliceError::Script { part: self.parts[part].part.name.clone(), level, fault }
    }

    /// For each level and each of its entries, the pieces of a stack. The error is that of the lowest level.
    fn run_scripts(&self, progress: &Progress) -> Result<Vec<Vec<Option<Vec<Piece>>>>, SliceError> {
        progress.begin("Running scripts", self.levels.len());
        let lowest_failed = AtomicUsize::new(usize::MAX);
        let run_level = |(index, level): (usize, &Level)| {
            progress.tick()?;
            let entries = level.entries.iter().filter(|_| index < lowest_failed.load(Relaxed));
            let pieces = entries.map(|entry| self.pieces(entry.part, self.below_mm.len() + index, level));
            pieces.collect::<Result<Vec<_>, _>>().inspect_err(|_| _ = lowest_failed.fetch_min(index, Relaxed))
        };
        self.levels.par_iter().enumerate().map(run_level).collect::<Vec<_>>().into_iter().collect()
    }

    fn pieces(&self, part: usize, number: usize, level: &Level) -> Result<Option<Vec<Piece>>, SliceError> {
        let Some(stack) = self.parts[part].part.stack() else { return Ok(None) };
        let pose = self.parts[part].part.bed_from_part;
        let [x, y, z] = [0, 1, 2].map(|axis| pose.matrix3.col(axis));
        if x.z.abs().max(y.z.abs()).max(z.truncate().length()) > 1e-6 {
            return Err(self.failure(part, 0, Fault::new("a stack of layers cannot be tilted; turn it about Z only")));
        }
        let z_mm = (level.cut_z(0, 1) - pose.translation.z) / z.z;
        let pieces = stack.layer(Layering { number, z_mm, height_mm: level.height_mm / z.z.abs() });
        let flat =
            DAffine2::from_mat2_translation(DMat2::from_cols(x.truncate(), y.truncate()), pose.translation.truncate());
        let placed = |piece: &Piece| Piece {
            region: piece.region.transformed(flat).simplified(self.job.resolution_mm / 4.0),
            paths: piece.paths.iter().map(|path| path.iter().map(|&at| flat.transform_point2(at)).collect()).collect(),
            settings: piece.settings.clone(),
        };
        Ok(Some(pieces.map_err(|fault| self.failure(part, number, fault))?.iter().map(placed).collect()))
    }

    /// `place` is the level's number and the height of its middle.
    fn detailed(
        &mut self,
        plain: &Entry,
        piece: &Overrides,
        place: (usize, f64),
        known: &mut Known,
    ) -> Result<Entry, SettingsError> {
        let mut weaves = Vec::new();
        let mut restyle = |modifier: Option<usize>, style: usize| {
            let case = (plain.part, modifier, style, json!(piece).to_string(), None);
            let (style, weave) = self.restyle(case, piece, place, known)?;
            weaves.extend(weave);
            Ok::<_, SettingsError>(style)
        };
        let style = restyle(None, plain.style)?;
        let modified = plain.modified.iter().map(|&(modifier, style)| Ok((modifier, restyle(Some(modifier), style)?)));
        let modified = modified.collect::<Result<_, SettingsError>>()?;
        Ok(Entry { part: plain.part, style, modified, drawn: None, weaves })
    }

    fn restyle(
        &mut self,
        mut case: Case,
        piece: &Overrides,
        (number, z_mm): (usize, f64),
        known: &mut Known,
    ) -> Result<(usize, Option<Weave>), SettingsError> {
        let (part, document) = (self.parts[case.0].part, self.document);
        let ranges =
            document.ranges.iter().chain(&part.ranges).filter(|range| (range.from_mm..range.to_mm).contains(&z_mm));
        let mut local: Vec<&Overrides> =
            [&part.settings].into_iter().chain(ranges.map(|range| &range.settings)).collect();
        local.extend([piece].into_iter().chain(case.1.map(|modifier| &self.parts[modifier].part.settings)));
        let base = match known.bases.get(&case) {
            Some(&base) => base,
            None => *known.bases.entry(case.clone()).or_insert(self.intern_over(&document.settings_for(part), &local)?),
        };

        let settings = self.styles[base].settings.clone();
        let phase =
            settings.alternate_mm.map_or(number / settings.alternate_layers as usize, |mm| (z_mm / mm) as usize);
        let tools = &settings.alternate_tools;
        case.4 = Some(phase % (2 * tools.len().max(1)));
        let cell = settings.alternate_cell.filter(|_| phase % 2 == 1).unwrap_or(settings.scaffold);
        if !known.styles.contains_key(&case) {
            let mut own: Overrides =
                tools.iter().cycle().nth(phase).map(|&tool| ("tool".into(), tool.into())).into_iter().collect();
            let is_scaffold = self.styles[base].is_scaffold();
            if is_scaffold {
                own.extend(overrides(json!({
                    "infill_percent": 100, "variable_width": true, "gap_fill": true, "line_spacing_mm": null,
                })));
            }
            let style = self.intern_over(&document.settings_for(part), &[&local[..], &[&own]].concat())?;
            let weave = is_scaffold.then(|| self.weave(case.0, base, style, cell)).transpose()?;
            known.styles.insert(case.clone(), (style, weave));
        }
        let (style, mut weave) = known.styles[&case].clone();
        let turn_deg =
            settings.alternate_angle_deg.unwrap_or(if settings.scaffold == Cell::Lines { 90.0 } else { 0.0 });
        let angle_deg = (settings.scaffold_angle_deg + turn_deg * phase as f64).rem_euclid(360.0);
        weave.iter_mut().for_each(|weave| weave.bed_from_lattice *= DAffine2::from_angle(angle_deg.to_radians()));
        Ok((style, weave))
    }

    fn weave(&mut self, part: usize, base: usize, style: usize, cell: Cell) -> Result<Weave, SettingsError> {
        let (placed, settings) = (&self.parts[part], &self.styles[base].settings);
        let impossible =
            |key, problem| SettingsError::Impossible { owner: format!("{:?}", placed.part.name), key, problem };
        let strut_mm = f64::from(settings.strut_lines)
            * Bead::new(self.styles[base].width_mm, settings.layer_height_mm, None).spacing_mm;
        let lattice = Lattice::new(cell, settings, strut_mm).map_err(|problem| impossible("drawn_cell", problem))?;
        if lattice.corners_per_mm2() * Rect::from(placed.bounds).size().element_product() > MOST_PORE_CORNERS {
            return Err(impossible("pore_size_mm", "gives too many pores in one layer; make them larger".into()));
        }
        // A script's bounds change with its parameters, and its cells must stay where they are.
        let origin =
            if placed.part.stack().is_some() { placed.part.bed_from_part.translation } else { placed.bounds.center() };
        let filler = settings
            .pore_tool
            .map(|tool| overrides(json!({ "tool": tool, "scaffold": "none", "infill_percent": 100 })));
        let job = self.document.settings_for(placed.part);
        Ok(Weave {
            style,
            base,
            strut_mm,
            lattice: Arc::new(lattice),
            bed_from_lattice: DAffine2::from_translation(origin.truncate()),
            filler: filler.map(|own| self.intern_over(&job, &[&own])).transpose()?,
        })
    }

    /// All that a stack has in the level around a height.
    pub fn drawn_section(&self, part: usize, z_mm: f64) -> Region {
        let level = self.levels.get(self.levels.partition_point(|level| level.z_mm < z_mm));
        let entries = level.iter().flat_map(|level| &level.entries).filter(|entry| entry.part == part);
        Region::union_of(entries.flat_map(|entry| &entry.drawn).flat_map(|drawn| [&drawn.region, &drawn.strips]))
    }

    /// The scripts' open paths in a level, each as one line.
    pub fn path_patches(&self, level: &Level) -> Vec<Patch> {
        let mut patches = Vec::new();
        for (entry, drawn) in level.entries.iter().filter_map(|entry| Some((entry, entry.drawn.as_ref()?))) {
            let (style, count) = (&self.styles[entry.style], self.divisions(level, entry.style));
            let bead = style.bead(level.height_mm / count as f64);
            let line = |path: &Vec<DVec2>| {
                let closed = path.len() > 3 && path.first() == path.last();
                vec![Stroke { closed, ..bead.line(Role::InnerWall, path, bead.spacing_mm) }]
            };
            for under in (0..count).rev().filter(|_| !drawn.paths.is_empty()) {
                let (z_mm, runs) = (level.z_mm - bead.height_mm * under as f64, drawn.paths.iter().map(line).collect());
                let patch = Patch::plain(entry.style, style.settings.tool, z_mm, drawn.strips.clone(), vec![runs]);
                patches.push(Patch { object: Some(self.parts[entry.part].object), ..patch });
            }
        }
        patches
    }
}

fn overrides(values: serde_json::Value) -> Overrides {
    serde_json::from_value(values).unwrap_or_default()
}
