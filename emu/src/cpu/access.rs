//! How the CPU forms addresses, and reads and writes through its maps.
//!
//! An instruction can be restarted because it changes no register but P and RP until its last
//! reference that may fault. Those two are put back.

use t16_isa::fields::{self, Address};
use t16_isa::{Env, PAGE_WORDS, Space};

use super::arithmetic::merge;
use super::{Core, Exception, Outcome, Working};

/// The bit of P that says in which half of a code space its byte addresses lie.
const CODE_HALF: u16 = 0x8000;

/// An even byte address is the high half of its word.
#[inline(always)]
fn half_of(word: u16, byte_address: u16) -> u8 {
    (if byte_address & 1 == 0 { word >> 8 } else { word }) as u8
}

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub(super) fn read(&mut self, space: Space, address: u16) -> Outcome<u16> {
        match self.memory.read_quickly(space, address) {
            Some(word) => Ok(word),
            None if QUICK => Err(Exception::NotQuick),
            None => Ok(self.memory.read(space, address)?),
        }
    }

    #[inline(always)]
    pub(super) fn write(&mut self, space: Space, address: u16, word: u16) -> Outcome {
        match self.memory.cells(space, address, 1) {
            Some(cells) => cells[0] = word,
            None if QUICK => return Err(Exception::NotQuick),
            None => self.memory.write(space, address, word)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn read_words<const N: usize>(
        &mut self,
        space: Space,
        at: u16,
    ) -> Outcome<[u16; N]> {
        match self.memory.row(space, at, N).and_then(<[u16]>::first_chunk) {
            Some(&words) => return Ok(words),
            None if QUICK => return Err(Exception::NotQuick),
            None => {}
        }
        let mut words = [0; N];
        for (offset, word) in words.iter_mut().enumerate() {
            *word = self.read(space, at.wrapping_add(offset as u16))?;
        }
        Ok(words)
    }

    /// Writes all the words or none.
    #[inline(always)]
    pub(super) fn write_words<const N: usize>(
        &mut self,
        space: Space,
        at: u16,
        words: &[u16; N],
    ) -> Outcome {
        if let Some(cells) = self.memory.cells(space, at, N) {
            cells.copy_from_slice(words);
            return Ok(());
        } else if QUICK {
            return Err(Exception::NotQuick);
        }
        let last = at.wrapping_add(N as u16 - 1);
        if usize::from(at ^ last) >= PAGE_WORDS && self.memory.translate(space, last).is_none() {
            self.read(space, last)?;
        }
        for (offset, &word) in words.iter().enumerate() {
            self.write(space, at.wrapping_add(offset as u16), word)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn read_double(&mut self, space: Space, address: u16) -> Outcome<u32> {
        let [high, low] = self.read_words(space, address)?;
        Ok(u32::from(high) << 16 | u32::from(low))
    }

    #[inline(always)]
    pub(super) fn write_double(&mut self, space: Space, address: u16, double: u32) -> Outcome {
        self.write_words(space, address, &[(double >> 16) as u16, double as u16])
    }

    #[inline(always)]
    pub(super) fn read_byte(&mut self, space: Space, address: u16) -> Outcome<u8> {
        Ok(half_of(self.read(space, address >> 1)?, address))
    }

    /// As [`Core::read_byte`], but a byte address in code lies in the same half of its space as P.
    #[inline(always)]
    pub(super) fn read_any_byte(&mut self, space: Space, address: u16) -> Outcome<u8> {
        let half = if space.is_code() { self.registers.p.wrapping_sub(1) & CODE_HALF } else { 0 };
        Ok(half_of(self.read(space, half | address >> 1)?, address))
    }

    #[inline(always)]
    pub(super) fn write_byte(&mut self, space: Space, address: u16, byte: u8) -> Outcome {
        let shift = if address & 1 == 0 { 8 } else { 0 };
        let merged = |old: u16| merge(old, 0xFF << shift, u16::from(byte) << shift);
        if let Some([cell]) = self.memory.cells(space, address >> 1, 1) {
            *cell = merged(*cell);
            return Ok(());
        } else if QUICK {
            return Err(Exception::NotQuick);
        }
        let old = self.read(space, address >> 1)?;
        self.write(space, address >> 1, merged(old))
    }

    #[inline(always)]
    pub(super) fn require_privilege(&self) -> Outcome {
        if self.registers.mode.has(Env::PRIV) { Ok(()) } else { Err(Exception::Privilege) }
    }

    /// System data, for those who may reach it.
    #[inline(always)]
    pub(super) fn system_data(&self) -> Outcome<Space> {
        self.require_privilege().map(|()| Space::SystemData)
    }

    /// The word that the mode bits name, before indirection and indexing.
    #[inline(always)]
    fn direct_address(&self, word: u16) -> Outcome<(Space, u16)> {
        let registers = &self.registers;
        Ok(match fields::address(word) {
            Address::Global(offset) => (registers.mode.data(), offset),
            Address::Local(offset) => (registers.mode.data(), registers.l.wrapping_add(offset)),
            Address::SystemGlobal(offset) => (self.system_data()?, offset),
            Address::Parameter(offset) => (registers.mode.data(), registers.l.wrapping_sub(offset)),
            Address::Sublocal(offset) => (registers.mode.data(), registers.s.wrapping_sub(offset)),
        })
    }

    /// The contents of index register 1 to 3, which are R5 to R7, or zero for none.
    #[inline(always)]
    pub(super) fn index(&self, field: u16) -> u16 {
        if field == 0 { 0 } else { self.registers.numbered(4 + field as u8) }
    }

    /// The word address of an operand whose elements are `size` words long.
    #[inline(always)]
    pub(super) fn word_operand(&mut self, word: u16, size: u16) -> Outcome<(Space, u16)> {
        let (space, direct) = self.direct_address(word)?;
        let base = if fields::indirect(word) { self.read(space, direct)? } else { direct };
        Ok((space, base.wrapping_add(self.index(fields::index(word)).wrapping_mul(size))))
    }

    #[inline(always)]
    pub(super) fn byte_operand(&mut self, word: u16) -> Outcome<(Space, u16)> {
        let (space, direct) = self.direct_address(word)?;
        let base = if fields::indirect(word) { self.read(space, direct)? } else { direct << 1 };
        Ok((space, base.wrapping_add(self.index(fields::index(word)))))
    }

    /// The cell that an offset from P names, and what an indirect reference adds to its address.
    #[inline(always)]
    pub(super) fn code_operand(&mut self, word: u16) -> Outcome<(u16, u16)> {
        let cell = self.registers.p.wrapping_add_signed(fields::offset(word));
        let further =
            if fields::indirect(word) { self.read(self.registers.mode.code(), cell)? } else { 0 };
        Ok((cell, further))
    }

    #[inline(always)]
    pub(super) fn load(&mut self, space: Space, address: u16) -> Outcome {
        self.read(space, address).map(|word| self.registers.result(word))
    }

    #[inline(always)]
    pub(super) fn store(&mut self, space: Space, address: u16) -> Outcome {
        let word = self.registers.pop();
        self.write(space, address, word)
    }

    #[inline(always)]
    pub(super) fn load_byte(&mut self, space: Space, address: u16) -> Outcome {
        self.read_byte(space, address).map(|byte| self.registers.result_byte(byte))
    }

    #[inline(always)]
    pub(super) fn store_byte(&mut self, space: Space, address: u16) -> Outcome {
        let byte = self.registers.pop() as u8;
        self.write_byte(space, address, byte)
    }

    #[inline(always)]
    pub(super) fn load_double(&mut self, space: Space, address: u16) -> Outcome {
        self.read_double(space, address).map(|double| self.registers.result_double(double))
    }

    #[inline(always)]
    pub(super) fn store_double(&mut self, space: Space, address: u16) -> Outcome {
        let double = self.registers.pop_double();
        self.write_double(space, address, double)
    }

    /// Pops an address, and loads or stores there.
    #[inline(always)]
    pub(super) fn through_a(
        &mut self,
        space: Space,
        access: impl FnOnce(&mut Self, Space, u16) -> Outcome,
    ) -> Outcome {
        let address = self.registers.pop();
        access(self, space, address)
    }

    /// Pops an address, and changes the word there.
    #[inline(always)]
    pub(super) fn modify(
        &mut self,
        space: Space,
        change: impl FnOnce(&mut Working, u16) -> u16,
    ) -> Outcome {
        let address = self.registers.pop();
        let old = self.read(space, address)?;
        let new = change(&mut self.registers, old);
        self.registers.test(new);
        self.write(space, address, new)
    }
}
