//! Labels and constants, and which of them a name means.

use std::collections::HashMap;

use super::lexer::{Kind, Token};
use super::{Assembler, Outcome};
use crate::Diagnostic;
use crate::object::{Definition, Expr, ItemKind, Symbol, SymbolId};

#[derive(Default)]
pub struct Names {
    /// By scope, which is 0 for the whole file, and name in lower case.
    known: HashMap<(u32, String), SymbolId>,
    /// The scope of the local names since the last ordinary label.
    local_scope: u32,
    scopes: u32,
}

impl Names {
    pub fn new_scope(&mut self) -> u32 {
        self.scopes += 1;
        self.scopes
    }
}

/// The number of `R0` to `R7`.
pub fn register(name: &str) -> Option<i64> {
    match name.as_bytes() {
        [b'r' | b'R', digit @ b'0'..=b'7'] => Some((digit - b'0').into()),
        _ => None,
    }
}

impl Assembler<'_> {
    /// The symbol that a name means. It is an import until this file defines it.
    pub(super) fn symbol(&mut self, name: &Token) -> SymbolId {
        let scope = match name.kind {
            Kind::LocalName => name.scope.unwrap_or(self.names.local_scope),
            _ => 0,
        };
        *self.names.known.entry((scope, name.text.to_ascii_lowercase())).or_insert_with(|| {
            let symbol =
                Symbol { name: name.text.to_string(), span: name.span, ..Symbol::default() };
            self.object.add_symbol(symbol)
        })
    }

    pub(super) fn define_label(&mut self, name: &Token) -> Outcome<SymbolId> {
        let label = self.define(name, Definition::Label)?;
        self.emit(ItemKind::Label(label), name.span);
        if name.kind == Kind::Name {
            self.names.local_scope = self.names.new_scope();
        }
        Ok(label)
    }

    pub(super) fn define_constant(&mut self, name: &Token, value: Expr) -> Outcome<SymbolId> {
        self.define(name, Definition::Value(value))
    }

    fn define(&mut self, name: &Token, definition: Definition) -> Outcome<SymbolId> {
        let refuse = |why: &str| Diagnostic::error(name.span, format!("`{}` {why}", name.text));
        if !matches!(name.kind, Kind::Name | Kind::LocalName) {
            return Err(refuse("is not a name; a name starts with a letter, `_`, `^` or `@`"));
        }
        if ["G", "L", "S", "SG"].iter().any(|base| name.is(base)) || register(&name.text).is_some()
        {
            return Err(refuse("is reserved, as G, L, S, SG and R0 to R7 all are"));
        }
        let id = self.symbol(name);
        let symbol = self.object.symbol(id);
        if symbol.definition != Definition::Imported {
            return Err(refuse("is defined twice").note(symbol.span, "first defined here"));
        }
        (symbol.name, symbol.span) = (name.text.to_string(), name.span);
        symbol.definition = definition;
        Ok(id)
    }
}
