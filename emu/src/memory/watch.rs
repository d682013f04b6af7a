//! The words of a memory whose use a debugger wants to hear of.
//!
//! A page with such a word gets no shortcut, so each reference to it comes the long way, past the
//! watch. Other pages, and a memory with no watch, pay nothing.

use std::ops::Range;

use t16_isa::PAGE_WORDS;

use super::{MAP_ENTRIES, Memory, NO_SHORTCUT};

/// One read or write of a watched word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Touch {
    /// Physical.
    pub address: u32,
    /// What the word held before.
    pub old: u16,
    /// None for a read.
    pub written: Option<u16>,
}

/// Ranges of physical addresses.
#[derive(Clone, Debug, Default)]
pub struct Watched {
    pub reads: Vec<Range<u32>>,
    pub writes: Vec<Range<u32>>,
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    watched: Watched,
    touches: Vec<Touch>,
}

/// A copy of a memory is not watched.
impl Clone for Watch {
    fn clone(&self) -> Watch {
        Watch::default()
    }
}

impl Watch {
    #[inline]
    pub(super) fn covers(&self, words: Range<u32>, write: bool) -> bool {
        let ranges = if write { &self.watched.writes } else { &self.watched.reads };
        ranges.iter().any(|range| range.start < words.end && words.start < range.end)
    }
}

impl Memory {
    /// Replaces the watched words.
    pub(crate) fn watch(&mut self, watched: Watched) {
        let is_idle = watched.reads.is_empty() && watched.writes.is_empty();
        self.watch = Watch { watched, touches: Vec::new() };
        for number in (0..MAP_ENTRIES).take_while(|_| !is_idle) {
            let first = u32::from(self.maps[number].page()) * PAGE_WORDS as u32;
            for (shortcuts, write) in [(&mut self.reads, false), (&mut self.writes, true)] {
                if self.watch.covers(first..first + PAGE_WORDS as u32, write) {
                    shortcuts.0[number] = NO_SHORTCUT;
                }
            }
        }
    }

    /// To be called before the word is read or written.
    #[inline]
    pub(super) fn note_touch(&mut self, address: u32, written: Option<u16>) {
        if self.watch.covers(address..address + 1, written.is_some()) {
            self.watch.touches.push(Touch { address, old: self.pages.read(address), written });
        }
    }

    pub(crate) fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    pub(crate) fn touches(&self) -> &[Touch] {
        &self.watch.touches
    }

    pub(crate) fn forget_touches(&mut self) {
        self.watch.touches.clear();
    }
}
