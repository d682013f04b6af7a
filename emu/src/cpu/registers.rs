//! The registers that a program sees.

use std::borrow::BorrowMut;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use t16_isa::{Env, Space};

const LESS: u8 = Env::N.bits() as u8;
const EQUAL: u8 = Env::Z.bits() as u8;
const GREATER: u8 = 0;

/// E is kept in its parts, which most instructions set one at a time. See [`Registers::e`].
///
/// The ring is a type parameter so that running code can borrow it and copy the rest. A structure
/// with an indexed array in it would have to stay in the host's memory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Registers<R = [u16; 8]> {
    /// R0 to R7: a ring, of which RP names the top.
    pub r: R,
    pub p: u16,
    pub l: u16,
    pub s: u16,
    /// Which interrupts are let in. See [`t16_isa::system::Interrupt::bit`].
    pub mask: u16,
    pub switches: u16,
    pub(super) rp: u8,
    /// The N and Z bits, in their places.
    condition: u8,
    pub(super) carry: bool,
    pub(super) overflow: bool,
    pub(super) trap_overflow: bool,
    pub(super) privileged: bool,
    pub(super) code: Space,
    pub(super) data: Space,
}

impl Registers {
    /// E at power-on and in an interrupt handler.
    pub(super) const SYSTEM: Env = Env::PRIV.union(Env::DS).union(Env::CS).union(Env::RP);

    pub(super) fn at_power_on(entry: u16) -> Registers {
        Registers {
            r: [0; 8],
            p: entry,
            l: 0,
            s: 0,
            mask: 0,
            switches: 0,
            rp: 7,
            condition: GREATER,
            carry: false,
            overflow: false,
            trap_overflow: false,
            privileged: true,
            code: Space::SystemCode,
            data: Space::SystemData,
        }
    }
}

impl<R> Registers<R> {
    /// The same registers around another ring.
    #[inline(always)]
    pub(super) fn around<S>(&self, r: S) -> Registers<S> {
        let &Registers {
            p,
            l,
            s,
            mask,
            switches,
            rp,
            condition,
            carry,
            overflow,
            trap_overflow,
            privileged,
            code,
            data,
            ..
        } = self;
        Registers {
            r,
            p,
            l,
            s,
            mask,
            switches,
            rp,
            condition,
            carry,
            overflow,
            trap_overflow,
            privileged,
            code,
            data,
        }
    }
}

impl<R: BorrowMut<[u16; 8]>> Registers<R> {
    /// R0 to R7, modulo 8.
    #[inline(always)]
    pub(super) fn numbered(&self, number: u8) -> u16 {
        self.r.borrow()[usize::from(number & 7)]
    }

    #[inline(always)]
    pub(super) fn set_numbered(&mut self, number: u8, word: u16) {
        self.r.borrow_mut()[usize::from(number & 7)] = word;
    }

    #[inline(always)]
    pub fn e(&self) -> Env {
        let mut e = Env::from_bits_retain(u16::from(self.condition | self.rp));
        e.set(Env::PRIV, self.privileged);
        e.set(Env::DS, self.data == Space::SystemData);
        e.set(Env::CS, self.code == Space::SystemCode);
        e.set(Env::T, self.trap_overflow);
        e.set(Env::K, self.carry);
        e.set(Env::V, self.overflow);
        e
    }

    #[inline(always)]
    pub fn set_e(&mut self, e: Env) {
        self.privileged = e.contains(Env::PRIV);
        self.data = e.data_space();
        self.code = e.code_space();
        self.trap_overflow = e.contains(Env::T);
        self.carry = e.contains(Env::K);
        self.overflow = e.contains(Env::V);
        self.condition = e.bits() as u8 & (LESS | EQUAL);
        self.rp = e.bits() as u8 & 7;
    }

    /// The register `depth` below the top: 0 is A, and 1 is B.
    #[inline(always)]
    pub fn get(&self, depth: u8) -> u16 {
        self.numbered(self.rp.wrapping_sub(depth))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, depth: u8, word: u16) {
        self.set_numbered(self.rp.wrapping_sub(depth), word);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, word: u16) {
        self.rp = self.rp.wrapping_add(1) & 7;
        self.set(0, word);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> u16 {
        let word = self.get(0);
        self.rp = self.rp.wrapping_sub(1) & 7;
        word
    }

    #[inline(always)]
    pub(super) fn push_double(&mut self, double: u32) {
        self.push((double >> 16) as u16);
        self.push(double as u16);
    }

    #[inline(always)]
    pub(super) fn pop_double(&mut self) -> u32 {
        u32::from(self.pop()) | u32::from(self.pop()) << 16
    }

    #[inline(always)]
    pub(super) fn push_quad(&mut self, quad: u64) {
        self.push_double((quad >> 32) as u32);
        self.push_double(quad as u32);
    }

    pub(super) fn pop_quad(&mut self) -> u64 {
        u64::from(self.pop_double()) | u64::from(self.pop_double()) << 32
    }

    #[inline(always)]
    pub(super) fn less(&self) -> bool {
        self.condition & LESS != 0
    }

    #[inline(always)]
    pub(super) fn equal(&self) -> bool {
        self.condition & EQUAL != 0
    }

    #[inline(always)]
    pub(super) fn set_condition(&mut self, order: Ordering) {
        self.condition = (u8::from(order.is_lt()) * LESS) | (u8::from(order.is_eq()) * EQUAL);
    }

    /// Sets the condition code from the sign of a word, and passes the word on.
    #[inline(always)]
    pub(super) fn test(&mut self, word: u16) -> u16 {
        self.condition = (u8::from((word as i16) < 0) * LESS) | (u8::from(word == 0) * EQUAL);
        word
    }

    /// Sets the condition code from the class of a byte.
    #[inline(always)]
    pub(super) fn classify(&mut self, byte: u8) {
        self.condition = (u8::from(byte.is_ascii_digit()) * LESS)
            | (u8::from(byte.is_ascii_alphabetic()) * EQUAL);
    }

    /// Pushes a word, and sets the condition code from it.
    #[inline(always)]
    pub(super) fn result(&mut self, word: u16) {
        self.test(word);
        self.push(word);
    }

    #[inline(always)]
    pub(super) fn result_byte(&mut self, byte: u8) {
        self.classify(byte);
        self.push(u16::from(byte));
    }

    #[inline(always)]
    pub(super) fn result_double(&mut self, double: u32) {
        self.set_condition((double as i32).cmp(&0));
        self.push_double(double);
    }

    pub(super) fn result_quad(&mut self, quad: u64) {
        self.set_condition((quad as i64).cmp(&0));
        self.push_quad(quad);
    }
}
