//! Translates PrusaSlicer's custom G-code. A line that cannot be translated becomes a comment, and is reported.

use super::expression::evaluate;
use super::ini::Config;

/// PrusaSlicer's variables that Inlay has placeholders for, so that they follow the material and the layer.
const PLACEHOLDERS: [(&str, &str); 5] = [
    ("first_layer_temperature", "first_layer_temp_c"),
    ("temperature", "nozzle_temp_c"),
    ("first_layer_bed_temperature", "bed_temp_c"),
    ("bed_temperature", "bed_temp_c"),
    ("layer_z", "z"),
];

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    /// No branch of this `if` has been taken yet.
    Waiting,
    Passed,
    /// Its condition cannot be worked out.
    Unknown,
}

pub struct Translation {
    pub script: String,
    pub dropped_lines: Vec<String>,
}

pub fn translate(stored: &str, config: &Config) -> Translation {
    let mut translator = Translator { config, branches: Vec::new() };
    let (mut lines, mut dropped_lines) = (Vec::new(), Vec::new());
    for line in unescape(stored).lines().map(str::trim) {
        match translator.line(line) {
            Some(translated) => lines.extend(Some(translated.trim().to_owned()).filter(|line| !line.is_empty())),
            None if line.is_empty() => {}
            None => {
                lines.push(format!("; not translated: {line}"));
                dropped_lines.push(line.to_owned());
            }
        }
    }
    Translation { script: lines.join("\n"), dropped_lines }
}

fn unescape(stored: &str) -> String {
    let quoted = stored.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let mut letters = quoted.unwrap_or(stored).chars();
    let next = || match letters.next()? {
        '\\' => letters.next().map(|letter| if "nr".contains(letter) { '\n' } else { letter }),
        letter => Some(letter),
    };
    std::iter::from_fn(next).collect()
}

struct Translator<'a> {
    config: &'a Config,
    branches: Vec<Branch>,
}

impl Translator<'_> {
    fn line(&mut self, mut rest: &str) -> Option<String> {
        let (mut out, mut is_whole) = (String::new(), true);
        while !rest.is_empty() {
            let closing = if rest.starts_with('{') { '}' } else { ']' };
            let enclosed = rest.strip_prefix(['{', '[']).and_then(|inside| inside.split_once(closing));
            let (piece, after) = match enclosed {
                Some((inside, after)) if closing == '}' && self.follow_branch(inside.trim()) => {
                    (Some(String::new()), after)
                }
                // In a comment, what cannot be filled in does no harm.
                Some((inside, after)) => {
                    (self.value(inside.trim()).or_else(|| out.contains(';').then(|| inside.into())), after)
                }
                None => {
                    let (text, after) = rest.split_at(
                        rest.char_indices()
                            .skip(1)
                            .find(|(_, letter)| "{[".contains(*letter))
                            .map_or(rest.len(), |(at, _)| at),
                    );
                    (Some(text.to_owned()).filter(|text| !text.starts_with('{')), after)
                }
            };
            rest = after;
            if !self.branches.iter().any(|branch| matches!(branch, Branch::Waiting | Branch::Passed)) {
                is_whole &=
                    piece.as_ref().is_some_and(|piece| piece.is_empty() || !self.branches.contains(&Branch::Unknown));
                out.extend(piece);
            }
        }
        is_whole.then_some(out)
    }

    /// Returns whether the text is an `if`, `elsif`, `else` or `endif`.
    fn follow_branch(&mut self, text: &str) -> bool {
        let (word, condition) = text.split_at(text.find([' ', '(', '!']).unwrap_or(text.len()));
        let judge = |condition| match evaluate(condition, self.config) {
            Some(0.0) => Branch::Waiting,
            Some(_) => Branch::Taken,
            None => Branch::Unknown,
        };
        match (word, self.branches.last_mut()) {
            ("if", _) => self.branches.push(judge(condition)),
            ("elsif", Some(branch @ Branch::Waiting)) => *branch = judge(condition),
            ("else", Some(branch @ Branch::Waiting)) => *branch = Branch::Taken,
            ("elsif" | "else", Some(branch @ Branch::Taken)) => *branch = Branch::Passed,
            ("elsif" | "else", _) => {}
            ("endif", _) => drop(self.branches.pop()),
            _ => return false,
        }
        true
    }

    fn value(&self, expression: &str) -> Option<String> {
        let has_one_tool = evaluate("initial_tool", self.config).is_some();
        let indexes =
            ["[initial_tool]", "[initial_extruder]", "[current_extruder]", if has_one_tool { "[0]" } else { "" }];
        let name = indexes.iter().fold(expression, |name, index| name.trim_end_matches(index));
        match PLACEHOLDERS.iter().find(|(theirs, _)| *theirs == name) {
            Some((_, ours)) => Some(format!("{{{ours}}}")),
            None => evaluate(expression, self.config).map(|number| ((number * 1e5).round() / 1e5).to_string()),
        }
    }
}
