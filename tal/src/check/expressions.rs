//! Values and arithmetic.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;

use super::scope::Symbol;
use super::types::{PLACES, Points, Type, Value, mismatch, scaled};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Addressing, Expr};
use crate::syntax::ast::{self, ExprKind, Number, Operator};

/// Gives FIXED values the most decimal places that any of them has. Other types must be the same.
pub fn unify(values: Vec<(Value, Span)>) -> Outcome<(Vec<Expr>, Type)> {
    let first = values.first().map_or(Type::Int, |(value, _)| value.ty);
    let places = values.iter().map(|(value, _)| value.ty.places()).max().unwrap_or(0);
    let convert = |(value, span): (Value, Span)| match (value.ty, first) {
        (Type::Fixed(has), Type::Fixed(_)) => Ok(scaled(value.expr, (places - has).into())),
        (found, _) if found == first => Ok(value.expr),
        (found, _) => Err(mismatch(found, first, span)),
    };
    let values = values.into_iter().map(convert).collect::<Outcome<_>>()?;
    Ok((values, first.pick([Type::Int, Type::Int32, Type::Fixed(places)])))
}

pub fn unify_pair(left: Value, right: Value, span: Span) -> Outcome<([Expr; 2], Type)> {
    let (mut both, ty) = unify(vec![(left, span), (right, span)])?;
    let right = both.swap_remove(1);
    Ok(([both.swap_remove(0), right], ty))
}

pub fn fixed(places: i64, span: Span) -> Outcome<Type> {
    if PLACES.contains(&places) {
        return Ok(Type::Fixed(places as i8));
    }
    fail(span, format!("the result would have {places} decimal places; a FIXED has -19 to 19"))
}

pub fn negated(value: Expr, ty: Type) -> Expr {
    value.unary(ty.pick([Op::Ineg, Op::Dneg, Op::Qneg]))
}

impl Checker<'_> {
    pub(super) fn value(&mut self, written: &ast::Expr) -> Outcome<Value> {
        let span = written.span;
        match &*written.kind {
            ExprKind::Number(number) => Ok(number_value(*number, 1)),
            ExprKind::String(text) => {
                let ty = match text.len() {
                    1..=2 => Type::Int,
                    3..=4 => Type::Int32,
                    _ => {
                        let error = Diagnostic::error(
                            span,
                            "a string that is a value has 1 to 4 characters",
                        );
                        return Err(error.help("move a longer one by ':='"));
                    }
                };
                let number = text.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
                Ok(Value::new(Expr::constant(number, ty.words()), ty))
            }
            ExprKind::List(_) => {
                fail(span, "a constant list can only initialise, be moved or be compared")
            }
            ExprKind::Name(name) => match self.lookup(name)? {
                Symbol::Literal(value) => Ok(value),
                Symbol::Procedure(_) | Symbol::Formal(..) => self.function_call(name, &[], span),
                Symbol::Data(_) | Symbol::Label(_) => self.load(written),
            },
            ExprKind::Index(..) | ExprKind::Field(..) | ExprKind::Dereference(_) => {
                self.load(written)
            }
            ExprKind::Address(operand) => self.address_of(operand),
            ExprKind::Bits(word, first, last) => {
                let (first, last) = self.bit_range(first, last.as_ref())?;
                Ok(Value::int(self.int(word)?.bits(first, last)))
            }
            ExprKind::Call(name, arguments) => self.function_call(name, arguments, span),
            ExprKind::Function(name, arguments) => self.standard_function(name, arguments, span),
            // -32768 has no positive twin to negate.
            ExprKind::Negate(operand) if let ExprKind::Number(number) = *operand.kind => {
                Ok(number_value(number, -1))
            }
            ExprKind::Negate(operand) => {
                let value = self.value(operand)?;
                Ok(Value::new(negated(value.expr, value.ty), value.ty))
            }
            ExprKind::Arithmetic { operator, unsigned, left, right } => {
                self.arithmetic(*operator, *unsigned, left, right)
            }
            ExprKind::Assign(target, value) => self.assignment(target, value, true),
            ExprKind::If(condition, then, otherwise) => {
                let condition = self.condition(condition)?;
                let (first, second) = (self.value(then)?, self.value(otherwise)?);
                let points = first.points.filter(|_| first.points == second.points);
                let ([first, second], ty) = unify_pair(first, second, otherwise.span)?;
                Ok(Value { points, ..Value::new(self.choice(condition, first, second, span), ty) })
            }
            ExprKind::Case(selector, arms, otherwise) => {
                self.case_expression(selector, arms, otherwise.as_ref(), span)
            }
            ExprKind::Compare { .. }
            | ExprKind::ConditionCode(_)
            | ExprKind::Not(_)
            | ExprKind::And(..)
            | ExprKind::Or(..) => {
                let condition = self.condition(written)?;
                Ok(self.truth(condition, span))
            }
        }
    }

    pub(super) fn bit_range(
        &mut self,
        first: &ast::Expr,
        last: Option<&ast::Expr>,
    ) -> Outcome<(u8, u8)> {
        let first = self.integer(first, "a bit number", 0..=15)?;
        let last = last.map_or(Ok(first), |last| self.integer(last, "the last bit", first..=15))?;
        Ok((first as u8, last as u8))
    }

    fn arithmetic(
        &mut self,
        operator: Operator,
        unsigned: bool,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Outcome<Value> {
        let span = left.span.to(right.span);
        let (a, b) = (self.value(left)?, self.value(right)?);
        let points = self.address_arithmetic(operator, &a, &b, span)?;
        let value = match operator {
            Operator::ShiftLeft | Operator::ShiftRight => {
                let count = self.convert(b, Type::Int, right.span)?;
                shift(a, operator == Operator::ShiftLeft, unsigned, count, right.span)?
            }
            Operator::Or => self.bitwise(Op::Lor, a, b, span)?,
            Operator::And => self.bitwise(Op::Land, a, b, span)?,
            Operator::Xor => self.bitwise(Op::Xor, a, b, span)?,
            _ if unsigned => {
                let divides = matches!(operator, Operator::Divide | Operator::Remainder);
                let a =
                    self.convert(a, if divides { Type::Int32 } else { Type::Int }, left.span)?;
                let b = self.convert(b, Type::Int, right.span)?;
                match operator {
                    Operator::Add => Value::int(a.binary(Op::Ladd, b)),
                    Operator::Subtract => Value::int(a.binary(Op::Lsub, b)),
                    Operator::Multiply => Value::new(a.binary(Op::Lmpy, b), Type::Int32),
                    Operator::Divide => Value::int(a.binary(Op::Ldiv, b).words(1, 1)),
                    _ => Value::int(a.binary(Op::Ldiv, b).words(0, 1)),
                }
            }
            _ => signed_arithmetic(operator, a, b, right.span)?,
        };
        Ok(Value { points, ..value })
    }

    /// What the result points to, if an operand is an address and the result still is one.
    fn address_arithmetic(
        &mut self,
        operator: Operator,
        a: &Value,
        b: &Value,
        span: Span,
    ) -> Outcome<Option<Points>> {
        let counting = |addressing| a.points.map(|points| Points { addressing, ..points });
        Ok(match (operator, a.points.map(|points| points.addressing), b.expr.as_constant()) {
            (Operator::Add, ..) => a.points.xor(b.points),
            (Operator::Subtract, ..) => a.points.filter(|_| b.points.is_none()),
            (Operator::ShiftLeft, Some(Addressing::Words), Some(1))
            | (Operator::Multiply, Some(Addressing::Words), Some(2)) => {
                self.keep_in_lower_half(a.points.and_then(|points| points.block), span)?;
                counting(Addressing::Bytes)
            }
            (Operator::ShiftRight, Some(Addressing::Bytes), Some(1)) => counting(Addressing::Words),
            _ => None,
        })
    }

    fn bitwise(&mut self, op: Op, a: Value, b: Value, span: Span) -> Outcome<Value> {
        match unify_pair(a, b, span)? {
            ([a, b], Type::Int) => Ok(Value::int(a.binary(op, b))),
            (both, Type::Int32) => {
                let mut before = Vec::new();
                let [a, b] = self.repeatable(both, &mut before);
                let half = |word| a.clone().words(word, 1).binary(op, b.clone().words(word, 1));
                Ok(Value::new(Expr::pair(half(0), half(1)).after(before), Type::Int32))
            }
            _ => fail(span, "LAND, LOR and XOR take INT or INT(32), not FIXED"),
        }
    }
}

fn number_value(number: Number, sign: i64) -> Value {
    let (value, ty) = match number {
        Number::Int(value) => (value, Type::Int),
        Number::Int32(value) => (value, Type::Int32),
        Number::Fixed(value, places) => (value, Type::Fixed(places)),
    };
    Value::new(Expr::constant(value.wrapping_mul(sign), ty.words()), ty)
}

fn shift(value: Value, left: bool, unsigned: bool, count: Expr, span: Span) -> Outcome<Value> {
    let ops = match (left, unsigned) {
        (true, true) => [Op::Lls, Op::Dlls],
        (true, false) => [Op::Als, Op::Dals],
        (false, true) => [Op::Lrs, Op::Dlrs],
        (false, false) => [Op::Ars, Op::Dars],
    };
    match (value.ty, count.as_constant()) {
        (_, Some(count @ (..0 | 32..))) => {
            fail(span, format!("{count} is out of range: a shift count is 0 to 31"))
        }
        (Type::Int, _) => Ok(Value::int(value.expr.binary(ops[0], count))),
        (Type::Int32, _) => Ok(Value::new(value.expr.binary(ops[1], count), Type::Int32)),
        _ => fail(span, "a FIXED cannot be shifted; $SCALE moves its point"),
    }
}

fn signed_arithmetic(operator: Operator, a: Value, b: Value, span: Span) -> Outcome<Value> {
    let op = a.ty.pick(match operator {
        Operator::Add => [Op::Iadd, Op::Dadd, Op::Qadd],
        Operator::Subtract => [Op::Isub, Op::Dsub, Op::Qsub],
        Operator::Multiply => [Op::Impy, Op::Dmpy, Op::Qmpy],
        _ => [Op::Idiv, Op::Ddiv, Op::Qdiv],
    });
    let ([a, b], ty) = match (op, a.ty, b.ty) {
        (Op::Qmpy, Type::Fixed(p), Type::Fixed(q)) => {
            ([a.expr, b.expr], fixed((p + q).into(), span)?)
        }
        (Op::Qdiv, Type::Fixed(p), Type::Fixed(q)) => {
            ([a.expr, b.expr], fixed((p - q).into(), span)?)
        }
        _ => unify_pair(a, b, span)?,
    };
    Ok(Value::new(a.binary(op, b), ty))
}
