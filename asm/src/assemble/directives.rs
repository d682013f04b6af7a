//! Directives: data, spaces, procedures and linkage.

use t16_isa::Space;
use t16_isa::image::SPACE_WORDS;

use super::cursor::Cursor;
use super::lexer::{Kind, Line, Token};
use super::{Assembler, Outcome};
use crate::object::{Expr, ItemKind, Privilege, Procedure, Region};
use crate::{Diagnostic, Span};

const DIRECTIVES: [&str; 23] = [
    ".assert", ".block", ".byte", ".code", ".data", ".double", ".else", ".endif", ".endm",
    ".endproc", ".endr", ".entry", ".global", ".if", ".include", ".macro", ".org", ".pool",
    ".proc", ".quad", ".repeat", ".space", ".word",
];

impl Assembler<'_> {
    pub(super) fn directive(
        &mut self,
        name: &Token,
        cursor: &mut Cursor,
        following: &mut &[Line],
    ) -> Outcome {
        let operand = cursor.here();
        match name.text.to_ascii_lowercase().as_str() {
            ".word" => {
                self.list(cursor, |this, cursor| this.expression(cursor).map(ItemKind::Word))?
            }
            ".double" => self.list(cursor, |this, cursor| {
                let range = i32::MIN.into()..=u32::MAX.into();
                Ok(words(this.number(cursor, "a doubleword", range)?, 2))
            })?,
            ".quad" => self.list(cursor, |this, cursor| {
                Ok(words(this.number(cursor, "a quadword", i64::MIN..=i64::MAX)?, 4))
            })?,
            ".byte" => self.bytes(cursor)?,
            ".block" => {
                let count = self.number(cursor, "a count of words", 0..=SPACE_WORDS as i64)?;
                self.emit(ItemKind::Reserve(count as u32), operand);
            }
            ".pool" => self.emit(ItemKind::Pool, name.span),
            ".code" => self.enter(Region::Code),
            ".data" => self.enter(Region::Data),
            ".space" => self.enter(Region::Space(space(cursor)?)),
            ".org" => {
                let origin = self.number(cursor, "an origin", 0..=0xFFFF)? as u16;
                self.start_section(self.object.sections[self.section].region, Some(origin));
            }
            ".proc" => self.open_procedure(cursor)?,
            ".endproc" => self.close_procedure(name.span)?,
            ".entry" => {
                let entry = (self.expression(cursor)?, operand);
                if let Some((_, first)) = self.object.entry.replace(entry) {
                    let error = Diagnostic::error(operand, "a program has one entry point");
                    return Err(error.note(first, "the other is here"));
                }
            }
            ".global" => loop {
                let symbol = self.symbol(cursor.take(Kind::Name, "a name")?);
                self.object.symbol(symbol).exported = true;
                if !cursor.eat(",") {
                    break;
                }
            },
            ".assert" => {
                let condition = self.expression(cursor)?;
                let span = operand.to(cursor.last);
                cursor.expect(",")?;
                self.emit(
                    ItemKind::Assert(condition, quoted(cursor, "a message in quotes")?),
                    span,
                );
            }
            ".include" => self.include(&quoted(cursor, "a file name in quotes")?, operand)?,
            ".macro" => self.define_macro(name, cursor, following)?,
            ".if" => self.conditional(name, cursor, following)?,
            ".repeat" => self.repeat(name, cursor, following)?,
            closer @ (".endm" | ".else" | ".endif" | ".endr") => {
                return Err(Diagnostic::error(name.span, format!("{closer} has nothing to close")));
            }
            other => {
                return Err(Diagnostic::error(
                    name.span,
                    t16_text::unknown("directive", other, DIRECTIVES),
                ));
            }
        }
        Ok(())
    }

    /// Emits an item for each operand. In each, `$` is that item's own address.
    fn list(
        &mut self,
        cursor: &mut Cursor,
        item: impl Fn(&mut Self, &mut Cursor) -> Outcome<ItemKind>,
    ) -> Outcome {
        loop {
            self.here = None;
            let start = cursor.here();
            let kind = item(self, cursor)?;
            self.emit(kind, start.to(cursor.last));
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    fn bytes(&mut self, cursor: &mut Cursor) -> Outcome {
        let start = cursor.here();
        let mut bytes = Vec::new();
        loop {
            match cursor.take_if(|token| token.kind == Kind::String) {
                Some(string) => {
                    let text = string.bytes().map_err(|why| Diagnostic::error(string.span, why))?;
                    self.spend(text.len())?;
                    bytes.extend(text.into_iter().map(|byte| Expr::Number(byte.into())));
                }
                None => bytes.push(self.expression(cursor)?),
            }
            if !cursor.eat(",") {
                break;
            }
        }
        let mut bytes = bytes.into_iter();
        while let Some(high) = bytes.next() {
            let low = bytes.next().unwrap_or(Expr::Number(0));
            self.emit(ItemKind::Bytes(high, low), start.to(cursor.last));
        }
        Ok(())
    }

    /// Goes on where this file last left a region.
    fn enter(&mut self, region: Region) {
        match self.object.sections.iter().rposition(|section| section.region == region) {
            Some(section) => self.section = section,
            None => self.start_section(region, None),
        }
    }

    fn open_procedure(&mut self, cursor: &mut Cursor) -> Outcome {
        let name = cursor.take(Kind::Name, "the procedure's name")?;
        if let Some((open, _)) = self.procedure {
            let error = Diagnostic::error(name.span, "procedures do not nest");
            return Err(error.note(self.object.symbol(open).span, "this one has no .endproc yet"));
        }
        let start = self.define_label(name)?;
        self.procedure = Some((start, self.section));
        let privilege = match cursor.eat(",") {
            false => Some(Privilege::Ordinary),
            true if cursor.eat("callable") => Some(Privilege::Callable),
            true if cursor.eat("priv") => Some(Privilege::Privileged),
            true if cursor.eat("interrupt") => None,
            true => return Err(cursor.expected("CALLABLE, PRIV or INTERRUPT")),
        };
        let symbol = self.object.symbol(start);
        (symbol.exported, symbol.privilege) = (true, privilege);
        Ok(())
    }

    fn close_procedure(&mut self, span: Span) -> Outcome {
        let Some((start, section)) = self.procedure.take() else {
            return Err(Diagnostic::error(span, ".endproc has nothing to close"));
        };
        if section != self.section {
            let message = "a procedure must end in the space it began in, with no .org between";
            return Err(Diagnostic::error(span, message));
        }
        let end = self.object.add_label();
        self.emit(ItemKind::Pool, span);
        self.emit(ItemKind::Label(end), span);
        let interrupt = self.object.symbol(start).privilege.is_none();
        self.object.procedures.push(Procedure { interrupt, ..Procedure::between(start, end) });
        Ok(())
    }
}

fn words(value: i64, count: u32) -> ItemKind {
    ItemKind::Words((0..count).rev().map(|word| (value >> (16 * word)) as u16).collect())
}

fn quoted(cursor: &mut Cursor, what: &str) -> Outcome<String> {
    let text = &cursor.take(Kind::String, what)?.text;
    Ok(text[1..text.len() - 1].into())
}

fn space(cursor: &mut Cursor) -> Outcome<Space> {
    let found = Space::ALL.into_iter().find(|space| cursor.eat(space.abbreviation()));
    found.ok_or_else(|| cursor.expected("sc, sd, uc or ud"))
}
