//! The registers as instructions work on them: the register stack, and the condition code.

use std::cmp::Ordering;
use std::ops::{Deref, DerefMut};

use t16_isa::Env;

use super::{Condition, Mode, Registers};

/// Nearly every instruction changes P, RP and the condition code. So it has copies of those, which
/// can stay in the host's registers, and which hide the CPU's own. The others are the CPU's.
pub(super) struct Working<'a> {
    pub p: u16,
    pub rp: u8,
    pub condition: Condition,
    pub others: &'a mut Registers,
}

impl Deref for Working<'_> {
    type Target = Registers;

    #[inline(always)]
    fn deref(&self) -> &Registers {
        self.others
    }
}

impl DerefMut for Working<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Registers {
        self.others
    }
}

impl<'a> Working<'a> {
    #[inline(always)]
    pub fn of(others: &'a mut Registers) -> Working<'a> {
        Working { p: others.p, rp: others.rp, condition: others.condition, others }
    }

    #[inline(always)]
    pub fn put_back(self) {
        (self.others.p, self.others.rp, self.others.condition) = (self.p, self.rp, self.condition);
    }

    /// R0 to R7, modulo 8.
    #[inline(always)]
    pub fn numbered(&self, number: u8) -> u16 {
        self.r[usize::from(number & 7)]
    }

    #[inline(always)]
    pub fn set_numbered(&mut self, number: u8, word: u16) {
        self.r[usize::from(number & 7)] = word;
    }

    #[inline(always)]
    pub fn e(&self) -> Env {
        self.e_with(self.rp, self.condition)
    }

    #[inline(always)]
    pub fn set_e(&mut self, e: Env) {
        self.mode = Mode::of(e);
        self.carry = e.contains(Env::K);
        self.overflow = e.contains(Env::V);
        self.condition = Condition::from(e.bits() as u8);
        self.rp = e.bits() as u8 & 7;
    }

    /// The register `depth` below the top: 0 is A, and 1 is B.
    #[inline(always)]
    pub fn get(&self, depth: u8) -> u16 {
        self.numbered(self.rp.wrapping_sub(depth))
    }

    #[inline(always)]
    pub fn set(&mut self, depth: u8, word: u16) {
        self.set_numbered(self.rp.wrapping_sub(depth), word);
    }

    #[inline(always)]
    pub fn push(&mut self, word: u16) {
        self.rp = self.rp.wrapping_add(1) & 7;
        self.set(0, word);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> u16 {
        let word = self.get(0);
        self.rp = self.rp.wrapping_sub(1) & 7;
        word
    }

    #[inline(always)]
    pub fn push_double(&mut self, double: u32) {
        self.push((double >> 16) as u16);
        self.push(double as u16);
    }

    #[inline(always)]
    pub fn pop_double(&mut self) -> u32 {
        u32::from(self.pop()) | u32::from(self.pop()) << 16
    }

    #[inline(always)]
    pub fn push_quad(&mut self, quad: u64) {
        self.push_double((quad >> 32) as u32);
        self.push_double(quad as u32);
    }

    #[inline(always)]
    pub fn pop_quad(&mut self) -> u64 {
        u64::from(self.pop_double()) | u64::from(self.pop_double()) << 32
    }

    #[inline(always)]
    pub fn set_condition(&mut self, order: Ordering) {
        self.condition = order.into();
    }

    /// Sets the condition code from the sign of a word, and passes the word on.
    #[inline(always)]
    pub fn test(&mut self, word: u16) -> u16 {
        self.condition = Condition::of_sign(word);
        word
    }

    /// Pushes a word, and sets the condition code from it.
    #[inline(always)]
    pub fn result(&mut self, word: u16) {
        self.test(word);
        self.push(word);
    }

    #[inline(always)]
    pub fn result_byte(&mut self, byte: u8) {
        self.condition = Condition::of_class(byte);
        self.push(u16::from(byte));
    }

    #[inline(always)]
    pub fn result_double(&mut self, double: u32) {
        self.set_condition((double as i32).cmp(&0));
        self.push_double(double);
    }

    pub fn result_quad(&mut self, quad: u64) {
        self.set_condition((quad as i64).cmp(&0));
        self.push_quad(quad);
    }
}
