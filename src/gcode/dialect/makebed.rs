//! Ordinary G-code in the Makebed's dialect. Its extruder is only on or off, so the head's speed sets each bead.

use std::fmt::Write as _;

use glam::DVec2;

use super::marlin::MARLIN;
use super::{Dialect, FeedMode, Protocol, SLICERS_FIRMWARE, Translated, Translation, TranslationError};
use crate::finding::Finding;
use crate::gcode::findings::GcodeFinding;
use crate::gcode::write::comments;
use crate::gcode::{Code, Effect, Line, Move, MoveKind, Note, Program, Role, State, lines};
use crate::geometry::tolerance::GCODE_STEP_MM;
use crate::geometry::{Bounds, Rect};
use crate::settings::template::{self, Moment};
use crate::settings::{Machine, Script, Tool};

const NAME: &str = "Makebed";
/// A bead that needs more than this multiple of the top speed would flood, and is left out.
const MOST_SURPLUS: f64 = 2.0;
/// The motor cannot meter less than this.
const SHORTEST_RUN_S: f64 = 0.1;
const LIFT_MM: f64 = 5.0;
/// Commands that mean nothing to a Makebed, and that a job does not miss.
const NEEDLESS_M: [u16; 17] = [73, 82, 83, 101, 103, 105, 106, 107, 108, 117, 201, 203, 204, 205, 400, 486, 900];

pub(super) static MAKEBED: Dialect = Dialect {
    name: NAME,
    answers_to: |_| false,
    protocol: Protocol::Datagrams,
    longest_line: 255,
    feed_mode: FeedMode::Untouched,
    has_feed_axis: false,
    m109_heats_bed: true,
    translation: Some(Translation {
        translate,
        // Only a Makebed has M-codes below zero.
        is_own_command: |text| matches!(text.trim_ascii_start().as_bytes(), [b'M' | b'm', b'-', b'1' | b'2', ..]),
    }),
    pausing: super::Pausing::NONE,
    ..MARLIN
};

/// The job's own start and end give way to the machine's. A job that lies off the bed is centred on it.
fn translate(program: &Program, machine: &Machine) -> Result<Translated, TranslationError> {
    if let Some(firmware) = program.header.own_firmware {
        return Err(TranslationError::Already { dialect: Dialect::of(firmware).name });
    }
    let body = body(program).ok_or(TranslationError::Empty)?;
    let beads = || body.iter().filter(|step| step.kind == MoveKind::Bead);
    match std::collections::BTreeSet::from_iter(beads().map(|step| step.tool)).len() {
        1 => {}
        tools => return Err(TranslationError::Tools { tools, dialect: NAME }),
    }
    let laid: Bounds = beads().flat_map(|step| [step.start, step.end]).map(|at| at.as_dvec3()).collect();
    let volume = machine.reach(&machine.tools[0].head);
    if laid.size().with_z(laid.max.z).cmpgt(volume.size() + GCODE_STEP_MM).any() {
        return Err(TranslationError::TooLarge { size: laid.size(), room: volume.size() });
    }
    let fits = Rect::from(volume).grown(GCODE_STEP_MM).encloses(laid.into());
    let centred = machine.build_volume().center() - laid.center();
    let shift =
        if fits { DVec2::ZERO } else { centred.max(volume.min - laid.min).min(volume.max - laid.max).truncate() };
    let mut writer = Writer::new(machine, shift);
    writer.follow(program, body)?;
    Ok(Translated { text: std::mem::take(&mut writer.text), findings: writer.findings() })
}

/// The moves from the first bead after the start script to the last one before the end script.
fn body(program: &Program) -> Option<&[Move]> {
    let is_mark = |(_, text): (usize, &str)| matches!(Note::parse(Line::parse(text).comment), Some(Note::Layer(_)));
    let first_mark = lines(&program.text).position(is_mark).unwrap_or(0);
    let is_own =
        |step: &Move| step.kind == MoveKind::Bead && step.role != Role::Custom && step.line as usize > first_mark;
    Some(&program.moves[program.moves.iter().position(is_own)?..=program.moves.iter().rposition(is_own)?])
}

struct Writer<'a> {
    machine: &'a Machine,
    /// With the temperatures that the job asks for.
    tool: Tool,
    shift: DVec2,
    text: String,
    z_mm: Option<f64>,
    motor_on: bool,
    layer: Option<u32>,
    role: Option<Role>,
    height_mm: f32,
    /// Of beads that come out wider than meant, and of those that are left out.
    widened_mm: f64,
    omitted_mm: f64,
    /// The first line that has no counterpart.
    dropped: Option<(usize, String)>,
}

impl<'a> Writer<'a> {
    fn new(machine: &'a Machine, shift: DVec2) -> Self {
        Self {
            machine,
            tool: machine.tools[0].clone(),
            shift,
            text: comments::header(machine),
            z_mm: None,
            motor_on: false,
            layer: None,
            role: None,
            height_mm: 0.0,
            widened_mm: 0.0,
            omitted_mm: 0.0,
            dropped: None,
        }
    }

    fn follow(&mut self, program: &Program, body: &[Move]) -> Result<(), TranslationError> {
        let (mut moves, mut state) = (body.iter().peekable(), State::new(SLICERS_FIRMWARE));
        for (number, (_, text)) in (1..=body[body.len() - 1].line).zip(lines(&program.text)) {
            if number == body[0].line {
                self.start(&body[0])?;
            }
            let line = Line::parse(text);
            let effect = state.apply(&line);
            self.command(&line, effect, number as usize, number > body[0].line)?;
            while let Some(step) = moves.next_if(|step| step.line == number) {
                self.step(step, program);
            }
        }
        self.switch_motor(false);
        let top_mm = body.iter().map(|step| f64::from(step.end.z)).fold(0.0, f64::max);
        self.text += ";TYPE:Custom\n";
        self.go_to_z((top_mm + LIFT_MM).min(self.machine.printer.travel_max_mm.z));
        self.script(&self.machine.printer.end_script)
    }

    fn start(&mut self, first: &Move) -> Result<(), TranslationError> {
        self.text += ";TYPE:Custom\n";
        self.script(&self.machine.printer.start_script)?;
        let (at, speed) = (first.start.truncate().as_dvec2() + self.shift, self.machine.printer.max_speed_mm_per_s);
        writeln!(self.text, "G1 X{} Y{} F{}", short(at.x), short(at.y), short(30.0 * speed)).ok();
        self.go_to_z(first.start.z.into());
        Ok(())
    }

    fn script(&mut self, script: &Script) -> Result<(), TranslationError> {
        let moment = Moment { bed_temp_c: self.tool.material.bed_temp_c, ..Moment::default() };
        self.text += &template::fill(script, &self.machine.printer, &self.tool, moment)?;
        Ok(())
    }

    /// Before the body, only temperatures count: the start script takes them.
    fn command(&mut self, line: &Line, effect: Effect, number: usize, in_body: bool) -> Result<(), TranslationError> {
        match (line.code, effect) {
            (Code::M(code @ (104 | 109 | 140 | 190)), _) => {
                let Some(temp_c) = line.get(b'S').or(line.get(b'R')) else { return Ok(()) };
                let (material, is_bed) = (&mut self.tool.material, code >= 140);
                let hottest_nozzle_c = self.machine.heaters.first().map_or(0.0, |heater| heater.max_temp_c);
                let most_c = if is_bed { self.machine.printer.max_bed_temp_c } else { hottest_nozzle_c };
                match (in_body, is_bed) {
                    _ if temp_c > most_c => return Err(TranslationError::TooHot { line: number, temp_c, most_c }),
                    (false, _) if temp_c <= 0.0 => {}
                    (false, true) => material.bed_temp_c = temp_c,
                    (false, false) => (material.nozzle_temp_c, material.first_layer_temp_c) = (temp_c, None),
                    (true, _) => _ = writeln!(self.text, "M{} S{}", if is_bed { 109 } else { 104 }, short(temp_c)),
                }
                if in_body && matches!(code, 109 | 190) {
                    self.at_rest("M6");
                }
            }
            _ if !in_body => {}
            (Code::G(4), Effect::Rest(seconds)) => self.at_rest(&format!("G4 P{:.0}", 1000.0 * seconds)),
            // M0 would cut the power.
            (Code::M(0 | 1 | 226 | 600 | 601), _) => self.at_rest(";@pause"),
            (Code::Blank, _) if Note::parse(line.comment) == Some(Note::Pause) => self.at_rest(";@pause"),
            (Code::Blank | Code::T(_) | Code::G(0..=3 | 10 | 11 | 20 | 21 | 90..=92), _) => {}
            (Code::M(code), _) if NEEDLESS_M.contains(&code) => {}
            _ => _ = self.dropped.get_or_insert_with(|| (number, line.command().chars().take(40).collect())),
        }
        Ok(())
    }

    fn step(&mut self, step: &Move, program: &Program) {
        let (printer, length_mm) = (&self.machine.printer, f64::from(step.start.distance(step.end)));
        let run_s = f64::from(step.volume_mm3) / printer.motor_flow_mm3_per_s;
        if self.layer.replace(step.layer) != Some(step.layer) {
            let z_mm = program.layers[step.layer as usize].z_mm;
            writeln!(self.text, ";LAYER_CHANGE\n;Z:{}", short(z_mm.into())).ok();
        }
        if step.kind == MoveKind::Prime && run_s >= SHORTEST_RUN_S {
            self.switch_motor(true);
            writeln!(self.text, "G4 P{:.0}", 1000.0 * run_s).ok();
        }
        if length_mm < GCODE_STEP_MM {
            return;
        }
        let rise_mm = f64::from((step.end.z - step.start.z).abs());
        let top_speed = printer.max_speed_mm_per_s.min(printer.max_z_speed_mm_per_s * length_mm / rise_mm);
        let is_bead = step.kind == MoveKind::Bead;
        let speed = if is_bead { length_mm / run_s } else { step.speed_mm_per_s.into() };
        let is_laid = is_bead && speed <= MOST_SURPLUS * top_speed;
        if is_bead && speed > top_speed {
            *(if is_laid { &mut self.widened_mm } else { &mut self.omitted_mm }) += length_mm;
        }
        if is_laid {
            self.describe(step);
        }
        self.switch_motor(is_laid);
        // The source's travels may lead to its own parking place.
        let reach = self.machine.reach(&self.tool.head);
        let to = (step.end.as_dvec3() + self.shift.extend(0.0)).max(reach.min).min(reach.max);
        write!(self.text, "G1 X{} Y{}", short(to.x), short(to.y)).ok();
        if self.z_mm.replace(to.z) != Some(to.z) {
            write!(self.text, " Z{}", short(to.z)).ok();
        }
        writeln!(self.text, " F{}", ((600.0 * speed.min(top_speed)).round() / 10.0).max(0.1)).ok();
    }

    fn describe(&mut self, bead: &Move) {
        if self.role.replace(bead.role) != Some(bead.role) {
            writeln!(self.text, ";TYPE:{}", bead.role.label()).ok();
        }
        if std::mem::replace(&mut self.height_mm, bead.height_mm) != bead.height_mm {
            writeln!(self.text, ";HEIGHT:{}", short(bead.height_mm.into())).ok();
        }
    }

    fn go_to_z(&mut self, z_mm: f64) {
        self.z_mm = Some(z_mm);
        writeln!(self.text, "G1 Z{} F{}", short(z_mm), short(60.0 * self.machine.printer.max_z_speed_mm_per_s)).ok();
    }

    fn switch_motor(&mut self, on: bool) {
        if std::mem::replace(&mut self.motor_on, on) != on {
            self.text += if on { "M101\n" } else { "M103\n" };
        }
    }

    fn at_rest(&mut self, line: &str) {
        self.switch_motor(false);
        writeln!(self.text, "{line}").ok();
    }

    fn findings(self) -> Vec<Finding> {
        let thin =
            |length_mm, are_left_out| (length_mm >= 1.0).then_some(GcodeFinding::TooThin { length_mm, are_left_out });
        let findings = [
            (self.shift != DVec2::ZERO).then_some(GcodeFinding::Centred { shift_mm: self.shift }),
            thin(self.widened_mm, false),
            thin(self.omitted_mm, true),
            self.dropped.map(|(line, command)| GcodeFinding::Untranslated { dialect: MAKEBED.name, command, line }),
        ];
        Finding::list(findings.into_iter().flatten())
    }
}

fn short(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Progress;

    const SOURCE: &str = "M140 S100\nM109 S230\nG28\nG1 X0 Y-3 Z0.3\nG1 X90 E9\nG92 E0\n;LAYER_CHANGE\n\
        G1 X140 Y140 F6000\nG1 X160 E1.4 F900\nG3 X160 Y160 I0 J10 E3.5\nG1 E1.5\nM106 S255\nM0\nM140 S90\n\
        G91\nG1 X-20 Z0.3\nG90\nG1 E3.5\nG1 Y140 E5.5\nM107\nG28\nM84\n";

    fn translated(source: &str) -> Result<Program, TranslationError> {
        let (machine, progress) = (crate::settings::presets::machine("cupcake").unwrap(), Progress::default());
        Ok(Program::read(translate(&Program::read(source, None, &progress)?, &machine)?.text, None, &progress)?)
    }

    #[test]
    fn speed_carries_each_beads_volume_and_the_job_is_centred() {
        let program = translated(SOURCE).unwrap();
        let beads = || program.moves.iter().filter(|step| step.kind == MoveKind::Bead);
        let volume_mm3: f32 = beads().map(|step| step.volume_mm3).sum();
        assert!((volume_mm3 / (5.5 * 2.405) - 1.0).abs() < 1e-3, "{volume_mm3}");
        let laid: Bounds = beads().flat_map(|step| [step.start.as_dvec3(), step.end.as_dvec3()]).collect();
        assert!(laid.center().truncate().length() < 0.01 && (laid.size().x - 30.0).abs() < 0.05);
    }

    #[test]
    fn codes_that_mean_other_things_are_translated_or_dropped() {
        let text = translated(SOURCE).unwrap().text;
        let commands = Vec::from_iter(text.lines().filter(|line| line.starts_with('M') || *line == ";@pause"));
        let wanted = "M-1,M104 S230,M109 S100,M6,M101,M103,M101,M103,;@pause,M109 S90,M101,M103,\
            M109 S80,M106,M107,M104 S0,M109 S0,M0";
        assert_eq!(commands.join(","), wanted);
        assert!(text.lines().filter(|line| line.starts_with('G')).all(|line| !line.contains('E') && line != "G91"));
    }

    #[test]
    fn what_a_makebed_cannot_print_is_named() {
        let changes =
            [("S230", "S260", "allows 240"), ("Y140 E5.5", "Y340 E9", "build volume"), ("M0\n", "T1\n", "2 tools")];
        for (old, new, words) in changes {
            assert!(translated(&SOURCE.replace(old, new)).unwrap_err().to_string().contains(words), "{words}");
        }
        assert!(matches!(translated(&translated(SOURCE).unwrap().text), Err(TranslationError::Already { .. })));
    }
}
