//! Lays a file's beads again with the planner's move builder, so that travel, retraction and tool changes are the machine's.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_PI_4;

use glam::{DVec2, DVec3, Vec3};

use super::source::{Entry, Setting, lays};
use super::{EditError, Retarget, Source};
use crate::gcode::{Code, Line, Move, MoveKind, Note, Role};
use crate::geometry::{Rect, path};
use crate::plan::{self, Action, Heating, MoveBuilder, Priming, Step, StepKind, ToolInterval, WantedBead};
use crate::progress::Progress;
use crate::settings::template::Moment;
use crate::settings::{Machine, Overrides, PrintSettings, Script, overrides};

/// Places this near each other are the same.
const SAME_PLACE_MM: f64 = 1e-6;

/// Everything that was decided before the first move.
#[derive(Clone, Copy)]
pub struct Rewrite<'a> {
    pub source: &'a Source,
    pub machine: &'a Machine,
    pub how: &'a Retarget,
    pub intervals: &'a [ToolInterval],
    pub shift_mm: DVec2,
    pub footprint: Rect,
    pub bed_temp_c: f64,
}

/// What the file did since its last bead.
#[derive(Default)]
struct Gap {
    corners: Vec<DVec2>,
    highest_mm: f64,
    retracts: bool,
    /// Pushed out standing still, beyond undoing a retraction.
    primed_mm3: f64,
    waits_for_heat: bool,
    /// Comments and commands that are passed on as they are.
    kept: String,
}

pub struct Rewriter<'a> {
    job: Rewrite<'a>,
    /// Each tool's print settings.
    settings: Vec<PrintSettings>,
    builder: MoveBuilder<'a>,
    heating: Heating<'a>,
    steps: Vec<Step>,
    gap: Gap,
    last_used_s: Vec<f64>,
    dispensed_s: f64,
    /// The flow has been started, and not stopped since.
    is_flowing: bool,
    /// The builder has named roles of its own since the file's was last stated.
    has_lost_role: bool,
    /// As the file last had it.
    bed_c: Option<f64>,
    left_out: BTreeSet<String>,
}

impl<'a> Rewriter<'a> {
    /// The job's steps, and the commands that were dropped.
    pub fn run(job: Rewrite<'a>, progress: &Progress) -> Result<(Vec<Step>, BTreeSet<String>), EditError> {
        let Rewrite { source, machine, intervals, .. } = job;
        let of_tool = |tool: u32| machine.resolve(&Overrides::new(), &[&overrides! { tool: tool }]);
        let settings = (0..machine.tools.len() as u32).map(of_tool).collect::<Result<Vec<_>, _>>()?;
        let tool = intervals[0].tool;
        let moment =
            Moment { tool, previous_tool: tool, next_tool: tool, bed_temp_c: job.bed_temp_c, ..Moment::default() };
        let mut rewriter = Self {
            job,
            builder: MoveBuilder::new(machine, moment, job.footprint, settings[tool as usize].travel_speed_mm_per_s),
            settings,
            heating: Heating::new(machine, intervals),
            steps: vec![Step { kind: StepKind::Start, tool, at: None, actions: Vec::new() }],
            gap: Gap::default(),
            last_used_s: vec![0.0; machine.tools.len()],
            dispensed_s: 0.0,
            is_flowing: false,
            has_lost_role: true,
            bed_c: None,
            left_out: BTreeSet::new(),
        };
        rewriter.start();
        progress.begin("Retargeting", source.body.len());
        for entry in source.entries().take(source.body.end - 1).skip(source.body.start - 1) {
            progress.tick()?;
            rewriter.take(&entry);
        }
        rewriter.stop_flow();
        rewriter.open_step(StepKind::End);
        rewriter.builder.finish(&mut rewriter.heating, true);
        rewriter.close_step();
        Ok((rewriter.steps, rewriter.left_out))
    }

    fn start(&mut self) {
        let (source, tool) = (self.job.source, self.builder.moment.tool);
        self.builder.begin(&mut self.heating);
        let priming = Priming::at_start(&self.builder.tool().head);
        self.builder.take_up(tool, &mut self.heating, true, priming);
        // The file counts on its start script's purge, unless the machine has a prime of its own.
        let before = source.program.moves.iter().take_while(|step| (step.line as usize) < source.body.start);
        let purged_mm3 = before.filter(|step| !step.is_copy).map(|step| self.volume_mm3(step)).sum();
        if priming == Priming::None {
            self.builder.prime(purged_mm3);
        }
    }

    fn close_step(&mut self) {
        if let Some(step) = self.steps.last_mut() {
            step.actions = std::mem::take(&mut self.builder.actions);
        }
    }

    fn open_step(&mut self, kind: StepKind) {
        self.close_step();
        self.builder.forget_labels();
        self.steps.push(Step { kind, tool: self.builder.moment.tool, at: self.builder.at, actions: Vec::new() });
    }

    fn place(&self, at: Vec3) -> DVec3 {
        // Single precision is finer than any file's micrometres, so rounding gives its numbers back.
        (at.as_dvec3() * 1e3).round() / 1e3 + self.job.shift_mm.extend(0.0)
    }

    fn volume_mm3(&self, step: &Move) -> f64 {
        let stated_mm2 = self.job.source.program.header.feed_area_mm2(step.tool.into());
        let scale = self.job.how.diameter_mm.map_or(1.0, |diameter_mm| FRAC_PI_4 * diameter_mm.powi(2) / stated_mm2);
        f64::from(step.volume_mm3) * scale
    }

    /// The file's speed, within what the tool and the machine can do.
    fn speed_mm_per_s(&self, bead: &Move) -> f64 {
        let tool = self.job.how.tool(bead.tool) as usize;
        let own = &self.job.machine.tools[tool];
        let (flow, material) = (plan::flow(own.head.process), &own.material);
        let length_mm = self.place(bead.start).distance(self.place(bead.end)).max(SAME_PLACE_MM);
        let area_mm2 = self.volume_mm3(bead) * material.flow_percent / 100.0 / length_mm;
        let in_file = f64::from(bead.speed_mm_per_s).min(material.max_flow_mm3_per_s / area_mm2);
        let wanted = in_file.min(flow.foreign_speed_limit_mm_per_s(self.settings[tool].speed_mm_per_s));
        let speed_mm_per_s = flow.speed_mm_per_s(own, WantedBead { speed_mm_per_s: wanted, area_mm2, cooling: 1.0 });
        let fastest_mm_per_s = plan::fastest_bead_mm_per_s(own, &self.settings[tool]);
        speed_mm_per_s.min(fastest_mm_per_s).min(self.job.machine.printer.max_speed_mm_per_s)
    }

    fn pause(&mut self) {
        self.stop_flow();
        self.builder.pause();
        self.has_lost_role = true;
    }

    fn take(&mut self, entry: &Entry) {
        for step in entry.moves.iter().filter(|step| !step.is_copy) {
            match step.kind {
                _ if lays(step) => self.lay(step, &entry.setting),
                MoveKind::Retract => self.gap.retracts = true,
                // Our own primes take the place of those that the file marks as such.
                MoveKind::Prime if step.role != Role::Prime => self.gap.primed_mm3 += self.volume_mm3(step),
                MoveKind::Travel => {
                    self.gap.corners.push(self.place(step.end).truncate());
                    self.gap.highest_mm = self.gap.highest_mm.max(self.place(step.end).z);
                }
                _ => {}
            }
        }
        match (entry.code, entry.note) {
            (_, Some(Note::Pause)) | (Code::M(0 | 1 | 25 | 226 | 601), _) => self.pause(),
            (Code::Other, _) if entry.text.trim().eq_ignore_ascii_case("PAUSE") => self.pause(),
            (Code::M(600), _) if self.builder.tool().head.process.melts() => {
                self.builder.script(&Script("M600".into()));
                self.has_lost_role = true;
            }
            (_, Some(Note::Role(_))) => self.has_lost_role = true,
            (Code::M(109), _) => self.gap.waits_for_heat = true,
            (Code::M(204), _) => self.accelerate(&Line::parse(entry.text)),
            (Code::G(4) | Code::M(117 | 220 | 240 | 300), _) => {
                self.gap.kept.extend([&Line::parse(entry.text).command(), "\n"]);
            }
            // What these mean is in the moves and the state.
            (Code::Blank | Code::T(_) | Code::G(0..=3 | 10 | 11 | 20 | 21 | 90..=92), _)
            | (Code::M(73 | 82 | 83 | 104..=107 | 116 | 140 | 190 | 200 | 302 | 400), _) => {}
            _ => self
                .left_out
                .extend(entry.text.split([' ', '\t', ';', '(']).find(|word| !word.is_empty()).map(str::to_owned)),
        }
    }

    fn accelerate(&mut self, line: &Line) {
        let most = self.job.machine.printer.default_acceleration_mm_per_s2;
        for (for_travel, letter) in [(false, b'P'), (true, b'T')] {
            let wanted = line.get(letter).or(line.get(b'S')).filter(|&wanted| wanted > 0.0);
            self.builder
                .actions
                .extend(wanted.map(|wanted| Action::Acceleration { for_travel, mm_per_s2: wanted.min(most) }));
        }
    }

    fn stop_flow(&mut self) {
        if std::mem::take(&mut self.is_flowing) {
            self.builder.flow().stop(&mut self.builder);
        }
    }

    fn lay(&mut self, bead: &Move, setting: &Setting) {
        let (from, to, tool) = (self.place(bead.start), self.place(bead.end), self.job.how.tool(bead.tool));
        let gap = std::mem::take(&mut self.gap);
        let is_joined = self.builder.at.is_some_and(|at| at.distance(from) < SAME_PLACE_MM) && gap.kept.is_empty();
        if !is_joined || tool != self.builder.moment.tool {
            self.stop_flow();
        }
        self.enter_layer(bead);
        self.heat(bead, setting, gap.waits_for_heat);
        self.ready_tool(tool, bead);
        if self.builder.at.is_none_or(|at| at.distance(from) > SAME_PLACE_MM) {
            self.travel(from, &gap);
        }
        self.builder.restart();
        self.describe(bead, setting, gap.kept);

        let (volume_mm3, speed_mm_per_s) = (self.volume_mm3(bead), self.speed_mm_per_s(bead));
        let builder = &mut self.builder;
        let (head, material) = (&builder.tool().head, &builder.tool().material);
        let feed_per_mm3 = builder.feed_per_mm3() * material.flow_percent / 100.0;
        let prime_mm3_per_s = head.prime_flow_mm3_per_s.min(material.max_flow_mm3_per_s);
        builder.feed(gap.primed_mm3 * feed_per_mm3, prime_mm3_per_s * builder.feed_per_mm3());
        if !std::mem::replace(&mut self.is_flowing, true) {
            builder.flow().start(builder);
        }
        builder.move_to(to, volume_mm3 * feed_per_mm3, speed_mm_per_s);
        builder.top_mm = builder.top_mm.max(to.z);
        self.dispensed_s += from.distance(to) / speed_mm_per_s;
        self.last_used_s[tool as usize] = bead.time_s.into();
    }

    fn enter_layer(&mut self, bead: &Move) {
        if self.builder.moment.layer != bead.layer as usize + 1 {
            self.stop_flow();
            let z_mm = self.job.source.program.layers[bead.layer as usize].z_mm.into();
            self.open_step(StepKind::Layer { z_mm, height_mm: bead.height_mm.into() });
            (self.builder.moment.layer, self.builder.moment.z_mm) = (bead.layer as usize + 1, z_mm);
            self.builder.script(&self.job.machine.printer.layer_script);
            self.has_lost_role = true;
        }
    }

    fn heat(&mut self, bead: &Move, setting: &Setting, waits: bool) {
        let (tool, builder) = (self.job.how.tool(bead.tool), &mut self.builder);
        if !self.job.how.preset_heat {
            for temp_c in self.job.source.temp_c(&setting.state).into_iter() {
                self.heating.hold(tool, temp_c);
            }
            let bed_c = setting.state.bed_c;
            if self.bed_c.replace(bed_c).is_some_and(|was_c| was_c != bed_c) && builder.moment.bed_temp_c > 0.0 {
                let temp_c = bed_c.min(builder.machine.printer.max_bed_temp_c);
                builder.actions.push(Action::HeatBed { temp_c, wait: false });
            }
        }
        self.heating.preheat(bead.time_s.into(), &mut builder.actions);
        if tool == builder.moment.tool {
            self.heating.warm(tool, bead.layer == 0, &mut builder.actions);
            if waits {
                self.heating.wait(tool, &mut builder.actions);
            }
        }
    }

    /// Changes to a tool, or primes it if its paste has had time to dry.
    fn ready_tool(&mut self, tool: u32, bead: &Move) {
        let head = &self.job.machine.tools[tool as usize].head;
        let bead_s = f64::from(bead.start.distance(bead.end)) / self.speed_mm_per_s(bead);
        if tool != self.builder.moment.tool {
            let idle_s = f64::from(bead.time_s) - self.last_used_s[tool as usize];
            self.builder.put_away(tool);
            self.builder.take_up(tool, &mut self.heating, bead.layer == 0, Priming::InPlace { idle_s });
            let most_mm_per_s = self.job.machine.printer.max_speed_mm_per_s;
            self.builder.travel_mm_per_s = self.settings[tool as usize].travel_speed_mm_per_s.min(most_mm_per_s);
        } else if self.dispensed_s > 0.0
            && head.prime_every_s.is_some_and(|every_s| self.dispensed_s + bead_s > every_s)
        {
            self.stop_flow();
            self.builder.retract(head.retract_mm);
            self.builder.prime(head.prime_mm3);
        } else {
            return;
        }
        (self.dispensed_s, self.has_lost_role) = (0.0, true);
    }

    /// Follows the file's way, which may comb or clear other objects, unless the head is coming from elsewhere.
    fn travel(&mut self, to: DVec3, gap: &Gap) {
        let (head, builder) = (&self.builder.tool().head, &mut self.builder);
        let reach = Rect::from(builder.machine.reach(head));
        let from = builder.at.filter(|at| at.z <= builder.top_mm + SAME_PLACE_MM);
        let is_usable = from.is_some() && gap.corners.iter().all(|&corner| reach.contains(corner));
        let corners = if is_usable { &gap.corners[..] } else { &[] };
        let length_mm =
            from.map_or(0.0, |from| path::length_mm(&[&[from.truncate()], corners, &[to.truncate()]].concat()));
        // A file that was sliced for plastic hides its ooze inside the part. Paste cannot be hidden.
        let stops = gap.retracts || !head.process.melts() && length_mm > head.retract_min_travel_mm;
        if stops && from.is_some() {
            builder.retract(head.retract_mm);
        }
        let hop_z_mm = to.z + if stops { head.hop_mm } else { 0.0 };
        builder.arrive(to, corners, if from.is_some() { gap.highest_mm.max(hop_z_mm) } else { 0.0 });
    }

    fn describe(&mut self, bead: &Move, setting: &Setting, mut text: String) {
        let builder = &mut self.builder;
        if std::mem::take(&mut self.has_lost_role) {
            // The file's own word is kept, so that every reader sorts the bead as it did before.
            let role = setting.notes[0].map(|text| Line::parse(text).comment);
            text += if role.is_some_and(|role| role.starts_with("TYPE:")) { "" } else { ";TYPE:Unnamed\n" };
            text.extend(role.map(|role| format!(";{role}\n")));
            builder.forget_labels();
        }
        if !text.is_empty() {
            builder.actions.push(Action::Script { text, resets: false });
        }
        builder.size(bead.width_mm, bead.height_mm);
        let in_file = (setting.state.fan_duty() / 2.55).clamp(0.0, 100.0);
        let is_plastic = builder.tool().head.process.melts();
        builder.fan(if is_plastic { in_file } else { builder.tool().material.fan_percent });
    }
}
