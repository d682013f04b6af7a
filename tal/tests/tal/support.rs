//! Building from memory, and running what was built.

use std::path::PathBuf;

use t16_emu::{Activity, Cpu, CpuId, Engine, Machine, Time};
use t16_isa::{Image, Op};
use t16_tal::{Built, Diagnostics, Options, build_with};

/// One line that gives a program `show (word)`.
pub const SHOW: &str = "DEFINE show (x) = BEGIN STACK x; CODE (SSW) END #;";

/// Builds the first `inputs` of `files`. The others are there to be included.
pub fn build_files(inputs: usize, files: &[(&str, &str)]) -> Result<Built, Diagnostics> {
    build_files_with(inputs, files, Options::default())
}

pub fn build_files_with(
    inputs: usize,
    files: &[(&str, &str)],
    options: Options,
) -> Result<Built, Diagnostics> {
    let texts: Vec<(PathBuf, String)> =
        files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    let paths: Vec<PathBuf> = texts[..inputs].iter().map(|(path, _)| path.clone()).collect();
    build_with(&paths, &Options { texts, ..options })
}

pub fn cpu(machine: &Machine) -> &Cpu {
    &machine.nodes[0].cpus[0]
}

/// Runs an image until it halts, and gives each word that it put in the switch register.
pub fn shown(image: Image) -> Result<Vec<i16>, String> {
    let mut machine = Machine::bare(image, 1);
    let mut words = Vec::new();
    machine.run_probed(Time::from_ms(500), Engine::Fast, &mut |machine| {
        let Cpu { registers, memory, .. } = cpu(machine);
        let next = memory.peek(registers.e().code_space(), registers.p);
        if next == Some(Op::Ssw.instruction().base)
            && machine.starts_instruction(CpuId { node: 0, cpu: 0 })
        {
            words.push(registers.get(0) as i16);
        }
        false
    });
    match cpu(&machine).activity() {
        Activity::Halted => Ok(words),
        other => Err(format!(
            "it did not halt: {other:?} at %{:o}, after showing {words:?}",
            cpu(&machine).registers.p
        )),
    }
}
