//! From text to lines of tokens.

use std::rc::Rc;

use logos::Logos;

use crate::{FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\f\u{a0}]+|;[^\n]*")]
pub enum Kind {
    #[regex(r"[A-Za-z_^][A-Za-z0-9_^]*")]
    Name,
    #[regex(r"@[A-Za-z0-9_^]+")]
    LocalName,
    #[regex(r"\.[A-Za-z]+")]
    Directive,
    #[regex(r"[0-9%][A-Za-z0-9_]*")]
    Number,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    #[regex(r"'([^'\\\n]|\\[^\n])*'")]
    Character,
    #[regex(r"[-+*/\\&|~(){},:=<>$]|<<|>>|<=|>=|==|!=")]
    Punctuation,
    #[token("\n")]
    LineEnd,
    /// Anything else, which is an error only on a line that is assembled.
    Stray,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    pub span: Span,
    /// The macro expansion that a local name belongs to.
    pub scope: Option<u32>,
}

/// At least one token.
pub type Line = Vec<Token>;

impl Token {
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// The bytes of a string or a character constant.
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let mut characters = self.text[1..self.text.len() - 1].chars();
        let mut bytes = Vec::new();
        while let Some(mut character) = characters.next() {
            if character == '\\' {
                character = match characters.next() {
                    Some('n') => '\n',
                    Some('r') => '\r',
                    Some('t') => '\t',
                    Some('0') => '\0',
                    Some(plain @ ('\\' | '"' | '\'')) => plain,
                    _ => return Err(r#"the escapes are \n, \r, \t, \0, \\, \" and \'"#.into()),
                };
            }
            let too_wide = |_| format!("`{character}` does not fit in a byte; text is Latin-1");
            bytes.push(u8::try_from(character).map_err(too_wide)?);
        }
        Ok(bytes)
    }
}

/// The lines of a file that are not blank.
pub fn lines(file: FileId, text: &str) -> Vec<Line> {
    let mut lines = vec![Line::new()];
    for (kind, range) in Kind::lexer(text).spanned() {
        let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
        let (kind, span) = (kind.unwrap_or(Kind::Stray), Span::new(file, range.clone()));
        match lines.last_mut() {
            Some(line) if kind != Kind::LineEnd => {
                line.push(Token { kind, text: text[range].into(), span, scope: None });
            }
            _ => lines.push(Line::new()),
        }
    }
    lines.retain(|line| !line.is_empty());
    lines
}

/// The span of some tokens, which must not be none.
pub fn span_of(tokens: &[Token]) -> Span {
    tokens[0].span.to(tokens[tokens.len() - 1].span)
}
