//! Asking Marlin and its forks. Each question is a command that only reports, and one that a build lacks does nothing.

use std::collections::BTreeSet;

use glam::DVec3;

use super::report::{FirmwareReport, MotionReport, number};
use super::{Answers, Questionnaire};
use crate::gcode::{Code, Dialect, Line, MOST_TOOLS};
use crate::host::{JobNeeds, PrinterStatus};
use crate::settings::Firmware;

pub(super) static BARE_COMMANDS: Questionnaire = Questionnaire { questions, read, clamps_targets: true };

/// Prusa's firmware counts one extruder even with a filament changer, and takes any target.
pub(super) static SETTINGS_ONLY: Questionnaire =
    Questionnaire { questions: settings_questions, read: read_settings, clamps_targets: false };

fn settings_questions(needs: Option<&JobNeeds>, _: &PrinterStatus) -> Vec<String> {
    let asked = [("M503", needs.is_none()), ("M114", needs.is_some_and(|needs| !needs.axes.is_empty()))];
    asked.into_iter().filter(|(_, is_wanted)| *is_wanted).map(|(question, _)| question.into()).collect()
}

fn questions(needs: Option<&JobNeeds>, status: &PrinterStatus) -> Vec<String> {
    let mut questions = settings_questions(needs, status);
    questions.extend(needs.is_none_or(|needs| needs.extent().is_some()).then(|| "M211".into()));
    questions.extend(needs.is_some_and(|needs| needs.own_steps.is_some()).then(|| "M92".into()));
    questions
}

fn settings<'a>(answers: &Answers<'a>) -> impl Iterator<Item = Line<'a>> + use<'a> {
    answers.replies.iter().map(|reply| Line::parse(reply.trim_start_matches("echo:").trim()))
}

fn read_settings(answers: &Answers, report: &mut FirmwareReport) {
    let value =
        |code, letter| settings(answers).filter(|line| line.code == Code::M(code)).find_map(|line| line.get(letter));
    report.motion = MotionReport {
        max_speed_mm_per_s: value(203, b'X'),
        max_z_speed_mm_per_s: value(203, b'Z'),
        acceleration_mm_per_s2: value(204, b'P'),
        z_acceleration_mm_per_s2: value(201, b'Z'),
        jerk_mm_per_s: value(205, b'X'),
    };
    report.offsets_mm.clone_from(&answers.identity.offsets_mm);
    if !answers.identity.adapts_to_jobs {
        report.axes = answers.replies.iter().find_map(|reply| axes(reply));
        report.missing_pauses = foreign_pauses(answers.identity.dialect());
    }
}

fn read(answers: &Answers, report: &mut FirmwareReport) {
    let identity = answers.identity;
    read_settings(answers, report);
    if identity.counts_extruders && !identity.adapts_to_jobs {
        report.tools = Some((0..identity.extruders.clamp(1, MOST_TOOLS)).collect());
    }
    report.has_arcs = identity.states("ARCS");
    // Nothing tells of M0 and M600. Where one turns out to be unknown, the host pauses in its place.
    report.missing_pauses.extend((identity.states("SDCARD") == Some(false)).then(|| "M25".into()));
    report.set_travel(corner(answers.replies, "Min:").zip(corner(answers.replies, "Max:")));
    let is_off = |reply: &String| reply.contains("M211 S0") || reply.to_lowercase().contains("endstops: off");
    report.ignores_travel = answers.replies.iter().any(is_off);
    // With distinct factors, each extruder has a line of its own.
    let feed_steps = settings(answers).find(|line| line.code == Code::M(92) && line.has(b'E'));
    report.shares_e_steps = feed_steps.map(|line| !line.has(b'T'));
}

/// The commands that pause other firmwares, and no build of this one.
pub(super) fn foreign_pauses(dialect: &Dialect) -> BTreeSet<String> {
    let all = Firmware::all().flat_map(|firmware| Dialect::of(firmware).pausing.commands);
    all.filter(|command| !dialect.pausing.commands.contains(command)).map(ToString::to_string).collect()
}

/// The letters in an answer to `M114`. Those after `Count` name motors, which on a CoreXY are A and B.
fn axes(reply: &str) -> Option<BTreeSet<char>> {
    let place = reply.starts_with("X:").then(|| reply.split("Count").next())??;
    Some(place.split(':').filter_map(|before| before.chars().last()).filter(char::is_ascii_uppercase).collect())
}

/// A corner of the soft endstops, as `M211` reports them.
fn corner(replies: &[String], mark: &str) -> Option<DVec3> {
    let mut words = replies.iter().find_map(|reply| reply.split_once(mark))?.1.split_whitespace();
    let mut next = |axis: char| number(words.next()?.strip_prefix(axis)?.trim_start_matches(':'));
    Some(DVec3::new(next('X')?, next('Y')?, next('Z')?))
}
