//! The part of a CPU that ordinary instructions work on, and the loop that runs them.

use t16_isa::system::Interrupt;
use t16_isa::{PAGE_WORDS, decode_table};

use super::quick::Ended;
use super::{Cpu, Exception, Failure, Outcome, Working, interrupts};
use crate::memory::{Memory, MemoryFault, Report};

/// A CPU's registers and memory.
///
/// With `QUICK`, anything out of the ordinary ends the instruction with [`Exception::NotQuick`], and
/// it is restarted without. Both ways run the same source. See [`super::quick`].
pub(super) struct Core<'a, const QUICK: bool> {
    pub registers: Working<'a>,
    pub memory: &'a mut Memory,
    pub cycle: u64,
    pub continuing: &'a mut bool,
}

impl From<MemoryFault> for Exception {
    fn from(fault: MemoryFault) -> Exception {
        match fault {
            MemoryFault::Absent(entry) => Exception::PageFault(entry),
            MemoryFault::Uncorrectable => Exception::Stopped,
        }
    }
}

impl Core<'_, false> {
    /// Fetches an instruction, and carries it out.
    fn instruction(&mut self) -> Outcome {
        let word = self.read(self.registers.mode.code(), self.registers.p)?;
        let decoded = decode_table()[usize::from(word)];
        self.registers.p = self.registers.p.wrapping_add(1);
        self.cycle += u64::from(decoded.cycles);
        self.execute(decoded.op.ok_or(Exception::Illegal)?, word)
    }
}

impl Cpu {
    /// Does work that may meet absent pages and memory errors.
    #[inline]
    pub(super) fn with_core<T>(
        &mut self,
        work: impl FnOnce(&mut Core<false>) -> Outcome<T>,
    ) -> Outcome<T> {
        let (registers, memory) = (Working::of(&mut self.registers), &mut self.memory);
        let mut core =
            Core { registers, memory, cycle: self.cycle, continuing: &mut self.continuing };
        let outcome = work(&mut core);
        self.cycle = core.cycle;
        core.registers.put_back();
        self.note_memory_errors();
        outcome
    }

    /// Reads a physical word that exists, for the microcode or the channel.
    #[inline]
    pub(crate) fn read_physical(&mut self, address: u32) -> Outcome<u16> {
        let word = self.memory.read_physical(address);
        self.note_memory_errors();
        Ok(word?)
    }

    #[inline]
    fn note_memory_errors(&mut self) {
        match self.memory.take_report() {
            Some(Report::Corrected(address)) => {
                self.request(Interrupt::CorrectedMemory, (address / PAGE_WORDS as u32) as u16);
            }
            Some(Report::Uncorrectable(address)) => self.fail(Failure::Memory { address }),
            None => {}
        }
    }

    /// Runs one instruction or more toward `horizon`, and none after a change in what the CPU must
    /// attend to. Says whether all went the quick way with no such change.
    #[inline]
    pub(super) fn run_instructions(&mut self, horizon: u64) -> bool {
        match self.run_quickly(horizon) {
            Ended::Paused => return true,
            Ended::Unmasked => {}
            Ended::Trap(trap) => self.enter(trap, 0),
            Ended::NotQuick => self.run_one(),
        }
        false
    }

    /// Runs an instruction the long way, which is the only one that the lockstep scheduler takes.
    pub(super) fn run_one(&mut self) {
        let (p, rp) = (self.registers.p, self.registers.rp);
        let outcome = match self.with_core(|core| core.instruction()) {
            Err(Exception::Privileged(op)) => self.execute_privileged(op),
            outcome => outcome,
        };
        match outcome {
            Ok(()) => self.instructions += 1,
            Err(exception) => self.cut_short(exception, p, rp),
        }
    }

    /// Deals with an instruction that began with this P and RP, and did not simply end.
    pub(super) fn cut_short(&mut self, exception: Exception, p: u16, rp: u8) {
        if let Exception::After(trap) = exception {
            self.instructions += 1;
            return self.enter(trap, 0);
        }
        (self.registers.p, self.registers.rp) = (p, rp);
        match exception {
            Exception::Illegal => self.enter(Interrupt::InstructionFailure, interrupts::ILLEGAL),
            Exception::Privilege => {
                self.enter(Interrupt::InstructionFailure, interrupts::PRIVILEGE)
            }
            Exception::PageFault(entry) => self.enter(Interrupt::PageFault, u16::from(entry)),
            Exception::Unfinished => self.continuing = true,
            Exception::External(op) => {
                self.cycle -= u64::from(op.instruction().cycles());
                self.deferred = Some(op);
            }
            _ => {}
        }
    }
}
