//! Procedures, subprocedures, and the memory stack.

use t16_isa::fields::RegisterRun;
use t16_isa::{Env, Space, timing};

use super::{Core, Exception, Mode, Outcome};

/// The words of a procedure entry point table that give the first callable and privileged entries.
const FIRST_CALLABLE: u16 = 0;
const FIRST_PRIVILEGED: u16 = 1;

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub(super) fn call(&mut self, is_of_system: bool, entry: u16) -> Outcome {
        let code = if is_of_system { Space::SystemCode } else { self.registers.mode.code() };
        let mut gains_privilege = false;
        if !self.registers.mode.has(Env::PRIV) {
            if entry >= self.read(code, FIRST_PRIVILEGED)? {
                return Err(Exception::Privilege);
            }
            gains_privilege = entry >= self.read(code, FIRST_CALLABLE)?;
        }
        let start = self.read(code, entry)?;
        let r = &self.registers;
        let (marker, top) = ([r.p, r.e().bits(), r.l], r.s.wrapping_add(3));
        self.write_words(r.mode.data(), r.s.wrapping_add(1), &marker)?;
        let r = &mut self.registers;
        (r.p, r.l, r.rp) = (start, top, 7);
        if is_of_system {
            r.mode.add(Env::CS);
        }
        if gains_privilege {
            r.mode.add(Env::PRIV);
        }
        r.set_stack(top)
    }

    #[inline(always)]
    pub(super) fn exit(&mut self, words: u16) -> Outcome {
        let (data, marker) = (self.registers.mode.data(), self.registers.l.wrapping_sub(2));
        // In an array the three would be packed into one host register, and taken apart again.
        let (p, e, l) = match self.memory.row(data, marker, 3) {
            Some(&[p, e, l]) => (p, e, l),
            _ if QUICK => return Err(Exception::NotQuick),
            _ => self.read_words(data, marker)?.into(),
        };
        let (saved, r) = (Env::from_bits_retain(e), &mut self.registers);
        (r.s, r.p, r.l) = (r.l.wrapping_sub(words), p, l);
        // A program can forge its marker, so the marker may take rights away but never give them.
        r.mode = Mode::of(saved & (r.mode.bits() | Env::CS | Env::T));
        r.carry = saved.contains(Env::K);
        r.overflow = saved.contains(Env::V);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn call_subprocedure(&mut self, word: u16) -> Outcome {
        let (cell, further) = self.code_operand(word)?;
        let top = self.registers.s.wrapping_add(1);
        self.write(self.registers.mode.data(), top, self.registers.p)?;
        self.registers.p = cell.wrapping_add(further);
        self.cycle += u64::from(timing::branch_cycles(word));
        self.registers.set_stack(top)
    }

    #[inline(always)]
    pub(super) fn return_from_subprocedure(&mut self, words: u16) -> Outcome {
        self.registers.p = self.read(self.registers.mode.data(), self.registers.s)?;
        self.registers.s = self.registers.s.wrapping_sub(words);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn push_registers(&mut self, run: RegisterRun) -> Outcome {
        let (r, count) = (&self.registers, usize::from(run.count));
        let (top, first) = (r.s.wrapping_add(u16::from(run.count)), run.last + 9 - run.count);
        if let Some(cells) = self.memory.cells(r.mode.data(), r.s.wrapping_add(1), count) {
            (first..).zip(cells).for_each(|(number, cell)| *cell = r.numbered(number));
        } else if QUICK {
            return Err(Exception::NotQuick);
        } else {
            for below in 0..run.count {
                let word = self.registers.numbered(run.last.wrapping_sub(below));
                self.write(self.registers.mode.data(), top.wrapping_sub(u16::from(below)), word)?;
            }
        }
        self.registers.rp = run.new_rp;
        self.registers.set_stack(top)
    }

    #[inline(always)]
    pub(super) fn pop_registers(&mut self, run: RegisterRun) -> Outcome {
        let (r, first) = (&mut self.registers, run.last + 9 - run.count);
        let (top, s) = (r.s, r.s.wrapping_sub(u16::from(run.count)));
        if let Some(words) =
            self.memory.row(r.mode.data(), s.wrapping_add(1), usize::from(run.count))
        {
            (first..).zip(words).for_each(|(number, &word)| r.set_numbered(number, word));
        } else if QUICK {
            return Err(Exception::NotQuick);
        } else {
            let mut filled = r.r;
            for below in 0..run.count {
                filled[usize::from(run.last.wrapping_sub(below) & 7)] =
                    self.read(self.registers.mode.data(), top.wrapping_sub(u16::from(below)))?;
            }
            self.registers.r = filled;
        }
        (self.registers.rp, self.registers.s) = (run.new_rp, s);
        Ok(())
    }
}
