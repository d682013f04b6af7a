//! The volume label, which says where everything else is.

use std::fmt;
use std::ops::Range;

use t16_emu::config::DeviceName;

use crate::{Disc, double, halves_of, text, to_words};

/// The tables and the log take 148 of these.
const LEAST_PAGES: u16 = 160;
pub const MOST_PAGES: u16 = 32_767;
const MAGIC: &[u8; 8] = b"T16VOLUM";
const VERSION: u16 = 1;

pub(crate) const PAGES_IN_A_MAP_PAGE: u16 = 16_384;
pub(crate) const ENTRIES_IN_A_PAGE: u16 = 128;
pub(crate) const LABELS_IN_A_PAGE: u16 = 8;
pub(crate) const LOG_AREA_PAGES: u16 = 64;
const LOG_PAGES: u16 = 1 + 2 * LOG_AREA_PAGES;

/// A fresh volume has room for a file in so many pages.
const PAGES_A_FILE: u16 = 16;
const MOST_FILES_WHEN_FRESH: u16 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HalfState {
    Up = 0,
    Down = 1,
    Reviving = 2,
}

impl fmt::Display for HalfState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["up", "down", "being revived"][*self as usize])
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub name: DeviceName,
    pub pages: u16,
    pub most_files: u16,
    pub map: u16,
    pub directory: u16,
    pub labels: u16,
    pub log: u16,
    /// The first page for files.
    pub files: u16,
    pub generation: u32,
    /// Of the primary half, and of the mirror.
    pub states: [HalfState; 2],
}

impl Layout {
    pub(crate) fn fresh(name: DeviceName, pages: u16, mirrored: bool) -> Result<Layout, String> {
        let most_files = (pages / PAGES_A_FILE)
            .clamp(1, MOST_FILES_WHEN_FRESH)
            .next_multiple_of(ENTRIES_IN_A_PAGE);
        let map = 1;
        let directory = map + pages.div_ceil(PAGES_IN_A_MAP_PAGE);
        let labels = directory + most_files / ENTRIES_IN_A_PAGE;
        let log = labels + most_files / LABELS_IN_A_PAGE;
        let files = log + LOG_PAGES;
        if !(LEAST_PAGES..=MOST_PAGES).contains(&pages) {
            return Err(format!(
                "{name} has {pages} pages, but a volume has {LEAST_PAGES} to {MOST_PAGES}"
            ));
        }
        let states = [HalfState::Up, if mirrored { HalfState::Up } else { HalfState::Down }];
        Ok(Layout {
            name,
            pages,
            most_files,
            map,
            directory,
            labels,
            log,
            files,
            generation: 1,
            states,
        })
    }

    /// An error says why the disc has no valid label.
    pub fn read(disc: &Disc) -> Result<Layout, String> {
        let words = disc.page(0);
        if words[..4] != to_words(MAGIC) {
            return Err("it has no volume label, which begins with `T16VOLUM`".into());
        } else if words[4] != VERSION {
            return Err(format!(
                "it has format version {}, and this t16 reads version {VERSION}",
                words[4]
            ));
        }
        let state = |word: u16| {
            let known = [HalfState::Up, HalfState::Down, HalfState::Reviving];
            known
                .get(usize::from(word))
                .copied()
                .ok_or(format!("its label gives a half the state {word}"))
        };
        let layout = Layout {
            name: text(&words[5..9]).parse()?,
            pages: words[9],
            map: words[12],
            most_files: words[13],
            directory: words[14],
            labels: words[15],
            log: words[16],
            files: words[17],
            generation: double(&words[18..]),
            states: [state(words[20])?, state(words[21])?],
        };
        if layout.pages > disc.page_count().min(MOST_PAGES) {
            return Err(format!(
                "its label claims {} pages, and it has {}",
                layout.pages,
                disc.page_count()
            ));
        } else if !layout.areas_fit() {
            return Err("the areas that its label names overlap, or do not fit".into());
        }
        Ok(layout)
    }

    fn areas_fit(&self) -> bool {
        let mut areas = [
            (0, 1),
            (self.map, self.pages.div_ceil(PAGES_IN_A_MAP_PAGE)),
            (self.directory, self.most_files / ENTRIES_IN_A_PAGE),
            (self.labels, self.most_files / LABELS_IN_A_PAGE),
            (self.log, LOG_PAGES),
        ];
        areas.sort_unstable();
        let starts = areas.iter().skip(1).map(|area| area.0).chain([self.files]);
        self.files <= self.pages
            && self.most_files.is_multiple_of(ENTRIES_IN_A_PAGE)
            && areas
                .iter()
                .zip(starts)
                .all(|((start, pages), next)| start.saturating_add(*pages) <= next)
    }

    /// Leaves the words for cold load as they are.
    pub(crate) fn write(&self, disc: &mut Disc) {
        let Layout { pages, map, most_files, directory, labels, log, files, .. } = *self;
        let words = [
            &to_words(MAGIC)[..],
            &[VERSION],
            &to_words(&self.name.bytes()),
            &[pages, 0, 0, map, most_files, directory, labels, log, files],
            &halves_of(self.generation),
            &self.states.map(|state| state as u16),
        ];
        disc.patch(0, 0, &words.concat());
    }

    pub(crate) fn log_pages(&self) -> Range<u16> {
        self.log..self.log + LOG_PAGES
    }

    /// The page of the free-space map, the word there, and the bit that stand for a page.
    pub(crate) fn map_bit(&self, page: u16) -> (u16, usize, u16) {
        let word = usize::from(page % PAGES_IN_A_MAP_PAGE / 16);
        (self.map + page / PAGES_IN_A_MAP_PAGE, word, 0x8000 >> (page % 16))
    }

    /// The page and the offset of a file's entry in the directory.
    pub(crate) fn entry_place(&self, slot: u16) -> (u16, usize) {
        (self.directory + slot / ENTRIES_IN_A_PAGE, usize::from(slot % ENTRIES_IN_A_PAGE) * 8)
    }

    /// The page and the offset of a file's label.
    pub(crate) fn label_place(&self, slot: u16) -> (u16, usize) {
        (self.labels + slot / LABELS_IN_A_PAGE, usize::from(slot % LABELS_IN_A_PAGE) * 128)
    }
}
