//! A sparse store of pages that is cheap to copy, hash and compare.
//!
//! A page at rest is immutable, shared between copies, and hashed at most once. A page in use has a
//! working copy in one flat arena, which is what makes a guest reference a single indexed load.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use byteorder::{ByteOrder, LittleEndian};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use t16_isa::PAGE_WORDS;

/// The contents of pages by hash. A snapshot holds each distinct page once, in such a table.
pub type PageTable = BTreeMap<u128, Arc<[u16]>>;

/// A page at rest. A page of zeros is never stored.
#[derive(Clone, Debug)]
struct Resting {
    hash: Arc<OnceLock<u128>>,
    words: Arc<[u16]>,
}

impl Resting {
    fn of(words: &[u16]) -> Option<Resting> {
        words
            .iter()
            .any(|&word| word != 0)
            .then(|| Resting { hash: Arc::default(), words: words.into() })
    }

    fn hash(&self) -> u128 {
        *self.hash.get_or_init(|| hash_of_words(&self.words))
    }
}

/// The pages at rest, in groups that copies share until one of them changes a page of the group.
#[derive(Clone, Debug, Default)]
struct Shelves(BTreeMap<u32, Arc<BTreeMap<u32, Resting>>>);

impl Shelves {
    const PAGES_A_SHELF: u32 = 32;

    fn get(&self, page: u32) -> Option<&Resting> {
        self.0.get(&(page / Self::PAGES_A_SHELF))?.get(&page)
    }

    fn set(&mut self, page: u32, resting: Option<Resting>) {
        let shelf = Arc::make_mut(self.0.entry(page / Self::PAGES_A_SHELF).or_default());
        match resting {
            Some(resting) => shelf.insert(page, resting),
            None => shelf.remove(&page),
        };
    }

    fn iter(&self) -> impl Iterator<Item = (&u32, &Resting)> {
        self.0.values().flat_map(|shelf| shelf.iter())
    }
}

pub(crate) fn hash_of_words(words: &[u16]) -> u128 {
    let mut bytes = vec![0; 2 * words.len()];
    LittleEndian::write_u16_into(words, &mut bytes);
    xxhash_rust::xxh3::xxh3_128(&bytes)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Working {
    /// Where the page begins in the arena.
    pub start: usize,
    pub changed: bool,
}

/// Serialises as the hashes of its pages. [`Pages::export`] and [`Pages::import`] move the words.
#[derive(Debug, Default)]
pub struct Pages {
    resting: Shelves,
    /// By page.
    working: Vec<Option<Working>>,
    pub(super) arena: Vec<u16>,
}

impl Pages {
    #[inline]
    pub(super) fn working(&self, page: u32) -> Option<Working> {
        *self.working.get(page as usize)?
    }

    #[inline]
    pub fn read(&self, address: u32) -> u16 {
        let (page, offset) = split(address);
        match self.working(page) {
            Some(working) => self.arena[working.start + offset],
            None => self.resting.get(page).map_or(0, |resting| resting.words[offset]),
        }
    }

    pub fn write(&mut self, address: u32, word: u16) {
        let (page, offset) = split(address);
        let start = self.open(page, true);
        self.arena[start + offset] = word;
    }

    /// The words of a whole page.
    pub fn page(&self, page: u32) -> &[u16] {
        match self.working(page) {
            Some(working) => &self.arena[working.start..][..PAGE_WORDS],
            None => self.resting.get(page).map_or(&[0; PAGE_WORDS], |resting| &resting.words),
        }
    }

    /// Gives a whole page new words, and leaves it at rest.
    pub fn replace(&mut self, page: u32, words: &[u16]) {
        assert_eq!(words.len(), PAGE_WORDS, "a page is replaced whole");
        if let Some(working) = self.working.get_mut(page as usize) {
            *working = None;
        }
        self.resting.set(page, Resting::of(words));
    }

    /// The numbers of the pages that are stored at rest.
    pub fn at_rest(&self) -> impl Iterator<Item = u32> {
        self.resting.iter().map(|(&page, _)| page)
    }

    /// Brings a page into the arena, and says where it begins.
    #[inline]
    pub(super) fn open(&mut self, page: u32, to_write: bool) -> usize {
        let mut working = self.working(page).unwrap_or_else(|| self.bring_in(page));
        working.changed |= to_write;
        self.working[page as usize] = Some(working);
        working.start
    }

    #[cold]
    fn bring_in(&mut self, page: u32) -> Working {
        let start = self.arena.len();
        match self.resting.get(page) {
            Some(resting) => self.arena.extend_from_slice(&resting.words),
            None => self.arena.resize(start + PAGE_WORDS, 0),
        }
        self.working.resize(self.working.len().max(page as usize + 1), None);
        Working { start, changed: false }
    }

    /// Every page as it would be at rest.
    fn current(&self) -> Shelves {
        let mut pages = self.resting.clone();
        for (page, working) in (0..).zip(&self.working) {
            if let Some(Working { start, changed: true }) = *working {
                pages.set(page, Resting::of(&self.arena[start..][..PAGE_WORDS]));
            }
        }
        pages
    }

    /// Puts the changed pages to rest, so that later copies share them and their hashes.
    pub fn settle(&mut self) {
        self.resting = self.current();
        self.working.iter_mut().flatten().for_each(|working| working.changed = false);
    }

    /// The host memory that its pages at rest take up, less what they share with `other`.
    pub fn bytes_apart_from(&self, other: Option<&Pages>) -> usize {
        const ENTRY_BYTES: usize = 64;
        const PAGE_BYTES: usize = 2 * PAGE_WORDS + 2 * ENTRY_BYTES;
        let of_shelf = |(number, shelf): (&u32, &Arc<BTreeMap<u32, Resting>>)| {
            let theirs = other.and_then(|other| other.resting.0.get(number));
            if theirs.is_some_and(|theirs| Arc::ptr_eq(shelf, theirs)) {
                return ENTRY_BYTES;
            }
            let is_own = |(page, ours): &(&u32, &Resting)| {
                let theirs = theirs.and_then(|theirs| theirs.get(page));
                theirs.is_none_or(|theirs| !Arc::ptr_eq(&ours.words, &theirs.words))
            };
            (shelf.len() + 8) * ENTRY_BYTES + shelf.iter().filter(is_own).count() * PAGE_BYTES
        };
        self.resting.0.iter().map(of_shelf).sum()
    }

    /// Adds the words of every page to `table`.
    pub fn export(&self, table: &mut PageTable) {
        table.extend(self.current().iter().map(|(_, it)| (it.hash(), Arc::clone(&it.words))));
    }

    /// Gives a deserialised store its words. False if `table` lacks a page.
    #[must_use]
    pub fn import(&mut self, table: &PageTable) -> bool {
        self.resting.0.values_mut().flat_map(|shelf| Arc::make_mut(shelf).values_mut()).all(
            |resting| {
                let words = table.get(&resting.hash()).filter(|words| words.len() == PAGE_WORDS);
                words.map(|words| resting.words = Arc::clone(words)).is_some()
            },
        )
    }
}

pub(super) fn split(address: u32) -> (u32, usize) {
    (address / PAGE_WORDS as u32, address as usize % PAGE_WORDS)
}

impl Clone for Pages {
    fn clone(&self) -> Pages {
        Pages { resting: self.current(), ..Pages::default() }
    }
}

impl Serialize for Pages {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let pages = self.current();
        let hashes: Vec<_> = pages.iter().map(|(page, resting)| (page, resting.hash())).collect();
        serializer.collect_map(hashes)
    }
}

impl<'de> Deserialize<'de> for Pages {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Pages, D::Error> {
        let mut pages = Pages::default();
        for (page, hash) in BTreeMap::<u32, u128>::deserialize(deserializer)? {
            let wordless = Resting { hash: Arc::new(hash.into()), words: Arc::new([]) };
            pages.resting.set(page, Some(wordless));
        }
        Ok(pages)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        /// However often it is copied, settled or stored, it reads as a plain array does, and its
        /// serial form depends on its contents alone.
        #[test]
        fn it_behaves_as_an_array(
            steps in prop::collection::vec((0..4u32, 0..3u32, 0..3u16, 0..6u8), 0..40),
        ) {
            let mut pages = Pages::default();
            let mut model = BTreeMap::new();
            for (page, offset, word, then) in steps {
                pages.write(page * 1024 + offset, word);
                model.insert(page * 1024 + offset, word);
                match then {
                    0 => pages.settle(),
                    1 => pages = pages.clone(),
                    2 => {
                        let mut table = PageTable::new();
                        pages.export(&mut table);
                        pages = postcard::from_bytes(&postcard::to_stdvec(&pages)?)?;
                        prop_assert!(pages.import(&table));
                    }
                    _ => {}
                }
            }
            let mut direct = Pages::default();
            for (&address, &word) in &model {
                prop_assert_eq!(pages.read(address), word);
                direct.write(address, word);
            }
            prop_assert_eq!(postcard::to_stdvec(&pages)?, postcard::to_stdvec(&direct)?);
        }
    }
}
