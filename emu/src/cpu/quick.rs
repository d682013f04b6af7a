//! The quick way through ordinary instructions.
//!
//! [`Core::execute`] is one `match`, to be read. Run as one function, it spends most of its time in
//! moving host registers about. So the compiler makes a handler of it for each operation, with the
//! other arms dropped. A handler ends by calling the next, which compiles to a jump, and passes on
//! P, RP and the cycle so that the next need not wait for them.

use t16_isa::system::Interrupt;
use t16_isa::{INSTRUCTIONS, decode_table};

use super::{Core, Cpu, Exception};

/// Rust does not promise the jump, so a chain is short enough for the stack without it.
const CHAIN_CYCLES: u64 = 1000;

pub(super) enum Ended {
    AtLimit,
    /// An instruction has had its effect, and this trap follows.
    Trap(Interrupt),
    /// The instruction at P is left undone.
    NotQuick,
}

/// Runs instructions toward the horizon.
pub(super) fn run(cpu: &mut Cpu) -> Ended {
    cpu.chain_end = cpu.horizon.min(cpu.cycle + CHAIN_CYCLES);
    next(cpu)
}

#[inline(always)]
fn next(cpu: &mut Cpu) -> Ended {
    if cpu.cycle >= cpu.chain_end {
        return Ended::AtLimit;
    }
    let Some(word) = cpu.memory.read_quickly(cpu.registers.code, cpu.registers.p) else {
        return Ended::NotQuick;
    };
    let row = decode_table()[usize::from(word)].op.map_or(INSTRUCTIONS.len(), |op| op as usize);
    HANDLERS.as_flattened()[row](cpu, word, cpu.registers.p, cpu.registers.rp, cpu.cycle)
}

/// The handler of row `ROW` of the instruction table, given the state before its instruction.
fn handler<const ROW: usize>(cpu: &mut Cpu, word: u16, p: u16, rp: u8, cycle: u64) -> Ended {
    let op = const { if ROW < INSTRUCTIONS.len() { Some(INSTRUCTIONS[ROW].op) } else { None } };
    let Some(op) = op else { return Ended::NotQuick };
    let outcome = cpu.lend(
        #[inline(always)]
        |core: &mut Core<true>| {
            (core.registers.p, core.registers.rp) = (p.wrapping_add(1), rp);
            core.cycle = cycle + u64::from(decode_table()[usize::from(word)].cycles);
            core.execute(op, word)
        },
    );
    match outcome {
        Ok(()) => cpu.instructions += 1,
        Err(Exception::Unfinished) => (cpu.registers.p, cpu.continuing) = (p, true),
        Err(Exception::After(trap)) => {
            cpu.instructions += 1;
            return Ended::Trap(trap);
        }
        Err(_) => {
            (cpu.registers.p, cpu.registers.rp, cpu.cycle) = (p, rp, cycle);
            return Ended::NotQuick;
        }
    }
    next(cpu)
}

type Handler = fn(&mut Cpu, u16, u16, u8, u64) -> Ended;

macro_rules! handlers {
    ($($sixteens:literal)*) => { [$(handlers!($sixteens: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    ($sixteens:literal: $($ones:literal)*) => { [$(handler::<{ 16 * $sixteens + $ones }>),*] };
}

static HANDLERS: [[Handler; 16]; 12] = handlers!(0 1 2 3 4 5 6 7 8 9 10 11);
const _: () = assert!(INSTRUCTIONS.len() < 16 * HANDLERS.len());
