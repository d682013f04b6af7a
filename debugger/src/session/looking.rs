//! What a front end needs to know of a session, beyond its machine.

use t16_emu::{Cpu, CpuId};
use t16_isa::Image;

use super::Session;
use crate::inspect::{Address, Symbols, View};

/// A breakpoint, to be marked beside its code.
#[derive(Clone, Copy)]
pub struct CodePoint {
    pub number: u64,
    pub at: Address,
    pub(crate) cpu: Option<CpuId>,
    /// The code page of its program.
    pub(crate) program: Option<u16>,
}

impl CodePoint {
    /// Whether it can stop the code that a CPU has in its maps.
    pub fn applies(&self, id: CpuId, view: View) -> bool {
        let running = view.symbols.program.map(|program| program.code_page);
        self.cpu.is_none_or(|only| only == id)
            && (self.program.is_none() || self.program == running)
    }

    pub fn symbols<'a>(&self, image: &'a Image) -> Symbols<'a> {
        let program = image.programs.iter().find(|it| Some(it.code_page) == self.program);
        Symbols { system: &image.debug, program }
    }
}

impl Session {
    /// The selected call, counted from the innermost.
    pub fn selected_frame(&self) -> usize {
        self.frame
    }

    /// What `cpu` and `frame` do, with no reply.
    pub fn look_at(&mut self, id: CpuId, frame: usize) -> Result<(), String> {
        self.check_cpu(id)?;
        (self.selected, self.frame) = (id, frame);
        self.process = None;
        Ok(())
    }

    /// What `frame` alone does, which keeps to a process that has been selected.
    pub fn look_in(&mut self, frame: usize) {
        self.frame = frame;
    }

    /// If a process has been selected, its CPU as it would find that.
    pub fn selected_process(&self) -> Option<&Cpu> {
        self.process.as_ref().map(|(_, cpu)| cpu)
    }

    pub fn code_points(&self) -> Vec<CodePoint> {
        self.points.code_points()
    }
}
