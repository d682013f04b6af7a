//! The E register and the four address spaces.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Words in a page of memory. A space has 64 pages.
pub const PAGE_WORDS: usize = 1024;

bitflags::bitflags! {
    /// The environment register, E.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
    pub struct Env: u16 {
        /// Privileged mode.
        const PRIV = 0o2000;
        /// Data references go to system data.
        const DS = 0o1000;
        /// Instructions come from system code.
        const CS = 0o400;
        /// An overflow traps.
        const T = 0o200;
        /// Carry; after a subtraction, no borrow.
        const K = 0o100;
        /// Overflow.
        const V = 0o40;
        /// Condition code "less".
        const N = 0o20;
        /// Condition code "equal".
        const Z = 0o10;
        /// The register pointer, a three-bit number.
        const RP = 0o7;
    }
}

impl Env {
    #[inline]
    pub fn code_space(self) -> Space {
        if self.contains(Env::CS) { Space::SystemCode } else { Space::UserCode }
    }

    #[inline]
    pub fn data_space(self) -> Space {
        if self.contains(Env::DS) { Space::SystemData } else { Space::UserData }
    }
}

/// An address space of 64K words. The discriminant is the number of its first map entry, so that a
/// translation need not multiply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Space {
    UserData = 0,
    SystemData = 64,
    UserCode = 128,
    SystemCode = 192,
}

impl Space {
    pub const ALL: [Space; 4] =
        [Space::UserData, Space::SystemData, Space::UserCode, Space::SystemCode];

    /// The number of its map, which is its place in [`Space::ALL`].
    pub const fn number(self) -> usize {
        self as usize / 64
    }

    /// The number of the map entry that translates an address.
    #[inline(always)]
    pub const fn map_entry(self, address: u16) -> u8 {
        self as u8 | (address / PAGE_WORDS as u16) as u8
    }

    pub fn is_code(self) -> bool {
        matches!(self, Space::UserCode | Space::SystemCode)
    }

    /// The short name that the debugger and the listings use.
    pub fn abbreviation(self) -> &'static str {
        ["ud", "sd", "uc", "sc"][self.number()]
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["user data", "system data", "user code", "system code"][self.number()])
    }
}
