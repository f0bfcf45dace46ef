//! The state of a job between two layers, so that the next can come from another plan.

use glam::DVec2;

use super::heat::{Heat, Heating};
use super::moves::MoveBuilder;
use super::order::{PlannedPath, Travel};
use super::steps::{JobState, Steps};
use super::{Action, Plan, Step, StepKind, ToolInterval, intervals, speeds};
use crate::geometry::Rect;
use crate::settings::Machine;
use crate::slice::Role;

/// What lies under the first layer of a plan that goes on from another.
#[derive(Clone, Copy, Debug, Default)]
pub struct LayersBelow {
    pub layers: usize,
    /// Where the last stroke ended, with its tool and its role.
    pub last: Option<(DVec2, u32, Role)>,
}

/// Its machine only stands in between two layers: each layer is laid with that of its own plan.
#[derive(Clone)]
pub struct Continuation<'m> {
    builder: MoveBuilder<'m>,
    heat: Heat,
    state: JobState,
    pub below: LayersBelow,
}

impl Plan<'_> {
    /// The number from the bed of a pass's layer, and its height.
    pub fn course(&self, index: usize) -> (usize, f64) {
        (self.passes[index].layer, self.passes[index].z_mm)
    }

    /// Adds a mixer's commands to the next step of a whole job.
    pub fn mixed(&mut self, step: Step) -> Step {
        self.mixer.apply(&self.document.machine, step)
    }

    /// Comes to a pass from above and retracted, since the head is not where this plan would have left it.
    pub fn break_before(&mut self, index: usize) {
        self.passes[index].paths[0].travel = Travel { clear_mm: None, inside: None, retracts: true, length_mm: 0.0 };
    }
}

impl<'m> Continuation<'m> {
    /// The opening of a job that begins with `plan`, and will keep within `footprint`.
    pub fn start(machine: &'m Machine, plan: &Plan, footprint: Rect) -> (Self, Step) {
        let mut steps = Steps::new(plan);
        steps.builder.footprint = footprint.union(plan.footprint);
        let step = steps.take_step(Steps::start);
        let Steps { builder, heating, state, .. } = steps;
        (Self { builder: builder.on(machine), heat: heating.heat, state, below: LayersBelow::default() }, step)
    }

    pub fn layer(&mut self, plan: &Plan, index: usize) -> Step {
        let (machine, own) = (&plan.document.machine, self.builder.machine);
        let from_now =
            |interval: ToolInterval| ToolInterval { start_s: interval.start_s + self.state.clock_s, ..interval };
        let intervals: Vec<ToolInterval> =
            intervals(&plan.passes[index..], &plan.settings_table).into_iter().map(from_now).collect();
        let mut builder = self.builder.clone().on(machine);
        builder.footprint = builder.footprint.union(plan.footprint);
        let heating = Heating::resumed(machine, &intervals, builder.moment.tool, self.heat.clone());
        let mut state = self.state.clone();
        state.sets_acceleration |= plan.settings_table.iter().any(speeds::sets_acceleration);
        let mut steps = Steps { plan, builder, heating, given: 0, state };
        let step = steps.take_step(|steps| steps.layer(index, self.below.layers + 1));
        let last = plan.passes[index]
            .paths
            .last()
            .map(|path: &PlannedPath| (path.end(), plan.settings_table[path.settings_id].tool, path.role));
        let Steps { builder, heating, state, .. } = steps;
        *self = Self {
            builder: builder.on(own),
            heat: heating.heat,
            state,
            below: LayersBelow { layers: self.below.layers + 1, last },
        };
        step
    }

    /// Lets the next layer set the bed's heat, without waiting for it.
    pub fn heat_bed(&mut self, temp_c: f64) {
        if std::mem::replace(&mut self.builder.moment.bed_temp_c, temp_c) != temp_c {
            self.builder.actions.push(Action::HeatBed { temp_c, wait: false });
        }
    }

    pub fn end(&self, machine: &Machine) -> Step {
        let mut builder = self.builder.clone().on(machine);
        let (tool, at) = (builder.moment.tool, builder.at);
        builder.forget_labels();
        builder.finish(&mut Heating::resumed(machine, &[], tool, self.heat.clone()), self.state.sets_acceleration);
        Step { kind: StepKind::End, tool, at, actions: builder.actions }
    }

    /// A start that leaves a machine as the job has, so that the following layers can be read without those before.
    pub fn restated(&self, machine: &Machine) -> Step {
        let (builder, tool) = (self.builder.clone().on(machine), self.builder.moment.tool);
        let heated = (0..).zip(&self.heat.targets_c).filter(|(_, temp_c)| **temp_c > 0.0);
        let mut actions: Vec<Action> =
            heated.map(|(heater, &temp_c)| Action::Heat { heater, temp_c, wait: true }).collect();
        if machine.tools.len() > 1 {
            actions.push(Action::Select { tool });
        }
        if builder.feeds_cold() {
            actions.push(Action::AllowColdFeed(true));
        }
        actions.extend(builder.at.map(|to| Action::Move { to, feed_mm: 0.0, speed_mm_per_s: builder.travel_mm_per_s }));
        let owed_mm = builder.retracted_mm();
        if owed_mm > 0.0 {
            actions.push(Action::Feed { mm: -owed_mm, speed_mm_per_s: builder.tool().head.retract_speed_mm_per_s });
        }
        Step { kind: StepKind::Start, tool, at: None, actions }
    }
}
