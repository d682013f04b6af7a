//! A place in one of the system's programs, for a tool to watch for.

use t16_emu::Machine;
use t16_isa::{Image, Space};

use crate::inspect::View;

/// The first instruction of a procedure.
#[derive(Clone, Copy, Debug)]
pub struct Landmark {
    code_page: u16,
    word: u16,
}

impl Landmark {
    pub fn find(image: &Image, program: &str, procedure: &str) -> Result<Landmark, String> {
        let found = image.programs.iter().find(|it| it.name == program).and_then(|it| {
            Some(Landmark { code_page: it.code_page, word: it.debug.procedure(procedure)?.start })
        });
        found.ok_or_else(|| format!("the image has no program {program} with `{procedure}`"))
    }

    /// Whether some CPU starts that instruction at this very instant.
    pub fn is_reached(&self, machine: &Machine) -> bool {
        machine.cpus().filter(|(_, cpu)| cpu.registers.p == self.word).any(|(id, cpu)| {
            let view = View::of(cpu, machine.image());
            view.next_instruction().space == Space::UserCode
                && view.symbols.program.is_some_and(|it| it.code_page == self.code_page)
                && machine.starts_instruction(id)
        })
    }
}
