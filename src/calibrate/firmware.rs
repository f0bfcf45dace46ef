//! The figures that a firmware keeps: tool offsets, steps per millimetre and PID gains. Each is read, written and read
//! back. The talking is left to the caller.

use glam::DVec3;

use super::refusal::Refusal;
use super::{CalibrateError, Change, rounded};
use crate::gcode::{Code, Line};
use crate::settings::Machine;

/// Marlin reports two decimals.
const READ_BACK: f64 = 0.0051;
const TUNING_CYCLES: u32 = 8;

/// Whatever the link to the printer fails with.
pub type AskError = Box<dyn std::error::Error + Send + Sync>;

/// Sends lines to the printer, and returns what it said until they had all run.
pub type Ask<'a> = &'a dyn Fn(&str) -> Result<Vec<String>, AskError>;

/// Some words of one settings command.
#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    name: String,
    code: u16,
    /// The word that picks a tool or a heater, where the firmware keeps one set for each.
    selector: Option<(u8, u32)>,
    letters: Vec<u8>,
    /// The tool whose values these are, unless the firmware keeps a set for the selected one.
    other_owner: Option<usize>,
}

/// Each new value is the old one times `factor`, plus its part of `added`.
#[derive(Clone, Debug, PartialEq)]
pub struct Adjustment {
    register: Register,
    factor: f64,
    added: Vec<f64>,
}

/// An adjustment worked out against what the printer holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Revision {
    register: Register,
    old: Vec<f64>,
    new: Vec<f64>,
}

/// A hot end by its number, or the bed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heater {
    Hotend(u32),
    Bed,
}

impl Register {
    fn offset(tool: u32) -> Self {
        let name = format!("Offset of T{tool}");
        Self { name, code: 218, selector: Some((b'T', tool)), letters: b"XYZ".into(), other_owner: None }
    }

    pub(super) fn steps(tool: u32, letter: u8, other_owner: Option<usize>) -> Self {
        let name = format!("Steps per mm of T{tool}");
        Self { name, code: 92, selector: Some((b'T', tool)), letters: vec![letter], other_owner }
    }

    fn gains(heater: Heater) -> Self {
        let (name, code, selector) = match heater {
            Heater::Hotend(number) => (format!("PID of heater {number}"), 301, Some((b'E', number))),
            Heater::Bed => ("PID of the bed".into(), 304, None),
        };
        Self { name, code, selector, letters: b"PID".into(), other_owner: None }
    }

    /// The values in a report, and whether it has a line of its own for the selected tool.
    fn find(&self, report: &[String]) -> Result<(Vec<f64>, bool), CalibrateError> {
        let lines = report.iter().map(|line| Line::parse(line.trim_start_matches("echo:").trim()));
        let values = |line: Line| {
            let own = self.selector.and_then(|(letter, number)| Some(line.get(letter)? == f64::from(number)));
            let values: Option<Vec<f64>> = self.letters.iter().map(|&letter| line.get(letter)).collect();
            Some((values?, own.is_some())).filter(|_| line.code == Code::M(self.code) && own != Some(false))
        };
        match lines.filter_map(values).max_by_key(|(_, is_own)| *is_own) {
            Some(found) => Ok(found),
            None => Err(Refusal::NotReported { code: self.code, register: self.name.clone() }.into()),
        }
    }

    fn words(&self, values: &[f64]) -> String {
        let words = self
            .letters
            .iter()
            .zip(values)
            .map(|(&letter, &value)| format!("{}{}", char::from(letter), rounded(value, 3)));
        words.collect::<Vec<_>>().join(" ")
    }
}

impl Adjustment {
    /// The new offset is the old one plus where the tool landed, less where T0 did.
    pub fn offset(tool: u32, error_mm: DVec3) -> Self {
        Self { register: Register::offset(tool), factor: 1.0, added: error_mm.to_array().into() }
    }

    pub(super) fn scale(register: Register, factor: f64) -> Self {
        Self { register, factor, added: vec![0.0] }
    }
}

impl Revision {
    pub fn change(&self) -> Change {
        Change {
            name: self.register.name.clone(),
            old: self.register.words(&self.old),
            new: self.register.words(&self.new),
        }
    }

    #[cfg(feature = "gui")]
    pub fn undone(&self) -> Self {
        Self { register: self.register.clone(), old: self.new.clone(), new: self.old.clone() }
    }

    /// A machine keeps a copy of the firmware's offsets, for its reach and for the check on connecting.
    pub fn mirror_in(&self, machine: &mut Machine) {
        let tool = self.register.selector.and_then(|(_, tool)| machine.tools.get_mut(tool as usize));
        if let Some(tool) = tool.filter(|_| self.register.code == 218) {
            tool.head.offset_mm = DVec3::from_slice(&self.new);
        }
    }
}

fn report(ask: Ask) -> Result<Vec<String>, CalibrateError> {
    // Small builds leave M503 out, and Marlin 1 has no bare M218.
    ask("M503\nM218").map_err(CalibrateError::Printer)
}

/// Reads what the printer holds. Nothing is changed yet.
pub fn revise(adjustments: &[Adjustment], ask: Ask) -> Result<Vec<Revision>, CalibrateError> {
    let report = report(ask)?;
    let revise = |Adjustment { register, factor, added }: &Adjustment| {
        let (old, is_own) = register.find(&report)?;
        if let Some(owner) = register.other_owner.filter(|_| !is_own) {
            return Err(Refusal::SharedSteps { owner }.into());
        }
        let new = old.iter().zip(added).map(|(old, added)| rounded(old * factor + added, 3)).collect();
        Ok(Revision {
            register: Register { selector: register.selector.filter(|_| is_own), ..register.clone() },
            old,
            new,
        })
    };
    adjustments.iter().map(revise).collect()
}

/// Writes the new values, and reads them back.
pub fn write(revisions: &[Revision], ask: Ask) -> Result<(), CalibrateError> {
    let command = |Revision { register, new, .. }: &Revision| {
        let selector = register.selector.map(|(letter, number)| format!(" {}{number}", char::from(letter)));
        format!("M{}{} {}\n", register.code, selector.unwrap_or_default(), register.words(new))
    };
    ask(&revisions.iter().map(command).collect::<String>()).map_err(CalibrateError::Printer)?;
    let report = report(ask)?;
    for Revision { register, new, .. } in revisions {
        let (held, _) = register.find(&report)?;
        if held.iter().zip(new).any(|(held, new)| (held - new).abs() > READ_BACK) {
            let (held, new) = (register.words(&held), register.words(new));
            return Err(Refusal::NotTaken { register: register.name.clone(), sent: new, held }.into());
        }
    }
    Ok(())
}

/// Makes what was written outlast a reset.
pub fn store(ask: Ask) -> Result<(), CalibrateError> {
    let replies = ask("M500").map_err(CalibrateError::Printer)?;
    let is_refusal =
        |reply: &&String| ["disabled", "Unknown", "Error", "No EEPROM"].iter().any(|word| reply.contains(word));
    match replies.iter().find(is_refusal) {
        Some(reply) => Err(Refusal::NotStored { reply: reply.clone() }.into()),
        None => Ok(()),
    }
}

/// Lets the firmware swing a heater about a temperature, which takes minutes, and returns the gains that it found.
pub fn tune(machine: &Machine, heater: Heater, temp_c: f64, ask: Ask) -> Result<Adjustment, CalibrateError> {
    let (number, max_c) = match heater {
        Heater::Bed => (-1, machine.printer.max_bed_temp_c),
        Heater::Hotend(number) => {
            (i64::from(number), machine.heaters.get(number as usize).map_or(0.0, |it| it.max_temp_c))
        }
    };
    if max_c == 0.0 {
        return Err(Refusal::NoHeater { machine: machine.name.clone() }.into());
    } else if !(40.0..=max_c).contains(&temp_c) {
        return Err(Refusal::TuningHeat { max_c }.into());
    }
    let replies =
        ask(&format!("M303 E{number} S{} C{TUNING_CYCLES}", temp_c.round())).map_err(CalibrateError::Printer)?;
    let gain = |name: &str| {
        let mut defined = replies.iter().rev().filter_map(|reply| reply.split_once("DEFAULT_")?.1.split_once(' '));
        defined
            .find(|(key, _)| key.to_lowercase().ends_with(name))?
            .1
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|gain| gain.is_finite())
    };
    match ["kp", "ki", "kd"].into_iter().map(gain).collect() {
        Some(added) => Ok(Adjustment { register: Register::gains(heater), factor: 0.0, added }),
        None => {
            let reason = replies.iter().rfind(|reply| reply.contains("fail") || reply.contains("Unknown"));
            Err(Refusal::NotTuned { reply: reason.map(|reply| reply.trim().into()) }.into())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saying(text: &'static str) -> impl Fn(&str) -> Result<Vec<String>, AskError> {
        move |_| Ok(text.lines().map(str::to_owned).collect())
    }

    #[test]
    fn a_tool_gets_its_own_line_of_the_report_or_the_shared_one() {
        let steps = [Adjustment::scale(Register::steps(1, b'E', None), 2.0)];
        let own = saying("echo: M92 X80 Y80 Z400\necho: M92 T0 E93\necho: M92 T1 E400\necho: M92 T2 E7");
        assert_eq!(revise(&steps, &own).unwrap()[0].change().new, "E800");
        let shared = &revise(&steps, &saying("echo:  M92 X80 Y80 Z400 E93")).unwrap()[0];
        assert_eq!((shared.change().new.as_str(), shared.register.selector), ("E186", None));
    }

    #[test]
    fn a_printer_that_does_not_take_a_value_is_found_out() {
        let deaf = saying("echo:echo:  M218 T1 X10.00 Y0.00 Z0.000\necho:EEPROM disabled");
        let revisions = revise(&[Adjustment::offset(1, DVec3::X * 0.25)], &deaf).unwrap();
        assert!(write(&revisions, &deaf).unwrap_err().to_string().contains("sent X10.25 Y0 Z0, but holds X10 "));
        assert!(revise(&[Adjustment::offset(2, DVec3::X)], &deaf).is_err() && store(&deaf).is_err());
    }
}
