//! Conditions, and the expressions that choose by them.

use t16_asm::Span;
use t16_isa::Op;

use super::expressions::{unify, unify_pair};
use super::types::{Type, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Action, Condition, Expr, Reach, Relation, Statement};
use crate::syntax::ast::{self, ExprKind, Name};

fn flow(actions: Vec<Action>, width: u8, span: Span) -> Expr {
    Expr::Flow(actions.into_iter().map(|kind| Statement { kind, span }).collect(), width)
}

impl Checker<'_> {
    pub(super) fn condition(&mut self, written: &ast::Expr) -> Outcome<Condition> {
        Ok(match &*written.kind {
            ExprKind::Not(operand) => self.condition(operand)?.negated(),
            ExprKind::And(left, right) => self.condition(left)?.and(self.condition(right)?),
            ExprKind::Or(left, right) => self.condition(left)?.or(self.condition(right)?),
            ExprKind::ConditionCode(relation) => Condition::Code(*relation),
            ExprKind::Compare { relation, left, right, next, .. }
                if self.is_block_comparison(left, right) =>
            {
                self.block_comparison(left, *relation, right, next.as_ref())?
            }
            ExprKind::Compare { next: Some(next), .. } => {
                return fail(next.span, "only a block comparison gives a next address");
            }
            ExprKind::Compare { relation, unsigned, left, right, .. } => {
                let (a, b) = (self.value(left)?, self.value(&right.start)?);
                let ([a, b], ty) = unify_pair(a, b, right.start.span)?;
                if *unsigned && ty != Type::Int {
                    return fail(
                        written.span,
                        format!("an unsigned comparison takes INT, not {ty}"),
                    );
                }
                Condition::compare(a, *relation, b, *unsigned)
            }
            ExprKind::Function(name, arguments)
                if let Some(test) = self.test_function(name, arguments)? =>
            {
                test
            }
            // A field is tested where it lies, which saves the shift.
            ExprKind::Bits(word, first, last) => {
                let (first, last) = self.bit_range(first, last.as_ref())?;
                Condition::non_zero(self.int(word)?.binary(Op::Land, Expr::mask(first, last)))
            }
            _ => Condition::non_zero(self.value(written)?.expr),
        })
    }

    /// The standard functions that give true or false.
    pub(super) fn test_function(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
    ) -> Outcome<Option<Condition>> {
        let (byte, class) = match (&*name.key, arguments) {
            ("$carry", []) => return Ok(Some(Condition::Carry)),
            ("$overflow", []) => return Ok(Some(Condition::Overflow)),
            ("$numeric", [byte]) => (byte, Relation::Less),
            ("$alpha", [byte]) => (byte, Relation::Equal),
            ("$special", [byte]) => (byte, Relation::Greater),
            _ => return Ok(None),
        };
        Ok(Some(Condition::After(self.int(byte)?.unary(Op::Btst), class)))
    }

    /// True is -1.
    pub(super) fn truth(&mut self, condition: Condition, span: Span) -> Value {
        Value::int(self.choice(condition, Expr::word(-1), Expr::word(0), span))
    }

    pub(super) fn choice(
        &mut self,
        condition: Condition,
        then: Expr,
        otherwise: Expr,
        span: Span,
    ) -> Expr {
        if let Condition::Constant(truth) = condition {
            return if truth { then } else { otherwise };
        }
        let (second, end, width) = (self.object.add_label(), self.object.add_label(), then.width());
        let actions = vec![
            Action::Branch(condition, false, second),
            Action::Stack(then),
            Action::Goto(end),
            Action::Label(second, Reach::Forward),
            Action::Stack(otherwise),
            Action::Label(end, Reach::Forward),
        ];
        flow(actions, width, span)
    }

    pub(super) fn case_expression(
        &mut self,
        selector: &ast::Expr,
        arms: &[ast::Expr],
        otherwise: Option<&ast::Expr>,
        span: Span,
    ) -> Outcome<Value> {
        let mut before = Vec::new();
        let selector = self.int(selector)?;
        let [selector] = self.repeatable([selector], &mut before);
        let values = arms.iter().chain(otherwise).map(|arm| Ok((self.value(arm)?, arm.span)));
        let (mut values, ty) = unify(values.collect::<Outcome<_>>()?)?;
        values.resize(arms.len() + 1, Expr::Constant(0, ty.words()));
        if let Some(chosen) = selector.as_constant() {
            let chosen = usize::try_from(chosen).map_or(arms.len(), |at| at.min(arms.len()));
            return Ok(Value::new(values.swap_remove(chosen), ty));
        }
        let labels: Vec<_> = values.iter().map(|_| self.object.add_label()).collect();
        let ranges = (0..=i16::MAX).zip(&labels[..arms.len()]).map(|(at, &label)| (at, at, label));
        let (ranges, otherwise, end) =
            (ranges.collect(), labels[arms.len()], self.object.add_label());
        let mut actions = vec![Action::Switch { selector, ranges, otherwise }];
        for (label, value) in labels.into_iter().zip(values) {
            actions.extend([
                Action::Label(label, Reach::Forward),
                Action::Stack(value),
                Action::Goto(end),
            ]);
        }
        actions.push(Action::Label(end, Reach::Forward));
        Ok(Value::new(flow(actions, ty.words(), span).after(before), ty))
    }
}
