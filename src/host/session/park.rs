//! How a machine leaves a job and comes back to it: for a pause, a cancelled object, a recovery or a cancel.

use glam::DVec2;

use super::recover::StoppedHead;
use super::script::Script;
use super::tracker::MachineTracker;
use crate::gcode::State;
use crate::gcode::dialect::ColdExtrusion;
use crate::host::JobAnalysis;
use crate::settings::{Head, Machine};

pub const LIFT_MM: f64 = 5.0;
pub const HOP_MM: f64 = 0.5;
/// Keeps a header that states no bore from making a prime endless.
const LEAST_FEED_AREA_MM2: f64 = 1e-3;
/// Without a bucket, a prime falls on the bed. It is then no more than this, and has a spot of its own.
const LOOSE_PRIME_MM3: f64 = 4.0;
const PRIME_SPOTS: usize = 8;
const PRIME_SPACING_MM: f64 = 6.0;
/// Marlin's own threshold for feeding.
const USUAL_MIN_EXTRUDE_C: f64 = 170.0;

/// The scripts that differ with what moves in a job: a head that lays beads, or a resin printer's table.
pub trait ParkAndResume {
    /// Leaves the job for a pause that the job did not ask for.
    fn park(&self, now: &MachineTracker) -> Script;

    /// Goes back to the state that a pause interrupted.
    fn resume(&self, now: &mut MachineTracker, wanted: &MachineTracker) -> Script;

    /// Frees what stopped in the part, and finds its place again. [`ParkAndResume::resume`] follows.
    fn recover(&self, wanted: &MachineTracker, head: &StoppedHead) -> Script;

    /// Gives the job up. `heaters` lists all that the printer has.
    fn cancel(&self, now: &MachineTracker, heaters: Vec<usize>, sent_line: usize) -> Script;

    /// Whether each layer starts by finding its own place, so that another job can take over there without a move.
    fn layers_find_their_place(&self) -> bool;
}

/// Why a job is being picked up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResumeReason {
    FromPause,
    /// The head is only out of place, as when the lines of a cancelled object were left out.
    OutOfPlace,
}

/// Moves a head out of a job and back into it, from what is known of the job and its machine.
pub struct HeadParking<'a> {
    pub analysis: &'a JobAnalysis,
    pub machine: Option<&'a Machine>,
    /// How often the job has been left and picked up again.
    pub returns: usize,
}

/// How the active tool is kept from oozing and got going again.
struct ToolParking {
    retract_mm: f64,
    retract_speed_mm_per_s: f64,
    prime_mm: f64,
    prime_speed_mm_per_s: f64,
    park_at: Option<DVec2>,
    /// The least height there, which clears a bucket's rim.
    park_z_mm: f64,
}

impl ParkAndResume for HeadParking<'_> {
    /// Stops the flow, lifts, and moves aside.
    fn park(&self, now: &MachineTracker) -> Script {
        let mut script = self.stop_flow(now);
        self.step_aside(&mut script, now);
        script.add("M400");
        script
    }

    fn resume(&self, now: &mut MachineTracker, wanted: &MachineTracker) -> Script {
        now.opening.clone_from(&wanted.opening);
        self.rejoin(now, wanted, ResumeReason::FromPause)
    }

    fn recover(&self, wanted: &MachineTracker, head: &StoppedHead) -> Script {
        self.free_head(wanted, head)
    }

    fn cancel(&self, now: &MachineTracker, heaters: Vec<usize>, _sent_line: usize) -> Script {
        let mut script = self.shut_off(heaters);
        now.fans(now.state.tool).iter().for_each(|(fan, _)| script.set_fan(fan, 0.0));
        self.step_aside(&mut script, now);
        self.restore_cold_guard(&mut script, &now.state, &State::new(now.state.firmware));
        script
    }

    fn layers_find_their_place(&self) -> bool {
        false
    }
}

impl HeadParking<'_> {
    /// Closes the valve or light that is open, if any.
    pub fn stop_flow(&self, now: &MachineTracker) -> Script {
        // Pins switch at once, but the stroke's last moves are still in the planner.
        let stop = std::iter::once("M400".to_owned()).chain(self.analysis.header.stop_flow.iter().cloned());
        Script(stop.filter(|_| now.opening.is_some()).collect())
    }

    /// Nothing flows or heats after it, and nothing moves in it.
    pub fn shut_off(&self, heaters: Vec<usize>) -> Script {
        let mut script = Script(self.analysis.header.stop_flow.clone());
        script.hotends_off(heaters);
        script.add("M140 S0");
        script
    }

    /// Brings the machine from its present state to the wanted one, from above.
    pub fn rejoin(&self, now: &MachineTracker, wanted: &MachineTracker, why: ResumeReason) -> Script {
        let mut script = Script::default();
        let (from, to) = (&now.state, &wanted.state);
        let (placed, tool) = (to.placed == [true; 3], self.tool_parking(to));
        let mut retracted_mm = now.retracted_mm(to.tool);
        script.own_modes(from);
        if placed {
            let clear_mm = match why {
                ResumeReason::FromPause => (now.top_mm + LIFT_MM).max(tool.park_z_mm),
                ResumeReason::OutOfPlace => now.top_mm + HOP_MM,
            };
            script.go_to_z(self.below_ceiling(clear_mm).max(from.position.z).max(to.position.z));
        }
        if why == ResumeReason::FromPause {
            if let Some(at) = tool.park_at.filter(|_| placed && from.tool == to.tool) {
                script.go_to_xy(at);
            }
            self.restore_settings(&mut script, now, wanted);
            if placed && wanted.can_feed && wanted.top_mm > 0.0 && tool.prime_mm > 0.0 {
                script.feed(to, retracted_mm, tool.retract_speed_mm_per_s);
                script.feed(to, tool.prime_mm, tool.prime_speed_mm_per_s);
                script.feed(to, -tool.retract_mm, tool.retract_speed_mm_per_s);
                retracted_mm = tool.retract_mm;
            }
        }
        if placed {
            script.go_to_xy(to.position.truncate());
            script.go_to_z(to.position.z);
        }
        script.feed(to, retracted_mm - wanted.retracted_mm(to.tool), tool.retract_speed_mm_per_s);
        script.restore_feeds(to);
        script.restore_modes(to);
        if let Some(opening) = &wanted.opening {
            script.add("M400");
            script.0.extend_from_slice(opening);
        }
        script
    }

    fn step_aside(&self, script: &mut Script, now: &MachineTracker) {
        let (state, tool) = (&now.state, self.tool_parking(&now.state));
        if state.placed != [true; 3] {
            return;
        }
        script.own_modes(state);
        if now.can_feed && now.top_mm > 0.0 {
            let more_mm = (tool.retract_mm - now.retracted_mm(state.tool)).max(0.0);
            script.feed(state, -more_mm, tool.retract_speed_mm_per_s);
        }
        script.go_to_z(self.below_ceiling((now.top_mm + LIFT_MM).max(tool.park_z_mm)).max(state.position.z));
        tool.park_at.inspect(|at| script.go_to_xy(*at));
        script.restore_modes(state);
    }

    fn restore_settings(&self, script: &mut Script, now: &MachineTracker, wanted: &MachineTracker) {
        let (from, to) = (&now.state, &wanted.state);
        let lost = || to.hotends_c.iter().filter(|(heater, target_c)| from.hotends_c.get(heater) != Some(target_c));
        script.0.extend(lost().map(|(heater, target_c)| format!("M104 T{heater} S{target_c}")));
        script.add_if(from.bed_c != to.bed_c, format!("M190 S{}", to.bed_c));
        if from.tool != to.tool {
            script.add(format!("T{}", to.tool));
            self.tool_parking(to).park_at.filter(|_| to.placed == [true; 3]).inspect(|at| script.go_to_xy(*at));
        }
        // The firmware or its panel may have cooled the nozzle without the host's knowledge.
        self.wait_for_heat(script, to);
        // A job that has waited for another tool's heat once does not wait again.
        let is_idle = |heater: usize| self.working_heaters(to).all(|(working, _)| working != heater);
        let idle = lost().filter(|(heater, target_c)| **target_c > 0.0 && is_idle(**heater));
        script.0.extend(idle.map(|(heater, target_c)| format!("M109 T{heater} S{target_c}")));
        self.restore_cold_guard(script, from, to);
        let fans = wanted.fans(to.tool);
        for (fan, _) in now.fans(to.tool).iter().filter(|(fan, _)| fans.iter().all(|(kept, _)| kept != fan)) {
            script.set_fan(fan, 0.0);
        }
        fans.iter().for_each(|(fan, duty)| script.set_fan(fan, *duty));
        script.0.extend(wanted.mixes.commands_from(&now.mixes));
        // Homing during a pause may have switched it off.
        script.0.extend(wanted.levelling.clone().filter(|_| now.levelling != wanted.levelling));
        // A speed or flow that the user changed meanwhile was changed for the job, so only lost ones come back.
        script.add_if(from.speed_percent == 100.0 && to.speed_percent != 100.0, format!("M220 S{}", to.speed_percent));
        for (tool, percent) in &to.flow_percent {
            script.add_if(!from.flow_percent.contains_key(tool), format!("M221 T{tool} S{percent}"));
        }
    }

    /// Puts the guard against cold extrusion as `to` has it, in the words that the firmware has for that.
    pub fn restore_cold_guard(&self, script: &mut Script, from: &State, to: &State) {
        let usual_c = self.machine.map_or(USUAL_MIN_EXTRUDE_C, |machine| machine.printer.min_extrude_temp_c);
        let (least_c, guard) = (to.min_extrude_temp_c.unwrap_or(usual_c), to.dialect().cold_extrusion);
        let threshold = ColdExtrusion::Threshold.command(false, least_c);
        let is_threshold_lost = from.min_extrude_temp_c != to.min_extrude_temp_c && guard != ColdExtrusion::Configured;
        let switch = guard.command(to.cold_extrusion_allowed, least_c);
        let is_switched = from.cold_extrusion_allowed != to.cold_extrusion_allowed;
        let mut commands =
            Vec::from_iter(threshold.filter(|_| is_threshold_lost).into_iter().chain(switch.filter(|_| is_switched)));
        commands.dedup();
        script.0.append(&mut commands);
    }

    pub fn wait_for_heat(&self, script: &mut Script, state: &State) {
        script.0.extend(self.working_heaters(state).map(|(heater, target_c)| format!("M109 T{heater} S{target_c}")));
    }

    /// The heaters that the active tool needs, with their targets.
    fn working_heaters(&self, state: &State) -> impl Iterator<Item = (usize, f64)> {
        let own = if state.hotends_c.contains_key(&state.tool) { state.tool } else { 0 };
        let heaters = self.analysis.header.heaters.get(state.tool).cloned().unwrap_or(vec![own]);
        let targets = heaters.into_iter().filter_map(|heater| Some((heater, *state.hotends_c.get(&heater)?)));
        targets.filter(|(_, target_c)| *target_c > 0.0)
    }

    pub fn below_ceiling(&self, z_mm: f64) -> f64 {
        self.machine.map_or(z_mm, |machine| z_mm.min(machine.printer.travel_max_mm.z))
    }

    fn tool_parking(&self, state: &State) -> ToolParking {
        let header = &self.analysis.header;
        let area_mm2 = if state.volumetric { 1.0 } else { header.feed_area_mm2(state.tool).max(LEAST_FEED_AREA_MM2) };
        if let Some((machine, tool)) = self.machine.and_then(|machine| Some((machine, machine.tools.get(state.tool)?)))
        {
            let (head, offset) = (&tool.head, header.offsets_mm.get(state.tool).copied().unwrap_or_default());
            let (spot, prime_mm3, park_z_mm) = match head.bucket_at() {
                Some(bucket) => (bucket, head.prime_mm3, head.dump_height_mm),
                None => {
                    let prime_mm3 = if self.returns < PRIME_SPOTS { head.prime_mm3.min(LOOSE_PRIME_MM3) } else { 0.0 };
                    (self.fresh_spot(machine, head), prime_mm3, 0.0)
                }
            };
            return ToolParking {
                retract_mm: head.retract_mm,
                retract_speed_mm_per_s: head.retract_speed_mm_per_s,
                prime_mm: prime_mm3 / area_mm2,
                prime_speed_mm_per_s: head.prime_flow_mm3_per_s / area_mm2,
                park_at: Some(spot - offset.truncate()),
                park_z_mm,
            };
        }
        // Without a preset, amounts are cautious: a syringe that is pulled back draws air.
        let hot = self.working_heaters(state).next().is_some() && !state.cold_extrusion_allowed;
        let (retract_mm, prime_mm3, flow_mm3_per_s) = if hot { (1.0, LOOSE_PRIME_MM3, 5.0) } else { (0.0, 0.1, 0.5) };
        ToolParking {
            retract_mm,
            retract_speed_mm_per_s: if hot { 30.0 } else { 1.0 },
            // Only one spot is known to be in reach.
            prime_mm: if self.returns == 0 { prime_mm3 / area_mm2 } else { 0.0 },
            prime_speed_mm_per_s: flow_mm3_per_s / area_mm2,
            park_at: self.analysis.corner,
            park_z_mm: 0.0,
        }
    }

    /// One step further from the parking place with each return, along X and towards the middle.
    fn fresh_spot(&self, machine: &Machine, head: &Head) -> DVec2 {
        let (first, reach) = (head.dump_at_mm.unwrap_or(machine.park_at(head)), machine.reach(head));
        let inward = (reach.min.x + reach.max.x - 2.0 * first.x).signum();
        let x = first.x + inward * PRIME_SPACING_MM * self.returns.min(PRIME_SPOTS) as f64;
        first.with_x(x.max(reach.min.x).min(reach.max.x))
    }
}
