//! A cursor over the words of one command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use t16_emu::Time;

use super::expression::{self, Expression};

pub struct Words<'a> {
    rest: &'a str,
}

impl<'a> Words<'a> {
    /// Starts on a line, less its comment.
    pub fn new(line: &'a str) -> Words<'a> {
        let (mut quoted, mut escaped) = (false, false);
        let comment = line.find(|character| {
            quoted ^= character == '"' && !escaped;
            escaped = quoted && character == '\\' && !escaped;
            character == '#' && !quoted
        });
        Words { rest: line[..comment.unwrap_or(line.len())].trim() }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn peek(&self) -> &'a str {
        self.rest.split_whitespace().next().unwrap_or("")
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    /// The next word, which is empty at the end of the line.
    pub fn word(&mut self) -> &'a str {
        self.take(self.peek().len())
    }

    /// The command's name, which a format may follow with no space, as in `x/4`.
    pub fn name(&mut self) -> &'a str {
        self.take(self.peek().find(['/', '"']).filter(|&at| at > 0).unwrap_or(self.peek().len()))
    }

    fn remainder(&mut self) -> &'a str {
        self.take(self.rest.len())
    }

    /// Takes the next word if it is `keyword`.
    pub fn keyword(&mut self, keyword: &str) -> bool {
        self.peek().eq_ignore_ascii_case(keyword) && !self.word().is_empty()
    }

    /// Takes `symbol` if it comes next, even with no space after it.
    pub fn symbol(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    /// Reads an item unless the line is at its end.
    pub fn optional<T>(
        &mut self,
        item: impl FnOnce(&mut Self) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        if self.is_empty() { Ok(None) } else { item(self).map(Some) }
    }

    pub fn number(&mut self, range: RangeInclusive<u64>) -> Result<u64, String> {
        number(self.word(), range)
    }

    /// The rest of the line, so that `run 5 ms` is as good as `run 5ms`.
    pub fn duration(&mut self) -> Result<Time, String> {
        if self.is_empty() {
            Err("the duration is missing".into())
        } else {
            self.remainder().parse()
        }
    }

    pub fn expression(&mut self) -> Result<Expression, String> {
        let (expression, length) = expression::parse_prefix(self.rest, true)?;
        self.take(length);
        Ok(expression)
    }

    /// An expression that ends before a comparison, so that `=` may follow it.
    pub fn operand(&mut self) -> Result<Expression, String> {
        let (expression, length) = expression::parse_prefix(self.rest, false)?;
        self.take(length);
        Ok(expression)
    }

    /// The rest of the line. Quotes are optional, and a backslash is no escape.
    pub fn path(&mut self) -> Result<PathBuf, String> {
        let text = self.remainder();
        match text.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(text) {
            "" => Err("the file name is missing".into()),
            name => Ok(name.into()),
        }
    }

    /// Text in double quotes, as the Latin-1 bytes that a terminal carries.
    pub fn text(&mut self) -> Result<Vec<u8>, String> {
        let inner = self.rest.strip_prefix('"').ok_or("put the text in straight double quotes")?;
        let mut characters = inner.chars();
        let mut bytes = Vec::new();
        loop {
            bytes.push(match characters.next().ok_or("the closing quote is missing")? {
                '"' => break,
                '\\' => escape(&mut characters)?,
                other => u8::try_from(other).map_err(|_| format!("`{other}` is not Latin-1"))?,
            });
        }
        self.rest = characters.as_str().trim_start();
        Ok(bytes)
    }
}

pub fn number(word: &str, range: RangeInclusive<u64>) -> Result<u64, String> {
    if word.is_empty() {
        return Err("a number is missing".into());
    }
    let number = u64::try_from(t16_text::parse_integer(word)?).ok().filter(|it| range.contains(it));
    number.ok_or_else(|| format!("`{word}` is not from {} to {}", range.start(), range.end()))
}

fn escape(characters: &mut std::str::Chars) -> Result<u8, String> {
    match characters.next() {
        Some('n') => Some(b'\n'),
        Some('r') => Some(b'\r'),
        Some('t') => Some(b'\t'),
        Some('"') => Some(b'"'),
        Some('\\') => Some(b'\\'),
        Some('x') => {
            let mut digit = || characters.next()?.to_digit(16);
            digit().zip(digit()).map(|(high, low)| (high * 16 + low) as u8)
        }
        _ => None,
    }
    .ok_or_else(|| r#"unknown escape; the choices are \n, \r, \t, \", \\ and \xHH"#.into())
}

#[cfg(test)]
mod tests {
    use super::Words;

    #[test]
    fn a_hash_in_quotes_starts_no_comment() {
        let mut words = Words::new(r#""a \" # \x41\\" # a comment"#);
        assert_eq!(words.text().unwrap(), br#"a " # A\"#);
        assert!(words.is_empty());
    }
}
