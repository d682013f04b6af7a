//! From assembly source to an object, in one pass. What depends on an address waits for the linker.

mod cursor;
mod directives;
mod expression;
mod instructions;
mod lexer;
mod macros;
mod names;

use std::collections::HashMap;
use std::rc::Rc;

use crate::object::{Item, ItemKind, Object, Region, Section, SymbolId};
use crate::{Diagnostic, FileId, Sources, Span};
use cursor::Cursor;
use lexer::{Kind, Line, Token};

type Outcome<T = ()> = Result<T, Diagnostic>;

/// A file with so many is given up.
const MOST_ERRORS: usize = 1000;

/// Assembles a file. The object is fit to link only if no error was added to `diagnostics`.
pub fn assemble(file: FileId, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Object {
    let lines = lexer::lines(file, sources.text(file));
    let mut assembler = Assembler {
        sources,
        diagnostics,
        object: Object::default(),
        names: names::Names::default(),
        macros: HashMap::new(),
        expansion: macros::Expansion::default(),
        section: 0,
        procedure: None,
        line: Span::default(),
        here: None,
    };
    assembler.start_section(Region::Code, None);
    assembler.lines(&lines);
    assembler.finish()
}

struct Assembler<'a> {
    sources: &'a mut Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
    object: Object,
    names: names::Names,
    macros: HashMap<String, Rc<macros::Macro>>,
    expansion: macros::Expansion,
    /// The index of the section that takes the next word.
    section: usize,
    /// The open `.proc`, and its section.
    procedure: Option<(SymbolId, usize)>,
    /// The line being assembled, or the outermost macro call.
    line: Span,
    /// The label that `$` means on this line.
    here: Option<SymbolId>,
}

impl Assembler<'_> {
    fn lines(&mut self, mut lines: &[Line]) {
        while let Some((line, rest)) = lines.split_first() {
            lines = rest;
            if !self.expansion.in_macro {
                self.line = lexer::span_of(line);
            }
            let whole = self.line;
            if let Err(error) = self.statement(line, &mut lines) {
                self.diagnostics.push(error.expanded_from(whole));
                self.expansion.abandoned |= self.diagnostics.len() >= MOST_ERRORS;
            }
            if self.expansion.abandoned {
                return;
            }
        }
    }

    /// Assembles a line. One that opens a block takes the block from the `following` lines.
    fn statement(&mut self, line: &[Token], following: &mut &[Line]) -> Outcome {
        self.spend(line.len())?;
        self.here = None;
        let mut cursor = Cursor { rest: line, last: line[0].span };
        while let [name, colon, rest @ ..] = cursor.rest
            && colon.is(":")
        {
            self.define_label(name)?;
            cursor.rest = rest;
        }
        let Some(first) = cursor.take_if(|_| true) else { return Ok(()) };
        match first.kind {
            // `LWP =5` is an instruction, not a definition.
            Kind::Name | Kind::LocalName if !first.is("LWP") && cursor.eat("=") => {
                let value = self.expression(&mut cursor)?;
                self.define_constant(first, value)?;
            }
            Kind::Directive => self.directive(first, &mut cursor, following)?,
            Kind::Name => match self.macros.get(&first.text.to_ascii_lowercase()).cloned() {
                Some(called) => return self.call_macro(&called, first, cursor.rest),
                None => self.instruction(first, &mut cursor)?,
            },
            _ => {
                cursor.rest = &line[line.len() - cursor.rest.len() - 1..];
                return Err(cursor.expected("a label, an instruction or a directive"));
            }
        }
        cursor.peek().map_or(Ok(()), |_| Err(cursor.expected("the end of the line")))
    }

    fn emit(&mut self, kind: ItemKind, span: Span) {
        self.object.sections[self.section].items.push(Item { kind, span, line: self.line });
    }

    fn start_section(&mut self, region: Region, origin: Option<u16>) {
        self.section = self.object.sections.len();
        self.object.sections.push(Section { region, origin, items: Vec::new() });
    }

    fn finish(mut self) -> Object {
        if let Some((start, _)) = self.procedure.filter(|_| !self.expansion.abandoned) {
            let span = self.object.symbol(start).span;
            self.diagnostics.push(Diagnostic::error(span, "this procedure has no .endproc"));
        }
        self.object
    }
}
