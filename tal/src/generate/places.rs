//! Reaching memory: by an address mode where one fits, and else through an address in A.

use t16_asm::object::{Instruction, ItemKind};
use t16_isa::Op;
use t16_isa::operands::Base;

use super::data::code_address;
use super::emitter::Emitter;
use super::locator::{self, index_sum, is_leaf};
use crate::Outcome;
use crate::globals::LOWER_WORDS;
use crate::ir::{Addressing, Expr, Label, Memory, Place, Root, Size};

/// The operands of a memory-reference instruction.
pub struct Mode {
    pub cell: (Base, i64),
    pub indirect: bool,
    pub index: Option<Expr>,
}

/// The word that holds a byte, and the byte's bits in it, if the byte may have no byte address.
pub fn as_bit_field(place: &Place) -> Option<(Place, (u8, u8))> {
    let may_be_high = match place.root {
        Root::Zero => place.offset >= 2 * i64::from(LOWER_WORDS),
        ref root => matches!(root, Root::Global(_) | Root::Pointer(..)),
    };
    let odd = place.offset.rem_euclid(2);
    let bits = if odd == 0 { (0, 7) } else { (8, 15) };
    (may_be_high && place.has_known_half()).then(|| (place.clone().plus(-odd), bits))
}

/// The instruction that goes through an address in A: for a byte, a word or a doubleword, in data
/// and in system data, and last for a quadword.
pub fn through_address(ops: [Op; 7], size: Size, memory: Memory) -> Instruction {
    let at = if size == Size::Quad {
        6
    } else {
        size as usize + 3 * usize::from(memory == Memory::System)
    };
    Instruction::plain(ops[at])
}

impl Emitter<'_> {
    /// The base and displacement of a resolved place's word, without its indexes.
    pub fn direct(&self, place: &Place) -> Option<(Base, i64)> {
        let word = place.offset.div_euclid(2);
        let (base, displacement, reach) = match (&place.root, place.memory) {
            (Root::Zero, Memory::Data) => (Base::G, word, 0..=255),
            (Root::Zero, Memory::System) => (Base::Sg, word, 0..=63),
            (Root::Local, _) => (Base::L, word, -31..=127),
            (Root::Sublocal, _) => (Base::S, word - i64::from(self.pushed), -31..=0),
            _ => return None,
        };
        reach.contains(&displacement).then_some((base, displacement))
    }

    /// The cell and its space, if the expression only loads a word in direct reach.
    fn cell(&self, expr: &Expr) -> Option<((Base, i64), Memory)> {
        match expr {
            Expr::Load(cell, Size::Word) if cell.is_fixed() => {
                Some((self.direct(&self.locator.locate(cell))?, cell.memory))
            }
            _ => None,
        }
    }

    /// How one instruction would reach a resolved place, once `more` words have been pushed.
    pub fn mode(&self, place: &Place, size: Size, more: u8) -> Option<Mode> {
        let unit = [1, 2, 4, 8][size as usize];
        if size == Size::Quad || place.indexes.iter().any(|(_, stride)| stride % unit != 0) {
            return None;
        }
        let index = |rest: i64| index_sum(Expr::word(0), place, unit).offset_by(Expr::word(rest));
        let odd = place.offset.rem_euclid(2);
        let (cell, indirect, index) = match &place.root {
            Root::Pointer(_, addressing) if *addressing != Addressing::of(size == Size::Byte) => {
                return None;
            }
            Root::Pointer(pointer, _) => {
                let cell = self.cell(pointer);
                let own =
                    cell.filter(|&(_, memory)| memory == place.memory && place.offset % unit == 0);
                let is_held = self.holder_of(pointer).is_some();
                // With the pointer as the index, a field's offset serves as the displacement.
                let as_index = self
                    .direct(&Place { root: Root::Zero, indexes: Vec::new(), ..*place })
                    .filter(|_| {
                        (cell.is_some() || is_held)
                            && size != Size::Double
                            && odd == 0
                            && place.indexes.is_empty()
                    });
                match (as_index, own) {
                    (Some(field), _) if is_held || place.offset != 0 || own.is_none() => {
                        (field, false, (**pointer).clone())
                    }
                    (_, own) => (own?.0, true, index(place.offset / unit)),
                }
            }
            _ => (self.direct(place)?, false, index(odd)),
        };
        let index = Some(index).filter(|index| index.as_constant() != Some(0));
        let fits = |index| self.register_of(index).is_some() || self.scratch(more).is_some();
        index.as_ref().is_none_or(fits).then_some(Mode { cell, indirect, index })
    }

    pub fn reference(
        &mut self,
        op: Op,
        Mode { cell: (base, displacement), indirect, index }: Mode,
    ) -> Outcome {
        let index = index.map(|index| self.index_register(&index)).transpose()?;
        self.instruction(Instruction {
            op,
            base: Some(base),
            value: Some(displacement.into()),
            indirect,
            index,
        });
        Ok(())
    }

    /// The distance from L, if the expression loads a local that only this procedure's own
    /// assignments can change.
    pub fn private_word(&self, expr: &Expr) -> Option<i64> {
        match expr {
            Expr::Load(place, Size::Word) if place.root == Root::Local && place.is_fixed() => {
                Some(place.offset / 2).filter(|&word| self.usage.is_private(word))
            }
            _ => None,
        }
    }

    pub fn set_register(&mut self, register: u8, value: &Expr) -> Outcome {
        let index = Some(register);
        if let Some(small @ -256..=255) = value.as_constant() {
            self.instruction(Instruction { index, ..Instruction::with(Op::Ldxi, small) });
        } else if let Some(((base, displacement), _)) = self.cell(value) {
            self.instruction(Instruction {
                base: Some(base),
                index,
                ..Instruction::with(Op::Ldx, displacement)
            });
        } else {
            self.value(value)?;
            self.op_with(Op::Star, register);
        }
        Ok(())
    }

    pub fn address(&mut self, place: &Place, addressing: Addressing) -> Outcome {
        let place = self.locator.resolve(place);
        if !is_leaf(&place, addressing) {
            return self.value(&locator::address(&place, addressing));
        }
        if let Root::Code(label) = place.root {
            if addressing == Addressing::Bytes {
                self.require_same_half(label);
            }
            self.constant(code_address(label, place.offset, addressing));
        } else if let Some(cell) = self.direct(&place) {
            self.reference(Op::Ladr, Mode { cell, indirect: false, index: None })?;
        } else {
            // Count from L itself, or from S as it is now.
            let near = if place.root == Root::Local { 0 } else { self.pushed };
            let distance = place.offset.div_euclid(2) - i64::from(near);
            let start =
                Expr::address(Place::new(Memory::Data, place.root, near), Addressing::Words);
            self.value(&start.offset_by(Expr::word(distance)))?;
        }
        Ok(())
    }

    pub fn load(&mut self, place: &Place, size: Size) -> Outcome {
        if size == Size::Byte
            && let Some((word, (first, last))) = as_bit_field(place)
        {
            return self.value(&Expr::load(word, Size::Word).bits(first, last));
        }
        let place = self.locator.locate(place);
        match place.root {
            Root::Register(register) => self.op_with(Op::Ldra, register),
            Root::Code(label) => self.load_from_code(&place, label, size)?,
            _ if let Some(mode) = self.mode(&place, size, 0) => {
                self.reference([Op::Ldb, Op::Load, Op::Ldd][size as usize], mode)?;
            }
            _ => {
                self.address(&place, Addressing::of(size == Size::Byte))?;
                let ops = [Op::Lba, Op::Lwa, Op::Lda, Op::Lbas, Op::Lwas, Op::Ldas, Op::Qld];
                self.instruction(through_address(ops, size, place.memory));
            }
        }
        Ok(())
    }

    fn load_from_code(&mut self, place: &Place, label: Label, size: Size) -> Outcome {
        let (op, unit) = if size == Size::Byte { (Op::Lbp, 1) } else { (Op::Lwp, 2) };
        let index =
            index_sum(Expr::word(0), place, unit).offset_by(Expr::word(place.offset / unit));
        let index =
            (index.as_constant() != Some(0)).then(|| self.index_register(&index)).transpose()?;
        if size == Size::Byte {
            self.require_same_half(label);
        }
        self.item(ItemKind::Far(Instruction { index, ..Instruction::with(op, label) }));
        self.now_holding(self.depth + 1);
        Ok(())
    }
}
