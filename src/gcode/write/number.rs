//! Writes decimal numbers quickly: with a dot, without an exponent, and without trailing zeros.

/// A value as a whole number of its last decimal place.
pub fn scaled(value: f64, decimals: u32) -> i64 {
    (value * f64::from(10_u32.pow(decimals)) + 0.5_f64.copysign(value)) as i64
}

/// Appends `units` of the last of so many decimal places.
pub fn push_scaled(text: &mut Vec<u8>, units: i64, mut decimals: u32) {
    let mut rest = units.unsigned_abs();
    while decimals > 0 && rest.is_multiple_of(10) {
        (rest, decimals) = (rest / 10, decimals - 1);
    }
    let mut digits = [0_u8; 24];
    let mut start = digits.len();
    let mut put = |byte: u8| {
        start -= 1;
        digits[start] = byte;
    };
    for _ in 0..decimals {
        put(b'0' + (rest % 10) as u8);
        rest /= 10;
    }
    if decimals > 0 {
        put(b'.');
    }
    loop {
        put(b'0' + (rest % 10) as u8);
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if units < 0 {
        put(b'-');
    }
    text.extend_from_slice(&digits[start..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_within_their_last_place() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (value, decimals) = ((random.f64() - 0.5) * 10_f64.powi(random.i32(-8..6)), random.u32(0..8));
            let mut text = Vec::new();
            push_scaled(&mut text, scaled(value, decimals), decimals);
            let text = String::from_utf8(text).unwrap();
            assert!((text.parse::<f64>().unwrap() - value).abs() <= 0.5001 * 0.1_f64.powi(decimals as i32), "{text}");
            assert!(!text.contains('e') && text != "-0" && !(text.contains('.') && text.ends_with('0')), "{text}");
        }
    }
}
