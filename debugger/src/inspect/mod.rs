//! Reading a CPU through its symbols: calls in progress, variables and expressions.

mod evaluate;
mod functions;
mod place;
mod register;
mod show;
mod stack;

use t16_emu::cpu::{Activity, Cpu, Failure, Registers};
use t16_emu::memory::Memory;
use t16_isa::debug_info::{DebugInfo, Line};
use t16_isa::image::PackedProgram;
use t16_isa::{Image, Op, PAGE_WORDS, Space};

pub use evaluate::{Scope, Value};
pub use place::{Place, Store};
pub use register::Register;
pub use show::{quoted, show_number, show_word};
pub use stack::Frame;

/// A word of one of a CPU's spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub space: Space,
    pub word: u16,
}

impl Address {
    /// Wraps, as the CPU's addresses do.
    pub fn plus(self, words: i64) -> Address {
        Address { word: self.word.wrapping_add(words as u16), ..self }
    }

    /// The number of the map entry for its page.
    pub fn map_entry(self) -> u8 {
        self.space.map_entry(self.word)
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:%{:06o}", self.space.abbreviation(), self.word)
    }
}

/// The symbols of the machine's image, and those of the program that is in user code.
#[derive(Clone, Copy)]
pub struct Symbols<'a> {
    pub system: &'a DebugInfo,
    pub program: Option<&'a PackedProgram>,
}

impl<'a> Symbols<'a> {
    pub fn of(self, space: Space) -> &'a DebugInfo {
        let user = matches!(space, Space::UserCode | Space::UserData);
        self.program.filter(|_| user).map_or(self.system, |program| &program.debug)
    }

    /// The program's come first, since it is what the user wrote.
    pub fn all(self) -> impl Iterator<Item = &'a DebugInfo> {
        let program = self.program.map(|program| &program.debug);
        program.filter(|it| !std::ptr::eq(*it, self.system)).into_iter().chain([self.system])
    }

    pub fn require_lines(self) -> Result<(), String> {
        let has_lines = self.all().any(|symbols| !symbols.lines.is_empty());
        has_lines.then_some(()).ok_or_else(|| "the image has no source lines".into())
    }

    pub fn line(self, at: Address) -> Option<&'a Line> {
        self.of(at.space).line_at(at.space, at.word)
    }

    /// `name` or `name+3`, by the nearest label.
    pub fn name(self, at: Address) -> Option<String> {
        let label = self.of(at.space).label_before(at.space, at.word)?;
        Some(match at.word - label.address {
            0 => label.name.clone(),
            offset => format!("{}+{offset}", label.name),
        })
    }

    /// `file:line`.
    pub fn file_and_line(self, at: Address) -> Option<String> {
        let line = self.line(at)?;
        Some(format!("{}:{}", self.of(at.space).files[line.file as usize].name, line.line))
    }

    /// The address, with its label and source line if they are known.
    pub fn describe(self, at: Address) -> String {
        let name = self.name(at).map_or(String::new(), |name| format!(" <{name}>"));
        let line = self.file_and_line(at).map_or(String::new(), |line| format!(" at {line}"));
        format!("{at}{name}{line}")
    }
}

/// One CPU, to be read with no effect on it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub registers: &'a Registers,
    pub memory: &'a Memory,
    pub symbols: Symbols<'a>,
    activity: Activity,
}

impl<'a> View<'a> {
    pub fn of(cpu: &'a Cpu, image: &'a Image) -> View<'a> {
        // A program is known by where its code lies. One that the host loaded may be anywhere.
        let program = cpu.memory.translate(Space::UserCode, 0).and_then(|first| {
            let is_there =
                |it: &&PackedProgram| usize::from(it.code_page) * PAGE_WORDS == first as usize;
            image.programs.iter().find(is_there).or_else(|| crate::guardian::executed(image))
        });
        let mut view = View::bare(cpu, image);
        view.symbols.program = program;
        // One on disc is known by the kernel's name for it.
        if let Some(name) = crate::guardian::tables::mapped_program_file(view) {
            let is_on_disc = image.disc_programs.iter().any(|it| it.name == name);
            view.symbols.program = image.programs.iter().find(|it| is_on_disc && it.name == name);
        }
        view
    }

    /// Without the symbols of a program, which take long to find.
    pub fn bare(cpu: &'a Cpu, image: &'a Image) -> View<'a> {
        let symbols = Symbols { system: &image.debug, program: None };
        View { registers: &cpu.registers, memory: &cpu.memory, symbols, activity: cpu.activity() }
    }

    pub fn physical(&self, at: Address) -> Result<u32, String> {
        self.memory
            .translate(at.space, at.word)
            .ok_or_else(|| format!("the page of {at} is absent"))
    }

    pub fn peek(&self, at: Address) -> Result<u16, String> {
        self.physical(at).map(|word| self.memory.peek_physical(word).unwrap_or_default())
    }

    pub fn next_instruction(&self) -> Address {
        Address { space: self.registers.e().code_space(), word: self.registers.p }
    }

    /// The next instruction, or the HALT or SFRZ that stopped the CPU.
    pub fn whereabouts(&self) -> Address {
        let passed = matches!(self.activity, Activity::Halted | Activity::Failed(Failure::Frozen));
        self.next_instruction().plus(-i64::from(passed))
    }

    pub fn l(&self) -> Address {
        Address { space: self.registers.e().data_space(), word: self.registers.l }
    }

    pub fn operation(&self, at: Address) -> Option<Op> {
        self.memory.peek(at.space, at.word).and_then(t16_isa::decode)
    }
}
