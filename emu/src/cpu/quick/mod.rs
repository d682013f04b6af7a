//! The quick way through ordinary instructions.
//!
//! A page of code is decoded once, into a handler for each word ([`page`]). A handler carries out
//! one instruction or a common sequence ([`sequences`]), and jumps to the next ([`handlers`]). Such
//! a *chain* ends when it leaves its page, runs out of cycles, or meets anything unusual.

mod handlers;
mod page;
mod sequences;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use t16_isa::system::Interrupt;

use super::Cpu;
use page::Page;

/// Rust does not promise that a call at the end becomes a jump. Unoptimised code makes none, so
/// there a chain must be short enough for the stack.
const CHAIN_CYCLES: u64 = if cfg!(debug_assertions) { 1000 } else { 8000 };

/// The most fetches that a page must wait for after a write, before it is decoded again.
const LONGEST_WAIT: u16 = 1024;

pub(super) enum Ended {
    /// The next instruction may follow, if there is time for it.
    Paused,
    /// An instruction has let in an interrupt or a packet that waits.
    Unmasked,
    /// An instruction has had its effect, and this trap follows.
    Trap(Interrupt),
    /// The instruction at P is left undone.
    NotQuick,
}

/// A CPU's decoded pages, by frame. One is good while its frame is sealed.
#[derive(Debug, Default)]
pub(super) struct Decoded(Vec<Frame>);

#[derive(Debug, Default)]
struct Frame {
    page: Option<Arc<Page>>,
    /// Both grow each time, so that code which writes to its own page is not decoded at every turn.
    wait: u16,
    waited: u16,
}

/// A copy of a memory has no seals.
impl Clone for Decoded {
    fn clone(&self) -> Decoded {
        Decoded::default()
    }
}

impl Cpu {
    /// Runs chains, and begins no instruction at `horizon` or after.
    pub(super) fn run_quickly(&mut self, horizon: u64) -> Ended {
        let mut decoded = std::mem::take(&mut self.decoded);
        let ended = loop {
            let Some(page) = decoded.page_at_p(self) else { break Ended::NotQuick };
            match handlers::start(self, page, (horizon - self.cycle).min(CHAIN_CYCLES)) {
                Ended::Paused if self.cycle < horizon => {}
                ended => break ended,
            }
        };
        self.decoded = decoded;
        ended
    }
}

impl Decoded {
    #[inline(always)]
    fn page_at_p(&mut self, cpu: &mut Cpu) -> Option<&Page> {
        let (frame, is_sealed) = cpu.memory.frame(cpu.registers.mode.code(), cpu.registers.p)?;
        if !is_sealed {
            self.decode(cpu, frame)?;
        }
        self.0.get(frame)?.page.as_deref()
    }

    /// None if the page must wait.
    #[cold]
    fn decode(&mut self, cpu: &mut Cpu, number: usize) -> Option<()> {
        if self.0.len() <= number {
            self.0.resize_with(number + 1, Frame::default);
        }
        let frame = &mut self.0[number];
        if frame.waited < frame.wait {
            frame.waited += 1;
            return None;
        }
        let wait = (2 * frame.wait + 1).min(LONGEST_WAIT);
        *frame = Frame { page: Some(Page::shared(cpu.memory.seal(number))), wait, waited: 0 };
        Some(())
    }
}
