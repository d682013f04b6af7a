//! What the controller and its driver keep in memory. docs/ethernet.md describes it.

/// The words of the setup block.
pub mod setup {
    pub const MODE: u16 = 0;
    pub const STATION_ADDRESS: u16 = 1;
    pub const HARDWARE_ADDRESS: u16 = 4;
    /// Each of these three is an address and then a count.
    pub const TRANSMIT_RING: u16 = 7;
    pub const RECEIVE_RING: u16 = 9;
    pub const MULTICASTS: u16 = 11;
    pub const MISSED: u16 = 13;

    pub const MOST_DESCRIPTORS: u16 = 256;
    pub const MOST_MULTICASTS: u16 = 16;
}

pub mod mode {
    pub const TAKES_ALL: u16 = 1;
    pub const TAKES_ALL_MULTICASTS: u16 = 2;
    pub const POLLED: u16 = 4;
}

/// The words of a descriptor.
pub mod descriptor {
    pub const FLAGS: u16 = 0;
    pub const BUFFER: u16 = 1;
    pub const BYTES: u16 = 2;
    pub const RESULT: u16 = 3;
    pub const WORDS: u16 = 4;
}

pub mod flag {
    pub const OWNED: u16 = 0o100000;
    pub const INTERRUPT: u16 = 0o40000;
    pub const ERROR: u16 = 1;
    pub const TOO_MANY_COLLISIONS: u16 = 2;
    pub const NO_CARRIER: u16 = 4;
    pub const BAD_LENGTH: u16 = 0o10;
    pub const CUT_SHORT: u16 = 0o20;
}
