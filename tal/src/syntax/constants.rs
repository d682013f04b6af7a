//! The values of number and string tokens.

use t16_asm::Diagnostic;

use super::ast::Number;
use super::later_feature;
use crate::Outcome;
use crate::scan::Token;

const MOST_PLACES: usize = 19;

pub fn number(token: &Token) -> Outcome<Number> {
    let fault = |why: &str| Diagnostic::error(token.span, format!("`{}` {why}", token.text));
    let prefixes = [("%h", 16), ("0x", 16), ("%b", 2), ("0o", 8), ("%", 8)];
    let prefixed =
        prefixes.iter().find_map(|(p, radix)| Some((*radix, token.key.strip_prefix(p)?)));
    let (radix, rest) = prefixed.unwrap_or((10, &token.key));
    let is_digit = |c: char| c.is_digit(radix) || (c == '.' && radix == 10);
    let (digits, suffix) = rest.split_at(rest.find(|c| !is_digit(c)).unwrap_or(rest.len()));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if radix == 10 && suffix.starts_with(['e', 'l']) && !fraction.is_empty() {
        return Err(later_feature(token.span, "a REAL constant", "write a FIXED one, as in 1.5F"));
    }
    let value = u64::from_str_radix(&format!("{whole}{fraction}"), radix).ok();
    let up_to = |most: u64, why: &str| match value {
        Some(value) if value <= most => Ok(value as i64),
        _ => Err(fault(why)),
    };
    match (suffix.strip_prefix('%').unwrap_or(suffix), fraction.len()) {
        _ if whole.is_empty() => Err(fault("has no digits")),
        ("", 0) => up_to(
            0xFFFF,
            "is too large for an INT, which ends at 65535; an INT(32) constant ends in D",
        )
        .map(Number::Int),
        ("d", 0) => up_to(0xFFFF_FFFF, "is too large for an INT(32), which ends at 4294967295D")
            .map(Number::Int32),
        ("f", places @ 0..=MOST_PLACES) => {
            let most = if radix == 10 { i64::MAX as u64 } else { u64::MAX };
            let value = up_to(most, "is too large for a FIXED, which has 64 bits")?;
            Ok(Number::Fixed(value, places as i8))
        }
        _ => Err(fault("is not a number; the forms are 15, %17, %B1111, %HF, 15D, %HF%D and 1.5F")),
    }
}

pub fn string(token: &Token) -> Outcome<Vec<u8>> {
    let byte = |character: char| {
        u8::try_from(character).map_err(|_| {
            let message = format!("`{character}` does not fit in a byte; text is Latin-1");
            Diagnostic::error(token.span, message)
        })
    };
    token.text[1..token.text.len() - 1].replace("\"\"", "\"").chars().map(byte).collect()
}
