//! The emulator as a library: run a machine, copy it, fail a CPU of the copy, and compare the two.
//!
//! `cargo run -p t16-emu --example outage`

use t16_emu::{CpuId, Engine, Machine, MachineConfig, Part, Time};

/// Counts for ever, and shows the count in the switch register.
const COUNTER: &str = "
INT count;
PROC counter MAIN;
BEGIN
  WHILE 1 DO BEGIN count := count '+' 1; STACK count; CODE (SSW) END;
END;";

fn main() -> Result<(), String> {
    let built = t16_tal::build_text("counter.tal", COUNTER).map_err(|errors| errors.to_string())?;
    let mut whole = Machine::new(MachineConfig::uniform(1, 2), built.image, 0)?;
    whole.run(Time::from_ms(1), Engine::Fast);

    // The copy shares every page of memory until one of the two writes to it.
    let mut harmed = whole.checkpoint();
    harmed.fail(Part::Cpu(CpuId { node: 0, cpu: 1 }))?;

    for (name, machine) in [("whole", &mut whole), ("harmed", &mut harmed)] {
        machine.run(Time::from_ms(2), Engine::Fast);
        for (id, cpu) in machine.cpus() {
            println!("{name}: CPU {id} has counted to {}", cpu.registers.switches);
        }
    }

    let resumed = Machine::from_snapshot(&harmed.to_snapshot())?;
    assert_eq!(resumed.digest(), harmed.digest());
    Ok(())
}
