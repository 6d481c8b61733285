//! Numbers as text, to 13 significant digits, without the cost of the standard formatter.

use isograde_core::math::brief;

/// Significant digits. They make at most 20 characters, which is all that CalculiX reads of a
/// number.
const DIGITS: i32 = 13;
/// Up to here, powers of ten are exact.
const EXACT_POWERS: usize = 23;
/// A scaled value is good to a thousandth. This near to a half it might round either way, and is
/// left to the standard formatter.
const TIE_MARGIN: f64 = 0.01;

const POWERS: [f64; EXACT_POWERS] = {
    let mut powers = [1.0; EXACT_POWERS];
    let mut index = 1;
    while index < EXACT_POWERS {
        powers[index] = 10.0 * powers[index - 1];
        index += 1;
    }
    powers
};

pub fn number(value: f64) -> String {
    brief(value, DIGITS as usize)
}

/// Appends what [`number`] gives.
pub fn push_number(text: &mut Vec<u8>, value: f64) {
    let Some((significand, exponent)) = decimal(value.abs()) else {
        return text.extend_from_slice(number(value).as_bytes());
    };
    let mut buffer = itoa::Buffer::new();
    let all = buffer.format(significand).as_bytes();
    let used = all.iter().rposition(|digit| *digit != b'0').map_or(1, |last| last + 1);
    if value < 0.0 {
        text.push(b'-');
    }
    let is_plain = (-4..9).contains(&exponent);
    if is_plain && exponent < 0 {
        text.extend_from_slice(&b"0.000"[..(1 - exponent) as usize]);
        return text.extend_from_slice(&all[..used]);
    }
    let whole = if is_plain { exponent as usize + 1 } else { 1 };
    text.extend_from_slice(&all[..whole]);
    if used > whole {
        text.push(b'.');
        text.extend_from_slice(&all[whole..used]);
    }
    if !is_plain {
        text.push(b'e');
        text.extend_from_slice(itoa::Buffer::new().format(exponent).as_bytes());
    }
}

/// A magnitude's significant digits as an integer, and the power of ten of the first. `None` if it
/// is zero, out of the range of exact powers, or too near a tie in rounding.
fn decimal(size: f64) -> Option<(u64, i32)> {
    let binary = (size.to_bits() >> 52) as i32 - 1023;
    // 1233 / 4096 is the logarithm of 2, so this is the exponent or one less.
    let guess = (binary * 1233) >> 12;
    let limit = POWERS[DIGITS as usize];
    for exponent in [guess, guess + 1] {
        let scaled = size * POWERS.get(usize::try_from(DIGITS - 1 - exponent).ok()?)?;
        if scaled < limit {
            let rounded = (scaled + 0.5) as u64;
            let is_clear = (scaled - rounded as f64).abs() < 0.5 - TIE_MARGIN;
            let is_in_range = scaled >= limit / 10.0 && (rounded as f64) < limit;
            return (is_clear && is_in_range).then_some((rounded, exponent));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_formatter() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut values = vec![0.0, -0.0, 0.999_999_999_999_96, f64::NAN, f64::INFINITY, 5e-324];
        for exponent in -14..16 {
            let power = 10f64.powi(exponent);
            values.extend([power, power.next_down(), power.next_up(), -2.5 * power]);
            values.extend((0..2000).map(|_| (random.f64() - 0.5) * power));
        }
        for value in values {
            let mut text = Vec::new();
            push_number(&mut text, value);
            assert_eq!(String::from_utf8(text).unwrap(), number(value));
        }
    }
}
