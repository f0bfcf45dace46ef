//! Small damage to a sample: to its bytes, its words, its numbers and its lines.

use std::ops::Range;

use fastrand::Rng;

const MOST_BYTES: usize = 1 << 17;
const NUMBERS: &str = "0 1 2 3 -1 -0 0.0001 0.5 63 64 255 256 360 999 65535 65536 999999 -999999 2147483647 \
    4294967295 4294967296 9223372036854775807 18446744073709551615 1e-320 1e-9 1e9 1e38 1e308 -1e308 nan inf 1,5 . -";
const MARKS: [&str; 24] = [
    "(", ")", "[", "]", "{", "}", "<", ">", "\"", "'", "\\", "/", ";", ":", "=", "*", "&", "%", " ", "\n", "\r", "\0",
    "é", "İ",
];

pub fn mutant(sample: &[u8], samples: &[Vec<u8>], random: &mut Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..[1, 1, 1, 2, 2, 3, 5, 8][random.usize(..8)] {
        let other = &samples[random.usize(..samples.len())];
        let (range, new) = damage(&bytes, other, random);
        bytes.splice(range, new);
        bytes.truncate(MOST_BYTES);
    }
    bytes
}

/// A range, and what takes its place.
fn damage(bytes: &[u8], other: &[u8], random: &mut Rng) -> (Range<usize>, Vec<u8>) {
    let at = random.usize(..=bytes.len());
    let some = |count: usize| at..bytes.len().min(at + count);
    let in_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    let in_line = |byte: u8| byte != b'\n';
    let in_number = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'.' | b'-');
    let other_at = random.usize(..=other.len());
    match random.u8(..16) {
        0 => (some(1), vec![random.u8(..)]),
        1 => (some(4), [0, 1, 0x7f80_0000, 0x7f7f_ffff, u32::MAX][random.usize(..5)].to_le_bytes().into()),
        2 => (some(random.usize(1..20)), Vec::new()),
        3 => (at..bytes.len(), Vec::new()),
        4 | 5 => (some(random.usize(..2)), MARKS[random.usize(..MARKS.len())].into()),
        6 => (at..at, bytes[some(random.usize(1..40))].repeat([1, 2, 70, 600][random.usize(..4)])),
        7 | 8 => (run_at(bytes, at, in_word), other[run_at(other, other_at, in_word)].into()),
        9 => (run_at(bytes, at, in_line), Vec::new()),
        10 | 11 => {
            let end = run_at(bytes, at, in_line).end;
            (end..end, [b"\n", &other[run_at(other, other_at, in_line)]].concat())
        }
        _ => {
            let digit = bytes[at..].iter().position(u8::is_ascii_digit).map_or(at, |ahead| at + ahead);
            let numbers: Vec<&str> = NUMBERS.split(' ').collect();
            (run_at(bytes, digit, in_number), numbers[random.usize(..numbers.len())].into())
        }
    }
}

fn run_at(bytes: &[u8], at: usize, belongs: impl Fn(u8) -> bool) -> Range<usize> {
    let before = bytes[..at].iter().rev().take_while(|byte| belongs(**byte)).count();
    at - before..at + bytes[at..].iter().take_while(|byte| belongs(**byte)).count()
}
