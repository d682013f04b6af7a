//! The self-test ROM: that it passes, that it covers the instruction set, and that it can fail.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use t16_emu::{Activity, CpuId, Engine, Failure, Machine, Time};
use t16_isa::{INSTRUCTIONS, Image, Op, Space, decode};

const PATIENCE: Time = Time::from_ms(2000);

static DIAG: LazyLock<Arc<Image>> = LazyLock::new(|| {
    let built = t16_tal::build(&[concat!(env!("CARGO_MANIFEST_DIR"), "/roms/diag.asm").into()]);
    Arc::new(built.unwrap_or_else(|errors| panic!("{}", errors.render(false))).image)
});

/// Where and why CPU 0 stopped.
fn verdict(machine: &Machine) -> String {
    let cpu = &machine.nodes[0].cpus[0];
    let line = DIAG.debug.line_at(Space::SystemCode, cpu.registers.p.wrapping_sub(1));
    let source = line.and_then(|line| DIAG.debug.source(line)).unwrap_or("");
    format!(
        "{:?} in check {}: {source}\n{:?}",
        cpu.activity(),
        cpu.registers.switches,
        cpu.registers
    )
}

/// The addresses at which each instruction was executed, by name.
fn executed() -> BTreeMap<String, Vec<u16>> {
    let mut executed: BTreeMap<String, Vec<u16>> = BTreeMap::new();
    Machine::bare(DIAG.clone(), 1).run_probed(PATIENCE, Engine::Fast, &mut |machine| {
        let cpu = &machine.nodes[0].cpus[0];
        let op = cpu.memory.peek(Space::SystemCode, cpu.registers.p).and_then(decode);
        if let Some(op) = op.filter(|_| machine.starts_instruction(CpuId::default())) {
            executed.entry(op.instruction().name()).or_default().push(cpu.registers.p);
        }
        false
    });
    executed
}

#[test]
fn it_passes_on_any_number_of_cpus() {
    for cpus in [1, 2, 16] {
        let mut machine = Machine::bare(DIAG.clone(), cpus);
        machine.run(PATIENCE, Engine::Fast);
        for (id, cpu) in machine.cpus() {
            let ending = (cpu.activity(), cpu.registers.switches);
            assert_eq!(ending, (Activity::Halted, 0), "CPU {id}; CPU 0: {}", verdict(&machine));
        }
        let printed: Vec<u8> = machine.take_printed().iter().map(|&(_, byte)| byte).collect();
        assert!(printed.ends_with(b" checks passed\r\n"));
    }
}

#[test]
fn it_executes_every_instruction_but_the_one_that_reports_a_failure() {
    let executed = executed();
    let names = INSTRUCTIONS.iter().map(|instruction| instruction.name());
    let missed: Vec<String> = names.filter(|name| !executed.contains_key(name)).collect();
    assert_eq!(missed, [Op::Sfrz.instruction().name()]);
}

#[test]
fn it_notices_any_instruction_that_does_nothing() {
    let mut unnoticed = Vec::new();
    for (name, addresses) in executed() {
        let mut machine = Machine::bare(DIAG.clone(), 1);
        for address in addresses {
            machine.nodes[0].cpus[0].memory.poke(Space::SystemCode, address, 0);
        }
        machine.run(PATIENCE, Engine::Fast);
        let cpu = &machine.nodes[0].cpus[0];
        if (cpu.activity(), cpu.registers.switches) == (Activity::Halted, 0) {
            unnoticed.push(name);
        }
    }
    assert_eq!(unnoticed, [Op::Nop.instruction().name()]);
}

#[test]
fn a_wrong_result_freezes_the_cpu_at_its_check() {
    let mut machine = Machine::bare(DIAG.clone(), 1);
    let first_multiply = executed()[&Op::Impy.instruction().name()][0];
    machine.nodes[0].cpus[0].memory.poke(Space::SystemCode, first_multiply, 0o213);
    machine.run(PATIENCE, Engine::Fast);
    let cpu = &machine.nodes[0].cpus[0];
    assert_eq!(cpu.activity(), Activity::Failed(Failure::Frozen));
    assert_ne!(cpu.registers.switches, 0);
    assert!(verdict(&machine).contains("IMPY, {-123, 45}"), "{}", verdict(&machine));
}
