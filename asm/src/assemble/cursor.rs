//! Reading the tokens of one line.

use super::Outcome;
use super::lexer::{Kind, Token};
use crate::{Diagnostic, Span};

pub struct Cursor<'a> {
    pub rest: &'a [Token],
    /// The last token taken.
    pub last: Span,
}

impl<'a> Cursor<'a> {
    pub fn peek(&self) -> Option<&'a Token> {
        self.rest.first()
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<&'a Token> {
        let (token, rest) = self.rest.split_first().filter(|(token, _)| wanted(token))?;
        (self.rest, self.last) = (rest, token.span);
        Some(token)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.take_if(|token| token.is(text)).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Outcome {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn take(&mut self, kind: Kind, what: &str) -> Outcome<&'a Token> {
        self.take_if(|token| token.kind == kind).ok_or_else(|| self.expected(what))
    }

    /// Whether the next token is followed by a comma or by nothing.
    pub fn is_whole_operand(&self) -> bool {
        self.rest.get(1).is_none_or(|token| token.is(","))
    }

    /// The next token, or the place just after the line.
    pub fn here(&self) -> Span {
        self.peek().map_or(Span { start: self.last.end, ..self.last }, |token| token.span)
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek() {
            None => "the end of the line".into(),
            Some(token) if token.kind == Kind::Stray && token.text.starts_with(['"', '\'']) => {
                "a quote that is not closed".into()
            }
            Some(token) => format!("`{}`", token.text),
        };
        Diagnostic::error(self.here(), format!("expected {what}, found {found}"))
    }
}
