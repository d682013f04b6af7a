//! From a word to its operation, by a table that the compiler builds from the instruction table.

use crate::table::{INSTRUCTIONS, Op};
use crate::{fields, timing};

/// What a word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// `None` for a word that is no instruction.
    pub op: Option<Op>,
    /// See [`timing::fixed_cycles`].
    pub cycles: u8,
}

static TABLE: [Decoded; 1 << 16] = build();

/// The meaning of every word.
#[inline(always)]
pub fn decode_table() -> &'static [Decoded; 1 << 16] {
    &TABLE
}

/// The operation of a word, if it is an instruction.
pub fn decode(word: u16) -> Option<Op> {
    TABLE[usize::from(word)].op
}

const fn build() -> [Decoded; 1 << 16] {
    let mut table = [Decoded { op: None, cycles: timing::FETCH }; 1 << 16];
    let mut row = 0;
    while row < INSTRUCTIONS.len() {
        let instruction = &INSTRUCTIONS[row];
        let mask = instruction.format.operand_mask();
        let mut operands = mask;
        loop {
            let word = instruction.base | operands;
            if !instruction.format.needs_index() || fields::index(word) != 0 {
                assert!(table[word as usize].op.is_none(), "two instructions share a code");
                let cycles = timing::fixed_cycles(instruction, word);
                table[word as usize] = Decoded { op: Some(instruction.op), cycles };
            }
            if operands == 0 {
                break;
            }
            // The next lower value that has bits only within the mask.
            operands = (operands - 1) & mask;
        }
        row += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_field_tells_twins_apart() {
        for (word, op) in [
            (0o030001, Op::Lls),
            (0o031001, Op::Ldx),
            (0o100005, Op::Ldi),
            (0o103005, Op::Ldxi),
            (0o010405, Op::Bun),
            (0o013405, Op::Box),
        ] {
            assert_eq!(decode(word), Some(op));
        }
        assert_eq!(decode(0o000270), None, "floating point is left out");
    }

    #[test]
    fn the_two_published_times_hold() {
        assert_eq!(TABLE[0o000210].cycles, 6, "IADD");
        assert_eq!(TABLE[0o040005].cycles, 11, "LOAD G+5");
    }
}
