//! One line of G-code, split into its command, its words and its comment.

use std::borrow::Cow;

/// No machine has a coordinate or a rate this large; refusing it keeps all later arithmetic finite.
const LARGEST_VALUE: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// Nothing but a comment or white space.
    Blank,
    G(u16),
    M(u16),
    T(u16),
    /// A macro, a command with a subcode, or text that is no G-code.
    Other,
}

impl Code {
    /// Whether free text follows the command, in which brackets and letter case are kept.
    fn takes_text(self) -> bool {
        matches!(self, Self::M(0 | 1 | 23 | 28 | 30 | 32 | 33 | 117 | 118 | 928) | Self::Other)
    }
}

#[derive(Clone, Debug)]
pub struct Line<'a> {
    pub code: Code,
    /// What follows `;`, or a comment in brackets that opens the line, with its brackets.
    pub comment: &'a str,
    /// A number had a decimal comma. It is read as meant, but firmware stops at the comma.
    pub has_comma: bool,
    /// From the code to the comment, without line number and checksum.
    body: &'a str,
    /// One bit a letter, from A.
    present: u32,
    valued: u32,
    values: [f64; 26],
}

impl<'a> Line<'a> {
    pub fn parse(text: &'a str) -> Self {
        let (body, comment) = split_comment(text);
        let body = without_frame(body);
        let (code, words_from) = read_code(body.as_bytes());
        let mut line = Self { code, comment, has_comma: false, body, present: 0, valued: 0, values: [0.0; 26] };
        if !code.takes_text() {
            line.read_words(&body.as_bytes()[words_from..]);
        }
        line
    }

    /// The number after an upper-case letter.
    pub fn get(&self, letter: u8) -> Option<f64> {
        (self.valued & bit(letter) != 0).then(|| self.values[usize::from(letter - b'A')])
    }

    /// Whether an upper-case letter appears, with or without a number.
    pub fn has(&self, letter: u8) -> bool {
        self.present & bit(letter) != 0
    }

    /// A word that counts something, such as a tool. Negative numbers count nothing.
    pub fn index(&self, letter: u8) -> Option<usize> {
        self.get(letter).filter(|value| *value >= 0.0).map(|value| value as usize)
    }

    /// Whatever follows the code, such as the message of `M117`.
    pub fn argument(&self) -> &'a str {
        self.body[read_code(self.body.as_bytes()).1..].trim_ascii_start()
    }

    /// The command as firmware wants it: no comments, and upper case outside free text.
    pub fn command(&self) -> Cow<'a, str> {
        if self.code.takes_text() {
            return match self.body.strip_prefix('m').filter(|_| self.code != Code::Other) {
                Some(rest) => format!("M{rest}").into(),
                None => self.body.into(),
            };
        }
        if !self.body.bytes().any(|byte| byte == b'(' || byte.is_ascii_lowercase()) {
            return self.body.into();
        }
        // Names keep their case: `M486 AMy part`, `M862.3 P "MK3S"`.
        let fold = self.body.starts_with(|first: char| first.is_ascii_lowercase()) || matches!(self.code, Code::G(_));
        let (mut in_comment, mut in_quotes) = (false, false);
        let mut command = String::with_capacity(self.body.len());
        for letter in self.body.chars() {
            match letter {
                '(' if !in_quotes => in_comment = true,
                ')' if in_comment => in_comment = false,
                _ if in_comment => {}
                _ => {
                    in_quotes ^= letter == '"';
                    command.push(if fold && !in_quotes { letter.to_ascii_uppercase() } else { letter });
                }
            }
        }
        command.truncate(command.trim_end().len());
        command.into()
    }

    fn read_words(&mut self, bytes: &[u8]) {
        let mut at = 0;
        while at < bytes.len() {
            let letter = bytes[at].to_ascii_uppercase();
            at += 1;
            if letter.is_ascii_uppercase() {
                self.present |= bit(letter);
                if let Some(number) = read_number(&bytes[at..]) {
                    at += number.length;
                    self.has_comma |= number.has_comma;
                    self.valued |= bit(letter);
                    self.values[usize::from(letter - b'A')] = number.value;
                }
            } else if letter == b'(' || letter == b'"' {
                let closing = if letter == b'(' { b')' } else { b'"' };
                at = memchr::memchr(closing, &bytes[at..]).map_or(bytes.len(), |end| at + end + 1);
            }
        }
    }
}

fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

fn split_comment(text: &str) -> (&str, &str) {
    let mut text = text.trim_ascii();
    if text.starts_with('(') {
        // Skeinforge nests brackets, so a line that ends with one is a comment as a whole.
        match text.split_once(')').map(|(_, rest)| rest.trim_ascii_start()) {
            Some(rest) if !matches!(read_code(rest.as_bytes()).0, Code::Blank | Code::Other) => text = rest,
            _ => return ("", text),
        }
    }
    match memchr::memchr(b';', text.as_bytes()) {
        Some(at) => (text[..at].trim_ascii_end(), &text[at + 1..]),
        None => (text, ""),
    }
}

/// Drops a line number and its checksum.
fn without_frame(body: &str) -> &str {
    let [b'N' | b'n', b'0'..=b'9' | b'-', ..] = body.as_bytes() else { return body };
    let rest = body[2..].trim_start_matches(|digit: char| digit.is_ascii_digit());
    let checked = rest.rsplit_once('*').filter(|(_, sum)| sum.bytes().all(|digit| digit.is_ascii_digit()));
    checked.map_or(rest, |(command, _)| command).trim_ascii()
}

/// The code, and where its words start.
fn read_code(bytes: &[u8]) -> (Code, usize) {
    let Some(letter) = bytes.first() else { return (Code::Blank, 0) };
    let (mut number, mut end) = (0_u32, 1);
    while end < bytes.len().min(6) && bytes[end].is_ascii_digit() {
        number = number * 10 + u32::from(bytes[end] - b'0');
        end += 1;
    }
    let whole = end > 1 && !matches!(bytes.get(end), Some(b'0'..=b'9' | b'.' | b'_'));
    match (letter.to_ascii_uppercase(), u16::try_from(number)) {
        (b'G', Ok(number)) if whole => (Code::G(number), end),
        (b'M', Ok(number)) if whole => (Code::M(number), end),
        (b'T', Ok(number)) if whole => (Code::T(number), end),
        _ => (Code::Other, 0),
    }
}

struct Number {
    value: f64,
    length: usize,
    has_comma: bool,
}

/// A decimal without an exponent, since firmware reads `X1E2` as two words.
fn read_number(bytes: &[u8]) -> Option<Number> {
    let mut at = 0;
    while at < bytes.len() && bytes[at] == b' ' {
        at += 1;
    }
    let negative = bytes.get(at) == Some(&b'-');
    at += usize::from(matches!(bytes.get(at), Some(b'-' | b'+')));
    let (mut digits, mut scale, mut any, mut in_fraction, mut has_comma) = (0.0, 1.0, false, false, false);
    while at < bytes.len() {
        match bytes[at] {
            b'0'..=b'9' if scale >= 1e12 => {}
            digit @ b'0'..=b'9' => {
                digits = digits * 10.0 + f64::from(digit - b'0');
                scale *= if in_fraction { 10.0 } else { 1.0 };
                any = true;
            }
            b'.' if !in_fraction => in_fraction = true,
            b',' if !in_fraction && bytes.get(at + 1).is_some_and(u8::is_ascii_digit) => {
                (in_fraction, has_comma) = (true, true);
            }
            _ => break,
        }
        at += 1;
    }
    let size = (digits / scale).min(LARGEST_VALUE);
    any.then_some(Number { value: if negative { -size } else { size }, length: at, has_comma })
}

/// The lines of a text with their byte offsets. A line ends at LF, CRLF or a lone CR.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bytes = text.as_bytes();
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let rest = bytes.get(start..).filter(|rest| !rest.is_empty())?;
        let end = start + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        next = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
        Some((start, &text[start..end]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_read_however_they_are_spelt() {
        for text in ["G1 X10.5 Y-.25", "g01x10.5y-0.25", "N7 G1 X+10.5 (slow) Y -0.25*91", "(go) G1 X10,5 Y-0,25 ; X3"]
        {
            let line = Line::parse(text);
            assert_eq!((line.code, line.get(b'X'), line.get(b'Y')), (Code::G(1), Some(10.5), Some(-0.25)), "{text}");
            assert_eq!(line.has_comma, text.contains(','));
        }
    }

    #[test]
    fn an_exponent_is_a_feed() {
        let line = Line::parse("G1 X1E2");
        assert_eq!((line.get(b'X'), line.get(b'E')), (Some(1.0), Some(2.0)));
    }

    #[test]
    fn macros_and_subcodes_are_not_taken_for_commands() {
        for text in ["PRINT_START BED=60", "G92.1", "TIMELAPSE", "M1234567", "é"] {
            assert_eq!(Line::parse(text).code, Code::Other, "{text}");
        }
    }

    #[test]
    fn a_command_loses_its_comments_and_keeps_its_text() {
        for (text, command) in [
            ("M73 P4 (display progress)", "M73 P4"),
            ("  g1 x1 ; go", "G1 X1"),
            ("m117 Layer (two)", "M117 Layer (two)"),
            ("M486 AMy part", "M486 AMy part"),
            ("(<rotation> (6.1e-17+1j) )", ""),
            ("print_start BED=60", "print_start BED=60"),
        ] {
            assert_eq!(Line::parse(text).command(), command);
        }
    }

    #[test]
    fn every_line_ending_splits_alike() {
        let split = |text| lines(text).map(|(_, line)| line).collect::<Vec<_>>();
        for text in ["a\n\nb", "a\r\n\r\nb\r\n", "a\r\rb\r"] {
            assert_eq!(split(text), ["a", "", "b"]);
        }
    }

    #[test]
    fn random_text_gives_finite_words() {
        let alphabet: Vec<char> = "GMTNXYEgmn0123456789999.,-+*;()\" é".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..24)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let line = Line::parse(&text);
            assert!((b'A'..=b'Z').filter_map(|letter| line.get(letter)).all(f64::is_finite));
            assert!(line.command().len() <= text.len() && line.argument().len() <= text.len());
        }
    }
}
