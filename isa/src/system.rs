//! What system software and the hardware agree on: interrupts, map entries, and the tables that
//! the microcode reads in system data.
//!
//! The tables lie above word 32,767, so that they take no room from bytes and stacks.

/// The highest value of S that does not trap.
pub const STACK_LIMIT: u16 = 32767;

/// The I/O control table: for each of 256 devices, four words of which the first two are the
/// physical address of its buffer and the third its byte count.
pub const IO_CONTROL_TABLE: u16 = 0o174000;
/// The interrupt vector: for each [`Interrupt`], the handler's L, mask and P, and a parameter.
pub const INTERRUPT_VECTOR: u16 = 0o176000;
/// The bus receive table: for each sender, a physical address (two words), a count of words, and
/// the next sequence number.
pub const BUS_RECEIVE_TABLE: u16 = 0o176200;
/// Where an unsequenced or refused packet is left: 16 words for bus X, then 16 for bus Y.
pub const PACKET_BUFFERS: u16 = 0o176300;

/// The last page of system code, which stands for the bootstrap PROM.
pub const BOOTSTRAP_ADDRESS: u16 = 0o176000;

/// Words of an interrupt frame at and below L: MASK, S, P, E and L. R0 to R7 follow at L+1.
pub const FRAME_MARKER_WORDS: u16 = 5;

/// An entry of the interrupt vector. A lower number is served first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Interrupt {
    InstructionFailure = 3,
    PageFault = 4,
    PowerFail = 8,
    CorrectedMemory = 9,
    HighPriorityIo = 10,
    BusX = 11,
    BusY = 12,
    Timer = 13,
    Io = 14,
    Dispatcher = 15,
    PowerOn = 16,
    StackOverflow = 17,
    Overflow = 18,
    Breakpoint = 19,
}

impl Interrupt {
    /// Those that wait for their MASK bit, in order of priority. The others are traps.
    pub const MASKABLE: [Interrupt; 8] = [
        Interrupt::PowerFail,
        Interrupt::CorrectedMemory,
        Interrupt::HighPriorityIo,
        Interrupt::BusX,
        Interrupt::BusY,
        Interrupt::Timer,
        Interrupt::Io,
        Interrupt::Dispatcher,
    ];

    /// Its bit in MASK; none for a trap above 15.
    pub const fn bit(self) -> u16 {
        (0x8000u32 >> self as u32) as u16
    }

    /// The address of its vector entry in system data.
    pub const fn vector(self) -> u16 {
        INTERRUPT_VECTOR + 4 * self as u16
    }

    pub const fn name(self) -> &'static str {
        match self {
            Interrupt::InstructionFailure => "instruction failure",
            Interrupt::PageFault => "page fault",
            Interrupt::PowerFail => "power fail",
            Interrupt::CorrectedMemory => "corrected memory error",
            Interrupt::HighPriorityIo => "high-priority I/O",
            Interrupt::BusX => "bus X receive",
            Interrupt::BusY => "bus Y receive",
            Interrupt::Timer => "timer",
            Interrupt::Io => "I/O",
            Interrupt::Dispatcher => "dispatcher",
            Interrupt::PowerOn => "power on",
            Interrupt::StackOverflow => "stack overflow",
            Interrupt::Overflow => "arithmetic overflow",
            Interrupt::Breakpoint => "breakpoint",
        }
    }
}

bitflags::bitflags! {
    /// One of the 256 map entries: 64 for each space, in the order of [`crate::Space`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
    pub struct MapEntry: u16 {
        /// A reference causes a page fault.
        const ABSENT = 0o100000;
        /// Set by a write.
        const DIRTY = 0o40000;
        /// Set by any reference.
        const REFERENCED = 0o20000;
        /// The number of the physical page.
        const PAGE = 0o1777;
    }
}

impl MapEntry {
    pub const fn page(self) -> u16 {
        self.bits() & MapEntry::PAGE.bits()
    }
}

/// The first of the 64 physical pages to which a space is mapped at power-on. System data comes
/// first, so that its addresses are physical addresses too.
pub const fn power_on_page(space: crate::Space) -> u16 {
    [128, 0, 192, 64][space.number()]
}
