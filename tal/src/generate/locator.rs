//! Where things finally lie, and the arithmetic of their addresses.

use t16_asm::object::{Region, Variable};
use t16_isa::debug_info::{self, Location};
use t16_isa::{Op, Space};

use super::Context;
use crate::ir::{Addressing, Expr, Frame, Linkage, Memory, Named, Place, Root};

pub struct Locator<'a> {
    pub context: Context<'a>,
    pub frame: Frame,
    /// Words of the frame that live in registers: the distance from L, and the register.
    pub homes: Vec<(i64, u8)>,
}

impl Locator<'_> {
    /// The same place, counted from word 0, L, the return address, a label or a pointer.
    pub fn resolve(&self, place: &Place) -> Place {
        let frame = self.frame;
        let own = if frame.linkage == Linkage::Subprocedure { Root::Sublocal } else { Root::Local };
        let (root, words) = match &place.root {
            Root::Global(block) => (Root::Zero, self.context.globals.blocks[*block].address),
            Root::Temporaries => (own, frame.first_local() + frame.direct),
            Root::LocalArrays => (own, frame.first_local() + frame.direct + frame.temporaries),
            root => (root.clone(), 0),
        };
        let (memory, offset, indexes) = (place.memory, place.offset, place.indexes.clone());
        Place { memory, root, offset, indexes }.plus(2 * i64::from(words))
    }

    /// As [`resolve`](Self::resolve), for a variable that may live in a register.
    pub fn locate(&self, place: &Place) -> Place {
        match self
            .homes
            .iter()
            .find(|(word, _)| place.root == Root::Local && 2 * word == place.offset)
        {
            Some(&(_, register)) => Place::new(Memory::Data, Root::Register(register), 0),
            None => self.resolve(place),
        }
    }

    pub fn describe(&self, named: &Named) -> Variable {
        let place = self.locate(&named.place);
        let word = place.offset.div_euclid(2);
        let space = match place.memory {
            Memory::System => Space::SystemData,
            Memory::Data => self.context.target.space(Region::Data),
            Memory::Code => self.context.target.space(Region::Code),
        };
        let location = match place.root {
            Root::Local => Location::Local(word as i16),
            Root::Sublocal => Location::Sublocal(word as i16),
            Root::Register(register) => Location::Register(register),
            _ => Location::Fixed(space, word as u16),
        };
        let (name, odd_byte, shape) = (named.name.clone(), place.offset % 2 != 0, named.shape);
        let from = if let Root::Code(label) = place.root { Some(label) } else { None };
        Variable { described: debug_info::Variable { name, location, odd_byte, shape }, from }
    }
}

/// The sum of a place's indexes, in units of so many bytes.
pub fn index_sum(start: Expr, place: &Place, unit: i64) -> Expr {
    let scaled = place.indexes.iter().map(|(index, stride)| index.clone().times(stride / unit));
    scaled.fold(start, Expr::offset_by)
}

/// Whether one instruction, or the linker, gives the address of a resolved place.
pub fn is_leaf(place: &Place, addressing: Addressing) -> bool {
    match place.root {
        Root::Local | Root::Sublocal => place.indexes.is_empty() && addressing == Addressing::Words,
        Root::Code(_) => place.indexes.is_empty(),
        _ => false,
    }
}

/// The address of a resolved place, in terms of constants, values and leaves.
pub fn address(place: &Place, wanted: Addressing) -> Expr {
    let unit = if place.has_known_half() { wanted } else { Addressing::Bytes };
    let leaf = |offset, addressing| {
        Expr::address(Place::new(place.memory, place.root.clone(), 0).plus(offset), addressing)
    };
    let odd = place.offset.rem_euclid(2);
    let (start, counting, rest) = match &place.root {
        Root::Pointer(pointer, own) => ((**pointer).clone(), *own, place.offset),
        Root::Local | Root::Sublocal => {
            (leaf(place.offset - odd, Addressing::Words), Addressing::Words, odd)
        }
        Root::Code(_) => (leaf(place.offset, unit), unit, 0),
        _ => (Expr::word(0), unit, place.offset),
    };
    let start = if counting == unit { start } else { start.with(Op::Lls, 1) };
    let sum =
        index_sum(start, place, unit.step()).offset_by(Expr::word(rest.div_euclid(unit.step())));
    if unit == wanted { sum } else { sum.with(Op::Lrs, 1) }
}
