//! The operand fields of an instruction word.

/// Bit 0: the address names a pointer to the operand.
pub const INDIRECT: u16 = 0o100000;

/// The base and displacement of a data reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// G+0 to G+255.
    Global(u16),
    /// L+0 to L+127.
    Local(u16),
    /// SG+0 to SG+63, always in system data.
    SystemGlobal(u16),
    /// L-0 to L-31.
    Parameter(u16),
    /// S-0 to S-31.
    Sublocal(u16),
}

#[inline(always)]
pub const fn address(word: u16) -> Address {
    if word & 0o400 == 0 {
        Address::Global(word & 0o377)
    } else if word & 0o200 == 0 {
        Address::Local(word & 0o177)
    } else if word & 0o100 == 0 {
        Address::SystemGlobal(word & 0o77)
    } else if word & 0o40 == 0 {
        Address::Parameter(word & 0o37)
    } else {
        Address::Sublocal(word & 0o37)
    }
}

#[inline(always)]
pub const fn indirect(word: u16) -> bool {
    word & INDIRECT != 0
}

/// Bits 5 and 6: 0 for no index, or 1 to 3 for R5 to R7.
#[inline(always)]
pub const fn index(word: u16) -> u16 {
    (word >> 9) & 3
}

/// The signed immediate in bits 7 to 15.
#[inline(always)]
pub const fn immediate(word: u16) -> i16 {
    ((word << 7) as i16) >> 7
}

/// The signed offset in bits 8 to 15, counted from the next instruction.
#[inline(always)]
pub const fn offset(word: u16) -> i16 {
    word as i8 as i16
}

/// The three octal digits of PUSH and POP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegisterRun {
    pub new_rp: u8,
    pub last: u8,
    /// 1 to 8.
    pub count: u8,
}

#[inline(always)]
pub const fn register_run(word: u16) -> RegisterRun {
    RegisterRun {
        new_rp: (word >> 6) as u8 & 7,
        last: (word >> 3) as u8 & 7,
        count: (word as u8 & 7) + 1,
    }
}

/// Where a block operation reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockSource {
    Data = 0,
    SystemData = 1,
    Code = 2,
    UserCode = 3,
}

/// The fields of a move, a compare or a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub descending: bool,
    pub source: BlockSource,
    pub to_system_data: bool,
    pub new_rp: u8,
}

pub const fn block(word: u16) -> Block {
    use BlockSource::{Code, Data, SystemData, UserCode};
    Block {
        descending: word & 0o100 != 0,
        source: [Data, SystemData, Code, UserCode][(word >> 4) as usize & 3],
        to_system_data: word & 0o10 != 0,
        new_rp: word as u8 & 7,
    }
}

/// The power of ten of QUP and QDWN.
pub const fn scale(word: u16) -> u32 {
    ((word as u32 >> 1) & 3) + 1
}
