//! Finding the earlier instructions of one CPU: by count, by call and by source line.

use std::sync::Arc;

use t16_emu::cpu::{Deed, Observer};
use t16_emu::memory::Touch;
use t16_emu::{Clock, Cpu, CpuId, Machine, Time};
use t16_isa::{Image, Op, Space};

use crate::history::{History, Impatience, Interrupted, Windows};
use crate::inspect::{Address, View};
use crate::probes::{Eye, Probes};
use crate::stepping::Activation;
use crate::syntax::Stride;
use crate::views::code;
use crate::views::hardware::agent;

/// A window's instructions are all held at once, and there may be a million in a second.
const LONGEST_WINDOW: Time = Time::from_ms(500);

fn cpu_of(machine: &Machine, id: CpuId) -> &Cpu {
    &machine.nodes[id.node].cpus[id.cpu]
}

/// Looks for the first instruction that starts when so many have been completed.
struct Counter {
    completed: u64,
    found: Option<Time>,
}

impl Observer for Counter {
    fn starts(&mut self, cpu: &Cpu) {
        if cpu.instructions == self.completed && self.found.is_none() {
            self.found = Some(Clock::CPU.time(cpu.busy_until()));
        }
    }
}

impl Eye for Counter {
    fn has_seen_enough(&self) -> bool {
        self.found.is_some()
    }
}

/// When the CPU began the last `count` of the instructions that it has completed.
pub fn start_of(
    history: &mut History,
    machine: &Machine,
    id: CpuId,
    count: u64,
    impatient: Impatience,
) -> Result<Option<Time>, Interrupted> {
    let earliest = cpu_of(history.origin(), id).instructions;
    let completed = cpu_of(machine, id).instructions.checked_sub(count);
    let Some(completed) = completed.filter(|&it| it >= earliest) else { return Ok(None) };
    let from = history.last_checkpoint_with(|it| cpu_of(it, id).instructions < completed);
    let mut probes = Probes::on(id, Counter { completed, found: None });
    history.survey((from, machine.now()), &mut probes, impatient)?;
    Ok(probes.into_eyes().find_map(|counter| counter.found))
}

/// Writes down each instruction and interrupt.
struct Diarist {
    id: CpuId,
    image: Arc<Image>,
    lines: String,
}

impl Observer for Diarist {
    fn starts(&mut self, cpu: &Cpu) {
        let view = View::of(cpu, &self.image);
        let (time, at) = (Clock::CPU.time(cpu.busy_until()), view.next_instruction());
        let statement = code::instruction(view, at).unwrap_or_else(|absent| absent);
        self.lines += &format!("{time:>12}  {}: {statement}\n", view.symbols.describe(at));
    }

    fn acted(&mut self, _: &Cpu, time: Time, deed: Deed, _: &[Touch]) {
        if matches!(deed, Deed::Interrupt(_) | Deed::Drain(..)) {
            self.lines += &format!("{time:>12}  ({})\n", agent(self.id, deed));
        }
    }
}

impl Eye for Diarist {}

/// The CPU's last instructions, oldest first.
pub fn recent(
    history: &mut History,
    machine: &Machine,
    id: CpuId,
    count: u64,
    impatient: Impatience,
) -> Result<String, Interrupted> {
    let from = start_of(history, machine, id, count, impatient)?.unwrap_or(Time::ZERO);
    let diarist = Diarist { id, image: machine.image().clone(), lines: String::new() };
    let mut probes = Probes::on(id, diarist);
    history.survey((from, machine.now()), &mut probes, impatient)?;
    let lines: String = probes.into_eyes().map(|diarist| diarist.lines).collect();
    Ok(if lines.is_empty() { format!("cpu {id} has run nothing in the history\n") } else { lines })
}

/// An instruction that was started.
struct Footprint {
    cycle: u64,
    at: Address,
    op: Option<Op>,
    call: Activation,
}

/// Keeps the footprints that were left on some stacks.
struct Tracker {
    image: Arc<Image>,
    calls: Vec<Activation>,
    footprints: Vec<Footprint>,
}

impl Observer for Tracker {
    fn starts(&mut self, cpu: &Cpu) {
        let view = View::bare(cpu, &self.image);
        let (at, call) = (view.next_instruction(), Activation::at(view, view.l()));
        if self.calls.iter().any(|known| known.shares_stack_with(call)) {
            let (cycle, op) = (cpu.busy_until(), view.operation(at));
            self.footprints.push(Footprint { cycle, at, op, call });
        }
    }
}

impl Eye for Tracker {}

/// A move back along one thread of control.
#[derive(Clone, Copy)]
pub enum Retreat {
    Step { stride: Stride, over_calls: bool },
    ToCall,
}

/// Follows a thread backwards, and passes over the calls that have returned.
struct Thread {
    /// The calls in progress, innermost first.
    calls: Vec<Activation>,
    /// The subprocedure calls that it is passing over.
    nested: u32,
    /// It has gone back beyond the start of the call that it began in.
    has_left: bool,
}

impl Thread {
    fn owns(&mut self, footprint: &Footprint) -> bool {
        let Some(depth) = self.calls.iter().position(|&call| call == footprint.call) else {
            return false;
        };
        // An earlier call may have had the same L as one that has not yet been made.
        self.calls.drain(..depth);
        self.has_left |= depth > 0;
        match footprint.op {
            Some(Op::Rsub) => self.nested += 1,
            Some(Op::Bsub) if self.nested > 0 => self.nested -= 1,
            Some(Op::Bsub) => self.has_left = true,
            _ => {}
        }
        self.nested == 0
    }
}

fn starts_line(view: View, at: Address) -> bool {
    let procedure = view.symbols.of(at.space).procedure_at(at.space, at.word);
    // Until its body, a procedure's variables are not set up.
    procedure.is_none_or(|it| at.word >= it.body)
        && (view.symbols.line(at).is_some_and(|line| line.address == at.word)
            || procedure.is_some_and(|it| it.body == at.word))
}

impl Retreat {
    /// The time at which it ends.
    pub fn find(
        self,
        history: &mut History,
        machine: &Machine,
        id: CpuId,
        impatient: Impatience,
    ) -> Result<Option<Time>, Interrupted> {
        let view = View::of(cpu_of(machine, id), machine.image());
        let calls: Vec<_> = view.frames().map(|frame| Activation::at(view, frame.l)).collect();
        let mut thread = Thread { calls: calls.clone(), nested: 0, has_left: false };
        let in_program = view.next_instruction().space == Space::UserCode;
        let mut ends_at = |it: &Footprint| match self {
            Retreat::ToCall => thread.owns(it) && thread.has_left,
            Retreat::Step { stride: Stride::Instruction, .. } => thread.owns(it),
            Retreat::Step { over_calls: true, .. } => thread.owns(it) && starts_line(view, it.at),
            Retreat::Step { .. } => {
                (!in_program || it.at.space == Space::UserCode) && starts_line(view, it.at)
            }
        };
        let mut stacks = calls;
        stacks.dedup_by(|one, other| one.shares_stack_with(*other));
        let tracker = || {
            let (image, calls) = (machine.image().clone(), stacks.clone());
            Probes::on(id, Tracker { image, calls, footprints: Vec::new() })
        };
        let found = |probes: Probes<Tracker>| {
            let footprints = probes.into_eyes().next()?.footprints;
            footprints.into_iter().rev().find(&mut ends_at).map(|it| Clock::CPU.time(it.cycle))
        };
        let windows = Windows::before(machine.now()).no_longer_than(LONGEST_WINDOW);
        history.search_back(windows, tracker, found, impatient)
    }
}
