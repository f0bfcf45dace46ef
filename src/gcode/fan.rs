//! A part-cooling fan, as commands address it.

use super::{Code, Dialect, Line, MOST_TOOLS};
use crate::settings::Head;

/// A fan's duty runs from 0 to this.
pub const FULL_DUTY: f64 = 255.0;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fan {
    /// `M106` without `P`. Which fan that is depends on the firmware: see [`Dialect::fan_follows_tool`].
    Usual,
    Numbered(usize),
    /// A `fan_generic` of Klipper's.
    Named(String),
}

impl Fan {
    /// The fans that cool what a head lays.
    pub fn of_head(head: &Head, dialect: &Dialect) -> Vec<Self> {
        match (&head.fans[..], dialect.has_named_fans) {
            (_, true) if !head.fan_name.is_empty() => vec![Self::Named(head.fan_name.clone())],
            ([], _) | (_, true) => vec![Self::Usual],
            (numbers, false) => numbers.iter().map(|&number| Self::Numbered(number as usize)).collect(),
        }
    }

    /// The fan that a line sets, with its duty.
    pub fn set_by(line: &Line) -> Option<(Self, f64)> {
        let addressed = || line.index(b'P').map_or(Self::Usual, |number| Self::Numbered(number.min(MOST_TOOLS)));
        match line.code {
            Code::M(106) => Some((addressed(), line.get(b'S').unwrap_or(FULL_DUTY))),
            Code::M(107) => Some((addressed(), 0.0)),
            Code::Other => Self::set_by_name(&line.command()),
            _ => None,
        }
    }

    fn set_by_name(command: &str) -> Option<(Self, f64)> {
        let mut words = command.split_whitespace();
        words.next().filter(|word| word.eq_ignore_ascii_case("SET_FAN_SPEED"))?;
        let value = |key: &str| {
            let mut pairs = words.clone().filter_map(|word| word.split_once('='));
            pairs.find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
        };
        let share: f64 = value("SPEED")?.parse().ok().filter(|share| (0.0..=1.0).contains(share))?;
        Some((Self::Named(value("FAN")?.into()), share * FULL_DUTY))
    }

    pub fn command(&self, duty: f64) -> String {
        let rounded = |value: f64| (value * 1000.0).round() / 1000.0;
        match (self, duty > 0.0) {
            (Self::Usual, true) => format!("M106 S{}", rounded(duty)),
            (Self::Usual, false) => "M107".into(),
            (Self::Numbered(number), true) => format!("M106 P{number} S{}", rounded(duty)),
            // RepRapFirmware's M107 takes no P.
            (Self::Numbered(number), false) => format!("M106 P{number} S0"),
            (Self::Named(name), _) => format!("SET_FAN_SPEED FAN={name} SPEED={}", rounded(duty / FULL_DUTY)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_reads_back_as_its_fan_and_duty() {
        for fan in [Fan::Usual, Fan::Numbered(0), Fan::Numbered(2), Fan::Named("Left_1".into())] {
            for duty in [0.0, 51.0, FULL_DUTY] {
                assert_eq!(Fan::set_by(&Line::parse(&fan.command(duty))), Some((fan.clone(), duty)));
            }
        }
    }
}
