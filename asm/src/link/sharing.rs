//! A program with more procedures than its table holds calls some through one shared entry.
//!
//! The caller leaves the procedure's address in R0, and the entry's code jumps there.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::Symbols;
use crate::object::{Definition, Expr, ItemKind, Privilege, SymbolId};

/// Marks up to `count` of the program's ordinary procedures. It takes the longest, since the slower
/// call matters least to them, and none whose entry may be wanted for a DPCL.
pub fn choose(symbols: &mut Symbols, count: usize) {
    let mut named = HashSet::new();
    let mut note = |unit, expr: &Expr| {
        expr.each_symbol(&mut |id| _ = named.insert(symbols.get(unit, id).home));
    };
    for (unit, _, symbol) in symbols.all() {
        if let Definition::Value(value) = &symbol.definition {
            note(unit, value);
        }
    }
    let mut bodies: Vec<(usize, SymbolId, usize)> = Vec::new();
    for (unit, object) in symbols.objects.iter().enumerate() {
        let privilege = |id: SymbolId| object.symbols[id.0 as usize].privilege;
        for section in &object.sections {
            let mut is_ordinary = false;
            for item in &section.items {
                match &item.kind {
                    ItemKind::Label(id) if privilege(*id).is_some() => {
                        is_ordinary = privilege(*id) == Some(Privilege::Ordinary);
                        bodies.extend(is_ordinary.then_some((unit, *id, 0)));
                    }
                    ItemKind::Constant(it) | ItemKind::Literal(it) | ItemKind::Word(it) => {
                        note(unit, it);
                    }
                    ItemKind::Instruction(it) => it.value.iter().for_each(|it| note(unit, it)),
                    _ => {}
                }
                if let Some((.., items)) = bodies.last_mut().filter(|_| is_ordinary) {
                    *items += 1;
                }
            }
        }
    }
    bodies.retain(|&(unit, id, _)| !named.contains(&symbols.get(unit, id).home));
    bodies.sort_by_key(|&(.., items)| Reverse(items));
    for (unit, id, _) in bodies.into_iter().take(count) {
        symbols.own(unit, id).shares_entry = true;
    }
}
