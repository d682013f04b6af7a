//! Places in the system's code that mark what it is doing, for a tool to watch for.

use t16_emu::Machine;
use t16_isa::debug_info::DebugInfo;
use t16_isa::{Image, Op, Space};

use crate::inspect::{Address, View};

/// An instruction of the system, or of one program.
#[derive(Clone, Copy, Debug)]
pub struct Landmark {
    pub at: Address,
    /// The code page of the program, for an address in user code.
    pub program: Option<u16>,
}

/// The symbols of the kernel and of each program, with that program's code page.
fn owners(image: &Image) -> impl Iterator<Item = (&DebugInfo, Option<u16>)> {
    let programs = image.programs.iter().map(|it| (&it.debug, Some(it.code_page)));
    [(&image.debug, None)].into_iter().chain(programs)
}

impl Landmark {
    /// The first instruction of a program's procedure.
    pub fn find(image: &Image, program: &str, procedure: &str) -> Result<Landmark, String> {
        let found = image.programs.iter().find(|it| it.name == program).and_then(|it| {
            let at = Address { space: Space::UserCode, word: it.debug.procedure(procedure)?.start };
            Some(Landmark { at, program: Some(it.code_page) })
        });
        found.ok_or_else(|| format!("the image has no program {program} with `{procedure}`"))
    }

    /// The first statement of each procedure of this name.
    pub fn bodies(image: &Image, procedure: &str) -> Vec<Landmark> {
        let body = |(symbols, program): (&DebugInfo, _)| {
            let found = symbols.procedure(procedure)?;
            Some(Landmark { at: Address { space: found.space, word: found.body }, program })
        };
        owners(image).filter_map(body).collect()
    }

    /// Each return of a procedure of the kernel.
    pub fn exits(image: &Image, procedure: &str) -> Vec<Landmark> {
        let Some(procedure) = image.debug.procedure(procedure) else { return Vec::new() };
        let mut exits = Vec::new();
        for segment in &image.segments {
            let space = segment.space;
            for (&contents, word) in segment.words.iter().zip(segment.address..=u16::MAX) {
                if procedure.contains(space, word) && t16_isa::decode(contents) == Some(Op::Exit) {
                    exits.push(Landmark { at: Address { space, word }, program: None });
                }
            }
        }
        exits
    }

    /// Whether it is a CPU's next instruction.
    pub fn is_next(&self, view: View) -> bool {
        let running = view.symbols.program.map(|program| program.code_page);
        view.next_instruction() == self.at && (self.program.is_none() || self.program == running)
    }

    /// Whether some CPU starts that instruction at this very instant.
    pub fn is_reached(&self, machine: &Machine) -> bool {
        let mut near = machine.cpus().filter(|(_, cpu)| cpu.registers.p == self.at.word);
        near.any(|(id, cpu)| {
            self.is_next(View::of(cpu, machine.image())) && machine.starts_instruction(id)
        })
    }
}

/// A set of code addresses that is quick enough to ask at every instruction.
#[derive(Clone)]
pub struct Marks(Box<[u8; 1 << 16]>);

impl Marks {
    pub fn of<'a>(landmarks: impl IntoIterator<Item = &'a Landmark>) -> Marks {
        let mut spaces = Box::new([0; 1 << 16]);
        for Landmark { at, .. } in landmarks {
            spaces[usize::from(at.word)] |= 1 << at.space.number();
        }
        Marks(spaces)
    }

    #[inline]
    pub fn has_next_of(&self, cpu: &t16_emu::Cpu) -> bool {
        let spaces = self.0[usize::from(cpu.registers.p)];
        spaces != 0 && spaces & 1 << cpu.registers.e().code_space().number() != 0
    }
}
