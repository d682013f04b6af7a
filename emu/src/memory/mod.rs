//! One CPU's memory: physical pages, the four maps, and error correction.
//!
//! The real memory was up to 2 MB of 16-bit words with six check bits, which corrected one wrong
//! bit and detected two. Each of the four spaces had a map of 64 pages (Katzman, "A Fault-Tolerant
//! Computing System", 1978). The layout of a map entry is ours. The model keeps no check bits,
//! only a list of the bits that are wrong.

mod pages;
mod watch;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use t16_isa::system::{MapEntry, power_on_page};
use t16_isa::{Image, PAGE_WORDS, Space};

pub use pages::{PageTable, Pages};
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
struct Shortcuts([usize; MAP_ENTRIES]);

/// Leads outside any arena, so that one bounds check also tests whether a shortcut is there.
const NO_SHORTCUT: usize = usize::MAX / 2;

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
        let address = usize::from(address);
        self.0.as_chunks::<PAGES_IN_A_SPACE>().0[space as usize][address / PAGE_WORDS]
            .wrapping_add(address)
    }
}

#[inline(always)]
fn entry_number(space: Space, address: u16) -> usize {
    space as usize * PAGES_IN_A_SPACE + usize::from(address) / PAGE_WORDS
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
        };
        for space in Space::ALL {
            for page in 0..PAGES_IN_A_SPACE {
                let entry = MapEntry::from_bits_retain(power_on_page(space) + page as u16);
                memory.set_map((space as usize * PAGES_IN_A_SPACE + page) as u8, entry);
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
        self.maps[number] = entry;
        self.reads.0[number] = NO_SHORTCUT;
        self.writes.0[number] = NO_SHORTCUT;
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

    /// The word to write, if writing it has no side effect. Otherwise call [`Memory::write`].
    #[inline(always)]
    pub(crate) fn cell(&mut self, space: Space, address: u16) -> Option<&mut u16> {
        self.pages.arena.get_mut(self.writes.place(space, address))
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
        self.maps[number] |= MapEntry::REFERENCED;
        if write {
            self.maps[number] |= MapEntry::DIRTY;
        }
        let page = physical / PAGE_WORDS as u32;
        let words_of_page = page * PAGE_WORDS as u32..(page + 1) * PAGE_WORDS as u32;
        if self.errors.range(words_of_page.clone()).next().is_none()
            && !self.watch.covers(words_of_page, write)
        {
            let first_address = usize::from(address) / PAGE_WORDS * PAGE_WORDS;
            let shortcuts = if write { &mut self.writes } else { &mut self.reads };
            shortcuts.0[number] = self.pages.open(page, write).wrapping_sub(first_address);
        }
        Ok(physical)
    }

    /// Reads a word that exists. A single wrong bit is put right in memory, and reported.
    pub(crate) fn read_physical(&mut self, address: u32) -> Result<u16, MemoryFault> {
        if let Some(wrong) = self.errors.get(&address) {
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
    pub(crate) fn write_physical(&mut self, address: u32, word: u16) {
        self.note_touch(address, Some(word));
        self.errors.remove(&address);
        self.pages.write(address, word);
    }

    /// Reads a page's worth of words that exist, unless one of them is watched or has an error.
    pub(crate) fn read_sound_block(&self, address: u32) -> Option<Vec<u16>> {
        let (page, offset) = (address / PAGE_WORDS as u32, address as usize % PAGE_WORDS);
        let words = address..address + PAGE_WORDS as u32;
        let is_sound =
            self.errors.range(words.clone()).next().is_none() && !self.watch.covers(words, false);
        is_sound.then(|| {
            [&self.pages.page(page)[offset..], &self.pages.page(page + 1)[..offset]].concat()
        })
    }

    /// As [`Memory::write_physical`], for words in a row.
    pub(crate) fn write_block(&mut self, address: u32, words: &[u16]) {
        if self.watch.covers(address..address + words.len() as u32, true) {
            (address..).zip(words).for_each(|(to, &word)| self.note_touch(to, Some(word)));
        }
        self.errors.retain(|wrong, _| !(address..address + words.len() as u32).contains(wrong));
        self.pages.write_all(address, words);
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
