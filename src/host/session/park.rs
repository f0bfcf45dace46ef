//! How a machine leaves a job and comes back to it: for a pause, a cancelled object, a recovery or a cancel.

use glam::DVec2;

use super::script::Script;
use super::tracker::MachineTracker;
use crate::gcode::State;
use crate::host::JobAnalysis;
use crate::settings::Machine;

const LIFT_MM: f64 = 5.0;
pub const HOP_MM: f64 = 0.5;
/// Keeps a header that states no bore from making a prime endless.
const LEAST_FEED_AREA_MM2: f64 = 1e-3;
/// The scripts that differ with what moves in a job: a head that lays beads, or a resin printer's table.
pub trait ParkAndResume {
    /// Leaves the job for a pause that the job did not ask for.
    fn park(&self, now: &MachineTracker) -> Script;

    /// Goes back to the state that a pause interrupted.
    fn resume(&self, now: &mut MachineTracker, wanted: &MachineTracker) -> Script;

    /// Gives the job up. `heaters` lists all that the printer has.
    fn cancel(&self, now: &MachineTracker, heaters: Vec<usize>, sent_line: usize) -> Script;

    /// Whether each layer starts by finding its own place, so that another job can take over there without a move.
    fn layers_find_their_place(&self) -> bool;
}

/// Why a job is being picked up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResumeReason {
    FromPause,
    /// The lines of a cancelled object were left out.
    PastObject,
}

/// Moves a head out of a job and back into it, from what is known of the job and its machine.
pub struct HeadParking<'a> {
    pub analysis: &'a JobAnalysis,
    pub machine: Option<&'a Machine>,
}

/// How the active tool is kept from oozing and got going again.
struct ToolParking {
    retract_mm: f64,
    retract_speed_mm_per_s: f64,
    prime_mm: f64,
    prime_speed_mm_per_s: f64,
    park_at: Option<DVec2>,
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

    fn cancel(&self, now: &MachineTracker, heaters: Vec<usize>, _sent_line: usize) -> Script {
        let mut script = self.shut_off(heaters);
        now.state.fans.keys().for_each(|fan| script.set_fan(fan, 0.0));
        self.step_aside(&mut script, now);
        script.add_if(now.state.cold_extrusion_allowed, "M302 P0");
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
            let clear_mm = now.top_mm + if why == ResumeReason::FromPause { LIFT_MM } else { HOP_MM };
            script.go_to_z(self.below_ceiling(clear_mm).max(from.position.z).max(to.position.z));
        }
        if why == ResumeReason::FromPause {
            if let Some(at) = tool.park_at.filter(|_| placed && from.tool == to.tool) {
                script.go_to_xy(at);
            }
            self.restore_settings(&mut script, from, to);
            if placed && wanted.top_mm > 0.0 {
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

    /// Frees a head that stopped in the part at `z_mm`, and homes X and Y alone. A return from a pause follows.
    pub fn recover(&self, wanted: &MachineTracker, z_mm: f64) -> Script {
        let (mut script, to) = (Script(self.analysis.header.stop_flow.clone()), &wanted.state);
        script.0.extend(["G21".into(), "G90".into(), format!("G92 Z{z_mm:.3}")]);
        script.0.extend(wanted.settings().map(str::to_owned));
        script.add_if(to.bed_c > 0.0, format!("M140 S{}", to.bed_c));
        // A cold nozzle is stuck in the part.
        self.wait_for_heat(&mut script, to);
        script.go_to_z(self.below_ceiling(z_mm.max(wanted.top_mm) + LIFT_MM).max(z_mm));
        script.add("G28 X Y");
        if let Some(at) = self.analysis.corner.filter(|_| to.shift.truncate() != DVec2::ZERO) {
            script.go_to_xy(at + to.shift.truncate());
            script.add(format!("G92 X{:.3} Y{:.3}", at.x, at.y));
        }
        script.add_if(wanted.selects_tools, format!("T{}", to.tool));
        script.add_if(to.bed_c > 0.0, format!("M190 S{}", to.bed_c));
        script
    }

    fn step_aside(&self, script: &mut Script, now: &MachineTracker) {
        let (state, tool) = (&now.state, self.tool_parking(&now.state));
        if state.placed != [true; 3] {
            return;
        }
        script.own_modes(state);
        if now.top_mm > 0.0 {
            let more_mm = (tool.retract_mm - now.retracted_mm(state.tool)).max(0.0);
            script.feed(state, -more_mm, tool.retract_speed_mm_per_s);
        }
        script.go_to_z(self.below_ceiling(now.top_mm + LIFT_MM).max(state.position.z));
        tool.park_at.inspect(|at| script.go_to_xy(*at));
        script.restore_modes(state);
    }

    fn restore_settings(&self, script: &mut Script, from: &State, to: &State) {
        for (heater, target_c) in &to.hotends_c {
            script.add_if(from.hotends_c.get(heater) != Some(target_c), format!("M104 T{heater} S{target_c}"));
        }
        script.add_if(from.bed_c != to.bed_c, format!("M190 S{}", to.bed_c));
        if from.tool != to.tool {
            script.add(format!("T{}", to.tool));
            self.tool_parking(to).park_at.filter(|_| to.placed == [true; 3]).inspect(|at| script.go_to_xy(*at));
        }
        // The firmware or its panel may have cooled the nozzle without the host's knowledge.
        self.wait_for_heat(script, to);
        let cold = to.cold_extrusion_allowed;
        script.add_if(from.cold_extrusion_allowed != cold, format!("M302 P{}", u8::from(cold)));
        for fan in from.fans.keys().chain(to.fans.keys().filter(|fan| !from.fans.contains_key(fan))) {
            script.set_fan(fan, to.fans.get(fan).copied().unwrap_or(0.0));
        }
        // A speed or flow that the user changed meanwhile was changed for the job, so only lost ones come back.
        script.add_if(from.speed_percent == 100.0 && to.speed_percent != 100.0, format!("M220 S{}", to.speed_percent));
        for (tool, percent) in &to.flow_percent {
            script.add_if(!from.flow_percent.contains_key(tool), format!("M221 T{tool} S{percent}"));
        }
    }

    fn wait_for_heat(&self, script: &mut Script, state: &State) {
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
            return ToolParking {
                retract_mm: head.retract_mm,
                retract_speed_mm_per_s: head.retract_speed_mm_per_s,
                prime_mm: head.prime_mm3 / area_mm2,
                prime_speed_mm_per_s: head.prime_flow_mm3_per_s / area_mm2,
                park_at: Some(head.dump_at_mm.unwrap_or(machine.park_at(head)) - offset.truncate()),
            };
        }
        // Without a preset, amounts are cautious: a syringe that is pulled back draws air.
        let hot = self.working_heaters(state).next().is_some() && !state.cold_extrusion_allowed;
        let (retract_mm, prime_mm3, flow_mm3_per_s) = if hot { (1.0, 5.0, 5.0) } else { (0.0, 0.1, 0.5) };
        ToolParking {
            retract_mm,
            retract_speed_mm_per_s: if hot { 30.0 } else { 1.0 },
            prime_mm: prime_mm3 / area_mm2,
            prime_speed_mm_per_s: flow_mm3_per_s / area_mm2,
            park_at: self.analysis.corner,
        }
    }
}
