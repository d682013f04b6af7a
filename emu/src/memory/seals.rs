//! Which pages are unchanged since the CPU decoded them.
//!
//! A sealed page has no shortcut for writing. So every write to it, by the CPU, a device or the
//! host, comes the long way and breaks the seal. Seals go by *frame*, a page's place in the arena,
//! and so no change of a map can make decoded code stale.

use t16_isa::{PAGE_WORDS, Space};

use super::{Memory, NO_SHORTCUT};

#[derive(Debug, Default)]
pub(super) struct Seals(Vec<bool>);

/// A copy of the pages has an arena of its own.
impl Clone for Seals {
    fn clone(&self) -> Seals {
        Seals::default()
    }
}

impl Seals {
    #[inline(always)]
    pub fn holds(&self, frame: usize) -> bool {
        self.0.get(frame).is_some_and(|&sealed| sealed)
    }

    #[inline]
    pub fn breach(&mut self, frame: usize) {
        if let Some(sealed) = self.0.get_mut(frame) {
            *sealed = false;
        }
    }
}

impl Memory {
    /// The frame of an address, and whether it is sealed. None if a fetch would have a side effect.
    #[inline(always)]
    pub(crate) fn frame(&self, space: Space, address: u16) -> Option<(usize, bool)> {
        let place = self.reads.place(space, address);
        let frame = place / PAGE_WORDS;
        (place < self.pages.arena.len()).then(|| (frame, self.seals.holds(frame)))
    }

    /// Seals a frame, and gives its words.
    pub(crate) fn seal(&mut self, frame: usize) -> &[u16; PAGE_WORDS] {
        if self.seals.0.len() <= frame {
            self.seals.0.resize(frame + 1, false);
        }
        self.seals.0[frame] = true;
        for (number, shortcut) in self.writes.0.iter_mut().enumerate() {
            if *shortcut == super::shortcut(number, frame * PAGE_WORDS) {
                *shortcut = NO_SHORTCUT;
            }
        }
        &self.pages.arena.as_chunks().0[frame]
    }
}
