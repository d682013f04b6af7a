//! The handlers, which the compiler makes from [`Core::execute`].
//!
//! That is one `match`, to be read. Given an operation and the bits of its addressing mode as
//! constants, the compiler drops the other arms. A handler ends by calling the next, which compiles
//! to a jump, and passes on what nearly every instruction changes in the host's registers.

use t16_isa::{Op, PAGE_WORDS, decode, timing};

use super::Ended;
use super::page::Page;
use super::sequences::{Form, SEQUENCES, Sequence};
use crate::cpu::{Condition, Core, Cpu, Exception, Outcome, Working};

/// The arguments after the page are the fields of [`Live`], which as one would go through memory.
pub(super) type Handler = fn(&mut Cpu, &Page, u16, u8, Condition, Budget) -> Ended;

/// The cycles left to the chain, and below them the instructions that it has done. One addition
/// counts both. Meanwhile the CPU's own cycle is the one at which none are left.
#[derive(Clone, Copy)]
pub(super) struct Budget(i64);

impl Budget {
    const COUNT_BITS: u32 = 16;

    #[inline(always)]
    fn exceeds(self, cycles: u64) -> bool {
        self.0 >= (cycles as i64 + 1) << Self::COUNT_BITS
    }

    #[inline(always)]
    fn after(self, cycles: u64, instructions: i64) -> Budget {
        Budget(self.0.wrapping_sub((cycles as i64) << Self::COUNT_BITS).wrapping_add(instructions))
    }

    #[inline(always)]
    fn cycles(self) -> u64 {
        (self.0 >> Self::COUNT_BITS).max(0) as u64
    }

    #[inline(always)]
    fn cycle(self, cpu: &Cpu) -> u64 {
        cpu.cycle.wrapping_sub((self.0 >> Self::COUNT_BITS) as u64)
    }
}

/// While a chain runs these are true, and those in the CPU are stale.
#[derive(Clone, Copy)]
struct Live {
    p: u16,
    rp: u8,
    condition: Condition,
    budget: Budget,
}

impl Live {
    #[inline(always)]
    fn pass_to(self, handler: Handler, cpu: &mut Cpu, page: &Page) -> Ended {
        handler(cpu, page, self.p, self.rp, self.condition, self.budget)
    }

    #[inline(always)]
    fn go_on(self, cpu: &mut Cpu, page: &Page) -> Ended {
        self.pass_to(page.handlers[usize::from(self.p) % PAGE_WORDS], cpu, page)
    }

    #[inline(always)]
    fn end(self, cpu: &mut Cpu, why: Ended) -> Ended {
        let registers = &mut cpu.registers;
        (registers.p, registers.rp, registers.condition) = (self.p, self.rp, self.condition);
        cpu.cycle = self.budget.cycle(cpu);
        cpu.instructions += u64::from(self.budget.0 as u16);
        why
    }
}

/// Runs a chain from P, which lies in `page`. It begins no instruction after so many cycles.
#[inline(always)]
pub(super) fn start(cpu: &mut Cpu, page: &Page, cycles: u64) -> Ended {
    cpu.cycle += cycles;
    let (r, budget) = (&cpu.registers, Budget((cycles as i64) << Budget::COUNT_BITS));
    Live { p: r.p, rp: r.rp, condition: r.condition, budget }.go_on(cpu, page)
}

fn handler<const NUMBER: usize>(
    cpu: &mut Cpu,
    page: &Page,
    p: u16,
    rp: u8,
    condition: Condition,
    budget: Budget,
) -> Ended {
    let live = Live { p, rp, condition, budget };
    if !budget.exceeds(const { Sequence::numbered(NUMBER).cycles_before_last() }) {
        return live.pass_to(short_of_cycles, cpu, page);
    }
    let words = &page.words[usize::from(p) % PAGE_WORDS..];
    macro_rules! members {
        ($live:ident) => { $live.go_on(cpu, page) };
        ($live:ident $member:literal $($later:literal)*) => {
            if const { $member < Sequence::numbered(NUMBER).length } {
                let form = const { Sequence::numbered(NUMBER).forms[$member] };
                let word = form.known(words[$member]);
                let code = cpu.registers.mode.code();
                let (outcome, after, is_plain) = attempt::<NUMBER, $member>(cpu, word, $live);
                match outcome {
                    Ok(()) => {}
                    Err(Exception::After(trap)) => return after.end(cpu, Ended::Trap(trap)),
                    Err(Exception::Unfinished) => return after.go_on(cpu, page),
                    Err(_) => return $live.pass_to(not_quick, cpu, page),
                }
                if matches!(form.op, Op::Mxff | Op::Xmsk | Op::Ixit) && cpu.service(after.budget.cycle(cpu)).is_some() {
                    return after.end(cpu, Ended::Unmasked);
                } else if matches!(form.op, Op::Smap) || form.may_change_code_space() && cpu.registers.mode.code() != code {
                    return after.pass_to(pause, cpu, page);
                } else if is_plain && !form.always_jumps() {
                    members!(after $($later)*)
                } else if usize::from(after.p ^ p) < PAGE_WORDS {
                    after.go_on(cpu, page)
                } else {
                    after.pass_to(pause, cpu, page)
                }
            } else {
                $live.go_on(cpu, page)
            }
        };
    }
    members!(live 0 1 2 3)
}

/// Takes one step of a member of a sequence. Gives what is live after it, and whether it was plain:
/// of its fixed cost, and followed by the next word.
#[inline(always)]
fn attempt<const NUMBER: usize, const MEMBER: usize>(
    cpu: &mut Cpu,
    word: u16,
    live: Live,
) -> (Outcome, Live, bool) {
    let Form { op, .. } = const { Sequence::numbered(NUMBER).forms[MEMBER] };
    let (next, fixed) = (live.p.wrapping_add(1), timing::fixed_cycles(op.instruction(), word));
    // Only RCLK needs the true time. From zero, the cost of the others is a constant.
    let began = if matches!(op, Op::Rclk) { live.budget.cycle(cpu) } else { 0 };
    let mut core = Core::<true> {
        registers: Working {
            p: next,
            rp: live.rp,
            condition: live.condition,
            others: &mut cpu.registers,
        },
        memory: &mut cpu.memory,
        cycle: began + u64::from(fixed),
        continuing: &mut cpu.continuing,
    };
    let outcome = core.execute(const { Sequence::numbered(NUMBER).forms[MEMBER].op }, word);
    let (&Working { p, rp, condition, .. }, cost) = (&core.registers, core.cycle - began);
    if let Err(Exception::Unfinished) = outcome {
        let mut budget = live.budget.after(cost, 0);
        if matches!(op, Op::Movw) {
            budget = budget.after(core.hurry_move(word, budget.cycles()), 0);
        }
        cpu.continuing = true;
        return (outcome, Live { budget, ..live }, false);
    }
    let after = Live { p, rp, condition, budget: live.budget.after(cost, 1) };
    (outcome, after, cost == u64::from(fixed) && p == next)
}

/// Takes the first instruction of a sequence by itself, if there is time even for that.
#[cold]
#[inline(never)]
fn short_of_cycles(cpu: &mut Cpu, page: &Page, p: u16, rp: u8, c: Condition, b: Budget) -> Ended {
    let live = Live { p, rp, condition: c, budget: b };
    match decode(page.words[usize::from(p) % PAGE_WORDS]) {
        Some(op) if b.exceeds(0) => live.pass_to(numbered(op as usize), cpu, page),
        _ => live.end(cpu, Ended::Paused),
    }
}

#[inline(never)]
fn pause(cpu: &mut Cpu, _: &Page, p: u16, rp: u8, condition: Condition, budget: Budget) -> Ended {
    Live { p, rp, condition, budget }.end(cpu, Ended::Paused)
}

#[cold]
#[inline(never)]
pub(super) fn not_quick(cpu: &mut Cpu, _: &Page, p: u16, rp: u8, c: Condition, b: Budget) -> Ended {
    let why = if b.exceeds(0) { Ended::NotQuick } else { Ended::Paused };
    Live { p, rp, condition: c, budget: b }.end(cpu, why)
}

/// The handler of [`Sequence::numbered`].
#[inline(always)]
pub(super) fn numbered(number: usize) -> Handler {
    macro_rules! handlers {
        ($($sixteens:literal)*) => { [$(handlers!($sixteens: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
        ($sixteens:literal: $($ones:literal)*) => { [$(handler::<{ (16 * $sixteens + $ones) % SEQUENCES }>),*] };
    }
    static HANDLERS: [[Handler; 16]; 30] =
        handlers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29);
    const { assert!(SEQUENCES <= 16 * 30) };
    HANDLERS.as_flattened()[number]
}
