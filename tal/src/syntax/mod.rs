//! Stage 2: from tokens to a syntax tree, by recursive descent with one token of lookahead.

pub mod ast;

mod constants;
mod declarations;
mod expressions;
mod procedures;
mod statements;

use t16_asm::{Diagnostic, Span};

use crate::Outcome;
use crate::scan::{Kind, Scanner, Token};
use ast::{Declaration, Name};

/// Bounds the depth of the tree, and so of every recursion over it.
const DEEPEST: u32 = 2000;

/// Gives nothing if a declaration was lost, since every use of its name would be a false error.
pub fn parse(mut scanner: Scanner) -> Option<Vec<Declaration>> {
    let token = scanner.next_token();
    let last = Span { end: token.span.start, ..token.span };
    let mut parser = Parser { scanner, token, last, depth: 0, private: false, damaged: false };
    let unit = parser.unit();
    (!parser.damaged && !parser.scanner.abandoned).then_some(unit)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    token: Token,
    /// The token before `token`.
    last: Span,
    depth: u32,
    /// Within a `BLOCK PRIVATE`.
    private: bool,
    damaged: bool,
}

impl Parser<'_> {
    fn advance(&mut self) -> Token {
        self.last = self.token.span;
        std::mem::replace(&mut self.token, self.scanner.next_token())
    }

    fn at(&self, key: &str) -> bool {
        self.token.is(key)
    }

    fn at_any(&self, keys: &[&str]) -> bool {
        keys.contains(&&*self.token.key)
    }

    fn at_end_of_file(&self) -> bool {
        self.token.kind == Kind::End
    }

    fn eat(&mut self, key: &str) -> bool {
        self.at(key).then(|| self.advance()).is_some()
    }

    fn expect(&mut self, key: &str) -> Outcome {
        if self.eat(key) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{}`", key.to_uppercase())))
        }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let message = format!("expected {what}, found {}", self.token.describe());
        Diagnostic::error(self.token.span, message)
    }

    fn name(&mut self) -> Outcome<Name> {
        if self.token.kind == Kind::Name {
            Ok(self.advance())
        } else {
            Err(self.expected("a name"))
        }
    }

    /// One item or more, with commas between.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses `item` if `key` comes first.
    fn after<T>(&mut self, key: &str, item: fn(&mut Self) -> Outcome<T>) -> Outcome<Option<T>> {
        self.eat(key).then(|| item(self)).transpose()
    }

    /// Counts one more level of the tree, until the enclosing [`nested`](Self::nested) returns.
    fn deepen(&mut self) -> Outcome {
        self.depth += 1;
        if self.depth <= DEEPEST {
            return Ok(());
        }
        let message = format!("statements and expressions nest more than {DEEPEST} deep");
        let error = Diagnostic::error(self.token.span, message);
        self.scanner.abandon(error.clone());
        Err(error)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let depth = self.depth;
        let parsed = self.deepen().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }

    fn report(&mut self, error: Diagnostic) {
        if !self.scanner.abandoned {
            self.scanner.diagnostics.push(error);
        }
    }

    /// Reports an error, and skips to the `;` or the END that closes the faulty construct.
    fn recover(&mut self, error: Diagnostic) {
        self.report(error);
        let mut depth = 0;
        while !self.at_end_of_file() && (depth > 0 || !self.at_any(&[";", "end"])) {
            depth += i32::from(self.at("begin")) - i32::from(self.at("end"));
            self.advance();
        }
    }
}

/// The error for a feature that TAL gained after the Tandem/16.
fn later_feature(span: Span, feature: &str, instead: &str) -> Diagnostic {
    let message = format!("{feature} is a feature of later TAL, which the Tandem/16 does not have");
    Diagnostic::error(span, message).help(instead)
}
