//! DEFINE: named text, with parameters.

use std::collections::HashMap;
use std::rc::Rc;

use t16_asm::{Diagnostic, Span};

use super::{Kind, Scanner, Token};
use crate::Outcome;

pub struct Define {
    name: Span,
    parameters: Vec<Token>,
    body: Vec<Token>,
}

fn expected(what: &str, found: &Token) -> Diagnostic {
    Diagnostic::error(found.span, format!("expected {what}, found {}", found.describe()))
}

impl Scanner<'_> {
    pub fn open_scope(&mut self) {
        self.defines.push(HashMap::new());
    }

    pub fn close_scope(&mut self) {
        self.defines.pop();
    }

    pub(super) fn define_named(&self, token: &Token) -> Option<Rc<Define>> {
        let scopes = self.defines.iter().rev().filter(|_| token.kind == Kind::Name);
        scopes.filter_map(|scope| scope.get(&token.key)).next().cloned()
    }

    /// Reads what follows the word DEFINE, up to and including its semicolon.
    pub fn read_defines(&mut self) -> Outcome {
        loop {
            self.read_define()?;
            match self.unexpanded() {
                token if token.is(";") => return Ok(()),
                token if token.is(",") => {}
                token => return Err(expected("`,` or `;` after the `#`", &token)),
            }
        }
    }

    fn unexpanded_name(&mut self) -> Outcome<Token> {
        let token = self.unexpanded();
        if token.kind == Kind::Name { Ok(token) } else { Err(expected("a name", &token)) }
    }

    fn read_define(&mut self) -> Outcome {
        let name = self.unexpanded_name()?;
        let mut parameters = Vec::new();
        let mut token = self.unexpanded();
        if token.is("(") {
            while !token.is(")") {
                parameters.push(self.unexpanded_name()?);
                token = self.unexpanded();
                if !token.is(",") && !token.is(")") {
                    return Err(expected("`,` or `)`", &token));
                }
            }
            token = self.unexpanded();
        }
        if !token.is("=") {
            return Err(expected("`=`", &token));
        }
        let mut body = Vec::new();
        loop {
            match self.unexpanded() {
                token if token.is("#") => break,
                token if token.kind == Kind::End => {
                    return Err(Diagnostic::error(name.span, "this DEFINE has no `#` to end it"));
                }
                token => body.push(token),
            }
        }
        let define = Rc::new(Define { name: name.span, parameters, body });
        let scope = self.defines.last_mut();
        if let Some(first) = scope.and_then(|scope| scope.insert(name.key, define)) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            self.diagnostics.push(error.note(first.name, "first declared here"));
        }
        Ok(())
    }

    /// The text takes the place of its use, so errors and the debugger point there.
    pub(super) fn expand(&mut self, define: &Define, name: &Token) -> Outcome {
        let arguments = if define.parameters.is_empty() { vec![] } else { self.arguments(name)? };
        if arguments.len() > define.parameters.len() {
            let (wanted, given) = (define.parameters.len(), arguments.len());
            let message = format!("`{}` takes {wanted} argument(s), but has {given}", name.text);
            return Err(Diagnostic::error(name.span, message).note(define.name, "declared here"));
        }
        let mut tokens = Vec::new();
        for token in &define.body {
            match define.parameters.iter().position(|parameter| parameter.key == token.key) {
                Some(at) => {
                    let argument = arguments.get(at).map_or(&[][..], Vec::as_slice);
                    self.spend(argument.len(), name.span)?;
                    tokens.extend_from_slice(argument);
                }
                None => tokens.push(Token { span: name.span, ..token.clone() }),
            }
        }
        self.insert(tokens.into(), name.span)
    }

    fn arguments(&mut self, name: &Token) -> Outcome<Vec<Vec<Token>>> {
        let open = self.unexpanded();
        if !open.is("(") {
            return Err(expected(&format!("the arguments of the DEFINE `{}`", name.text), &open));
        }
        let (mut arguments, mut argument, mut depth) = (Vec::new(), Vec::new(), 0);
        loop {
            let token = self.unexpanded();
            match &*token.key {
                "" => return Err(Diagnostic::error(open.span, "this `(` is not closed")),
                "," | ")" if depth == 0 => {
                    arguments.push(std::mem::take(&mut argument));
                    if token.is(")") {
                        return Ok(arguments);
                    }
                    continue;
                }
                "(" | "[" => depth += 1,
                ")" | "]" => depth -= 1,
                _ => {}
            }
            argument.push(token);
        }
    }
}
