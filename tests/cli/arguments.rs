//! A command line as a test writes it.

/// Splits at spaces, except within single quotes.
pub fn arguments(line: &str) -> Vec<&str> {
    let words = |(index, part)| match index % 2 {
        0 => str::split_whitespace(part).collect(),
        _ => vec![part],
    };
    line.split('\'').enumerate().flat_map(words).collect()
}
