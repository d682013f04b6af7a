//! The registers that a program sees.

use serde::{Deserialize, Serialize};
use t16_isa::Env;

use super::{Condition, Mode, Working};

/// E is kept in its parts, which most instructions set one at a time. See [`Registers::e`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[repr(C, align(4))]
pub struct Registers {
    /// R0 to R7: a ring, of which RP names the top.
    pub r: [u16; 8],
    pub p: u16,
    pub l: u16,
    /// Puts S, like L, at an odd word. At an even one the compiler loads it with its neighbour, and
    /// the host stalls on a load that is wider than the store before it.
    #[serde(skip)]
    gap: u16,
    pub s: u16,
    /// Which interrupts are let in. See [`t16_isa::system::Interrupt::bit`].
    pub mask: u16,
    pub switches: u16,
    pub(super) rp: u8,
    pub(super) condition: Condition,
    pub(super) carry: bool,
    pub(super) overflow: bool,
    pub(super) mode: Mode,
}

impl Registers {
    /// E at power-on and in an interrupt handler.
    pub(super) const SYSTEM: Env = Env::PRIV.union(Env::DS).union(Env::CS).union(Env::RP);

    pub(super) fn at_power_on(entry: u16) -> Registers {
        Registers {
            r: [0; 8],
            p: entry,
            l: 0,
            gap: 0,
            s: 0,
            mask: 0,
            switches: 0,
            rp: 7,
            condition: Condition::GREATER,
            carry: false,
            overflow: false,
            mode: Mode::of(Registers::SYSTEM),
        }
    }

    pub fn e(&self) -> Env {
        self.e_with(self.rp, self.condition)
    }

    #[inline(always)]
    pub(super) fn e_with(&self, rp: u8, condition: Condition) -> Env {
        let bit = |is_set: bool, bit: Env| u16::from(is_set) * bit.bits();
        Env::from_bits_retain(
            self.mode.bits().bits()
                | bit(self.carry, Env::K)
                | bit(self.overflow, Env::V)
                | u16::from(u8::from(condition) | rp),
        )
    }

    #[inline]
    pub fn set_e(&mut self, e: Env) {
        self.change(|r| r.set_e(e));
    }

    /// The register `depth` below the top: 0 is A, and 1 is B.
    #[inline]
    pub fn get(&self, depth: u8) -> u16 {
        self.r[usize::from(self.rp.wrapping_sub(depth) & 7)]
    }

    /// Changes them as an instruction would.
    #[inline(always)]
    pub(super) fn change<T>(&mut self, work: impl FnOnce(&mut Working) -> T) -> T {
        let mut working = Working::of(self);
        let result = work(&mut working);
        working.put_back();
        result
    }
}
