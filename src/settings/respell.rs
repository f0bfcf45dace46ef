//! Brings a preset, as someone typed it, to strict JSON with lower-case keys. Lines and columns stay where they are.

/// Text in quotes is left alone unless it is a key. A comma becomes a point only within a key's own number, where JSON
/// could not have one; in a list it separates.
pub fn as_json(typed: &str) -> String {
    let (mut json, mut rest) = (String::with_capacity(typed.len()), typed);
    while !rest.is_empty() {
        let (bare, quoted) = rest.split_at(rest.find('"').unwrap_or(rest.len()));
        json += &with_point(bare).to_ascii_lowercase();
        let (text, after) = quoted.split_at(quoted_length(quoted));
        json += &if after.trim_start().starts_with(':') { text.to_ascii_lowercase() } else { text.into() };
        rest = after;
    }
    json
}

/// Takes what stands between two texts in quotes.
fn with_point(bare: &str) -> String {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_whole = |before: &str| {
        let number = before.trim_start().strip_prefix(':').map(|number| number.trim_start().trim_start_matches('-'));
        number.is_some_and(|digits| !digits.is_empty() && digits.chars().all(is_digit))
    };
    match bare.split_once(',') {
        Some((before, after)) if is_whole(before) && after.starts_with(is_digit) => format!("{before}.{after}"),
        _ => bare.into(),
    }
}

/// Up to and with the closing quote, or all of it if there is none.
fn quoted_length(quoted: &str) -> usize {
    let mut is_escaped = false;
    let closes = |byte: u8| {
        let was_escaped = is_escaped;
        is_escaped = byte == b'\\' && !was_escaped;
        byte == b'"' && !was_escaped
    };
    quoted.bytes().skip(1).position(closes).map_or(quoted.len(), |place| place + 2)
}

#[cfg(test)]
mod tests {
    use super::as_json;
    use crate::settings::Machine;
    use crate::settings::presets::{Preset, from_json};

    #[test]
    fn only_keys_bare_words_and_a_keys_own_number_change() {
        assert_eq!(
            as_json(r#"{"Name": "A \": 1,5 É\\", "X_mm" : -0,25,"At": [1,5],"N": 3,"On": TRUE} "cut"#),
            r#"{"name": "A \": 1,5 É\\", "x_mm" : -0.25,"at": [1,5],"n": 3,"on": true} "cut"#
        );
    }

    #[test]
    fn every_machine_reads_the_same_in_capitals_and_with_decimal_commas() {
        for (name, clean) in Machine::BUILT_IN {
            assert_eq!(as_json(clean), *clean);
            let respell = |line: &str| match line.split_once("\": ") {
                Some((key, value)) if value.contains(['"', '[']) => format!("{}\": {value}\n", key.to_uppercase()),
                _ if line.contains("\": ") => line.to_uppercase().replace('.', ",") + "\n",
                _ => format!("{line}\n"),
            };
            let typed: String = clean.lines().map(respell).collect();
            assert_eq!(from_json::<Machine>(&typed, name).unwrap(), from_json::<Machine>(clean, name).unwrap());
        }
    }
}
