//! Puts the strokes of a pass in order, and decides how the head gets from each to the next.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::comb::Comb;
use super::schedule::{LayerPass, ToolTurn};
use super::seam::{self, SeamPoint};
use crate::geometry::{Region, path, tour};
use crate::settings::{Cure, Machine, PrintSettings};
use crate::slice::{Island, IslandForm, Point, Role, Run, RunSet, SettingsId, Stroke};

/// A longer travel oozes enough to starve the next stroke, even inside the part.
const LONGEST_UNRETRACTED_MM: f64 = 30.0;
/// Islands whose heights differ by less may be laid in any order.
const SAME_HEIGHT_MM: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
enum Entry {
    Forward,
    Backward,
    At(SeamPoint),
}

/// One stroke in its place in the job.
#[derive(Clone, Debug)]
pub struct PlannedPath {
    /// An index into the plan's settings, which name the tool.
    pub settings_id: SettingsId,
    pub object: Option<usize>,
    pub z_mm: f64,
    pub form: IslandForm,
    pub role: Role,
    pub travel: Travel,
    /// At the planned speed, with the travel to it, and without acceleration.
    pub time_s: f64,
    /// What a mixing tool pushes out at its dump area first.
    pub purge_mm3: f64,
    outline: Arc<Region>,
    runs: Arc<Vec<Run>>,
    place: (usize, usize),
    entry: Entry,
}

#[derive(Clone, Debug, Default)]
pub struct Travel {
    /// The corners of a way that stays inside the island, if there is one.
    pub inside: Option<Vec<DVec2>>,
    pub retracts: bool,
    pub length_mm: f64,
    /// In a job that is not flat: the height at which a straight, level travel is safe.
    pub clear_mm: Option<f64>,
}

impl PlannedPath {
    pub fn stroke(&self) -> &Stroke {
        &self.runs[self.place.0][self.place.1]
    }

    /// Of its island.
    pub fn outline(&self) -> &Arc<Region> {
        &self.outline
    }

    /// In the order of laying.
    pub fn points(&self) -> Cow<'_, [Point]> {
        match self.entry {
            Entry::Forward => Cow::Borrowed(&self.stroke().points),
            Entry::Backward => Cow::Owned(self.stroke().reversed()),
            Entry::At(start) => Cow::Owned(self.stroke().started_at(start.index, start.at)),
        }
    }

    fn ends(&self) -> [DVec2; 2] {
        let (first, last) = (self.stroke().first().flat(), self.stroke().last().flat());
        match self.entry {
            Entry::Forward => [first, last],
            Entry::Backward => [last, first],
            Entry::At(start) => [start.at; 2],
        }
    }

    /// The height at a place of the plane through `known` in which the stroke lies.
    pub fn plane_z(&self, known: DVec3, at: DVec2) -> f64 {
        known.z + if let IslandForm::Tilted(slope) = self.form { slope.dot(at - known.truncate()) } else { 0.0 }
    }

    /// The corners of the travel within the layer, for a stroke that starts at `to`.
    pub fn way_inside(&self, to: DVec3) -> Option<Vec<DVec3>> {
        Some(self.travel.inside.as_ref()?.iter().map(|&corner| corner.extend(self.plane_z(to, corner))).collect())
    }

    pub fn end(&self) -> DVec2 {
        self.ends()[1]
    }
}

pub struct PathOrderer<'a> {
    pub machine: &'a Machine,
    pub settings_table: &'a [PrintSettings],
}

/// A run, and the start of its outer loop where a rule fixes that.
struct Candidate<'a> {
    set: &'a RunSet,
    run: usize,
    seam: Option<SeamPoint>,
}

impl Candidate<'_> {
    fn strokes(&self) -> &Run {
        &self.set.runs[self.run]
    }

    fn ends(&self, head: DVec2) -> [DVec2; 2] {
        let strokes = self.strokes();
        match self.seam {
            Some(seam) => [seam.at; 2],
            None if strokes[0].closed => [seam::nearest(&strokes[0], head).at; 2],
            None => [strokes[0].first().flat(), strokes[strokes.len() - 1].last().flat()],
        }
    }
}

impl PathOrderer<'_> {
    /// The paths of a pass, for a head that comes from `at`.
    pub fn order(&self, pass: &LayerPass, mut at: DVec2) -> Vec<PlannedPath> {
        let mut paths: Vec<PlannedPath> = Vec::new();
        for turn in &pass.turns {
            let first = paths.len();
            for group in groups(turn) {
                let plans: Vec<Vec<Vec<Candidate>>> =
                    group.iter().map(|island| self.candidates(island, pass.layer)).collect();
                let door = |phases: &Vec<Vec<Candidate>>| {
                    let doors = phases
                        .iter()
                        .find(|phase| !phase.is_empty())
                        .into_iter()
                        .flatten()
                        .map(|candidate| candidate.ends(at)[0]);
                    doors.min_by(|a, b| a.distance_squared(at).total_cmp(&b.distance_squared(at))).unwrap_or(at)
                };
                let doors: Vec<DVec2> = plans.iter().map(door).collect();
                let stops = tour(at, doors.iter().map(|&door| [door; 2]), None);
                for (place, stop) in stops.iter().enumerate() {
                    let next_door = stops.get(place + 1).map(|next| doors[next.index]);
                    let phases = &plans[stop.index];
                    let last_phase = phases.iter().rposition(|phase| !phase.is_empty());
                    for (index, phase) in phases.iter().enumerate() {
                        let finish = next_door.filter(|_| Some(index) == last_phase);
                        for leg in tour(at, phase.iter().map(|candidate| candidate.ends(at)), finish) {
                            at = push_run(&mut paths, group[stop.index], &phase[leg.index], leg.reversed, at);
                        }
                    }
                }
            }
            let cures = self.cures(turn.tool, &paths[first..]);
            paths.extend(cures);
        }
        paths
    }

    fn candidates<'a>(&self, island: &'a Island, layer: usize) -> Vec<Vec<Candidate<'a>>> {
        let of_set = |set: &'a RunSet| {
            let rule = self.settings_table[set.settings_id].seam;
            set.runs.iter().enumerate().map(move |(run, strokes)| {
                let outer = strokes.iter().find(|stroke| stroke.closed && stroke.role == Role::OuterWall);
                Candidate { set, run, seam: outer.and_then(|outer| seam::fixed(outer, rule, layer)) }
            })
        };
        island.phases.iter().map(|phase| phase.iter().flat_map(of_set).collect()).collect()
    }

    /// What the lights do after a tool has laid these paths.
    fn cures(&self, tool: u32, laid: &[PlannedPath]) -> Vec<PlannedPath> {
        let mut cures = Vec::new();
        for (settings_id, settings) in self.settings_table.iter().enumerate() {
            let head = &self.machine.tools[settings.tool as usize].head;
            if !head.process.cures() || !head.cures_tools.contains(&tool) {
                continue;
            }
            let cure = |path: &PlannedPath| PlannedPath { settings_id, role: Role::Cure, ..path.clone() };
            let flood = |island: &[PlannedPath]| {
                let middle = island[0].stroke().first().moved_to(island[0].outline.bounds().center());
                let runs = Arc::new(vec![vec![Stroke { role: Role::Cure, closed: false, points: vec![middle] }]]);
                (!island[0].outline.is_empty()).then(|| PlannedPath {
                    runs,
                    place: (0, 0),
                    entry: Entry::Forward,
                    ..cure(&island[0])
                })
            };
            match head.cure {
                Cure::Retrace => cures.extend(laid.iter().map(cure)),
                Cure::Flood => {
                    cures.extend(laid.chunk_by(|a, b| Arc::ptr_eq(&a.outline, &b.outline)).filter_map(flood))
                }
            }
        }
        cures
    }

    /// Fills in each path's travel. `before` is the end, the settings and the role of the path before the first.
    pub fn plan_travel(&self, paths: &mut [PlannedPath], mut before: Option<(DVec2, usize, Role)>) {
        for island in paths.chunk_by_mut(|a, b| Arc::ptr_eq(&a.outline, &b.outline)) {
            let outline = Arc::clone(&island[0].outline);
            let comb = Comb::new(&outline);
            for path in island {
                let settings = &self.settings_table[path.settings_id];
                let head = &self.machine.tools[settings.tool as usize].head;
                let [to, end] = path.ends();
                path.travel = match before
                    .filter(|&(_, settings_id, _)| self.settings_table[settings_id].tool == settings.tool)
                {
                    Some((from, _, role)) => {
                        let is_plastic = head.process.melts();
                        let is_touching = from.distance(to) < head.tip_diameter_mm;
                        let inside = if is_touching {
                            Some(Vec::new())
                        } else {
                            is_plastic.then(|| comb.way(from, to, settings.travel_inside)).flatten()
                        };
                        let length_mm =
                            path::length_mm(&[&[from], inside.as_deref().unwrap_or_default(), &[to]].concat());
                        // Ooze would scar a finished top face.
                        let is_hidden =
                            inside.is_some() && settings.travel_inside && !matches!(role, Role::Top | Role::Ironing);
                        let free_mm =
                            head.retract_min_travel_mm.max(if is_hidden { LONGEST_UNRETRACTED_MM } else { 0.0 });
                        Travel { inside, retracts: length_mm > free_mm, length_mm, clear_mm: None }
                    }
                    None => Travel { retracts: true, ..Travel::default() },
                };
                before = Some((end, path.settings_id, path.role));
            }
        }
    }
}

/// A turn's islands, in groups that are laid in order: each one that all objects share, then by height.
fn groups(turn: &ToolTurn) -> Vec<Vec<&Island>> {
    let (shared, mut own): (Vec<&Island>, Vec<&Island>) =
        turn.islands.iter().partition(|island| island.object.is_none());
    // Lines along a layer's edge have no outline, and follow what they hold on to. Other forms keep their order.
    if own.iter().all(|island| island.form == IslandForm::Flat) {
        own.sort_by(|a, b| a.z_mm.total_cmp(&b.z_mm));
    }
    let are_peers = |a: &&Island, b: &&Island| match a.form {
        IslandForm::Flat => b.z_mm - a.z_mm < SAME_HEIGHT_MM && a.outline.is_empty() == b.outline.is_empty(),
        _ => false,
    };
    shared.chunks(1).chain(own.chunk_by(are_peers)).map(<[_]>::to_vec).collect()
}

/// Adds a run's strokes, and returns where the last one ends.
fn push_run(
    paths: &mut Vec<PlannedPath>,
    island: &Island,
    candidate: &Candidate,
    reversed: bool,
    mut at: DVec2,
) -> DVec2 {
    let strokes = candidate.strokes();
    // A rising stroke has only one direction.
    let turns = |stroke: &Stroke| match island.form {
        IslandForm::Flat => stroke.first().at.z == stroke.last().at.z,
        form => matches!(form, IslandForm::Tilted(_)),
    };
    let reversed = reversed && strokes.iter().all(|stroke| !stroke.closed && turns(stroke));
    for step in 0..strokes.len() {
        let index = if reversed { strokes.len() - 1 - step } else { step };
        let stroke = &strokes[index];
        let entry = match candidate.seam {
            _ if !stroke.closed && reversed => Entry::Backward,
            _ if !stroke.closed => Entry::Forward,
            Some(seam) if stroke.role == Role::OuterWall => Entry::At(seam),
            seam => Entry::At(seam::nearest(stroke, seam.map_or(at, |seam| seam.at))),
        };
        let path = PlannedPath {
            settings_id: candidate.set.settings_id,
            object: island.object,
            z_mm: island.z_mm,
            form: island.form,
            role: stroke.role,
            travel: Travel::default(),
            time_s: 0.0,
            purge_mm3: 0.0,
            outline: Arc::clone(&island.outline),
            runs: Arc::clone(&candidate.set.runs),
            place: (candidate.run, index),
            entry,
        };
        at = path.end();
        paths.push(path);
    }
    at
}
