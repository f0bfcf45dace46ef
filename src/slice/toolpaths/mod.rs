//! Turns tool layers into islands: walls, skins and infill for each island, all tool layers in parallel.

mod bridge;
pub mod continuous;
mod drops;
pub mod fill;
pub mod graded;
mod infill;
mod overhang;
pub mod skin;
mod specks;
pub mod spiral;
mod struts;
#[cfg(test)]
mod tests;
pub mod walls;
mod widths;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use glam::DVec2;
use rayon::prelude::*;

use self::graded::lines::GradedFill;
use self::skin::{Neighbour, Surroundings};
use super::cache::{Cache, Key, key, length_key};
use super::context::{LayerSpec, SliceContext};
use super::regions::{LayerRegion, ToolLayer, weld};
use super::{Island, IslandForm, RegionSettings, Role, Run, RunSet, Stroke};
use crate::geometry::Region;
use crate::progress::{Cancelled, Progress};

/// A tool layer whose floor is this near the top of another rests on it.
const RESTING_MM: f64 = 1e-4;

/// Tool layers of one object and tool that rest on each other.
struct LayerColumn<'a> {
    tool_layers: Vec<&'a ToolLayer>,
    /// By the numbers of bottom and top layers.
    cores: BTreeMap<(u32, u32), Arc<Vec<Region>>>,
}

/// The islands of each tool layer. `solids` has all that is laid in each layer.
pub fn generate<'a>(
    context: &SliceContext,
    layers: &'a [Vec<ToolLayer>],
    solids: &[Region],
    cache: &Cache,
    progress: &Progress,
) -> Result<Vec<(&'a ToolLayer, Vec<Island>)>, Cancelled> {
    let _span = tracing::debug_span!("toolpaths").entered();
    progress.begin("Finding skins", 1);
    let columns: Vec<LayerColumn> =
        columns(layers).into_par_iter().map(|tool_layers| LayerColumn::new(tool_layers, context, cache)).collect();
    let places: Vec<(&LayerColumn, usize)> =
        columns.iter().flat_map(|column| (0..column.tool_layers.len()).map(move |index| (column, index))).collect();
    progress.begin("Laying strokes", places.len());
    let lay = |&(column, index): &(&LayerColumn<'a>, usize)| {
        progress.tick()?;
        Ok((column.tool_layers[index], LayerToolpaths { context, cache, column, index, solids }.islands()))
    };
    places.par_iter().with_max_len(4).map(lay).collect()
}

fn columns(layers: &[Vec<ToolLayer>]) -> Vec<Vec<&ToolLayer>> {
    let mut tool_layers: Vec<&ToolLayer> = layers.iter().flatten().collect();
    tool_layers.sort_by_key(|tool_layer| (tool_layer.object, tool_layer.tool));
    let rests_on = |lower: &&ToolLayer, upper: &&ToolLayer| {
        (lower.object, lower.tool) == (upper.object, upper.tool)
            && (upper.z_mm - upper.height_mm - lower.z_mm).abs() < RESTING_MM
    };
    tool_layers.chunk_by(rests_on).map(<[_]>::to_vec).collect()
}

fn shell_layers(settings: &RegionSettings) -> Option<(u32, u32)> {
    let print = &settings.print;
    (!settings.is_solid() && !settings.process.lays_drops() && !print.spiral_vase)
        .then_some((print.bottom_layers, print.top_layers))
}

impl<'a> LayerColumn<'a> {
    fn new(tool_layers: Vec<&'a ToolLayer>, context: &SliceContext, cache: &Cache) -> Self {
        let outlines: Vec<&Region> = tool_layers.iter().map(|tool_layer| tool_layer.outline()).collect();
        let outlines_key = key((&outlines, tool_layers[0].number));
        let shells: BTreeSet<(u32, u32)> = tool_layers
            .iter()
            .flat_map(|tool_layer| &tool_layer.regions)
            .filter_map(|region| shell_layers(&context.settings[region.settings_id]))
            .collect();
        let cores = |shell: (u32, u32)| {
            // Cores are found in blocks, which must begin at the same tool layers wherever slicing did.
            let lead = vec![&NOTHING; tool_layers[0].number % (shell.0 + shell.1 + 1) as usize];
            let find = || {
                skin::cores(&[&lead[..], &outlines].concat(), shell.0 as usize, shell.1 as usize).split_off(lead.len())
            };
            cache.cores.get(key((outlines_key, shell)), find)
        };
        Self { cores: shells.into_iter().map(|shell| (shell, cores(shell))).collect(), tool_layers }
    }
}

struct LayerToolpaths<'a> {
    context: &'a SliceContext<'a>,
    cache: &'a Cache,
    column: &'a LayerColumn<'a>,
    index: usize,
    solids: &'a [Region],
}

impl LayerToolpaths<'_> {
    fn tool_layer(&self) -> &ToolLayer {
        self.column.tool_layers[self.index]
    }

    fn islands(&self) -> Vec<Island> {
        let tool_layer = self.tool_layer();
        let in_layer = |index: Option<usize>| {
            self.column
                .tool_layers
                .get(index?)
                .filter(|other| other.layer == tool_layer.layer)
                .map(|other| other.outline())
        };
        let below =
            in_layer(self.index.checked_sub(1)).or_else(|| Some(&self.solids[tool_layer.layer.checked_sub(1)?]));
        let above = in_layer(Some(self.index + 1)).or(self.solids.get(tool_layer.layer + 1)).unwrap_or(&NOTHING);
        let mut around = Surroundings {
            core: &NOTHING,
            below: below.map(Neighbour::new),
            above: Neighbour::new(above),
            is_odd: tool_layer.number % 2 == 1,
        };
        let keys = (key(below), key((above, around.is_odd)));

        let mut groups: BTreeMap<Key, Vec<&LayerRegion>> = BTreeMap::new();
        for region in &tool_layer.regions {
            groups.entry(self.context.settings[region.settings_id].shared_walls).or_default().push(region);
        }
        let mut islands = Vec::new();
        for regions in groups.values() {
            let outlines = if groups.len() == 1 {
                tool_layer.outline().islands()
            } else {
                weld(regions.iter().map(|region| &region.area)).islands()
            };
            for outline in outlines {
                let phases = self.phases(&outline, regions, &mut around, keys);
                islands.push(Island {
                    tool: tool_layer.tool,
                    object: Some(tool_layer.object),
                    z_mm: tool_layer.z_mm,
                    form: IslandForm::Flat,
                    outline: Arc::new(outline),
                    phases,
                });
            }
        }
        islands.retain(|island| island.strokes().next().is_some());
        islands
    }

    /// The walls, the filling and the ironing of one island.
    fn phases<'a>(
        &'a self,
        outline: &Region,
        regions: &[&LayerRegion],
        around: &mut Surroundings<'a>,
        (below_key, above_key): (Key, Key),
    ) -> Vec<Vec<RunSet>> {
        let (tool_layer, cache) = (self.tool_layer(), self.cache);
        let settings = &self.context.settings[regions[0].settings_id];
        let set = |runs: Arc<Vec<Run>>| RunSet { settings_id: regions[0].settings_id, runs };
        let bead = settings.bead(tool_layer.height_mm);
        if settings.process.lays_drops() {
            return vec![vec![set(Arc::new(drops::drops(outline, settings, tool_layer.height_mm)))]];
        }
        if settings.print.spiral_vase && tool_layer.layer >= settings.print.bottom_layers as usize {
            let outer = outline.outlines_and_holes().0.offset(-bead.spacing_mm / 2.0);
            return vec![vec![set(Arc::new(bead.rings(Role::OuterWall, &outer)))]];
        }

        let outline_key = key((outline, settings.walls_key, length_key(tool_layer.height_mm)));
        if settings.is_scaffold() {
            let struts = cache.runs.get(key(("struts", outline_key)), || struts::struts(outline, settings, bead));
            return vec![vec![set(struts)]];
        }
        let walls = cache.walls.get(outline_key, || walls::walls(outline, settings, bead));
        let marked = around.below.as_ref().filter(|_| settings.process.melts()).map(|below| {
            cache.runs.get(key(("overhangs", outline_key, below_key)), || overhang::marked(&walls.runs, below.grid()))
        });
        let wall_runs = marked.filter(|runs| !runs.is_empty()).unwrap_or_else(|| Arc::clone(&walls.runs));
        let mut filling = vec![set(Arc::clone(&walls.gaps))];
        let mut finish = Vec::new();
        for region in regions {
            let settings = &self.context.settings[region.settings_id];
            let share = (regions.len() > 1)
                .then(|| walls.fill_area.within_grown(&region.area, -walls::FILL_INSET * bead.spacing_mm));
            let area = share.as_ref().unwrap_or(&walls.fill_area);
            around.core = shell_layers(settings).map_or(&NOTHING, |shell| &self.column.cores[&shell][self.index]);
            if let Some(grading) = &settings.grading {
                let z_mm = tool_layer.z_mm - tool_layer.height_mm / 2.0;
                let filler = GradedFill { field: &grading.field, settings, bead, z_mm, is_odd: around.is_odd };
                let (solid, sparse) = skin::split(area, around.core, settings, bead);
                let runs = Arc::new([filler.solid(&solid), filler.sparse(&sparse)].concat());
                filling.push(RunSet { settings_id: region.settings_id, runs });
                continue;
            }
            let skin_key = key((outline_key, &share, around.core, below_key, above_key, settings.skins_key));
            let skin = cache.skins.get(skin_key, || skin::skin(area, settings, bead, around));
            let pattern = infill::pattern(settings.print.infill_pattern);
            let height_key = pattern.varies_with_height().then(|| length_key(tool_layer.z_mm));
            let sparse = cache.runs.get(key(("infill", skin_key, settings.infill_key, height_key)), || {
                infill::sparse(&skin.sparse, settings, bead, tool_layer.number, tool_layer.z_mm)
            });
            filling
                .extend([Arc::clone(&skin.runs), sparse].map(|runs| RunSet { settings_id: region.settings_id, runs }));
            if settings.print.ironing {
                let runs = cache.runs.get(key(("ironing", skin_key)), || {
                    skin::ironing(&outline.intersection(&region.area), settings, bead, around)
                });
                finish.push(RunSet { settings_id: region.settings_id, runs });
            }
        }
        if settings.print.continuous {
            let strokes = wall_runs.iter().chain(filling.iter().flat_map(|set| set.runs.iter())).flatten().cloned();
            return vec![vec![set(Arc::new(continuous::splice(strokes.collect(), outline, bead)))], finish];
        }
        vec![vec![set(wall_runs)], filling, finish]
    }
}

static NOTHING: Region = Region::EMPTY;

/// The open paths that scripts have drawn in a layer, each as one line.
pub fn open_paths(context: &SliceContext, layer: &LayerSpec) -> Vec<Island> {
    let mut islands = Vec::new();
    for present in &layer.parts {
        let Some(shape) = present.shape.as_ref().filter(|shape| !shape.paths.is_empty()) else { continue };
        let (settings, count) = (&context.settings[present.settings_id], context.divisions(layer, present.settings_id));
        let bead = settings.bead(layer.height_mm / count as f64);
        let line = |path: &Vec<DVec2>| {
            let closed = path.len() > 3 && path.first() == path.last();
            vec![Stroke { closed, ..bead.line(Role::InnerWall, path, bead.spacing_mm) }]
        };
        for under in (0..count).rev() {
            let z_mm = layer.z_mm - bead.height_mm * under as f64;
            let runs = shape.paths.iter().map(line).collect();
            let island =
                Island::plain(present.settings_id, settings.print.tool, z_mm, shape.strips.clone(), vec![runs]);
            islands.push(Island { object: Some(context.parts[present.part].object), ..island });
        }
    }
    islands
}
