//! The part of a CPU that ordinary instructions work on, and the loop that runs them.

use t16_isa::system::Interrupt;
use t16_isa::{PAGE_WORDS, decode_table};

use super::quick::{self, Ended};
use super::{Cpu, Exception, Failure, Outcome, Registers, interrupts};
use crate::memory::{Memory, MemoryFault, Report};

/// A working copy of a CPU's registers, with its memory.
///
/// With `QUICK`, anything out of the ordinary ends the instruction with [`Exception::NotQuick`], and
/// it is restarted without. Both ways run the same source. See [`quick`].
pub(super) struct Core<'a, const QUICK: bool> {
    pub registers: Registers<&'a mut [u16; 8]>,
    pub memory: &'a mut Memory,
    pub cycle: u64,
    pub continuing: bool,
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
        let word = self.read(self.registers.code, self.registers.p)?;
        let decoded = decode_table()[usize::from(word)];
        self.registers.p = self.registers.p.wrapping_add(1);
        self.cycle += u64::from(decoded.cycles);
        self.execute(decoded.op.ok_or(Exception::Illegal)?, word)
    }
}

impl Cpu {
    #[inline(always)]
    pub(super) fn lend<const QUICK: bool, T>(
        &mut self,
        work: impl FnOnce(&mut Core<QUICK>) -> T,
    ) -> T {
        let registers = self.registers.around(()).around(&mut self.registers.r);
        let mut core = Core {
            registers,
            memory: &mut self.memory,
            cycle: self.cycle,
            continuing: self.continuing,
        };
        let result = work(&mut core);
        (self.cycle, self.continuing) = (core.cycle, core.continuing);
        self.registers = core.registers.around(*core.registers.r);
        result
    }

    /// Does work that may meet absent pages and memory errors.
    pub(super) fn with_core<T>(
        &mut self,
        work: impl FnOnce(&mut Core<false>) -> Outcome<T>,
    ) -> Outcome<T> {
        let outcome = self.lend(work);
        self.note_memory_errors();
        outcome
    }

    /// Reads a physical word that exists, for the microcode or the channel.
    pub(crate) fn read_physical(&mut self, address: u32) -> Outcome<u16> {
        let word = self.memory.read_physical(address);
        self.note_memory_errors();
        Ok(word?)
    }

    fn note_memory_errors(&mut self) {
        match self.memory.take_report() {
            Some(Report::Corrected(address)) => {
                self.request(Interrupt::CorrectedMemory, (address / PAGE_WORDS as u32) as u16);
            }
            Some(Report::Uncorrectable(address)) => self.fail(Failure::Memory { address }),
            None => {}
        }
    }

    /// Runs instructions up to `horizon`, or until one changes what the CPU must attend to.
    pub(super) fn run_instructions(&mut self, horizon: u64) {
        self.horizon = horizon;
        if self.is_observed() {
            return self.run_observed();
        }
        while self.cycle < self.horizon {
            match quick::run(self, quick::CHAIN_CYCLES) {
                Ended::AtLimit => {}
                Ended::Trap(trap) => self.enter(trap, 0),
                Ended::NotQuick => self.run_one(),
            }
        }
    }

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
                self.horizon = 0;
            }
            _ => {}
        }
    }
}
