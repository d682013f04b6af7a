//! The cycle model. A cycle is 100 ns.
//!
//! No timings of single instructions survive but two, in Bartlett's "A NonStop Kernel" (1981): a
//! register add takes 0.6 us and a word load 1.1 us. The model is the simplest that fits both. An
//! instruction costs its fetch, a memory cycle for each further word, and its work in the ALU.

use crate::fields;
use crate::instruction::{Format, Instruction};

/// One memory cycle to fetch an instruction, and one microcycle to carry it out.
pub const FETCH: u8 = 6;
/// One memory cycle.
pub const REFERENCE: u8 = 5;
/// Adding an index register to an address.
pub const INDEX: u8 = 1;
/// A taken branch throws away the prefetched word, and so waits one more memory cycle.
pub const BRANCH_TAKEN: u8 = REFERENCE;
/// Each element of a move or a compare.
pub const BLOCK_ELEMENT: u8 = 2 * REFERENCE;
/// Each element of a scan or a checksum.
pub const SCAN_ELEMENT: u8 = REFERENCE + 1;
/// Each digit that CQA, CAQ or CAQV converts.
pub const DIGIT: u8 = REFERENCE + 20;
/// Entering an interrupt or a trap: four vector words, 13 frame words, and the first fetch.
pub const INTERRUPT: u8 = 18 * REFERENCE + 2;
/// SEND filling the OUTQ: a memory cycle and a checksum step for each of the 16 words.
pub const PACKET_FILL: u8 = 16 * (REFERENCE + 1);
/// Emptying an INQ: as filling, and reading and updating the bus receive table.
pub const PACKET_DRAIN: u8 = PACKET_FILL + 6 * REFERENCE;

/// The cycles that `word` costs whatever the data. A taken branch, and the elements of a block,
/// add to this as they happen.
#[inline(always)]
pub const fn fixed_cycles(instruction: &Instruction, word: u16) -> u8 {
    let pointer = if fields::indirect(word) { REFERENCE } else { 0 };
    let index = if fields::index(word) != 0 { INDEX } else { 0 };
    instruction.cycles()
        + match instruction.format {
            Format::Memory | Format::CodeRelative => pointer + index,
            Format::MemoryToIndex => pointer,
            Format::Registers => (fields::register_run(word).count - 1) * REFERENCE,
            Format::QuadIndex if word & 3 != 0 => INDEX,
            _ => 0,
        }
}

/// What a branch adds to its fixed cycles when it is taken. An indirect one reads its pointer too.
#[inline(always)]
pub const fn branch_cycles(word: u16) -> u8 {
    BRANCH_TAKEN + if fields::indirect(word) { REFERENCE } else { 0 }
}
