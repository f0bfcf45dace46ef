//! A mixing head delivers what it was told one lag volume ago. So each mix is commanded that much early, in the middle
//! of a move if need be, and purges are left for where the mix must jump.

use std::collections::BTreeMap;

use glam::DVec4;

use super::{Action, OrderedPass, Step};
use crate::settings::{Head, Machine, PrintSettings, Purging};
use crate::slice::{Mix, mix_difference};

/// A move is not split to move a command by less than this share of the lag.
const SLACK: f64 = 0.001;
/// Less than this is rounding, and no flow.
const NO_VOLUME_MM3: f64 = 1e-9;

/// Gives paths the purges that they need before them: the chamber's first filling, and those at jumps.
pub fn add_purges(machine: &Machine, settings_table: &[PrintSettings], passes: &mut [OrderedPass]) {
    let _span = tracing::debug_span!("purges").entered();
    // For each tool: the last mix that mattered and its pass, and what has been laid since in any mix.
    let mut known: BTreeMap<u32, (Option<(DVec4, usize)>, f64)> = BTreeMap::new();
    for (index, path) in
        passes.iter_mut().enumerate().flat_map(|(index, pass)| pass.paths.iter_mut().map(move |path| (index, path)))
    {
        let (tool, head) = (
            settings_table[path.settings_id].tool,
            &machine.tools[settings_table[path.settings_id].tool as usize].head,
        );
        if !head.mixes() {
            continue;
        }
        let (last, free_mm3) = known.entry(tool).or_default();
        let mixes: Vec<DVec4> = path.points().iter().skip(1).filter_map(|point| point.mix.shares()).collect();
        let Some(&first) = mixes.first() else {
            // Even a skirt needs something in the chamber.
            if last.is_none() && *free_mm3 == 0.0 {
                (path.purge_mm3, *free_mm3) = (filling_mm3(head), filling_mm3(head));
            }
            *free_mm3 += path.stroke().volume_mm3();
            continue;
        };
        let needed_mm3 = match (*last, head.mix_purge) {
            (None, _) => filling_mm3(head),
            (Some((_, pass)), Purging::Layers) if pass != index => head.lag_volume_mm3 + head.blend_volume_mm3 / 2.0,
            (Some((mix, _)), Purging::Jumps) => jump_mm3(head, mix_difference(mix, first)),
            _ => 0.0,
        };
        path.purge_mm3 = (needed_mm3 - std::mem::take(free_mm3)).max(0.0);
        path.travel.retracts |= path.purge_mm3 > 0.0;
        *last = Some((mixes[mixes.len() - 1], index));
    }
}

fn filling_mm3(head: &Head) -> f64 {
    head.mix_prime_mm3.unwrap_or(head.lag_volume_mm3 + head.blend_volume_mm3 / 2.0)
}

/// The stretch of the blend that is further than the tolerance from both mixes.
fn jump_mm3(head: &Head, jump: f64) -> f64 {
    let lag_mm3 = if head.mix_look_ahead { 0.0 } else { head.lag_volume_mm3 };
    let blurred_mm3 = head.blend_volume_mm3 * (1.0 - 2.0 * head.mix_tolerance_percent / 100.0 / jump).max(0.0);
    if jump * 100.0 >= head.mix_jump_percent { lag_mm3 + blurred_mm3 } else { 0.0 }
}

/// Follows the volume that has left each mixing tool.
#[derive(Clone, Default)]
struct Meter {
    /// It falls with a retraction, and `out_mm3` is the most that it has been.
    fed_mm3: f64,
    out_mm3: f64,
    /// Each command with the volume at which it is due, the last first.
    commands: Vec<(f64, Mix)>,
}

impl Meter {
    fn feed(&mut self, mm3: f64) {
        self.fed_mm3 += mm3;
        self.out_mm3 = self.out_mm3.max(self.fed_mm3);
    }
}

#[derive(Clone, Default)]
pub struct MixCommands {
    meters: BTreeMap<u32, Meter>,
}

fn feed_mm(action: &Action) -> Option<f64> {
    if let Action::Move { feed_mm: mm, .. } | Action::Feed { mm, .. } = action { Some(*mm) } else { None }
}

impl MixCommands {
    /// Reads a whole job for the mixes that it wants.
    pub fn new(machine: &Machine, steps: impl Iterator<Item = Step>) -> Self {
        let _span = tracing::debug_span!("mix_look_ahead").entered();
        let mut flows: BTreeMap<u32, (Meter, Vec<Stretch>)> = BTreeMap::new();
        for step in steps {
            let (mut tool, mut wanted) = (step.tool, Mix::ANY);
            for action in &step.actions {
                let head = &machine.tools[tool as usize].head;
                match (action, feed_mm(action).filter(|_| head.mixes())) {
                    (Action::Select { tool: next }, _) => tool = *next,
                    (Action::Designed(mix), _) => wanted = *mix,
                    (_, Some(mm)) => {
                        let (meter, stretches) = flows.entry(tool).or_default();
                        let from_mm3 = meter.out_mm3;
                        meter.feed(mm * head.feed_area_mm2());
                        let mix = wanted.shares().filter(|_| meter.out_mm3 > from_mm3 + NO_VOLUME_MM3);
                        stretches.extend(mix.map(|mix| Stretch { from_mm3, to_mm3: meter.out_mm3, mix }));
                    }
                    _ => {}
                }
            }
        }
        let meter = |(tool, (_, stretches)): (u32, (Meter, Vec<Stretch>))| {
            (tool, Meter { commands: commands(&machine.tools[tool as usize].head, &stretches), ..Meter::default() })
        };
        Self { meters: flows.into_iter().map(meter).collect() }
    }

    /// Adds the commands to the next step of that job.
    pub fn apply(&mut self, machine: &Machine, step: Step) -> Step {
        if self.meters.is_empty() {
            return step;
        }
        let (mut tool, mut at, mut actions) = (step.tool, step.at, Vec::with_capacity(step.actions.len()));
        for mut action in step.actions {
            let head = &machine.tools[tool as usize].head;
            if let (Some(meter), Some(mm)) = (self.meters.get_mut(&tool), feed_mm(&action).filter(|mm| *mm != 0.0)) {
                let (end_mm3, slack_mm3) =
                    (meter.fed_mm3 + mm * head.feed_area_mm2(), SLACK * head.lag_volume_mm3 + 0.01);
                while let Some((due_mm3, mix)) = meter
                    .commands
                    .pop_if(|(due_mm3, _)| mm > 0.0 && *due_mm3 < (end_mm3 - slack_mm3).max(NO_VOLUME_MM3))
                {
                    let share = (due_mm3 - meter.fed_mm3) / (end_mm3 - meter.fed_mm3);
                    let is_within_move = due_mm3 > meter.fed_mm3 + slack_mm3;
                    if is_within_move && let Some(before) = split_off(&mut action, &mut at, share) {
                        actions.push(before);
                        meter.feed(due_mm3 - meter.fed_mm3);
                    }
                    actions.push(Action::Mix(mix));
                }
                meter.feed(end_mm3 - meter.fed_mm3);
            }
            match action {
                Action::Select { tool: next } => (tool, at) = (next, None),
                Action::Script { resets: true, .. } | Action::Pause => at = None,
                Action::Move { to, .. } => at = Some(to),
                Action::MoveZ { z_mm, .. } => at = at.map(|at| at.with_z(z_mm)),
                _ => {}
            }
            actions.push(action);
        }
        Step { actions, ..step }
    }
}

/// Takes a share from the start of a move or a feed.
fn split_off(action: &mut Action, at: &mut Option<glam::DVec3>, share: f64) -> Option<Action> {
    let taken = |mm: &mut f64| std::mem::replace(mm, *mm * (1.0 - share)) * share;
    match action {
        Action::Feed { mm, speed_mm_per_s } => Some(Action::Feed { mm: taken(mm), speed_mm_per_s: *speed_mm_per_s }),
        Action::Move { to, feed_mm, speed_mm_per_s } => {
            let to = *at.insert((*at)?.lerp(*to, share));
            Some(Action::Move { to, feed_mm: taken(feed_mm), speed_mm_per_s: *speed_mm_per_s })
        }
        _ => None,
    }
}

/// A stretch of a tool's flow that should have one mix.
struct Stretch {
    from_mm3: f64,
    to_mm3: f64,
    mix: DVec4,
}

/// Stretches within the tolerance of each other share one command, for their mean. The last command comes first.
fn commands(head: &Head, mut stretches: &[Stretch]) -> Vec<(f64, Mix)> {
    let (mut commands, mut done_mm3) = (Vec::new(), f64::NEG_INFINITY);
    while let Some(first) = stretches.first() {
        let (mut low, mut high) = (first.mix, first.mix);
        let fits = |stretch: &&Stretch| {
            (low, high) = (low.min(stretch.mix), high.max(stretch.mix));
            mix_difference(low, high) * 100.0 <= head.mix_tolerance_percent
        };
        let (own, rest) = stretches.split_at(stretches.iter().take_while(fits).count());
        let sum: DVec4 = own.iter().map(|stretch| stretch.mix * (stretch.to_mm3 - stretch.from_mm3)).sum();
        // With look-ahead, a change falls in the middle of whatever takes any mix. Without, it comes as soon as it can.
        let due_mm3 =
            if head.mix_look_ahead { done_mm3.midpoint(first.from_mm3) - head.lag_volume_mm3 } else { done_mm3 };
        commands.pop_if(|(last_mm3, _): &mut (f64, Mix)| due_mm3 <= 0.0 && *last_mm3 <= 0.0);
        commands.push((due_mm3, Mix::new(sum / sum.element_sum())));
        (stretches, done_mm3) = (rest, own[own.len() - 1].to_mm3);
    }
    commands.reverse();
    commands
}
