//! Walks a plan from start to end, and gives one step at a time.

use std::borrow::Cow;
use std::sync::Arc;

use super::flow::{self, StrokeToLay};
use super::heat::Heating;
use super::moves::MoveBuilder;
use super::open_channels::OpenChannels;
use super::order::PlannedPath;
use super::speeds::{self, Speeds};
use super::toolchange::Priming;
use super::wet::WetBeads;
use super::{Action, OrderedPass, Plan, Step, StepKind};
use crate::geometry::{Rect, Region};
use crate::settings::Machine;
use crate::settings::template::{self, Moment};
use crate::slice::{IslandForm, Point, Role};

/// Travel passes this far over another object that is finished.
const OVER_OBJECTS_MM: f64 = 1.0;
/// A stroke that is cut for a prime leaves no piece under this share of the time between primes, or of so many least doses.
const LEAST_PIECE_SHARE: f64 = 0.1;
const LEAST_PIECE_DOSES: f64 = 2.0;

pub struct Steps<'a> {
    pub(super) plan: &'a Plan<'a>,
    pub(super) builder: MoveBuilder<'a>,
    pub(super) heating: Heating<'a>,
    /// The number of steps given.
    pub(super) given: usize,
    pub(super) state: JobState,
}

/// What one layer leaves for the next, apart from the head and the heaters.
#[derive(Clone, Default)]
pub(super) struct JobState {
    pub clock_s: f64,
    /// By tool.
    tips: Vec<Tip>,
    /// The active tool has stood for too long, and is primed before its next stroke.
    is_stale: bool,
    wet: WetBeads,
    has_tool: bool,
    labelled: Option<usize>,
    last_object: Option<usize>,
    /// The outline of the last island that was laid into channels.
    channels: Option<Arc<Region>>,
    pub sets_acceleration: bool,
}

/// How fresh the material in one tool's tip is.
#[derive(Clone, Copy, Default)]
struct Tip {
    /// When it last laid something, by the clock of the strokes.
    used_s: f64,
    /// The same by the builder's clock, which also counts changes and waits. None if it may have stood for any time.
    flowed_s: Option<f64>,
    /// How long it has dispensed since its last prime.
    dispensed_s: f64,
    /// How long the job has waited for paste to dry since it last laid something.
    waited_s: f64,
}

impl Iterator for Steps<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let (index, count) = (self.given.checked_sub(1), self.plan.passes.len());
        let step = match index {
            None => self.take_step(Self::start),
            Some(index) if index < count => self.take_step(|steps| steps.layer(index, index + 1)),
            Some(index) if index == count => self.take_step(Self::end),
            Some(_) => return None,
        };
        self.given += 1;
        Some(step)
    }
}

/// Plans for one tool as one job, each printed whole before the next. Their machines may differ in any number.
/// The caller keeps them far enough apart for the head.
pub fn in_turn<'a>(plans: &'a [Plan<'a>]) -> Vec<Step> {
    let mut steps = Steps::new(&plans[0]);
    steps.builder.footprint = plans.iter().fold(Rect::EMPTY, |all, plan| all.union(plan.footprint));
    steps.state.sets_acceleration = plans.iter().flat_map(|plan| &plan.settings_table).any(speeds::sets_acceleration);
    let mut all: Vec<Step> = steps.by_ref().take(1 + plans[0].layer_count()).collect();
    for plan in &plans[1..] {
        steps.take_over(plan);
        all.extend(steps.by_ref().take(plan.layer_count()));
    }
    all.extend(steps);
    all
}

impl<'a> Steps<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let (machine, tool) = (&plan.document.machine, plan.intervals[0].tool);
        let bed_temp_c = machine.bed_temp_c(plan.intervals.iter().map(|interval| interval.tool));
        let moment = Moment { tool, previous_tool: tool, next_tool: tool, bed_temp_c, ..Moment::default() };
        let mut builder = MoveBuilder::new(machine, moment, plan.footprint, plan.job.travel_speed_mm_per_s);
        builder.top_mm = plan.existing_mm;
        Self {
            plan,
            builder,
            heating: Heating::new(machine, &plan.intervals),
            given: 0,
            state: JobState {
                tips: vec![Tip::default(); machine.tools.len()],
                sets_acceleration: plan.is_nonplanar || plan.settings_table.iter().any(speeds::sets_acceleration),
                ..JobState::default()
            },
        }
    }

    /// The actions of `act`, as one step.
    pub(super) fn take_step(&mut self, act: impl FnOnce(&mut Self) -> StepKind) -> Step {
        let (tool, at) = (self.builder.moment.tool, self.builder.at);
        self.builder.forget_labels();
        let kind = act(self);
        let room = Vec::with_capacity(self.builder.actions.len() * 9 / 8);
        Step { kind, tool, at, actions: std::mem::replace(&mut self.builder.actions, room) }
    }

    pub(super) fn start(&mut self) -> StepKind {
        self.builder.begin(&mut self.heating);
        self.foresee(&self.plan.passes[0], &self.plan.passes[0].paths[0]);
        self.change_tool(&self.plan.passes[0].paths[0], 0);
        StepKind::Start
    }

    fn end(&mut self) -> StepKind {
        self.builder.finish(&mut self.heating, self.state.sets_acceleration);
        StepKind::End
    }

    /// Goes on with the layers of another plan. The tool is taken up anew if that is what sets its heat or pressure.
    fn take_over(&mut self, plan: &'a Plan) {
        let (machine, builder) = (&plan.document.machine, &mut self.builder);
        let (tool, bed_temp_c) = (builder.moment.tool, machine.bed_temp_c([builder.moment.tool]));
        let setup = |machine: &Machine| {
            let own = &machine.tools[tool as usize];
            let script = template::fill(&own.head.select_script, &machine.printer, own, builder.moment);
            (own.material.first_layer_temp(), own.material.nozzle_temp_c, machine.bed_temp_c([tool]), script)
        };
        let is_new_setup = setup(machine) != setup(builder.machine);
        builder.rise_to(builder.top_mm + OVER_OBJECTS_MM);
        if is_new_setup {
            builder.put_away(tool);
        }
        (self.plan, self.given, builder.machine, self.heating.machine) = (plan, 1, machine, machine);
        if std::mem::replace(&mut builder.moment.bed_temp_c, bed_temp_c) != bed_temp_c {
            builder.park();
            builder.warm_bed();
        }
        if is_new_setup {
            builder.take_up(tool, &mut self.heating, true, Priming::InPlace { idle_s: 0.0 });
        }
    }

    /// `number` is the layer's in the job, from 1.
    pub(super) fn layer(&mut self, index: usize, number: usize) -> StepKind {
        let (plan, builder) = (self.plan, &mut self.builder);
        let pass = &plan.passes[index];
        (builder.moment.layer, builder.moment.z_mm) = (number, pass.z_mm);
        self.heating.warm(builder.moment.tool, pass.layer == 0, &mut builder.actions);
        let events = plan.document.events.iter().filter(|event| event.layer as usize == number);
        let reasons: Vec<&String> =
            plan.pauses.iter().filter(|(pass, _)| *pass == index).map(|(_, reason)| reason).collect();
        builder.actions.extend(reasons.iter().map(|&reason| Action::Remark(reason.clone())));
        if !reasons.is_empty() || events.clone().any(|event| event.pause) {
            builder.wait_for_user();
            self.state.tips.iter_mut().for_each(|tip| tip.flowed_s = None);
            self.state.is_stale = true;
        }
        for event in events {
            builder.retract(builder.tool().head.retract_mm);
            builder.event(&event.gcode);
        }
        builder.script(&builder.machine.printer.layer_script);
        let following = plan.passes.get(index + 1).map(|next| &next.paths[0]);
        for (place, path) in pass.paths.iter().enumerate() {
            self.lay_path(pass, path, pass.paths.get(place + 1).or(following));
        }
        self.label_object(None);
        StepKind::Layer { z_mm: pass.z_mm, height_mm: pass.height_mm }
    }

    fn tool_of(&self, path: &PlannedPath) -> u32 {
        self.plan.settings_table[path.settings_id].tool
    }

    fn change_tool(&mut self, path: &PlannedPath, layer: usize) {
        let tool = self.tool_of(path);
        let head = &self.builder.machine.tools[tool as usize].head;
        let tip = &mut self.state.tips[tool as usize];
        let is_fresh = tip.flowed_s.is_some_and(|flowed_s| !head.is_stale_after(self.builder.clock_s - flowed_s));
        let is_purged = path.purge_mm3 > 0.0 && path.purge_mm3 >= head.prime_mm3 && !head.process.melts();
        let pauses_first = || self.plan.document.events.iter().any(|event| event.layer == 1 && event.pause);
        let priming = match self.plan.tower.filter(|_| path.role == Role::PrimeTower) {
            Some(tower) => Priming::Tower(tower.center()),
            None if is_fresh || is_purged => Priming::Needless,
            None if !self.state.has_tool && head.dump_at_mm.is_some() && pauses_first() => Priming::Needless,
            None if !self.state.has_tool => Priming::at_start(head),
            None => Priming::InPlace { idle_s: self.state.clock_s - tip.used_s + tip.waited_s },
        };
        if priming != Priming::Needless {
            tip.dispensed_s = 0.0;
        }
        if std::mem::replace(&mut self.state.has_tool, true) {
            self.builder.put_away(tool);
        }
        self.builder.take_up(tool, &mut self.heating, layer == 0, priming);
        self.builder.open_channels = OpenChannels::default();
        self.state.is_stale = false;
    }

    fn tip(&mut self) -> &mut Tip {
        &mut self.state.tips[self.builder.moment.tool as usize]
    }

    fn speeds(&self, pass: &OrderedPass, path: &PlannedPath) -> Speeds<'a> {
        Speeds {
            machine: self.builder.machine,
            settings: &self.plan.settings_table[path.settings_id],
            is_first_layer: pass.layer == 0,
            cooling: pass.cooling,
        }
    }

    /// Tells the builder the flow of the path that comes next, for any prime before it.
    fn foresee(&mut self, pass: &OrderedPass, path: &PlannedPath) {
        let (speeds, point) = (self.speeds(pass, path), path.stroke().last());
        let flow = || speeds.area_mm2(point) * speeds.speed_mm_per_s(path.role, point);
        self.builder.pressure.coming_mm3_per_s = speeds.tool().head.answers_late().then(flow);
    }

    /// Waits until the paste under a path is dry. That comes before any prime, which the wait would undo.
    fn let_dry(&mut self, path: &PlannedPath) {
        let (tool, from_s) = (&self.builder.machine.tools[self.tool_of(path) as usize], self.builder.clock_s);
        let wait_s = self.state.wet.wait_before_s(tool, path, from_s);
        if wait_s > 0.0 {
            self.label_object(None);
            self.builder.let_dry(from_s + wait_s, &mut self.heating);
            self.state.tips.iter_mut().for_each(|tip| tip.waited_s += wait_s);
            self.state.is_stale |= self.builder.tool().head.is_stale_after(self.builder.clock_s - from_s);
        }
    }

    /// Purges a mixer, or primes a tip that has stood for too long.
    fn freshen(&mut self, path: &PlannedPath) {
        let head = &self.builder.tool().head;
        let is_stale = std::mem::take(&mut self.state.is_stale) && head.dump_at_mm.is_some();
        if path.purge_mm3 == 0.0 && !is_stale {
            return;
        }
        self.label_object(None);
        self.builder.retract(head.retract_mm);
        let has_flowed = if path.purge_mm3 > 0.0 {
            self.builder.purge(path.purge_mm3.max(if is_stale { head.prime_mm3 } else { 0.0 }), Role::Purge);
            path.purge_mm3 >= head.prime_mm3
        } else {
            self.builder.prime_if_there_is_room(head.prime_mm3)
        };
        if has_flowed {
            self.tip().dispensed_s = 0.0;
        }
    }

    /// For paste that has been flowing for so long that it dries in the tip.
    fn prime_again(&mut self) {
        let head = &self.builder.tool().head;
        self.builder.retract(head.retract_mm);
        self.builder.prime(head.prime_mm3);
        self.tip().dispensed_s = 0.0;
    }

    fn label_object(&mut self, object: Option<usize>) {
        let object = object.filter(|_| self.plan.job.label_objects);
        if std::mem::replace(&mut self.state.labelled, object) != object {
            self.builder.actions.push(Action::Object(object));
        }
    }

    /// Whether the flow must stop on the way to `next`. A cancelled object's moves are skipped, so the ledger
    /// must stand the same on entering and on leaving it.
    fn stops_before(&self, next: &PlannedPath) -> bool {
        next.travel.retracts || next.object != self.state.last_object
    }

    fn lay_path(&mut self, pass: &OrderedPass, path: &PlannedPath, next: Option<&PlannedPath>) {
        let speeds = self.speeds(pass, path);
        let head = &speeds.tool().head;
        self.let_dry(path);
        self.foresee(pass, path);
        if self.tool_of(path) != self.builder.moment.tool {
            self.label_object(None);
            self.change_tool(path, pass.layer);
        }
        self.state.clock_s += path.time_s;
        self.heating.preheat(self.state.clock_s, &mut self.builder.actions);
        self.builder.travel_mm_per_s = speeds.travel_mm_per_s();
        self.freshen(path);

        let z_mm = path.z_mm + head.standoff_mm;
        let mut points = path.points();
        self.mind_channels(path);
        let primes_every_s = head.prime_every_s.filter(|_| head.process.lays_lines());
        let slowness = |point: Point| 1.0 / speeds.speed_mm_per_s(path.role, point);
        let duration_s =
            |points: &[Point]| points.windows(2).map(|pair| flow::length_mm(pair) * slowness(pair[1])).sum::<f64>();
        let least_piece_s = |every_s: f64| {
            let dose_s = head.least_stroke_mm3() / path.stroke().volume_mm3() * duration_s(&path.stroke().points);
            (LEAST_PIECE_SHARE * every_s).max(LEAST_PIECE_DOSES * dose_s)
        };
        // Paste dries in the tip. Priming before a stroke saves the stop and the start of a prime within it.
        if let Some(every_s) = primes_every_s {
            let (dispensed_s, stroke_s) = (self.tip().dispensed_s, duration_s(&points));
            let cuts = |dispensed_s: f64| ((dispensed_s + stroke_s) / every_s).floor();
            let is_cut_at_once = dispensed_s > 0.0 && every_s - dispensed_s < least_piece_s(every_s).min(stroke_s);
            if cuts(dispensed_s) > cuts(0.0) || is_cut_at_once {
                self.label_object(None);
                self.prime_again();
            }
        }
        self.travel_to(pass, path, points[0], z_mm);
        let stops = next.is_none_or(|next| self.stops_before(next));
        let stroke = StrokeToLay {
            points: &[],
            z_mm,
            role: path.role,
            speeds,
            layer: pass.layer,
            sets_acceleration: self.state.sets_acceleration,
            stops,
            most_mm_per_s2: self.plan.is_nonplanar.then(|| {
                let sine = |pair: &[Point]| f64::from((pair[1].at - pair[0].at).normalize_or_zero().z.abs());
                self.builder.most_mm_per_s2(points.windows(2).map(sine).fold(0.0, f64::max))
            }),
        };
        // A stroke that outlasts the paste in the tip is cut for a prime.
        while let Some(every_s) = primes_every_s {
            let (left_s, room_s) = (duration_s(&points), every_s - self.tip().dispensed_s);
            let is_cut = left_s > room_s && left_s > 2.0 * least_piece_s(every_s);
            if !is_cut {
                self.tip().dispensed_s += left_s;
                break;
            }
            let least_s = least_piece_s(every_s);
            let (now, later) = flow::split(&points, room_s.min(left_s - least_s).max(least_s), slowness);
            self.lay(path, StrokeToLay { points: &now, stops: true, ..stroke });
            self.prime_again();
            self.builder.arrive(later[0].in_bed(z_mm), &[], 0.0);
            points = Cow::Owned(later);
        }
        self.lay(path, StrokeToLay { points: &points, ..stroke });
        let (used_s, now_s) = (self.state.clock_s, self.builder.clock_s);
        *self.tip() = Tip { used_s, flowed_s: Some(now_s), waited_s: 0.0, ..*self.tip() };
        self.state.wet.add_path(speeds.tool(), path, now_s);
    }

    fn lay(&mut self, path: &PlannedPath, stroke: StrokeToLay) {
        let builder = &mut self.builder;
        builder.lay(stroke);
        if stroke.stops {
            builder.retract(builder.tool().head.retract_mm);
            if path.form == IslandForm::Sunk && path.role != Role::Cure {
                builder.tear_off(stroke);
            }
        }
        builder.top_mm = builder.top_mm.max(path.z_mm);
    }

    /// From the first stroke in an island's channels on, travel keeps off them, until another tool is taken up.
    fn mind_channels(&mut self, path: &PlannedPath) {
        let is_known = self.state.channels.as_ref().is_some_and(|known| Arc::ptr_eq(known, path.outline()));
        if path.form == IslandForm::Sunk && path.role != Role::Cure && !is_known {
            self.state.channels = Some(Arc::clone(path.outline()));
            self.builder.open_channels = OpenChannels::new(path.outline());
        }
    }

    fn travel_to(&mut self, pass: &OrderedPass, path: &PlannedPath, first: Point, z_mm: f64) {
        let stops = self.stops_before(path) || self.builder.at.is_none();
        let is_same_object = std::mem::replace(&mut self.state.last_object, path.object) == path.object;
        if !is_same_object {
            self.label_object(None);
        }
        let builder = &mut self.builder;
        let (head, to) = (&builder.tool().head, first.in_bed(z_mm));
        if stops && self.state.clock_s > path.time_s {
            builder.retract(head.retract_mm);
        }
        let hop_mm = if stops { head.hop_mm } else { 0.0 };
        let is_in_plane = builder.at.is_some_and(|at| (path.plane_z(to, at.truncate()) - at.z).abs() < 0.01);
        let (slope, way) = match path.form {
            IslandForm::Tilted(slope) => {
                (slope.length(), path.way_inside(to).filter(|_| is_same_object && is_in_plane))
            }
            _ => (0.0, None),
        };
        let corners = path
            .travel
            .inside
            .as_deref()
            .filter(|_| builder.at.is_some() && (path.travel.clear_mm.is_none() || slope == 0.0 && is_same_object));
        let over_mm = match (&path.travel.inside, path.travel.clear_mm) {
            (_, Some(clear_mm)) if corners.is_none() => clear_mm + hop_mm,
            (Some(_), _) if is_same_object => 0.0,
            _ if pass.is_sequential && !is_same_object => builder.top_mm.max(to.z) + OVER_OBJECTS_MM.max(head.hop_mm),
            _ => builder.top_mm.min(pass.z_mm).max(to.z) + hop_mm,
        };
        if self.state.sets_acceleration {
            let mm_per_s2 = self
                .plan
                .job
                .travel_acceleration_mm_per_s2
                .unwrap_or(builder.machine.printer.default_acceleration_mm_per_s2);
            let mm_per_s2 = mm_per_s2.min(builder.most_mm_per_s2(slope / slope.hypot(1.0)));
            builder.actions.push(Action::Acceleration { for_travel: true, mm_per_s2 });
        }
        if let Some(way) = way {
            self.label_object(path.object);
            return self.builder.glide(&way, to);
        }
        // The restart belongs to the object, and is skipped with it. The lift before it must not be.
        builder.rise_to(over_mm.max(to.z));
        self.label_object(path.object);
        self.builder.arrive(to, corners.unwrap_or_default(), over_mm);
    }
}
