//! A user's program as the purpose of a run.
//!
//! Its symbols are added to the machine's image, as a program that has no pages there. So a snapshot
//! carries them, and a resumed run knows that it waits for the program's end.

use t16_emu::{Cpu, CpuId, Machine};
use t16_isa::Image;
use t16_isa::image::{NAME_BYTES, PackedProgram};

use super::protocol;
use super::tables::has_loaded_program;
use crate::inspect::View;

/// Where the program starts, and where its end is heard from.
pub const HOME: CpuId = CpuId { node: 0, cpu: 0 };
pub const DEFAULT_PRIORITY: u16 = 150;
/// The code page of a program that the host loads. No program of an image can be there.
const LOADED_BY_HOST: u16 = 0;

/// The program that a machine was started for, if any.
pub fn executed(image: &Image) -> Option<&PackedProgram> {
    image.programs.last().filter(|program| program.code_page == LOADED_BY_HOST)
}

/// Gives the program to a CPU of its node that has just started, unless it still has it to read.
pub fn offer_program(machine: &mut Machine, cpu: usize) {
    let mut ports = machine.nodes[HOME.node].test_ports();
    let is_waiting = ports.nth(cpu).is_some_and(|port| !port.inbox.is_empty());
    drop(ports);
    if !is_waiting {
        for record in machine.image().host_records.clone() {
            machine.send_record(CpuId { cpu, ..HOME }, record);
        }
    }
}

/// A CPU of another node gets the program only when it is to start it.
pub(super) fn offer_abroad(machine: &mut Machine, id: CpuId, name: &str) {
    let image = machine.image().clone();
    let is_meant = executed(&image).is_some_and(|it| it.name.eq_ignore_ascii_case(name));
    let lacks_it = |cpu: &Cpu| cpu.awaits_load() || !has_loaded_program(View::of(cpu, &image));
    if is_meant && id.node != HOME.node && machine.cpu(id).is_some_and(lacks_it) {
        image.host_records.iter().for_each(|record| machine.send_record(id, record.clone()));
    }
}

/// Keeps a system from starting its command interpreter.
pub fn omit_comint(image: &mut Image) {
    image.set_global("starts^comint", &[0]);
}

/// Takes a Guardian machine at power-on, and gives one that will run `program` once its system is up. The
/// program's name is the start of `name`, unless the system has a program of that name.
pub fn exec(
    machine: &Machine,
    name: &str,
    program: &Image,
    licensed: bool,
    process_name: &str,
) -> Result<Machine, String> {
    let mut image = Image::clone(machine.image());
    omit_comint(&mut image);
    let letters = name.chars().filter(char::is_ascii_graphic).take(NAME_BYTES);
    let mut name = letters.collect::<String>().to_uppercase();
    if name.is_empty() || image.programs.iter().any(|known| known.name == name) {
        name = "EXEC".into();
    }
    let debug = program.debug.clone();
    image.programs.push(PackedProgram { name: name.clone(), code_page: LOADED_BY_HOST, debug });
    image.host_records = protocol::load_records(&name, program, licensed)?;
    let mut machine = Machine::new(machine.config().clone(), image, machine.seed())?;
    for cpu in 0..machine.nodes[HOME.node].cpus.len() {
        offer_program(&mut machine, cpu);
    }
    protocol::run_named(&mut machine, HOME, &name, DEFAULT_PRIORITY, process_name);
    Ok(machine)
}
