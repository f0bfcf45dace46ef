//! Keeps each heater hot only when it is about to be used. Heaters are apart from tools, which may share them.

use super::Action;
use crate::settings::Machine;

const ROOM_TEMP_C: f64 = 25.0;
/// Time to settle, on top of the time to rise.
const SETTLE_S: f64 = 8.0;

/// A stretch of the job that one tool prints.
#[derive(Clone, Copy, Debug)]
pub struct ToolInterval {
    pub tool: u32,
    pub start_s: f64,
    pub on_first_layer: bool,
}

#[derive(Clone)]
pub struct Heating<'a> {
    pub(super) machine: &'a Machine,
    intervals: &'a [ToolInterval],
    /// For each tool, a temperature in place of its material's.
    held_c: Vec<Option<f64>>,
    /// The number of intervals begun.
    begun: usize,
    pub(super) heat: Heat,
}

/// The heaters as the job has left them.
#[derive(Clone)]
pub(super) struct Heat {
    pub targets_c: Vec<f64>,
    /// For each heater that waits for a later interval: when to warm it, and to what.
    preheats: Vec<Option<(f64, f64)>>,
}

impl<'a> Heating<'a> {
    pub fn new(machine: &'a Machine, intervals: &'a [ToolInterval]) -> Self {
        let count = machine.heaters.len();
        let held_c = vec![None; machine.tools.len()];
        Self {
            machine,
            intervals,
            held_c,
            begun: 0,
            heat: Heat { targets_c: vec![0.0; count], preheats: vec![None; count] },
        }
    }

    /// Goes on in the middle of a job, where `tool` is active and `intervals` are still to come.
    pub(super) fn resumed(machine: &'a Machine, intervals: &'a [ToolInterval], tool: u32, heat: Heat) -> Self {
        Self {
            heat,
            begun: intervals.first().is_some_and(|interval| interval.tool == tool).into(),
            ..Self::new(machine, intervals)
        }
    }

    fn heaters(&self, tool: u32) -> &'a [u32] {
        self.machine.tools[tool as usize].head.heaters_in_use()
    }

    fn temp_c(&self, tool: u32, on_first_layer: bool) -> f64 {
        let material = &self.machine.tools[tool as usize].material;
        let usual_c = if on_first_layer { material.first_layer_temp() } else { material.nozzle_temp_c };
        self.held_c[tool as usize].unwrap_or(usual_c)
    }

    /// From now on a tool prints at this temperature, whatever its material says.
    pub fn hold(&mut self, tool: u32, temp_c: f64) {
        self.held_c[tool as usize] = Some(temp_c);
    }

    fn set(&mut self, heater: u32, temp_c: f64, actions: &mut Vec<Action>) {
        if std::mem::replace(&mut self.heat.targets_c[heater as usize], temp_c) != temp_c {
            actions.push(Action::Heat { heater, temp_c, wait: false });
        }
    }

    /// Warms a tool for printing, without waiting.
    pub fn warm(&mut self, tool: u32, on_first_layer: bool, actions: &mut Vec<Action>) {
        for &heater in self.heaters(tool) {
            self.heat.preheats[heater as usize] = None;
            self.set(heater, self.temp_c(tool, on_first_layer), actions);
        }
    }

    pub fn wait(&self, tool: u32, actions: &mut Vec<Action>) {
        actions.extend(self.heaters(tool).iter().map(|&heater| Action::Heat {
            heater,
            temp_c: self.heat.targets_c[heater as usize],
            wait: true,
        }));
    }

    /// Begins the next interval, of `tool`. The heaters that it does not need go to standby, or off after their last use.
    pub fn hand_over(&mut self, tool: u32, actions: &mut Vec<Action>) {
        self.begun += 1;
        for heater in (0..self.heat.targets_c.len() as u32)
            .filter(|heater| !self.heaters(tool).contains(heater))
            .collect::<Vec<_>>()
        {
            if self.heat.preheats[heater as usize].is_some() {
                continue;
            }
            let Some(next) =
                self.intervals.iter().skip(self.begun).find(|interval| self.heaters(interval.tool).contains(&heater))
            else {
                self.set(heater, 0.0, actions);
                continue;
            };
            let idle_c = self.machine.tools[next.tool as usize]
                .material
                .standby_temp()
                .min(self.heat.targets_c[heater as usize]);
            let temp_c = self.temp_c(next.tool, next.on_first_layer);
            let rise_s =
                (temp_c - idle_c.max(ROOM_TEMP_C)) / self.machine.heaters[heater as usize].heating_rate_c_per_s;
            self.set(heater, idle_c, actions);
            self.heat.preheats[heater as usize] = Some((next.start_s - rise_s - SETTLE_S, temp_c));
        }
    }

    /// Starts the preheats that are due by a time of the job.
    pub fn preheat(&mut self, by_s: f64, actions: &mut Vec<Action>) {
        for heater in 0..self.heat.preheats.len() {
            if let Some((_, temp_c)) = self.heat.preheats[heater].filter(|(at_s, _)| *at_s <= by_s) {
                self.set(heater as u32, temp_c, actions);
            }
        }
    }

    /// Lowers the hot heaters to standby for a wait, if that is long enough. Returns the time that they need to warm again.
    pub fn rest(&self, seconds: f64, actions: &mut Vec<Action>) -> Option<f64> {
        let rise_s = |(heater, standby_c): (u32, f64)| {
            let rise_c = self.heat.targets_c[heater as usize] - standby_c.max(ROOM_TEMP_C);
            rise_c / self.machine.heaters[heater as usize].heating_rate_c_per_s + SETTLE_S
        };
        let warming_s =
            self.over_standby().map(rise_s).reduce(f64::max).filter(|warming_s| seconds > 2.0 * warming_s)?;
        actions.extend(self.over_standby().map(|(heater, temp_c)| Action::Heat { heater, temp_c, wait: false }));
        Some(warming_s)
    }

    /// Undoes [`Self::rest`].
    pub fn wake(&self, actions: &mut Vec<Action>) {
        for (heater, _) in self.over_standby() {
            actions.push(Action::Heat { heater, temp_c: self.heat.targets_c[heater as usize], wait: false });
        }
    }

    /// The heaters that are set over their standby temperature, with that.
    fn over_standby(&self) -> impl Iterator<Item = (u32, f64)> {
        (0..).zip(&self.heat.targets_c).filter_map(|(heater, &target_c)| {
            let tool = self.machine.tools.iter().find(|tool| tool.head.heaters_in_use().contains(&heater))?;
            Some((heater, tool.material.standby_temp())).filter(|(_, standby_c)| *standby_c < target_c)
        })
    }

    pub fn all_off(&mut self, actions: &mut Vec<Action>) {
        (0..self.heat.targets_c.len() as u32).for_each(|heater| self.set(heater, 0.0, actions));
    }
}
