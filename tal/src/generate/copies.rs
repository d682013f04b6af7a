//! The variables of which an index register still has a copy, so that they need not be loaded again.
//!
//! Only a word that no store through a pointer can change is copied: a private local, or the cell of
//! a global pointer, whose address TAL has no operator to take.

use t16_isa::Op;

use super::emitter::Emitter;
use crate::Outcome;
use crate::ir::{Expr, Place, Root, Size};

#[derive(Clone, Copy, PartialEq)]
pub enum Original {
    /// At this distance from L.
    Local(i64),
    /// At this address.
    Pointer(i64),
}

/// Each with its register, the one that was used longest ago first.
#[derive(Clone, Default)]
pub struct Copies(Vec<(u8, Original)>);

impl Copies {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Values have filled the registers below `depth`.
    pub fn keep_from(&mut self, depth: u8) {
        self.0.retain(|&(register, _)| register >= depth);
    }

    /// Where two paths meet.
    pub fn keep_common(&mut self, other: &Copies) {
        self.0.retain(|copy| other.0.contains(copy));
    }

    /// Forgets what a store to a resolved place may change.
    pub fn forget(&mut self, place: &Place, size: Size) {
        let first = place.offset.div_euclid(2);
        let words = first..first + i64::from(size.words());
        self.0.retain(|(_, original)| match (original, &place.root) {
            (Original::Local(word), Root::Local) | (Original::Pointer(word), Root::Zero) => {
                place.is_fixed() && !words.contains(word)
            }
            _ => true,
        });
    }

    fn note(&mut self, register: u8, original: Option<Original>) {
        self.0.retain(|&(other, _)| other != register);
        self.0.extend(original.map(|original| (register, original)));
    }
}

impl Emitter<'_> {
    /// The word that an expression loads, if it is one that may be copied.
    pub fn original(&self, expr: &Expr) -> Option<Original> {
        match expr {
            Expr::Load(place, Size::Word) if place.root == Root::Zero && place.is_fixed() => {
                let word = place.offset / 2;
                let memory = self.locator.context.globals.pointers.get(&word);
                (memory == Some(&place.memory)).then_some(Original::Pointer(word))
            }
            _ => self.private_word(expr).map(Original::Local),
        }
    }

    /// An index register that has the value already.
    pub fn holder_of(&self, expr: &Expr) -> Option<u8> {
        self.register_of(expr).or_else(|| {
            let wanted = self.original(expr)?;
            self.copies.0.iter().find(|(_, original)| *original == wanted).map(|copy| copy.0)
        })
    }

    /// An index register that holds no value, even once `more` words have been pushed. It has no
    /// copy either, or else the stalest.
    pub fn scratch(&self, more: u8) -> Option<u8> {
        let free = ((self.depth + more).max(5)..8).filter(|it| self.reserved & 1 << it == 0);
        free.rev().min_by_key(|&register| self.copies.0.iter().position(|copy| copy.0 == register))
    }

    pub fn index_register(&mut self, index: &Expr) -> Outcome<u8> {
        if let Some(home) = self.register_of(index) {
            return Ok(home);
        }
        let register = match (self.holder_of(index), self.scratch(0)) {
            (Some(holder), _) => holder,
            (None, Some(scratch)) => self.set_register(scratch, index).map(|()| scratch)?,
            (None, None) => return self.fail("this needs an index register, and none is free"),
        };
        self.copies.note(register, self.original(index));
        Ok(register)
    }

    /// Pushes a value from the register that has it. False if none has.
    pub fn load_copy(&mut self, expr: &Expr) -> bool {
        self.holder_of(expr).map(|register| self.op_with(Op::Ldra, register)).is_some()
    }
}
