//! The CPU, the Dynabus and the channel, driven by small guest programs.

mod channel;
mod cluster;
mod discs;
mod dynabus;
mod engines;
mod faults;
mod interrupts;
mod stale_code;

use t16_emu::{Activity, Cpu, CpuId, Engine, Machine, Time};
use t16_isa::{Image, Space};

const CPU_0: CpuId = CpuId { node: 0, cpu: 0 };
const CPU_1: CpuId = CpuId { node: 0, cpu: 1 };

/// `handle 13, label` makes `label` the handler of interrupt 13, with its frame at `frame`.
const PRELUDE: &str = "
frame = 200
        .macro put address, word
        LDC  word
        LDC  address
        SWAS
        .endm
        .macro handle number, handler
        put  %176000 + 4*number, frame
        put  %176000 + 4*number + 2, handler
        .endm
        .macro unmask bits
        LDC  bits
        XMSK
        STRP 7
        .endm
";

fn assemble(source: &str) -> Image {
    let built = t16_tal::build_text("test.asm", &format!("{PRELUDE}{source}\n"));
    built.unwrap_or_else(|errors| panic!("{}", errors.render(false))).image
}

fn machine(source: &str, cpus: usize) -> Machine {
    Machine::bare(assemble(source), cpus)
}

/// Runs on under both engines, which must agree.
fn run(machine: &mut Machine, duration: &str) {
    let limit = machine.now() + duration.parse::<Time>().unwrap();
    let mut reference = machine.clone();
    assert_eq!(machine.run(limit, Engine::Fast), reference.run(limit, Engine::Lockstep));
    assert_eq!(machine.now(), reference.now());
    assert_eq!(machine.digest(), reference.digest(), "the engines differ at {}", machine.now());
}

/// Runs a program until all its CPUs have halted.
fn halted(source: &str, cpus: usize) -> Machine {
    let mut machine = machine(source, cpus);
    run(&mut machine, "100ms");
    for (id, cpu) in machine.cpus() {
        assert_eq!(cpu.activity(), Activity::Halted, "CPU {id}: {:?}", cpu.registers);
    }
    machine
}

fn cpu(machine: &Machine, number: usize) -> &Cpu {
    &machine.nodes[0].cpus[number]
}

fn words<const N: usize>(cpu: &Cpu, address: u16) -> [u16; N] {
    std::array::from_fn(|at| cpu.memory.peek(Space::SystemData, address + at as u16).unwrap())
}
