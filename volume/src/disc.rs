//! The pages of one drive.

use std::collections::BTreeMap;

use t16_emu::channel::Drive;
use t16_isa::PAGE_WORDS;

/// Pages of zeros are not stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disc {
    page_count: u16,
    pages: BTreeMap<u16, Vec<u16>>,
}

impl Disc {
    pub fn blank(page_count: u16) -> Disc {
        Disc { page_count, pages: BTreeMap::new() }
    }

    /// What a drive holds now, whether or not it has failed.
    pub fn of(drive: &Drive) -> Disc {
        let pages = drive.used_pages().map(|page| (page, drive.page(page).to_vec())).collect();
        Disc { page_count: drive.page_count(), pages }
    }

    /// Makes a drive of the same size hold these pages.
    pub fn copy_to(&self, drive: &mut Drive) {
        for page in self.differences(&Disc::of(drive)) {
            drive.set_page(page, self.page(page));
        }
    }

    pub fn page_count(&self) -> u16 {
        self.page_count
    }

    /// A page beyond the end reads as zeros.
    pub fn page(&self, page: u16) -> &[u16] {
        self.pages.get(&page).map_or(&[0; PAGE_WORDS], Vec::as_slice)
    }

    /// Sets the first words of a page, and clears the rest.
    pub fn set_page(&mut self, page: u16, words: &[u16]) {
        let mut words = words.to_vec();
        words.resize(PAGE_WORDS, 0);
        if words.iter().any(|&word| word != 0) {
            self.pages.insert(page, words);
        } else {
            self.pages.remove(&page);
        }
    }

    /// Changes some words of a page, from `offset` on.
    pub fn patch(&mut self, page: u16, offset: usize, words: &[u16]) {
        let mut whole = self.page(page).to_vec();
        whole[offset..][..words.len()].copy_from_slice(words);
        self.set_page(page, &whole);
    }

    /// The pages that are not the same on both, in order.
    pub fn differences(&self, other: &Disc) -> Vec<u16> {
        let mut pages: Vec<u16> = self.pages.keys().chain(other.pages.keys()).copied().collect();
        pages.sort_unstable();
        pages.dedup();
        pages.retain(|&page| self.page(page) != other.page(page));
        pages
    }
}
