//! The condition code.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use t16_isa::Env;

/// It is kept as the result that set it, so that only a branch pays to work it out. It is
/// "less" if negative, and "equal" if its low half is zero. It serialises as the N and Z bits.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "u8", into = "u8")]
pub(super) struct Condition(i32);

impl Condition {
    pub const GREATER: Condition = Condition(1);

    #[inline(always)]
    const fn new(less: bool, equal: bool) -> Condition {
        Condition((less as i32) << 31 | !equal as i32)
    }

    #[inline(always)]
    pub fn of_sign(word: u16) -> Condition {
        Condition(i32::from(word as i16))
    }

    /// From two words, which may be signed or unsigned.
    #[inline(always)]
    pub fn of_difference(left: impl Into<i32>, right: impl Into<i32>) -> Condition {
        Condition(left.into().wrapping_sub(right.into()))
    }

    /// A digit is "less", and a letter "equal".
    #[inline(always)]
    pub fn of_class(byte: u8) -> Condition {
        static CLASSES: [Condition; 256] = {
            let (mut classes, mut byte) = ([Condition::GREATER; 256], 0u8);
            while byte.is_ascii() {
                classes[byte as usize] =
                    Condition::new(byte.is_ascii_digit(), byte.is_ascii_alphabetic());
                byte += 1;
            }
            classes
        };
        CLASSES[usize::from(byte)]
    }

    #[inline(always)]
    pub fn is_less(self) -> bool {
        self.0 < 0
    }

    #[inline(always)]
    pub fn is_equal(self) -> bool {
        self.0 as u16 == 0
    }
}

impl From<Ordering> for Condition {
    #[inline(always)]
    fn from(order: Ordering) -> Condition {
        Condition(order as i32)
    }
}

impl From<u8> for Condition {
    #[inline(always)]
    fn from(bits: u8) -> Condition {
        let e = Env::from_bits_retain(bits.into());
        Condition::new(e.contains(Env::N), e.contains(Env::Z))
    }
}

impl From<Condition> for u8 {
    #[inline(always)]
    fn from(it: Condition) -> u8 {
        (u8::from(it.is_less()) * Env::N.bits() as u8)
            | (u8::from(it.is_equal()) * Env::Z.bits() as u8)
    }
}

impl PartialEq for Condition {
    fn eq(&self, other: &Condition) -> bool {
        u8::from(*self) == u8::from(*other)
    }
}

impl Eq for Condition {}
