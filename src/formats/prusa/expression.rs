//! The numeric part of PrusaSlicer's macro language. Anything else in an expression makes it unknown.

use super::ini::{Config, nth};
use crate::formats::text;

/// Bounds the depth of the descent as well.
const MAX_LENGTH: usize = 300;

type Operator = (&'static str, fn(f64, f64) -> f64);

/// From the loosest to the tightest. Truth is 1 or 0.
const LEVELS: [&[Operator]; 5] = [
    &[("or ", |a, b| (a != 0.0 || b != 0.0).into()), ("||", |a, b| (a != 0.0 || b != 0.0).into())],
    &[("and ", |a, b| (a != 0.0 && b != 0.0).into()), ("&&", |a, b| (a != 0.0 && b != 0.0).into())],
    &[
        ("==", |a, b| (a == b).into()),
        ("!=", |a, b| (a != b).into()),
        ("<=", |a, b| (a <= b).into()),
        (">=", |a, b| (a >= b).into()),
        ("<", |a, b| (a < b).into()),
        (">", |a, b| (a > b).into()),
    ],
    &[("+", |a, b| a + b), ("-", |a, b| a - b)],
    &[("*", |a, b| a * b), ("/", |a, b| a / b)],
];

/// The value of an expression over the config's numbers.
pub fn evaluate(expression: &str, config: &Config) -> Option<f64> {
    let mut parser = Parser { rest: Some(expression).filter(|text| text.len() <= MAX_LENGTH)?, config };
    parser.level(0).filter(|value| value.is_finite() && parser.rest.trim().is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    config: &'a Config,
}

impl Parser<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn level(&mut self, level: usize) -> Option<f64> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut value = self.level(level + 1)?;
        while let Some((_, operate)) = operators.iter().find(|(token, _)| self.take(token)) {
            value = operate(value, self.level(level + 1)?);
        }
        Some(value)
    }

    fn enclosed(&mut self, closing: &str) -> Option<f64> {
        self.level(0).filter(|_| self.take(closing))
    }

    fn operand(&mut self) -> Option<f64> {
        if self.take("-") {
            return Some(-self.operand()?);
        } else if self.take("not ") || self.take("!") {
            return Some((self.operand()? == 0.0).into());
        } else if self.take("(") {
            return self.enclosed(")");
        } else if self.take("min(") {
            return Some(self.enclosed(",")?.min(self.enclosed(")")?));
        } else if self.take("max(") {
            return Some(self.enclosed(",")?.max(self.enclosed(")")?));
        }
        let rest = self.rest.trim_start();
        let (word, after) = rest.split_at(
            rest.find(|letter: char| !letter.is_ascii_alphanumeric() && !"_.".contains(letter)).unwrap_or(rest.len()),
        );
        self.rest = after;
        let place = if self.take("[") { self.enclosed("]")? as usize } else { 0 };
        text::number(word).or_else(|| self.variable(word, place))
    }

    fn variable(&self, name: &str, place: usize) -> Option<f64> {
        let has_one_tool = || self.config.peek("nozzle_diameter").is_none_or(|list| !list.contains(','));
        if ["initial_tool", "initial_extruder", "current_extruder"].contains(&name) {
            return has_one_tool().then_some(0.0);
        }
        // The older form of an index is a suffix, as in `temperature_1`.
        let suffixed =
            || name.rsplit_once('_').and_then(|(name, place)| nth(self.config.peek(name)?, place.parse().ok()?));
        text::number(self.config.peek(name).and_then(|list| nth(list, place)).or_else(suffixed)?)
    }
}
