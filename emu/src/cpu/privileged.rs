//! The privileged instructions that do not leave the CPU.

use t16_isa::system::{FRAME_MARKER_WORDS, MapEntry};
use t16_isa::{Env, Op, Space};

use super::{Activity, Core, Cpu, Exception, Failure, Outcome, Registers};

/// What MXON leaves of MASK: power fail and high-priority I/O.
const MUTEX_MASK: u16 = 0o177640;

impl<const QUICK: bool> Core<'_, QUICK> {
    /// Those that need only the registers and memory.
    #[inline(always)]
    pub(super) fn execute_privileged(&mut self, op: Op) -> Outcome {
        self.require_privilege()?;
        let r = &mut self.registers;
        match op {
            Op::Mxon => self.mutex_on()?,
            Op::Mxff => {
                let (space, saved) = (r.mode.data(), r.l.wrapping_add(1));
                self.registers.mask = self.read(space, saved)?;
            }
            Op::Xmsk => r.unary(|r, a| std::mem::replace(&mut r.mask, a)),
            Op::Rmap => r.unary(|_, a| self.memory.map(a as u8).bits()),
            Op::Smap => self.memory.set_map(r.pop() as u8, MapEntry::from_bits_retain(r.pop())),
            _ => self.exit_interrupt()?,
        }
        Ok(())
    }

    /// MXON. It touches the code and stack that it is told of, so that any page fault comes now.
    #[inline(always)]
    fn mutex_on(&mut self) -> Outcome {
        let [code_words, stack_words] = self.registers.pop().to_be_bytes().map(u16::from);
        let Registers { mode, l, s, mask, .. } = *self.registers;
        let (code, data) = (mode.code(), mode.data());
        self.read(code, self.registers.p.wrapping_add(code_words))?;
        self.read(data, s)?;
        self.read(data, s.wrapping_add(stack_words))?;
        self.write(data, l.wrapping_add(1), mask)?;
        self.registers.mask &= MUTEX_MASK;
        Ok(())
    }

    /// IXIT.
    #[inline(always)]
    fn exit_interrupt(&mut self) -> Outcome {
        let frame = self.registers.l.wrapping_sub(FRAME_MARKER_WORDS - 1);
        let [mask, s, p, e, l, saved @ ..]: [u16; 13] =
            self.read_words(Space::SystemData, frame)?;
        let r = &mut self.registers;
        (r.mask, r.s, r.p, r.l, r.r) = (mask, s, p, l, saved);
        r.set_e(Env::from_bits_truncate(e));
        Ok(())
    }
}

impl Cpu {
    /// Those that need more.
    pub(super) fn execute_privileged(&mut self, op: Op) -> Outcome {
        match op {
            Op::Rcpu => self.registers.change(|r| r.push(u16::from(self.number))),
            Op::Sndq => self.request_dispatcher(0b10),
            Op::Sfrz => self.fail(Failure::Frozen),
            Op::Rir => {
                let number = self.registers.change(|r| r.pop());
                self.withdraw_request(number);
            }
            Op::Disp => self.request_dispatcher(0b01),
            Op::Halt => self.stop(Activity::Halted),
            Op::Bike => self.activity = Activity::Idle,
            _ => return Err(Exception::External(op)),
        }
        Ok(())
    }
}
