//! Arithmetic on the register stack, and the flags that it sets.

use t16_isa::Env;
use t16_isa::system::{Interrupt, STACK_LIMIT};

use super::{Condition, Exception, Outcome, Working};

#[derive(Clone, Copy)]
pub(super) enum Shift {
    Left,
    Right,
    SignedLeft,
    SignedRight,
}

impl Shift {
    /// Shifts a number that fills the top of a doubleword. The caller drops the bits below it.
    #[inline(always)]
    fn apply(self, value: u32, count: u16) -> u32 {
        const SIGN: u32 = 1 << 31;
        let count = u32::from(count);
        match self {
            Shift::Left => value.unbounded_shl(count),
            Shift::Right => value.unbounded_shr(count),
            Shift::SignedLeft => value & SIGN | value.unbounded_shl(count) & !SIGN,
            Shift::SignedRight => (value as i32).unbounded_shr(count) as u32,
        }
    }
}

/// `target`, with the bits of `value` where `mask` has ones.
#[inline(always)]
pub(super) fn merge(target: u16, mask: u16, value: u16) -> u16 {
    target & !mask | value & mask
}

/// What a signed number of so many words holds after `value` is put in it.
#[inline(always)]
fn wrap(value: i128, words: u32) -> i128 {
    let spare = 128 - 16 * words;
    value << spare >> spare
}

/// The same bits, read as unsigned.
#[inline(always)]
fn unsigned(value: i128, words: u32) -> i128 {
    value & ((1 << (16 * words)) - 1)
}

impl Working<'_> {
    /// Replaces A.
    #[inline(always)]
    pub(super) fn unary(&mut self, operation: impl FnOnce(&mut Self, u16) -> u16) {
        let result = operation(self, self.get(0));
        self.set(0, result);
    }

    /// Replaces B and A.
    #[inline(always)]
    pub(super) fn binary(&mut self, operation: impl FnOnce(&mut Self, u16, u16) -> u16) {
        let a = self.pop();
        let result = operation(self, self.get(0), a);
        self.set(0, result);
    }

    /// Pops two words, and compares the deeper with the other.
    #[inline(always)]
    pub(super) fn compare<T: Into<i32>>(&mut self, pop: impl Fn(&mut Self) -> T) {
        let (right, left) = (pop(self), pop(self));
        self.condition = Condition::of_difference(left, right);
    }

    /// Replaces a numbered register.
    #[inline(always)]
    pub(super) fn update(&mut self, number: u8, operation: impl FnOnce(&mut Self, u16) -> u16) {
        let result = operation(self, self.numbered(number));
        self.set_numbered(number, result);
    }

    /// Does something that sets V, and traps if V and T are then both set.
    #[inline(always)]
    pub(super) fn checked(&mut self, operation: impl FnOnce(&mut Self)) -> Outcome {
        operation(self);
        self.check_overflow()
    }

    #[inline(always)]
    pub(super) fn check_overflow(&self) -> Outcome {
        if self.overflow && self.mode.has(Env::T) {
            return Err(Exception::After(Interrupt::Overflow));
        }
        Ok(())
    }

    /// Sets S as the last act of an instruction, and traps if it is too high.
    #[inline(always)]
    pub(super) fn set_stack(&mut self, s: u16) -> Outcome {
        self.s = s;
        if s > STACK_LIMIT { Err(Exception::After(Interrupt::StackOverflow)) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn add_unsigned(&mut self, left: u16, right: u16) -> u16 {
        let sum;
        (sum, self.carry) = left.overflowing_add(right);
        self.test(sum)
    }

    #[inline(always)]
    pub(super) fn subtract_unsigned(&mut self, left: u16, right: u16) -> u16 {
        self.carry = left >= right;
        self.test(left.wrapping_sub(right))
    }

    #[inline(always)]
    pub(super) fn add(&mut self, left: u16, right: u16) -> u16 {
        self.overflow = (left as i16).overflowing_add(right as i16).1;
        self.add_unsigned(left, right)
    }

    #[inline(always)]
    pub(super) fn subtract(&mut self, left: u16, right: u16) -> u16 {
        self.overflow = (left as i16).overflowing_sub(right as i16).1;
        self.subtract_unsigned(left, right)
    }

    #[inline(always)]
    pub(super) fn multiply_unsigned(&mut self) {
        let product = u32::from(self.pop()) * u32::from(self.pop());
        self.overflow = false;
        self.result_double(product);
    }

    /// A quotient too large for a word sets V, and keeps its low 16 bits.
    #[inline(always)]
    pub(super) fn divide_unsigned(&mut self) {
        let (divisor, dividend) = (u32::from(self.pop()), self.pop_double());
        self.overflow = dividend >> 16 >= divisor;
        self.push(dividend.checked_rem(divisor).unwrap_or(0) as u16);
        self.result(dividend.checked_div(divisor).unwrap_or(0) as u16);
    }

    #[inline(always)]
    fn shift_count(&mut self, word: u16) -> u16 {
        if word & 0o77 == 0 { self.pop() } else { word & 0o77 }
    }

    #[inline(always)]
    pub(super) fn shift(&mut self, shift: Shift, word: u16) {
        let count = self.shift_count(word);
        self.unary(|r, a| r.test((shift.apply(u32::from(a) << 16, count) >> 16) as u16));
    }

    #[inline(always)]
    pub(super) fn shift_double(&mut self, shift: Shift, word: u16) {
        let count = self.shift_count(word);
        let double = self.pop_double();
        self.result_double(shift.apply(double, count));
    }

    /// Pops a signed number of 1, 2 or 4 words.
    #[inline(always)]
    pub(super) fn pop_wide(&mut self, words: u32) -> i128 {
        match words {
            1 => i128::from(self.pop() as i16),
            2 => i128::from(self.pop_double() as i32),
            _ => i128::from(self.pop_quad() as i64),
        }
    }

    #[inline(always)]
    fn push_wide(&mut self, value: i128, words: u32) {
        match words {
            1 => self.push(value as u16),
            2 => self.push_double(value as u32),
            _ => self.push_quad(value as u64),
        }
    }

    /// Pushes as much of an exact result as fits, and sets V and the condition code.
    #[inline(always)]
    pub(super) fn result_wide(&mut self, exact: i128, words: u32) -> Outcome {
        let kept = wrap(exact, words);
        self.push_wide(kept, words);
        self.set_condition(kept.cmp(&0));
        self.checked(|r| r.overflow = kept != exact)
    }

    #[inline(always)]
    pub(super) fn add_wide(&mut self, words: u32) -> Outcome {
        let (right, left) = (self.pop_wide(words), self.pop_wide(words));
        self.carry = unsigned(left + right, words) < unsigned(left, words);
        self.result_wide(left + right, words)
    }

    #[inline(always)]
    pub(super) fn subtract_wide(&mut self, words: u32) -> Outcome {
        let (right, left) = (self.pop_wide(words), self.pop_wide(words));
        self.carry = unsigned(left, words) >= unsigned(right, words);
        self.result_wide(left - right, words)
    }

    #[inline(always)]
    pub(super) fn compare_wide(&mut self, words: u32) -> Outcome {
        let (right, left) = (self.pop_wide(words), self.pop_wide(words));
        self.set_condition(left.cmp(&right));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn negate_wide(&mut self, words: u32) -> Outcome {
        let value = self.pop_wide(words);
        self.carry = value == 0;
        self.result_wide(-value, words)
    }

    /// A division by zero sets V, and gives zero.
    #[inline(always)]
    pub(super) fn multiply_or_divide(
        &mut self,
        words: u32,
        operation: impl FnOnce(i128, i128) -> Option<i128>,
    ) -> Outcome {
        const OVERFLOWS_TO_ZERO: i128 = 1 << 64;
        let (right, left) = (self.pop_wide(words), self.pop_wide(words));
        // Only DMPY and DDIV are documented to clear K.
        self.carry &= words != 2;
        self.result_wide(operation(left, right).unwrap_or(OVERFLOWS_TO_ZERO), words)
    }

    /// Replaces the quadword on top.
    pub(super) fn scale(&mut self, operation: impl FnOnce(i128) -> i128) -> Outcome {
        let quad = self.pop_wide(4);
        self.result_wide(operation(quad), 4)
    }

    #[inline(always)]
    pub(super) fn widen(&mut self, from: u32, to: u32) -> Outcome {
        let value = self.pop_wide(from);
        self.push_wide(value, to);
        Ok(())
    }

    pub(super) fn widen_unsigned(&mut self) -> Outcome {
        let word = self.pop();
        self.push_quad(u64::from(word));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn narrow(&mut self, from: u32, to: u32) -> Outcome {
        let value = self.pop_wide(from);
        self.push_wide(value, to);
        self.checked(|r| r.overflow = wrap(value, to) != value)
    }

    pub(super) fn narrow_to_unsigned(&mut self) -> Outcome {
        let quad = self.pop_quad();
        self.push(quad as u16);
        self.checked(|r| r.overflow = quad > u64::from(u16::MAX))
    }
}
