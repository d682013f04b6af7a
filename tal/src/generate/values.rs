//! Expressions. One that does not fit above what the registers hold moves that to memory first.

use t16_asm::object::{self, ItemKind};
use t16_isa::{Format, Op};

use super::emitter::{Emitter, rp};
use crate::Outcome;
use crate::ir::{Expr, Root, Size};

/// The registers that the last step of an expression takes. Its parts look after themselves.
pub fn registers_needed(expr: &Expr) -> u8 {
    let own = match expr {
        Expr::Operate(_, operands) | Expr::Block { operands, .. } => {
            operands.iter().map(Expr::width).sum()
        }
        Expr::Words { of, .. } => of.width(),
        // Beside the value go an address and perhaps a mask.
        Expr::Assign(assign) => {
            let has_mask = assign.bits.is_some() || assign.size == Size::Byte;
            expr.width() + assign.size.words() + 1 + u8::from(has_mask)
        }
        _ => 0,
    };
    own.max(expr.width())
}

/// The instruction that does `op` with a constant as its second operand.
fn immediate(op: Op, value: i64) -> Option<(Op, i64)> {
    let [high, low] = (value as u16).to_be_bytes().map(i64::from);
    Some(match (op, value) {
        (Op::Qup | Op::Qdwn, _) => (op, value),
        _ if op.instruction().format == Format::Shift => (op, value),
        (Op::Iadd, -256..=255) => (Op::Addi, value),
        (Op::Ladd, -256..=255) => (Op::Ladi, value),
        // Adding -0 would clear the carry that subtracting 0 sets.
        (Op::Isub, -255..=256) if value != 0 => (Op::Addi, -value),
        (Op::Lsub, -255..=256) if value != 0 => (Op::Ladi, -value),
        (Op::Icmp, -256..=255) => (Op::Cmpi, value),
        (Op::Land, -256..=255) => (Op::Anri, value),
        (Op::Land, _) if low == 0 => (Op::Anli, high),
        (Op::Land, _) if low == 0xFF => (Op::Anli, high - 256),
        (Op::Lor, 0..=255) => (Op::Orri, value),
        (Op::Lor, _) if low == 0 => (Op::Orli, high),
        _ => return None,
    })
}

impl Emitter<'_> {
    /// Pushes the value of `expr`.
    pub fn value(&mut self, expr: &Expr) -> Outcome {
        let (needed, capacity, held) = (registers_needed(expr), self.capacity(), self.depth);
        if needed > capacity || held + expr.width() > capacity {
            let wanted = needed.max(held + expr.width());
            let why = if capacity < 8 { "; DROP an index register" } else { "" };
            return self
                .fail(format!("this needs {wanted} registers, but there are {capacity}{why}"));
        }
        if held == 0 || (held + needed <= capacity && !matches!(expr, Expr::Call { .. })) {
            return self.value_in_place(expr);
        }
        self.push(held);
        self.value_in_place(expr)?;
        // None of these instructions changes the flags.
        match expr.width() {
            0 => self.pop(held),
            1 => {
                self.op_with(Op::Star, held);
                self.transfer(Op::Pop, held, held, held + 1);
            }
            width => {
                self.push(width);
                self.pop(held + width);
            }
        }
        Ok(())
    }

    /// Evaluates `expr` for its effects, whatever the registers hold.
    pub fn effect(&mut self, expr: &Expr) -> Outcome {
        match expr.width() {
            0 => self.value(expr),
            _ => self.value(&expr.clone().words(0, 0)),
        }
    }

    fn value_in_place(&mut self, expr: &Expr) -> Outcome {
        let start = self.depth;
        match expr {
            Expr::Constant(value, words) => self.wide_constant(*value, *words),
            Expr::Entry(label) => self.constant(object::Expr::Entry(*label)),
            Expr::Address(place, addressing) => self.address(place, *addressing)?,
            Expr::Load(..) if self.load_copy(expr) => {}
            Expr::Load(place, size) => self.load(place, *size)?,
            Expr::Assign(assign) => self.assign(assign)?,
            Expr::Operate(op, operands) => self.operate(*op, operands)?,
            Expr::Sequence(parts) => parts.iter().try_for_each(|part| self.value(part))?,
            Expr::Words { of, first, count } => {
                self.value(of)?;
                self.drop_to(start + first + count);
                if *first > 0 {
                    (0..*count).rev().for_each(|word| self.op_with(Op::Star, start + word));
                }
                self.drop_to(start + count);
            }
            Expr::Block { op, options, operands, keep } => {
                operands.iter().try_for_each(|operand| self.value(operand))?;
                self.now_holding(start + u8::from(*keep));
                self.op_with(*op, i64::from(*options) | rp(self.depth));
                self.copies.clear();
            }
            Expr::Call { callee, arguments, result_words } => {
                self.call(callee, arguments, *result_words)?
            }
            Expr::Flow(statements, _) => {
                statements.iter().try_for_each(|inner| self.action(&inner.kind))?
            }
        }
        Ok(())
    }

    fn wide_constant(&mut self, value: i64, words: u8) {
        match (words, value) {
            (2, -1) => self.op(Op::Mond),
            (2, 0) => self.op(Op::Zerd),
            (2, 1) => self.op(Op::Oned),
            (4, -32768..=32767) => {
                self.constant(value);
                self.op(Op::Ciq);
            }
            _ => {
                (0..words).rev().for_each(|word| self.constant(value >> (16 * word) & 0xFFFF));
                if words == 2 && self.keep_flags {
                    self.op(Op::Dtst);
                }
            }
        }
    }

    fn operate(&mut self, op: Op, operands: &[Expr]) -> Outcome {
        if let [left, right] = operands {
            let in_register = match (op, self.register_of(right)) {
                (Op::Iadd, Some(register)) => Some((Op::Adra, register.into())),
                (Op::Isub, Some(register)) => Some((Op::Sbra, register.into())),
                _ => None,
            };
            if let Some((op, operand)) = in_register.or_else(|| immediate(op, right.as_constant()?))
            {
                self.value(left)?;
                self.op_with(op, operand);
                return Ok(());
            }
        }
        operands.iter().try_for_each(|operand| self.value(operand))?;
        if op.instruction().format == Format::Shift {
            self.now_holding(self.depth - 1);
            self.op_with(op, 0);
        } else {
            self.op(op);
        }
        Ok(())
    }

    /// The register, if the expression is a variable that lives in one.
    pub fn register_of(&self, expr: &Expr) -> Option<u8> {
        match expr {
            Expr::Load(place, Size::Word) if place.is_fixed() => {
                match self.locator.locate(place).root {
                    Root::Register(register) => Some(register),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Requires the bytes at a label to be in reach of this code.
    pub fn require_same_half(&mut self, label: object::SymbolId) {
        self.item(ItemKind::SameHalf(label.into()));
    }
}
