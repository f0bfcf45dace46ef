//! The areas that a document asks for, before any stroke: what a job is compared with.

use super::Sections;
use crate::geometry::Region;
use crate::progress::Progress;
use crate::project::Document;
use crate::settings::Process;
use crate::shapes::{Piece, contours};
use crate::slice::context::Layout;
use crate::slice::{Cache, SliceError, Span, regions};

/// What one tool should lay between two heights, with one set of settings.
pub struct Area {
    pub tool: u32,
    /// It shares the area's lines.
    pub second_tool: Option<u32>,
    pub z_mm: f64,
    pub height_mm: f64,
    pub region: Region,
    pub line_width_mm: f64,
    /// Beads run along the outline, where that is not shared with another area of the tool.
    pub has_walls: bool,
    pub is_solid: bool,
    /// The material's multiplier of every feed.
    pub flow: f64,
}

impl Area {
    pub fn is_for(&self, tool: u32) -> bool {
        self.tool == tool || self.second_tool == Some(tool)
    }
}

/// From the bed up.
pub fn areas(document: &Document, progress: &Progress) -> Result<Vec<Area>, SliceError> {
    let layout = Layout::new(document, &Span::WHOLE, progress)?;
    let sections = Sections::cut(&layout, &Cache::default(), progress)?;
    let mut areas = Vec::new();
    for slab in regions::slabs(&layout, &sections).into_iter().flatten() {
        let styles = || slab.zones.iter().map(|zone| &layout.styles[zone.style]);
        let lays_lines = styles().all(|style| style.process != Process::Jet) && !layout.job.spiral_vase;
        let second_tool = styles().find_map(|style| Some(layout.styles[style.grading.as_ref()?.second?].settings.tool));
        areas.push(Area {
            tool: slab.tool,
            second_tool,
            flow: document.machine.tools[slab.tool as usize].material.flow_percent / 100.0,
            z_mm: slab.z_mm,
            height_mm: slab.height_mm,
            region: slab.outline().clone(),
            line_width_mm: styles().map(|style| style.width_mm).fold(0.0, f64::max),
            has_walls: lays_lines && styles().all(|style| style.settings.walls > 0),
            is_solid: lays_lines && styles().all(|style| style.is_solid() && style.settings.line_spacing_mm.is_none()),
        });
    }
    for (level, patch) in
        layout.levels.iter().flat_map(|level| layout.path_patches(level).into_iter().map(move |patch| (level, patch)))
    {
        let (tool, region, z_mm, height_mm) = (patch.tool, Region::clone(&patch.outline), level.z_mm, level.height_mm);
        areas.push(Area {
            tool,
            second_tool: None,
            z_mm,
            height_mm,
            region,
            line_width_mm: 0.0,
            has_walls: false,
            is_solid: false,
            flow: 1.0,
        });
    }
    Ok(areas)
}

/// Each layer's outlines and open paths by tool, as the text of a stack of contours in bed coordinates.
pub fn contours(document: &Document, progress: &Progress) -> Result<String, SliceError> {
    let layout = Layout::new(document, &Span::WHOLE, progress)?;
    let slabs = regions::slabs(&layout, &Sections::cut(&layout, &Cache::default(), progress)?);
    Ok(contours::write(layout.levels.iter().zip(slabs).map(|(level, slabs)| {
        let piece =
            |tool: u32, region, paths| Piece { region, paths, settings: [("tool".to_owned(), tool.into())].into() };
        let middle_mm = level.cut_z(0, 1) + 1e-6;
        let areas = slabs.iter().filter(|slab| (slab.z_mm - slab.height_mm..slab.z_mm).contains(&middle_mm));
        let lines = level.entries.iter().filter_map(|entry| {
            let paths = entry.drawn.as_ref().map(|drawn| drawn.paths.clone()).filter(|paths| !paths.is_empty())?;
            Some(piece(layout.styles[entry.style].settings.tool, Region::default(), paths))
        });
        (level.z_mm, areas.map(|slab| piece(slab.tool, slab.outline().clone(), Vec::new())).chain(lines).collect())
    })))
}
