//! The processor.
//!
//! The real CPU was a microprogrammed stack machine with a 100 ns cycle, whose microcode also moved
//! packets and started I/O (Katzman, "A Fault-Tolerant Computing System", 1978). The microcode is
//! lost, so the model works a level higher: a CPU takes *steps*. A step is an instruction, one
//! element of a block instruction, the entry to an interrupt, or the emptying of an INQ. It takes
//! effect whole at its first cycle, and the CPU is then busy for its cost.

mod access;
mod arithmetic;
mod block;
mod calls;
mod condition;
mod core;
mod decimal;
mod execute;
mod guess;
mod interrupts;
mod io;
mod mode;
mod packets;
mod power;
mod privileged;
mod probe;
mod quick;
mod registers;
mod working;

use std::fmt;

use serde::{Deserialize, Serialize};
use t16_isa::system::Interrupt;
use t16_isa::{Image, Op};

use self::core::Core;
use crate::channel::Channel;
use crate::dynabus::{BusId, Inq, Outq};
use crate::memory::Memory;
use crate::recorder::Recorder;
use condition::Condition;
use guess::Guess;
use interrupts::{Requests, Service};
use mode::Mode;
use power::Power;
use probe::Probe;
use working::Working;

pub use interrupts::TIMER_CYCLES;
pub use probe::{Deed, Observer};
pub use registers::Registers;

/// The cycle of a step that will not happen.
pub(crate) const NEVER: u64 = u64::MAX;

/// What a CPU is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Activity {
    Running,
    /// In BIKE, until an interrupt.
    Idle,
    /// In SEND, until the bus takes the packet or this cycle comes.
    Sending {
        deadline: u64,
    },
    /// Without power. Memory and maps live on by battery.
    PoweredOff,
    Halted,
    Failed(Failure),
}

/// Why a CPU stopped, other than by HALT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Failure {
    /// The user failed it.
    Injected,
    /// SFRZ. The switch register holds the program's reason.
    Frozen,
    /// An interrupt or a trap whose vector entry is empty.
    Unhandled { interrupt: Interrupt, parameter: u16 },
    /// The microcode met an absent page in its own tables, or in an interrupt frame.
    TablesAbsent,
    /// Two or more wrong bits at this physical address.
    Memory { address: u32 },
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Failure::Injected => f.write_str("it was failed by command"),
            Failure::Frozen => f.write_str("its program stopped it with SFRZ"),
            Failure::Unhandled { interrupt, parameter } => {
                write!(f, "no handler for the {} interrupt", interrupt.name())?;
                match (interrupt, parameter) {
                    (Interrupt::InstructionFailure, interrupts::ILLEGAL) => {
                        f.write_str(" (no such instruction, or an operand out of range)")
                    }
                    (Interrupt::InstructionFailure, _) => f.write_str(" (it needs privilege)"),
                    (Interrupt::PageFault, entry) => write!(f, " (map entry {entry} is absent)"),
                    _ => Ok(()),
                }
            }
            Failure::TablesAbsent => {
                f.write_str("a hardware table or an interrupt frame lies in an absent page")
            }
            Failure::Memory { address } => {
                write!(f, "an uncorrectable memory error at physical address %{address:07o}")
            }
        }
    }
}

/// What cuts an instruction short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exception {
    /// A fault: the instruction has had no effect, and P still names it.
    Illegal,
    Privilege,
    PageFault(u8),
    /// A trap after the instruction has had its effect.
    After(Interrupt),
    /// A block instruction has done one element, and runs again for the next.
    Unfinished,
    /// The instruction needs more of the CPU than a [`Core`] has.
    Privileged(Op),
    /// The instruction reaches outside the CPU, so it must wait its turn in the node.
    External(Op),
    /// It must be done again the long way. See [`Core`].
    NotQuick,
    /// The CPU has failed.
    Stopped,
}

/// What a step may have changed outside its CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Nothing,
    Buses,
    Controllers,
}

type Outcome<T = ()> = Result<T, Exception>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cpu {
    pub number: u8,
    pub registers: Registers,
    pub memory: Memory,
    /// Instructions completed.
    pub instructions: u64,
    activity: Activity,
    /// The cycle at which the last step ends.
    cycle: u64,
    /// P names a block instruction or a SEND that has begun, and whose fetch is paid for.
    continuing: bool,
    requests: Requests,
    power: Power,
    pub(crate) outq: Outq,
    /// For bus X and bus Y.
    pub(crate) inqs: [Inq; 2],
    /// The cycles at which it requests a bus, or withdraws its request.
    #[serde(skip)]
    pub bus_requests: Recorder<(u64, Option<BusId>)>,
    #[serde(skip)]
    decoded: quick::Decoded,
    #[serde(skip)]
    guess: Guess,
    /// An external instruction that is fetched and waits its turn. None outlasts a run.
    #[serde(skip)]
    deferred: Option<Op>,
    #[serde(skip)]
    probe: Probe,
}

impl Cpu {
    /// A CPU that holds `image` and starts it at `cycle`.
    pub(crate) fn new(number: u8, memory: Memory, image: &Image, cycle: u64) -> Cpu {
        Cpu {
            number,
            registers: Registers::at_power_on(image.entry),
            memory,
            instructions: 0,
            activity: Activity::Running,
            cycle,
            continuing: false,
            requests: Requests::none_at(cycle),
            power: Power::On,
            outq: Outq::Empty,
            inqs: [Inq::Empty { from: cycle }; 2],
            bus_requests: Recorder::default(),
            decoded: quick::Decoded::default(),
            guess: Guess::default(),
            deferred: None,
            probe: Probe::default(),
        }
    }

    pub fn activity(&self) -> Activity {
        self.activity
    }

    /// Halted or failed: it does nothing more until it is repaired.
    pub fn is_stopped(&self) -> bool {
        matches!(self.activity, Activity::Halted | Activity::Failed(_))
    }

    /// Neither stopped nor without power.
    pub fn is_alive(&self) -> bool {
        !self.is_stopped() && self.activity != Activity::PoweredOff
    }

    /// The cycle at which its last step ends.
    pub fn busy_until(&self) -> u64 {
        self.cycle
    }

    pub fn outq(&self) -> &Outq {
        &self.outq
    }

    pub fn inqs(&self) -> &[Inq; 2] {
        &self.inqs
    }

    /// Sets P for the host. A block instruction, SEND or BIKE that is under way is given up.
    pub fn jump(&mut self, p: u16) {
        (self.registers.p, self.continuing) = (p, false);
        if self.is_alive() {
            self.activity = Activity::Running;
            self.empty_outq();
        }
    }

    pub(crate) fn fail(&mut self, failure: Failure) {
        log::debug!("CPU {} fails at P={:06o}: {failure}", self.number, self.registers.p);
        self.stop(Activity::Failed(failure));
    }

    /// Fails it from outside, at `cycle`.
    pub(crate) fn kill(&mut self, cycle: u64) {
        if !self.is_stopped() {
            self.occupy_until(cycle);
        }
        self.fail(Failure::Injected);
    }

    pub(crate) fn occupy_until(&mut self, cycle: u64) {
        self.cycle = self.cycle.max(cycle);
    }

    fn stop(&mut self, activity: Activity) {
        self.activity = activity;
        self.empty_outq();
    }

    /// Whether it takes a step at `cycle`. The lockstep scheduler asks on every cycle.
    pub(crate) fn is_due(&self, cycle: u64) -> bool {
        let wanted = || self.service(cycle).is_some();
        cycle >= self.cycle
            && !self.is_stopped()
            && (cycle >= self.power.changes_at()
                || match (self.activity, &self.outq) {
                    (Activity::Running, _) | (Activity::Sending { .. }, Outq::Sent) => true,
                    (Activity::Idle, _) => wanted(),
                    (Activity::Sending { deadline }, Outq::Full { .. }) => {
                        cycle >= deadline || wanted()
                    }
                    _ => false,
                })
    }

    /// The first cycle at which it is due, unless a bus or a controller reaches it before.
    #[inline]
    pub(crate) fn next_due(&self) -> u64 {
        let wanted = || if self.service(self.cycle).is_some() { 0 } else { self.next_tick() };
        let due = match (self.activity, &self.outq) {
            (Activity::Running, _) | (Activity::Sending { .. }, Outq::Sent) => return self.cycle,
            (Activity::Halted | Activity::Failed(_), _) => return NEVER,
            (Activity::Idle, _) => wanted(),
            (Activity::Sending { deadline }, Outq::Full { .. }) => deadline.min(wanted()),
            _ => NEVER,
        };
        due.min(self.power.changes_at()).max(self.cycle)
    }

    /// Whether its step at `cycle` is the beginning of an instruction.
    pub(crate) fn starts_instruction(&self, cycle: u64) -> bool {
        self.activity == Activity::Running
            && !self.continuing
            && (self.cycle..self.power.changes_at()).contains(&cycle)
            && self.service(cycle).is_none()
    }

    /// Takes the step that is due at `cycle`. All before it in the node must have happened.
    pub(crate) fn step(&mut self, cycle: u64, channel: &mut Channel) -> Reach {
        self.drop_guess();
        (self.cycle, self.probe.began) = (cycle, cycle);
        if self.deferred.is_none() {
            if cycle >= self.power.changes_at() {
                self.change_power();
                return Reach::Buses;
            }
            match (self.activity, self.service(cycle)) {
                (Activity::Sending { deadline }, service) => {
                    self.attend_send(deadline, service);
                    return Reach::Buses;
                }
                (_, Some(service)) => {
                    self.serve(service);
                    if let Service::Drain(_) = service {
                        return Reach::Buses;
                    }
                }
                (_, None) => {
                    self.tell_of_fetch();
                    self.run_one();
                    self.tell_of_instruction();
                }
            }
        }
        let Some(op) = self.deferred.take() else { return Reach::Nothing };
        self.perform_external(op, channel);
        if op == Op::Send { Reach::Buses } else { Reach::Controllers }
    }

    /// Whether its step at `cycle` is to go on with its instructions, which needs no [`Cpu::step`].
    #[inline]
    pub(crate) fn just_goes_on(&self, cycle: u64) -> bool {
        (self.activity, self.deferred, self.cycle) == (Activity::Running, None, cycle)
            && cycle < self.power.changes_at()
            && self.service(cycle).is_none()
    }

    /// Takes the steps before `limit` for as long as they concern no other part.
    fn run_alone(&mut self, limit: u64) {
        let limit = limit.min(self.power.changes_at());
        while self.cycle < limit && self.activity == Activity::Running && self.deferred.is_none() {
            self.probe.began = self.cycle;
            let horizon = limit.min(self.next_request());
            match self.service(self.cycle) {
                None if self.is_observed() => self.run_observed(horizon),
                None => _ = self.run_instructions(horizon),
                Some(Service::Drain(_)) => break,
                Some(interrupt) => self.serve(interrupt),
            }
        }
    }

    fn perform_external(&mut self, op: Op, channel: &mut Channel) {
        let (p, rp, start) = (self.registers.p, self.registers.rp, self.cycle);
        self.cycle += u64::from(op.instruction().cycles());
        let outcome = match op {
            Op::Send => self.send(),
            Op::Eio => self.execute_io(channel, start),
            _ => self.interrogate_io(channel, op == Op::Hiio),
        };
        if let Err(exception) = outcome {
            self.cut_short(exception, p, rp);
        }
        self.tell_of_touches();
    }

    /// Ends an external instruction.
    fn complete(&mut self) {
        self.registers.p = self.registers.p.wrapping_add(1);
        self.instructions += 1;
    }
}
