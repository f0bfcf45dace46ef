//! Turns the steps of a job into text.

mod arcs;
pub mod comments;
pub mod number;
mod plungers;
pub mod steps;
pub mod thumbnail;

use glam::DVec3;

pub use self::plungers::PlungerCounts;
use super::dialect::{ColdExtrusion, Dialect};
use super::{FULL_DUTY, Fan, feed_letter};
use crate::plan::{Action, Step, StepKind};
use crate::settings::{Head, Machine, MixDialect, OffsetOwner};
use crate::slice::Role;

/// A job takes at least this long, so that shares of it are numbers.
const INSTANT_S: f64 = 1e-9;
/// Keeps a whole number that is stored a hair low from being cut down to the next.
const ROUNDING_SLACK: f64 = 1e-3;
/// A bore wider than this needs two more decimals for the same precision of volume.
const WIDE_BORE_MM: f64 = 4.0;

/// The text of one step. It needs only the plungers' counts of those before, so steps can be written in parallel.
pub fn step(machine: &Machine, step: &Step, plungers: &PlungerCounts) -> Vec<u8> {
    let mut writer = Writer::new(machine, step.tool, step.at, plungers.clone());
    writer.text.reserve(32 * step.actions.len());
    match step.kind {
        StepKind::Start => {
            writer.state_modes();
            writer.zero_plunger();
        }
        StepKind::Layer { z_mm, height_mm } => {
            writer.line(";LAYER_CHANGE");
            writer.note(";Z:", z_mm);
            writer.note(";HEIGHT:", height_mm);
            writer.height_mm = height_mm as f32;
        }
        StepKind::End => {}
    }
    if step.kind != StepKind::Start {
        writer.zero_feed();
    }
    writer.write(&step.actions);
    writer.text
}

/// Tells the firmware's display how far the job is.
pub fn progress(machine: &Machine, done_s: f64, total_s: f64) -> String {
    let (percent, minutes) =
        ((100.0 * done_s / total_s.max(INSTANT_S)).floor(), ((total_s - done_s) / 60.0).ceil().max(0.0));
    if machine.printer.progress_reports { format!("M73 P{percent} R{minutes}\n") } else { String::new() }
}

/// `M486`, or the same as a comment.
pub fn object_label(dialect: &Dialect) -> &'static str {
    if dialect.has_object_labels { "M486" } else { ";M486" }
}

struct Writer<'a> {
    machine: &'a Machine,
    dialect: &'static Dialect,
    tool: u32,
    head: &'a Head,
    plungers: PlungerCounts,
    text: Vec<u8>,
    /// The tip, for fitting arcs.
    at: Option<DVec3>,
    /// As last written, in micrometres.
    xy: Option<[i64; 2]>,
    z: Option<i64>,
    speed_mm_per_min: Option<i64>,
    /// The feed axis's position, in its last decimal place.
    fed: i64,
    /// What rounding has left over. It goes to the next bead, so that no volume is lost.
    carried_mm: f64,
    height_mm: f32,
    /// For printing and for travel.
    accelerations: [Option<f64>; 2],
}

impl<'a> Writer<'a> {
    fn new(machine: &'a Machine, tool: u32, at: Option<DVec3>, plungers: PlungerCounts) -> Self {
        let head = &machine.tools[tool as usize].head;
        Self {
            machine,
            dialect: Dialect::of_machine(machine),
            tool,
            head,
            plungers,
            text: Vec::new(),
            at,
            xy: None,
            z: None,
            speed_mm_per_min: None,
            fed: 0,
            carried_mm: 0.0,
            height_mm: 0.0,
            accelerations: [None; 2],
        }
    }

    fn write(&mut self, mut actions: &[Action]) {
        while let Some(action) = actions.first() {
            let may_curve = self.machine.printer.arcs && feed_letter(self.head) == Some(b'E') && self.xy.is_some();
            match (action, self.at.filter(|_| may_curve).and_then(|at| arcs::fit(at, actions))) {
                (&Action::Move { speed_mm_per_s, .. }, Some(arc)) => {
                    self.arc(&arc, speed_mm_per_s);
                    actions = &actions[arc.count..];
                }
                _ => {
                    self.action(action);
                    actions = &actions[1..];
                }
            }
        }
    }

    fn action(&mut self, action: &Action) {
        let printer = &self.machine.printer;
        match *action {
            Action::Move { to, feed_mm, speed_mm_per_s } => self.straight(to, feed_mm, speed_mm_per_s),
            Action::MoveZ { z_mm, speed_mm_per_s } => {
                self.put("G1");
                self.z = None;
                self.put_z(z_mm);
                self.end_move(speed_mm_per_s);
                self.at = self.at.map(|at| at.with_z(z_mm));
            }
            Action::Feed { mm, speed_mm_per_s } => {
                self.put("G1");
                self.put_feed(number::scaled(mm, self.feed_decimals()));
                self.end_move(speed_mm_per_s);
            }
            Action::Dwell { seconds } => self.command("G4", b'P', (seconds * 1000.0).round()),
            Action::Drain => self.line("M400"),
            Action::Select { tool } => self.select(tool),
            Action::Heat { heater, temp_c, wait } => {
                self.put(if wait { "M109" } else { "M104" });
                // Without T, the command would go to the active tool, which may have no heater.
                if self.machine.tools.len() > 1 {
                    self.word(b'T', heater.into(), 0);
                }
                self.command("", b'S', temp_c);
            }
            Action::HeatBed { temp_c, wait } => self.command(if wait { "M190" } else { "M140" }, b'S', temp_c),
            Action::AllowColdFeed(allowed) => match self.dialect.cold_extrusion {
                ColdExtrusion::Configured => {}
                ColdExtrusion::Threshold => {
                    self.command("M302", b'S', if allowed { 0.0 } else { printer.min_extrude_temp_c })
                }
                ColdExtrusion::Switch => self.command("M302", b'P', allowed.into()),
            },
            Action::Fan { percent } => {
                for fan in Fan::of_head(self.head, self.dialect) {
                    self.line(&fan.command((percent * FULL_DUTY / 100.0).round()));
                }
            }
            Action::Acceleration { for_travel, mm_per_s2 } => self.accelerate(for_travel, mm_per_s2.round()),
            Action::Script { ref text, resets } => {
                self.put(text);
                if resets {
                    self.forget();
                    self.state_modes();
                }
            }
            // `step_time_s` has refused it.
            Action::Refused(_) => {}
            Action::Warning(finding) => self.put(&comments::comment(&finding.to_string())),
            Action::Pause => self.pause(),
            Action::HoldMotors(hold) => self.hold_motors(hold),
            Action::Remark(ref text) => self.put(&comments::comment(text)),
            Action::Object(object) => {
                self.command(object_label(self.dialect), b'S', object.map_or(-1.0, |object| object as f64));
                // Were the object cancelled, neither the head nor a plunger's axis would be where its moves ended.
                self.forget();
                if self.head.feeds_on_motion_axis() {
                    self.zero_feed();
                }
            }
            Action::Role(role) => {
                self.put(";TYPE:");
                self.line(type_name(role));
            }
            Action::BeadSize { width_mm, height_mm } => {
                self.note(";WIDTH:", width_mm.into());
                if std::mem::replace(&mut self.height_mm, height_mm) != height_mm {
                    self.note(";HEIGHT:", height_mm.into());
                }
            }
            Action::Mix(mix) => mix.shares().into_iter().for_each(|shares| self.mix(shares)),
            Action::Designed(mix) => {
                let shares = mix.shares().map(|shares| shares.to_array().map(|share| format!("{share:.3}")));
                let inputs = self.head.mix_inputs as usize;
                self.put(";MIX:");
                self.line(&shares.map_or("any".into(), |shares| shares[..inputs].join(",")));
            }
            Action::Flowing(on) => self.line(if on { ";FLOW:ON" } else { ";FLOW:OFF" }),
            Action::Shining(on) => self.line(if on { ";LIGHT:ON" } else { ";LIGHT:OFF" }),
            Action::Dropped { volume_mm3 } => self.line(&format!(";DROP:{volume_mm3}")),
            Action::Primed { volume_mm3 } => self.line(&format!(";PRIMED:{volume_mm3:.4}")),
            Action::Advance { mm } => self.line(&format!(";ADVANCE:{mm:.5}")),
            Action::Drying { seconds } => self.line(&format!(";DRYING:{seconds}")),
        }
    }

    fn pause(&mut self) {
        match self.dialect.pausing.usual {
            Some(command) => {
                self.hold_motors(true);
                self.line(command);
                self.hold_motors(false);
                // The firmware's macros may have moved the head, and changed the modes.
                self.state_modes();
            }
            None => self.line(";@pause"),
        }
        self.forget();
    }

    fn hold_motors(&mut self, hold: bool) {
        if let Some([before, after]) = self.dialect.pausing.motor_hold {
            self.line(if hold { before } else { after });
        }
    }

    fn mix(&mut self, shares: glam::DVec4) {
        if self.head.mix_dialect == MixDialect::Auger {
            self.put("G1");
            self.word(b'R', shares.x, 3);
            return self.line("");
        }
        for input in 0..self.head.mix_inputs {
            self.put(&format!("M163 S{input}"));
            self.word(b'P', shares[input as usize], 3);
            self.line("");
        }
        // Without S it goes to the virtual tool that is selected, so it cannot be stored in one that never is.
        self.line("M164");
    }

    fn select(&mut self, tool: u32) {
        match self.machine.printer.drain_dwell_s {
            Some(seconds) => self.action(&Action::Dwell { seconds }),
            None => self.action(&Action::Drain),
        }
        self.line(&format!("T{tool}"));
        (self.tool, self.head) = (tool, &self.machine.tools[tool as usize].head);
        self.carried_mm = 0.0;
        self.forget();
        self.zero_feed();
        self.zero_plunger();
    }

    /// Marlin adds every tool's feeds up in one number of single precision. After metres of filament, a plunger's small
    /// feeds would be rounded by as much as they are. Between two strokes this would lose a retraction of a few steps.
    fn zero_plunger(&mut self) {
        if self.head.feeds_on_e() && self.head.process.lays_paste() && self.feeds_by_distance() {
            self.restart_count(b'E');
        }
    }

    fn accelerate(&mut self, for_travel: bool, mm_per_s2: f64) {
        // To the firmware, a move without E is a travel.
        let for_travel = for_travel || self.head.feeds_on_motion_axis();
        let (slot, letter) = match (self.dialect.has_travel_acceleration, for_travel) {
            (false, _) => (0, b'S'),
            (true, false) => (0, b'P'),
            (true, true) => (1, b'T'),
        };
        if self.accelerations[slot].replace(mm_per_s2) != Some(mm_per_s2) {
            self.command("M204", letter, mm_per_s2);
        }
    }

    fn forget(&mut self) {
        (self.at, self.xy, self.z, self.speed_mm_per_min) = (None, None, None, None);
    }

    /// Marlin 2's G90 cancels M83, so the feed's mode always follows it.
    fn state_modes(&mut self) {
        self.line("G90");
        self.line(if self.machine.printer.relative_e { "M83" } else { "M82" });
        self.zero_feed();
    }

    /// `M83` does not reach a motion axis, so that one counts up whatever the mode of E.
    fn feeds_by_distance(&self) -> bool {
        self.machine.printer.relative_e && !self.head.feeds_on_motion_axis()
    }

    fn zero_feed(&mut self) {
        self.fed = 0;
        if let Some(letter) = feed_letter(self.head).filter(|_| !self.feeds_by_distance()) {
            self.restart_count(letter);
        }
    }

    fn restart_count(&mut self, letter: u8) {
        self.fed = number::scaled(self.plungers.position_mm(self.tool, self.head), self.feed_decimals());
        self.put("G92");
        self.put_scaled(letter, self.fed, self.feed_decimals());
        self.line("");
    }

    fn in_machine(&self, tip: DVec3) -> DVec3 {
        if self.machine.printer.offset_owner == OffsetOwner::Slicer { tip - self.head.offset_mm } else { tip }
    }

    fn straight(&mut self, to: DVec3, feed_mm: f64, speed_mm_per_s: f64) {
        let [x, y, z] = self.in_machine(to).to_array().map(|mm| number::scaled(mm, 3));
        self.at = Some(to);
        if (self.xy, self.z) == (Some([x, y]), Some(z)) {
            self.carried_mm += feed_mm;
            return;
        }
        self.put("G1");
        self.put_xy([x, y]);
        self.put_z(to.z);
        self.put_metered(feed_mm);
        self.end_move(speed_mm_per_s);
    }

    fn arc(&mut self, arc: &arcs::Arc, speed_mm_per_s: f64) {
        let from = self.at.replace(arc.to).unwrap_or_default();
        self.put(if arc.is_clockwise { "G2" } else { "G3" });
        self.put_xy(self.in_machine(arc.to).truncate().to_array().map(|mm| number::scaled(mm, 3)));
        self.word(b'I', arc.center.x - from.x, 3);
        self.word(b'J', arc.center.y - from.y, 3);
        self.put_metered(arc.feed_mm);
        self.end_move(speed_mm_per_s);
    }

    fn put_xy(&mut self, xy: [i64; 2]) {
        self.xy = Some(xy);
        self.put_scaled(b'X', xy[0], 3);
        self.put_scaled(b'Y', xy[1], 3);
    }

    fn put_z(&mut self, tip_z_mm: f64) {
        let z = number::scaled(self.in_machine(DVec3::Z * tip_z_mm).z, 3);
        if self.z.replace(z) != Some(z) {
            self.put_scaled(b'Z', z, 3);
        }
    }

    fn feed_decimals(&self) -> u32 {
        if self.head.feed_diameter_mm > WIDE_BORE_MM { 7 } else { 5 }
    }

    fn put_metered(&mut self, feed_mm: f64) {
        if feed_mm != 0.0 {
            let decimals = self.feed_decimals();
            let units = number::scaled(feed_mm + self.carried_mm, decimals);
            self.carried_mm += feed_mm - units as f64 / f64::from(10_u32.pow(decimals));
            self.put_feed(units);
        }
    }

    fn put_feed(&mut self, units: i64) {
        self.fed += units;
        self.plungers.add(self.tool, units as f64 / f64::from(10_u32.pow(self.feed_decimals())));
        if let Some(letter) = feed_letter(self.head) {
            self.put_scaled(letter, if self.feeds_by_distance() { units } else { self.fed }, self.feed_decimals());
        }
    }

    fn end_move(&mut self, speed_mm_per_s: f64) {
        // In thousandths, for a syringe's slow feed. Rounding down keeps within any limit on speed or flow.
        let exact = (speed_mm_per_s * 60_000.0 + ROUNDING_SLACK) as i64;
        let speed = if exact >= 100_000 { exact - exact % 1000 } else { exact.max(1) };
        if self.speed_mm_per_min.replace(speed) != Some(speed) {
            self.put_scaled(b'F', speed, 3);
        }
        self.text.push(b'\n');
    }

    fn put(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    fn line(&mut self, text: &str) {
        self.put(text);
        self.text.push(b'\n');
    }

    fn put_scaled(&mut self, letter: u8, units: i64, decimals: u32) {
        self.text.extend_from_slice(&[b' ', letter]);
        number::push_scaled(&mut self.text, units, decimals);
    }

    fn word(&mut self, letter: u8, value: f64, decimals: u32) {
        self.put_scaled(letter, number::scaled(value, decimals), decimals);
    }

    fn command(&mut self, code: &str, letter: u8, value: f64) {
        self.put(code);
        self.word(letter, value, 1);
        self.text.push(b'\n');
    }

    fn note(&mut self, name: &str, value_mm: f64) {
        self.put(name);
        number::push_scaled(&mut self.text, number::scaled(value_mm, 3), 3);
        self.text.push(b'\n');
    }
}

/// The names that viewers know from PrusaSlicer, where it has one.
fn type_name(role: Role) -> &'static str {
    match role {
        Role::OuterWall => "External perimeter",
        Role::InnerWall => "Perimeter",
        Role::Overhang => "Overhang perimeter",
        Role::GapFill => "Gap fill",
        Role::Infill => "Internal infill",
        Role::Solid => "Solid infill",
        Role::Top => "Top solid infill",
        Role::Bridge => "Bridge infill",
        Role::Ironing => "Ironing",
        Role::Conformal => "Conformal",
        Role::Steep => "Steep conformal",
        Role::Trace => "Trace",
        Role::Contact => "Contact",
        Role::Drops => "Drops",
        Role::Cure => "Cure",
        Role::Skirt => "Skirt",
        Role::Brim => "Brim",
        Role::Raft => "Raft",
        Role::Support => "Support",
        Role::SupportInterface => "Support interface",
        Role::Prime => "Prime",
        Role::Purge => "Purge",
        Role::PrimeTower => "Prime tower",
        Role::Custom => "Custom",
    }
}
