//! What a CPU has changed in its memory since it began to run on a guess, so that it can go back.

use t16_isa::PAGE_WORDS;
use t16_isa::system::MapEntry;

use super::Memory;

#[derive(Debug, Default)]
pub(super) struct Journal {
    is_open: bool,
    /// Places in the arena, each with the word that it held. The first `kept` count.
    words: Vec<(u32, u16)>,
    kept: u32,
    maps: Vec<(u8, MapEntry)>,
}

/// No guess outlasts a run, so a copy has nothing to undo.
impl Clone for Journal {
    fn clone(&self) -> Journal {
        Journal::default()
    }
}

impl Journal {
    /// None if there is no room. Making room here would cost every store its host registers.
    #[inline(always)]
    pub fn keep_quickly(&mut self, place: usize, old: &[u16]) -> Option<()> {
        if self.is_open {
            let kept = self.kept as usize;
            let room = self.words.get_mut(kept..kept + old.len())?;
            for at in 0..old.len() {
                room[at] = ((place + at) as u32, old[at]);
            }
            self.kept += old.len() as u32;
        }
        Some(())
    }

    #[inline]
    pub fn keep(&mut self, place: usize, old: &[u16]) {
        const SPARE: usize = 64;
        let needed = self.kept as usize + old.len();
        if self.is_open && self.words.len() < needed {
            self.words.resize(needed + SPARE, (0, 0));
        }
        self.keep_quickly(place, old);
    }

    #[inline]
    pub fn keep_map(&mut self, number: usize, old: MapEntry) {
        if self.is_open {
            self.maps.push((number as u8, old));
        }
    }
}

impl Memory {
    /// Starts an empty journal. The memory must have no errors, since a read may correct one.
    #[inline]
    pub(crate) fn open_journal(&mut self) {
        (self.journal.is_open, self.journal.kept) = (true, 0);
        self.journal.maps.clear();
    }

    #[inline]
    pub(crate) fn close_journal(&mut self) {
        self.journal.is_open = false;
    }

    /// Takes back all that is in the journal, and closes it.
    pub(crate) fn undo(&mut self) {
        self.close_journal();
        for &(place, word) in self.journal.words[..self.journal.kept as usize].iter().rev() {
            self.pages.arena[place as usize] = word;
            self.seals.breach(place as usize / PAGE_WORDS);
        }
        while let Some((number, entry)) = self.journal.maps.pop() {
            self.set_map(number, entry);
        }
    }
}
