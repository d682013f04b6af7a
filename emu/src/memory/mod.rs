//! One CPU's memory: physical pages, the four maps, and error correction.
//!
//! The real memory was up to 2 MB of 16-bit words with six check bits, which corrected one wrong
//! bit and detected two. Each of the four spaces had a map of 64 pages (Katzman, "A Fault-Tolerant
//! Computing System", 1978). The layout of a map entry is ours. The model keeps no check bits,
//! only a list of the bits that are wrong.

mod journal;
mod pages;
mod seals;
mod watch;

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use t16_isa::system::{MapEntry, power_on_page};
use t16_isa::{Image, PAGE_WORDS, Space};

use journal::Journal;
pub(crate) use pages::hash_of_words;
pub use pages::{PageTable, Pages};
use seals::Seals;
use watch::Watch;
pub use watch::{Touch, Watched};

const MAP_ENTRIES: usize = 256;
const PAGES_IN_A_SPACE: usize = 64;

/// Why a reference failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryFault {
    /// The map entry of this number is marked absent.
    Absent(u8),
    /// Two or more bits of the word are wrong.
    Uncorrectable,
}

/// An error that a reference met, with its physical address.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Report {
    Corrected(u32),
    Uncorrectable(u32),
}

/// For each map entry, what to add to an address to get its place in the arena. An entry is filled
/// only when a reference would have no side effect: no map bit to set, and no error in the page.
#[derive(Debug)]
struct Shortcuts([u32; MAP_ENTRIES]);

/// Leads outside any arena, so that one bounds check also tests whether a shortcut is there.
const NO_SHORTCUT: u32 = u32::MAX / 2;

impl Default for Shortcuts {
    fn default() -> Shortcuts {
        Shortcuts([NO_SHORTCUT; MAP_ENTRIES])
    }
}

/// A copy of the pages has an arena of its own, so no shortcut carries over.
impl Clone for Shortcuts {
    fn clone(&self) -> Shortcuts {
        Shortcuts::default()
    }
}

impl Shortcuts {
    #[inline(always)]
    fn place(&self, space: Space, address: u16) -> usize {
        self.0[entry_number(space, address)].wrapping_add(u32::from(address)) as usize
    }

    /// The places of words in a row, if they lie in one page.
    #[inline(always)]
    fn places(&self, space: Space, address: u16, count: usize) -> Option<Range<usize>> {
        let first = self.place(space, address);
        (usize::from(address) % PAGE_WORDS + count <= PAGE_WORDS).then(|| first..first + count)
    }
}

/// The shortcut for a map entry whose page begins at `start` in the arena.
#[inline]
fn shortcut(number: usize, start: usize) -> u32 {
    start.wrapping_sub(number % PAGES_IN_A_SPACE * PAGE_WORDS) as u32
}

#[inline(always)]
fn entry_number(space: Space, address: u16) -> usize {
    usize::from(space.map_entry(address))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    page_count: u16,
    pages: Pages,
    maps: Vec<MapEntry>,
    /// The wrong bits, by physical address. `pages` holds the words as they were written.
    errors: BTreeMap<u32, u16>,
    /// The CPU takes this before its step ends.
    #[serde(skip)]
    report: Option<Report>,
    #[serde(skip)]
    reads: Shortcuts,
    #[serde(skip)]
    writes: Shortcuts,
    #[serde(skip)]
    watch: Watch,
    #[serde(skip)]
    seals: Seals,
    #[serde(skip)]
    journal: Journal,
}

impl Memory {
    /// Memory as at power-on: each space mapped to pages of its own, and holding the image.
    pub fn new(page_count: u16, image: &Image) -> Memory {
        let mut memory = Memory {
            page_count,
            pages: Pages::default(),
            maps: vec![MapEntry::empty(); MAP_ENTRIES],
            errors: BTreeMap::new(),
            report: None,
            reads: Shortcuts::default(),
            writes: Shortcuts::default(),
            watch: Watch::default(),
            seals: Seals::default(),
            journal: Journal::default(),
        };
        for space in Space::ALL {
            for page in 0..PAGES_IN_A_SPACE {
                let entry = MapEntry::from_bits_retain(power_on_page(space) + page as u16);
                memory.set_map(space.map_entry(0) + page as u8, entry);
            }
        }
        for segment in &image.segments {
            for (&word, address) in segment.words.iter().zip(segment.address..=u16::MAX) {
                memory.poke(segment.space, address, word);
            }
        }
        memory.settle();
        memory
    }

    /// The size of physical memory in words.
    pub fn words(&self) -> u32 {
        u32::from(self.page_count) * PAGE_WORDS as u32
    }

    /// Whether `count` words from a physical address all exist.
    pub fn holds(&self, address: u32, count: u32) -> bool {
        address.checked_add(count).is_some_and(|end| end <= self.words())
    }

    pub fn map(&self, number: u8) -> MapEntry {
        self.maps[usize::from(number)]
    }

    /// Sets a map entry. A page that does not exist is marked absent, which is how software finds
    /// the size of memory.
    pub fn set_map(&mut self, number: u8, entry: MapEntry) {
        let mut entry = MapEntry::from_bits_truncate(entry.bits());
        if entry.page() >= self.page_count {
            entry |= MapEntry::ABSENT;
        }
        let number = usize::from(number);
        self.journal.keep_map(number, std::mem::replace(&mut self.maps[number], entry));
        self.review_shortcuts(number);
    }

    /// Gives a map entry the shortcuts that it may have as things are, and no others.
    #[inline]
    fn review_shortcuts(&mut self, number: usize) {
        (self.reads.0[number], self.writes.0[number]) = (NO_SHORTCUT, NO_SHORTCUT);
        let (entry, page) = (self.maps[number], u32::from(self.maps[number].page()));
        let words = page * PAGE_WORDS as u32..(page + 1) * PAGE_WORDS as u32;
        if entry & (MapEntry::ABSENT | MapEntry::REFERENCED) == MapEntry::REFERENCED
            && let Some(working) = self.pages.working(page)
            && !self.has_error_in(words.clone())
        {
            if !self.watch.covers(words.clone(), false) {
                self.reads.0[number] = shortcut(number, working.start);
            }
            if entry.contains(MapEntry::DIRTY)
                && working.changed
                && !self.seals.holds(working.start / PAGE_WORDS)
                && !self.watch.covers(words, true)
            {
                self.writes.0[number] = shortcut(number, working.start);
            }
        }
    }

    #[inline]
    pub(crate) fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    #[inline]
    fn has_error_in(&self, words: Range<u32>) -> bool {
        self.has_errors() && self.errors.range(words).next().is_some()
    }

    /// The physical address of a word, unless its page is absent.
    pub fn translate(&self, space: Space, address: u16) -> Option<u32> {
        let entry = self.maps[entry_number(space, address)];
        let start = u32::from(entry.page()) * PAGE_WORDS as u32;
        (!entry.contains(MapEntry::ABSENT)).then(|| start + u32::from(address) % PAGE_WORDS as u32)
    }

    /// Reads for the host, with no effect on the machine.
    pub fn peek(&self, space: Space, address: u16) -> Option<u16> {
        self.peek_physical(self.translate(space, address)?)
    }

    pub fn peek_physical(&self, address: u32) -> Option<u16> {
        self.holds(address, 1).then(|| self.pages.read(address))
    }

    /// Writes for the host, in code too, and sets no map bit. False if the page is absent.
    pub fn poke(&mut self, space: Space, address: u16, word: u16) -> bool {
        self.translate(space, address).map(|at| self.write_physical(at, word)).is_some()
    }

    /// The same by physical address. A word that does not exist is left alone.
    pub fn poke_physical(&mut self, address: u32, word: u16) {
        if self.holds(address, 1) {
            self.write_physical(address, word);
        }
    }

    /// See [`Pages::bytes_apart_from`].
    pub fn bytes_apart_from(&self, other: Option<&Memory>) -> usize {
        size_of_val(&self.maps[..]) + self.pages.bytes_apart_from(other.map(|it| &it.pages))
    }

    /// Flips a bit of a word that exists. Bit 0 is the most significant.
    pub fn flip(&mut self, address: u32, bit: u8) {
        let wrong = self.errors.remove(&address).unwrap_or(0) ^ (0x8000 >> (bit & 15));
        if wrong != 0 {
            self.errors.insert(address, wrong);
        }
        self.reads = Shortcuts::default();
        self.writes = Shortcuts::default();
    }

    /// The word, if reading it has no side effect. Otherwise call [`Memory::read`].
    #[inline(always)]
    pub(crate) fn read_quickly(&self, space: Space, address: u16) -> Option<u16> {
        self.pages.arena.get(self.reads.place(space, address)).copied()
    }

    /// The same for words in a row, which must lie in one page.
    #[inline(always)]
    pub(crate) fn row(&self, space: Space, at: u16, count: usize) -> Option<&[u16]> {
        self.pages.arena.get(self.reads.places(space, at, count)?)
    }

    /// The words to write, if they lie in one page and writing them has no side effect. Otherwise
    /// call [`Memory::write`].
    #[inline(always)]
    pub(crate) fn cells(&mut self, space: Space, at: u16, count: usize) -> Option<&mut [u16]> {
        let places = self.writes.places(space, at, count)?;
        let cells = self.pages.arena.get_mut(places.clone())?;
        self.journal.keep_quickly(places.start, cells).map(|()| cells)
    }

    /// Moves at most so many words, first to last, as far as that has no side effect and stays in
    /// both pages. Says how many.
    pub(crate) fn move_quickly(
        &mut self,
        from: (Space, u16),
        to: (Space, u16),
        most: usize,
    ) -> usize {
        let room = |address: u16| PAGE_WORDS - usize::from(address) % PAGE_WORDS;
        let count = most.min(room(from.1)).min(room(to.1));
        let (source, target) = (self.reads.place(from.0, from.1), self.writes.place(to.0, to.1));
        if self.row(from.0, from.1, count).is_none() || self.cells(to.0, to.1, count).is_none() {
            return 0;
        }
        // A word that is written may be read later in the same move.
        (0..count).for_each(|at| self.pages.arena[target + at] = self.pages.arena[source + at]);
        count
    }

    pub(crate) fn read(&mut self, space: Space, address: u16) -> Result<u16, MemoryFault> {
        let physical = self.reference(space, address, false)?;
        self.read_physical(physical)
    }

    pub(crate) fn write(
        &mut self,
        space: Space,
        address: u16,
        word: u16,
    ) -> Result<(), MemoryFault> {
        let physical = self.reference(space, address, true)?;
        self.write_physical(physical, word);
        Ok(())
    }

    /// Translates an address, notes the reference in the map, and opens a shortcut for the next.
    fn reference(&mut self, space: Space, address: u16, write: bool) -> Result<u32, MemoryFault> {
        let number = entry_number(space, address);
        let physical = self.translate(space, address).ok_or(MemoryFault::Absent(number as u8))?;
        let used = if write { MapEntry::DIRTY } else { MapEntry::empty() } | MapEntry::REFERENCED;
        self.open(physical, write);
        self.set_map(number as u8, self.maps[number] | used);
        Ok(physical)
    }

    /// The place in the arena of a word that exists.
    #[inline]
    fn open(&mut self, address: u32, to_write: bool) -> usize {
        let (page, offset) = pages::split(address);
        let start = self.pages.open(page, to_write);
        if to_write {
            self.seals.breach(start / PAGE_WORDS);
        }
        start + offset
    }

    /// Reads a word that exists. A single wrong bit is put right in memory, and reported.
    #[inline]
    pub(crate) fn read_physical(&mut self, address: u32) -> Result<u16, MemoryFault> {
        if self.has_errors()
            && let Some(wrong) = self.errors.get(&address)
        {
            if wrong.count_ones() > 1 {
                self.report = Some(Report::Uncorrectable(address));
                return Err(MemoryFault::Uncorrectable);
            }
            self.errors.remove(&address);
            self.report = Some(Report::Corrected(address));
        }
        self.note_touch(address, None);
        Ok(self.pages.read(address))
    }

    /// Writes a word that exists, and so makes all its bits right.
    #[inline]
    pub(crate) fn write_physical(&mut self, address: u32, word: u16) {
        self.write_block(address, &[word]);
    }

    /// Reads a page's worth of words that exist, unless one of them is watched or has an error.
    pub(crate) fn read_sound_block(&self, address: u32) -> Option<Vec<u16>> {
        let (page, offset) = (address / PAGE_WORDS as u32, address as usize % PAGE_WORDS);
        let words = address..address + PAGE_WORDS as u32;
        let is_sound = !self.has_error_in(words.clone()) && !self.watch.covers(words, false);
        is_sound.then(|| {
            [&self.pages.page(page)[offset..], &self.pages.page(page + 1)[..offset]].concat()
        })
    }

    /// As [`Memory::write_physical`], for words in a row.
    #[inline]
    pub(crate) fn write_block(&mut self, mut address: u32, mut words: &[u16]) {
        let written = address..address + words.len() as u32;
        if self.watch.covers(written.clone(), true) {
            (address..).zip(words).for_each(|(to, &word)| self.note_touch(to, Some(word)));
        }
        if self.has_errors() {
            self.errors.retain(|wrong, _| !written.contains(wrong));
        }
        while !words.is_empty() {
            let place = self.open(address, true);
            let (part, rest) = words.split_at(words.len().min(PAGE_WORDS - place % PAGE_WORDS));
            let cells = &mut self.pages.arena[place..][..part.len()];
            self.journal.keep(place, cells);
            cells.copy_from_slice(part);
            (address, words) = (address + part.len() as u32, rest);
        }
    }

    pub(crate) fn take_report(&mut self) -> Option<Report> {
        self.report.take()
    }

    /// See [`Pages::settle`].
    pub(crate) fn settle(&mut self) {
        self.pages.settle();
        self.writes = Shortcuts::default();
    }

    pub(crate) fn export(&self, table: &mut PageTable) {
        self.pages.export(table);
    }

    pub(crate) fn import(&mut self, table: &PageTable) -> bool {
        self.maps.len() == MAP_ENTRIES && self.pages.import(table)
    }
}
