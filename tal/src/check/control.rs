//! IF, CASE and the loops, as branches and labels.
//!
//! A fault in the head of a statement is reported, and its body is still checked.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;

use super::Checker;
use super::types::{Type, Value, mismatch};
use crate::Outcome;
use crate::ir::{Action, Condition, Expr, Label, Reach, Relation};
use crate::syntax::ast::{self, Arm, For, Statement};

impl Checker<'_> {
    fn branch(&mut self, condition: &ast::Expr, when: bool, target: Label, span: Span) {
        let condition = self.condition(condition);
        if let Some(condition) = self.report(condition) {
            self.emit(Action::Branch(condition, when, target), span);
        }
    }

    /// Jumps at the end of a body, on the line of the statement before.
    fn jump(&mut self, target: Label, span: Span) {
        let span = self.scope.statements.last().map_or(span, |last| last.span);
        self.emit(Action::Goto(target), span);
    }

    pub(super) fn if_statement(
        &mut self,
        condition: &ast::Expr,
        then: &Statement,
        otherwise: Option<&Statement>,
        span: Span,
    ) {
        let mut end = self.object.add_label();
        self.branch(condition, false, end, span);
        self.statement(then);
        if let Some(otherwise) = otherwise {
            let second = std::mem::replace(&mut end, self.object.add_label());
            self.jump(end, span);
            self.emit(Action::Label(second, Reach::Forward), span);
            self.statement(otherwise);
        }
        self.emit(Action::Label(end, Reach::Forward), span);
    }

    /// The test comes after the body, so that each turn takes one branch.
    pub(super) fn while_statement(&mut self, condition: &ast::Expr, body: &Statement, span: Span) {
        let (top, test) = (self.object.add_label(), self.object.add_label());
        let condition = self.condition(condition);
        let condition = self.report(condition).unwrap_or(Condition::Constant(false));
        if condition != Condition::Constant(true) {
            self.emit(Action::Goto(test), span);
        }
        self.emit(Action::Label(top, Reach::Loop), span);
        self.statement(body);
        self.emit(Action::Label(test, Reach::Forward), span);
        self.emit(Action::Branch(condition, true, top), span);
    }

    pub(super) fn do_statement(&mut self, body: &Statement, condition: &ast::Expr, span: Span) {
        let top = self.object.add_label();
        self.emit(Action::Label(top, Reach::Loop), span);
        self.statement(body);
        self.branch(condition, false, top, condition.span);
    }

    pub(super) fn for_statement(&mut self, head: &For, span: Span) {
        let (top, end) = (self.object.add_label(), self.object.add_label());
        let tests = self.for_tests(head, span);
        let tests = self.report(tests);
        let [enters, repeats] =
            tests.unwrap_or([Condition::Constant(true), Condition::Constant(false)]);
        self.emit(Action::Branch(enters, false, end), span);
        self.emit(Action::Label(top, Reach::Loop), span);
        self.statement(&head.body);
        self.emit(Action::Branch(repeats, true, top), span);
        self.emit(Action::Label(end, Reach::Forward), span);
    }

    /// Sets the index, and gives the test for the first turn and the step and test for each later
    /// one. The limit and the step are evaluated afresh each time.
    fn for_tests(&mut self, head: &For, span: Span) -> Outcome<[Condition; 2]> {
        let (relation, ops) = match head.descending {
            true => (Relation::GreaterOrEqual, [Op::Isub, Op::Dsub]),
            false => (Relation::LessOrEqual, [Op::Iadd, Op::Dadd]),
        };
        let target = self.target(&head.index)?;
        let (ty, op) = match target.ty {
            Type::Int => (Type::Int, ops[0]),
            Type::Int32 => (Type::Int32, ops[1]),
            other => return Err(mismatch(other, Type::Int, head.index.span)),
        };
        let first = self.typed(&head.first, ty)?;
        let known = first.as_constant().map(|_| first.clone());
        let start = self.store(target, Value::new(first, ty), false, span)?;
        self.emit(Action::Evaluate(start.expr), span);
        let first = known.map_or_else(|| self.typed(&head.index, ty), Ok)?;
        let enters = Condition::compare(first, relation, self.typed(&head.limit, ty)?, false);

        let step = head
            .step
            .as_ref()
            .map_or(Ok(Expr::Constant(1, ty.words())), |step| self.typed(step, ty))?;
        let (target, next) =
            (self.target(&head.index)?, self.typed(&head.index, ty)?.binary(op, step));
        let stepped = self.store(target, Value::new(next, ty), true, span)?.expr;
        let limit = self.typed(&head.limit, ty)?;
        if ty == Type::Int
            && limit.as_constant() == Some(if head.descending { -32768 } else { 32767 })
        {
            let message =
                "no INT is beyond this limit, so the index overflows and the loop never ends";
            self.diagnostics.push(Diagnostic::warning(head.limit.span, message));
        }
        Ok([enters, Condition::compare(stepped, relation, limit, false)])
    }

    pub(super) fn case_statement(
        &mut self,
        selector: &ast::Expr,
        arms: &[Arm],
        otherwise: Option<&[Statement]>,
        span: Span,
    ) {
        let labels: Vec<Label> = arms.iter().map(|_| self.object.add_label()).collect();
        let (rest, end) = (self.object.add_label(), self.object.add_label());
        let chosen = self.switch(selector, arms, &labels, rest, span);
        self.report(chosen);
        for (arm, label) in arms.iter().zip(labels) {
            self.emit(Action::Label(label, Reach::Forward), span);
            self.statements(&arm.statements);
            self.jump(end, span);
        }
        self.emit(Action::Label(rest, Reach::Forward), span);
        self.statements(otherwise.unwrap_or_default());
        self.emit(Action::Label(end, Reach::Forward), span);
    }

    fn switch(
        &mut self,
        selector: &ast::Expr,
        arms: &[Arm],
        labels: &[Label],
        otherwise: Label,
        span: Span,
    ) -> Outcome {
        let mut before = Vec::new();
        let selector = self.int(selector)?;
        let [selector] = self.repeatable([selector], &mut before);
        let mut ranges = Vec::new();
        for ((position, arm), &label) in (0..=i16::MAX).zip(arms).zip(labels) {
            if arm.labels.is_empty() {
                ranges.push((position, position, label, span));
            }
            for (first, last) in &arm.labels {
                let low = self.signed(first)?;
                let high = last.as_ref().map_or(Ok(low), |last| {
                    self.integer(last, "the end of this range", low..=32767)
                })?;
                ranges.push((low as i16, high as i16, label, first.span));
            }
        }
        ranges.sort_by_key(|&(low, ..)| low);
        if let Some([(.., first), (value, _, _, second)]) =
            ranges.windows(2).find(|pair| pair[0].1 >= pair[1].0)
        {
            let error = Diagnostic::error(*second, format!("two arms of this CASE take {value}"));
            return Err(error.note(*first, "the other"));
        }
        let ranges = ranges.into_iter().map(|(low, high, label, _)| (low, high, label)).collect();
        self.emit(Action::Evaluate(Expr::Sequence(before)), span);
        self.emit(Action::Switch { selector, ranges, otherwise }, span);
        Ok(())
    }
}
