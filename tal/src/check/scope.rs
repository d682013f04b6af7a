//! Names, and what is known about the procedure being checked.

use std::collections::HashMap;
use std::rc::Rc;

use t16_asm::Diagnostic;
use t16_isa::debug_info::Constant;

use super::references::Reference;
use super::types::{Type, Value};
use super::{Checker, fail};
use crate::Outcome;
use crate::ir::{self, Expr, Label, Place};
use crate::syntax::ast::{self, Name};

const UNDECLARED_HELP: &str = "a name is declared before its use; a procedure may be FORWARD or \
    EXTERNAL, and Guardian's come from ?SOURCE $SYSTEM.SYSTEM.EXTDECS";

#[derive(Clone)]
pub enum Symbol {
    Literal(Value),
    /// A variable or a template.
    Data(Reference),
    /// An index into the checker's headings.
    Procedure(usize),
    /// A parameter that is a procedure, with its result.
    Formal(Place, Option<Type>),
    Label(Label),
}

/// A name whose declaration failed keeps the error. Each use raises it again, and it is shown once.
type Entry = (Name, Outcome<Symbol>);

#[derive(Default)]
pub struct Scope {
    names: HashMap<Rc<str>, Entry>,
    /// Structures that are declared further down, which a pointer may name already.
    pub announced: HashMap<Rc<str>, u32>,
    pub variables: Vec<ir::Named>,
    pub frame: ir::Frame,
    pub temporaries_in_use: i32,
    pub statements: Vec<ir::Statement>,
    pub constants: Vec<ir::Constant>,
    pub subprocedures: Vec<ir::Procedure>,
    pub result: Option<Type>,
    /// It has a RETURN, or a STACK or CODE that may leave its result.
    pub returns: bool,
    /// The parameters, if the procedure is VARIABLE.
    pub optional: Vec<Name>,
    /// A bit for each register that USE has taken.
    pub reserved: u8,
    pub round: bool,
}

impl Scope {
    pub fn get(&self, name: &Name) -> Option<&Symbol> {
        self.names.get(&name.key)?.1.as_ref().ok()
    }

    pub fn forget(&mut self, name: &Name) {
        self.names.remove(&name.key);
    }
}

impl Checker<'_> {
    /// Innermost first.
    pub(super) fn scopes(&self) -> impl Iterator<Item = &Scope> {
        std::iter::once(&self.scope).chain(self.outer.iter().rev())
    }

    pub(super) fn declare(&mut self, name: &Name, symbol: Outcome<Symbol>) {
        self.diagnostics.extend(symbol.as_ref().err().cloned());
        if let Some((first, _)) = self.scope.names.get(&name.key) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            self.diagnostics.push(match first.span == name.span {
                true => error.help("is its file named by ?SOURCE twice?"),
                false => error.note(first.span, "first declared here"),
            });
        } else {
            self.scope.names.insert(name.key.clone(), (name.clone(), symbol));
        }
    }

    pub(super) fn lookup(&self, name: &Name) -> Outcome<Symbol> {
        if let Some((_, symbol)) = self.scopes().find_map(|scope| scope.names.get(&name.key)) {
            return symbol.clone();
        }
        let error = Diagnostic::error(name.span, format!("`{}` is not declared", name.text))
            .help(UNDECLARED_HELP);
        // The search for a hint reads every name, which is too slow to do without end.
        let scopes = self.scopes().filter(|_| self.diagnostics.len() < 50);
        let known = scopes.flat_map(|scope| scope.names.values()).map(|(name, _)| &*name.text);
        Err(error.suggest(&name.text, known))
    }

    pub(super) fn label(&self, name: &Name) -> Outcome<Label> {
        match self.lookup(name) {
            Ok(Symbol::Label(label)) => Ok(label),
            _ => fail(name.span, format!("no statement here has the label `{}`", name.text)),
        }
    }

    pub(super) fn literals(&mut self, literals: &[(Name, Option<ast::Expr>)]) {
        let mut next = Value::int(Expr::word(0));
        for (name, written) in literals {
            let value = written.as_ref().map_or(Ok(next.clone()), |value| self.constant(value));
            if let Ok(Value { expr: Expr::Constant(number, words), ty, .. }) = value {
                next = Value::new(Expr::constant(number.wrapping_add(1), words), ty);
                self.object.constants.push(Constant { name: name.text.to_string(), value: number });
            }
            self.declare(name, value.map(Symbol::Literal));
        }
    }
}
