//! Integers and durations.

/// Parses decimal, `%17` or `0o17` octal, or `0x1F` hexadecimal, with an optional sign.
pub fn parse_integer(text: &str) -> Result<i64, String> {
    let lower = text.trim().to_ascii_lowercase().replace('_', "");
    let (sign, unsigned) = match lower.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, lower.strip_prefix('+').unwrap_or(&lower)),
    };
    let (radix, digits) = [("0x", 16), ("0o", 8), ("%", 8)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((radix, unsigned.strip_prefix(prefix)?)))
        .unwrap_or((10, unsigned));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(format!(
            "`{text}` is not a number; write decimal (15), octal (%17 or 0o17) or hex (0xF)"
        ));
    }
    i128::from_str_radix(digits, radix)
        .ok()
        .and_then(|magnitude| i64::try_from(sign * magnitude).ok())
        .ok_or_else(|| format!("`{text}` is too large for 64 bits"))
}

/// Parses `250ns`, `40us`, `1.5ms`, `10s`, `2m` or `1h` into nanoseconds, exactly.
pub fn parse_duration_ns(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let split = lower.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(lower.len());
    let (number, unit) = lower.split_at(split);
    let bad = || {
        format!("`{text}` is not a duration; write a number and ns, us, ms, s, m or h, as in 1.5ms")
    };
    let unit_ns: u128 = match unit.trim() {
        "ns" => 1,
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => 1_000_000_000,
        "m" | "min" => 60_000_000_000,
        "h" => 3_600_000_000_000,
        "" if number == "0" => 0,
        _ => return Err(bad()),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u64 = format!("{whole}{fraction}").parse().map_err(|_| bad())?;
    let scale = 10u128.checked_pow(fraction.len() as u32).ok_or_else(bad)?;
    let scaled = u128::from(digits) * unit_ns;
    if !scaled.is_multiple_of(scale) {
        return Err(format!("`{text}` is not a whole number of nanoseconds"));
    }
    u64::try_from(scaled / scale).map_err(|_| format!("`{text}` is too long a time"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_in_every_radix() {
        for (text, value) in [("15", 15), ("%17", 15), ("0O17", 15), ("0xf", 15), ("-%17", -15)] {
            assert_eq!(parse_integer(text), Ok(value));
        }
        for text in ["", "%8", "0x", "--1", "1.0", "99999999999999999999"] {
            assert!(parse_integer(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations_are_exact() {
        for (text, ns) in [("250ns", 250), ("1.5MS", 1_500_000), ("2m", 120_000_000_000), ("0", 0)]
        {
            assert_eq!(parse_duration_ns(text), Ok(ns));
        }
        for text in ["5", "ms", "-1s", "1.2.3s", "0.5ns", "9999999999h"] {
            assert!(parse_duration_ns(text).is_err(), "{text}");
        }
    }
}
