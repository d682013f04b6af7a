//! The bits of E that only calls, interrupts and SETE change.

use serde::{Deserialize, Serialize};
use t16_isa::{Env, Space};

/// They lie as in E, so that a call saves them and a return restores them at one go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Parts", into = "Parts")]
pub(super) struct Mode {
    bits: Env,
    /// What DS says, kept ready because most instructions need it.
    data: Space,
}

/// As a snapshot has them: T, PRIV, and the code and data spaces.
type Parts = (bool, bool, Space, Space);

impl Mode {
    const BITS: Env = Env::PRIV.union(Env::DS).union(Env::CS).union(Env::T);

    #[inline(always)]
    pub fn of(e: Env) -> Mode {
        Mode { bits: e & Mode::BITS, data: e.data_space() }
    }

    #[inline(always)]
    pub fn bits(self) -> Env {
        self.bits
    }

    #[inline(always)]
    pub fn has(self, bit: Env) -> bool {
        self.bits.contains(bit)
    }

    #[inline(always)]
    pub fn add(&mut self, bits: Env) {
        debug_assert!(Mode::BITS.difference(Env::DS).contains(bits));
        self.bits |= bits;
    }

    #[inline(always)]
    pub fn code(self) -> Space {
        self.bits.code_space()
    }

    #[inline(always)]
    pub fn data(self) -> Space {
        self.data
    }
}

impl From<Parts> for Mode {
    fn from((traps, is_privileged, code, data): Parts) -> Mode {
        let mut e = Env::empty();
        e.set(Env::T, traps);
        e.set(Env::PRIV, is_privileged);
        e.set(Env::CS, code == Space::SystemCode);
        e.set(Env::DS, data == Space::SystemData);
        Mode::of(e)
    }
}

impl From<Mode> for Parts {
    fn from(mode: Mode) -> Parts {
        (mode.has(Env::T), mode.has(Env::PRIV), mode.code(), mode.data)
    }
}
