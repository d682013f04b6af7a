//! Colours for a line of TAL or assembly.

use ratatui::text::Span;

use crate::theme;

const TAB_STOP: usize = 8;

fn is_in_word(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "^_%$?".contains(letter)
}

fn without_tabs(line: &str) -> String {
    let mut pieces = line.split('\t');
    let first = pieces.next().unwrap_or_default().to_string();
    pieces.fold(first, |text, piece| {
        let gap = TAB_STOP - text.chars().count() % TAB_STOP;
        format!("{text}{:gap$}{piece}", "")
    })
}

/// Keywords and mnemonics are known by their capitals, as both languages are written.
pub fn colour(line: &str, is_assembly: bool) -> Vec<Span<'static>> {
    let (line, mut spans) = (without_tabs(line), Vec::new());
    let mut rest = line.as_str();
    while let Some(first) = rest.chars().next() {
        let closed = || rest[1..].find(first).map_or(rest.len(), |at| at + 2);
        let (length, style) = match first {
            ';' if is_assembly => (rest.len(), theme::FAINT),
            '-' if !is_assembly && rest.starts_with("--") => (rest.len(), theme::FAINT),
            '!' if !is_assembly => (closed(), theme::FAINT),
            '"' => (closed(), theme::GOOD),
            _ if is_in_word(first) => {
                let word = rest.split(|letter| !is_in_word(letter)).next().unwrap_or(rest);
                let style = match first {
                    '0'..='9' | '%' => theme::ACCENT,
                    _ if word.contains(|it: char| it.is_ascii_lowercase()) => theme::PLAIN,
                    _ => theme::KEYWORD,
                };
                (word.len(), style)
            }
            _ => (first.len_utf8(), theme::PLAIN),
        };
        spans.push(Span::styled(rest[..length].to_string(), style));
        rest = &rest[length..];
    }
    spans
}
