//! Stage 3: from the syntax tree to the intermediate form. It resolves names, checks types and
//! lays out data.

mod assignments;
mod blocks;
mod calls;
mod code;
mod conditions;
mod control;
mod data;
mod expressions;
mod functions;
mod initial;
mod procedures;
mod references;
mod scope;
mod statements;
mod structures;
mod types;

use t16_asm::object::Object;
use t16_asm::{Diagnostic, Span};

use crate::Outcome;
use crate::globals::Globals;
use crate::ir::{self, Action, Expr, Label, Memory, Place, Root, Size};
use crate::syntax::ast::Declaration;
use scope::Scope;
pub use structures::Structures;

/// What all the files of a build share.
#[derive(Default)]
pub struct Shared {
    pub globals: Globals,
    pub structures: Structures,
}

/// Checks the file that is number `index` of the build.
pub fn check(
    declarations: &[Declaration],
    index: usize,
    shared: &mut Shared,
    diagnostics: &mut Vec<Diagnostic>,
) -> ir::Unit {
    let mut checker = Checker {
        shared,
        diagnostics,
        index,
        object: Object::default(),
        procedures: Vec::new(),
        code: Vec::new(),
        main: None,
        scope: Scope::default(),
        outer: Vec::new(),
    };
    checker.declarations(declarations);
    checker.check_forwards();
    let Checker { object, code, main, scope, .. } = checker;
    ir::Unit { object, code, globals: scope.variables, main }
}

struct Checker<'a> {
    shared: &'a mut Shared,
    diagnostics: &'a mut Vec<Diagnostic>,
    index: usize,
    object: Object,
    procedures: Vec<procedures::Heading>,
    code: Vec<ir::Code>,
    main: Option<(Label, Span)>,
    /// The file, procedure or subprocedure being checked.
    scope: Scope,
    /// The scopes around it, innermost last.
    outer: Vec<Scope>,
}

impl Checker<'_> {
    fn declarations(&mut self, declarations: &[Declaration]) {
        self.announce_structures(declarations);
        for declaration in declarations {
            match declaration {
                Declaration::Data(data) => {
                    let declared = self.data(data);
                    self.declare(&data.name, declared);
                }
                Declaration::Literals(literals) => self.literals(literals),
                Declaration::Labels(names) => names.iter().for_each(|name| {
                    let placed = self.label(name);
                    self.report(placed);
                }),
                Declaration::Procedure(procedure) => self.procedure(procedure),
                // The parser allows it only in a structure.
                Declaration::Filler(_) => {}
            }
        }
    }

    fn report<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|error| self.diagnostics.push(error)).ok()
    }

    fn is_global(&self) -> bool {
        self.outer.is_empty()
    }

    fn emit(&mut self, kind: Action, span: Span) {
        self.scope.statements.push(ir::Statement { kind, span });
    }

    /// Words of the frame that are free again after this statement.
    fn temporary(&mut self, size: Size) -> Place {
        let scope = &mut self.scope;
        let place = Place::new(Memory::Data, Root::Temporaries, scope.temporaries_in_use);
        scope.temporaries_in_use += i32::from(size.words());
        scope.frame.temporaries = scope.frame.temporaries.max(scope.temporaries_in_use);
        place
    }

    /// An expression for `value` that may be used many times. What has to be done first, once, is
    /// added to `before`.
    fn saved(&mut self, value: Expr, before: &mut Vec<Expr>) -> Expr {
        if value.as_constant().is_some() {
            return value;
        }
        let size = [Size::Word, Size::Double, Size::Quad][usize::from(value.width() / 2)];
        let place = self.temporary(size);
        before.push(Expr::store(place.clone(), size, value));
        Expr::load(place, size)
    }

    /// As [`saved`](Self::saved), for values between whose uses nothing else happens.
    fn repeatable<const N: usize>(
        &mut self,
        values: [Expr; N],
        before: &mut Vec<Expr>,
    ) -> [Expr; N] {
        let changing = values.iter().any(|value| ir::Node::Expr(value).has_effects());
        values.map(|value| match &value {
            Expr::Load(place, _) if place.is_fixed() && !changing => value,
            _ => self.saved(value, before),
        })
    }
}

fn fail<T>(span: Span, message: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::error(span, message))
}
