//! Turns slabs into patches: walls, skins and infill for each island, all slabs in parallel.

mod bridge;
pub mod continuous;
pub mod fill;
pub mod graded;
mod overhang;
pub mod skin;
mod specks;
pub mod spiral;
pub mod walls;
mod widths;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use glam::DVec2;
use rayon::prelude::*;

use self::graded::lines::Filler;
use self::skin::{Neighbour, Surroundings};
use super::cache::{Cache, Key, key, length_key};
use super::context::Layout;
use super::regions::{Slab, Zone, scaffold, weld};
use super::{Batch, Form, Patch, Role, Run, Stroke, Style};
use crate::geometry::Region;
use crate::progress::{Cancelled, Progress};
use crate::settings::Process;

/// Slabs of one object and tool that rest on each other.
struct Stack<'a> {
    slabs: Vec<&'a Slab>,
    /// By the numbers of bottom and top layers.
    cores: BTreeMap<(u32, u32), Arc<Vec<Region>>>,
}

/// The patches of each slab. `solids` has all that is laid in each level.
pub fn patches<'a>(
    layout: &Layout,
    levels: &'a [Vec<Slab>],
    solids: &[Region],
    cache: &Cache,
    progress: &Progress,
) -> Result<Vec<(&'a Slab, Vec<Patch>)>, Cancelled> {
    progress.begin("Finding skins", 1);
    let stacks: Vec<Stack> = stacks(levels).into_par_iter().map(|slabs| Stack::new(slabs, layout, cache)).collect();
    let places: Vec<(&Stack, usize)> =
        stacks.iter().flat_map(|stack| (0..stack.slabs.len()).map(move |index| (stack, index))).collect();
    progress.begin("Laying strokes", places.len());
    let lay = |&(stack, index): &(&Stack<'a>, usize)| {
        progress.tick()?;
        Ok((stack.slabs[index], SlabWork { layout, cache, stack, index, solids }.patches()))
    };
    places.par_iter().with_max_len(4).map(lay).collect()
}

fn stacks(levels: &[Vec<Slab>]) -> Vec<Vec<&Slab>> {
    let mut slabs: Vec<&Slab> = levels.iter().flatten().collect();
    slabs.sort_by_key(|slab| (slab.object, slab.tool));
    let rests_on = |lower: &&Slab, upper: &&Slab| {
        (lower.object, lower.tool) == (upper.object, upper.tool)
            && (upper.z_mm - upper.height_mm - lower.z_mm).abs() < 1e-4
    };
    slabs.chunk_by(rests_on).map(<[_]>::to_vec).collect()
}

fn shell_layers(style: &Style) -> Option<(u32, u32)> {
    let settings = &style.settings;
    (!style.is_solid() && style.process != Process::Jet && !settings.spiral_vase)
        .then_some((settings.bottom_layers, settings.top_layers))
}

impl<'a> Stack<'a> {
    fn new(slabs: Vec<&'a Slab>, layout: &Layout, cache: &Cache) -> Self {
        let outlines: Vec<&Region> = slabs.iter().map(|slab| slab.outline()).collect();
        let outlines_key = key((&outlines, slabs[0].number));
        let shells: BTreeSet<(u32, u32)> = slabs
            .iter()
            .flat_map(|slab| &slab.zones)
            .filter_map(|zone| shell_layers(&layout.styles[zone.style]))
            .collect();
        let cores = |shell: (u32, u32)| {
            // Cores are found in blocks, which must begin at the same slabs wherever slicing did.
            let lead = vec![&NOTHING; slabs[0].number % (shell.0 + shell.1 + 1) as usize];
            let find = || {
                skin::cores(&[&lead[..], &outlines].concat(), shell.0 as usize, shell.1 as usize).split_off(lead.len())
            };
            cache.cores.get(key((outlines_key, shell)), find)
        };
        Self { cores: shells.into_iter().map(|shell| (shell, cores(shell))).collect(), slabs }
    }
}

struct SlabWork<'a> {
    layout: &'a Layout<'a>,
    cache: &'a Cache,
    stack: &'a Stack<'a>,
    index: usize,
    solids: &'a [Region],
}

impl SlabWork<'_> {
    fn slab(&self) -> &Slab {
        self.stack.slabs[self.index]
    }

    fn patches(&self) -> Vec<Patch> {
        let slab = self.slab();
        let in_level = |index: Option<usize>| {
            self.stack.slabs.get(index?).filter(|other| other.level == slab.level).map(|other| other.outline())
        };
        let below = in_level(self.index.checked_sub(1)).or_else(|| Some(&self.solids[slab.level.checked_sub(1)?]));
        let above = in_level(Some(self.index + 1)).or(self.solids.get(slab.level + 1)).unwrap_or(&NOTHING);
        let mut around = Surroundings {
            core: &NOTHING,
            below: below.map(Neighbour::new),
            above: Neighbour::new(above),
            is_odd: slab.number % 2 == 1,
        };
        let keys = (key(below), key((above, around.is_odd)));

        let mut groups: BTreeMap<Key, Vec<&Zone>> = BTreeMap::new();
        slab.zones
            .iter()
            .for_each(|zone| groups.entry(self.layout.styles[zone.style].shared_walls).or_default().push(zone));
        let mut patches = Vec::new();
        for zones in groups.values() {
            let islands = if groups.len() == 1 {
                slab.outline().islands()
            } else {
                weld(zones.iter().map(|zone| &zone.region)).islands()
            };
            for island in islands {
                let phases = self.phases(&island, zones, &mut around, keys);
                patches.push(Patch {
                    tool: slab.tool,
                    object: Some(slab.object),
                    z_mm: slab.z_mm,
                    form: Form::Flat,
                    outline: Arc::new(island),
                    phases,
                });
            }
        }
        patches.retain(|patch| patch.strokes().next().is_some());
        patches
    }

    /// The walls, the filling and the ironing of one island.
    fn phases<'a>(
        &'a self,
        island: &Region,
        zones: &[&Zone],
        around: &mut Surroundings<'a>,
        (below_key, above_key): (Key, Key),
    ) -> Vec<Vec<Batch>> {
        let (slab, cache) = (self.slab(), self.cache);
        let style = &self.layout.styles[zones[0].style];
        let batch = |runs: Arc<Vec<Run>>| Batch { style: zones[0].style, runs };
        let bead = style.bead(slab.height_mm);
        if style.process == Process::Jet {
            return vec![vec![batch(Arc::new(drops(island, style, slab.height_mm)))]];
        }
        if style.settings.spiral_vase && slab.level >= style.settings.bottom_layers as usize {
            let outer = island.outlines_and_holes().0.offset(-bead.spacing_mm / 2.0);
            return vec![vec![batch(Arc::new(bead.rings(Role::OuterWall, &outer)))]];
        }

        let island_key = key((island, style.walls_key, length_key(slab.height_mm)));
        if style.is_scaffold() {
            let struts = cache.runs.get(key(("struts", island_key)), || scaffold::struts(island, style, bead));
            return vec![vec![batch(struts)]];
        }
        let walls = cache.walls.get(island_key, || walls::walls(island, style, bead));
        let marked = around.below.as_ref().filter(|_| style.process == Process::Filament).map(|below| {
            cache.runs.get(key(("overhangs", island_key, below_key)), || overhang::marked(&walls.runs, below.grid()))
        });
        let wall_runs = marked.filter(|runs| !runs.is_empty()).unwrap_or_else(|| Arc::clone(&walls.runs));
        let mut filling = vec![batch(Arc::clone(&walls.gaps))];
        let mut finish = Vec::new();
        for zone in zones {
            let style = &self.layout.styles[zone.style];
            let share = (zones.len() > 1)
                .then(|| walls.fill_area.within_grown(&zone.region, -walls::FILL_INSET * bead.spacing_mm));
            let area = share.as_ref().unwrap_or(&walls.fill_area);
            around.core = shell_layers(style).map_or(&NOTHING, |shell| &self.stack.cores[&shell][self.index]);
            if let Some(grading) = &style.grading {
                let z_mm = slab.z_mm - slab.height_mm / 2.0;
                let filler = Filler { field: &grading.field, style, bead, z_mm, is_odd: around.is_odd };
                let (solid, sparse) = skin::split(area, around.core, style, bead);
                let runs = Arc::new([filler.solid(&solid), filler.sparse(&sparse)].concat());
                filling.push(Batch { style: zone.style, runs });
                continue;
            }
            let skin_key = key((island_key, &share, around.core, below_key, above_key, style.skins_key));
            let skin = cache.skins.get(skin_key, || skin::skin(area, style, bead, around));
            let height_key = fill::varies_with_height(style.settings.infill_pattern).then(|| length_key(slab.z_mm));
            let sparse = cache.runs.get(key(("infill", skin_key, style.infill_key, height_key)), || {
                fill::sparse(&skin.sparse, style, bead, slab.number, slab.z_mm)
            });
            filling.extend([Arc::clone(&skin.runs), sparse].map(|runs| Batch { style: zone.style, runs }));
            if style.settings.ironing {
                let runs = cache.runs.get(key(("ironing", skin_key)), || {
                    skin::ironing(&island.intersection(&zone.region), style, bead, around)
                });
                finish.push(Batch { style: zone.style, runs });
            }
        }
        if style.settings.continuous {
            let strokes = wall_runs.iter().chain(filling.iter().flat_map(|batch| batch.runs.iter())).flatten().cloned();
            return vec![vec![batch(Arc::new(continuous::splice(strokes.collect(), island, bead)))], finish];
        }
        vec![vec![batch(wall_runs)], filling, finish]
    }
}

static NOTHING: Region = Region::EMPTY;

/// A jet's drops, row by row and back, on a lattice that is fixed to the bed.
fn drops(island: &Region, style: &Style, height_mm: f64) -> Vec<Run> {
    let pitch_mm = style.drop_pitch_mm;
    let mut places: Vec<DVec2> = Vec::new();
    for row in fill::hatch(island, 0.0, pitch_mm, pitch_mm / 2.0).chunk_by(|a, b| a.row == b.row) {
        let start = places.len();
        for [from, to] in row.iter().map(|line| line.ends.map(|end| end.at)) {
            let columns = (from.x / pitch_mm - 0.5).ceil() as i64..(to.x / pitch_mm - 0.5).ceil() as i64;
            places.extend(columns.map(|column| from.with_x((column as f64 + 0.5) * pitch_mm)));
        }
        if row[0].row % 2 != 0 {
            places[start..].reverse();
        }
    }
    let stroke: Stroke = style.bead(height_mm).line(Role::Drops, &places, pitch_mm);
    if places.is_empty() { Vec::new() } else { vec![vec![stroke]] }
}
