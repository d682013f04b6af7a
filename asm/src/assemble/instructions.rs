//! Instructions and their operands.

use t16_isa::operands::{BLOCK_OPTIONS, Base};
use t16_isa::{Format, INSTRUCTIONS, Op};

use super::cursor::Cursor;
use super::lexer::{Kind, Token};
use super::{Assembler, Outcome};
use crate::Diagnostic;
use crate::object::{Expr, Instruction, ItemKind};

/// The pseudo-instruction that pushes any word.
pub const LOAD_CONSTANT: &str = "LDC";

impl Assembler<'_> {
    pub(super) fn instruction(&mut self, mnemonic: &Token, cursor: &mut Cursor) -> Outcome {
        let start = cursor.peek().unwrap_or(mnemonic).span;
        let kind = match t16_isa::Instruction::named(&mnemonic.text) {
            Some(row) if row.op == Op::Lwp && cursor.eat("=") => {
                ItemKind::Literal(self.expression(cursor)?)
            }
            Some(row) => self.operands(row, cursor)?,
            None if mnemonic.is(LOAD_CONSTANT) => ItemKind::Constant(self.expression(cursor)?),
            None => return Err(self.unknown_instruction(mnemonic)),
        };
        let span = start.to(cursor.last);
        if let ItemKind::Far(Instruction { op: Op::Lbp, value: Some(target), .. }) = &kind {
            self.emit(ItemKind::SameHalf(target.clone()), span);
        }
        self.emit(kind, span);
        Ok(())
    }

    fn unknown_instruction(&self, name: &Token) -> Diagnostic {
        let mnemonics: Vec<String> = INSTRUCTIONS.iter().map(|row| row.name()).collect();
        let known = mnemonics.iter().chain(self.macros.keys()).map(String::as_str);
        Diagnostic::error(name.span, format!("`{}` is not an instruction or a macro", name.text))
            .help("a label ends with a colon, and a directive starts with a dot")
            .suggest(&name.text, known.chain([LOAD_CONSTANT]))
    }

    /// Reads what is written. Whether it suits the instruction is judged when it is encoded.
    fn operands(&mut self, row: &t16_isa::Instruction, cursor: &mut Cursor) -> Outcome<ItemKind> {
        let mut instruction = Instruction::plain(row.op);
        match row.format {
            _ if cursor.peek().is_none() => {}
            Format::QuadIndex => instruction.index = Some(self.index_register(cursor)?),
            Format::Block | Format::Scan => instruction.value = Some(self.block_fields(cursor)?),
            Format::Registers => instruction.value = Some(self.octal_digits(cursor)?.into()),
            Format::Memory | Format::MemoryToIndex => {
                instruction.base = Some(base(cursor));
                instruction.value = Some(self.expression(cursor)?);
            }
            _ => instruction.value = Some(self.expression(cursor)?),
        }
        let mut far = false;
        while cursor.eat(",") {
            let start = cursor.here();
            let repeated = if cursor.eat("I") {
                std::mem::replace(&mut instruction.indirect, true)
            } else if cursor.eat("FAR") {
                std::mem::replace(&mut far, true)
            } else {
                instruction.index.replace(self.index_register(cursor)?).is_some()
            };
            if repeated {
                return Err(Diagnostic::error(start, "this part of the operand is given twice"));
            }
        }
        Ok(match instruction.value {
            _ if far && (instruction.indirect || !row.format.is_relative()) => {
                let message = "FAR is for a branch, LWP or LBP that is not indirect";
                return Err(Diagnostic::error(cursor.last, message));
            }
            _ if far => ItemKind::Far(instruction),
            Some(Expr::Symbol(name))
                if row.format == Format::Entry
                    && instruction == Instruction::with(row.op, name) =>
            {
                ItemKind::Call(row.op, name)
            }
            _ => ItemKind::Instruction(instruction),
        })
    }

    fn index_register(&mut self, cursor: &mut Cursor) -> Outcome<u8> {
        Ok(self.number(cursor, "an index register", 5..=7)? as u8)
    }

    /// Bare digits are octal here, as in Tandem's listings.
    fn octal_digits(&mut self, cursor: &mut Cursor) -> Outcome<i64> {
        let alone = cursor.is_whole_operand();
        match cursor.take_if(|token| alone && token.text.bytes().all(|byte| byte.is_ascii_digit()))
        {
            Some(digits) => i64::from_str_radix(&digits.text, 8).map_err(|_| {
                Diagnostic::error(digits.span, "this operand is up to three digits, each 0 to 7")
            }),
            None => self.number(cursor, "this operand", 0..=0o777),
        }
    }

    fn block_fields(&mut self, cursor: &mut Cursor) -> Outcome<Expr> {
        let mut fields = self.octal_digits(cursor)?;
        while cursor.eat(",") {
            let name = cursor.take(Kind::Name, "an option such as DOWN")?;
            let Some(&(_, field, bits)) = BLOCK_OPTIONS.iter().find(|row| name.is(row.0)) else {
                let message =
                    t16_text::unknown("option", &name.text, BLOCK_OPTIONS.map(|row| row.0));
                return Err(Diagnostic::error(name.span, message));
            };
            if fields & i64::from(field) != 0 {
                return Err(Diagnostic::error(name.span, "this field is already set"));
            }
            fields |= i64::from(bits);
        }
        Ok(fields.into())
    }
}

/// Takes the `L` of `L+3`, and leaves the sign. An address with no base counts from G.
fn base(cursor: &mut Cursor) -> Base {
    let minus = match cursor.rest.get(1) {
        Some(sign) if sign.is("+") || sign.is("-") => sign.is("-"),
        _ => return Base::G,
    };
    let local = if minus { Base::LMinus } else { Base::L };
    let bases = [("G", Base::G), ("SG", Base::Sg), ("S", Base::S), ("L", local)];
    bases.into_iter().find(|(name, _)| cursor.eat(name)).map_or(Base::G, |(_, base)| base)
}
