//! The calls in progress, found from the markers on the memory stack.

use t16_isa::debug_info::Procedure;
use t16_isa::system::{INTERRUPT_VECTOR, Interrupt};
use t16_isa::{Env, Op, Space};

use super::{Address, View};

/// More than any stack has room for, so it ends only a chain that loops.
const MOST_FRAMES: usize = 1 << 15;

/// One call in progress.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// The next instruction or, in a caller, the call.
    pub code: Address,
    /// The last word of its marker.
    pub l: Address,
    pub s: u16,
    pub procedure: Option<&'a Procedure>,
    /// It made no call: an interrupt took the CPU from it.
    pub interrupted: bool,
}

impl Frame<'_> {
    /// Where a subprocedure's return address lies. Its variables are counted from there.
    pub fn return_cell(&self) -> Option<Address> {
        let procedure = self.procedure?;
        let depths = &procedure.subprocedure.as_ref()?.depths;
        let offset = self.code.word - procedure.start;
        let depth = depths.iter().rfind(|(from, _)| *from <= offset).map_or(0, |found| found.1);
        Some(Address { word: self.s.wrapping_sub(depth), ..self.l })
    }
}

impl<'a> View<'a> {
    /// Innermost first. The list ends where the stack stops making sense.
    pub fn frames(self) -> impl Iterator<Item = Frame<'a>> {
        std::iter::successors(Some(self.innermost()), move |frame| self.caller(frame))
            .take(MOST_FRAMES)
    }

    pub fn innermost(self) -> Frame<'a> {
        self.frame(self.whereabouts(), self.l(), self.registers.s)
    }

    fn frame(self, code: Address, l: Address, s: u16) -> Frame<'a> {
        let procedure = self.symbols.of(code.space).procedure_at(code.space, code.word);
        Frame { code, l, s, procedure, interrupted: false }
    }

    fn caller(self, frame: &Frame) -> Option<Frame<'a>> {
        if let Some(cell) = frame.return_cell() {
            let call = Address { word: self.peek(cell).ok()?, ..frame.code }.plus(-1);
            let plausible = self.operation(call) == Some(Op::Bsub);
            return plausible.then(|| self.frame(call, frame.l, cell.word.wrapping_sub(1)));
        }
        // An interrupt frame ends as a marker does, with P, E and L.
        let saved = |below: i64| self.peek(frame.l.plus(-below)).ok();
        let e = Env::from_bits_truncate(saved(1)?);
        let resume = Address { space: e.code_space(), word: saved(2)? };
        let l = Address { space: e.data_space(), word: saved(0)? };
        if self.is_interrupt_frame(frame.l) {
            let interrupted = Frame { interrupted: true, ..self.frame(resume, l, saved(3)?) };
            return (l != frame.l).then_some(interrupted);
        }
        let call = resume.plus(-1);
        let s = frame.l.word.checked_sub(3)?;
        let called = matches!(self.operation(call), Some(Op::Pcal | Op::Scal | Op::Dpcl));
        (called && l.word <= s).then(|| self.frame(call, l, s))
    }

    fn is_interrupt_frame(self, l: Address) -> bool {
        let mut vectors = (INTERRUPT_VECTOR..=Interrupt::Breakpoint.vector()).step_by(4);
        l.space == Space::SystemData
            && l.word != 0
            && vectors.any(|word| self.peek(Address { word, ..l }) == Ok(l.word))
    }
}
