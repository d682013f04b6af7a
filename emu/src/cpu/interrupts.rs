//! Interrupt requests, their priority, and the frame through which a handler comes and goes.
//!
//! The numbers and the MASK come from Tandem's later manuals. The layout of the vector and the
//! frame is ours.

use serde::{Deserialize, Serialize};
use t16_isa::system::{FRAME_MARKER_WORDS, Interrupt};
use t16_isa::{Space, timing};

use super::{Activity, Cpu, Deed, Exception, Failure, NEVER, Outcome, Registers};
use crate::dynabus::{BusId, Inq};

/// The timer requests an interrupt at each multiple of this: every 10 ms.
pub const TIMER_CYCLES: u64 = 100_000;

/// The parameters of an instruction failure.
pub(super) const ILLEGAL: u16 = 0;
pub(super) const PRIVILEGE: u16 = 1;

/// Something that comes before the next instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    Interrupt(Interrupt),
    Drain(BusId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Requests {
    /// As in MASK. Entering the handler clears a request.
    latched: u16,
    /// For interrupts 8 to 15.
    parameters: [u16; 8],
    /// The timer asks for service from this cycle on.
    timer_from: u64,
    /// A bit for each controller that asks for service, at standard and at high priority. It asks
    /// until IIO or HIIO has taken all its completions.
    pub(super) controllers: [u32; 2],
}

impl Requests {
    pub(super) fn none_at(cycle: u64) -> Requests {
        Requests {
            latched: 0,
            parameters: [0; 8],
            timer_from: tick_after(cycle),
            controllers: [0; 2],
        }
    }

    #[inline]
    fn at(&self, cycle: u64) -> u16 {
        let line = |up: bool, interrupt: Interrupt| if up { interrupt.bit() } else { 0 };
        self.latched
            | line(cycle >= self.timer_from, Interrupt::Timer)
            | line(self.controllers[0] != 0, Interrupt::Io)
            | line(self.controllers[1] != 0, Interrupt::HighPriorityIo)
    }

    /// Clears a request, and gives its parameter.
    fn take(&mut self, interrupt: Interrupt, cycle: u64) -> u16 {
        self.latched &= !interrupt.bit();
        if interrupt == Interrupt::Timer {
            self.timer_from = tick_after(cycle);
        }
        std::mem::take(&mut self.parameters[interrupt as usize - 8])
    }
}

fn tick_after(cycle: u64) -> u64 {
    (cycle / TIMER_CYCLES + 1) * TIMER_CYCLES
}

impl Cpu {
    pub(super) fn request(&mut self, interrupt: Interrupt, parameter: u16) {
        self.requests.latched |= interrupt.bit();
        self.requests.parameters[interrupt as usize - 8] = parameter;
    }

    /// The dispatcher's parameter gathers the reasons for it.
    pub(super) fn request_dispatcher(&mut self, reason: u16) {
        let so_far = self.requests.parameters[Interrupt::Dispatcher as usize - 8];
        self.request(Interrupt::Dispatcher, so_far | reason);
    }

    /// RIR.
    pub(super) fn withdraw_request(&mut self, number: u16) {
        if let Some(&interrupt) = Interrupt::MASKABLE.get(usize::from(number.wrapping_sub(8))) {
            self.requests.take(interrupt, self.cycle);
        }
    }

    /// When the timer next needs service, if it is let in.
    #[inline]
    pub(super) fn next_tick(&self) -> u64 {
        let let_in = self.registers.mask & Interrupt::Timer.bit() != 0;
        if let_in { self.requests.timer_from } else { NEVER }
    }

    /// The first cycle after the present at which a request may come up by itself.
    #[inline]
    pub(super) fn next_request(&self) -> u64 {
        if self.requests.timer_from > self.cycle { self.requests.timer_from } else { NEVER }
    }

    /// What the CPU must attend to at `cycle`. A full INQ ranks just below the bus interrupts, so
    /// software has always dealt with one packet before the microcode touches the next.
    #[inline(always)]
    pub(super) fn service(&self, cycle: u64) -> Option<Service> {
        let mask = self.registers.mask;
        let wanted = self.requests.at(cycle) & mask;
        if wanted < Interrupt::BusY.bit() {
            for bus in BusId::BOTH {
                if matches!(self.inqs[bus as usize], Inq::Full(_))
                    && mask & bus.interrupt().bit() != 0
                {
                    return Some(Service::Drain(bus));
                }
            }
        }
        let first = (wanted as u8).leading_zeros() as usize;
        Interrupt::MASKABLE.get(first).map(|&interrupt| Service::Interrupt(interrupt))
    }

    pub(super) fn serve(&mut self, service: Service) {
        match service {
            Service::Drain(bus) => self.drain(bus),
            Service::Interrupt(interrupt) => {
                let parameter = self.requests.take(interrupt, self.cycle);
                self.enter(interrupt, parameter);
            }
        }
    }

    /// Saves the registers in the handler's frame, and starts the handler.
    pub(super) fn enter(&mut self, interrupt: Interrupt, parameter: u16) {
        log::trace!("CPU {} cycle {}: {} {parameter:o}", self.number, self.cycle, interrupt.name());
        self.tell_of_touches();
        self.cycle += u64::from(timing::INTERRUPT);
        (self.activity, self.continuing) = (Activity::Running, false);
        self.in_microcode(|cpu| {
            let [l, mask, p] =
                cpu.with_core(|core| core.read_words(Space::SystemData, interrupt.vector()))?;
            if p == 0 {
                cpu.fail(Failure::Unhandled { interrupt, parameter });
                return Ok(());
            }
            let r = cpu.registers.clone();
            let marker = [r.mask, r.s, r.p, r.e().bits(), r.l];
            cpu.with_core(|core| core.write(Space::SystemData, interrupt.vector() + 3, parameter))?;
            cpu.with_core(|core| {
                core.write_words(Space::SystemData, l.wrapping_sub(FRAME_MARKER_WORDS - 1), &marker)
            })?;
            cpu.with_core(|core| core.write_words(Space::SystemData, l.wrapping_add(1), &r.r))?;
            let r = &mut cpu.registers;
            (r.p, r.l, r.s) = (p, l, l.wrapping_add(8));
            r.mask &= mask;
            r.set_e(Registers::SYSTEM);
            Ok(())
        });
        self.tell_of_step(Deed::Interrupt(interrupt));
    }

    /// Does work that no handler could restart. An absent page fails the CPU.
    pub(super) fn in_microcode(&mut self, work: impl FnOnce(&mut Cpu) -> Outcome) {
        if let Err(Exception::PageFault(_)) = work(self) {
            self.fail(Failure::TablesAbsent);
        }
    }
}
