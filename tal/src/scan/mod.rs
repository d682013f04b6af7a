//! Stage 1: the tokens of a compilation unit, with directives obeyed and DEFINEs expanded.

mod defines;
mod directives;
mod lexer;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use t16_asm::{Diagnostic, FileId, Sources, Span};

use crate::{Library, Outcome};
pub use directives::Settings;
pub use lexer::{Kind, Token};

/// How deep ?SOURCE files and DEFINEs may nest.
const DEEPEST: usize = 64;
/// Far more than any program that fits the machine, so that no file expands for ever.
const MOST_TOKENS: usize = 2_000_000;

/// Tokens being read: a file, some of its sections, or the expansion of a DEFINE.
struct Input {
    tokens: Rc<[Token]>,
    next: usize,
}

pub struct Scanner<'a> {
    sources: &'a mut Sources,
    library: &'a Library,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub settings: Settings,
    /// Part of the source could not be read, so later errors would only mislead.
    pub abandoned: bool,
    /// Innermost last.
    inputs: Vec<Input>,
    files: HashMap<FileId, Rc<[Token]>>,
    /// One table for each open scope.
    defines: Vec<HashMap<Rc<str>, Rc<defines::Define>>>,
    toggles_on: HashSet<String>,
    tokens_read: usize,
    end: Span,
}

impl<'a> Scanner<'a> {
    pub fn new(
        file: FileId,
        sources: &'a mut Sources,
        library: &'a Library,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Scanner<'a> {
        let length = sources.text(file).trim_end().len();
        let mut scanner = Scanner {
            sources,
            library,
            diagnostics,
            settings: Settings::default(),
            abandoned: false,
            inputs: Vec::new(),
            files: HashMap::new(),
            defines: vec![HashMap::new()],
            toggles_on: HashSet::new(),
            tokens_read: 0,
            end: Span::new(file, length..length),
        };
        let tokens = scanner.tokens_of(file);
        if let Err(error) = scanner.insert(tokens, Span::new(file, 0..0)) {
            scanner.abandon(error);
        }
        scanner
    }

    pub fn next_token(&mut self) -> Token {
        loop {
            let token = self.unexpanded();
            let Some(define) = self.define_named(&token) else { return token };
            if let Err(error) = self.expand(&define, &token) {
                self.abandon(error);
            }
        }
    }

    /// The next token, even if it names a DEFINE.
    fn unexpanded(&mut self) -> Token {
        while let Some(input) = self.inputs.last_mut() {
            let Some(token) = input.tokens.get(input.next).cloned() else {
                self.inputs.pop();
                continue;
            };
            input.next += 1;
            if token.kind != Kind::Directive {
                return token;
            }
            if let Err(error) = self.directive_line(&token) {
                self.diagnostics.push(error);
            }
        }
        Token::new(Kind::End, "", self.end)
    }

    fn tokens_of(&mut self, file: FileId) -> Rc<[Token]> {
        let read = || lexer::tokens(file, self.sources.text(file), MOST_TOKENS).into();
        self.files.entry(file).or_insert_with(read).clone()
    }

    /// Reads `tokens` before the rest.
    fn insert(&mut self, tokens: Rc<[Token]>, span: Span) -> Outcome {
        self.spend(tokens.len() + 1, span)?;
        if self.inputs.len() >= DEEPEST {
            let message = format!("DEFINEs and ?SOURCE files nest more than {DEEPEST} deep");
            return Err(Diagnostic::error(span, message).help("does one of them use itself?"));
        }
        self.inputs.push(Input { tokens, next: 0 });
        Ok(())
    }

    fn spend(&mut self, tokens: usize, span: Span) -> Outcome {
        self.tokens_read += tokens;
        if self.tokens_read <= MOST_TOKENS {
            return Ok(());
        }
        let message = format!("the source expands to more than the limit of {MOST_TOKENS} tokens");
        Err(Diagnostic::error(span, message))
    }

    /// Reports an error, and ends the input.
    pub fn abandon(&mut self, error: Diagnostic) {
        if !self.abandoned {
            self.diagnostics.push(error);
        }
        self.abandoned = true;
        self.inputs.clear();
    }
}
