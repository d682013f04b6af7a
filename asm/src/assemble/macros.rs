//! Everything that assembles other lines: macros, conditions, repeats and includes.

use std::rc::Rc;

use super::cursor::Cursor;
use super::instructions::LOAD_CONSTANT;
use super::lexer::{self, Kind, Line, Token};
use super::{Assembler, Outcome};
use crate::{Diagnostic, Span};

const DEEPEST: u32 = 64;
/// Enough to fill all four spaces several times over.
const MOST_TOKENS: usize = 4_000_000;

pub struct Macro {
    name: Span,
    parameters: Vec<Token>,
    body: Vec<Line>,
}

#[derive(Default)]
pub struct Expansion {
    depth: u32,
    tokens: usize,
    pub in_macro: bool,
    /// A limit was passed, so the rest of the file is left unread.
    pub abandoned: bool,
}

impl Assembler<'_> {
    /// Counts work done, so that no file can expand for ever.
    pub(super) fn spend(&mut self, tokens: usize) -> Outcome {
        self.expansion.tokens += tokens;
        if self.expansion.tokens <= MOST_TOKENS {
            return Ok(());
        }
        self.expansion.abandoned = true;
        let message = format!("the file expands to more than the limit of {MOST_TOKENS} tokens");
        Err(Diagnostic::error(self.line, message))
    }

    fn nested(&mut self, lines: &[Line], span: Span, in_macro: bool) -> Outcome {
        if self.expansion.depth == DEEPEST {
            self.expansion.abandoned = true;
            let message = format!("macros, blocks and includes nest more than {DEEPEST} deep");
            return Err(Diagnostic::error(span, message).help("does one of them use itself?"));
        }
        let outer = std::mem::replace(&mut self.expansion.in_macro, in_macro);
        self.expansion.depth += 1;
        self.lines(lines);
        self.expansion.depth -= 1;
        self.expansion.in_macro = outer;
        Ok(())
    }

    pub(super) fn include(&mut self, name: &str, span: Span) -> Outcome {
        let file = self.sources.open_beside(span.file, name);
        let file = file.map_err(|cause| Diagnostic::error(span, cause))?;
        self.spend(self.sources.text(file).len() / 16)?;
        let lines = lexer::lines(file, self.sources.text(file));
        self.nested(&lines, span, self.expansion.in_macro)
    }

    pub(super) fn conditional(
        &mut self,
        opener: &Token,
        cursor: &mut Cursor,
        following: &mut &[Line],
    ) -> Outcome {
        let mut then = self.block(opener, ".endif", following)?;
        let mut otherwise = &then[..0];
        if let Some(middle) = closing_line(then, ".if", ".endif", ".else") {
            alone(&then[middle], ".else")?;
            (then, otherwise) = (&then[..middle], &then[middle + 1..]);
        }
        let holds = self.number(cursor, "a condition", i64::MIN..=i64::MAX)? != 0;
        self.nested(if holds { then } else { otherwise }, opener.span, self.expansion.in_macro)
    }

    pub(super) fn repeat(
        &mut self,
        opener: &Token,
        cursor: &mut Cursor,
        following: &mut &[Line],
    ) -> Outcome {
        let body = self.block(opener, ".endr", following)?;
        let count = self.number(cursor, "a count", 0..=0x10000)?;
        let counter = cursor.eat(",").then(|| cursor.take(Kind::Name, "a name")).transpose()?;
        let errors = self.diagnostics.len();
        for turn in 0..count {
            let number =
                [Token { kind: Kind::Number, text: turn.to_string().into(), ..opener.clone() }];
            let arguments: Vec<_> = counter.iter().map(|&name| (name, &number[..])).collect();
            let lines = self.substitute(body, &arguments)?;
            self.nested(&lines, opener.span, self.expansion.in_macro)?;
            if self.diagnostics.len() > errors {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn define_macro(
        &mut self,
        opener: &Token,
        cursor: &mut Cursor,
        following: &mut &[Line],
    ) -> Outcome {
        let body = self.block(opener, ".endm", following)?.to_vec();
        let name = cursor.take(Kind::Name, "the macro's name")?;
        if t16_isa::Instruction::named(&name.text).is_some() || name.is(LOAD_CONSTANT) {
            return Err(Diagnostic::error(name.span, format!("`{}` is an instruction", name.text)));
        }
        let mut parameters: Vec<Token> = Vec::new();
        while cursor.peek().is_some() && (parameters.is_empty() || cursor.eat(",")) {
            let parameter = cursor.take(Kind::Name, "the name of a parameter")?;
            if parameters.iter().any(|other| other.is(&parameter.text)) {
                return Err(Diagnostic::error(parameter.span, "two parameters have this name"));
            }
            parameters.push(parameter.clone());
        }
        let defined = Rc::new(Macro { name: name.span, parameters, body });
        match self.macros.insert(name.text.to_ascii_lowercase(), defined) {
            Some(first) => Err(Diagnostic::error(name.span, "this macro is defined twice")
                .note(first.name, "first defined here")),
            None => Ok(()),
        }
    }

    pub(super) fn call_macro(&mut self, called: &Macro, name: &Token, rest: &[Token]) -> Outcome {
        let arguments = split_arguments(rest);
        let (wanted, given) = (called.parameters.len(), arguments.len());
        if wanted != given {
            let message = format!("`{}` takes {wanted} argument(s), but has {given}", name.text);
            return Err(Diagnostic::error(name.span, message)
                .note(called.name, "defined here")
                .help("put an argument that has commas in braces, as in {G+5,I}"));
        }
        let arguments: Vec<_> = called.parameters.iter().zip(arguments).collect();
        let lines = self.substitute(&called.body, &arguments)?;
        self.nested(&lines, name.span, true)
    }

    /// A copy of `body` with its parameters replaced, and with local labels of its own.
    fn substitute(
        &mut self,
        body: &[Line],
        arguments: &[(&Token, &[Token])],
    ) -> Outcome<Vec<Line>> {
        self.spend(1)?;
        let scope = Some(self.names.new_scope());
        let own: Vec<&Token> = body.iter().filter_map(|line| defined_local(line)).collect();
        let mut lines = Vec::new();
        for line in body {
            let mut copy = Line::new();
            for token in line {
                let is_own = |label: &&Token| label.scope == token.scope && label.is(&token.text);
                match arguments.iter().find(|(name, _)| name.is(&token.text)) {
                    Some((_, argument)) => {
                        self.spend(argument.len())?;
                        copy.extend_from_slice(argument);
                    }
                    None if own.iter().any(is_own) => copy.push(Token { scope, ..token.clone() }),
                    None => copy.push(token.clone()),
                }
            }
            lines.extend((!copy.is_empty()).then_some(copy));
        }
        Ok(lines)
    }

    /// Takes the lines up to `closer`, and that line too.
    fn block<'a>(
        &mut self,
        opener: &Token,
        closer: &str,
        following: &mut &'a [Line],
    ) -> Outcome<&'a [Line]> {
        let lines = std::mem::take(following);
        let Some(end) = closing_line(lines, &opener.text, closer, closer) else {
            return Err(Diagnostic::error(opener.span, format!("this has no {closer}")));
        };
        *following = &lines[end + 1..];
        self.spend(lines[..end].iter().map(Vec::len).sum())?;
        alone(&lines[end], closer)?;
        Ok(&lines[..end])
    }
}

/// The local name that a line defines.
fn defined_local(line: &[Token]) -> Option<&Token> {
    match line {
        [name, mark, ..] if name.kind == Kind::LocalName && (mark.is(":") || mark.is("=")) => {
            Some(name)
        }
        _ => None,
    }
}

/// The first line with the directive `wanted` that is not inside an inner block.
fn closing_line(lines: &[Line], opener: &str, closer: &str, wanted: &str) -> Option<usize> {
    let mut depth = 0;
    lines.iter().position(|line| {
        let Some(token) = line.iter().find(|token| token.kind == Kind::Directive) else {
            return false;
        };
        let found = depth == 0 && token.is(wanted);
        depth += i32::from(token.is(opener)) - i32::from(token.is(closer));
        found
    })
}

fn alone(line: &[Token], directive: &str) -> Outcome {
    let crowded = || format!("{directive} must be alone on its line");
    if line.len() == 1 { Ok(()) } else { Err(Diagnostic::error(lexer::span_of(line), crowded())) }
}

fn split_arguments(tokens: &[Token]) -> Vec<&[Token]> {
    let mut depth = 0;
    let is_separator = move |token: &Token| {
        depth += i32::from(token.is("{")) - i32::from(token.is("}"));
        depth == 0 && token.is(",")
    };
    let arguments = tokens.split(is_separator).filter(|_| !tokens.is_empty());
    arguments
        .map(|argument| match argument {
            [open, inner @ .., close] if open.is("{") && close.is("}") => inner,
            _ => argument,
        })
        .collect()
}
