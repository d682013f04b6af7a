//! A debugger's probe on a CPU. It sees each step, and changes nothing.
//!
//! It cannot stop the run, since other CPUs may be ahead. A debugger notes the time instead, and
//! runs a copy of the machine to there. A CPU that runs ahead has all that can have reached it, so
//! what an observer sees of its own CPU is exact. Without a probe, the instructions pay nothing.

use std::any::Any;
use std::fmt;

use t16_isa::Space;
use t16_isa::system::Interrupt;

use super::{Activity, Cpu};
use crate::channel::DriveName;
use crate::dynabus::{BusId, Packet};
use crate::memory::{Touch, Watched};
use crate::port::Text;
use crate::time::{Clock, Time};

/// A step of a CPU, or a transfer to or from its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    /// The instruction at this address, or one element of it.
    Instruction(Space, u16),
    /// SEND has filled the OUTQ from this physical address on.
    Send(u32),
    /// The microcode has emptied an INQ.
    Drain(BusId, Packet),
    /// The microcode has entered a handler.
    Interrupt(Interrupt),
    /// A page of a disc has moved to or from this physical address.
    Disc { drive: DriveName, page: u16, address: u32, to_disc: bool },
    /// The CI port has read the text or data of a packet that it will send.
    TextSent(Text),
    /// It has stored that of a packet that has come.
    TextStored(Text),
    /// The CPU has started afresh, with all of its memory, at its own program's request.
    Restart,
    /// Any other transfer of this controller.
    Controller(u8),
}

pub trait Observer: Any + Send + Sync {
    /// The CPU begins an instruction, at the cycle [`Cpu::busy_until`].
    fn starts(&mut self, _cpu: &Cpu) {}

    /// The deed took effect at `time`. An instruction or a controller is passed over unless it has
    /// touched a watched word or left the CPU not running, or the probe is for every step.
    fn acted(&mut self, _cpu: &Cpu, _time: Time, _deed: Deed, _touches: &[Touch]) {}
}

#[derive(Default)]
pub(super) struct Probe {
    observer: Option<Box<dyn Observer>>,
    every_step: bool,
    /// The first cycle of the present step.
    pub began: u64,
    /// The instruction that was last fetched.
    fetched: Option<(Space, u16)>,
}

/// A copy of a CPU has no probe.
impl Clone for Probe {
    fn clone(&self) -> Probe {
        Probe::default()
    }
}

impl fmt::Debug for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.observer.is_some() { "attached" } else { "none" })
    }
}

impl Cpu {
    pub fn attach(&mut self, observer: Box<dyn Observer>, watched: Watched, every_step: bool) {
        self.probe = Probe { observer: Some(observer), every_step, ..Probe::default() };
        self.memory.watch(watched);
    }

    /// Gives the observer back, if it is a `T`.
    pub fn detach<T: Observer>(&mut self) -> Option<Box<T>> {
        self.memory.watch(Watched::default());
        let observer: Box<dyn Any> = self.probe.observer.take()?;
        observer.downcast().ok()
    }

    /// Takes over the probe of the CPU that it replaces.
    pub(crate) fn succeed(&mut self, old: &mut Cpu, time: Time) {
        self.probe = std::mem::take(&mut old.probe);
        self.memory.watch(old.memory.watched().clone());
        self.tell(time, Deed::Restart);
    }

    #[inline]
    pub(crate) fn is_observed(&self) -> bool {
        self.probe.observer.is_some()
    }

    /// As [`Cpu::run_instructions`], but in chains of one.
    #[inline(never)]
    pub(super) fn run_observed(&mut self, horizon: u64) {
        let mut is_plain = true;
        while is_plain && self.cycle < horizon {
            self.tell_of_fetch();
            is_plain = self.run_instructions(self.cycle + 1);
            if !is_plain || self.probe.every_step {
                self.tell_of_instruction();
            }
        }
    }

    #[inline]
    pub(super) fn tell_of_fetch(&mut self) {
        self.probe.began = self.cycle;
        self.probe.fetched = Some((self.registers.mode.code(), self.registers.p));
        if let Some(mut observer) = self.probe.observer.take_if(|_| !self.continuing) {
            observer.starts(self);
            self.probe.observer = Some(observer);
        }
    }

    #[inline]
    pub(super) fn tell_of_instruction(&mut self) {
        if self.is_observed()
            && let Some((space, p)) = self.probe.fetched
            && (self.probe.every_step
                || self.activity != Activity::Running
                || !self.memory.touches().is_empty())
        {
            self.tell_of_step(Deed::Instruction(space, p));
        }
    }

    /// Keeps what an instruction did apart from what its trap is about to do.
    #[inline]
    pub(super) fn tell_of_touches(&mut self) {
        if !self.memory.touches().is_empty() {
            self.tell_of_instruction();
        }
    }

    #[inline]
    pub(super) fn tell_of_step(&mut self, deed: Deed) {
        self.tell(Clock::CPU.time(self.probe.began), deed);
    }

    /// Whatever reads or writes memory from outside must call this, or [`Cpu::tell`], at once.
    #[inline]
    pub(crate) fn tell_of_transfer(&mut self, time: Time, deed: Deed) {
        if !self.memory.touches().is_empty() {
            self.tell(time, deed);
        }
    }

    #[inline]
    pub(crate) fn tell(&mut self, time: Time, deed: Deed) {
        if let Some(mut observer) = self.probe.observer.take() {
            observer.acted(self, time, deed, self.memory.touches());
            self.probe.observer = Some(observer);
            self.memory.forget_touches();
        }
    }
}
