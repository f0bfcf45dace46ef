//! Arithmetic in x, y and z, as people write it: `sqrt(x^2 + y^2) / 20`.

use glam::DVec3;

const LONGEST: usize = 500;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 8] = [
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("floor", f64::floor),
];
const BINARY: [(&str, Binary); 4] =
    [("min", f64::min), ("max", f64::max), ("hypot", f64::hypot), ("atan2", f64::atan2)];
/// Each with how tightly it binds.
const OPERATORS: [(char, u8, Binary); 5] = [
    ('+', 1, |a, b| a + b),
    ('-', 1, |a, b| a - b),
    ('*', 2, |a, b| a * b),
    ('/', 2, |a, b| a / b),
    ('^', 3, f64::powf),
];

#[derive(Clone, Debug)]
pub enum Formula {
    Number(f64),
    Axis(usize),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<[Formula; 2]>),
}

#[derive(Debug, thiserror::Error)]
pub enum FormulaError {
    #[error("it is over {LONGEST} characters long")]
    TooLong,
    /// Characters count from 1.
    #[error("{expected} should come at character {character}")]
    Syntax { expected: String, character: usize },
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        if text.len() > LONGEST {
            return Err(FormulaError::TooLong);
        }
        let lowered = text.to_ascii_lowercase();
        let mut parser = Parser { whole: &lowered, rest: &lowered };
        let formula = parser.sum(0)?;
        if parser.rest.trim().is_empty() { Ok(formula) } else { Err(parser.lacks("an operator")) }
    }

    pub fn at(&self, point: DVec3) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Axis(axis) => point[*axis],
            Self::Unary(function, argument) => function(argument.at(point)),
            Self::Binary(function, arguments) => function(arguments[0].at(point), arguments[1].at(point)),
        }
    }
}

struct Parser<'a> {
    whole: &'a str,
    rest: &'a str,
}

impl Parser<'_> {
    fn lacks(&self, what: &str) -> FormulaError {
        let done = self.whole.len() - self.rest.trim_start().len();
        FormulaError::Syntax { expected: what.into(), character: self.whole[..done].chars().count() + 1 }
    }

    fn takes(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    /// An argument and the sign that ends it.
    fn up_to(&mut self, sign: char) -> Result<Formula, FormulaError> {
        let formula = self.sum(0)?;
        if self.takes(sign) { Ok(formula) } else { Err(self.lacks(&format!("`{sign}`"))) }
    }

    /// Takes operators that bind more tightly than `above`.
    fn sum(&mut self, above: u8) -> Result<Formula, FormulaError> {
        let mut left = self.term()?;
        while let Some((sign, binds, function)) =
            OPERATORS.into_iter().find(|(sign, binds, _)| *binds > above && self.takes(*sign))
        {
            left = Formula::Binary(function, Box::new([left, self.sum(binds - u8::from(sign == '^'))?]));
        }
        Ok(left)
    }

    fn term(&mut self) -> Result<Formula, FormulaError> {
        if self.takes('-') {
            return Ok(Formula::Unary(|value| -value, Box::new(self.sum(2)?)));
        }
        if self.takes('(') {
            return self.up_to(')');
        }
        let (unknown, rest) = (self.lacks("a number, x, y, z or a function"), self.rest.trim_start());
        let (word, after) = rest
            .split_at(rest.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.').unwrap_or(rest.len()));
        self.rest = after;
        if let Some(&(_, function)) = UNARY.iter().find(|(name, _)| *name == word && self.takes('(')) {
            return Ok(Formula::Unary(function, Box::new(self.up_to(')')?)));
        }
        if let Some(&(_, function)) = BINARY.iter().find(|(name, _)| *name == word && self.takes('(')) {
            return Ok(Formula::Binary(function, Box::new([self.up_to(',')?, self.up_to(')')?])));
        }
        let axis = ["x", "y", "z"].iter().position(|name| *name == word).map(Formula::Axis);
        let number = if word == "pi" { Some(std::f64::consts::PI) } else { word.parse().ok() };
        axis.or(number.filter(|number| number.is_finite()).map(Formula::Number)).ok_or(unknown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_bind_as_in_school_and_a_fault_is_named_with_its_place() {
        let cases = [
            ("1 + 2*3", 7.0),
            ("-X^2", -9.0),
            ("2^3^2", 512.0),
            ("8/4/2 - 1 - 1", -1.0),
            ("hypot(x, y) / max(1, z)", 2.5),
            ("2*-z", -4.0),
        ];
        for (text, value) in cases {
            assert_eq!(Formula::parse(text).unwrap().at(DVec3::new(3.0, 4.0, 2.0)), value, "{text}");
        }
        for (text, place) in [("x +", 4), ("sin(x", 6), ("x y", 3), ("2 * é", 5), ("min(x)", 6), ("", 1), ("inf", 1)] {
            assert!(Formula::parse(text).unwrap_err().to_string().ends_with(&format!("character {place}")), "{text}");
        }
    }

    proptest::proptest! {
        #[test]
        fn no_text_panics(text in "[xyz0-9().,^*/+ é-]{0,40}|(sin|min|\\(|x|,|\\)){0,20}") {
            Formula::parse(&text).map(|formula| formula.at(DVec3::ONE)).ok();
        }
    }
}
