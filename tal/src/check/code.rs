//! The instructions of a CODE statement.

use t16_asm::Diagnostic;
use t16_isa::operands::Operands;
use t16_isa::{Format, INSTRUCTIONS, Op};

use super::references::{Reference, require_storage};
use super::scope::Symbol;
use super::types::Type;
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Instruction, Memory, Place, Root};
use crate::syntax::ast::{self, ExprKind};

impl Checker<'_> {
    pub(super) fn instruction(&mut self, written: &ast::Instruction) -> Outcome<Instruction> {
        let ast::Instruction { mnemonic, operands } = written;
        if let ("con" | "acon" | "full", [value]) = (&*mnemonic.key, &operands[..]) {
            return Ok(Instruction::Words(self.word_data(value)?));
        }
        let Some(row) = t16_isa::Instruction::named(&mnemonic.key) else {
            let known: Vec<String> = INSTRUCTIONS.iter().map(|row| row.name()).collect();
            let error = Diagnostic::error(
                mnemonic.span,
                format!("`{}` is not an instruction", mnemonic.text),
            );
            return Err(error.suggest(&mnemonic.text, known.iter().map(String::as_str)));
        };
        let (operand, index) = match &operands[..] {
            [] => (None, None),
            [index] if row.format == Format::QuadIndex => (None, Some(index)),
            [operand] => (Some(operand), None),
            [operand, index] => (Some(operand), Some(index)),
            [_, _, extra, ..] => {
                return fail(
                    extra.span,
                    "an instruction has at most an operand and an index register",
                );
            }
        };
        let index = index.map(|index| self.register(index)).transpose()?.map(|index| index as u8);
        let op = row.op;
        let named = operand.and_then(|operand| match &*operand.kind {
            ExprKind::Name(name) => self.lookup(name).ok(),
            _ => None,
        });
        let value = match (operand, named) {
            (_, Some(Symbol::Procedure(procedure))) if index.is_none() => {
                let (label, heading) =
                    (self.procedure_label(procedure), &self.procedures[procedure]);
                if !matches!(
                    (op, heading.has_entry()),
                    (Op::Pcal | Op::Scal, true) | (Op::Bsub, false)
                ) {
                    return fail(
                        mnemonic.span,
                        "PCAL and SCAL name a procedure, and BSUB a subprocedure",
                    );
                }
                let (parameter_words, result_words) =
                    (heading.parameter_words(), heading.result.map_or(0, Type::words));
                return Ok(Instruction::Call { op, label, parameter_words, result_words });
            }
            (_, Some(Symbol::Label(label))) if row.format.is_relative() => {
                let place = Place::new(Memory::Code, Root::Code(label), 0);
                return Ok(Instruction::Reference { op, place, indirect: false, index });
            }
            (Some(operand), _)
                if row.format.is_relative()
                    || matches!(row.format, Format::Memory | Format::MemoryToIndex) =>
            {
                return self.addressed(op, operand, index);
            }
            (Some(operand), _) if row.format == Format::Register => Some(self.register(operand)?),
            (Some(operand), _) => Some(self.signed(operand)?),
            (None, _) => None,
        };
        let operands = Operands { base: None, value, indirect: false, index };
        let span = operand.map_or(mnemonic.span, |operand| operand.span);
        operands.encode(op, 0).or_else(|cause| fail(span, cause))?;
        Ok(Instruction::Plain { op, value, index })
    }

    /// A number, or a name from USE.
    fn register(&mut self, written: &ast::Expr) -> Outcome<i64> {
        match self.reference(written) {
            Ok(Reference { place: Place { root: Root::Register(register), .. }, .. }) => {
                Ok(register.into())
            }
            _ => self.integer(written, "a register", 0..=7),
        }
    }

    /// A pointer's name means what it points to, and `@` means the pointer itself. `.` makes any
    /// variable a pointer.
    fn addressed(
        &mut self,
        op: Op,
        operand: &ast::Expr,
        index: Option<u8>,
    ) -> Outcome<Instruction> {
        let (variable, indirect) = match &*operand.kind {
            ExprKind::Address(variable) => (variable, Some(false)),
            ExprKind::Dereference(variable) => (variable, Some(true)),
            _ => (operand, None),
        };
        let reference = self.reference(variable)?;
        require_storage(&reference, operand.span)?;
        let (target, place) = (reference.points(), reference.place);
        let indirect = indirect.unwrap_or(target.is_some());
        let in_code = place.memory == Memory::Code;
        if !place.is_fixed() || place.offset % 2 != 0 || matches!(place.root, Root::Register(_)) {
            return fail(operand.span, "an instruction can name only a word at a fixed place");
        } else if in_code != op.instruction().format.is_relative() || (in_code && indirect) {
            return fail(
                operand.span,
                format!("{} does not reach this space", op.instruction().name()),
            );
        } else if indirect && target.is_some_and(|target| target.memory != place.memory) {
            return fail(operand.span, "an indirect instruction stays in the space of its pointer");
        }
        Ok(Instruction::Reference { op, place, indirect, index })
    }
}
