//! A sparse store of pages that is cheap to copy, hash and compare.
//!
//! A page at rest is immutable, shared between copies, and carries its hash. A page in use has a
//! working copy in one flat arena, which is what makes a guest reference a single indexed load.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use t16_isa::PAGE_WORDS;

/// The contents of pages by hash. A snapshot holds each distinct page once, in such a table.
pub type PageTable = BTreeMap<u128, Arc<[u16]>>;

/// A page at rest. A page of zeros is never stored.
#[derive(Clone, Debug)]
struct Resting {
    hash: u128,
    words: Arc<[u16]>,
}

impl Resting {
    fn of(words: &[u16]) -> Option<Resting> {
        words
            .iter()
            .any(|&word| word != 0)
            .then(|| Resting { hash: hash(words), words: words.into() })
    }
}

fn hash(words: &[u16]) -> u128 {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    xxhash_rust::xxh3::xxh3_128(&bytes)
}

#[derive(Clone, Copy, Debug)]
struct Working {
    /// Where the page begins in the arena.
    start: usize,
    changed: bool,
}

/// Serialises as the hashes of its pages. [`Pages::export`] and [`Pages::import`] move the words.
#[derive(Debug, Default)]
pub struct Pages {
    resting: BTreeMap<u32, Resting>,
    working: BTreeMap<u32, Working>,
    pub(super) arena: Vec<u16>,
}

impl Pages {
    pub fn read(&self, address: u32) -> u16 {
        let (page, offset) = split(address);
        match self.working.get(&page) {
            Some(working) => self.arena[working.start + offset],
            None => self.resting.get(&page).map_or(0, |resting| resting.words[offset]),
        }
    }

    pub fn write(&mut self, address: u32, word: u16) {
        let (page, offset) = split(address);
        let start = self.open(page, true);
        self.arena[start + offset] = word;
    }

    /// The words of a whole page.
    pub fn page(&self, page: u32) -> &[u16] {
        match self.working.get(&page) {
            Some(working) => &self.arena[working.start..][..PAGE_WORDS],
            None => self.resting.get(&page).map_or(&[0; PAGE_WORDS], |resting| &resting.words),
        }
    }

    /// Gives a whole page new words, and leaves it at rest.
    pub fn replace(&mut self, page: u32, words: &[u16]) {
        assert_eq!(words.len(), PAGE_WORDS, "a page is replaced whole");
        self.working.remove(&page);
        match Resting::of(words) {
            Some(resting) => self.resting.insert(page, resting),
            None => self.resting.remove(&page),
        };
    }

    /// The numbers of the pages that are stored at rest.
    pub fn at_rest(&self) -> impl Iterator<Item = u32> {
        self.resting.keys().copied()
    }

    /// Brings a page into the arena, and says where it begins.
    pub(super) fn open(&mut self, page: u32, to_write: bool) -> usize {
        let working = self.working.entry(page).or_insert_with(|| {
            let start = self.arena.len();
            match self.resting.get(&page) {
                Some(resting) => self.arena.extend_from_slice(&resting.words),
                None => self.arena.resize(start + PAGE_WORDS, 0),
            }
            Working { start, changed: false }
        });
        working.changed |= to_write;
        working.start
    }

    /// Every page as it would be at rest.
    fn current(&self) -> BTreeMap<u32, Resting> {
        let mut pages = self.resting.clone();
        for (&page, working) in self.working.iter().filter(|(_, working)| working.changed) {
            match Resting::of(&self.arena[working.start..][..PAGE_WORDS]) {
                Some(resting) => pages.insert(page, resting),
                None => pages.remove(&page),
            };
        }
        pages
    }

    /// Puts the changed pages to rest, so that later copies share them and their hashes.
    pub fn settle(&mut self) {
        self.resting = self.current();
        self.working.values_mut().for_each(|working| working.changed = false);
    }

    /// Adds the words of every page to `table`.
    pub fn export(&self, table: &mut PageTable) {
        table.extend(self.current().into_values().map(|resting| (resting.hash, resting.words)));
    }

    /// Gives a deserialised store its words. False if `table` lacks a page.
    #[must_use]
    pub fn import(&mut self, table: &PageTable) -> bool {
        self.resting.values_mut().all(|resting| {
            let words = table.get(&resting.hash).filter(|words| words.len() == PAGE_WORDS);
            words.map(|words| resting.words = Arc::clone(words)).is_some()
        })
    }
}

fn split(address: u32) -> (u32, usize) {
    (address / PAGE_WORDS as u32, address as usize % PAGE_WORDS)
}

impl Clone for Pages {
    fn clone(&self) -> Pages {
        Pages { resting: self.current(), ..Pages::default() }
    }
}

impl Serialize for Pages {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.current().iter().map(|(page, resting)| (page, resting.hash)))
    }
}

impl<'de> Deserialize<'de> for Pages {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Pages, D::Error> {
        let hashes = BTreeMap::<u32, u128>::deserialize(deserializer)?;
        let wordless = |(page, hash)| (page, Resting { hash, words: Arc::new([]) });
        Ok(Pages { resting: hashes.into_iter().map(wordless).collect(), ..Pages::default() })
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
