//! The privileged instructions that reach beyond registers and memory.

use t16_isa::Op;
use t16_isa::system::MapEntry;

use super::{Activity, Cpu, Exception, Failure, Outcome};

impl Cpu {
    pub(super) fn execute_privileged(&mut self, op: Op) -> Outcome {
        // Most of these change which interrupts are wanted, or whether the CPU runs at all.
        self.horizon = 0;
        let r = &mut self.registers;
        match op {
            Op::Mxon => self.mutex_on()?,
            Op::Mxff => {
                let (space, saved) = (r.data, r.l.wrapping_add(1));
                self.registers.mask = self.with_core(|core| core.read(space, saved))?;
            }
            Op::Rcpu => r.push(u16::from(self.number)),
            Op::Sndq => self.request_dispatcher(0b10),
            Op::Sfrz => self.fail(Failure::Frozen),
            Op::Rir => {
                let number = r.pop();
                self.withdraw_request(number);
            }
            Op::Xmsk => r.unary(|r, a| std::mem::replace(&mut r.mask, a)),
            Op::Rmap => r.unary(|_, a| self.memory.map(a as u8).bits()),
            Op::Smap => self.memory.set_map(r.pop() as u8, MapEntry::from_bits_retain(r.pop())),
            Op::Ixit => self.exit_interrupt()?,
            Op::Disp => self.request_dispatcher(0b01),
            Op::Halt => self.stop(Activity::Halted),
            Op::Bike => self.activity = Activity::Idle,
            _ => return Err(Exception::External(op)),
        }
        Ok(())
    }
}
