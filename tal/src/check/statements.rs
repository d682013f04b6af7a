//! Statements, but for loops and choices.

use t16_asm::{Diagnostic, Span};
use t16_isa::Op;
use t16_isa::debug_info::Type as Element;

use super::references::Reference;
use super::scope::Symbol;
use super::structures::Form;
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{Action, Expr, Memory, Place, Reach, Root, Size};
use crate::syntax::ast::{self, ExprKind, Name, Statement, StatementKind};

impl Checker<'_> {
    /// A label is known throughout its procedure.
    pub(super) fn declare_labels(&mut self, statements: &[Statement]) {
        for statement in statements {
            let one = std::slice::from_ref;
            match &statement.kind {
                StatementKind::Labelled(name, inner) => {
                    let label = self.object.add_label();
                    self.declare(name, Ok(Symbol::Label(label)));
                    self.declare_labels(one(inner));
                }
                StatementKind::Block(inner) => self.declare_labels(inner),
                StatementKind::If(_, then, otherwise) => {
                    otherwise
                        .iter()
                        .chain([then])
                        .for_each(|inner| self.declare_labels(one(inner)));
                }
                StatementKind::Case { arms, otherwise, .. } => {
                    let lists = arms.iter().map(|arm| &arm.statements).chain(otherwise);
                    lists.for_each(|inner| self.declare_labels(inner));
                }
                StatementKind::While(_, body) | StatementKind::DoUntil(body, _) => {
                    self.declare_labels(one(body))
                }
                StatementKind::For(head) => self.declare_labels(one(&head.body)),
                _ => {}
            }
        }
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    pub(super) fn statement(&mut self, statement: &Statement) {
        self.scope.temporaries_in_use = 0;
        let checked = self.statement_kind(&statement.kind, statement.span);
        self.report(checked);
    }

    fn statement_kind(&mut self, kind: &StatementKind, span: Span) -> Outcome {
        match kind {
            StatementKind::Block(inner) => self.statements(inner),
            StatementKind::Labelled(name, inner) => {
                self.emit(Action::Label(self.label(name)?, Reach::Anywhere), span);
                self.statement(inner);
            }
            StatementKind::Expression(written)
                if let ExprKind::Assign(target, value) = &*written.kind =>
            {
                let assignment = self.assignment(target, value, false)?;
                self.emit(Action::Evaluate(assignment.expr), span);
            }
            StatementKind::Expression(written) | StatementKind::Call(written) => {
                let call = self.call_statement(written)?;
                self.emit(Action::Evaluate(call), span);
            }
            StatementKind::Move { target, descending, parts, next } => {
                let moved = self.move_statement(target, *descending, parts, next.as_ref())?;
                self.emit(Action::Evaluate(moved), span);
            }
            StatementKind::Scan { start, descending, until, test, next } => {
                let op = if *until { Op::Sbu } else { Op::Sbw };
                let scanned = self.scan_statement(start, op, *descending, test, next.as_ref())?;
                self.emit(Action::Evaluate(scanned), span);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.if_statement(condition, then, otherwise.as_deref(), span)
            }
            StatementKind::Case { selector, arms, otherwise } => {
                self.case_statement(selector, arms, otherwise.as_deref(), span)
            }
            StatementKind::While(condition, body) => self.while_statement(condition, body, span),
            StatementKind::DoUntil(body, condition) => self.do_statement(body, condition, span),
            StatementKind::For(head) => self.for_statement(head, span),
            StatementKind::Goto(name) => {
                let label = self.label(name)?;
                let is_own = self.scope.get(name).is_some();
                self.emit(if is_own { Action::Goto(label) } else { Action::Leave(label) }, span);
            }
            StatementKind::Return { value, condition_code } => {
                self.return_statement(value.as_ref(), condition_code.as_ref(), span)?;
            }
            StatementKind::Assert { level, condition, assertion } => {
                let level = self.integer(level, "a level", 0..=32767)?;
                let condition = self.condition(condition)?;
                if let Some((_, procedure)) =
                    assertion.as_ref().filter(|(least, _)| level >= *least)
                {
                    let (call, end) = (self.call(procedure, &[], span)?.0, self.object.add_label());
                    self.emit(Action::Branch(condition, false, end), span);
                    self.emit(Action::Evaluate(call), span);
                    self.emit(Action::Label(end, Reach::Forward), span);
                }
            }
            StatementKind::Code(instructions) => {
                self.scope.returns = true;
                for instruction in instructions {
                    let checked = self.instruction(instruction)?;
                    self.emit(Action::Code(checked), instruction.mnemonic.span);
                }
            }
            StatementKind::Stack(values) => {
                self.scope.returns = true;
                for value in values {
                    let value = self.value(value)?.expr;
                    self.emit(Action::Stack(value), span);
                }
            }
            StatementKind::Store(targets) => {
                targets.iter().try_for_each(|target| self.store_statement(target, span))?
            }
            StatementKind::Use(names) => names.iter().for_each(|name| self.use_register(name)),
            StatementKind::Drop(names) => {
                names.iter().try_for_each(|name| self.drop_register(name))?
            }
        }
        Ok(())
    }

    fn call_statement(&mut self, written: &ast::Expr) -> Outcome<Expr> {
        match &*written.kind {
            ExprKind::Name(name) => Ok(self.call(name, &[], written.span)?.0),
            ExprKind::Call(name, arguments) => Ok(self.call(name, arguments, written.span)?.0),
            kind => {
                let error = Diagnostic::error(written.span, "this is a value, not a statement");
                Err(if let ExprKind::Compare { .. } = kind {
                    error.help("assignment is `:=`")
                } else {
                    error
                })
            }
        }
    }

    fn return_statement(
        &mut self,
        value: Option<&ast::Expr>,
        code: Option<&ast::Expr>,
        span: Span,
    ) -> Outcome {
        self.scope.returns = true;
        let value = match (value, self.scope.result) {
            (Some(value), Some(ty)) => Some(self.typed(value, ty)?),
            (Some(value), None) => {
                let error = Diagnostic::error(
                    value.span,
                    "this procedure has no type, so it returns no value",
                );
                return Err(error.help("to set only the condition code, write RETURN , code"));
            }
            (None, _) => None,
        };
        let code =
            code.map(|code| self.int(code)).transpose()?.map(|code| match code.as_constant() {
                Some(..0) => Expr::Operate(Op::Ccl, vec![]),
                Some(0) => Expr::Operate(Op::Cce, vec![]),
                Some(_) => Expr::Operate(Op::Ccg, vec![]),
                None => code.with(Op::Icmp, 0),
            });
        self.emit(Action::Return(value, code), span);
        Ok(())
    }

    fn store_statement(&mut self, written: &ast::Expr, span: Span) -> Outcome {
        let target = self.target(written)?;
        if target.bits.is_some()
            || (target.size, target.place.memory) == (Size::Quad, Memory::System)
        {
            return fail(written.span, "STORE cannot reach a bit field, or a FIXED in system data");
        }
        self.emit(Action::Store(target.place, target.size), span);
        Ok(())
    }

    fn use_register(&mut self, name: &Name) {
        let Some(register) =
            (5..=7).rev().find(|register| self.scope.reserved & 1 << register == 0)
        else {
            let message = "all three index registers are in use; DROP one first";
            return self.declare(name, fail(name.span, message));
        };
        let place = Place::new(Memory::Data, Root::Register(register), 0);
        let reference = Reference::new(place, Form::simple(Element::Int));
        self.describe(name, &reference, false);
        self.declare(name, Ok(Symbol::Data(reference)));
        self.scope.reserved |= 1 << register;
        self.emit(Action::Reserve(self.scope.reserved), name.span);
    }

    fn drop_register(&mut self, name: &Name) -> Outcome {
        let Symbol::Data(Reference { place: Place { root: Root::Register(register), .. }, .. }) =
            self.lookup(name)?
        else {
            return fail(name.span, format!("`{}` is not a name from USE", name.text));
        };
        self.scope.forget(name);
        self.scope.reserved &= !(1 << register);
        self.emit(Action::Reserve(self.scope.reserved), name.span);
        Ok(())
    }
}
