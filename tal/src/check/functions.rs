//! The standard functions, whose names start with `$`.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;
use t16_isa::debug_info::Type as Element;

use super::expressions::{fixed, negated, unify_pair};
use super::types::{Type, Value, mismatch};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Condition, Expr, Linkage, Memory, Place, Relation, Root, Size};
use crate::syntax::ast::{self, ExprKind, Name};

/// Each with the number of its arguments.
const FUNCTIONS: [(&str, usize); 34] = [
    ("$abs", 1),
    ("$alpha", 1),
    ("$bitlength", 1),
    ("$bitoffset", 1),
    ("$carry", 0),
    ("$comp", 1),
    ("$dbl", 1),
    ("$dbll", 2),
    ("$dfix", 2),
    ("$fix", 1),
    ("$fixd", 1),
    ("$fixi", 1),
    ("$fixl", 1),
    ("$high", 1),
    ("$ifix", 2),
    ("$int", 1),
    ("$len", 1),
    ("$lfix", 2),
    ("$lmax", 2),
    ("$lmin", 2),
    ("$max", 2),
    ("$min", 2),
    ("$numeric", 1),
    ("$occurs", 1),
    ("$offset", 1),
    ("$overflow", 0),
    ("$param", 1),
    ("$point", 1),
    ("$readclock", 0),
    ("$scale", 2),
    ("$special", 1),
    ("$switches", 0),
    ("$type", 1),
    ("$udbl", 1),
];
/// For floating point and extended addresses.
const LATER: [&str; 11] = [
    "$axadr",
    "$dblr",
    "$eflt",
    "$efltr",
    "$fixr",
    "$flt",
    "$fltr",
    "$intr",
    "$ladr",
    "$optional",
    "$xadr",
];

fn check_call(name: &Name, given: usize, span: Span) -> Outcome {
    match FUNCTIONS.iter().find(|(known, _)| name.is(known)) {
        Some(&(_, wanted)) if wanted == given => Ok(()),
        Some((_, wanted)) => {
            fail(span, format!("{} takes {wanted} argument(s), but has {given}", name.text))
        }
        None if LATER.contains(&&*name.key) => fail(
            name.span,
            format!("{} is a feature of later TAL, which the Tandem/16 does not have", name.text),
        ),
        None => {
            Err(Diagnostic::error(name.span, format!("`{}` is not a standard function", name.text))
                .suggest(&name.text, FUNCTIONS.map(|(known, _)| known)))
        }
    }
}

impl Checker<'_> {
    pub(super) fn standard_function(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Outcome<Value> {
        check_call(name, arguments.len(), span)?;
        if let Some(test) = self.test_function(name, arguments)? {
            return Ok(self.truth(test, span));
        }
        match (&*name.key, arguments) {
            ("$readclock", _) => Ok(Value::new(Expr::Operate(Op::Rclk, vec![]), Type::Fixed(0))),
            ("$param", [parameter]) => self.is_passed(parameter),
            (
                "$len" | "$bitlength" | "$offset" | "$bitoffset" | "$occurs" | "$type",
                [variable],
            ) => self.measure(name, variable),
            (_, [argument]) => self.of_one(name, argument),
            (_, [first, second]) => self.of_two(name, first, second),
            // Only $SWITCHES is left.
            _ => Ok(Value::int(Expr::Operate(Op::Rsw, vec![]))),
        }
    }

    fn measure(&mut self, name: &Name, variable: &ast::Expr) -> Outcome<Value> {
        let reference = self.reference(variable)?;
        let element = reference.form.shape.element;
        let number = match &*name.key {
            "$occurs" => reference.form.occurrences(),
            "$offset" | "$bitoffset" => {
                // An array that has no index stands for its first element.
                let stride = self.shared.structures.stride(element);
                reference.offset + reference.form.low() * stride
            }
            "$type" => match element {
                Element::String => 1,
                Element::Int => 2,
                Element::Int32 => 3,
                Element::Fixed(_) => 4,
                Element::Struct(_) if reference.form.in_bytes => 7,
                Element::Struct(_) => 8,
            },
            _ => self
                .stride(&reference, variable.span)
                .map(|_| self.shared.structures.length(element))?,
        };
        match number * if name.key.starts_with("$bit") { 8 } else { 1 } {
            number @ -0x8000..=0xFFFF => Ok(Value::int(Expr::word(number))),
            number => fail(variable.span, format!("the result, {number}, does not fit in an INT")),
        }
    }

    /// The mask follows the parameters. The last parameter has its lowest bit.
    fn is_passed(&mut self, parameter: &ast::Expr) -> Outcome<Value> {
        let found = self.scopes().find_map(|scope| {
            let ExprKind::Name(name) = &*parameter.kind else { return None };
            Some((
                scope.frame,
                scope.optional.iter().rev().position(|other| other.key == name.key)?,
            ))
        });
        let Some((frame, from_last)) = found else {
            return fail(parameter.span, "$PARAM takes a parameter of a VARIABLE procedure");
        };
        let root =
            if frame.linkage == Linkage::Subprocedure { Root::Sublocal } else { Root::Local };
        let mask = Place::new(Memory::Data, root, -frame.marker_words() - from_last as i32 / 16);
        let bit = 15 - from_last as u8 % 16;
        Ok(Value::int(Expr::load(mask, Size::Word).bits(bit, bit)))
    }

    fn of_one(&mut self, name: &Name, argument: &ast::Expr) -> Outcome<Value> {
        let span = argument.span;
        let Value { expr, ty, .. } = self.value(argument)?;
        let (expr, ty) = match (&*name.key, ty) {
            ("$abs", _) => {
                let mut before = Vec::new();
                let [value] = self.repeatable([expr], &mut before);
                let zero = Expr::Constant(0, ty.words());
                let negative = Condition::compare(value.clone(), Relation::Less, zero, false);
                (self.choice(negative, negated(value.clone(), ty), value, span).after(before), ty)
            }
            ("$comp", Type::Int) => (expr.unary(Op::Not), ty),
            ("$int", Type::Int) | ("$dbl", Type::Int32) => (expr, ty),
            ("$int", _) => (expr.words(ty.words() - 1, 1), Type::Int),
            ("$high", Type::Int32) => (expr.words(0, 1), Type::Int),
            ("$dbl", Type::Int) => (expr.unary(Op::Cid), Type::Int32),
            ("$udbl", Type::Int) => (Expr::pair(Expr::word(0), expr), Type::Int32),
            ("$dbl" | "$fixd", Type::Fixed(_)) => (expr.unary(Op::Cqd), Type::Int32),
            ("$fixi", Type::Fixed(_)) => (expr.unary(Op::Cqi), Type::Int),
            ("$fixl", Type::Fixed(_)) => (expr.unary(Op::Cql), Type::Int),
            ("$fix", Type::Int) => (expr.unary(Op::Ciq), Type::Fixed(0)),
            ("$fix", Type::Int32) => (expr.unary(Op::Cdq), Type::Fixed(0)),
            ("$fix", _) => (expr, Type::Fixed(0)),
            ("$point", Type::Fixed(places)) => (Expr::word(places.into()), Type::Int),
            ("$comp" | "$udbl", _) => return Err(mismatch(ty, Type::Int, span)),
            ("$high", _) => return Err(mismatch(ty, Type::Int32, span)),
            _ => return Err(mismatch(ty, Type::Fixed(0), span)),
        };
        Ok(Value::new(expr, ty))
    }

    fn of_two(&mut self, name: &Name, first: &ast::Expr, second: &ast::Expr) -> Outcome<Value> {
        let mut to_fixed = |from, op| {
            Ok(Value::new(self.typed(first, from)?.unary(op), Type::Fixed(self.places(second)?)))
        };
        match &*name.key {
            "$ifix" => to_fixed(Type::Int, Op::Ciq),
            "$lfix" => to_fixed(Type::Int, Op::Clq),
            "$dfix" => to_fixed(Type::Int32, Op::Cdq),
            "$dbll" => Ok(Value::new(Expr::pair(self.int(first)?, self.int(second)?), Type::Int32)),
            "$scale" => {
                let (value, more) = (self.value(first)?, self.places(second)?);
                let Type::Fixed(places) = value.ty else {
                    return Err(mismatch(value.ty, Type::Fixed(0), first.span));
                };
                let ty = fixed((places + more).into(), second.span)?;
                Ok(Value::new(self.convert(value, ty, first.span)?, ty))
            }
            key => {
                let unsigned = key.starts_with("$l");
                let (both, ty) = unify_pair(self.value(first)?, self.value(second)?, second.span)?;
                if unsigned && ty != Type::Int {
                    return Err(mismatch(ty, Type::Int, first.span));
                }
                let mut before = Vec::new();
                let [a, b] = self.repeatable(both, &mut before);
                let relation =
                    if key.ends_with("min") { Relation::Less } else { Relation::Greater };
                let first_wins = Condition::compare(a.clone(), relation, b.clone(), unsigned);
                Ok(Value::new(self.choice(first_wins, a, b, first.span).after(before), ty))
            }
        }
    }
}
