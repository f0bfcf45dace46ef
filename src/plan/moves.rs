//! The head as the job leaves it: where it is, and what each tool has pulled back. It travels and retracts.

use glam::{DVec2, DVec3};

use super::Action;
use super::clearance::{MARGIN_MM, sweep_mm};
use super::error::{ScriptOwner, UnusableScript};
use super::open_channels::OpenChannels;
use super::purge::Purged;
use super::response::Pressure;
use crate::geometry::Rect;
use crate::settings::template::{self, Moment};
use crate::settings::{Machine, Script, Tool};
use crate::slice::{Mix, Role};

/// A change of width smaller than this is not worth a comment.
const NOTED_WIDTH_STEP_MM: f32 = 0.015;
/// Keeps rounding from cutting a move once more than its length asks.
const COUNT_SLACK: f64 = 1e-9;
/// The square of the distance under which the head is there already.
const SAME_PLACE_MM2: f64 = 1e-12;
/// Heights that differ by less are the same.
const SAME_HEIGHT_MM: f64 = 1e-6;
/// Feeds that differ by less are the same.
const SAME_FEED_MM: f64 = 1e-9;

#[derive(Clone)]
pub struct MoveBuilder<'a> {
    pub machine: &'a Machine,
    pub actions: Vec<Action>,
    /// The active tool and the layer, as scripts see them.
    pub moment: Moment,
    /// Unknown after a tool change, or a script that may have moved the head.
    pub at: Option<DVec3>,
    /// The highest material so far.
    pub top_mm: f64,
    /// Around all that the job lays.
    pub footprint: Rect,
    pub travel_mm_per_s: f64,
    /// The least time that the actions so far take: without acceleration, scripts, and waits for heat or the user.
    pub(super) clock_s: f64,
    pub(super) pressure: Pressure,
    /// Known from the first lift on, before the rest of the position is.
    z_mm: Option<f64>,
    /// Each tool's ledger: how much it has pulled back and must feed again.
    retracted_mm: Vec<f64>,
    pub(super) role: Option<Role>,
    designed: Option<Mix>,
    bead: Option<(f32, f32)>,
    fan_percent: Option<f64>,
    pub(super) purged: Purged,
    /// What travel goes around, while the tip is wet.
    pub(super) open_channels: OpenChannels,
}

impl<'a> MoveBuilder<'a> {
    pub fn new(machine: &'a Machine, moment: Moment, footprint: Rect, travel_mm_per_s: f64) -> Self {
        let retracted_mm = vec![0.0; machine.tools.len()];
        let travel_mm_per_s = travel_mm_per_s.min(machine.printer.max_speed_mm_per_s);
        Self {
            machine,
            actions: Vec::new(),
            moment,
            at: None,
            z_mm: None,
            top_mm: 0.0,
            footprint,
            travel_mm_per_s,
            clock_s: 0.0,
            pressure: Pressure::default(),
            retracted_mm,
            role: None,
            designed: None,
            bead: None,
            fan_percent: None,
            purged: Purged::new(machine),
            open_channels: OpenChannels::default(),
        }
    }

    /// The same head, with another machine's settings from now on.
    pub(super) fn on(self, machine: &Machine) -> MoveBuilder<'_> {
        let Self {
            machine: _,
            actions,
            moment,
            at,
            top_mm,
            footprint,
            travel_mm_per_s,
            clock_s,
            pressure,
            z_mm,
            retracted_mm,
            role,
            designed,
            bead,
            fan_percent,
            purged,
            open_channels,
        } = self;
        MoveBuilder {
            machine,
            actions,
            moment,
            at,
            top_mm,
            footprint,
            travel_mm_per_s,
            clock_s,
            pressure,
            z_mm,
            retracted_mm,
            role,
            designed,
            bead,
            fan_percent,
            purged,
            open_channels,
        }
    }

    /// How far the active tool has pulled back.
    pub(super) fn retracted_mm(&self) -> f64 {
        self.retracted_mm[self.moment.tool as usize]
    }

    pub fn tool(&self) -> &'a Tool {
        &self.machine.tools[self.moment.tool as usize]
    }

    /// Millimetres of the feed axis for each cubic millimetre; 0 without such an axis.
    pub fn feed_per_mm3(&self) -> f64 {
        let head = &self.tool().head;
        if head.process.has_feed_axis() { 4.0 / (std::f64::consts::PI * head.feed_diameter_mm.powi(2)) } else { 0.0 }
    }

    /// Each step states its role and bead anew, for readers that start there.
    pub fn forget_labels(&mut self) {
        (self.role, self.bead, self.designed) = (None, None, None);
    }

    pub fn lose_position(&mut self) {
        (self.at, self.z_mm) = (None, None);
    }

    pub fn label(&mut self, role: Role) {
        if self.role.replace(role) != Some(role) {
            self.actions.push(Action::Role(role));
        }
    }

    pub fn design(&mut self, mix: Mix) {
        if self.tool().head.mixes() && self.designed.replace(mix) != Some(mix) {
            self.actions.push(Action::Designed(mix));
        }
    }

    pub fn size(&mut self, width_mm: f32, height_mm: f32) {
        if self.bead.is_none_or(|(width, height)| (width - width_mm).abs() > NOTED_WIDTH_STEP_MM || height != height_mm)
        {
            self.bead = Some((width_mm, height_mm));
            self.actions.push(Action::BeadSize { width_mm, height_mm });
        }
    }

    pub fn fan(&mut self, percent: f64) {
        if self.fan_percent.replace(percent) != Some(percent) {
            self.actions.push(Action::Fan { percent });
        }
    }

    /// Runs a script that switches a pin. Firmware does that as soon as it reads the command, so the moves end first.
    pub(super) fn switch(&mut self, script: &Script) {
        self.actions.push(Action::Drain);
        self.push_script(script, ScriptOwner::Machine, |_| false);
    }

    /// Runs one of the machine's scripts, which may move the head or change modes.
    pub fn script(&mut self, script: &Script) {
        self.push_script(script, ScriptOwner::Machine, may_reset);
    }

    /// The same for the G-code of an event at this layer.
    pub(super) fn event(&mut self, gcode: &Script) {
        self.push_script(gcode, ScriptOwner::Event { layer: self.moment.layer }, may_reset);
    }

    fn push_script(&mut self, script: &Script, owner: ScriptOwner, resets: fn(&str) -> bool) {
        let text = match template::fill(script, &self.machine.printer, self.tool(), self.moment) {
            Ok(text) => text,
            // Placeholders are those of the active tool, so only here is it certain whether each has a value.
            Err(cause) => {
                let tool = self.machine.name_tool(self.moment.tool);
                return self.actions.push(Action::Refused(Box::new(UnusableScript { owner, tool, cause }.into())));
            }
        };
        if text.is_empty() {
            return;
        }
        let resets = resets(&text);
        if resets {
            self.label(Role::Custom);
            self.lose_position();
        }
        self.actions.push(Action::Script { text, resets });
    }

    pub fn move_to(&mut self, to: DVec3, feed_mm: f64, mut speed_mm_per_s: f64) {
        if let Some(at) = self.at.filter(|at| at.z != to.z) {
            let longest_mm = self.machine.printer.max_sloped_move_mm.filter(|_| at.truncate() != to.truncate());
            let count = longest_mm.map_or(1.0, |longest_mm| (at.distance(to) / longest_mm - COUNT_SLACK).ceil());
            if count > 1.0 {
                for step in 1..=count as u32 {
                    self.move_to(at.lerp(to, f64::from(step) / count), feed_mm / count, speed_mm_per_s);
                }
                return;
            }
            speed_mm_per_s =
                speed_mm_per_s.min(self.machine.printer.max_z_speed_mm_per_s * at.distance(to) / (to.z - at.z).abs());
        }
        self.z_mm = Some(to.z);
        self.clock_s += self.at.map_or(0.0, |at| at.distance(to) / speed_mm_per_s);
        if self.at.replace(to).is_none_or(|was| was.distance_squared(to) > SAME_PLACE_MM2) || feed_mm != 0.0 {
            self.actions.push(Action::Move { to, feed_mm, speed_mm_per_s });
        }
    }

    pub fn move_z(&mut self, z_mm: f64) {
        if self.z_mm.replace(z_mm).is_none_or(|was_mm| (was_mm - z_mm).abs() > SAME_HEIGHT_MM) {
            let max_mm_per_s = self.machine.printer.max_z_speed_mm_per_s;
            let speed_mm_per_s = self.tool().head.hop_speed_mm_per_s.unwrap_or(max_mm_per_s).min(max_mm_per_s);
            self.actions.push(Action::MoveZ { z_mm, speed_mm_per_s });
            self.clock_s += self.at.map_or(0.0, |at| (at.z - z_mm).abs() / speed_mm_per_s);
            self.at = self.at.map(|at| at.with_z(z_mm));
        }
    }

    /// As high as the tool can go toward a height.
    fn reachable_z(&self, z_mm: f64) -> f64 {
        z_mm.min(self.machine.reach(&self.tool().head).max.z)
    }

    /// The height at which the head is well clear of the job.
    pub fn clear_z(&self) -> f64 {
        self.reachable_z((self.top_mm + self.machine.printer.change_lift_mm).max(self.purged.clear_mm))
    }

    /// Goes no lower than it is, and from an unknown height clear of the job. Returns the new height.
    pub fn rise_to(&mut self, least_mm: f64) -> f64 {
        let z_mm = self.z_mm.unwrap_or(self.clear_z()).max(self.reachable_z(least_mm));
        self.move_z(z_mm);
        z_mm
    }

    /// Rises clear of the job, and crosses to a place at that height.
    pub fn cross_to(&mut self, place: DVec2) {
        self.rise_to(self.clear_z());
        let z_mm = self.skirt_channels(place);
        self.move_to(place.extend(z_mm), 0.0, self.travel_mm_per_s);
    }

    /// Goes around open channels until the way to a place is free, or else rises until any thread has broken.
    /// Returns the height.
    fn skirt_channels(&mut self, place: DVec2) -> f64 {
        let way = self.at.map_or(Some(Vec::new()), |at| self.open_channels.way(at.truncate(), place));
        let z_mm = self.rise_to(if way.is_some() { f64::NEG_INFINITY } else { self.clear_z() });
        way.iter().flatten().for_each(|corner| self.move_to(corner.extend(z_mm), 0.0, self.travel_mm_per_s));
        z_mm
    }

    /// Whether the head can go down to a height anywhere in an area.
    pub fn is_clear_of_job(&self, area: Rect, z_mm: f64) -> bool {
        let is_under_gantry =
            self.machine.printer.gantry_height_mm.is_none_or(|gantry_mm| self.top_mm - z_mm < gantry_mm);
        is_under_gantry
            && area.gap_mm(self.footprint) > sweep_mm(self.machine, self.moment.tool, self.top_mm) + MARGIN_MM
    }

    /// How much more must be pulled back to make `total_mm`. That much is entered in the ledger.
    pub fn owe(&mut self, total_mm: f64) -> f64 {
        if !self.tool().head.process.has_feed_axis() {
            return 0.0;
        }
        let least_mm = self.tool().head.least_feed_mm();
        let retracted_mm = &mut self.retracted_mm[self.moment.tool as usize];
        let more_mm =
            if total_mm - *retracted_mm > SAME_FEED_MM { (total_mm - *retracted_mm).max(least_mm) } else { 0.0 };
        *retracted_mm += more_mm;
        more_mm
    }

    /// The feed that undoes the retraction. The ledger is cleared.
    pub fn repay(&mut self) -> f64 {
        let retracted_mm = std::mem::take(&mut self.retracted_mm[self.moment.tool as usize]);
        if retracted_mm > 0.0 { retracted_mm + self.tool().head.restart_extra_mm } else { 0.0 }
    }

    pub fn retract(&mut self, total_mm: f64) {
        self.press_for(0.0);
        let mm = -self.owe(total_mm);
        self.feed(mm, self.tool().head.retract_speed_mm_per_s);
    }

    pub fn restart(&mut self) {
        let mm = self.repay();
        self.feed(mm, self.tool().head.restart_speed_mm_per_s);
    }

    /// Feeds in place, in pieces that the firmware does not drop.
    pub fn feed(&mut self, mm: f64, speed_mm_per_s: f64) {
        let pieces = (mm.abs() / (self.machine.printer.max_feed_length_mm / 2.0).min(100.0)).ceil();
        self.actions.extend((0..pieces as usize).map(|_| Action::Feed { mm: mm / pieces, speed_mm_per_s }));
    }

    /// Travels to the start of a stroke along a slope that is known to be free.
    pub fn glide(&mut self, corners: &[DVec3], to: DVec3) {
        corners.iter().chain([&to]).for_each(|&at| self.move_to(at, 0.0, self.travel_mm_per_s));
        self.restart();
    }

    /// The acceleration along a slope at which Z reaches its own limit.
    pub fn most_mm_per_s2(&self, sine: f64) -> f64 {
        // In steps, so that strokes of about one slope share one command.
        (self.machine.printer.z_acceleration_mm_per_s2 / ((sine * 20.0).ceil() / 20.0).min(1.0)).floor()
    }

    /// Travels to the start of a stroke, no lower than `over_mm` on the way, and gets the flow ready there.
    pub fn arrive(&mut self, to: DVec3, corners: &[DVec2], over_mm: f64) {
        let z_mm = self.rise_to(over_mm.max(to.z));
        corners.iter().for_each(|corner| self.move_to(corner.extend(z_mm), 0.0, self.travel_mm_per_s));
        let z_mm = self.skirt_channels(to.truncate());
        let head = &self.tool().head;
        let is_level = z_mm - to.z < SAME_HEIGHT_MM;
        if !is_level || head.precision_start_mm == 0.0 {
            self.move_to(to.with_z(z_mm), 0.0, self.travel_mm_per_s);
        }
        // A precision start spreads the restart over the last of the way, be that the travel or the descent.
        match self.at.filter(|at| head.precision_start_mm > 0.0 && at.distance(to) > 0.01) {
            Some(from) => {
                let begin = to.move_towards(from, head.precision_start_mm);
                self.move_to(begin, 0.0, self.travel_mm_per_s);
                let feed_mm = self.repay();
                self.move_to(
                    to,
                    feed_mm,
                    self.travel_mm_per_s.min(head.restart_speed_mm_per_s * begin.distance(to) / feed_mm),
                );
            }
            None => {
                self.move_z(to.z);
                self.move_to(to, 0.0, self.travel_mm_per_s);
                self.restart();
            }
        }
    }
}

/// Whether some lines may leave the position or the modes unknown.
fn may_reset(text: &str) -> bool {
    let is_harmless = |line: &str| {
        let line = line.to_ascii_uppercase();
        let moves_or_sets_mode = ["M82", "M83", "M600", "M601"].iter().any(|code| line.starts_with(code));
        line.starts_with(';') || (line.starts_with('M') && !moves_or_sets_mode)
    };
    !text.lines().all(is_harmless)
}
