//! What the instruction table says about one instruction.

use crate::table::{INSTRUCTIONS, Op};
use crate::timing;

/// Which operand fields an instruction word has. [`crate::fields`] reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// No operand.
    Plain,
    /// Indirect bit, index register or none, and a data address mode.
    Memory,
    /// As `Memory`, but the index field names the destination and is never zero.
    MemoryToIndex,
    /// Indirect bit, index register or none, and an offset from P.
    CodeRelative,
    /// Indirect bit and an offset from P.
    Branch,
    /// As `Branch`, with an index register that is never zero.
    BranchOnIndex,
    /// -256 to 255.
    Signed,
    /// -256 to 255, and an index register that is never zero.
    SignedToIndex,
    /// 0 to 255.
    Byte,
    /// Three octal digits: the new RP, the last register, and the count less one.
    Registers,
    /// An index into the procedure entry point table, 0 to 511.
    Entry,
    /// A count of 1 to 63, or 0 to pop the count from A.
    Shift,
    /// Direction, source space, destination space, and the new RP.
    Block,
    /// As `Block`, with no destination.
    Scan,
    /// A register, 0 to 7.
    Register,
    /// An index register or none, in the two lowest bits.
    QuadIndex,
    /// A power of ten, 1 to 4, stored less one in bits 13 and 14.
    Scale,
}

impl Format {
    /// The bits of the word that hold operands.
    pub const fn operand_mask(self) -> u16 {
        match self {
            Format::Plain => 0,
            Format::Memory | Format::MemoryToIndex => 0o103777,
            Format::CodeRelative | Format::BranchOnIndex => 0o103377,
            Format::Branch => 0o100377,
            Format::Signed | Format::Registers | Format::Entry => 0o777,
            Format::SignedToIndex => 0o3777,
            Format::Byte => 0o377,
            Format::Shift => 0o77,
            Format::Block => 0o177,
            Format::Scan => 0o167,
            Format::Register => 0o7,
            Format::QuadIndex => 0o3,
            Format::Scale => 0o6,
        }
    }

    /// Whether a zero index field makes the word some other instruction.
    pub const fn needs_index(self) -> bool {
        matches!(self, Format::MemoryToIndex | Format::BranchOnIndex | Format::SignedToIndex)
    }
}

/// How well an instruction is attested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// A Tandem or HP manual gives its code and its effect.
    Documented,
    /// A manual gives a part, such as the name or the code. The rest follows by analogy.
    Inferred,
    /// No source was found. The code or the operands are this project's choice.
    Ours,
}

/// One row of the instruction table.
#[derive(Debug)]
pub struct Instruction {
    pub op: Op,
    /// The word with every operand field zero.
    pub base: u16,
    pub format: Format,
    /// Memory words that the simplest form touches, besides its own fetch.
    pub references: u8,
    /// Microcycles of work beyond the one that every instruction has.
    pub work: u8,
    pub privileged: bool,
    pub provenance: Provenance,
    /// The flags that it sets.
    pub flags: &'static str,
    pub effect: &'static str,
    pub(crate) mnemonic: &'static str,
}

impl Instruction {
    /// The mnemonic, in upper case.
    pub fn name(&self) -> String {
        self.mnemonic.to_ascii_uppercase()
    }

    /// Finds an instruction by its mnemonic, in any letter case.
    pub fn named(name: &str) -> Option<&'static Instruction> {
        INSTRUCTIONS.iter().find(|row| row.mnemonic.eq_ignore_ascii_case(name))
    }

    /// The cycles of the simplest form. See [`timing`] for what adds to them.
    #[inline(always)]
    pub const fn cycles(&self) -> u8 {
        timing::FETCH + timing::REFERENCE * self.references + self.work
    }
}

impl Op {
    /// This operation's row in the table.
    #[inline(always)]
    pub const fn instruction(self) -> &'static Instruction {
        &INSTRUCTIONS[self as usize]
    }
}
