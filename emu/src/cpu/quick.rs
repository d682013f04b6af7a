//! The quick way through ordinary instructions.
//!
//! [`Core::execute`] is one `match`, to be read. Run as one function, it spends most of its time in
//! moving host registers about. So the compiler makes a handler of it for each operation, with the
//! other arms dropped. A handler ends by calling the next, which compiles to a jump, and passes on
//! what every instruction changes in the host's registers.

use t16_isa::system::Interrupt;
use t16_isa::{INSTRUCTIONS, Instruction, Op, decode_table, timing};

use super::{Core, Cpu, Exception};

/// Rust does not promise the jump, so a chain is short enough for the stack without it.
pub(super) const CHAIN_CYCLES: u64 = 1000;

pub(super) enum Ended {
    AtLimit,
    /// An instruction has had its effect, and this trap follows.
    Trap(Interrupt),
    /// The instruction at P is left undone.
    NotQuick,
}

/// Runs instructions toward the horizon, and begins none after so many cycles.
#[inline]
pub(super) fn run(cpu: &mut Cpu, cycles: u64) -> Ended {
    cpu.chain_end = cpu.horizon.min(cpu.cycle + cycles);
    next(cpu, Place { p: cpu.registers.p, rp: cpu.registers.rp }, cpu.cycle, cpu.instructions)
}

/// While a chain runs, these are the true P and RP, and those in the CPU are stale.
#[derive(Clone, Copy)]
struct Place {
    p: u16,
    rp: u8,
}

#[inline(always)]
fn end(cpu: &mut Cpu, place: Place, cycle: u64, instructions: u64, why: Ended) -> Ended {
    (cpu.registers.p, cpu.registers.rp) = (place.p, place.rp);
    (cpu.cycle, cpu.instructions) = (cycle, instructions);
    why
}

#[inline(always)]
fn next(cpu: &mut Cpu, place: Place, cycle: u64, instructions: u64) -> Ended {
    if cycle >= cpu.chain_end {
        return end(cpu, place, cycle, instructions, Ended::AtLimit);
    }
    let Some(word) = cpu.memory.read_quickly(cpu.registers.code, place.p) else {
        return end(cpu, place, cycle, instructions, Ended::NotQuick);
    };
    let row = decode_table()[usize::from(word)].op.map_or(INSTRUCTIONS.len(), |op| op as usize);
    HANDLERS.as_flattened()[row](cpu, word, place, cycle, instructions)
}

/// The handler of row `ROW` of the instruction table, given the state before its instruction.
fn handler<const ROW: usize>(
    cpu: &mut Cpu,
    word: u16,
    place: Place,
    cycle: u64,
    instructions: u64,
) -> Ended {
    if ROW >= INSTRUCTIONS.len() {
        return end(cpu, place, cycle, instructions, Ended::NotQuick);
    }
    let (outcome, after, later) = cpu.lend(
        #[inline(always)]
        |core: &mut Core<true>| {
            let stale = (core.registers.p, core.registers.rp, core.cycle);
            (core.registers.p, core.registers.rp) = (place.p.wrapping_add(1), place.rp);
            core.cycle = cycle + u64::from(timing::fixed_cycles(const { row(ROW) }, word));
            let outcome = core.execute(const { row(ROW).op }, word);
            let left = (outcome, Place { p: core.registers.p, rp: core.registers.rp }, core.cycle);
            (core.registers.p, core.registers.rp, core.cycle) = stale;
            left
        },
    );
    match outcome {
        Ok(()) => next(cpu, after, later, instructions + 1),
        Err(Exception::Unfinished) => {
            cpu.continuing = true;
            if matches!(const { row(ROW).op }, Op::Movw) {
                let later = hurry_move(cpu, word, place, later);
                return next(cpu, place, later, instructions);
            }
            next(cpu, place, later, instructions)
        }
        Err(Exception::After(trap)) => end(cpu, after, later, instructions + 1, Ended::Trap(trap)),
        Err(_) => end(cpu, place, cycle, instructions, Ended::NotQuick),
    }
}

/// Takes the plain steps of a MOVW in one loop, and gives the cycle after them.
#[inline(never)]
fn hurry_move(cpu: &mut Cpu, word: u16, place: Place, cycle: u64) -> u64 {
    (cpu.registers.rp, cpu.cycle) = (place.rp, cycle);
    if cpu.memory.read_quickly(cpu.registers.code, place.p) == Some(word) {
        let limit = cpu.chain_end;
        // The step before has passed the same checks of privilege, so this cannot fail.
        cpu.lend(|core: &mut Core<true>| core.hurry_move(word, limit).ok());
    }
    cpu.cycle
}

const fn row(number: usize) -> &'static Instruction {
    &INSTRUCTIONS[number % INSTRUCTIONS.len()]
}

type Handler = fn(&mut Cpu, u16, Place, u64, u64) -> Ended;

macro_rules! handlers {
    ($($sixteens:literal)*) => { [$(handlers!($sixteens: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    ($sixteens:literal: $($ones:literal)*) => { [$(handler::<{ 16 * $sixteens + $ones }>),*] };
}

static HANDLERS: [[Handler; 16]; 12] = handlers!(0 1 2 3 4 5 6 7 8 9 10 11);
const _: () = assert!(INSTRUCTIONS.len() < 16 * HANDLERS.len());
